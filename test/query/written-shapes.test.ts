import { NotFoundError, sql } from 'tablewright';
import { CreateEntity, UpdateEntity } from 'tablewright/repository';
import { expect, it, onTestFinished } from 'vitest';
import { connect } from '../support/connect.js';
import { about, needs } from '../support/engines.js';
import { checkOnSqlServer, describeShop } from './shop.js';

checkOnSqlServer();

describeShop('what an entity call gives back', (shop, engine) => {
  const ada = { name: 'Ada', email: 'ada@x', team_id: 2 };
  const alice = { id: 1, name: 'Al', email: 'alice@x' };

  it('has the chosen outputs, from every call', async () => {
    const users = shop.db.users.select('name', 'role as rank');
    const rank = 'owner';
    expect(await users.create(ada)).toStrictEqual({ name: 'Ada', rank: 'member' });
    expect(await users.createMany([{ ...ada, email: 'b' }])).toStrictEqual([{ name: 'Ada', rank: 'member' }]);
    expect(await users.upsert(alice)).toStrictEqual({ name: 'Al', rank });
    expect(await users.upsertMany([alice])).toStrictEqual([{ name: 'Al', rank }]);
    expect(await users.patch(1, { name: 'B' })).toStrictEqual({ name: 'B', rank });
    expect(await users.patch(1, {})).toStrictEqual({ name: 'B', rank });
    expect(await users.save({ id: 1, name: 'C' })).toStrictEqual({ name: 'C', rank });
    await expect(users.patch(99, { name: 'B' })).rejects.toThrow(NotFoundError);
  });

  it('costs no further statement for a select of its own columns', async () => {
    const { db, statements } = shop;
    const counts: number[] = [];
    for (const users of [db.users, db.users.select('id', 'name')]) {
      statements.length = 0;
      await users.create({ name: 'x', email: String(counts.length) });
      await users.patch(1, { name: 'x' });
      counts.push(statements.length);
    }
    expect(counts[1]).toBe(counts[0]);
  });

  it('has relations, counts and added outputs, from every call and in order', async () => {
    const { db, module } = shop;
    const users = db.users
      .addSelect((e) => ({ loud: e.upper('name') }))
      .includeCount('posts')
      .include('team', (team) => team.includeCount('users'));
    const made = await users.create(ada);
    expect(made).toBeInstanceOf(module.User);
    expect(made).toMatchObject({ loud: 'ADA', posts_count: 0, team: { name: 'Sales', users_count: 3 } });
    expect(made).toStrictEqual(await users.find(made.id));
    for (const write of [() => users.upsert(alice), () => users.patch(1, {}), () => users.save({ id: 1, age: 3 })])
      expect(await write()).toStrictEqual(await users.find(1));
    const rows = [{ id: 3, name: 'c', email: 'carol@x' }, { id: 77, name: 'n', email: 'n', age: 1 }, alice];
    expect((await users.upsertMany(rows)).map((row) => `${row.loud} ${row.posts_count}`)).toEqual([
      'C 1',
      'N 0',
      'AL 4',
    ]);
    const many = await users.createMany([92, 90, 91].map((id) => ({ id, name: `u${id}`, email: `${id}` })));
    expect(many.map(({ loud }) => loud)).toEqual(['U92', 'U90', 'U91']);
    expect(await users.createMany([])).toEqual([]);
    expect(await users.upsertMany([])).toEqual([]);
    await expect(users.patch(99, { name: 'B' })).rejects.toThrow(NotFoundError);
  });

  it('obeys nestMany, plain, into and map, and needs no key among the outputs', async () => {
    const { db } = shop;
    class Card {}
    const named = db.users
      .select('name')
      .nestMany('mates', db.users.select('name').orderBy('id'), { team_id: 'team_id' });
    const mates = [{ name: 'Alice' }, { name: 'Bob' }, { name: 'Amir' }];
    expect(await named.patch(4, { team_id: 1 })).toStrictEqual({ name: 'Amir', mates });
    expect(await named.into(Card).patch(4, { age: 1 })).toBeInstanceOf(Card);
    expect(await named.map((row) => row.mates.map(({ name }) => name)).createMany([ada])).toEqual([
      ['Carol', 'Dave', 'Ada'],
    ]);
    expect(Object.getPrototypeOf(await db.users.include('team').plain().patch(1, {}))).toBe(Object.prototype);
    const aliased = db.from('users', 'u').select('u.name').include('team').where({ 'u.age': 41 });
    expect(await aliased.patch(1, { age: 42 })).toMatchObject({ name: 'Alice', team: { id: 1 } });
  });

  it('follows a key that the write has changed', async () => {
    const twice = shop.db.products.addSelect({ twice: sql`stock * 2` });
    expect(Number((await twice.patch('oak', { sku: 'elm' })).twice)).toBe(6);
  });

  needs(engine, 'transactions').it('is read in the transaction of the write', async () => {
    const { db } = shop;
    const crowded = db.users.include('team', (team) => team.map(() => JSON.parse('{')));
    await expect(crowded.create(ada)).rejects.toThrow(SyntaxError);
    expect(await db.users.findBy({ email: ada.email })).toBeNull();
  });

  it('is refused before writing where it cannot be obeyed', async () => {
    const { db, statements } = shop;
    for (const tags of [db.tags.select('name'), db.tags.include('posts'), db.tags.includeCount('posts')]) {
      await expect(tags.remove(1)).rejects.toThrow(/does not support .*Remove it from the query/);
      await expect(tags.bulkInsert([{ name: 'x' }])).rejects.toThrow(/does not support .*Remove it from the query/);
      expect(() => tags.mutate(new CreateEntity({ name: 'x' }))).toThrow(/does not support .*Remove it from the query/);
      expect(() => tags.mutate(new UpdateEntity(1, { name: 'x' }))).toThrow(
        /does not support .*Remove it from the query/,
      );
    }
    await expect(db.tags.select((e) => ({ n: e.count() })).create({ name: 'x' })).rejects.toThrow(/an aggregate/);
    await expect(db.tags.select('name').orderBy('id').create({ name: 'x' })).rejects.toThrow(
      /does not support orderBy/,
    );
    await expect(db.notes.nestMany('tags', db.tags, { id: 'weight' }).create({})).rejects.toThrow(/has no key/);
    expect(statements).toEqual([]);
  });

  about(engine, 'PostgreSQL', 'transactions', 'concurrentConnections').it(
    'has the chosen outputs without generated code',
    async () => {
      const db = connect(shop.database.url);
      onTestFinished(() => db.close());
      const tx = await db.beginTest();
      const users = db.table('users').select('name').linkFirst('team', db.table('teams'), { id: 'team_id' });
      const rows = [2, 1].map((id) => ({ id: 50 + id, name: `u${id}`, email: `${id}`, team_id: id }));
      expect((await users.createMany(rows)).map(({ team }) => team.name)).toEqual(['Sales', 'Workshop']);
      expect(await users.patch(51, { team_id: 3 })).toEqual({ name: 'u1', team: { id: 3, name: 'Empty' } });
      await tx.rollback();
    },
  );
});
