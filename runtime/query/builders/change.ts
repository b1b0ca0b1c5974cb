import { InvalidQueryError } from '../../core/errors.js';
import { addTwins } from '../../core/twins.js';
import * as calls from '../../execute/calls.js';
import type { WriteResult } from '../../execute/run.js';
import { assignmentsOf } from '../../execute/writes/rows.js';
import type { RunOptions } from '../../session/session.js';
import type { ChangeNode, Projection, WriteNode } from '../../tree/nodes.js';
import { EVERYTHING, projection } from '../../tree/sources.js';
import { evaluated } from '../arguments/conditions.js';
import { limitOf, withLastTerm, withOrder } from '../arguments/order.js';
import { outputsOf } from '../arguments/outputs.js';
import type { NameScope } from '../arguments/scope.js';
import type { Input, Kind, Lookup, Values } from '../types/columns.js';
import type { Ordered } from '../types/expressions.js';
import type { Afterwards, Anything, Done } from '../types/inference.js';
import type { Carrying, Param, Seen, Taking, TakingEach } from '../types/params.js';
import type { OutputArgument, OutputArguments, RowArgument } from '../types/problems/index.js';
import type { Builders, ChangesOf, OrCallback, Shown, WritableColumn } from '../types/queries.js';
import type { Needs } from '../types/schema.js';
import type { IsOpen, ReferenceOr, ScopeType } from '../types/scope.js';
import type { Listed, Plucked, Selected, Selection, Shape, ShapeType } from '../types/selection.js';
import type { OneOrMore } from './groupable.js';
import { Joinable } from './joinable.js';

/** Only in the types: makes awaiting a write that has not been run a compile error. */
export type Unexecuted = (
  this: 'This write has not been run. Call execute()',
  done: (value: never) => unknown,
) => never;

/** The outputs of `returning`. */
export type Returned<S extends ScopeType, First, Rest> =
  IsOpen<S> extends true ? S['own'] : Selected<Targeted<S>, First, Rest>;

/** The columns of the table that is written. */
export type Targeted<S extends ScopeType> =
  IsOpen<S> extends true
    ? S['own']
    : S['own'] & Pick<S['qualified'], Lookup<S['own'], keyof S['own']>['ref'] & keyof S['qualified']>;

export function returningOf({ from }: WriteNode, scope: NameScope, args: readonly unknown[]): Projection {
  if (args.length > 0) return projection(outputsOf(args, scope.only(from), 'returning()'));
  return from.columns ? from.projection : EVERYTHING;
}

/**
 * The methods that UPDATE and DELETE share.
 * @twins
 */
export abstract class ChangeQuery<
  in out Of extends 'update' | 'delete',
  in out S extends ScopeType,
  in out Row,
  in out X extends ShapeType,
