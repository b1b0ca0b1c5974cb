// Checks for callers whom no compiler helps.
import { InvalidQueryError } from './errors.js';
import { isPlainObject, kindOf } from './values.js';

export function checkCallback<T>(given: T, what: string): T {
  if (typeof given === 'function') return given;
  throw new InvalidQueryError(`${what} takes a callback, not ${kindOf(given)}.`);
}

export function checkClass<T>(given: T): T {
  if (typeof given === 'function' && given.prototype) return given;
  throw new InvalidQueryError(`into() takes a class, not ${kindOf(given)}.`);
}

const RUN_OPTIONS = new Set(['signal', 'timeout', 'page', 'size', 'after', 'batchSize', 'on', 'update']);

/**
 * Refuses what cannot be the options of a running method, such as the condition in `first({ email })`. As the compiler
 * does, it lets other keys pass beside a known one.
 */
export function checkRunOptions(given: unknown): void {
  if (given === undefined || given === null) return;
  const repair = 'This method takes { signal, timeout }; put conditions in where(), and columns in select().';
  if (typeof given !== 'object' || Array.isArray(given))
    throw new InvalidQueryError(`Options must be an object, not ${kindOf(given)}. ${repair}`);
  if (given instanceof AbortSignal) throw new InvalidQueryError('Pass a signal as { signal }.');
  const { signal } = given as { signal?: Partial<AbortSignal> };
  if (signal && typeof signal.addEventListener !== 'function')
    throw new InvalidQueryError('"signal" must be an AbortSignal.');
  const keys = isPlainObject(given) ? Object.keys(given) : [];
  if (keys.length > 0 && !keys.some((key) => RUN_OPTIONS.has(key)))
    throw new InvalidQueryError(`${JSON.stringify(keys[0]?.slice(0, 64))} is not an option. ${repair}`);
}

/** A name or a reference as an error shows it: short, since it may be anything that a caller was sent. */
export function shown(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}…` : text);
}

export function checkName(name: unknown, what: string): string {
  if (typeof name === 'string' && name !== '') return name;
  throw new InvalidQueryError(`${what} must be a name, not ${name === '' ? 'an empty string' : kindOf(name)}.`);
}

export function checkPositive(given: unknown, what: string): number {
  if (Number.isSafeInteger(given) && (given as number) > 0) return given as number;
  throw new InvalidQueryError(`${what} must be a whole number, 1 or more. Convert text with Number() first.`);
}
