import { readText, toHex, writeText } from '../../codecs/bytes.js';
import { noiseOf, plainDecimal, writeDecimal } from '../../codecs/numbers.js';
import { createCodecs, type EngineValues, plainValue, singleQuoted } from '../../codecs/table.js';
import {
  parseTimestamp,
  readWholeTimestamp,
  textReadAs,
  withDigits,
  withFinerDigits,
  writeTimestamp,
} from '../../codecs/timestamps.js';
import { type Codecs, Misfit, type StoredValues } from '../../core/codec.js';
import { isDate } from '../../core/values.js';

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

function allWithin(low: unknown, high: unknown): StoredValues {
  return { ends: [low, high], within: [low, high] };
}

/** The floats that read as this decimal, since they are off by no more than the noise of arithmetic. */
function floatsAround(bind: unknown, scale: number): StoredValues {
  const noise = typeof bind === 'number' && Number(bind.toFixed(scale)) === bind ? noiseOf(bind, scale) : 0;
  // With some 13 digits, the noise would reach the next decimal.
  if (noise === 0 || noise >= 10 ** -scale / 4) return { ends: [bind, bind], each: [bind] };
  return allWithin((bind as number) - noise, (bind as number) + noise);
}

/** SQLite compares a timestamp's text: our own, JavaScript's, one with more digits, and whichever a Date was read from. */
function timestampTexts(bind: unknown, value: unknown, onlyEnds: boolean): StoredValues {
  const read = textReadAs(value);
  const exact = read ? withFinerDigits(bind as string, value) : bind;
  if (exact !== bind) return { ends: [exact, exact], each: [...new Set([exact, read])] };
  const last = withDigits(bind, '999999');
  if (onlyEnds) return { ends: [bind, read ? withDigits(bind, '') : last] };
  const each = [...new Set([bind, (value as Date).toISOString(), read ?? bind])];
  return read
    ? { ends: [bind, withDigits(bind, '')], each }
    : { ends: [bind, last], each, within: [withDigits(bind, '0'), last] };
}

/** Text in a BLOB column reads as its bytes, yet never equals them. */
function bytesOrText(bind: unknown): StoredValues {
  try {
    return { ends: [bind, bind], each: [bind, readText(bind)] };
  } catch {
    return { ends: [bind, bind], each: [bind] };
  }
}

/** Integers arrive as bigints, and any column may hold a value of any kind. */
export const sqliteValues: EngineValues = {
  overrides: {
    bigint: (_, { encode }) => ({
      encode(value) {
        const integer = encode(value) as bigint;
        if (BigInt.asIntN(64, integer) !== integer) throw new Misfit('takes an integer that fits in 64 bits');
        return integer;
      },
    }),
    decimal: ({ native = '', scale }) =>
      /char|clob|text/i.test(native)
        ? {}
        : {
            encode: (value) => decimalNumber(withoutTrailingZeros(writeDecimal(value))),
            store: storeDecimal,
            stored: native && scale !== undefined ? (bind) => floatsAround(bind, scale) : undefined,
          },
    binary: () => ({ stored: bytesOrText }),
    date: (_, { encode }) => ({
      encode(value) {
        const text = encode(value) as string;
        if (text.length === 10 && !Number.isNaN(parseTimestamp(text))) return text;
        throw new Misfit(`takes a valid date as 'YYYY-MM-DD'`);
      },
      // A day may be stored with the time of midnight after it.
      stored: (bind) => allWithin(bind, `${bind}~`),
    }),
    // The stored text is what finds the row again, so it is not rewritten.
    timestamp: ({ as }) =>
      as === 'string'
        ? { encode: (value) => (isDate(value) ? writeTimestamp(value) : writeText(value)) }
        : {
            decode: readWholeTimestamp,
            store: (value) => withFinerDigits(writeTimestamp(value), value),
            stored: timestampTexts,
          },
  },
  plain: plainValue,
  quote(value) {
    if (typeof value !== 'string') return `X'${toHex(value)}'`;
    return value.includes('\0')
      ? `(${value.split('\0').map(singleQuoted).join(' || char(0) || ')})`
      : singleQuoted(value);
  },
};

export const sqliteCodecs: Codecs = createCodecs(sqliteValues);
