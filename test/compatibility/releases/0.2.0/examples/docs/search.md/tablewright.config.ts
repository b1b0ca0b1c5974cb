import { defineConfig } from 'tablewright';

export default defineConfig({ types: { geography: 'GeoJson' } });
