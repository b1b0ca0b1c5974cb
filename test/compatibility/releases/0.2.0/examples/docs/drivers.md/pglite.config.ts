import { PGlite } from '@electric-sql/pglite';
import { defineConfig } from 'tablewright';

export default defineConfig({
  driver: 'pglite',
  connect: () => new PGlite('./data', { relaxedDurability: true }),
});
