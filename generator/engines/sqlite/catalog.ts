import { type DeclaredType, readDeclaredType } from '../../../runtime/engines/sqlite/declared-types.js';
import { sqliteLexicalRules } from '../../../runtime/engines/sqlite/lexical-rules.js';
import { foldAscii } from '../../../runtime/sql/tokens.js';
import { actionOf, type Catalog, type CatalogRequest, flag, proveViews } from '../../catalog/reader.js';
import { groupBy } from '../../model/lookup.js';
import type { ColumnModel, ForeignKeyModel, IndexModel, SqlType, TableModel } from '../../model/schema.js';
import { messageOf } from '../../problem.js';
import { readDefault } from '../../sql/constants.js';
import type { Semantics } from '../../sql/expression-facts.js';
import {
  followsWrites,
  readCreateIndex,
  readCreateTable,
  readCreateView,
  type WrittenKey,
  type WrittenTable,
} from './ddl.js';
import { readFullText } from './full-text.js';

interface TableRow {
  readonly name: string;
  readonly type: 'table' | 'view' | 'virtual';
  readonly wr: number;
  readonly strict: number;
}

interface ColumnRow {
  readonly owner: string;
  readonly name: string;
  readonly type: string;
  readonly notnull: number;
  readonly dflt_value: string | null;
  readonly pk: number;
  /** 1 for a virtual table's hidden column, 2 for a virtual generated one and 3 for a stored one. */
  readonly hidden: number;
}

interface IndexRow {
  readonly owner: string;
  readonly index: string;
  readonly unique: number;
  readonly origin: 'c' | 'u' | 'pk';
  readonly name: string | null;
  readonly desc: number;
  readonly coll: string;
}

interface ReferenceRow {
  readonly owner: string;
  readonly id: number;
  readonly table: string;
  readonly from: string;
  readonly to: string | null;
  readonly on_update: string;
  readonly on_delete: string;
}

// One broken view or virtual table would abort a join over all objects, so those are asked about singly.
// Cloudflare keeps tables of its own, which nobody may look at.
const ordinary = "(SELECT name FROM sqlite_schema WHERE type = 'table' AND rootpage > 0 AND name NOT GLOB '_cf_*') t";
const statements = {
  objects: "SELECT name, sql FROM sqlite_schema WHERE sql IS NOT NULL AND type <> 'trigger'",
  triggers: "SELECT tbl_name AS owner, sql FROM sqlite_schema WHERE type = 'trigger'",
  tables: `SELECT name, type, wr, strict FROM pragma_table_list
    WHERE schema = 'main' AND type <> 'shadow' AND name NOT LIKE 'sqlite!_%' ESCAPE '!' AND name NOT GLOB '_cf_*'`,
  columns: `SELECT t.name AS owner, c.* FROM ${ordinary}, pragma_table_xinfo(t.name) c ORDER BY c.cid`,
  indexes: `SELECT t.name AS owner, i.name AS "index", i."unique", i.origin, c.name, c."desc", c.coll
    FROM ${ordinary}, pragma_index_list(t.name) i, pragma_index_xinfo(i.name) c WHERE c.key ORDER BY c.seqno`,
  references: `SELECT t.name AS owner, k.* FROM ${ordinary}, pragma_foreign_key_list(t.name) k ORDER BY k.seq`,
};

function sizesOf({ family, native, size, scale }: DeclaredType): Partial<SqlType> {
  switch (family) {
    case 'int':
    case 'bigint':
    case 'float':
      return { bits: 64 };
    case 'timestamp':
      return { scale: size };
    case 'decimal':
      return { precision: size, scale };
    case 'text':
      return { length: size, fixed: flag(/^n?char(acter)?$/.test(native)) };
    case 'binary':
      return { length: size };
    default:
      return {};
  }
}

function sqliteType(declared: string): SqlType {
  const type = readDeclaredType(declared);
  return { declared, family: type.family, ...sizesOf(type), native: type.native };
}

function writtenKey(written: WrittenTable, kind: WrittenKey['kind'], columns: string[]): WrittenKey | undefined {
  return written.keys.find((key) => key.kind === kind && key.columns.join('\0') === foldAscii(columns.join('\0')));
}

