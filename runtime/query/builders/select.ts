import { checkCallback, checkClass } from '../../core/arguments.js';
import type { GeneratedTables } from '../../core/definition.js';
import { InvalidQueryError } from '../../core/errors.js';
import { addTwins } from '../../core/twins.js';
import { DEFAULT_FETCH } from '../../execute/fetch-plan.js';
import { type Environment, NO_PARAMS } from '../../execute/run.js';
import { NONE, subquery } from '../../tree/expressions.js';
import type { Node, SetOperator, Source } from '../../tree/nodes.js';
import { derivedSource, hasStar, projection } from '../../tree/sources.js';
import { projectionOf, restricted, selectFrom } from '../../tree/statements.js';
import { readsNotNull } from '../arguments/operands.js';
import { combined, outputsOf, selectOf } from '../arguments/outputs.js';
import { NameScope } from '../arguments/scope.js';
import { Named } from '../expressions/expression.js';
import { Expressions } from '../expressions/factory.js';
import type { Lookup, OfKind, Ref, Values } from '../types/columns.js';
import type { Afterwards, Anything, Done } from '../types/inference.js';
import type { Carrying, Narrowed, Next } from '../types/params.js';
import type { ColumnArgument, OutputArgument, OutputArguments, SameOutputs } from '../types/problems/index.js';
import type { Combining, Instance, OuterJoined, Projecting, WithoutNull } from '../types/queries.js';
import type { Readable } from '../types/relations.js';
import type { Needs } from '../types/schema.js';
import type { Known, Optional, ScopeType, SourceIn } from '../types/scope.js';
import type { IsOne, Listed, PlainRow, Scalar, Selected, Selection, Shape, ShapeType } from '../types/selection.js';
import type { Adding } from './joinable.js';
import { Nestable } from './nestable.js';

/**
 * A query that reads rows. Filtering, ordering and limiting keep its type.
 * @twins
 */
// @ts-expect-error: the covariance is declared, since the compiler cannot prove it through conditional types
export class SelectQuery<out S extends ScopeType, out Row, out X extends ShapeType> extends Nestable<S, Row, X> {
  declare readonly '~column': Scalar<X['outputs']>;
  declare readonly '~kind': OfKind<Scalar<X['outputs']>['kind']>;

  /** @internal */
  override _toNode(): Node {
    const node = selectOf(this, 'a subquery');
    const chosen = projectionOf(node);
    const [only, other] = chosen.outputs;
    if (other && this._env.typed)
      throw new InvalidQueryError('A subquery used as a value must select exactly one output.');
    const unnamed = node.projection && only?.implicit && !other && !hasStar(chosen) && node.orderBy.length === 0;
    return subquery(
      unnamed ? { ...node, projection: projection([{ ...only, name: '' }]) } : node,
      other ? undefined : only?.node.type,
    );
  }

  /** @internal */
  _toSource(name: string | undefined, alias: string | undefined, lateral: boolean): Source {
    if (name === undefined || alias === undefined)
      throw new InvalidQueryError('A subquery used as a table needs an alias.');
    const query = selectOf(this, 'a subquery');
    return derivedSource({ kind: 'query', query, lateral }, name, alias, projectionOf(query));
  }

  /** @internal */
  _combine<Result>(operator: SetOperator, other: unknown): Result {
    const what = `a ${operator}`;
    const [left, right] = [selectOf(this, what), selectOf(other, what)];
    // What both sides define is defined once, in front of them.
    const ctes = [...new Set([...left.ctes, ...right.ctes])];
    const source = combined(operator, { ...left, ctes: NONE }, { ...right, ctes: NONE });
    const whole = source.projection.table || !this._env.typed;
    return this._copy(
      selectFrom(source, ctes),
      this._scope.only(source),
      whole ? this._fetch : { ...this._fetch, into: undefined },
    );
  }

