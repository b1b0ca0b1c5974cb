import { connect as connectOpen, param, values } from 'tablewright';
import {
  CreateEntity,
  DeleteEntity,
  QueryRepository,
  ReturnEntities,
  ReturnEntity,
  UpdateEntity,
} from 'tablewright/repository';
import { connect, type Tag, type User } from './db/index.js';
import { is } from './is.js';
import { connect as connectPostgres } from './postgres/index.js';

const db = connect();

is<{ affectedRows: number; insertId: number | null }>()(await db.insertInto('tags').values({ name: 'a' }).execute());
is<Tag[]>()(
  await db
    .insertInto('tags')
    .values([{ name: 'a' }])
    .returning()
    .items(),
);
is<{ id: number }[]>()(await db.deleteFrom('users').where({ id: 1 }).returning(['id']).items());
is<{ n: number }[]>()(
  await db
    .update('users', 'u')
    .set('age', 1)
    .returning((e) => ({ n: e.length('u.name') }))
    .allRows()
    .items(),
);
is<number>()(
  (await db.update('users').set({ active: false }).where('seen_at').lessThan(new Date()).execute()).affectedRows,
);
db.insertInto('users')
  .columns(['name', 'email'])
  .values([['a', 'b']])
  .values({ name: 'a', email: 'b', other: 1 });
db.insertInto('tags').from(db.teams.select('name')).onConflict(['name']).doNothing();
db.insertInto('products')
  .values({ sku: 'a', name: 'a', price: 1 })
  .onConflict(['sku'])
  .doUpdateSet((e) => ({ stock: e.add('stock', e.excluded('stock')) }))
  .where((e) => e.col('price').lessThan(e.excluded('price')));
db.insertInto('tags').values({ name: 'a' }).on_conflict('name').do_update_set(['name']);
db.update('users')
  .innerJoin('teams', 't')
  .on('t.id', 'team_id')
  .set((e) => ({ name: e.col('t.name') }))
  .execute();
db.deleteFrom('posts').joinRelated('user').where({ 'user.active': false }).execute();
const insert = db
  .insertInto('users')
  .values({ name: param('name'), email: param('email'), age: param('age') })
  .prepare();
insert.executeMany([{ name: 'a', email: 'b', age: null }]);

// @ts-expect-error a wrong type
insert.execute({ name: 1, email: 'b', age: 1 });
// @ts-expect-error execute() is missing
await db.insertInto('tags').values({ name: 'a' });
// @ts-expect-error execute() is missing
await db.deleteFrom('tags').allRows();
// @ts-expect-error a required column is missing
db.insertInto('users').values([{ name: 'a' }]);
// @ts-expect-error a key that is no column
db.insertInto('tags').values({ name: 'a', colour: 'b' });
db.insertInto('users')
  .columns(['name', 'email'])
  // @ts-expect-error a value is missing
  .values([['a']]);
// @ts-expect-error the query lacks a required column
db.insertInto('users').from(db.teams.select('name'));
// @ts-expect-error a key that is no column
db.update('users').set({ nick: 'a' });
// @ts-expect-error a wrong type
db.update('users').set('age', 'old');
// @ts-expect-error text into a number
db.update('users').set((e) => ({ age: e.col('name') }));
// @ts-expect-error only the target's columns come back
db.update('users').innerJoin('teams', 't').returning('t.name');

const users = new QueryRepository(db.users);
is<User | null>()(await users.mutate(new ReturnEntity(1)).first());
is<string[]>()(
  await users
    .setMapper((user) => user.name)
    .mutate(new ReturnEntities(10, 20))
    .items(),
);
is<User>()(await users.mutate(new CreateEntity({ name: 'a', email: 'b' })).firstOrFail());
is<User | null>()(await users.mutate(new UpdateEntity(1, { age: 3 })).first());
is<number>()((await users.mutate(new DeleteEntity(1)).execute()).affectedRows);
is<{ id: number }[]>()(await users.mutate((query) => query.select('id')).items());
// @ts-expect-error a key of the wrong type
users.mutate(new ReturnEntity('one'));
// @ts-expect-error a required column is missing
users.mutate(new CreateEntity({ name: 'a' }));

const claim = db
  .update('users')
  .set({ age: 1 })
  .where({ age: null })
  .orderBy('id')
  .desc()
  .limit(10)
  .forUpdate()
  .skipLocked();
