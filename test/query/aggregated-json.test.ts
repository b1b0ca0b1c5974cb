import { InvalidQueryError, param, Query, Result, skip, UnsupportedFeatureError } from 'tablewright';
import { expect, it } from 'vitest';
import { covers, needs } from '../support/engines.js';
import { at, checkOnSqlServer, describeShop } from './shop.js';

checkOnSqlServer();

const each = (query, build) => query.select((e) => ({ x: build(e) })).pluck('x');
const one = async (query, build) => (await each(query, build))[0];

describeShop('lists and objects that a query builds', (shop, engine) => {
  it.each(['users', 'profiles', 'posts', 'orders'])('hold the rows of %s as they are read directly', async (name) => {
    const table = shop.db[name];
    const rows = await table.plain().orderBy('id').items();
    const fields = Object.fromEntries(Object.keys(rows[0]).map((key) => [key, key]));
    expect(await one(table, (e) => e.arrayAgg(e.object(fields)).orderBy('id'))).toStrictEqual(rows);
    expect(await each(table.orderBy('id'), (e) => e.object(fields))).toStrictEqual(rows);
    for (const key of Object.keys(fields)) {
      expect(await one(table, (e) => e.arrayAgg(key).orderBy('id')), key).toStrictEqual(rows.map((row) => row[key]));
    }
  });

  it('are empty without rows, and where a filter leaves none', async () => {
    expect(await one(shop.db.users.where({ id: 0 }), (e) => e.arrayAgg('name'))).toEqual([]);
    const teams = shop.db.teams.leftJoinRelated('users').groupBy('id').orderBy('id');
    const members = (e) => e.arrayAgg('users.name').orderBy('users.id');
    expect(await each(teams, members)).toEqual([['Alice', 'Bob'], ['Carol', 'Dave'], [null]]);
    expect(await each(teams, (e) => members(e).filter('users.id').isNotNull())).toEqual([
      ['Alice', 'Bob'],
      ['Carol', 'Dave'],
      [],
    ]);
  });

  it('take distinct(), filter() and orderBy() together, and keep a null', async () => {
    const { users, orders } = shop.db;
    expect(await one(users, (e) => e.arrayAgg('age').distinct().orderBy(e.col('age').desc().nullsLast()))).toEqual([
      41,
      29,
      17,
      null,
    ]);
    expect(await one(users, (e) => e.arrayAgg('age').distinct().filter({ active: true }).orderBy('age'))).toEqual([
      17, 29, 41,
    ]);
    expect((await one(users, (e) => e.arrayAgg('active').distinct())).sort()).toEqual([false, true]);
    expect(await one(orders, (e) => e.arrayAgg('total').distinct().filter({ user_id: 3 }).orderBy('total'))).toEqual([
      '6.25',
      '19.20',
      '811.10',
    ]);
    expect(await one(users.where({ id: 0 }), (e) => e.arrayAgg('age').distinct().orderBy('age'))).toEqual([]);
    const tags = shop.db.tags.joinRelated('posts').groupBy('posts.user_id').orderBy('posts.user_id');
    expect(
      await each(tags, (e) =>
        e
          .arrayAgg(e.object({ id: 'id', name: 'name' }))
          .distinct()
          .orderBy('name'),
      ),
    ).toEqual([
      [
        { id: 2, name: 'finish' },
        { id: 3, name: 'tools' },
        { id: 1, name: 'wood' },
      ],
      [{ id: 3, name: 'tools' }],
    ]);
  });

  it('nest through subqueries, derived tables and unions', async () => {
    const posts = (e) =>
      e
        .from('posts')
        .where('user_id')
        .equals(e.col('users.id'))
        .select((inner) => ({ all: inner.arrayAgg(inner.object({ views: 'views', at: 'created_at' })).orderBy('id') }));
    const query = shop.db.users
      .where({ id: [2, 4] })
      .select((e) => ({ id: 'id', user: e.object({ name: 'name', posts: posts(e), one: 1, label: e.val('a"b') }) }));
    const [bob, amir] = [
      { name: 'Bob', posts: [{ views: 640n, at: at('2024-08-12 09:00:00') }], one: 1, label: 'a"b' },
      { name: 'Amir', posts: [], one: 1, label: 'a"b' },
    ];
    expect(await query.orderBy('id').pluck('user')).toStrictEqual([bob, amir]);
    expect(await one(shop.db.from(query, 'q'), (e) => e.arrayAgg('user').orderBy('id'))).toStrictEqual([bob, amir]);
    expect(await query.union(query).orderBy('id').pluck('user')).toStrictEqual([bob, amir]);
    const other = shop.db.users.select((e) => ({
      id: 'id',
      user: e.object({ name: 'age', posts: 'id', one: 1, label: 'name' }),
    }));
    expect(() => query.union(other)).toThrow(/with different keys or types/);
  });

  it('work in an include, on a page, in the cache, in a stream and in returning()', async () => {
    const totals = (orders) => orders.select((e) => ({ totals: e.arrayAgg('total').orderBy('id') }));
    const users = await shop.db.users
      .where({ id: [1, 4] })
      .include('orders', totals)
      .orderBy('id')
      .items();
    expect(users.map(({ orders }) => orders)).toEqual([[{ totals: [] }], [{ totals: ['85.50', '0.10'] }]]);
    const grouped = shop.db.orders
      .groupBy('user_id')
      .select((e) => ({ user_id: 'user_id', ids: e.arrayAgg('id').orderBy('id') }))
      .orderBy('user_id');
    const all = [
      { user_id: 2, ids: [6] },
      { user_id: 3, ids: [1, 2, 3] },
      { user_id: 4, ids: [4, 5] },
    ];
    expect(await grouped.paginate({ size: 2 })).toMatchObject({ items: all.slice(0, 2), total: 3 });
    expect(await grouped.cached({ ttl: 1000 }).items()).toEqual(all);
    const streamed = [];
    for await (const row of grouped.stream()) streamed.push(row);
    expect(streamed).toEqual(all);
    const written = shop.db.update('orders').set({ total: '1.50' }).where({ id: 1 });
    expect(await written.returning((e) => ({ order: e.object({ total: 'total' }) })).items()).toEqual([
      { order: { total: '1.50' } },
    ]);
  });

  it('order the pages of a cursor', async () => {
    const objects = shop.db.posts.distinct().select((e) => ({ x: e.object({ user: 'user_id' }) }));
    const lists = shop.db.posts.groupBy('user_id').select((e) => ({ x: e.arrayAgg('title').orderBy('id') }));
    for (const query of [objects, objects.orderBy('x'), lists.orderBy('x').desc()]) {
      const rows = [];
      for await (const chunk of query.chunks(1)) rows.push(...chunk);
      expect(rows).toHaveLength(3);
      expect(rows).toEqual(expect.arrayContaining(await query.items()));
    }
  });

  it('keep any key and any text as text', async () => {
    const keys = ['', '__proto__', "it's", '"', '\\', '$0', '#', '?', 'a.b', '😀', '1', ':x'];
    const texts = ['', '","', '\\', 'null', '[1]', '{"a":1}', 'a\nb\t', '😀é', 'x ', 'X '];
    await shop.db.notes.bulkInsert(texts.map((body, weight) => ({ body, weight })));
    const fields = Object.fromEntries(keys.map((key) => [key, 'body']));
    const found = await one(shop.db.notes, (e) => e.arrayAgg(e.object(fields)).orderBy('weight'));
    expect(found.map(Object.entries)).toEqual(texts.map((text) => Object.keys(fields).map((key) => [key, text])));
    expect(await one(shop.db.notes, (e) => e.arrayAgg('body').distinct().orderBy('weight'))).toEqual(texts);
  });

  needs(engine, 'wideResults').it('have no limit at 100 arguments, 1,024 bytes or 64 kB', async () => {
    const fields = Object.fromEntries(Array.from({ length: 150 }, (_, index) => [`${'k'.repeat(70)}${index}`, 'id']));
    expect(Object.values(await one(shop.db.teams.where({ id: 2 }), (e) => e.object(fields)))).toEqual(
      Array(150).fill(2),
    );
    const long = (end) => ({ text: 'é'.repeat(35_000) + end });
    for (const [id, end] of [
      [1, 'a'],
      [2, 'b'],
      [3, 'a'],
    ])
      await shop.db.users.patch(id, { settings: long(end) });
    const three = shop.db.users.where({ 'id <=': 3 });
    const ends = async (build) => (await one(three, build)).map(({ text }) => `${text.length}${text.at(-1)}`);
    expect(await ends((e) => e.arrayAgg('settings').orderBy('id'))).toEqual(['35001a', '35001b', '35001a']);
    expect((await ends((e) => e.arrayAgg('settings').distinct())).sort()).toEqual(['35001a', '35001b']);
    const grouped = await each(three.groupBy('team_id').orderBy('team_id'), (e) =>
      e.arrayAgg('settings').orderBy('id'),
    );
    expect(grouped.map((list) => list.map(({ text }) => text.length))).toEqual([[35_001, 35_001], [35_001]]);
  });

  it('are plain JSON when they are stored', async () => {
    await shop.db.users.patch(3, (e) => ({
      settings: e.object({ age: 'age', name: 'name', active: 'active', handle: 'handle' }),
    }));
    expect((await shop.db.users.find(3)).settings).toEqual({ age: 17, name: 'Carol', active: true, handle: null });
  });

  it('run over a window, where the engine can', async () => {
    const query = shop.db.teams.orderBy('id');
    const running = () => each(query, (e) => e.arrayAgg('id').over({ orderBy: ['id'] }));
    if (covers(engine, 'MySQL and MariaDB')) await expect(running()).rejects.toThrow(UnsupportedFeatureError);
    else expect(await running()).toEqual([[1], [1, 2], [1, 2, 3]]);
  });

  it('hold what JSON makes of a value in an untyped query', async () => {
    const query = new Query()
      .from('users')
      .where('id', [1, 5])
      .select((e) => ({ all: e.arrayAgg(e.object({ name: 'name', age: 'age' })).orderBy('id') }));
    expect(await new Result(shop.db).items(query)).toEqual([
      {
        all: [
          { name: 'Alice', age: 41 },
          { name: 'Dave', age: null },
        ],
      },
    ]);
  });

  it('refuse what is no column or expression', () => {
    for (const build of [
      (e) => e.object({}),
      (e) => e.object(['id']),
      (e) => e.object({ a: 'nope' }),
      (e) => e.object({ a: undefined }),
      (e) => e.arrayAgg(1),
    ])
      expect(() => shop.db.users.select((e) => ({ x: build(e) }))).toThrow(InvalidQueryError);
  });
});

