import type { Dialect } from '../compile/dialect.js';
import type { ColumnType } from '../core/definition.js';
import { isBytes, isDate } from '../core/values.js';
import { toBase64 } from '../platform/bytes.js';

/** A driver's raw value in a form that JSON keeps whole. Cursors hold these, so the tags must never change meaning. */
export function toTagged(value: unknown): unknown {
  if (typeof value === 'bigint') return ['n', String(value)];
  if (typeof value === 'number')
    return Number.isFinite(value) && !Object.is(value, -0) ? value : ['f', value === 0 ? '-0' : String(value)];
  if (typeof value !== 'object' || value === null) return value;
  if (isBytes(value)) return ['b', toBase64(value)];
  if (isDate(value)) return ['d', value.getTime(), Reflect.get(value, 'nanosecondsDelta') ?? 0];
  return Array.isArray(value) ? ['a', value.map(toTagged)] : ['o', value];
}

/** A driver that gives Dates hides in them the digits that must go back. */
export function sendable(raw: unknown, type: ColumnType | undefined, dialect: Dialect): unknown {
  return isDate(raw) && type ? dialect._codecs.of({ ...type, as: 'string', codec: undefined }).decode?.(raw) : raw;
}
