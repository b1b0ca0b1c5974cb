import { checkName } from '../../core/arguments.js';
import { addTwins } from '../../core/twins.js';
import { junction } from '../../tree/expressions.js';
import type { Node } from '../../tree/nodes.js';
import { evaluated, filtering, type Resolver } from '../arguments/conditions.js';
import { termOf, windowOf } from '../expressions/aggregate.js';
import type { Expressions } from '../expressions/factory.js';
import type { WindowSpec } from '../types/expressions.js';
import type { Afterwards, Anything, Done } from '../types/inference.js';
import type { Next } from '../types/params.js';
import type { OutputArgument, OutputArguments } from '../types/problems/index.js';
import type { ScopeType } from '../types/scope.js';
import type { Determined, GroupedBy, GroupTerm, Shape, ShapeType, Visible } from '../types/selection.js';
import type { ConditionForms } from './filterable.js';
import { Lockable } from './lockable.js';
import type { SelectQuery } from './select.js';

export type OneOrMore<S extends ScopeType, T> = T | readonly T[] | ((e: Expressions<S>) => T | readonly T[]);

/**
 * The GROUP BY, HAVING, DISTINCT and WINDOW clauses of a SELECT.
 * @twins
 */
export abstract class Groupable<in out S extends ScopeType, in out Row, in out X extends ShapeType> extends Lockable<
  S,
  Row,
  X
> {
  /**
   * Adds a HAVING condition, in any form that `where` takes. The condition can use the name of a selected output.
   * @example db.orders.groupBy('user_id').having((e) => e.count().greaterThan(1))
   */
  declare having: ConditionForms<this, S, Visible<S, X>>['add'];

  /**
   * Adds a HAVING condition with OR: `(all earlier conditions) OR condition`.
   * @twins
   */
  declare orHaving: ConditionForms<this, S, Visible<S, X>>['add'];

  /** @internal Finds outputs by name, and then columns. */
  _names(): Resolver {
    const scope = this._scope;
    const outputs = this._node.projection?.outputs;
    if (!outputs) return scope;
    return {
      sources: scope.sources,
      expression: (name) =>
        outputs.find((output) => output.name === name && output.node.kind !== 'star')?.node ?? scope.expression(name),
    };
  }

  /** @internal */
  _terms(args: readonly unknown[], what: string): Node[] {
    const names = this._names();
    return args.flatMap((arg) => evaluated(arg, this._scope, what)).map((term) => termOf(term, names));
  }

  /** Groups the rows. After this call, you can select only grouped columns and aggregates. */
  groupBy<
    const First extends OneOrMore<S, GroupTerm<S, X>>,
    const Rest extends readonly GroupTerm<S, X>[],
    Raw extends Anything = Anything,
    RawRest extends readonly Anything[] = [],
    D extends Done = Done,
  >(
    first: OutputArgument<First, S, Visible<S, X>, string, Raw, D>,
    ...rest: OutputArguments<Rest, Visible<S, X>, string, RawRest, D>
  ): Afterwards<
    Next<
      this,
      S,
      SelectQuery<
        S,
        Row,
        Shape<
          X['outputs'],
          X['nested'],
          Determined<
            S['tables'],
            GroupedBy<Visible<S, X>, First | Rest> | (string extends X['grouped'] ? never : X['grouped'])
          >,
          X['whole']
        >
      >
    >,
    D
  >;
  groupBy(...args: unknown[]): unknown {
    return this._copy({ ...this._node, groupBy: [...this._node.groupBy, ...this._terms(args, 'groupBy()')] });
  }

  /** Removes duplicate rows. */
  distinct(): this {
    return this._copy({ ...this._node, distinct: true });
  }

  /**
   * Keeps one row for each combination of these values: the first row in the query's order.
   * @example db.posts.distinctOn('user_id').orderBy('created_at').desc()
   */
  distinctOn(first: OneOrMore<S, GroupTerm<S, X>>, ...rest: readonly GroupTerm<S, X>[]): this {
    return this._copy({
      ...this._node,
      distinctOn: [...this._node.distinctOn, ...this._terms([first, ...rest], 'distinctOn()')],
    });
  }

  /** Names a window, for `over(name)`. */
  window(name: string, spec: WindowSpec<S> | ((e: Expressions<S>) => WindowSpec<S>)): this {
    const window = windowOf(evaluated(spec, this._scope, 'window()'), this._scope);
    const others = this._node.windows.filter(([known]) => known !== name);
    return this._copy({ ...this._node, windows: [...others, [checkName(name, 'A window'), window]] });
  }
}

for (const [name, kind] of [
  ['having', 'and'],
  ['orHaving', 'or'],
] as const) {
  Object.defineProperty(Groupable.prototype, name, {
    configurable: true,
    writable: true,
    value(this: Groupable<ScopeType, unknown, ShapeType>, ...args: unknown[]): unknown {
      const node = this._node;
      return filtering(args, this._scope, this._names(), `${name}()`, (condition) =>
        this._copy({ ...node, having: junction(kind, node.having, condition) }),
      );
    },
  });
}
addTwins(Groupable);
