// The queries that read a whole schema. An `address` is a row of the catalog, as pg_depend names it.

interface Named {
  readonly address: string;
  readonly schema: string;
  readonly name: string;
  readonly quoted: string;
  /** With its schema, if the search path does not find it. */
  readonly sql: string;
  readonly prefix: string;
}

/** A part of a table or a domain. */
interface Part {
  readonly address: string;
  readonly owner: string;
  readonly name: string;
  readonly quoted: string;
}

export interface RelationRow extends Named {
  readonly kind: 'r' | 'p' | 'v' | 'm' | 'S' | 'f';
  readonly unlogged: boolean;
  readonly options: string[] | null;
  readonly tablespace: string | null;
  readonly method: string | null;
  readonly query: string | null;
  readonly partition_by: string | null;
  readonly bound: string | null;
  readonly of_type: string | null;
  readonly parents: string[] | null;
  readonly row_security: boolean;
  readonly forced: boolean;
  readonly replica_identity: 'd' | 'n' | 'f' | 'i';
}

export interface SequenceRow extends Named {
  readonly type: string;
  readonly start: string;
  readonly increment: string;
  readonly min: string;
  readonly max: string;
  readonly cache: string;
  readonly cycle: boolean;
  /** The address of its column. */
  readonly owner: string | null;
  readonly identity: boolean | null;
}

export interface AttributeRow extends Part {
  readonly type: string;
  readonly base_type: string;
  readonly category: string;
  readonly first_label: string | null;
  readonly collation: string | null;
  readonly not_null: boolean;
  readonly identity: '' | 'a' | 'd';
  readonly generated: '' | 's' | 'v';
  readonly expression: string | null;
  readonly default_address: string | null;
  readonly local: boolean;
  readonly inherited: boolean;
  readonly statistics: number | null;
  readonly storage: string;
  readonly usual_storage: string;
  readonly compression: string | null;
  readonly options: string[] | null;
}

export interface ConstraintRow extends Part {
  readonly kind: 'p' | 'u' | 'f' | 'c' | 'x' | 'n';
  readonly definition: string;
  readonly valid: boolean;
  readonly local: boolean;
  readonly inherited: boolean;
  readonly first_column: number | null;
}

export interface IndexRow extends Part {
  readonly sql: string;
  readonly unique: boolean;
  /** From USING on. */
  readonly definition: string;
  /** The address of the key that it belongs to. */
  readonly key: string | null;
  readonly plain: boolean;
  readonly options: string[] | null;
  readonly tablespace: string | null;
  readonly clustered: boolean;
  readonly replica_identity: boolean;
  readonly valid: boolean;
  readonly partitioned: boolean;
  readonly statistics: (readonly [column: number, target: number])[] | null;
}

export interface TypeRow extends Named {
  readonly kind: 'e' | 'd' | 'c' | 'r' | 'b';
  readonly labels: string[] | null;
  /** The address of a composite type's columns. */
  readonly relation: string;
  readonly base: string | null;
  readonly collation: string | null;
  readonly not_null: boolean;
  readonly initial: string | null;
  readonly range: string | null;
}

export interface RoutineRow extends Named {
  readonly kind: 'function' | 'procedure' | 'aggregate';
  readonly types: string;
  /** Whatever CREATE OR REPLACE cannot change. */
  readonly head: string;
  /** From the parenthesis after its name on. */
  readonly definition: string;
}

/** A trigger, a rule or a policy. */
export interface AttachmentRow extends Part {
  readonly kind: 'trigger' | 'rule' | 'policy';
  readonly definition: string;
  readonly enabled: 'O' | 'D' | 'R' | 'A';
}

/** A trigger, or the copy of one that a partition has. */
export interface TriggerRow extends Part {
  /** The address of the trigger that it is a copy of. */
  readonly original: string | null;
  readonly enabled: AttachmentRow['enabled'];
}

