import { singleQuoted } from '../../../../runtime/codecs/table.js';
import { sqliteTableSyntax } from '../../../../runtime/engines/sqlite/ddl/draft.js';
import { askColumn, askOwn } from '../../../../runtime/schema/migration-rules.js';
import type { Session } from '../../../../runtime/session/session.js';
import { type Clause, type ParsedColumn, parseCreateTable } from '../../../../runtime/sql/create-table.js';
import { flatten, foldAscii, indexOfKey, split } from '../../../../runtime/sql/tokens.js';
import type { Fact, Inventory } from '../../../diff/objects.js';
import { vectorShadows } from '../catalog.js';
import {
  idOf,
  type SqliteColumn,
  type SqliteDefinition,
  type SqliteObject,
  type SqliteTable,
  type Storage,
} from './objects.js';
import { aliasesIn, meaningOf, tokensOf } from './spelling.js';

// Cloudflare keeps tables of its own, which nobody may look at.
const stored = `SELECT type, name, tbl_name, sql FROM sqlite_schema WHERE sql IS NOT NULL
  AND tbl_name NOT LIKE 'sqlite!_%' ESCAPE '!' AND tbl_name NOT GLOB '_cf_*' AND lower(tbl_name) <> 'tablewright_migrations'
  ORDER BY rowid`;
const shadowTables = "SELECT name FROM pragma_table_list WHERE schema = 'main' AND type = 'shadow'";

const factFrom = (text: string): Fact => [text, meaningOf(tokensOf(text))];

/** Their order is no difference. */
function factFromAll(texts: readonly string[]): Fact {
  if (texts.length === 0) return [undefined];
  const meanings = texts.map((text) => meaningOf(tokensOf(text)));
  return [texts.join(' '), meanings.sort().join()];
}

const textsOf = (clauses: readonly Clause[]): string[] => clauses.map(({ text }) => text);
const says = ({ tokens = [] }: Clause, word: string): boolean => indexOfKey(flatten(tokens), word) >= 0;

function columnOf(table: string, written: ParsedColumn, more: Partial<SqliteColumn>): SqliteColumn {
  const { name, type, clauses } = written;
  const computing = clauses.filter(({ kind }) => kind === 'GENERATED');
  return {
    id: `${idOf('column', name)} of ${idOf('table', table)}`,
    kind: 'column',
    name: `${table}.${name}`,
    ownName: name,
    parent: idOf('table', table),
    facts: {
      name: [name],
      type: factFrom(type),
      expression: factFromAll(textsOf(computing)),
      nullability: [
        clauses.some(({ kind, tokens }) => kind === 'NULL' && tokens?.[0]?.key === 'NOT') ? 'not null' : 'nullable',
      ],
      constraints: factFromAll(textsOf(clauses.filter((clause) => !computing.includes(clause)))),
    },
    holdsData: computing.length === 0,
    table,
    written,
    inKey: false,
    isRowid: false,
    ...more,
  };
}

function tableOf(name: string, sql: string): SqliteTable {
  const { columns, constraints, options } = parseCreateTable(sql, sqliteTableSyntax);
  const settings = split(tokensOf(options), ',').map((words) => words.map(({ key }) => key).join(' '));
  const hasRowid = !settings.includes('WITHOUT ROWID');
  const clauses = [...columns.flatMap((column) => column.clauses), ...constraints];
  const describe = (column: ParsedColumn): SqliteColumn => {
    const keys = clauses.filter(
      ({ kind, columns: parts }) =>
        (kind === 'PRIMARY' || kind === 'UNIQUE') && parts?.some((part) => foldAscii(part) === foldAscii(column.name)),
    );
    const primary = keys.find(({ kind }) => kind === 'PRIMARY');
    // A quirk of SQLite: DESC counts only where it follows the column.
    const isSole = primary?.columns?.length === 1 && primary.tokens?.[2]?.key !== 'DESC';
    const isRowid = hasRowid && isSole && /^\W?integer\W?$/i.test(column.type);
    const isNotNull = (primary && !hasRowid) || column.clauses.some(({ tokens }) => tokens?.[0]?.key === 'NOT');
    const isFilled = column.clauses.some(
      ({ kind, tokens }) => kind === 'GENERATED' || (kind === 'DEFAULT' && tokens?.[1]?.key !== 'NULL'),
    );
    return columnOf(name, column, { inKey: keys.length > 0, isRowid, required: isNotNull && !isFilled && !isRowid });
  };
  return {
    ...{ id: idOf('table', name), kind: 'table', name, ownName: name, sql, hasRowid, holdsData: true },
    facts: {
      name: [name],
      columns: [columns.map((column) => column.name).join(', ')],
      constraints: factFromAll(textsOf(constraints)),
      options: [settings.toSorted().join(', ')],
    },
    columns: columns.map(describe),
    needs: clauses.flatMap(({ kind, tokens = [] }) =>
      kind === 'REFERENCES' ? idOf('table', tokens[indexOfKey(tokens, 'REFERENCES') + 1]?.text ?? '') : [],
    ),
    strict: settings.includes('STRICT'),
    autoIncrement: clauses.some((clause) => says(clause, 'AUTOINCREMENT')),
  };
}

