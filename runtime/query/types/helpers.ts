// Types for an application's own helpers, which work on any query or any table.

import type { CursorPage, Page } from '../../execute/reads/pages.js';
import type { RunOptions } from '../../session/session.js';
import type { CursorOptions, PageOptions } from '../builders/fetchable.js';
import type { SelectQuery } from '../builders/select.js';
import type { Comparison } from '../expressions/comparison.js';
import type { Expressions } from '../expressions/factory.js';
import type { ColumnsOfRow, Lookup } from './columns.js';
import type { Later, Match, OperandFor, Operator, OrSkip, Subject, SubjectIn } from './conditions.js';
import type { Anything, Done } from './inference.js';
import type { ConditionArgument } from './problems/index.js';
import type { Insertable, KeyOf, OpenRow, OpenShape } from './queries.js';
import type { Entities, Readable } from './relations.js';
import type { SchemaType, TableName, TableOf, TableType } from './schema.js';
import type { OpenScope, ScopeType, TableScope } from './scope.js';

/**
 * Any SELECT that returns `Row`. It has the methods that do not take a column.
 * @example const firstPage = <Row>(query: AnyQuery<Row>) => query.paginate({ size: 20 });
 * @twins
 */
export interface AnyQuery<out Row = unknown> extends Readable<Row> {
  /** Runs the query, and returns all rows. */
  items(options?: RunOptions): Promise<Row[]>;
  /** Returns the first row, or null. */
  first(options?: RunOptions): Promise<Row | null>;
  /** Returns the first row, or throws `NotFoundError`. */
  firstOrFail(options?: RunOptions): Promise<Row>;
  /** Returns the number of rows that `items` would return. */
  count(options?: RunOptions): Promise<number>;
  /** Returns whether the query has any row. */
  exists(options?: RunOptions): Promise<boolean>;
  /** Returns one page by its number, with the total. */
  paginate(options: PageOptions): Promise<Page<Row>>;
  /** Returns the page after a cursor. */
  cursorPaginate(options: CursorOptions): Promise<CursorPage<Row>>;
  /** Yields the rows in arrays of `size`. */
  chunks(size: number, options?: RunOptions): AsyncGenerator<Row[], void>;
  /** Yields the rows one by one. */
  stream(options?: RunOptions & { readonly batchSize?: number | undefined }): AsyncGenerator<Row, void>;
  /** Returns the query plan. */
  explain(options?: RunOptions): Promise<Record<string, unknown>[]>;
  /** Returns the SQL of the query, with placeholders for its values. */
  toSql(): string;
  /** Returns the values for the placeholders of `toSql`. */
  getBinds(): unknown[];
  /** Sets the maximum number of rows. */
  limit(count: number): this;
  /** Skips this number of rows. */
  offset(count: number): this;
  /** Removes the limit and the offset. */
  clearLimit(): this;
  /** Removes the order. */
  clearOrder(): this;
  /** Caches the result for `ttl` milliseconds. */
  cached(options: { readonly ttl: number }): this;
  /** Uses a separate statement for each relation, and for a page's total. */
  separately(): this;
  /** Reads from the primary server. */
  usePrimary(): this;
  /** Transforms each row with a function. */
  map<Made>(convert: (row: Row) => Made): AnyQuery<Made>;
}

/** What a helper knows of a query: some columns of its first table. */
interface SomeColumns<Row> extends ScopeType {
  db: SchemaType & { engine: Exclude<SchemaType['engine'], 'unknown'> };
  table: TableType;
  own: ColumnsOfRow<Row>;
  columns: this['own'];
  watched: false;
}