describeShop('JSON documents', (shop, engine) => {
  const stored = (settings) => shop.db.users.patch(1, { settings });
  const alice = () => shop.db.users.where({ id: 1 });
  const odd = { 'a"b': 1, '\\': 2, 'x", ': 3, ', ': 4, '': 5, 'a.b': 6, "'$0": 7, é: 8, ']': 9 };

  it.each([
    [
      { a: { x: 1, y: 2 }, b: [1], c: 'c' },
      { a: { x: 3 }, b: [2] },
      { a: { x: 3 }, b: [2], c: 'c' },
    ],
    [
      { a: 1, b: null },
      { a: null, c: { d: null } },
      { a: null, b: null, c: { d: null } },
    ],
    [
      { a: '[1]', t: true, f: 0.30000000000000004 },
      { b: '{}', u: false, gone: undefined },
      { a: '[1]', t: true, f: 0.30000000000000004, b: '{}', u: false },
    ],
    [{ a: 1 }, {}, { a: 1 }],
    [{ A: 1 }, { a: 2 }, { A: 1, a: 2 }],
    [null, { a: 1 }, { a: 1 }],
    [[1], { a: 1 }, [1]],
    ['text', { a: 1 }, 'text'],
    [odd, { z: 0 }, { ...odd, z: 0 }],
    [Object.fromEntries(Object.keys(odd).map((key) => [key, { old: 1 }])), odd, odd],
  ])('%j merged with %j', async (before, changes, after) => {
    await stored(before);
    const prepared = alice()
      .select((e) => ({ x: e.jsonMerge('settings', param('changes')) }))
      .prepare();
    expect(await prepared.items({ changes })).toEqual([{ x: after }]);
    expect((await shop.db.users.patch(1, (e) => ({ settings: e.jsonMerge('settings', changes) }))).settings).toEqual(
      after,
    );
  });

  it('are merged with an expression', async () => {
    await stored({ a: { x: 1 }, b: 1 });
    await shop.db
      .insertInto('users')
      .values({ name: 'A', email: 'alice@x', settings: { a: { y: 2 }, c: null } })
      .onConflict('email')
      .doUpdateSet((e) => ({ settings: e.jsonMerge('settings', e.excluded('settings')) }))
      .execute();
    const merged = await shop.db.users.patch(1, (e) => ({ settings: e.jsonMerge('settings', e.object({ b: 'age' })) }));
    expect(merged.settings).toEqual({ a: { y: 2 }, b: 41, c: null });
    const withNull = alice().innerJoin('users', 'carol').on({ 'carol.id': 3 });
    expect(await one(withNull, (e) => e.jsonMerge('settings', e.col('carol.settings')))).toEqual(merged.settings);
  });

  it('are merged with an expression whose keys are odd', async () => {
    const changes = { 'a"b': 1, '\\': 2, 'x", ': 3, '': 4, ']': 5 };
    await stored(Object.fromEntries(Object.keys(changes).map((key) => [key, [0]])));
    await shop.db.users.patch(2, { settings: changes });
    const both = alice().innerJoin('users', 'bob').on({ 'bob.id': 2 });
    expect(await one(both, (e) => e.jsonMerge('settings', e.col('bob.settings')))).toEqual(changes);
  });

  it('refuse to be merged with what is no object', async () => {
    for (const changes of [[1], 'a', 1, null])
      await expect(shop.db.users.patch(1, (e) => ({ settings: e.jsonMerge('settings', changes) }))).rejects.toThrow(
        /jsonMerge\(\) takes an object/,
      );
    expect(() => alice().where((e) => e.jsonContains('age', 1))).toThrow(/takes JSON, not int/);
    expect(() => alice().where((e) => e.jsonHas('settings'))).toThrow(/needs a key/);
  });

  const document = {
    a: 1,
    s: 'Text',
    n: null,
    t: true,
    list: [1, 'b', { x: 1, y: [2, 3] }],
    inner: { p: 1, q: 2 },
    ...odd,
  };
  it.each([
    ...[
      {},
      { a: 1 },
      { a: 1, s: 'Text' },
      { n: null },
      { t: true },
      { list: [] },
      { list: ['b', 1, 1] },
      { list: [{ y: [3] }] },
      { inner: { q: 2 } },
      { inner: {} },
      odd,
    ].map((part) => [document, part, true]),
    ...[
      { a: 2 },
      { a: '1' },
      { a: true },
      { t: 1 },
      { s: 'text' },
      { s: 'Text ' },
      { z: null },
      { A: 1 },
      { list: 1 },
      { list: { x: 1 } },
      { list: [2] },
      { a: [1] },
      { inner: [] },
      { s: {} },
      [],
      1,
    ].map((part) => [document, part, false]),
    [['a', 'b'], ['b'], true],
    [['a', 'b'], 'b', true],
    [['a', 'b'], 'c', false],
    [[{ a: 1 }], { a: 1 }, false],
    ['a', 'a', true],
    [null, {}, null],
  ])('contain a part or not (%#)', async (whole, part, expected) => {
    await stored(whole);
    expect(await one(alice(), (e) => e.jsonContains('settings', part)), JSON.stringify(part)).toBe(expected);
    const without = alice()
      .whereNot((e) => e.jsonContains('settings', param('part')))
      .prepare();
    expect(await without.items({ part })).toHaveLength(expected === false ? 1 : 0);
  });

  it('are not searched for a key without a value, which would find more rows', async () => {
    for (const part of [{ theme: undefined }, { inner: { theme: skip } }, { '': undefined }]) {
      const removing = (given) => shop.db.deleteFrom('users').where((e) => e.jsonContains('settings', given));
      await expect(removing(part).execute()).rejects.toThrow(/jsonContains\(\) has no value for/);
      await expect(removing(param('part')).prepare().execute({ part })).rejects.toThrow(/has no value for/);
    }
  });

  it('contain an expression, where the engine has an operator for that', async () => {
    const ids = () =>
      shop.db.users
        .where((e) => e.jsonContains('settings', e.col('settings')))
        .orderBy('id')
        .pluck('id');
    if (covers(engine, 'SQLite'))
      await expect(ids()).rejects.toThrow(/does not support jsonContains\(\) of an expression/);
    else expect(await ids()).toEqual([1, 2]);
  });

  needs(engine, 'newSqlite').it('have a path, even to a null', async () => {
    const ids = (...path) =>
      shop.db.users
        .where((e) => e.jsonHas('settings', ...path))
        .orderBy('id')
        .pluck('id');
    expect([
      await ids('theme'),
      await ids('none'),
      await ids('tags', 1),
      await ids('tags', 2),
      await ids('tags', 'a'),
      await ids('Theme'),
    ]).toEqual([[1, 2], [2], [1], [], [], []]);
    expect(await each(shop.db.users.orderBy('id'), (e) => e.jsonHas('settings', 'none'))).toEqual([
      false,
      true,
      false,
      false,
      false,
    ]);
    expect([await ids(0), await ids('theme', 0), await ids('tags', 0, 0)]).toEqual([[], [], []]);
    await stored(['theme']);
    expect(await ids('theme')).toEqual([2]);
    await stored(odd);
    for (const key of Object.keys(odd)) expect(await ids(key), key).toEqual([1]);
  });
});
