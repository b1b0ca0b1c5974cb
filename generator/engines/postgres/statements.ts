/** The whole catalog comes as one JSON document from one statement, and so from one snapshot. */
export interface CatalogDocument {
  readonly current: string | null;
  readonly schemas: string[];
  /** The schema of pg_trgm. */
  readonly trigrams: string | null;
  readonly tables: PostgresTableRow[];
  readonly columns: PostgresColumnRow[];
  readonly constraints: PostgresConstraintRow[];
  readonly indexes: PostgresIndexRow[];
  readonly types: PostgresTypeRow[];
  readonly routines: PostgresRoutineRow[];
  readonly sequences: { schema: string; name: string; unusual: boolean }[];
}

export interface PostgresTableRow {
  readonly id: number;
  readonly schema: string;
  readonly name: string;
  readonly kind: 'r' | 'p' | 'v' | 'm' | 'f';
  readonly visible: boolean;
  readonly comment: string | null;
  readonly query: string | null;
  readonly partition_by: string | null;
  readonly after_triggers: boolean;
  readonly row_security: boolean;
  readonly commented_indexes: string[] | null;
  readonly extension: string | null;
  readonly inherits: { schema: string; name: string }[] | null;
}

export interface PostgresColumnRow {
  readonly owner: number;
  readonly number: number;
  readonly name: string;
  readonly type: number;
  readonly modifier: number;
  readonly dimensions: number;
  readonly declared: string;
  readonly not_null: boolean;
  readonly allowed: boolean;
  readonly identity: '' | 'a' | 'd';
  readonly generated: '' | 's' | 'v';
  readonly expression: string | null;
  readonly serial: boolean;
  readonly collation: string | null;
  readonly comment: string | null;
}

export interface PostgresConstraintRow {
  /** The table, or the domain. */
  readonly owner: number;
  readonly name: string;
  readonly kind: 'p' | 'u' | 'f' | 'c' | 'x' | 'n';
  readonly columns: number[] | null;
  readonly parent: { schema: string; name: string } | null;
  readonly parent_columns: string[] | null;
  readonly on_delete: string;
  readonly on_update: string;
  readonly deferrable: boolean;
  readonly deferred: boolean;
  readonly valid: boolean;
  /** Null before PostgreSQL 18. */
  readonly period: boolean | null;
  readonly definition: string;
  readonly condition: string | null;
}

export interface PostgresIndexRow {
  readonly owner: number;
  readonly name: string;
  readonly unique: boolean;
  readonly method: string;
  readonly condition: string | null;
  readonly nulls_not_distinct: boolean | null;
  readonly parts: {
    number: number;
    sql: string;
    /** Null for an INCLUDE column. */
    options: number | null;
    collation: string | null;
    class: string | null;
  }[];
}

export interface PostgresTypeRow {
  readonly id: number;
  readonly schema: string;
  readonly name: string;
  readonly kind: 'b' | 'c' | 'd' | 'e' | 'p' | 'r' | 'm';
  readonly declared: string;
  readonly element: number | null;
  readonly delimiter: string;
  readonly base: number;
  readonly base_declared: string | null;
  readonly modifier: number;
  readonly dimensions: number;
  readonly not_null: boolean;
  readonly expression: string | null;
  readonly labels: string[] | null;
  readonly extension: string | null;
  readonly fields: { name: string; type: number; modifier: number }[] | null;
}

export interface PostgresRoutineRow {
  readonly schema: string;
  readonly name: string;
  readonly kind: 'f' | 'p';
  readonly returns: number;
  readonly set: boolean;
  readonly types: number[];
  readonly modes: ('i' | 'o' | 'b' | 'v' | 't')[] | null;
  readonly names: string[] | null;
  readonly defaults: number;
  readonly comment: string | null;
}

const list = (query: string): string => `(SELECT coalesce(json_agg(found), '[]') FROM (${query}) found)`;

/** Bits of `pg_trigger.tgtype`. */
const BEFORE_OR_INSTEAD = 2 | 64;
const ON_INSERT_OR_UPDATE = 4 | 16;

