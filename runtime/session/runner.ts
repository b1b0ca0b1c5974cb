import { channel } from 'node:diagnostics_channel';
import { TablewrightError } from '../core/errors.js';
import { takeStack } from '../core/stack.js';
import type { Awaitable, Control, Driver } from './driver.js';
import type { Link } from './link.js';
import type { ConnectOptions, QueryEvent } from './options.js';
import type { RawResult, Statement } from './session.js';
import { leadingWords } from './sql-text.js';
import { type Stop, stoppable } from './stop.js';

const queries = channel('tablewright:query');

/** Whether stopping the statement loses nothing but its result. */
export function onlyReads({ kind, sql }: Statement): boolean {
  return (
    kind === 'read' ||
    (kind === 'raw' &&
      /^(?:select|do sleep|values|table|show|with)\b/.test(leadingWords(sql)) &&
      !/\b(?:insert|update|delete|merge)\s/i.test(sql))
  );
}

function countOf(result: unknown): number {
  if (typeof result === 'number') return result;
  const { rows, affectedRows = 0 } = (result ?? {}) as Partial<RawResult>;
  return rows?.length || affectedRows;
}

function warn(error: unknown): void {
  process.emitWarning(`onQuery failed: ${error instanceof Error ? error.message : error}`, 'TablewrightWarning');
}

/** Sends statements down a link: makes room for them, stops them, translates their errors and reports them. */
export class Runner {
  readonly #driver: Driver;
  readonly #onQuery: ConnectOptions['onQuery'];
  readonly #replica: boolean;

  constructor(driver: Driver, onQuery: ConnectOptions['onQuery'], replica: boolean) {
    this.#driver = driver;
    this.#onQuery = onQuery;
    this.#replica = replica;
  }

  get observed(): boolean {
    return this.#onQuery !== undefined || queries.hasSubscribers;
  }

  /** `reportAs` is the event's kind, or null if the caller reports it. */
  async send<T>(
    link: Link,
    statement: Statement,
    stop: Stop | undefined,
    work: () => Awaitable<T>,
    reportAs: QueryEvent['kind'] | null = statement.kind,
  ): Promise<T> {
    const started = reportAs && this.observed ? performance.now() : undefined;
    const guarded = stop ? () => stoppable(link.connection, stop, onlyReads(statement), work) : work;
    try {
      const result = await (link.streams.length > 0 ? link.withRoomFor(statement, stop, guarded) : guarded());
      if (started !== undefined) this.report(statement, started, countOf(result), undefined, reportAs ?? undefined);
      return result;
    } catch (cause) {
      const error = this.translate(cause, statement);
      link.failure = error;
      if (started !== undefined) this.report(statement, started, 0, error, reportAs ?? undefined);
      throw error;
    }
  }

  control(link: Link, reportAs: 'transaction' | null = 'transaction'): Control {
    return (sql, binds = []) => {
      const statement: Statement = { sql, binds, kind: 'ddl' };
      return this.send(link, statement, undefined, () => link.connection.execute(statement), reportAs);
    };
  }

  /** Call it where the caller awaits: the stack is taken here. */
  translate(cause: unknown, statement: Statement): TablewrightError {
    const error =
      cause instanceof TablewrightError
        ? cause
        : this.#driver.translate(cause instanceof Error ? cause : new Error(String(cause)), statement);
    takeStack(error, this.translate);
    return error;
  }

  report(
    { sql, binds, kind: own }: Statement,
    started: number,
    rows: number,
    error: Error | undefined,
    kind: QueryEvent['kind'] = own,
  ): void {
    const duration = performance.now() - started;
    const event: QueryEvent = {
      engine: this.#driver.engine,
      sql,
      binds,
      kind,
      duration,
      rows,
      error,
      replica: this.#replica,
    };
    queries.publish(event);
    // A logger's failure must not turn a write that was kept into an error.
    try {
      const outcome = this.#onQuery?.(event);
      if (outcome instanceof Promise) outcome.catch(warn);
    } catch (failure) {
      warn(failure);
    }
  }
}
