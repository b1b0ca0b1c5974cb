import { Hono } from 'hono';
import { NotFoundError } from 'tablewright';
import { connect } from './db/index.js';

const db = connect(process.env.DATABASE_URL);

export const app = new Hono()
  .get('/users/:id', async (c) => c.json(await db.users.include('posts').findOrFail(Number(c.req.param('id')))))
  .onError((error, c) => (error instanceof NotFoundError ? c.text('Not found', 404) : c.text('Failed', 500)));
