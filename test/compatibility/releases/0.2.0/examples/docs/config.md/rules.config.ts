import { defineConfig } from 'tablewright';

export default defineConfig({
  columns: {
    '*.deleted_at': { softDelete: true },
    '*.updated_at': { onWrite: 'now' },
    'imports.updated_at': { onWrite: false },
    'documents.id': { onInsert: 'node:crypto#randomUUID' },
    'users.password_hash': { hidden: true },
  },
});
