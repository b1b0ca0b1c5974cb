import { defineConfig } from 'tablewright';

export default defineConfig({
  exclude: ['_prisma_migrations'],
  camelCase: true, // db.author for the table "Author"
  columns: {
    '*.updatedAt': { onWrite: 'now' },
    'Author.id': { onInsert: './ids.ts#newId' },
    'Book.id': { onInsert: 'node:crypto#randomUUID' },
  },
});