/** An object that is only ever created and dropped whole. Without a definition it cannot be migrated. */
export interface OtherRow {
  readonly address: string;
  readonly kind: string;
  readonly schema: string | null;
  readonly sql: string;
  readonly definition: string | null;
  /** What tells two versions of an object without a definition apart. */
  readonly fingerprint: string | null;
}

export interface WholeCatalog {
  readonly schemas: Named[];
  readonly extensions: (Named & { readonly schema_sql: string })[];
  readonly relations: RelationRow[];
  readonly sequences: SequenceRow[];
  readonly attributes: AttributeRow[];
  readonly constraints: ConstraintRow[];
  readonly indexes: IndexRow[];
  readonly types: TypeRow[];
  readonly routines: RoutineRow[];
  readonly attachments: AttachmentRow[];
  readonly triggers: TriggerRow[];
  readonly others: OtherRow[];
  readonly comments: { readonly address: string; readonly text: string }[];
  readonly dependencies: { readonly source: string; readonly target: string; readonly kind: string }[];
}

/** Lower numbers belong to what `initdb` made. */
const FIRST_USER_OID = 16384;

const at = (catalog: string, oid: string, part = '0'): string =>
  `concat('${catalog}'::regclass::oid, ':', ${oid}, ':', ${part})`;
const isOwn = (catalog: string, oid: string): string =>
  `NOT EXISTS (SELECT FROM pg_depend o WHERE o.classid = '${catalog}'::regclass AND o.objid = ${oid} AND o.objsubid = 0 AND o.deptype IN ('e', 'i'))`;
const named = (catalog: string, oid: string, name: string, sql = `n.prefix || quote_ident(${name})`): string =>
  `${at(catalog, oid)} AS address, n.nspname AS schema, ${name} AS name, quote_ident(${name}) AS quoted, ${sql} AS sql, n.prefix`;
const part = (catalog: string, oid: string, table: string, name: string): string =>
  `${at(catalog, oid)} AS address, ${at('pg_class', table)} AS owner, ${name} AS name, quote_ident(${name}) AS quoted`;
const after = (text: string, head: string): string => `substr(${text}, strpos(${text}, ${head}) + length(${head}))`;
const fullName = (table: string): string => `format('%I.%I', ${table}.nspname, ${table}.relname)`;
const tablespace = (table: string): string =>
  `(SELECT quote_ident(spcname) FROM pg_tablespace WHERE oid = ${table}.reltablespace)`;
/** `, name = value`, or nothing. */
const option = (name: string, value: string, unless = `'-'`): string =>
  `coalesce(', ${name} = ' || nullif(${value}::text, ${unless}), '')`;
const operator = (oid: string): string =>
  `(SELECT format('OPERATOR(%s.%s)', o.oprnamespace::regnamespace, o.oprname) FROM pg_operator o WHERE o.oid = ${oid})`;

const schemas = `SELECT ${named('pg_namespace', 'n.oid', 'n.nspname', 'quote_ident(n.nspname)')} FROM spaces n
  WHERE ${isOwn('pg_namespace', 'n.oid')}`;

const extensions = `SELECT ${at('pg_extension', 'x.oid')} AS address, nspname AS schema, extname AS name,
    quote_ident(extname) AS quoted, quote_ident(extname) AS sql, quote_ident(nspname) AS schema_sql
  FROM pg_extension x JOIN pg_namespace n ON n.oid = extnamespace WHERE extname <> 'plpgsql'`;

const relations = `SELECT ${named('pg_class', 'n.oid', 'n.relname', 'n.oid::regclass::text')}, relkind AS kind,
    relpersistence = 'u' AS unlogged, ${tablespace('n')} AS tablespace,
    reloptions || ARRAY(SELECT 'toast.' || unnest(t.reloptions) FROM pg_class t WHERE t.oid = n.reltoastrelid) AS options,
    (SELECT quote_ident(amname) FROM pg_am WHERE oid = relam AND amname <> 'heap') AS method,
    CASE WHEN relkind IN ('v', 'm') THEN pg_get_viewdef(n.oid) END AS query,
    CASE WHEN relkind = 'p' THEN pg_get_partkeydef(n.oid) END AS partition_by,
    pg_get_expr(relpartbound, n.oid) AS bound, nullif(reloftype, 0)::regtype::text AS of_type,
    (SELECT json_agg(${at('pg_class', 'inhparent')} ORDER BY inhseqno) FROM pg_inherits WHERE inhrelid = n.oid) AS parents,
    relrowsecurity AS row_security, relforcerowsecurity AS forced, relreplident AS replica_identity
  FROM relations n WHERE relkind <> 'c'`;

