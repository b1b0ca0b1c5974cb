import { type Codecs, Misfit } from '../core/codec.js';
import { toHex, writeText } from './bytes.js';
import { plainDecimal, writeDecimal } from './numbers.js';
import { createCodecs, plainValue, singleQuoted } from './table.js';
import { parseTimestamp, writeTimestamp } from './timestamps.js';

function withoutTrailingZeros(text: string): string {
  if (!text.includes('.')) return text;
  let end = text.length;
  while (text[end - 1] === '0') end--;
  return text.slice(0, text[end - 1] === '.' ? end - 1 : end);
}

/** A decimal is bound as the number that SQLite would make of it, since text never equals a computed number. */
function decimalNumber(text: string): number | bigint {
  const value = Number(text);
  if (Math.abs(value) <= Number.MAX_SAFE_INTEGER || text.includes('.')) return value;
  return BigInt.asIntN(64, BigInt(text)) === BigInt(text) ? BigInt(text) : value;
}

function storeDecimal(value: unknown): number | bigint {
  const given = writeDecimal(value);
  // A float holds any 15 digits.
  if (given.length <= 15) return Number(given);
  const text = withoutTrailingZeros(given);
  const stored = decimalNumber(text);
  if (text === '-0' || plainDecimal(String(stored)) === text) return stored;
  throw new Misfit('would lose digits, as SQLite keeps about 15 of a decimal; round the value, or use a TEXT column');
}

/** Integers arrive as bigints, and any column may hold a value of any kind. */
export const sqliteCodecs: Codecs = createCodecs({
  overrides: {
    bigint: (_, { encode }) => ({
      encode(value) {
        const integer = encode(value) as bigint;
        if (BigInt.asIntN(64, integer) !== integer) throw new Misfit('takes an integer that fits in 64 bits');
        return integer;
      },
    }),
    decimal: ({ native = '' }) =>
      /char|clob|text/i.test(native)
        ? {}
        : { encode: (value) => decimalNumber(withoutTrailingZeros(writeDecimal(value))), store: storeDecimal },
    date: (_, { encode }) => ({
      encode(value) {
        const text = encode(value) as string;
        if (text.length === 10 && !Number.isNaN(parseTimestamp(text))) return text;
        throw new Misfit(`takes a day of the calendar as 'YYYY-MM-DD'`);
      },
    }),
    // The stored text is what finds the row again, so it is not rewritten.
    timestamp: ({ as }) =>
      as === 'string' ? { encode: (value) => (value instanceof Date ? writeTimestamp(value) : writeText(value)) } : {},
  },
  plain: plainValue,
  quote(value) {
    if (typeof value !== 'string') return `X'${toHex(value)}'`;
    return value.includes('\0')
      ? `(${value.split('\0').map(singleQuoted).join(' || char(0) || ')})`
      : singleQuoted(value);
  },
});
