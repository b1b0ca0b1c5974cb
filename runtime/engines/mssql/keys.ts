// Many rows of keys as a table, for a relation or a long list.

import { toHex } from '../../codecs/bytes.js';
import { packedJson } from '../../compile/lists.js';
import type { Printer } from '../../compile/printer.js';
import type { ColumnType } from '../../core/definition.js';
import { isBytes } from '../../core/values.js';
import type { CallNode, PackedRows } from '../../tree/nodes.js';
import { BIGINT, scaleOf } from '../../tree/value-types.js';
import { isAscii, isDatetimeTick } from './codecs.js';

const isText = (type: ColumnType | undefined): boolean => type?.type === 'text' || type?.type === 'enum';

/** The type that holds each of the values whole, and that lets the server use an index on their column. */
export function keyType(given: ColumnType | undefined, values: readonly unknown[]): ColumnType | undefined {
  if (!given && values.every((value) => typeof value === 'bigint' || Number.isSafeInteger(value))) return BIGINT;
  const type = given ?? (values.every((value) => typeof value === 'string') ? { type: 'text' } : undefined);
  if (type?.type === 'decimal') {
    const scale = values.reduce((most: number, value) => Math.max(most, scaleOf(value)), type.scale ?? 0);
    return { ...type, precision: 38, scale: Math.min(scale, 38) };
  }
  // A smalldatetime would round them to the minute.
  if (type?.native === 'smalldatetime') return { ...type, native: 'datetime' };
  if (!type || !isText(type)) return type;
  const narrow = /^(?:var)?char$/.test(type.native ?? '') && values.every((value) => isAscii(String(value)));
  const most = narrow ? 8000 : 4000;
  const length = values.every((value) => String(value).length <= most) ? most : undefined;
  return { ...type, native: narrow ? 'varchar' : 'nvarchar', length };
}

const textName = ({ native, length }: ColumnType): string =>
  `${native === 'varchar' ? native : 'nvarchar'}(${length ?? 'max'})`;

/** Text that was converted from bytes has no collation of its own, and so takes that of the column beside it. */
export function unpackKey({ type }: CallNode): string {
  if (type?.type === 'binary') return 'CONVERT(varbinary(max), $0, 2)';
  return type && isText(type) ? `CONVERT(${textName(type)}, CONVERT(varbinary(max), $0))` : '$0';
}

/** OPENJSON needs compatibility level 130, so it is used only for more keys than a statement has parameters. */
export function printKeys(p: Printer, packed: PackedRows, alias: string): string {
  const { types } = packed;
  // No datetime equals a time between two of its ticks, to which the conversion would round it.
  const possible = (row: readonly unknown[]): boolean =>
    types.every((type, at) => type?.native !== 'datetime' || typeof row[at] !== 'string' || isDatetimeTick(row[at]));
  const rows = packed.rows.map((row, index) => [...row, index + 1]).filter(possible);
  if (p.bindSaving === 'none' && rows.length > 0 && rows.length * types.length <= p.traits.maxParameters) {
    const cell = (value: unknown, at: number): string =>
      at === types.length ? String(value) : isBytes(value) ? p.bind(toHex(value)) : p.encoded(value, types[at], 'raw');
    const list = rows.map((row) => `(${row.map(cell).join(', ')})`).join(', ');
    return `(VALUES ${list}) AS ${alias} (${types.map((_, at) => `k${at}`).join(', ')}, n)`;
  }
  const columns = types.map((type, at) => {
    const declared =
      !type || type.type === 'binary' ? 'nvarchar(max)' : isText(type) ? textName(type) : p.syntax.typeName(type);
    return `k${at} ${declared} '$[${at}]'`;
  });
  // With a T, a datetime's text reads the same under every language and DATEFORMAT.
  const iso = (value: unknown, at: number): unknown =>
    types[at]?.type === 'timestamp' && typeof value === 'string' ? value.replace(' ', 'T') : value;
  const json = p.bind(packedJson({ ...packed, rows: rows.map((row) => row.map(iso)) }, true));
  return `OPENJSON(${json}) WITH (${columns.join(', ')}, n int '$[${types.length}]') AS ${alias}`;
}
