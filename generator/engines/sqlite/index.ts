import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { sqliteLexicalRules } from '../../../runtime/engines/sqlite/lexical-rules.js';
import { resolveConnectionConfig } from '../../../runtime/session/connect/config.js';
import type { Call } from '../../../templates/ddl.js';
import { commonTypeMethods, portableCall, type TypeMethods } from '../../ddl/types.js';
import type { ColumnModel, TableModel } from '../../model/schema.js';
import { type GeneratorEngine, isBytewise, usualEngine } from '../engine.js';
import { readSqlite } from './catalog.js';
import { sqliteTextIndexes, withFullTextColumns } from './full-text.js';

const methods: TypeMethods = {
  ...commonTypeMethods,
  integer: 'integer',
  boolean: 'boolean',
  real: 'double',
  numeric: 'decimal',
  nvarchar: 'string',
  text: 'text',
  uuid: 'uuid',
  blob: 'binary',
};

/** SQLite has no storage class for these, so programs also keep them as Unix times or as bytes. */
const withoutStorageClass = new Set(['timestamp', 'date', 'time', 'uuid']);

const timeMethods = new Set(['time', 'dateTime', 'timestamp']);

function typeCall({ name, type, identity }: ColumnModel, { primaryKey }: TableModel): Call | undefined {
  const isWholeKey = primaryKey?.columns.length === 1 && primaryKey.columns[0] === name;
  // The word INTEGER alone would make it the rowid.
  if (isWholeKey && !identity && type.family === 'int') return ['column', type.declared.replace(/^integer$/i, 'INT')];
  const call = portableCall(type, methods);
  // `Design` writes no digits of seconds here.
  return call && timeMethods.has(call[0]) && type.scale !== undefined ? undefined : call;
}

export const sqliteGenerator: GeneratorEngine = {
  ...usualEngine,
  lexicalRules: sqliteLexicalRules,
  // Names such as NVARCHAR and VARCHAR make no difference.
  typeIdentity: ({ family, length, fixed, precision, scale }) => [family, length, fixed, precision, scale],
  readCatalog: readSqlite,
  readViewQueries: (ask) => ask("SELECT '' AS schema, name, sql AS query FROM sqlite_schema WHERE type = 'view'"),
  connectOptions: { readOnly: true },
  repairs: [
    [/not a database|malformed/i, 'Pass the path of a SQLite file, or the URL of a server.'],
    [/unable to open|disk I\/O/i, 'Check that the path names a file that this user may read.'],
  ],
  resolveUrl(url, folder) {
    const { filename = '' } = resolveConnectionConfig(url);
    return filename === ':memory:' || folder === process.cwd() ? url : `sqlite:${resolve(folder, filename)}`;
  },
  // A missing file stands for an empty database.
  urlForReading: (url) => (existsSync(resolveConnectionConfig(url).filename ?? '') ? url : 'sqlite::memory:'),
  familiesOf(type, wanted) {
    if (withoutStorageClass.has(type.family) || !type.declared) return [type.family, 'any'];
    return type.family === 'text' ? ['text'] : usualEngine.familiesOf(type, wanted);
  },
  altersLabels: ({ collation }) => !isBytewise(collation),
  hints: 'indexes',
  writeTraitsOf(table) {
    if (table.kind === 'virtual table') return { reread: 'last rowid' };
    // A trigger may set the key itself, but not the rowid.
    return table.afterTriggers && !table.withoutRowid ? { reread: 'rowid' } : usualEngine.writeTraitsOf(table);
  },
  completed: withFullTextColumns,
  textIndexesOf: sqliteTextIndexes,
  // To add a foreign key afterwards, it would have to rebuild the table.
  takesMissingParents: true,
  reusesIds: true,
  typeCall,
  facts: { adapter: 'sqlite', ignoresTypes: true, infiniteFloats: true },
};
