import { InvalidQueryError } from '../../core/errors.js';
import { addTwins } from '../../core/twins.js';
import { isPlainObject, kindOf } from '../../core/values.js';
import { Carrier, nodeOf } from '../../tree/carrier.js';
import { ascending, call, conform, junction, predicate, raw } from '../../tree/expressions.js';
import type { AggregateNode, Node, OrderItem, WindowNode } from '../../tree/nodes.js';
import { commonType } from '../../tree/value-types.js';
import { filtering, type Resolver } from '../arguments/conditions.js';
import type { NameScope } from '../arguments/scope.js';
import type { Lookup, Ref } from '../types/columns.js';
import type { Condition, Match, OperandFor, Operator } from '../types/conditions.js';
import type { OrderArgument, WindowSpec } from '../types/expressions.js';
import type { Anything, Done } from '../types/inference.js';
import type { ColumnArgument, ConditionArgument } from '../types/problems/index.js';
import type { ScopeType } from '../types/scope.js';
import type { Comparison } from './comparison.js';
import { Expression, expression, Ordering } from './expression.js';
import type { Expressions } from './factory.js';

/** A column or an expression, where a plain value would mean nothing. */
export function termOf(given: unknown, names: Resolver): Node {
  const node = typeof given === 'string' ? names.expression(given) : nodeOf(given);
  if (!node) throw new InvalidQueryError(`A column or an expression is needed here, not ${kindOf(given)}.`);
  return node;
}

export function isDescending(direction: unknown): boolean {
  if (typeof direction === 'string' && /^(asc|desc)$/i.test(direction)) return direction.length === 4;
  throw new InvalidQueryError("The direction of an order must be 'asc' or 'desc'.");
}

function orderTermOf(given: unknown, names: Resolver): OrderItem {
  if (given instanceof Ordering) return given._term;
  const match =
    typeof given === 'string' && !names.sources[0]?.columns?.has(given) ? / (asc|desc)$/i.exec(given) : null;
  const node = termOf(match ? match.input.slice(0, match.index) : given, names);
  return { ...ascending(node), descending: match?.[1]?.toLowerCase() === 'desc' };
}

const bound = '(UNBOUNDED (PRECEDING|FOLLOWING)|CURRENT ROW|\\d{1,15} (PRECEDING|FOLLOWING))';
const framePattern = new RegExp(`^(ROWS|RANGE) (${bound}|BETWEEN ${bound} AND ${bound})$`);

export function windowOf(spec: unknown, names: Resolver): WindowNode {
  if (!isPlainObject(spec) || Object.keys(spec).some((key) => !/^(partitionBy|orderBy|frame)$/.test(key))) {
    throw new InvalidQueryError('A window must be an object with partitionBy, orderBy and frame.');
  }
  const { partitionBy = [], orderBy = [] } = spec;
  const frame = spec.frame === undefined ? undefined : String(spec.frame).toUpperCase();
  if (frame !== undefined && !framePattern.test(frame)) {
    throw new InvalidQueryError("A frame must be a string such as 'rows between 2 preceding and current row'.");
  }
  return {
    partitionBy: [partitionBy].flat().map((term) => termOf(term, names)),
    orderBy: [orderBy].flat().map((term) => orderTermOf(term, names)),
    frame,
  };
}

/** The expression that an aggregate stands for. The items of a list get their brackets once there are no more clauses. */
function finished(node: AggregateNode): Node {
  if (node.name !== 'arrayAgg') return node;
  return call('jsonList', [node], { type: 'json', members: { types: [node.args[0]?.args[0]?.type] } });
}

/** A window function. It needs `over`. */
export class WindowFunction<S extends ScopeType, T, K> extends Carrier {
  readonly #node: AggregateNode;
  readonly #scope: NameScope;
  readonly #fallback: Node | undefined;

  /** @internal */
  constructor(node: AggregateNode, scope: NameScope, fallback?: Node) {
    super();
    this.#node = node;
    this.#scope = scope;
    this.#fallback = fallback;
  }

  /** Sets the window: pass a definition or a name from `window()`, or nothing for all rows. */
  over(window: WindowSpec<S> | string = {}): Expression<T, K, never> {
    const node = { ...this.#node, over: typeof window === 'string' ? window : windowOf(window, this.#scope) };
    if (!this.#fallback) return expression(finished(node));
    // MariaDB's LAG and LEAD take no default, so a second one tells whether there is such a row.
    const beyond = predicate('isNull', [{ ...node, args: [raw(['1']), ...node.args.slice(1)] }]);
    const type = commonType([node, this.#fallback], `${node.name}()`);
    return expression(
      call('case', [beyond, conform(this.#fallback, type, 'loose'), conform(node, type, 'loose')], type),
    );
  }

  /** @internal */
  _toNode(): Node {
    throw new InvalidQueryError(`${this.#node.name}() needs over() after it.`);
  }
}

/**
 * An aggregate function over the rows of a group.
 * @twins
 */
export class Aggregate<S extends ScopeType, T, K> extends Expression<T, K, never> {
  readonly #node: AggregateNode;
  readonly #scope: NameScope;

  /** @internal */
  constructor(node: AggregateNode, scope: NameScope) {
    super(finished(node));
    this.#node = node;
    this.#scope = scope;
  }

  #with(change: Partial<AggregateNode>): Aggregate<S, T, K> {
    return new Aggregate({ ...this.#node, ...change }, this.#scope);
  }

  /** Aggregates each distinct value once. */
  distinct(): Aggregate<S, T, K> {
    if (this.#node.args.length === 0)
      throw new InvalidQueryError('distinct() needs a column: count(column).distinct().');
    return this.#with({ distinct: true });
  }

  /**
   * Aggregates only the rows that meet a condition: an object, an expression or a callback.
   * @example e.sum('total').filter({ status: 'paid' })
   */
  filter<Given extends Ref<S['columns']> | object, Raw extends Anything = Anything, D extends Done = Done>(
    condition: ConditionArgument<Extract<Given, string> | Condition<S>, Expressions<S>, S['columns'], Raw, D>,
  ): [Given] extends [string] ? Comparison<this, Lookup<S['columns'], Given>> : this;
  /** Aggregates only the rows where the column equals the value. */
  filter<R extends Ref<S['columns']>, Raw extends Anything = Anything, D extends Done = Done>(
    column: ColumnArgument<R, S['columns'], Raw, D>,
    value: Match<Lookup<S['columns'], R>>,
  ): this;
  /** Aggregates only the rows where the column matches the operator and value. */
  filter<R extends Ref<S['columns']>, Op extends Operator, Raw extends Anything = Anything, D extends Done = Done>(
    column: ColumnArgument<R, S['columns'], Raw, D>,
    operator: Op,
    value: OperandFor<Lookup<S['columns'], R>, Op>,
  ): this;
  filter(...args: unknown[]): unknown {
    return filtering(args, this.#scope, this.#scope, 'filter()', (condition) =>
      this.#with({ filter: junction('and', this.#node.filter, condition) }),
    );
  }

  /** Sorts the values in `stringAgg` or `arrayAgg`. */
  orderBy(term: OrderArgument<S>, direction?: 'asc' | 'desc'): Aggregate<S, T, K> {
    const parsed = orderTermOf(term, this.#scope);
    return this.#with({
      orderBy: [...this.#node.orderBy, direction ? { ...parsed, descending: isDescending(direction) } : parsed],
    });
  }

  /** Aggregates over a window instead of a group. */
  over(window?: WindowSpec<S> | string): Expression<T, K, never> {
    return new WindowFunction<S, T, K>(this.#node, this.#scope).over(window);
  }
}

addTwins(Aggregate);
