import fc from 'fast-check';
import { sql } from 'tablewright';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { connected, type Shop } from '../query/shop.js';
import { about, describeEngines } from '../support/engines.js';
import { propertyRuns } from '../support/properties.js';

const range = (length: number) => Array.from({ length }, (_, at) => at);
const sorted = (ids: number[]) => ids.toSorted((a, b) => a - b);

/** Conditions that find other rows each time that they are evaluated. */
const conditions = {
  random: (e) => e.random().lessThan(0.5),
  due: (e) => e.col('due').lessThanOrEqualTo(e.now()),
  'not due': (e) => e.col('due').greaterThan(e.now()),
  'random or due': (e) => e.or(e.random().lessThan(0.2), e.col('due').lessThan(e.now())),
  'of an open queue': (e) => e.col('queue').in(e.from('queues').where({ open: 1 }).select('id')),
  'among the first': (e) =>
    e.col('id').in(e.from('jobs', 'first').where({ mark: 0 }).orderBy('id').limit(20).select('id')),
  'above the mean': (e) => e.col('id').greaterThan(e.from('jobs', 'other').select((e) => ({ mean: e.avg('id') }))),
};

const writes = {
  delete: (db) => db.deleteFrom('jobs'),
  update: (db, mark) => db.update('jobs').set({ mark }),
  'joined delete': (db) => db.deleteFrom('jobs').innerJoin('queues', 'q').on('q.id', 'queue'),
  'joined update': (db, mark) =>
    db
      .update('jobs')
      .innerJoin('queues', 'q')
      .on('q.id', 'queue')
      .set((e) => ({ mark: e.add(e.multiply('q.id', 0), mark) })),
};

describeEngines('the rows that a write returns', (engine) => {
  let shop: Shop;
  beforeAll(async () => {
    const moment = { postgres: 'timestamptz', sqlite: 'datetime', mssql: 'datetime2' }[engine.name] ?? 'datetime(6)';
    const columns = `id int NOT NULL, queue int NOT NULL, due ${moment} NOT NULL, mark int NOT NULL`;
    shop = await connected(
      await engine.createDatabase(`CREATE TABLE jobs (${columns}, PRIMARY KEY (id)); CREATE TABLE loose (${columns});
        CREATE TABLE pairs (${columns}, PRIMARY KEY (queue, id));
        CREATE TABLE queues (id int NOT NULL PRIMARY KEY, ${engine.name === 'mssql' ? '[open]' : 'open'} int NOT NULL);
        INSERT INTO queues VALUES (0, 1), (1, 0), (2, 1)`),
    );
  });
  afterAll(() => shop.db.close());

  /** Jobs that fall due one after another from now on. */
  async function fill(table: string, count: number, apart: number) {
    await shop.db.deleteFrom(table).allRows().execute();
    const start = Date.now();
    await shop.db[table].bulkInsert(
      range(count).map((id) => ({ id, queue: id % 3, due: new Date(start + id * apart), mark: 0 })),
    );
  }

  it('are those that it changed, whatever its condition, while others write', async () => {
    const isolation = fc.constantFrom(undefined, engine.name === 'sqlite' ? 'serializable' : 'read committed');
    const names = (choices: object) => fc.constantFrom(...Object.keys(choices));
    const property = fc.asyncProperty(
      names(writes),
      names(conditions),
      isolation,
      async (write, condition, isolation) => {
        const { db } = shop;
        await fill('jobs', 120, 1);
        const retried = (work) => db.transaction(work, { isolation, retries: 20 });
        const run = (mark: number) =>
          retried((tx) =>
            writes[write](tx, mark).where({ mark: 0 }).where(conditions[condition]).returning('id').items(),
          );
        const other = () =>
          retried((tx) =>
            tx
              .update('queues')
              .set((e) => ({ open: e.subtract(1, 'open') }))
              .allRows()
              .execute(),
          );
        const [first, , second] = await Promise.all([run(1), other(), run(2)]);
        const after = await db.jobs.items();
        const ids = (rows) => sorted(rows.map(({ id }) => id));
        if (write.endsWith('delete')) expect(ids([...first, ...second, ...after])).toEqual(range(120));
        else
          expect([ids(first), ids(second)]).toEqual(
            [1, 2].map((mark) => ids(after.filter((job) => job.mark === mark))),
          );
      },
    );
    await fc.assert(property, propertyRuns(50));
  });

  it.for(['jobs', 'pairs', 'loose'])('hand out every job of %s once, as the jobs fall due', async (table) => {
    await fill(table, 2000, 0.5);
    const taken: number[] = [];
    while (await shop.db[table].exists()) {
      for (const { id } of await shop.db.deleteFrom(table).where(conditions.due).returning('id').items())
        taken.push(id);
    }
    expect(sorted(taken)).toEqual(range(2000));
  });

  it.for(['jobs', 'pairs'])('are all of them, also thousands from %s', async (table) => {
    await fill(table, 5000, 0);
    const marked = await shop.db
      .update(table)
      .set((e) => ({ mark: e.add('mark', 1) }))
      .where(sql`id >= 10`)
      .returning('mark')
      .items();
    expect(marked).toEqual(Array(4990).fill({ mark: 1 }));
    expect(await shop.db.deleteFrom(table).where({ mark: 1 }).returning().items()).toHaveLength(4990);
    expect(await shop.db[table].count()).toBe(10);
  });

  about(engine, 'MySQL').it('cannot be random ones of a table without a key', async () => {
    await fill('loose', 10, 0);
    await expect(shop.db.deleteFrom('loose').where(conditions.random).returning('id').items()).rejects.toThrow(
      /no key/,
    );
    const unsteady = shop.db.deleteFrom('loose').where(sql`(@turn := COALESCE(@turn, 0) + 1) % 20 BETWEEN 1 AND 10`);
    await expect(shop.db.transaction(() => unsteady.returning('id').items())).rejects.toThrow(/so it was rolled back/);
    expect(await shop.db.loose.count()).toBe(10);
  });
});
