import { type ColumnOf, type RowOf, skip, type WhereOf, type With } from 'tablewright';
import {
  connect,
  type Db,
  type OrderItem,
  type Post,
  type Tx,
  User,
  type UserQuery,
  type UserUpdate,
} from './db/index.js';
import { is } from './is.js';

const db = connect();
const row = { name: 'Ada', email: 'a' };

is<User>()(await db.users.create(row));
is<User>()(await db.users.create((e) => ({ ...row, seen_at: e.now() })));
is<User | null>()(await db.users.find(1));
is<User>()(await db.users.findOrFail(1));
is<OrderItem | null>()(await db.order_items.find({ order_id: 1, product_id: 2 }));
is<User | null>()(await db.users.findBy({ email: 'a' }));
is<User>()(await db.users.patch(1, { age: null, name: undefined }));
is<User>()(await db.users.where({ version: 7 }).patch(1, (e) => ({ version: e.add('version', 1) })));
is<User>()(await db.users.save(await db.users.findOrFail(1), ['name']));
is<User>()(await db.users.save(await db.users.findOrFail(1)));
is<boolean>()(await db.users.remove(1));
is<User>()(await db.users.upsert(row, { on: ['email'], update: ['name'] }));
is<User[]>()(await db.users.createMany([row]));
is<User[]>()(await db.users.upsertMany([row], { on: ['email'] }));
is<number>()(await db.users.bulkInsert([row]));
is<Post>()(await db.posts.create({ user_id: 1, title: '', views: 5 }));
await db.posts.where({ views: 5n }).where('views').greaterThan(5).items();
await db.panels.save(await db.panels.findOrFail(1));
const changes: UserUpdate = { age: 3 };
await db.users.patch(1, changes);

// @ts-expect-error a table that is not there
db.usres;
// @ts-expect-error a required column is missing
db.users.create({ name: 'Ada' });
// @ts-expect-error a key that is no column
db.users.create({ ...row, nick: 'a' });
// @ts-expect-error a wrong type
db.users.create({ ...row, age: '3' });
// @ts-expect-error null in a NOT NULL column
db.users.patch(1, { name: null });
// @ts-expect-error a key that is no column
db.users.patch(1, { nick: 'a' });
// @ts-expect-error a generated column
db.panels.patch(1, { area: 1 });
// @ts-expect-error a view
db.user_directory.create({ id: 1, name: '', email: '', team: null });
// @ts-expect-error a view
db.update('user_directory');
// @ts-expect-error not unique
db.users.findBy({ name: 'Ada' });
// @ts-expect-error a key is compared by equality alone
db.users.find([1, 2]);
// @ts-expect-error half a key
db.order_items.find({ order_id: 1 });
// @ts-expect-error not a key
db.users.upsert(row, { on: ['name'] });

// Filtering, ordering and limiting keep the type.
let query = db.users;
query = query.where({ age: skip }).orWhere('name').like('A%').orderBy('id').desc().limit(1).offset(1);
query = query.when(Math.random() > 0.5 ? 'a' : undefined, (q, text) => q.where('name').contains(text));
function active<Q extends UserQuery>(q: Q): Q {
  return q.where({ active: true }).where('age').greaterThan(1).orderBy('name').order_by('id').limit(3);
}
is<(User & { posts: Post[] })[]>()(await active(db.users.include('posts')).items());
is<User[]>()(await query.mutate(active).items());

is<User>()({} as RowOf<UserQuery>);
is<User & { posts: Post[] }>()({} as With<UserQuery, 'posts'>);
const condition: WhereOf<UserQuery> = { 'age >=': 18 };
const column: ColumnOf<UserQuery> = 'users.name';
db.users.where(condition).orderBy(column);

class AppUser extends User {
  greet(): string {
    return this.name;
  }
}
is<AppUser[]>()(await db.users.into(AppUser).items());
is<AppUser>()(await db.users.into(AppUser).create(row));
is<string>()((await db.users.include('team').into(AppUser).firstOrFail()).greet());
is<string>()(AppUser.query().where({ id: 1 }).toSql());
// @ts-expect-error the column was not selected
(await db.users.select('id').into(AppUser).firstOrFail()).name;

function takesDb(given: Db): Promise<number> {
  return given.users.count();
}
is<number>()(await db.transaction((tx: Tx) => takesDb(tx)));
(await db.begin()).afterCommit(() => {});
db.withSchema('other').users.find(1);

// Awkward names.
const odd = db.table('transaction');
await odd.create({});
await odd.patch(1, { toString: 'a' });
await odd.where({ id: 1 }).where({ constructor: 'c', 'with space LIKE': 'a%', '"a.b" >': 1 }).items();
is<{ 'a.b': number | null; 'with space': string | null }[]>()(await odd.select('"a.b"', 'with space').items());
is<{ x: number | null }[]>()(await db.from('transaction', 't').select('t."a.b" as x').items());
is<number[]>()(await db['order details'].pluck('id'));
is<number[]>()(await db.from('order details', 'd').pluck('d.id'));
// @ts-expect-error a column called length does not let any string through
db.panels.where('wdith');

// These must be nameable in declarations.
export const exported = db.from('users', 'u').leftJoin('teams', 't').on('t.id', 'u.team_id').select('u.id', 't.name');
export const withRelations = db.users.include('posts', (posts) => posts.include('tags')).includeCount('comments');
export const grouped = db.orders.groupBy('user_id').select((e) => ({ n: e.count(), total: e.sum('total') }));
export const write = db.update('users').set({ age: 1 }).allRows().returning(['id']);
export const union = db.users.select('name').union(db.teams.select('name'));
