import { UniqueViolationError } from 'tablewright';
import { connect } from './db/index.js';

const db = connect('sqlite:shop.db');

console.log('\nA new user, with the defaults filled in:');
const ada = await db.users.create({ name: 'Ada', email: 'ada@example.com', age: 36 });
console.log(ada);

console.log('\nA left join makes `team` a string or null:');
const adults = await db
  .from('users', 'u')
  .leftJoin('teams', 't')
  .on('t.id', 'u.team_id')
  .where({ 'u.age >=': 18 })
  .orderBy('u.name')
  .select(['u.name', 't.name as team'])
  .items();
console.table(adults);

console.log('\nAuthors, each with their two newest published posts and the tags of those:');
const authors = await db.users
  .whereHas('posts', (posts) => posts.where({ published: true }))
  .include('posts', (posts) => posts.where({ published: true }).orderBy('created_at').desc().limit(2).include('tags'))
  .items();
for (const author of authors) {
  for (const post of author.posts) {
    console.log(`  ${author.name}: ${post.title} [${post.tags.map((tag) => tag.name).join(', ')}]`);
  }
}

console.log('\nSums of decimals stay exact, as strings:');
const totals = await db.orders
  .groupBy('user_id')
  .select((e) => ({ user: 'user_id', orders: e.count(), paid: e.sum('total').filter({ status: 'paid' }) }))
  .items();
console.table(totals);

console.log('\nAn order in one transaction:');
const order = await db.transaction(async (tx) => {
  const stool = await tx.products.patch(2, (e) => ({ stock: e.subtract('stock', 1) }));
  const placed = await tx.orders.create({ user_id: ada.id, total: stool.price });
  await tx.order_items.create({ order_id: placed.id, product_id: stool.id, quantity: 1, price: stool.price });
  return placed;
});
console.log(order);

try {
  await db.users.create({ name: 'Ada again', email: ada.email });
} catch (error) {
  if (!(error instanceof UniqueViolationError)) throw error;
  console.log(`\nA typed error: ${error.name} on ${error.table} (${error.columns.join(', ')})`);
}

await db.close();
