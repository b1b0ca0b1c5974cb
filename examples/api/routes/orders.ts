import { z } from 'zod';
import type { Db } from '../db/index.js';
import { newCustomer, newNote, sizeOf, type TenantRoutes } from './shared.js';

const newOrder = z.object({
  /** The id of one, or a new one. */
  customer: z.int32().or(newCustomer),
  items: z.array(z.object({ product_id: z.int32(), quantity: z.int32().positive() })).min(1),
  notes: z.array(newNote).default([]),
});

/** An order still shows a product that has been deleted since. */
const withItems = (db: Db) =>
  db.orders.include('order_items', (items) =>
    items.orderBy('product_id').include('product', (product) => product.withDeleted()),
  );

export const orderRoutes: TenantRoutes = {
  'GET /orders': (db, { query }) =>
    withItems(db)
      .when(query.get('customer'), (all, customer) => all.where({ customer_id: Number(customer) }))
      .orderBy('id', 'desc')
      .cursorPaginate({ size: sizeOf(query), after: query.get('after') }),

  'GET /orders/:id': (db, { id }) => withItems(db).include('customer').findOrFail(id),

  'GET /orders/:id/notes': async (db, { id }) =>
    (await db.orders.include('notes', (notes) => notes.orderBy('id')).findOrFail(id)).notes,

  'PUT /orders/:id/shipped': (db, { id }) => db.orders.select(['id', 'status']).patch(id, { status: 'shipped' }),

  'POST /orders': async (db, { body }) => {
    const { customer, items, notes } = newOrder.parse(body);
    // Every order locks its products in the same order, so that two never wait for each other.
    items.sort((a, b) => a.product_id - b.product_id);
    return await db.transaction(async (tx) => {
      const priced: { product_id: number; quantity: number; price: string }[] = [];
      for (const { product_id, quantity } of items) {
        const { price } = await tx.products.patch(product_id, (e) => ({ stock: e.subtract('stock', quantity) }));
        priced.push({ product_id, quantity, price });
      }
      return await withItems(tx).create({
        customer: (one) => (typeof customer === 'number' ? one.set(customer) : one.create(customer)),
        order_items: (lines) => lines.create(priced),
        notes: (list) => list.create(notes),
      });
    });
  },
};
