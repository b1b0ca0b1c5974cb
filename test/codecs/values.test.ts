// Each row of the table of values, through a real column, in three time zones. The servers are in a fourth.

import { afterEach, beforeAll, describe, expect, it, vi } from 'vitest';
import { compile } from '../../runtime/compile/compiler.js';
import { Misfit } from '../../runtime/core/codec.js';
import type { ColumnType } from '../../runtime/core/definition.js';
import { jsonNull } from '../../runtime/core/values.js';
import { engines } from '../../runtime/engines/registry.js';
import { rootScope } from '../../runtime/query/builders/select.js';
import { Expression } from '../../runtime/query/expressions/expression.js';
import { Expressions } from '../../runtime/query/expressions/factory.js';
import type { Session } from '../../runtime/session/session.js';
import { column } from '../../runtime/tree/expressions.js';
import { Query } from '../../runtime/untyped/query.js';
import { codecsOf, decoded, open, run, statement } from '../session/harness.js';
import { serverOf } from '../support/databases.js';
import { defaultDriver } from '../support/drivers.js';
import { about, can, covers, describeEngines, type TestDatabase } from '../support/engines.js';

interface Column {
  readonly sql: string;
  readonly type: ColumnType;
  /** Each reads as it was written. */
  readonly values?: unknown[];
  /** What is written, and what is then read. */
  readonly written?: [unknown, unknown][];
  /** SQL that another program stored, and what is read; a pattern is that of the refusal. */
  readonly stored?: [string, unknown][];
  /** The metadata of a result does not tell this reading. */
  readonly typedOnly?: boolean;
}

/** Does not exist on New York's clocks. */
const gap = new Date('2024-03-10T02:30:00.000Z');
const instants = [gap, new Date('2024-11-03T01:30:00.123Z'), new Date('1970-01-01T00:00:01Z')];
const far = [
  new Date('1000-01-01T00:00:00Z'),
  new Date('1969-12-31T23:59:59.999Z'),
  new Date('9999-12-31T23:59:59.999Z'),
];
const bytes = [new Uint8Array(), Uint8Array.from({ length: 256 }, (_, byte) => byte)];
const json = [{ snake_case: [1, null, { é: '"\\' }] }, [1, 2], [], 'text', '{"a":1}', '1', 1.5, true];
const uuid = '0a1b2c3d-4e5f-6071-8293-a4b5c6d7e8f9';
const labels = ['sad', 'a "b", c', ''];
const as = (type: ColumnType['type'], more?: Partial<ColumnType>): ColumnType => ({ type, ...more });

const everywhere: Column[] = [
  { sql: 'int', type: as('int'), values: [0, -(2 ** 31), 2 ** 31 - 1] },
  { sql: 'bigint', type: as('bigint'), values: [0n, 2n ** 53n + 1n, -(2n ** 63n), 2n ** 63n - 1n], written: [[7, 7n]] },
  { sql: 'bigint', type: as('bigint', { as: 'string' }), values: ['5', '9007199254740993'], typedOnly: true },
  {
    sql: 'bigint',
    type: as('bigint', { as: 'number' }),
    values: [2 ** 53 - 1],
    stored: [['9007199254740993', /beyond 2\^53/]],
    typedOnly: true,
  },
  { sql: 'double precision', type: as('float'), values: [0.1, 2, -1e300, 0.1 + 0.2] },
  {
    sql: 'decimal(12, 2)',
    type: as('decimal', { native: 'decimal', scale: 2 }),
    values: ['0.00', '-0.10', '9999999999.99'],
    written: [
      [1.5, '1.50'],
      ['1e3', '1000.00'],
    ],
  },
  { sql: 'boolean', type: as('boolean'), values: [true, false] },
  { sql: 'date', type: as('date'), values: ['2024-02-29', '1970-01-01', '1000-01-01', '9999-12-31'] },
  { sql: 'time', type: as('time'), values: ['02:30:00'] },
  {
    sql: 'text',
    type: as('text', { native: 'text' }),
    values: ['', '007', '5', ` '"\\?$1 `, '😀é名', 'NULL', '\uFEFFa'],
  },
  { sql: 'json', type: as('json'), values: json, written: [[jsonNull, null]] },
];

