// What a call says when the server's answer does not come, and where its cancellation goes.
import { execFile } from 'node:child_process';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import mysql from 'mysql2';
import pg from 'pg';
import { ConnectionError, TimeoutError } from 'tablewright';
import { beforeAll, expect, it, onTestFinished, type TestContext, vi } from 'vitest';
import type { ConnectOptions } from '../../runtime/session/connect/options.js';
import { connect } from '../support/connect.js';
import { about, describeEngines, type TestDatabase } from '../support/engines.js';
import { root, scratchFolder } from '../support/paths.js';
import { connectionsTo, failureOf, idsIn, sleepSql } from './harness.js';
import { startProxy } from './proxy.js';

const inDoubt = expect.stringContaining('may or may not have been committed');

describeEngines(
  'a server whose answer is lost',
  (engine) => {
    const postgres = engine.name === 'postgres';
    let database: TestDatabase;
    beforeAll(async () => {
      const writer = postgres
        ? `CREATE FUNCTION add_note(n int) RETURNS int LANGUAGE sql AS 'INSERT INTO notes VALUES (n) RETURNING id'`
        : 'CREATE FUNCTION add_note(n int) RETURNS int DETERMINISTIC BEGIN INSERT INTO notes VALUES (n); RETURN n; END';
      database = await engine.createDatabase(`CREATE TABLE notes (id int PRIMARY KEY); ${writer}`);
    });

    async function throughProxy({ onTestFinished }: TestContext, options?: ConnectOptions) {
      const proxy = await startProxy(database.url);
      const db = connect(proxy.url, { poolSize: 1, acquireTimeout: 10_000, ...options });
      onTestFinished(() => db.close().finally(proxy.close));
      await db.ping({ timeout: 60_000 });
      return { proxy, db };
    }

    it.concurrent.for([
      [1, undefined],
      [2, 'refused'],
      [3, 'silent'],
    ] as const)('leaves write %i in doubt, when a cancellation meets: %s', async ([id, unreachable], context) => {
      const { proxy, db } = await throughProxy(context);
      const controller = new AbortController();
      proxy.loseAnswerTo(/INSERT/);
      proxy.unreachable = unreachable;
      const write = failureOf(db.raw(`INSERT INTO notes VALUES (${id})`).execute({ signal: controller.signal }));
      await context.expect.poll(() => idsIn(database, 'notes'), { timeout: 20_000 }).toContain(id);
      controller.abort();
      expect(await write).toBeInstanceOf(ConnectionError);
      expect(await write).toMatchObject({ message: inDoubt });
    });

    it.concurrent('leaves in doubt what a function in a query wrote, but not a plain read', async (context) => {
      const { proxy, db } = await throughProxy(context);
      proxy.loseAnswerTo(/add_note/);
      expect(await failureOf(db.raw('SELECT add_note(4)').items({ timeout: 1000 }))).toMatchObject({
        code: 'CONNECTION_FAILED',
        message: inDoubt,
      });
      await db.ping();
      proxy.silence();
      expect(await failureOf(db.raw('SELECT count(*) FROM notes').items({ timeout: 100 }))).toBeInstanceOf(
        TimeoutError,
      );
    });

    it.concurrent('leaves a commit in doubt, however often it is asked for, and runs no afterCommit', async (context) => {
      const { proxy, db } = await throughProxy(context, { statementTimeout: 2000 });
      const committed = vi.fn();
      const tx = await db.begin();
      await tx.raw('INSERT INTO notes VALUES (5)').execute();
      tx.afterCommit(committed);
      proxy.loseAnswerTo(/COMMIT/);
      for (let round = 0; round < 2; round++) expect(await failureOf(tx.commit())).toMatchObject({ message: inDoubt });
      expect(await idsIn(database, 'notes')).toContain(5);
      expect(committed).not.toHaveBeenCalled();
    });

    it.concurrent('gives the slot back when the set-up after the login gets no answer', async (context) => {
      const proxy = await startProxy(database.url);
      const db = connect(proxy.url, { poolSize: 1, connectTimeout: 3000 });
      context.onTestFinished(() => db.close().finally(proxy.close));
      proxy.loseAnswerTo(/time_?zone/i);
      expect(await failureOf(db.ping())).toMatchObject({
        code: 'CONNECTION_FAILED',
        message: expect.stringContaining('after the login'),
      });
      await db.ping();
    });

    it.concurrent("never reports a commit on a user's only client, once it has been given up", async (context) => {
      const proxy = await startProxy(database.url);
      const client = postgres
        ? new pg.Client(proxy.url)
        : mysql.createConnection(proxy.url.replace(/^mariadb/, 'mysql'));
      if (client instanceof pg.Client) await client.connect();
      const holder = await (await throughProxy(context)).db.begin();
      context.onTestFinished(proxy.close);
      await holder.raw('INSERT INTO notes VALUES (8)').execute();
      const call = connect(client).transaction(async (tx) => {
        await tx.raw('INSERT INTO notes VALUES (7)').execute();
        proxy.unreachable = 'refused';
        await failureOf(tx.raw('INSERT INTO notes VALUES (8)').execute({ timeout: 100 }));
        void holder.rollback();
      });
      expect(await failureOf(call)).toBeInstanceOf(ConnectionError);
      await client.end();
      expect(await idsIn(database, 'notes')).not.toContain(7);
    });

    about(engine, 'pg').it.concurrent("leaves a write in doubt after pg's own query_timeout", async (context) => {
      const { proxy, db } = await throughProxy(context, { driverOptions: { query_timeout: 2000 } });
      proxy.loseAnswerTo(/INSERT/);
      expect(await failureOf(db.raw('INSERT INTO notes VALUES (6)').execute())).toMatchObject({ message: inDoubt });
      expect(await idsIn(database, 'notes')).toContain(6);
    });

    it('does not keep the process alive after close', async () => {
      const proxy = await startProxy(database.url);
      onTestFinished(proxy.close);
      // The packets with which each protocol says goodbye.
      proxy.silentAt = ({ data }) => ['5800000004', '0100000001'].includes(data.toString('hex'));
      const outfile = join(scratchFolder(), 'program.mjs');
      const contents = `import { openSession } from './runtime/drivers/open.js';
        const db = openSession(process.argv[2]);
        await db.run({ sql: 'SELECT 1', binds: [], kind: 'read' });
        await db.close();
        setTimeout(() => process.exit(3), 8000).unref();`;
      await build({ stdin: { contents, resolveDir: root }, outfile, bundle: true, format: 'esm', platform: 'node' });
      expect(await promisify(execFile)(process.execPath, [outfile, proxy.url])).toEqual({ stdout: '', stderr: '' });
    });

    it('is probed by TCP keep-alive within seconds', async () => {
      const keepAlive = vi.spyOn(Socket.prototype, 'setKeepAlive');
      const db = connect(database.url);
      onTestFinished(() => db.close().finally(() => keepAlive.mockRestore()));
      await db.ping();
      expect(keepAlive).toHaveBeenCalledWith(true, 10_000);
    });
  },
  { needs: ['server', 'fixtures'] },
);

