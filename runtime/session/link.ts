import { TablewrightError } from '../core/errors.js';
import { type Awaitable, type Connection, type Cursor, ignore } from './driver.js';
import type { RawResult, Statement } from './session.js';
import { Stop, stoppable } from './stop.js';

/** How long a stream that was left early may take to end by itself, before the server is told to stop. */
const graceOnClose = 100;

/** A connection that has been taken from the driver, with the streams that are open on it. */
export class Link {
  readonly connection: Connection;
  streams: OpenStream[] = [];
  /** The last error of the server, which explains a transaction that is found rolled back. */
  failure: unknown;
  #wire: Promise<unknown> | undefined;

  constructor(connection: Connection) {
    this.connection = connection;
  }

  /** Runs `work` between the fetches of the open streams. */
  inTurn<T>(work: () => Awaitable<T>): Promise<T> {
    const done = Promise.resolve(this.#wire).then(work);
    this.#wire = done.catch(ignore);
    return done;
  }

  /** Like `inTurn`, after each stream that cannot let the statement pass has buffered its remainder. */
  withRoomFor<T>(statement: Statement, stop: Stop | undefined, work: () => Awaitable<T>): Promise<T> {
    return this.inTurn(async () => {
      for (const stream of this.streams) await stream.makeRoom(statement, stop);
      return await work();
    });
  }
}

export interface StreamSettings {
  readonly batchSize: number;
  /** The most rows to buffer. */
  readonly limit: number;
  /** The pool or transaction that it was opened on. */
  readonly owner: object;
  /** Whether the connection is lent to a transaction or savepoint that the stream is no part of. */
  readonly lent: () => boolean;
  readonly reads: boolean;
  /** Called once the stream no longer needs the connection. */
  readonly onEnd: () => unknown;
}

/** A cursor and what has been read ahead from it. Call its methods in the link's turn. */
export class OpenStream {
  readonly batches: RawResult[] = [];
  readonly settings: StreamSettings;
  ended = false;
  /** What the reader gets after the last batch. */
  error: unknown;
  readonly #link: Link;
  readonly #cursor: Cursor;

  constructor(link: Link, cursor: Cursor, settings: StreamSettings) {
    this.#link = link;
    this.#cursor = cursor;
    this.settings = settings;
    link.streams = [...link.streams, this];
  }

  async fetch(stop?: Stop): Promise<void> {
    if (this.ended) return;
    try {
      const batch = await (stop
        ? stoppable(this.#link.connection, stop, true, () => this.#cursor.fetch())
        : this.#cursor.fetch());
      this.batches.push(batch);
      if (batch.rows.length < this.settings.batchSize) await this.end();
    } catch (error) {
      this.#link.failure = error;
      await this.end(error);
    }
  }

  /** False if it must wait: no cursor can be read while a stranger's failed transaction awaits its rollback. */
  async tryFetch(stop: Stop | undefined): Promise<boolean> {
    if (!this.ended && this.#link.connection.state === 'failed' && this.settings.lent()) return false;
    await this.fetch(stop);
    return true;
  }

  /** Reads ahead to the end; false if the limit came first. */
  async buffer(stop?: Stop): Promise<boolean> {
    while (!this.ended) {
      if (stop?.stopped) throw stop.error();
      if (this.batches.length * this.settings.batchSize > this.settings.limit) return false;
      await this.fetch();
    }
    return true;
  }

  async makeRoom(statement: Statement, stop: Stop | undefined): Promise<void> {
    try {
      if (this.ended || (await this.#cursor.allows(statement))) return;
    } catch (error) {
      return await this.end(error);
    }
    if (await this.buffer(stop)) return;
    throw new TablewrightError(
      'STREAM_BUFFER_FULL',
      `The statement needs the connection of an open stream that has more than ${this.settings.limit} rows to go. Read with chunks() instead, or raise streamBuffer.`,
    );
  }

  async end(error?: unknown): Promise<void> {
    if (this.ended) return;
    this.ended = true;
    this.error = error;
    const link = this.#link;
    const close = async (): Promise<void> => await this.#cursor.close();
    const stop = this.settings.reads && this.#cursor.drains ? Stop.of({ timeout: graceOnClose }) : undefined;
    try {
      await (stop ? stoppable(link.connection, stop, false, close) : close());
    } catch (failure) {
      if (!stop?.stopped) this.error ??= failure;
    }
    stop?.dispose();
    link.streams = link.streams.filter((stream) => stream !== this);
    await this.settings.onEnd();
  }
}
