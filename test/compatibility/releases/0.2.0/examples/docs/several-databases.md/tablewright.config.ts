import { defineConfig } from 'tablewright';

export default defineConfig([
  { name: 'shop', out: 'db/shop' },
  { name: 'blog', out: 'db/blog', url: process.env.BLOG_URL, camelCase: true },
]);
