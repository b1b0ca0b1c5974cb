import {
  type AnyQuery,
  type Mutator,
  type Page,
  param,
  Query,
  type QueryWith,
  skip,
  type TableInsert,
  type TableKey,
  type TableName,
  type TableRow,
} from 'tablewright';
import {
  connect,
  type Order,
  type Post,
  type Schema,
  type Team,
  type User,
  type UserQuery,
  type UserUpdate,
} from './db/index.js';
import { is } from './is.js';

const db = connect();

// Any SELECT
const firstPage = <Row>(query: AnyQuery<Row>) => query.paginate({ size: 20 });
const few = <Row>(query: AnyQuery<Row>): Promise<Row[]> => query.limit(3).items();
async function* each<Row>(query: AnyQuery<Row>): AsyncGenerator<Row> {
  if (await query.exists()) yield await query.firstOrFail();
  yield* query.stream();
}
is<Page<User>>()(await firstPage(db.users));
is<{ name: string; team: string | null }[]>()(
  await few(db.from('users', 'u').leftJoinRelated('team', 't').select('u.name', 't.name as team')),
);
is<(User & { posts: Post[] })[]>()(await few(db.users.include('posts').where('id').equals(param('id'))));
is<{ user_id: number }[]>()(await few(db.orders.groupBy('user_id').select('user_id')));
is<{ n: string }[]>()(await few(db.users.select('name as n').union(db.tags.select('name as n'))));
is<string[]>()(await few(db.users.map((user) => user.name)));
is<Record<string, unknown>[]>()(await few(new Query().from('users')));
is<{ made: User }[]>()(await (<Row>(query: AnyQuery<Row>) => query.map((made) => ({ made })).items())(db.users));
each(db.with('adults', db.users).from('adults'));
export const named: AnyQuery<{ name: string }>[] = [db.users, db.tags.select('name')];
// @ts-expect-error: these rows have no name
export const nameless: AnyQuery<{ name: string }> = db.orders;
// @ts-expect-error: a write is no SELECT
firstPage(db.update('users').set({ age: 1 }).returning());

// Any statement on a table with some columns
const since = <Q extends QueryWith<{ created_at: Date }>>(query: Q, from?: Date): Q =>
  query.where({ 'created_at >=': from ?? skip });
const unseen = <Q extends QueryWith<{ seen_at: Date | null; id: number }>>(query: Q, id?: number): Q =>
  query
    .where({ seen_at: null })
    .restrict('id', '>', 0)
    .where('id')
    .in([1, 2])
    .where_not('id', 3)
    .where((e) => e.or({ id: 1 }, e.add('id', 1).lessThan(9)))
    .whereGroup((group) => group.where({ id: 1 }).orWhere({ id: 2 }))
    .when(id, (some, given) => some.where({ id: given }));
is<Order[]>()(await since(db.orders).items());
is<User[]>()(await unseen(db.users).orderBy('name').items());
is<{ title: string }[]>()(await since(db.from('posts', 'p').joinRelated('user').select('p.title')).items());
await since(db.update('posts').set({ title: '' })).execute();
await unseen(db.deleteFrom('users', 'u')).execute();
is<Post[]>()((await db.users.include('posts', since).mutate(since).firstOrFail()).posts);
// @ts-expect-error: the table lacks the column
since(db.tags);
// @ts-expect-error: only a joined table has it
since(db.tags.crossJoin('posts'));
// @ts-expect-error: an insert has no conditions
since(db.insertInto('posts'));
const numbered = <Q extends QueryWith<{ name: number }>>(query: Q): Q => query;
// @ts-expect-error: the column has another type
numbered(db.users);
// @ts-expect-error: the helper has not asked for that column
export const overreaching = <Q extends QueryWith<{ id: number }>>(query: Q): Q => query.where({ name: 'a' });
// @ts-expect-error: nor does the column take that value
export const mistyped = <Q extends QueryWith<{ id: number }>>(query: Q): Q => query.where({ id: 'a' });

// Any table
class Store<T extends TableName<Schema>> {
  readonly name: T;

  constructor(name: T) {
    this.name = name;
  }

  get(key: TableKey<Schema, T>): Promise<TableRow<Schema, T> | null> {
    return db.table(this.name).find(key);
  }

  add(row: TableInsert<Schema, T>): Promise<TableRow<Schema, T>> {
    return db.table(this.name).create(row);
  }

  addAll(rows: TableInsert<Schema, T>[]): Promise<TableRow<Schema, T>[]> {
    return db.table(this.name).createMany(rows);
  }

  change(key: TableKey<Schema, T>, changes: Partial<TableInsert<Schema, T>>): Promise<TableRow<Schema, T>> {
    return db.table(this.name).patch(key, changes);
  }

  drop(key: TableKey<Schema, T>): Promise<boolean> {
    return db.table(this.name).remove(key);
  }

  some(): Promise<TableRow<Schema, T>[]> {
    return db.table(this.name).limit(9).items();
  }

