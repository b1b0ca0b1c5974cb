import { defineConfig } from 'tablewright';

export default defineConfig({
  scopes: { tenant: ['*.tenant_id', 'tenants.id', 'invoices.client'] },
  columns: {
    '*.deleted_at': { softDelete: true },
    '*.updated_at': { onWrite: 'now' },
    'invoices.id': { onInsert: 'node:crypto#randomUUID' },
    'clients.password_hash': { hidden: true },
  },
});
