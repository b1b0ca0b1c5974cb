import { InvalidQueryError } from '../../core/errors.js';
import { addTwins } from '../../core/twins.js';
import { kindOf } from '../../core/values.js';
import { nodeOf } from '../../tree/carrier.js';
import { aggregate, call, loose, NONE, not, predicate, raw, scalar, subquery, TRUE } from '../../tree/expressions.js';
import type { Node } from '../../tree/nodes.js';
import { bareRows, selectFrom } from '../../tree/statements.js';
import { FLOAT, INT, TEXT } from '../../tree/value-types.js';
import { logic, predicateOf } from '../arguments/conditions.js';
import { compare } from '../arguments/operands.js';
import { selectOf } from '../arguments/outputs.js';
import { failing, hasRelated, relatedCount } from '../arguments/relations.js';
import type { NameScope } from '../arguments/scope.js';
import type { Column, Kind, KindOfValue, Lookup, NumericKind, Ref, Typed } from '../types/columns.js';
import type { Predicate } from '../types/conditions.js';
import type {
  Argument,
  ArgumentOf,
  CastTypes,
  ColumnOfArgument,
  Common,
  Derived,
  ExpressionOf,
  FirstOf,
  OneOf,
} from '../types/expressions.js';
import type { Afterwards, Anything, Done } from '../types/inference.js';
import type { Carrying, Takes } from '../types/params.js';
import type { ColumnArgument, ConditionArgument, ConditionArguments } from '../types/problems/index.js';
import type { Selecting } from '../types/queries.js';
import type { CorrelatedQuery, Readable, RelationIn, RelationName } from '../types/relations.js';
import type { Known, ScopeType, SourceIn } from '../types/scope.js';
import { Aggregate, WindowFunction } from './aggregate.js';
import { alternatives, argumentOf, asNumber, cast, checkDigits, oneOf, sumType, tryCast } from './calculations.js';
import { Expression, expression } from './expression.js';
import { SearchFunctions } from './factory-search.js';

type Of<S extends ScopeType, A> = ColumnOfArgument<S, A>;
type Term<S extends ScopeType> = Ref<S['columns']> | Typed;
type Truth<P> = P extends { readonly '~column': { value: boolean } } ? boolean : boolean | null;
type AllTaken<P> = (P extends Takes<infer Params> ? (params: Params) => void : never) extends (
  params: infer All,
) => void
  ? All
  : never;

/** A condition made of the conditions `P`. */
export type Logic<P> = Carrying<
  Expression<Truth<P>, 'boolean', never>,
  [Extract<P, Takes<unknown>>] extends [never] ? unknown : Takes<AllTaken<P>>
>;

function caseOf(branches: readonly (readonly [Node, Node])[], otherwise?: Node): Node {
  const [results, type] = alternatives(
    [...branches.map(([, result]) => result), ...(otherwise ? [otherwise] : [])],
    'case()',
  );
  if (branches.length === 0) return results[0] ?? loose(null);
  return call(
    'case',
    results.flatMap((result, at) => (branches[at] ? [branches[at][0], result] : [result])),
    type,
  );
}

/** A CASE expression: the result of the first true condition. Without `else`, it is null if no condition is true. */
export class Case<S extends ScopeType, C extends Column> extends Expression<
  Common<C>['value'] | null,
  Common<C>['kind'],
  C['ref']
