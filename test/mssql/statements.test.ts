import { describe, expect, it } from 'vitest';
import type { Session } from '../../runtime/session/session.js';
import { decoded, failureOf, open, run, runWith, sleep, statement, value } from '../session/harness.js';
import { canCheckTsql, checkTsql } from '../support/tsql.js';
import { everyStatement, type Step, startTds } from './tds-server.js';

const one = { columns: ['a int'], rows: [[1]] };
const boom = new Error('boom');
const deadlock = { error: 1205, severity: 13, message: 'Chosen as the deadlock victim.', rollsBack: true };

describe('transactions', () => {
  it('run on one connection, with savepoints, and put the isolation level back', async () => {
    const server = await startTds();
    const db = open(server.url);
    await db.transaction(
      async (tx) => {
        await Promise.all([run(db, 'DELETE a'), run(db, 'DELETE b')]);
        await failureOf(tx.transaction(() => Promise.reject(boom)));
        await tx.transaction(() => run(db, 'CREATE TABLE c (id int)'));
      },
      { isolation: 'serializable' },
    );
    await failureOf(db.transaction(() => Promise.reject(boom)));
    const sent = server.received.map(({ via, sql, transaction }) => [via, sql.replace(/_\d+$/, ''), transaction > 0]);
    expect(sent).toEqual([
      ['batch', 'SET TRANSACTION ISOLATION LEVEL SERIALIZABLE; BEGIN TRANSACTION', false],
      ['rpc', 'DELETE a', true],
      ['rpc', 'DELETE b', true],
      ['batch', 'SAVE TRANSACTION tw', true],
      ['batch', 'ROLLBACK TRANSACTION tw', true],
      ['batch', 'SAVE TRANSACTION tw', true],
      ['batch', 'CREATE TABLE c (id int)', true],
      ['batch', 'COMMIT TRANSACTION', true],
      ['batch', 'SET TRANSACTION ISOLATION LEVEL READ COMMITTED', false],
      ['batch', 'BEGIN TRANSACTION', false],
      ['batch', 'ROLLBACK TRANSACTION', true],
    ]);
    expect(new Set(server.received.map(({ connection }) => connection)).size).toBe(1);
  });

  it('send nothing more once the server has rolled back', async () => {
    const server = await startTds(({ sql }) => sql === 'DELETE a' && deadlock);
    const call = open(server.url).transaction(async (tx) => {
      expect((await failureOf(tx.transaction((inner) => run(inner, 'DELETE a')))).code).toBe('SERIALIZATION_FAILURE');
      await run(tx, 'DELETE b').catch(() => {});
    });
    expect((await failureOf(call)).code).toBe('TRANSACTION_ROLLED_BACK');
    expect(server.statements().at(-1)).toBe('DELETE a');
  });

  it('are run again after a deadlock', async () => {
    let attempts = 0;
    const server = await startTds(({ sql }) => sql === 'DELETE a' && ++attempts === 1 && deadlock);
    await open(server.url).transaction((tx) => run(tx, 'DELETE a'), { retries: 1 });
    expect(server.statements().map((sql) => sql.split(' ')[0])).toEqual([
      'BEGIN',
      'DELETE',
      'BEGIN',
      'DELETE',
      'COMMIT',
    ]);
  });

  it.each(['BEGIN', 'COMMIT', 'ROLLBACK'])('leave a pool of one usable after a failed %s', async (word) => {
    const server = await startTds(({ sql }) =>
      sql.startsWith(word) ? { error: 50_000, message: 'No.' } : sql === 'SELECT 1' && one,
    );
    const db = open(server.url, { poolSize: 1 });
    await failureOf(db.transaction(() => word === 'ROLLBACK' && Promise.reject(boom)));
    expect(await value(db, 'SELECT 1')).toBe(1);
    expect(server.received.at(-1)?.transaction).toBe(0);
  });

  it('refuse a write when readOnly, which the server has no mode for', async () => {
    const server = await startTds();
    const call = open(server.url).transaction((tx) => run(tx, 'TRUNCATE TABLE a'), { readOnly: true });
    expect((await failureOf(call)).code).toBe('INVALID_QUERY');
    expect(server.statements()).toEqual(['BEGIN TRANSACTION', 'ROLLBACK TRANSACTION']);
  });
});