> extends Joinable<Of, S, Row, X, Plucked<X['outputs']>> {
  // biome-ignore lint/suspicious/noThenProperty: it exists only in the types
  declare readonly then: Unexecuted;
  /** @internal */
  declare readonly _node: ChangeNode;

  /** Allows the write to run without a condition, on all rows. */
  allRows(): this {
    return this._copy({ ...this._node, allRows: true });
  }

  /**
   * Adds a sort term. The order decides which rows `limit` picks.
   * @example db.deleteFrom('sessions').where('expires_at').lessThan(now).orderBy('expires_at').limit(1000).execute()
   */
  orderBy(term: OneOrMore<S, ReferenceOr<S, Kind> | Ordered>, direction?: 'asc' | 'desc' | 'ASC' | 'DESC'): this {
    return this._copy(withOrder(this._node, evaluated(term, this._scope, 'orderBy()'), direction, this._scope));
  }

  /** Sorts the last `orderBy` term in ascending order, which is the default. */
  asc(): this {
    return this._copy(withLastTerm(this._node, 'asc()', { descending: false }));
  }

  /** Sorts the last `orderBy` term in descending order. */
  desc(): this {
    return this._copy(withLastTerm(this._node, 'desc()', { descending: true }));
  }

  /** Sorts nulls first in the last `orderBy` term. */
  nullsFirst(): this {
    return this._copy(withLastTerm(this._node, 'nullsFirst()', { nulls: 'first' }));
  }

  /** Sorts nulls last in the last `orderBy` term. */
  nullsLast(): this {
    return this._copy(withLastTerm(this._node, 'nullsLast()', { nulls: 'last' }));
  }

  /** Sets the maximum number of rows to write. The write still needs a condition or `allRows()`. */
  limit<Count extends number | Param>(count: Count): Taking<this, Count, number> {
    return this._copy({ ...this._node, limit: limitOf(count, 'limit()') });
  }

  /**
   * Has no effect, because a write always locks its rows. It lets you write `forUpdate().skipLocked()` as in a SELECT.
   */
  forUpdate(): this {
    return this;
  }

  /**
   * Skips rows that another transaction has locked.
   * @example db.update('jobs').set({ worker }).where({ worker: null }).orderBy('id').limit(10).skipLocked().returning().items()
   */
  skipLocked(): this {
    return this._copy({ ...this._node, wait: 'SKIP LOCKED' });
  }

  /** Throws instead of waiting for a row that another transaction has locked. */
  noWait(this: Needs<S['db'], 'row locks'>): this;
  noWait(): this {
    return this._copy({ ...this._node, wait: 'NOWAIT' });
  }

  /** Returns these columns or expressions from the written rows. Run the query with `items` or `first`. */
  returning<
    const First extends Selection<S, string, Targeted<S>>,
    const Rest extends readonly Listed<S, string, Targeted<S>>[],
    Raw extends Anything = Anything,
    RawRest extends readonly Anything[] = [],
    D extends Done = Done,
  >(
    first: OutputArgument<First, S, Targeted<S>, string, Raw, D>,
    ...rest: OutputArguments<Rest, Targeted<S>, string, RawRest, D>
  ): Afterwards<
    Carrying<
      Builders<
        S,
        Values<Returned<S, First, Rest[number]>>,
        Shape<Returned<S, First, Rest[number]>, unknown, string, false>
      >[Of],
      this
    >,
    D
  >;
  /** Returns the written rows as entities. Run the query with `items` or `first`. */
  returning(): Carrying<Builders<S, S['table']['row'], Shape<Shown<S>, unknown, string, false>>[Of], this>;
  returning(...args: unknown[]): unknown {
    return this._copy({ ...this._node, projection: returningOf(this._node, this._scope, args) });
  }

  /** Runs the write. The result has the number of matched rows. */
  execute(options?: RunOptions): Promise<WriteResult> {
    return this._perform(options, (run) => calls.execute(run, this._node));
  }
}

/** The values that each column of a table takes. */
export type Inputs<S extends ScopeType> = {
  [N in keyof S['own']]: Input<Lookup<S['own'], N>> | (null extends Lookup<S['own'], N>['value'] ? null : never);
};

/** An UPDATE. Without a condition it needs `allRows()`. */
// @ts-expect-error: the covariance is declared, since the compiler cannot prove it through conditional types
export class UpdateQuery<out S extends ScopeType, out Row, out X extends ShapeType> extends ChangeQuery<
  'update',
  S,
  Row,
  X
> {
  /**
   * Sets the values to write. A column whose value is `undefined` is not changed.
   * @example db.update('users').set((e) => ({ version: e.add('version', 1) })).where({ id: 1 }).execute()
   */
  set<Given, D extends Done = Done>(
    changes: RowArgument<Seen<Given> | OrCallback<S, ChangesOf<S>>, S, ChangesOf<S>, Given, D>,
  ): unknown extends Given ? this : TakingEach<this, Given, Inputs<S>>;
  /** Sets the value to write to one column. */
  set<Name extends WritableColumn<S>>(
    column: Name,
    value: IsOpen<S> extends true ? unknown : ChangesOf<S>[Name & keyof ChangesOf<S>],
  ): this;
  set(...args: unknown[]): unknown {
    const [first, data] = args;
    if (args.length > 1 && typeof first !== 'string')
      throw new InvalidQueryError('set() takes an object, or a column and its value.');
    const changes = args.length > 1 ? { [first as string]: data } : evaluated(first, this._scope, 'set()');
    const node = this._node;
    return this._copy({ ...node, assignments: assignmentsOf(node.from, changes, 'set()', node.assignments, true) });
  }
}

/**
 * A DELETE. Without a condition it needs `allRows()`.
 * @twins
 */
// @ts-expect-error: the covariance is declared, since the compiler cannot prove it through conditional types
export class DeleteQuery<out S extends ScopeType, out Row, out X extends ShapeType> extends ChangeQuery<
  'delete',
  S,
  Row,
  X
> {
  /** Permanently deletes rows from a table with soft deletes, including rows that are already soft-deleted. */
  hardDelete(): this {
    return this._copy({ ...this._node, hard: true });
  }
}

addTwins(ChangeQuery);
addTwins(DeleteQuery);
