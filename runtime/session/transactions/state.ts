import {
  ConnectionError,
  InvalidQueryError,
  SerializationError,
  TablewrightError,
  UnsupportedFeatureError,
} from '../../core/errors.js';
import { ignore, messageOf } from '../../core/values.js';
import { CancelToken, waitFor } from '../cancellation.js';
import type { DriverConnection, OnSettled, Pipeline } from '../driver.js';
import { partlyKept, rolledBack, transactionClosed } from '../errors.js';
import type { StatementExecutor } from '../executor.js';
import type { Lease } from '../lease.js';
import type { Pool } from '../pool.js';
import { Semaphore } from '../semaphore.js';
import type { Deferred, RunOptions, Statement, TransactionOptions } from '../session.js';
import { codeOf, leadingWords } from '../sql-text.js';
import type { OpenTransaction } from './begin.js';

/** `exclusive` is a connection without a transaction; `manual` is from `begin`, and `test` from `beginTest`. */
export type TransactionKind = 'exclusive' | 'callback' | 'manual' | 'test';

/** Sends nothing, but makes the open streams give way as they would for a BEGIN. */
const ddl: Statement = { sql: '', binds: [], kind: 'ddl' };
let savepoints = 0;

/** Whether the statement is known to write. Where it can, the server finds out the rest. */
function plainlyWrites({ kind, sql }: Statement): boolean {
  return kind === 'raw'
    ? /^(?:insert|update|delete|replace|merge|truncate|create|alter|drop)\b/.test(leadingWords(sql))
    : kind !== 'read';
}

/** For a statement that committed, or may have, in the middle of a transaction. */
function endedByStatement(cause: unknown): TablewrightError {
  return new InvalidQueryError(
    'A statement ended the outer transaction, so earlier writes may have been committed. If a procedure commits, run it outside a transaction.',
    { cause },
  );
}

/**
 * A transaction or savepoint, or a connection that is held without one. It has a permit of the pool or of its parent,
 * and lends its lease to one statement or child at a time.
 */
export class TransactionState extends Semaphore {
  readonly kind: TransactionKind;
  readonly pool: Pool;
  readonly parent: TransactionState | undefined;
  readonly lease: Lease;
  /** The application sees a whole transaction here, not a savepoint. */
  readonly outermost: boolean;
  readonly transactional: boolean;
  /** While `closing`, the calls that have started finish, and no new one is taken. */
  phase: 'open' | 'closing' | 'committed' | 'rolled back' = 'open';
  /** The savepoint or transaction that holds this one's permit. */
  child: TransactionState | undefined;
  readonly afterCommit: (() => unknown)[] = [];
  /** Calls of several statements that are under way. */
  readonly calls = new Set<Promise<unknown>>();
  /** Why the commit failed. */
  failure: unknown;
  /** Set if its statements can share a round trip. */
  #pipeline: Pipeline | undefined;
  #withdraw: (() => boolean) | undefined;
  #options: TransactionOptions = {};
  #undoing = false;
  #opened: OpenTransaction | undefined;

  constructor(kind: TransactionKind, pool: Pool, parent: TransactionState | undefined, lease: Lease) {
    super(1);
    this.kind = kind;
    this.pool = pool;
    this.parent = parent;
    this.lease = lease;
    this.outermost = kind !== 'exclusive' && (!parent?.transactional || parent.kind === 'test');
    this.transactional = kind !== 'exclusive' || parent?.transactional === true;
    if (parent) parent.child = this;
  }

  get ended(): boolean {
    return (this.phase !== 'open' && this.phase !== 'closing') || this.parent?.ended === true;
  }

  get rolledBack(): boolean {
    return this.phase === 'rolled back' || this.parent?.rolledBack === true;
  }

  /** In a test, one failure must not spoil the statements after it, since it would not in production. */
  get guardsStatements(): boolean {
    return this.kind === 'test' && this.pool.driver.engine.failureAbortsTransaction === true;
  }

