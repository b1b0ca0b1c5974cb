import { NotFoundError, skip } from 'tablewright';
import { QueryRepository, ReturnEntity, UpdateEntity } from 'tablewright/repository';
import { connect, type PostQuery } from './db/index.js';

const db = connect(process.env.DATABASE_URL);

function search(asked: { text?: string; author?: number; sort?: string; page?: number }) {
  return db.posts
    .where({ published: true, user_id: asked.author ?? skip })
    .when(asked.text, (query, text) => query.where('title').contains(text))
    .sortBy(asked.sort, ['created_at', 'title', 'views'])
    .paginate({ page: asked.page, size: 20 });
}

await search({ text: 'oak', sort: '-views,title' });

const postsOf = (userId: number): PostQuery => db.posts.restrict({ user_id: userId });

await postsOf(2).where({ id: 5 }).orWhere({ id: 1 }).items(); // post 1 is another user's, and stays out
await postsOf(2).remove(1); // false

const user = await db.users.findOrFail(1);
try {
  await db.users.where({ version: user.version }).patch(user.id, (e) => ({ age: 42, version: e.add('version', 1) }));
} catch (error) {
  if (!(error instanceof NotFoundError)) throw error;
  console.log('Someone else changed it first.');
}

function claim() {
  return db
    .update('jobs')
    .set({ state: 'running', claimed_at: new Date() })
    .where({ state: 'queued' })
    .orderBy('id')
    .limit(10)
    .skipLocked()
    .returning()
    .items();
}

await db.jobs.createMany([{ task: 'resize' }, { task: 'mail' }]);
for (const job of await claim()) {
  console.log(job.task);
  await db.jobs.patch(job.id, { state: 'done' });
}

const anHourAgo = new Date(Date.now() - 3_600_000);
await db.update('jobs').set({ state: 'queued' }).where({ state: 'running', 'claimed_at <': anHourAgo }).execute();

import { setTimeout } from 'node:timers/promises';

async function deleteExpired(before: Date): Promise<number> {
  const batch = db.deleteFrom('sessions').where('expires_at').lessThan(before).orderBy('expires_at').limit(5000);
  let total = 0;
  for (;;) {
    const { affectedRows } = await batch.execute();
    if (affectedRows === 0) return total;
    total += affectedRows;
    await setTimeout(10);
  }
}

await deleteExpired(new Date('2025-01-01'));

await db.posts.distinctOn('user_id').orderBy('created_at').desc().items();

await db.users
  .leftJoinLateral(
    (e) => e.from('orders').where('user_id').equals(e.col('users.id')).orderBy('id').desc().limit(1),
    'last',
  )
  .select('name', 'last.total')
  .items();

await db
  .withRecursive(
    'months',
    db.select((e) => ({ month: e.val(1) })),
    (found) =>
      found
        .from('months')
        .where('month', '<', 12)
        .select((e) => ({ month: e.add('month', 1) })),
  )
  .from('months')
  .leftJoin('orders', 'o')
  .on((e) => e.extract('month', 'o.created_at').equals(e.col('month')))
  .groupBy('month')
  .select((e) => ({ month: 'month', total: e.coalesce(e.sum('o.total'), 0) }))
  .orderBy('month')
  .items();

class Published {
  mutate(query: PostQuery): PostQuery {
    return query.where({ published: true });
  }
}

const posts = new QueryRepository(db.posts, (post) => ({ id: post.id, heading: post.title })).mutate(Published);
await posts.mutate(new ReturnEntity(1)).first();
await posts.mutate(new UpdateEntity(1, { title: 'Choosing oak boards' })).firstOrFail();

await db.close();
