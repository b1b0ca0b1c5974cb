import { InvalidQueryError } from '../../core/errors.js';
import { addTwins } from '../../core/twins.js';
import { isPlainObject } from '../../core/values.js';
import * as calls from '../../execute/calls.js';
import type { WriteResult } from '../../execute/run.js';
import {
  assignmentsOf,
  checkStored,
  fromExcluded,
  ownColumn,
  textAs,
  withRows,
  writtenColumn,
} from '../../execute/writes/rows.js';
import type { RunOptions } from '../../session/session.js';
import { conform, junction, NONE } from '../../tree/expressions.js';
import type { ColumnNode, Conflict, InsertNode } from '../../tree/nodes.js';
import { hasStar, projection } from '../../tree/sources.js';
import { projectionOf, rowsGivenTwice, writesInWith } from '../../tree/statements.js';
import { isOnlyNull } from '../../tree/value-types.js';
import { evaluated, filtering } from '../arguments/conditions.js';
import { showingDeleted } from '../arguments/deleted.js';
import { conflictOn, conflictOnIndex } from '../arguments/indexes.js';
import { isBuilt, selectOf } from '../arguments/outputs.js';
import { NameScope } from '../arguments/scope.js';
import { UpsertExpressions } from '../expressions/factory.js';
import type { Values } from '../types/columns.js';
import type { Afterwards, Anything, Done } from '../types/inference.js';
import type { Carrying, Seen, TakingEach } from '../types/params.js';
import type { OutputArgument, OutputArguments, RowArgument } from '../types/problems/index.js';
import type {
  ChangesOf,
  IndexTarget,
  InsertId,
  NewRow,
  OrCallback,
  Shown,
  SoftDeleting,
  WritableColumn,
} from '../types/queries.js';
import type { Readable } from '../types/relations.js';
import type { IsOpen, ScopeType } from '../types/scope.js';
import type { Listed, Plucked, Selection } from '../types/selection.js';
import { type Inputs, type Returned, returningOf, type Targeted, type Unexecuted } from './change.js';
import type { ConditionForms } from './filterable.js';
import { Runnable } from './runnable.js';

/** After `columns`, a row is an array of their values, or an object with those columns. */
export type RowFor<S extends ScopeType, Chosen> = Chosen extends readonly string[]
  ? IsOpen<S> extends true
    ? object
    :
        | { readonly [At in keyof Chosen]: NewRow<S>[Chosen[At] & keyof NewRow<S>] }
        | (Pick<NewRow<S>, Chosen[number] & keyof NewRow<S>> & { readonly [other: string]: unknown })
        | Pick<NewRow<S>, Chosen[number] & keyof NewRow<S>>
  : NewRow<S>;

/** A query whose outputs fill the table's required columns, or else those that `columns` chose. */
export type RowsFor<S extends ScopeType, Chosen> =
  IsOpen<S> extends true ? Readable : Chosen extends readonly string[] ? Readable : Readable<S['table']['insert']>;

type ColumnIn<S extends ScopeType> = IsOpen<S> extends true ? string : keyof S['own'] & string;

/**
 * An INSERT.
 * @twins
 */
// @ts-expect-error: the covariance is declared, since the compiler cannot prove it through conditional types
export class InsertQuery<out S extends ScopeType, out Row, out Outputs, out Chosen = undefined> extends Runnable<
  Row,
  Plucked<Outputs>,
  S