> {
  readonly #scope: NameScope;
  readonly #branches: readonly (readonly [Node, Node])[];

  /** @internal */
  constructor(scope: NameScope, branches: readonly (readonly [Node, Node])[]) {
    super(caseOf(branches));
    this.#scope = scope;
    this.#branches = branches;
  }

  /** Adds a condition and its result. */
  when<A extends Argument<S>, Raw extends Anything = Anything, D extends Done = Done>(
    condition: ConditionArgument<Predicate<S['columns']>, never, S['columns'], Raw, D>,
    result: A,
  ): Case<S, C | Of<S, A>> {
    const branch = [predicateOf(condition, this.#scope) ?? TRUE, argumentOf(result, this.#scope)] as const;
    return new Case(this.#scope, [...this.#branches, branch]);
  }

  /** Sets the result for when no condition is true. */
  else<A extends Argument<S>>(result: A): OneOf<C | Of<S, A>> {
    return expression(caseOf(this.#branches, argumentOf(result, this.#scope)));
  }
}

/**
 * The expression factory `e` that callbacks receive. A string names a column. For a string value, use `e.val`.
 * @twins
 */
export class Expressions<in out S extends ScopeType> extends SearchFunctions<S> {
  /** Refers to a column, in a place where a string would be a value. */
  col<R extends Ref<S['columns']>, Raw extends Anything = Anything, D extends Done = Done>(
    reference: ColumnArgument<R, S['columns'], Raw, D>,
  ): Afterwards<ExpressionOf<Lookup<S['columns'], R>>, D>;
  col(reference: string): unknown {
    return expression(this._scope.column(reference));
  }

  /** Passes a value, in a place where a string would name a column. */
  val<T extends NonNullable<unknown> | null>(
    value: T,
  ): Expression<T extends number ? number : T, KindOfValue<T>, never> {
    if (value === undefined) throw new InvalidQueryError('val() takes a value or null, not undefined.');
    return expression(nodeOf(value) ?? loose(value));
  }

  /** True if all conditions are true, or if there are no conditions. */
  and<P extends readonly Predicate<S['columns']>[], Raw extends readonly unknown[] = [], D extends Done = Done>(
    ...conditions: ConditionArguments<P, S['columns'], Raw, D>
  ): Afterwards<Logic<P[number]>, D>;
  and(...conditions: unknown[]): unknown {
    return expression(logic('and', conditions.flat(), this._scope));
  }

  /** True if any condition is true. False if there are no conditions. */
  or<P extends readonly Predicate<S['columns']>[], Raw extends readonly unknown[] = [], D extends Done = Done>(
    ...conditions: ConditionArguments<P, S['columns'], Raw, D>
  ): Afterwards<Logic<P[number]>, D>;
  or(...conditions: unknown[]): unknown {
    return expression(logic('or', conditions.flat(), this._scope));
  }

  /** Negates a condition. */
  not<P extends Predicate<S['columns']>, Raw extends Anything = Anything, D extends Done = Done>(
    condition: ConditionArgument<P, never, S['columns'], Raw, D>,
  ): Afterwards<Logic<P>, D> {
    return expression(logic('not', [condition], this._scope));
  }

  /** True if the query returns any row. */
  exists(query: Readable): Expression<boolean, 'boolean', never> {
    return expression(predicate('exists', [subquery(bareRows(selectOf(query, 'exists()')))]));
  }

  /**
   * True if the row of the first table has a related row. The callback can add conditions that the related row must
   * meet.
   * @example e.or(e.has('orders'), e.has('posts', (posts) => posts.where({ published: true })))
   */
  has<Name extends RelationName<S>>(
    relation: Name,
    build?: (query: CorrelatedQuery<S, RelationIn<S['table'], Name>>) => Readable,
  ): Expression<boolean, 'boolean', never> {
    return expression(hasRelated(this._scope, relation, build, 'has()'));
  }

  /** True if the row has no related row. With a callback, only related rows that meet its conditions count. */
  hasNo<Name extends RelationName<S>>(
    relation: Name,
    build?: (query: CorrelatedQuery<S, RelationIn<S['table'], Name>>) => Readable,
  ): Expression<boolean, 'boolean', never> {
    return expression(not(hasRelated(this._scope, relation, build, 'hasNo()')));
  }

  /**
   * True if all related rows meet a condition, or if there are no related rows. A condition that is NULL counts as not
   * met.
   * @example e.every('orders', (orders) => orders.where({ status: 'paid' }))
   */
  every<Name extends RelationName<S>>(
    relation: Name,
    build: (query: CorrelatedQuery<S, RelationIn<S['table'], Name>>) => Readable,
  ): Expression<boolean, 'boolean', never> {
    return expression(not(hasRelated(this._scope, relation, build ?? null, 'every()', failing)));
  }

  /**
   * The number of related rows. The callback can filter the rows to count.
   * @example db.users.orderBy((e) => e.countOf('posts').desc())
   */
  countOf<Name extends RelationName<S>>(
    relation: Name,
    build?: (query: CorrelatedQuery<S, RelationIn<S['table'], Name>>) => Readable,
  ): Expression<number, 'int', never> {
    return expression(relatedCount(this._scope, relation, build, 'countOf()'));
  }

  /**
   * Starts a subquery that can also use the tables of the outer query.
   * @example e.exists(e.from('posts', 'p').where('p.user_id').equals(e.col('users.id')))
   */
  from<const T extends SourceIn, const Alias extends string = never, D extends Done = Done>(
    table: Known<S, T>,
    alias?: Alias,
  ): Afterwards<Selecting<S, T, NoInfer<Alias>>, D>;
  from(table: unknown, alias?: string): object {
    const inner = this._scope.inner();
    const source = inner.source(table, alias);
    return inner.root.subquery(selectFrom(source), inner.adding(source));
  }

  /**
   * Starts a CASE expression.
   * @example e.case().when({ 'age >=': 18 }, e.val('adult')).else(e.val('minor'))
   */
  case(): Case<S, never> {
    return new Case(this._scope, NONE);
  }

  /** Converts to another type, by the engine's rules. For a decimal, you can pass `precision` and `scale`. */
  cast<A extends Argument<S>, To extends keyof CastTypes>(
    x: A,
    type: To,
    digits: { readonly precision?: number | undefined; readonly scale?: number | undefined } = {},
  ): Derived<CastTypes[To]['value'], CastTypes[To]['kind'], Of<S, A>> {
    return expression(cast(this._node(x), type, digits));
  }

  /**
   * Converts to another type, and returns null if the value cannot be converted, on every engine.
   * @example e.tryCast('zip', 'integer')
   */
  tryCast<A extends Argument<S>, To extends keyof CastTypes>(
    x: A,
    type: To,
    digits: { readonly precision?: number | undefined; readonly scale?: number | undefined } = {},
  ): Expression<CastTypes[To]['value'] | null, CastTypes[To]['kind'], Of<S, A>['ref']> {
    return expression(tryCast(this._node(x), type, digits));
  }

  /** The first operand that is not null. */
  coalesce<A extends readonly Argument<S>[]>(...operands: A): FirstOf<Of<S, A[number]>> {
    return expression(oneOf('coalesce', this._nodes(operands)));
  }

  /** `a`, or null if it equals `b`. */
  nullIf<A extends Argument<S>>(
    a: A,
    b: Argument<S>,
  ): Expression<Of<S, A>['value'] | null, Of<S, A>['kind'], Of<S, A>['ref']> {
    const node = this._node(a);
    return expression(call('case', [compare('=', node, expression(this._node(b))), raw(['NULL']), node], node.type));
  }

  /**
   * Calls a database function. `T` is the result type, and is not checked.
   * @example e.fn<string>('md5', 'email')
   */
  fn<T = unknown>(name: string, ...operands: readonly Argument<S>[]): Expression<T, Kind, never> {
    if (typeof name !== 'string' || !/^[A-Za-z_]\w*(\.[A-Za-z_]\w*){0,2}$/.test(name)) {
      throw new InvalidQueryError("fn() takes the plain name of a function, such as 'md5'. Otherwise use sql.");
    }
    return expression(call('fn', this._nodes(operands), undefined, name));
  }

  /** The number of rows, or of values that are not null. */
  count(x: Term<S> | '*' = '*'): Aggregate<S, number, 'int'> {
    return new Aggregate(aggregate('count', x === '*' ? NONE : [this._node(x)], INT), this._scope);
  }

  /** The sum, with the column's type. Null if there are no values. */
  sum<A extends ArgumentOf<S, NumericKind>>(x: A): Aggregate<S, Common<Of<S, A>>['value'] | null, Of<S, A>['kind']> {
    const node = asNumber(this._node(x), 'sum()');
    return new Aggregate(aggregate('sum', [node], sumType(node.type)), this._scope);
  }

  /** The average, with its fraction. Null if there are no values. */
  avg(x: ArgumentOf<S, NumericKind>): Aggregate<S, number | null, 'float'> {
    return new Aggregate(aggregate('avg', [asNumber(this._node(x), 'avg()')], FLOAT), this._scope);
  }

  /** The least value; null if there are none. */
  min<A extends Term<S>>(x: A): Aggregate<S, Of<S, A>['value'] | null, Of<S, A>['kind']> {
    const node = this._node(x);
    return new Aggregate(aggregate('min', [node], node.type), this._scope);
  }

  /** The greatest value; null if there are none. */
  max<A extends Term<S>>(x: A): Aggregate<S, Of<S, A>['value'] | null, Of<S, A>['kind']> {
    const node = this._node(x);
    return new Aggregate(aggregate('max', [node], node.type), this._scope);
  }

  /**
   * Joins the values into one string with a separator. Null if there are no values.
   * @example e.stringAgg('name', ', ').orderBy('name')
   */
  stringAgg(x: Term<S>, separator = ','): Aggregate<S, string | null, 'text'> {
    if (typeof separator !== 'string')
      throw new InvalidQueryError(`The separator of stringAgg() must be a string, not ${kindOf(separator)}.`);
    return new Aggregate(aggregate('stringAgg', [scalar(this._node(x), TEXT), loose(separator)], TEXT), this._scope);
  }

  /** The row's position in its window, starting at 1. */
  rowNumber(): WindowFunction<S, number, 'int'> {
    return new WindowFunction(aggregate('rowNumber', NONE, INT), this._scope);
  }

  /** The row's rank in its window, with gaps after ties. */
  rank(): WindowFunction<S, number, 'int'> {
    return new WindowFunction(aggregate('rank', NONE, INT), this._scope);
  }

  /** The row's rank in its window, without gaps. */
  denseRank(): WindowFunction<S, number, 'int'> {
    return new WindowFunction(aggregate('denseRank', NONE, INT), this._scope);
  }

  /** Divides the window into this number of equal groups, and returns the row's group, starting at 1. */
  ntile(parts: number): WindowFunction<S, number, 'int'> {
    return new WindowFunction(
      aggregate('ntile', [raw([String(checkDigits(parts, 'The parts of ntile()', 1))])], INT),
      this._scope,
    );
  }

  /** The value from a number of rows earlier. If that row does not exist, returns `fallback` or null. */
  lag<A extends Term<S>, B extends Argument<S> = null>(x: A, rows = 1, fallback?: B): Shifted<S, Of<S, A | B>> {
    return this.#shifted('lag', x, rows, fallback);
  }

  /** The value from a number of rows later. If that row does not exist, returns `fallback` or null. */
  lead<A extends Term<S>, B extends Argument<S> = null>(x: A, rows = 1, fallback?: B): Shifted<S, Of<S, A | B>> {
    return this.#shifted('lead', x, rows, fallback);
  }

  /** The value in the first row of the frame. */
  firstValue<A extends Term<S>>(x: A): WindowFunction<S, Of<S, A>['value'] | null, Of<S, A>['kind']> {
    const node = this._node(x);
    return new WindowFunction(aggregate('firstValue', [node], node.type), this._scope);
  }

  /** The value in the last row of the frame. By default, the frame ends at the current row. */
  lastValue<A extends Term<S>>(x: A): WindowFunction<S, Of<S, A>['value'] | null, Of<S, A>['kind']> {
    const node = this._node(x);
    return new WindowFunction(aggregate('lastValue', [node], node.type), this._scope);
  }

  #shifted<T, K>(name: string, x: unknown, rows: unknown, fallback: unknown): WindowFunction<S, T, K> {
    const node = this._node(x);
    const distance = raw([String(checkDigits(rows, `The rows of ${name}()`))]);
    const otherwise = fallback === undefined || fallback === null ? undefined : this._node(fallback);
    return new WindowFunction(aggregate(name, [node, distance], node.type), this._scope, otherwise);
  }
}

export type Shifted<S extends ScopeType, C extends Column> = WindowFunction<
  S,
  Common<C>['value'] | (null extends C['value'] ? null : never),
  Common<C>['kind']
>;

/** The `e` that `doUpdateSet` passes. It can also read the row that could not be inserted. */
export class UpsertExpressions<in out S extends ScopeType> extends Expressions<S> {
  /** The value that the insert tried to write to a column. */
  excluded<R extends Ref<S['own']>>(
    column: R,
  ): Expression<Lookup<S['own'], R>['value'], Lookup<S['own'], R>['kind'], never> {
    const { type, name } = this._scope.column(column);
    return expression(call('excluded', NONE, type, name));
  }
}

addTwins(Expressions);
