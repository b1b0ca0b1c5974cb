import { InvalidQueryError, param, Query, Result, UnsupportedFeatureError, unscoped } from 'tablewright';
import { afterAll, beforeAll, beforeEach, expect, it } from 'vitest';
import { about, can, covers, describeEngines, needs } from '../support/engines.js';
import { checkOnSqlServer, connected, type Shop, type Untyped } from './shop.js';

checkOnSqlServer();

const script = `
  CREATE TABLE jobs (id int NOT NULL PRIMARY KEY, state varchar(9) NOT NULL, weight int, worker int);
  CREATE INDEX jobs_state ON jobs (state, id);
  CREATE TABLE steps (job_id int NOT NULL, place int NOT NULL, cost int, PRIMARY KEY (job_id, place));
  CREATE TABLE notes (id int NOT NULL PRIMARY KEY, tenant_id int NOT NULL, n int, gone boolean NOT NULL DEFAULT false);
  CREATE TABLE owners (id int NOT NULL PRIMARY KEY, team_id int NOT NULL);
  CREATE INDEX owners_team ON owners (team_id);
  CREATE TABLE tasks (id int NOT NULL PRIMARY KEY, state varchar(9) NOT NULL, owner_id int NOT NULL,
    FOREIGN KEY (owner_id) REFERENCES owners (id));
  CREATE INDEX tasks_state ON tasks (state, id);
  CREATE TABLE events (id int NOT NULL PRIMARY KEY, day int NOT NULL);
  CREATE INDEX events_day ON events (day);`;
const config = {
  scopes: { tenant: 'notes.tenant_id', team: ['owners.team_id', 'tasks.owner'] },
  columns: { 'notes.gone': { softDelete: true } },
};

const range = (length: number): number[] => Array.from({ length }, (_, at) => at + 1);
const sorted = (numbers: number[]): number[] => numbers.toSorted((a, b) => a - b);
const idsOf = (rows: Untyped[]): number[] => sorted(rows.map(({ id }) => id));

