import type { ColumnType, TypeName } from '../../core/column-type.js';
import type { Field } from '../../session/session.js';
import type { Column } from './package.js';

const families: readonly [RegExp, TypeName][] = [
  [/^bigint$/, 'bigint'],
  [/^(?:tiny|small)?int$/, 'int'],
  [/^bit$/, 'boolean'],
  [/^(?:float|real)$/, 'float'],
  [/^(?:decimal|numeric|(?:small)?money)$/, 'decimal'],
  [/^date$/, 'date'],
  [/^time$/, 'time'],
  [/datetime/, 'timestamp'],
  [/^uniqueidentifier$/, 'uuid'],
  [/^(?:(?:var)?binary|image|timestamp|udt|geography|geometry|hierarchyid)$/, 'binary'],
  [/variant|^null$/, 'any'],
];

/** A nullable column has one code for a whole family, and its size tells the member. */
const bySize: Readonly<Record<string, Readonly<Record<number, string>>>> = {
  IntN: { 1: 'tinyint', 2: 'smallint', 4: 'int', 8: 'bigint' },
  FloatN: { 4: 'real', 8: 'float' },
  MoneyN: { 4: 'smallmoney', 8: 'money' },
  DateTimeN: { 4: 'smalldatetime', 8: 'datetime' },
};

export function nativeOf({ type: { name }, dataLength = 0 }: Column): string {
  return bySize[name]?.[dataLength] ?? name.replace(/N$/, '').toLowerCase();
}

export function typeNamed(native: string, scale: number | undefined): ColumnType {
  const type = families.find(([pattern]) => pattern.test(native))?.[1] ?? 'text';
  return { type, native, scale: native.endsWith('money') ? 4 : scale };
}

export function fieldsOf(columns: readonly Column[]): () => Field[] {
  return () => columns.map((column) => ({ name: column.colName, type: typeNamed(nativeOf(column), column.scale) }));
}
