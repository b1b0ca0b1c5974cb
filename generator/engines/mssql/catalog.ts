import { mssqlLexicalRules } from '../../../runtime/engines/mssql/lexical-rules.js';
import { indexOfKey, isName, split, type Token, tokenize, unwrap } from '../../../runtime/sql/tokens.js';
import { actionOf, type Catalog, type CatalogRequest, flag } from '../../catalog/reader.js';
import { groupBy } from '../../model/lookup.js';
import type {
  ColumnModel,
  ForeignKeyModel,
  IndexModel,
  KeyModel,
  RoutineModel,
  TableModel,
} from '../../model/schema.js';
import { readDefault } from '../../sql/constants.js';
import {
  type MssqlAliasRow,
  type MssqlCheckRow,
  type MssqlColumnRow,
  type MssqlIndexRow,
  type MssqlParameterRow,
  type MssqlReferenceRow,
  type MssqlRoutineRow,
  type MssqlSchemaRow,
  type MssqlTableRow,
  statements,
} from './statements.js';
import { mssqlType } from './types.js';

/** Names that the server made up differ from one copy of a database to the next. */
function chosenName({ name, system_named }: { name: string; system_named: boolean | null }): string | undefined {
  return system_named ? undefined : name;
}

/** The column that a check such as `ISJSON(body) = 1` limits to JSON. */
function jsonColumnOf({ condition, untrusted }: MssqlCheckRow): string | undefined {
  const [call, list, operator, operand, ...rest] = unwrap(tokenize(condition ?? '', mssqlLexicalRules));
  const test = `${operator?.key}${operand && unwrap([operand])[0]?.text}`;
  if (untrusted || call?.key !== 'ISJSON' || rest.length > 0 || (test !== '=1' && test !== '>0')) return undefined;
  const namesIn = (tokens: readonly Token[]): string[] =>
    tokens.flatMap((token) => (token.kind === 'name' ? token.text : namesIn(token.items)));
  const names = namesIn(list?.items ?? []);
  return names.length === 1 ? names[0] : undefined;
}

function columnOf(row: MssqlColumnRow, view: boolean, json: boolean, usualCollation: string | undefined): ColumnModel {
  const type = mssqlType(row);
  const filled = !view && (row.computed || row.type === 'timestamp' || row.generated_always > 0);
  const hidden = row.has_default && row.initial === null ? { sql: '' } : undefined;
  return {
    name: row.name,
    type: json ? { ...type, family: 'json' } : type,
    nullable: row.nullable,
    default: filled ? undefined : (hidden ?? readDefault(row.initial, mssqlLexicalRules)),
    identity: row.identity && !view ? 'increment' : undefined,
    generated: filled ? { sql: row.expression ?? '', stored: row.persisted ?? true } : undefined,
    collation: view || row.collation === usualCollation ? undefined : (row.collation ?? undefined),
    comment: row.comment ?? undefined,
  };
}

function indexOf(first: MssqlIndexRow, rows: readonly MssqlIndexRow[]): IndexModel {
  const method = first.method.toLowerCase().replace(/^(non)?clustered$/, '') || undefined;
  // A columnstore index has no key, and lists each of its columns as included.
  const keyed = rows.filter((row) => !row.included || method);
  const include = rows.filter((row) => !keyed.includes(row)).map((row) => row.column);
  return {
    name: first.name,
    parts: keyed.map((row) => ({ column: row.column, descending: flag(row.descending) })),
    unique: flag(first.unique),
    where: first.filtered ? (first.condition ?? '') : undefined,
    method,
    include: include.length > 0 ? include : undefined,
  };
}

function foreignKeyOf(first: MssqlReferenceRow, rows: readonly MssqlReferenceRow[]): ForeignKeyModel {
  return {
    name: chosenName(first),
    columns: rows.map((row) => row.column),
    parent: { schema: first.parent_schema, name: first.parent },
    parentColumns: rows.map((row) => row.parent_column),
    onDelete: actionOf(first.on_delete),
    onUpdate: actionOf(first.on_update),
  };
}

/** Makes one thing of the rows that share a name. */
function eachNamed<Row extends { name: string }, Item>(
  rows: readonly Row[],
  make: (first: Row, rows: Row[]) => Item,
): Item[] {
  return [...groupBy(rows, (row) => row.name).values()].map((group) => make(group[0] as Row, group));
}

/** The parameters that a routine's definition gives a default, in lower case. */
function defaultedIn(definition: string): string[] {
  const tokens = tokenize(definition, mssqlLexicalRules);
  const start = tokens.findIndex((token) => token.kind === 'group' || token.key === '@');
  const end = tokens.findIndex(({ key }, at) => key === 'AS' && tokens[at - 2]?.key !== '@');
  if (start < 0 || (end >= 0 && end < start)) return [];
  const list = tokens[start]?.kind === 'group' ? (tokens[start]?.items ?? []) : tokens.slice(start, end);
  return split(list, ',').flatMap(([, name, ...rest]) =>
    isName(name) && indexOfKey(rest, '=') >= 0 ? `@${name.text.toLowerCase()}` : [],
  );
}

