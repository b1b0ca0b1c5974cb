import { NotFoundError, param } from 'tablewright';
import { expect, it } from 'vitest';
import { checkOnSqlServer, type Untyped } from '../query/shop.js';
import { describeTenants, ids, OLD } from './tenants.js';

checkOnSqlServer();

describeTenants('a soft delete', (shop) => {
  it('marks the row, which restore brings back', async () => {
    for (const [table, mark, live] of [
      ['orders', 'deleted_at', null],
      ['items', 'gone', false],
    ] as const) {
      const rows = shop.acme[table];
      expect([await rows.remove(1), await rows.remove(1), await rows.find(1)]).toEqual([true, false, null]);
      expect((await rows.withDeleted().find(1))[mark]).toEqual(live === null ? expect.any(Date) : true);
      expect(ids(await rows.onlyDeleted().orderBy('id').items())).toEqual([1, 3]);
      await expect(rows.patch(1, {})).rejects.toThrow(NotFoundError);
      expect(await rows.withDeleted().patch(1, {})).toMatchObject({ id: 1 });
      expect(await rows.restore(1)).toMatchObject({ id: 1, [mark]: live });
      await expect(rows.restore(1)).rejects.toThrow(NotFoundError);
      expect(await rows.find(1)).toMatchObject({ id: 1 });
    }
  });

  it('cascades to nothing, and keeps an earlier mark', async () => {
    const { acme } = shop;
    const marked = await acme
      .deleteFrom('orders')
      .withDeleted()
      .joinRelated('user')
      .where({ 'user.id': 1 })
      .returning()
      .items();
    expect(marked).toMatchObject([{ id: 1, deleted_at: expect.any(Date) }]);
    expect(await acme.orders.withDeleted().where({ id: 3 }).value('deleted_at')).toEqual(OLD);
    expect(await acme.items.count()).toBe(3);
    await expect(acme.orders.onlyDeleted().remove(3)).rejects.toThrow('add hardDelete()');
  });

  it('really deletes after hardDelete(), also a row that is marked', async () => {
    const { acme, admin } = shop;
    expect((await acme.deleteFrom('items').onlyDeleted().hardDelete().allRows().execute()).affectedRows).toBe(1);
    await acme.items.remove(1);
    expect([await acme.items.hardDelete().remove(1), await acme.items.hard_delete().remove(2)]).toEqual([true, true]);
    await acme.deleteFrom('items').hard_delete().allRows().execute();
    expect(await admin.items.withDeleted().pluck('id')).toEqual([5]);
  });

  it('gives null for a deleted parent, unless the include says withDeleted()', async () => {
    const { acme } = shop;
    expect((await acme.orders.include('user').find(2)).user).toBeNull();
    expect((await acme.orders.include('user', (user: Untyped) => user.withDeleted()).find(2)).user.id).toBe(3);
    expect((await acme.orders.withDeleted().include('user').find(2)).user).toBeNull();
    expect(await acme.users.includeCount('orders').include('orders').find(1)).toMatchObject({
      orders_count: 1,
      orders: [{ id: 1 }],
    });
  });

  it('shows the rows of just the table that withDeleted() names', async () => {
    const joined = shop.acme.from('orders', 'o').joinRelated('user', 'u').orderBy('o.id');
    expect(await joined.pluck('id')).toEqual([1]);
    expect(await joined.withDeleted().pluck('id')).toEqual([1, 3]);
    expect(await joined.withDeleted('u').pluck('id')).toEqual([1, 2]);
    expect(await joined.withDeleted('u').withDeleted('o').pluck('id')).toEqual([1, 2, 3]);
    expect(() => joined.withDeleted('x')).toThrow('x is not a table');
    expect(() => shop.acme.plans.withDeleted()).toThrow('softDelete');
    expect(() => joined.whereGroup((q: Untyped) => q.withDeleted())).toThrow('only add conditions');
    await expect(shop.acme.plans.restore(1)).rejects.toThrow('softDelete');
  });
});