describe('errors', () => {
  const place = 'The conflict occurred in database "shop", table';
  it.each([
    [
      2627,
      `Violation of UNIQUE KEY constraint 'one_name'. Cannot insert duplicate key in object 'dbo.my pets'. The duplicate key value is (private).`,
      { code: 'UNIQUE_VIOLATION', table: 'my pets', constraint: 'one_name' },
    ],
    [
      2601,
      `Cannot insert duplicate key row in object 'dbo.my pets' with unique index 'by_name'. The duplicate key value is (private).`,
      { code: 'UNIQUE_VIOLATION', table: 'my pets', constraint: 'by_name' },
    ],
    [
      515,
      `Cannot insert the value NULL into column 'Pet name', table 'shop.dbo.my pets'; column does not allow nulls. INSERT fails.`,
      { code: 'NOT_NULL_VIOLATION', table: 'my pets', columns: ['Pet name'] },
    ],
    [
      547,
      `The INSERT statement conflicted with the FOREIGN KEY constraint "has_owner". ${place} "dbo.owners", column 'id'.`,
      { code: 'FOREIGN_KEY_VIOLATION', table: 'my pets', constraint: 'has_owner', columns: [] },
    ],
    [
      547,
      `The DELETE statement conflicted with the REFERENCE constraint "has_pet". ${place} "dbo.toys", column 'pet_id'.`,
      { code: 'FOREIGN_KEY_VIOLATION', table: 'toys', constraint: 'has_pet', columns: ['pet_id'] },
    ],
    [
      547,
      `The INSERT statement conflicted with the CHECK constraint "is_born". ${place} "dbo.my pets".`,
      { code: 'CHECK_VIOLATION', table: 'my pets', constraint: 'is_born', columns: [] },
    ],
    [3960, 'Snapshot isolation transaction aborted due to update conflict.', { code: 'SERIALIZATION_FAILURE' }],
    [1222, 'Lock request time out period exceeded.', { code: 'TIMEOUT' }],
    [208, `Invalid object name 'my pets'.`, { code: 'SCHEMA_DRIFT' }],
    [8134, 'Divide by zero error encountered.', { code: 'DATABASE_ERROR' }],
  ])('types error %i', async (error, message, expected) => {
    const server = await startTds(() => [
      { error, message },
      { error: 3609, message: 'The batch has been aborted.' },
    ]);
    const db = open(server.url);
    async function caller() {
      await db.run({ ...statement(db, 'INSERT INTO [dbo].[my pets] VALUES (?)', 'private'), typed: true });
    }
    const thrown = await failureOf(caller());
    expect(thrown).toMatchObject({ ...expected, cause: { number: error } });
    expect(thrown.stack).toContain('caller');
    expect(thrown.stack).not.toContain('private');
  });
});

