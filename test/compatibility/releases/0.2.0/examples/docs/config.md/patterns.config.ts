import { defineConfig } from 'tablewright';

export default defineConfig({
  rename: { tables: { 'wp_*': '*', 'wp_wc_*': 'shop_*', wp_options: 'settings' } },
  // wp_posts → db.posts, wp_wc_orders → db.shop_orders, wp_options → db.settings
});
