import { connect } from './db/index.js';

const db = connect(process.env.DATABASE_URL);

const order = await db.transaction(async (tx) => {
  await tx.products.patch(2, (e) => ({ stock: e.subtract('stock', 1) }));
  return tx.orders.create({ user_id: 1, total: '85.50' });
});

await db.transaction(
  async (tx) => {
    const { stock } = await tx.products.findOrFail(3);
    await tx.products.patch(3, { stock: stock - 2 });
  },
  { isolation: 'serializable', retries: 3 },
);

const cancel = (id: number) => db.orders.patch(id, { status: 'cancelled' });

await db.transaction(async (tx) => {
  await cancel(order.id);
  tx.afterCommit(() => console.log('Tell the customer.'));
});

const strict = connect(process.env.DATABASE_URL, { ambient: false });

await strict.transaction((tx) => tx.orders.patch(order.id, { status: 'paid' })); // only `tx` is the transaction
await strict.close();

await db.transaction(async (tx) => {
  await tx.transaction((inner) => inner.tags.create({ name: 'wood' })).catch(() => console.log('It exists.'));
  await tx.tags.create({ name: 'joinery' });
});

const [added, [restocked], tags] = await db.batch([
  db.insertInto('tags').values({ name: 'veneer' }),
  db.update('products').set({ stock: 10 }).where({ id: 2 }).returning('id', 'stock'),
  db.tags.orderBy('name'),
]);

console.log(added.insertId, restocked?.stock, tags.length); // 6 10 6

{
  await using tx = await db.begin();
  await tx.teams.create({ name: 'Finishing' });
  await tx.commit();
}

const test = await db.beginTest();
await db.users.create({ name: 'Tess', email: 'tess@example.com' });
await test.rollback();

await db.close();
