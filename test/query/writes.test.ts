import { InvalidQueryError, NotFoundError, skip, UniqueViolationError, UnsupportedFeatureError } from 'tablewright';
import {
  CreateEntity,
  DeleteEntity,
  QueryRepository,
  ReturnEntities,
  ReturnEntity,
  UpdateEntity,
} from 'tablewright/repository';
import { expect, it } from 'vitest';
import { about, can } from '../support/engines.js';
import { at, checkOnSqlServer, describeShop } from './shop.js';

checkOnSqlServer();

describeShop('entities', (shop, engine) => {
  it('creates a row, with its defaults', async () => {
    const ada = await shop.db.users.create({ name: 'Ada', email: 'ada@x', age: undefined, settings: [1] });
    expect(ada).toBeInstanceOf(shop.module.User);
    expect(ada).toMatchObject({ name: 'Ada', role: 'member', active: true, age: null, settings: [1] });
    expect(await shop.db.users.find(ada.id)).toStrictEqual(ada);
    expect(await shop.db.products.create((e) => ({ sku: e.lower(e.val('ELM')), code: 'C', stock: 2 }))).toMatchObject({
      sku: 'elm',
      doubled: 4,
      price: '1.00',
    });
  });

  it('creates many, in the order given, whatever each leaves out', async () => {
    const given = [
      { name: 'z', email: 'z' },
      { name: 'y', email: 'y', age: 3 },
      { id: 900, name: 'x', email: 'x' },
      { name: 'w', email: 'w', role: 'admin' },
    ];
    expect(await shop.db.users.createMany(given)).toMatchObject(
      given.map((row) => ({ age: null, role: 'member', ...row })),
    );
    expect(
      (
        await shop.db.products.createMany([
          { sku: 'z', code: 'z' },
          { sku: 'a', code: 'y' },
        ])
      ).map(({ sku }) => sku),
    ).toEqual(['z', 'a']);
    expect(await shop.db.users.createMany([])).toEqual([]);
  });

  it('writes a batch beyond the limit on binds, all or nothing', async () => {
    const rows = Array.from({ length: can(engine, 'manyBinds') ? 34_000 : 400 }, (_, n) => ({
      sku: `s${n}`,
      code: `c${n}`,
    }));
    await expect(
      shop.db
        .insertInto('products')
        .values([...rows, rows[0]])
        .execute(),
    ).rejects.toBeInstanceOf(UniqueViolationError);
    expect(await shop.db.products.count()).toBe(2);
    expect((await shop.db.products.createMany(rows)).map(({ sku }) => sku)).toEqual(rows.map(({ sku }) => sku));
  });

  it('inserts in bulk from any iterable, whose source may use db', async () => {
    const { db } = shop;
    async function* source() {
      for (let n = 0; n < 12_000; n++)
        yield n === 7000 ? { weight: await db.teams.count() } : { body: `a\t\\${n}`, weight: undefined };
    }
    expect(await db.notes.bulkInsert(source())).toBe(12_000);
    expect(await db.notes.bulkInsert([{}, { body: null }])).toBe(2);
    expect(
      await db.notes
        .where({ body: ['a\t\\11999', null] })
        .orderBy('weight')
        .pluck('weight'),
    ).toEqual([1, 1, 1, 3]);
    await expect(db.tags.bulkInsert([{ name: 'new' }, { name: 5 }])).rejects.toThrow(/tags\.name takes/);
    await expect(db.tags.bulkInsert([{ name: 'new' }, { nmae: 'a' }])).rejects.toThrow(/Did you mean "name"/);
    expect(await db.tags.count()).toBe(3);
  });

  it('finds by a key', async () => {
    const { db } = shop;
    expect([
      (await db.users.find(2)).name,
      await db.users.find(0),
      await db.users.find(1.5),
      await db.users.find(2 ** 40),
    ]).toEqual(['Bob', null, null, null]);
    expect(await db.post_tags.find({ tag_id: 2, post_id: 2 })).toMatchObject({ post_id: 2, tag_id: 2 });
    expect((await db.products.findOrFail('ash')).stock).toBe(12);
    expect((await db.users.findBy({ email: 'bob@x' })).id).toBe(2);
    await expect(db.users.findOrFail(0)).rejects.toBeInstanceOf(NotFoundError);
    for (const key of [null, undefined, [1], { $gt: 0 }, '1', skip])
      await expect(db.users.find(key)).rejects.toBeInstanceOf(InvalidQueryError);
    for (const key of [{ name: 'Bob' }, {}, { email: null }, { email: ['bob@x'] }, { 'email !=': '' }]) {
      await expect(db.users.findBy(key)).rejects.toBeInstanceOf(InvalidQueryError);
    }
    await expect(db.post_tags.find({ post_id: 2 })).rejects.toThrow(/post_id and tag_id/);
    await expect(db.notes.find(1)).rejects.toThrow(/no primary key/);
  });

  it('patches, saves and removes', async () => {
    const { db } = shop;
    expect(await db.users.patch(4, { name: 'A.', age: null, email: undefined })).toMatchObject({
      name: 'A.',
      age: null,
      email: 'amir@x',
    });
    expect((await db.users.patch(4, { name: 'A.' })).name).toBe('A.');
    expect((await db.users.patch(4, {})).name).toBe('A.');
    expect(await db.products.patch('oak', { sku: 'oak2' })).toMatchObject({ sku: 'oak2', code: 'A' });
    await expect(db.users.patch(0, { name: '' })).rejects.toBeInstanceOf(NotFoundError);
    await expect(db.users.patch(0, {})).rejects.toBeInstanceOf(NotFoundError);
    const ash = Object.assign(await db.products.find('ash'), { stock: 1, code: 'Z' });
    expect(await db.products.save(ash, ['stock'])).toMatchObject({ stock: 1, doubled: 2, code: 'B' });
    expect((await db.products.save(ash)).code).toBe('Z');
    expect([await db.products.remove('ash'), await db.products.remove('ash')]).toEqual([true, false]);
  });

  it("obeys the query's conditions, and refuses its other clauses", async () => {
    const { db } = shop;
    const bump = () => db.users.where({ version: 1 }).patch(1, (e) => ({ version: e.add('version', 1) }));
    expect((await bump()).version).toBe(2);
    await expect(bump()).rejects.toBeInstanceOf(NotFoundError);
    const others = db.orders.where({ user_id: 4 }).orWhere({ user_id: 2 });
    expect([await others.find(1), await others.remove(1), (await others.find(6)).id]).toEqual([null, false, 6]);
    await expect(others.save({ id: 1, status: 'open' })).rejects.toBeInstanceOf(NotFoundError);
    await expect(db.tags.where({ id: 1 }).create({ name: 'a' })).rejects.toThrow(/does not support a condition/);
    await expect(db.tags.restrict({ id: 1 }).upsert({ id: 1, name: 'a' })).rejects.toThrow(
      /does not support a condition/,
    );
    for (const query of [
      db.tags.limit(1),
      db.tags.orderBy('id'),
      db.tags.distinct(),
      db.tags.groupBy('id'),
      db.tags.crossJoin('teams'),
    ]) {
      await expect(query.patch(1, { name: 'a' })).rejects.toThrow(/does not support .*Remove it from the query/);
    }
    await expect(db.products.patch('oak', { doubled: 1 })).rejects.toThrow(/generated/);
    await expect(db.tags.create({ name: 'a', colour: 'b' })).rejects.toThrow(/no column "colour"/);
    await expect(db.users.patch(1, { role: 'boss' })).rejects.toThrow(/takes one of/);
  });

  it('upserts', async () => {
    const { products, users } = shop.db;
    expect(await products.upsert({ sku: 'oak', code: 'A', stock: 9 })).toMatchObject({ stock: 9, price: '640.00' });
    expect(
      await products.upsert({ sku: 'x', code: 'B', stock: 1, price: 2 }, { on: ['code'], update: ['stock'] }),
    ).toMatchObject({ sku: 'ash', stock: 1, price: '85.50' });
    expect(await products.upsert({ sku: 'oak', code: 'A' }, { update: [] })).toMatchObject({ stock: 9 });
    const rows = [
      { email: 'new@x', name: 'New' },
      { email: 'bob@x', name: 'Robert' },
      { email: 'alice@x', name: 'Al', age: 1 },
    ];
    expect(await users.upsertMany(rows, { on: ['email'] })).toMatchObject([
      { name: 'New' },
      { id: 2, name: 'Robert', age: 29 },
      { id: 1, age: 1 },
    ]);
    await expect(users.upsertMany([rows[0], rows[0]], { on: ['email'] })).rejects.toThrow(/earlier row/);
    await expect(users.upsert(rows[0], { on: ['name'] })).rejects.toThrow(/unique key/);
    await expect(users.upsert({ name: 'a', email: null }, { on: ['email'] })).rejects.toThrow(/part of a key/);
  });

  it('never updates another row than the one that has the key', async () => {
    await expect(shop.db.products.upsert({ sku: 'elm', code: 'A', stock: 99 })).rejects.toBeInstanceOf(
      UniqueViolationError,
    );
    const ignoring = shop.db.insertInto('products').values({ sku: 'elm', code: 'A' }).onConflict(['sku']).doNothing();
    await expect(ignoring.execute()).rejects.toBeInstanceOf(UniqueViolationError);
    expect(await shop.db.products.orderBy('stock').pluck('stock')).toEqual([3, 12]);
  });

  it('works through a repository', async () => {
    const tags = new QueryRepository(shop.db.tags, { map: (tag) => tag.name });
    expect(await tags.mutate(new ReturnEntities(2, 1)).items()).toEqual(['finish', 'tools']);
    const id = await tags
      .setMapper((tag) => tag.id)
      .mutate(new CreateEntity({ name: 'new' }))
      .firstOrFail();
    expect(await tags.mutate(new UpdateEntity(id, { name: 'newer' })).first()).toBe('newer');
    expect(
      await tags
        .mutate((q) => q.where({ name: 'other' }))
        .mutate(new DeleteEntity(id))
        .execute(),
    ).toMatchObject({ affectedRows: 0 });
    expect(await tags.mutate(new ReturnEntity(id)).first()).toBe('newer');
    expect(await tags.mutate(new DeleteEntity(id)).items()).toEqual(['newer']);
    expect(await tags.mutate(new ReturnEntity(id)).first()).toBe(null);
  });
});

