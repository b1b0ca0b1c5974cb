// Drivers of a user's own, over packages that have a built-in one too.
import mysql from 'mysql2/promise';
import pg from 'pg';
import { connect } from 'tablewright';
import { defineDriver } from 'tablewright/driver';
import { driverTests } from 'tablewright/driver/test';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { failureOf } from '../session/harness.js';
import { describeEngines, type TestDatabase } from '../support/engines.js';
import { generateFrom } from '../support/generated.js';

const nothing = { rows: [], names: [], count: 0 };
const execute = () => nothing;
const caseOf = (words: string, open) =>
  driverTests(open)
    .find(({ name }) => name.includes(words))
    ?.run();

describe('defineDriver', () => {
  it.each([
    [undefined, /with the method execute/],
    [{ engine: 'oracle', execute }, /must be one of postgres/],
    [{ engine: 'sqlite', execute, batch: execute, transaction: execute }, /Keep one of transaction\(\) and batch/],
    [{ engine: 'sqlite', execute, stream: true }, /"stream" of a driver must be a function/],
    [{ engine: 'sqlite', execute, transation: execute }, /"transation" is not a member.*transaction/],
    [{ engine: 'sqlite', execute, poolSize: 4 }, /needs reserve/],
    [{ engine: 'sqlite', execute, limits: { bind: 5 } }, /"bind" is not a limit.*binds/],
    [{ engine: 'sqlite', execute, limits: { binds: 0 } }, /whole number/],
  ])('refuses %j', (definition, message) => {
    expect(() => defineDriver(definition as never)).toThrow(message);
  });

  it('lets an instance of a class have members of its own', () => {
    class Own {
      readonly engine = 'sqlite';
      readonly socket = 1;
      execute = execute;
    }
    expect(() => defineDriver(new Own())).not.toThrow();
  });

  it('names the shape of a result, if a driver returns objects', async () => {
    const db = connect(
      defineDriver({ engine: 'sqlite', execute: () => ({ rows: [{ a: 1 }], names: ['a'], count: 0 }) as never }),
    );
    expect((await failureOf(db.raw('SELECT 1').items())).message).toContain('each row as an array');
  });

  it('ends the wait for a statement that it cannot stop, and holds the next one back', async () => {
    const order: string[] = [];
    const controller = new AbortController();
    let release = (): void => {};
    const slow = new Promise<void>((resolve) => (release = resolve));
    const db = connect(
      defineDriver({
        engine: 'sqlite',
        async execute({ sql }) {
          if (sql === 'SELECT 1') {
            controller.abort();
            await slow;
          }
          order.push(sql);
          return nothing;
        },
      }),
    );
    const first = failureOf(db.raw('SELECT 1').items({ signal: controller.signal }));
    const next = db.raw('SELECT 2').items();
    expect((await first).code).toBe('ABORTED');
    release();
    await next;
    expect(order).toEqual(['SELECT 1', 'SELECT 2']);
  });

  it('has a suite that finds a driver out', async () => {
    const results = await Promise.allSettled(
      driverTests(() => defineDriver({ engine: 'sqlite', execute })).map(({ run }) => run()),
    );
    expect(results.filter(({ status }) => status === 'fulfilled')).toEqual([]);
  });
});

