import type { DeleteQuery, UpdateQuery } from '../builders/change.js';
import type { SelectQuery } from '../builders/select.js';
import type { Expressions } from '../expressions/factory.js';
import type { Certain, Column, Family, Nullable, Typed, Values } from './columns.js';
import type { Condition } from './conditions.js';
import type { Done, Findings, NoFindings } from './inference.js';
import type { Narrowed, Next, Param } from './params.js';
import type { Entities, Included, IncludeQuery, Nesting, Readable, RelationIn, RelationName } from './relations.js';
import type {
  Changes,
  Fields,
  HiddenColumns,
  KeyObject,
  KeyValue,
  PrimaryKey,
  PrimaryObject,
  TableType,
  Unhidden,
  UniqueKey,
} from './schema.js';
import type {
  AliasOf,
  Bare,
  EmptyScope,
  From,
  FromTable,
  IsOpen,
  IsTable,
  LastTable,
  NameOf,
  NotNull,
  OpenColumns,
  OpenScope,
  ScopeType,
  SourceFields,
  SourceTable,
  TableScope,
} from './scope.js';
import type { Merged, PlainRow, Shape, ShapeType } from './selection.js';

/** The builders that can join, by statement. */
export interface Builders<S extends ScopeType, Row, X extends ShapeType> {
  select: SelectQuery<S, Row, X>;
  update: UpdateQuery<S, Row, X>;
  delete: DeleteQuery<S, Row, X>;
}

export type OpenRow = Record<string, unknown>;
export type OpenShape = Shape<OpenColumns, unknown, string, boolean>;

/** The scope of a query that starts at `T`. */
export type Started<S extends ScopeType, T, Alias> =
  IsOpen<S> extends true
    ? OpenScope<S['db']>
    : IsTable<S, T> extends false
      ? From<S, SourceTable<S, T>, SourceFields<S, T>, AliasOf<S, T, Alias>>
      : [keyof S['qualified'] | keyof S['ctes'] | Alias, T] extends [never, NameOf<S, T>]
        ? TableScope<S['db'], T & string>
        : FromTable<S, NameOf<S, T>, AliasOf<S, T, Alias>>;

/** The query for all the rows of `T`: entities if it is a generated table, and otherwise plain rows. */
export type Selecting<S extends ScopeType, T, Alias> =
  IsOpen<S> extends true
    ? SelectQuery<OpenScope<S['db']>, OpenRow, OpenShape>
    : IsTable<S, T> extends true
      ? SelectQuery<
          Started<S, T, Alias>,
          SourceTable<S, T>['row'],
          Entities<S['db'], NameOf<S, T> & string, AliasOf<S, T, Alias>>
        >
      : SelectQuery<
          Started<S, T, Alias>,
          Values<SourceFields<S, T>>,
          Shape<Bare<SourceFields<S, T>, AliasOf<S, T, Alias>>, unknown, string, false>
        >;

/** A row to write, in which each column also takes an expression. */
export type Written<S extends ScopeType, Plain> =
  IsOpen<S> extends true
    ? object
    : {
        readonly [N in keyof Plain]:
          | Plain[N]
          | Typed<Family<(Fields<S['table']>[N & keyof Fields<S['table']>] & Column)['kind']>>
          | Param;
      };

/** A view's rows cannot be written, which the compiler then says in these words. */
export type InsertOf<S extends ScopeType> = [S['table']['insert']] extends [never]
  ? 'This query is read-only'
  : S['table']['insert'];

export type NewRow<S extends ScopeType> = [S['table']['insert']] extends [never]
  ? InsertOf<S>
  : Written<S, S['table']['insert']>;

export type ChangesOf<S extends ScopeType> =
  IsOpen<S> extends true
    ? object
    : [S['table']['insert']] extends [never]
      ? InsertOf<S>
      : Written<S, Changes<S['table']['insert']>> & { readonly [Symbol.hasInstance]?: never };

export type OrCallback<S extends ScopeType, T> = T | ((e: Expressions<S>) => T);

export type WritableColumn<S extends ScopeType> = [S['table']['insert']] extends [never]
  ? never
  : keyof S['table']['insert'] & string;

/** The value of the first table's primary key. */
export type KeyOf<S extends ScopeType> =
  IsOpen<S> extends true ? string | number | bigint | object : KeyValue<Fields<S['table']>, PrimaryKey<S['table']>>;

/** The columns of one of the first table's unique keys, with their values. */
export type UniqueOf<S extends ScopeType> = IsOpen<S> extends true ? object : UniqueValues<S, UniqueKey<S['table']>>;

type UniqueValues<S extends ScopeType, Key> = Key extends unknown ? KeyObject<Fields<S['table']>, Key> : never;

/** A unique index of the first table, by its name in the database. */
export interface IndexTarget<S extends ScopeType> {
  readonly index: S['table']['definition'] extends { uniqueIndexes: infer All } ? keyof All & string : never;
}

