// The rows wait in an untyped table while the new one is made under its own name. Renaming a table instead would
// rewrite or reject the views, triggers and checks that name it.
import { singleQuoted } from '../../../../runtime/codecs/table.js';
import { mentions } from '../../../../runtime/engines/sqlite/ddl/draft.js';
import { sqliteLoss } from '../../../../runtime/engines/sqlite/ddl/losses.js';
import { readDeclaredType } from '../../../../runtime/engines/sqlite/declared-types.js';
import { doubleQuoted } from '../../../../runtime/sql/quoting.js';
import { changedFacts } from '../../../diff/compare.js';
import { type PlannedStatement, type PlanOptions, placeholderComment, typeLossMessage } from '../../../diff/plan.js';
import { columnLike, hasClause, type SqliteColumn, type SqliteTable } from './objects.js';

const holder = 'tablewright_rebuild';

const placeholders: Readonly<Record<string, string>> = {
  text: "''",
  binary: "x''",
  json: "'{}'",
  date: "'1970-01-01'",
  time: "'00:00:00'",
  timestamp: "'1970-01-01 00:00:00'",
  uuid: "'00000000-0000-0000-0000-000000000000'",
};

/** In a key, each row needs a value of its own. */
function placeholderOf({ written, inKey }: SqliteColumn): string {
  const { family } = readDeclaredType(written.type);
  if (inKey) return family === 'binary' ? 'CAST(rowid AS BLOB)' : 'rowid';
  return placeholders[family] ?? '0';
}

/** Outside a trigger, only the name of a check can put a message into an error. */
function lossCheck(column: SqliteColumn, old: SqliteTable, now: SqliteTable): string[] {
  const { type } = column.written;
  // ANY keeps a value as it is only in a strict table.
  const isAny = /^any$/i.test(type);
  const retyped = changedFacts(columnLike(column, old)?.facts ?? {}, column.facts).includes('type');
  const converts = isAny ? !now.strict && (retyped || old.strict) : retyped;
  const loss = converts && sqliteLoss(doubleQuoted(column.ownName), type);
  if (!loss) return [];
  const message = doubleQuoted(typeLossMessage(column.name, type.replace(/\s+/g, ' ')));
  return [
    `CREATE TABLE tablewright_check (fits CONSTRAINT ${message} CHECK (fits))`,
    `INSERT INTO tablewright_check SELECT 0 FROM ${doubleQuoted(old.ownName)} WHERE ${loss}`,
    'DROP TABLE tablewright_check',
  ];
}

/** A name of the rowid that no column has taken, if the rowid must be copied by itself. */
function rowidOf(old: SqliteTable, now: SqliteTable, copied: readonly SqliteColumn[]): string[] {
  if (!old.hasRowid || !now.hasRowid || copied.some(({ isRowid }) => isRowid)) return [];
  const taken = [...old.columns, ...now.columns].map(({ ownName }) => ownName);
  return ['rowid', '_rowid_', 'oid'].filter((name) => !mentions(taken, name)).slice(0, 1);
}

/** It leaves the table without indexes and triggers. */
export function rebuildStatements(old: SqliteTable, now: SqliteTable, { undoing }: PlanOptions): PlannedStatement[] {
  const table = doubleQuoted(now.ownName);
  const copied = now.columns.filter((column) => columnLike(column, old) && !hasClause(column, 'GENERATED'));
  const names = [...rowidOf(old, now, copied), ...copied.map(({ ownName }) => doubleQuoted(ownName))];
  if (now.storage === 'external' || now.storage === 'derived' || old.storage === 'derived')
    return [{ sql: `DROP TABLE ${table}` }, { sql: now.sql }];

  const filled = now.columns.filter((column) => undoing && column.required && !columnLike(column, old));
  const read = names.length > 0 ? names : ['NULL'];
  const slots = read.map((_, at) => `c${at}`);
  // With nothing to copy, the rows come back by a NULL for the rowid, which numbers them. Without one, that fails.
  const first = now.hasRowid ? '_rowid_' : doubleQuoted(now.columns.find(({ inKey }) => inKey)?.ownName ?? '');
  const spare = names.length + filled.length > 0 ? [] : [first];
  const targets = [...names, ...spare, ...filled.map(({ ownName }) => doubleQuoted(ownName))];
  const values = [...slots.slice(0, names.length + spare.length), ...filled.map(placeholderOf)];
  // DROP TABLE would delete the counter of AUTOINCREMENT.
  const moveCounter = (from: string, to: string): string[] =>
    old.autoIncrement && now.autoIncrement
      ? [`UPDATE sqlite_sequence SET name = ${singleQuoted(to)} WHERE name = ${singleQuoted(from)}`]
      : [];
  const emptying = [
    ...copied.flatMap((column) => lossCheck(column, old, now)),
    `CREATE TABLE ${holder} (${slots.join(', ')})`,
    `INSERT INTO ${holder} SELECT ${read.join(', ')} FROM ${table}`,
    ...moveCounter(old.ownName, holder),
    `DROP TABLE ${table}`,
    now.sql,
    ...moveCounter(holder, now.ownName),
  ];
  return [
    ...emptying.map((sql, at) => ({ sql, comment: at === 0 ? `Rebuild ${now.name}.` : undefined })),
    {
      sql: `INSERT OR ABORT INTO ${table} (${targets.join(', ')}) SELECT ${values.join(', ')} FROM ${holder} ORDER BY rowid`,
      comment: filled.length > 0 ? placeholderComment : undefined,
    },
    { sql: `DROP TABLE ${holder}` },
  ];
}
