import { defineConfig } from 'tablewright';

export default defineConfig({ out: 'db', zod: true });
