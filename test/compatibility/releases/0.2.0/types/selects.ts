import { type Expression, type JsonValue, param, skip, sql, values } from 'tablewright';
import { connect, type Post, type User } from './db/index.js';
import { is } from './is.js';
import { connect as connectMariadb } from './mariadb/index.js';
import { connect as connectPostgres } from './postgres/index.js';

const db = connect();
const pg = connectPostgres();

is<{ id: number; name: string; team: string | null }[]>()(
  await db
    .from('users', 'u')
    .leftJoin('teams', 't')
    .on('t.id', 'u.team_id')
    .where('u.name')
    .like('A%')
    .where({ 'u.age >=': 18, $or: [{ 'u.role': ['admin', 'owner'] }, { 't.id': null }] })
    .orderBy('u.created_at')
    .desc()
    .select(['u.id', 'u.name', 't.name as team'])
    .limit(20)
    .items(),
);
is<{ title: string; name: string }[]>()(
  await db.from('posts p').innerJoin('users as u').on('u.id', 'p.user_id').select('title', 'u.name').items(),
);
is<User[]>()(await db.users.innerJoin('posts').on('posts.user_id', 'id').items());
is<{ name: string | null; team: string }[]>()(
  await db.users.select('name').rightJoin('teams', 't').on('t.id', 'team_id').addSelect('t.name as team').items(),
);
is<{ a: number | null; b: number | null }[]>()(
  await db.users.fullJoin('teams', 't').on('t.id', 'team_id').select({ a: 'id', b: 't.id' }).items(),
);
is<{ ed: string | null }[]>()(
  await db.from('posts', 'p').leftJoinRelated('p.editor', 'e').select('e.name as ed').items(),
);
is<string[]>()(await db.posts.joinRelated('user').pluck('user.name'));
db.posts.innerJoin('comments').using('user_id');
// @ts-expect-error an entity may be missing
db.users.rightJoin('teams').on('teams.id', 'team_id').items();
// @ts-expect-error the alias hides the table's name
db.from('users', 'u').where('users.id');
// @ts-expect-error on() compares two columns
db.users.innerJoin('teams').on('teams.name', 'Sales');
// @ts-expect-error a left-joined column may be null
(await db.users.leftJoin('teams').on('teams.id', 'team_id').select('teams.name').firstOrFail()).name.length;

// Conditions.
db.users
  .where('age', 3)
  .where('age', null)
  .where('age', [1, 2])
  .where('age', '>=', 3)
  .where('name', 'LIKE', 'a')
  .where('age', skip);
db.users.where({
  'age BETWEEN': [1, 2],
  'age !=': null,
  'name NOT LIKE': 'a',
  $not: { role: 'admin' },
  $and: [{ id: 1 }, skip],
});
db.users
  .where((e) => e.or(e.col('age').isNull(), { role: 'admin' }, e.not(e.col('active'))))
  .where(sql<boolean>`1 = 1`);
db.users
  .where('id')
  .in(db.posts.select('user_id'))
  .where('age')
  .equals(db.users.select((e) => ({ m: e.max('age') })));
db.users.where((e) => e.exists(e.from('posts', 'p').where('p.user_id').equals(e.col('users.id'))));
db.users
  .whereGroup((q) => q.where({ id: 1 }).orWhere({ id: 2 }))
  .whereNot('active')
  .isTrue()
  .or_where_not({ id: 3 });
db.orders.where({ total: 5, 'total >': '1.50' });
db.users.where(JSON.parse('{}')).items();
// @ts-expect-error use isNull
db.users.where('age').equals(null);
// @ts-expect-error undefined
db.users.where({ age: undefined });
// @ts-expect-error a number is not text
db.users.where('age').like('1%');
// @ts-expect-error not a boolean
db.users.where('age').isTrue();
// @ts-expect-error the callback returns nothing
db.users.where(() => {});
// @ts-expect-error not a condition
db.users.where((e) => e.col('name'));
// @ts-expect-error text against a number
db.users.where((e) => e.col('age').equals(e.col('name')));
// @ts-expect-error two outputs
db.users.where('id').in(db.posts.select('id', 'user_id'));
// @ts-expect-error a list of the wrong type
db.users.where('id').in(['1']);
// @ts-expect-error the comparison is unfinished
db.users.where('id').items();

