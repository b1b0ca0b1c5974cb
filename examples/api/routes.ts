import { skip } from 'tablewright';
import { z } from 'zod';
import type { Db } from './db/index.js';
import type { Routes } from './http.js';

const size = (query: URLSearchParams): number => Math.min(Number(query.get('size') ?? 20), 100);

const newCustomer = z.object({ name: z.string().min(1), email: z.email() });
const newOrder = z.object({
  customer_id: z.int32(),
  items: z.array(z.object({ product_id: z.int32(), quantity: z.int32().positive() })).min(1),
});

export function routes(db: Db): Routes {
  const orders = db.orders.include('order_items', (items) => items.orderBy('product_id').include('product'));

  return {
    'GET /products': ({ query }) =>
      db.products
        .where({ category: query.get('category') ?? skip, 'price <=': query.get('max_price') ?? skip })
        .when(query.get('search'), (products, text) => products.where('name').contains(text))
        .sortBy(query.get('sort') ?? 'id', ['id', 'name', 'price'])
        .paginate({ page: Number(query.get('page') ?? 1), size: size(query) }),

    'GET /products/:id': ({ id }) => db.products.findOrFail(id),

    'POST /customers': ({ body }) => db.customers.create(newCustomer.parse(body)),

    'GET /orders': ({ query }) =>
      orders
        .when(query.get('customer'), (all, customer) => all.where({ customer_id: Number(customer) }))
        .orderBy('id', 'desc')
        .cursorPaginate({ size: size(query), after: query.get('after') }),

    'GET /orders/:id': ({ id }) => orders.include('customer').findOrFail(id),

    'POST /orders': async ({ body }) => {
      const { customer_id, items } = newOrder.parse(body);
      // Every order locks its products in the same order, so that two never wait for each other.
      items.sort((a, b) => a.product_id - b.product_id);
      return await db.transaction(async (tx) => {
        const order = await tx.orders.create({ customer_id });
        for (const { product_id, quantity } of items) {
          const { price } = await tx.products.patch(product_id, (e) => ({ stock: e.subtract('stock', quantity) }));
          await tx.order_items.create({ order_id: order.id, product_id, quantity, price });
        }
        // `orders` comes from `db`, and joins the transaction because it runs inside the callback.
        return await orders.findOrFail(order.id);
      });
    },
  };
}
