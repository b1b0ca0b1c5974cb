import { postgresLexicalRules } from '../../../runtime/engines/postgres/lexical-rules.js';
import { split, tokenize } from '../../../runtime/sql/tokens.js';
import { type Catalog, type CatalogRequest, flag, proveViews } from '../../catalog/reader.js';
import { groupBy, qualify } from '../../model/lookup.js';
import type {
  ActionModel,
  CheckModel,
  ColumnModel,
  DomainModel,
  IndexModel,
  IndexPartModel,
  KeyModel,
  ParameterModel,
  RoutineModel,
  TableModel,
} from '../../model/schema.js';
import { firstFew } from '../../problem.js';
import { readDefault } from '../../sql/constants.js';
import type { Semantics } from '../../sql/expression-facts.js';
import {
  type CatalogDocument,
  catalogStatement,
  type PostgresColumnRow,
  type PostgresConstraintRow,
  type PostgresIndexRow,
  type PostgresRoutineRow,
  type PostgresTableRow,
  type PostgresTypeRow,
} from './statements.js';
import { domainChain, resolveType } from './types.js';

type Types = ReadonlyMap<number, PostgresTypeRow>;

const kinds = { r: 'table', p: 'table', v: 'view', m: 'materialized view', f: 'foreign table' } as const;
const actions: Readonly<Record<string, ActionModel>> = {
  c: 'cascade',
  r: 'restrict',
  n: 'set null',
  d: 'set default',
};
const identities: Readonly<Record<string, ColumnModel['identity']>> = { a: 'always', d: 'by default' };

/** The bits of `pg_index.indoption`. */
const indexOptions = { descending: 1, nullsFirst: 2 };

function columnOf(row: PostgresColumnRow, table: PostgresTableRow, unchecked: boolean, types: Types): ColumnModel {
  // An outer join in a view makes null even of a domain that forbids it.
  const domainForbids = table.query === null && domainChain(types, row.type).some((domain) => domain.not_null);
  const numbered = !row.generated && /^nextval\('(?:[^']|'')*'::regclass\)$/.test(row.expression ?? '');
  return {
    name: row.name,
    type: resolveType(types, row),
    nullable: !(row.not_null && !unchecked) && !domainForbids,
    default: row.generated || (numbered && row.serial) ? undefined : readDefault(row.expression, postgresLexicalRules),
    identity: identities[row.identity] ?? (numbered ? 'increment' : undefined),
    generated: row.generated ? { sql: row.expression ?? '', stored: row.generated === 's' } : undefined,
    collation: row.collation ?? undefined,
    comment: row.comment ?? undefined,
  };
}

function deferralOf({ deferrable, deferred }: PostgresConstraintRow): KeyModel['deferrable'] {
  if (deferred) return 'deferred';
  return deferrable ? 'immediate' : undefined;
}

function checksOf(rows: readonly PostgresConstraintRow[]): CheckModel[] {
  return rows
    .filter((row) => row.kind === 'c')
    .map((row) => ({ name: row.name, sql: row.condition ?? '', unchecked: flag(!row.valid) }));
}

function indexOf(row: PostgresIndexRow, columns: readonly PostgresColumnRow[]): IndexModel {
  const partOf = (part: PostgresIndexRow['parts'][number]): IndexPartModel => {
    const { number, sql, options, collation } = part;
    const column = columns.find((candidate) => candidate.number === number);
    const descending = Boolean((options ?? 0) & indexOptions.descending);
    const nullsFirst = Boolean((options ?? 0) & indexOptions.nullsFirst);
    const nulls = nullsFirst ? 'first' : 'last';
    return {
      ...(column ? { column: column.name } : { expression: sql }),
      descending: flag(descending),
      nulls: descending === nullsFirst ? undefined : nulls,
      collation: collation === column?.collation ? undefined : (collation ?? undefined),
      operatorClass: part.class ?? undefined,
    };
  };
  const include = row.parts.filter((part) => part.options === null).map((part) => partOf(part).column ?? '');
  return {
    name: row.name,
    parts: row.parts.filter((part) => part.options !== null).map(partOf),
    unique: flag(row.unique),
    nullsNotDistinct: flag(row.nulls_not_distinct),
    where: row.condition ?? undefined,
    method: row.method === 'btree' ? undefined : row.method,
    include: include.length > 0 ? include : undefined,
  };
}

