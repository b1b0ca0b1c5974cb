// What raw batches and procedures do to a connection and its transaction.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import mssql from 'mssql';
import { connect } from 'tablewright';
import { migrate } from 'tablewright/migrate';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import type { ConnectOptions } from '../../runtime/session/connect/options.js';
import type { Untyped } from '../query/shop.js';
import { failureOf } from '../session/harness.js';
import { startProxy } from '../session/proxy.js';
import { scratchFolder } from '../support/paths.js';
import { password, type Received, type Step, startTds } from './tds-server.js';

const boom = new Error('boom');
const noError = { error: 50_000, message: 'No.' };
const inDoubt = { code: 'CONNECTION_FAILED', message: expect.stringContaining('may or may not have been committed') };

async function connected(script?: (request: Received) => Step | Step[] | undefined | false, options?: ConnectOptions) {
  const server = await startTds(script);
  const db: Untyped = connect(server.url, { poolSize: 1, ...options });
  onTestFinished(() => db.close());
  return { server, db };
}

describe('a transaction', () => {
  it('fails if its COMMIT only lowers @@TRANCOUNT', async () => {
    let depth = 1;
    const { server, db } = await connected(({ sql }) => {
      if (sql === 'EXEC leaves_one_open') depth++;
      // An answer without the notice that the transaction has ended.
      return sql.startsWith('COMMIT') && --depth > 0 && { count: 0 };
    });
    const committed = vi.fn();
    const call = db.transaction(async (tx: Untyped) => {
      tx.afterCommit(committed);
      await tx.raw('EXEC leaves_one_open').execute();
    });
    expect(await failureOf(call)).toMatchObject({
      code: 'TRANSACTION_ROLLED_BACK',
      message: expect.stringContaining('left that open'),
    });
    expect(committed).not.toHaveBeenCalled();
    expect(server.statements().slice(-2)).toEqual(['COMMIT TRANSACTION', 'ROLLBACK TRANSACTION']);
    await db.transaction((tx: Untyped) => tx.afterCommit(committed));
    expect(committed).toHaveBeenCalledOnce();
  });

  it.each([
    'UPDATE t SET a = 1; COMMIT',
    'UPDATE t SET a = 1 commit tran',
    'SET NOCOUNT ON COMMIT',
    'DELETE t\nROLLBACK\nDELETE u',
    'IF @@TRANCOUNT > 0 COMMIT TRANSACTION',
    '/* first */ BEGIN TRAN',
  ])('refuses %j', async (sql) => {
    const { server, db } = await connected();
    expect((await failureOf(db.transaction((tx: Untyped) => tx.raw(sql).execute()))).code).toBe('INVALID_QUERY');
    expect(server.statements()).toEqual(['BEGIN TRANSACTION', 'ROLLBACK TRANSACTION']);
  });

  it.each([
    `UPDATE t SET [commit] = 'commit', @commit = t.commit_id -- commit`,
    'DELETE t; BEGIN TRAN; DELETE u; COMMIT;',
    'SAVE TRAN a; DELETE t; ROLLBACK TRAN a',
    'BEGIN TRY DELETE t; END TRY BEGIN CATCH ROLLBACK; THROW; END CATCH',
    'CREATE OR ALTER PROCEDURE p AS BEGIN DELETE t; COMMIT; END',
    'BEGIN DELETE t; END',
  ])('takes %j', async (sql) => {
    const { server, db } = await connected((request) => request.sql === sql && { count: 1 });
    await db.transaction((tx: Untyped) => tx.raw(sql).execute());
    expect(server.statements()).toEqual(['BEGIN TRANSACTION', sql, 'COMMIT TRANSACTION']);
  });

  it('tells a procedure that committed from one that rolled back', async () => {
    const mismatch = { error: 266, message: 'Transaction count after EXECUTE indicates a mismatch.' };
    const { db } = await connected(({ sql }) =>
      sql === 'EXEC commits' ? ['commit', mismatch] : sql === 'EXEC rolls_back' && { ...mismatch, rollsBack: true },
    );
    const outcome = (sql: string) => failureOf(db.transaction((tx: Untyped) => tx.raw(sql).execute().catch(String)));
    expect((await outcome('EXEC commits')).message).toContain('may have been committed');
    expect((await outcome('EXEC rolls_back')).code).toBe('TRANSACTION_ROLLED_BACK');
  });
});

