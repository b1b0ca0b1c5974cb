import { checkName } from '../../core/arguments.js';
import { InvalidQueryError } from '../../core/errors.js';
import { addTwins } from '../../core/twins.js';
import { isPlainObject } from '../../core/values.js';
import { embedded } from '../../execute/calls.js';
import type { Nest } from '../../execute/fetch-plan.js';
import type { SelectNode } from '../../tree/nodes.js';
import { totallyOrdered } from '../../tree/row-order.js';
import { duplicateOutput } from '../../tree/sources.js';
import { firstRow, projectionOf, withOutputs } from '../../tree/statements.js';
import { splitKey } from '../arguments/conditions.js';
import { operatorNamed } from '../arguments/operands.js';
import { included, relatedCount, relationAlias } from '../arguments/relations.js';
import type { Column } from '../types/columns.js';
import type { Afterwards, Done } from '../types/inference.js';
import type { Next } from '../types/params.js';
import type {
  CorrelatedQuery,
  CountName,
  IncludeQuery,
  Including,
  LinkKeys,
  Nesting,
  Property,
  Readable,
  RelationArgument,
  RelationAs,
  RelationOrAlias,
} from '../types/relations.js';
import type { ScopeType } from '../types/scope.js';
import type { Shape, ShapeType, Visible } from '../types/selection.js';
import { EntityCalls } from './entities.js';
import type { SelectQuery } from './select.js';

export type Keys<Child extends Readable<unknown, ScopeType>, S extends ScopeType, X extends ShapeType> = LinkKeys<
  Child['~scope']['columns'],
  Visible<S, X>
>;

/**
 * Loads related rows into the rows of a SELECT. They are read in the same statement, for any number of rows.
 * @twins
 */
export abstract class Nestable<in out S extends ScopeType, in out Row, in out X extends ShapeType> extends EntityCalls<
  S,
  Row,
  X
> {
  /** @internal */
  _beforeMap(what: string): void {
    if (this._fetch.maps.length > 0) throw new InvalidQueryError(`${what} must come before map().`);
  }

  /** @internal */
  _nest<Result>(what: string, nest: Nest): Result {
    this._beforeMap(what);
    return this._fetching({ nests: [...this._fetch.nests, nest] });
  }

  /** @internal */
  _link<Result>(what: string, pick: Nest['pick'], name: string, query: unknown, keys: unknown): Result {
    if (!(query instanceof Nestable) || !isPlainObject(keys) || Object.keys(keys).length === 0) {
      throw new InvalidQueryError(`${what} takes a name, a query, and an object from its columns to this query's.`);
    }
    const parents = this._names();
    const pairs = Object.entries(keys).map(([key, parent]) => {
      const [child, operator] = splitKey(key, query._scope);
      return {
        child,
        operator: operatorNamed(operator),
        parent: parents.expression(checkName(parent, "A parent's column")),
      };
    });
    const [own, fetch] = embedded(query._env, query._node, query._fetch);
    let node = own as SelectNode;
    if (pick !== 'many') node = totallyOrdered(node) ?? node;
    if (pick === 'first') node = firstRow(node);
    return this._nest(what, {
      name: checkName(name, 'The first argument'),
      pick,
      required: false,
      node,
      fetch,
      pairs,
      referenced: undefined,
    });
  }

  /**
   * Loads a relation. The callback can filter, select, order, limit the rows for each parent, and include more
   * relations. To rename the property, write `'posts as drafts'`.
   * @example db.users.include('team').include('posts', (posts) => posts.orderBy('created_at').desc().limit(3))
   */
  include<Name extends RelationOrAlias<S>, Q extends Readable = never, D extends Done = Done>(
    relation: RelationArgument<S['table'], Name, D>,
    build?: (query: IncludeQuery<S, RelationAs<S['table'], Name>>) => Q,
  ): Afterwards<Next<this, S, Nesting<S, Row, X, Including<S, Name, NoInfer<Q>>>>, D> {
    return this._nest('include()', included(this._scope, relation as string, build));
  }

  /**
   * Adds the number of related rows, as `<relation>_count` or under an alias. The callback can filter the rows to
   * count.
   * @example db.users.includeCount('orders as open', (orders) => orders.where({ status: 'open' }))
   */
  includeCount<Name extends RelationOrAlias<S>, D extends Done = Done>(
    relation: RelationArgument<S['table'], Name, D>,
    build?: (query: CorrelatedQuery<S, RelationAs<S['table'], Name>>) => Readable,
  ): Afterwards<
    Next<
      this,
      S,
      SelectQuery<
        S,
        Row & Property<CountName<S['table'], Name>, number>,
        Shape<
          X['outputs'] &
            Property<CountName<S['table'], Name>, Column<number, 'int', CountName<S['table'], Name>, never>>,
          X['nested'],
          X['grouped'],
          X['whole']
        >
      >
    >,
    D
  > {
    this._beforeMap('includeCount()');
    const [counted, name = `${counted}_count`] = relationAlias(this._scope, relation as string);
    const node = relatedCount(this._scope, counted, build, 'includeCount()');
    if (projectionOf(this._node).outputs.some((output) => output.name === name)) throw duplicateOutput(name);
    return this._copy(withOutputs(this._node, [{ name, node }]));
  }

  /**
   * Adds to each row the matching rows of any other query. In the object, each key is a column of the other query, with
   * an optional operator. Each value is a column of this query.
   * @example db.teams.nestMany('members', db.users, { team_id: 'id' })
   */
  nestMany<const Name extends string, Q extends Readable<unknown, ScopeType>, D extends Done = Done>(
    name: Name,
    query: Q,
    keys: NoInfer<Keys<Q, S, X>>,
  ): Afterwards<Next<this, S, Nesting<S, Row, X, Property<Name, Q['~row'][]>>>, D> {
    return this._link('nestMany()', 'many', name, query, keys);
  }

  /** Like `nestMany`, but adds only the first matching row in the other query's order, or null. */
  linkFirst<const Name extends string, Q extends Readable<unknown, ScopeType>, D extends Done = Done>(
    name: Name,
    query: Q,
    keys: NoInfer<Keys<Q, S, X>>,
  ): Afterwards<Next<this, S, Nesting<S, Row, X, Property<Name, Q['~row'] | null>>>, D> {
    return this._link('linkFirst()', 'first', name, query, keys);
  }

  /** Like `nestMany`, but adds only the last matching row in the other query's order, or null. */
  linkLast<const Name extends string, Q extends Readable<unknown, ScopeType>, D extends Done = Done>(
    name: Name,
    query: Q,
    keys: NoInfer<Keys<Q, S, X>>,
  ): Afterwards<Next<this, S, Nesting<S, Row, X, Property<Name, Q['~row'] | null>>>, D> {
    return this._link('linkLast()', 'last', name, query, keys);
  }
}

addTwins(Nestable);
