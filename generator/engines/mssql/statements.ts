export interface MssqlSchemaRow {
  readonly name: string;
  readonly own: number;
  /** That of the database. */
  readonly collation: string;
}

export interface MssqlTableRow {
  readonly id: number;
  readonly schema: string;
  readonly name: string;
  readonly kind: 'U' | 'V';
  readonly triggers: number;
  readonly comment: string | null;
}

/** A use of a type, by a column or a parameter. */
export interface MssqlTypeRow {
  /** The system type; for an alias, the one that it is built on. */
  readonly type: string;
  readonly alias_schema: string | null;
  readonly alias: string | null;
  /** In bytes; -1 for `max`. */
  readonly max_length: number;
  readonly precision: number;
  readonly scale: number;
}

export interface MssqlColumnRow extends MssqlTypeRow {
  /** A table, a view or a table-valued function. */
  readonly owner: number;
  readonly name: string;
  readonly nullable: boolean;
  readonly identity: boolean;
  readonly computed: boolean;
  readonly persisted: boolean | null;
  /** Not 0 for the period columns of a temporal table, and their like. */
  readonly generated_always: number;
  readonly expression: string | null;
  readonly has_default: number;
  /** Null also for a user who may not view definitions. */
  readonly initial: string | null;
  readonly collation: string | null;
  readonly comment: string | null;
}

export interface MssqlIndexRow {
  readonly owner: number;
  readonly name: string;
  readonly method: string;
  readonly unique: boolean;
  readonly primary: boolean;
  readonly constraint: boolean;
  readonly system_named: boolean | null;
  readonly filtered: boolean;
  readonly condition: string | null;
  readonly column: string;
  readonly descending: boolean;
  readonly included: boolean;
}

export interface MssqlReferenceRow {
  readonly owner: number;
  readonly name: string;
  readonly system_named: boolean;
  readonly column: string;
  readonly parent_schema: string;
  readonly parent: string;
  readonly parent_column: string;
  readonly on_delete: string;
  readonly on_update: string;
}

export interface MssqlCheckRow {
  readonly owner: number;
  readonly name: string;
  readonly system_named: boolean;
  readonly condition: string | null;
  readonly untrusted: boolean;
}

export interface MssqlRoutineRow {
  readonly id: number;
  readonly schema: string;
  readonly name: string;
  readonly kind: 'P' | 'PC' | 'FN' | 'FS' | 'IF' | 'TF' | 'FT';
  /** The catalog tells which parameters have a default in no other way. */
  readonly definition: string | null;
  readonly comment: string | null;
}

export interface MssqlParameterRow extends MssqlTypeRow {
  readonly owner: number;
  /** Empty for a function's result. */
  readonly name: string;
  readonly output: boolean;
  readonly table_type: boolean;
}

export interface MssqlAliasRow extends MssqlTypeRow {
  readonly nullable: boolean;
}

const property = (name: string, major: string, minor: string): string => `
  FROM sys.extended_properties x WHERE x.class = 1 AND x.major_id = ${major} AND x.minor_id = ${minor} AND x.name = N'${name}'`;
const description = (major: string, minor = '0'): string =>
  `(SELECT CAST(x.value AS nvarchar(max)) ${property('MS_Description', major, minor)}) AS comment`;

/** The tables and procedures of Management Studio's diagrams are not marked as shipped. */
const usersOwn = `o.is_ms_shipped = 0 AND NOT EXISTS (SELECT 1 ${property('microsoft_database_tools_support', 'o.object_id', '0')})`;

// A user may be unable to see an alias in sys.types, and a CLR type has no system type of its own.
const typeOf = (use: string): string => `
  CASE WHEN t.is_assembly_type = 1 THEN t.name ELSE COALESCE(TYPE_NAME(${use}.system_type_id), N'sql_variant') END AS type,
  ${use}.max_length, ${use}.precision, ${use}.scale,
  CASE WHEN t.is_user_defined = 1 THEN SCHEMA_NAME(t.schema_id) END AS alias_schema,
  CASE WHEN t.is_user_defined = 1 THEN t.name END AS alias`;

