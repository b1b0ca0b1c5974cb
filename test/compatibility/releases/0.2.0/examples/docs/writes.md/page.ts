import { connect } from './db/index.js';

const db = connect(process.env.DATABASE_URL);

const ada = await db.users.create({ name: 'Ada', email: 'ada@example.com' });
await db.users.createMany([{ name: 'Eve', email: 'eve@example.com' }]); // in the order given, all or none

await db.users.find(ada.id); // User | null; also findOrFail
await db.order_items.find({ order_id: 1, product_id: 2 }); // a composite key is an object
await db.users.findBy({ email: ada.email }); // only unique keys compile

await db.users.patch(ada.id, { name: 'Ada L.' }); // or a NotFoundError
ada.age = 36;
await db.users.save(ada, ['age']); // without the list, every column; `ada` itself is not changed
await db.users.remove(ada.id); // false if there was none

await db.users.upsert({ name: 'Eve M.', email: 'eve@example.com' }, { on: ['email'], update: ['name'] });

const [first, second] = await db.users.patchMany([
  { id: 1, age: 42 },
  { id: 2, name: 'Robert', active: false },
]);

import { expr, sql } from 'tablewright';

await db.users.patchMany([
  { id: 1, version: expr.add('version', 1) },
  { id: 2, age: sql<number>`age + 1` },
]);

const { id } = await db.tags.select('id').create({ name: 'pine' });
const post = await db.posts.include('user').includeCount('comments').patch(1, { published: true });
console.log(id, post.user.name, post.comments_count); // 5 Alice 2

const { insertId } = await db.insertInto('tags').values({ name: 'oak' }).execute();
await db
  .insertInto('tags')
  .columns(['name'])
  .values([['ash'], ['elm']])
  .execute();
await db.insertInto('tags').from(db.teams.select('name')).execute();

const { affectedRows } = await db
  .update('users')
  .set((e) => ({ version: e.add('version', 1) }))
  .joinRelated('team')
  .where({ 'team.name': 'Sales' })
  .execute();

await db.deleteFrom('sessions').where({ user_id: 1 }).returning(['token']).items();

const spent = db.orders
  .groupBy('user_id')
  .select((e) => ({ user_id: 'user_id', total: e.coalesce(e.sum('total'), e.val('0')) }));
await db.insertInto('orders').from(spent).execute();

await db
  .update('order_items')
  .innerJoin('products', 'p')
  .on('p.id', 'order_items.product_id')
  .set((e) => ({ price: e.col('p.price') }))
  .where({ 'order_items.order_id': 5 })
  .execute();

await db.deleteFrom('sessions').where('expires_at').lessThan(new Date()).orderBy('expires_at').limit(1000).execute();

const claimed = await db
  .update('orders')
  .set({ status: 'paid' })
  .where({ status: 'open' })
  .orderBy('id')
  .limit(10)
  .skipLocked()
  .returning()
  .items();

await db.insertInto('tags').values({ name: 'wood' }).onConflict(['name']).doNothing().execute();

await db
  .insertInto('products')
  .values({ sku: 'OIL-250', name: 'Linseed oil', price: '9.90', stock: 10 })
  .onConflict(['sku'])
  .doUpdateSet((e) => ({ stock: e.add('stock', e.excluded('stock')) }))
  .where('stock')
  .lessThan(100)
  .execute();

const eve = { name: 'Eve', email: 'EVE@example.com' };
await db.users.upsert(eve, { on: { index: 'users_lower_email' }, update: ['name'] });
await db.insertInto('users').values(eve).onConflict({ index: 'users_lower_email' }).doNothing().execute();

await db.close();
