import type { Dialect } from '../compile/dialect.js';
import { checkCallback, checkName, checkRunOptions } from '../core/arguments.js';
import type { EngineName } from '../core/engine-names.js';
import { InvalidQueryError } from '../core/errors.js';
import { splitReference } from '../core/names.js';
import { addTwins } from '../core/twins.js';
import type { Unscoped } from '../core/values.js';
import { kindOf } from '../core/values.js';
import type { Engine } from '../engines/engine.js';
import { DEFAULT_FETCH } from '../execute/fetch-plan.js';
import { withAround } from '../execute/hooks/call-options.js';
import { hookCode } from '../execute/hooks/load.js';
import { hydrate } from '../execute/hydrate.js';
import { dialectIn, type Environment, perform, type Run } from '../execute/run.js';
import { type RawParams, RawQuery, script } from '../query/builders/raw.js';
import { START, type Start, Starter } from '../query/builders/starter.js';
import type { Fragment } from '../query/expressions/expression.js';
import { isTemplate, templateNode } from '../query/expressions/sql.js';
import type { BatchResult, TableQuery } from '../query/types/helpers.js';
import type { Afterwards, Done } from '../query/types/inference.js';
import type { SchemaType, TableName } from '../query/types/schema.js';
import type { EmptyScope } from '../query/types/scope.js';
import { SchemaRunner } from '../schema/runner.js';
import type { RunOptions, ServerInfo, Session, TransactionOptions, TransactionSession } from '../session/session.js';
import { nodeOf } from '../tree/carrier.js';
import { EVERYTHING } from '../tree/sources.js';
import type { Hooks } from './hook-types.js';

/** What the `db` and the transactions of one schema share. */
export interface DatabaseSetup {
  readonly Transaction: new (start: DatabaseStart) => object;
  engineNamed(name: EngineName): Engine;
  readonly routines:
    | ((
        session: Session,
        dialect: () => Dialect,
        schema: string | undefined,
        options: RunOptions | undefined,
      ) => object)
    | undefined;
}

export interface DatabaseStart extends Start {
  readonly env: Environment & { readonly session: Session };
  readonly setup: DatabaseSetup;
}

/** The session behind a `db`, a transaction or an untyped connection; undefined for anything else. */
export function sessionOf(db: unknown): Session | undefined {
  return typeof db === 'object' && db !== null && START in db ? (db[START] as Start).env.session : undefined;
}

export function dialectOf(db: object): Dialect {
  return dialectIn((db as { [START]: Start })[START].env);
}

function transactionOn<Tx>(start: DatabaseStart, session: TransactionSession): Tx {
  return new start.setup.Transaction({ ...start, env: { ...start.env, session } }) as Tx;
}

function withEnvironment<Db extends { readonly [START]: DatabaseStart }>(db: Db, env: Environment): Db {
  return new (db.constructor as new (start: Start) => Db)({ ...db[START], env });
}

/** The argument of `scope`: a value or `unscoped` for any of the scopes in the config. */
export type ScopeArgument<DB> = DB extends { scopes: infer Scopes }
  ? { [Name in keyof Scopes]: Readonly<Record<Name, Scopes[Name] | Unscoped>> }[keyof Scopes] & {
      readonly [Name in keyof Scopes]?: Scopes[Name] | Unscoped;
    }
  : 'The config has no scopes';

/**
 * A database with its connection pool. It connects on first use.
 * @twins
 */
export class Database<in out DB extends SchemaType> extends Starter<EmptyScope<DB>> {
  /** @internal */
  declare readonly [START]: DatabaseStart;

  /** The underlying pool or handle of the driver. */
  get driver(): unknown {
    return this[START].env.session.driver;
  }

  /** Creates and changes tables. */
  get schema(): SchemaRunner {
    const { env, setup } = this[START];
    const { session } = env;
    return new SchemaRunner(
      session,
      () => dialectOf(this),
      env.schema,
      () => setup.engineNamed(session.engine).loadEditor(),
    );
  }

  /** The stored functions and procedures. */
  get routines(): DB['routines'] {
    const { setup, env } = this[START];
    return setup.routines?.(env.session, () => dialectOf(this), env.schema, withAround(env.hooks)) ?? {};
  }

