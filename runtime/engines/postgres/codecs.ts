import { toHex } from '../../codecs/bytes.js';
import { readInt, writeDecimal } from '../../codecs/numbers.js';
import {
  type Conversion,
  createCodecs,
  type EngineValues,
  plainValue,
  singleQuoted,
  writeList,
} from '../../codecs/table.js';
import { checkDate, dayOf, finerThanDate, fractionOf, wholeSeconds, withFinerDigits } from '../../codecs/timestamps.js';
import { type Codec, type Codecs, Misfit, refuse } from '../../core/codec.js';
import type { ColumnType } from '../../core/definition.js';
import { escapeEach, isBytes, isDate } from '../../core/values.js';
import { arrayReader, delimiterOf } from './arrays.js';

const notFinite = /^(?:NaN|-?Infinity)$/;

const backslashed = (found: string): string => `\\${found}`;

function timestampText(value: unknown): string {
  const date = checkDate(value);
  const usual = date.getTime() >= 0 && wholeSeconds(date);
  if (usual) return `${usual}${fractionOf(date) || '.000'}+00`;
  const year = date.getUTCFullYear();
  const rest = date.toISOString().slice(-20, -1).replace('T', ' ');
  return `${String(year > 0 ? year : 1 - year).padStart(4, '0')}${rest}+00${year > 0 ? '' : ' BC'}`;
}

/** Reads both settings of `bytea_output`. */
function readBytea(raw: unknown): Uint8Array {
  const text = raw as string;
  if (!text.startsWith('\\x')) {
    const octets = new Uint8Array(text.length);
    let length = 0;
    for (let at = 0; at < text.length; at++) {
      if (text[at] !== '\\' || text[++at] === '\\') octets[length++] = text.charCodeAt(at);
      else {
        octets[length++] = Number.parseInt(text.slice(at, at + 3), 8);
        at += 2;
      }
    }
    return octets.slice(0, length);
  }
  const bytes = new Uint8Array(text.length / 2 - 1);
  for (let index = 0; index < bytes.length; index++) {
    const high = text.charCodeAt(index * 2 + 2);
    const low = text.charCodeAt(index * 2 + 3);
    bytes[index] = (((high & 15) + (high >> 6) * 9) << 4) | ((low & 15) + (low >> 6) * 9);
  }
  return bytes;
}

export function isPlainNumber(text: unknown): boolean {
  return /^-?\d+(?:\.\d+)?$/.test(String(text));
}

/**
 * Money is selected as a number wherever its type is known beforehand. Elsewhere it comes in the signs and separators of
 * `lc_monetary`, of which only the digits can be trusted: the last `scale` of them are the fraction.
 */
function moneyReader(scale = 2): (raw: unknown) => unknown {
  return (raw) => {
    if (isPlainNumber(raw)) return raw;
    const digits = (raw as string).replace(/\D/g, '');
    const point = digits.length - scale;
    return `${/[-(]/.test(raw as string) ? '-' : ''}${digits.slice(0, point)}${scale > 0 ? `.${digits.slice(point)}` : ''}`;
  };
}

/** Converts a value that has no column to one whose text the server reads, or to bytes. */
export function plainPostgres(value: unknown): unknown {
  if (typeof value === 'boolean') return value;
  if (typeof value === 'number') return Number.isFinite(value) ? value : String(value);
  if (isDate(value)) return withFinerDigits(timestampText(value), value);
  return Array.isArray(value) ? arrayLiteral(value) : plainValue(value);
}

/** The text of an array, from encoded or plain values. Lists inside it are further dimensions. */
export function arrayLiteral(values: readonly unknown[], delimiter = ','): string {
  let text = '';
  for (const value of values) {
    if (text) text += delimiter;
    if (Array.isArray(value)) {
      text += arrayLiteral(value, delimiter);
      continue;
    }
    const bind = plainPostgres(value);
    if (typeof bind === 'string') text += `"${/["\\]/.test(bind) ? escapeEach(bind, /["\\]/g, backslashed) : bind}"`;
    else text += isBytes(bind) ? `"\\\\x${toHex(bind)}"` : (bind ?? 'NULL');
  }
  return `{${text}}`;
}

