import { Dialect } from '../../compile/dialect.js';
import { checkName, checkPositive, shown } from '../../core/arguments.js';
import { InvalidQueryError, NotFoundError } from '../../core/errors.js';
import { addTwins } from '../../core/twins.js';
import { type Awaitable, kindOf } from '../../core/values.js';
import * as calls from '../../execute/calls.js';
import { type FetchPlan, routeOnly } from '../../execute/fetch-plan.js';
import { after, type Environment, perform, type Run } from '../../execute/run.js';
import type { RunOptions } from '../../session/session.js';
import { Carrier } from '../../tree/carrier.js';
import type { Node, StatementNode } from '../../tree/nodes.js';
import { projection } from '../../tree/sources.js';
import { firstRow, isWrite, projectionOf } from '../../tree/statements.js';
import { returned } from '../arguments/conditions.js';
import type { NameScope } from '../arguments/scope.js';
import type { Column } from '../types/columns.js';
import type { Done, Findings, NoFindings } from '../types/inference.js';
import type { ParamsOf } from '../types/params.js';
import type { Mutated, Mutator, NeedsSelect } from '../types/queries.js';
import type { OpenSchemaMark } from '../types/schema.js';
import type { Plucked } from '../types/selection.js';
import { Prepared } from './prepared.js';

/** A statement as it is sent. */
export interface SqlStatement {
  readonly sql: string;
  readonly binds: readonly unknown[];
}

// Most rows are settled by their keys alone, which costs the compiler least.
type Unreadable<Row> = keyof NeedsSelect extends keyof Row
  ? 0 extends 1 & Row
    ? never
    : [Row] extends [never]
      ? 'Call returning() first, or use execute()'
      : [Row] extends [NeedsSelect]
        ? NeedsSelect['~error']
        : never
  : never;

/** Lets a write's rows be read only after `returning`. It waits for the scope `S`, but not for a helper's `Row`. */
export type HasRows<Row, S> = [S, Findings<Unreadable<Row>>] extends [unknown, NoFindings] ? unknown : Unreadable<Row>;

export function notFound(node: StatementNode): never {
  const from = node.kind === 'script' ? undefined : node.from;
  throw new NotFoundError(from ? `No row of "${from.name}" matches.` : 'The query returned no row.');
}

/**
 * The methods that run a query or show its SQL. Queries are immutable, so use the query that each call returns.
 * @twins
 */
export abstract class Runnable<in out Row, in out V extends Plucked, in out S = unknown> extends Carrier {
  declare readonly '~row': Row;
  declare readonly '~outputs': V['outputs'];
  /** @internal */
  readonly _env: Environment;
  /** @internal */
  readonly _node: StatementNode;
  /** @internal */
  readonly _scope: NameScope;
  /** @internal */
  readonly _fetch: FetchPlan;

  /** @internal */
  constructor(env: Environment, node: StatementNode, scope: NameScope, fetch: FetchPlan) {
    super();
    this._env = env;
    this._node = node;
    this._scope = scope;
    this._fetch = fetch;
  }

  /** @internal A changed copy. This is the one cast from the untyped tree to the type that the caller was promised. */
  _copy<Result = this>(node: StatementNode, scope = this._scope, fetch = this._fetch, env = this._env): Result {
    // The constructors of the chain of builders do nothing else, and would take longer.
    const copy = Object.create(Object.getPrototypeOf(this));
    copy._env = env;
    copy._node = node;
    copy._scope = scope;
    copy._fetch = fetch;
    return copy;
  }

  /** @internal */
  _fetching<Result = this>(change: Partial<FetchPlan>): Result {
    return this._copy(this._node, this._scope, { ...this._fetch, ...change });
  }

  /** @internal */
  _toNode(): Node {
    throw new InvalidQueryError('A subquery must be a SELECT. Use with() for a write.');
  }

  /** @internal */
  _perform<Result>(options: RunOptions | undefined, work: (run: Run) => Awaitable<unknown>): Promise<Result> {
    return perform(this._env, options, work) as Promise<Result>;
  }

