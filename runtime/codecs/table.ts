import { type Codec, type Codecs, Misfit, refuse, unreadable } from '../core/codec.js';
import type { ColumnType, CustomCodec, TypeName } from '../core/definition.js';
import { InvalidQueryError } from '../core/errors.js';
import { escapeEach, isBytes, isDate, isMap, isPromise, isSet, jsonNull, messageOf } from '../core/values.js';
import { readBytes, readText, writeBytes, writeText } from './bytes.js';
import { memberCode } from './members.js';
import {
  bigintWriter,
  decimalReader,
  readBigint,
  readFloat,
  readInt,
  writeDecimal,
  writeFloat,
  writeInt,
} from './numbers.js';
import { sourceTextOf, withSourceText } from './source-text.js';
import { inUtc, readDate, readTimestamp, withFinerDigits, writeTimestamp } from './timestamps.js';

type Convert = (value: unknown) => unknown;

/** A codec whose `store` is its `encode` unless given. */
export interface Conversion extends Pick<Codec, 'stored'> {
  readonly decode: Convert | undefined;
  readonly encode: Convert;
  readonly store?: Convert;
}

/** What sets an engine apart from the common table. */
export interface EngineValues {
  /** The parts of a rule that differ. */
  readonly overrides: { readonly [Name in TypeName]?: (type: ColumnType, usual: Conversion) => Partial<Conversion> };
  /** Builds the codec of an array from that of its elements. */
  readonly array?: (element: Codec, type: ColumnType) => Codec;
  /** Converts a value that has no column to a string, number, bigint, boolean, bytes or null. */
  readonly plain: (value: unknown) => unknown;
  /** Prints a string or bytes as SQL. */
  readonly quote: (value: string | Uint8Array, anywhere?: boolean) => string;
}

function readBoolean(raw: unknown): boolean {
  if (isBytes(raw)) return raw.some(Boolean);
  if (typeof raw !== 'string') return Boolean(raw);
  return /^[tf]$|^true$|^false$/i.test(raw) ? /^t/i.test(raw) : readFloat(raw) !== 0;
}

function readJson(raw: unknown): unknown {
  // SQLite stores the JSON text of a number as that number.
  if (typeof raw === 'bigint') return readInt(raw);
  if (typeof raw === 'number') return raw;
  try {
    const text = readText(raw);
    return withSourceText(JSON.parse(text), text);
  } catch {
    return unreadable('text that is not JSON');
  }
}

export function writeJson(value: unknown): string {
  if (value === jsonNull) return 'null';
  if (typeof value === 'number') writeFloat(value);
  if (isMap(value) || isSet(value) || isPromise(value)) refuse('JSON', value);
  let text: string | undefined;
  try {
    text = JSON.stringify(value);
  } catch (cause) {
    throw new Misfit('takes JSON, which cannot contain a bigint or a cycle', { cause });
  }
  // A document that is as it was read goes back in its own text, with the digits that a double cannot hold.
  const source = sourceTextOf(value);
  if (source !== undefined && source !== text && !isDate(value) && JSON.stringify(JSON.parse(source)) === text)
    return source;
  return text ?? refuse('JSON', value);
}

function unknownLabel(label: string, values: readonly string[] = []): never {
  const repair = `correct the row, or read the column as 'string' under "columns" in the config`;
  if (label === '')
    return unreadable('an empty label, which MySQL stores for an invalid value outside strict mode', repair);
  // A check passes these under a collation that ignores case, accents or spaces at the end.
  const alike = values.some((value) => value.localeCompare(label.trimEnd(), 'en', { sensitivity: 'base' }) === 0);
  if (alike) return unreadable('another spelling of one of its labels', repair);
  return unreadable('a label that is not in its type', 'run "tablewright generate"');
}

function labels({ values }: ColumnType): Codec {
  const known = values && new Set(values);
  return {
    decode(raw) {
      const label = readText(raw);
      return !known || known.has(label) ? label : unknownLabel(label, values);
    },
    encode: writeText,
    store(value) {
      if (!known || known.has(writeText(value))) return writeText(value);
      throw new Misfit(`takes one of ${values.map((label) => JSON.stringify(label)).join(', ')}`);
    },
  };
}

export function writeList(value: unknown): unknown[] {
  return Array.isArray(value) ? Array.from(value) : refuse('a list', value);
}

/** Checks a vector against the size of its column, if that has one. */
export function writeVector(value: unknown, most: number | undefined, least = most): number[] {
  const numbers = writeList(value).map(writeFloat);
  if (most && (numbers.length > most || numbers.length < (least ?? 0)))
    throw new Misfit(`takes a vector of ${most} dimensions, not of ${numbers.length}`);
  return numbers;
}

function writeScalar(value: unknown): unknown {
  if (typeof value === 'number') return writeFloat(value);
  const fits = typeof value === 'string' || typeof value === 'bigint' || isBytes(value);
  return fits ? value : refuse('a string, number, bigint or Uint8Array', value);
}

/** Converts a value that has no column, for engines that have neither booleans nor arrays. */
export function plainValue(value: unknown): unknown {
  if (value === null || typeof value === 'string') return value;
  if (typeof value === 'boolean') return Number(value);
  if (isDate(value)) return withFinerDigits(writeTimestamp(value), value);
  return value === jsonNull || (typeof value === 'object' && !isBytes(value)) ? writeJson(value) : writeScalar(value);
}

