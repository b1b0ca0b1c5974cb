import { shown } from '../../core/arguments.js';
import { InvalidQueryError } from '../../core/errors.js';
import { addTwins } from '../../core/twins.js';
import { kindOf } from '../../core/values.js';
import { NONE } from '../../tree/expressions.js';
import type { OrderItem } from '../../tree/nodes.js';
import { evaluated } from '../arguments/conditions.js';
import { limitOf, withLastTerm, withOrder } from '../arguments/order.js';
import type { Ordered } from '../types/expressions.js';
import type { Narrowed, Param, Taking } from '../types/params.js';
import type { ScopeType } from '../types/scope.js';
import type { ShapeType, OrderTerm as Term } from '../types/selection.js';
import { Groupable, type OneOrMore } from './groupable.js';

type Sorting<S extends ScopeType, X extends ShapeType> = OneOrMore<S, Term<S, X> | Ordered>;

/**
 * The order and the limits of a SELECT.
 * @twins
 */
export abstract class Orderable<in out S extends ScopeType, in out Row, in out X extends ShapeType> extends Groupable<
  S,
  Row,
  X
> {
  /** @internal */
  _lastTerm(what: string, change: Partial<OrderItem>): this {
    return this._copy(withLastTerm(this._node, what, change));
  }

  /**
   * Adds sort terms: columns, names of selected outputs, or expressions.
   * @example db.users.orderBy('created_at').desc().orderBy('name')
   */
  orderBy(term: Sorting<S, X>, direction?: 'asc' | 'desc' | 'ASC' | 'DESC'): this {
    return this._copy(withOrder(this._node, evaluated(term, this._scope, 'orderBy()'), direction, this._names()));
  }

  /** Sorts the last `orderBy` term in ascending order, which is the default. */
  asc(): this {
    return this._lastTerm('asc()', { descending: false });
  }

  /** Sorts the last `orderBy` term in descending order. */
  desc(): this {
    return this._lastTerm('desc()', { descending: true });
  }

  /** Sorts nulls first in the last `orderBy` term. */
  nullsFirst(): this {
    return this._lastTerm('nullsFirst()', { nulls: 'first' });
  }

  /** Sorts nulls last in the last `orderBy` term. */
  nullsLast(): this {
    return this._lastTerm('nullsLast()', { nulls: 'last' });
  }

  /**
   * Adds a sort order from user input. A leading minus means descending. Throws if a column is not in the allowed list.
   * @example db.users.sortBy('-created_at,name', ['created_at', 'name'])
   */
  sortBy(order: string | null | undefined, allowed: readonly (Term<S, X> & string)[]): this {
    if (!Array.isArray(allowed)) throw new InvalidQueryError('sortBy() needs a list of the allowed columns.');
    if (typeof (order ?? '') !== 'string')
      throw new InvalidQueryError(`A sort order must be a string such as "-age,name", not ${kindOf(order)}.`);
    let query = this;
    const seen = new Set<string>();
    for (const part of (order ?? '').split(',').map((text) => text.trim())) {
      const name = part.replace(/^[-+]/, '');
      if (part === '' || seen.has(name)) continue;
      const column = allowed.find((one) => one === name);
      if (!column)
        throw new InvalidQueryError(`Sorting by ${shown(name)} is not allowed. Use one of: ${allowed.join(', ')}.`);
      query = query.orderBy(column, part.startsWith('-') ? 'desc' : 'asc');
      seen.add(name);
    }
    return query;
  }

  /** Removes the order. */
  clearOrder(): this {
    return this._copy({ ...this._node, orderBy: NONE });
  }

  /** Sets the maximum number of rows. In an `include`, the limit applies to each parent. */
  limit<Count extends number | Param>(count: Count): Taking<Narrowed<this, S>, Count, number> {
    return this._copy({ ...this._node, limit: limitOf(count, 'limit()') });
  }

  /** Skips this number of rows. */
  offset<Count extends number | Param>(count: Count): Taking<Narrowed<this, S>, Count, number> {
    return this._copy({ ...this._node, offset: limitOf(count, 'offset()') });
  }

  /** Removes the limit and the offset. */
  clearLimit(): this {
    return this._copy({ ...this._node, limit: undefined, offset: undefined });
  }
}

addTwins(Orderable);