describeEngines(
  'an update or delete with an order and a limit',
  (engine) => {
    let shop: Shop;
    let db: Untyped;
    const keyless = can(engine, 'keylessTables');
    beforeAll(async () => {
      const logs = keyless ? 'CREATE TABLE logs (n int, m int);' : '';
      shop = await connected(await engine.createDatabase(script + logs), config);
      db = shop.db;
    });
    beforeEach(async () => {
      const admin = db.scope({ tenant: unscoped });
      for (const table of ['jobs', 'steps', 'notes']) await admin.deleteFrom(table).hardDelete().allRows().execute();
      await db.jobs.bulkInsert(range(20).map((id) => ({ id, state: 'queued', weight: id === 5 ? null : id % 4 })));
      await db.steps.bulkInsert(range(12).map((n) => ({ job_id: Math.ceil(n / 3), place: n % 3, cost: n })));
      await admin.notes.bulkInsert(range(12).map((id) => ({ id, tenant_id: 1 + (id % 2), gone: id === 2 })));
      shop.statements.length = 0;
    });
    afterAll(() => db.close());

    const taken = (): Promise<number[]> => db.jobs.where('worker').isNotNull().orderBy('id').pluck('id');
    const take = (from = db, worker = 1) => from.update('jobs').set({ state: 'running', worker });
    const claim = (from = db, worker = 1, size = 3) =>
      take(from, worker).where({ state: 'queued' }).orderBy('id').limit(size).skipLocked();

    /** Each way to run a write must change the same rows. */
    async function expectTaken(build: (tx: Untyped) => Untyped, ids: number[]): Promise<void> {
      for (const returning of [false, true]) {
        const test = await db.beginTest();
        try {
          if (returning) expect(idsOf(await build(db).returning().items())).toEqual(ids);
          else expect((await build(db).execute()).affectedRows).toBe(ids.length);
          expect(await taken()).toEqual(ids);
        } finally {
          await test.rollback();
        }
      }
    }

    it('writes the first rows of its order, in one statement', async () => {
      await expectTaken(
        () => take().where('id', '>', 2).orderBy('weight', 'desc').nullsLast().orderBy('id').limit(3),
        [3, 7, 11],
      );
      await expectTaken(() => take().allRows().orderBy('weight').nullsFirst().orderBy('id').desc().limit(2), [5, 20]);
      await expectTaken(
        () =>
          take()
            .allRows()
            .orderBy((e) => [e.modulo('id', 7).desc(), 'id'])
            .limit(2),
        [6, 13],
      );
      await expectTaken(
        () =>
          take()
            .where({ id: [1, 2] })
            .limit(9),
        [1, 2],
      );
      await expectTaken(
        () =>
          take()
            .where({ id: [1, 2] })
            .orderBy('id'),
        [1, 2],
      );
      await expectTaken(() => take().allRows().limit(0), []);
      shop.statements.length = 0;
      expect((await db.deleteFrom('jobs').allRows().orderBy('id').desc().limit(17).execute()).affectedRows).toBe(17);
      expect(shop.statements).toHaveLength(1);
      expect(await db.jobs.orderBy('id').pluck('id')).toEqual([1, 2, 3]);
    });

    it('takes its limit as a parameter, and refuses a bad one or a missing condition', async () => {
      const some = db
        .deleteFrom('jobs')
        .where({ state: param('state') })
        .orderBy('id')
        .limit(param('size'))
        .prepare();
      expect((await some.execute({ state: 'queued', size: 4 })).affectedRows).toBe(4);
      await expect(some.execute({ state: 'queued', size: '1; --' })).rejects.toThrow('limit() takes a whole number');
      expect(() => take().limit(-1)).toThrow(InvalidQueryError);
      expect(() => take().desc()).toThrow('must come after orderBy()');
      await expect(db.deleteFrom('jobs').orderBy('id').limit(1).execute()).rejects.toThrow('allRows()');
      expect(await db.jobs.count()).toBe(16);
    });

    it('counts a row once, however many partners it has in a join', async () => {
      const joined = () => take().innerJoin('steps', 's').on('s.job_id', 'jobs.id');
      await expectTaken(() => joined().orderBy('id').limit(3), [1, 2, 3]);
      await expectTaken(() => joined().where('s.cost', '<', 11).orderBy('s.cost').desc().limit(2), [3, 4]);
      await expectTaken(
        () =>
          joined()
            .orderBy((e) => e.subtract('id', e.col('s.cost')))
            .limit(2)
            .skipLocked(),
        [3, 4],
      );
      const unmatched = () => take().leftJoin('steps', 's').on('s.job_id', 'jobs.id').where({ 's.cost': null });
      await expectTaken(() => unmatched().orderBy('id').limit(2), [5, 6]);
      const costly = () =>
        joined()
          .where({ 's.place': 0 })
          .set((e) => ({ weight: e.col('s.cost') }))
          .orderBy('s.cost', 'desc')
          .limit(2);
      await expectTaken(costly, [3, 4]);
      expect(sorted(await costly().returning('weight').pluck())).toEqual([9, 12]);
      const gone = db.deleteFrom('jobs', 'j').innerJoin('steps', 's').on('s.job_id', 'j.id').orderBy('j.id').limit(2);
      expect((await gone.execute()).affectedRows).toBe(2);
      expect(idsOf(await gone.returning().items())).toEqual([3, 4]);
    });

    it('may read its own table, use with(), and change the key that it sorts by', async () => {
      const heaviest = db.jobs.select((e) => ({ most: e.max('weight') }));
      await expectTaken(() => take().where('weight').equals(heaviest).orderBy('id').limit(2), [3, 7]);
      const rank = (e) =>
        e
          .from('jobs', 'o')
          .where('o.id')
          .greaterThan(e.col('jobs.id'))
          .select((f) => ({ n: f.count() }));
      await expectTaken(() => take().allRows().orderBy(rank).limit(2), [19, 20]);
      const named = () => take(db.with('late', db.steps.where('cost', '>', 3).select('job_id')));
      await expectTaken(
        () =>
          named()
            .where((e) => e.col('id').in(e.from('late').select('job_id')))
            .orderBy('id')
            .limit(2)
            .skipLocked(),
        [2, 3],
      );
      const moved = db
        .update('jobs')
        .set((e) => ({ id: e.add('id', 100) }))
        .allRows()
        .orderBy('id')
        .limit(2);
      expect(idsOf(await moved.returning().items())).toEqual([101, 102]);
    });

    it('finds rows by a key of several columns', async () => {
      const dearest = (query) => query.where('cost', '>', 0).orderBy('cost').desc().limit(4);
      expect((await dearest(db.update('steps').set({ cost: 0 })).execute()).affectedRows).toBe(4);
      expect(sorted(await dearest(db.deleteFrom('steps')).skipLocked().returning('cost').pluck())).toEqual([
        5, 6, 7, 8,
      ]);
      expect(await db.steps.orderBy('cost').pluck('cost')).toEqual([0, 0, 0, 0, 1, 2, 3, 4]);
    });

    needs(engine, 'keylessTables').it(
      'tells apart equal rows of a table without a key, also without generated code',
      async () => {
        await db.logs.bulkInsert([1, 1, 1, 1, 2].map((n) => ({ n })));
        expect((await db.update('logs').set({ m: 1 }).where({ n: 1 }).limit(3).execute()).affectedRows).toBe(3);
        const untyped = new Query().deleteFrom('logs').where({ m: 1 }).orderBy('n').limit(2);
        expect((await new Result(db).execute(untyped)).affectedRows).toBe(2);
        const skipping = db.deleteFrom('logs').allRows().orderBy('n').desc().limit(1).skipLocked().execute();
        if (covers(engine, 'MySQL and MariaDB')) {
          await expect(skipping).rejects.toThrow(/does not support skipLocked\(\).*a key of "logs"/);
          await expect(skipping).rejects.toBeInstanceOf(UnsupportedFeatureError);
        } else expect((await skipping).affectedRows).toBe(1);
      },
    );

    it('counts only the live rows of its scope, marks them, and tells the hooks', async () => {
      const seen: unknown[] = [];
      const afterWrite = ({ action, rows }) => void seen.push([action, idsOf(rows)]);
      const one = db.use({ afterWrite: { notes: afterWrite } }).scope({ tenant: 1 });
      expect((await one.deleteFrom('notes').allRows().orderBy('id').limit(2).execute()).affectedRows).toBe(2);
      await one.update('notes').set({ n: 1 }).allRows().orderBy('id').limit(2).skipLocked().execute();
      await one.deleteFrom('notes').hardDelete().allRows().orderBy('id').limit(2).execute();
      expect(seen).toEqual([
        ['delete', [4, 6]],
        ['update', [8, 10]],
        ['delete', [2, 4]],
      ]);
      expect(await one.notes.onlyDeleted().pluck('id')).toEqual([6]);
      expect(await db.scope({ tenant: 2 }).notes.where({ n: null }).count()).toBe(6);
    });

    it.for(['returning', 'execute', 'hooked'])('never gives two claimers the same job (%s)', async (way) => {
      await db.jobs.bulkInsert(range(180).map((id) => ({ id: id + 20, state: 'queued' })));
      const from = way === 'hooked' ? db.use({ afterWrite: { jobs() {} } }) : db;
      const work = async (worker: number): Promise<number> => {
        let total = 0;
        for (;;) {
          const query = claim(from, worker, 10);
          const count =
            way === 'execute' ? (await query.execute()).affectedRows : (await query.returning().items()).length;
          expect(count).toBeLessThanOrEqual(10);
          if (count === 0) return total;
          total += count;
        }
      };
      const totals = await Promise.all(range(6).map(work));
      expect(totals.reduce((sum, total) => sum + total)).toBe(200);
      for (const [at, total] of totals.entries()) expect(await db.jobs.where({ worker: at + 1 }).count()).toBe(total);
    });

    needs(engine, 'rowLocks').it(
      'passes over the rows that an open transaction has claimed, or fails on them',
      async () => {
        const [first, second] = [await db.begin(), await db.begin()];
        try {
          expect(idsOf(await claim(first).returning().items())).toEqual([1, 2, 3]);
          expect(idsOf(await claim(second).forUpdate().skipLocked().returning().items())).toEqual([4, 5, 6]);
          const oldest = db.deleteFrom('jobs').allRows().orderBy('id').limit(2);
          expect(idsOf(await oldest.skipLocked().returning().items())).toEqual([7, 8]);
          await expect(oldest.noWait().execute()).rejects.toThrow(/lock/i);
        } finally {
          await Promise.all([first.rollback(), second.rollback()]);
        }
      },
    );

    needs(engine, 'rowLocks').it(
      'leaves jobs for the next claim, also beside a scope, a subquery or a join',
      async () => {
        const admin = db.scope({ team: unscoped });
        await admin.owners.bulkInsert(range(200).map((id) => ({ id, team_id: id % 20 })));
        await admin.tasks.bulkInsert(range(4000).map((id) => ({ id, state: 'queued', owner_id: 1 + (id % 200) })));
        await shop.database.run(covers(engine, 'MySQL and MariaDB') ? 'ANALYZE TABLE tasks, owners' : 'ANALYZE');
        const ways = [
          (tx) => tx.scope({ team: 1 }).update('tasks'),
          (tx) =>
            tx
              .scope({ team: unscoped })
              .update('tasks')
              .whereHas('owner', (owner) => owner.where({ team_id: 1 })),
          (tx) => tx.scope({ team: unscoped }).update('tasks').joinRelated('owner').where({ 'owner.team_id': 1 }),
          (tx) =>
            tx
              .scope({ team: unscoped })
              .update('tasks')
              .where('owner_id')
              .in(admin.owners.where({ team_id: 1 }).select('id')),
        ];
        for (const way of ways) {
          const claims = await Promise.all(range(2).map(() => db.begin({ isolation: 'read committed' })));
          try {
            for (const [at, tx] of claims.entries()) {
              const next = way(tx).set({ state: 'running' }).where({ state: 'queued' }).orderBy('id').limit(10);
              expect(idsOf(await next.skipLocked().returning().items())).toEqual(
                range(10).map((n) => 200 * at + 20 * n),
              );
            }
          } finally {
            await Promise.all(claims.map((tx) => tx.rollback()));
          }
        }
      },
    );

    about(engine, 'PostgreSQL').it('keeps its limit under a plan that runs a subquery for each row', async () => {
      const settings = Object.fromEntries(
        ['hashjoin', 'mergejoin', 'hashagg', 'material', 'sort'].map((plan) => [`enable_${plan}`, 'off']),
      );
      const claimed = await db.transaction((tx) => claim(tx).returning().items(), { settings });
      expect(idsOf(claimed)).toEqual([1, 2, 3]);
      const inside = db.with('mine', claim().returning('id')).from('mine');
      expect(sorted(await inside.pluck())).toEqual([4, 5, 6]);
    });

    it('deletes a batch through the index, without reading the table', async () => {
      await db.events.bulkInsert(range(20_000).map((id) => ({ id, day: (id * 7919) % 20_000 })));
      await shop.database.run(covers(engine, 'MySQL and MariaDB') ? 'ANALYZE TABLE events' : 'ANALYZE events');
      const batch = (from) => from.deleteFrom('events').where('day', '<', 15_000).orderBy('day').limit(500);
      if (covers(engine, 'MySQL and MariaDB')) {
        await db.transaction(async (tx) => {
          const status = () => tx.raw("SHOW SESSION STATUS LIKE 'Handler_read%'").items();
          const reads = async () => (await status()).reduce((sum, { Value }) => sum + Number(Value), 0);
          for (const query of [batch(tx), batch(tx).skipLocked(), batch(tx).useIndex('events_day')]) {
            const before = await reads();
            expect((await query.execute()).affectedRows).toBe(500);
            expect((await reads()) - before).toBeLessThan(4000);
          }
        });
        return;
      }
      const plan = JSON.stringify(await batch(db).explain());
      expect(plan).toContain('events_day');
      expect(plan).not.toMatch(/Seq Scan|SCAN events/);
      expect((await batch(db).execute()).affectedRows).toBe(500);
      expect(await db.events.orderBy('day').value('day')).toBe(500);
    });
  },
  { needs: ['fixtures'] },
);
