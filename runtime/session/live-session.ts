import type { EngineName } from '../core/engine-names.js';
import { InvalidQueryError, type TablewrightError, UnsupportedFeatureError } from '../core/errors.js';
import { once } from '../core/extra.js';
import { type Awaitable, ignore } from '../core/values.js';
import { CancelToken } from './cancellation.js';
import type { SessionSetup } from './connect/setup.js';
import type { DataSource } from './data-source.js';
import { closedError, rolledBack, transactionClosed } from './errors.js';
import type { Pool } from './pool.js';
import type { Semaphore, Wait } from './semaphore.js';
import { sendNow, sendOnLease, type Work } from './send.js';
import type {
  BulkLoad,
  CacheOptions,
  CallOptions,
  Deferred,
  PoolMode,
  RawResult,
  RunOptions,
  ServerInfo,
  Session,
  Statement,
  StreamReader,
  TransactionOptions,
  TransactionSession,
} from './session.js';
import { AROUND } from './session.js';
import { Ambient } from './transactions/ambient.js';
import { backOff, checkTransactionOptions, mayRetry } from './transactions/options.js';
import type { TransactionKind, TransactionState } from './transactions/state.js';

const ambient = new Ambient<LiveSession>();
const loadTransactions = once(() => import('./transactions/state.js'));
const isOpen = (session: LiveSession): boolean => session.open;

/** The one implementation of `Session`: on the pool, or else on the connection of its transaction. */
export class LiveSession implements TransactionSession {
  readonly #dataSource: DataSource;
  readonly #transaction: TransactionState | undefined;
  /** Belongs to a call that has started, and so goes on while its transaction or pool waits to end. */
  readonly #admitted: boolean;

  constructor(dataSource: DataSource, transaction?: TransactionState, admitted = false) {
    this.#dataSource = dataSource;
    this.#transaction = transaction;
    this.#admitted = admitted;
  }

  get source(): DataSource {
    return this.#dataSource;
  }

  get engine(): EngineName {
    return this.#dataSource.primary.engine.name;
  }

  get adapter(): Session['adapter'] {
    return this.#dataSource.primary.adapter;
  }

  get sessionless(): Session['sessionless'] {
    return this.#dataSource.primary.sessionless;
  }

  get inTransaction(): boolean {
    return this.#transaction?.transactional === true;
  }

  get open(): boolean {
    return this.#transaction?.phase === 'open' && !this.#transaction.ended;
  }

  get schema(): string | undefined {
    return this.#dataSource.primary.schema;
  }

  get poolerSchema(): string | undefined {
    return this.#dataSource.primary.poolerSchema;
  }

  get setup(): SessionSetup | undefined {
    return this.#dataSource.config.setup;
  }

  get poolMode(): PoolMode | undefined {
    return this.#transaction?.lease.connection.poolMode;
  }

  get rolledBack(): boolean {
    return this.#transaction?.rolledBack === true;
  }

  get driver(): unknown {
    return this.#dataSource.pool.driver.handle;
  }

  get cache(): CacheOptions {
    return this.#dataSource.cache;
  }

  identify(options?: RunOptions): Promise<void> | undefined {
    const { pool, identifying, loading } = this.#dataSource;
    if (!pool.driver.unidentified && !loading) return undefined;
    const ask = (): unknown =>
      pool.driver.unidentified && this.#send({ sql: '', binds: [], kind: 'read' }, options, ignore, null);
    const asking: Promise<void> = Promise.all([loading, ask()])
      .then(ignore)
      .finally(() => identifying.delete(asking));
    identifying.add(asking);
    return asking;
  }

  holdUntil(loaded: Promise<unknown>): void {
    const dataSource = this.#dataSource;
    dataSource.loading ??= loaded.catch(ignore).then(() => (dataSource.loading = undefined));
  }

  identity(options?: RunOptions): Promise<string> {
    return this.#dataSource.identity(() => this.#info(options));
  }

