// The changes that ALTER TABLE can make.
import { mentions } from '../../../../runtime/engines/sqlite/ddl/draft.js';
import { writeColumn } from '../../../../runtime/sql/create-table.js';
import { doubleQuoted } from '../../../../runtime/sql/quoting.js';
import { indexOfKey, namesIn } from '../../../../runtime/sql/tokens.js';
import { changedFacts } from '../../../diff/compare.js';
import type { PlanOptions } from '../../../diff/plan.js';
import { columnLike, hasClause, type SqliteColumn, type SqliteTable } from './objects.js';
import { hasComment } from './spelling.js';

export interface InPlace {
  readonly table: SqliteTable;
  readonly added: readonly SqliteColumn[];
  readonly dropped: readonly SqliteColumn[];
}

function uses({ written }: SqliteColumn, other: SqliteColumn): boolean {
  const expressions = written.clauses.filter(({ kind }) => kind === 'CHECK' || kind === 'GENERATED');
  return expressions.some(({ tokens = [] }) => mentions(namesIn(tokens), other.ownName));
}

/** ADD COLUMN can give the rows that are there only a constant, and checks no foreign key. */
function canAdd(column: SqliteColumn, { undoing }: PlanOptions): boolean {
  if (column.inKey || (column.required && undoing)) return false;
  return column.written.clauses.every(({ kind, tokens = [] }) => {
    if (kind === 'GENERATED') return indexOfKey(tokens, 'STORED') < 0;
    if (kind !== 'DEFAULT' || tokens[1]?.key === 'NULL') return true;
    return tokens[1]?.kind !== 'group' && !tokens[1]?.key.startsWith('CURRENT_') && !hasClause(column, 'REFERENCES');
  });
}

/** Undefined if the table must be rebuilt. */
export function inPlace(old: SqliteTable, now: SqliteTable, options: PlanOptions): InPlace | undefined {
  if (old.storage || now.storage || changedFacts(old.facts, now.facts).some((fact) => fact !== 'columns'))
    return undefined;
  const dropped = old.columns.filter((column) => !columnLike(column, now));
  const kept = old.columns.filter((column) => !dropped.includes(column));
  const added = now.columns.slice(kept.length);
  const isSame = kept.every(({ facts }, at) => changedFacts(facts, now.columns[at]?.facts ?? {}).length === 0);
  const adds = added.every(
    (column, at) => canAdd(column, options) && !added.slice(at + 1).some((later) => uses(column, later)),
  );
  const drops = dropped.every(
    (column, at) => !column.inKey && !dropped.slice(at + 1).some((later) => uses(later, column)),
  );
  // To drop the last column, SQLite cuts the text at the comma before it, even at one in a comment.
  const cutsComment = dropped.some((column) => column === old.columns.at(-1)) && hasComment(old.sql);
  return isSame && adds && drops && !cutsComment ? { table: now, added, dropped } : undefined;
}

export function alterStatements({ table, added, dropped }: InPlace): string[] {
  const alter = `ALTER TABLE ${doubleQuoted(table.ownName)}`;
  return [
    ...added.map(({ written }) => `${alter} ADD COLUMN ${writeColumn(written)}`),
    ...dropped.map(({ ownName }) => `${alter} DROP COLUMN ${doubleQuoted(ownName)}`),
  ];
}
