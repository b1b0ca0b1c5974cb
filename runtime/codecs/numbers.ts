import { Misfit, refuse, unreadable } from '../core/codec.js';
import type { ColumnType } from '../core/definition.js';

const wholeText = /^[+-]?\d+(?:\.0*)?$/;
const decimalText = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,4}))?$/i;

export function readBigint(raw: unknown): bigint {
  if (typeof raw === 'bigint') return raw;
  if (typeof raw === 'string' && wholeText.test(raw))
    return BigInt(raw.includes('.') ? raw.slice(0, raw.indexOf('.')) : raw);
  // A float beyond 2^53 has been rounded already.
  return Number.isSafeInteger(raw) ? BigInt(raw as number) : unreadable('a value that is not an exact integer');
}

export function readInt(raw: unknown): number {
  const value = typeof raw === 'number' ? raw : Number(typeof raw === 'bigint' ? raw : readBigint(raw));
  if (Number.isSafeInteger(value)) return value;
  if (!Number.isInteger(value)) unreadable('a value that is not an integer');
  return unreadable(
    'an integer beyond 2^53',
    `read it as a bigint, with { type: 'bigint' } under "columns" in the config`,
  );
}

export function readFloat(raw: unknown): number {
  if (typeof raw === 'number') return raw;
  if (typeof raw === 'bigint') return BigInt(Number(raw)) === raw ? Number(raw) : readInt(raw);
  return typeof raw === 'string' && decimalText.test(raw) ? Number(raw) : unreadable('a value that is not a number');
}

/** The shortest number that a 32-bit float stands for: 0.1, where the driver widened it to 0.10000000149. */
export function readSingle(raw: unknown): number {
  const value = readFloat(raw);
  for (let digits = 6; digits < 10; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}

/** Decimal text with no exponent, plus sign or leading zeros; undefined if `text` is no number. */
export function plainDecimal(text: string): string | undefined {
  if (/^-?(?:0|[1-9]\d*)(?:\.\d+)?$/.test(text)) return text;
  const [, sign, whole, fraction = '', exponent = 0] = decimalText.exec(text) ?? [];
  if (whole === undefined) return undefined;
  const point = whole.length + Number(exponent);
  const digits = '0'.repeat(Math.max(0, -point)) + (whole + fraction).padEnd(point, '0');
  const after = digits.slice(Math.max(0, point));
  return `${sign === '-' ? '-' : ''}${BigInt(digits.slice(0, Math.max(0, point)))}${after && `.${after}`}`;
}

/** How far arithmetic on floats may have moved a decimal of this scale. */
export function noiseOf(value: number, scale: number): number {
  return Math.max(Math.abs(value) * 1e-13, 10 ** (-scale - 5));
}

/** Pads to the scale. A float is rounded to it if it was computed, or if that removes only the noise of arithmetic. */
export function decimalReader({ scale, native }: ColumnType): (raw: unknown) => string {
  return (raw) => {
    const read = (typeof raw !== 'object' && plainDecimal(String(raw))) || unreadable('a value that is not a number');
    // MariaDB's remainder may be a negative zero.
    const text = read[0] === '-' && !/[1-9]/.test(read) ? read.slice(1) : read;
    if (scale === undefined || scale < 0) return text;
    const point = text.indexOf('.');
    if (point < 0) return scale ? `${text}.${'0'.repeat(scale)}` : text;
    if (text.length - point - 1 <= scale) return text.padEnd(point + 1 + scale, '0');
    if (typeof raw !== 'number') return text;
    const rounded = Number(raw.toFixed(scale));
    return native === undefined || Math.abs(rounded - raw) < noiseOf(raw, scale) ? (rounded || 0).toFixed(scale) : text;
  };
}

export function writeInt(value: unknown): number {
  if (Number.isSafeInteger(value)) return value as number;
  if (typeof value === 'number') throw new Misfit('takes a whole number within 2^53');
  return refuse('an integer number', value);
}

export function writeFloat(value: unknown): number {
  if (Number.isFinite(value)) return value as number;
  if (typeof value === 'number') throw new Misfit('takes a finite number');
  return refuse('a number', value);
}

export function bigintWriter({ as }: ColumnType): (value: unknown) => bigint {
  return (value) => {
    if (typeof value === 'bigint') return value;
    if (typeof value === 'number') return BigInt(writeInt(value));
    if (as !== 'string') return refuse('a bigint or an integer number', value);
    return typeof value === 'string' && /^-?\d+$/.test(value)
      ? BigInt(value)
      : refuse('the digits of an integer', value);
  };
}

export function writeDecimal(value: unknown): string {
  if (typeof value === 'number') writeFloat(value);
  else if (typeof value !== 'string' && typeof value !== 'bigint') refuse('a decimal string or a number', value);
  const text = plainDecimal(String(value));
  if (text === undefined) throw new Misfit(`takes a decimal such as '12.50', not this string`);
  return text;
}
