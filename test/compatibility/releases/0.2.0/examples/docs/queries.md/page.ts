import { type Expression, param, type RowOf, skip, sql, values } from 'tablewright';
import { connect, type UserQuery } from './db/index.js';

const db = connect(process.env.DATABASE_URL);

const adults = db.users.where({ 'age >=': 18 }).orderBy('name');
await adults.items(); // User[]: Alice, Amir, Bob
await adults.count(); // 3
console.log(adults.toSql(), adults.getBinds()); // the SQL, and its parameters: [18]

await db.users.select('id', 'name as who').items(); // { id: number; who: string }[]
await db.users.addSelect((e) => ({ letters: e.length('name') })).items(); // (User & { letters: number })[]
await db.posts.joinRelated('user').select('posts.*', 'user.name').items(); // a post's columns, and a name
await db.users.plain().items(); // every column, in plain objects
await db.users.map((user) => user.email).items(); // string[]

db.users.where('name').startsWith('A'); // a column, then a comparison
db.users.where({ role: ['admin', 'owner'], 'age >': 18, $or: [{ team_id: null }, { active: true }] }); // an object
db.users.where((e) => e.length('name').lessThan(e.col('age'))); // a callback

db.users.where('age', 29).where('name', '!=', 'Bob'); // short forms

db.users.where('email').equals('Alice@Example.com', { ignoreCase: true });

const role = process.env.ROLE === 'admin' ? 'admin' : undefined;
db.users.where({ role: role ?? skip });
db.users.when(role, (query, value) => query.where({ role: value }));

await db.users
  .select((e) => ({
    label: e.concat('name', e.val(' <'), 'email', e.val('>')),
    group: e.case().when({ 'age <': 18 }, e.val('minor')).else(e.val('adult')),
    month: e.dateTrunc('month', 'created_at'),
    days: e.dateDiff('day', 'created_at', e.now()),
    theme: e.jsonGet('settings', 'theme'),
  }))
  .items();

await db
  .from('posts', 'p')
  .innerJoin('users', 'u')
  .on('u.id', 'p.user_id') // two columns
  .leftJoin('teams', 't')
  .on('t.id', 'u.team_id')
  .on({ 't.name !=': 'Sales' }) // a repeated `on` adds with AND
  .select('title', 't.name as team')
  .items(); // { title: string; team: string | null }[]

const ranks = values([{ role: 'owner', level: 3 }]);
await db.users.innerJoin(ranks, 'r').using('role').select('name', 'r.level').items(); // [{ name: 'Alice', level: 3 }]

const prices = values.like(db.products, [{ sku: 'OIL-250', price: '9.90' }]);
await db.products.innerJoin(prices, 'p').on('p.sku', 'products.sku').select('name', 'p.price').items();

await db.orders
  .groupBy('user_id')
  .select((e) => ({ user: 'user_id', orders: e.count(), paid: e.sum('total').filter({ status: 'paid' }) }))
  .having('orders')
  .greaterThan(1)
  .orderBy('paid')
  .desc()
  .nullsLast()
  .items(); // { user: number; orders: number; paid: string | null }[]

await db.orders
  .window('mine', { partitionBy: ['user_id'], orderBy: ['created_at desc'] })
  .select((e) => ({
    place: e.rowNumber().over('mine'),
    recent: e.sum('total').over({ orderBy: ['id'], frame: 'rows between 2 preceding and current row' }),
  }))
  .items();

await db.users.where('id').in(db.orders.select('user_id')).items();
await db.users.where((e) => e.exists(e.from('posts', 'p').where('p.editor_id').equals(e.col('users.id')))).items();

const views = db.posts.groupBy('user_id').select((e) => ({ user_id: 'user_id', views: e.sum('views') }));
await db.from(views, 'v').where('views', '>', 1000).items(); // `views` is still a bigint

await db
  .with('v', views)
  .with('top', (earlier) => earlier.from('v').orderBy('views').desc().limit(1))
  .from('top')
  .first();

await db.users.select('name').union(db.teams.select('name')).orderBy('name').items();

await db.posts.useIndex('posts_user_id_index').where({ user_id: 1 }).items();
await db.users.joinRelated('orders').useIndex('orders_user_id_index').count();

await db.users.where(sql<boolean>`${sql.ref('users.id')} IN (${sql.join([1, 2])})`).items();

await db.raw<{ name: string }>('SELECT name FROM users WHERE age > ?', [18]).items(); // Alice, Bob, Amir
await db.raw('UPDATE users SET age = :age WHERE id = :id').executeMany([{ id: 5, age: 50 }]);
await db.raw`SELECT name FROM users WHERE id = ${1}`.value(); // 'Alice'

const older = db.users.where('age').greaterThan(param('age')).limit(param('size')).prepare();
await older.items({ age: 30, size: 10 }); // both must be numbers

const active = <Q extends UserQuery>(query: Q): Q => query.where({ active: true });
const query = db.users.include('team').mutate(active);
type Member = RowOf<typeof query>;

const isSet = (value: Expression<number | null>) => value.isNotNull();
await query.where((e) => isSet(e.col('age'))).items();

await db.close();
