import { addTwins } from '../../core/twins.js';
import { DEFAULT_FETCH } from '../../execute/fetch-plan.js';
import type { Environment } from '../../execute/run.js';
import { checkTarget } from '../../execute/writes/rows.js';
import { NONE } from '../../tree/expressions.js';
import type { Cte } from '../../tree/nodes.js';
import { change, insertInto, projectionOf, selectFrom } from '../../tree/statements.js';
import { returned } from '../arguments/conditions.js';
import { checkCteName, defined, growing, recursion } from '../arguments/ctes.js';
import { selectOf } from '../arguments/outputs.js';
import type { NameScope } from '../arguments/scope.js';
import type { Afterwards, Done } from '../types/inference.js';
import type { SameOutputs } from '../types/problems/index.js';
import type { OpenRow, OpenShape, Projecting, Selecting, Started } from '../types/queries.js';
import type { Readable } from '../types/relations.js';
import type { Needs } from '../types/schema.js';
import type { IsOpen, Known, OpenScope, ScopeType, SourceIn, Tabular, WithCte, Writable } from '../types/scope.js';
import type { Listed, Merged, Selected, Selection, Shape } from '../types/selection.js';
import { DeleteQuery, UpdateQuery } from './change.js';
import { InsertQuery } from './insert.js';
import { SelectQuery } from './select.js';

/** Where queries start. A symbol holds it, since any other name on `db` could be a table's. */
export const START: unique symbol = Symbol.for('tablewright.start');

export interface Start {
  readonly env: Environment;
  readonly scope: NameScope;
  readonly ctes: readonly Cte[];
}

type Unread = Shape<unknown, unknown, string, false>;
type WriteScope<S extends ScopeType, T, Alias> = Started<S, T, NoInfer<Alias>>;
type Checked<S extends ScopeType, T> = IsOpen<S> extends true ? T : Writable<S, T>;

export function writeOf(
  kind: 'insert' | 'update' | 'delete',
  { env, scope, ctes }: Start,
  table: unknown,
  alias?: string,
): object {
  const from = checkTarget(scope.source(table, alias));
  const inner = scope.adding(from);
  if (kind === 'insert') return new InsertQuery(env, insertInto(from, ctes), inner, DEFAULT_FETCH);
  return new (kind === 'update' ? UpdateQuery : DeleteQuery)(env, change(kind, from, ctes), inner, DEFAULT_FETCH);
}

/** A query, or what a callback makes of a starter that knows the earlier names without defining them again. */
function queryOf({ env }: Start, scope: NameScope, given: unknown, what: string): unknown {
  return typeof given === 'function' ? returned(given(new Starter({ env, scope, ctes: NONE })), what) : given;
}

function withCte(start: Start, name: string, query: unknown): Start {
  const [cte, scope] = defined(start.scope, name, queryOf(start, start.scope, query, 'with()'));
  return { env: start.env, scope, ctes: [...start.ctes, cte] };
}

export function withRecursion(
  start: Start,
  name: string,
  first: unknown,
  step: unknown,
  options?: RecursionOptions,
): Start {
  const what = 'withRecursive()';
  const anchor = queryOf(start, start.scope, first, what);
  let made: [Cte, NameScope];
  if (step === undefined) made = defined(start.scope, name, anchor, true);
  else {
    const rows = selectOf(anchor, what);
    const inside = start.scope.defining(checkCteName(name, start.scope), growing(projectionOf(rows)));
    made = recursion(
      start.scope,
      name,
      rows,
      selectOf(queryOf(start, inside, step, what), what),
      options?.distinct === true,
    );
  }
  return { env: start.env, scope: made[1], ctes: [...start.ctes, made[0]] };
}

export interface RecursionOptions {
  /** Removes rows that were already found, which stops a cycle. */
  readonly distinct?: boolean | undefined;
}

/**
 * Starts queries.
 * @twins
 */
export class Starter<in out S extends ScopeType> {
  /** @internal */
  readonly [START]: Start;

  /** @internal */
  constructor(start: Start) {
    this[START] = start;
  }

