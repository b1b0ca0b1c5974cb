import { InvalidQueryError, param, Query, skip, values } from 'tablewright';
import { CreateEntity, DeleteEntity, QueryRepository, ReturnEntities, ReturnEntity } from 'tablewright/repository';
import { expect, it, onTestFinished } from 'vitest';
import { connect } from '../support/connect.js';
import { checkOnSqlServer, describeShop } from './shop.js';

checkOnSqlServer();

const attempt = async (work: () => unknown) => await work();

describeShop('a key of a written row', (shop) => {
  const user = { name: 'Eve', email: 'eve@x' };
  const spellings = ['users.team_id', '"team_id"', 'users."team_id"'];
  const calls = {
    create: (db, row) => db.users.create({ ...user, ...row }),
    createMany: (db, row) =>
      db.users.createMany([
        { name: 'Ann', email: 'ann@x', team_id: 1 },
        { ...user, ...row },
      ]),
    bulkInsert: (db, row) => db.users.bulkInsert([{ ...user, ...row }]),
    upsert: (db, row) => db.users.upsert({ ...user, ...row }, { on: ['email'] }),
    values: (db, row) =>
      db
        .insertInto('users')
        .values({ ...user, ...row })
        .execute(),
    doUpdateSet: (db, row) =>
      db
        .insertInto('users')
        .values({ ...user, email: 'bob@x' })
        .onConflict('email')
        .doUpdateSet(row)
        .execute(),
    patch: (db, row) => db.users.patch(2, row),
    set: (db, row) => db.update('users').set(row).where({ id: 2 }).execute(),
  };

  it.for(Object.keys(calls))('is exactly a property in %s', async (name) => {
    const before = await shop.db.users.orderBy('id').items();
    for (const key of spellings) {
      for (const row of [{ [key]: 2 }, { team_id: 1, [key]: 2 }]) {
        const error = await attempt(() => calls[name](shop.db, row)).catch((error) => error);
        expect(error).toBeInstanceOf(InvalidQueryError);
        expect(error.message).toMatch(/Use "team_id"|set twice/);
      }
    }
    expect(await shop.db.users.orderBy('id').items()).toEqual(before);
  });

  it('may name its table in a joined update, once', async () => {
    const update = (changes) =>
      shop.db.update('users').set(changes).joinRelated('team').where({ 'team.name': 'Sales' }).execute();
    expect((await update({ 'users.age': 50 })).affectedRows).toBe(2);
    await expect(attempt(() => update({ age: 1, 'users.age': 2 }))).rejects.toThrow(/users.age is set twice/);
    expect(await shop.db.users.where({ team_id: 2 }).pluck('age')).toEqual([50, 50]);
  });
});

describeShop(
  'a key of an untyped row',
  (shop, engine) => {
    it('has its spellings, but names each column once', async () => {
      const db = connect(shop.database.url);
      onTestFinished(() => db.close());
      await db.update('users').set({ 'users.age': 50 }).where({ id: 1 }).execute();
      const twice = ['users.age', ...(/sqlite|mysql|mariadb/.test(engine.name) ? ['AGE'] : [])];
      for (const row of twice.map((key) => ({ name: 'Eve', email: 'eve@x', age: 1, [key]: 2 }))) {
        await expect(attempt(() => db.update('users').set(row).where({ id: 1 }).execute())).rejects.toThrow(/twice/);
        await expect(attempt(() => db.insertInto('users').values(row).execute())).rejects.toThrow(/twice/);
        await expect(db.from('users').bulkInsert([row])).rejects.toThrow(/twice/);
      }
      expect([await shop.db.users.count(), (await shop.db.users.find(1)).age]).toEqual([5, 50]);
    });
  },
  { shared: true },
);

describeShop('a where() that where() is empty', (shop) => {
  const empty = [
    (q) => q.where({ id: skip }),
    (q) => q.where({}),
    (q) => q.where('id', skip),
    (q) => q.where('id').notIn([]),
    (q) => q.whereNot({ id: skip }),
    (q) => q.where((e) => e.and({ id: skip })),
    (q) => q.whereGroup((group) => group.where({ id: skip })),
  ];
  const update = () => shop.db.update('orders').set({ total: 0 });
  const remove = () => shop.db.deleteFrom('orders');

  it('needs allRows(), whatever else narrows the write', async () => {
    for (const start of [update, remove]) {
      for (const narrowed of [start().restrict({ user_id: 3 }), start().joinRelated('user')]) {
        for (const where of empty)
          await expect(where(narrowed).execute()).rejects.toThrow(/where\(\) is empty.*allRows/);
        await expect(narrowed.where('id').notIn(param('ids')).prepare().execute({ ids: [] })).rejects.toThrow(
          /allRows/,
        );
      }
    }
    expect(await shop.db.orders.where({ 'total >': 0 }).count()).toBe(6);
  });

  it('is not the same as none, or as one of several', async () => {
    const mine = update().restrict({ user_id: 3 });
    const counts = [
      mine,
      mine.where({ id: skip }).allRows(),
      mine.where({ id: skip }).clearWhere(),
      mine.where({ id: 1 }).where({ id: skip }),
    ];
    for (const [at, query] of counts.entries()) expect((await query.execute()).affectedRows).toBe(at < 3 ? 3 : 1);
    expect((await shop.db.orders.where({ user_id: skip }).patch(6, { total: 1 })).total).toBe('1.00');
  });
});

