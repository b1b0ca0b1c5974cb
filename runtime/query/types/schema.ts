import type { EngineLabels, EngineName, LackedBy } from '../../core/engine-names.js';
import type { Column, Inherited, Input, NullIn } from './columns.js';

/** What generated code tells the compiler about a database. */
export interface SchemaType {
  engine: EngineName | 'unknown';
  tables: object;
  routines: object;
  db: unknown;
  tx: unknown;
}

/** Marks the schema of the untyped layer, in which any name will do. */
export interface OpenSchemaMark {
  engine: 'unknown';
}

/** What generated code tells the compiler about a table. A view's `Insert` is `never`. */
export interface TableType<Row = unknown, Insert = unknown, Definition = unknown> {
  row: Row;
  insert: Insert;
  definition: Definition;
}

/** An insert's shape with every column optional. */
export type Changes<Insert> = {
  [N in keyof Insert]?: Insert[N] | undefined | Inherited<N>;
};

/** Added to the `TableType` of a table with hidden columns, whose types its entity cannot tell. */
export interface HiddenColumns<Columns> {
  hidden: Columns;
}

// `keyof` visits every table each time that it is met, while a conditional type is worked out once.
export type TableName<DB extends SchemaType> = DB extends unknown ? keyof DB['tables'] & string : never;

// Under a name of its own, the compiler knows that it holds no type parameter, and never looks inside it again.
type AnyTable = TableType;

// The compiler tries `string` for a name that it does not know yet, and looking that up would visit every table.
export type TableOf<DB extends SchemaType, Name> = (Name extends string
  ? [string, DB['engine']] extends [Name, EngineName]
    ? AnyTable
    : DB['tables'] extends Record<Name, infer T extends TableType>
      ? T
      : never
  : never) &
  AnyTable;

type KindOf<Definition> = Definition extends { codec: object }
  ? Definition extends { unit: string }
    ? 'timestamp'
    : 'custom'
  : Definition extends { array: number }
    ? 'array'
    : Definition[keyof Definition & 'type'];

type ColumnsOf<T extends TableType> = T['definition'][keyof T['definition'] & 'columns'];

/** A table's columns, by property. */
export type Fields<T extends TableType> = {
  -readonly [N in keyof ColumnsOf<T>]: Column<ValuesOf<T>[N & keyof ValuesOf<T>], KindOf<ColumnsOf<T>[N]>, N, never>;
};

type ValuesOf<T extends TableType> = T extends HiddenColumns<infer Hidden> ? T['row'] & Hidden : T['row'];

/** Those of some columns of a table that its entities have. */
export type Unhidden<T, Columns> = T extends HiddenColumns<infer Hidden> ? Omit<Columns, keyof Hidden> : Columns;

export type PrimaryKey<T extends TableType> = T['definition'] extends {
  keys: { primary: infer Key extends readonly string[] };
}
  ? Key
  : never;

/** The primary key and the unique keys, each a list of columns. */
export type UniqueKey<T extends TableType> =
  | PrimaryKey<T>
  | (T['definition'] extends { keys: { unique: readonly (infer Key extends readonly string[])[] } } ? Key : never);

export type KeyObject<Columns, Key> = Key extends readonly (infer Name extends keyof Columns)[]
  ? { readonly [N in Name]: Input<Columns[N] & Column> }
  : never;

/** SQLite lets a primary key be nullable. It is taken as it was read, and a null is refused when the call runs. */
type PrimaryInput<C extends Column> = Input<C> | NullIn<C['value']>;

export type PrimaryObject<Columns, Key> = Key extends readonly (infer Name extends keyof Columns)[]
  ? { readonly [N in Name]: PrimaryInput<Columns[N] & Column> }
  : never;

/** The value of a table's primary key. For a composite key, it is an object. */
export type KeyValue<Columns, Key> = Key extends readonly [infer Only extends keyof Columns]
  ? PrimaryInput<Columns[Only] & Column>
  : PrimaryObject<Columns, Key>;

/** As the type of `this`, makes a method a compile error on the engines that lack it. */
export type Needs<
  DB extends SchemaType,
  Feature extends string,
  Lacking extends EngineName = LackedBy[Feature & keyof LackedBy],
> = DB['engine'] extends Lacking ? `${EngineLabels[DB['engine'] & EngineName]} does not support ${Feature}` : unknown;
