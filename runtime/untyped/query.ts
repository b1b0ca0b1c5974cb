import { Entity as EntityBase } from '../core/entity.js';
import { InvalidQueryError } from '../core/errors.js';
import { addTwins } from '../core/twins.js';
import { DEFAULT_FETCH } from '../execute/fetch-plan.js';
import { splitList } from '../query/arguments/open-names.js';
import { NameScope } from '../query/arguments/scope.js';
import type { DeleteQuery, UpdateQuery } from '../query/builders/change.js';
import type { InsertQuery } from '../query/builders/insert.js';
import { SelectQuery } from '../query/builders/select.js';
import { type RecursionOptions, type Start, type Starter, withRecursion, writeOf } from '../query/builders/starter.js';
import type { OpenRow, OpenShape } from '../query/types/queries.js';
import type { Readable } from '../query/types/relations.js';
import type { Tabular } from '../query/types/scope.js';
import type { StatementNode } from '../tree/nodes.js';
import { join, selectFrom } from '../tree/statements.js';
import type { Open } from './expr.js';
import { openScope } from './expr.js';
import { openEnvironment } from './open.js';

/**
 * A query on any table, without generated code or a connection. You can add the clauses of a SELECT in any order.
 * @example new Query().select('id, title').from('books b').where('b.title').like('%sea%').toSql()
 * @twins
 */
// @ts-expect-error: the covariance is declared, since the compiler cannot prove it through conditional types
export class Query<out Row = OpenRow> extends SelectQuery<Open, Row, OpenShape> {
  constructor() {
    super(openEnvironment, selectFrom(undefined), openScope, DEFAULT_FETCH);
  }

  /** @internal Keeps the class, and whatever properties a subclass has added. */
  override _copy<Result = this>(
    _node: StatementNode,
    _scope = this._scope,
    _fetch = this._fetch,
    _env = this._env,
  ): Result {
    return Object.assign(Object.create(Object.getPrototypeOf(this)), this, { _node, _scope, _fetch, _env });
  }

  /** @internal */
  _write<Result>(kind: 'insert' | 'update' | 'delete', table: string, alias?: string): Result {
    const { ctes } = this._node;
    const empty: Record<string, unknown> = { ...selectFrom(undefined, ctes) };
    if (Object.entries(this._node).some(([clause, given]) => given !== empty[clause])) {
      throw new InvalidQueryError('insertInto(), update() and deleteFrom() must come before their clauses.');
    }
    const write = writeOf(kind, { env: this._env, scope: this._scope, ctes }, table, alias);
    return (write as UpdateQuery<Open, never, OpenShape>)._fetching({ into: this._fetch.into });
  }

  /** Sets the table: `'books'`, `'books b'`, `'other_db.books'`, a subquery with its alias, or an array of tables. */
  from(table: string | Tabular | readonly (string | Tabular)[], alias?: string): this {
    const tables: unknown[] = [table]
      .flat()
      .flatMap((one): unknown[] => (typeof one === 'string' && alias === undefined ? splitList(one) : [one]));
    if (tables.length === 0 || (tables.length > 1 && alias !== undefined)) {
      throw new InvalidQueryError("from() takes one table and its alias, or a list such as ['books b', 'authors a'].");
    }
    let query = this;
    for (const given of tables) {
      const { _node: node, _scope: scope } = query;
      const source = scope.source(given, alias);
      if (node.from) query = query._joined([join('comma', source)]);
      else
        query = query._copy(
          { ...node, from: source },
          new NameScope(scope.root, [source, ...scope.sources], scope.outer, scope.ctes),
        );
    }
    return query;
  }

  /** Joins a table on all the columns that have the same names. */
  naturalJoin(table: string | Tabular, alias?: string): this {
    return this._join('natural', table, alias);
  }

  /**
   * Adds a recursive CTE. Pass a union that reads the CTE's name, or a `first` query and a `step` that finds more rows.
   */
  withRecursive(
    name: string,
    first: Readable,
    step?: Readable | ((self: Starter<Open>) => Readable),
    options?: RecursionOptions,
  ): this {
    const start: Start = { env: this._env, scope: this._scope, ctes: this._node.ctes };
    const { ctes, scope } = withRecursion(start, name, first, step, options);
    return this._copy({ ...this._node, ctes }, scope);
  }

  /** Starts an INSERT. */
  insertInto(table: string): InsertQuery<Open, never, unknown> {
    return this._write('insert', table);
  }

  /** Starts an UPDATE. */
  update(table: string, alias?: string): UpdateQuery<Open, never, OpenShape> {
    return this._write('update', table, alias);
  }

  /** Starts a DELETE. */
  deleteFrom(table: string, alias?: string): DeleteQuery<Open, never, OpenShape> {
    return this._write('delete', table, alias);
  }
}

addTwins(Query);

/**
 * The base class for an entity that you write yourself. Declare its columns with `declare`.
 * @example class Book extends Entity { declare id: number; } await result.items(Book.query().from('books'));
 */
export class Entity extends EntityBase {
  /** Starts a query whose rows are instances of this class. */
  static query<Row extends object>(this: new () => Row): Query<Row> {
    // biome-ignore lint/complexity/noThisInStatic: it is the subclass that is meant
    return new Query()._fetching({ into: this });
  }

  /** Generated entities also count as instances. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    // biome-ignore lint/complexity/noThisInStatic: it is the subclass that is meant
    return Function.prototype[Symbol.hasInstance].call(this === Entity ? EntityBase : this, value);
  }
}
