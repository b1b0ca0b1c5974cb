import type { Dialect } from '../compile/dialect.js';
import type { EngineName } from '../core/engine-names.js';
import { InvalidQueryError } from '../core/errors.js';
import { addTwins } from '../core/twins.js';
import { kindOf } from '../core/values.js';
import { type Builder, carriedBy, checkKnowsScope } from '../database/carried.js';
import { sessionOf } from '../database/database.js';
import { isHandle, openSession } from '../drivers/open.js';
import * as calls from '../execute/calls.js';
import { DEFAULT_FETCH } from '../execute/fetch-plan.js';
import { dialectIn, type Environment, type QueryEngine, type WriteResult } from '../execute/run.js';
import { RawQuery, script } from '../query/builders/raw.js';
import { Runnable } from '../query/builders/runnable.js';
import { START, type Start } from '../query/builders/starter.js';
import type { DriverHandle } from '../session/connect/options.js';
import type { RunOptions, Session } from '../session/session.js';
import { openScope } from './expr.js';
import { engineFor, openEnvironment } from './open.js';

/**
 * The result of Kysely's `compile()`, Drizzle's `toSQL()` or Knex's `toSQL()`, or a builder that has one of those
 * methods.
 */
export type ForeignQuery =
  | { readonly sql: string; readonly parameters: readonly unknown[] }
  | { readonly sql: string; readonly params: readonly unknown[] }
  | { readonly sql: string; readonly bindings: readonly unknown[] }
  | { readonly sql: string; readonly binds: readonly unknown[] }
  | { compile(): unknown }
  | { toSQL(): unknown };

/** Any query that a `Result` runs. */
export type RunnableQuery = { readonly '~row': unknown } | ForeignQuery;

export type RowIn<Q> = Q extends { readonly '~row': infer Row } ? Row : Record<string, unknown>;

function invoke(target: unknown, method: string): unknown {
  const found = (target as Record<string, unknown> | null | undefined)?.[method];
  return typeof found === 'function' ? found.call(target) : undefined;
}

function foreign(given: unknown, env: Environment): Builder {
  const compiled = invoke(given, 'compile') ?? invoke(given, 'toSQL') ?? given;
  const native = invoke(compiled, 'toNative') ?? compiled ?? {};
  const { sql, parameters, params, bindings, binds } = native as Record<string, unknown>;
  const values = parameters ?? params ?? bindings ?? binds;
  if (typeof sql !== 'string' || !Array.isArray(values)) {
    throw new InvalidQueryError(
      `A Result runs a query, or what Kysely, Knex or Drizzle compiled, not ${kindOf(given)}. For a string, use db.raw().`,
    );
  }
  // Where placeholders are named by number, Kysely starts at 1 and Knex at 0.
  const first = parameters ? 1 : 0;
  const text = parameters || bindings ? (dialectIn(env)._syntax.renumbered?.(sql, first) ?? sql) : sql;
  return new RawQuery(env, script(text, values, true), openScope, DEFAULT_FETCH);
}

/** A dialect of the user's own, with the placeholders and values of the engine that is really there. */
function adapted(custom: Dialect, name: EngineName | undefined): QueryEngine {
  const engine = engineFor(name);
  if (custom._syntax.engine) return custom._syntax.engine === name ? { ...engine, dialect: custom } : engine;
  const { codecs, placeholder, typedBind, zones, traits } = engine.dialect._syntax;
  const dialect: Dialect = Object.assign(Object.create(custom), {
    _syntax: { ...custom._syntax, codecs, placeholder, typedBind, zones },
    _merged: { ...custom._traits, numberedBinds: traits.numberedBinds, typedBinds: traits.typedBinds },
  });
  return { dialect, writes: { reread: engine.writes?.reread } };
}

const sessions = new WeakMap<object, Session>();

/**
 * Runs queries on a connection, in the dialect of its engine.
 * @example await new Result(pool).items(new Query().select('*').from('books'));
 * @twins
 */
export class Result {
  readonly #session: Session;
  /** That of the `db` that it was given. */
  readonly #env: Environment | undefined;

  /** Takes the result of `connect`, a transaction, or a driver's pool, client or handle. */
  constructor(connection: DriverHandle | { close(): Promise<void> }) {
    const own = sessionOf(connection);
    if (!own && !isHandle(connection)) {
      throw new InvalidQueryError(
        `A Result takes what connect() returns, or a driver's pool, client or handle, not ${kindOf(connection)}.`,
      );
    }
    this.#session = own ?? sessions.get(connection) ?? openSession(connection as DriverHandle);
    this.#env = own && (connection as unknown as { [START]: Start })[START].env;
    if (!own) sessions.set(connection, this.#session);
  }

  #bound(query: unknown): Builder {
    const session = this.#session;
    const own = this.#env;
    const built = query instanceof Runnable ? query : undefined;
    // What is no query at all gets the error that says so.
    const other = built ? undefined : foreign(query, { ...openEnvironment, session, hooks: own?.hooks });
    checkKnowsScope(own, built, 'Result');
    if (!(query instanceof Runnable)) return other as Builder;
    const { chosen } = query._env;
    const pick = chosen ? (engine: EngineName | undefined) => adapted(chosen, engine) : engineFor;
    const env: Environment = { ...carriedBy(own, query), session, engineFor: pick };
    return query._copy(query._node, query._scope, query._fetch, env);
  }

  /** Returns all rows. */
  async items<Q extends RunnableQuery>(query: Q, options?: RunOptions): Promise<RowIn<Q>[]> {
    return (await this.#bound(query).items(options)) as RowIn<Q>[];
  }

  /** Returns the first row, or null. */
  async first<Q extends RunnableQuery>(query: Q, options?: RunOptions): Promise<RowIn<Q> | null> {
    return (await this.#bound(query).first(options)) as RowIn<Q> | null;
  }

  /** Returns the first output of the first row, or null. */
  async value(query: RunnableQuery, options?: RunOptions): Promise<unknown> {
    return await this.#bound(query).value(undefined, options);
  }

  /** Runs a write. The result has the number of matched rows. */
  async execute(query: RunnableQuery, options?: RunOptions): Promise<WriteResult<unknown>> {
    const bound = this.#bound(query);
    return await bound._perform(options, (run) => calls.execute(run, bound._node));
  }

  /** Yields the rows one by one, with only one batch in memory at a time. */
  stream<Q extends RunnableQuery>(query: Q, options?: RunOptions): AsyncGenerator<RowIn<Q>, void> {
    return this.#bound(query).stream(options) as AsyncGenerator<RowIn<Q>, void>;
  }
}

addTwins(Result);