  async serverInfo(): Promise<ServerInfo> {
    const [version, database, user] = (await this.#info()) as [unknown, unknown, string | null];
    return { engine: this.engine, version: String(version), database: String(database ?? ''), user };
  }

  current(): LiveSession {
    const own = this.#transaction;
    if (own) {
      const isNested = (inner: LiveSession): boolean =>
        inner.#transaction !== own && inner.open && inner.#transaction?.within(own) === true;
      return ambient.find(own.pool, isNested) ?? this;
    }
    const { pool, config, test } = this.#dataSource;
    const around = config.ambient === false ? undefined : ambient.find(pool, LiveSession.#takesCalls);
    return around ?? (test as LiveSession | undefined) ?? this;
  }

  /** Calls made after a transaction has ended must fail, not fall back to the pool. */
  static #takesCalls(session: LiveSession): boolean {
    return session.open || session.#transaction?.kind !== 'exclusive';
  }

  reader(): Session {
    const replica = this.#transaction ? undefined : this.#dataSource.nextReplica();
    return replica ? new LiveSession(replica) : this;
  }

  limits(options: RunOptions | undefined): RunOptions | undefined {
    return this.#dataSource.limits(options);
  }

  run(statement: Statement, options?: RunOptions): RawResult | Promise<RawResult> {
    return (
      sendNow(this.#dataSource, this.#transaction, statement, options) ??
      this.#send(statement, options, (lease) => lease.connection.execute(statement))
    );
  }

  defer(statement: Statement, done: Deferred): boolean {
    return this.#transaction?.defer(this.#dataSource.executor, statement, done) === true;
  }

  async *stream(
    statement: Statement,
    batchSize: number,
    options?: RunOptions,
    reader?: StreamReader,
  ): AsyncGenerator<RawResult, void> {
    const { readStream } = await import('./streams/streaming.js');
    const limits = this.#dataSource.limits(options);
    yield* readStream(this.#dataSource, { statement, batchSize, limits, reader }, (open) =>
      this.#send(statement, options, open, null),
    );
  }

  load(batch: BulkLoad, options?: RunOptions): Promise<number> {
    const sql = `INSERT BULK ${batch.table} (${batch.columns.join(', ')})`;
    return this.#send({ sql, binds: [], kind: 'write', typed: batch.types.some(Boolean) }, options, (lease) =>
      batch.rows.length > 0 ? lease.connection.load(batch) : 0,
    );
  }

  call(
    name: readonly string[],
    args: readonly unknown[],
    options?: RunOptions,
    casts?: readonly string[],
  ): Promise<RawResult[]> {
    return this.#send({ sql: `CALL ${name.join('.')}`, binds: args, kind: 'raw' }, options, (lease) =>
      this.#dataSource.pool.driver.engine.call(lease.connection, { name, args, casts }),
    );
  }

