import { ForeignKeyViolationError, NotFoundError } from 'tablewright';
import { expect, it } from 'vitest';
import { checkOnSqlServer } from '../query/shop.js';
import { needs } from '../support/engines.js';
import { describeTenants, ids, OLD } from './tenants.js';

checkOnSqlServer();

describeTenants('a nested write under rules', (shop, engine) => {
  const everything = () =>
    Promise.all([
      ...['users', 'orders', 'items'].map((table) => shop.admin[table].withDeleted().orderBy('id').items()),
      shop.admin.documents.orderBy('id').items(),
    ]);

  needs(engine, 'transactions').it('fills in the scope and the filled columns at every level', async () => {
    const user = await shop.acme.users
      .include('documents_by_owner as documents', (documents) => documents.orderBy('title'))
      .include('orders', (orders) => orders.include('items'))
      .create({
        email: 'eve@a',
        boss: (boss) => boss.create({ email: 'fay@a' }),
        documents_by_owner: (documents) => documents.create([{ title: 'a' }, { title: 'b' }]),
        orders: (orders) => orders.create({ items: (items) => items.create([{ quantity: 3 }]).add(2) }),
      });
    const document = { tenant_id: 1, owner_id: user.id, id: expect.stringMatching(/^doc-/) };
    expect(user).toMatchObject({
      tenant_id: 1,
      documents: [document, document],
      orders: [{ tenant_id: 1, created_at: expect.any(Date), items: [{}, {}] }],
    });
    expect(user).not.toHaveProperty('password_hash');
    const item = await shop.acme.items.include('order').create({ order: (order) => order.create({ user_id: 1 }) });
    expect(item.order.tenant_id).toBe(1);
  });

  it('gives rows whose key is filled in their own parents, in one insert', async () => {
    const rows = [2, 1, 2].map((id, at) => ({ title: `${at}`, owner: (owner) => owner.set(id) }));
    const made = await shop.acme.documents.include('owner').createMany(rows);
    expect(made.map(({ title, owner }) => `${title} ${owner.id}`)).toEqual(['0 2', '1 1', '2 2']);
    expect(shop.statements.filter(({ sql }) => sql.startsWith('INSERT'))).toHaveLength(1);
  });

  needs(engine, 'transactions').it("takes another scope's rows and deleted rows for absent ones", async () => {
    const { acme, db } = shop;
    const before = await everything();
    const errorOf = (write: Promise<unknown>) => write.catch((error) => [error.constructor, error.message]);
    const writes = [
      (id: number) => acme.orders.patch(1, { total: 1, user: (user) => user.set(id) }),
      (id: number) => acme.users.patch(2, { name: 'x', orders: (orders) => orders.add([2, id]) }),
      (id: number) => acme.documents.create({ title: 'x', owner: (owner) => owner.add(id) }),
    ];
    for (const write of writes) {
      const absent = await errorOf(write(99));
      expect(absent[0]).toBe(ForeignKeyViolationError);
      expect([await errorOf(write(4)), await errorOf(write(3))]).toEqual([absent, absent]);
    }
    await expect(acme.orders.patch(1, { items: (items) => items.set([5]) })).rejects.toThrow(ForeignKeyViolationError);
    await expect(acme.orders.patch(4, { items: (items) => items.delete(5) })).rejects.toThrow(NotFoundError);
    await expect(acme.orders.patch(1, { items: (items) => items.patch(3, {}) })).rejects.toThrow(NotFoundError);
    await expect(acme.orders.patch(2, { user: (user) => user.patch({ name: 'x' }) })).rejects.toThrow(NotFoundError);
    await acme.orders.patch(1, { items: (items) => items.delete(5).remove(5) });
    const foreign = { email: 'x', orders: (orders) => orders.create({ tenant_id: 2 }) };
    await expect(acme.users.create(foreign)).rejects.toThrow(/stores the scope/);
    const pointing = { users: (users) => users.patch(1, { boss_id: 2 }).patch(2, { boss_id: 4 }) };
    await expect(acme.tenants.patch(1, pointing)).rejects.toThrow(ForeignKeyViolationError);
    await expect(acme.orders.patch(1, { items: (items) => items.remove(1) })).rejects.toThrow(ForeignKeyViolationError);
    await expect(db.orders.patch(1, { items: (items) => items.delete(1) })).rejects.toThrow(/scope/);
    expect(await everything()).toEqual(before);
  });

  it("keeps the scope's column when it unlinks a key that includes it", async () => {
    const { acme } = shop;
    const { id } = await acme.documents.create({ title: 'a', owner: (owner) => owner.set(1) });
    await acme.users.patch(2, { documents_by_owner: (documents) => documents.set([id]) });
    expect(await acme.documents.find(id)).toMatchObject({ tenant_id: 1, owner_id: 2 });
    await acme.users.patch(2, { documents_by_owner: (documents) => documents.set([]) });
    expect(await acme.documents.find(id)).toMatchObject({ tenant_id: 1, owner_id: null });
  });

  needs(engine, 'transactions').it('moves children to several new parents inside the scope', async () => {
    const made = await shop.acme.orders
      .include('items')
      .createMany([2, 1].map((id) => ({ user_id: 1, items: (items) => items.add(id) })));
    expect(made.map(({ items }) => ids(items))).toEqual([[2], [1]]);
  });

  it('marks the rows that it deletes, and touches only the rows that it changes', async () => {
    const { acme } = shop;
    await acme.users.patch(1, { orders: (orders) => orders.delete(1), users_by_boss: (reports) => reports.add(2) });
    expect(ids(await acme.orders.onlyDeleted().orderBy('id').items())).toEqual([1, 3]);
    const [ada, bob] = await acme.users.orderBy('id').pluck('updated_at');
    expect([ada, bob > OLD]).toEqual([OLD, true]);
    await acme.users.patch(2, { updated_at: OLD });
    await acme.users.patch(1, { users_by_boss: (reports) => reports.set([2]).add(2) });
    expect((await acme.users.find(2)).updated_at).toEqual(OLD);
    const hard = acme.users.hardDelete().patch(1, { orders: (orders) => orders.delete(1) });
    await expect(hard).rejects.toThrow(/does not apply to/);
  });

  needs(engine, 'transactions').it(
    'gives back a row that it has deleted or restored, with the live rows of its relations',
    async () => {
      const orders = shop.acme.orders.include('items').includeCount('items');
      expect(await orders.patch(1, { deleted_at: OLD })).toMatchObject({ id: 1, items: [{ id: 1 }], items_count: 1 });
      await expect(orders.patch(1, { items: (items) => items.create({}) })).rejects.toThrow(NotFoundError);
      const changes = { total: 5, items: (items) => items.create({}), user: (user) => user.patch({ name: 'A' }) };
      expect(await orders.withDeleted().patch(1, changes)).toMatchObject({ total: 5, items_count: 2 });
      expect(await orders.restore(1)).toMatchObject({ deleted_at: null, items_count: 2 });
      expect(await shop.acme.users.select('password_hash').restore(3)).toEqual({ password_hash: 'secret-3' });
      expect(await orders.create({ user_id: 1, deleted_at: OLD })).toMatchObject({ items: [] });
    },
  );

  needs(engine, 'transactions').it(
    'shows each row to beforeWrite with its keys, and all to afterWrite at the end',
    async () => {
      const before: unknown[] = [];
      const after: unknown[] = [];
      const hooked = shop.acme.use({
        beforeWrite: {
          '*': ({ table, action, values }) => {
            before.push([table, action, values]);
            return values.quantity ? { ...values, quantity: values.quantity * 10 } : values;
          },
        },
        afterWrite: {
          '*': async ({ table, action, rows, tx }) => after.push([table, action, rows.length, await tx.items.count()]),
        },
      });
      const order = await hooked.orders
        .include('items', (items) => items.orderBy('id'))
        .create({
          user: (user) => user.set(2),
          items: (items) =>
            items
              .create([{ quantity: 1 }, { quantity: 2 }])
              .add([1, 2])
              .patch(1, { quantity: 3 })
              .patch(2, { quantity: 4 }),
        });
      expect(order.items.map(({ quantity }) => quantity)).toEqual([30, 40, 10, 20]);
      expect(before).toEqual([
        ['orders', 'insert', { user_id: 2 }],
        ['items', 'insert', { quantity: 1, order_id: order.id }],
        ['items', 'insert', { quantity: 2, order_id: order.id }],
        ['items', 'update', { order_id: order.id }],
        ['items', 'update', { quantity: 3 }],
        ['items', 'update', { quantity: 4 }],
      ]);
      expect(after).toEqual([
        ['orders', 'insert', 1, 5],
        ['items', 'insert', 2, 5],
        ['items', 'update', 4, 5],
      ]);
    },
  );

  needs(engine, 'transactions').it('leaves nothing behind when a hook throws', async () => {
    const before = await everything();
    const stop = () => {
      throw new Error('stop');
    };
    for (const hooks of [{ beforeWrite: { items: stop } }, { afterWrite: { items: stop } }]) {
      const write = shop.acme.use(hooks).orders.patch(1, { total: 1, items: (items) => items.delete(1) });
      await expect(write).rejects.toThrow('stop');
    }
    expect(await everything()).toEqual(before);
  });
});
