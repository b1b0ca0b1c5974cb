import { InvalidQueryError, NotFoundError, param, sql, toJson, values } from 'tablewright';
import { expect, it } from 'vitest';
import { about, can, needs } from '../support/engines.js';
import { at, checkOnSqlServer, describeShop, NATIVE } from './shop.js';

checkOnSqlServer();

describeShop('selects', (shop, engine) => {
  const pairs = async (query) => (await query.items()).map((row) => Object.values(row).join(':')).sort();

  it('gives entities whose own properties are their columns, in order', async () => {
    const profile = await shop.db.profiles.orderBy('id').first();
    expect(profile).toBeInstanceOf(shop.module.Profile);
    expect(Object.entries(profile)).toEqual([
      ['id', 1],
      ['user_id', 1],
      ['born_on', '1984-01-31'],
      ['avatar', new Uint8Array([0, 255])],
    ]);
    expect(JSON.stringify(profile)).toBe('{"id":1,"user_id":1,"born_on":"1984-01-31","avatar":"AP8="}');
    expect(toJson(await shop.db.posts.select('views', 'created_at').find(1))).toEqual({
      views: '9007199254740993',
      created_at: '2024-04-01T09:00:00.000Z',
    });
  });

  it('shapes rows', async () => {
    const { db, module } = shop;
    class Squad extends module.Team {
      shout() {
        return this.name.toUpperCase();
      }
    }
    const team = db.teams.where({ id: 1 });
    expect(await team.plain().first()).toStrictEqual({ id: 1, name: 'Workshop' });
    expect((await team.into(Squad).first()).shout()).toBe('WORKSHOP');
    expect((await team.select('name').into(Squad).first()).shout()).toBe('WORKSHOP');
    expect(
      await team
        .map((row) => row.name)
        .map((name) => name.length)
        .items(),
    ).toEqual([8]);
    expect(await team.select('name').select(['id as __proto__']).map(Object.entries).first()).toEqual([
      ['__proto__', 1],
    ]);
    expect(await team.select('id').addSelect('name as with space').first()).toStrictEqual({
      id: 1,
      'with space': 'Workshop',
    });
    expect(await team.addSelect((e) => [e.length('name').as('size')]).first()).toStrictEqual(
      Object.assign(new module.Team(), { id: 1, name: 'Workshop', size: 8 }),
    );
    expect(Squad.query().where({ id: 1 }).getBinds()).toEqual([1]);
    await expect(Squad.query().items()).rejects.toThrow(/no connection/);
    expect(() => db.users.innerJoin('teams').on('teams.id', 'team_id').select('name', 'teams.name')).toThrow(
      /Two outputs/,
    );
    expect(() => db.teams.map(String).select('id')).toThrow(/before map/);
  });

  it('leaves a query as it was', async () => {
    const list = [1, 2];
    const base = shop.db.users.where({ id: list });
    list.pop();
    base.where({ id: 1 }).orderBy('id').limit(1).select('id');
    expect(await base.count()).toBe(2);
  });

  it('runs in each way', async () => {
    const users = shop.db.users.orderBy('id');
    const none = users.where({ id: 0 });
    expect([await users.value('name'), await none.value('name'), await none.first()]).toEqual(['Alice', null, null]);
    expect([await users.exists(), await none.exists(), await users.offset(5).exists()]).toEqual([true, false, false]);
    expect([
      await users.count(),
      await users.limit(2).offset(4).count(),
      await users.select('age').clearOrder().distinct().count(),
    ]).toEqual([5, 1, 4]);
    expect((await users.keyBy('email')).get('bob@x').id).toBe(2);
    expect(await users.select('name').limit(2).pluck('id')).toEqual([1, 2]);
    expect(await users.limit(0).first()).toBe(null);
    await expect(none.firstOrFail()).rejects.toBeInstanceOf(NotFoundError);
    if (can(engine, 'explain'))
      expect(JSON.stringify(toJson(await users.where({ age: 1 }).explain()))).toMatch(/users/);
  });

  it('orders, with nulls where they are asked for', async () => {
    const ids = (query) => query.orderBy('id').pluck('id');
    const byAge = shop.db.users.orderBy('age');
    expect(await ids(byAge.nullsFirst())).toEqual([5, 3, 2, 4, 1]);
    expect(await ids(byAge.nullsLast())).toEqual([3, 2, 4, 1, 5]);
    expect(await ids(byAge.desc().nullsFirst())).toEqual([5, 1, 2, 4, 3]);
    expect(await ids(byAge.desc().asc().clearOrder().orderBy('age', 'desc').nullsLast())).toEqual([1, 2, 4, 3, 5]);
    expect(await shop.db.users.select('age').distinct().orderBy('age').nullsLast().pluck()).toEqual([17, 29, 41, null]);
    expect(await ids(shop.db.users.offset(3))).toEqual([4, 5]);
    expect(await ids(shop.db.users.limit(1).offset(3).clearLimit().limit(2))).toEqual([1, 2]);
  });

  it("reads a user's sort order", async () => {
    const users = shop.db.users.where({ 'age !=': null });
    expect(await users.sortBy('-age, name', ['age', 'name']).pluck('name')).toEqual(['Alice', 'Amir', 'Bob', 'Carol']);
    expect(users.sortBy(undefined, ['age']).toSql()).toBe(users.toSql());
    expect(() => users.sortBy('email', ['age'])).toThrow(/not allowed/);
    expect(() => users.sortBy(['age'], ['age'])).toThrow(InvalidQueryError);
  });

  it('keeps the first row of each kind with distinctOn', async () => {
    const latest = shop.db.posts.distinctOn('user_id').orderBy('created_at').desc();
    expect((await latest.items()).map(({ title }) => title)).toEqual(['Winter', 'Stall', 'Chisel']);
    expect(await latest.limit(1).offset(1).pluck('title')).toEqual(['Stall']);
    expect(await latest.count()).toBe(3);
    expect(await shop.db.posts.distinctOn('user_id').orderBy('user_id').orderBy('id').pluck('id')).toEqual([1, 5, 6]);
  });

  it('joins', async () => {
    const { db } = shop;
    const names = (kind) =>
      pairs(db.from('users u')[kind]('teams', 't').on('t.id', 'u.team_id').select('name', 't.name as team'));
    const inner = ['Alice:Workshop', 'Bob:Workshop', 'Carol:Sales', 'Dave:Sales'];
    expect(await names('innerJoin')).toEqual(inner);
    expect(await names('leftJoin')).toEqual([...inner, 'Amir:'].sort());
    expect(await names('rightJoin')).toEqual([':Empty', ...inner]);
    expect(await db.users.crossJoin('teams').count()).toBe(15);
    expect(await db.posts.innerJoin('orders').using('user_id').count()).toBe(4);
    const older = db
      .from('users', 'a')
      .innerJoin('users', 'b')
      .on('b.age', '>', 'a.age')
      .on({ 'b.team_id': 1 })
      .on('a.id')
      .equals(3);
    expect(await pairs(older.select('a.name', 'b.name as other'))).toEqual(['Carol:Alice', 'Carol:Bob']);
    await expect(db.users.rightJoin('teams').on('teams.id', 'team_id').items()).rejects.toThrow(/select\(\)/);
    await expect(db.users.innerJoin('teams').items()).rejects.toThrow(/no condition/);
    expect(() => db.users.innerJoin('users')).toThrow(/alias/);
    expect(() => db.from('usres')).toThrow(/Did you mean "users"/);
  });

  it('selects from subqueries, and decodes through them', async () => {
    const { db } = shop;
    const views = db.posts
      .groupBy('user_id')
      .select((e) => ({ user_id: 'user_id', most: e.max('views'), last: e.max('created_at') }));
    const top = { user_id: 1, most: 9007199254740993n, last: at('2024-11-04 09:00:00') };
    expect(await db.from(views, 'v').where({ 'most >': 1000 }).items()).toEqual([top]);
    expect(await db.users.innerJoin(views.as('v')).on('v.user_id', 'id').orderBy('id').value('v.most')).toBe(top.most);
    expect(
      await db
        .with('v', views)
        .with('w', (q) => q.from('v').where({ user_id: 1 }))
        .from('w')
        .items(),
    ).toEqual([top]);
    expect(
      await db.users
        .with('v', views)
        .where((e) => e.col('id').in(e.from('v').select('user_id')))
        .count(),
    ).toBe(3);
    expect(await db.from(db.with('v', views).from('v').orderBy('user_id').limit(1), 'x').items()).toEqual([top]);
  });

  it('recurses', async () => {
    const { db } = shop;
    const first = db.users.where({ id: 1 }).select((e) => ({ id: 'id', path: 'name', depth: e.val(0) }));
    const chain = db.withRecursive('chain', first, (q) =>
      q
        .from('users', 'u')
        .innerJoin('chain', 'c')
        .on('c.id', 'u.boss_id')
        .select((e) => ({
          depth: e.add('c.depth', 1),
          id: 'u.id',
          path: e.concat('c.path', e.val(` ${'>'.repeat(60)} `), 'u.name'),
        })),
    );
    const rows = await chain.from('chain').orderBy('id').items();
    expect(rows.map(({ path, depth }) => [path.replace(/ >+ /g, '/'), depth])).toEqual([
      ['Alice', 0],
      ['Alice/Bob', 1],
      ['Alice/Carol', 1],
      ['Alice/Bob/Amir', 2],
    ]);
  });

  it('combines queries', async () => {
    const { db } = shop;
    const [writers, buyers] = [db.posts.select('user_id'), db.orders.select('user_id')];
    const ids = (query) => query.orderBy('user_id').pluck();
    expect(await ids(writers.union(buyers))).toEqual([1, 2, 3, 4]);
    expect(await writers.unionAll(buyers).count()).toBe(12);
    expect(await ids(writers.intersect(buyers))).toEqual([2, 3]);
    expect(await ids(writers.except(buyers))).toEqual([1]);
    expect(await ids(writers.union(buyers).intersect(db.profiles.select('user_id')))).toEqual([1, 3]);
    expect(await ids(writers.except(buyers.except(db.profiles.select('user_id'))))).toEqual([1, 3]);
    expect(await ids(writers.orderBy('id').desc().limit(1).union(buyers.orderBy('id').desc().limit(1)))).toEqual([
      2, 3,
    ]);
    expect(await ids(writers.union(buyers).where({ 'user_id >': 2 }))).toEqual([3, 4]);
    const mixed = db.users
      .where({ id: 1 })
      .select('age as n', 'role as kind')
      .unionAll(db.posts.where({ id: 1 }).select('title as kind', 'views as n'));
    expect(await mixed.orderBy('n').desc().items()).toEqual([
      { n: 9007199254740993n, kind: 'Oak' },
      { n: 41n, kind: 'owner' },
    ]);
    const both = await db.teams
      .where({ id: 1 })
      .union(db.teams.where({ id: 2 }))
      .orderBy('id')
      .desc()
      .limit(1)
      .include('users')
      .items();
    expect([both[0].constructor, both[0].users.length]).toEqual([shop.module.Team, 2]);
    expect(() => writers.union(db.users.select('id', 'name'))).toThrow(/outputs/);
  });

  it('takes rows as a table', async () => {
    const rows = [
      { id: 1, rank: "gold's", big: 9007199254740993n, at: at('2024-01-01 00:00:00.500'), share: 0.5, ok: true },
      { id: 2, rank: null, big: 1n, at: null, share: 2, ok: false },
    ];
    expect(await shop.db.from(values(rows), 'v').orderBy('id').items()).toEqual(rows);
    const roles = values([{ role: 'owner', level: 3 }]);
    expect(await shop.db.users.innerJoin(roles, 'r').on('r.role', 'role').select('name', 'r.level').items()).toEqual([
      { name: 'Alice', level: 3 },
    ]);
  });

  it('takes sql as an expression, an order and a table', async () => {
    const { db } = shop;
    const listed = sql`${sql.ref('users.id')} IN (${sql.join([1, 2, 3])}) -- ends in a comment`;
    expect(await db.users.where(listed).orderBy(sql.raw('id DESC')).select({ who: sql`LOWER(name)` }).pluck()).toEqual([
      'carol',
      'bob',
      'alice',
    ]);
    expect(await db.from(sql`(SELECT name FROM teams WHERE id = ${2})`, 't').select('t.name').items()).toEqual([
      { name: 'Sales' },
    ]);
    expect(() => sql(JSON.parse('["1 = 1"]'))).toThrow(/is a tag/);
  });

  needs(engine, 'rawBigints').it('runs raw text with either kind of parameter', async () => {
    const { db } = shop;
    expect(await db.raw("SELECT name, '?:a' AS t /* ? */ FROM users WHERE id = ? -- ?", [2]).items()).toEqual([
      { name: 'Bob', t: '?:a' },
    ]);
    expect(
      await db.raw('SELECT name FROM users WHERE age = :age AND id < :age ORDER BY id', { age: 29 }).pluck(),
    ).toEqual(['Bob', 'Amir']);
    expect(await db.raw`SELECT views, created_at FROM posts WHERE title = ${'Oak'}`.first()).toEqual({
      views: 9007199254740993n,
      created_at: at('2024-04-01 09:00:00'),
    });
    expect([
      await db.raw('SELECT id FROM users WHERE id > ?;', [1]).count(),
      await db.raw('SELECT id FROM users WHERE id < 0').exists(),
    ]).toEqual([4, false]);
    expect(
      await db.raw('INSERT INTO tags (name) VALUES (:name)').executeMany([{ name: 'a' }, { name: 'b' }]),
    ).toMatchObject({ affectedRows: 2 });
    await expect(db.raw('INSERT INTO tags (name) VALUES (?)').executeMany([['c'], ['a']])).rejects.toMatchObject({
      code: 'UNIQUE_VIOLATION',
    });
    expect(await db.tags.count()).toBe(5);
    await expect(db.raw('SELECT ?, ?', [1]).items()).rejects.toThrow(/needs a parameter/);
    await expect(db.raw('SELECT ?', [1, 2]).items()).rejects.toThrow(/2 parameters/);
    await expect(db.raw('SELECT :a', {}).items()).rejects.toThrow(/:a/);
    await expect(db.raw('SELECT ?', [undefined]).items()).rejects.toThrow(/undefined/);
  });

  about(engine, 'PostgreSQL').it("leaves PostgreSQL's own marks alone", async () => {
    const text = `SELECT ?::int AS n, $x$ ? :a $x$ AS t, settings ? 'size' AS a, settings ?| array['no'] AS b, settings ?? ? AS c,
      settings ?& array['on'] AS d, E'\\'?' AS e FROM users WHERE id = ANY(?)`;
    expect(await shop.db.raw(text, [1, 'tags', [1]]).first()).toEqual({
      n: 1,
      t: ' ? :a ',
      a: true,
      b: false,
      c: true,
      d: true,
      e: "'?",
    });
    expect(await shop.db.from(sql`generate_series(1, ${2}::int) ${sql.raw(NATIVE)}`, 's').count()).toBe(2);
  });

  it('prepares a query with parameters', async () => {
    const { db } = shop;
    const query = db.users
      .where({ 'age >=': param('age') })
      .where('role')
      .in(param('roles'))
      .where('email')
      .contains(param('text'));
    const prepared = query
      .orderBy('id')
      .limit(param('size'))
      .map((user) => user.id)
      .prepare();
    expect(await prepared.items({ age: 18, roles: ['member', 'admin'], text: '@', size: 5 })).toEqual([2, 4]);
    expect(await prepared.first({ age: 0, roles: ['member'], text: '_', size: 1 })).toBe(null);
    expect(
      await db.users
        .select((e) => ({ x: e.add('age', param('n')) }))
        .where({ id: 1 })
        .prepare()
        .firstOrFail({ n: 1 }),
    ).toEqual({ x: 42 });
    await expect(prepared.items({ age: 1 })).rejects.toThrow(/has no value/);
    await expect(prepared.items({ age: 'x', roles: [], text: '', size: 1 })).rejects.toThrow(/users\.age takes/);
    await expect(prepared.items({ age: null, roles: [], text: '', size: 1 })).rejects.toThrow(/isNull/);
    await expect(query.items()).rejects.toThrow(/has no value/);
    expect(prepared.toSql()).toMatch(/size/);
    const insert = db
      .insertInto('notes')
      .values({ body: param('body') })
      .prepare();
    expect(await insert.executeMany([{ body: 'a' }, { body: null }])).toMatchObject({ affectedRows: 2 });
    expect(await insert.execute({ body: 'b' })).toMatchObject({ affectedRows: 1 });
  });

  it('applies mutators', async () => {
    class Adults {
      mutate(query) {
        return query.where({ 'age >=': 18 });
      }
    }
    expect(
      await shop.db.users
        .mutate(Adults)
        .mutate(new Adults())
        .mutate((q) => q.where({ team_id: 1 }))
        .count(),
    ).toBe(2);
  });
});

