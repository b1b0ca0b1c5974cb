import type { TypeName } from '../../runtime/core/definition.js';
import type { EngineName } from '../../runtime/core/engine-names.js';

/**
 * The name of a table, type or routine. The schema is empty on SQLite and for the URL's own database on MySQL, whose
 * name differs from one copy to the next.
 */
export interface QualifiedName {
  readonly schema: string;
  readonly name: string;
}

/** A type, with domains and arrays unwrapped. */
export interface SqlType {
  /** As the engine writes it, fit for DDL there: `character varying(20)[]`, `int unsigned`. Empty if untyped. */
  readonly declared: string;
  readonly family: TypeName;
  /** The base type's name without a length, fit for a cast: `int4`, `varchar`, `"billing"."state"`. */
  readonly native: string;
  /** The number of dimensions of an array. */
  readonly array?: number;
  /** What PostgreSQL puts between the elements of an array of this type, unless it is a comma. */
  readonly delimiter?: string;
  /** Characters of text, bytes of binary, bits of a bit string, dimensions of a vector. */
  readonly length?: number;
  /** Padded to its length: CHAR and BINARY. */
  readonly fixed?: boolean;
  /** The limit of a type that counts bytes, such as MySQL's TEXT and BLOB. */
  readonly maxBytes?: number;
  /** The width of an integer or a float. */
  readonly bits?: number;
  readonly unsigned?: boolean;
  /** Total digits of a decimal. */
  readonly precision?: number;
  /** Digits after the point, of a decimal or of seconds. */
  readonly scale?: number;
  /** A time or timestamp that stands for an instant. */
  readonly zoned?: boolean;
  /** The labels of an enum or a set. */
  readonly values?: readonly string[];
  /** An `other` type whose values are bytes rather than text. */
  readonly bytes?: boolean;
  /** The reference system that a geometry is bound to. */
  readonly srid?: number;
  /** What PostGIS limits a geometry to: `Point`, `GeometryZ`. */
  readonly shape?: string;
  readonly enum?: QualifiedName;
  /** The outermost domain or alias type. */
  readonly domain?: QualifiedName;
}

/** A default other than NULL. */
export interface DefaultModel {
  /** Fit to follow DEFAULT on its engine. */
  readonly sql: string;
  /** The text of a constant, without quotes or casts: `o'clock`, `-1`, `true`. */
  readonly value?: string;
  /** The current timestamp, however the engine spells it. */
  readonly now?: boolean;
}

export interface ColumnModel {
  readonly name: string;
  readonly type: SqlType;
  /** False also where a domain forbids null, and for a view's column that was proved never to be null. */
  readonly nullable: boolean;
  /** The column's own. That of its domain is in the domain. */
  readonly default?: DefaultModel;
  /** `increment` is serial, AUTO_INCREMENT, IDENTITY on SQL Server and SQLite's rowid. The rest are PostgreSQL's. */
  readonly identity?: 'increment' | 'by default' | 'always';
  /** SQLite's AUTOINCREMENT, which never reuses an id. */
  readonly neverReused?: boolean;
  /** `sql` is empty where the engine itself fills the column, as it does a rowversion. */
  readonly generated?: { readonly sql: string; readonly stored: boolean };
  /** The SQL of MySQL's ON UPDATE. */
  readonly onUpdate?: string;
  /** Only where it is not the table's or the type's own. */
  readonly charset?: string;
  /** Only where it is not the table's or the type's own. */
  readonly collation?: string;
  readonly comment?: string;
  /** MySQL's INVISIBLE. */
  readonly invisible?: boolean;
  /** The catalog does not list it, and `*` leaves it out. Only naming adds one. */
  readonly system?: boolean;
}

/** A primary key or a UNIQUE constraint. Its index is not listed again. */
export interface KeyModel {
  readonly name?: string;
  readonly columns: readonly string[];
  readonly deferrable?: 'immediate' | 'deferred';
  readonly nullsNotDistinct?: boolean;
  /** WITHOUT OVERLAPS: its last column is a range. */
  readonly period?: boolean;
  /** For a primary key of MySQL that covers only the start of a column: the length for each, or 0. */
  readonly prefixes?: readonly number[];
}

/** Exactly one of `column` and `expression` is there. */
export interface IndexPartModel {
  readonly column?: string;
  readonly expression?: string;
  /** MySQL's prefix length. */
  readonly prefix?: number;
  readonly descending?: boolean;
  /** Only where it is not the direction's usual one. */
  readonly nulls?: 'first' | 'last';
  readonly collation?: string;
  readonly operatorClass?: string;
}

/** On MySQL and MariaDB a unique index of whole, ascending columns is a `KeyModel` instead. */
export interface IndexModel {
  readonly name: string;
  readonly parts: readonly IndexPartModel[];
  readonly unique?: boolean;
  readonly nullsNotDistinct?: boolean;
  /** The condition of a partial index. */
  readonly where?: string;
  /** In lower case, and only where it is not the table's usual one: `gin`, `fulltext`, `spatial`. */
  readonly method?: string;
  /** What splits the text of a FULLTEXT index, such as `ngram`. */
  readonly parser?: string;
  readonly include?: readonly string[];
}

