import { done, newCustomer, newNote, sizeOf, type TenantRoutes } from './shared.js';

export const customerRoutes: TenantRoutes = {
  'GET /customers': (db, { query }) =>
    db.customers
      .includeCount('orders as open_orders', (orders) => orders.where({ status: 'open' }))
      .when(query.has('settled'), (customers) =>
        customers.where((e) => e.every('orders', (orders) => orders.where({ status: 'shipped' }))),
      )
      .orderBy((e) => e.countOf('orders').desc())
      .orderBy('id')
      .paginate({ page: Number(query.get('page') ?? 1), size: sizeOf(query) }),

  'GET /customers/:id': (db, { id }) =>
    db.customers
      .include('orders as open_orders', (orders) => orders.where({ status: 'open' }).orderBy('id'))
      .include('notes', (notes) => notes.orderBy('id'))
      .findOrFail(id),

  'POST /customers': (db, { body }) => db.customers.create(newCustomer.parse(body)),

  'POST /customers/:id/notes': (db, { id, body }) =>
    db.customers
      .include('notes', (notes) => notes.orderBy('id'))
      .patch(id, { notes: (notes) => notes.create([newNote.parse(body)]) }),

  'DELETE /customers/:id': async (db, { id }) => done(await db.customers.remove(id)),
};