describe('streams and cancellation', () => {
  function* numbers(count: number) {
    for (let id = 1; id <= count; id++) yield [id, 'x'.repeat(2000)];
  }
  const rowsUpTo = (count: number): Step => ({ columns: ['id int', 'pad nvarchar(4000)'], rows: numbers(count) });
  const stream = (db: Session) => db.stream(statement(db, 'SELECT id FROM t'), 100);

  it('holds the server back while nobody reads, and cancels when left early', async () => {
    const server = await startTds(({ sql }) => (sql === 'SELECT 1' ? one : rowsUpTo(Number.POSITIVE_INFINITY)));
    const db = open(server.url, { poolSize: 1 });
    for await (const batch of stream(db)) {
      expect(batch.rows).toHaveLength(100);
      const stalled = async () => server.rowsSent === (await sleep(100).then(() => server.rowsSent));
      await expect.poll(stalled, { timeout: 20_000 }).toBe(true);
      break;
    }
    expect(await value(db, 'SELECT 1')).toBe(1);
    expect([server.attentions, server.received[1]?.connection]).toEqual([1, server.received[0]?.connection]);
  });

  it('buffers the rest when another statement needs the connection', async () => {
    const server = await startTds(({ sql }) => (sql === 'SELECT 1' ? one : rowsUpTo(450)));
    const db = open(server.url, { poolSize: 1 });
    const ids: unknown[] = [];
    for await (const batch of stream(db)) {
      ids.push(...decoded(db, batch).map(([id]) => id));
      expect(await value(db, 'SELECT 1')).toBe(1);
    }
    expect(ids).toEqual([...numbers(450)].map(([id]) => id));
  });

  it.each([
    [{ error: 8134, message: 'Divide by zero.' }, 'DATABASE_ERROR'],
    ['hang up', 'CONNECTION_FAILED'],
  ] as const)('fails a stream that meets %j half-way', async (step, code) => {
    const server = await startTds(({ sql }) => (sql === 'SELECT 1' ? one : [rowsUpTo(250), step]));
    const db = open(server.url, { poolSize: 1 });
    const reading = async () => {
      for await (const _ of stream(db));
    };
    expect((await failureOf(reading())).code).toBe(code);
    expect(await value(db, 'SELECT 1')).toBe(1);
  });

  it('stops a statement at its timeout or signal, and goes on in the same transaction', async () => {
    const server = await startTds(({ sql }) => (sql.startsWith('WAITFOR') ? 'wait' : sql === 'SELECT 1' && one));
    const wait = `WAITFOR DELAY '01:00'`;
    await open(server.url).transaction(async (tx) => {
      expect((await failureOf(runWith(tx, { timeout: 100 }, wait))).code).toBe('TIMEOUT');
      const controller = new AbortController();
      const call = failureOf(runWith(tx, { signal: controller.signal }, wait));
      await expect.poll(server.statements).toEqual(['BEGIN TRANSACTION', wait, wait]);
      controller.abort();
      expect((await call).code).toBe('ABORTED');
      expect(await value(tx, 'SELECT 1')).toBe(1);
    });
    expect([server.attentions, server.statements().at(-1)]).toEqual([2, 'COMMIT TRANSACTION']);
  });
});

describe('loading rows', () => {
  async function load(columns: string[], rows: unknown[][], failure?: Step) {
    const server = await startTds(({ sql, via }) =>
      sql.startsWith('SELECT TOP') ? { columns } : via === 'bulk' && failure,
    );
    const names = columns.map((column) => column.split(' ')[0] as string);
    const batch = { schema: 'dbo', table: 'a]b', columns: names, types: names.map(() => undefined), rows };
    expect(await open(server.url).load(batch)).toBe(rows.length);
    return server.received.slice(columns.length > 0 ? 1 : 0);
  }

  it("uses the bulk protocol with the columns' own types, checks and triggers", async () => {
    const types = [
      'int not null',
      'bigint',
      'bit',
      'decimal(18, 2)',
      'nvarchar(2)',
      'varchar(max)',
      'varbinary(2)',
      'date',
      'datetime2(7)',
    ];
    const rest = ['😀', 'text', Uint8Array.of(0, 255), '2024-02-29', '2024-03-10 02:30:00.1234567'];
    const nulls = [2, ...types.slice(1).map(() => null)];
    const [start, bulk] = await load(
      types.map((type, at) => `c${at} ${type}`),
      [[1, 2n ** 62n + 1n, 1, '-9999999999999.99', ...rest], nulls],
    );
    expect(start?.sql).toMatch(
      /^insert bulk \[dbo\]\.\[a\]\]b\]\(\[c0\] int, .*CHECK_CONSTRAINTS,FIRE_TRIGGERS,KEEP_NULLS\)$/,
    );
    expect(bulk?.rows).toEqual([[1, '4611686018427387905', true, '-9999999999999.99', ...rest], nulls]);
  });

  it.each([
    ['decimal(38, 2)', '12345678901234567.89', 'varchar(8000)'],
    ['decimal(9, 2)', '1.005', 'varchar(8000)'],
    ['money', '1.5', 'varchar(8000)'],
    ['varchar(9)', '名前', 'nvarchar(4000)'],
    ['nvarchar(2)', 'abc', 'nvarchar(4000)'],
    ['tinyint', 256, 'int'],
    ['int not null', null, 'int'],
    ['datetime2(0)', '2024-03-10 23:59:59.9000000', 'datetime2(7)'],
  ])('leaves it to an INSERT where %s could not carry %s', async (type, given, declared) => {
    expect(await load([`c ${type}`], [[given]])).toMatchObject([
      { sql: 'INSERT INTO [dbo].[a]]b] ([c]) VALUES (@p1)', parameters: [[declared, given]] },
    ]);
  });

  it('keeps given identities, within the limits of a statement', async () => {
    const rows = Array.from({ length: 1500 }, (_, id) => [id, 1, 2]);
    const inserts = await load(['id int identity', 'a int', 'b int'], rows);
    expect(inserts.map(({ parameters }) => parameters.length)).toEqual([2097, 2097, 306]);
    expect(inserts.flatMap(({ parameters }) => parameters.map(([, sent]) => sent))).toEqual(rows.flat());
    for (const { sql } of inserts) expect(sql).toMatch(/^SET IDENTITY_INSERT \[dbo\]\.\[a\]\]b\] ON; INSERT/);
  });

  it('inserts rows of defaults, and types an error of the bulk load', async () => {
    expect(await load([], [[]])).toMatchObject([{ sql: 'INSERT INTO [dbo].[a]]b] DEFAULT VALUES' }]);
    expect((await failureOf(load(['c int'], [[1]], { error: 2627, message: 'Duplicate.' }))).code).toBe(
      'UNIQUE_VIOLATION',
    );
  });
});