const sequences = `SELECT ${named('pg_class', 'c.oid', 'c.relname', 'c.oid::regclass::text')}, format_type(seqtypid, NULL) AS type,
    seqstart::text AS start, seqincrement::text AS increment, seqmin::text AS min, seqmax::text AS max,
    seqcache::text AS cache, seqcycle AS cycle, d.deptype = 'i' AS identity,
    CASE WHEN d.objid IS NOT NULL THEN ${at('pg_class', 'd.refobjid', 'd.refobjsubid')} END AS owner
  FROM pg_sequence JOIN pg_class c ON c.oid = seqrelid JOIN spaces n ON n.oid = c.relnamespace
  LEFT JOIN pg_depend d ON d.classid = 'pg_class'::regclass AND d.objid = c.oid AND d.refclassid = d.classid AND d.refobjsubid > 0`;

/** A column's type, with each domain replaced by what it is built on. */
const withoutDomains = `(WITH RECURSIVE b (id, modifier, suffix, depth) AS (
    SELECT atttypid, atttypmod, '', 0
    UNION ALL SELECT d.typbasetype, d.typtypmod, CASE WHEN d.oid = y.oid THEN suffix ELSE '[]' END, depth + 1
    FROM b JOIN pg_type y ON y.oid = b.id JOIN pg_type d ON d.typtype = 'd' AND d.oid = CASE y.typtype WHEN 'd' THEN y.oid ELSE y.typelem END
  ) SELECT format_type(id, modifier) || suffix FROM b ORDER BY depth DESC LIMIT 1)`;

const attributes = (version: number): string => `SELECT ${at('pg_class', 'c.oid', 'attnum')} AS address,
    ${at('pg_class', 'c.oid')} AS owner, attname AS name, quote_ident(attname) AS quoted, format_type(atttypid, atttypmod) AS type,
    CASE WHEN t.oid >= ${FIRST_USER_OID} THEN ${withoutDomains} ELSE format_type(atttypid, atttypmod) END AS base_type,
    t.typcategory AS category,
    CASE WHEN t.typtype = 'e' THEN (SELECT enumlabel FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder LIMIT 1) END AS first_label,
    nullif(attcollation, t.typcollation)::regcollation::text AS collation, attnotnull AS not_null, attidentity AS identity,
    attgenerated AS generated, pg_get_expr(d.adbin, d.adrelid) AS expression,
    CASE WHEN d.oid IS NOT NULL THEN ${at('pg_attrdef', 'd.oid')} END AS default_address,
    attislocal AS local, attinhcount > 0 AS inherited, nullif(attstattarget, -1) AS statistics, attstorage AS storage,
    t.typstorage AS usual_storage, ${version >= 140000 ? "nullif(attcompression::text, '')" : 'NULL'} AS compression, attoptions AS options
  FROM relations c JOIN pg_attribute ON attrelid = c.oid AND attnum > 0 AND NOT attisdropped JOIN pg_type t ON t.oid = atttypid
  LEFT JOIN pg_attrdef d ON d.adrelid = c.oid AND d.adnum = attnum WHERE c.relkind <> 'S' ORDER BY c.oid, attnum`;

