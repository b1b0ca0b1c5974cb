import { connect } from './db/index.js';

const db = connect(process.env.DATABASE_URL);

const alice = await db.users.findOrFail(1);
console.log(alice.name, alice.created_at.getUTCFullYear()); // Alice 2024

const adults = await db.users.where({ active: true, 'age >=': 18 }).orderBy('name').items();
console.log(adults.map((user) => user.name)); // [ 'Alice', 'Amir', 'Bob' ]

const members = await db
  .from('users', 'u')
  .leftJoin('teams', 't')
  .on('t.id', 'u.team_id')
  .where('u.name')
  .equals('Amir')
  .select(['u.name', 't.name as team'])
  .items();
console.log(members); // [ { name: 'Amir', team: null } ]

const authors = await db.users
  .whereHas('posts', (posts) => posts.where({ published: true }))
  .include('posts', (posts) => posts.orderBy('views').desc().limit(1).include('tags'))
  .orderBy('id')
  .items();

for (const { name, posts } of authors) console.log(name, posts[0]?.title, posts[0]?.tags.length);
// Alice Five joints for a frame 2
// Bob Sharpening a chisel 1

const order = await db.transaction(async (tx) => {
  const oil = await tx.products.patch(3, (e) => ({ stock: e.subtract('stock', 1) }));
  const placed = await tx.orders.create({ user_id: alice.id, total: oil.price });
  await tx.order_items.create({ order_id: placed.id, product_id: oil.id, quantity: 1, price: oil.price });
  return placed;
});
console.log(order.status, order.total); // open 9.90

import { UniqueViolationError } from 'tablewright';

try {
  await db.users.create({ name: 'Alice again', email: alice.email });
} catch (error) {
  if (!(error instanceof UniqueViolationError)) throw error;
  console.log(error.columns); // [ 'email' ]
}

await db.close();