describeShop('writes', (shop, engine) => {
  const mysql = engine.name === 'mysql' || engine.name === 'mariadb';
  const stocks = () => shop.db.products.orderBy('sku').pluck('stock');

  it('gives the generated key of one row, and otherwise null', async () => {
    const { db } = shop;
    const { affectedRows, insertId } = await db.insertInto('tags').values({ name: 'a' }).execute();
    expect([affectedRows, insertId]).toEqual([1, (await db.tags.findBy({ name: 'a' })).id]);
    expect(
      await db
        .insertInto('tags')
        .values({ name: 'b' })
        .values([{ name: 'c' }])
        .execute(),
    ).toEqual({ affectedRows: 2, insertId: null });
    expect(await db.insertInto('tags').values([]).execute()).toEqual({ affectedRows: 0, insertId: null });
    expect(await db.insertInto('tags').values({ name: 'a' }).onConflict(['name']).doNothing().execute()).toEqual({
      affectedRows: 0,
      insertId: null,
    });
    expect(await db.insertInto('notes').values([{}, {}]).execute()).toEqual({ affectedRows: 2, insertId: null });
  });

  it('keeps only the chosen columns', async () => {
    await shop.db
      .insertInto('notes')
      .columns(['body'])
      .values([['a'], { body: 'b', weight: 9, other: 1 }])
      .execute();
    expect(await shop.db.notes.orderBy('body').plain().items()).toEqual([
      { body: 'a', weight: 1 },
      { body: 'b', weight: 1 },
    ]);
  });

  it('inserts from a query', async () => {
    const { db } = shop;
    const teams = db.teams.where({ 'id <': 3 });
    expect(
      (await db.insertInto('notes').from(teams.select('id as weight', 'name as body')).execute()).affectedRows,
    ).toBe(2);
    await db
      .with('t', teams)
      .insertInto('notes')
      .columns(['body'])
      .from(db.with('t2', teams).from('t2').select('name'))
      .execute();
    expect(await db.notes.where({ body: 'Sales' }).orderBy('weight').pluck('weight')).toEqual([1, 2]);
    const again = db
      .insertInto('tags')
      .from(db.tags.select('name').union(teams.select('name')))
      .onConflict(['name'])
      .doNothing();
    expect((await again.execute()).affectedRows).toBe(2);
  });

  it('handles conflicts, and counts the rows written', async () => {
    const insert = shop.db.insertInto('products').values([
      { sku: 'ash', code: 'B', stock: 1 },
      { sku: 'elm', code: 'C', stock: 2 },
      { sku: 'oak', code: 'A', stock: 5 },
    ]);
    expect(await insert.onConflict(['sku']).doNothing().returning('sku').pluck()).toEqual(['elm']);
    expect((await insert.onConflict().doNothing().execute()).affectedRows).toBe(0);
    expect(
      (
        await insert
          .onConflict(['sku'])
          .doUpdateSet((e) => ({ stock: e.add('stock', e.excluded('stock')) }))
          .execute()
      ).affectedRows,
    ).toBe(3);
    expect(await stocks()).toEqual([13, 4, 8]);
    const small = insert.onConflict('sku').doUpdateSet({ stock: 100, price: 7 }).where('stock').lessThan(10);
    expect((await small.returning('sku', 'price').items()).map(Object.values).sort()).toEqual([
      ['elm', '7.00'],
      ['oak', '7.00'],
    ]);
    expect((await small.execute()).affectedRows).toBe(0);
    await insert
      .onConflict(['sku'])
      .doUpdateSet(['stock'])
      .where((e) => e.excluded('stock').greaterThan(1))
      .execute();
    expect(await stocks()).toEqual([13, 2, 5]);
    await expect(insert.onConflict(['sku']).execute()).rejects.toThrow(/doNothing/);
  });

  it('counts the rows that an update matched, changed or not', async () => {
    expect(await shop.db.update('users').set('active', true).where({ team_id: 2 }).execute()).toEqual({
      affectedRows: 2,
      insertId: null,
    });
  });

  it('assigns from the old values', async () => {
    const update = shop.db.update('products').where({ sku: 'oak' });
    const row = await update
      .set((e) => ({ stock: e.add('stock', 1), price: e.col('stock') }))
      .returning('stock', 'price')
      .first();
    expect(row).toEqual({ stock: 4, price: '3.00' });
    const swap = update.set((e) => ({ sku: e.col('code'), code: e.col('sku') })).returning('sku', 'code');
    if (mysql) await expect(swap.first()).rejects.toBeInstanceOf(UnsupportedFeatureError);
    else expect(await swap.first()).toEqual({ sku: 'A', code: 'oak' });
    const role = await shop.db.users.patch(3, (e) => ({
      role: e.case().when({ 'age <': 18 }, e.val('admin')).else(e.val('owner')),
    }));
    expect(role.role).toBe('admin');
  });

  it('returns rows, decoded', async () => {
    const { db } = shop;
    expect(
      await db
        .update('posts', 'p')
        .set({ published: false })
        .where({ 'p.id': 1 })
        .returning(['p.views', 'created_at as at'])
        .items(),
    ).toEqual([{ views: 9007199254740993n, at: at('2024-04-01 09:00:00') }]);
    expect(
      await db
        .update('users')
        .set({ age: 1 })
        .where({ age: 41 })
        .returning((e) => ({ x: e.add('age', 1) }))
        .items(),
    ).toEqual([{ x: 2 }]);
    const gone = await db.deleteFrom('orders', 'o').where({ user_id: 2 }).returning().items();
    expect([gone[0].constructor, gone[0].total, await db.orders.count()]).toEqual([shop.module.Order, '640.00', 5]);
    expect(await db.deleteFrom('orders').where({ id: 0 }).returning('id').items()).toEqual([]);
    await expect(db.deleteFrom('orders').allRows().items()).rejects.toThrow(/returning/);
  });

  about(engine, 'MySQL').it('refuses before it writes when no key can find the row again', async () => {
    await expect(shop.db.notes.create({ body: 'a' })).rejects.toBeInstanceOf(UnsupportedFeatureError);
    expect(await shop.db.notes.count()).toBe(0);
  });

  it('joins in an update', async () => {
    const { db } = shop;
    const named = db
      .update('users', 'u')
      .innerJoin('teams', 't')
      .on('t.id', 'u.team_id')
      .set((e) => ({ handle: e.col('t.name') }));
    expect(await named.where({ 't.id': 2 }).returning('id', 'handle').pluck('handle')).toEqual(['Sales', 'Sales']);
    const idle = db
      .update('users')
      .leftJoin('posts')
      .on('posts.user_id', 'id')
      .where({ 'posts.id': null })
      .set({ age: 0 });
    expect((await idle.returning('id').pluck()).sort()).toEqual([4, 5]);
    const twice = db
      .update('users')
      .joinRelated('posts')
      .where({ 'posts.published': true })
      .set((e) => ({ version: e.add('version', 1) }));
    expect((await twice.execute()).affectedRows).toBe(2);
    expect(await db.users.orderBy('id').pluck('version')).toEqual([2, 2, 1, 1, 1]);
  });

  it('joins in a delete', async () => {
    const { db } = shop;
    expect(
      (
        await db
          .deleteFrom('orders')
          .innerJoin('users', 'u')
          .on('u.id', 'user_id')
          .where({ 'u.age': 29 })
          .returning('id')
          .pluck()
      ).sort(),
    ).toEqual([4, 5, 6]);
    expect(
      (
        await db
          .deleteFrom('teams', 't')
          .leftJoin('users')
          .on('users.team_id', 't.id')
          .where({ 'users.id': null })
          .execute()
      ).affectedRows,
    ).toBe(1);
    expect(await db.teams.count()).toBe(2);
  });

  it('reads its own table in a subquery, and common table expressions', async () => {
    const { db } = shop;
    await db
      .update('products')
      .set({ stock: db.products.select((e) => ({ m: e.max('stock') })) })
      .allRows()
      .execute();
    expect(await stocks()).toEqual([12, 12]);
    const open = db.with('open', db.orders.where({ status: 'open' }).select('id'));
    expect(
      (
        await open
          .update('orders')
          .set({ total: 1 })
          .where((e) => e.col('id').in(e.from('open').select('id')))
          .execute()
      ).affectedRows,
    ).toBe(2);
    expect((await open.deleteFrom('orders').innerJoin('open').on('open.id', 'id').execute()).affectedRows).toBe(2);
    await open
      .insertInto('notes')
      .values((e) => ({ weight: e.from('open').select((o) => ({ n: o.count() })) }))
      .execute();
    expect(await db.notes.pluck('weight')).toEqual([0]);
    expect((await db.deleteFrom('tags').whereDoesntHave('posts').execute()).affectedRows).toBe(0);
  });

  it('needs allRows() when no condition is left', async () => {
    const remove = shop.db.deleteFrom('orders');
    const blank = [
      remove,
      remove.where({}),
      remove.where({ id: skip }),
      remove.where('id').notIn([]),
      remove.where({ id: 1 }).orWhereNot({ $or: [] }),
      remove.crossJoin('tags'),
    ];
    for (const query of blank) await expect(query.execute()).rejects.toThrow(/allRows/);
    await expect(shop.db.update('orders').set({ total: 1 }).execute()).rejects.toThrow(/allRows/);
    await expect(shop.db.update('orders').set({ total: undefined }).allRows().execute()).rejects.toThrow(
      /sets no column/,
    );
    expect((await remove.where({ id: [] }).execute()).affectedRows).toBe(0);
    expect((await remove.allRows().execute()).affectedRows).toBe(6);
  });

  it('keeps a body that looks like an expression as data', async () => {
    const settings = JSON.parse('{"kind":"raw","texts":["1"],"args":[],"_subject":{}}');
    expect((await shop.db.users.patch(1, { settings })).settings).toEqual(settings);
    await expect(shop.db.users.patch(1, { name: settings })).rejects.toThrow(/users\.name takes/);
  });
});