const text = (): Conversion => ({ decode: readText, encode: writeText });
const binary = (): Conversion => ({ decode: readBytes, encode: writeBytes });

const common: Record<TypeName, (type: ColumnType) => Conversion> = {
  int: () => ({ decode: readInt, encode: writeInt }),
  bigint: (type) => ({
    decode: type.as === 'number' ? readInt : type.as === 'string' ? (raw) => String(readBigint(raw)) : readBigint,
    encode: bigintWriter(type),
  }),
  float: () => ({ decode: readFloat, encode: writeFloat }),
  decimal: (type) => ({ decode: decimalReader(type), encode: writeDecimal }),
  boolean: () => ({
    decode: readBoolean,
    encode: (value) => (typeof value === 'boolean' ? Number(value) : refuse('a boolean', value)),
  }),
  date: () => ({
    decode: readDate,
    encode: (value) => (typeof value === 'string' ? value : refuse(`a 'YYYY-MM-DD' string`, value)),
  }),
  timestamp: ({ as }) =>
    as === 'string'
      ? {
          decode: readText,
          encode: (value) => (isDate(value) ? writeTimestamp(value) : inUtc(writeText(value))),
        }
      : { decode: readTimestamp, encode: writeTimestamp },
  time: text,
  interval: text,
  uuid: text,
  text,
  enum: labels,
  set(type) {
    const { decode, store } = labels(type);
    // The server keeps a set in the order of its definition, and compares it as that text.
    const position = (label: unknown): number => type.values?.indexOf(label as string) ?? 0;
    const join = (check: Convert) => (value: unknown) =>
      [...new Set(writeList(value).map(check))].sort((a, b) => position(a) - position(b)).join(',');
    const split = (raw: unknown): unknown[] => readText(raw).split(',');
    return {
      decode: (raw) => (raw === '' ? [] : split(raw).map(decode as Convert)),
      encode: join(writeText),
      store: join(store),
    };
  },
  json: () => ({ decode: readJson, encode: writeJson }),
  binary,
  vector: ({ length }) => ({ decode: readJson, encode: (value) => JSON.stringify(writeVector(value, length)) }),
  other: ({ as }) => (as === 'bytes' ? binary() : text()),
  any: () => ({
    decode(raw) {
      if (typeof raw === 'bigint') return Number.isSafeInteger(Number(raw)) ? Number(raw) : raw;
      return isBytes(raw) ? readBytes(raw) : raw;
    },
    encode: writeScalar,
  }),
};

function withCustom({ decode, encode, store, stored: alike }: Codec, custom: CustomCodec): Codec {
  const apply = (direction: 'decode' | 'encode' | '_store', value: unknown): unknown => {
    try {
      return (custom[direction] as Convert)(value);
    } catch (cause) {
      if (cause instanceof Misfit) throw cause;
      throw new Misfit(`failed in its codec's ${direction}: ${messageOf(cause)}`, {
        cause,
      });
    }
  };
  const before = (usual: Convert, direction: 'encode' | '_store') => (value: unknown) => {
    const stored = value === jsonNull ? value : apply(direction, value);
    return stored === null ? null : usual(stored);
  };
  return {
    decode(raw) {
      const stored = decode ? decode(raw) : raw;
      return stored === null ? null : apply('decode', stored);
    },
    encode: before(encode, 'encode'),
    store: before(store, custom._store ? '_store' : 'encode'),
    stored: alike && ((bind, value, onlyEnds) => alike(bind, apply('encode', value), onlyEnds)),
  };
}

/** A Date between two whole seconds equals neither. */
function inWholeSeconds(codec: Codec): Codec {
  return {
    ...codec,
    stored: (bind, date) =>
      Number(date) % 1000 === 0
        ? { ends: [bind, bind], each: [bind] }
        : { ends: [codec.encode(new Date(Number(date) + 1000)), bind], each: [] },
  };
}

/** The common table, seen through one engine's differences. */
export function createCodecs({ overrides, array, plain, quote }: EngineValues): Codecs {
  const known = new WeakMap<ColumnType, Codec>();
  const codecs: Codecs = {
    of(type) {
      let codec = known.get(type);
      if (codec) return codec;
      const usual = common[type.type](type);
      const { decode, encode, store = encode, stored } = { ...usual, ...overrides[type.type]?.(type, usual) };
      codec = { decode, encode, store, stored };
      if (type.members) {
        const read = memberCode.need()(codecs, type);
        codec = { ...codec, decode: (raw) => read(readJson(raw)) };
      }
      if (type.array && array) codec = array(codec, type);
      if (type.codec) codec = withCustom(codec, type.codec);
      if (type.unit === 's') codec = inWholeSeconds(codec);
      known.set(type, codec);
      return codec;
    },
    literal(value, anywhere) {
      try {
        const bind = plain(value);
        if (typeof bind === 'string' || isBytes(bind)) return quote(bind, anywhere);
        // Straight after a minus sign, another would start a comment.
        return String(bind).toUpperCase().replace(/^-/, ' -');
      } catch (error) {
        throw error instanceof Misfit ? new InvalidQueryError(`A SQL literal ${error.message}.`) : error;
      }
    },
  };
  return codecs;
}

/** A string in single quotes, for text whose backslashes mean nothing. */
export function singleQuoted(value: string): string {
  return `'${escapeEach(value, /'/g, () => "''")}'`;
}
