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
  const repair = 'A running method takes { signal, timeout }; put conditions in where(), and columns in select().';
  if (typeof given !== 'object' || Array.isArray(given))
    throw new InvalidQueryError(`Options are an object, not ${kindOf(given)}. ${repair}`);
  if (given instanceof AbortSignal) throw new InvalidQueryError('A signal is an option: give it as { signal }.');
  const { signal } = given as { signal?: Partial<AbortSignal> };
  if (signal && typeof signal.addEventListener !== 'function')
    throw new InvalidQueryError('"signal" takes an AbortSignal, such as the signal of an AbortController.');
  const keys = isPlainObject(given) ? Object.keys(given) : [];
  if (keys.length > 0 && !keys.some((key) => RUN_OPTIONS.has(key)))
    throw new InvalidQueryError(`${JSON.stringify(keys[0]?.slice(0, 64))} is not an option. ${repair}`);
}
