import type { ISqlType } from 'mssql';
import { plainValue } from '../../codecs/table.js';
import { parseTimestamp } from '../../codecs/timestamps.js';
import type { ColumnType } from '../../core/definition.js';
import { InvalidQueryError } from '../../core/errors.js';
import { isBytes, isDate } from '../../core/values.js';
import { isAscii, isDatetimeTick } from '../../engines/mssql/codecs.js';
import { mssqlLexicalRules } from '../../engines/mssql/lexical-rules.js';
import { toBuffer } from '../../platform/bytes.js';
import { convertBinds } from '../../session/errors.js';
import type { Statement } from '../../session/session.js';
import { scan } from '../../sql/scanner.js';
import type { MssqlPackage } from './package.js';

/** Of 2,100, two go to sp_executesql itself. */
export const mostParameters = 2098;

type Bind = readonly [type: ISqlType | (() => ISqlType), value: unknown];

export const isUuid = (text: string): boolean => /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i.test(text);

/**
 * The Date for the driver, which takes what is finer than a millisecond from a property of it. The driver checks the
 * year in the local zone, and so cannot be given the first or the last of a type's range.
 */
export function toDate(text: string, native: string | undefined): Date | undefined {
  const date = new Date(parseTimestamp(text));
  const year = date.getUTCFullYear();
  if (!(year > (native?.endsWith('datetime') ? 1753 : 1) && year < 9999)) return undefined;
  return Object.assign(date, { nanosecondDelta: Number(`0.000${/\.\d{3}(\d{1,4})/.exec(text)?.[1] ?? 0}`) });
}

/** Sizes are fixed: the value's own would make a plan for each length, and the column's would cut a value short. */
function textBind({ TYPES, MAX }: MssqlPackage, text: string, type: ColumnType | undefined): Bind {
  // An nvarchar operand keeps an index on varchar from being used, but only ASCII is the same in every code page.
  const narrow = type?.type === 'decimal' || /^(?:(?:var)?char|text)$/.test(type?.native ?? '');
  return narrow && isAscii(text)
    ? [TYPES.VarChar(text.length > 8000 ? MAX : 8000), text]
    : [TYPES.NVarChar(text.length > 4000 ? MAX : 4000), text];
}

function timeBind(pkg: MssqlPackage, text: string, type: ColumnType | undefined): Bind {
  const date = toDate(text, type?.native);
  // With a T, the text reads the same under every language and DATEFORMAT.
  if (!date) return textBind(pkg, text.replace(/^(\d{4}-\d\d-\d\d) /, '$1T'), type);
  if (type?.type === 'date') return [pkg.TYPES.Date, date];
  // One of a datetime's ticks would not equal the datetime2 that it was read as. Any other time must not be rounded to one.
  return [
    type?.native?.endsWith('datetime') && isDatetimeTick(text) ? pkg.TYPES.DateTime : pkg.TYPES.DateTime2(7),
    date,
  ];
}

function nullBind(pkg: MssqlPackage, type: ColumnType): Bind | undefined {
  const sample = { int: 0, bigint: 0, float: 0, boolean: 0, binary: new Uint8Array() }[type.type as string];
  if (type.type === 'other' || type.type === 'any') return undefined;
  const dated = type.type === 'date' || type.type === 'timestamp';
  return [(bindOf(pkg, sample ?? (dated ? '2000-01-01' : ''), type) as Bind)[0], null];
}

/** Undefined for a null of no known type. */
function bindOf(pkg: MssqlPackage, given: unknown, type: ColumnType | undefined): Bind | undefined {
  const { TYPES, MAX } = pkg;
  const value = plainValue(given);
  const family = type?.type;
  if (value === null) return type && nullBind(pkg, type);
  if (isBytes(value)) return [TYPES.VarBinary(value.length > 8000 ? MAX : 8000), toBuffer(value)];
  if (typeof value === 'string') {
    if (isDate(given) || family === 'timestamp' || family === 'date') return timeBind(pkg, value, type);
    return family === 'uuid' && isUuid(value) ? [TYPES.UniqueIdentifier, value] : textBind(pkg, value, type);
  }
  if (typeof given === 'boolean' || family === 'boolean') return [TYPES.Bit, Boolean(value)];
  if (family === 'decimal') return textBind(pkg, String(value), type);
  if (typeof value === 'bigint') {
    return BigInt.asIntN(64, value) === value ? [TYPES.BigInt, value] : textBind(pkg, String(value), type);
  }
  if (family === 'float' || !Number.isSafeInteger(value))
    return [type?.native === 'real' ? TYPES.Real : TYPES.Float, value];
  return [family !== 'bigint' && ((value as number) | 0) === value ? TYPES.Int : TYPES.BigInt, value];
}

/** The text to send, and the type and value of each parameter that is left in it. */
export function bindStatement(pkg: MssqlPackage, { sql, binds, types }: Statement): [string, (Bind | undefined)[]] {
  if (binds.length > mostParameters) {
    throw new InvalidQueryError('SQL Server takes at most 2,098 parameters in a statement. Pass a list as JSON.');
  }
  const bound = convertBinds(binds, (value, index) => bindOf(pkg, value, types?.[index]));
  if (!bound.includes(undefined)) return [sql, bound];
  // No type of parameter converts to every other, but the keyword does.
  const inline = (mark: string, position: string): string =>
    Number(position) <= bound.length && !bound[Number(position) - 1] ? 'NULL' : mark;
  const pieces = [...scan(sql, mssqlLexicalRules)].map(({ kind, text }) =>
    kind === 'code' ? text.replace(/(?<![\w@#$])@p([1-9]\d*)(?![\w@#$])/g, inline) : text,
  );
  return [pieces.join(''), bound];
}
