import { InvalidQueryError, param } from 'tablewright';
import { expect, it, onTestFinished } from 'vitest';
import { checkOnSqlServer, connected, describeShop, type Untyped } from '../query/shop.js';
import { describeEngines } from '../support/engines.js';

checkOnSqlServer();

describeShop('relations as expressions', (shop) => {
  const users = () => shop.db.users.orderBy('id');
  const having = (condition: (e: Untyped) => unknown) => users().where(condition).pluck('id');
  const paid = (orders) => orders.where({ status: 'paid' });

  it('are conditions that combine with others', async () => {
    expect(await having((e) => e.has('posts'))).toEqual([1, 2, 3]);
    expect(await having((e) => e.has_no('team'))).toEqual([4]);
    expect(await having((e) => e.or(e.has('orders', paid), { name: 'Dave' }))).toEqual([3, 4, 5]);
    expect(await having((e) => e.and(e.has('orders'), e.hasNo('orders', paid)))).toEqual([2]);
    expect(await having((e) => e.has('posts', (posts) => posts.where((p) => p.hasNo('tags'))))).toEqual([1, 3]);
  });

  it('are outputs', async () => {
    const outputs = (e) => ({ has: e.has('orders'), all: e.every('orders', paid), n: e.countOf('orders', paid) });
    expect(
      await users()
        .where({ id: [1, 3] })
        .select(outputs)
        .items(),
    ).toEqual([
      { has: false, all: true, n: 0 },
      { has: true, all: false, n: 2 },
    ]);
  });

  it('hold for every row of none, and not for a row whose condition is null', async () => {
    const every = (build) => having((e) => e.every('posts', build));
    expect(await every((posts) => posts.where({ published: true }))).toEqual([2, 4, 5]);
    expect(await every((posts) => posts.where('score', '>', 1))).toEqual([2, 4, 5]);
    expect(await every((posts) => posts.whereNot('score', '<', 1))).toEqual([2, 4, 5]);
    expect(await every((posts) => posts.where('score', '>', 1).orWhere({ score: null }))).toEqual([1, 2, 3, 4, 5]);
    expect(await every((posts) => posts.restrict({ published: false }))).toEqual([3, 4, 5]);
    expect(await every((posts) => posts.whereHas('tags'))).toEqual([2, 4, 5]);
    expect(await every((posts) => posts.where((e) => e.col('id').greaterThan(e.col('users.id'))))).toEqual([
      2, 3, 4, 5,
    ]);
    expect(await every((posts) => posts)).toEqual([1, 2, 3, 4, 5]);
    const wooden = (e) => e.every('tags', (tags) => tags.where({ name: 'wood' }));
    expect(await shop.db.posts.where(wooden).orderBy('id').pluck('id')).toEqual([1, 4, 6]);
  });

  it('refuse what has no meaning', () => {
    const every = (build?: unknown) => () => users().where((e) => e.every('posts', build));
    expect(every((posts) => posts.joinRelated('tags'))).toThrow(/only conditions, not a join.*whereHas/);
    expect(every((posts) => posts.limit(1))).toThrow(/not limit\(\)/);
    expect(every((posts) => posts.groupBy('title'))).toThrow(/not groupBy\(\)/);
    expect(every()).toThrow(InvalidQueryError);
    expect(() => users().where((e) => e.has('psots'))).toThrow(/no relation "psots".*posts/);
    expect(() => shop.db.select((e) => ({ n: e.countOf('posts') }))).toThrow(/Only generated tables have relations/);
  });

  it('count in conditions, orders and pages', async () => {
    expect(await having((e) => e.countOf('orders').greaterThan(1))).toEqual([3, 4]);
    const ranked = shop.db.users.orderBy((e) => e.count_of('orders', paid).desc()).map(({ id }) => id);
    expect(await ranked.paginate({ page: 2, size: 2 })).toMatchObject({ items: [5, 2], total: 5 });
    const first = await ranked.cursorPaginate({ size: 3 });
    const second = await ranked.cursorPaginate({ size: 3, after: first.next });
    expect([first.items, second.items, second.next]).toEqual([[3, 4, 5], [2, 1], null]);
    const busiest = (members) =>
      members
        .orderBy((e) => e.countOf('orders').desc())
        .limit(1)
        .select('name');
    expect((await shop.db.teams.include('users', busiest).find(1)).users).toEqual([{ name: 'Bob' }]);
  });

  it('serve writes and prepared queries', async () => {
    await shop.db
      .update('users')
      .set((e) => ({ age: e.countOf('posts') }))
      .where((e) => e.has('posts'))
      .execute();
    expect(await users().pluck('age')).toEqual([4, 1, 1, 29, null]);
    await shop.db
      .deleteFrom('teams')
      .where((e) => e.hasNo('users'))
      .execute();
    expect(await shop.db.teams.count()).toBe(2);
    const withStatus = (e) => e.has('orders', (orders) => orders.where({ status: param('status') }));
    expect(await users().where(withStatus).select('id').prepare().items({ status: 'open' })).toEqual([
      { id: 2 },
      { id: 4 },
    ]);
  });
});

describeShop('an alias of a relation', (shop) => {
  it('is the whole name of the property', async () => {
    const titles = (published: boolean) => (posts) => posts.where({ published }).orderBy('id').limit(1).select('title');
    const query = shop.db.users
      .select('id')
      .include('posts as drafts', titles(false))
      .include('posts', titles(true))
      .include('team as my club')
      .includeCount('posts as written')
      .includeCount('posts');
    expect(await query.orderBy('written').desc().first()).toEqual({
      id: 1,
      drafts: [{ title: 'Winter' }],
      posts: [{ title: 'Oak' }],
      'my club': { id: 1, name: 'Workshop' },
      written: 4,
      posts_count: 4,
    });
  });

  it('may not be taken, or empty', async () => {
    await expect(shop.db.users.include('posts as name').items()).rejects.toThrow(/Two outputs are called "name"/);
    expect(() => shop.db.users.includeCount('posts as age')).toThrow(/Two outputs are called "age"/);
    expect(() => shop.db.users.include('posts as ')).toThrow(/no relation "posts as "/);
    expect(() => shop.db.users.include('psots as drafts')).toThrow(/no relation "psots"/);
  });
});

describeEngines('a relation with "as" in its name', (engine) => {
  it('is not read as an alias', async () => {
    const database = await engine.createDatabase(
      `CREATE TABLE people (id INT NOT NULL PRIMARY KEY);
      CREATE TABLE names (id INT NOT NULL PRIMARY KEY, person_id INT, FOREIGN KEY (person_id) REFERENCES people (id));
      INSERT INTO people VALUES (1); INSERT INTO names VALUES (7, 1)`,
    );
    const { db } = await connected(database, { rename: { relations: { 'people.names': 'known as x' } } });
    onTestFinished(() => db.close());
    expect(await db.people.include('known as x').includeCount('known as x').plain().items()).toEqual([
      { id: 1, 'known as x': [{ id: 7, person_id: 1 }], 'known as x_count': 1 },
    ]);
  });
});
