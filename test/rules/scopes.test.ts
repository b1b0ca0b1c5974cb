import { expr, InvalidQueryError, param, Query, Result, skip, sql, unscoped } from 'tablewright';
import { expect, it } from 'vitest';
import { checkOnSqlServer, type Untyped } from '../query/shop.js';
import { can } from '../support/capabilities.js';
import { connect } from '../support/connect.js';
import { about, needs } from '../support/engines.js';
import { all, createTables, createTenants, describeTenants, ids } from './tenants.js';

checkOnSqlServer();

describeTenants('a scope', (shop, engine) => {
  it('fails closed, before anything is sent', async () => {
    const { db } = shop;
    for (const call of [
      () => db.orders.items(),
      () => db.orders.find(1),
      () => db.items.count(),
      () => db.sessions.include('user').items(),
      () => db.sessions.whereHas('user').exists(),
      () => db.orders.create({ tenant_id: 1, user_id: 1 }),
      () => db.orders.bulkInsert([]),
      () => db.orders.patch(1, { total: 1 }),
      () => db.orders.remove(1),
      () => all(db.orders.stream()),
      () => db.raw(sql`SELECT 1 WHERE EXISTS ${db.orders.select('id')}`).items(),
      async () => db.orders.toSql(),
    ])
      await expect(call()).rejects.toThrow('in the scope "tenant", which has no value');
    expect(shop.statements).toEqual([]);
    expect(await db.plans.count()).toBe(0);
  });

  it('takes one plain value, once', () => {
    const { db, acme, admin } = shop;
    for (const tenant of [null, undefined, skip, [1], [], { a: 1 }, sql`1`, param('x'), 'one', 1.5, Number.NaN])
      expect(() => db.scope({ tenant }), String(tenant?.toString())).toThrow(InvalidQueryError);
    for (const values of [{}, undefined, 1, [1]]) expect(() => db.scope(values)).toThrow('such as { tenant');
    expect(() => db.scope({ tenent: 1 })).toThrow('Did you mean "tenant"');
    expect(() => db.scope(JSON.parse('{"__proto__": 1}'))).toThrow('no scope');
    expect(() => acme.scope({ tenant: 2 })).toThrow('already has a value');
    expect(() => acme.scope({ tenant: unscoped })).toThrow('already has a value');
    expect(acme.scope({ tenant: 1 }).tenants.getBinds()).toEqual(acme.tenants.getBinds());
    expect(admin.scope({ tenant: 2 }).tenants.getBinds().map(Number)).toEqual([2]);
  });

  it('holds for every way to read', async () => {
    const { acme } = shop;
    const orders = acme.orders.orderBy('id');
    expect(ids(await orders.items())).toEqual([1, 2]);
    expect(ids(await all(orders.stream()))).toEqual([1, 2]);
    expect((await all<Untyped>(orders.chunks(1))).flatMap(ids)).toEqual([1, 2]);
    expect(ids((await orders.cursorPaginate({ size: 9 })).items)).toEqual([1, 2]);
    expect(await orders.paginate({ size: 1 })).toMatchObject({ items: [{ id: 1 }], total: 2 });
    expect(await orders.where({ id: 1 }).orWhere({ id: 4 }).clearWhere().count()).toBe(2);
    expect(await orders.where('id').equals(param('tenant')).prepare().first({ tenant: 4 })).toBeNull();
    expect(await acme.tenants.pluck('name')).toEqual(['Acme']);
    expect(await acme.with('mine', acme.orders).from('mine').count()).toBe(2);
    expect(await acme.orders.select('id').unionAll(acme.users.select('id')).count()).toBe(4);
    expect(await acme.raw(sql`SELECT id FROM orders WHERE id IN ${acme.orders.select('id')}`).count()).toBe(2);
    expect(await shop.admin.orders.count()).toBe(3);
  });

  it("reaches a table through a relation, whose parent's soft deletion it ignores", async () => {
    expect(await shop.acme.items.orderBy('id').pluck('id')).toEqual([1, 2, 4]);
    expect(await shop.acme.items.find(5)).toBeNull();
  });

  it('gives each tenant its own row from a statement that is remembered', async () => {
    const found = [];
    for (const tenant of [1, 2, unscoped, 1])
      for (const id of [1, 4]) found.push((await shop.db.scope({ tenant }).orders.find(id))?.id);
    expect(found).toEqual([1, undefined, undefined, 4, 1, 4, 1, undefined]);
  });

  it('keeps the rows of an outer join', async () => {
    const pairs = (query: Untyped) =>
      query
        .on('a.total', 'b.total')
        .select(['a.id as a', 'b.id as b'])
        .map(({ a, b }: Untyped) => `${a} ${b}`)
        .items()
        .then((found: string[]) => found.sort());
    const start = shop.acme.from('orders', 'a');
    expect(await pairs(start.leftJoin('orders', 'b').on('a.id', '<', 'b.id'))).toEqual(['1 null', '2 null']);
    expect(await pairs(start.rightJoin('orders', 'b').on('a.id', '>', 'b.id'))).toEqual(['null 1', 'null 2']);
    if (can(engine, 'fullJoins')) {
      expect(await pairs(start.fullJoin('orders', 'b').on('a.id', '<>', 'b.id'))).toEqual([
        '1 null',
        '2 null',
        'null 1',
        'null 2',
      ]);
    }
    await expect(start.leftJoin('users').items()).rejects.toThrow('has no condition');
  });

  it('passes to a query that has none, and refuses one with another value', async () => {
    const { db, acme, admin, module } = shop;
    const users = (outer: Untyped, inner: Untyped) => outer.users.where('id').in(inner.select('user_id')).pluck('id');
    expect(await users(acme, db.orders)).toEqual([1]);
    expect(await users(acme, module.orders)).toEqual([1]);
    expect(await users(acme, db.scope({ tenant: 1 }).orders)).toEqual([1]);
    expect(await users(admin, acme.orders)).toEqual([1]);
    expect(await db.from(acme.orders, 'o').count()).toBe(2);
    expect((await users(admin, db.orders)).sort()).toEqual([1, 4]);
    const other = db.scope({ tenant: 2 });
    await expect(users(acme, other.orders)).rejects.toThrow('another value');
    await expect(users(acme, admin.orders)).rejects.toThrow('another value');
    await expect(acme.users.nestMany('found', other.orders, { user_id: 'id' }).items()).rejects.toThrow(
      'another value',
    );
    await expect(async () =>
      admin.from(acme.users.where('id').in(other.orders.select('user_id')), 'u').items(),
    ).rejects.toThrow('another value');
  });

  needs(engine, 'transactions').it(
    'is carried by a transaction and a Result, which refuses untyped queries',
    async () => {
      const { db, acme, module } = shop;
      expect(await acme.transaction((tx: Untyped) => tx.orders.count())).toBe(2);
      expect(await db.transaction((tx: Untyped) => tx.scope({ tenant: 2 }).orders.count())).toBe(1);
      const result = new Result(acme);
      expect(await result.items(module.orders)).toHaveLength(2);
      expect(await new Result(db).items(acme.orders)).toHaveLength(2);
      expect(await new Result(shop.admin).items(acme.orders)).toHaveLength(2);
      await expect(result.items(db.scope({ tenant: 2 }).orders)).rejects.toThrow('already has a value');
      await expect(result.items(new Query().from('orders'))).rejects.toThrow('its own generated code');
      await expect(result.items({ sql: 'SELECT 1', binds: [] })).rejects.toThrow('its own generated code');
      for (const inner of [new Query().select('id').from('orders'), expr.from('orders').select('id')])
        await expect(acme.users.where('id').in(inner).items()).rejects.toThrow('cannot contain an untyped query');
      await expect(new Result(db).items(new Query().from(module.orders, 'o'))).rejects.toThrow('has rules');
    },
  );

  it('refuses a with() that would stand in for the table that holds it', async () => {
    const fake = shop.acme.select((e: Untyped) => ({ id: e.val(4), tenant_id: e.val(1) }));
    await expect(shop.acme.with('orders', fake).from('items').items()).rejects.toThrow('hides a table');
    await expect(
      shop.acme.with('orders', fake).update('items').set({ order_id: 4 }).allRows().execute(),
    ).rejects.toThrow('hides a table');
  });

  it('fills its column, and refuses another value or an expression', async () => {
    const { acme, admin } = shop;
    await acme.orders.create({ user_id: 1, code: 'd' });
    await acme.orders.createMany([
      { user_id: 1, code: 'e', tenant_id: 1 },
      { user_id: 1, code: 'f' },
    ]);
    await acme.orders.bulkInsert([
      { user_id: 1, code: 'g' },
      { user_id: 1, code: 'h', tenant_id: 1 },
    ]);
    await acme
      .insertInto('orders')
      .columns(['user_id', 'code'])
      .values([[1, 'i']])
      .execute();
    await acme.orders.upsert({ user_id: 1, code: 'j' }, { on: ['tenant_id', 'code'] });
    await acme
      .insertInto('orders')
      .from(acme.users.select(['id as user_id', 'email as code']))
      .execute();
    await acme.orders.save(await acme.orders.find(1));
    expect(await admin.orders.where({ 'id >': 4 }).pluck('tenant_id')).toEqual(Array(9).fill(1));
    const prepared = acme
      .insertInto('orders')
      .values({ user_id: 1, tenant_id: param('t') })
      .prepare();
    for (const call of [
      () => acme.orders.create({ user_id: 1, tenant_id: 2 }),
      () => acme.orders.create({ user_id: 1, tenant_id: null }),
      () => acme.orders.create({ user_id: 1, tenant_id: sql`1` }),
      () => acme.orders.bulkInsert([{ user_id: 1 }, { user_id: 1, tenant_id: 2 }]),
      () => acme.orders.patch(1, { tenant_id: 2 }),
      () =>
        acme
          .update('orders')
          .set((e: Untyped) => ({ tenant_id: e.add('tenant_id', 1) }))
          .allRows()
          .execute(),
      () =>
        acme
          .insertInto('orders')
          .values({ id: 1, user_id: 1 })
          .onConflict('id')
          .doUpdateSet({ tenant_id: 2 })
          .execute(),
      () =>
        acme
          .insertInto('orders')
          .from(acme.users.select(['id as user_id', 'id as tenant_id']))
          .execute(),
      () => prepared.execute({ t: 2 }),
    ])
      await expect(call()).rejects.toThrow('stores the scope "tenant"');
    expect(await admin.orders.count()).toBe(12);
  });

  it("changes no other tenant's row, and does not stand in for a forgotten condition", async () => {
    const { acme, admin } = shop;
    expect((await acme.update('orders').set({ total: 0 }).allRows().execute()).affectedRows).toBe(2);
    await expect(acme.orders.patch(4, { total: 0 })).rejects.toThrow('No row');
    await expect(acme.orders.patch(4, {})).rejects.toThrow('No row');
    expect(await acme.items.hardDelete().remove(5)).toBe(false);
    expect(await admin.orders.find(4)).toMatchObject({ total: 10 });
    await expect(acme.deleteFrom('orders').execute()).rejects.toThrow('no effective condition');
    await expect(acme.update('users').set({ name: undefined }).allRows().execute()).rejects.toThrow('sets no column');
  });

  about(engine, 'PostgreSQL').it('holds for a write inside with(), or refuses it', async () => {
    const { db, acme } = shop;
    const run = (write: Untyped) => acme.with('w', write.returning('id')).from('w').orderBy('id').pluck('id');
    expect(await run(db.deleteFrom('orders').allRows())).toEqual([1, 2]);
    expect(await acme.orders.onlyDeleted().count()).toBe(3);
    expect(await run(acme.insertInto('users').values({ email: 'new' }))).toHaveLength(1);
    await expect(run(acme.insertInto('orders').values({ user_id: 4 }))).rejects.toThrow(
      'cannot check the foreign keys',
    );
    await expect(run(db.scope({ tenant: 2 }).insertInto('users').values({ email: 'x' }))).rejects.toThrow(
      'another value',
    );
    const inner = db.with('w', db.deleteFrom('items').allRows().returning('id')).from('w');
    await expect(acme.raw(sql`${inner}`).items()).rejects.toThrow('cannot check a write inside');
  });

  it('takes a chain of unions of any length as one level', () => {
    let chain = shop.acme.plans.select('id');
    for (let count = 0; count < 300; count++) chain = chain.unionAll(shop.acme.plans.select('id'));
    expect(chain.toSql().split('UNION ALL')).toHaveLength(301);
  });
});