// Expressions.
const calculated = await db.orders
  .innerJoin('users', 'u')
  .on('u.id', 'user_id')
  .crossJoin('posts', 'p')
  .crossJoin('panels', 'n')
  .select((e) => ({
    integer: e.add('id', 1),
    nullable: e.multiply('u.age', 2),
    big: e.subtract('p.views', 'id'),
    decimal: e.multiply('total', 'p.views'),
    float: e.add('total', 'n.ratio'),
    half: e.divide('id', 2),
    share: e.divide('total', 'id'),
    rest: e.modulo('id', 2),
    rounded: e.round('total', 1),
    most: e.greatest('u.age', 0),
    known: e.coalesce('u.age', 0),
    wide: e.coalesce('u.age', 'p.views'),
    unknown: e.coalesce('u.age', 'u.team_id'),
    not: e.nullIf('id', 0),
    label: e.case().when({ 'total >': 5 }, e.val('big')).else(e.val('small')),
    open: e.case().when(e.col('id').equals(1), 'total'),
    text: e.concat('u.name', e.val(' '), 'id'),
    size: e.length(e.lower('u.name')),
    cast: e.cast('u.age', 'text'),
    month: e.dateTrunc('month', 'created_at'),
    later: e.dateAdd('day', 1, 'u.seen_at'),
    days: e.dateDiff('day', 'created_at', e.now()),
    year: e.extract('year', 'created_at'),
    theme: e.jsonGet('u.settings', 'theme'),
    tag: e.jsonGet('u.settings', 'tags', 0),
    adult: e.col('u.age').greaterThan(17),
    first: e.col('id').equals(1),
    fn: e.fn<string>('md5', 'u.name'),
    raw: sql<number>`1`,
    sub: e.from('comments').select('body'),
    rank: e.rank().over({ partitionBy: ['user_id'], orderBy: ['total desc', e.col('id').asc()] }),
    before: e.lag('total').over({ orderBy: ['id'] }),
    or: e.lead('id', 1, 0).over('w'),
    running: e.sum('p.views').over({ orderBy: ['id'], frame: 'rows between 2 preceding and current row' }),
  }))
  .firstOrFail();
is<{
  integer: number;
  nullable: number | null;
  big: bigint;
  decimal: string;
  float: number | null;
  half: number;
  share: string | null;
  rest: number;
  rounded: string;
  most: number;
  known: number;
  wide: bigint;
  unknown: number | null;
  not: number | null;
  label: 'big' | 'small';
  open: string | null;
  text: string;
  size: number;
  cast: string | null;
  month: Date;
  later: Date | null;
  days: number;
  year: number;
  theme: 'dark' | 'light' | null;
  tag: string | null;
  adult: boolean | null;
  first: boolean;
  fn: string;
  raw: number;
  sub: string | null;
  rank: number;
  before: string | null;
  or: number;
  running: bigint | null;
}>()(calculated);
is<(string | null)[]>()(await db.profiles.select((e) => ({ d: e.dateAdd('month', 1, 'born_on') })).pluck());
const json: JsonValue = await db.select((e) => ({ j: e.jsonGet(e.cast(e.val('{}'), 'json'), 'a') })).value();
// @ts-expect-error it may be any JSON
json.length;
db.users.patch(1, (e) => ({ settings: e.jsonSet('settings', ['theme'], 'dark') }));
const doubled = (value: Expression<number>): Expression<number> => value;
db.users.select((e) => ({ n: e.sum(doubled(e.col('id'))) }));
db.users.patch(1, (e) => ({ settings: e.jsonMerge('settings', { theme: 'dark' }) }));
db.users.where((e) => e.and(e.jsonContains('settings', { tags: ['a'] }), e.jsonHas('settings', 'tags', 0)));
// @ts-expect-error a value that the JSON type lacks
db.users.patch(1, (e) => ({ settings: e.jsonMerge('settings', { theme: 'blue' }) }));
db.users.patch(1, (e) => ({ settings: e.jsonMerge('settings', e.col('settings')) }));
db.users.patch(1, (e) => ({ settings: e.jsonMerge('settings', e.object({ theme: e.val('dark' as const) })) }));
// @ts-expect-error a value that the JSON type lacks
db.users.patch(1, (e) => ({ settings: e.jsonMerge('settings', e.object({ theme: 'id' })) }));
// @ts-expect-error a key that the JSON type lacks
db.users.where((e) => e.jsonContains('settings', { them: 'dark' }));
// @ts-expect-error a key that the JSON type lacks
db.users.where((e) => e.jsonHas('settings', 'them'));
// @ts-expect-error a key that the JSON type lacks
db.users.select((e) => ({ x: e.jsonGet('settings', 'them') }));
// @ts-expect-error a value that the JSON type lacks
db.users.patch(1, (e) => ({ settings: e.jsonSet('settings', ['theme'], 'blue') }));
// @ts-expect-error text is not a number
db.users.select((e) => ({ x: e.add('name', 1) }));
// @ts-expect-error a number is not a date
db.users.select((e) => ({ x: e.extract('year', 'age') }));
// @ts-expect-error a window function needs over()
db.users.select((e) => ({ x: e.rowNumber() }));
// @ts-expect-error SQLite knows no time zones
db.users.select((e) => ({ x: e.dateTrunc('day', 'created_at', { timeZone: 'Europe/Paris' }) }));
pg.users.select((e) => ({ x: e.dateTrunc('day', 'created_at', { timeZone: 'Europe/Paris' }) }));

