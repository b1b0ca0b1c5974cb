import { InvalidQueryError } from '../../core/errors.js';
import { ignore, isBytes, isDate } from '../../core/values.js';
import type { Statement } from '../../session/session.js';
import type { Hook, HookSet } from './hook-set.js';

/** Whatever the hook returns or catches, the caller gets what the database said. */
async function wrapped<T>(hook: Hook, statement: object, send: () => Promise<T>): Promise<T> {
  let sent: Promise<T> | undefined;
  let over = false;
  const next = (): Promise<void> => {
    if (!over) sent ??= send();
    const settled = Promise.resolve(sent).then(ignore);
    settled.catch(ignore);
    return settled;
  };
  try {
    await hook(statement, next);
  } finally {
    over = true;
    await sent?.catch(ignore);
  }
  if (!sent)
    throw new InvalidQueryError('An around hook did not call next(), so its statement was not sent. Return next().');
  return await sent;
}

/** A copy that shares nothing with what the driver will send. */
function copyOf(bind: unknown): unknown {
  if (Array.isArray(bind)) return bind.map(copyOf);
  if (isBytes(bind)) return Uint8Array.from(bind);
  return isDate(bind) ? new Date(bind) : bind;
}

/** Sends a statement through the `around` hooks. That of the first `use` is the outermost. */
export function sendWrapped<T>(
  hooks: readonly HookSet[],
  { sql, binds, kind }: Statement,
  send: () => Promise<T>,
): Promise<T> {
  // Without any SQL, a session only connects.
  if (!sql) return send();
  const statement = Object.freeze({ sql, binds: Object.freeze(binds.map(copyOf)), kind });
  return hooks.reduceRight((inner, { around: hook }) => (hook ? () => wrapped(hook, statement, inner) : inner), send)();
}