describeShop('an assignment', (shop) => {
  it('reads the other rows of its table as they were before the statement', async () => {
    const sum = (e) =>
      e
        .from('posts', 'other')
        .where((e) => e.col('user_id').equals(e.col('posts.user_id')))
        .select((e) => ({ sum: e.sum('score') }));
    await shop.db
      .update('posts')
      .set((e) => ({ score: sum(e) }))
      .where({ user_id: 1 })
      .execute();
    expect(await shop.db.posts.where({ user_id: 1 }).pluck('score')).toEqual(Array(4).fill(3.75));
  });
});

describeShop('a table of values', (shop) => {
  const joined = (rows) => shop.db.update('users').innerJoin(values(rows), 'v').on('v.id', 'users.id');

  it('may have a column of nothing but nulls', async () => {
    const rows = [1, 2].map((id) => ({ id, at: null, age: null, doc: null, role: null }));
    const changes = (e) => ({
      seen_at: e.col('v.at'),
      settings: e.col('v.doc'),
      age: e.coalesce('v.age', 'users.age'),
      role: e.coalesce('v.role', 'users.role'),
    });
    expect(
      (
        await joined(rows)
          .set(changes)
          .where((e) => e.col('v.at').isDistinctFrom(e.col('seen_at')))
          .execute()
      ).affectedRows,
    ).toBe(2);
    expect(await shop.db.users.find(2)).toMatchObject({ seen_at: null, settings: null, age: 29, role: 'admin' });
    await shop.db
      .insertInto('profiles')
      .from(shop.db.from(values([{ user_id: 2, born_on: null }]), 'v').select('user_id', 'born_on'))
      .execute();
    expect(await shop.db.profiles.findBy({ user_id: 2 })).toMatchObject({ born_on: null });
    expect(await shop.db.from(values(rows), 'v').orderBy('at').orderBy('id').select('id', 'at').items()).toEqual(
      [1, 2].map((id) => ({ id, at: null })),
    );
  });

  it('has such a column also behind a subquery or with()', async () => {
    const nulls = shop.db.from(values([{ id: 1, at: null }]), 'w');
    expect(await shop.db.users.where('age').in(nulls.select('at')).count()).toBe(0);
    await shop.db
      .with('v', nulls)
      .update('users')
      .innerJoin('v')
      .on('v.id', 'users.id')
      .set((e) => ({ seen_at: e.col('v.at') }))
      .execute();
    expect((await shop.db.users.find(1)).seen_at).toBe(null);
    const both = nulls.select('at').unionAll(shop.db.users.where({ id: 2 }).select('age as at'));
    expect(await shop.db.from(both, 'b').where({ 'at >': 0 }).pluck('at')).toEqual([29]);
  });

  it('may be empty', async () => {
    expect(
      (
        await joined([])
          .set((e) => ({ seen_at: e.col('v.at'), age: e.add('v.age', 1) }))
          .execute()
      ).affectedRows,
    ).toBe(0);
    expect(await shop.db.from(values([]), 'v').items()).toEqual([]);
    expect(await shop.db.from(values([]), 'v').orderBy('v.n').select('v.n').count()).toBe(0);
    const left = shop.db.teams.leftJoin(values([]), 'v').using('id').where({ id: 1 });
    expect(await left.select('name', 'v.rank').items()).toEqual([{ name: 'Workshop', rank: null }]);
  });
});

describeShop('a mutator that names its table', (shop) => {
  const naming = (Base) => [
    class extends Base {
      table = 'teams';
    },
    class extends Base {
      static table = 'teams';
    },
  ];

  it('reads and writes no other', async () => {
    for (const [Base, argument] of [
      [ReturnEntity, 1],
      [ReturnEntities, 1],
      [DeleteEntity, 1],
      [CreateEntity, { name: 'x' }],
    ]) {
      for (const Named of naming(Base)) {
        expect(() => new QueryRepository(shop.db.tags).mutate(new Named(argument))).toThrow(
          /for the table "teams", and the query is on "tags"/,
        );
      }
    }
  });

  it('takes a query on that table, or on none', async () => {
    for (const Named of naming(ReturnEntity)) {
      expect(await new QueryRepository(shop.db.teams).mutate(new Named(2)).first()).toMatchObject({ name: 'Sales' });
      expect(new Query().mutate(new Named(2)).toSql()).toMatch(/FROM .teams. WHERE/);
    }
  });
});
