import { type Compiled, compile } from '../compile/compiler.js';
import type { Dialect } from '../compile/dialect.js';
import type { Context } from '../compile/printer.js';
import { checkRunOptions } from '../core/arguments.js';
import type { EngineName } from '../core/engine-names.js';
import { InvalidQueryError } from '../core/errors.js';
import type { Awaitable } from '../core/values.js';
import { setupCode } from '../session/connect/setup.js';
import type { RawResult, RunOptions, Session, TransactionOptions } from '../session/session.js';
import type { Assignment, InsertNode, Node, Source, StatementNode, WriteNode } from '../tree/nodes.js';
import type { BatchStep, QueryBatch } from './batch.js';
import { withAround } from './hooks/call-options.js';
import type { HookSet } from './hooks/hook-set.js';
import type { Rule, Ruled } from './pass.js';
import type { WrittenRow } from './writes/rows.js';

export type SendWrite = (run: Run, node: WriteNode) => Awaitable<RawResult>;

/** One of several pieces of work, each of which writes or reads once. */
export interface WriteStep<T> {
  readonly env?: Environment;
  /** It is a query, which must see what the steps before it write. */
  readonly reads?: boolean;
  start(run: Run): Awaitable<T>;
}

/** How a driver without interactive transactions keeps several writes all or nothing: as one atomic batch. */
export interface Batching {
  inOrder<T>(run: Run, steps: readonly WriteStep<T>[]): Promise<T[]>;
  /** For work that needs no answer to its writes, except to those inside `run.last`. They are sent when it ends. */
  unanswered<T>(run: Run, work: (run: Run) => Promise<T>): Promise<T>;
  /** An insert inside `unanswered`. It gives the `wanted` properties of each row, if the rows have them. */
  insertKnown(
    run: Run,
    start: InsertNode,
    rows: readonly WrittenRow[],
    wanted: readonly string[],
    what: string,
  ): Promise<ReadonlyMap<string, unknown>[]>;
  /** A bulk load, which takes each row through `checked` and each statement through `pass`. */
  load(
    run: Run,
    node: InsertNode,
    source: Iterable<unknown> | AsyncIterable<unknown>,
    checked: (row: unknown) => WrittenRow,
    pass: (insert: InsertNode) => InsertNode,
  ): Promise<number>;
}

/** Where an engine's writes need more than one statement for each batch. `standard` does what other engines do. */
export interface WriteStrategy {
  readonly batching?: Batching;
  /** What a write needs of a transaction that is started for it. */
  transactionFor?(node: WriteNode): TransactionOptions | undefined;
  /** Sends a whole write. */
  send?(run: Run, node: WriteNode, standard: (run: Run) => Awaitable<RawResult>): Awaitable<RawResult>;
  /** Sends a write of entities whose table says that they must be read again. */
  reread?(run: Run, node: WriteNode, standard: SendWrite): Promise<RawResult>;
  /** An output of an upsert that is 1 for a row that it inserted, and 0 for one that it updated. */
  wasInserted?(run: Run, into: Source): Promise<Node | undefined>;
  /** Runs the queries of `db.batch` in fewer round trips than one each. */
  batch?(run: Run, steps: readonly BatchStep[]): Promise<QueryBatch>;
  /** Sends one batch of an insert. */
  insert?(run: Run, node: InsertNode): Awaitable<RawResult>;
  /** Sends one batch of a bulk load. */
  load?(run: Run, into: Source, standard: (run: Run) => Promise<number>): Promise<number>;
}

/** The part of an engine that running a query needs. */
export interface QueryEngine {
  readonly dialect: Dialect;
  readonly writes?: WriteStrategy | undefined;
}

/** Stands between a write and the engine. `next` sends it on. */
export type Interceptor = (run: Run, node: WriteNode, next: SendWrite) => Awaitable<RawResult>;

/** The scopes, soft deletes and filled columns of a schema. Only code that was generated with some loads them. */
export interface TableRules extends Rule {
  /** The environment with these values for its scopes. */
  scoped(env: Environment, values: unknown): Environment;
  /** Comes before the pass, and anew for each run: it fills columns, and turns a delete into a mark. */
  prepare(node: StatementNode, env: Environment): StatementNode;
  /** Adds the `onWrite` columns to one row's changes, for a call that has many. */
  filling(from: Source): (assignments: readonly Assignment[]) => readonly Assignment[];
  /** The equalities that tie a table to its scopes' values, for a statement that is added after the pass. */
  routing(from: Source, env: Environment): Node | undefined;
  /** Stands in for these rules in a query that becomes part of another, where they apply later. */
  deferred(env: Environment): Rule | undefined;
  /** Comes after the pass, and checks what only the database can tell. */
  readonly send: Interceptor;
}

/** Where a query runs. Without a session it can only be printed. */
export interface Environment extends Context, Ruled {
  readonly session: Session | undefined;
  readonly rules?: TableRules | undefined;
  /** One for each `use`, in order. */
  readonly hooks?: readonly HookSet[] | undefined;
  /** Notes the written rows for `afterWrite`, during one call. */
  readonly witness?: Interceptor | undefined;
  /** Set by `setDialect`. */
  readonly chosen?: Dialect | undefined;
  /** The session's engine, or the one to print for without a session. */
  engineFor(name: EngineName | undefined): QueryEngine;
}

/** The values of parameters outside `prepare()`, so that running a query that has one is an error. */
export const NO_PARAMS: Readonly<Record<string, unknown>> = {};

function engineOn(session: Session | undefined, env: Environment): QueryEngine {
  const engine = env.engineFor(session?.engine);
  return session?.adapter?.adapt(engine.dialect) ?? engine;
}

