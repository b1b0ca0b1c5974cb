// The suite runs wherever a driver does, so it cannot use Node's assertions.

import { isBytes, isDate } from '../../core/values.js';

function shown(value: unknown): string {
  return JSON.stringify(value, function (this: Record<string, unknown>, key, given: unknown) {
    const own = this[key];
    if (typeof own === 'bigint') return `${own}n`;
    if (isBytes(own)) return `bytes ${[...own]}`;
    if (isDate(own)) return `Date ${own.toISOString()}`;
    return own === undefined ? 'undefined' : given;
  });
}

export function same(actual: unknown, expected: unknown, what: string): void {
  if (shown(actual) !== shown(expected))
    throw new Error(`${what}: expected ${shown(expected)}, but got ${shown(actual)}.`);
}

export async function fails(call: Promise<unknown>, code: string, what: string): Promise<void> {
  const failure = await call.then(
    () => undefined,
    (error: Error & { code?: string }) => error,
  );
  if (failure?.code === code) return;
  const outcome = failure ? `got ${failure.code}: ${failure.message}` : 'the call succeeded.';
  throw new Error(`${what}: expected the error ${code}, but ${outcome}`, { cause: failure });
}
