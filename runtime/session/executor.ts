import { TablewrightError, takeStack } from '../core/errors.js';
import { once } from '../core/extra.js';
import { type Awaitable, isError, isPromise, messageOf } from '../core/values.js';
import { diagnosticsChannel, emitWarning } from '../platform/host.js';
import type { CancelToken } from './cancellation.js';
import type { ConnectOptions, QueryEvent } from './connect/options.js';
import type { Driver } from './driver.js';
import { errorFor, partlyKept, valueTooLarge } from './errors.js';
import type { Lease } from './lease.js';
import type { RawResult, Statement } from './session.js';
import { codeOf, type Effect } from './sql-text.js';
import type { RunSql } from './transactions/begin.js';

const queries = diagnosticsChannel<QueryEvent>('tablewright:query');
const loadCancellable = once(() => import('./cancellable.js'));

function countOf(result: unknown): number {
  if (typeof result === 'number') return result;
  const { rows, affectedRows = 0 } = (result ?? {}) as Partial<RawResult>;
  return rows?.length || affectedRows;
}

function warn(error: unknown): void {
  emitWarning(`onQuery failed: ${messageOf(error)}`);
}

/** Sends statements on a leased connection: makes room for them, stops them, translates their errors and reports them. */
export class StatementExecutor {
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
    lease: Lease,
    statement: Statement,
    token: CancelToken | undefined,
    work: () => Awaitable<T>,
    reportAs: QueryEvent['kind'] | null = statement.kind,
  ): Promise<T> {
    const started = reportAs && this.observed ? performance.now() : undefined;
    const before = lease.connection.state;
    const guarded = token
      ? async () => await (await loadCancellable()).cancellable(lease, token, () => this.effectOf(statement), work)
      : work;
    try {
      const result = await (lease.streams.length > 0 ? lease.withRoomFor(statement, token, guarded) : guarded());
      if (started !== undefined) this.report(statement, started, countOf(result), undefined, reportAs ?? undefined);
      return result;
    } catch (cause) {
      // A statement that went ahead has failed, so this one never ran.
      const skipped = cause === lease.failure;
      const error = this.translate(cause, statement);
      lease.failure = error;
      if ((before === 'idle' || lease.connection.state === 'idle') && this.effectOf(statement) === 'several')
        partlyKept.add(error);
      if (started !== undefined && !skipped) this.report(statement, started, 0, error, reportAs ?? undefined);
      throw error;
    }
  }

  /** `tokenFor` gives each statement its deadline. */
  sqlRunner(
    lease: Lease,
    tokenFor: () => CancelToken | undefined,
    reportAs: 'transaction' | null = 'transaction',
  ): RunSql {
    return (sql, binds = []) => {
      const statement: Statement = { sql, binds, kind: 'ddl' };
      const token = tokenFor();
      const sent = this.send(lease, statement, token, () => lease.connection.execute(statement), reportAs);
      return token ? sent.finally(() => token.dispose()) : sent;
    };
  }

  effectOf({ kind, sql }: Statement): Effect {
    if (kind !== 'raw') return kind === 'read' ? 'none' : 'write';
    const { dialect, rawRules } = this.#driver.engine;
    const statements = rawRules.split(codeOf(sql, dialect._syntax.lexicalRules));
    if (statements.every(rawRules.isHarmless)) return 'none';
    return statements.length > 1 || statements.some((one) => rawRules.mayCommit(one, sql)) ? 'several' : 'write';
  }

  /** Call it where the caller awaits: the stack is taken here. */
  translate(cause: unknown, statement: Statement): TablewrightError {
    const error = cause instanceof TablewrightError ? cause : this.#fromDriver(cause, statement);
    takeStack(error, this.translate);
    return error;
  }

  #fromDriver(thrown: unknown, statement: Statement): TablewrightError {
    const cause: Error & { code?: unknown } = isError(thrown) ? thrown : new Error(String(thrown));
    const writes = (): boolean => this.effectOf(statement) !== 'none';
    if (cause.code === 'ERR_STRING_TOO_LONG') return valueTooLarge(cause, writes());
    const driver = this.#driver;
    // A timeout of the driver's own only ends the wait.
    if (driver.timedOut?.(cause)) return errorFor(writes() ? 'connection' : 'timeout', cause);
    const error = driver.readError(cause);
    return error ? driver.engine.translate(error, statement, driver.version ?? '') : errorFor('connection', cause);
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
      engine: this.#driver.engine.name,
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
      if (isPromise(outcome)) outcome.catch(warn);
    } catch (failure) {
      warn(failure);
    }
  }
}