describeTenants(
  'a scope outside a test transaction',
  (shop, engine) => {
    it('is part of the key in the cache', async () => {
      const read = (tenant: number) =>
        shop.db.scope({ tenant }).users.include('orders').orderBy('id').cached({ ttl: 60_000 }).items();
      expect([ids(await read(1)), ids(await read(2)), ids(await read(1))]).toEqual([[1, 2], [4], [1, 2]]);
    });

    needs(engine, 'schemas').it('looks for parents in the schema of withSchema', async () => {
      const elsewhere = engine.name === 'postgres' ? undefined : await createTenants(engine);
      const name = elsewhere ? new URL(elsewhere.database.url).pathname.slice(1) : 'elsewhere';
      const there = shop.admin.withSchema(name);
      if (elsewhere) {
        await elsewhere.db.close();
        await there.update('orders').set({ tenant_id: 2, code: 'z' }).where({ id: 1 }).execute();
      } else {
        await shop.database.run('CREATE SCHEMA elsewhere');
        const bare = connect(shop.database.url);
        await createTables(bare.withSchema(name));
        await bare.close();
        await there.tenants.createMany([{ name: 'Acme' }, { name: 'Other' }]);
        await there.users.create({ tenant_id: 2, email: 'x' });
        await there.orders.create({ tenant_id: 2, user_id: 1 });
        await there.items.create({ order_id: 1 });
      }
      const acme = shop.acme.withSchema(name);
      expect(await acme.items.find(1)).toBeNull();
      expect(await shop.acme.from(shop.db.withSchema(name).items, 'i').where({ id: 1 }).count()).toBe(0);
      await expect(acme.items.create({ order_id: 1 })).rejects.toThrow('foreign key');
      expect(await shop.acme.items.find(1)).toMatchObject({ id: 1 });
    });
  },
  { shared: true },
);
