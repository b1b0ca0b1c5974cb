// The types of nested writes. A relation is looked at only where a row names it, so a table with many costs no more.

import type { Anything, Done } from './inference.js';
import type { NestingArgument, RelationKeys } from './problems/index.js';
import type { ChangesOf, KeyOf, NewRow, OrCallback } from './queries.js';
import type { RelationIn, RelationName, Target } from './relations.js';
import type { TableOf } from './schema.js';
import type { ScopeType, TableScope } from './scope.js';

type At<T, Key> = T[Key & keyof T];
type Partners<Pairs> = Pairs[keyof Pairs];

type RelatedScope<S extends ScopeType, R> = TableScope<S['db'], Target<R>>;
type JunctionScope<S extends ScopeType, R> = TableScope<S['db'], At<At<R, 'through'>, 'table'> & string>;

type Constants<R> = R extends { where: infer Where } ? keyof Where : never;

/** The columns of a relation's foreign key, if that lies in the row itself. */
export type OwnColumns<R> = R extends { inverse: true } | { many: string } ? never : keyof At<R, 'on'>;

/** The columns of a row itself that a callback under this relation fills in. */
type ParentKey<R> = R extends { inverse: true } | { many: string } ? never : keyof At<R, 'on'> | Constants<R>;

/** The columns of a related row that the row around it fills in. */
type ChildKey<R> = R extends { through: object }
  ? never
  : R extends { inverse: true } | { many: string }
    ? Partners<At<R, 'on'>> | Constants<R>
    : never;

type JunctionKey<R> = Partners<At<R, 'on'>> | keyof At<At<R, 'through'>, 'on'> | Constants<R>;

type ScopeColumn<Definition> = Definition extends { scopes: infer Scopes }
  ? Partners<Scopes> extends infer Each
    ? Each extends { column: infer Name }
      ? Name
      : never
    : never
  : never;

type NullableIn<Definition, Name> =
  Name extends ScopeColumn<Definition>
    ? never
    : Definition extends { columns: Record<Name & string, { nullable: true }> }
      ? true
      : never;

/** `true` if the relation's rows can be unlinked, and else `never`. */
type Unlinks<S extends ScopeType, R> = R extends { through: object }
  ? true
  : R extends { inverse: true } | { many: string }
    ? NullableIn<TableOf<S['db'], Target<R>>['definition'], Partners<At<R, 'on'>>>
    : NullableIn<S['table']['definition'], keyof At<R, 'on'>>;

/** A table that has no column to write has an index signature instead, which would refuse its relations too. */
type Writable<Row> = string extends keyof Row ? unknown : Row;

type Without<Row, Keys> = [Keys] extends [never] ? Row : Omit<Row, Keys & string>;

/** The callbacks that a row may have under its relations' names. */
export type NestedWrites<S extends ScopeType, New extends boolean> = {
  readonly [Name in RelationName<S>]?: NestedWrite<S, RelationIn<S['table'], Name>, New> | undefined;
};

type NestedWrite<S extends ScopeType, R, New extends boolean> = (related: Related<S, R, New>) => Related<S, R, New>;

/** `Row`, with callbacks. */
export type Nested<S extends ScopeType, Row, New extends boolean> = [Row] extends [string]
  ? never
  : Writable<Row> & NestedWrites<S, New>;

/** The columns that the callbacks in a given row fill in. */
export type FilledBy<S extends ScopeType, Given> = ParentKey<RelationIn<S['table'], RelationKeys<S, Given>>>;

type Relieved<S extends ScopeType, Row, Given> = Given extends unknown
  ? [FilledBy<S, Given>] extends [never]
    ? never
    : Nested<S, Omit<Row, FilledBy<S, Given> & string>, true> & {
        readonly [Name in RelationKeys<S, Given>]: object;
      }
  : never;

/** The rows in an argument of `create`, or in what its callback gives. */
type GivenRows<Given> = Given extends (e: never) => infer Made
  ? GivenRows<Made>
  : Given extends Iterable<infer Each>
    ? Each extends readonly [infer Row, unknown]
      ? Row
      : Each
    : Given;

/**
 * By a `D` that may be any number: nothing, until a call has inferred `Given`. The compiler first tries a call with its
 * callbacks left out, when it knows nothing of `Given`, and so any column may be missing then.
 */
interface RelievedRow<in out S extends ScopeType, in out Row, in out Given> {
  readonly 0: undefined extends Given ? Nested<S, Partial<Row>, true> : Relieved<S, Row, GivenRows<Given>>;
}

interface NoRow {
  readonly [open: number]: never;
}

/** A new row with callbacks, without the keys that those in `Given` fill in. */
export type NestedRow<S extends ScopeType, Row, Given, D extends number> =
  Nested<S, Row, true> | (RelievedRow<S, Row, Given> & NoRow)[D];

type ChildRow<S extends ScopeType, R> = Without<NewRow<RelatedScope<S, R>>, ChildKey<R>>;

type JunctionColumns<S extends ScopeType, R> = Without<NewRow<JunctionScope<S, R>>, JunctionKey<R>>;