  /** A connection that is only held has opened nothing itself. */
  get #nearestOpened(): OpenTransaction | undefined {
    return this.#opened || !this.parent ? this.#opened : this.parent.#nearestOpened;
  }

  /** Whether this is `other`, or lies inside it. */
  within(other: Semaphore): boolean {
    return this === other || (this.parent?.within(other) ?? this.pool === other);
  }

  synchronous(): DriverConnection | undefined {
    const { lease } = this;
    const usable =
      this.taken === 0 && this.phase === 'open' && lease.streams.length === 0 && lease.connection.state === 'open';
    return usable && !this.#options.readOnly && !this.ended ? this.pool.driver.synchronous : undefined;
  }

  async acquire(timeout: number, token?: CancelToken): Promise<Lease> {
    await this.#take(timeout, token);
    const refusal = this.#refusal();
    if (!refusal) return this.lease;
    this.releasePermit();
    throw refusal;
  }

  release(): undefined {
    this.releasePermit();
  }

  /** Refuses a statement that would break the transaction's promises. */
  check(statement: Statement): void {
    if (!this.transactional || statement.kind === 'read') return;
    const { engine } = this.pool.driver;
    const { dialect, rawRules } = engine;
    const texts =
      statement.kind === 'raw' ? rawRules.split(codeOf(statement.sql, dialect._syntax.lexicalRules)) : undefined;
    const statements = texts?.map((sql) => ({ ...statement, sql })) ?? [statement];
    if (this.#options.readOnly && statements.some(plainlyWrites))
      throw new InvalidQueryError('A readOnly transaction cannot write.');
    if (texts && rawRules.steers(texts)) {
      throw new InvalidQueryError(
        'Raw SQL cannot start or end a transaction inside one. Use transaction(), commit() or rollback().',
      );
    }
    if (statements.some((one) => this.#nearestOpened?.commitsImplicitly?.(one))) {
      throw new UnsupportedFeatureError(
        'On MySQL and MariaDB this DDL statement would commit the outer transaction. Run it outside a transaction.',
      );
    }
  }

  /** Throws if the statement that has just run, or failed with `error`, may have committed the transaction. */
  checkStillOpen(error?: unknown): void {
    const { lease } = this;
    if (!this.transactional || lease.connection.state !== 'idle') return;
    if (error && (!partlyKept.has(error as object) || lease.connection.undone || error instanceof SerializationError))
      return;
    lease.commitByStatement = endedByStatement(error);
    throw lease.commitByStatement;
  }

  /**
   * Starts the transaction or savepoint, or with `mayWait` leaves that to its first statement. If it fails, the permit
   * is given back. `limits` count for each of its own statements.
   */
  async start(
    executor: StatementExecutor,
    options: TransactionOptions,
    limits: RunOptions | undefined,
    mayWait: boolean,
  ): Promise<void> {
    const { lease, pool, parent, outermost } = this;
    try {
      const inherited = parent && !outermost ? parent.#options : {};
      const { isolation = inherited.isolation, settings = {} } = options;
      if (!outermost && isolation !== inherited.isolation) {
        throw new InvalidQueryError(
          'A nested transaction cannot change the isolation level. Set it on the outermost one.',
        );
      }
      if (Object.keys(settings).length > 0 && !pool.driver.engine.hasTransactionSettings) {
        throw new UnsupportedFeatureError('Only PostgreSQL has transaction settings.');
      }
      this.#options = { isolation, readOnly: options.readOnly || inherited.readOnly };
      if (this.kind === 'exclusive') return;
      const tokenFor = (): CancelToken | undefined => CancelToken.of(limits, this.#undoing);
      if (lease.streams.length > 0) {
        const token = tokenFor();
        await executor.send(lease, ddl, token, ignore, null).finally(() => token?.dispose());
      } else if (mayWait) this.#pipeline = await lease.connection.pipeline?.();
      this.#withdraw = this.#pipeline?.mark();
      const run = executor.sqlRunner(lease, tokenFor);
      const savepoint = lease.connection.state === 'idle' ? undefined : `tw_${++savepoints}`;
      this.#opened = await pool.driver.engine.begin(run, options, {
        savepoint,
        test: parent?.kind === 'test',
        connection: lease.connection,
        defer: (sql, binds = []) =>
          this.#add(executor, { ...ddl, sql, binds }, ignore, 'transaction') || run(sql, binds),
      });
    } catch (error) {
      await this.#leave('rolled back');
      throw error;
    }
  }

  /** Lets a statement travel with the next one. False if it must be run. */
  defer(executor: StatementExecutor, statement: Statement, done: Deferred): boolean {
    this.check(statement);
    return this.#add(executor, statement, done);
  }

  #add(executor: StatementExecutor, statement: Statement, done: Deferred, reportAs?: 'transaction'): boolean {
    const settled: OnSettled = (started, result, cause) => {
      const error = result ? undefined : executor.translate(cause, statement);
      if (error) this.lease.failure = error;
      if (executor.observed)
        executor.report(statement, started, result?.rows.length || result?.affectedRows || 0, error, reportAs);
      done(result, error);
      return error;
    };
    return this.#pipeline?.add(statement, settled) === true;
  }

  /** Lets the calls that have started finish, then commits or rolls back. Only a commit can fail. */
  async end(commit: boolean, timeout: number): Promise<void> {
    const { lease } = this;
    let failure: unknown;
    this.phase = 'closing';
    try {
      if (!commit && this.child?.kind === 'manual' && this.child.phase === 'open') await this.child.end(false, timeout);
      while (this.calls.size > 0) await waitFor(Promise.allSettled(this.calls), 'the calls of a transaction', timeout);
      await this.#take(timeout);
    } catch (error) {
      failure = error;
      if (!this.ended) lease.giveUp();
    }
    if (this.#opened && !failure) {
      if (lease.streams.length > 0 && !this.ended) await lease.inTurn(() => this.#endStreams(commit));
      failure = this.#refusal();
      try {
        if (commit && !failure) await this.#opened.commit();
      } catch (error) {
        failure = error;
      }
      this.#undoing = true;
      const { state } = lease.connection;
      if ((failure || !commit) && !this.ended && (state === 'open' || state === 'failed')) {
        if (this.#withdraw?.() !== false) await this.#opened.rollback().catch(() => lease.giveUp());
      }
    }
    if (!this.ended) await this.#opened?.after?.().catch(() => lease.giveUp());
    if (commit) this.failure = failure;
    await this.#leave(commit && !failure ? 'committed' : 'rolled back');
    if (commit && failure) throw failure;
  }

  /** The streams of this transaction can be read to their end after a commit, as far as the buffer goes. */
  async #endStreams(commit: boolean): Promise<void> {
    for (const stream of this.lease.streams) {
      if (stream.settings.owner === this && !(commit && (await stream.buffer()))) await stream.end(transactionClosed());
    }
  }

  #take(timeout: number, token?: CancelToken): Promise<unknown> | undefined {
    if (this.taken > 0)
      return waitFor(this.enqueue(), 'a savepoint or an earlier statement of the transaction', timeout, token, () =>
        this.releasePermit(),
      );
    this.taken++;
    return undefined;
  }

  #refusal(): TablewrightError | undefined {
    const { connection, failure, commitByStatement } = this.lease;
    if (this.ended) return transactionClosed();
    if (commitByStatement && this.transactional) return commitByStatement;
    if (this.lease.lost)
      return new ConnectionError('The connection was lost, and its transaction with it.', { cause: failure });
    return this.transactional && connection.state !== 'open' ? rolledBack(failure) : undefined;
  }

  async #leave(phase: 'committed' | 'rolled back'): Promise<void> {
    const { parent } = this;
    this.phase = phase;
    if (parent) parent.child = undefined;
    if (!parent?.transactional) this.lease.commitByStatement = undefined;
    if (parent && phase === 'committed' && !this.outermost) parent.afterCommit.push(...this.afterCommit.splice(0));
    await (parent ?? this.pool).release(this.lease);
    // Whoever still waits for a permit is refused as soon as it gets one.
    while (this.handOver());
  }
}

/** Runs every callback in order, and then throws for the first that failed. */
export async function runAfterCommit(callbacks: readonly (() => unknown)[]): Promise<void> {
  const failures: unknown[] = [];
  for (const callback of callbacks) {
    try {
      await callback();
    } catch (error) {
      failures.push(error);
    }
  }
  if (failures.length === 0) return;
  const [cause] = failures;
  const message = `The transaction was committed, but an afterCommit callback failed: ${messageOf(cause)}`;
  throw new TablewrightError('AFTER_COMMIT_FAILED', message, { cause });
}