const tables = `
  SELECT c.oid::int8 AS id, c.nspname AS schema, c.relname AS name, c.relkind AS kind,
    pg_table_is_visible(c.oid) AS visible, obj_description(c.oid, 'pg_class') AS comment,
    CASE WHEN c.relkind IN ('v', 'm') THEN pg_get_viewdef(c.oid) END AS query,
    CASE WHEN c.relkind = 'p' THEN pg_get_partkeydef(c.oid) END AS partition_by,
    c.relkind IN ('r', 'p') AND EXISTS (SELECT FROM pg_trigger g
      WHERE (g.tgrelid = c.oid OR (c.relkind = 'p' AND g.tgrelid IN (SELECT relid FROM pg_partition_tree(c.oid))))
      AND NOT g.tgisinternal AND g.tgtype & ${BEFORE_OR_INSTEAD} = 0 AND g.tgtype & ${ON_INSERT_OR_UPDATE} <> 0) AS after_triggers,
    c.relrowsecurity OR EXISTS (SELECT FROM pg_policy WHERE polrelid = c.oid) AS row_security,
    (SELECT json_agg(x.relname ORDER BY x.relname) FROM pg_index i JOIN pg_class x ON x.oid = i.indexrelid
      JOIN pg_description e ON e.objoid = x.oid AND e.classoid = 'pg_class'::regclass WHERE i.indrelid = c.oid) AS commented_indexes,
    (SELECT x.extname FROM pg_depend d JOIN pg_extension x ON x.oid = d.refobjid
      WHERE d.classid = 'pg_class'::regclass AND d.objid = c.oid AND d.deptype = 'e') AS extension,
    (SELECT json_agg(json_build_object('schema', n.nspname, 'name', p.relname) ORDER BY i.inhseqno)
      FROM pg_inherits i JOIN pg_class p ON p.oid = i.inhparent JOIN pg_namespace n ON n.oid = p.relnamespace
      WHERE i.inhrelid = c.oid) AS inherits
  FROM relations c`;

const columns = `
  SELECT a.attrelid::int8 AS owner, a.attnum AS number, a.attname AS name, a.atttypid::int8 AS type,
    a.atttypmod AS modifier, a.attndims AS dimensions, format_type(a.atttypid, a.atttypmod) AS declared,
    a.attnotnull AS not_null, a.attidentity AS identity, a.attgenerated AS generated,
    has_schema_privilege(c.relnamespace, 'USAGE')
      AND has_column_privilege(c.oid, a.attnum, 'SELECT, INSERT, UPDATE, REFERENCES') AS allowed,
    pg_get_expr(d.adbin, d.adrelid) AS expression,
    d.oid IS NOT NULL AND EXISTS (SELECT FROM pg_depend s WHERE s.classid = 'pg_class'::regclass
      AND s.refclassid = 'pg_class'::regclass AND s.refobjid = c.oid AND s.refobjsubid = a.attnum AND s.deptype = 'a'
      AND (SELECT relkind FROM pg_class WHERE oid = s.objid) = 'S') AS serial,
    CASE WHEN a.attcollation <> t.typcollation
      THEN (SELECT collname FROM pg_collation WHERE oid = a.attcollation) END AS collation,
    e.description AS comment
  FROM relations c
  JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
  JOIN pg_type t ON t.oid = a.atttypid
  LEFT JOIN pg_attrdef d ON d.adrelid = c.oid AND d.adnum = a.attnum
  LEFT JOIN pg_description e ON e.objoid = c.oid AND e.classoid = 'pg_class'::regclass AND e.objsubid = a.attnum
  ORDER BY a.attrelid, a.attnum`;

const constraints = `
  SELECT greatest(k.conrelid::int8, k.contypid::int8) AS owner, k.conname AS name, k.contype AS kind,
    k.conkey AS columns, k.confdeltype AS on_delete, k.confupdtype AS on_update, k.condeferrable AS deferrable,
    k.condeferred AS deferred, k.convalidated AS valid, pg_get_constraintdef(k.oid) AS definition,
    pg_get_expr(k.conbin, k.conrelid) AS condition,
    CASE WHEN k.contype IN ('p', 'u', 'f') THEN to_jsonb(k) -> 'conperiod' END AS period,
    (SELECT json_build_object('schema', n.nspname, 'name', p.relname)
      FROM pg_class p JOIN pg_namespace n ON n.oid = p.relnamespace WHERE p.oid = k.confrelid) AS parent,
    (SELECT json_agg(a.attname ORDER BY u.position) FROM unnest(k.confkey) WITH ORDINALITY u (number, position)
      JOIN pg_attribute a ON a.attrelid = k.confrelid AND a.attnum = u.number) AS parent_columns
  FROM pg_constraint k
  WHERE k.conparentid = 0 AND (k.contype IN ('p', 'u', 'f', 'c', 'x') OR k.contype = 'n' AND NOT k.convalidated)
    AND (k.contypid <> 0 OR k.conrelid IN (SELECT oid FROM relations))`;

const indexes = `
  SELECT i.indrelid::int8 AS owner, x.relname AS name, i.indisunique AS unique, m.amname AS method,
    pg_get_expr(i.indpred, i.indrelid) AS condition,
    pg_get_indexdef(i.indexrelid) LIKE '%) NULLS NOT DISTINCT%' AS nulls_not_distinct,
    (SELECT json_agg(json_build_object(
        'number', i.indkey[p], 'sql', pg_get_indexdef(i.indexrelid, p + 1, false), 'options', i.indoption[p],
        'collation', (SELECT collname FROM pg_collation WHERE oid = i.indcollation[p] AND collname <> 'default'),
        'class', (SELECT CASE WHEN pg_opclass_is_visible(oid) THEN '' ELSE opcnamespace::regnamespace::text || '.' END || opcname
          FROM pg_opclass WHERE oid = i.indclass[p] AND NOT opcdefault)) ORDER BY p)
      FROM generate_series(0, i.indnatts - 1) p) AS parts
  FROM pg_index i JOIN pg_class x ON x.oid = i.indexrelid JOIN pg_am m ON m.oid = x.relam
  WHERE i.indisvalid AND i.indrelid IN (SELECT oid FROM relations) AND NOT EXISTS (
    SELECT FROM pg_constraint k
    WHERE k.conrelid = i.indrelid AND k.conindid = i.indexrelid AND k.contype IN ('p', 'u', 'x'))`;

