import { mysqlLexicalRules } from '../../../runtime/engines/mysql/lexical-rules.js';
import { tokenize } from '../../../runtime/sql/tokens.js';
import { actionOf, type Catalog, type CatalogRequest, flag } from '../../catalog/reader.js';
import { groupBy } from '../../model/lookup.js';
import type { ActionModel, ForeignKeyModel, IndexModel, RoutineModel, TableModel } from '../../model/schema.js';
import { Problem } from '../../problem.js';
import { charsetOf, columnOf, unescapeExpression } from './columns.js';
import { jsonAmong, withParser, withSrid, withTrueClause, withTrueLabels } from './repairs.js';
import {
  catalogStatements,
  type MysqlCheckRow,
  type MysqlColumnRow,
  type MysqlIndexRow,
  type MysqlParameterRow,
  type MysqlReferenceRow,
  type MysqlRoutineRow,
  type MysqlRuleRow,
  type MysqlTableRow,
  type Owned,
} from './statements.js';
import { mysqlType } from './types.js';

const modes = { IN: 'in', OUT: 'out', INOUT: 'inout' } as const;

function indexesOf(rows: readonly MysqlIndexRow[], { storage }: MysqlTableRow): IndexModel[] {
  return [...groupBy(rows, (row) => row.name)].map(([name, parts]) => {
    const method = parts[0]?.method.toLowerCase();
    return {
      name,
      parts: parts.map((part) => ({
        ...(part.col === null ? { expression: unescapeExpression(part.expression ?? '') } : { column: part.col }),
        prefix: part.prefix === null || method === 'spatial' ? undefined : Number(part.prefix),
        descending: flag(part.direction === 'D'),
      })),
      unique: flag(Number(parts[0]?.repeats) === 0),
      method: method === (storage === 'MEMORY' ? 'hash' : 'btree') ? undefined : method,
      parser: parts[0]?.parser,
    };
  });
}

function isJsonCheck(clause: string, column: string): boolean {
  const [call, list, ...rest] = tokenize(clause, mysqlLexicalRules);
  return call?.key === 'JSON_VALID' && rest.length === 0 && list?.items.length === 1 && list.items[0]?.text === column;
}

function isKey({ name, unique, parts }: IndexModel): boolean {
  return (
    name === 'PRIMARY' || (unique === true && parts.every((part) => part.column && !part.prefix && !part.descending))
  );
}

function foreignKeysOf(
  rows: readonly MysqlReferenceRow[],
  rules: readonly MysqlRuleRow[],
  schemaOf: (database: string) => string,
): ForeignKeyModel[] {
  const action = (rule: string | undefined): ActionModel | undefined =>
    rule === 'RESTRICT' ? undefined : actionOf(rule);
  return [...groupBy(rows, (row) => row.name)].map(([name, parts]) => {
    const rule = rules.find((candidate) => candidate.name === name);
    return {
      name,
      columns: parts.map((part) => part.col),
      parent: { schema: schemaOf(parts[0]?.parent_db ?? ''), name: parts[0]?.parent ?? '' },
      parentColumns: parts.map((part) => part.parent_col),
      onDelete: action(rule?.on_delete),
      onUpdate: action(rule?.on_update),
    };
  });
}

function routineOf(row: MysqlRoutineRow, schema: string, rows: readonly MysqlParameterRow[]): RoutineModel {
  const own = rows.filter(({ kind }) => kind === row.kind);
  const result = own.find(({ mode }) => mode === null);
  return {
    schema,
    name: row.owner,
    kind: row.kind === 'FUNCTION' ? 'function' : 'procedure',
    parameters: own.flatMap(({ name, mode, declared }) =>
      mode === null ? [] : [{ name: name ?? '', type: mysqlType(declared), mode: modes[mode] }],
    ),
    returns: result && mysqlType(result.declared),
    comment: row.comment || undefined,
  };
}

