import { checkCallback } from '../../core/arguments.js';
import { InvalidQueryError } from '../../core/errors.js';
import { addTwins } from '../../core/twins.js';
import { junction, not } from '../../tree/expressions.js';
import type { ChangeNode, Node, SelectNode } from '../../tree/nodes.js';
import { conditionOf, restricted, sourcesOf } from '../../tree/statements.js';
import { filtering, returned } from '../arguments/conditions.js';
import { showingDeleted } from '../arguments/deleted.js';
import { isBuilt } from '../arguments/outputs.js';
import { hasRelated } from '../arguments/relations.js';
import type { Expressions } from '../expressions/factory.js';
import type { Input, Lookup, Ref } from '../types/columns.js';
import type { Filtered, Later, Match, OperandFor, Operator, OrSkip, Subject, SubjectIn } from '../types/conditions.js';
import type { Afterwards, Anything, Done } from '../types/inference.js';
import type { Carrying, Narrowed, ShowingDeleted, Taking } from '../types/params.js';
import type { ColumnArgument, ConditionArgument } from '../types/problems/index.js';
import type { SoftDeleting } from '../types/queries.js';
import type { CorrelatedQuery, Readable, RelationIn, RelationName } from '../types/relations.js';
import type { IsOpen, ScopeType } from '../types/scope.js';
import type { Plucked } from '../types/selection.js';
import { Runnable } from './runnable.js';

/** The forms of a condition. */
export interface ConditionForms<Q, S extends ScopeType, Columns = S['columns'], E = Expressions<S>> {
  /** Pass a column and chain a comparison, or pass a condition object, an expression or a callback. */
  add<Given extends SubjectIn<Columns>, Raw extends Anything = Anything, D extends Done = Done>(
    condition: ConditionArgument<Subject<E, Columns, Given>, E, Columns, Raw, D>,
  ): Afterwards<Filtered<Q, S, Columns, Given>, D>;
  /** Matches rows where the column equals the value. Null means IS NULL, and an array means IN. */
  add<
    R extends Ref<Columns>,
    Value extends Later<OrSkip<Match<Lookup<Columns, R>>>>,
    Raw extends Anything = Anything,
    D extends Done = Done,
  >(column: ColumnArgument<R, Columns, Raw, D>, value: Value): Taking<Narrowed<Q, S>, Value, Input<Lookup<Columns, R>>>;
  /** Compares the column with the value, using the operator. */
  add<
    R extends Ref<Columns>,
    Op extends Operator,
    Value extends Later<OrSkip<OperandFor<Lookup<Columns, R>, Op>>>,
    Raw extends Anything = Anything,
    D extends Done = Done,
  >(
    column: ColumnArgument<R, Columns, Raw, D>,
    operator: Op,
    value: Value,
  ): Taking<Narrowed<Q, S>, Value, Input<Lookup<Columns, R>>>;
}

/**
 * The conditions of a SELECT, UPDATE or DELETE. Each call combines its condition with all earlier conditions.
 * @twins
 */
export abstract class Filterable<in out S extends ScopeType, in out Row, in out V extends Plucked> extends Runnable<
  Row,
  V,
  S
