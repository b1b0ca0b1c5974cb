import { defineConfig } from 'tablewright';

export default defineConfig({
  scopes: { tenant: ['tenants.id', '*.tenant_id', 'tasks.project'] },
  columns: { '*.deleted_at': { softDelete: true } },
});