/** The indexes of the table that was named last. */
export type IndexName<S extends ScopeType> =
  IsOpen<S> extends true
    ? string
    : LastTable<S> extends { definition: { indexes: readonly (infer Name)[] } }
      ? Name & string
      : never;

export interface UpsertOptions<S extends ScopeType> {
  /** The unique key that identifies an existing row. Defaults to the primary key. */
  readonly on?:
    | readonly (IsOpen<S> extends true ? string : UniqueKey<S['table']>[number])[]
    | IndexTarget<S>
    | undefined;
  /** The columns to update in an existing row. Defaults to all columns that you passed, except the keys. */
  readonly update?: readonly WritableColumn<S>[] | undefined;
}

/** The type of the key that the database generates. */
export type InsertId<S extends ScopeType> =
  IsOpen<S> extends true
    ? number | bigint
    : {
        [N in keyof Fields<S['table']>]: S['table']['definition'] extends
          | { columns: Record<N, { identity: true }> }
          | { keys: { primary: readonly [N] } }
          ? Fields<S['table']>[N]['value']
          : never;
      }[keyof Fields<S['table']>];

/** Changes a query: a function, or an object or class with a `mutate` method. */
export type Mutator<Q, Made = Q> =
  ((query: Q) => Made) | { mutate(query: Q): Made } | (new () => { mutate(query: Q): Made });

/** The type of a query's rows. */
export type RowOf<Q> = Q extends { readonly '~row': infer Row } ? Row : Q;

type ScopeOf<Q> = Q extends { readonly '~scope': infer S extends ScopeType } ? S : never;

/** A condition that a query's `where` takes. */
export type WhereOf<Q> = Condition<ScopeOf<Q>>;

/** A reference to one of a query's columns. */
export type ColumnOf<Q> = keyof ScopeOf<Q>['columns'] & string;

/** A query's row, with these relations included. */
export type With<Q extends Readable, Names extends RelationName<ScopeOf<Q>>> = Q['~row'] & {
  [Name in Names]: Included<
    RelationIn<ScopeOf<Q>['table'], Name>,
    IncludeQuery<ScopeOf<Q>, RelationIn<ScopeOf<Q>['table'], Name>>
  >;
};

/** An object with the primary key, and with the columns `Names` if any are named. */
export type SavedRow<S extends ScopeType, Names> =
  IsOpen<S> extends true
    ? object
    : [S['table']['insert']] extends [never]
      ? InsertOf<S>
      : PrimaryObject<Fields<S['table']>, PrimaryKey<S['table']>> &
          Changes<S['table']['insert']> &
          Required<Pick<S['table']['insert'], Names & keyof S['table']['insert']>>;

/** A row's primary key, with its changes. */
export type PatchRow<S extends ScopeType> =
  IsOpen<S> extends true
    ? object
    : [S['table']['insert']] extends [never]
      ? InsertOf<S>
      : PrimaryObject<Fields<S['table']>, PrimaryKey<S['table']>> & Omit<ChangesOf<S>, PrimaryKey<S['table']>[number]>;

/** The query once it has chosen its outputs. */
export type Projecting<S extends ScopeType, X extends ShapeType, Outputs> = [S] extends [unknown]
  ? SelectQuery<S, Values<Outputs> & X['nested'], Shape<Outputs, X['nested'], X['grouped'], false>>
  : never;

/** After a right or full join, any output that was chosen before may be null, and an entity may be missing. */
export type OuterJoined<S extends ScopeType, X extends ShapeType> = X['whole'] extends true
  ? SelectQuery<S, NeedsSelect, Shape<unknown, Uncertain<X['nested']>, X['grouped'], false>>
  : Projecting<S, Shape<unknown, Uncertain<X['nested']>, X['grouped'], false>, Nullable<X['outputs']>>;

/** The relations of a row that may be missing. */
type Uncertain<Nested> = unknown extends Nested
  ? unknown
  : { [Name in keyof Nested]: Nested[Name] extends unknown[] ? Nested[Name] : Nested[Name] | null };

/** The row of a query that cannot run yet. */
export interface NeedsSelect {
  readonly '~error': 'A right or full join needs select()';
}

/** The scope of a query over the first table's entities, which lack its hidden columns. */
export interface WithoutHidden<S extends ScopeType>
  extends From<
    EmptyScope<S['db'], S['ctes']>,
    TableType<S['table']['row'], S['table']['insert'], S['table']['definition']>,
    Unhidden<S['table'], Fields<S['table']>>,
    keyof S['tables'] & string
  > {}