  page(): Promise<Page<TableRow<Schema, T>>> {
    return firstPage(db.table(this.name));
  }
}
is<User | null>()(await new Store('users').get(1));
is<Team>()(await new Store('teams').add({ name: 'a' }));
await new Store('post_tags').drop({ post_id: 1, tag_id: 2 });
// @ts-expect-error: the key is a number
new Store('users').get('1');
// @ts-expect-error: the email is missing
new Store('users').add({ name: 'a' });
// @ts-expect-error: a view takes no rows
new Store('user_directory').add({ name: 'a' });
// @ts-expect-error: there is no such table
new Store('usres');

// What a `when` adds may be missing
declare const wanted: boolean;
const perhaps = db.users.when(wanted, (q) => q.include('posts')).when(wanted, (q) => q.includeCount('orders'));
is<User & { posts?: Post[]; orders_count?: number }>()(await perhaps.firstOrFail());
is<{ id: number; name?: string }>()(
  await db.users
    .select('id')
    .when(wanted, (q) => q.addSelect('name'))
    .firstOrFail(),
);
is<{ id: number; posts?: Post[] }>()(
  await db.users
    .when(wanted, (q) => q.include('posts'))
    .select('id')
    .firstOrFail(),
);
export const stillUsers: UserQuery = perhaps;
export const adults = <Q extends UserQuery>(q: Q): Q => q.when(wanted, (some) => some.where({ 'age >': 17 }));
export const rowsOf = <Q extends UserQuery>(q: Q): Promise<User[]> => q.when(wanted, adults).items();

// A column that cannot be null
const aged = db.users.restrictNotNull('age');
is<number>()((await aged.firstOrFail()).age);
is<Date | null>()((await aged.firstOrFail()).seen_at);
is<number[]>()(await aged.pluck('age'));
is<{ next: number }[]>()(await aged.select((e) => ({ next: e.add('age', 1) })).items());
is<{ years: number; other: number | null }>()(
  await db.users
    .select((e) => ({ years: 'age', other: e.nullIf('age', 1) }))
    .restrictNotNull('age')
    .firstOrFail(),
);
is<{ name: string }[]>()(
  await db.users.leftJoinRelated('team').restrictNotNull('team.name').select('team.name').items(),
);
is<number | null>()((await aged.union(db.users).firstOrFail()).age);
is<(number | null)[]>()(await aged.rightJoin('teams').on('teams.id', 'team_id').select('age').pluck());
is<(number | null)[]>()(await db.users.restrictNotNull(wanted ? 'age' : 'team_id').pluck('age'));
is<(number | null)[]>()(await db.users.when(wanted, (q) => q.restrictNotNull('age')).pluck('age'));
export const agedUsers: UserQuery = aged;

// What runs still compiles, although the compiler cannot see that it is right
export const patchWith = <Changes extends UserUpdate>(changes: Changes) => db.users.patch(1, () => changes);
export const setWith = <Changes extends UserUpdate>(changes: Changes) => db.update('users').set(() => changes);
export const either = <Given extends { id: number }>(given: Given) => db.users.where((e) => e.or(given, { id: 1 }));
export const sortedBy = <Name extends 'id' | 'name'>(name: Name) =>
  db.users
    .orderBy(name)
    .where(name, 1 as never)
    .items();
declare const optional: { age: number; note?: string };
db.users.patch(1, () => optional);
class Form {
  name = '';
  get upper(): string {
    return this.name.toUpperCase();
  }
}
db.users.patch(1, new Form());
db.update('users')
  .joinRelated('team')
  .set(() => ({ age: 1, 'users.name': 'a' }));
db.users.where(() => ({ id: 1, 'name like': 'a%' }));
db.insertInto('tags')
  .columns(['name'])
  .values([{ name: 'a', other: 1 }]);

// A method's type can be that of a wrapper, a mock or an override, and a union of queries has the methods too
type Users = typeof db.users;
export const wrapped: Users['patch'] = (...args: Parameters<Users['patch']>) => db.users.patch(...args);
export const forwarded: Users['create'] = (row: Parameters<Users['create']>[0]) => db.users.create(row);
export const mocked: Pick<Users, 'create'> = { create: (row: { name: string; email: string }) => db.users.create(row) };
export class Mine extends Query {
  override orderBy(term: string, direction?: 'asc' | 'desc'): this {
    return super.orderBy(term, direction);
  }

  override mutate<Made>(mutator: Mutator<this, Made>): Made {
    return super.mutate(mutator);
  }
}
declare const name: 'teams' | 'tags';
db[name].orderBy('id').items();
db[name].create({ name: 'a' });
db[name].createMany([{ name: 'a' }]);
db[name].patch(1, { name: 'a' });
db[name].when(wanted, <Q>(query: Q) => query);
// @ts-expect-error: a helper's misspelt key is found too
export const misspelt = <Q extends QueryWith<{ id: number }>>(query: Q): Q => query.where({ id: 1, nmae: 'a' });