function tableOf(
  row: PostgresTableRow,
  columns: readonly PostgresColumnRow[],
  constraints: readonly PostgresConstraintRow[],
  indexes: readonly PostgresIndexRow[],
  types: Types,
): TableModel {
  const ofKind = (kind: PostgresConstraintRow['kind']): PostgresConstraintRow[] =>
    constraints.filter((one) => one.kind === kind);
  const keyOf = (key: PostgresConstraintRow): KeyModel => ({
    name: key.name,
    columns: (key.columns ?? []).map((number) => columns.find((column) => column.number === number)?.name ?? ''),
    deferrable: deferralOf(key),
    nullsNotDistinct: flag(key.definition.startsWith('UNIQUE NULLS NOT DISTINCT')),
    period: flag(key.period),
  });
  const unchecked = ofKind('n').flatMap((constraint) => constraint.columns ?? []);
  const exclusions = ofKind('x').map(({ name, definition }) => ({ name, sql: definition }));
  return {
    schema: row.schema,
    name: row.name,
    kind: kinds[row.kind],
    comment: row.comment ?? undefined,
    columns: columns.map((column) => columnOf(column, row, unchecked.includes(column.number), types)),
    primaryKey: ofKind('p').map(keyOf)[0],
    uniques: ofKind('u').map(keyOf),
    indexes: indexes.map((index) => indexOf(index, columns)),
    foreignKeys: ofKind('f').map((key) => ({
      ...keyOf(key),
      parent: key.parent ?? { schema: '', name: '' },
      parentColumns: key.parent_columns ?? [],
      onDelete: actions[key.on_delete],
      onUpdate: actions[key.on_update],
      unchecked: flag(!key.valid),
    })),
    checks: checksOf(constraints),
    exclusions: exclusions.length > 0 ? exclusions : undefined,
    partitionBy: row.partition_by ?? undefined,
    afterTriggers: row.after_triggers || undefined,
    rowSecurity: flag(row.row_security),
    commentedIndexes: row.commented_indexes ?? undefined,
    inherits: row.inherits ?? undefined,
    extension: row.extension ?? undefined,
  };
}

function domainOf(
  row: PostgresTypeRow,
  types: Types,
  constraints: ReadonlyMap<number, PostgresConstraintRow[]>,
): DomainModel {
  const chain = domainChain(types, row.id);
  return {
    schema: row.schema,
    name: row.name,
    type: resolveType(types, { ...row, type: row.base, declared: row.base_declared }),
    nullable: !chain.some((domain) => domain.not_null),
    default: readDefault(row.expression, postgresLexicalRules),
    checks: checksOf(chain.flatMap((domain) => constraints.get(domain.id) ?? [])),
    extension: row.extension ?? undefined,
  };
}

const modes = { i: 'in', o: 'out', b: 'inout', v: 'variadic', t: 'out' } as const;

/** Undefined for what cannot be called with known types: triggers, polymorphic functions, bare records. */
export function routineOf(row: PostgresRoutineRow, types: Types): RoutineModel | undefined {
  if (row.types.some((id) => types.get(id)?.kind === 'p')) return undefined;
  const all = row.types.map(
    (type, at): ParameterModel => ({
      name: row.names?.[at] ?? '',
      type: resolveType(types, { type }),
      mode: modes[row.modes?.[at] ?? 'i'],
    }),
  );
  const inputs = all.filter(({ mode }) => mode !== 'out');
  const optional = inputs.slice(inputs.length - row.defaults);
  const outputs = all.filter(({ mode }) => mode === 'out' || mode === 'inout');
  const routine: RoutineModel = {
    schema: row.schema,
    name: row.name,
    kind: row.kind === 'p' ? 'procedure' : 'function',
    parameters: (row.kind === 'p' ? all : inputs).map((one) => ({ ...one, hasDefault: flag(optional.includes(one)) })),
    set: flag(row.set),
    comment: row.comment ?? undefined,
  };
  const result = types.get(row.returns);
  if (row.kind === 'p' || (result?.kind === 'p' && result.name === 'void')) return routine;
  if (result?.fields) {
    return { ...routine, columns: result.fields.map((one) => ({ name: one.name, type: resolveType(types, one) })) };
  }
  if (outputs.length > 1 || row.modes?.includes('t')) {
    return { ...routine, columns: outputs.map(({ name, type }, at) => ({ name: name || `column${at + 1}`, type })) };
  }
  return result?.kind === 'p' ? undefined : { ...routine, returns: resolveType(types, { type: row.returns }) };
}

