import { param, Query, Result, sql } from 'tablewright';
import { expect, it } from 'vitest';
import { checkOnSqlServer, connected, type Untyped } from '../query/shop.js';
import { covers } from '../support/capabilities.js';
import { connect } from '../support/connect.js';
import { about, needs } from '../support/engines.js';
import { all, describeTenants } from './tenants.js';

checkOnSqlServer();

const shouting = {
  beforeWrite: { plans: ({ values }: Untyped) => ({ ...values, name: values.name?.toUpperCase() }) },
};

/** A db whose `afterWrite` notes each call as text. */
function noting(db: Untyped): [Untyped, string[]] {
  const seen: string[] = [];
  const note = ({ table, action, rows }: Untyped) =>
    seen.push(`${action} ${table} ${rows.map((row: Untyped) => row.name ?? row.email ?? row.id).sort()}`);
  return [db.use({ afterWrite: { '*': note } }), seen];
}

describeTenants('beforeWrite', (shop, engine) => {
  needs(engine, 'transactions').it('sees the rows of every way to write', async () => {
    const db = shop.db.use(shouting);
    const given = { name: 'a' };
    const [first, second, third] = [
      await db.plans.create(given),
      ...(await db.plans.createMany([{ name: 'b' }, { name: 'c' }])),
    ];
    await db.plans.upsert({ name: 'a' }, { on: ['name'] });
    await db.plans.upsertMany([{ name: 'd' }], { on: ['name'] });
    await db.plans.bulkInsert([{ name: 'e' }]);
    await db
      .insertInto('plans')
      .values({ name: param('name') })
      .prepare()
      .execute({ name: 'f' });
    await db
      .insertInto('plans')
      .columns(['name'])
      .values([['g']])
      .returning()
      .items();
    await db.plans.patch(first.id, { name: 'h' });
    await db.plans.save({ id: second.id, name: 'i' });
    await db.update('plans').set({ name: 'j' }).where({ id: third.id }).execute();
    await db.insertInto('plans').values({ name: 'd' }).onConflict('name').doUpdateSet({ name: 'k' }).execute();
    await new Result(db).execute(shop.db.insertInto('plans').values({ name: 'l' }));
    await db.transaction((tx: Untyped) => tx.plans.create({ name: 'm' }));
    await shop.db.plans.create({ name: 'z' });
    expect((await shop.db.plans.pluck('name')).sort().join('')).toBe('EFGHIJKLMz');
    expect(given).toEqual({ name: 'a' });
  });

  it('is told the action, and may add to a soft delete', async () => {
    const actions: string[] = [];
    const db = shop.acme.use({
      beforeWrite: {
        '*': ({ table, action, values }: Untyped) => {
          actions.push(`${action} ${table}`);
          return values;
        },
        users: ({ action, values }: Untyped) => ({ ...values, name: action }),
      },
    });
    const user = await db.users.create((e: Untyped) => ({ email: e.lower(e.val('X')) }));
    expect(user).toMatchObject({ email: 'x', name: 'insert' });
    expect(await db.users.upsert({ email: 'x' }, { on: ['email'] })).toMatchObject({ name: 'upsert' });
    await db.users.remove(user.id);
    expect(await db.users.onlyDeleted().find(user.id)).toMatchObject({ name: 'delete' });
    expect(await db.users.hardDelete().remove(user.id)).toBe(true);
    expect(actions).toEqual(['insert users', 'upsert users', 'delete users', 'delete users']);
  });

  it('holds for the update of an upsert that lists its columns', async () => {
    const db = shop.acme.use({
      beforeWrite: {
        users: ({ action, values: { password_hash: _, ...rest } }: Untyped) =>
          action === 'update' ? { ...rest, boss_id: 2 } : rest,
      },
    });
    const row = (email: string) => ({ email, name: 'x', password_hash: 'new' });
    await db
      .insertInto('users')
      .values(row('ada@a'))
      .onConflict('email')
      .doUpdateSet(['name', 'password_hash'])
      .execute();
    await db.users.upsert(row('bob@a'), { on: ['email'], update: ['name', 'password_hash'] });
    expect(await db.users.select(['name', 'password_hash', 'boss_id']).orderBy('id').items()).toEqual([
      { name: 'x', password_hash: 'secret-1', boss_id: 2 },
      { name: 'x', password_hash: 'secret-2', boss_id: 2 },
    ]);
  });

  it('comes before the scopes are checked, and stands in for nothing that was forgotten', async () => {
    const db = shop.acme.use({ beforeWrite: { users: ({ values }: Untyped) => ({ ...values, tenant_id: 2 }) } });
    await expect(db.users.create({ email: 'x' })).rejects.toThrow('stores the scope');
    await expect(db.update('users').set({ name: undefined }).allRows().execute()).rejects.toThrow('sets no column');
  });

  it('refuses a write that it cannot see, and a result that is no row', async () => {
    const db = shop.acme.use(shouting);
    await expect(db.insertInto('plans').from(db.tenants.select('name')).execute()).rejects.toThrow(
      'beforeWrite hook of "plans"',
    );
    await expect(
      new Result(shop.db.use(shouting)).execute(new Query().insertInto('plans').values({ name: 'a' })),
    ).rejects.toThrow('untyped write');
    for (const hook of [() => undefined, async ({ values }: Untyped) => values, () => []])
      await expect(shop.db.use({ beforeWrite: { plans: hook } }).plans.create({ name: 'a' })).rejects.toThrow(
        'must return the values',
      );
    expect(await db.plans.count()).toBe(0);
  });

  about(engine, 'PostgreSQL').it('refuses a write inside with()', async () => {
    const db = shop.db.use(shouting);
    const added = (from: Untyped) => from.insertInto('plans').values({ name: 'a' }).returning('name');
    await expect(db.with('added', added(shop.db)).from('added').items()).rejects.toThrow('cannot run the hooks');
    expect(() => shop.db.with('added', added(db))).toThrow('cannot run the hooks');
  });

  it('is refused by use() if it would never run', () => {
    const { db } = shop;
    expect(() => db.use({ beforewrite: {} })).toThrow('Did you mean "beforeWrite"');
    expect(() => db.use({ afterWrite: { user: () => 1 } })).toThrow('Did you mean "users"');
    expect(() => db.use({ afterWrite: () => 1 })).toThrow('by table');
    expect(() => db.use({ around: {} })).toThrow('takes a callback');
    expect(() => db.use()).toThrow('use() takes');
  });
});

