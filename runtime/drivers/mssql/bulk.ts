import type { ISqlType, Table } from 'mssql';
import { plainValue } from '../../codecs/table.js';
import { isBytes } from '../../core/values.js';
import { isAscii, mssqlCodecs } from '../../engines/mssql/codecs.js';
import { typeNamed } from '../../engines/mssql/declared-types.js';
import { toBuffer } from '../../platform/bytes.js';
import { convertBinds } from '../../session/errors.js';
import { insertsFor, qualifiedTable } from '../../session/inserts.js';
import type { BulkLoad, Statement } from '../../session/session.js';
import { bracketQuoted } from '../../sql/quoting.js';
import { isUuid, mostParameters, toDate } from './binds.js';
import type { MssqlConnection } from './connection.js';
import { type MssqlPackage, nativeOf, type TediousColumn } from './package.js';

const nullable = 0x01;
const identity = 0x10;
const unlimited = 0xffff;
const ranges: Readonly<Record<string, [number, number]>> = {
  tinyint: [0, 255],
  smallint: [-32_768, 32_767],
  int: [-(2 ** 31), 2 ** 31 - 1],
};

/** A column's type in the bulk protocol, and a conversion that gives undefined for a value that would not arrive whole. */
type Carrier = [type: ISqlType | (() => ISqlType), convert: (value: unknown) => unknown];

function carrierOf({ TYPES }: MssqlPackage, column: TediousColumn): Carrier | undefined {
  const native = nativeOf(column);
  const { dataLength: size = 0, precision = 18, scale = 0 } = column;
  const name = Object.keys(TYPES).find((each) => each.toLowerCase() === native) as keyof typeof TYPES;
  const typed = TYPES[name] as (...sizes: number[]) => ISqlType;
  const only = (fits: (value: unknown) => boolean) => (value: unknown) => (fits(value) ? value : undefined);
  const within = (length: number): boolean => size === unlimited || length <= size;
  const range = ranges[native];
  if (range)
    return [typed, only((value) => Number.isInteger(value) && Number(value) >= range[0] && Number(value) <= range[1])];
  switch (native) {
    case 'bigint':
      return [
        typed,
        only((value) => (typeof value === 'bigint' ? BigInt.asIntN(64, value) === value : Number.isSafeInteger(value))),
      ];
    case 'bit':
      return [typed, only((value) => value === 0 || value === 1)];
    case 'float':
    case 'real':
      return [typed, only((value) => typeof value === 'number')];
    case 'decimal':
    case 'numeric': {
      // The driver sends a double, which is exact to 15 digits.
      const whole = Math.min(precision, 15) - scale;
      const exact = new RegExp(`^-?(?:0|\\d{0,${Math.max(whole, 0)}})(?:\\.\\d{0,${scale}})?$`);
      return [
        typed(precision, scale),
        (value) => (whole >= 0 && exact.test(String(value)) ? Number(value) : undefined),
      ];
    }
    case 'nvarchar':
    case 'nchar':
      return [
        typed(size === unlimited ? size : size / 2),
        only((value) => typeof value === 'string' && within(value.length * 2)),
      ];
    case 'varchar':
    case 'char':
      return [typed(size), only((value) => typeof value === 'string' && within(value.length) && isAscii(value))];
    case 'varbinary':
      return [typed(size), (value) => (isBytes(value) && within(value.length) ? toBuffer(value) : undefined)];
    case 'uniqueidentifier':
      return [typed, only((value) => typeof value === 'string' && isUuid(value))];
    case 'date':
    case 'datetime':
    case 'datetime2': {
      // The driver would round to the scale without carrying into the next day.
      const finer = native === 'datetime2' ? new RegExp(`\\.\\d{${scale}}0*[1-9]`) : undefined;
      return [
        typed(scale),
        (value) => (typeof value === 'string' && !finer?.test(value) ? toDate(value, native) : undefined),
      ];
    }
    default:
      return undefined;
  }
}

/** The rows as the bulk protocol takes them; undefined if it would alter a value, or could not name a bad one. */
function bulkTable(pkg: MssqlPackage, { rows }: BulkLoad, columns: readonly TediousColumn[]): Table | undefined {
  const table = new pkg.Table();
  const converters: Carrier[1][] = [];
  for (const column of columns) {
    const carrier = carrierOf(pkg, column);
    if (!carrier || column.flags & identity || column.colName.includes(']')) return undefined;
    const takesNull = Boolean(column.flags & nullable);
    const [type, convert] = carrier;
    table.columns.add(column.colName, type, { nullable: takesNull });
    const ifNull = takesNull ? null : undefined;
    converters.push((value) => (value === null ? ifNull : convert(value)));
  }
  for (const row of rows) {
    const values = convertBinds(row, (value, index) => converters[index]?.(plainValue(value)));
    if (values.includes(undefined)) return undefined;
    table.rows.push(values as never);
  }
  return table;
}

/**
 * Whether to ask for KEEP_NULLS. Without it a null becomes its column's default, and with it a column that was left out
 * may get null in place of its own. Undefined for a batch that needs both.
 */
function keepsNulls({ columns, rows }: BulkLoad, defaulted: readonly string[]): boolean | undefined {
  const lower = (names: readonly string[]): string[] => names.map((name) => name.toLowerCase());
  const [given, filled] = [lower(columns), lower(defaulted)];
  const nulled = given.filter((_, at) => rows.some((row) => row[at] === null));
  if (filled.every((name) => given.includes(name))) return nulled.length > 0;
  return nulled.some((name) => filled.includes(name)) ? undefined : false;
}

/** Sends a batch by the bulk protocol where that is exact, and else in multi-row inserts. */
export async function loadRows(connection: MssqlConnection, batch: BulkLoad): Promise<number> {
  const path = qualifiedTable(batch, bracketQuoted);
  const run = async (statement: Statement): Promise<number> => (await connection.execute(statement)).affectedRows;
  if (batch.columns.length === 0) {
    for (const _ of batch.rows) await run({ sql: `INSERT INTO ${path} DEFAULT VALUES`, binds: [], kind: 'write' });
    return batch.rows.length;
  }
  // The protocol needs each column's exact type, size and nullability.
  const sql = `SELECT TOP (0) ${batch.columns.map(bracketQuoted).join(', ')} FROM ${path}`;
  const defaults = `SELECT name FROM sys.columns WHERE object_id = OBJECT_ID(${mssqlCodecs.literal(path)}) AND default_object_id <> 0`;
  const [[described, defaulted]] = await connection.results({ sql: `${sql}; ${defaults}`, binds: [], kind: 'read' });
  const columns = described?.columns ?? [];
  const keepNulls = keepsNulls(batch, defaulted?.rows.map(([name]) => String(name)) ?? []);
  const table = keepNulls === undefined ? undefined : bulkTable(connection.pkg, batch, columns);
  if (table) {
    Object.assign(table, { name: path, path });
    // Unless told to, a bulk load skips checks, foreign keys and triggers, and turns nulls into defaults.
    await connection.request().bulk(table, { checkConstraints: true, fireTriggers: true, keepNulls });
    return batch.rows.length;
  }
  const types = columns.map((column) => typeNamed(nativeOf(column), column.scale));
  const start = columns.some(({ flags }) => flags & identity) ? `SET IDENTITY_INSERT ${path} ON; ` : '';
  for (const insert of insertsFor(batch, bracketQuoted, (position) => `@p${position}`, mostParameters)) {
    await run({ ...insert, sql: start + insert.sql, types: insert.binds.map((_, at) => types[at % types.length]) });
  }
  return batch.rows.length;
}
