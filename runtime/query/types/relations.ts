import type { SelectQuery } from '../builders/select.js';
import type { Column } from './columns.js';
import type { Done, Findings, NoFindings } from './inference.js';
import type { Narrows, ShowsDeleted, Takes } from './params.js';
import type { Mistake } from './problems/index.js';
import type { Fields, SchemaType, TableOf, TableType, Unhidden } from './schema.js';
import type { Bare, FromTable, ScopeType, TableScope, WithJunction } from './scope.js';
import type { Shape, ShapeType } from './selection.js';

/** Any query that reads rows. */
export interface Readable<Row = unknown, S = unknown> {
  readonly '~row': Row;
  readonly '~scope': S;
  readonly '~outputs': unknown;
  readonly '~column': Column;
}

/** The shape of a table's entities. */
export interface Entities<DB extends SchemaType, Name extends string, Alias extends string = Name>
  extends Shape<Bare<Unhidden<TableOf<DB, Name>, Fields<TableOf<DB, Name>>>, Alias>, unknown, string, true> {}

/** The query for the entities of one table. */
export type EntityQuery<DB extends SchemaType, Name extends string, Row> = SelectQuery<
  TableScope<DB, Name>,
  Row,
  Entities<DB, Name>
>;

export type RelationsOf<T> = T extends { definition: { relations: infer Relations } } ? Relations : unknown;

export type RelationName<S extends ScopeType> = [S['table']] extends [never]
  ? never
  : keyof RelationsOf<S['table']> & string;

export type RelationIn<T, Name> = RelationsOf<T>[Name & keyof RelationsOf<T>];

/** A relation's name, perhaps with another for its property. */
export type RelationOrAlias<S extends ScopeType> = RelationName<S> | `${string} as ${string}`;

type Missing<T, Name> = Name extends keyof RelationsOf<T> ? never : string extends Name ? never : Name;

type Unknown<T, Name> = [Name] extends [infer Known]
  ? 0 extends 1 & Known
    ? never
    : Missing<T, Parts<T, Known>[0]>
  : never;

/** `Name`, unless what comes before its alias is no relation. As a constraint, each relation would be tried in every call. */
export type RelationArgument<T, Name, D> = [D, Findings<Unknown<T, Name>>] extends [Done, NoFindings]
  ? Name
  : NoInfer<Mistake<`The table has no relation ${Unknown<T, Name> & string}`>>;

/** The relation and the alias in such a name. A relation's exact name has no alias. */
type Parts<T, Name> = Name extends keyof RelationsOf<T>
  ? [Name, never]
  : Name extends `${infer Relation} as ${infer Alias}`
    ? [Relation, Alias]
    : [Name, never];

// Without the `infer`, the compiler would try each of the table's relations for a name that it does not know yet.
export type RelationAs<T, Name> = [Name] extends [infer Known] ? RelationIn<T, Parts<T, Known>[0]> : never;

type AliasOr<T, Name, Otherwise> = [Parts<T, Name>[1]] extends [never] ? Otherwise : Parts<T, Name>[1];

/** The property that `includeCount` adds. */
export type CountName<T, Name extends string> = Name extends unknown
  ? AliasOr<T, Name, `${Name}_count`> & string
  : never;

/** The key of the table that a relation leads to. */
export type Target<R> = R[keyof R & ('one' | 'many')] & string;

type TargetTable<S extends ScopeType, R> = TableOf<S['db'], Target<R>>;

/** The scope of a relation's callback, with its junction if it has one. */
type Through<S extends ScopeType, R> = R extends { through: { table: infer Name extends string } }
  ? WithJunction<S, Name>
  : S;

/** The query that an `include` starts from. */
export type IncludeQuery<S extends ScopeType, R> = SelectQuery<
  R extends { many: string } | { optional: true } | { where: object }
    ? Through<TableScope<S['db'], Target<R>>, R>
    : null extends (S['own'][keyof R[keyof R & 'on'] & keyof S['own']] & Column)['value']
      ? TableScope<S['db'], Target<R>>
      : TableScope<S['db'], Target<R>> & { watched: true },
  TargetTable<S, R>['row'],
  Entities<S['db'], Target<R>>
>;

/** The query that `whereHas`, `includeCount` and their kin start from, which also sees the tables around it. */
export type CorrelatedQuery<S extends ScopeType, R> = SelectQuery<
  Through<FromTable<S, Target<R>, Target<R>>, R>,
  TargetTable<S, R>['row'],
  Entities<S['db'], Target<R>>
>;

/** What a relation puts on a row. A parent is certain only if its key is, it cannot be soft-deleted, and `Q` has no condition. */
export type Included<R, Q extends Readable> = R extends { many: string }
  ? Q['~row'][]
  : Q extends Takes<Narrows>
    ? Q['~row'] | null
    : Q['~scope'] extends { watched: true }
      ? Q['~row'] | NullIfDeletable<Q>
      : Q['~row'] | null;

/** A parent may have been soft-deleted, unless its query says `withDeleted()`. */
type NullIfDeletable<Q extends Readable> = Q['~scope'] extends { table: { definition: { softDelete: string } } }
  ? Q extends Takes<ShowsDeleted>
    ? never
    : null
  : never;

/** The query with more properties on each row. */
export type Nesting<S extends ScopeType, Row, X extends ShapeType, More> = [S] extends [unknown]
  ? SelectQuery<S, Row & More, Shape<X['outputs'], X['nested'] & More, X['grouped'], X['whole']>>
  : never;

/** A name that is one of several gives one of several properties. */
export type Property<Name extends string, Value> = Name extends unknown ? { [N in Name]: Value } : never;

/** The property that `include` adds. `Q` is what its callback gives, or `never` without one. */
export type Including<S extends ScopeType, Name extends string, Q extends Readable> = Name extends unknown
  ? {
      [N in AliasOr<S['table'], Name, Name> & string]: Included<
        RelationAs<S['table'], Name>,
        [Q] extends [never] ? IncludeQuery<S, RelationAs<S['table'], Name>> : Q
      >;
    }
  : never;

/** The relations that can be joined: those of the first table by name, and those of any table after its alias. */
export type JoinableRelation<S extends ScopeType> =
  | RelationName<S>
  | {
      [Alias in keyof S['tables'] & string]: `${Alias}.${keyof RelationsOf<S['tables'][Alias]> & string}`;
    }[keyof S['tables'] & string];

/** The relation at such a path, and its name. */
export type RelationAt<S extends ScopeType, Path> =
  Path extends RelationName<S>
    ? [RelationIn<S['table'], Path>, Path]
    : {
        [Alias in keyof S['tables'] & string]: Path extends `${Alias}.${infer Name}`
          ? [RelationIn<S['tables'][Alias], Name>, Name]
          : never;
      }[keyof S['tables'] & string];

export type RelatedTable<S extends ScopeType, Path> = TargetTable<S, RelationAt<S, Path>[0]> & TableType;

/** From a child's column, with an optional operator, to its parent's. */
export type LinkKeys<Child, Parent> = {
  readonly [Key in
    | (keyof Child & string)
    | `${keyof Child & string} ${'!=' | '<' | '<=' | '>' | '>=' | 'LIKE' | 'NOT LIKE' | 'ILIKE'}`]?: keyof Parent &
    string;
};
