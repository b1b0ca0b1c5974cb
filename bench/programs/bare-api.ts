// The routes of examples/api that the benchmark calls, on the bare driver.
import pg from 'pg';
import { serve } from '../../examples/api/http.js';
import type { Loose } from '../contenders/contender.js';

const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL });
const rows = async (name: string, text: string, ...values: unknown[]): Promise<Loose[]> =>
  (await pool.query({ name, text, values, rowMode: 'array' })).rows;

const products = 'SELECT id, name, category, price, stock FROM products';
const product = (row: Loose) => ({ id: row[0], name: row[1], category: row[2], price: row[3], stock: row[4] });

serve(
  {
    async 'GET /products'({ query }) {
      const [category, page, size] = [query.get('category'), Number(query.get('page')), 20];
      const sql = `${products} WHERE category = $1 ORDER BY id LIMIT $2 OFFSET $3`;
      const items = (await rows('page', sql, category, size, (page - 1) * size)).map(product);
      const total = Number((await rows('total', 'SELECT count(*) FROM products WHERE category = $1', category))[0][0]);
      return { items, total, page, size, pages: Math.ceil(total / size) };
    },
    'GET /products/:id': async ({ id }) => product((await rows('product', `${products} WHERE id = $1`, id))[0]),
    async 'GET /orders/:id'({ id }) {
      const [order] = await rows('order', 'SELECT id, customer_id, placed_at FROM orders WHERE id = $1', id);
      const sql =
        'SELECT order_id, product_id, quantity, price FROM order_items WHERE order_id = $1 ORDER BY product_id';
      const items = await rows('items', sql, id);
      const found = await rows(
        'products',
        `${products} WHERE id = ANY($1)`,
        items.map((item) => item[1]),
      );
      const byId = new Map(found.map((row) => [row[0], product(row)]));
      const [customer] = await rows('customer', 'SELECT id, name, email FROM customers WHERE id = $1', order[1]);
      return {
        id: order[0],
        customer_id: order[1],
        placed_at: order[2],
        order_items: items.map((row) => ({
          order_id: row[0],
          product_id: row[1],
          quantity: row[2],
          price: row[3],
          product: byId.get(row[1]),
        })),
        customer: { id: customer[0], name: customer[1], email: customer[2] },
      };
    },
  },
  (error) => [500, String(error)],
);