function dialectOn(session: Session | undefined, { dialect }: QueryEngine): Dialect {
  const zone = session?.setup?.zone;
  return zone ? setupCode.need().dialectInZone(dialect, zone) : dialect;
}

export function dialectIn(env: Environment): Dialect {
  return env.chosen ?? dialectOn(env.session, engineOn(env.session, env));
}

/** Goes on at once if the value is there, which spares SQLite a promise for each step. */
export function after<T, U>(value: Awaitable<T>, next: (value: T) => Awaitable<U>): Awaitable<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** One call of a running method. */
export class Run {
  readonly env: Environment;
  readonly session: Session;
  readonly options: RunOptions | undefined;
  readonly dialect: Dialect;
  readonly writes: WriteStrategy | undefined;

  constructor(env: Environment, session: Session, options: RunOptions | undefined) {
    this.env = env;
    this.session = session;
    this.options = env.hooks ? withAround(env.hooks, options) : options;
    const engine = engineOn(session, env);
    this.dialect = dialectOn(session, engine);
    this.writes = engine.writes;
  }

  on(session: Session): Run {
    return session === this.session ? this : new Run(this.env, session, this.options);
  }

  within(env: Environment): Run {
    return new Run(env, this.session, this.options);
  }

  compile(node: StatementNode): Compiled {
    return compile(node, this.dialect, this.env);
  }

  send(statement: Compiled): Awaitable<RawResult> {
    const result = this.session.run(statement, this.options);
    const { guard } = statement;
    if (!guard || !(result instanceof Promise)) return result;
    return result.catch((error: Error) => {
      throw guard(error.cause) ?? error;
    });
  }

  query(node: StatementNode): Awaitable<RawResult> {
    return this.send(this.compile(node));
  }

  /** Several statements that are all or nothing. */
  atomic<T>(work: (run: Run) => Promise<T>): Promise<T> {
    return this.session.atomic((session) => work(this.on(session)), this.options ?? {});
  }

  /** Work for each of some items, all or nothing. Each writes once, and none needs the result of another. */
  inOrder<Item, T>(items: readonly Item[], work: (run: Run, item: Item) => Awaitable<T>): Promise<T[]> {
    const batching = this.writes?.batching;
    if (batching)
      return batching.inOrder(
        this,
        items.map((item) => ({ start: (run) => work(run, item) })),
      );
    return this.atomic(async (run) => {
      const results: T[] = [];
      for (const item of items) {
        const result = work(run, item);
        results.push(result instanceof Promise ? await result : result);
      }
      return results;
    });
  }

  /** One write with the reads around it: in a transaction, where the driver has them. */
  aroundWrite<T>(work: (run: Run) => Promise<T>): Promise<T> {
    return this.writes?.batching ? this.together(work) : this.atomic(work);
  }

  /** Set if writes get no answer. It sends them, with the one that `work` makes and is answered. No other may follow. */
  last?<T>(work: (run: Run) => Promise<T>): Promise<T>;

  /** Several statements that count as one call. */
  together<T>(work: (run: Run) => Promise<T>): Promise<T> {
    return this.session.together((session) => work(this.on(session)));
  }

  /** Is told of a read that will need more statements, once it has the rows of its first. It may refuse. */
  checkFollowUps?(): void;

  /** Asks that the whole call be run again if its one statement breaks a unique key. False if it will not be. */
  repeatOnViolation?(): boolean;

  /** Work that waits, as for its code, before it knows its statements. If it sends several, it must say so itself. */
  waiting<T>(work: (run: Run) => Promise<T>): Promise<T> {
    return this.together(work);
  }
}

/** The session that a call made right now belongs to. */
function currentSession({ session }: Environment): Session {
  if (session) return session.current();
  throw new InvalidQueryError('This query has no connection. Start it from db, or pass it to a Result.');
}

/** Does the work of a running method. Whatever goes wrong in it is a rejection. */
export async function perform<T>(
  env: Environment,
  options: RunOptions | undefined,
  work: (run: Run) => Awaitable<T>,
): Promise<T> {
  if (options !== undefined) checkRunOptions(options);
  const session = currentSession(env);
  const identifying = session.identify(options);
  // A call that waits has started all the same, and its transaction must not end without it.
  if (identifying && session.inTransaction)
    return await session.together((held) => identifying.then(() => work(new Run(env, held, options))));
  if (identifying) await identifying;
  const result = work(new Run(env, session, options));
  return result instanceof Promise ? await result : result;
}

/** Like {@link perform}, for a method that gives its results bit by bit. */
export function performLazily<T>(
  env: Environment,
  options: RunOptions | undefined,
  work: (run: Run) => AsyncIterable<T>,
): AsyncGenerator<T, void> {
  checkRunOptions(options);
  // A generator's body would see the context of whoever reads it.
  const session = currentSession(env);
  return (async function* () {
    await session.identify(options);
    yield* work(new Run(env, session, options));
  })();
}

export const NO_RESULT: RawResult = { rows: [], fields: () => [], affectedRows: 0, insertId: null };

/** The results of several statements as one. */
export function mergeResults(results: readonly RawResult[]): RawResult {
  const affectedRows = results.reduce((sum, result) => sum + result.affectedRows, 0);
  return {
    rows: results.flatMap(({ rows }) => rows),
    fields: () => results[0]?.fields() ?? [],
    affectedRows,
    insertId: null,
  };
}

/** The result of `execute()`. */
export interface WriteResult<Id = null> {
  /** The number of matched rows, including rows whose values did not change. */
  affectedRows: number;
  /** The generated key of a one-row insert. */
  insertId: Id | null;
}
