import { shown } from '../core/arguments.js';
import { InvalidQueryError } from '../core/errors.js';
import { assignmentsOf, checkRow, withRows } from '../execute/writes/rows.js';
import { byPrimaryKey } from '../query/arguments/keys.js';
import { DeleteQuery, UpdateQuery } from '../query/builders/change.js';
import { InsertQuery } from '../query/builders/insert.js';
import type { SelectQuery } from '../query/builders/select.js';
import type { ChangesOf, KeyOf, NewRow } from '../query/types/queries.js';
import type { Readable } from '../query/types/relations.js';
import type { ScopeType } from '../query/types/scope.js';
import type { Shape, ShapeType } from '../query/types/selection.js';
import { totallyOrdered } from '../tree/row-order.js';
import { tableOf } from '../tree/sources.js';
import { restricted } from '../tree/statements.js';

/** A query of one table's entities. */
export type EntitySource = Readable<unknown, ScopeType>;

type Whole<Q extends EntitySource> = Shape<Q['~outputs'], unknown, string, true>;

/** A subclass may name its table, as ezekiel's do: in a property, a static one, or a method. */
function tableOfMutator(mutator: object): unknown {
  const table: unknown = Reflect.get(mutator, 'table') ?? Reflect.get(mutator.constructor, 'table');
  return typeof table === 'function' ? table.call(mutator) : table;
}

type Builder = SelectQuery<ScopeType, unknown, ShapeType>;

/** The query, on the mutator's table if it names one. */
function builder(mutator: object, query: EntitySource): Builder {
  const rows = query as Builder;
  const table = tableOfMutator(mutator);
  const { from } = rows._node;
  if (typeof table !== 'string' || table === '') return rows;
  if (!from) {
    const source = rows._scope.source(table);
    return rows._copy({ ...rows._node, from: source }, rows._scope.adding(source));
  }
  const path = from.origin.kind === 'table' ? from.origin.path : [];
  if ([from.name, tableOf(from)?.key, path.join('.'), path.at(-1)].includes(table)) return rows;
  throw new InvalidQueryError(
    `${mutator.constructor.name} is for the table ${shown(table)}, and the query is on ${shown(from.name)}. Start the query from that table.`,
  );
}

/** Filters a query to the row with a primary key. */
export class ReturnEntity<Q extends EntitySource> {
  readonly #key: unknown;

  constructor(key: KeyOf<Q['~scope']>) {
    this.#key = key;
  }

  /** Returns the query for that row. */
  mutate(query: Q): Q {
    const rows = builder(this, query);
    return rows._copy(restricted(rows._node, byPrimaryKey(rows._table(), this.#key)));
  }
}

/** Limits a query to `limit` rows, after skipping `offset` rows. Rows that sort equally are ordered by a key. */
export class ReturnEntities<Q extends EntitySource> {
  readonly #limit: number | undefined;
  readonly #offset: number | undefined;

  constructor(limit?: number, offset?: number) {
    this.#limit = limit;
    this.#offset = offset;
  }

  /** Returns the query for those rows. */
  mutate(query: Q): Q {
    let rows = builder(this, query);
    if (this.#limit !== undefined) rows = rows.limit(this.#limit);
    if (this.#offset !== undefined) rows = rows.offset(this.#offset);
    return rows._copy(totallyOrdered(rows._node) ?? rows._node);
  }
}

/** Turns a query into the insert of one row. */
export class CreateEntity<Q extends EntitySource> {
  readonly #row: unknown;

  constructor(row: NewRow<Q['~scope']>) {
    this.#row = row;
  }

  /** Returns an insert that returns the entity. */
  mutate(query: Q): InsertQuery<Q['~scope'], Q['~row'], Q['~outputs']> {
    const rows = builder(this, query);
    const node = withRows(
      rows._inserting('CreateEntity', false),
      [checkRow(this.#row, 'CreateEntity')],
      'CreateEntity',
    );
    return new InsertQuery(rows._env, node, rows._scope, rows._fetch);
  }
}

/** Turns a query into an update of the row with a primary key. The query's conditions still apply. */
export class UpdateEntity<Q extends EntitySource> {
  readonly #key: unknown;
  readonly #changes: unknown;

  constructor(key: KeyOf<Q['~scope']>, changes: ChangesOf<Q['~scope']>) {
    this.#key = key;
    this.#changes = changes;
  }

  /** Returns an update that returns the entity. */
  mutate(query: Q): UpdateQuery<Q['~scope'], Q['~row'], Whole<Q>> {
    const rows = builder(this, query);
    const node = rows._changing('update', 'UpdateEntity', (from) => byPrimaryKey(from, this.#key), false);
    const assignments = assignmentsOf(node.from, this.#changes, 'UpdateEntity');
    return new UpdateQuery(rows._env, { ...node, assignments }, rows._scope, rows._fetch);
  }
}

/** Turns a query into a delete of the row with a primary key. The query's conditions still apply. */
export class DeleteEntity<Q extends EntitySource> {
  readonly #key: unknown;

  constructor(key: KeyOf<Q['~scope']>) {
    this.#key = key;
  }

  /** Returns a delete that returns the entity. */
  mutate(query: Q): DeleteQuery<Q['~scope'], Q['~row'], Whole<Q>> {
    const rows = builder(this, query);
    const node = rows._changing('delete', 'DeleteEntity', (from) => byPrimaryKey(from, this.#key));
    return new DeleteQuery(rows._env, node, rows._scope, rows._fetch);
  }
}