interface ConditionsOn<Q, Row, Columns = ColumnsOfRow<Row>, E = Expressions<SomeColumns<Row>>> {
  /** Pass a column and chain a comparison, or pass a condition object, an expression or a callback. */
  add<Given extends SubjectIn<Columns>, Raw extends Anything = Anything, D extends Done = Done>(
    condition: ConditionArgument<Subject<E, Columns, Given>, E, Columns, Raw, D>,
  ): unknown extends Given ? Q : [Given] extends [string] ? Comparison<Q, Lookup<Columns, Given>> : Q;
  /** Matches rows where the column equals the value. Null means IS NULL, and an array means IN. */
  add<Name extends keyof Row & string, Value extends Later<OrSkip<Match<Lookup<Columns, Name>>>>>(
    column: Name,
    value: Value,
  ): Q;
  /** Compares the column with the value, using the operator. */
  add<
    Name extends keyof Row & string,
    Op extends Operator,
    Value extends Later<OrSkip<OperandFor<Lookup<Columns, Name>, Op>>>,
  >(column: Name, operator: Op, value: Value): Q;
}

/**
 * Any SELECT, UPDATE or DELETE whose first table has these columns, with any alias, joins or outputs.
 * @example const live = <Q extends QueryWith<{ deleted_at: Date | null }>>(q: Q): Q => q.where({ deleted_at: null });
 * @twins
 */
export interface QueryWith<Columns> {
  readonly '~scope': { own: { [Name in keyof Columns]: { value: Columns[Name] } } };
  /**
   * Adds a condition with AND.
   * @twins
   */
  where: ConditionsOn<this, Columns>['add'];
  /**
   * Adds a condition with AND. The same as `where`.
   * @twins
   */
  andWhere: ConditionsOn<this, Columns>['add'];
  /**
   * Adds a condition with OR: `(all earlier conditions) OR condition`.
   * @twins
   */
  orWhere: ConditionsOn<this, Columns>['add'];
  /**
   * Adds a negated condition with AND.
   * @twins
   */
  whereNot: ConditionsOn<this, Columns>['add'];
  /**
   * Adds a condition that a later `orWhere` or `clearWhere` cannot bypass.
   * @twins
   */
  restrict: ConditionsOn<this, Columns>['add'];
  /** Adds the conditions of a callback, in parentheses, with AND. */
  whereGroup(build: (query: this) => this): this;
  /** Applies a callback, unless the value is `undefined`, `null` or `false`. */
  when<const Value>(value: Value, build: (query: this, value: Exclude<Value, undefined | null | false>) => this): this;
}

/**
 * The table that `db.table` means by a name, which may be in double quotes. Behind `infer`, the compiler does not try every
 * table for a helper's type parameter.
 */
export type KnownTable<DB extends SchemaType, Name> = ([Name] extends [infer Known]
  ? Known extends TableName<DB>
    ? Known
    : Known extends `"${infer Inner}"`
      ? Inner
      : never
  : never) &
  string;

/** The query that `db.table` returns. */
export type TableQuery<DB extends SchemaType, Name> = DB['engine'] extends 'unknown'
  ? SelectQuery<OpenScope<DB>, OpenRow, OpenShape>
  : SelectQuery<TableScope<DB, KnownTable<DB, Name>>, TableRow<DB, Name>, Entities<DB, KnownTable<DB, Name>>>;

/** The entity of a table. */
export type TableRow<DB extends SchemaType, Name> = TableOf<DB, KnownTable<DB, Name>>['row'];

/** The value of a table's primary key. For a composite key, it is an object. */
export type TableKey<DB extends SchemaType, Name> = KeyOf<TableScope<DB, KnownTable<DB, Name>>>;

/** A new row of a table: the argument of `create`. */
export type TableInsert<DB extends SchemaType, Name> = Insertable<TableScope<DB, KnownTable<DB, Name>>>;

/** The result of one query in `batch`. A write without `returning` has no rows. */
export type BatchResult<Query> = Query extends { readonly '~row': infer Row }
  ? [Row] extends [never]
    ? Query extends { execute(): Promise<infer Result> }
      ? Result
      : never
    : Row[]
  : never;
