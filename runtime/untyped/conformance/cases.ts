import type { DriverDefinition } from '../../drivers/defined/contract.js';
import type { ConformanceSql } from '../../engines/conformance.js';
import { sleep } from '../../platform/timers.js';
import { sql } from '../../query/expressions/sql.js';
import type { Connection } from '../connect.js';
import { fails, same } from './checks.js';
import { CHILDREN, PARENTS } from './tables.js';

/** Gets empty tables. `interactive` is false for a driver that has only atomic batches. */
type Case = (
  db: Connection,
  interactive: boolean,
  definition: DriverDefinition | undefined,
  own: ConformanceSql,
) => Promise<void>;

const numbered = (count: number): { id: number; name: string }[] =>
  Array.from({ length: count }, (_, at) => ({ id: at + 1, name: `row ${at + 1}` }));
const ids = (db: Connection): Promise<unknown[]> => db.from(PARENTS).orderBy('id').pluck('id');
const insert = (db: Pick<Connection, 'insertInto'>, id: number) => db.insertInto(PARENTS).values({ id });
const UNIQUE = 'UNIQUE_VIOLATION';

export const conformanceCases: Readonly<Record<string, Case>> = {
  async 'returns each value as it was written'(db) {
    const row = {
      id: 1,
      name: `O'Brien \\ "ü" 🌳 ? $1;`,
      amount: 2_147_483_647,
      large: -9_007_199_254_740_993n,
      ratio: 0.1 + 0.2,
      price: '1234567890.10',
      active: false,
      born: '1969-12-31',
      seen: new Date('2024-03-10T02:30:00.123Z'),
      details: { list: [1, 'two', null] },
      bytes: Uint8Array.of(0, 1, 92, 255),
    };
    const empty = { ...Object.fromEntries(Object.keys(row).map((name) => [name, null])), id: 2 };
    same({ ...(await db.from(PARENTS).create(row)) }, row, 'The created row');
    await insert(db, 2).execute();
    const read = await db.from(PARENTS).orderBy('id').items();
    same(
      read.map((entity) => ({ ...entity })),
      [row, empty],
      'The rows that were read',
    );
    for (const name of ['name', 'large', 'price', 'active', 'born', 'seen', 'bytes'] as const)
      same(
        await db
          .from(PARENTS)
          .where({ [name]: row[name] })
          .pluck('id'),
        [1],
        `The row that "${name}" finds`,
      );
  },

  async 'keeps all 64 bits of an integer, and binds a whole number as one'(db) {
    const extremes = [-(2n ** 63n), 2n ** 53n + 1n, 2n ** 63n - 1n];
    await db.from(PARENTS).createMany(extremes.map((large, id) => ({ id, large })));
    same(await db.from(PARENTS).orderBy('large').pluck('large'), extremes, 'The integers');
    await db.raw(sql`UPDATE ${sql.ref(PARENTS)} SET name = ${5} WHERE id = 0`).execute();
    same(await db.from(PARENTS).where({ id: 0 }).value('name'), '5', 'A number in a column of text');
  },

  async 'keeps columns apart, and in their order'(db) {
    await db.from(PARENTS).create({ id: 1, name: 'a' });
    await db.from(CHILDREN).create({ id: 7, parent_id: 1 });
    const parent = await db
      .from(PARENTS)
      .include('children' as never)
      .firstOrFail();
    same(
      (Reflect.get(parent, 'children') as object[]).map((child) => ({ ...child })),
      [{ id: 7, parent_id: 1 }],
      'The children',
    );
    const row = await db.raw(`SELECT 'x' AS b, 'y' AS a`).firstOrFail();
    same(row, { b: 'x', a: 'y' }, 'A raw row');
  },

  async 'counts the rows that a write matches, and no others'(db) {
    same((await db.insertInto(PARENTS).values(numbered(3)).execute()).affectedRows, 3, 'Inserted rows');
    await db.from(CHILDREN).createMany([1, 2].map((id) => ({ id, parent_id: 1 })));
    const unchanged = await db.update(PARENTS).set({ amount: null }).where('id', '>', 1).execute();
    same(unchanged.affectedRows, 2, 'Rows that an update leaves as they were');
    same((await db.deleteFrom(PARENTS).where({ id: 9 }).execute()).affectedRows, 0, 'A delete of nothing');
    same((await db.deleteFrom(PARENTS).where({ id: 1 }).execute()).affectedRows, 1, 'A delete that cascades');
  },

  async 'reports the key that an insert generated, where it must'(
    db,
    _interactive,
    _definition,
    { reportedKey, needsInsertId },
  ) {
    await insert(db, 1).execute();
    await db.from(CHILDREN).create({ id: 7, parent_id: 1 });
    if (!reportedKey) return;
    const { insertId } = await db.raw(`INSERT INTO ${CHILDREN} (parent_id) VALUES (1)`).execute();
    if (needsInsertId || insertId !== null) same(insertId, 8, 'The insertId');
  },

  async 'reports broken constraints and other errors, and goes on'(db) {
    await db.from(PARENTS).create({ id: 1, name: 'a' });
    await fails(db.from(PARENTS).create({ id: 2, name: 'a' }), UNIQUE, 'A repeated key');
    await fails(db.from(PARENTS).create({ id: 2, amount: -1 }), 'CHECK_VIOLATION', 'A broken check');
    await fails(db.from(CHILDREN).create({ id: 1, parent_id: 9 }), 'FOREIGN_KEY_VIOLATION', 'A missing parent');
    await fails(db.raw(`INSERT INTO ${CHILDREN} VALUES (1, NULL)`).execute(), 'NOT_NULL_VIOLATION', 'A null');
    await fails(db.raw('SELECT FROM WHERE').items(), 'DATABASE_ERROR', 'Broken SQL');
    same(await ids(db), [1], 'The rows afterwards');
  },

  async 'commits, rolls back and nests transactions, or refuses them'(db, interactive, definition) {
    const kept = db.transaction(async (tx) => {
      await insert(tx, 1).execute();
      const nested = tx.transaction(async (inner) => {
        await insert(inner, 2).execute();
        await insert(inner, 1).execute();
      });
      await fails(nested, UNIQUE, 'A nested transaction');
      await tx.transaction((inner) => insert(inner, 3).execute());
    });
    if (!interactive) return await fails(kept, 'UNSUPPORTED_FEATURE', 'A transaction');
    await kept;
    const undone = await db.begin();
    await insert(undone, 4).execute();
    const outside = insert(db, 5).execute();
    await undone.rollback();
    await outside;
    same(await ids(db), [1, 3, 5], 'The rows that were kept');
    // One that hides this failure would hide that of a commit too.
    const failure = Object.assign(new Error('The callback failed.'), { code: 'OF_THE_CALLBACK' });
    const failing = definition?.transaction?.(() => Promise.reject(failure), { readOnly: false });
    if (failing) await fails(Promise.resolve(failing), failure.code, "The driver's own transaction()");
  },

  async 'reads in a readOnly transaction, and writes again after it'(db, interactive) {
    await insert(db, 1).execute();
    const readOnly = { readOnly: true };
    const read = db.transaction((tx) => tx.from(PARENTS).pluck('id'), readOnly);
    if (interactive) {
      same(await read, [1], 'The rows in the transaction');
      await fails(
        db.transaction((tx) => insert(tx, 9).execute(), readOnly),
        'INVALID_QUERY',
        'A write',
      );
    } else await fails(read, 'UNSUPPORTED_FEATURE', 'A transaction');
    await insert(db, 2).execute();
    await db.batch([insert(db, 3)]);
    same(await ids(db), [1, 2, 3], 'The rows afterwards');
  },

  async 'stops a statement, if it has cancel()'(db, _interactive, definition, { slowInteger }) {
    if (definition?.cancel) {
      const controller = new AbortController();
      // It writes row 1 first. So unless it is stopped, the insert below waits for it, and then breaks the key.
      const slow = db
        .raw(`INSERT INTO ${PARENTS} (id) VALUES (1), (${slowInteger})`)
        .execute({ signal: controller.signal });
      await Promise.all([fails(slow, 'ABORTED', 'A slow statement'), sleep(300).then(() => controller.abort())]);
    }
    const next = await insert(db, 1)
      .execute()
      .then(
        () => 'kept',
        (error: Error) => error.message,
      );
    same([next, await ids(db)], ['kept', [1]], 'The write after a statement that cancel() was to stop');
  },

  async 'runs a batch in order, all or nothing'(db) {
    const [written, read] = await db.batch([insert(db, 1), db.from(PARENTS).select(['id', 'name'])]);
    same([written, read], [{ affectedRows: 1, insertId: null }, [{ id: 1, name: null }]], 'The results');
    await fails(db.batch([insert(db, 2), insert(db, 1)]), UNIQUE, 'A batch that breaks a key');
    same(await ids(db), [1], 'The rows afterwards');
  },

  async 'splits many rows within its limits, all or nothing'(db) {
    const rows = numbered(300);
    await fails(db.from(PARENTS).createMany([...rows, { id: 1, name: 'again' }]), UNIQUE, 'createMany()');
    await fails(db.from(PARENTS).bulkInsert([...rows, { id: 1, name: 'again' }]), UNIQUE, 'bulkInsert()');
    same(await ids(db), [], 'The rows after both have failed');
    same(await db.from(PARENTS).bulkInsert(rows), 300, 'The count of bulkInsert()');
    same(
      await db
        .from(PARENTS)
        .where({ id: rows.map(({ id }) => id * 2) })
        .count(),
      150,
      'The rows in a long list',
    );
  },

  async 'streams rows, also with statements in between, and stops early'(db) {
    await db.from(PARENTS).bulkInsert(numbered(25));
    const seen: unknown[] = [];
    for await (const { id } of db.from(PARENTS).orderBy('id').stream({ batchSize: 10 })) {
      if (seen.push(id) === 5) await db.from(CHILDREN).create({ id: 1, parent_id: id });
    }
    same(seen, await ids(db), 'The streamed rows');
    for await (const _ of db.from(PARENTS).stream({ batchSize: 10 })) break;
    same(await db.from(CHILDREN).pluck('parent_id'), [5], 'The row that was written meanwhile');
  },

  async 'takes calls that overlap'(db, interactive) {
    if (interactive) await Promise.all([1, 2].map((id) => db.transaction((tx) => insert(tx, id).execute())));
    else await Promise.all([1, 2].map((id) => db.batch([insert(db, id)])));
    await Promise.all([3, 4].map((id) => insert(db, id).execute()));
    same(await ids(db), [1, 2, 3, 4], 'The rows');
  },
};
