import { InvalidQueryError } from '../../core/errors.js';
import { addTwins } from '../../core/twins.js';
import { call, NONE, predicate, scalar, value } from '../../tree/expressions.js';
import type { Node } from '../../tree/nodes.js';
import { FLOAT, INT, TEXT, TIMESTAMP } from '../../tree/value-types.js';
import { asText } from '../arguments/operands.js';
import type { NameScope } from '../arguments/scope.js';
import type { Input, Typed } from '../types/columns.js';
import type {
  Argument,
  ArgumentOf,
  Arithmetic,
  ByZero,
  ColumnOfArgument,
  DateArgument,
  DatePart,
  Derived,
  FirstOf,
  Moved,
  NumberArgument,
  Quotient,
  TextArgument,
  TimeUnit,
} from '../types/expressions.js';
import type { Param } from '../types/params.js';
import type { Needs } from '../types/schema.js';
import type { ScopeType } from '../types/scope.js';
import {
  argumentOf,
  arrayOperand,
  asMoment,
  asNumber,
  calculate,
  checkUnit,
  checkZone,
  movedType,
  oneOf,
  rounded,
} from './calculations.js';
import { type Expression, expression } from './expression.js';

type Of<S extends ScopeType, A> = ColumnOfArgument<S, A>;

/**
 * The functions of `e` for numbers, text, dates and arrays. A string names a column. For a string value, use `e.val`.
 * @twins
 */
export class ScalarFunctions<in out S extends ScopeType> {
  /** @internal */
  readonly _scope: NameScope;

  /** @internal */
  constructor(scope: NameScope) {
    this._scope = scope;
  }

  /** @internal */
  _node(given: unknown): Node {
    return argumentOf(given, this._scope);
  }

  /** @internal */
  _nodes(given: readonly unknown[]): Node[] {
    return given.map((one) => argumentOf(one, this._scope));
  }

  /** @internal */
  _text<Result>(name: string, given: readonly unknown[], type = TEXT): Result {
    return expression(
      call(
        name,
        this._nodes(given).map((node) => asText(node, `${name}()`)),
        type,
      ),
    );
  }

  /** `a + b`. The result has the wider type of the two. From widest to narrowest: float, decimal, bigint, integer. */
  add<A extends NumberArgument<S>, B extends NumberArgument<S>>(a: A, b: B): Arithmetic<Of<S, A | B>> {
    return expression(calculate('add', this._nodes([a, b])));
  }

  /** `a - b`. The result has the wider type of the two. */
  subtract<A extends NumberArgument<S>, B extends NumberArgument<S>>(a: A, b: B): Arithmetic<Of<S, A | B>> {
    return expression(calculate('subtract', this._nodes([a, b])));
  }

  /** `a * b`. The result has the wider type of the two. */
  multiply<A extends NumberArgument<S>, B extends NumberArgument<S>>(a: A, b: B): Arithmetic<Of<S, A | B>> {
    return expression(calculate('multiply', this._nodes([a, b])));
  }

  /** `a / b`. Dividing integers keeps the fraction. Division by zero returns null. */
  divide<A extends NumberArgument<S>, B extends NumberArgument<S>>(a: A, b: B): Quotient<Of<S, A | B>, B> {
    return expression(calculate('divide', this._nodes([a, b])));
  }

  /** The remainder of `a / b`, with the sign of `a`; null if `b` is zero. */
  modulo<A extends NumberArgument<S>, B extends NumberArgument<S>>(a: A, b: B): Arithmetic<Of<S, A | B | ByZero<B>>> {
    return expression(calculate('modulo', this._nodes([a, b])));
  }

  /** The absolute value. */
  abs<A extends NumberArgument<S>>(x: A): Arithmetic<Of<S, A>> {
    return expression(calculate('abs', [this._node(x)]));
  }

  /** Rounds to a number of decimal places. Defaults to 0. */
  round<A extends NumberArgument<S>>(x: A, digits = 0): Arithmetic<Of<S, A>> {
    return expression(rounded(this._node(x), digits));
  }

  /** The greatest operand, ignoring nulls. */
  greatest<A extends readonly Argument<S>[]>(...operands: A): FirstOf<Of<S, A[number]>> {
    return expression(oneOf('greatest', this._nodes(operands)));
  }

  /** The least operand, ignoring nulls. */
  least<A extends readonly Argument<S>[]>(...operands: A): FirstOf<Of<S, A[number]>> {
    return expression(oneOf('least', this._nodes(operands)));
  }

  /** A random number between 0 and 1 for each row. */
  random(): Expression<number, 'float', never> {
    return expression(call('random', NONE, FLOAT));
  }

  /**
   * Concatenates the operands. Returns null if any operand is null.
   * @example e.concat('first_name', e.val(' '), 'last_name')
   */
  concat<A extends readonly Argument<S>[]>(...operands: A): Derived<string, 'text', Of<S, A[number]>> {
    if (operands.length === 0) throw new InvalidQueryError('concat() needs at least one operand.');
    const parts = this._nodes(operands).map((node) => scalar(node, TEXT));
    return expression(call(parts.length > 1 ? 'concat' : 'cast', parts, TEXT));
  }

  /** The text in lower case. */
  lower<A extends TextArgument<S>>(text: A): Derived<string, 'text', Of<S, A>> {
    return this._text('lower', [text]);
  }

