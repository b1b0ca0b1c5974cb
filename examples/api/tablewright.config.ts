import { defineConfig } from 'tablewright';

export default defineConfig({
  out: 'db',
  scopes: { tenant: ['*.tenant_id', 'tenants.id', 'order_items.order', 'product_tags.product'] },
  columns: {
    '*.deleted_at': { softDelete: true },
    '*.updated_at': { onWrite: 'now' },
    'orders.placed_at': { onInsert: 'now' },
    'orders.reference': { onInsert: 'node:crypto#randomUUID' },
    'audit_log.at': { onInsert: 'now' },
    'staff.token_hash': { hidden: true },
  },
  relations: {
    'notes.subject_id': [
      { to: 'customers.id', as: 'customer', inverse: 'notes', where: { subject_type: 'customer' } },
      { to: 'orders.id', as: 'order', inverse: 'notes', where: { subject_type: 'order' } },
    ],
  },
  junctions: { product_tags: true },
});