describeTenants('afterWrite', (shop, engine) => {
  needs(engine, 'transactions').it('runs once for each call, with its rows', async () => {
    const [db, seen] = noting(shop.acme);
    const [first] = await db.plans.createMany([{ name: 'a' }, { name: 'b' }]);
    const { insertId } = await db.insertInto('plans').values({ name: 'c' }).execute();
    expect(await db.plans.find(insertId)).toMatchObject({ name: 'c' });
    await db
      .insertInto('plans')
      .values({ name: param('name') })
      .prepare()
      .executeMany([{ name: 'd' }, { name: 'e' }]);
    await db.plans.bulkInsert([{ name: 'f' }, { name: 'g' }]);
    await db.plans.patch(first.id, { name: 'h' });
    expect(
      await db.update('plans').set({ name: 'i' }).where({ name: 'b' }).returning('name as called').items(),
    ).toEqual([{ called: 'i' }]);
    expect(await db.deleteFrom('plans').where({ 'name <': 'e' }).execute()).toEqual({
      affectedRows: 2,
      insertId: null,
    });
    await db.users.remove(1);
    await db.users.restore(1);
    await db.users.remove(4);
    await db.plans.patch(first.id, {});
    expect(seen).toEqual([
      'insert plans a,b',
      'insert plans c',
      'insert plans d,e',
      'insert plans f,g',
      'update plans h',
      'update plans i',
      'delete plans c,d',
      'delete users ada@a',
      'update users ada@a',
    ]);
  });

  needs(engine, 'transactions').it("tells an upsert's two apart where the engine can", async () => {
    const [db, seen] = noting(shop.acme);
    const rows = await db.users.upsertMany([{ email: 'ada@a' }, { email: 'new', boss_id: 1 }], { on: ['email'] });
    expect(rows.map(Object.keys)).toEqual(Array(2).fill(Object.keys(await db.users.find(1))));
    expect(seen).toEqual(
      covers(engine, 'PostgreSQL') ? ['update users ada@a', 'insert users new'] : ['upsert users ada@a,new'],
    );
  });

  needs(engine, 'transactions').it(
    'is given entities without their hidden columns, and a tx with the scope and without the hook',
    async () => {
      const seen: unknown[] = [];
      const db = shop.db
        .use({
          afterWrite: {
            async '*'({ table, rows, tx }: Untyped) {
              seen.push(rows[0] instanceof shop.module.User, 'password_hash' in rows[0], await tx.users.count());
              await tx.audit.create({ what: table });
            },
          },
        })
        .scope({ tenant: 1 });
      await db.update('users').set({ name: 'x' }).where({ id: 1 }).returning('password_hash').items();
      expect(seen).toEqual([true, false, 2]);
      expect(await db.audit.pluck('what')).toEqual(['users']);
    },
  );

  needs(engine, 'transactions').it("runs another use()'s hooks for what it writes, and ends", async () => {
    const writing = (what: string) => ({
      afterWrite: { '*': ({ table, tx }: Untyped) => tx.audit.create({ what: `${what} ${table}` }) },
    });
    await shop.db.use(writing('a')).use(writing('b')).plans.create({ name: 'x' });
    expect(await shop.db.audit.orderBy('id').pluck('what')).toEqual(['a plans', 'b audit', 'b plans', 'a audit']);
  });

  needs(engine, 'transactions').it('gets the rows of an insert from a query, or refuses it', async () => {
    const [db, seen] = noting(shop.acme);
    const insert = db.insertInto('plans').from(db.tenants.select('name')).execute();
    if (covers(engine, 'MySQL'))
      await expect(insert).rejects.toThrow('The afterWrite hook of "plans" needs the written rows');
    else await insert;
    expect(seen).toEqual((await db.plans.pluck('name')).map((name: string) => `insert plans ${name}`));
  });
});