function routineOf(
  row: MssqlRoutineRow,
  parameters: readonly MssqlParameterRow[],
  columns: readonly MssqlColumnRow[],
): RoutineModel {
  const defaulted = defaultedIn(row.definition ?? '');
  const result = parameters.find(({ name }) => name === '');
  return {
    schema: row.schema,
    name: row.name,
    kind: row.kind.startsWith('P') ? 'procedure' : 'function',
    parameters: parameters
      .filter((parameter) => parameter !== result)
      .map((parameter) => ({
        name: parameter.name.replace(/^@/, ''),
        type: mssqlType(parameter),
        mode: parameter.output ? 'out' : 'in',
        hasDefault: flag(defaulted.includes(parameter.name.toLowerCase())),
      })),
    returns: result && mssqlType(result),
    columns: columns.length > 0 ? columns.map((column) => ({ name: column.name, type: mssqlType(column) })) : undefined,
    set: flag(columns.length > 0),
    comment: row.comment ?? undefined,
  };
}

/** Reads SQL Server 2017 or later from its `sys` views. The server works out which columns of a view may be null. */
export async function readMssql({ ask, schemas, warn }: Omit<CatalogRequest, 'describe'>): Promise<Catalog> {
  const byOwner = async <Row extends { owner: number }>(sql: string): Promise<(owner: { id: number }) => Row[]> => {
    const groups = groupBy(await ask<Row>(sql), (row) => row.owner);
    return ({ id }) => groups.get(id) ?? [];
  };
  const isChosen = ({ schema }: { schema: string }): boolean => schemas.length === 0 || schemas.includes(schema);
  const known = await ask<MssqlSchemaRow>(statements.schemas);
  const tables = await ask<MssqlTableRow>(statements.tables);
  const columns = await byOwner<MssqlColumnRow>(statements.columns);
  const indexes = await byOwner<MssqlIndexRow>(statements.indexes);
  const references = await byOwner<MssqlReferenceRow>(statements.references);
  const checks = await byOwner<MssqlCheckRow>(statements.checks);
  const aliases = await ask<MssqlAliasRow>(statements.aliases);
  const routines = await ask<MssqlRoutineRow>(statements.routines);
  const parameters = await byOwner<MssqlParameterRow>(statements.parameters);
  if (tables.filter(isChosen).some((table) => checks(table).some(({ condition }) => condition === null))) {
    warn(
      'This user may not view definitions, so checks produce no enums or JSON types. GRANT VIEW DEFINITION to have them.',
    );
  }

  const tableOf = (row: MssqlTableRow): TableModel => {
    const keyOf = (first: MssqlIndexRow, rows: MssqlIndexRow[]): KeyModel => ({
      name: chosenName(first),
      columns: rows.map(({ column }) => column),
    });
    const primary = indexes(row).filter((index) => index.primary);
    const unique = indexes(row).filter((index) => index.constraint);
    const others = indexes(row).filter((index) => !index.primary && !index.constraint);
    const isText = (name: string | undefined): boolean =>
      columns(row).some((column) => column.name === name && column.type.endsWith('varchar') && column.max_length < 0);
    const json = checks(row)
      .map(jsonColumnOf)
      .map((name) => (isText(name) ? name : undefined));
    return {
      schema: row.schema,
      name: row.name,
      kind: row.kind === 'V' ? 'view' : 'table',
      comment: row.comment ?? undefined,
      columns: columns(row).map((column) =>
        columnOf(column, row.kind === 'V', json.includes(column.name), known[0]?.collation),
      ),
      primaryKey: eachNamed(primary, keyOf)[0],
      uniques: eachNamed(unique, keyOf),
      indexes: eachNamed(others, indexOf),
      foreignKeys: eachNamed(references(row), foreignKeyOf),
      checks: checks(row).flatMap((check, at) =>
        check.condition === null || json[at]
          ? []
          : { name: chosenName(check), sql: check.condition, unchecked: flag(check.untrusted) },
      ),
      triggers: flag(row.triggers),
    };
  };
  return {
    engine: 'mssql',
    connectionSchema: known.find(({ own }) => own)?.name ?? 'dbo',
    schemas: known.map(({ name }) => name),
    tables: tables.filter(isChosen).map(tableOf),
    enums: [],
    domains: aliases.flatMap((row) => {
      const { domain, ...type } = mssqlType(row);
      return domain && isChosen(domain) ? { ...domain, type, nullable: row.nullable, checks: [] } : [];
    }),
    routines: routines
      .filter((row) => isChosen(row) && !parameters(row).some((parameter) => parameter.table_type))
      .map((row) => routineOf(row, parameters(row), columns(row))),
  };
}