> {
  // biome-ignore lint/suspicious/noThenProperty: it exists only in the types
  declare readonly then: Unexecuted;
  /** @internal */
  declare readonly _node: InsertNode;

  /** After `onConflict`: the condition of a partial index. After `doUpdateSet`: which existing rows to update. */
  declare where: ConditionForms<this, S, S['columns'], UpsertExpressions<S>>['add'];

  /** @internal */
  _conflict(what: string, change: (conflict: Conflict) => Partial<Conflict>): this {
    const { conflict } = this._node;
    if (!conflict) throw new InvalidQueryError(`${what} must come after onConflict().`);
    return this._copy({ ...this._node, conflict: { ...conflict, ...change(conflict) } });
  }

  /** Inserts only these columns. Rows can then also be arrays of values. */
  columns<const Names extends readonly WritableColumn<S>[]>(
    names: Names,
  ): Carrying<InsertQuery<S, Row, Outputs, Names>, this>;
  columns(...names: unknown[]): unknown {
    const node = this._node;
    const columns = (names.flat() as string[]).map((name) => writtenColumn(node.from, name));
    if (node.select || columns.length === 0 || new Set(columns.map(({ name }) => name)).size < columns.length) {
      throw new InvalidQueryError(
        'columns() needs at least one column, without duplicates, and must come before from().',
      );
    }
    const places = columns.map(({ name }) => node.columns.findIndex((known) => known.name === name));
    return this._copy({ ...node, columns, fixed: true, rows: node.rows?.map((row) => places.map((at) => row[at])) });
  }

  /**
   * Adds a row or an array of rows. A column that is missing or `undefined` gets its default.
   * @example await db.insertInto('tags').values([{ name: 'sea' }, { name: 'sky' }]).execute();
   */
  values<Given, D extends Done = Done>(
    rows: RowArgument<
      Seen<Given> | OrCallback<S, Exclude<RowFor<S, Chosen>, readonly unknown[]> | readonly RowFor<S, Chosen>[]>,
      S,
      NewRow<S>,
      [Chosen] extends [undefined] ? Given : unknown,
      D
    >,
  ): unknown extends Given ? this : [Given] extends [readonly unknown[]] ? this : TakingEach<this, Given, Inputs<S>>;
  values(rows: unknown): unknown {
    const given = evaluated(rows, this._scope, 'values()');
    if (isBuilt(given)) return this.from(given as never);
    return this._copy(withRows(this._node, Array.isArray(given) ? given : [given], 'values()'));
  }

  /** Inserts the rows of a query. Outputs are matched to columns by name, or by position after `columns`. */
  from(query: RowsFor<S, Chosen>): this {
    let node = this._node;
    if (node.rows || node.select) throw rowsGivenTwice();
    let select = selectOf(query, 'from()');
    // A with() that writes must start the statement.
    if (writesInWith(select)) {
      node = { ...node, ctes: [...new Set([...node.ctes, ...select.ctes])] };
      select = { ...select, ctes: NONE };
    }
    const chosen = projectionOf(select);
    if (hasStar(chosen) || chosen.outputs.some(({ name }) => !name)) return this._copy({ ...node, select });
    const columns = node.fixed ? node.columns : chosen.outputs.map(({ name }) => writtenColumn(node.from, name));
    if (columns.length !== chosen.outputs.length) {
      throw new InvalidQueryError(
        `columns() names ${columns.length} columns, and the query has ${chosen.outputs.length} outputs.`,
      );
    }
    const byName = columns.map(({ property }) => chosen.outputs.find(({ name }) => name === property));
    const outputs = (byName.every((output) => output !== undefined) ? byName : chosen.outputs).map((output, at) => {
      const target = columns[at] as ColumnNode;
      const plain = output.node.kind === 'value' || isOnlyNull(output.node);
      const fitted = plain ? conform(output.node, target.type, 'loose', target.label) : output.node;
      checkStored(target, fitted);
      return { ...output, node: textAs(fitted, target.type) ?? fitted };
    });
    return this._copy({ ...node, columns, select: { ...select, projection: projection(outputs) } });
  }

  /**
   * Handles conflicts on the unique key with these columns, or on any key if you pass no columns. Chain `doNothing` or
   * `doUpdateSet`.
   * @example db.insertInto('tags').values(rows).onConflict(['name']).doNothing().execute()
   */
  onConflict(first?: ColumnIn<S> | readonly ColumnIn<S>[], ...rest: readonly ColumnIn<S>[]): this;
  /**
   * Handles conflicts on a unique index, which may be partial or use expressions.
   * @example db.insertInto('users').values(row).onConflict({ index: 'users_lower_email' }).doNothing().execute()
   */
  onConflict(target: IndexTarget<S>): this;
  onConflict(first?: unknown, ...rest: unknown[]): this {
    const { from } = this._node;
    const conflict =
      isPlainObject(first) && rest.length === 0
        ? conflictOnIndex(from, first)
        : conflictOn(([first ?? NONE, ...rest].flat() as string[]).map((name) => ownColumn(from, name)));
    return this._copy({ ...this._node, conflict });
  }

  /** Leaves a conflicting row unchanged. */
  doNothing(): this {
    return this._conflict('doNothing()', () => ({ assignments: NONE }));
  }

  /**
   * Updates a conflicting row. Pass columns to set them to the values of the insert, or pass an object or callback with
   * new values.
   * @example q.onConflict(['sku']).doUpdateSet((e) => ({ stock: e.add('stock', e.excluded('stock')) }))
   */
  doUpdateSet<Raw extends Anything = Anything, D extends number = Done>(
    changes: RowArgument<
      readonly WritableColumn<S>[] | ChangesOf<S> | ((e: UpsertExpressions<S>) => ChangesOf<S>),
      S,
      ChangesOf<S>,
      Raw,
      D,
      UpsertExpressions<S>
    >,
  ): this {
    const { from } = this._node;
    const given = evaluated(changes, upsertScope(this._scope), 'doUpdateSet()');
    const assignments = Array.isArray(given)
      ? fromExcluded(given.map((name) => writtenColumn(from, name)))
      : assignmentsOf(from, given, 'doUpdateSet()');
    return this._conflict('doUpdateSet()', ({ columns, index }) => {
      if ((columns.length === 0 && !index) || assignments.length === 0) {
        throw new InvalidQueryError(
          'doUpdateSet() needs the columns of a key in onConflict(), and at least one column to set.',
        );
      }
      return { assignments };
    });
  }

  /**
   * Lets `doUpdateSet` update a soft-deleted row. Otherwise, a conflict with that row throws `UniqueViolationError`.
   */
  withDeleted(this: SoftDeleting<S>): this;
  withDeleted(): this {
    return this._copy(showingDeleted(this._node, this._node.from, 'with'));
  }

  /** Returns these columns or expressions from the inserted rows. Run the query with `items` or `first`. */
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
    Carrying<InsertQuery<S, Values<Returned<S, First, Rest[number]>>, Returned<S, First, Rest[number]>, Chosen>, this>,
    D
  >;
  /** Returns the written rows as entities. Run the query with `items` or `first`. */
  returning(): Carrying<InsertQuery<S, S['table']['row'], Shown<S>, Chosen>, this>;
  returning(...args: unknown[]): unknown {
    return this._copy({ ...this._node, projection: returningOf(this._node, this._scope, args) });
  }

  /** Runs the insert. The result has the number of rows, and for a single row, the generated key. */
  execute(options?: RunOptions): Promise<WriteResult<InsertId<S>>> {
    return this._perform(options, (run) => calls.execute(run, this._node));
  }
}

/** A scope in which every column names its table, since a bare one could also be the excluded row's. */
function upsertScope({ root, sources, outer, ctes }: NameScope): NameScope {
  const scope = new NameScope(root, sources, outer, ctes, true);
  scope.factory = new UpsertExpressions(scope);
  return scope;
}

Object.defineProperty(InsertQuery.prototype, 'where', {
  configurable: true,
  writable: true,
  value(this: InsertQuery<ScopeType, unknown, unknown>, ...args: unknown[]): unknown {
    const scope = upsertScope(this._scope);
    return filtering(args, scope, scope, 'where()', (condition) =>
      this._conflict('where() on an insert', ({ assignments, indexWhere, where }) => {
        if (assignments?.length === 0)
          throw new InvalidQueryError('The condition of a partial index must come before doNothing().');
        return assignments
          ? { where: junction('and', where, condition) }
          : { indexWhere: junction('and', indexWhere, condition) };
      }),
    );
  },
});
addTwins(InsertQuery);