describe('a write that is cancelled', () => {
  const slow = ({ sql }: Received) => (/^(DELETE t|SELECT get)/.test(sql) ? 'wait' : undefined);

  it('is in doubt outside a transaction, unlike a read', async () => {
    const { db } = await connected(slow);
    await db.ping();
    expect(await failureOf(db.raw('DELETE t').execute({ timeout: 300 }))).toMatchObject(inDoubt);
    expect((await failureOf(db.raw('SELECT getdate()').items({ timeout: 300 }))).code).toBe('TIMEOUT');
  });

  it("is in doubt after the driver's own requestTimeout", async () => {
    const { db } = await connected(slow, { driverOptions: { requestTimeout: 1000 } });
    expect(await failureOf(db.raw('DELETE t').execute())).toMatchObject(inDoubt);
    expect((await failureOf(db.raw('SELECT getdate()').items())).code).toBe('TIMEOUT');
  });

  it('is in doubt, and frees its slot, if the server is silent at the COMMIT', async () => {
    const proxy = await startProxy((await startTds()).url);
    const db = connect(proxy.url, { poolSize: 1, statementTimeout: 1000 });
    onTestFinished(() => db.close().finally(proxy.close));
    await db.ping({ timeout: 60_000 });
    expect(await failureOf(db.transaction(() => proxy.silence()))).toMatchObject(inDoubt);
    await db.ping({ timeout: 20_000 });
  });

  it('is rolled back with its transaction or savepoint', async () => {
    const { server, db } = await connected(slow);
    const stopped = async (tx: Untyped) =>
      expect((await failureOf(tx.raw('DELETE t').execute({ timeout: 300 }))).code).toBe('TIMEOUT');
    expect((await failureOf(db.transaction(stopped))).code).toBe('TRANSACTION_ROLLED_BACK');
    await db.transaction((tx: Untyped) => failureOf(tx.transaction(stopped)));
    expect(server.statements().map((sql) => sql.replace(/ TRANSACTION|_\d+/g, ''))).toEqual([
      ...['BEGIN', 'DELETE t', 'ROLLBACK'],
      ...['BEGIN', 'SAVE tw', 'DELETE t', 'ROLLBACK tw', 'COMMIT'],
    ]);
  });
});

describe('what a raw batch sets', () => {
  const connectionsFor = async (sql: string) => {
    const { server, db } = await connected(({ sql }) => sql.includes('fails') && noError);
    await db.raw(sql).execute().catch(String);
    await db.ping();
    return new Set(server.received.map(({ connection }) => connection)).size;
  };

  it.each([
    'SET NOCOUNT ON',
    'use [master]',
    'UPDATE t SET a = 1 SET ROWCOUNT 1',
    'IF 1 = 1 BEGIN SET IDENTITY_INSERT t ON END',
    'CREATE TABLE t (a int)\nSET ANSI_NULLS OFF',
    `EXECUTE AS USER = 'guest'`,
    'SET XACT_ABORT ON; EXEC fails',
  ])('does not reach the next user of the pool: %j', async (sql) => {
    expect(await connectionsFor(sql)).toBe(2);
  });

  it.each([
    `UPDATE t SET nocount = 'USE master' -- SET NOCOUNT ON`,
    'DECLARE @a int SET @a = 1',
    'WITH c AS (SELECT a FROM t) UPDATE c SET a = 1',
    'MERGE t USING u ON 1 = 1 WHEN MATCHED THEN UPDATE SET a = 1;',
    'ALTER TABLE t ADD FOREIGN KEY (a) REFERENCES u ON DELETE SET NULL',
    'CREATE PROCEDURE p AS SET NOCOUNT ON',
    `SELECT 1 OPTION (USE HINT ('x'))`,
  ])('is nothing, and the connection stays: %j', async (sql) => {
    expect(await connectionsFor(sql)).toBe(1);
  });

  /** A server that gives no counts on a connection that has NOCOUNT on. */
  function counting() {
    const silent = new Set<number>();
    return ({ sql, connection }: Received) => {
      if (sql.includes('NOCOUNT')) silent[sql.endsWith('ON') ? 'add' : 'delete'](connection);
      return sql.startsWith('DELETE') && !silent.has(connection) && { count: 3 };
    };
  }
  const deleted = async (db: Untyped) => (await db.deleteFrom('t').allRows().execute()).affectedRows;

  it('lasts for its transaction, whose writes are still counted', async () => {
    const { server, db } = await connected(counting());
    const call = db.transaction(async (tx: Untyped) => {
      await tx.raw('SET NOCOUNT ON').execute();
      expect(await deleted(tx)).toBe(3);
      throw boom;
    });
    expect(await failureOf(call)).toBe(boom);
    expect(await deleted(db)).toBe(3);
    const [first, ...rest] = server.received.map(({ connection }) => connection);
    expect(rest.map((connection) => connection === first)).toEqual([true, true, true, true, false]);
  });

  it("does not stay in a pool of the user's", async () => {
    const server = await startTds(counting());
    const login = { server: '127.0.0.1', port: server.port, user: 'sa', password };
    const pool = await new mssql.ConnectionPool({ ...login, pool: { max: 1 }, options: { encrypt: false } }).connect();
    onTestFinished(() => pool.close());
    await connect(pool).raw('USE master').execute();
    const used = server.received.at(-1)?.connection;
    await pool.query('DELETE t');
    expect(server.received.at(-1)?.connection).not.toBe(used);
  });
});