const constraints = `SELECT ${at('pg_constraint', 'k.oid')} AS address, conname AS name, quote_ident(conname) AS quoted,
    CASE WHEN contypid = 0 THEN ${at('pg_class', 'conrelid')} ELSE ${at('pg_type', 'contypid')} END AS owner,
    contype AS kind, pg_get_constraintdef(k.oid) AS definition, convalidated AS valid, conislocal AS local,
    coninhcount > 0 AS inherited, conkey[1] AS first_column
  FROM pg_constraint k WHERE k.oid >= ${FIRST_USER_OID} AND contype <> 't' AND (contype <> 'f' OR conparentid = 0) ORDER BY conname`;

const indexes = `SELECT ${part('pg_class', 'x.oid', 'c.oid', 'x.relname')}, x.oid::regclass::text AS sql, indisunique AS unique,
    'USING ' || ${after('pg_get_indexdef(x.oid)', `(' ' || ${fullName('c')} || ' USING ')`)} AS definition,
    (SELECT ${at('pg_constraint', 'k.oid')} FROM pg_constraint k
      WHERE k.conrelid = c.oid AND k.conindid = x.oid AND k.contype IN ('p', 'u', 'x')) AS key,
    indexprs IS NULL AND indpred IS NULL AS plain, x.reloptions AS options, ${tablespace('x')} AS tablespace,
    indisclustered AS clustered, indisreplident AS replica_identity, indisvalid AS valid, x.relkind = 'I' AS partitioned,
    CASE WHEN indexprs IS NOT NULL THEN (SELECT json_agg(ARRAY[attnum, attstattarget] ORDER BY attnum)
      FROM pg_attribute WHERE attrelid = x.oid AND attstattarget >= 0) END AS statistics
  FROM relations c JOIN pg_index ON indrelid = c.oid JOIN pg_class x ON x.oid = indexrelid ORDER BY x.relname`;

const types = `SELECT ${named('pg_type', 't.oid', 'typname', 'format_type(t.oid, NULL)')}, typtype AS kind,
    (SELECT json_agg(enumlabel ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = t.oid) AS labels,
    ${at('pg_class', 'typrelid')} AS relation, CASE WHEN typtype = 'd' THEN format_type(typbasetype, typtypmod) END AS base,
    (SELECT nullif(t.typcollation, b.typcollation)::regcollation::text FROM pg_type b WHERE b.oid = t.typbasetype) AS collation,
    typnotnull AS not_null, pg_get_expr(typdefaultbin, 0) AS initial,
    (SELECT 'subtype = ' || format_type(rngsubtype, NULL) || ${option('subtype_diff', 'rngsubdiff')}
        || ${option('collation', '(SELECT nullif(rngcollation, b.typcollation)::regcollation FROM pg_type b WHERE b.oid = rngsubtype)')}
        || ${option('subtype_opclass', '(SELECT quote_ident(opcname) FROM pg_opclass WHERE oid = rngsubopc AND NOT opcdefault)')}
        || ${option('multirange_type_name', "(to_jsonb(r) ->> 'rngmultitypid')::oid::regtype")}
      FROM pg_range r WHERE rngtypid = t.oid AND rngcanonical = 0) AS range
  FROM pg_type t JOIN spaces n ON n.oid = typnamespace WHERE typtype <> 'p' AND ${isOwn('pg_type', 't.oid')}`;

const aggregate = `(SELECT format(E'(%s) (\\n  sfunc = %s, stype = %s', coalesce(nullif(pg_get_function_arguments(p.oid), ''), '*'), aggtransfn, aggtranstype::regtype)
    || ${option('initcond', 'quote_literal(agginitval)')} || ${option('sspace', 'aggtransspace', "'0'")}
    || ${option('finalfunc', 'aggfinalfn')} || CASE WHEN aggfinalextra THEN ', finalfunc_extra' ELSE '' END
    || CASE WHEN aggfinalmodify = 's' THEN ', finalfunc_modify = shareable' WHEN aggkind = 'n' AND aggfinalmodify = 'w' THEN ', finalfunc_modify = read_write'
      WHEN aggkind <> 'n' AND aggfinalmodify = 'r' THEN ', finalfunc_modify = read_only' ELSE '' END
    || ${option('combinefunc', 'aggcombinefn')} || ${option('serialfunc', 'aggserialfn')} || ${option('deserialfunc', 'aggdeserialfn')}
    || ${option('msfunc', 'aggmtransfn')} || ${option('minvfunc', 'aggminvtransfn')} || ${option('mstype', 'aggmtranstype::regtype')}
    || ${option('mfinalfunc', 'aggmfinalfn')} || ${option('minitcond', 'quote_literal(aggminitval)')} || ${option('sortop', operator('aggsortop'))}
    || CASE proparallel WHEN 's' THEN ', parallel = safe' WHEN 'r' THEN ', parallel = restricted' ELSE '' END
    || CASE WHEN aggkind = 'h' THEN ', hypothetical' ELSE '' END || E'\\n)'
  FROM pg_aggregate WHERE aggfnoid = p.oid)`;