> {
  declare readonly '~scope': S;
  /** @internal */
  declare readonly _node: SelectNode | ChangeNode;

  /**
   * Adds a condition with AND.
   * @example db.users.where('name').like('A%').where({ 'age >=': 18 }).where((e) => e.length('name').lessThan(9))
   * @twins
   */
  declare where: ConditionForms<this, S>['add'];
  /**
   * Adds a condition with AND. The same as `where`.
   * @twins
   */
  declare andWhere: ConditionForms<this, S>['add'];
  /**
   * Adds a condition with OR: `(all earlier conditions) OR condition`.
   * @twins
   */
  declare orWhere: ConditionForms<this, S>['add'];
  /**
   * Adds a negated condition with AND.
   * @twins
   */
  declare whereNot: ConditionForms<this, S>['add'];
  /**
   * Adds a negated condition with AND. The same as `whereNot`.
   * @twins
   */
  declare andWhereNot: ConditionForms<this, S>['add'];
  /**
   * Adds a negated condition with OR.
   * @twins
   */
  declare orWhereNot: ConditionForms<this, S>['add'];
  /**
   * Adds a condition that a later `orWhere` or `clearWhere` cannot bypass, such as a tenant filter. Throws on `skip`.
   * @example const mine = db.posts.restrict({ user_id: 7 });
   */
  declare restrict: ConditionForms<this, S>['add'];

  /** @internal */
  _where<Result = this>(kind: 'and' | 'or', condition: Node | undefined): Result {
    const node = this._node;
    const where = junction(kind, node.where, condition);
    return this._copy(node.kind === 'select' ? { ...node, where } : { ...node, where, filtered: true });
  }

  /** @internal */
  _group<Result>(kind: 'and' | 'or', build: (query: this) => unknown): Result {
    const empty = { ...this._node, where: undefined, restriction: undefined };
    const built = returned(checkCallback(build, 'whereGroup()')(this._copy(empty)), 'whereGroup()');
    const node: Record<string, unknown> = isBuilt(built) && built._fetch === this._fetch ? { ...built._node } : {};
    if (
      Object.entries(empty).some(
        ([clause, before]) => clause !== 'where' && clause !== 'filtered' && node[clause] !== before,
      )
    ) {
      throw new InvalidQueryError('The callback of whereGroup() may only add conditions, and must return the query.');
    }
    return this._where(kind, conditionOf(node as unknown as SelectNode));
  }

  /**
   * Adds the conditions of a callback, in parentheses, with AND.
   * @example db.users.whereGroup((q) => q.where({ role: 'admin' }).orWhere('age').greaterThan(65))
   */
  whereGroup<Made extends this>(build: (query: this) => Made): Carrying<Narrowed<this, S>, Made> {
    return this._group('and', build);
  }

  /** Adds the conditions of a callback, in parentheses, with AND. */
  andWhereGroup<Made extends this>(build: (query: this) => Made): Carrying<Narrowed<this, S>, Made> {
    return this._group('and', build);
  }

  /** Adds the conditions of a callback, in parentheses, with OR. */
  orWhereGroup<Made extends this>(build: (query: this) => Made): Carrying<Narrowed<this, S>, Made> {
    return this._group('or', build);
  }

  /**
   * Keeps the rows that have a related row. The callback can add conditions that the related row must meet.
   * @example db.users.whereHas('posts', (posts) => posts.where({ published: true }))
   */
  whereHas<Name extends RelationName<S>>(
    relation: Name,
    build?: (query: CorrelatedQuery<S, RelationIn<S['table'], Name>>) => Readable,
  ): Narrowed<this, S> {
    return this._where('and', hasRelated(this._scope, relation, build, 'whereHas()'));
  }

  /** Keeps the rows that have no related row. With a callback, only related rows that meet its conditions count. */
  whereDoesntHave<Name extends RelationName<S>>(
    relation: Name,
    build?: (query: CorrelatedQuery<S, RelationIn<S['table'], Name>>) => Readable,
  ): Narrowed<this, S> {
    return this._where('and', not(hasRelated(this._scope, relation, build, 'whereDoesntHave()')));
  }

  /**
   * Includes the soft-deleted rows of the first table.
   * @example await db.posts.withDeleted().find(1);
   */
  withDeleted(this: SoftDeleting<S>): ShowingDeleted<this, S>;
  /** Includes the soft-deleted rows of the table with this name or alias. */
  withDeleted(
    alias: IsOpen<S> extends true ? string : (keyof S['tables'] & string) | Extract<S['junction'], string>,
  ): this;
  withDeleted(alias?: string): unknown {
    const named = alias === undefined ? this._node.from : this._scope.named(alias);
    const source = sourcesOf(this._node).find((own) => own.alias === named?.alias);
    return this._copy(showingDeleted(this._node, source, 'with', alias));
  }

  /** Matches only the soft-deleted rows of the first table. */
  onlyDeleted(this: SoftDeleting<S>): Narrowed<this, S>;
  onlyDeleted(): unknown {
    return this._copy(showingDeleted(this._node, this._node.from, 'only'));
  }

  /** Removes all conditions, except those from `restrict`. */
  clearWhere(): this {
    const node = { ...this._node, where: undefined };
    return this._copy(node.kind === 'select' ? node : { ...node, filtered: false });
  }
}

type Builder = Filterable<ScopeType, unknown, Plucked>;

function defineCondition(
  name: string,
  add: (query: Builder, condition: Node | undefined) => unknown,
  onSkip?: () => never,
): void {
  const what = `${name}()`;
  Object.defineProperty(Filterable.prototype, name, {
    configurable: true,
    writable: true,
    value(this: Builder, ...args: unknown[]): unknown {
      return filtering(args, this._scope, this._scope, what, (condition) => add(this, condition), onSkip);
    },
  });
}

for (const [name, kind] of [
  ['where', 'and'],
  ['andWhere', 'and'],
  ['orWhere', 'or'],
] as const) {
  defineCondition(name, (query, condition) => query._where(kind, condition));
  defineCondition(`${name}Not`, (query, condition) => query._where(kind, condition && not(condition)));
}
defineCondition(
  'restrict',
  (query, condition) => query._copy(restricted(query._node, condition)),
  () => {
    throw new InvalidQueryError('restrict() does not allow skip. Pass a value, or use where().');
  },
);
addTwins(Filterable);