function primaryKeyOf(columns: readonly ColumnRow[]): string[] {
  return columns
    .filter((column) => column.pk > 0)
    .sort((a, b) => a.pk - b.pk)
    .map((column) => column.name);
}

function columnOf(row: ColumnRow, rowid: boolean, written: WrittenTable): ColumnModel {
  const { collation, expression, neverReused } = written.columns.get(foldAscii(row.name)) ?? {};
  const initial = row.dflt_value;
  // The pragma takes the parentheses off an expression, and a name in this place stands for a string.
  const bare = initial !== null && /^(?!null$|true$|false$|current_\w+$)([a-z_]\w*|"([^"]|"")*")$/i.test(initial);
  const sql = bare ? `'${initial.replace(/^"|"$/g, '').replaceAll('""', '"').replaceAll("'", "''")}'` : initial;
  const read = readDefault(sql, sqliteLexicalRules);
  return {
    name: row.name,
    type: sqliteType(row.type),
    nullable: !row.notnull && !rowid,
    default: read && read.value === undefined && !read.now ? { sql: `(${read.sql})` } : read,
    identity: rowid ? 'increment' : undefined,
    neverReused,
    generated: row.hidden > 1 ? { sql: expression ?? '', stored: row.hidden === 3 } : undefined,
    collation,
  };
}

function indexOf(name: string, rows: readonly IndexRow[], sql: string, written: WrittenTable): IndexModel {
  const { parts, where } = readCreateIndex(sql);
  return {
    name,
    parts: rows.map((row, at) => {
      const usual = (row.name !== null && written.columns.get(foldAscii(row.name))?.collation) || 'binary';
      return {
        ...(row.name === null ? { expression: parts[at] ?? '' } : { column: row.name }),
        descending: flag(row.desc),
        collation: foldAscii(row.coll) === foldAscii(usual) ? undefined : row.coll,
      };
    }),
    unique: flag(rows[0]?.unique),
    where,
  };
}

const sqliteSemantics: Semantics = {
  sameName: (a, b) => foldAscii(a) === foldAscii(b),
  tableModifiers: [],
  neverNullCalls: [],
  constantWords: [],
  nullFreeOperators: ['||'],
  concatenatesAsText: true,
  nanIsNull: true,
  joiningMayBeNull: true,
  aggregatesWithBareColumns: /^(AVG|COUNT|M(AX|IN|EDIAN)|SUM|TOTAL|STRING_AGG|PERCENTILE\w*|(JSONB?_)?GROUP_\w+)$/i,
};

