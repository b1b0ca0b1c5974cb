import { checkCallback, checkName, shown } from '../../core/arguments.js';
import { InvalidQueryError } from '../../core/errors.js';
import { addTwins } from '../../core/twins.js';
import { nodeOf } from '../../tree/carrier.js';
import { joinAll, junction, predicate } from '../../tree/expressions.js';
import type { Join, JoinKind, Node } from '../../tree/nodes.js';
import { emptyColumn, hinted, tableOf } from '../../tree/sources.js';
import { join } from '../../tree/statements.js';
import { evaluated, filtering, returned } from '../arguments/conditions.js';
import { defined } from '../arguments/ctes.js';
import { openPath } from '../arguments/open-names.js';
import { compare, matchKey } from '../arguments/operands.js';
import { relationJoins } from '../arguments/relations.js';
import { expression } from '../expressions/expression.js';
import type { Expressions } from '../expressions/factory.js';
import type { Family, Lookup, RefOfKind, Typed } from '../types/columns.js';
import type { Filtered, Later, Operator, Subject, SubjectIn } from '../types/conditions.js';
import type { Afterwards, Anything, Done } from '../types/inference.js';
import type { Narrowed, Next, Seen } from '../types/params.js';
import type { ConditionArgument } from '../types/problems/index.js';
import type { Builders, Conditionally, IndexName } from '../types/queries.js';
import type { JoinableRelation, RelationAt, Target } from '../types/relations.js';
import type { Needs } from '../types/schema.js';
import type {
  AliasOf,
  IsTable,
  Joined,
  JoinTable,
  Known,
  NameOf,
  Reference,
  ReferenceOr,
  ScopeType,
  SourceFields,
  SourceIn,
  SourceTable,
  Tabular,
  WithCte,
} from '../types/scope.js';
import type { Plucked, ShapeType } from '../types/selection.js';
import { Filterable } from './filterable.js';

export type StatementKind = keyof Builders<ScopeType, unknown, ShapeType>;

/** The scope with the table `T` joined. */
export type Adding<S extends ScopeType, T, Alias, Null> =
  IsTable<S, T> extends true
    ? JoinTable<S, NameOf<S, T>, AliasOf<S, T, Alias>, Null>
    : Joined<S, SourceTable<S, T>, SourceFields<S, T>, AliasOf<S, T, Alias>, Null>;

/** The scope with the target of a relation joined. */
export type Following<S extends ScopeType, Path, Alias, Null> = [S] extends [unknown]
  ? JoinTable<
      S,
      Target<RelationAt<S, Path>[0]>,
      ([Alias] extends [never] ? RelationAt<S, Path>[1] : Alias) & string,
      Null
    >
  : never;

type Other<S extends ScopeType, R> =
  RefOfKind<S['columns'], Family<Lookup<S['columns'], R>['kind']>> | Typed<Family<Lookup<S['columns'], R>['kind']>>;

/**
 * The joins of a SELECT, UPDATE or DELETE.
 * @twins
 */
export abstract class Joinable<
  in out Of extends StatementKind,
  in out S extends ScopeType,
  in out Row,
  in out X extends ShapeType,
  in out V extends Plucked,
