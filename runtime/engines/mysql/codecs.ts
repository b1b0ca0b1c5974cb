import { readText, toHex } from '../../codecs/bytes.js';
import { readSingle, writeFloat } from '../../codecs/numbers.js';
import {
  type Conversion,
  createCodecs,
  type EngineValues,
  plainValue,
  singleQuoted,
  writeVector,
} from '../../codecs/table.js';
import { finerThanDate } from '../../codecs/timestamps.js';
import type { Codecs } from '../../core/codec.js';
import type { ColumnType } from '../../core/definition.js';
import { isBytes } from '../../core/values.js';

function zeroAsNull({ zeroDates }: ColumnType, { decode }: Conversion): Partial<Conversion> {
  return zeroDates ? { decode: (raw) => (readText(raw).startsWith('0000-00-00') ? null : decode?.(raw)) } : {};
}

/** MySQL's driver gives a list of widened floats, and MariaDB gives their bytes. */
function readVector(raw: unknown): number[] {
  const floats = isBytes(raw) ? new Float32Array(new Uint8Array(raw).buffer) : (raw as number[]);
  return Array.from(floats, readSingle);
}

/**
 * MariaDB copies a hexadecimal string's characters unescaped into a stored check, where a quote among them would end
 * it. These pieces survive that, and unlike CONVERT or CHAR they yield to a column's collation, as a literal does.
 */
function inPieces(text: string): string {
  const pieces = text.split('\\').map(singleQuoted);
  return pieces.length === 1 ? singleQuoted(text) : `(CONCAT(${pieces.join(", LEFT('\\\\', 1), ")}))`;
}

/** For MySQL and MariaDB. Dates, decimals, JSON and integers beyond 2^53 arrive as text. */
export const mysqlValues: EngineValues = {
  overrides: {
    // A FLOAT is widened before it is compared, so only an operand that was narrowed can equal it.
    float: ({ native }) =>
      native === 'float'
        ? { decode: readSingle, encode: (value) => Math.fround(writeFloat(value)), store: writeFloat }
        : {},
    // A column's text has its scale already, and only ZEROFILL gives it leading zeros.
    decimal: ({ native }, { decode }) =>
      native === 'decimal'
        ? { decode: (raw) => (typeof raw === 'string' && (raw[0] !== '0' || raw[1] === '.') ? raw : decode?.(raw)) }
        : {},
    date: zeroAsNull,
    timestamp: (type, usual) => {
      const finer = finerThanDate(type);
      return { ...finer, ...zeroAsNull(type, { ...usual, ...finer }) };
    },
    text: ({ native }) => (native && /char|text/.test(native) ? { decode: undefined } : {}),
    // MySQL stores a vector that is shorter than its column.
    vector: ({ length }) => ({
      decode: readVector,
      encode: (value) => new Uint8Array(Float32Array.from(writeVector(value, length, 0)).buffer),
    }),
  },
  plain: plainValue,
  quote(value, anywhere) {
    if (typeof value !== 'string') return `X'${toHex(value)}'`;
    // No quoted spelling of a backslash means the same with and without NO_BACKSLASH_ESCAPES.
    if (!/[\\\0]/.test(value)) return singleQuoted(value);
    return anywhere ? inPieces(value) : `_utf8mb4 X'${toHex(new TextEncoder().encode(value))}'`;
  },
};

export const mysqlCodecs: Codecs = createCodecs(mysqlValues);
