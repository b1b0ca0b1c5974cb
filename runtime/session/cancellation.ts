import { ConnectionError, InvalidQueryError, TablewrightError, TimeoutError } from '../core/errors.js';
import { ignore } from '../core/values.js';
import type { Timer } from '../platform/timers.js';
import { writeInDoubt } from './errors.js';
import type { RunOptions } from './session.js';

/** A longer timer would fire at once. */
const longestTimer = 2 ** 31 - 1;
/** How long the server has to answer once a call's time is up, before its connection is given up. */
export const gracePeriod = 3000;

function aborted({ reason }: AbortSignal, note = ''): TablewrightError {
  return reason?.name === 'TimeoutError'
    ? new TimeoutError(`The call was stopped because its signal timed out.${note}`, { cause: reason })
    : new TablewrightError('ABORTED', `The call was stopped by its signal.${note}`, { cause: reason });
}

/** For the work of a call that goes on between its statements. */
export function checkSignal(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw aborted(signal);
}

/** A call's signal and timeout as one. Errors are made by whoever waits, so that their stacks lead to the caller. */
export class CancelToken {
  cancelled = false;
  /** Added and removed by the steps that the call is in. */
  readonly listeners = new Set<() => void>();
  /** The work tidies up after a call. It is never cancelled, and the token fires only after the grace period. */
  readonly cleanup: boolean;
  readonly #signal: AbortSignal | undefined;
  readonly #timeout: number | undefined;
  #timer: Timer | undefined;
  readonly #fire = (): void => {
    this.cancelled = true;
    for (const listener of this.listeners) listener();
  };
  readonly #expire = (): void => {
    this.dispose();
    if (this.cleanup) this.#timer = setTimeout(this.#fire, gracePeriod);
    else this.#fire();
  };

  /** Undefined if nothing can stop the call. Throws if it has been aborted already, unless it is for a cleanup. */
  static of(options: RunOptions | undefined, cleanup = false): CancelToken | undefined {
    const timeout = options?.timeout ?? undefined;
    return timeout === undefined && !options?.signal ? undefined : new CancelToken(options?.signal, timeout, cleanup);
  }

  private constructor(signal: AbortSignal | undefined, timeout: number | undefined, cleanup: boolean) {
    if (timeout !== undefined && !(timeout > 0))
      throw new InvalidQueryError('A timeout must be a number of milliseconds above 0.');
    this.cleanup = cleanup;
    this.#signal = signal;
    this.#timeout = timeout;
    if (!cleanup) checkSignal(signal);
    signal?.addEventListener('abort', this.#expire);
    if (timeout !== undefined && timeout <= longestTimer) this.#timer = setTimeout(this.#expire, timeout);
    if (signal?.aborted) this.#expire();
  }

  error(cause?: unknown, note = ''): TablewrightError {
    if (this.#signal?.aborted) return aborted(this.#signal, note);
    return new TimeoutError(`The call was stopped after its timeout of ${this.#timeout} ms.${note}`, { cause });
  }

  /** For a write whose fate the server did not tell. */
  unconfirmed(cause: unknown): ConnectionError {
    const reason = this.#signal?.aborted ? 'signal fired' : `timeout of ${this.#timeout} ms ran out`;
    return new ConnectionError(`The call's ${reason}, and the server did not confirm a stop. ${writeInDoubt}`, {
      cause: cause ?? this.#signal?.reason,
    });
  }

  /** Starts the timeout afresh. */
  restart(): this {
    this.#timer?.refresh();
    return this;
  }

  dispose(): void {
    clearTimeout(this.#timer);
    this.#signal?.removeEventListener('abort', this.#expire);
  }
}

const gaveUp = Symbol();

/** Waits for `wanted` until the token fires, or for a limited time. What arrives too late goes to `late`. */
export async function waitFor<T>(
  wanted: Promise<T>,
  what: string,
  timeout: number | undefined,
  token?: CancelToken,
  late?: (value: T) => unknown,
): Promise<T> {
  let timer: Timer | undefined;
  let giveUp: () => void = ignore;
  try {
    const outcome = await new Promise<T | typeof gaveUp>((resolve, reject) => {
      giveUp = () => resolve(gaveUp);
      if (token?.cancelled) giveUp();
      token?.listeners.add(giveUp);
      if (timeout !== undefined) timer = setTimeout(giveUp, timeout);
      wanted.then(resolve, reject);
    });
    if (outcome !== gaveUp) return outcome;
  } finally {
    clearTimeout(timer);
    token?.listeners.delete(giveUp);
  }
  wanted.then(late, ignore);
  throw token?.cancelled
    ? token.error()
    : new TimeoutError(
        `Waited ${timeout} ms for ${what}. Look for a transaction that is never ended, or raise acquireTimeout.`,
      );
}

/** Whether `wanted` succeeds or fails within the time. */
export function settlesWithin(wanted: Promise<unknown>, timeout: number): Promise<boolean> {
  return waitFor(wanted.catch(ignore), '', timeout).then(
    () => true,
    () => false,
  );
}