  /**
   * Returns a query for all rows of a table. It works for every table, including tables that have no property on `db`.
   */
  table<const Name extends TableName<DB> | `"${TableName<DB>}"`, D extends Done = Done>(
    name: Name,
  ): Afterwards<TableQuery<DB, Name>, D>;
  table(name: string): unknown {
    return this.from(name as never);
  }

  /**
   * Creates a query from your own SQL. Use `?` or `:name` for parameters, on every engine. `Row` is the row type, and
   * is not checked.
   * @example await db.raw<{ name: string }>('SELECT name FROM users WHERE age > ?', [18]).items();
   */
  raw<Row = Record<string, unknown>>(text: string | Fragment, params?: RawParams): RawQuery<Row>;
  /** Creates a query from your own SQL, as a template. Interpolated values are sent as parameters. */
  raw<Row = Record<string, unknown>>(strings: TemplateStringsArray, ...values: readonly unknown[]): RawQuery<Row>;
  raw(given: unknown, ...rest: unknown[]): RawQuery<unknown> {
    const { env, scope } = this[START];
    const text = isTemplate(given) ? templateNode(given, rest) : (nodeOf(given) ?? given);
    if (typeof given !== 'string' && text === given)
      throw new InvalidQueryError(`raw() takes a string or a template, not ${kindOf(given)}.`);
    return new RawQuery(
      env,
      script(text as string, typeof text === 'string' ? rest[0] : undefined),
      scope,
      DEFAULT_FETCH,
    );
  }

  /**
   * Runs a callback in a transaction. The transaction commits if the callback returns, and rolls back if it throws.
   * Calls on `db` inside the callback join the transaction. A nested transaction is a savepoint.
   * @example await db.transaction(async (tx) => { await tx.users.patch(1, { active: false }); }, { retries: 3 });
   */
  async transaction<T>(work: (tx: DB['tx']) => T | Promise<T>, options?: TransactionOptions): Promise<T> {
    const start = this[START];
    if (typeof work !== 'function')
      throw new InvalidQueryError('transaction() takes a callback. To commit it yourself, use begin().');
    return await start.env.session.current().transaction((session) => work(transactionOn(start, session)), options);
  }

  /**
   * Runs queries in order, atomically. Pass queries that have not been run. Returns the rows of each read or
   * `returning`, and the result of each other write. On PostgreSQL, the batch takes one round trip.
   * @example const [users, { affectedRows }] = await db.batch([db.users.limit(5), db.deleteFrom('tags').where({ id })]);
   */
  batch<const Queries extends readonly { readonly '~row': unknown }[]>(
    queries: Queries,
    options?: RunOptions,
  ): Promise<{ -readonly [At in keyof Queries]: BatchResult<Queries[At]> }>;
  batch(given: unknown, options?: RunOptions): Promise<unknown> {
    const queries: unknown = Array.isArray(given) ? [...given] : given;
    const work = async (outer: Run): Promise<unknown[]> => {
      if (Array.isArray(queries) && queries.length === 0) return [];
      const batching = outer.writes?.batching;
      if (batching) return await (await import('./batch.js')).asOneBatch(outer, batching, queries);
      const loading = import('./batch.js').then(({ batchOf }) => batchOf(outer, queries));
      // It takes its place in the queue while its code loads.
      const attempt = outer.atomic(async (run) => await (await loading).start(run));
      await Promise.allSettled([loading, attempt]);
      return await (await loading).finish(attempt);
    };
    return perform(this[START].env, options, (run) => run.together(work));
  }

  /** Starts a transaction that you end with `commit` or `rollback`. Calls on `db` do not join it. */
  async begin(options?: TransactionOptions): Promise<DB['tx']> {
    return transactionOn(this[START], await this[START].env.session.current().begin(options));
  }

  /** For tests: starts a transaction that every call on `db` joins, from anywhere, until you call `rollback`. */
  async beginTest(): Promise<DB['tx']> {
    return transactionOn(this[START], await this[START].env.session.current().beginTest());
  }

  /**
   * Runs a callback outside the current transaction. Calls on `db` inside the callback do not join that transaction.
   */
  async detached<T>(work: () => T | Promise<T>): Promise<T> {
    return await this[START].env.session.detached(checkCallback(work, 'detached()'));
  }