describeTenants(
  'hooks outside a test transaction',
  (shop, engine) => {
    needs(engine, 'transactions').it('undo the write and their own if afterWrite throws', async () => {
      const db = shop.acme.use({
        afterWrite: {
          async '*'({ tx }: Untyped) {
            await tx.audit.create({ what: 'on tx' });
            await shop.db.audit.create({ what: 'on db' });
            throw new Error('No');
          },
        },
      });
      for (const call of [
        () => db.plans.create({ name: 'a' }),
        () => db.plans.bulkInsert([{ name: 'a' }]),
        () => db.users.remove(1),
      ])
        await expect(call()).rejects.toThrow('No');
      await db.transaction(async (tx: Untyped) => {
        await expect(tx.plans.create({ name: 'a' })).rejects.toThrow('No');
      });
      expect([await db.plans.count(), await db.audit.count(), await db.users.count()]).toEqual([0, 0, 2]);
    });

    needs(engine, 'transactions').it(
      'run afterWrite for each batch of a bulkInsert, and for calls that run side by side',
      async () => {
        const sizes: number[] = [];
        const db = shop.db.use({ afterWrite: { audit: ({ rows }: Untyped) => sizes.push(rows.length) } });
        expect(await db.audit.bulkInsert(Array(5001).fill({ what: 'x' }))).toBe(5001);
        await db.transaction(async (tx: Untyped) => {
          for (const what of 'abc') void tx.audit.create({ what });
        });
        expect([sizes, await db.audit.count()]).toEqual([[5000, 1, 1, 1, 1], 5004]);
        await shop.db.deleteFrom('audit').allRows().execute();
      },
    );

    needs(engine, 'transactions').it('wrap each statement, the first use() outermost', async () => {
      const seen: string[] = [];
      const wrapping = (name: string) => ({
        async around({ kind }: Untyped, next: Untyped) {
          seen.push(`${name} ${kind}`);
          await next().finally(() => seen.push(`/${name}`));
        },
      });
      await shop.acme.use(wrapping('a')).use(wrapping('b')).users.find(1);
      expect(seen.splice(0)).toEqual(['a read', 'b read', '/b', '/a']);
      const texts: string[] = [];
      const db = shop.acme.use({ around: (statement: Untyped, next: Untyped) => texts.push(statement.sql) && next() });
      shop.statements.length = 0;
      await db.users.include('orders').paginate({ size: 1 });
      await db.orders.upsert({ id: 1, user_id: 1 });
      await db.raw(sql`SELECT 1 AS one`).items();
      await db.transaction((tx: Untyped) => tx.users.count());
      await all(db.users.stream());
      await db.ping();
      expect(texts).toEqual(shop.statements.map((statement) => statement.sql));
    });

    needs(engine, 'transactions').it("let around use db in the middle of a write's own transaction", async () => {
      const db = shop.acme.use({ around: (_: unknown, next: Untyped) => next().then(() => shop.db.ping()) });
      const write = () => db.users.upsertMany([{ email: 'ada@a' }, { email: 'bob@a' }], { on: ['email'] });
      expect([...(await write()), ...(await db.transaction(write))]).toHaveLength(4);
    });

    it('let around change neither a statement nor its outcome', async () => {
      const using = (around: Untyped) => shop.acme.use({ around });
      const meddling = using(async (statement: Untyped, next: Untyped) => {
        expect(() => statement.binds.push(2)).toThrow(TypeError);
        expect(() => Object.assign(statement, { sql: '' })).toThrow(TypeError);
        await Promise.all([next(), next()]).catch(() => undefined);
        return [];
      });
      shop.statements.length = 0;
      expect([await meddling.users.count(), shop.statements.length]).toEqual([2, 1]);
      await expect(meddling.raw('SELECT 1 FROM nowhere').items()).rejects.toThrow('nowhere');
      await expect(using(() => 1).plans.create({ name: 'a' })).rejects.toThrow('did not call next()');
      expect(await shop.db.plans.count()).toBe(0);
    });

    needs(engine, 'transactions').it('work without generated code, as far as the engine returns rows', async () => {
      const bare = connect(shop.database.url);
      const [db, seen] = noting(bare.use(shouting));
      const insert = db.insertInto('plans').values({ name: 'a' }).execute();
      if (covers(engine, 'MySQL')) await expect(insert).rejects.toThrow('needs the written rows');
      else expect([(await insert).affectedRows, seen]).toEqual([1, ['insert plans A']]);
      await bare.deleteFrom('plans').allRows().execute();
      await bare.close();
    });

    about(engine, 'PostgreSQL', 'transactions').it('call an upsert in a partitioned table an upsert', async () => {
      const parts = await connected(
        await engine.createDatabase(
          'CREATE TABLE t (id int PRIMARY KEY) PARTITION BY HASH (id); CREATE TABLE t0 PARTITION OF t FOR VALUES WITH (MODULUS 1, REMAINDER 0);',
        ),
      );
      const [db, seen] = noting(parts.db);
      await db.t.upsert({ id: 1 });
      await db.close();
      expect(seen).toEqual(['upsert t 1']);
    });
  },
  { shared: true },
);