describe('procedures', () => {
  const catalog = {
    columns: [
      'name nvarchar(128)',
      'is_output bit',
      ' nvarchar(128)',
      'max_length smallint',
      'precision tinyint',
      'scale tinyint',
    ],
    rows: [
      ['@code', false, 'varchar', 10, 0, 0],
      ['@total', true, 'decimal', 17, 38, 2],
      ['@label', true, 'nvarchar', 40, 0, 0],
      ['@limit', false, 'int', 4, 10, 0],
    ],
  };
  const exact = '12345678901234567890.10';
  const answer = [
    one,
    { count: 3 },
    { columns: ['day date'] },
    { columns: [' varchar(50)', ' nvarchar(20)'], rows: [[exact, 'x']] },
  ];

  it('gives every result set, and then the OUTPUT parameters', async () => {
    const server = await startTds(({ sql }) => (sql.includes('sys.all_parameters') ? catalog : answer));
    const db = open(server.url);
    const results = await db.call(['dbo', 'my report'], ['A1']);
    expect(results.map((result) => result.fields().map(({ name }) => name))).toEqual([
      ['a'],
      ['day'],
      ['total', 'label'],
    ]);
    expect(results.map((result) => decoded(db, result))).toEqual([[[1]], [], [[exact, 'x']]]);
    await db.call(['my report'], ['A1', 1.5, null, 5]);

    const select = 'SELECT CONVERT(varchar(50), @out1, 2), @out2';
    expect(server.received).toMatchObject([
      { parameters: [['nvarchar(4000)', '[dbo].[my report]']] },
      {
        sql: `DECLARE @out1 decimal(38, 2); DECLARE @out2 nvarchar(20); EXEC [dbo].[my report] @p1, @out1 OUTPUT, @out2 OUTPUT, DEFAULT; ${select}`,
        parameters: [['varchar(8000)', 'A1']],
      },
      {},
      {
        sql: `DECLARE @out1 decimal(38, 2) = @p2; DECLARE @out2 nvarchar(20) = @p3; EXEC [my report] @p1, @out1 OUTPUT, @out2 OUTPUT, @p4; ${select}`,
        parameters: [
          ['varchar(8000)', 'A1'],
          ['varchar(8000)', '1.5'],
          ['nvarchar(4000)', null],
          ['int', 5],
        ],
      },
    ]);
  });
});

it('tells about the server', async () => {
  const row = ['14.0.1000.169', 'shop', 'sa', 'dbo', 'HERE'];
  const server = await startTds(() => ({ columns: row.map(() => ' nvarchar(128)'), rows: [row] }));
  expect(await open(server.url).serverInfo()).toEqual({
    engine: 'mssql',
    version: row[0],
    database: 'shop',
    user: 'sa',
  });
});

it.runIf(canCheckTsql)("sent only statements that Microsoft's parser accepts", () => {
  expect(everyStatement.size).toBeGreaterThan(20);
  // The parser lacks this option of INSERT BULK, a statement that the driver writes as Microsoft's own clients do.
  checkTsql([...everyStatement].map((sql) => sql.replace(',KEEP_NULLS', '')));
});