/** The tables that libSQL keeps for its vector indexes, and lists as ordinary ones. */
export function vectorShadows(objects: readonly { name: string; sql: string }[]): Set<string> {
  const indexes = objects.filter(({ sql }) => /^CREATE INDEX\b.*\(\s*libsql_vector_idx\s*\(/is.test(sql));
  return new Set(['libsql_vector_meta', ...indexes.map(({ name }) => name)].map((name) => `${name}_shadow`));
}

/** Reads a SQLite database from its pragmas and its CREATE statements. */
export async function readSqlite({ ask, warn }: CatalogRequest): Promise<Catalog> {
  const objects = await ask<{ name: string; sql: string }>(statements.objects);
  const sqlOf = new Map(objects.map(({ name, sql }) => [name, sql]));
  const shadows = vectorShadows(objects);
  const rows = (await ask<TableRow>(statements.tables)).filter(({ name }) => !shadows.has(name));
  const columns = groupBy(await ask<ColumnRow>(statements.columns), (row) => row.owner);
  const indexes = groupBy(await ask<IndexRow>(statements.indexes), (row) => row.owner);
  const references = groupBy(await ask<ReferenceRow>(statements.references), (row) => row.owner);
  const triggers = await ask<{ owner: string; sql: string }>(statements.triggers);
  const followed = new Set(triggers.filter(({ sql }) => followsWrites(sql)).map(({ owner }) => foldAscii(owner)));
  const spelling = new Map(rows.map(({ name }) => [foldAscii(name), name]));
  for (const { name, type } of rows.filter((row) => row.type !== 'table')) {
    try {
      columns.set(name, await ask<ColumnRow>('SELECT * FROM pragma_table_xinfo(?) WHERE hidden <> 1', [name]));
    } catch (error) {
      const kind = type === 'view' ? 'view' : 'virtual table';
      warn(`The ${kind} ${name} cannot be described, and is skipped: ${messageOf(error)}`);
    }
  }

  const foreignKeyOf = (parts: readonly ReferenceRow[], written: WrittenTable): ForeignKeyModel => {
    const parent = spelling.get(foldAscii(parts[0]?.table ?? '')) ?? parts[0]?.table ?? '';
    const theirs = columns.get(parent) ?? [];
    const own = parts.map((part) => part.from);
    const key = writtenKey(written, 'REFERENCES', own);
    return {
      name: key?.name,
      columns: own,
      parent: { schema: '', name: parent },
      parentColumns:
        parts[0]?.to === null
          ? primaryKeyOf(theirs)
          : parts.map(({ to }) => theirs.find(({ name }) => foldAscii(name) === foldAscii(to ?? ''))?.name ?? to ?? ''),
      onDelete: actionOf(parts[0]?.on_delete),
      onUpdate: actionOf(parts[0]?.on_update),
      deferrable: key?.deferred ? 'deferred' : undefined,
    };
  };
  const tableOf = (row: TableRow): TableModel => {
    const written = readCreateTable(row.type === 'table' ? sqlOf.get(row.name) : undefined);
    const own = columns.get(row.name) ?? [];
    const primary = primaryKeyOf(own);
    const parts = indexes.get(row.name) ?? [];
    const from = (origin: IndexRow['origin']): [string, IndexRow[]][] =>
      [...groupBy(parts, (part) => part.index)].filter(([, [first]]) => first?.origin === origin);
    const hasRowid = row.type === 'table' && primary.length === 1 && from('pk').length === 0;
    return {
      schema: '',
      name: row.name,
      kind: row.type === 'virtual' ? 'virtual table' : row.type,
      columns: own.map((column) => columnOf(column, hasRowid && column.pk > 0, written)),
      primaryKey:
        primary.length > 0 ? { name: writtenKey(written, 'PRIMARY', primary)?.name, columns: primary } : undefined,
      uniques: from('u')
        .map(([, key]) => key.map((part) => part.name ?? ''))
        .map((key) => ({ name: writtenKey(written, 'UNIQUE', key)?.name, columns: key })),
      indexes: from('c').map(([name, index]) => indexOf(name, index, sqlOf.get(name) ?? '', written)),
      foreignKeys: [...groupBy(references.get(row.name) ?? [], (part) => part.id).values()].map((key) =>
        foreignKeyOf(key, written),
      ),
      checks: written.checks,
      fullText: row.type === 'virtual' ? readFullText(sqlOf.get(row.name) ?? '') : undefined,
      withoutRowid: flag(row.wr),
      strict: flag(row.strict),
      afterTriggers: followed.has(foldAscii(row.name)) || undefined,
    };
  };

  const described = rows.filter((row) => columns.has(row.name)).map(tableOf);
  const byName = new Map(described.map((table) => [foldAscii(table.name), table]));
  const tables = proveViews(described, {
    semantics: sqliteSemantics,
    queryOf: (table) => (table.kind === 'view' ? readCreateView(sqlOf.get(table.name) ?? '') : undefined),
    find: (path) => byName.get(foldAscii(path.at(-1) ?? '')),
    // The pragma's type is a guess: it takes a UNION's from one arm, and calls an untyped column BLOB.
    refine: (column, output) => ({
      name: column.name,
      type: sqliteType(output ? (output.type?.declared ?? '') : column.type.declared.replace(/^BLOB$/, '')),
      nullable: !output?.notNull,
    }),
  });
  return {
    engine: 'sqlite',
    connectionSchema: '',
    schemas: ['main'],
    ownDatabase: 'main',
    tables,
    enums: [],
    domains: [],
    routines: [],
  };
}
