// The network goes silent at each packet of each kind of call.
import mysql from 'mysql2';
import pg from 'pg';
import { ConnectionError, TablewrightError } from 'tablewright';
import { beforeAll, expect, it } from 'vitest';
import type { RunOptions } from '../../runtime/session/session.js';
import type { Untyped } from '../query/shop.js';
import { describeEngines, type TestDatabase, type TestEngine } from '../support/engines.js';
import { generateFrom } from '../support/generated.js';
import { numbered, sleep } from './harness.js';
import { startProxy } from './proxy.js';

/** A call's time is 300 ms, a connection's 2 s, and the grace after either 3 s. The rest is room for a busy machine. */
const longest = 25_000;
const casesAtOnce = 60;
const patient = { timeout: 60_000 };
const boom = new Error('boom');

interface Call {
  /** `id` is the case's own, and a row with it exists. */
  run(db: Untyped, id: number, options: RunOptions | undefined): Promise<unknown>;
  /** How many rows of the case have `n = 1` if it succeeds. */
  readonly writes: number;
  /** The call opens the first connection. */
  readonly cold?: boolean;
  /** It runs on a pool of the user's, whose sessions need setting up and restoring each time. */
  readonly borrowed?: boolean;
  /** It closes the pool. */
  readonly closes?: boolean;
  /** Only `statementTimeout` can end it. */
  readonly takesNoOptions?: boolean;
}

const row = (id: number, part: number) => ({ id: id + part, n: 1 });
const insert: Call['run'] = (db, id, options) => db.insertInto('notes').values(row(id, 1)).execute(options);
const undone = (error: unknown) => (error === boom ? undefined : Promise.reject(error));

const calls: Record<string, Call> = {
  'connecting and setting up': { writes: 1, cold: true, run: insert },
  'a borrowed pool': { writes: 1, borrowed: true, run: insert },
  'a read': {
    writes: 0,
    run: async (db, _, options) => expect(await db.numbers.count(options)).toBe(250),
  },
  'a write': { writes: 1, run: insert },
  'a raw write': {
    writes: 1,
    run: (db, id, options) => db.raw(`INSERT INTO notes VALUES (${id + 1}, 1)`).execute(options),
  },
  create: { writes: 1, run: (db, id, options) => db.notes.create(row(id, 1), options) },
  patch: { writes: 1, run: (db, id, options) => db.notes.patch(id, { n: 1 }, options) },
  'a transaction that commits': {
    writes: 1,
    takesNoOptions: true,
    run: (db, id) => db.transaction((tx: Untyped) => insert(tx, id, undefined), { isolation: 'serializable' }),
  },
  'a transaction that rolls back': {
    writes: 0,
    takesNoOptions: true,
    run: (db, id) =>
      db.transaction((tx: Untyped) => insert(tx, id, undefined).then(() => Promise.reject(boom))).catch(undone),
  },
  'savepoints, by hand': {
    writes: 1,
    takesNoOptions: true,
    async run(db, id) {
      const tx = await db.begin();
      const write = (part: number) => tx.raw(`INSERT INTO notes VALUES (${id + part}, 1)`).execute();
      try {
        await tx.transaction(() => write(1).then(() => Promise.reject(boom))).catch(undone);
        await tx.transaction(() => write(2));
        await tx.commit();
      } finally {
        await tx.rollback();
      }
    },
  },
  bulkInsert: { writes: 2, run: (db, id, options) => db.notes.bulkInsert([row(id, 1), row(id, 2)], options) },
  executeMany: {
    writes: 2,
    run: (db, id, options) => db.raw('INSERT INTO notes VALUES (?, 1)').executeMany([[id + 1], [id + 2]], options),
  },
  'a stream': {
    writes: 0,
    async run(db, _, options) {
      let rows = 0;
      for await (const _ of db.numbers.stream({ ...options, batchSize: 200 })) rows++;
      expect(rows).toBe(250);
    },
  },
  'leaving a stream': {
    writes: 0,
    async run(db, _, options) {
      for await (const _ of db.numbers.stream({ ...options, batchSize: 10 })) break;
    },
  },
  'a write behind an open stream': {
    writes: 1,
    async run(db, id, options) {
      for await (const _ of db.numbers.stream({ ...options, batchSize: 10 })) return await insert(db, id, options);
    },
  },
  'a procedure': { writes: 1, takesNoOptions: true, run: (db, id) => db.call('add_note', id + 1) },
  close: { writes: 0, closes: true, takesNoOptions: true, run: (db) => db.close() },
  'close, with a stream and a transaction open': {
    writes: 0,
    closes: true,
    takesNoOptions: true,
    async run(db, id) {
      try {
        const tx = await db.begin();
        await tx.raw(`INSERT INTO notes VALUES (${id + 1}, 1)`).execute();
        await tx.numbers.stream({ batchSize: 10 }).next();
      } finally {
        await db.close();
      }
    },
  },
};

function poolOutsideUtc({ name }: TestEngine, url: string) {
  if (name === 'postgres') {
    const pool = new pg.Pool({ connectionString: url, max: 1, options: '-c TimeZone=Asia/Tokyo' });
    return { pool, end: () => void pool.end() };
  }
  const pool = mysql.createPool({ uri: url.replace(/^mariadb/, 'mysql'), connectionLimit: 1 });
  pool.on('connection', (client) => client.query(`SET time_zone = '+09:00'`, () => {}));
  return { pool, end: () => pool.end(() => {}) };
}