const postgresSemantics: Semantics = {
  sameName: (a, b) => a === b,
  tableModifiers: ['LATERAL', 'ONLY'],
  neverNullCalls: ['NOW', 'CONCAT'],
  constantWords: ['TRUE', 'FALSE'],
  nullFreeOperators: ['||', '+', '-', '*', '/', '%'],
  concatenatesAsText: false,
  nanIsNull: false,
  joiningMayBeNull: false,
};

function withProvedViews(tables: readonly TableModel[], rows: readonly PostgresTableRow[]): TableModel[] {
  const queries = new Map(tables.map((table, at) => [table, rows[at]?.query]));
  const byName = new Map(tables.map((table) => [qualify(table), table]));
  for (const [at, table] of tables.entries()) if (rows[at]?.visible) byName.set(qualify(table, table.schema), table);
  return proveViews(tables, {
    semantics: postgresSemantics,
    queryOf: (table) => {
      const query = queries.get(table);
      return query ? split(tokenize(query, postgresLexicalRules), ';')[0] : undefined;
    },
    find: (path) => byName.get(qualify({ schema: path.at(-2) ?? '', name: path.at(-1) ?? '' })),
    // A view does not record how many dimensions an array has.
    refine: (column, output) => ({
      ...column,
      type: column.type.array && output?.type?.array ? { ...column.type, array: output.type.array } : column.type,
      nullable: !output?.notNull,
    }),
  });
}

/** Reads a PostgreSQL database with one statement. */
export async function readPostgres({ ask, schemas, warn }: CatalogRequest): Promise<Catalog> {
  const [answer] = await ask<{ document: string }>(catalogStatement, [JSON.stringify(schemas)]);
  const document: CatalogDocument = JSON.parse(answer?.document ?? '');
  const types = new Map(document.types.map((type) => [type.id, type]));
  const columns = groupBy(document.columns, (row) => row.owner);
  const constraints = groupBy(document.constraints, (row) => row.owner);
  const indexes = groupBy(document.indexes, (row) => row.owner);
  const whole = document.tables.map((row) =>
    tableOf(row, columns.get(row.id) ?? [], constraints.get(row.id) ?? [], indexes.get(row.id) ?? [], types),
  );

  const denied: string[] = [];
  const tables = withProvedViews(whole, document.tables).flatMap((table, at) => {
    const rows = columns.get(document.tables[at]?.id ?? 0) ?? [];
    const allowed = table.columns.filter((_, position) => rows[position]?.allowed);
    if (allowed.length < rows.length) denied.push(qualify(table));
    return allowed.length === 0 && rows.length > 0 ? [] : [{ ...table, columns: allowed }];
  });
  if (denied.length > 0) {
    warn(`This user has no rights to all or part of ${firstFew(denied.toSorted(), 5)}; those parts are skipped.`);
  }

  const typeNames = tables.flatMap((table) => table.columns).flatMap(({ type }) => [type.enum, type.domain]);
  const used = new Set(typeNames.map((name) => name && qualify(name)));
  const chosen = schemas.length > 0 ? schemas : document.schemas;
  const own = document.types.filter((type) => chosen.includes(type.schema) || used.has(qualify(type)));
  return {
    engine: 'postgres',
    connectionSchema: document.current ?? '',
    schemas: document.schemas,
    tables,
    enums: own
      .filter((type) => type.kind === 'e')
      .map(({ schema, name, labels, extension }) => ({
        schema,
        name,
        values: labels ?? [],
        extension: extension ?? undefined,
      })),
    domains: own.filter((type) => type.kind === 'd').map((type) => domainOf(type, types, constraints)),
    routines: document.routines.flatMap((row) => routineOf(row, types) ?? []),
    sequences: document.sequences.map((row) => ({ ...row, unusual: flag(row.unusual) })),
    extensions:
      document.trigrams && document.trigrams !== document.current ? { pg_trgm: document.trigrams } : undefined,
  };
}