const postgres: Column[] = [
  { sql: 'real', type: as('float'), values: [0.1, Number.NaN, Number.NEGATIVE_INFINITY, -0] },
  {
    sql: 'numeric',
    type: as('decimal', { native: 'numeric' }),
    values: ['12345678901234567890.123456789012345678900', 'NaN'],
  },
  { sql: 'money', type: as('decimal', { native: 'money' }), values: ['-1234567.80', '0.05'] },
  { sql: 'bit(1)', type: as('boolean', { native: 'bit' }), values: [true, false] },
  {
    sql: 'timestamp',
    type: as('timestamp'),
    values: [...instants, ...far],
    stored: [
      [`'2024-03-10 02:30:00.000999'`, gap],
      [`'infinity'`, /--timestamps string/],
    ],
  },
  {
    sql: 'timestamptz',
    type: as('timestamp'),
    values: [...instants, ...far, new Date('-000043-03-15T12:00:00Z'), new Date('+012000-01-01T00:00:00Z')],
    stored: [[`'2024-03-10 08:00+05:30'`, gap]],
  },
  {
    sql: 'timestamptz',
    type: as('timestamp', { as: 'string' }),
    values: ['2024-03-10 02:30:00.123456+00', 'infinity'],
    written: [[gap, '2024-03-10 02:30:00+00']],
    typedOnly: true,
  },
  { sql: 'interval', type: as('interval'), values: ['1 year 2 mons -3 days +04:05:06.000007'] },
  { sql: 'uuid', type: as('uuid'), values: [uuid] },
  { sql: 'jsonb', type: as('json'), values: json },
  { sql: 'bytea', type: as('binary'), values: bytes },
  { sql: 'mood', type: as('enum', { values: labels }), values: labels },
  { sql: 'mood[]', type: as('enum', { values: labels, array: 1 }), values: [labels, []] },
  { sql: 'positive', type: as('bigint'), values: [5n] },
  { sql: 'positive[]', type: as('bigint', { array: 1 }), values: [[5n]] },
  {
    sql: 'numeric[]',
    type: as('decimal', { native: 'numeric', array: 1 }),
    values: [['0.10', '12345678901234567890.1']],
  },
  { sql: 'timestamptz[]', type: as('timestamp', { array: 1 }), values: [instants] },
  { sql: 'bytea[]', type: as('binary', { array: 1 }), values: [bytes] },
  { sql: 'jsonb[]', type: as('json', { array: 1 }), values: [json] },
  { sql: 'bool[][]', type: as('boolean', { array: 2 }), values: [[[true], [false]], []] },
  {
    sql: 'int[]',
    type: as('int', { array: 1 }),
    stored: [
      [`'[0:1]={1,2}'`, [1, 2]],
      [`'{1,NULL}'`, /null inside an array/],
      [`'{{1}}'`, /dimensions/],
    ],
    typedOnly: true,
  },
  {
    sql: 'int[]',
    type: as('int', { array: 1, loose: true }),
    values: [
      [1, null],
      [[1], [2]],
    ],
  },
  { sql: 'box[]', type: as('other', { native: 'box', array: 1 }), values: [['(1,1),(0,0)', '(2,2),(1,1)']] },
  { sql: 'point', type: as('other'), values: ['(1,2)'] },
  { sql: 'tstzrange', type: as('other'), values: ['["2024-03-10 02:30:00+00",)'] },
];

