import { InvalidQueryError, TablewrightError, TimeoutError } from '../core/errors.js';
import { type Awaitable, type Connection, ignore } from './driver.js';
import type { RunOptions } from './session.js';

const cancelAgainAfter = 200;
const cancelAttempts = 15;

function aborted({ reason }: AbortSignal): TablewrightError {
  return reason?.name === 'TimeoutError'
    ? new TimeoutError('The statement was stopped because its signal timed out.', { cause: reason })
    : new TablewrightError('ABORTED', 'The statement was stopped by its signal.', { cause: reason });
}

/** For the work of a call that goes on between its statements. */
export function checkSignal(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw aborted(signal);
}

/** A call's signal and timeout as one. Errors are made by whoever waits, so that their stacks lead to the caller. */
export class Stop {
  stopped = false;
  /** Set by the step that the call is in. */
  listener: (() => void) | undefined;
  readonly #signal: AbortSignal | undefined;
  readonly #timeout: number | undefined;
  readonly #timer: NodeJS.Timeout | undefined;
  readonly #fire = (): void => {
    this.stopped = true;
    this.listener?.();
  };

  /** Undefined if nothing can stop the call. Throws if it has been aborted already. */
  static of(options: RunOptions | undefined, usualTimeout?: number): Stop | undefined {
    const timeout = options?.timeout ?? usualTimeout;
    return timeout === undefined && !options?.signal ? undefined : new Stop(options?.signal, timeout);
  }

  private constructor(signal: AbortSignal | undefined, timeout: number | undefined) {
    if (timeout !== undefined && !(timeout > 0))
      throw new InvalidQueryError('A timeout is a number of milliseconds above 0.');
    this.#signal = signal;
    this.#timeout = timeout;
    if (signal?.aborted) throw this.error();
    signal?.addEventListener('abort', this.#fire);
    if (timeout !== undefined && timeout < 2 ** 31) this.#timer = setTimeout(this.#fire, timeout);
  }

  error(cause?: unknown): TablewrightError {
    if (!this.#signal?.aborted)
      return new TimeoutError(`The statement was stopped after its timeout of ${this.#timeout} ms.`, { cause });
    return aborted(this.#signal);
  }

  dispose(): void {
    clearTimeout(this.#timer);
    this.#signal?.removeEventListener('abort', this.#fire);
  }
}

const gaveUp = Symbol();

/** Waits for `wanted` for a limited time. What arrives too late goes to `late`. */
export async function waitFor<T>(
  wanted: Promise<T>,
  what: string,
  timeout: number,
  stop?: Stop,
  late?: (value: T) => unknown,
): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  try {
    const outcome = await new Promise<T | typeof gaveUp>((resolve, reject) => {
      if (stop?.stopped) resolve(gaveUp);
      if (stop) stop.listener = () => resolve(gaveUp);
      timer = setTimeout(resolve, timeout, gaveUp);
      wanted.then(resolve, reject);
    });
    if (outcome !== gaveUp) return outcome;
  } finally {
    clearTimeout(timer);
  }
  wanted.then(late, ignore);
  throw stop?.stopped
    ? stop.error()
    : new TimeoutError(
        `Waited ${timeout} ms for ${what}. Look for a transaction that is never ended, or raise acquireTimeout.`,
      );
}

/**
 * Runs `work`, and cancels it on the server when `stop` fires. It returns only once no cancellation is under way, so
 * none can reach a later statement. A write that finished all the same counts as done; a read does not.
 */
export async function stoppable<T>(
  connection: Connection,
  stop: Stop,
  reads: boolean,
  work: () => Awaitable<T>,
): Promise<T> {
  if (stop.stopped) throw stop.error();
  let cancelling: Promise<void> | undefined;
  let finished = false;
  let wake: () => void = ignore;
  let abandon: (reason: unknown) => void = ignore;

  // A server ignores a cancellation that overtakes its statement, so it is repeated.
  async function cancel(): Promise<void> {
    const deadline = Date.now() + cancelAgainAfter * cancelAttempts;
    let told = true;
    while (!finished && told && Date.now() < deadline) {
      const request = (async () => await connection.cancel())().catch(ignore);
      told = await waitFor(request, '', deadline - Date.now() + cancelAgainAfter).then(
        () => true,
        () => false,
      );
      if (finished) break;
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, cancelAgainAfter);
        wake = () => resolve(clearTimeout(timer));
      });
    }
    if (finished && told) return void (await connection.afterCancel?.().catch(ignore));
    connection.destroy();
    abandon(undefined);
  }

  let result: T | undefined;
  let failure: { cause: unknown } | undefined;
  stop.listener = () => {
    cancelling ??= cancel();
  };
  try {
    result = await new Promise<T>((resolve, reject) => {
      abandon = reject;
      Promise.resolve(work()).then(resolve, reject);
    });
  } catch (cause) {
    failure = { cause };
  }
  finished = true;
  stop.listener = undefined;
  wake();
  if (cancelling) await cancelling;
  if (cancelling && (failure || reads)) throw stop.error(failure?.cause);
  if (failure) throw failure.cause;
  return result as T;
}
