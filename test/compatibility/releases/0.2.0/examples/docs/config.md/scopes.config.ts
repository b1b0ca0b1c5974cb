import { defineConfig } from 'tablewright';

export default defineConfig({
  scopes: { tenant: ['*.tenant_id', 'tenants.id', 'order_items.order'] },
});
