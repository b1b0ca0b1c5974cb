/** The families of SQL types. `other` is the server's text form or bytes; `any` is SQLite's untyped column. */
export type TypeName =
  | 'int'
  | 'bigint'
  | 'float'
  | 'decimal'
  | 'boolean'
  | 'date'
  | 'timestamp'
  | 'time'
  | 'interval'
  | 'uuid'
  | 'text'
  | 'enum'
  | 'set'
  | 'json'
  | 'binary'
  | 'vector'
  | 'other'
  | 'any';

/**
 * Your own conversion for a column. `decode` receives the value that the column would have without the codec. Neither
 * function is called with null.
 */
export interface CustomCodec<Value = unknown, Stored = unknown> {
  decode(stored: Stored): Value;
  encode(value: Value): Stored;
  /** @internal Like `encode`, for a value that is stored rather than compared. */
  readonly _store?: (value: Value) => Stored;
}

/** All that decides how a value is read and written. Shared by columns, expressions and result metadata. */
export interface ColumnType {
  readonly type: TypeName;
  /**
   * The engine's name for the type, without a length and fit for a cast: `int4`, `bpchar`, `timestamptz`, `money`,
   * `"billing"."state"`, `bit`, `datetime2`. For an array it is the element's, and for a domain the base type's.
   * Computed values have none.
   */
  readonly native?: string;
  /** The number of dimensions, if the value is an array of `type`. */
  readonly array?: number;
  /** What PostgreSQL puts between the elements of an array of this type, unless it is a comma: `:` for `geometry`. */
  readonly delimiter?: string;
  /** The array may contain nulls and have any number of dimensions. */
  readonly loose?: boolean;
  /** Another reading than the usual: `number` or `string` for `bigint`, `string` for `timestamp`, `bytes` for `other`. */
  readonly as?: 'number' | 'string' | 'bytes';
  /** Declared length of text and binary types, where the driver binds by it; the bits of MySQL's BIT; a vector's size. */
  readonly length?: number;
  /** A PostgreSQL domain over an enum, which has no operators until it is cast to `native`. */
  readonly domain?: boolean;
  /** Total digits of a decimal. */
  readonly precision?: number;
  /** Digits after the point, of a decimal or of a timestamp's seconds. */
  readonly scale?: number;
  /** The labels of an `enum` or `set`. */
  readonly values?: readonly string[];
  /** MySQL's zero dates read as null. */
  readonly zeroDates?: 'null';
  /** The text search configuration of a generated tsvector, or of a column's full-text index. */
  readonly language?: string;
  /** The collation of one of MariaDB's columns, unless its character set is the connection's. */
  readonly collation?: string;
  /** The reference system of a geometry that is written as text. */
  readonly srid?: number;
  readonly codec?: CustomCodec;
  /** An integer that counts seconds or milliseconds since 1970, and whose codec makes a Date of it. */
  readonly unit?: 's' | 'ms';
  /** @internal Its values are checked and converted as for a write, wherever they stand. */
  readonly whole?: boolean;
  /** @internal JSON that a query has built, and whose values are each read by their own type. */
  readonly members?: Members;
}

/** @internal The types of an object's values, in the order of its keys; or without keys, the one type of a list's items. */
export interface Members {
  readonly keys?: readonly string[];
  readonly types: readonly (ColumnType | undefined)[];
}

/** What generated code declares about a column. */
export interface ColumnDefinition extends ColumnType {
  /** The name in the database, where it differs from the property. */
  readonly name?: string;
  /** The database allows NULL. A NOT NULL column with `zeroDates` reads null all the same, and does not have this. */
  readonly nullable?: boolean;
  /** May be left out on insert for another reason than being nullable. */
  readonly hasDefault?: boolean;
  /** Numbered by the engine: serial, identity, AUTO_INCREMENT or SQLite's rowid. */
  readonly identity?: boolean;
  /** Cannot be written: computed, rowversion, or PostgreSQL's identity-always. */
  readonly generated?: boolean;
  /** The SQL of a key column's default on MySQL and MariaDB, which is evaluated ahead to find the row again. */
  readonly defaultSql?: string;
  /** Read only where it is named. The entity lacks it, and the row assigner is not given it. */
  readonly hidden?: boolean;
  /** It is hidden because the engine leaves it out of `*`, as it does a rowid, and is no secret. */
  readonly system?: boolean;
  /** Gives its value to a new row that has none. */
  readonly onInsert?: Filler;
  /** Gives its value to a new or changed row that has none. */
  readonly onWrite?: Filler;
}

/** The time of the call, or whatever a function gives for each row. */
export type Filler = 'now' | (() => unknown);

/** Pairs of properties, from one table to the next. */
export type KeyPairs = { readonly [property: string]: string };

/** Exactly one of `one` and `many` names the other table, by its key in the schema. */
export interface RelationDefinition {
  readonly one?: string;
  readonly many?: string;
  /** From this table to the other, or to the junction. */
  readonly on: KeyPairs;
  /** The property in `on` that is a range, and overlaps its partner rather than equals it. */
  readonly period?: string;
  /** The junction, with the pairs that lead from it to the other table. */
  readonly through?: { readonly table: string; readonly on: KeyPairs; readonly period?: string };
  /** A `one` that may have no row. */
  readonly optional?: boolean;
  /** A `one` whose foreign key lies in the other table. */
  readonly inverse?: boolean;
  /** What the row that holds the foreign key must also have, by property, for the key to mean this relation. */
  readonly where?: { readonly [property: string]: string | number | boolean };
}

