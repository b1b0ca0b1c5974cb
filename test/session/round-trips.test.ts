import { beforeAll, expect, it, onTestFinished } from 'vitest';
import type { QueryEvent } from '../../runtime/session/connect/options.js';
import type { Untyped } from '../query/shop.js';
import { covers } from '../support/capabilities.js';
import { about, describeEngines, needs, type TestDatabase } from '../support/engines.js';
import { generateFrom } from '../support/generated.js';
import { failureOf, idsIn } from './harness.js';
import { startProxy } from './proxy.js';

const schemas = {
  postgres: `CREATE TYPE mood AS ENUM ('calm', 'wild');
    CREATE TABLE notes (id int PRIMARY KEY, body text, mood mood DEFAULT 'calm', at timestamptz)`,
  mysql: `CREATE TABLE notes (id int PRIMARY KEY, body text, mood enum('calm', 'wild') DEFAULT 'calm', at datetime)`,
};

describeEngines(
  'round trips',
  (engine) => {
    const pipelines = covers(engine, 'PostgreSQL');
    let database: TestDatabase;
    let module: Untyped;
    let last = 1;
    const note = (db: Untyped) => db.insertInto('notes').values({ id: ++last });

    beforeAll(async () => {
      database = await engine.createDatabase(schemas[pipelines ? 'postgres' : 'mysql']);
      ({ module } = await generateFrom(database.url));
      const db = module.connect(database.url);
      await db.notes.create({ id: 1, at: new Date(0) });
      await db.close();
    });

    async function counted(options?: object) {
      const proxy = await startProxy(database.url);
      const events: QueryEvent[] = [];
      const db = module.connect(proxy.url, { poolSize: 1, onQuery: (event: never) => events.push(event), ...options });
      onTestFinished(() => db.close().finally(proxy.close));
      const trips = async (work: () => Promise<unknown>): Promise<number> => {
        const before = proxy.trips;
        await work();
        return proxy.trips - before;
      };
      const heard = () => events.splice(0).map(({ sql, error }) => sql.split(' ')[0] + (error ? '!' : ''));
      return { proxy, db, trips, heard, events };
    }

    it('are as few as each kind of call needs', async () => {
      const { db, trips } = await counted();
      const two = async (tx: Untyped) => [await note(tx).execute(), await tx.notes.find(1)];
      const calls: Record<string, [postgres: number, mysql: number, call: () => Promise<unknown>]> = {
        find: [1, 1, () => db.notes.find(1)],
        built: [1, 1, () => db.notes.where('id', '<', 5).orderBy('id').items()],
        create: [1, covers(engine, 'MariaDB') ? 1 : 4, () => db.notes.create({ id: ++last })],
        patch: [1, 4, () => db.notes.patch(1, { body: 'a' })],
        transaction: [3, 4, () => db.transaction(two)],
        isolated: [3, 5, () => db.transaction(two, { isolation: 'serializable' })],
        savepoint: [4, 6, () => db.transaction((tx: Untyped) => tx.transaction(two))],
        empty: [1, 2, () => db.transaction(() => {})],
        batch: [1, 5, () => db.batch([note(db), db.update('notes').set({ body: 'b' }).where({ id: 1 }), db.notes])],
        batchInside: [2, 6, () => db.transaction((tx: Untyped) => tx.batch([note(tx), note(tx)]))],
      };
      const counts: Record<string, number> = {};
      for (const [name, [, , call]] of Object.entries(calls)) {
        // Once for each connection, MySQL prepares a statement, and PostgreSQL is asked about the enum.
        await call();
        await call();
        counts[name] = await trips(call);
      }
      const wanted = Object.entries(calls).map(([name, each]) => [name, each[pipelines ? 0 : 1]]);
      expect(counts).toEqual(Object.fromEntries(wanted));
    });

    it('for connecting and a first row are those of the bare driver, and on MySQL three more', async () => {
      const { db, trips, proxy } = await counted();
      const ours = await trips(async () => {
        expect(await db.notes.find(1)).toMatchObject({ mood: 'calm', at: new Date(0) });
      });
      const bare = await trips(async () => {
        const client = await engine.driver.openBare(proxy.url);
        onTestFinished(() => void client.close());
        await client.query('SELECT * FROM notes WHERE id = 1');
      });
      expect(ours - bare).toBe(pipelines ? 0 : 3);
    });

    const onPostgres = about(engine, 'PostgreSQL');

    onPostgres.it('for the set-up are not made up for later, and it outlasts a first read that fails', async () => {
      const zone = (db: Untyped) =>
        db.raw(`SELECT current_setting('TimeZone') || current_setting('DateStyle')`).value();
      const fine = await counted();
      await fine.db.ping();
      expect(await fine.trips(async () => expect(await zone(fine.db)).toMatch(/UTCISO/))).toBe(1);
      const { db } = await counted();
      await expect(db.raw('SELECT 1 / 0').items()).rejects.toThrow('division by zero');
      expect(await zone(db)).toMatch(/UTCISO/);
    });

    needs(engine, 'usualServer').it('for the set-up do not need set_config where the session fits', async () => {
      const barring = pipelines ? 'ALTER FUNCTION pg_catalog.set_config(text, text, boolean) RENAME TO barred' : '';
      const barred = await engine.createDatabase(barring || undefined);
      if (pipelines) await barred.run(`ALTER DATABASE ${barred.name} SET TimeZone = 'UTC'`);
      const db = module.connect(barred.url);
      onTestFinished(() => db.close());
      expect(Number(await db.raw('SELECT 1').value())).toBe(1);
    });

    onPostgres.it('are three for a transaction with settings, which hold from its first statement', async () => {
      const { db, trips, heard } = await counted();
      const tenant = (on: Untyped) => on.raw(`SELECT current_setting('app.tenant', true)`).value();
      await db.ping();
      heard();
      const work = async (tx: Untyped) => {
        expect(await tenant(tx)).toBe('7');
        expect(await tx.raw('SHOW transaction_isolation').value()).toBe('repeatable read');
      };
      const options = { isolation: 'repeatable read', settings: { 'app.tenant': 7 } };
      expect(await trips(() => db.transaction(work, options))).toBe(3);
      expect(heard()).toEqual(['BEGIN', 'SELECT', 'SELECT', 'SHOW', 'COMMIT']);
      expect(await tenant(db)).toBe('');
    });

    onPostgres.it('are none for a transaction that fails before its first statement', async () => {
      const { db, trips, heard } = await counted();
      await db.ping();
      heard();
      const fail = () => Promise.reject(new Error('no'));
      expect(await trips(() => failureOf(db.transaction(fail)))).toBe(0);
      expect(heard()).toEqual([]);
      await db.transaction(async (tx: Untyped) => {
        await failureOf(tx.transaction(fail));
        await note(tx).execute();
      });
      expect(heard()).toEqual(['BEGIN', 'INSERT', 'COMMIT']);
    });

    onPostgres.it('that carry a refused setting run nothing behind it, and keep the connection', async () => {
      const { db, proxy, heard } = await counted();
      const bad = { settings: { work_mem: 'plenty' } };
      const before = await idsIn(database, 'notes');
      const write = (tx: Untyped) => note(tx).execute();
      await expect(db.transaction(write, bad)).rejects.toThrow('work_mem');
      expect(heard()).toEqual(['BEGIN', 'SELECT!', 'ROLLBACK']);
      await expect(db.transaction(() => {}, bad)).rejects.toThrow('work_mem');
      await expect(db.transaction((tx: Untyped) => tx.transaction(write), bad)).rejects.toThrow('work_mem');
      await expect(db.transaction((tx: Untyped) => tx.batch([note(tx)]), bad)).rejects.toThrow('work_mem');
      const swallowed = await failureOf(db.transaction((tx: Untyped) => failureOf(write(tx)), bad));
      expect(swallowed.code).toBe('TRANSACTION_ROLLED_BACK');
      expect(await idsIn(database, 'notes')).toEqual(before);
      await db.transaction(async (tx: Untyped) => {
        await failureOf(tx.transaction(write, bad));
        await write(tx);
      });
      expect(await idsIn(database, 'notes')).toEqual([...before, last]);
      expect(proxy.connections).toBe(1);
    });

    about(engine, 'pg').it("of a pool's own listener do not disturb a BEGIN that waits", async () => {
      const { db } = await counted();
      await db.transaction(() => db.ping());
      let foreign: Promise<unknown> | undefined;
      db.driver.on('acquire', (client: Untyped) => {
        foreign = client.query('SELECT pg_sleep(0.05)');
      });
      const undone = db.transaction(async (tx: Untyped) => {
        await foreign;
        await note(tx).execute();
        throw new Error('undo');
      });
      await expect(undone).rejects.toThrow('undo');
      expect(await idsIn(database, 'notes')).not.toContain(last);
    });

    onPostgres.it('are one for a first batch with an upsert and a beforeWrite hook', async () => {
      const { db, trips } = await counted();
      await db.ping();
      const upsert = db.insertInto('notes').values({ id: 1, body: 'c' }).onConflict('id').doUpdateSet(['body']);
      expect(await trips(() => db.batch([upsert, note(db).returning(), db.raw('SELECT 1')]))).toBe(1);
      const hooked = db.use({ beforeWrite: { notes: ({ values }: Untyped) => ({ ...values, body: 'hooked' }) } });
      expect(await trips(() => hooked.batch([note(db), note(db)]))).toBe(1);
      expect((await db.notes.find(last)).body).toBe('hooked');
    });

    onPostgres.it('of a batch tell onQuery of each statement that ran', async () => {
      const { db, heard, events } = await counted();
      await db.batch([note(db), db.notes.where({ id: 1 })]);
      expect(events.map(({ kind, rows }) => `${kind} ${rows}`).join()).toBe(
        'transaction 0,write 1,read 1,transaction 0',
      );
      heard();
      await failureOf(db.batch([note(db), db.insertInto('notes').values({ id: 1 }), db.notes]));
      expect(heard()).toEqual(['BEGIN', 'INSERT', 'INSERT!', 'ROLLBACK']);
    });

    onPostgres.it('leave a batch in doubt when its answer is lost', async () => {
      const { db, proxy } = await counted();
      await db.ping();
      proxy.silentAt = ({ from }) => {
        if (from === 'server') proxy.close();
        return from === 'server';
      };
      await expect(db.batch([note(db), note(db)])).rejects.toThrow('may or may not have been committed');
    });
  },
  { needs: ['server', 'fixtures'] },
);