// Groups.
is<
  { user: number; orders: number; paid: string | null; mean: number | null; last: Date | null; all: string | null }[]
>()(
  await db.orders
    .groupBy('user_id')
    .having((e) => e.count().greaterThan(1))
    .select((e) => ({
      user: 'user_id',
      orders: e.count(),
      paid: e.sum('total').filter({ status: 'paid' }),
      mean: e.avg('total'),
      last: e.max('created_at').filter('status').equals('paid'),
      all: e.stringAgg('status', ',').distinct().orderBy('status'),
    }))
    .having('orders')
    .lessThan(9)
    .orderBy('paid')
    .items(),
);
db.users.innerJoin('posts').on('posts.user_id', 'id').groupBy('id').select('name', 'users.email');
db.orders
  .select((e) => ({ year: e.extract('year', 'created_at'), n: e.count() }))
  .groupBy('year')
  .orderBy('n');
db.orders.groupBy((e) => e.extract('year', 'created_at')).select((e) => [e.extract('year', 'created_at').as('year')]);
// @ts-expect-error not grouped
db.orders.groupBy('user_id').select((e) => ({ x: e.add('total', 1) }));
// @ts-expect-error the key of another table
db.users.innerJoin('posts').on('posts.user_id', 'id').groupBy('id').select('posts.title');
// @ts-expect-error not grouped
db.orders.groupBy('user_id').orderBy('total');

// Subqueries, CTEs and set operations.
const views = db.posts.groupBy('user_id').select((e) => ({ user_id: 'user_id', views: e.sum('views') }));
is<{ user_id: number; views: bigint | null }[]>()(await db.from(views, 'v').items());
is<(bigint | null)[]>()(await db.with('v', views).from('users').innerJoin('v').on('v.user_id', 'id').pluck('v.views'));
is<number[]>()(
  await db
    .with('v', views)
    .with('w', (q) => q.from('v').select('user_id as id'))
    .from('w')
    .pluck('id'),
);
is<{ i: number }[]>()(
  await db
    .withRecursive(
      'n',
      db.select((e) => ({ i: e.val(1) })),
      (q) => q.from('n').select((e) => ({ i: e.add('i', 1) })),
    )
    .from('n')
    .items(),
);
is<{ n: bigint | null }[]>()(
  await db.users.select('age as n').unionAll(db.posts.select('views as n')).orderBy('n').items(),
);
is<User[]>()(
  await db.users
    .where({ id: 1 })
    .union(db.users.where({ id: 2 }))
    .items(),
);
is<{ id: number; rank: string }[]>()(await db.from(values([{ id: 1, rank: 'gold' }]), 'v').items());
is<number[]>()(await db.from(sql<{ n: number }>`generate_series(1, 3)`, 's').pluck('s.n'));
is<(string | null)[]>()(
  await pg.users
    .leftJoinLateral((e) => e.from('posts').where('user_id').equals(e.col('users.id')).limit(1), 'p')
    .pluck('p.title'),
);
pg.with('gone', pg.deleteFrom('sessions').allRows().returning('token')).from('gone').select('token');
pg.users
  .forUpdate({ of: ['users'] })
  .skipLocked()
  .where({ id: 1 });