/** What ties a table's rows to a scope's value: a column, or a to-one relation whose table has the scope too. */
export interface ScopeDefinition {
  readonly column?: string;
  /** The characters that the column keeps. An engine may cut a longer value without an error. */
  readonly length?: number;
  readonly relation?: string;
}

/** A unique index or constraint. In its SQL, `$0` stands for the first property of `reads`. */
export interface UniqueIndex {
  /** The parts that are whole columns. */
  readonly columns: readonly string[];
  /** The other parts. */
  readonly expressions?: readonly string[];
  /** The condition of a partial index. */
  readonly where?: string;
  readonly reads?: readonly string[];
}

/** A way to search some columns by their words. Its names are the database's. */
export interface TextIndex {
  readonly columns: readonly string[];
  readonly language?: string | undefined;
  /** The template of the expression that is indexed, and the columns that fill it. */
  readonly sql?: string | undefined;
  readonly reads?: readonly string[] | undefined;
  /** The pieces of the query's template, between which the text goes, where the language does not say enough. */
  readonly query?: readonly string[] | undefined;
  /** The length of the shortest word that it holds, unless that is the engine's usual one. */
  readonly shortest?: number | undefined;
  /** What belongs to a word besides letters and digits, as part of a character class. */
  readonly letters?: string | undefined;
  /** The table that holds the index, if that is another, and the column whose values are that table's rowids. */
  readonly table?: string | undefined;
  readonly key?: string | undefined;
}

/** What generated code declares about a table or view. Keys and relations speak of properties, not database names. */
export interface TableDefinition {
  /** The name in the database. */
  readonly name: string;
  /** Only for a table outside the connection's own default schema. */
  readonly schema?: string;
  readonly view?: boolean;
  /** The table has triggers, which SQL Server's OUTPUT must work around. */
  readonly triggers?: boolean;
  /** A written row may differ from what RETURNING shows, as after a trigger. This is what finds it again. */
  readonly reread?: 'key' | 'rowid' | 'last rowid';
  /** By property. The row assigner is given the values in the order of `Object.keys`. */
  readonly columns: { readonly [property: string]: ColumnDefinition };
  readonly keys?: { readonly primary?: readonly string[]; readonly unique?: readonly (readonly string[])[] };
  /** It also has unique indexes that are partial or on expressions, which an upsert on PostgreSQL must expect. */
  readonly unlistedKeys?: boolean;
  /** By their names in the database. */
  readonly uniqueIndexes?: { readonly [name: string]: UniqueIndex };
  /** The names that a hint can use. */
  readonly indexes?: readonly string[];
  readonly fullText?: readonly TextIndex[];
  readonly relations?: { readonly [name: string]: RelationDefinition };
  /** By the scope's name. */
  readonly scopes?: { readonly [name: string]: ScopeDefinition };
  /** The property that marks a row as deleted: a nullable timestamp, or a boolean. */
  readonly softDelete?: string;
  /** A scope, a soft delete or a filled column holds for it, so no statement may name it without having met the rules. */
  readonly ruled?: boolean;
}

/** What generated code declares about a parameter of a stored routine. */
export interface ParameterDefinition extends ColumnType {
  /** It has a default. */
  readonly optional?: boolean;
  /** It takes the rest of PostgreSQL's arguments, as one array. */
  readonly variadic?: boolean;
  /** The type that picks its overload, where that is a domain over `native`. */
  readonly cast?: string;
}

export type RowClass = new () => object;

/** A generated table, as the runtime knows it. */
export interface GeneratedTable {
  /** Its reference in the schema, such as `users` or `billing.accounts`. */
  readonly key: string;
  readonly definition: TableDefinition;
  readonly entity: RowClass;
  readonly fill: (entity: object, row: readonly unknown[]) => void;
  /** Shared with the other tables once `defineDatabase` has linked them. */
  siblings: GeneratedTables;
}

/** The tables of a schema, by key. */
export type GeneratedTables = ReadonlyMap<string, GeneratedTable>;

/** The primary key, if any, and then the unique keys. */
export function uniqueKeys({ definition: { keys } }: GeneratedTable): readonly (readonly string[])[] {
  return [...(keys?.primary ? [keys.primary] : []), ...(keys?.unique ?? [])];
}

/** Whether no two rows of a table share the values of these properties. */
export function holdsKey(table: GeneratedTable, properties: readonly string[]): boolean {
  return uniqueKeys(table).some((key) => key.every((property) => properties.includes(property)));
}

/** The keys that tell every row from the others: unique, and without a nullable column. */
export function identifyingKeys(table: GeneratedTable): readonly (readonly string[])[] {
  return uniqueKeys(table).filter((key) => key.every((property) => !table.definition.columns[property]?.nullable));
}

/** Whether the relation's foreign key lies in its own table. */
export function leadsToParent({ one, inverse }: RelationDefinition): boolean {
  return one !== undefined && !inverse;
}