const routines = `SELECT ${named('pg_proc', 'p.oid', 'proname', "CASE WHEN pg_function_is_visible(p.oid) THEN '' ELSE quote_ident(n.nspname) || '.' END || quote_ident(proname)")},
    CASE prokind WHEN 'p' THEN 'procedure' WHEN 'a' THEN 'aggregate' ELSE 'function' END AS kind,
    CASE WHEN prokind = 'a' THEN coalesce(nullif(pg_get_function_identity_arguments(p.oid), ''), '*') ELSE oidvectortypes(proargtypes) END AS types,
    concat(pg_get_function_arguments(p.oid), ' ', pg_get_function_result(p.oid)) AS head,
    CASE WHEN prokind = 'a' THEN ${aggregate}
      ELSE ${after('pg_get_functiondef(p.oid)', "format(' %I.%I', n.nspname, proname)")} END AS definition
  FROM pg_proc p JOIN spaces n ON n.oid = pronamespace WHERE ${isOwn('pg_proc', 'p.oid')} ORDER BY p.oid`;

/** The server always writes the table of a trigger or a rule with its schema. */
const withShortName = (text: string, word: string): string =>
  `overlay(${text} PLACING ' ${word} ' || c.oid::regclass::text FROM strpos(${text}, ' ${word} ' || ${fullName('c')}) FOR length(' ${word} ' || ${fullName('c')}))`;

const attachments = `SELECT ${part('pg_trigger', 'g.oid', 'c.oid', 'tgname')}, 'trigger' AS kind,
    ${withShortName('pg_get_triggerdef(g.oid)', 'ON')} AS definition, tgenabled::text AS enabled
  FROM relations c JOIN pg_trigger g ON tgrelid = c.oid WHERE NOT tgisinternal AND tgparentid = 0
  UNION ALL SELECT ${part('pg_rewrite', 'r.oid', 'c.oid', 'rulename')}, 'rule',
    rtrim(${withShortName('pg_get_ruledef(r.oid)', 'TO')}, ';'), ev_enabled::text
  FROM relations c JOIN pg_rewrite r ON ev_class = c.oid WHERE rulename <> '_RETURN'
  UNION ALL SELECT ${part('pg_policy', 'p.oid', 'c.oid', 'polname')}, 'policy',
    concat(format('CREATE POLICY %I ON %s', polname, c.oid::regclass), CASE WHEN NOT polpermissive THEN ' AS RESTRICTIVE' END,
      CASE polcmd WHEN 'r' THEN ' FOR SELECT' WHEN 'a' THEN ' FOR INSERT' WHEN 'w' THEN ' FOR UPDATE' WHEN 'd' THEN ' FOR DELETE' END,
      ' TO ' || (SELECT string_agg(quote_ident(rolname), ', ' ORDER BY rolname) FROM pg_roles WHERE oid = ANY (polroles)),
      ' USING (' || pg_get_expr(polqual, polrelid) || ')', ' WITH CHECK (' || pg_get_expr(polwithcheck, polrelid) || ')'), 'O'
  FROM relations c JOIN pg_policy p ON polrelid = c.oid`;

