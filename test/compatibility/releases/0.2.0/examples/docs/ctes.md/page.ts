import { connect } from './db/index.js';

const db = connect(process.env.DATABASE_URL);

const expired = db.deleteFrom('sessions').where('expires_at').lessThan(new Date('2025-03-31')).returning('user_id');

const names = await db
  .with('expired', expired)
  .update('users')
  .innerJoin('expired')
  .on('expired.user_id', 'users.id')
  .set({ active: false })
  .returning('users.name')
  .items();
console.log(names); // [ { name: 'Bob' } ]

const created = db.with('tag', db.insertInto('tags').values({ name: 'oak' }).returning('id'));

await db
  .insertInto('post_tags')
  .from(created.from('tag').select((e) => ({ post_id: e.val(1), tag_id: 'id' })))
  .execute();

await db.close();
