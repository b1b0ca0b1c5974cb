// The routes of examples/api that the benchmark calls, on the bare driver.
import { createHash } from 'node:crypto';
import pg from 'pg';
import { serve } from '../../examples/api/http.js';
import type { Loose } from '../contenders/contender.js';

const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL });
const rows = async (name: string, text: string, ...values: unknown[]): Promise<Loose[]> =>
  (await pool.query({ name, text, values, rowMode: 'array' })).rows;

async function tenantOf(token: string): Promise<number> {
  const hash = createHash('sha256').update(token).digest('hex');
  return (await rows('staff', 'SELECT id, tenant_id, name FROM staff WHERE token_hash = $1', hash))[0][1];
}

const products = `SELECT id, tenant_id, name, category, price, stock, editor_id, updated_at, deleted_at
  FROM products WHERE tenant_id = $1`;
const product = (row: Loose) => ({
  id: row[0],
  tenant_id: row[1],
  name: row[2],
  category: row[3],
  price: row[4],
  stock: row[5],
  editor_id: row[6],
  updated_at: row[7],
  deleted_at: row[8],
});

const statements = {
  page: `${products} AND deleted_at IS NULL AND category = $2 ORDER BY id LIMIT $3 OFFSET $4`,
  total: 'SELECT count(*) FROM products WHERE tenant_id = $1 AND deleted_at IS NULL AND category = $2',
  product: `${products} AND deleted_at IS NULL AND id = $2`,
  products: `${products} AND id = ANY($2)`,
  order: 'SELECT id, tenant_id, reference, customer_id, status, placed_at FROM orders WHERE tenant_id = $1 AND id = $2',
  items: 'SELECT order_id, product_id, quantity, price FROM order_items WHERE order_id = $1 ORDER BY product_id',
  customer: `SELECT id, tenant_id, name, email, deleted_at FROM customers
    WHERE tenant_id = $1 AND deleted_at IS NULL AND id = $2`,
};
const run = (name: keyof typeof statements, ...values: unknown[]) => rows(name, statements[name], ...values);

serve(
  {
    async 'GET /products'({ query, token }) {
      const tenant = await tenantOf(token);
      const [category, page, size] = [query.get('category'), Number(query.get('page')), 20];
      const items = (await run('page', tenant, category, size, (page - 1) * size)).map(product);
      const total = Number((await run('total', tenant, category))[0][0]);
      return { items, total, page, size, pages: Math.ceil(total / size) };
    },
    'GET /products/:id': async ({ id, token }) => product((await run('product', await tenantOf(token), id))[0]),
    async 'GET /orders/:id'({ id, token }) {
      const tenant = await tenantOf(token);
      const [order] = await run('order', tenant, id);
      const items = await run('items', id);
      const found = await run(
        'products',
        tenant,
        items.map((item) => item[1]),
      );
      const byId = new Map(found.map((row) => [row[0], product(row)]));
      const [customer] = await run('customer', tenant, order[3]);
      return {
        id: order[0],
        tenant_id: order[1],
        reference: order[2],
        customer_id: order[3],
        status: order[4],
        placed_at: order[5],
        order_items: items.map((row) => ({
          order_id: row[0],
          product_id: row[1],
          quantity: row[2],
          price: row[3],
          product: byId.get(row[1]),
        })),
        customer: {
          id: customer[0],
          tenant_id: customer[1],
          name: customer[2],
          email: customer[3],
          deleted_at: customer[4],
        },
      };
    },
  },
  (error) => [500, String(error)],
);
