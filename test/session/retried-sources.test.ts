import { Readable } from 'node:stream';
import { SerializationError } from 'tablewright';
import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import type { Untyped } from '../query/shop.js';
import { describeEngines, type TestDatabase } from '../support/engines.js';
import { generateFrom } from '../support/generated.js';
import { failureOf, idsIn } from './harness.js';

const list = [{ id: 1 }, { id: 2 }];
const usedUp = { code: 'INVALID_QUERY', message: expect.stringContaining('an attempt') };

function* generator() {
  yield* list;
}

const sources: Record<string, () => object> = {
  'a generator': generator,
  "a list's iterator": () => list.values(),
  'an iterable around a generator': (inner = generator()) => ({
    *[Symbol.iterator]() {
      yield* inner;
    },
  }),
};
const asyncSources: Record<string, () => object> = {
  async *'an async generator'() {
    yield* list;
  },
  'a Node.js stream': () => Readable.from(list),
  'a web stream': () => Readable.toWeb(Readable.from(list)),
};
const writes: Record<string, (tx: Untyped, rows: object) => Promise<unknown>> = {
  bulkInsert: (tx, rows) => tx.notes.bulkInsert(rows),
  createMany: (tx, rows) => tx.notes.createMany(rows),
  upsertMany: (tx, rows) => tx.notes.upsertMany(rows),
  executeMany: (tx, rows) => tx.raw('INSERT INTO notes VALUES (:id)').executeMany(rows),
};

describeEngines('a transaction that is tried again', (engine) => {
  let database: TestDatabase;
  let db: Untyped;
  beforeAll(async () => {
    database = await engine.createDatabase('CREATE TABLE notes (id int NOT NULL PRIMARY KEY)');
    db = (await generateFrom(database.url)).module.connect(database.url);
  });
  beforeEach(() => db.raw('DELETE FROM notes').execute());
  afterAll(() => db.close());

  function twice(work: (tx: Untyped) => Promise<unknown>) {
    let attempts = 0;
    const attempt = async (tx: Untyped) => {
      await work(tx);
      if (++attempts === 1) throw new SerializationError('A conflict.');
    };
    return db.transaction(attempt, { retries: 3 });
  }

  describe.each(Object.entries(writes))('with %s', (name, write) => {
    it.each(Object.entries({ ...sources, ...(name === 'bulkInsert' && asyncSources) }))(
      'refuses %s that was made outside it',
      async (_, make) => {
        const source = make();
        expect(await failureOf(twice((tx) => write(tx, source)))).toMatchObject(usedUp);
        expect(await idsIn(database, 'notes')).toEqual([]);
      },
    );

    it.each([
      ['a list', () => list],
      ['a generator that is made inside it', generator],
      [
        'an iterable that starts afresh',
        (
          (same) => () =>
            same
        )({ [Symbol.iterator]: generator }),
      ],
    ])('takes %s', async (_, make) => {
      await twice((tx) => write(tx, make()));
      expect(await idsIn(database, 'notes')).toEqual([1, 2]);
    });
  });

  it('refuses the rest of a source whose first rows were rolled back', async () => {
    const source = [{ id: 1 }, 'no row', { id: 3 }].values();
    await failureOf(db.notes.bulkInsert(source));
    expect(await failureOf(db.notes.bulkInsert(source))).toMatchObject(usedUp);
  });

  it('takes a source whose rows were kept, and finds it empty', async () => {
    const source = generator();
    const load = () => db.notes.bulkInsert(source);
    expect(await db.transaction(async () => [await load(), await load()])).toEqual([2, 0]);
    expect(await load()).toBe(0);
  });
});
