import { type Hooks, param, type QueryWith, skip, type TableName, type TableRow, unscoped } from 'tablewright';
import { connect, type Db, type Order, type Schema, type Tx, User } from './db/index.js';
import { is } from './is.js';

const db = connect();
const acme: Db = db.scope({ tenant: 7 });
db.scope({ tenant: unscoped });
await db.transaction(async (tx) => is<Tx>()(tx.scope({ tenant: 7 }).use({})));
// @ts-expect-error: no such scope
db.scope({ tenent: 7 });
// @ts-expect-error: the column's type
db.scope({ tenant: '7' });
// @ts-expect-error: no value
db.scope({ tenant: undefined });
// @ts-expect-error: no value
db.scope({ tenant: skip });
// @ts-expect-error: no value
db.scope({});

await acme.orders.create({ user_id: 1 });
await acme.documents.create({ title: 'a' });
await acme.insertInto('orders').from(acme.users.select('id as user_id')).execute();

// Soft deletes
is<User | null>()((await acme.orders.include('user').findOrFail(1)).user);
is<User>()((await acme.orders.include('user', (user) => user.withDeleted()).findOrFail(1)).user);
is<{ id: number }>()((await acme.orders.include('user', (user) => user.withDeleted().select('id')).findOrFail(1)).user);
is<User | null>()(
  (await acme.orders.include('user', (user) => user.withDeleted().where({ id: 1 })).findOrFail(1)).user,
);
is<User | null>()((await acme.orders.include('user', (user) => user.withDeleted().onlyDeleted()).findOrFail(1)).user);
is<User | null>()(
  (await acme.orders.include('user', (user) => user.when(Math.random() > 0.5, (q) => q.withDeleted())).findOrFail(1))
    .user,
);
is<Order>()(await acme.orders.restore(1));
is<boolean>()(await acme.orders.hardDelete().remove(1));
await acme.from('orders', 'o').joinRelated('user', 'u').withDeleted('u').with_deleted().only_deleted().items();
await acme.orders
  .withDeleted()
  .where({ id: param('id') })
  .prepare()
  .items({ id: 1 });
await acme.update('orders').withDeleted().set({ total: 1 }).allRows().execute();
await acme.deleteFrom('orders').onlyDeleted().hardDelete().allRows().execute();
acme.insertInto('users').withDeleted().values({ email: 'a' });
// @ts-expect-error: not in the query
acme.orders.withDeleted('users');
// @ts-expect-error: no soft deletes
acme.plans.withDeleted();
// @ts-expect-error: no soft deletes
acme.plans.restore(1);
const everyRow = <T extends TableName<Schema>>(name: T) => db.table(name).withDeleted().count();
await everyRow('orders');

// Hidden columns
type Shown = Omit<User, 'toJSON' | 'to_json'>;
is<never>()(null as unknown as Extract<keyof TableRow<Schema, 'users'>, 'password_hash'>);
is<Shown[]>()(await acme.users.plain().items());
is<Shown[]>()(await acme.from(acme.users, 'u').items());
is<Shown[]>()(await acme.with('u', acme.deleteFrom('users').allRows().returning()).from('u').items());
is<Shown[]>()(
  await acme
    .with('u', acme.insertInto('users').values({ email: 'a' }).returning())
    .from('u')
    .items(),
);
is<User[]>()(await acme.users.union(acme.users).items());
is<string | null>()(await acme.users.value('password_hash'));
is<(string | null)[]>()(await acme.users.pluck('password_hash'));
is<{ password_hash: string | null }[]>()(await acme.users.select('password_hash').items());
is<string | null>()((await acme.users.addSelect('password_hash').findOrFail(1)).password_hash);
await acme.users.where({ password_hash: 'x' }).patch(1, { password_hash: 'y' });
acme.users
  .where('password_hash')
  .like('a%')
  .where({ 'email LIKE': 'a%', 'users.password_hash': ['a', 'b'] });
// @ts-expect-error: only equality
acme.users.where({ 'password_hash LIKE': 'a%' });
// @ts-expect-error: only equality
acme.users.joinRelated('tenant').where({ $or: [{ 'password_hash >': 'a' }] });
// @ts-expect-error: only equality
acme.orders.joinRelated('user', 'u').where({ 'u.password_hash !=': 'a' });
class Member extends User {
  greet(): string {
    return this.email;
  }
}
is<Member[]>()(await acme.users.into(Member).items());
is<string | null>()((await acme.users.addSelect('password_hash').into(Member).findOrFail(1)).password_hash);
class Guessing extends User {
  declare password_hash: string | null;
}
// @ts-expect-error: the class declares it, but the query does not read it
(await acme.users.into(Guessing).findOrFail(1)).password_hash;
// @ts-expect-error: not among the subquery's outputs
acme.from(acme.users, 'u').select('password_hash');
// @ts-expect-error: not among the union's outputs
acme.users.union(acme.users).select('password_hash');
const byMail = <Q extends QueryWith<{ email: string }>>(query: Q): Q => query.where({ email: 'a' });
byMail(acme.users);

// Hooks
const hooks: Hooks<Schema> = {
  beforeWrite: {
    orders: ({ action, values }) => (action === 'update' ? { ...values, total: 1 } : values),
    users: ({ values }) => (typeof values.email === 'string' ? { ...values, email: values.email.trim() } : values),
    '*': ({ table, values }) => (table === 'plans' ? { ...values, name: 'a' } : values),
  },
  afterWrite: {
    users: ({ rows }) => is<User[]>()(rows),
    '*': ({ table, action, rows, tx }) => tx.audit.create({ what: `${action} ${table} ${rows[0]?.id}` }),
  },
  around: (statement, next) => next().finally(() => console.log(statement.kind, statement.sql, statement.binds)),
};
is<Db>()(db.use(hooks));
// @ts-expect-error: no such table
db.use({ afterWrite: { user: () => 1 } });
// @ts-expect-error: the column's type
db.use({ beforeWrite: { orders: ({ values }) => ({ ...values, total: 'many' }) } });
// @ts-expect-error: it may be an expression
db.use({ beforeWrite: { users: ({ values }) => ({ email: values.email?.trim() }) } });
// @ts-expect-error: it cannot be async
db.use({ beforeWrite: { users: async ({ values }) => values } });
// @ts-expect-error: it cannot be async
db.use({ beforeWrite: { '*': async ({ values }) => values } });
// @ts-expect-error: it must return the values
db.use({ beforeWrite: { users: () => {} } });

await acme.users.include('orders').create({
  email: '',
  orders: (orders) => orders.create({ items: (items) => items.create([{}]) }),
  documents_by_owner: (documents) => documents.create({ title: '' }),
});
await acme.users.patch(1, { documents_by_owner: (documents) => documents.remove('a') });
is<{ password_hash: string | null }>()(await acme.users.select('password_hash').restore(1));
// @ts-expect-error: a user cannot be without a tenant
acme.tenants.patch(1, { users: (users) => users.remove(1) });
