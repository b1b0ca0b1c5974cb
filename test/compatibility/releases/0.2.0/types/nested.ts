import { sql } from 'tablewright';
import { connect, type Order, type OrderItem, type Post, type Tag, type User } from './db/index.js';
import { is } from './is.js';

const db = connect();
const ada = { name: 'Ada', email: 'ada@example.com' };
const item = { product_id: 1, quantity: 2, price: '4.95' };
declare const flag: boolean;

is<Order & { order_items: OrderItem[] }>()(
  await db.orders.include('order_items').create({
    total: '9.90',
    user: (user) => user.create(ada),
    order_items: (items) => items.create([item, { quantity: 1, price: '1', product: (product) => product.set(2) }]),
  }),
);
is<Post>()(await db.posts.patch(1, { tags: (tags) => tags.set([1, 4]) }));
is<{ id: number; who: string }>()(await db.users.select('id', 'name as who').create(ada));
is<(User & { posts_count: number })[]>()(await db.users.includeCount('posts').upsertMany([ada]));
is<Post & { tags: Tag[] }>()(await db.posts.include('tags').save({ id: 1, title: '' }));

// Any depth, with expressions, and from callbacks and lists that are made elsewhere.
await db.teams.create({
  name: '',
  users: (users) =>
    users.create({
      ...ada,
      profile: (profile) => profile.create({ bio: sql<string>`'a'` }),
      posts: (posts) =>
        posts.create((e) => [
          {
            title: '',
            created_at: e.now(),
            tags: (tags) => tags.add([1, 2]).create({ name: '' }),
            comments: (comments) => comments.create({ body: '', user: (user) => user.create(ada) }),
          },
        ]),
    }),
});
await db.posts.create((e) => ({ title: '', created_at: e.now(), user: (user) => user.add(1) }));
await db.posts.createMany([
  { title: '', user_id: 1 },
  { title: '', user: (user) => user.set(1), tags: (tags) => tags.set([1]) },
]);
await db.posts.createMany(['a', 'b'].map((title) => ({ title, user: (user) => user.set(1) })));
await db.orders.createMany([1, 2].map((user_id) => ({ user_id, order_items: (items) => items.create([item]) })));
await db.users.patch(1, { posts: (posts) => posts.create(['a'].map((title) => ({ title, tags: (t) => t.add(1) }))) });
await db.posts.create({ title: '', user_id: 1, tags: flag ? (tags) => tags.add(1) : undefined });
await db.posts.create({ title: '', user_id: 1, user: undefined });
await db.posts.patch(1, (e) => ({ views: e.add('views', 1), tags: (tags) => (flag ? tags.add(1) : tags) }));
await db.posts.patch(1, { tags: (tags) => [1, 2].reduce((chain, id) => chain.patch(id, { name: '' }), tags) });

await db.posts.patch(1, {
  user: (user) => user.patch({ age: 1 }).patch(1, (e) => ({ age: e.add('age', 1), team: (team) => team.remove() })),
  editor: (editor) => editor.set(null).remove().delete().delete(1),
  tags: (tags) => tags.remove(1).delete([2]).patch(3, { name: '' }),
});
await db.users.patch(1, { profile: (profile) => profile.delete().create({}) });
await db.orders.patch(1, {
  order_items: (items) => items.patch({ product_id: 1 }, { quantity: 2 }).delete([{ order_id: 1, product_id: 2 }]),
});
await db.albums.create({
  title: '',
  songs: (songs) => songs.add([[1, { position: 1 }]]).create([[{ title: '' }, { position: 2 }]]),
});
await db.songs.patch(1, { plays: (plays) => plays.create({ seconds: 1 }) });

// @ts-expect-error: neither the key nor its callback
db.posts.create({ title: '', tags: (tags) => tags.add(1) });
// @ts-expect-error: one of two keys is still missing
db.comments.create({ body: '', user: (user) => user.set(1) });
// @ts-expect-error: the callback may be missing
db.posts.create({ title: '', user: flag ? (user) => user.set(1) : undefined });
// @ts-expect-error: the second row has neither
db.posts.createMany([{ title: '', user: (user) => user.set(1) }, { title: '' }]);
// @ts-expect-error: neither, in a callback
db.posts.create(() => ({ title: '' }));
// @ts-expect-error: both
db.posts.patch(1, { editor_id: 1, editor: (editor) => editor.set(1) });
// @ts-expect-error: a nested row lacks a column
db.users.patch(1, { posts: (posts) => posts.create({ body: '' }) });
// @ts-expect-error: a nested row lacks its other parent
db.users.patch(1, { comments: (comments) => comments.create([{ body: '' }]) });
// @ts-expect-error: the row around it is its parent
db.users.patch(1, { posts: (posts) => posts.create({ title: '', user: (user) => user.set(2) }) });
// @ts-expect-error: a wrong value
db.users.patch(1, { posts: (posts) => posts.patch(1, { title: 1 }) });
// @ts-expect-error: a wrong key
db.posts.patch(1, { tags: (tags) => tags.add(['a']) });
// @ts-expect-error: data is no nested write
db.posts.patch(1, { tags: { set: [1] } });
// @ts-expect-error: the chain is not returned
db.posts.patch(1, { tags: (tags) => void tags.add(1) });
// @ts-expect-error: a to-one relation has one row
db.posts.patch(1, { editor: (editor) => editor.set([1, 2]) });
// @ts-expect-error: posts.user_id is NOT NULL
db.posts.patch(1, { user: (user) => user.remove() });
// @ts-expect-error: posts.user_id is NOT NULL
db.posts.patch(1, { user: (user) => user.set(null) });
// @ts-expect-error: posts.user_id is NOT NULL
db.users.patch(1, { posts: (posts) => posts.set([1]) });
// @ts-expect-error: a new row has nothing to unlink
db.teams.create({ name: '', users: (users) => users.remove(1) });
// @ts-expect-error: the junction needs a position
db.albums.patch(1, { songs: (songs) => songs.add([1]) });
// @ts-expect-error: the junction's keys are filled in
db.albums.patch(1, { songs: (songs) => songs.add([[1, { position: 1, album_id: 1 }]]) });
// @ts-expect-error: a row with a junction's columns still needs its own
db.albums.patch(1, { songs: (songs) => songs.create([[{}, { position: 1 }]]) });
// @ts-expect-error: plays has no primary key
db.songs.patch(1, { plays: (plays) => plays.delete(1) });
// @ts-expect-error: an upsert takes no nested write
db.tags.upsert({ name: '', posts: (posts: never) => posts });
// @ts-expect-error: a column is missing from a row that is no literal
db.posts.create({} as Pick<Post, 'title'>);
// @ts-expect-error: every column is missing
db.posts.create({});
// @ts-expect-error: every column of a nested row is missing
db.users.patch(1, { posts: (posts) => posts.create({}) });
// @ts-expect-error: a list of rows that lack their key
db.posts.createMany([] as Iterable<{ title: string }>);