describeEngines(
  'a driver over one client of pg',
  (engine) => {
    let client: pg.Client;
    let url: string;
    let database: TestDatabase;
    const loads: string[] = [];
    const types = { getTypeParser: () => String };
    const open = (more = {}) =>
      defineDriver({
        engine: 'postgres',
        handle: client,
        async execute({ sql, binds }) {
          const { rows, fields, rowCount } = await client.query({
            text: sql,
            values: [...binds],
            rowMode: 'array',
            types,
          } as pg.QueryArrayConfig);
          return {
            rows,
            names: fields.map(({ name }) => name),
            types: fields.map(({ dataTypeID }) => dataTypeID),
            count: rowCount ?? 0,
          };
        },
        async load({ table, columns, rows }) {
          loads.push(table);
          for (const row of rows)
            await client.query(`INSERT INTO ${table} (${columns}) VALUES (${row.map((_, at) => `$${at + 1}`)})`, [
              ...row,
            ]);
          return rows.length;
        },
        cancel: () => database.query(`SELECT pg_cancel_backend(${Reflect.get(client, 'processID')})`),
        ...more,
      });
    beforeAll(async () => {
      database = await engine.createDatabase('CREATE TABLE events (id int PRIMARY KEY, at timestamp DEFAULT now())');
      ({ url } = database);
      client = new pg.Client(url);
      await client.connect();
      await client.query("SET TimeZone = 'Asia/Kathmandu'; SET DateStyle = 'German'");
    });
    afterAll(() => client.end());

    for (const { name, run } of driverTests(open)) it(name, run);

    it('fails the suite if its cancel() stops nothing', async () => {
      // On the same handle, the first definition would serve again.
      await expect(caseOf('cancel', () => open({ handle: {}, cancel() {} }))).rejects.toThrow('A slow statement');
    });

    it('serves generated code, in UTC, and leaves the session as it was', async () => {
      const { module } = await generateFrom(url, { driver: 'custom' });
      const db = module.connect(open());
      await db.events.bulkInsert([{ id: 1 }]);
      expect(Math.abs((await db.events.findOrFail(1)).at - Date.now())).toBeLessThan(600_000);
      expect([loads.at(-1), (await client.query('SHOW TimeZone')).rows]).toEqual([
        'events',
        [{ TimeZone: 'Asia/Kathmandu' }],
      ]);
      expect(() => module.connect(url)).toThrow('takes what defineDriver() returns');
    });
  },
  { about: 'pg', needs: ['usualServer'] },
);

describeEngines(
  'a driver over a pool of mysql2',
  (engine) => {
    let pool: mysql.Pool;
    const resultOf = (rows, fields) =>
      fields
        ? { rows, names: fields.map(({ name }) => name), count: 0 }
        : { ...nothing, count: rows.affectedRows, insertId: rows.insertId };
    const clientOn = (on: mysql.Pool | mysql.PoolConnection) => {
      const query = ({ sql, binds }) =>
        on.query(
          sql,
          binds.map((bind) => (bind instanceof Uint8Array ? Buffer.from(bind) : bind)),
        );
      return {
        execute: async (statement) => resultOf(...(await query(statement))),
        async executeAll(statement) {
          const [sets, fields] = await query(statement);
          return Array.isArray(sets) ? sets.map((rows, at) => resultOf(rows, fields[at])) : [resultOf(sets, fields)];
        },
      };
    };
    const open = (more = {}) =>
      defineDriver({
        ...clientOn(pool),
        ...more,
        engine: engine.name as 'mysql',
        async reserve() {
          const connection = await pool.getConnection();
          return {
            ...clientOn(connection),
            release: ({ broken }) => (broken ? connection.destroy() : connection.release()),
          };
        },
      });
    let zone = '+00:00';
    beforeAll(async () => {
      const { url } = await engine.createDatabase('CREATE PROCEDURE twice(n int) SELECT n * 2 AS doubled');
      pool = mysql.createPool({
        uri: url.replace('mariadb:', 'mysql:'),
        rowsAsArray: true,
        dateStrings: true,
        jsonStrings: true,
        supportBigNumbers: true,
      });
      pool.pool.on('acquire', (connection) => connection.query(`SET time_zone = '${zone}'`));
    });
    afterAll(() => pool.end());

    for (const { name, run } of driverTests(open)) it(name, run);

    it('fails the suite without insertId', async () => {
      const execute = async (statement) => ({ ...(await clientOn(pool).execute(statement)), insertId: undefined });
      await expect(caseOf('generated', () => open({ execute }))).rejects.toThrow('The insertId: expected 8');
    });

    it('passes the suite with a cancel() that kills the statement', async () => {
      const connection = await pool.getConnection();
      const cancel = () => pool.query(`KILL QUERY ${connection.threadId}`);
      await caseOf('cancel', () => defineDriver({ ...clientOn(connection), engine: engine.name as 'mysql', cancel }));
      connection.release();
    });

    it('calls a procedure', async () => {
      expect(await connect(open()).call('twice', 21)).toEqual([[{ doubled: 42 }]]);
    });

    it('refuses a session in another zone', async () => {
      zone = '+02:00';
      expect((await failureOf(connect(open()).raw('SELECT 1').items())).message).toContain('time zone "+02:00"');
    });
  },
  { about: 'mysql2', needs: ['usualServer'] },
);
