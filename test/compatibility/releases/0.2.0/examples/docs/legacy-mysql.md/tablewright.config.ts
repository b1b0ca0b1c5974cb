import { defineConfig } from 'tablewright';

export default defineConfig({
  rename: { tables: { 'cms_*': '*' } },
  relations: { 'cms_articles.author_id': 'cms_authors.id' },
  zeroDates: 'null',
  columns: {
    'cms_authors.level': { type: 'number' },
    'cms_authors.last_visit': { type: 'Date', unit: 's' },
    'cms_articles.excerpt': { optional: true },
  },
});
