import { defineConfig } from 'tablewright';

export default defineConfig({
  columns: {
    'users.settings': { type: './src/types.ts#Settings' },
    '*.price': { codec: './codecs.ts#cents' },
  },
  types: { bigint: 'number' }, // short for { type: 'number' }
});