  async together<T>(work: (session: Session) => Promise<T>): Promise<T> {
    const refusal = this.#refusal();
    if (refusal) throw refusal;
    const { calls } = this.#transaction ?? this.#dataSource;
    const call = work(new LiveSession(this.#dataSource, this.#transaction, true));
    calls.add(call);
    try {
      return await call;
    } finally {
      calls.delete(call);
    }
  }

  async atomic<T>(work: (session: Session) => Promise<T>, call: RunOptions = {}): Promise<T> {
    const session = await this.#enter('callback', {}, call, this.#semaphore());
    return await session.#complete(() => work(session));
  }

  async exclusive<T>(work: (session: Session) => Promise<T>): Promise<T> {
    const session = await this.#enter('exclusive', {});
    return await session.#complete(() => ambient.enter(this.#dataSource.pool, session, () => work(session)));
  }

  retire(): void {
    const lease = this.#transaction?.lease;
    if (!this.#dataSource.pool.driver.single && lease?.streams.length === 0) lease.connection.destroy();
  }

  async transaction<T>(
    work: (session: TransactionSession) => T | Promise<T>,
    options: TransactionOptions = {},
    call?: RunOptions,
  ): Promise<T> {
    const { retries = 0 } = checkTransactionOptions(options);
    for (let attempt = 0; ; attempt++) {
      const session = await this.#enter('callback', options, call);
      try {
        return await session.#complete(() => ambient.enter(this.#dataSource.pool, session, () => work(session)));
      } catch (error) {
        const { outermost, phase } = session.#transaction as TransactionState;
        if (attempt >= retries || !outermost || phase === 'committed' || !mayRetry(error)) throw error;
      }
      await backOff(attempt);
    }
  }

  begin(options: TransactionOptions = {}): Promise<TransactionSession> {
    return this.#enter('manual', checkTransactionOptions(options));
  }

  async beginTest(): Promise<TransactionSession> {
    if (this.#transaction || this.#dataSource.test)
      throw new InvalidQueryError('beginTest() cannot run inside a transaction. Roll back the earlier one first.');
    this.#dataSource.test = await this.#enter('test', {});
    return this.#dataSource.test;
  }

  async detached<T>(work: () => T | Promise<T>): Promise<T> {
    const { pool, config, test } = this.#dataSource;
    const around = config.ambient !== false && ambient.find(pool, isOpen);
    if (around && pool.driver.engine.hasOneConnection) {
      throw new UnsupportedFeatureError(
        'There is one connection, so a detached call would deadlock with its transaction. Use afterCommit.',
      );
    }
    // A test has a single connection too, and takes every call.
    return await (test && (around || config.ambient === false) ? work() : ambient.enter(pool, undefined, work));
  }

  async commit(): Promise<void> {
    const { phase, failure } = this.#transaction ?? {};
    if (!this.open) throw phase === 'rolled back' ? (failure ?? rolledBack(undefined)) : transactionClosed();
    await this.#end(true);
  }

  async rollback(): Promise<void> {
    if (this.open) await this.#end(false);
  }

  afterCommit(callback: () => unknown): void {
    const transaction = this.current().#transaction;
    if (!transaction || transaction.ended) throw transactionClosed();
    transaction.afterCommit.push(callback);
  }

  async close(): Promise<void> {
    if (ambient.find(this.#dataSource.pool, isOpen)) {
      throw new InvalidQueryError('close() inside a transaction would deadlock. Call it afterwards.');
    }
    await this.#dataSource.close();
  }

  /** Why the session takes no more calls, if it does not. */
  #refusal(): TablewrightError | undefined {
    const transaction = this.#transaction;
    if (!transaction) return this.#dataSource.closing && !this.#admitted ? closedError() : undefined;
    return (this.#admitted ? transaction.ended : !this.open) ? transactionClosed() : undefined;
  }

  /** Where a statement gets its permit. One that would wait for the very transaction that awaits it joins that instead. */
  #semaphore(): Pool | TransactionState {
    const own = this.#transaction ?? this.#dataSource.pool;
    if (!own.full) return own;
    const inner = this.current();
    const transaction = inner.open ? inner.#transaction : this.#transaction;
    const isBegunInTest = transaction?.kind === 'test' && transaction.child?.kind === 'manual';
    return (isBegunInTest ? transaction.child : transaction) ?? own;
  }

  /**
   * Without joining, a call from a callback may wait for the only connection, which that callback holds. It may as well
   * be a stranger's job in the callback's context, which is served in the end. So it waits, but not for long.
   */
  #wait(semaphore: Semaphore): Wait | undefined {
    const { config, pool } = this.#dataSource;
    if (config.ambient !== false || semaphore !== pool || pool.driver.size > 1 || !ambient.find(pool, isOpen))
      return undefined;
    const what = 'the only connection, which the outer transaction is using. With ambient: false, call it on tx';
    return [what, config.acquireTimeout ?? 2000];
  }

  #send<T>(statement: Statement, options: CallOptions | undefined, work: Work<T>, reportAs?: null): Promise<T> {
    const around = options?.[AROUND];
    if (around) {
      const plain = { ...options, [AROUND]: undefined };
      const send = (): Promise<T> =>
        this.together((session) =>
          around(statement, () => (session as LiveSession).#send(statement, plain, work, reportAs)),
        );
      // What the hook does with `db` must join a write's own transaction, or it would wait for that.
      const joins = this.#transaction?.kind === 'callback' && this.#dataSource.config.ambient !== false;
      return joins ? ambient.enter(this.#dataSource.pool, this, send) : send();
    }
    const refusal = this.#refusal();
    if (refusal) return Promise.reject(refusal);
    const semaphore = this.#semaphore();
    return sendOnLease(this.#dataSource, semaphore, statement, options, work, reportAs, this.#wait(semaphore));
  }

  async #info(options?: RunOptions): Promise<unknown[]> {
    const { rows } = await this.run(
      { sql: this.#dataSource.pool.driver.engine.infoSql, binds: [], kind: 'read' },
      options,
    );
    return rows[0] as unknown[];
  }

  /** With `call`, the transaction is part of a running method, whose limits cover the wait for a connection too. */
  async #enter(
    kind: TransactionKind,
    options: TransactionOptions,
    call?: RunOptions,
    semaphore = this.#transaction ?? this.#dataSource.pool,
  ): Promise<LiveSession> {
    const dataSource = this.#dataSource;
    const refusal = this.#refusal();
    if (refusal) throw refusal;
    const limits = dataSource.limits(call);
    const token = call && CancelToken.of(limits);
    const acquiring = semaphore.acquire(dataSource.timeout, token, dataSource.config, this.#wait(semaphore));
    const lease = await (token ? acquiring.finally(() => token.dispose()) : acquiring);
    // The code is loaded once the connection is held, so that no later call can overtake the first transaction.
    const { TransactionState } = await loadTransactions().catch(async (error) => {
      await semaphore.release(lease);
      throw error;
    });
    const parent = semaphore instanceof TransactionState ? semaphore : undefined;
    const transaction = new TransactionState(kind, dataSource.pool, parent, lease);
    // The owner of a single connection may use it in the transaction too, past us.
    const mayWait = kind !== 'test' && (call !== undefined || !dataSource.pool.driver.single);
    await transaction.start(dataSource.executor, options, limits, mayWait);
    if (dataSource.loading) await dataSource.loading.catch(ignore);
    const session = new LiveSession(dataSource, transaction);
    if (kind === 'manual' || kind === 'test') {
      dataSource.manual.add(session);
      if (!transaction.parent) dataSource.pool.pin(1);
    }
    return session;
  }

  async #complete<T>(work: () => Awaitable<T>): Promise<T> {
    let result: T;
    try {
      result = await work();
    } catch (error) {
      await this.rollback();
      throw error;
    }
    if (this.#transaction?.phase !== 'committed') await this.commit();
    return result;
  }

  async #end(commit: boolean): Promise<void> {
    const dataSource = this.#dataSource;
    const transaction = this.#transaction as TransactionState;
    if (dataSource.manual.delete(this) && !transaction.parent) dataSource.pool.pin(-1);
    try {
      await transaction.end(commit, dataSource.timeout);
    } finally {
      if (dataSource.test === this) dataSource.test = undefined;
    }
    if (!commit || transaction.afterCommit.length === 0) return;
    const { pool } = dataSource;
    const outside = (callback: () => unknown) => () =>
      ambient.enter(pool, transaction.parent && ambient.find(pool, isOpen), callback);
    await (await loadTransactions()).runAfterCommit(transaction.afterCommit.splice(0).map(outside));
  }
}
