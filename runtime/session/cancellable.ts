import { type Awaitable, ignore } from '../core/values.js';
import { type CancelToken, gracePeriod, settlesWithin } from './cancellation.js';
import type { Lease } from './lease.js';
import type { Effect } from './sql-text.js';

const cancelAgainAfter = 200;

/**
 * Runs `work`, and cancels it on the server when `token` fires. It returns only once no cancellation is under way, so
 * none can reach a later statement. A write that finished all the same counts as done, and one counts as stopped only
 * if the server says so. A read that finished may have been cut short.
 */
export async function cancellable<T>(
  lease: Lease,
  token: CancelToken,
  effect: () => Effect,
  work: () => Awaitable<T>,
): Promise<T> {
  if (token.cancelled) throw token.error();
  const { connection } = lease;
  let cancelling: Promise<void> | undefined;
  let finished = false;
  let abandoned = false;
  let wake: () => void = ignore;
  let abandon: (reason: unknown) => void = ignore;

  // A server ignores a cancellation that overtakes its statement, so it is repeated.
  async function cancel(): Promise<void> {
    const deadline = Date.now() + (token.cleanup ? 0 : gracePeriod);
    const inTime = (step: () => unknown): Promise<boolean> =>
      settlesWithin((async () => await step())(), Math.max(deadline - Date.now(), cancelAgainAfter));
    let told = connection.cancel !== undefined;
    while (!finished && told && Date.now() < deadline) {
      told = await inTime(() => connection.cancel?.());
      if (finished || !told) break;
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, cancelAgainAfter);
        wake = () => resolve(clearTimeout(timer));
      });
    }
    if (finished && told && (await inTime(() => connection.afterCancel?.()))) return;
    abandoned = !finished;
    abandon(undefined);
    lease.giveUp();
  }

  let result: T | undefined;
  let failure: { cause: unknown; answered: boolean } | undefined;
  const listener = (): void => {
    cancelling ??= cancel();
  };
  token.listeners.add(listener);
  try {
    result = await new Promise<T>((resolve, reject) => {
      abandon = reject;
      Promise.resolve(work()).then(resolve, reject);
    });
  } catch (cause) {
    failure = { cause, answered: !abandoned && connection.state !== 'lost' };
  }
  finished = true;
  token.listeners.delete(listener);
  wake();
  if (cancelling) {
    await cancelling;
    const left = effect();
    if (left === 'none') throw token.error(failure?.cause);
    if (failure) {
      if (!failure.answered || connection.disownWrite?.() === false) throw token.unconfirmed(failure.cause);
      const partly = left === 'several' && connection.state === 'idle';
      throw token.error(failure.cause, partly ? ' Anything already committed was kept.' : '');
    }
  }
  if (failure) throw failure.cause;
  return result as T;
}