function storageOf(module: string, content: string | undefined): Storage {
  if (/^fts[45]$/.test(module) && content !== undefined) return content === '' ? 'contentless' : 'external';
  if (/^(fts[345]|rtree(_i32)?|geopoly)$/.test(module)) return 'own';
  return /^(fts5vocab|fts4aux|fts3tokenize|dbstat)$/.test(module) ? 'derived' : 'unknown';
}

async function virtualTableOf(session: Session, name: string, sql: string): Promise<SqliteTable> {
  const tokens = tokensOf(sql);
  const using = tokens.slice(indexOfKey(tokens, 'USING') + 1);
  const module = foldAscii(using[0]?.text ?? '');
  const option = split(using[1]?.items ?? [], ',').find(([key, sign]) => key?.key === 'CONTENT' && sign?.key === '=');
  const content = option && (option[2]?.text ?? '');
  const storage = storageOf(module, content);
  const holdsData = storage !== 'external' && storage !== 'derived';
  // Only its module knows its columns, and an extension's may not be loaded.
  const names =
    storage === 'unknown' ? [] : await askColumn(session, `SELECT name FROM pragma_table_info(${singleQuoted(name)})`);
  const columns = names.map((own, at) =>
    columnOf(
      name,
      { name: own, written: own, type: '', clauses: [] },
      { holdsData, inVirtualTable: true, isRowid: at === 0 && module.startsWith('rtree') },
    ),
  );
  return {
    ...{ id: idOf('table', name), kind: 'table', name, ownName: name, sql, columns, storage, holdsData },
    facts: { name: [name], definition: [sql, meaningOf(using)] },
    needs: content ? [idOf('table', content)] : [],
    hasRowid: true,
  };
}

function definitionOf(kind: SqliteDefinition['kind'], name: string, sql: string, owner?: Stored): SqliteDefinition {
  const tokens = tokensOf(sql);
  const rest = tokens.slice(indexOfKey(tokens, kind.toUpperCase()) + 2);
  const more = kind === 'view' ? aliasesIn(rest) : tokens[1]?.key;
  return {
    ...{ id: idOf(kind, name), kind, ownName: name, sql },
    name: owner ? `${name} on ${owner.name}` : name,
    parent: owner && idOf(owner.type, owner.name),
    facts: { name: [name], definition: [sql, `${JSON.stringify(more)} ${meaningOf(rest)}`] },
  };
}

interface Stored {
  readonly type: string;
  readonly name: string;
  readonly table: string;
  readonly sql: string;
}

export async function readSqliteObjects(session: Session): Promise<Inventory<SqliteObject>> {
  const rows = (await askOwn(session, stored)).map(
    ([type, name, table, sql]): Stored => ({
      type: type ?? '',
      name: name ?? '',
      table: table ?? '',
      sql: sql?.trimEnd() ?? '',
    }),
  );
  const shadows = new Set([...(await askColumn(session, shadowTables)), ...vectorShadows(rows)].map(foldAscii));
  const virtual = new Map<Stored, SqliteTable>();
  for (const row of rows.filter(({ sql }) => /^CREATE VIRTUAL\b/i.test(sql))) {
    const table = await virtualTableOf(session, row.name, row.sql);
    virtual.set(row, table);
    // SQLite goes by the name alone, which may be that of the user's own table.
    if (table.storage === 'external') shadows.delete(foldAscii(`${row.name}_content`));
  }
  const owners = new Map(rows.filter(({ type }) => type !== 'trigger').map((row) => [foldAscii(row.name), row]));
  const objects = rows.flatMap((row): SqliteObject[] => {
    const { type, name, table, sql } = row;
    if (shadows.has(foldAscii(table))) return [];
    if (type === 'view') return [definitionOf(type, name, sql)];
    if (type === 'index' || type === 'trigger') return [definitionOf(type, name, sql, owners.get(foldAscii(table)))];
    const found = virtual.get(row) ?? tableOf(name, sql);
    return [found, ...found.columns];
  });
  return { home: 'main', objects };
}
