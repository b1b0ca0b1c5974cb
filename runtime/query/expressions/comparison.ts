import { InvalidQueryError } from '../../core/errors.js';
import { addTwins } from '../../core/twins.js';
import { Carrier } from '../../tree/carrier.js';
import { predicate } from '../../tree/expressions.js';
import type { Node } from '../../tree/nodes.js';
import { among, between, compare, distinctFrom, equals, holds, matches, truth } from '../arguments/operands.js';
import type { Column, Family, Input, NullIn, TextKind, Typed } from '../types/columns.js';
import type { OperandOf, Pattern } from '../types/conditions.js';
import type { ColumnOfValue } from '../types/expressions.js';
import type { Afterwards, Anything, Done } from '../types/inference.js';
import type { Param, Taking } from '../types/params.js';
import type { OperandArgument } from '../types/problems/index.js';
import type { Expression } from './expression.js';

/** Marks the comparisons of an expression, which give an expression rather than a query. */
export interface Standalone {
  readonly '~standalone': true;
}

/** What a comparison with `Operand` gives. */
export type Compared<Q, C extends Column, Alone, Operand, Value = Input<C>> = Taking<
  Alone extends Standalone
    ? Expression<
        boolean | NullIn<C['value'] | ColumnOfValue<Operand>['value']>,
        'boolean',
        C['ref'] | ColumnOfValue<Operand>['ref']
      >
    : Q,
  Operand,
  Value
>;

/** What a test that is never null gives. */
export type Tested<Q, C extends Column, Alone> = Alone extends Standalone
  ? Expression<boolean, 'boolean', C['ref']>
  : Q;

/** How text is compared. `K` is the kind of the column. */
export interface TextOptions<K = 'text'> {
  /** Ignores case, whatever the column's collation is. */
  readonly ignoreCase?: ([K & TextKind] extends [never] ? false : boolean) | undefined;
}

type List<C extends Column> =
  readonly (OperandOf<C> | null)[] | ReadonlySet<Input<C>> | Typed<Family<C['kind']>> | Param;

/**
 * The comparison that completes a condition, after `where('age')` or on an expression.
 * @twins
 */
export class Comparison<Q, C extends Column, Alone = unknown> extends Carrier {
  /** @internal */
  readonly _subject: Node;
  /** @internal Makes the result from the finished condition. */
  readonly _finish: (condition: Node) => unknown;

  /** @internal */
  constructor(subject: Node, finish: (condition: Node) => unknown) {
    super();
    this._subject = subject;
    this._finish = finish;
  }

  /** @internal */
  _toNode(): Node {
    throw new InvalidQueryError('The condition is unfinished. Add a comparison, such as equals().');
  }

  /** @internal The one cast from the untyped tree to the type that the caller was promised. */
  _then<Result>(condition: Node): Result {
    return this._finish(condition) as Result;
  }

  /**
   * `=`. For null, use `isNull`.
   * @example db.users.where('email').equals(typed, { ignoreCase: true })
   */
  equals<O extends OperandOf<C>, Raw extends Anything = Anything, D extends Done = Done>(
    operand: OperandArgument<O, C, Raw, D>,
    options?: TextOptions<C['kind']>,
  ): Afterwards<Compared<Q, C, Alone, O>, D> {
    return this._then(equals(this._subject, operand, options));
  }

  /** `<>`. As in SQL, NULL matches neither this nor `equals`. */
  notEqualTo<O extends OperandOf<C>, Raw extends Anything = Anything, D extends Done = Done>(
    operand: OperandArgument<O, C, Raw, D>,
  ): Afterwards<Compared<Q, C, Alone, O>, D> {
    return this._then(compare('<>', this._subject, operand));
  }

  /** `>` */
  greaterThan<O extends OperandOf<C>, Raw extends Anything = Anything, D extends Done = Done>(
    operand: OperandArgument<O, C, Raw, D>,
  ): Afterwards<Compared<Q, C, Alone, O>, D> {
    return this._then(compare('>', this._subject, operand));
  }

  /** `>=` */
  greaterThanOrEqualTo<O extends OperandOf<C>, Raw extends Anything = Anything, D extends Done = Done>(
    operand: OperandArgument<O, C, Raw, D>,
  ): Afterwards<Compared<Q, C, Alone, O>, D> {
    return this._then(compare('>=', this._subject, operand));
  }

  /** `<` */
  lessThan<O extends OperandOf<C>, Raw extends Anything = Anything, D extends Done = Done>(
    operand: OperandArgument<O, C, Raw, D>,
  ): Afterwards<Compared<Q, C, Alone, O>, D> {
    return this._then(compare('<', this._subject, operand));
  }

