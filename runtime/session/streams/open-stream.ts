import { TablewrightError } from '../../core/errors.js';
import type { Awaitable } from '../../core/values.js';
import { sleep } from '../../platform/timers.js';
import { cancellable } from '../cancellable.js';
import { CancelToken } from '../cancellation.js';
import type { Cursor } from '../driver.js';
import type { Lease } from '../lease.js';
import type { RawResult, RunOptions, Statement, StreamReader } from '../session.js';
import type { Effect } from '../sql-text.js';

/** How long a stream that was left early may take to end by itself, before the server is told to stop. */
const graceOnClose = 100;
/** How long a stream may go unread before it counts as abandoned. */
const abandonedAfter = 1000;

interface StreamSettings {
  readonly batchSize: number;
  /** The most rows to buffer. */
  readonly limit: number;
  /** The pool or transaction that it was opened on. */
  readonly owner: object;
  /** They count for each wait for the server. */
  readonly limits: RunOptions | undefined;
  readonly reader: StreamReader;
  /** Whether the connection is lent to a transaction or savepoint that the stream is no part of. */
  readonly lent: () => boolean;
  /** It is a query, which may be cancelled when nobody wants the rest of its rows. */
  readonly reads: boolean;
  readonly effect: () => Effect;
  /** Called once the stream no longer needs the connection. */
  readonly onEnd: () => unknown;
}

/** A cursor and what has been read ahead from it. Call its methods inside the lease's `inTurn`. */
export class OpenStream {
  readonly batches: RawResult[] = [];
  readonly settings: StreamSettings;
  ended = false;
  /** What the reader gets after the last batch. */
  error: unknown;
  readonly lease: Lease;
  readonly #cursor: Cursor;

  constructor(lease: Lease, cursor: Cursor, settings: StreamSettings) {
    this.lease = lease;
    this.#cursor = cursor;
    this.settings = settings;
    lease.streams = [...lease.streams, this];
  }

  /** Whether, by that time, its reader had not asked for a row for long. */
  abandonedAt(time: number): boolean {
    return (this.settings.reader.idleSince ?? time) + abandonedAfter <= time;
  }

  async fetch(): Promise<void> {
    if (this.ended) return;
    try {
      const batch = await this.#ask(CancelToken.of(this.settings.limits), () => this.#cursor.fetch());
      this.batches.push(batch);
      if (batch.rows.length < this.settings.batchSize) await this.end();
    } catch (error) {
      this.lease.failure = error;
      await this.end(error);
    }
  }

  /** False if it must wait: no cursor can be read while a stranger's failed transaction awaits its rollback. */
  async tryFetch(): Promise<boolean> {
    if (!this.ended && this.lease.connection.state === 'failed' && this.settings.lent()) return false;
    await this.fetch();
    return true;
  }

  /** Reads ahead to the end; false if the limit or the cancellation came first. */
  async buffer(token?: CancelToken): Promise<boolean> {
    while (!this.ended) {
      if (token?.cancelled || this.batches.length * this.settings.batchSize > this.settings.limit) return false;
      await this.fetch();
    }
    return true;
  }

  /** For a statement that has waited for the connection since the time `asked`. */
  async makeRoom(statement: Statement, asked: number, token: CancelToken | undefined): Promise<void> {
    const { limit, limits, reader } = this.settings;
    try {
      if (this.ended || (await this.#ask(CancelToken.of(limits), () => this.#cursor.allows(statement)))) return;
    } catch (error) {
      return await this.end(error);
    }
    if (await this.buffer(token)) return;
    // The statement may come from the body of the stream's own loop, which cannot read on while it waits.
    const { idleSince, looping } = reader;
    while (
      !looping &&
      idleSince &&
      reader.idleSince === idleSince &&
      !token?.cancelled &&
      !this.abandonedAt(Date.now())
    )
      await sleep(20);
    if (token?.cancelled) return;
    if (!this.abandonedAt(looping ? asked : Date.now())) {
      throw new TablewrightError(
        'STREAM_BUFFER_FULL',
        `The statement needs the connection of an open stream that has more than ${limit} rows left. Use chunks(), or raise streamBuffer.`,
      );
    }
    this.batches.length = 0;
    await this.end(
      new TablewrightError(
        'STREAM_BUFFER_FULL',
        `The stream was closed: another statement needed its connection while it had more than ${limit} rows left. Use chunks(), or raise streamBuffer.`,
      ),
    );
  }

  async end(error?: unknown): Promise<void> {
    if (this.ended) return;
    this.ended = true;
    this.error = error;
    const { lease } = this;
    const { reads, limits, onEnd } = this.settings;
    const cancels = reads && this.#cursor.drains;
    const token = cancels ? CancelToken.of({ timeout: graceOnClose }) : CancelToken.of(limits, true);
    try {
      await this.#ask(token, () => this.#cursor.close(), cancels ? () => 'none' : undefined);
    } catch (failure) {
      if (!(cancels && token?.cancelled)) this.error ??= failure;
    }
    lease.streams = lease.streams.filter((stream) => stream !== this);
    await onEnd();
  }

  async #ask<T>(token: CancelToken | undefined, work: () => Awaitable<T>, effect = this.settings.effect): Promise<T> {
    try {
      return await (token ? cancellable(this.lease, token, effect, work) : work());
    } finally {
      token?.dispose();
    }
  }
}