  /**
   * Selects columns or expressions, and replaces any earlier selection. The rows become plain objects.
   * @example db.from('users', 'u').select(['u.id', 'u.name as who'])
   * @example db.from('posts', 'p').joinRelated('p.user', 'u').select(['p.*', 'u.name'])
   * @example db.orders.groupBy('user_id').select((e) => ({ user: 'user_id', orders: e.count() }))
   */
  select<
    const First extends Selection<S, X['grouped']>,
    const Rest extends readonly Listed<S, X['grouped']>[],
    Raw extends Anything = Anything,
    RawRest extends readonly Anything[] = [],
    D extends Done = Done,
  >(
    first: OutputArgument<First, S, S['columns'], X['grouped'], Raw, D>,
    ...rest: OutputArguments<Rest, S['columns'], X['grouped'], RawRest, D>
  ): Afterwards<Next<this, S, Projecting<S, X, Selected<S['columns'], First, Rest[number]>>>, D>;
  select(...args: unknown[]): unknown {
    this._beforeMap('select()');
    const node = { ...this._node, projection: projection(outputsOf(args, this._scope, 'select()')) };
    const fetch = this._fetch;
    return this._copy(node, this._scope, fetch.into && this._env.typed ? { ...fetch, into: undefined } : fetch);
  }

  /** Adds columns or expressions to the selection. It also works on entities. */
  addSelect<
    const First extends Selection<S, X['grouped']>,
    const Rest extends readonly Listed<S, X['grouped']>[],
    Raw extends Anything = Anything,
    RawRest extends readonly Anything[] = [],
    D extends Done = Done,
  >(
    first: OutputArgument<First, S, S['columns'], X['grouped'], Raw, D>,
    ...rest: OutputArguments<Rest, S['columns'], X['grouped'], RawRest, D>
  ): Afterwards<
    Next<
      this,
      S,
      SelectQuery<
        S,
        Row & Values<Selected<S['columns'], First, Rest[number]>>,
        Shape<X['outputs'] & Selected<S['columns'], First, Rest[number]>, X['nested'], X['grouped'], X['whole']>
      >
    >,
    D
  >;
  addSelect(...args: unknown[]): unknown {
    this._beforeMap('addSelect()');
    const node = this._node;
    const before = node.projection ?? node.from?.projection;
    return this._copy({
      ...node,
      projection: projection(outputsOf(args, this._scope, 'addSelect()', before?.outputs), before?.table),
    });
  }

  /**
   * Keeps the rows where a column is not null, and removes null from the column's type. Like `restrict`, it cannot be
   * bypassed.
   * @example const ages: number[] = await db.users.restrictNotNull('age').pluck('age');
   */
  restrictNotNull<R extends Ref<S['columns']>, Raw extends Anything = Anything, D extends Done = Done>(
    column: ColumnArgument<R, S['columns'], Raw, D>,
  ): Afterwards<
    Narrowed<Next<this, S, IsOne<R> extends true ? WithoutNull<S, Row, X, Lookup<S['columns'], R>['ref']> : this>, S>,
    D
  >;
  restrictNotNull(column: string): unknown {
    this._beforeMap('restrictNotNull()');
    const node = restricted(this._node, readsNotNull(this._scope.column(column)));
    return this._copy(node, this._scope, { ...this._fetch, notNull: true });
  }

  /**
   * Adds a RIGHT JOIN, which keeps all rows of the table, with nulls for earlier tables. The query then needs `select`.
   */
  rightJoin<const T extends SourceIn, const Alias extends string = never, D extends Done = Done>(
    table: Known<S, T>,
    alias?: Alias,
  ): Afterwards<Narrowed<Next<this, S, OuterJoined<Adding<Optional<S>, T, NoInfer<Alias>, never>, X>>, S>, D> {
    return this._join('right', table, alias);
  }