  /** `<=` */
  lessThanOrEqualTo<O extends OperandOf<C>, Raw extends Anything = Anything, D extends Done = Done>(
    operand: OperandArgument<O, C, Raw, D>,
  ): Afterwards<Compared<Q, C, Alone, O>, D> {
    return this._then(compare('<=', this._subject, operand));
  }

  /** `BETWEEN low AND high`. Both ends are included. */
  between<L extends OperandOf<C>, H extends OperandOf<C>>(
    low: L,
    high: H,
  ): Taking<Taking<Compared<Q, C, Alone, L | H, unknown>, L, Input<C>>, H, Input<C>> {
    return this._then(between('between', this._subject, low, high));
  }

  /** Less than `low` or greater than `high`. */
  notBetween<L extends OperandOf<C>, H extends OperandOf<C>>(
    low: L,
    high: H,
  ): Taking<Taking<Compared<Q, C, Alone, L | H, unknown>, L, Input<C>>, H, Input<C>> {
    return this._then(between('notBetween', this._subject, low, high));
  }

  /**
   * `IN`, with an array of any length or a subquery. An empty array matches nothing. A null in the array matches NULL.
   */
  in<O extends List<C>, Raw extends Anything = Anything, D extends Done = Done>(
    list: OperandArgument<O, C, Raw, D>,
  ): Afterwards<Compared<Q, C, Alone, O, readonly Input<C>[]>, D> {
    return this._then(among(this._subject, list, false));
  }

  /** `NOT IN`, with an array or a subquery. An empty array matches every row. */
  notIn<O extends List<C>, Raw extends Anything = Anything, D extends Done = Done>(
    list: OperandArgument<O, C, Raw, D>,
  ): Afterwards<Compared<Q, C, Alone, O, readonly Input<C>[]>, D> {
    return this._then(among(this._subject, list, true));
  }

  /** Matches a pattern with `%` and `_`. The engine decides whether case matters. */
  like<O extends Pattern<C>>(pattern: O): Compared<Q, C, Alone, O, string> {
    return this._then(matches('like', this._subject, pattern));
  }

  /** Does not match a pattern with `%` and `_`. */
  notLike<O extends Pattern<C>>(pattern: O): Compared<Q, C, Alone, O, string> {
    return this._then(matches('notLike', this._subject, pattern));
  }

  /** Matches a pattern with `%` and `_`, ignoring case. */
  ilike<O extends Pattern<C>>(pattern: O): Compared<Q, C, Alone, O, string> {
    return this._then(matches('ilike', this._subject, pattern));
  }

  /**
   * Matches a regular expression in the engine's syntax. SQLite uses JavaScript's syntax. Not supported on SQL Server.
   */
  regexp<O extends Pattern<C>>(pattern: O): Compared<Q, C, Alone, O, string> {
    return this._then(matches('regexp', this._subject, pattern));
  }

  /** Contains this string. Wildcards in the string match literally. */
  contains<O extends Pattern<C>>(text: O, options?: TextOptions): Compared<Q, C, Alone, O, string> {
    return this._then(holds('contains()', this._subject, '%', text, '%', options));
  }

  /** Starts with this string. Wildcards in the string match literally. */
  startsWith<O extends Pattern<C>>(text: O, options?: TextOptions): Compared<Q, C, Alone, O, string> {
    return this._then(holds('startsWith()', this._subject, '', text, '%', options));
  }

  /** Ends with this string. Wildcards in the string match literally. */
  endsWith<O extends Pattern<C>>(text: O, options?: TextOptions): Compared<Q, C, Alone, O, string> {
    return this._then(holds('endsWith()', this._subject, '%', text, '', options));
  }

  /** `IS NULL` */
  isNull(): Tested<Q, C, Alone> {
    return this._then(predicate('isNull', [this._subject]));
  }

  /** `IS NOT NULL` */
  isNotNull(): Tested<Q, C, Alone> {
    return this._then(predicate('isNotNull', [this._subject]));
  }

  /** Matches true. NULL does not match. */
  isTrue(this: 'boolean' extends C['kind'] ? unknown : 'isTrue() needs a boolean'): Tested<Q, C, Alone>;
  isTrue(): unknown {
    return this._finish(truth(this._subject, true));
  }

  /** Matches false. NULL does not match. */
  isFalse(this: 'boolean' extends C['kind'] ? unknown : 'isFalse() needs a boolean'): Tested<Q, C, Alone>;
  isFalse(): unknown {
    return this._finish(truth(this._subject, false));
  }

  /** Not equal, with NULL compared like any other value. */
  isDistinctFrom<O extends OperandOf<C> | null>(operand: O): Taking<Tested<Q, C, Alone>, O, Input<C> | null> {
    return this._then(distinctFrom(this._subject, operand));
  }
}

addTwins(Comparison);