describeEngines(
  'silence at each packet',
  (engine) => {
    let database: TestDatabase;
    let connect: Untyped;
    let lastId = 0;
    let running = 0;

    /**
     * Runs a call, and makes its connection silent from a packet on. If `cutOff`, no cancellation reaches the server
     * either, and a call that takes a signal has only that to end it.
     */
    async function attempt(call: Call, packet: number, cutOff: boolean) {
      lastId += 10;
      const id = lastId;
      const proxy = await startProxy(database.url);
      const controller = new AbortController();
      const bySignal = cutOff && !call.takesNoOptions;
      const own = call.borrowed ? poolOutsideUtc(engine, proxy.url) : undefined;
      const limits = { acquireTimeout: 60_000, ...(!bySignal && packet >= 0 && { statementTimeout: 300 }) };
      const db = own
        ? connect(own.pool, limits)
        : connect(proxy.url, { poolSize: 1, connectTimeout: packet < 0 ? 60_000 : 2000, ...limits });
      const slotIsFree = () => expect.poll(() => db.ping(patient), { timeout: longest }).toBeUndefined();
      try {
        if (!call.cold) await slotIsFree();
        let packets = 0;
        proxy.silentAt = () => {
          if (packets++ !== packet) return false;
          if (cutOff) proxy.unreachable = 'silent';
          controller.abort();
          return true;
        };
        const ending = call.run(db, id, bySignal ? { signal: controller.signal } : undefined).then(
          () => undefined,
          (error: unknown) => error,
        );
        const error = await Promise.race([ending, sleep(longest, new Error('It hangs.'), { ref: false })]);
        if (error && !(error instanceof TablewrightError)) throw error;
        const counted = packets;
        proxy.silentAt = undefined;
        proxy.unreachable = undefined;
        if (!call.closes) await slotIsFree();
        await db.close();
        await proxy.deliver();
        return { id, packets: counted, error };
      } finally {
        own?.end();
        proxy.close();
      }
    }

    async function inTurn<T>(work: () => Promise<T>): Promise<T> {
      while (running >= casesAtOnce) await sleep(50);
      running++;
      return await work().finally(() => running--);
    }

    async function sweep(call: Call) {
      const { packets, error, id } = await inTurn(() => attempt(call, -1, false));
      if (error) throw error;
      const cases = Array.from({ length: packets * 2 }, async (_, at) => {
        const [packet, cutOff] = [at >> 1, at % 2 === 1];
        const where = `at packet ${packet}${cutOff ? ', cut off' : ''}`;
        const outcome = await inTurn(() => attempt(call, packet, cutOff)).catch((cause) => {
          throw new Error(`Silence ${where}: ${cause.message}`, { cause });
        });
        return { ...outcome, where };
      });
      await Promise.allSettled(cases);
      return [{ id, error: undefined, where: 'without a fault' }, ...(await Promise.all(cases))];
    }

    const sweeps = new Map<string, ReturnType<typeof sweep>>();

    beforeAll(async () => {
      const procedure =
        engine.name === 'postgres'
          ? `CREATE PROCEDURE add_note(n int) LANGUAGE sql AS 'INSERT INTO notes VALUES (n, 1)'`
          : 'CREATE PROCEDURE add_note(id int) INSERT INTO notes VALUES (id, 1)';
      const ownRows = Array.from({ length: 2000 }, (_, at) => `(${(at + 1) * 10}, 0)`);
      database = await engine.createDatabase(`CREATE TABLE notes (id int NOT NULL PRIMARY KEY, n int NOT NULL);
        INSERT INTO notes VALUES ${ownRows}; CREATE TABLE numbers (id int NOT NULL PRIMARY KEY);
        INSERT INTO numbers VALUES ${numbered(250)}; ${procedure}`);
      ({ connect } = (await generateFrom(database.url)).module);
    });

    it.each(Object.keys(calls))(
      '%s ends, frees its slot, and tells the truth about its write',
      async (name) => {
        // Cases mostly wait, so those of every call run side by side.
        for (const [each, call] of Object.entries(calls)) {
          if (sweeps.has(each)) continue;
          const outcomes = sweep(call);
          sweeps.set(each, outcomes);
          outcomes.catch(() => {});
        }
        const { writes, run } = calls[name] as Call;
        const outcomes = (await sweeps.get(name)) ?? [];
        const written = await database.query('SELECT id FROM notes WHERE n = 1');
        for (const { id, error, where } of outcomes) {
          const kept = written.filter((note) => Number(note.id) >= id && Number(note.id) < id + 10).length;
          const inDoubt = error instanceof ConnectionError && /may or may not have been committed/.test(error.message);
          const truthful = !error ? [writes] : inDoubt ? [0, writes] : [0];
          expect(truthful, `${where}: ${error ?? 'success'}`).toContain(kept);
          if (error) expect(['TIMEOUT', 'ABORTED', 'CONNECTION_FAILED'], `${where}: ${error}`).toContain(error.code);
        }
        if (run !== calls.close?.run) expect(outcomes.some(({ error }) => error)).toBe(true);
      },
      600_000,
    );
  },
  { needs: ['server', 'fixtures'] },
);