  /**
   * Starts a query on a table, a subquery, `values()` or `sql`.
   * @example db.from('users', 'u').leftJoin('teams', 't').on('t.id', 'u.team_id').select(['u.name', 't.name as team'])
   */
  from<const T extends SourceIn, const Alias extends string = never, D extends Done = Done>(
    table: Known<S, T>,
    alias?: Alias,
  ): Afterwards<Selecting<S, T, NoInfer<Alias>>, D>;
  from(table: unknown, alias?: string): object {
    const { env, scope, ctes } = this[START];
    const source = scope.source(table, alias);
    return new SelectQuery(env, selectFrom(source, ctes), scope.only(source), DEFAULT_FETCH);
  }

  /**
   * Starts a query that has no table.
   * @example await db.select((e) => ({ now: e.now() })).first();
   */
  select<
    const First extends Selection<S, string>,
    const Rest extends readonly Listed<S, string>[],
    D extends Done = Done,
  >(
    first: First,
    ...rest: Rest
  ): Afterwards<
    IsOpen<S> extends true
      ? SelectQuery<OpenScope<S['db']>, OpenRow, OpenShape>
      : Projecting<S, Unread, Selected<S['columns'], First, Rest[number]>>,
    D
  >;
  select(...args: unknown[]): unknown {
    const { env, scope, ctes } = this[START];
    return Reflect.apply(
      SelectQuery.prototype.select,
      new SelectQuery(env, selectFrom(undefined, ctes), scope, DEFAULT_FETCH),
      args,
    );
  }

  /** Starts an INSERT. */
  insertInto<const T extends string>(table: Checked<S, T>): InsertQuery<WriteScope<S, T, never>, never, unknown>;
  insertInto(table: unknown): object {
    return writeOf('insert', this[START], table);
  }

  /**
   * Starts an UPDATE.
   * @example await db.update('users').set({ active: false }).where('seen_at').lessThan(cutoff).execute();
   */
  update<const T extends string, const Alias extends string = never>(
    table: Checked<S, T>,
    alias?: Alias,
  ): UpdateQuery<WriteScope<S, T, Alias>, never, Unread>;
  update(table: unknown, alias?: string): object {
    return writeOf('update', this[START], table, alias);
  }

  /** Starts a DELETE. */
  deleteFrom<const T extends string, const Alias extends string = never>(
    table: Checked<S, T>,
    alias?: Alias,
  ): DeleteQuery<WriteScope<S, T, Alias>, never, Unread>;
  deleteFrom(table: unknown, alias?: string): object {
    return writeOf('delete', this[START], table, alias);
  }

  /**
   * Adds a named query (a CTE), which the statement can use as a table. A callback can use earlier CTEs. On PostgreSQL,
   * the query may be a write with `returning`.
   * @example db.with('adults', db.users.where({ 'age >=': 18 })).from('adults')
   */
  with<const Name extends string, T extends Tabular>(
    name: Name,
    query: (T | ((earlier: Starter<S>) => T)) & WritableIn<S, NoInfer<T>>,
  ): Starter<WithCte<S, Name, T['~outputs']>>;
  with(name: string, query: unknown): object {
    return new Starter(withCte(this[START], name, query));
  }

  /**
   * Adds a recursive CTE. It starts with the rows of `first`, then runs `step` on the newest rows until `step` finds no
   * more.
   * @example
   * db.withRecursive('n', db.select((e) => ({ i: e.val(1) })), (q) =>
   *   q.from('n').where('i', '<', 5).select((e) => ({ i: e.add('i', 1) }))).from('n')
   */
  withRecursive<const Name extends string, T extends Readable, Step extends Readable, D extends Done = Done>(
    name: Name,
    first: T | ((earlier: Starter<S>) => T),
    step: (self: Starter<WithCte<S, Name, T['~outputs']>>) => SameOutputs<Step, T['~outputs'], never, D>,
    options?: RecursionOptions,
  ): Starter<WithCte<S, Name, Merged<T['~outputs'], Step['~outputs']>>>;
  /** Adds a recursive CTE from a union whose second query reads the CTE's name. Only untyped queries can do this. */
  withRecursive<const Name extends string, T extends Readable>(
    name: Name,
    query: T,
  ): Starter<WithCte<S, Name, T['~outputs']>>;
  withRecursive(name: string, first: unknown, step?: unknown, options?: RecursionOptions): object {
    return new Starter(withRecursion(this[START], name, first, step, options));
  }
}

/** Only PostgreSQL takes a write inside `with`. */
export type WritableIn<S extends ScopeType, T> = T extends { readonly then: unknown }
  ? Needs<S['db'], 'a write inside with()'>
  : unknown;

addTwins(Starter);