  /** Adds a FULL JOIN, which keeps the rows of both sides. The query then needs `select`. */
  fullJoin<const T extends SourceIn, const Alias extends string = never, D extends Done = Done>(
    this: Needs<S['db'], 'FULL JOIN'>,
    table: Known<S, T>,
    alias?: Alias,
  ): Afterwards<Narrowed<Next<this, S, OuterJoined<Adding<Optional<S>, T, NoInfer<Alias>, null>, X>>, S>, D>;
  fullJoin(table: unknown, alias?: string): unknown {
    return this._join('full', table, alias);
  }

  /** Combines the rows of both queries, without duplicates. Later clauses apply to the combined result. */
  union<Q extends Readable, D extends Done = Done>(
    other: SameOutputs<Q, X['outputs'], keyof Q['~outputs'], D>,
  ): Afterwards<Next<this, S, Combining<S, Row, X, Q>>, D> {
    return this._combine('UNION', other);
  }

  /** Combines the rows of both queries, and keeps duplicates. */
  unionAll<Q extends Readable, D extends Done = Done>(
    other: SameOutputs<Q, X['outputs'], keyof Q['~outputs'], D>,
  ): Afterwards<Next<this, S, Combining<S, Row, X, Q>>, D> {
    return this._combine('UNION ALL', other);
  }

  /** Keeps the rows that the other query also returns. */
  intersect<Q extends Readable, D extends Done = Done>(
    other: SameOutputs<Q, X['outputs'], keyof Q['~outputs'], D>,
  ): Afterwards<Next<this, S, Combining<S, Row, X, Q>>, D> {
    return this._combine('INTERSECT', other);
  }

  /** Keeps the rows that the other query does not return. */
  except<Q extends Readable, D extends Done = Done>(
    other: SameOutputs<Q, X['outputs'], keyof Q['~outputs'], D>,
  ): Afterwards<Next<this, S, Combining<S, Row, X, Q>>, D> {
    return this._combine('EXCEPT', other);
  }

  /** Returns the rows as plain objects instead of entities. */
  plain(): Next<this, S, SelectQuery<S, PlainRow<X>, X>> {
    this._beforeMap('plain()');
    return this._fetching({ into: 'plain' });
  }

  /**
   * Returns the rows as instances of a class, such as your subclass of the entity. The constructor is called without
   * arguments.
   * @example db.users.into(AppUser)
   */
  into<Made extends object, D extends Done = Done>(
    Class: new () => Made,
  ): Afterwards<Carrying<SelectQuery<S, Instance<S, X, Made>, X>, this>, D> {
    this._beforeMap('into()');
    return this._fetching({ into: checkClass(Class) });
  }

  /** Transforms each row with a function, after its relations are loaded. */
  map<Made, D extends Done = Done>(
    convert: (row: Row) => Made,
  ): Afterwards<Carrying<SelectQuery<S, Made, X>, this>, D> {
    return this._fetching({ maps: [...this._fetch.maps, checkCallback(convert, 'map()')] });
  }

  /** Sets the query's alias, for use as an output or a table. */
  as<const Name extends string>(name: Name): Named<Name, Scalar<X['outputs']>, X['outputs']> {
    return new Named(this, name);
  }
}

addTwins(SelectQuery);

/** The environment of a query that is only ever part of another, or that has not been linked to its engine. */
export function detached(typed: boolean): Environment {
  return {
    session: undefined,
    schema: undefined,
    params: NO_PARAMS,
    typed,
    engineFor() {
      throw new InvalidQueryError(
        'This query has no engine. Start it from db, or import it from the generated index.ts.',
      );
    },
  };
}

/** The scope, without tables, in which the queries of a schema start. The untyped layer has none. */
export function rootScope(tables: GeneratedTables | undefined): NameScope {
  const env = detached(tables !== undefined);
  return new NameScope({
    tables,
    subquery: (node, scope) => new SelectQuery(env, node, scope, DEFAULT_FETCH),
    factory: (scope) => new Expressions(scope),
  });
}
