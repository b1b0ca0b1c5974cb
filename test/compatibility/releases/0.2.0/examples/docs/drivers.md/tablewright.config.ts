import { defineConfig } from 'tablewright';

export default defineConfig({ driver: 'libsql' });