/** Older servers call a copy internal. */
const triggers = `SELECT ${part('pg_trigger', 'g.oid', 'tgrelid', 'tgname')}, tgenabled::text AS enabled,
    CASE WHEN tgparentid <> 0 THEN ${at('pg_trigger', 'tgparentid')} END AS original
  FROM pg_trigger g WHERE NOT tgisinternal OR tgparentid <> 0 ORDER BY tgname`;

/** `name` and `definition` are SQL, in which `x` is the row and `i` its identity. */
const other = (catalog: string, name = 'i.identity', definition = 'NULL', fingerprint = 'NULL'): string =>
  `SELECT ${at(catalog, 'x.oid')} AS address, i.type AS kind, (parse_ident(i.schema))[1] AS schema, (${name})::text AS sql,
    (${definition})::text AS definition, (${fingerprint})::text AS fingerprint
  FROM (SELECT * FROM ${catalog} x WHERE x.oid >= ${FIRST_USER_OID} AND ${isOwn(catalog, 'x.oid')} OFFSET 0) x,
    pg_identify_object('${catalog}'::regclass, x.oid, 0) i`;

const field = (...names: string[]): string =>
  `coalesce(${names.map((name) => `to_jsonb(x) ->> '${name}'`).join(', ')})`;

const others = [
  other(
    'pg_collation',
    'x.oid::regcollation',
    `format('CREATE COLLATION %s (provider = %s, %s%s%s)', x.oid::regcollation,
      CASE collprovider WHEN 'i' THEN 'icu' WHEN 'b' THEN 'builtin' ELSE 'libc' END,
      CASE WHEN collprovider = 'c' THEN format('lc_collate = %L, lc_ctype = %L', collcollate, collctype)
        ELSE format('locale = %L', ${field('colllocale', 'colliculocale', 'collcollate')}) END,
      ${option('rules', `quote_literal(${field('collicurules')})`)}, CASE WHEN NOT collisdeterministic THEN ', deterministic = false' END)`,
  ),
  other('pg_statistic_ext', 'i.identity', 'pg_get_statisticsobjdef(x.oid)'),
  other(
    'pg_ts_dict',
    'x.oid::regdictionary',
    `format('CREATE TEXT SEARCH DICTIONARY %s (template = %s%s)', x.oid::regdictionary,
      (SELECT format('%s.%I', tmplnamespace::regnamespace, tmplname) FROM pg_ts_template WHERE oid = dicttemplate), ', ' || dictinitoption)`,
  ),
  other(
    'pg_ts_config',
    'x.oid::regconfig',
    `format('CREATE TEXT SEARCH CONFIGURATION %s (parser = %s)', x.oid::regconfig,
      (SELECT format('%s.%I', prsnamespace::regnamespace, prsname) FROM pg_ts_parser WHERE oid = cfgparser))`,
  ),
  `SELECT ${at('pg_ts_config', 'x.oid', 't.tokid')}, 'text search mapping', NULL, quote_ident(t.alias),
    string_agg(mapdict::regdictionary::text, ', ' ORDER BY mapseqno), NULL
  FROM pg_ts_config x JOIN pg_ts_config_map ON mapcfg = x.oid JOIN LATERAL ts_token_type(x.cfgparser) t ON t.tokid = maptokentype
  WHERE x.oid >= ${FIRST_USER_OID} GROUP BY x.oid, t.tokid, t.alias`,
  other(
    'pg_cast',
    "format('(%s AS %s)', castsource::regtype, casttarget::regtype)",
    `format('CREATE CAST (%s AS %s) %s%s', castsource::regtype, casttarget::regtype,
      CASE castmethod WHEN 'f' THEN 'WITH FUNCTION ' || castfunc::regprocedure WHEN 'i' THEN 'WITH INOUT' ELSE 'WITHOUT FUNCTION' END,
      CASE castcontext WHEN 'a' THEN ' AS ASSIGNMENT' WHEN 'i' THEN ' AS IMPLICIT' END)`,
  ),
  other(
    'pg_operator',
    'x.oid::regoperator',
    `CASE WHEN oprcode <> 0 THEN format('CREATE OPERATOR %s.%s (function = %s', oprnamespace::regnamespace, oprname, oprcode)
      || ${option('leftarg', 'oprleft::regtype')} || ${option('rightarg', 'oprright::regtype')}
      || ${option('commutator', operator('x.oprcom'))} || ${option('negator', operator('x.oprnegate'))}
      || ${option('restrict', 'oprrest')} || ${option('join', 'oprjoin')}
      || concat(CASE WHEN oprcanhash THEN ', hashes' END, CASE WHEN oprcanmerge THEN ', merges' END, ')') END`,
  ),
  other(
    'pg_event_trigger',
    'i.identity',
    `CASE WHEN evtenabled = 'O' THEN format('CREATE EVENT TRIGGER %I ON %I%s EXECUTE FUNCTION %s()', evtname, evtevent,
      (SELECT ' WHEN TAG IN (' || string_agg(quote_literal(tag), ', ') || ')' FROM unnest(evttags) tag), evtfoid::regproc) END`,
  ),
  other(
    'pg_publication',
    'i.identity',
    'NULL',
    `concat(puballtables, pubinsert, pubupdate, pubdelete, pubtruncate,
      ARRAY(SELECT prrelid::regclass::text FROM pg_publication_rel WHERE prpubid = x.oid ORDER BY 1))`,
  ),
  other('pg_foreign_server', 'i.identity', 'NULL', 'md5(srvoptions::text)'),
  ...[
    'pg_foreign_data_wrapper',
    'pg_opclass',
    'pg_opfamily',
    'pg_conversion',
    'pg_ts_parser',
    'pg_ts_template',
    'pg_language',
    'pg_am',
    'pg_transform',
  ].map((catalog) => other(catalog)),
].join(' UNION ALL ');