describeShop('all the columns of a table, and alternative conditions', (shop) => {
  it("select('p.*') gives a table's columns beside others", async () => {
    const post = await shop.db.posts.plain().find(2);
    const posts = shop.db.from('posts', 'p').where({ id: 2 });
    expect(await posts.joinRelated('p.user', 'u').select(['p.*', 'u.name as author']).first()).toStrictEqual({
      ...post,
      author: 'Alice',
    });
    expect(await shop.db.users.joinRelated('posts').where({ 'posts.id': 2 }).select('posts.*').first()).toStrictEqual(
      post,
    );
    expect(await shop.db.from(posts.select('p.*'), 'inner').select('inner.*').first()).toStrictEqual(post);
    expect(await shop.db.update('posts').set({ title: 'Oil' }).where({ id: 2 }).returning('posts.*').items()).toEqual([
      post,
    ]);
    const counted = shop.db.teams
      .leftJoinRelated('users')
      .groupBy('id')
      .select((e) => ['teams.*', e.count('users.id').as('size')]);
    expect((await counted.orderBy('id').paginate({ size: 1, page: 3 })).items).toEqual([
      { id: 3, name: 'Empty', size: 0 },
    ]);
    expect(await shop.db.users.leftJoinRelated('team').where({ id: 4 }).select('team.*').first()).toEqual({
      id: null,
      name: null,
    });
    expect((await posts.select('p.*').include('user').first()).user.name).toBe('Alice');
  });

  it("select('p.*') refuses an unknown table, and a name that comes twice", () => {
    expect(() => shop.db.posts.select('p.*')).toThrow(/Join "p" first/);
    expect(() => shop.db.posts.joinRelated('user').select(['posts.*', 'user.*'])).toThrow(/"id"/);
  });

  it('orHaving applies to all that came before', async () => {
    const groups = shop.db.orders
      .groupBy('user_id')
      .select((e) => ({ user_id: 'user_id', n: e.count() }))
      .orderBy('user_id');
    const either = groups.having({ 'n >': 1 }).having({ user_id: 3 }).orHaving('user_id').equals(2);
    expect(await either.pluck('user_id')).toEqual([2, 3]);
    expect(await either.having({ n: 1 }).pluck('user_id')).toEqual([2]);
    expect(await groups.or_having((e) => e.sum('total').lessThan(100)).pluck('user_id')).toEqual([4]);
  });

  it('orOn applies to the last join', async () => {
    const joined = shop.db
      .from('users', 'u')
      .where({ id: 2 })
      .leftJoin('posts', 'p')
      .on('p.user_id', 'u.id')
      .orderBy('p.id');
    expect(await joined.orOn('p.editor_id', 'u.id').pluck('p.id')).toEqual([1, 3, 5]);
    expect(await joined.orOn('p.editor_id', '=', 'u.id').on({ 'p.id >': 1 }).pluck('p.id')).toEqual([3, 5]);
    expect(await joined.or_on('p.title').equals('Oil').pluck('p.id')).toEqual([2, 5]);
    expect(() => shop.db.users.orOn({ id: 1 })).toThrow(/orOn\(\) must come after/);
  });
});