> extends Filterable<S, Row, V> {
  /** @internal */
  _join<Result>(kind: JoinKind, table: unknown, alias: string | undefined, lateral = false): Result {
    const source = this._scope.source(
      lateral ? evaluated(table, this._scope, 'a lateral join') : table,
      alias,
      lateral,
    );
    return this._joined([join(kind, source)]);
  }

  /** @internal */
  _joined<Result>(joins: readonly Join[]): Result {
    const node = this._node;
    return this._copy({ ...node, joins: [...node.joins, ...joins] }, this._scope.adding((joins.at(-1) as Join).source));
  }

  /** @internal */
  _lastJoin(what: string): Join {
    const last = this._node.joins.at(-1);
    if (last && last.kind !== 'cross' && last.kind !== 'natural' && last.kind !== 'comma') return last;
    throw new InvalidQueryError(`${what} must come after an inner, left, right or full join.`);
  }

  /** @internal */
  _on(kind: 'and' | 'or', what: string, condition: Node | undefined, using?: readonly string[]): this {
    const last = this._lastJoin(what);
    if (last.using || (using && last.on)) throw new InvalidQueryError('A join takes either on() or one using().');
    const joins = this._node.joins.with(-1, {
      kind: last.kind,
      source: last.source,
      on: junction(kind, last.on, condition),
      using,
    });
    return this._copy({ ...this._node, joins });
  }

  /**
   * Joins a table, a subquery, `values()` or `sql`. Chain `on` or `using`.
   * @example db.from('posts', 'p').innerJoin('users', 'u').on('u.id', 'p.user_id')
   */
  innerJoin<const T extends SourceIn, const Alias extends string = never>(
    table: Known<S, T>,
    alias?: Alias,
  ): Narrowed<Next<this, S, Builders<Adding<S, T, NoInfer<Alias>, never>, Row, X>[Of]>, S> {
    return this._join('inner', table, alias);
  }

  /** Adds a LEFT JOIN. The table's columns are null where it has no matching row. */
  leftJoin<const T extends SourceIn, const Alias extends string = never>(
    table: Known<S, T>,
    alias?: Alias,
  ): Next<this, S, Builders<Adding<S, T, NoInfer<Alias>, null>, Row, X>[Of]> {
    return this._join('left', table, alias);
  }

  /** Pairs each row with every row of a table. */
  crossJoin<const T extends SourceIn, const Alias extends string = never, D extends Done = Done>(
    table: Known<S, T>,
    alias?: Alias,
  ): Afterwards<Narrowed<Next<this, S, Builders<Adding<S, T, NoInfer<Alias>, never>, Row, X>[Of]>, S>, D> {
    return this._join('cross', table, alias);
  }

  /**
   * Joins a subquery that runs for each row, and can use that row's columns. It needs no `on`.
   * @example q.innerJoinLateral((e) => e.from('posts').where('user_id').equals(e.col('users.id')).limit(1), 'p')
   */
  innerJoinLateral<T extends Tabular, const Alias extends string, D extends Done = Done>(
    this: Needs<S['db'], 'lateral joins'>,
    query: (e: Expressions<S>) => T,
    alias: Alias,
  ): Afterwards<Narrowed<Next<this, S, Builders<Adding<S, T, Alias, never>, Row, X>[Of]>, S>, D>;
  innerJoinLateral(query: unknown, alias: string): unknown {
    return this._join('inner', query, alias, true);
  }

  /** Like `innerJoinLateral`, but returns nulls where the subquery has no row. */
  leftJoinLateral<T extends Tabular, const Alias extends string, D extends Done = Done>(
    this: Needs<S['db'], 'lateral joins'>,
    query: (e: Expressions<S>) => T,
    alias: Alias,
  ): Afterwards<Next<this, S, Builders<Adding<S, T, Alias, null>, Row, X>[Of]>, D>;
  leftJoinLateral(query: unknown, alias: string): unknown {
    return this._join('left', query, alias, true);
  }

  /**
   * Joins the table of a relation on the relation's key. The alias defaults to the relation's name.
   * @example db.from('posts', 'p').joinRelated('p.editor', 'ed')
   */
  joinRelated<Path extends JoinableRelation<S>, const Alias extends string = never, D extends Done = Done>(
    relation: Path,
    alias?: Alias,
  ): Afterwards<Narrowed<Next<this, S, Builders<Following<S, Path, NoInfer<Alias>, never>, Row, X>[Of]>, S>, D> {
    return this._joined(relationJoins(this._scope, 'inner', relation, alias));
  }

  /** Like `joinRelated`, but returns nulls where there is no related row. */
  leftJoinRelated<Path extends JoinableRelation<S>, const Alias extends string = never, D extends Done = Done>(
    relation: Path,
    alias?: Alias,
  ): Afterwards<Next<this, S, Builders<Following<S, Path, NoInfer<Alias>, null>, Row, X>[Of]>, D> {
    return this._joined(relationJoins(this._scope, 'left', relation, alias));
  }

  /** Adds a condition to the last join: an object, an expression or a callback. */
  on<Given extends SubjectIn<S['columns']>, Raw extends Anything = Anything, D extends Done = Done>(
    condition: ConditionArgument<Subject<Expressions<S>, S['columns'], Given>, Expressions<S>, S['columns'], Raw, D>,
  ): Afterwards<Filtered<this, S, S['columns'], Given>, D>;
  /** Adds a condition to the last join: the two columns are equal. */
  on<R extends Reference<S>>(column: R, other: ReferenceOr<S, Family<Lookup<S['columns'], R>['kind']>>): this;
  /** Adds a condition to the last join that compares two columns with the operator. */
  on<R extends Reference<S>>(column: R, operator: Operator, other: Later<Other<S, R>>): this;
  on(...args: unknown[]): unknown {
    return this._condition('and', 'on()', args);
  }

  /**
   * Adds a condition to the last join with OR: `(all earlier conditions) OR condition`. Takes the same arguments as
   * `on`.
   */
  orOn<Given extends SubjectIn<S['columns']>, Raw extends Anything = Anything, D extends Done = Done>(
    condition: ConditionArgument<Subject<Expressions<S>, S['columns'], Given>, Expressions<S>, S['columns'], Raw, D>,
  ): Afterwards<Filtered<this, S, S['columns'], Given>, D>;
  /** Adds a condition to the last join with OR: the two columns are equal. */
  orOn<R extends Reference<S>>(column: R, other: ReferenceOr<S, Family<Lookup<S['columns'], R>['kind']>>): this;
  /** Adds a condition to the last join with OR that compares two columns with the operator. */
  orOn<R extends Reference<S>>(column: R, operator: Operator, other: Later<Other<S, R>>): this;
  orOn(...args: unknown[]): unknown {
    return this._condition('or', 'orOn()', args);
  }

  /** @internal */
  _condition(kind: 'and' | 'or', what: string, args: readonly unknown[]): unknown {
    const scope = this._scope;
    if (args.length < 2) return filtering(args, scope, scope, what, (condition) => this._on(kind, what, condition));
    const side = (given: unknown): Node => nodeOf(given) ?? scope.column(checkName(given, `Each side of ${what}`));
    const left = side(args[0]);
    const right = expression(side(args.at(-1)));
    return this._on(kind, what, args.length > 2 ? matchKey(left, args[1], right) : compare('=', left, right));
  }

  /** Joins on the columns that have these names on both sides. */
  using(first: Bare<S> | readonly Bare<S>[], ...rest: readonly Bare<S>[]): this {
    const names = [first, ...rest].flat().map((name) => checkName(name, 'A column of using()'));
    const { source } = this._lastJoin('using()');
    if (names.length === 0) throw new InvalidQueryError('using() needs at least one column.');
    if (!this._scope.root.tables)
      return this._on(
        'and',
        'using()',
        undefined,
        names.map((name) => openPath(name).join('.')),
      );
    const pairs = names.map((name) => {
      const left = this._scope.sources
        .find((earlier) => earlier.alias !== source.alias && earlier.columns?.has(name))
        ?.columns?.get(name);
      const right = source.columns?.get(name) ?? emptyColumn(source, name);
      if (!left || !right)
        throw new InvalidQueryError(`using() needs a column ${shown(name)} on both sides of the join.`);
      return predicate('=', [left, right]);
    });
    return this._on('and', 'using()', joinAll('and', pairs));
  }

  /**
   * Tells the engine to use this index for the most recently added table.
   * @example db.posts.useIndex('posts_created_at').where('created_at').greaterThan(since)
   */
  useIndex(this: Needs<S['db'], 'index hints'>, name: IndexName<S>): this;
  useIndex(name: string): this {
    const { from, joins } = this._node;
    // The junction of a relation is joined without having been named.
    const last = this._scope.sources.length > 1 ? joins.at(-1) : undefined;
    const source = last?.source ?? from;
    if (source?.origin.kind !== 'table' || (source.columns && !tableOf(source)))
      throw new InvalidQueryError('useIndex() must come after the table that has the index.');
    const table = hinted(source, checkName(name, 'An index'));
    return this._copy(
      last ? { ...this._node, joins: joins.with(-1, { ...last, source: table }) } : { ...this._node, from: table },
    );
  }

  /**
   * Applies a callback, unless the value is `undefined`, `null` or `false`. Properties that the callback adds to the
   * row are optional.
   * @example db.users.when(search, (q, text) => q.where('name').contains(text))
   */
  when<const Value, Made = unknown, D extends Done = Done>(
    value: Value,
    build: (query: this, value: Exclude<Value, undefined | null | false>) => NoInfer<this> | Seen<Made>,
  ): Afterwards<Narrowed<Conditionally<this, Of, S, Row, X, Made, D>, S>, D>;
  when(value: unknown, build: (query: this, value: unknown) => this): unknown {
    checkCallback(build, 'After its value, when()');
    return value === undefined || value === null || value === false ? this : returned(build(this, value), 'when()');
  }

  /** Adds a named query (a CTE), which joins and subqueries can use as a table. */
  with<const Name extends string, T extends Tabular, D extends Done = Done>(
    name: Name,
    query: T,
  ): Afterwards<Next<this, S, Builders<WithCte<S, Name, T['~outputs']>, Row, X>[Of]>, D> {
    const [cte, scope] = defined(this._scope, name, query);
    return this._copy({ ...this._node, ctes: [...this._node.ctes, cte] }, scope);
  }
}

/** The names of the columns in scope, without their tables. */
type Bare<S extends ScopeType> = string extends keyof S['columns']
  ? string
  : Lookup<S['qualified'], keyof S['qualified']>['name'] & string;

addTwins(Joinable);