function array(element: Codec, type: ColumnType): Codec {
  // A list inside an array of JSON or of vectors is one element.
  const listsAreElements = type.type === 'json' || type.type === 'vector';
  const writer = (convert: (value: unknown) => unknown) => {
    const write = (value: unknown, depth: number): unknown[] =>
      writeList(value).map((item) => {
        if (depth > 1 || (type.loose && !listsAreElements && Array.isArray(item))) return write(item, depth - 1);
        return item === null && type.loose ? null : convert(item);
      });
    return (value: unknown): string => arrayLiteral(write(value, type.array ?? 1), delimiterOf(type));
  };
  // An array has no range to be compared by, so its Dates are compared as they would be stored.
  const compared = element.stored ? element.store : element.encode;
  return { decode: arrayReader(element, type), encode: writer(compared), store: writer(element.store) };
}

/** Faster than `Number` for the short runs of digits that most integers are. */
function readDigits(raw: unknown): number {
  const text = raw as string;
  if (text.length === 0 || text.length > 15) return readInt(raw);
  let value = 0;
  for (let at = 0; at < text.length; at++) {
    const digit = text.charCodeAt(at) - 48;
    if (digit >>> 0 > 9) return text.length < 10 && Number.isInteger(+text) ? +text : readInt(raw);
    value = value * 10 + digit;
  }
  return value;
}

const asSent = (): Partial<Conversion> => ({ decode: undefined });

/** Every raw value is the server's text, from a session with ISO dates. */
export const postgresValues: EngineValues = {
  overrides: {
    int: () => ({ decode: readDigits }),
    bigint: (_, { encode }) => ({ encode: (value) => String(encode(value)) }),
    float: () => ({
      decode: Number,
      encode: (value) =>
        typeof value !== 'number' ? refuse('a number', value) : Object.is(value, -0) ? '-0' : plainPostgres(value),
    }),
    decimal: ({ native, scale }, { decode }) => ({
      decode:
        native === 'money'
          ? moneyReader(scale)
          : native
            ? undefined
            : (raw) => (notFinite.test(raw as string) ? raw : decode?.(raw)),
      encode: (value) => (typeof value === 'string' && notFinite.test(value) ? value : writeDecimal(value)),
    }),
    boolean: ({ native }, { decode, encode }) => ({
      decode: (raw) => raw === 't' || (raw !== 'f' && decode?.(raw)),
      encode: native === undefined || native.startsWith('bool') ? (value) => encode(value) === 1 : encode,
    }),
    date: () => ({ decode: (raw) => ((raw as string).length === 10 ? raw : (dayOf(raw as string) ?? raw)) }),
    timestamp: (type, { encode }) =>
      type.as === 'string'
        ? { decode: undefined, encode: (value) => (isDate(value) ? timestampText(value) : encode(value)) }
        : { encode: timestampText, ...finerThanDate(type, timestampText) },
    time: asSent,
    interval: asSent,
    uuid: asSent,
    text: asSent,
    binary: () => ({ decode: readBytea }),
    other: ({ as }) => ({ decode: as === 'bytes' ? readBytea : undefined }),
  },
  array,
  plain: plainPostgres,
  quote(value) {
    if (typeof value !== 'string') return `E'\\\\x${toHex(value)}'::bytea`;
    if (value.includes('\0')) throw new Misfit('cannot contain the character U+0000 on PostgreSQL');
    // An E string reads the same whatever standard_conforming_strings says.
    return value.includes('\\') ? `E${singleQuoted(escapeEach(value, /\\/g, backslashed))}` : singleQuoted(value);
  },
};

export const postgresCodecs: Codecs = createCodecs(postgresValues);

/** The text of money follows `lc_monetary`, so it travels as a number in both directions. */
export const isMoney = (type: ColumnType | undefined): boolean => type?.native === 'money';