export const statements = {
  schemas: `SELECT s.name, CASE WHEN s.name = SCHEMA_NAME() THEN 1 ELSE 0 END AS own,
      CAST(DATABASEPROPERTYEX(DB_NAME(), 'Collation') AS nvarchar(128)) AS collation FROM sys.schemas s
    WHERE s.schema_id < 16384 AND s.name NOT IN (N'sys', N'INFORMATION_SCHEMA')`,
  views: `SELECT SCHEMA_NAME(v.schema_id) AS [schema], v.name, OBJECT_DEFINITION(v.object_id) AS query FROM sys.views v`,
  tables: `SELECT o.object_id AS id, SCHEMA_NAME(o.schema_id) AS [schema], o.name, RTRIM(o.type) AS kind,
      (SELECT COUNT(*) FROM sys.triggers g WHERE g.parent_class = 1 AND g.parent_id = o.object_id) AS triggers,
      ${description('o.object_id')}
    FROM sys.objects o WHERE o.type IN ('U', 'V') AND ${usersOwn}`,
  columns: `SELECT c.object_id AS owner, c.name, ${typeOf('c')}, c.is_nullable AS nullable, c.is_identity AS [identity],
      c.is_computed AS computed, k.is_persisted AS persisted, c.generated_always_type AS generated_always,
      k.definition AS expression, c.default_object_id AS has_default, d.definition AS initial,
      c.collation_name AS collation,
      ${description('c.object_id', 'c.column_id')}
    FROM sys.columns c JOIN sys.objects o ON o.object_id = c.object_id
    LEFT JOIN sys.types t ON t.user_type_id = c.user_type_id
    LEFT JOIN sys.computed_columns k ON k.object_id = c.object_id AND k.column_id = c.column_id
    LEFT JOIN sys.default_constraints d ON d.object_id = c.default_object_id
    WHERE o.is_ms_shipped = 0 AND (c.graph_type IS NULL OR c.is_hidden = 0) ORDER BY c.object_id, c.column_id`,
  indexes: `SELECT i.object_id AS owner, i.name, i.type_desc AS method, i.is_unique AS [unique], i.is_primary_key AS [primary],
      i.is_unique_constraint AS [constraint], k.is_system_named AS system_named, i.has_filter AS filtered,
      i.filter_definition AS condition, COL_NAME(p.object_id, p.column_id) AS [column],
      p.is_descending_key AS descending, p.is_included_column AS included
    FROM sys.indexes i JOIN sys.objects o ON o.object_id = i.object_id
    JOIN sys.index_columns p ON p.object_id = i.object_id AND p.index_id = i.index_id
    LEFT JOIN sys.key_constraints k ON k.parent_object_id = i.object_id AND k.unique_index_id = i.index_id
    WHERE o.is_ms_shipped = 0 AND i.type > 0 AND i.is_hypothetical = 0 AND i.is_disabled = 0
      AND (p.key_ordinal > 0 OR p.partition_ordinal = 0)
    ORDER BY i.object_id, i.index_id, p.key_ordinal, p.index_column_id`,
  references: `SELECT k.parent_object_id AS owner, k.name, k.is_system_named AS system_named,
      COL_NAME(p.parent_object_id, p.parent_column_id) AS [column], SCHEMA_NAME(o.schema_id) AS parent_schema,
      o.name AS parent, COL_NAME(p.referenced_object_id, p.referenced_column_id) AS parent_column,
      k.delete_referential_action_desc AS on_delete, k.update_referential_action_desc AS on_update
    FROM sys.foreign_keys k JOIN sys.foreign_key_columns p ON p.constraint_object_id = k.object_id
    JOIN sys.objects o ON o.object_id = k.referenced_object_id ORDER BY k.object_id, p.constraint_column_id`,
  checks: `SELECT k.parent_object_id AS owner, k.name, k.is_system_named AS system_named, k.definition AS condition,
      k.is_not_trusted AS untrusted
    FROM sys.check_constraints k`,
  aliases: `SELECT ${typeOf('t')}, t.is_nullable AS nullable FROM sys.types t
    WHERE t.is_user_defined = 1 AND t.is_table_type = 0 AND t.is_assembly_type = 0`,
  routines: `SELECT o.object_id AS id, SCHEMA_NAME(o.schema_id) AS [schema], o.name, RTRIM(o.type) AS kind,
      OBJECT_DEFINITION(o.object_id) AS definition, ${description('o.object_id')}
    FROM sys.objects o WHERE o.type IN ('P', 'PC', 'FN', 'FS', 'IF', 'TF', 'FT') AND ${usersOwn}`,
  parameters: `SELECT p.object_id AS owner, p.name, ${typeOf('p')}, p.is_output AS [output], p.is_readonly AS table_type
    FROM sys.parameters p LEFT JOIN sys.types t ON t.user_type_id = p.user_type_id ORDER BY p.object_id, p.parameter_id`,
};
