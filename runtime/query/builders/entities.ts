import { checkName } from '../../core/arguments.js';
import type { GeneratedTable } from '../../core/definition.js';
import { InvalidQueryError, NotFoundError } from '../../core/errors.js';
import { addTwins } from '../../core/twins.js';
import { type Awaitable, kindOf } from '../../core/values.js';
import * as calls from '../../execute/calls.js';
import { after, type Run } from '../../execute/run.js';
import { insertPlan, patchPlan, type WritePlan } from '../../execute/writes/plan.js';
import { allRows } from '../../execute/writes/row-source.js';
import { checkRow, checkTarget, keepingUnchanged } from '../../execute/writes/rows.js';
import type { RunOptions } from '../../session/session.js';
import { TRUE } from '../../tree/expressions.js';
import type { ChangeNode, InsertNode, Node, SelectNode, Source } from '../../tree/nodes.js';
import { EVERYTHING, hintOf, tableOf } from '../../tree/sources.js';
import { change, checkSentOnce, clauseBeyondRows, conditionOf, insertInto, restricted } from '../../tree/statements.js';
import { evaluated } from '../arguments/conditions.js';
import { showingDeleted } from '../arguments/deleted.js';
import { byPrimaryKey, byUniqueKey, keyIn, primaryKey } from '../arguments/keys.js';
import { upsertPlan } from '../arguments/upserts.js';
import { namesRelation, patchManyCode } from '../nested/load.js';
import type { Anything, Done } from '../types/inference.js';
import type { Nested, NestedRow } from '../types/nested.js';
import type { NestingArgument, RowArgument } from '../types/problems/index.js';
import type {
  ChangesOf,
  IfWritable,
  Insertable,
  InsertOf,
  KeyOf,
  NewRow,
  OrCallback,
  PatchRow,
  SavedRow,
  SoftDeleting,
  SomeOf,
  UniqueOf,
  UpsertOptions,
  WritableColumn,
} from '../types/queries.js';
import type { ScopeType } from '../types/scope.js';
import type { ShapeType } from '../types/selection.js';
import { Orderable } from './orderable.js';
import { notFound } from './runnable.js';

/** A BEFORE trigger may write the row to another table, and tell the server to skip it here. */
function notReturned({ what, node }: WritePlan): never {
  throw new NotFoundError(
    `${what} got no row back from "${node.from.name}". A trigger may have dropped the row, or stored it in another table, where it is kept. Use insertInto(…).execute().`,
  );
}

const notMatched = ({ node }: WritePlan): never => notFound(node);

function listOf({ session }: Run, rows: unknown, what: string): unknown[] {
  if (typeof rows === 'object' && rows !== null && Symbol.iterator in rows)
    return allRows(rows as Iterable<unknown>, session, what);
  throw new InvalidQueryError(`${what} takes a list of rows, not ${kindOf(rows)}.`);
}

/**
 * The methods for one table's entities. They run immediately, and use the query's conditions, selected columns and
 * relations.
 * @twins
 */
export abstract class EntityCalls<in out S extends ScopeType, in out Row, in out X extends ShapeType> extends Orderable<
  S,
  Row,
  X
