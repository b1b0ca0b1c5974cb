import { defineConfig } from 'tablewright';

export default defineConfig({
  out: 'db',
  rename: {
    classes: { user_directory: 'DirectoryEntry' },
    relations: { 'posts.user': 'author' },
  },
  keys: { user_directory: 'id' },
  relations: { 'user_directory.id': 'users.id' },
  columns: {
    'users.settings': { type: "{ theme: 'dark' | 'light' }" },
    'products.price': { codec: './codecs.ts#cents' },
    'profiles.avatar': { omit: true },
  },
  types: { bigint: { type: 'number' } },
});