const mysql: Column[] = [
  { sql: 'int unsigned', type: as('int'), values: [2 ** 32 - 1] },
  { sql: 'bigint unsigned', type: as('bigint'), values: [2n ** 64n - 1n] },
  { sql: 'year', type: as('int'), values: [2024] },
  { sql: 'float', type: as('float', { native: 'float' }), values: [0.1, 1.2345678] },
  {
    sql: 'decimal(40, 10)',
    type: as('decimal', { native: 'decimal', scale: 10 }),
    values: ['123456789012345678901234567890.0123456780'],
  },
  {
    sql: 'tinyint(1)',
    type: as('boolean'),
    stored: [
      ['2', true],
      ['-1', true],
    ],
  },
  { sql: 'bit(1)', type: as('boolean', { native: 'bit' }), values: [true, false] },
  { sql: 'bit(16)', type: as('binary', { native: 'bit', length: 16 }), values: [Uint8Array.of(1, 2)] },
  {
    sql: 'datetime(3)',
    type: as('timestamp'),
    values: [...instants, ...far],
    stored: [[`'0000-00-00'`, /zeroDates: 'null'/]],
  },
  { sql: 'timestamp(3) NULL', type: as('timestamp'), values: instants, stored: [['from_unixtime(1710037800)', gap]] },
  {
    sql: 'datetime(6)',
    type: as('timestamp', { as: 'string' }),
    values: ['2024-03-10 02:30:00.123456'],
    written: [['2024-03-10T08:00:00.000001+05:30', '2024-03-10 02:30:00.000001']],
    typedOnly: true,
  },
  { sql: 'datetime', type: as('timestamp', { zeroDates: 'null' }), stored: [[`'0000-00-00'`, null]], typedOnly: true },
  { sql: 'date', type: as('date', { zeroDates: 'null' }), stored: [[`'0000-00-00'`, null]], typedOnly: true },
  { sql: 'time(6)', type: as('time'), values: ['-838:59:58.000001'] },
  { sql: 'blob', type: as('binary'), values: bytes },
  { sql: 'varchar(9) COLLATE utf8mb4_bin', type: as('text', { native: 'varchar' }), values: ['é😀'] },
  { sql: `enum('sad', '1')`, type: as('enum', { values: ['sad', '1'] }), values: ['sad', '1'] },
  {
    sql: `set('a', 'b c')`,
    type: as('set', { values: ['a', 'b c'] }),
    values: [[], ['a', 'b c']],
    written: [
      [
        ['b c', 'a', 'a'],
        ['a', 'b c'],
      ],
    ],
  },
  {
    sql: 'point',
    type: as('other', { as: 'bytes' }),
    values: [Uint8Array.from([0, 0, 0, 0, 1, 1, 0, 0, 0, ...Array(16).fill(0)])],
  },
];

const sqlite: Column[] = [
  {
    sql: 'integer',
    type: as('int'),
    values: [2 ** 53 - 1],
    stored: [
      ['9007199254740993', /beyond 2\^53/],
      ['1.5', /not an integer/],
      [`'abc'`, /integer/],
    ],
  },
  {
    sql: 'boolean',
    type: as('boolean'),
    stored: [
      ['2', true],
      [`'true'`, true],
      [`'maybe'`, /not a number/],
    ],
  },
  {
    sql: 'decimal(12, 2)',
    type: as('decimal', { native: 'decimal', scale: 2 }),
    stored: [
      ['0.1 + 0.2', '0.30'],
      ['1.005', '1.005'],
    ],
  },
  {
    sql: 'datetime',
    type: as('timestamp'),
    values: [...instants, ...far],
    stored: [
      [`'2024-03-10T08:00:00+05:30'`, gap],
      [`'2024-03-10 02:30'`, gap],
      [`'2024-02-30 00:00:00'`, /not a valid Date/],
    ],
  },
  {
    sql: 'date',
    type: as('date'),
    stored: [
      [`'2024-02-29 00:00:00'`, '2024-02-29'],
      [`'2024-02-29 12:00:00'`, /YYYY-MM-DD/],
    ],
  },
  { sql: 'blob', type: as('binary'), values: bytes, stored: [[`'é'`, Uint8Array.of(0xc3, 0xa9)]] },
  {
    sql: 'text',
    type: as('text'),
    stored: [
      [`x'c3a9'`, 'é'],
      [`x'ff'`, /UTF-8/],
    ],
  },
  { sql: 'json', type: as('json'), stored: [[`'{oops'`, /not JSON/]] },
  { sql: '', type: as('any'), values: [1, 1.5, 'a', '1', 2n ** 53n + 1n, bytes[1]], written: [[5n, 5]] },
];