  /** The text in upper case. */
  upper<A extends TextArgument<S>>(text: A): Derived<string, 'text', Of<S, A>> {
    return this._text('upper', [text]);
  }

  /** The text without leading and trailing spaces. */
  trim<A extends TextArgument<S>>(text: A): Derived<string, 'text', Of<S, A>> {
    return this._text('trim', [text]);
  }

  /** The number of characters. */
  length<A extends TextArgument<S>>(text: A): Derived<number, 'int', Of<S, A>> {
    return this._text('length', [text], INT);
  }

  /** The part of the text from a position. The first position is 1. */
  substring<A extends TextArgument<S>, B extends NumberArgument<S>, C extends NumberArgument<S> = never>(
    text: A,
    start: B,
    length?: C,
  ): Derived<string, 'text', Of<S, A | B | C>> {
    const numbers = this._nodes(length === undefined ? [start] : [start, length]).map((node) =>
      asNumber(node, 'substring()'),
    );
    return expression(call('substring', [asText(this._node(text), 'substring()'), ...numbers], TEXT));
  }

  /**
   * The text with each `from` replaced by `to`.
   * @example e.replace('title', e.val(' '), e.val('-'))
   */
  replace<A extends TextArgument<S>, B extends TextArgument<S>, C extends TextArgument<S>>(
    text: A,
    from: B,
    to: C,
  ): Derived<string, 'text', Of<S, A | B | C>> {
    return this._text('replace', [text, from, to]);
  }

  /** The server's current time. */
  now(): Expression<Date, 'timestamp', never> {
    return expression(call('now', NONE, TIMESTAMP));
  }

  /**
   * Truncates a date or timestamp to the start of a unit, such as its year, month or day. Weeks start on Monday. The
   * time zone defaults to the connection's.
   */
  dateTrunc<Unit extends TimeUnit, A extends DateArgument<S>>(
    unit: Unit,
    moment: A,
    options?: { readonly timeZone?: (Needs<S['db'], 'time zones'> & string) | 'UTC' | undefined },
  ): Moved<Of<S, A>, Unit> {
    const node = asMoment(this._node(moment));
    const zone = node.type?.type === 'date' ? undefined : checkZone(options?.timeZone);
    const option = zone === undefined ? unit : `${unit} ${zone}`;
    return expression(call('dateTrunc', [node], movedType(node, checkUnit(unit)), option));
  }

  /**
   * Adds a number of units to a date or timestamp. A negative amount subtracts. If the day does not exist in the
   * resulting month, the result is that month's last day.
   * @example e.dateAdd('day', -30, e.now())
   */
  dateAdd<Unit extends TimeUnit, N extends ArgumentOf<S, 'int' | 'bigint'> | number, A extends DateArgument<S>>(
    unit: Unit,
    amount: N,
    moment: A,
  ): Moved<Of<S, A>, Unit, Of<S, A | N>> {
    const node = asMoment(this._node(moment));
    const count = asNumber(this._node(amount), 'dateAdd()');
    const whole = count.kind === 'value' ? value(count.value, INT, 'loose', 'The amount of dateAdd()') : count;
    return expression(call('dateAdd', [node, whole], movedType(node, checkUnit(unit)), unit));
  }

  /** The number of whole units between two dates or timestamps. Negative if `to` is earlier. */
  dateDiff<A extends DateArgument<S>, B extends DateArgument<S>>(
    unit: TimeUnit,
    from: A,
    to: B,
  ): Derived<number, 'int', Of<S, A | B>> {
    return expression(call('dateDiff', this._nodes([from, to]).map(asMoment), INT, checkUnit(unit)));
  }

  /**
   * A part of a date or timestamp, in the connection's time zone. `week` is the ISO week, `dayOfWeek` is 1 for Monday,
   * and `epoch` is in seconds.
   */
  extract<A extends DateArgument<S>>(part: DatePart, moment: A): Derived<number, 'int', Of<S, A>> {
    return expression(
      call('extract', [asMoment(this._node(moment))], INT, checkUnit(part, ['dayOfWeek', 'dayOfYear', 'epoch'])),
    );
  }

  /** Whether an array contains all of these values. PostgreSQL only. */
  arrayContains<A extends ArgumentOf<S, 'array'>>(
    this: Needs<S['db'], 'arrays'>,
    column: A,
    items: Input<Of<S, A>> | Typed<'array'> | Param,
  ): Derived<boolean, 'boolean', Of<S, A>>;
  arrayContains(column: unknown, items: unknown): unknown {
    const subject = this._node(column);
    return expression(predicate('arrayContains', [subject, arrayOperand(subject, items, 'arrayContains()')]));
  }

  /** Whether an array contains any of these values. PostgreSQL only. */
  arrayOverlaps<A extends ArgumentOf<S, 'array'>>(
    this: Needs<S['db'], 'arrays'>,
    column: A,
    items: Input<Of<S, A>> | Typed<'array'> | Param,
  ): Derived<boolean, 'boolean', Of<S, A>>;
  arrayOverlaps(column: unknown, items: unknown): unknown {
    const subject = this._node(column);
    return expression(predicate('arrayOverlaps', [subject, arrayOperand(subject, items, 'arrayOverlaps()')]));
  }
}

addTwins(ScalarFunctions);