/** Reads MySQL or MariaDB from `information_schema`. */
export async function readMysql(request: CatalogRequest): Promise<Catalog> {
  const { ask, schemas, warn } = request;
  const [server] = await ask<{ db: string | null; version: string }>('SELECT DATABASE() AS db, VERSION() AS version');
  const known = await ask<{ name: string }>('SELECT schema_name AS name FROM information_schema.schemata');
  const mariadb = /mariadb/i.test(server?.version ?? '');
  const databases = schemas.length > 0 ? schemas : [server?.db ?? ''];
  if (databases[0] === '')
    throw new Problem('The URL names no database. Add one, as in mysql://localhost/shop, or pass --schema.', 2);
  const schemaOf = (database: string): string => (database === server?.db ? '' : database);
  const statements = catalogStatements(mariadb, databases.length);
  const byOwner = async <Row extends Owned>(
    sql: string,
    repair?: (row: Row, request: CatalogRequest) => Promise<Row>,
  ): Promise<(owner: Owned) => Row[]> => {
    const rows = await ask<Row>(sql, databases);
    if (repair) for (const [at, row] of rows.entries()) rows[at] = await repair(row, request);
    const groups = groupBy(rows, (row) => `${row.db}\0${row.owner}`);
    return (row) => groups.get(`${row.db}\0${row.owner}`) ?? [];
  };
  const tableRows = await ask<MysqlTableRow>(statements.tables, databases);
  const columns = await byOwner<MysqlColumnRow>(statements.columns, async (row) =>
    withTrueLabels(mariadb ? await withSrid(row, request) : row, request),
  );
  const indexes = await byOwner<MysqlIndexRow>(statements.indexes, withParser);
  const references = await byOwner<MysqlReferenceRow>(statements.references);
  const rules = await byOwner<MysqlRuleRow>(statements.rules);
  const checks = await byOwner<MysqlCheckRow>(statements.checks, mariadb ? withTrueClause : undefined);
  const routines = await ask<MysqlRoutineRow>(statements.routines, databases);
  const parameters = await byOwner<MysqlParameterRow>(statements.parameters);

  // A view has no checks, and MariaDB hides a table's from a user whose rights end at that table.
  const unchecked = mariadb ? tableRows.filter((row) => checks(row).length === 0) : [];
  const unmarkedJson = new Set<MysqlColumnRow>();
  for (const row of unchecked) for (const column of await jsonAmong(columns(row), request)) unmarkedJson.add(column);

  const isDescribed = (row: MysqlTableRow): boolean => {
    if (row.kind === 'SEQUENCE' || row.kind === 'TEMPORARY') return false;
    if (columns(row).length > 0) return true;
    const kind = row.kind === 'VIEW' ? 'view' : 'table';
    warn(`The ${kind} ${row.owner} cannot be described, and is skipped: it is broken, or this user may not read it.`);
    return false;
  };
  const tableOf = (row: MysqlTableRow): TableModel => {
    const view = row.kind === 'VIEW';
    // MariaDB adds the end of a versioned row's period to each key, but a query sees only the current rows.
    const periodEnd = columns(row).find(({ expression }) => expression === 'ROW END')?.name;
    const all = indexesOf(
      indexes(row).filter(({ col, repeats }) => col !== periodEnd || Number(repeats) > 0),
      row,
    );
    const keys = all
      .filter(isKey)
      .map(({ name, parts }) => ({ name, columns: parts.map((part) => part.column ?? '') }));
    const primary = keys.find(({ name }) => name === 'PRIMARY');
    const prefixes = all.find(({ name }) => name === 'PRIMARY')?.parts.map(({ prefix = 0 }) => prefix);
    const indexesWith = (has: (index: MysqlIndexRow) => unknown): string[] | undefined => {
      const names = [
        ...new Set(
          indexes(row)
            .filter(has)
            .map(({ name }) => name),
        ),
      ].sort();
      return names.length > 0 ? names : undefined;
    };
    // MariaDB's JSON is LONGTEXT with a check.
    const jsonCheck = (column: MysqlColumnRow): MysqlCheckRow | undefined =>
      mariadb && column.declared === 'longtext'
        ? checks(row).find(({ clause }) => isJsonCheck(clause, column.name))
        : undefined;
    const jsonChecks = columns(row).map(jsonCheck);
    return {
      schema: schemaOf(row.db),
      name: row.owner,
      kind: view ? 'view' : 'table',
      comment: view ? undefined : row.comment || undefined,
      columns: columns(row).map((column, at) =>
        columnOf(column, row, mariadb, jsonChecks[at] !== undefined || unmarkedJson.has(column)),
      ),
      primaryKey: primary && { columns: primary.columns, prefixes: prefixes?.some(Boolean) ? prefixes : undefined },
      uniques: keys.filter((key) => key !== primary),
      indexes: all.filter((index) => !isKey(index)),
      foreignKeys: foreignKeysOf(references(row), rules(row), schemaOf),
      checks: checks(row)
        .filter((check) => !jsonChecks.includes(check))
        .map(({ name, clause, enforced }) => ({
          name,
          sql: mariadb ? clause : unescapeExpression(clause),
          unchecked: flag(enforced === 'NO'),
        })),
      commentedIndexes: indexesWith(({ comment }) => comment),
      invisibleIndexes: indexesWith(({ invisible }) => Number(invisible)),
      charset: charsetOf(row.collation),
      collation: row.collation ?? undefined,
      storage: row.storage === 'InnoDB' ? undefined : (row.storage ?? undefined),
    };
  };
  return {
    engine: mariadb ? 'mariadb' : 'mysql',
    connectionSchema: '',
    schemas: known.map(({ name }) => name),
    ownDatabase: server?.db ?? undefined,
    tables: tableRows.filter(isDescribed).map(tableOf),
    enums: [],
    domains: [],
    sequences: tableRows
      .filter(({ kind }) => kind === 'SEQUENCE')
      .map((row) => ({ schema: schemaOf(row.db), name: row.owner })),
    routines: routines.map((row) => routineOf(row, schemaOf(row.db), parameters(row))),
  };
}
