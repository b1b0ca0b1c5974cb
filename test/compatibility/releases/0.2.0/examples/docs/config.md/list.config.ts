import { defineConfig } from 'tablewright';

export default defineConfig([
  { name: 'shop', url: process.env.SHOP_URL },
  { name: 'events', url: process.env.EVENTS_URL, camelCase: true },
]);
