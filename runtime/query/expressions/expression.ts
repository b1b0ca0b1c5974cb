import { checkName } from '../../core/arguments.js';
import { InvalidQueryError } from '../../core/errors.js';
import { addTwins } from '../../core/twins.js';
import { Carrier } from '../../tree/carrier.js';
import { ascending } from '../../tree/expressions.js';
import type { Node, OrderItem, Source } from '../../tree/nodes.js';
import { openSource } from '../../tree/sources.js';
import type { Sourceable } from '../arguments/scope.js';
import type { Column, ColumnsOfRow, Kind, OfKind } from '../types/columns.js';
import type { OpenColumns } from '../types/scope.js';
import { Comparison, type Standalone } from './comparison.js';

/** An expression, subquery or fragment with an alias. */
export class Named<Name extends string, C, Outputs = never> extends Carrier {
  declare readonly '~alias': Name;
  declare readonly '~named': C;
  declare readonly '~outputs': Outputs;
  /** @internal */
  readonly _inner: Carrier;
  /** @internal */
  readonly _name: string;

  /** @internal */
  constructor(inner: Carrier, name: string) {
    super();
    this._inner = inner;
    this._name = checkName(name, 'An alias');
  }

  /** @internal */
  _toNode(): Node {
    return this._inner._toNode();
  }

  /** @internal */
  _toSource(name = this._name, alias = name, lateral = false): Source {
    if ('_toSource' in this._inner) return (this._inner as Sourceable)._toSource(name, alias, lateral);
    throw new InvalidQueryError(`"${name}" is an expression, not a table.`);
  }
}

/**
 * An expression with a direction, for `orderBy` and windows.
 * @twins
 */
export class Ordering {
  declare readonly '~ordered': true;
  /** @internal */
  readonly _term: OrderItem;

  /** @internal */
  constructor(term: OrderItem) {
    this._term = term;
  }

  /** Sorts nulls first. */
  nullsFirst(): Ordering {
    return new Ordering({ ...this._term, nulls: 'first' });
  }

  /** Sorts nulls last. */
  nullsLast(): Ordering {
    return new Ordering({ ...this._term, nulls: 'last' });
  }
}

/** The one cast from a node to the type of expression that the caller was promised. */
export function expression<Result>(node: Node): Result {
  return new Expression(node) as Result;
}

/** A value that the database computes, read as `T`. It has every comparison method. */
// @ts-expect-error: the covariance is declared, since the compiler cannot prove it through conditional types
export class Expression<out T = unknown, out K = Kind, out Refs = string> extends Comparison<
  never,
  Column<T, K, 'the expression', Refs>,
  Standalone
> {
  declare readonly '~column': Column<T, K, '', Exact<Refs>>;
  declare readonly '~kind': OfKind<K>;

  /** @internal */
  constructor(node: Node) {
    super(node, expression);
  }

  /** @internal */
  override _toNode(): Node {
    return this._subject;
  }

  /** Sets the alias, for use in a list of outputs. */
  as<const Name extends string>(
    name: Name,
  ): Named<Name, this['~column'], this extends { '~outputs': infer Outputs } ? Outputs : never> {
    return new Named(this, name);
  }

  /** Sorts in ascending order. */
  asc(): Ordering {
    return new Ordering(ascending(this._subject));
  }

  /** Sorts in descending order. */
  desc(): Ordering {
    return new Ordering({ ...ascending(this._subject), descending: true });
  }
}

/** The columns that an expression reads; none, if they are not known. */
export type Exact<Refs> = string extends Refs ? never : Refs;

/** SQL from the `sql` tag. When it is used as a table, `T` is the row type. */
// @ts-expect-error: the covariance is declared, since the compiler cannot prove it through conditional types
export class Fragment<out T = unknown> extends Expression<T, Kind, never> {
  declare readonly '~outputs': unknown extends T ? OpenColumns : ColumnsOfRow<T>;

  /** @internal */
  _toSource(name = '', alias = name): Source {
    return openSource({ kind: 'raw', node: this._subject }, name, alias);
  }
}

addTwins(Ordering);