/** The result of a set operation: still entities if both sides are those of one table, and otherwise plain rows. */
export type Combining<S extends ScopeType, Row, X extends ShapeType, Q extends Readable> = [
  X['whole'],
  Q['~row'],
  Values<Q['~outputs']>,
] extends [true, S['table']['row'], Values<Shown<S>>]
  ? SelectQuery<S['table'] extends HiddenColumns<unknown> ? WithoutHidden<S> : S, Row, X>
  : Projecting<
      From<EmptyScope<S['db'], S['ctes']>, never, Merged<X['outputs'], Q['~outputs']>, 'tw_set'>,
      Shape<unknown, unknown, string, false>,
      Bare<Merged<X['outputs'], Q['~outputs']>, 'tw_set'>
    >;

/** An instance of a class with a query's outputs. It lacks the columns that the class declares and the query does not read. */
export type Instance<S extends ScopeType, X extends ShapeType, Made> =
  IsOpen<S> extends true
    ? Made
    : [X['whole'], Exclude<keyof Made & Exclude<keyof S['own'], keyof Shown<S>>, keyof X['outputs']>] extends [
          true,
          never,
        ]
      ? Made extends Values<X['outputs']>
        ? Made & X['nested']
        : [Made, keyof Made & Exclude<keyof X['outputs'], keyof Shown<S>>] extends [Values<Shown<S>>, never]
          ? Made & Values<Omit<X['outputs'], keyof Shown<S>>> & X['nested']
          : Omit<Made, keyof X['outputs']> & PlainRow<X>
      : [Exclude<keyof Made & keyof S['own'], keyof X['outputs']>, Made] extends [never, Values<X['outputs']>]
        ? Values<X['outputs']> extends Pick<Made, keyof X['outputs'] & keyof Made>
          ? Made & X['nested']
          : Omit<Made, keyof X['outputs']> & PlainRow<X>
        : Omit<Made, keyof S['own'] | keyof X['outputs']> & PlainRow<X>;

type ReadOnly<Insert> = 0 extends 1 & Insert ? never : [Insert] extends [never] ? true : never;

/** `T`, unless the first table is known to be a view. */
export type IfWritable<S extends ScopeType, T> = [S, Findings<ReadOnly<S['table']['insert']>>] extends [
  unknown,
  NoFindings,
]
  ? T
  : InsertOf<S>;

type KeepsNoDeleted<Definition> = 0 extends 1 & Definition
  ? never
  : unknown extends Definition
    ? never
    : Definition extends { softDelete: string }
      ? never
      : true;

/** As the type of `this`, makes a method a compile error on a table that is known to have no soft deletes. */
export type SoftDeleting<S extends ScopeType> = [S, Findings<KeepsNoDeleted<S['table']['definition']>>] extends [
  unknown,
  NoFindings,
]
  ? unknown
  : 'This table has no softDelete column in the config';

/** The columns of the first table's entities. */
export type Shown<S extends ScopeType> = [S['table']] extends [never] ? S['own'] : Unhidden<S['table'], S['own']>;

/** A new row of plain values. `NewRow` takes one too, but the compiler cannot tell that of a table that it does not know yet. */
export type Insertable<S extends ScopeType> = S['table']['insert'];

type Added<Row, Made> = Made extends { readonly '~row': infer More } ? Exclude<keyof More, keyof Row> : never;

type Extra<Row, Made, More = RowOf<Made>> = { [Name in Exclude<keyof More, keyof Row>]?: More[Name] } & {};

/** The query `Q` after a callback that gives `Made`, and that may not have run. */
export type Conditionally<Q, Of, S extends ScopeType, Row, X extends ShapeType, Made, D> = [
  D,
  Findings<Of extends 'select' ? Added<Row, Made> : never>,
] extends [Done, NoFindings]
  ? Q
  : Next<Q, S, Nesting<S, Row, X, Extra<Row, Made>>>;

type CertainRow<Row, Outputs, Reference> = {
  [Name in keyof Outputs & keyof Row as Outputs[Name] extends { ref: Reference } ? Name : never]: Values<
    Certain<Outputs, Reference>
  >[Name];
} & {};

/** The query once the column `Reference` cannot be null. */
export type WithoutNull<S extends ScopeType, Row, X extends ShapeType, Reference> = [S] extends [unknown]
  ? SelectQuery<
      NotNull<S, Reference>,
      Row & CertainRow<Row, X['outputs'], Reference>,
      Shape<Certain<X['outputs'], Reference>, X['nested'], X['grouped'], X['whole']>
    >
  : never;

/** The same for changes. */
export type SomeOf<S extends ScopeType> = Partial<Insertable<S>> & { readonly [Symbol.hasInstance]?: never };

type OnlyColumns<Made> = Made extends { readonly '~row': unknown }
  ? never
  : Made extends { readonly '~scope': unknown }
    ? true
    : never;

/** What `mutate` gives. Of a helper for any `QueryWith`, the compiler infers just that, though it gives the query back. */
export type Mutated<Q, S, Made, D> = [D, Findings<OnlyColumns<Made>>] extends [Done, NoFindings]
  ? Made
  : S extends ScopeType
    ? Narrowed<Q, S>
    : Q;