> {
  /** @internal */
  _table(): Source {
    const { from } = this._node;
    if (!from) throw new InvalidQueryError('The query has no table. Call from() first.');
    return from;
  }

  /** @internal The table, if the query has nothing that a write would have to ignore. With `shapes`, outputs and relations are obeyed. */
  _target(what: string, takesConditions: boolean, shapes?: boolean): Source {
    const { nests, ttl } = this._fetch;
    const condition = !takesConditions && conditionOf(this._node) && 'a condition';
    const clause =
      clauseBeyondRows(this._node, shapes) ??
      (condition ||
        (!shapes && nests.length > 0 && 'a relation') ||
        (ttl !== undefined && 'cached()') ||
        (hintOf(this._node.from) && 'useIndex()'));
    if (clause) throw new InvalidQueryError(`${what} does not support ${clause}. Remove it from the query.`);
    return checkTarget(this._node.from);
  }

  /** @internal */
  _inserting(what: string, shapes = true): InsertNode {
    const from = this._target(what, false, shapes);
    return {
      ...insertInto(from, this._node.ctes),
      deleted: this._node.deleted,
      projection: from.columns ? from.projection : EVERYTHING,
    };
  }

  /** @internal */
  _changing(
    kind: ChangeNode['kind'],
    what: string,
    key: (from: Source) => Node,
    shapes = kind === 'update',
  ): ChangeNode {
    const from = this._target(what, true, shapes);
    if (kind === 'update' && this._fetch.notNull)
      throw new InvalidQueryError(`${what} could write null, which restrictNotNull() does not allow. Use restrict().`);
    const condition = key(from);
    const projection = from.columns ? from.projection : EVERYTHING;
    return {
      ...change(kind, from, this._node.ctes),
      restriction: condition,
      key: condition,
      where: conditionOf(this._node),
      deleted: this._node.deleted,
      hard: this._node.hard,
      projection,
    };
  }

  /** @internal */
  _find(run: Run, key: unknown, otherwise: (node: SelectNode) => unknown): Awaitable<unknown> {
    const from = this._table();
    const rows = calls.find(run, this._node, this._fetch, key, () => byPrimaryKey(from, key));
    return after(rows, (found) => (found.length > 0 ? found[0] : otherwise(this._node)));
  }

  /** @internal The rows that a write gives back. */
  _written(outer: Run, plan: WritePlan): Awaitable<unknown[]> {
    return this._node.projection || this._fetch.nests.length > 0 || plan.mayRepeat || namesRelation(plan)
      ? outer.together(async (run) => (await import('../nested/entity-write.js')).writeEntities(run, plan, this))
      : calls.write(outer, plan, this._fetch);
  }

  /** @internal The one row that a write gives back. */
  _writeOne(run: Run, plan: WritePlan, otherwise: (plan: WritePlan) => never): Awaitable<unknown> {
    return after(this._written(run, plan), (rows) => (rows.length > 0 ? rows[0] : otherwise(plan)));
  }

  /**
   * Returns the row with this primary key, or null. For a composite key, pass an object.
   * @example const user = await db.users.find(1);
   */
  find(key: KeyOf<S>, options?: RunOptions): Promise<Row | null> {
    return this._perform(options, (run) => this._find(run, key, () => null));
  }

  /** Returns the row with this primary key, or throws `NotFoundError`. */
  findOrFail(key: KeyOf<S>, options?: RunOptions): Promise<Row> {
    return this._perform(options, (run) => this._find(run, key, notFound));
  }

  /**
   * Returns the row with these values of a unique key, or null.
   * @example const user = await db.users.findBy({ email: 'ada@example.com' });
   */
  findBy(key: UniqueOf<S>, options?: RunOptions): Promise<Row | null> {
    return this._perform(options, (run) => {
      const node = restricted(this._node, byUniqueKey(this._table(), key, 'findBy()'));
      return after(calls.items(run, node, this._fetch), (rows) => (rows.length > 0 ? rows[0] : null));
    });
  }

  /**
   * Inserts a row, and returns it with its defaults filled in. To also write related rows, pass a callback under the
   * relation's name.
   * @example const ada = await db.users.create({ name: 'Ada', email: 'ada@example.com' });
   */
  create<Raw extends Anything = Anything, D extends number = Done>(
    row: NestingArgument<
      OrCallback<S, NewRow<S> | NestedRow<S, NewRow<S>, Raw, D>> | Insertable<S>,
      S,
      NewRow<S>,
      Raw,
      D
    >,
    options?: RunOptions,
  ): Promise<Row> {
    return this._perform(options, (run) => {
      const node = this._inserting('create()');
      const given = checkRow(evaluated(row, this._scope, 'create()'), 'create()');
      return this._writeOne(run, insertPlan(node, [given], 'create()'), notReturned);
    });
  }

  /** Inserts rows atomically, and returns them in the same order. */
  createMany<Raw extends Anything = Anything, D extends number = Done>(
    rows: NestingArgument<Iterable<NewRow<S> | NestedRow<S, NewRow<S>, Raw, D> | Insertable<S>>, S, NewRow<S>, Raw, D>,
    options?: RunOptions,
  ): Promise<Row[]> {
    return this._perform(options, (run) => {
      const plan = insertPlan(this._inserting('createMany()'), listOf(run, rows, 'createMany()'), 'createMany()');
      return this._written(run, plan);
    });
  }

  /** Inserts any number of rows atomically, with the engine's fastest method, and counts them. */
  bulkInsert(source: Iterable<InsertOf<S>> | AsyncIterable<InsertOf<S>>, options?: RunOptions): Promise<number> {
    return this._perform(options, (outer) => {
      checkSentOnce(this._node, 'bulkInsert()');
      return outer.together(
        async (run) => await calls.load(run, insertInto(this._target('bulkInsert()', false)), source),
      );
    });
  }

  /**
   * Inserts a row, or updates the row that has the same key. A conflict on another key throws `UniqueViolationError`.
   * @example await db.users.upsert({ name: 'Ada', email }, { on: ['email'], update: ['name'] });
   */
  upsert<Raw extends Anything = Anything, D extends number = Done>(
    row: RowArgument<NewRow<S> | Insertable<S>, S, NewRow<S>, Raw, D>,
    options?: UpsertOptions<S> & RunOptions,
  ): Promise<Row> {
    return this._perform(options, (run) =>
      this._writeOne(run, upsertPlan(this._inserting('upsert()'), [row], options, run.dialect), notReturned),
    );
  }

  /** Upserts rows atomically, and returns them in the same order. */
  upsertMany<Raw extends Anything = Anything, D extends number = Done>(
    rows: RowArgument<Iterable<NewRow<S> | Insertable<S>>, S, NewRow<S>, Raw, D>,
    options?: UpsertOptions<S> & RunOptions,
  ): Promise<Row[]> {
    return this._perform(options, (run) => {
      const plan = upsertPlan(this._inserting('upsertMany()'), listOf(run, rows, 'upsertMany()'), options, run.dialect);
      return this._written(run, plan);
    });
  }

  /**
   * Updates the row with this primary key, and returns it. Throws `NotFoundError` if the row does not exist. To also
   * write related rows, pass a callback under the relation's name.
   * @example await db.users.where({ version: 7 }).patch(1, (e) => ({ version: e.add('version', 1) }));
   */
  patch<Raw extends Anything = Anything, D extends number = Done>(
    key: KeyOf<S>,
    changes: NestingArgument<
      OrCallback<S, ChangesOf<S> | Nested<S, ChangesOf<S>, false>> | SomeOf<S>,
      S,
      ChangesOf<S>,
      Raw,
      D
    >,
    options?: RunOptions,
  ): Promise<Row> {
    return this._perform(options, (run) => {
      const given = evaluated(changes, this._scope, 'patch()');
      const node = this._changing('update', 'patch()', (from) => byPrimaryKey(from, key));
      return this._writeOne(run, patchPlan(node, given, 'patch()'), notMatched);
    });
  }

  /**
   * Updates many rows atomically, and returns them in the same order. Pass each row's primary key with its changes.
   * @example await db.users.patchMany([{ id: 1, name: 'Ada' }, { id: 2, age: 36 }]);
   */
  patchMany(rows: Iterable<PatchRow<S>>, options?: RunOptions): Promise<Row[]> {
    return this._perform(options, (outer) => {
      const node = this._changing('update', 'patchMany()', () => TRUE);
      const given = listOf(outer, rows, 'patchMany()');
      return outer.together(async (run) => (await patchManyCode.need()()).patchMany(run, node, given, this));
    });
  }

  /**
   * Writes an object to the row with the same primary key. To write only some columns, list them. A value that you read
   * and did not change stays exactly as it is stored.
   */
  save<Name extends WritableColumn<S> = never>(
    entity: SavedRow<S, NoInfer<Name>>,
    columns?: readonly Name[],
    options?: RunOptions,
  ): Promise<Row> {
    return this._perform(options, (run) => {
      const from = this._table();
      const row = checkRow(entity, 'save()');
      const key = primaryKey(from);
      const writable = from.columns
        ? [...from.columns.values()].filter(
            ({ definition }) =>
              !definition?.generated &&
              !definition?.onWrite &&
              !(definition?.identity && run.dialect._traits.fixedIdentity),
          )
        : undefined;
      const all = writable?.map(({ property }) => property) ?? Object.keys(row);
      // A nested write is passed on, to be refused by name.
      const callbacks = Object.keys(row).filter(
        (name) => typeof row[name] === 'function' && from.projection.table?.definition.relations?.[name],
      );
      const names = columns ?? [...all.filter((name) => !key.some(({ property }) => property === name)), ...callbacks];
      const read = (name: string): unknown =>
        name in Object.prototype && !Object.hasOwn(row, name) ? undefined : row[name];
      const changes = Object.fromEntries(
        [names].flat().map((name) => [name, read(checkName(name, 'Each column of save()'))]),
      );
      const node = this._changing('update', 'save()', () => keyIn(key, row));
      const plan = patchPlan(node, changes, 'save()', (assignment) => keepingUnchanged(assignment, run.dialect));
      return this._writeOne(run, plan, notMatched);
    });
  }

  /** Restores the soft-deleted row with this primary key. Throws `NotFoundError` if there is no such row. */
  restore(this: SoftDeleting<S>, key: KeyOf<S>, options?: RunOptions): Promise<Row>;
  restore(key: unknown, options?: RunOptions): Promise<Row> {
    return this._perform(options, (run) => {
      const update = this._changing('update', 'restore()', (from) => byPrimaryKey(from, key));
      const node = showingDeleted(update, update.from, 'only');
      const { softDelete = '', columns } = (tableOf(node.from) as GeneratedTable).definition;
      const changes = { [softDelete]: columns[softDelete]?.type === 'boolean' ? false : null };
      return this._writeOne(run, patchPlan(node, changes, 'restore()'), notMatched);
    });
  }

  /**
   * Makes `remove` delete permanently from a table with soft deletes, even if the row is already soft-deleted.
   * @example await db.posts.hardDelete().remove(1);
   */
  hardDelete(): this {
    return this._copy({ ...this._node, hard: true });
  }

  /** Deletes the row with this primary key. Returns false if the row does not exist. */
  remove(key: IfWritable<S, KeyOf<S>>, options?: RunOptions): Promise<boolean> {
    return this._perform(options, (run) =>
      after(
        calls.execute(
          run,
          this._changing('delete', 'remove()', (from) => byPrimaryKey(from, key)),
        ),
        ({ affectedRows }) => affectedRows > 0,
      ),
    );
  }
}

addTwins(EntityCalls);