describeEngines(
  'a write that is stopped as it finishes',
  (engine) => {
    it('is kept exactly when it succeeded', async () => {
      const postgres = engine.name === 'postgres';
      const database = await engine.createDatabase('CREATE TABLE notes (id int PRIMARY KEY)');
      const db = connect(database.url, { poolSize: 1 });
      onTestFinished(() => db.close());
      const succeeded: number[] = [];
      for (let id = 0; id < 40; id++) {
        await db.ping();
        const pause = postgres ? `pg_sleep(${id / 2000})` : `(SELECT sleep(${id / 2000})) pause`;
        const write = db.raw(`INSERT INTO notes SELECT ${id} FROM ${pause}`).execute({ timeout: 3 });
        await write.then(
          () => succeeded.push(id),
          (error) => expect(error).toBeInstanceOf(TimeoutError),
        );
      }
      expect(await idsIn(database, 'notes')).toEqual(succeeded);
    });

    it('says what a procedure keeps', async () => {
      const body = `INSERT INTO notes VALUES (1); COMMIT;`;
      const database = await engine.createDatabase(`CREATE TABLE notes (id int PRIMARY KEY); CREATE PROCEDURE slow()
        ${engine.name === 'postgres' ? `LANGUAGE plpgsql AS $$ BEGIN ${body} PERFORM pg_sleep(100); END $$` : `BEGIN ${body} INSERT INTO notes SELECT 2 FROM notes WHERE sleep(100) = 0; END`}`);
      const db = connect(database.url);
      onTestFinished(() => db.close());
      const controller = new AbortController();
      const call = failureOf(db.raw('CALL slow()').execute({ signal: controller.signal }));
      await expect.poll(() => idsIn(database, 'notes'), { timeout: 20_000 }).toEqual([1]);
      controller.abort();
      expect(await call).toMatchObject({
        code: 'ABORTED',
        message: expect.stringContaining('committed was kept'),
      });
    });
  },
  { needs: ['server', 'fixtures'] },
);

describeEngines(
  "a socket of the user's own making",
  (engine) => {
    it.each(['driverOptions', 'a pool', 'a client'])('gets the cancellation, or nobody does: %s', async (given) => {
      const database = await engine.createDatabase();
      const { hostname, port } = new URL(database.url);
      const decoy = await startProxy(database.url);
      decoy.unreachable = 'refused';
      // As a cloud connector's, it is connecting already, and passes over the address that pg gives it.
      const stream = () => {
        const socket = new Socket().connect(Number(port), hostname);
        return Object.assign(socket, { connect: () => socket });
      };
      const config = { connectionString: decoy.url, stream };
      const handle =
        given === 'a pool' ? new pg.Pool(config) : given === 'a client' ? new pg.Client(config) : undefined;
      if (handle instanceof pg.Client) await handle.connect();
      const db = handle ? connect(handle) : connect(decoy.url, { driverOptions: { stream } });
      onTestFinished(async () => {
        await db.close();
        await handle?.end();
        decoy.close();
      });
      await db.ping();
      expect(await failureOf(db.raw(sleepSql(engine, 100)).items({ timeout: 100 }))).toBeInstanceOf(TimeoutError);
      expect(decoy.connections).toBe(0);
      // A lone client does not tell how its socket was made.
      const running = (await connectionsTo(engine, database)).flatMap((each) => each.running ?? []);
      expect(running).toHaveLength(given === 'a client' ? 1 : 0);
    });
  },
  { about: 'pg' },
);
