import type { ColumnType, TypeName } from '../../core/column-type.js';

const families: readonly [RegExp, TypeName][] = [
  [/^bool|^(?:tinyint|bit)\s*\(\s*1\s*\)|^bit$/, 'boolean'],
  [/big\s*int|^int8$|^int64$/, 'bigint'],
  [/^interval/, 'any'],
  [/^(?:datetime|timestamp|smalldatetime)/, 'timestamp'],
  [/^date$/, 'date'],
  [/^jsonb?$/, 'json'],
  [/int(?:eger)?\d*\b(?<!point)|^year/, 'int'],
  [/char|clob|text|^time|^uuid$|^string$/, 'text'],
  [/blob|binary/, 'binary'],
  [/real|floa|doub/, 'float'],
  [/^(?:dec|numeric|money)/, 'decimal'],
];

const known = new Map<string, ColumnType>();

/** The type of a result column, by the declared type of the table column that it comes from, if any. */
export function typeOfDeclared(declared: string | null): ColumnType {
  const name = declared?.toLowerCase() ?? '';
  let type = known.get(name);
  if (!type) {
    const family = families.find(([pattern]) => pattern.test(name))?.[1] ?? 'any';
    const size = family === 'decimal' ? /\(\s*\d+\s*(?:,\s*(\d+)\s*)?\)/.exec(name) : null;
    type = { type: family, native: name.replace(/\s*\(.*/s, ''), ...(size && { scale: Number(size[1] ?? 0) }) };
    known.set(name, type);
  }
  return type;
}