describeTenants('a filled column', (shop) => {
  const isFresh = (time: Date) => Math.abs(Date.now() - +time) < 60_000;

  it('gets its value from every way to insert, unless one is given', async () => {
    const { acme } = shop;
    await acme.documents.create({ title: 'a' });
    await acme.documents.createMany([{ title: 'b' }, { title: 'c', id: 'mine' }]);
    await acme.documents.bulkInsert([{ title: 'd' }, { title: 'e' }]);
    await acme.documents.upsertMany([{ title: 'f' }, { title: 'g' }]);
    await acme
      .insertInto('documents')
      .values({ title: param('title') })
      .prepare()
      .executeMany([{ title: 'h' }, { title: 'i' }]);
    const found = await acme.documents.orderBy('title').pluck('id');
    expect(found.map((id: string) => id.replace(/\d+/, ''))).toEqual([
      'doc-',
      'doc-',
      'mine',
      ...Array(6).fill('doc-'),
    ]);
    const fromQuery = acme.insertInto('documents').from(acme.users.select('email as title'));
    await expect(fromQuery.execute()).rejects.toThrow('filled by a function');
    await acme.insertInto('orders').from(acme.users.select('id as user_id')).execute();
    await acme.orders.bulkInsert([{ user_id: 1 }]);
    expect((await acme.orders.where({ 'id >': 4 }).pluck('created_at')).map(isFresh)).toEqual([true, true, true]);
  });

  const changes: Record<string, (db: Untyped) => Promise<unknown>> = {
    patch: (db) => db.users.patch(2, { name: 'x' }),
    save: async (db) => await db.users.save(await db.users.find(2)),
    update: (db) => db.update('users').set({ name: 'x' }).where({ id: 2 }).execute(),
    upsert: (db) => db.users.upsert({ email: 'bob@a', name: 'x' }, { on: ['email'] }),
    doUpdateSet: (db) =>
      db.insertInto('users').values({ email: 'bob@a' }).onConflict('email').doUpdateSet({ name: 'x' }).execute(),
    remove: (db) => db.users.remove(2),
  };

  it.each(Object.keys(changes))('is written again by %s', async (name) => {
    await changes[name]?.(shop.acme);
    expect((await shop.acme.users.withDeleted().orderBy('id').pluck('updated_at')).map(isFresh)).toEqual([
      false,
      true,
      false,
    ]);
  });

  it('keeps a value that is given, and is left alone where nothing changes', async () => {
    const { users, orders } = shop.acme;
    const written = [
      await users.patch(1, { name: 'x', updated_at: OLD }),
      await users.save({ id: 1, name: 'y', updated_at: OLD }, ['name', 'updated_at']),
      await users.patch(1, {}),
      await users.upsert({ email: 'ada@a' }, { on: ['email'] }),
      await users.upsert({ email: 'ada@a', updated_at: OLD }, { on: ['email'] }),
    ];
    expect(written.map((user) => user.updated_at)).toEqual(Array(5).fill(OLD));
    await orders.patch(1, { created_at: OLD });
    expect(await orders.upsert({ id: 1, user_id: 2 })).toMatchObject({ user_id: 2, created_at: OLD });
  });
});

describeTenants('a hidden column', (shop) => {
  it('is in no whole row', async () => {
    const { acme } = shop;
    const found = [
      await acme.users.find(1),
      await acme.users.plain().items(),
      await acme.orders.joinRelated('user').select('user.*').items(),
      await acme.orders.include('user').items(),
      await acme.from(acme.users, 'u').items(),
      await acme.with('u', acme.users).from('u').items(),
      await acme.users.union(acme.users).items(),
      await acme.users.addSelect('email as address').paginate({ size: 1 }),
      await acme.users.create({ email: 'x', password_hash: 'secret' }),
      await acme.users.patch(1, { password_hash: 'secret' }),
      await acme.update('users').set({ name: 'x' }).where({ id: 1 }).returning().items(),
      await acme.deleteFrom('users').where({ id: 1 }).returning().items(),
    ];
    for (const rows of found) {
      expect(JSON.stringify(rows)).toContain('"boss_id":null');
      expect(JSON.stringify(rows)).not.toMatch(/secret|password/);
    }
  });

  it('can be named, and is kept by save', async () => {
    const users = shop.acme.users.where({ id: 1 });
    await shop.acme.users.save(await users.first());
    expect(await users.value('password_hash')).toBe('secret-1');
    expect(await users.select('password_hash').items()).toEqual([{ password_hash: 'secret-1' }]);
    expect(await users.addSelect('password_hash').first()).toMatchObject({ email: 'ada@a', password_hash: 'secret-1' });
  });

  it('cannot be found out through a condition object or a cursor', async () => {
    const { users } = shop.acme;
    expect(await users.where({ password_hash: 'secret-2' }).pluck('id')).toEqual([2]);
    for (const condition of [
      { 'password_hash LIKE': 's%' },
      { $or: [{ 'users.password_hash >': 's' }] },
      { $not: { 'password_hash !=': 's' } },
    ])
      expect(() => users.where(condition)).toThrow('only equality');
    expect(await users.where('password_hash').like('s%').count()).toBe(2);
    for (const order of ['password_hash', (e: Untyped) => e.lower('password_hash')])
      await expect(users.orderBy(order).cursorPaginate({ size: 1 })).rejects.toThrow('a cursor would reveal it');
  });
});