const types = `
  SELECT t.oid::int8 AS id, n.nspname AS schema, t.typname AS name, t.typtype AS kind,
    format_type(t.oid, NULL) AS declared, t.typdelim AS delimiter,
    (SELECT e.oid::int8 FROM pg_type e WHERE e.oid = t.typelem AND e.typarray = t.oid) AS element,
    t.typbasetype::int8 AS base, t.typtypmod AS modifier, t.typndims AS dimensions, t.typnotnull AS not_null,
    CASE WHEN t.typtype = 'd' THEN format_type(t.typbasetype, t.typtypmod) END AS base_declared,
    pg_get_expr(t.typdefaultbin, 0) AS expression,
    (SELECT json_agg(enumlabel ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = t.oid) AS labels,
    CASE WHEN t.typtype IN ('d', 'e') THEN (SELECT x.extname FROM pg_depend d JOIN pg_extension x ON x.oid = d.refobjid
      WHERE d.classid = 'pg_type'::regclass AND d.objid = t.oid AND d.deptype = 'e') END AS extension,
    CASE WHEN t.typtype = 'c' AND t.oid IN (SELECT prorettype FROM routines) THEN
      (SELECT json_agg(json_build_object('name', attname, 'type', atttypid::int8, 'modifier', atttypmod) ORDER BY attnum)
        FROM pg_attribute WHERE attrelid = t.typrelid AND attnum > 0 AND NOT attisdropped) END AS fields
  FROM pg_type t JOIN pg_namespace n ON n.oid = t.typnamespace`;

const routines = `
  SELECT nspname AS schema, proname AS name, prokind AS kind, prorettype::int8 AS returns, proretset AS set,
    ARRAY(SELECT unnest(coalesce(proallargtypes, proargtypes::oid[]))::int8) AS types,
    proargmodes AS modes, proargnames AS names, pronargdefaults AS defaults,
    obj_description(oid, 'pg_proc') AS comment
  FROM routines`;

const sequences = `
  SELECT n.nspname AS schema, c.relname AS name, seqstart <> 1 OR seqincrement <> 1 OR seqcycle AS unusual
  FROM pg_sequence JOIN pg_class c ON c.oid = seqrelid JOIN chosen n ON n.oid = c.relnamespace
  WHERE NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype <> 'n')`;

/**
 * Takes a JSON list of schemas, which is empty for all of them. The server writes a name without its schema if the
 * search path finds it, so the path is cut to one schema for this statement: every user then reads the same text.
 */
export const catalogStatement = `
WITH narrowed AS MATERIALIZED (
  SELECT set_config('search_path', coalesce(quote_ident(current_schema()), ''), true)
), spaces AS (
  SELECT oid, nspname FROM pg_namespace WHERE nspname !~ '^pg_' AND nspname <> 'information_schema'
), chosen AS (
  SELECT * FROM spaces WHERE $1::text = '[]' OR nspname IN (SELECT json_array_elements_text($1::text::json))
), relations AS (
  SELECT c.oid, c.relname, c.relkind, c.relnamespace, c.relrowsecurity, n.nspname
  FROM pg_class c JOIN chosen n ON n.oid = c.relnamespace
  WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT c.relispartition
), routines AS (
  SELECT p.*, n.nspname FROM pg_proc p JOIN chosen n ON n.oid = p.pronamespace
  WHERE p.prokind IN ('f', 'p') AND has_schema_privilege(n.oid, 'USAGE') AND NOT EXISTS (
    SELECT FROM pg_depend d WHERE d.classid = 'pg_proc'::regclass AND d.objid = p.oid AND d.deptype IN ('e', 'i'))
)
SELECT json_build_object(
  'current', current_schema(), 'schemas', (SELECT coalesce(json_agg(nspname), '[]') FROM spaces),
  'trigrams', (SELECT nspname FROM pg_extension x JOIN spaces n ON n.oid = x.extnamespace WHERE extname = 'pg_trgm'),
  'tables', ${list(tables)}, 'columns', ${list(columns)}, 'constraints', ${list(constraints)},
  'indexes', ${list(indexes)}, 'types', ${list(types)}, 'routines', ${list(routines)}, 'sequences', ${list(sequences)}
)::text AS document FROM narrowed`;

export const viewsStatement = `SELECT n.nspname AS schema, c.relname AS name, pg_catalog.pg_get_viewdef(c.oid) AS query
  FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
  WHERE c.relkind IN ('v', 'm') AND n.nspname NOT IN ('pg_catalog', 'information_schema')`;