const mssql: Column[] = [
  { sql: 'tinyint', type: as('int', { native: 'tinyint' }), values: [0, 255] },
  { sql: 'real', type: as('float', { native: 'real' }), values: [0.5], stored: [['0.1', 0.1]] },
  { sql: 'smallmoney', type: as('decimal', { native: 'smallmoney', scale: 4 }), values: ['-1234.5678', '0.0500'] },
  { sql: 'datetime2(3)', type: as('timestamp', { native: 'datetime2' }), values: [...instants, ...far] },
  {
    sql: 'datetime',
    type: as('timestamp', { native: 'datetime' }),
    stored: [[`'2024-03-10T02:30:00.123'`, new Date('2024-03-10T02:30:00.123Z')]],
  },
  {
    sql: 'datetimeoffset(3)',
    type: as('timestamp', { native: 'datetimeoffset' }),
    values: instants,
    stored: [[`'2024-03-10 08:00:00 +05:30'`, gap]],
  },
  {
    sql: 'datetime2(7)',
    type: as('timestamp', { native: 'datetime2', as: 'string', scale: 7 }),
    values: ['2024-03-10 02:30:00.1234567'],
    typedOnly: true,
  },
  { sql: 'uniqueidentifier', type: as('uuid'), values: [uuid] },
  { sql: 'varbinary(max)', type: as('binary'), values: bytes },
  { sql: 'xml', type: as('other', { native: 'xml' }), stored: [[`'<a/>'`, '<a/>']] },
];

const vector: Column = { sql: 'vector(3)', type: as('vector'), values: [[0.1, -2, 3e10]] };
/** An interval is text in the server's style. */
const standardInterval: Column = {
  sql: 'interval',
  type: as('interval'),
  values: ['+1-2 -3 +4:05:06.000007'],
  written: [['1 year 2 mons -3 days +04:05:06.000007', '+1-2 -3 +4:05:06.000007']],
};
const own = { postgres, mysql: [...mysql, vector], mariadb: mysql, sqlite, mssql };

/** How SQL Server spells and reads the common columns. */
const onMssql: Record<string, Partial<Column>> = {
  boolean: { sql: 'bit' },
  time: { sql: 'time(0)', type: as('time', { scale: 0 }) },
  text: { sql: 'nvarchar(max)', type: as('text', { native: 'nvarchar' }) },
  json: { sql: 'nvarchar(max) /* json */', typedOnly: true },
};

afterEach(() => {
  vi.unstubAllEnvs();
});

