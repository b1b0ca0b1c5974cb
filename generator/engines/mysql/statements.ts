/** Every row names its table, or its routine. */
export interface Owned {
  readonly db: string;
  readonly owner: string;
}

export interface MysqlTableRow extends Owned {
  readonly kind: string;
  readonly storage: string | null;
  readonly collation: string | null;
  readonly comment: string | null;
}

export interface MysqlColumnRow extends Owned {
  readonly name: string;
  readonly declared: string;
  readonly nullable: 'YES' | 'NO';
  readonly initial: string | null;
  readonly extra: string;
  readonly expression: string | null;
  readonly charset: string | null;
  readonly collation: string | null;
  readonly comment: string;
  /** MariaDB has it in a table of its own. */
  readonly srid: number | string | null;
}

export interface MysqlIndexRow extends Owned {
  /** The catalog lacks it. */
  readonly parser?: string | undefined;
  readonly name: string;
  readonly repeats: number | string;
  readonly col: string | null;
  readonly expression: string | null;
  readonly prefix: number | string | null;
  readonly direction: string | null;
  readonly method: string;
  readonly comment: string;
  readonly invisible: number | string;
}

export interface MysqlReferenceRow extends Owned {
  readonly name: string;
  readonly col: string;
  readonly parent_db: string;
  readonly parent: string;
  readonly parent_col: string;
}

export interface MysqlRuleRow extends Owned {
  readonly name: string;
  readonly on_delete: string;
  readonly on_update: string;
}

export interface MysqlCheckRow extends Owned {
  readonly name: string;
  readonly clause: string;
  readonly enforced: 'YES' | 'NO';
}

export interface MysqlRoutineRow extends Owned {
  readonly kind: 'FUNCTION' | 'PROCEDURE';
  readonly comment: string;
}

export interface MysqlParameterRow extends Owned {
  readonly kind: string;
  /** Null for a function's result. */
  readonly mode: 'IN' | 'OUT' | 'INOUT' | null;
  readonly name: string | null;
  readonly declared: string;
}

type Subject = 'tables' | 'columns' | 'indexes' | 'references' | 'rules' | 'checks' | 'routines' | 'parameters';

/** Each statement takes the names of the databases. None joins on MariaDB, which would open every table per row. */
export function catalogStatements(mariadb: boolean, databases: number): Record<Subject, string> {
  const chosen = `IN (${Array.from({ length: databases }, () => '?').join(', ')})`;
  return {
    tables: `SELECT table_schema AS db, table_name AS owner, table_type AS kind, engine AS storage,
        table_collation AS collation, table_comment AS comment
      FROM information_schema.tables WHERE table_schema ${chosen}`,
    columns: `SELECT table_schema AS db, table_name AS owner, column_name AS name, column_type AS declared,
        is_nullable AS nullable, column_default AS initial, extra AS extra, generation_expression AS expression,
        character_set_name AS charset, collation_name AS collation, column_comment AS comment,
        ${mariadb ? 'NULL' : 'srs_id'} AS srid
      FROM information_schema.columns WHERE table_schema ${chosen} ORDER BY ordinal_position`,
    indexes: `SELECT table_schema AS db, table_name AS owner, index_name AS name, non_unique AS repeats,
        column_name AS col, ${mariadb ? 'NULL' : 'expression'} AS expression, sub_part AS prefix,
        collation AS direction, index_type AS method, index_comment AS comment,
        ${mariadb ? "ignored = 'YES'" : "is_visible = 'NO'"} AS invisible
      FROM information_schema.statistics WHERE table_schema ${chosen} ORDER BY seq_in_index`,
    references: `SELECT table_schema AS db, table_name AS owner, constraint_name AS name, column_name AS col,
        referenced_table_schema AS parent_db, referenced_table_name AS parent, referenced_column_name AS parent_col
      FROM information_schema.key_column_usage
      WHERE table_schema ${chosen} AND referenced_table_name IS NOT NULL ORDER BY ordinal_position`,
    rules: `SELECT constraint_schema AS db, table_name AS owner, constraint_name AS name, delete_rule AS on_delete,
        update_rule AS on_update
      FROM information_schema.referential_constraints WHERE constraint_schema ${chosen}`,
    checks: mariadb
      ? `SELECT constraint_schema AS db, table_name AS owner, constraint_name AS name, check_clause AS clause,
          'YES' AS enforced
        FROM information_schema.check_constraints WHERE constraint_schema ${chosen}`
      : `SELECT t.table_schema AS db, t.table_name AS owner, t.constraint_name AS name, c.check_clause AS clause,
          t.enforced AS enforced
        FROM information_schema.table_constraints t JOIN information_schema.check_constraints c
          ON c.constraint_schema = t.constraint_schema AND c.constraint_name = t.constraint_name
        WHERE t.constraint_type = 'CHECK' AND t.table_schema ${chosen}`,
    routines: `SELECT routine_schema AS db, routine_name AS owner, routine_type AS kind, routine_comment AS comment
      FROM information_schema.routines WHERE routine_schema ${chosen} AND routine_type IN ('FUNCTION', 'PROCEDURE')`,
    parameters: `SELECT specific_schema AS db, specific_name AS owner, routine_type AS kind, parameter_mode AS mode,
        parameter_name AS name, dtd_identifier AS declared
      FROM information_schema.parameters WHERE specific_schema ${chosen} ORDER BY ordinal_position`,
  };
}

/** The SRID of one of MariaDB's columns. It takes the names of the database, the table and the column. */
export const sridStatement = `SELECT srid FROM information_schema.geometry_columns
  WHERE g_table_schema = ? AND g_table_name = ? AND g_geometry_column = ?`;

/** It takes the names of the databases; with none, it reads the connection's own. */
export function viewsStatement(databases: number): string {
  const chosen = Array.from({ length: databases }, () => '?').join(', ') || 'DATABASE()';
  return `SELECT IF(table_schema = DATABASE(), '', table_schema) AS \`schema\`, table_name AS name, view_definition AS query
    FROM information_schema.views WHERE table_schema IN (${chosen})`;
}
