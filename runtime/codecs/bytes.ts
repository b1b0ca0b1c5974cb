import { refuse, unreadable } from '../core/codec.js';
import { isBytes } from '../core/values.js';

const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/** Text from whatever a driver gave, where nothing is lost. */
export function readText(raw: unknown): string {
  if (typeof raw === 'string') return raw;
  if (!isBytes(raw)) return String(raw);
  try {
    return utf8.decode(raw);
  } catch {
    return unreadable('bytes that are not UTF-8 text');
  }
}

/** A plain copy: a driver's Buffer may be a window on memory that holds other rows. */
export function readBytes(raw: unknown): Uint8Array {
  return isBytes(raw) ? new Uint8Array(raw) : new TextEncoder().encode(String(raw));
}

export function writeText(value: unknown): string {
  return typeof value === 'string' ? value : refuse('a string', value);
}

export function writeBytes(value: unknown): Uint8Array {
  return isBytes(value) ? value : refuse('a Uint8Array', value);
}

export function toHex(bytes: Uint8Array): string {
  const digits = new Uint8Array(bytes.length * 2);
  for (let index = 0; index < digits.length; index++) {
    const half = ((bytes[index >> 1] as number) >> (index & 1 ? 0 : 4)) & 15;
    digits[index] = half + (half < 10 ? 48 : 87);
  }
  return utf8.decode(digits);
}
