import { connect } from './db/index.js';

const db = connect(process.env.DATABASE_URL);
const newest = db.posts.orderBy('created_at').desc();

const { items, total, pages } = await newest.paginate({ page: 2, size: 4 }); // the first page is 1
console.log(items.length, total, pages); // 2 6 2

const first = await newest.cursorPaginate({ size: 4 });
const second = await newest.cursorPaginate({ size: 4, after: first.next }); // `next` is null after the last page

for await (const users of db.users.include('team').chunks(1000)) console.log(users.length);

for await (const post of db.posts.include('tags').stream({ batchSize: 500 })) console.log(post.title);

function* tags() {
  for (let n = 0; n < 10_000; n++) yield { name: `tag ${n}` };
}

const count = await db.tags.bulkInsert(tags()); // 10000

await db.teams.include('users').cached({ ttl: 60_000 }).items();

await db.close();