describe("a raw write's count", () => {
  const two = { columns: ['id int'], rows: [[1], [2]] };
  const five = { columns: ['id int'], rows: [[1], [2], [3], [4], [5]] };
  it.each<[string, Step[], number]>([
    ['UPDATE t SET a = 1 OUTPUT inserted.id', [two], 2],
    ['UPDATE t SET a = ? OUTPUT inserted.id', [{ count: 7 }, two], 2],
    ['INSERT t (a) OUTPUT inserted.id SELECT a FROM u', [two], 2],
    ['WITH c AS (SELECT a FROM t) DELETE c OUTPUT deleted.id', [two], 2],
    ['MERGE t USING u ON 1 = 1 WHEN MATCHED THEN DELETE OUTPUT deleted.id;', [two], 2],
    ['SELECT id FROM t; DELETE t OUTPUT deleted.id SELECT id FROM u', [five, two, five], 2],
    ['DELETE t OUTPUT deleted.id INTO u; SELECT id FROM u', [{ count: 2 }, five], 2],
    [`SELECT 'update output' AS output FROM t`, [five], 0],
  ])('is right for %j', async (sql, steps, affectedRows) => {
    const { db } = await connected(() => steps);
    expect(await db.raw(sql, sql.includes('?') ? [1] : []).execute()).toMatchObject({ affectedRows });
  });
});

describe('a migration without a transaction', () => {
  /** Runs it against a server that keeps the journal's one row, and on which the table `missing` fails. */
  async function failing(batch: string) {
    const dir = join(scratchFolder(), 'migrations');
    mkdirSync(dir);
    writeFileSync(join(dir, '1_fill.sql'), `-- migrate:no-transaction\n${batch}`);
    let entry: string[] | undefined;
    const texts = (width: number, row?: string[]) => ({
      columns: Array.from({ length: width }, (_, at) => `c${at} nvarchar(128)`),
      rows: row ? [row] : [],
    });
    const { server, db } = await connected(({ sql }) => {
      if (sql.includes('missing') && !sql.includes('tablewright_migrations'))
        return [{ count: 1 }, ...(sql.includes('BEGIN') ? (['begin'] as const) : []), noError];
      if (/^SELECT SCHEMA_NAME/.test(sql)) return texts(1, ['dbo']);
      if (/sp_getapplock|INFORMATION_SCHEMA/.test(sql)) return texts(1, ['1']);
      const checksum = /'([\da-f]{64})'/.exec(sql)?.[1];
      if (checksum) entry = ['1_fill', '1_fill.sql', checksum, 'applying', '0', '', new Date().toISOString()];
      if (/^DELETE .*tablewright_migrations/.test(sql)) entry = undefined;
      return /^SELECT .*tablewright_migrations/.test(sql) && texts(7, entry);
    });
    const [first, second] = [await failureOf(migrate(db, { dir })), await failureOf(migrate(db, { dir }))];
    return { first, second, runs: server.statements().filter((sql) => sql === batch).length };
  }

  it.each([
    'INSERT t VALUES (1); INSERT missing VALUES (1)',
    'UPDATE t SET a = a + 1\nSELECT a FROM missing',
    'EXEC fills_missing',
    'INSERT t VALUES (1) BEGIN TRANSACTION INSERT missing VALUES (1)',
    `sp_fill 'missing'`,
  ])('is not run again after %j failed in its middle', async (batch) => {
    const { first, second, runs } = await failing(batch);
    expect(first.message).toContain('may have run and been kept');
    expect(second.message).toContain('migrate mark 1_fill');
    expect(runs).toBe(1);
  });

  it('may be run again after its one statement failed', async () => {
    const { first, runs } = await failing('INSERT missing SELECT a FROM t');
    expect(first.message).toContain('None of its statements took effect.');
    expect(runs).toBe(2);
  });
});