// @ts-expect-error other outputs
db.users.select('id').union(db.teams.select('name'));
// @ts-expect-error SQLite takes no write in a CTE
db.with('gone', db.deleteFrom('sessions').allRows().returning('token'));
// @ts-expect-error MariaDB has no lateral joins
connectMariadb().users.innerJoinLateral((e) => e.from('posts'), 'p');
// @ts-expect-error SQLite has no arrays
db.users.where((e) => e.arrayContains(sql`a`, [1]));

// Running.
is<string | null>()(await db.users.value('name'));
is<number | null>()(await db.users.select((e) => ({ n: e.count() })).value());
is<Map<string, User>>()(await db.users.keyBy('email'));
is<{ items: User[]; total: number; page: number; size: number; pages: number }>()(
  await db.users.paginate({ page: 1, size: 2 }),
);
is<{ items: User[]; next: string | null }>()(await db.users.cursorPaginate({ size: 2, after: null }));
for await (const post of db.posts.stream()) is<Post>()(post);
for await (const posts of db.posts.chunks(9)) is<Post[]>()(posts);
is<string[]>()(await db.users.map((user) => user.name).items());
is<{ id: number; name: string }[]>()(await db.teams.plain().items());
is<(User & { n: number })[]>()(await db.users.addSelect((e) => ({ n: e.length('name') })).items());
is<{ n: number }[]>()(await db.raw<{ n: number }>('SELECT ? AS n', [1]).items());
is<{ n: number } | null>()(await db.raw<{ n: number }>`SELECT ${1} AS n`.first());

// Parameters.
const prepared = db.users
  .where('age')
  .greaterThan(param('age'))
  .where({ role: param('role') })
  .where((e) => e.and(e.col('id').in(param('ids'))))
  .select('name')
  .limit(param('size'))
  .prepare();
is<{ name: string }[]>()(await prepared.items({ age: 1, role: 'admin', ids: [1], size: 1 }));
// @ts-expect-error a wrong type
prepared.items({ age: '1', role: 'admin', ids: [1], size: 1 });
// @ts-expect-error a wrong label
prepared.items({ age: 1, role: 'boss', ids: [1], size: 1 });
// @ts-expect-error one is missing
prepared.items({ age: 1, role: 'admin', size: 1 });

const authors = db.from('users', 'u').leftJoinRelated('u.posts', 'p').groupBy('u.id');
is<{ titles: (string | null)[]; posts: { at: Date | null; author: { id: number }; n: number }[] }[]>()(
  await authors
    .select((e) => ({
      titles: e.arrayAgg('p.title').distinct().orderBy('p.title'),
      posts: e
        .arrayAgg(e.object({ at: 'p.created_at', author: e.object({ id: 'u.id' }), n: 1 }))
        .filter({ 'p.published': true }),
    }))
    .items(),
);
// @ts-expect-error an object reads its columns, and this one is not grouped
authors.select((e) => ({ x: e.object({ title: 'p.title' }) }));
// @ts-expect-error no such column
authors.select((e) => ({ x: e.object({ title: 'p.titel' }) }));
// @ts-expect-error a part of it would not be read by its type
db.users.select((e) => ({ x: e.jsonGet(e.object({ at: 'created_at' }), 'at') }));

const members = db.from('users', 'u').leftJoinRelated('u.team', 't');
is<{ id: number | null; name: string | null; email: string }[]>()(await members.select('t.*', 'email').items());
is<{ id: number; name: string; n: number }[]>()(
  await db.teams
    .joinRelated('users')
    .groupBy('id')
    .select((e) => ['teams.*', e.count().as('n')])
    .items(),
);
// @ts-expect-error no such table in the query
members.select('x.*');
// @ts-expect-error the table is not grouped
authors.select('p.*');
members.orOn('t.id', 'u.id').orOn({ 't.name': 'Sales' }).where('email').equals('A', { ignoreCase: true });
authors
  .having((e) => e.count().greaterThan(1))
  .orHaving('u.name')
  .contains('a', { ignoreCase: true });
// @ts-expect-error a number has no case
members.where('age').equals(1, { ignoreCase: true });