const comments = `SELECT concat(classoid, ':', objoid, ':', objsubid) AS address, description AS text FROM pg_description
  WHERE objoid >= ${FIRST_USER_OID} OR classoid = 'pg_namespace'::regclass AND description <> 'standard public schema'`;

/** Foreign keys have four triggers each, which nothing depends on. */
const dependencies = `SELECT concat(classid, ':', objid, ':', objsubid) AS source, concat(refclassid, ':', refobjid, ':', refobjsubid) AS target,
    deptype AS kind
  FROM pg_depend WHERE objid >= ${FIRST_USER_OID} AND (refobjid >= ${FIRST_USER_OID} OR refclassid = 'pg_namespace'::regclass)
    AND NOT (classid = 'pg_trigger'::regclass AND deptype = 'i')`;

/** `version` is the server's number, such as 170002. */
export function wholeCatalogStatement(version: number): string {
  const queries: Record<keyof WholeCatalog, string> = {
    ...{ schemas, extensions, relations, sequences, attributes: attributes(version), constraints, indexes },
    ...{ types, routines, attachments, triggers, others, comments, dependencies },
  };
  const lists = Object.entries(queries).map(
    ([name, query]) => `'${name}', (SELECT coalesce(json_agg(found), '[]') FROM (${query}) found)`,
  );
  return `WITH spaces AS MATERIALIZED (
    SELECT oid, nspname, CASE WHEN nspname = current_schema() THEN '' ELSE quote_ident(nspname) || '.' END AS prefix
    FROM pg_namespace WHERE nspname !~ '^pg_' AND nspname <> 'information_schema'
  ), relations AS MATERIALIZED (
    SELECT c.*, n.nspname, n.prefix FROM pg_class c JOIN spaces n ON n.oid = relnamespace
    WHERE relname <> 'tablewright_migrations' AND (relkind = 'c' OR relkind IN ('r', 'p', 'v', 'm', 'S', 'f') AND ${isOwn('pg_class', 'c.oid')})
  ) SELECT json_build_object(${lists.join(', ')})::text`;
}
