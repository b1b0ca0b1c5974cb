import { InvalidQueryError, values } from 'tablewright';
import { afterAll, beforeAll, beforeEach, expect, it } from 'vitest';
import { describeEngines } from '../support/engines.js';
import { connected, type Untyped } from './shop.js';

describeEngines('a with() named like a table', (engine) => {
  let db: Untyped;
  beforeAll(async () => {
    const database = await engine.createDatabase(`
      CREATE TABLE lists (id INT NOT NULL PRIMARY KEY, name VARCHAR(9) NOT NULL);
      CREATE TABLE notes (id INT NOT NULL PRIMARY KEY, name VARCHAR(9));
      INSERT INTO lists VALUES (1, 'a'), (2, 'b'); INSERT INTO notes VALUES (1, NULL)`);
    ({ db } = await connected(database));
  });
  afterAll(() => db.close());

  it('is read by its name', async () => {
    expect(await db.with('lists', db.notes.select('name')).from('lists').items()).toEqual([{ name: null }]);
  });

  it('is refused where it would stand in for the table', async () => {
    const hiding = db.with('lists', db.notes.select(['id', 'name']));
    await expect(hiding.from(db.lists.select('name'), 'x').items()).rejects.toThrow('hides the table');
    await expect(hiding.from('notes').where('id').in(db.lists.select('id')).items()).rejects.toThrow('hides the table');
  });
});

describeEngines(
  'with() and computed rows',
  (engine) => {
    let db: Untyped;
    beforeAll(async () => {
      const database = await engine.createDatabase(`
        CREATE TYPE mood AS ENUM ('low', 'high');
        CREATE TABLE counters (id int PRIMARY KEY, n int NOT NULL);
        CREATE TABLE logs (id serial PRIMARY KEY, n int, mood mood, doc jsonb NOT NULL DEFAULT '{}');
        INSERT INTO counters VALUES (1, 0), (2, 0), (3, 0)`);
      ({ db } = await connected(database));
    });
    beforeEach(() => db.batch([db.update('counters').set({ n: 0 }).allRows(), db.deleteFrom('logs').allRows()]));
    afterAll(() => db.close());
    const bump = () =>
      db
        .update('counters')
        .set((e) => ({ n: e.add('n', 1) }))
        .allRows()
        .returning('id', 'n');
    const bumped = () => db.with('bumped', bump());
    const many = Array.from({ length: 70_000 }, (_, n) => ({ n }));

    it.each([
      ['paginate', () => bumped().from('bumped').orderBy('id').paginate({ size: 2 })],
      ['cursorPaginate', () => bumped().from('counters').orderBy('id').cursorPaginate({ size: 2 })],
      ['chunks', () => bumped().from('counters').orderBy('id').chunks(1).next()],
      ['a long insert', () => bumped().insertInto('logs').values(many).execute()],
      ['createMany', () => db.logs.with('bumped', bump()).createMany(many)],
      ['bulkInsert', () => db.logs.with('bumped', bump()).bulkInsert([{ n: 1 }])],
    ])('refuses a write inside with() in %s, before anything is written', async (_, call) => {
      await expect(call()).rejects.toThrow(InvalidQueryError);
      expect([await db.counters.pluck('n'), await db.logs.count()]).toEqual([[0, 0, 0], 0]);
    });

    it('runs a write once, as the source of an insert', async () => {
      const start = bumped();
      await start.insertInto('logs').from(start.from('bumped').select('n')).execute();
      await db.insertInto('logs').from(bumped().from('bumped').select('n')).execute();
      expect(await db.logs.orderBy('n').pluck('n')).toEqual([1, 1, 1, 2, 2, 2]);
      expect(await db.counters.pluck('n')).toEqual([2, 2, 2]);
    });

    it('converts computed labels, and takes null for JSON as a write does', async () => {
      const moods = db.counters.select((e) => ({
        n: 'id',
        mood: e.case().when({ id: 1 }, e.val('low')).else(e.val('high')),
      }));
      await db.insertInto('logs').from(moods).execute();
      expect(await db.logs.orderBy('n').pluck('mood')).toEqual(['low', 'high', 'high']);

      const changes = values.like(db.logs, [{ n: 1, doc: null }]);
      await db
        .update('logs')
        .innerJoin(changes, 'c')
        .on('c.n', 'logs.n')
        .set((e) => ({ doc: e.col('c.doc') }))
        .execute();
      expect(await db.logs.orderBy('n').pluck('doc')).toEqual([null, {}, {}]);
    });

    it("lets a table's own rows stand in for it", async () => {
      const first = db.with('counters', db.counters.where({ id: 1 }));
      expect(await first.from(db.counters.select('id'), 'x').pluck('id')).toEqual([1]);
    });
  },
  { about: 'PostgreSQL' },
);
