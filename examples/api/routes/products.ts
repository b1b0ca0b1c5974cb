import { skip } from 'tablewright';
import { z } from 'zod';
import type { Db } from '../db/index.js';
import { done, sizeOf, type TenantRoutes } from './shared.js';

const tagIds = z.array(z.int32()).max(20);

const withTags = (db: Db) =>
  db.products.include('tags', (tags) => tags.orderBy('product_tags.position').addSelect('product_tags.position'));

export const productRoutes: TenantRoutes = {
  'GET /products': (db, { query }) =>
    db.products
      .where({ category: query.get('category') ?? skip, 'price <=': query.get('max_price') ?? skip })
      .when(query.get('search'), (products, text) => products.where('name').contains(text))
      .when(query.get('tag'), (products, name) => products.where((e) => e.has('tags', (tags) => tags.where({ name }))))
      .sortBy(query.get('sort') ?? 'id', ['id', 'name', 'price'])
      .paginate({ page: Number(query.get('page') ?? 1), size: sizeOf(query) }),

  'GET /products/:id': (db, { id }) => db.products.findOrFail(id),

  'PUT /products/:id/tags': (db, { id, body }) => {
    const links = tagIds.parse(body).map((tag, position) => [tag, { position }] as const);
    return withTags(db).patch(id, { tags: (tags) => tags.set(links) });
  },

  'DELETE /products/:id': async (db, { id }) => done(await db.products.remove(id)),

  'GET /trash': (db) => db.products.onlyDeleted().orderBy('id').items(),

  'PUT /trash/:id/restore': (db, { id }) => db.products.restore(id),

  'DELETE /trash/:id': async (db, { id }) => done(await db.products.onlyDeleted().hardDelete().remove(id)),
};