export type ActionModel = 'cascade' | 'restrict' | 'set null' | 'set default';

export interface ForeignKeyModel {
  readonly name?: string;
  readonly columns: readonly string[];
  readonly parent: QualifiedName;
  readonly parentColumns: readonly string[];
  /** PERIOD: its last column is a range, which the ranges of one or more parents cover. */
  readonly period?: boolean;
  /** Absent for NO ACTION, and on MySQL and MariaDB for RESTRICT, which is the same there. */
  readonly onDelete?: ActionModel;
  readonly onUpdate?: ActionModel;
  /** NOT VALID: stored rows may break it. */
  readonly unchecked?: boolean;
  readonly deferrable?: 'immediate' | 'deferred';
}

export interface CheckModel {
  readonly name?: string;
  /** The condition, without the word CHECK. */
  readonly sql: string;
  /** NOT VALID, NOT ENFORCED or untrusted: stored rows may break it. */
  readonly unchecked?: boolean;
}

/** What an FTS5 table indexes. */
export interface FullTextModel {
  /** Those that are not UNINDEXED. */
  readonly columns: readonly string[];
  /** The table that has the text, and its column that the rowids stand for. */
  readonly content?: string;
  readonly contentKey?: string;
  /** The tokenizer's `tokenchars`. */
  readonly letters?: string;
  /** The `tokenize` option. */
  readonly tokenizer?: string;
}

export interface TableModel extends QualifiedName {
  readonly kind: 'table' | 'view' | 'materialized view' | 'foreign table' | 'virtual table';
  readonly columns: readonly ColumnModel[];
  readonly primaryKey?: KeyModel;
  readonly uniques: readonly KeyModel[];
  readonly indexes: readonly IndexModel[];
  readonly foreignKeys: readonly ForeignKeyModel[];
  readonly checks: readonly CheckModel[];
  /** PostgreSQL's EXCLUDE constraints, each with its whole definition. */
  readonly exclusions?: readonly CheckModel[];
  readonly comment?: string;
  readonly charset?: string;
  readonly collation?: string;
  /** MySQL's storage engine, unless it is InnoDB. */
  readonly storage?: string;
  /** The key of a partitioned table: `RANGE (paid_at)`. */
  readonly partitionBy?: string;
  readonly inherits?: readonly QualifiedName[];
  /** The PostgreSQL extension that it is a part of. */
  readonly extension?: string;
  readonly fullText?: FullTextModel;
  readonly withoutRowid?: boolean;
  readonly strict?: boolean;
  /** Read only on SQL Server, where triggers change how rows are returned. */
  readonly triggers?: boolean;
  /** Read on PostgreSQL and SQLite: a trigger runs after its inserts or updates, and may change the row again. */
  readonly afterTriggers?: boolean;
  /** PostgreSQL's row-level security is on, or the table has policies. */
  readonly rowSecurity?: boolean;
  /** The names of its indexes and keys that have a comment. */
  readonly commentedIndexes?: readonly string[];
  /** The names of those that MySQL's planner ignores. */
  readonly invisibleIndexes?: readonly string[];
}

export interface EnumModel extends QualifiedName {
  /** The extension that it is a part of. */
  readonly extension?: string;
  readonly values: readonly string[];
}

/** Its nullability, default and checks include those of the domains that it is built on. */
export interface DomainModel extends QualifiedName {
  /** The extension that it is a part of. */
  readonly extension?: string;
  readonly type: SqlType;
  readonly nullable: boolean;
  readonly default?: DefaultModel;
  readonly checks: readonly CheckModel[];
}

export interface ParameterModel {
  /** Empty if it has none. */
  readonly name: string;
  readonly type: SqlType;
  readonly mode: 'in' | 'out' | 'inout' | 'variadic';
  readonly hasDefault?: boolean;
}

export interface RoutineModel extends QualifiedName {
  readonly kind: 'function' | 'procedure';
  readonly parameters: readonly ParameterModel[];
  /** The result of a function that gives single values. */
  readonly returns?: SqlType;
  /** The result of a function that gives rows. */
  readonly columns?: readonly { readonly name: string; readonly type: SqlType }[];
  /** It gives any number of values or rows. */
  readonly set?: boolean;
  readonly comment?: string;
}

/** All that is known of a database, in a fixed order. Plain JSON: `schema.json` holds it as it is. */
export interface SchemaModel {
  readonly engine: EngineName;
  /** Where the connection finds a table whose name has no schema. */
  readonly connectionSchema: string;
  /** The schema whose tables need no prefix in the generated code. */
  readonly defaultSchema: string;
  readonly tables: readonly TableModel[];
  readonly enums: readonly EnumModel[];
  readonly domains: readonly DomainModel[];
  readonly routines: readonly RoutineModel[];
  /** Those that belong to no column. `unusual` if one does not simply count up from 1. */
  readonly sequences?: readonly (QualifiedName & { readonly unusual?: boolean })[];
  /** By name, the schemas of the extensions that queries call and no type leads to, unless they lie in the connection's. */
  readonly extensions?: Readonly<Record<string, string>>;
}