  /** @internal */
  _rows(run: Run, node = this._node, fetch = this._fetch): Awaitable<unknown[]> {
    if (isWrite(node) && !node.projection)
      throw new InvalidQueryError('This write returns no rows. Call returning() first, or use execute().');
    return calls.items(run, node, fetch);
  }

  /** @internal */
  _first(run: Run, otherwise: () => unknown): Awaitable<unknown> {
    const node = this._node;
    return after(this._rows(run, node.kind === 'select' ? firstRow(node) : node), (rows) =>
      rows.length > 0 ? rows[0] : otherwise(),
    );
  }

  /** @internal The values of one output or column; by default the first output. */
  _values(run: Run, node: StatementNode, name: string | undefined): Awaitable<unknown[]> {
    let query = node;
    let key = name;
    if (node.kind === 'select') {
      const { outputs } = projectionOf(node);
      const output = name === undefined ? outputs[0] : outputs.find((one) => one.name === name);
      const alone = node.projection === undefined && !node.distinct && output?.node.kind !== 'star';
      if (!output || alone) {
        if (node.distinct && node.projection)
          throw new InvalidQueryError(`With distinct(), ${shown(String(name))} must be an output.`);
        const added = { name: 'tw_value', node: output?.node ?? this._scope.expression(checkName(name, 'A column')) };
        query = { ...node, projection: projection(node.projection ? [...outputs, added] : [added]) };
        key = added.name;
      } else if (output.node.kind !== 'star') key = output.name || undefined;
    }
    return after(this._rows(run, query, routeOnly(this._fetch)), (rows) =>
      rows.map((row) => (key === undefined ? Object.values(row as object)[0] : propertyOf(row, key))),
    );
  }

  /**
   * Runs the query, and returns all rows.
   * @example const adults = await db.users.where({ 'age >=': 18 }).items();
   */
  items(this: HasRows<Row, S>, options?: RunOptions): Promise<Row[]>;
  items(options?: RunOptions): Promise<Row[]> {
    return this._perform(options, (run) => this._rows(run));
  }

  /** Returns the first row, or null. */
  first(this: HasRows<Row, S>, options?: RunOptions): Promise<Row | null>;
  first(options?: RunOptions): Promise<Row | null> {
    return this._perform(options, (run) => this._first(run, () => null));
  }

  /** Returns the first row, or throws `NotFoundError`. */
  firstOrFail(this: HasRows<Row, S>, options?: RunOptions): Promise<Row>;
  firstOrFail(options?: RunOptions): Promise<Row> {
    return this._perform(options, (run) => this._first(run, () => notFound(this._node)));
  }

  /** Returns one value from the first row, or null if there is no row. Defaults to the first output. */
  value<Name extends keyof V['columns'] & string = keyof V['outputs'] & keyof V['columns'] & string>(
    column?: Name | RunOptions,
    options?: RunOptions,
  ): Promise<(V['columns'][Name] & Column)['value'] | null> {
    const [name, given] = typeof column === 'object' ? [undefined, column] : [column, options];
    const node = this._node.kind === 'select' ? firstRow(this._node) : this._node;
    return this._perform(given, (run) => after(this._values(run, node, name), (values) => values[0] ?? null));
  }

  /** Returns one value from each row. Defaults to the first output. */
  pluck<Name extends keyof V['columns'] & string = keyof V['outputs'] & keyof V['columns'] & string>(
    column?: Name,
    options?: RunOptions,
  ): Promise<(V['columns'][Name] & Column)['value'][]> {
    return this._perform(options, (run) => this._values(run, this._node, column));
  }

  /** Returns the rows in a Map, keyed by a property. If two rows have the same key, the later row wins. */
  keyBy<Name extends keyof Row & string>(property: Name, options?: RunOptions): Promise<Map<Row[Name], Row>> {
    return this._perform(options, (run) =>
      after(this._rows(run), (rows) => new Map(rows.map((row) => [propertyOf(row, property), row]))),
    );
  }

