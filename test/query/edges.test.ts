import { InvalidQueryError, skip, sql, toJson, UnsupportedFeatureError } from 'tablewright';
import { expect, it, onTestFinished, vi } from 'vitest';
import { SqliteConnection } from '../../runtime/drivers/better-sqlite3/connection.js';
import { about } from '../support/engines.js';
import { checkOnSqlServer, describeShop, type Untyped } from './shop.js';

checkOnSqlServer();

describeShop('queries at their edges', (shop, engine) => {
  const ids = (query: Untyped) => query.orderBy('id').pluck('id');

  it('leaves out an and(), or() or not() that skip has emptied', async () => {
    const { users } = shop.db;
    expect(await ids(users.where({ id: 1 }).orWhere((e) => e.and({ name: skip })))).toEqual([1]);
    expect(await ids(users.where((e) => e.or({ id: 2 }, e.not({ name: skip }))))).toEqual([2]);
    expect(await ids(users.where({ id: 3 }).whereNot((e) => e.or({ name: skip })))).toEqual([3]);
    const removal = shop.db.deleteFrom('notes').where((e) => e.and({ body: skip }));
    await expect(removal.execute()).rejects.toThrow(/no effective condition/);
  });

  it('finds by one unique key with the columns of another beside it', async () => {
    const { users } = shop.db;
    expect((await users.findBy({ id: 2, email: 'bob@x' })).name).toBe('Bob');
    expect(await users.findBy({ id: 1, email: 'bob@x' })).toBeNull();
    await expect(users.findBy({ id: 2, name: 'Bob' })).rejects.toThrow(/unique key/);
  });

  it('saves a column that a class gives through a getter', async () => {
    class Renamed {
      id = 2;
      get name(): string {
        return 'Robert';
      }
    }
    expect((await shop.db.users.save(new Renamed(), ['name'])).name).toBe('Robert');
  });

  it('makes JSON of rows by key', async () => {
    const posts = await shop.db.posts.select('views').where({ id: 1 }).keyBy('views');
    expect(toJson(posts)).toEqual({ '9007199254740993': { views: '9007199254740993' } });
  });

  it('takes no further row from a stream or a source once its signal is aborted', async () => {
    const reading = new AbortController();
    const stream = shop.db.users.orderBy('id').stream({ signal: reading.signal });
    expect((await stream.next()).value.id).toBe(1);
    reading.abort();
    await expect(stream.next()).rejects.toMatchObject({ code: 'ABORTED' });

    const writing = new AbortController();
    let weight = 0;
    function* source() {
      while (++weight < 100) {
        if (weight === 3) writing.abort();
        yield { weight };
      }
    }
    await expect(shop.db.notes.bulkInsert(source(), writing)).rejects.toMatchObject({ code: 'ABORTED' });
    expect([weight, await shop.db.notes.count()]).toEqual([3, 0]);
  });

  it('refuses skip anywhere in a restriction', async () => {
    const { users } = shop.db;
    expect(() => users.restrict((e) => e.and({ team_id: skip }))).toThrow(/does not allow skip/);
    expect(() => users.restrict((e) => e.or({ id: 1 }, e.and({ team_id: skip, age: 29 })))).toThrow(
      /does not allow skip/,
    );
    expect(await ids(users.restrict((e) => e.and({ team_id: 1, age: 29 })))).toEqual([2]);
  });

  it('orders and pages by a value picked from JSON', async () => {
    for (const [key, expected] of [
      ['size', [2, 1, 3, 4, 5]],
      ['theme', [1, 2, 3, 4, 5]],
    ] as const) {
      const picked = shop.db.users.select((e) => ({ id: 'id', picked: e.jsonGet('settings', key) }));
      const query = picked.orderBy('picked').nullsLast().orderBy('id');
      const paged = [];
      for await (const [row] of query.limit(9).chunks(1)) paged.push(row.id);
      expect(paged).toEqual(expected);
      expect(await query.pluck('id')).toEqual(expected);
      expect(await shop.db.from(picked, 'x').orderBy('picked').nullsLast().orderBy('id').pluck('id')).toEqual(expected);
    }
  });

  it('compares numbers picked from JSON by their value, in subqueries and aggregates', async () => {
    const sizes = shop.db.users.select((e) => ({ id: 'id', size: e.jsonGet('settings', 'size') }));
    expect(await ids(shop.db.from(sizes, 'x').where('size').greaterThan(9))).toEqual([1]);
    const extremes = shop.db.users.select((e) => ({
      size: e.max(e.jsonGet('settings', 'size')),
      theme: e.min(e.jsonGet('settings', 'theme')),
    }));
    expect(await extremes.first()).toEqual({ size: 10, theme: 'dark' });
  });

  it('takes a date for its midnight beside a timestamp', async () => {
    const same = shop.db.profiles.where((e) => e.col('born_on').equals(e.dateAdd('hour', 0, 'born_on')));
    expect(await ids(same)).toEqual([1]);
  });

  it('assigns from the row as it was, also in a subquery or raw SQL', async () => {
    const below = (e: Untyped) => e.from('teams').where('id').lessThan(e.col('users.age'));
    const first = await shop.db.users.patch(1, (e) => ({ age: 2, version: below(e).select({ n: e.count() }) }));
    const second = await shop.db.users.patch(2, { age: 2, version: sql`age` });
    expect([first.version, second.version]).toEqual([3, 29]);
  });

  it('returns a subquery that reads the written row', async () => {
    const posts = (e: Untyped) => e.from('posts').where('user_id').equals(e.col('u.id')).select({ n: e.count() });
    const update = shop.db.update('users', 'u').set({ age: 1 }).where({ id: 1 });
    expect(await update.returning((e) => ({ posts: posts(e) })).items()).toEqual([{ posts: 4 }]);
  });

  it('filters by an aggregate of the related rows', async () => {
    const busy = shop.db.users.whereHas('posts', (posts) => posts.having((e) => e.count().greaterThan(1)));
    expect(await ids(busy)).toEqual([1]);
  });

  it('multiplies integers beyond 32 bits', async () => {
    const query = shop.db.users.where({ id: 1 }).select((e) => ({ n: e.multiply('age', 2_000_000_000) }));
    expect(await query.value()).toBe(82_000_000_000);
  });

  about(engine, 'MySQL and MariaDB').it('refuses a conflict on columns that are no key', async () => {
    const insert = shop.db.insertInto('users').values({ name: 'Alice', email: 'new@x' });
    await expect(insert.onConflict(['name']).doUpdateSet(['email']).execute()).rejects.toThrow(InvalidQueryError);
    expect(await shop.db.users.count()).toBe(5);
  });

  about(engine, 'SQLite').it('refuses outputs of a subquery that differ only in case', async () => {
    const both = shop.db.users.where({ id: 1 }).select(['id as a', 'age as A']);
    expect(await both.first()).toEqual({ a: 1, A: 41 });
    await expect(shop.db.from(both, 'x').first()).rejects.toThrow(UnsupportedFeatureError);
  });
});

describeShop('the shop', (shop, engine) => {
  about(engine, 'better-sqlite3').it('takes SQLite’s direct way, as a connection without a listener does', async () => {
    const direct = vi.spyOn(SqliteConnection.prototype, 'executeNow');
    const waiting = vi.spyOn(SqliteConnection.prototype, 'execute');
    onTestFinished(() => void [direct.mockRestore(), waiting.mockRestore()]);
    await shop.db.tags.create({ name: 'new' });
    await shop.db.users.include('team').items();
    expect([direct.mock.calls.length, waiting.mock.calls.length, shop.statements.length]).toEqual([2, 0, 2]);
  });
});