/** One `T` or a list. Through a junction, each in a list may come with the junction's columns, and must if it needs any. */
type Linked<S extends ScopeType, R, T> = R extends { through: object }
  ? NonNullable<unknown> extends JunctionColumns<S, R>
    ? T | readonly (T | readonly [T, JunctionColumns<S, R>])[]
    : readonly (readonly [T, JunctionColumns<S, R>])[]
  : R extends { many: string }
    ? T | readonly T[]
    : T;

type RelatedKey<S extends ScopeType, R> = KeyOf<RelatedScope<S, R>>;

/** The key of one of this row's own, which need not repeat this row's part. */
type OwnKey<S extends ScopeType, R> = RelatedScope<S, R>['table']['definition'] extends {
  keys: { primary: readonly [string, string, ...string[]] };
}
  ? RelatedKey<S, R> | Without<RelatedKey<S, R>, ChildKey<R>>
  : RelatedKey<S, R>;

type OwnKeys<S extends ScopeType, R> = R extends { many: string }
  ? [keys: OwnKey<S, R> | readonly OwnKey<S, R>[]]
  : [key?: OwnKey<S, R>];

type RelatedChanges<S extends ScopeType, Given, D extends number> = NestingArgument<
  OrCallback<S, ChangesOf<S> | Nested<S, ChangesOf<S>, false>>,
  S,
  ChangesOf<S>,
  Given,
  D
>;

/** The methods of a nested write. Each returns a new builder, so return the result of the last call. */
export interface RelatedVerbs<in out S extends ScopeType, in out R, in out New extends boolean> {
  /**
   * Inserts related rows.
   * @example order_items: (items) => items.create([{ product_id: 1, quantity: 2, price: '4.95' }])
   */
  create<Raw extends Anything = Anything, D extends number = Done>(
    rows: NestingArgument<
      OrCallback<
        RelatedScope<S, R>,
        Linked<S, R, ChildRow<S, R> | NestedRow<RelatedScope<S, R>, ChildRow<S, R>, Raw, D>>
      >,
      RelatedScope<S, R>,
      ChildRow<S, R>,
      Raw,
      D
    >,
  ): Related<S, R, New>;

  /** Links existing rows by their primary keys. Throws `ForeignKeyViolationError` if a row does not exist. */
  add(keys: Linked<S, R, RelatedKey<S, R>>): Related<S, R, New>;

  /**
   * Links exactly these rows, and unlinks all others. Existing links to these rows are not changed.
   * @example await db.posts.patch(1, { tags: (tags) => tags.set([1, 4]) });
   */
  set(
    keys:
      | Linked<S, R, RelatedKey<S, R>>
      | (R extends { one: string } ? (true extends Unlinks<S, R> ? null : never) : never),
  ): Related<S, R, New>;

  /** Unlinks rows without deleting them. Ignores the key of a row that is not related to this row. */
  remove(...keys: OwnKeys<S, R>): Related<S, R, New>;

  /** Deletes related rows. Ignores the key of a row that is not related to this row. */
  delete(...keys: OwnKeys<S, R>): Related<S, R, New>;

  /** Updates one related row. Throws `NotFoundError` if the row is not related to this row. */
  patch<Raw extends Anything = Anything, D extends number = Done>(
    key: OwnKey<S, R>,
    changes: RelatedChanges<RelatedScope<S, R>, Raw, D>,
  ): Related<S, R, New>;
}

/** The methods that only a to-one relation has. */
export interface OneRelatedVerbs<in out S extends ScopeType, in out R, in out New extends boolean> {
  /** Updates the related row. Throws `NotFoundError` if there is no related row. */
  patch<Raw extends Anything = Anything, D extends number = Done>(
    changes: RelatedChanges<RelatedScope<S, R>, Raw, D>,
  ): Related<S, R, New>;
}

type IsView<S extends ScopeType> = [S['table']['insert']] extends [never] ? true : false;

/** The verbs that the relation's keys or tables rule out. */
type Barred<S extends ScopeType, R, New, Parent = [ParentKey<R>] extends [never] ? false : true> =
  | (New extends true ? 'remove' | 'delete' | 'patch' : never)
  | (true extends Unlinks<S, R>
      ? never
      : 'remove' | (Parent extends true ? 'delete' : New extends true ? never : 'set'))
  | ([RelatedKey<S, R>] extends [never]
      ? 'add' | 'set' | (R extends { many: string } ? 'remove' | 'delete' | 'patch' : never)
      : never)
  | (IsView<RelatedScope<S, R>> extends true
      ? 'create' | 'delete' | 'patch' | ([ChildKey<R>] extends [never] ? never : 'add' | 'set' | 'remove')
      : never)
  | (R extends { period: string } | { through: { period: string } } ? string : never);

type AllVerbs<S extends ScopeType, R, New extends boolean> = R extends { one: string }
  ? OneRelatedVerbs<S, R, New> & RelatedVerbs<S, R, New>
  : RelatedVerbs<S, R, New>;

/** The builder that the callback of a nested write receives. It has only the methods that its relation supports. */
export type Related<in out S extends ScopeType, in out R, in out New extends boolean> = {
  readonly [Verb in keyof AllVerbs<S, R, New> as Exclude<Verb, Barred<S, R, New>>]: AllVerbs<S, R, New>[Verb];
};