is<User[]>()(await claim.returning().items());
is<{ id: number }[]>()(
  await claim
    .returning('id')
    .orderBy((e) => e.lower('name').desc())
    .items(),
);
const batch = db
  .deleteFrom('posts')
  .joinRelated('user')
  .orderBy(['user.name', 'id'], 'desc')
  .limit(param('size'))
  .prepare();
await batch.execute({ size: 5 });
// @ts-expect-error the limit is a number
await batch.execute({ size: '5' });
// @ts-expect-error no such column
db.deleteFrom('users').orderBy('title');
// @ts-expect-error SQLite has no row locks
claim.noWait();

is<User[]>()(await db.users.patchMany([{ id: 1, age: null }, { id: 2, name: 'a', role: 'admin' }, { id: 3 }]));
is<User[]>()(await db.users.patchMany(await db.users.items()));
is<{ name: string }[]>()(await db.users.select('name').patchMany(new Set([{ id: 1, age: 2 }])));
await db.tracks.patchMany([{ album_id: 1, song_id: 2, position: 3 }]);
await connectOpen()
  .from('users')
  .patchMany([{ id: 1, anything: 2 }]);
// @ts-expect-error the key is missing
db.users.patchMany([{ name: 'a' }]);
// @ts-expect-error a part of the key is missing
db.tracks.patchMany([{ album_id: 1, position: 3 }]);
// @ts-expect-error no such column
db.users.patchMany([{ id: 1, nmae: 'a' }]);
// @ts-expect-error it cannot be null
db.users.patchMany([{ id: 1, name: null }]);
// @ts-expect-error it is generated
db.panels.patchMany([{ id: 1, area: 2 }]);
// @ts-expect-error it has no key
db.plays.patchMany([{ seconds: 2 }]);

is<{ id: number; role: User['role']; age: number | null }[]>()(
  await db
    .from(
      values.like(db.users, [
        { id: 1, role: 'admin', age: 3 },
        { id: 2, role: 'owner' },
      ]),
      'v',
    )
    .items(),
);
is<{ total: string }[]>()(await db.from(values.like(db.orders, [{ total: 5 }]), 'v').items());
is<string[]>()(await db.from(values.like(db.users, []), 'v').pluck('email'));
is<(string | null)[]>()(await db.from(values.like(db.users, [] as { name?: string }[]), 'v').pluck('name'));
// @ts-expect-error no such label
values.like(db.users, [{ role: 'boss' }]);
// @ts-expect-error no such column
values.like(db.users, [{ id: 1, nmae: 'a' }]);

await db.songs.upsert({ title: 'a' }, { on: { index: 'songs_lower_title' } });
await db.songs.upsertMany([{ title: 'a' }], { on: { index: 'songs_lower_title' }, update: ['title'] });
db.insertInto('songs').values({ title: 'a' }).onConflict({ index: 'songs_lower_title' }).doUpdateSet(['title']);
// @ts-expect-error no such index
db.songs.upsert({ title: 'a' }, { on: { index: 'songs_title' } });
// @ts-expect-error it is not unique
db.insertInto('posts').onConflict({ index: 'posts_user_id_index' });

db.posts.useIndex('posts_user_id_index').joinRelated('user').innerJoin('orders').useIndex('orders_user_id_index');
db.users.include('posts', (posts) => posts.use_index('posts_user_id_index'));
db.users.joinRelated('posts').restrictNotNull('age').useIndex('posts_user_id_index');
db.deleteFrom('posts').useIndex('posts_user_id_index');
connectOpen().from('posts').useIndex('any');
// @ts-expect-error it is not an index of the table that was named last
db.posts.joinRelated('user').useIndex('posts_user_id_index');
// @ts-expect-error PostgreSQL has no hints
connectPostgres().posts.useIndex('posts_user_id_index');

const batched = await db.batch([
  db.tags.where({ name: 'a' }),
  db.tags.select('name'),
  db.insertInto('tags').values({ name: 'a' }),
  db.update('tags').set({ name: 'b' }).where({ id: 1 }),
  db.deleteFrom('tags').where({ id: 1 }).returning('id'),
  db.raw<{ n: number }>('SELECT 1 AS n'),
]);
is<
  [
    Tag[],
    { name: string }[],
    { affectedRows: number; insertId: number | null },
    { affectedRows: number; insertId: null },
    { id: number }[],
    { n: number }[],
  ]
>()(batched);
is<Tag[][]>()(await db.transaction((tx) => tx.batch([1, 2].map((id) => tx.tags.where({ id })))));
is<[Record<string, unknown>[]]>()(await connectOpen().batch([connectOpen().from('tags')]));
// @ts-expect-error it has run already
db.batch([db.tags.items()]);