  /**
   * Yields the rows one by one, with only one batch in memory at a time.
   * @example for await (const user of db.users.stream()) console.log(user.name);
   */
  stream(
    this: HasRows<Row, S>,
    options?: RunOptions & { readonly batchSize?: number | undefined },
  ): AsyncGenerator<Row, void>;
  stream(options?: RunOptions & { readonly batchSize?: number | undefined }): AsyncGenerator<unknown, void> {
    const node = this._node;
    const size = options?.batchSize === undefined ? undefined : checkPositive(options.batchSize, '"batchSize"');
    if (isWrite(node)) throw new InvalidQueryError('A write cannot be streamed. Use items().');
    if (this._fetch.ttl !== undefined)
      throw new InvalidQueryError('A stream cannot be cached. Use chunks(), or remove cached().');
    return calls.stream(this._env, node, this._fetch, size, options);
  }

  /** Returns the query plan, as the rows of the engine's EXPLAIN. The query is not run. */
  explain(options?: RunOptions): Promise<Record<string, unknown>[]> {
    return this._perform(options, (run) => calls.explain(run, this._node, this._fetch));
  }

  /** Builds the query once. Pass a value for each `param()` when you run it. */
  prepare<Params extends object = ParamsOf<this>>(): Prepared<Row, Params> {
    return new Prepared(this._copy(this._node));
  }

  /** Applies a mutator: a function, or a class or object with a `mutate` method. */
  mutate<Made, D extends Done = Done>(
    mutator: Mutator<this, Made>,
  ): S extends { db: OpenSchemaMark } ? Made : Mutated<this, S, Made, D>;
  mutate(mutator: unknown): unknown {
    const isClass = typeof mutator === 'function' && typeof mutator.prototype?.mutate === 'function';
    const given: unknown = isClass ? new (mutator as new () => object)() : mutator;
    if (typeof given === 'function' && /^class\b/.test(Function.prototype.toString.call(given)))
      throw new InvalidQueryError('The class passed to mutate() needs a mutate method.');
    if (typeof given === 'function') return returned(given(this), 'mutate()');
    const method = (given as { mutate?: unknown } | null | undefined)?.mutate;
    if (typeof method === 'function') return returned(method.call(given, this), 'mutate()');
    throw new InvalidQueryError(`mutate() takes a function, or a class with a mutate method, not ${kindOf(mutator)}.`);
  }

  /** Returns the query for another dialect. If the query has a connection, this changes only the result of `toSql`. */
  setDialect(dialect: Dialect): this {
    if (!(dialect instanceof Dialect))
      throw new InvalidQueryError('setDialect() takes a dialect, such as new PgsqlDialect().');
    return this._copy(this._node, this._scope, this._fetch, { ...this._env, chosen: dialect });
  }

  /** Returns the SQL of the query, with placeholders for its values. */
  toSql(): string {
    const statements = calls.printed(this._env, this._node, this._fetch);
    return statements
      .slice(0, this._node.kind === 'insert' ? undefined : 1)
      .map(({ sql }) => sql)
      .join(';\n');
  }

  /** Returns the values for the placeholders of `toSql`, in order. */
  getBinds(): unknown[] {
    const statements = calls.printed(this._env, this._node, this._fetch);
    return this._node.kind === 'insert' && statements.length !== 1
      ? statements.flatMap(({ binds }) => binds)
      : (statements[0]?.binds ?? []);
  }

  /**
   * Returns every statement of the query, including the statements of relations and of a split batch. In a relation's
   * statement, 0 stands for the keys.
   */
  toStatements(): SqlStatement[] {
    return calls.printed(this._env, this._node, this._fetch).map(({ sql, binds }) => ({ sql, binds }));
  }
}

function propertyOf(row: unknown, name: string): unknown {
  if (typeof row === 'object' && row !== null && name in row) return (row as Record<string, unknown>)[name];
  throw new InvalidQueryError(`The rows have no property ${shown(String(name))}. Select it.`);
}

export function checkTtl(options: { readonly ttl: number } | undefined): number {
  return checkPositive(options?.ttl, 'The "ttl" of cached(), in milliseconds,');
}

addTwins(Runnable);