describeEngines('values', (engine) => {
  const common = everywhere.map((column) => (engine.name === 'mssql' ? { ...column, ...onMssql[column.sql] } : column));
  const columns = [...common, ...own[engine.name]]
    .filter((column) => column !== vector || can(engine, 'vectors'))
    .map((column) =>
      column.sql === 'interval' && serverOf(engine.label) === 'postgres_unusual' ? standardInterval : column,
    );
  const codecs = codecsOf[engine.name];
  let database: TestDatabase;

  beforeAll(async () => {
    const types = `CREATE TYPE mood AS ENUM ('sad', 'a "b", c', ''); CREATE DOMAIN positive AS bigint CHECK (VALUE > 0);`;
    const table = `CREATE TABLE t (${columns.map(({ sql }, at) => `c${at} ${sql}`)})`;
    database = await engine.createDatabase(engine.name === 'postgres' ? types + table : table);
    if (engine.name !== 'postgres' || !can(engine, 'server')) return;
    for (const setting of [`DateStyle = 'SQL, DMY'`, `bytea_output = 'escape'`]) {
      await database.run(`ALTER DATABASE ${database.name} SET ${setting}`);
    }
  });

  const together = (db: Session, work: (tx: Session) => Promise<void>) =>
    can(engine, 'transactions') ? db.transaction(work) : work(db);

  const { dialect } = engines[engine.name];
  const dialectOf = (db: Session) => db.adapter?.adapt(dialect).dialect ?? dialect;
  const runBuilt = (db: Session, query: Pick<Query, '_node'>) =>
    db.run({ ...compile(query._node, dialectOf(db), {}), typed: true });

  /** The one row's value in a list, and in an object in a list. */
  async function aggregated(db: Session, at: number): Promise<unknown[]> {
    const e = new Expressions(rootScope(undefined));
    const value = new Expression(column(['t'], `c${at}`, columns[at]?.type));
    const query = new Query().from('t').select({ list: e.arrayAgg(value), objects: e.arrayAgg(e.object({ value })) });
    const { rows } = await runBuilt(db, query);
    return query._node.projection.outputs.map(({ node }, index) => codecs.of(node.type).decode(rows[0][index]));
  }

  /** Reads the one row by its column's type and, from prepared and plain statements, by the metadata. */
  async function expectRead(db: Session, at: number, expected: unknown) {
    const { sql, type, ...more } = columns[at] as Column;
    const typedOnly = more.typedOnly || !can(engine, sql === 'bit(1)' ? 'typeModifiers' : 'resultTypes');
    const { decode = (raw) => raw } = dialectOf(db)._syntax.codecs.of(type);
    const result = await (can(engine, 'rawBigints')
      ? db.run(statement(db, `SELECT c${at} FROM t`))
      : runBuilt(db, new Query().from('t').select({ value: new Expression(column(['t'], `c${at}`, type)) })));
    const reading = () => decode(result.rows[0]?.[0]);
    // Such a driver has rounded a number that no type said to send as text.
    const rounded =
      !can(engine, 'rawBigints') &&
      (typeof expected === 'bigint'
        ? type.type === 'any' && expected > 2n ** 53n
        : String(expected).includes('beyond 2'));
    if (rounded) expect(reading, sql).toThrow(Misfit);
    else if (expected instanceof RegExp) {
      expect(reading, sql).toThrow(Misfit);
      expect(reading, sql).toThrow(expected);
    } else {
      expect(reading(), sql).toStrictEqual(expected);
      expect(await aggregated(db, at), `aggregated ${sql}`).toStrictEqual([[expected], [{ value: expected }]]);
      if (!typedOnly) expect(decoded(db, result), `raw ${sql}`).toStrictEqual([[expected]]);
      if (!typedOnly) expect(await run(db, `/**/ SELECT c${at} FROM t`), `plain ${sql}`).toStrictEqual([[expected]]);
    }
    await run(db, 'DELETE FROM t');
  }

  describe.each(['UTC', 'America/New_York', 'Asia/Kolkata'])('in %s', (zone) => {
    it('are read as they were written, by a statement or a bulk load', async () => {
      vi.stubEnv('TZ', zone);
      expect(gap.getTimezoneOffset()).toBe({ UTC: 0, 'America/New_York': 300, 'Asia/Kolkata': -330 }[zone]);
      const db = open(database.url, { poolSize: 1 });
      await together(db, async (tx) => {
        for (const [at, { type, values = [], written = [] }] of columns.entries()) {
          for (const [given, expected] of [...values.map((value) => [value, value]), ...written]) {
            const bind = codecs.of(type).store(given);
            // The compiler sends money as a number, and never in a bulk load. money.test.ts follows it there.
            const money = type.native === 'money' && covers(engine, 'PostgreSQL');
            await run(tx, `INSERT INTO t (c${at}) VALUES (${money ? '?::numeric' : '?'})`, bind);
            await expectRead(tx, at, expected);
            if (money) continue;
            await tx.load({ schema: undefined, table: 't', columns: [`c${at}`], types: [type], rows: [[bind]] });
            await expectRead(tx, at, expected);
          }
        }
      });
    });

    it('that others stored are converted if nothing is lost, and else refused', async () => {
      vi.stubEnv('TZ', zone);
      const db = open(database.url, { poolSize: 1 });
      if (/mysql|mariadb/.test(engine.name)) await run(db, `SET sql_mode = ''`);
      for (const [at, { stored = [] }] of columns.entries()) {
        for (const [sql, expected] of stored) {
          await run(db, `INSERT INTO t (c${at}) VALUES (${sql})`);
          await expectRead(db, at, expected);
        }
      }
    });
  });

  it('find their row again', async () => {
    await together(open(database.url), async (tx) => {
      for (const [at, { sql, type, values = [] }] of columns.entries()) {
        for (const value of /json|point|box|vector|bit\(16/.test(sql) ? [] : values) {
          await run(tx, `INSERT INTO t (c${at}) VALUES (?)`, codecs.of(type).store(value));
          const found = await tx.run(statement(tx, `DELETE FROM t WHERE c${at} = ?`, codecs.of(type).encode(value)));
          expect(found.affectedRows, `${sql} ${value}`).toBe(1);
        }
      }
    });
  });

  about(engine, 'PostgreSQL').it('of pgvector are lists of numbers', async (context) => {
    const db = open(database.url);
    context.skip(
      (await run(db, `SELECT 1 FROM pg_available_extensions WHERE name = 'vector'`)).length === 0,
      'no pgvector',
    );
    await run(db, 'CREATE EXTENSION vector');
    expect(await run(db, 'SELECT ?::vector', codecs.of(vector.type).store([0.1, -2]))).toEqual([[[0.1, -2]]]);
  });

  about(engine, 'PostgreSQL').it('that are lists go to arrays or to JSON, as the server wants', async () => {
    const db = open(database.url);
    expect(await run(db, 'SELECT ?::jsonb, ?::jsonb, ?::int[]', [1, 2], [], [1, 2])).toEqual([[[1, 2], [], [1, 2]]]);
  });
});

describe.each(Object.entries(codecsOf))('writing on %s', (engine, codecs) => {
  it.each<[ColumnType, unknown[]]>([
    [as('int'), ['1', 1.5, 2 ** 53, true, Number.NaN]],
    [as('bigint'), ['1', 2 ** 53, 1.5]],
    [as('float'), ['1', 1n]],
    [as('decimal'), ['', '1,5', '0x10', Number.NaN, {}]],
    [as('boolean'), [0, 'true']],
    [as('date'), [gap, 20240229]],
    [as('timestamp'), ['2024-03-10', 0, new Date(Number.NaN)]],
    [as('text'), [0, false, ['a'], { toString: () => 'a' }]],
    [as('enum', { values: ['a'] }), ['A', 1]],
    [as('set', { values: ['a'] }), ['a', ['a,a']]],
    [as('json'), [1n, { a: 1n }, new Map(), () => 1, Number.NaN]],
    [as('binary'), ['00', [0]]],
    [as('vector'), ['[1]', [Number.NaN]]],
  ])('refuses what is no %j', (type, values) => {
    for (const value of values) expect(() => codecs.of(type).store(value), String(value)).toThrow(Misfit);
  });

  it("applies a user's codec on top of the usual one", () => {
    const codec = {
      decode: (cents: unknown) => Number(cents) / 100,
      encode: (euros: unknown) => (euros as number).toFixed(2).replace('.', ''),
    };
    const { decode, store } = codecs.of(as('text', { codec }));
    expect([store(1.5), decode?.('150')]).toEqual(['150', 1.5]);
    expect(() => store('x')).toThrow(/codec's encode/);
  });

  about({ name: engine, label: engine, driver: defaultDriver(engine) }, 'SQLite').it(
    'refuses a decimal that SQLite would round',
    () => {
      const { store } = codecs.of(as('decimal', { native: 'decimal' }));
      expect(() => store('12345678901234567.89')).toThrow(/lose digits/);
      expect(store('9007199254740993')).toBe(9007199254740993n);
    },
  );
});