  /**
   * Returns a `db` that uses another schema (on MySQL, another database) for the tables of the default schema. It
   * shares this connection pool.
   */
  withSchema(name: string): this {
    return withEnvironment(this, { ...this[START].env, schema: checkName(name, 'A schema') });
  }

  /**
   * Returns a `db` that reads and writes only the rows with these scope values. It shares this connection pool, and is
   * cheap enough to create for each request.
   * @example const acme = db.scope({ tenant: 7 });
   */
  scope(values: ScopeArgument<DB>): this {
    const { env } = this[START];
    if (!env.rules) throw new InvalidQueryError('scope() needs code that was generated with "scopes" in the config.');
    return withEnvironment(this, env.rules.scoped(env, values));
  }

  /**
   * Returns a `db` with hooks around its writes and statements. It shares this connection pool. The new hooks run after
   * existing hooks.
   * @example const audited = db.use({ afterWrite: { '*': ({ table, tx }) => tx.audit_log.create({ what: table }) } });
   */
  use(hooks: Hooks<DB>): this {
    const start = this[START];
    const { env } = start;
    const transaction = (inner: Environment): object =>
      new start.setup.Transaction({ ...start, env: inner } as DatabaseStart);
    return withEnvironment(this, {
      ...env,
      hooks: [...(env.hooks ?? []), { ...hookCode.need().check(hooks, env.tables), transaction }],
    });
  }

  /**
   * Calls a stored procedure, and returns every result set. OUT parameters are returned as a last result set with one
   * row.
   */
  call(procedure: string, ...args: readonly unknown[]): Promise<Record<string, unknown>[][]>;
  call(procedure: string, ...args: readonly unknown[]): Promise<object[][]> {
    const { env } = this[START];
    return perform(env, undefined, async ({ session, dialect, options }) => {
      const path = splitReference(checkName(procedure, 'A procedure')) ?? [procedure];
      const results = await session.call(
        path.length === 1 && env.schema !== undefined ? [env.schema, ...path] : path,
        args.map((arg) => dialect._codecs.local?.(arg) ?? arg),
        options,
      );
      return results.map((result) => hydrate(result, EVERYTHING, DEFAULT_FETCH, dialect));
    });
  }

  /** Escapes a value as an SQL literal. Queries use parameters, so they do not need this method. */
  escape(value: unknown): string {
    return dialectOf(this)._codecs.literal(value, true);
  }

  /** Checks that the server responds. */
  async ping(options?: RunOptions): Promise<void> {
    checkRunOptions(options);
    const { session, hooks } = this[START].env;
    const current = session.current();
    if (current.setup) await current.identify(options);
    await current.run({ sql: 'SELECT 1', binds: [], kind: 'read' }, withAround(hooks, options));
  }

  /** Returns the engine, its version, the database and the user. */
  async serverInfo(): Promise<ServerInfo> {
    return await this[START].env.session.current().serverInfo();
  }

  /** Waits for running statements, then closes the connection pool. A pool that you passed to `connect` stays open. */
  close(): Promise<void> {
    return this[START].env.session.close();
  }

  /** Closes the connection, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

function own(transaction: object): TransactionSession {
  return sessionOf(transaction) as TransactionSession;
}

function ending(transaction: object, what: string): TransactionSession {
  const session = own(transaction);
  if (!session.open || session.current() === session) return session;
  throw new InvalidQueryError(
    `${what} inside a nested transaction would deadlock. Return or throw from its callback first.`,
  );
}

/**
 * A transaction. You can use it wherever you use a `db`.
 * @twins
 */
export class Transaction<in out DB extends SchemaType> extends Database<DB> {
  /** Commits the transaction. Throws if the server has already rolled it back. */
  async commit(): Promise<void> {
    await ending(this, 'commit()').commit();
  }

  /** Rolls back the transaction. Does nothing if the transaction has already ended. */
  async rollback(): Promise<void> {
    await ending(this, 'rollback()').rollback();
  }

  /**
   * Runs a callback after the outermost transaction commits. The callback never runs if this transaction rolls back.
   */
  afterCommit(callback: () => unknown): void {
    own(this).afterCommit(checkCallback(callback, 'afterCommit()'));
  }

  /** Rolls back the transaction unless it was committed, for `await using`. */
  override [Symbol.asyncDispose](): Promise<void> {
    return this.rollback();
  }
}

addTwins(Database);
addTwins(Transaction);
