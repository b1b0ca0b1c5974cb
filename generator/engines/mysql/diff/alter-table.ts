// The statements for a table that stays, but for those of its foreign keys.
import { backQuoted } from '../../../../runtime/sql/quoting.js';
import { changedFacts } from '../../../diff/compare.js';
import { factOf } from '../../../diff/objects.js';
import { type PlannedStatement, type PlanOptions, placeholderComment } from '../../../diff/plan.js';
import type { MysqlObject } from './objects.js';
import { ofKind, type TableChange } from './table-change.js';

export function alterTable(table: string, clauses: readonly string[], comment?: string): PlannedStatement[] {
  if (clauses.length === 0) return [];
  return [
    { sql: `ALTER TABLE ${backQuoted(table)}${clauses.length > 1 ? '\n  ' : ' '}${clauses.join(',\n  ')}`, comment },
  ];
}

const resets: readonly (readonly [RegExp, string])[] = [
  [/^(COMMENT|COMPRESSION|CONNECTION|(SECONDARY_)?ENGINE_ATTRIBUTE)$/, "''"],
  [/^(ROW_FORMAT|PACK_KEYS|STATS_\w+|PAGE_CHECKSUM|TRANSACTIONAL|`.*`)$/, 'DEFAULT'],
  [/^(KEY_BLOCK_SIZE|(MIN|MAX)_ROWS|AVG_ROW_LENGTH|CHECKSUM|DELAY_KEY_WRITE|AUTOEXTEND_SIZE)$/, '0'],
  [/^ENCRYPTION$/, "'N'"],
];

/** They keep no rows of their own, so the server throws away those of a table that is given one. */
export const rowlessEngine = /^ENGINE=(BLACKHOLE|MRG_MyISAM|FEDERATED|SPIDER|SPHINX)$/i;

/** Undefined if no clause gives the table this option of its target. */
function optionClause(after: MysqlObject, option: string): string | undefined {
  const wanted = factOf(after, option);
  if (option.endsWith(' DIRECTORY') || rowlessEngine.test(wanted ?? '')) return undefined;
  const reset = resets.find(([pattern]) => pattern.test(option))?.[1];
  return wanted ?? (reset && `${option}=${reset}`);
}

const changedOptions = ({ before, after }: TableChange): string[] =>
  changedFacts(before.facts, after.facts).filter((fact) => !['columns', 'partitioning', 'versioning'].includes(fact));

/** Why the table must be left as it is. */
export function obstacleTo(change: TableChange): string | undefined {
  const parts = [...change.added, ...change.dropped];
  if (parts.some(({ kind, ownName }) => kind === 'period' && ownName === 'SYSTEM_TIME'))
    return 'its columns for system versioning differ. Change it by hand.';
  const option = changedOptions(change).find((name) => optionClause(change.after, name) === undefined);
  return option && `its ${option} differs. Change it by hand.`;
}

function dropClause({ kind, ownName }: MysqlObject): string {
  if (kind === 'index' && ownName === 'PRIMARY') return 'DROP PRIMARY KEY';
  return `DROP ${{ check: 'CONSTRAINT', period: 'PERIOD FOR' }[kind] ?? kind.toUpperCase()} ${backQuoted(ownName)}`;
}

/** MariaDB would fill the rows with an empty text, which is not JSON. */
const needsJson = ({ required, sql }: MysqlObject): boolean => required === true && / CHECK \(json_valid\(/.test(sql);

/** The server takes an index that one statement drops and adds for unchanged, if only its parser or visibility differs. */
function indexSubtleties({ dropped, added }: TableChange): { first: MysqlObject[]; last: string[] } {
  const endOf = ({ sql }: MysqlObject): string => /\s(INVISIBLE|IGNORED)$/.exec(sql)?.[1] ?? '';
  const hasParser = ({ sql }: MysqlObject): boolean => /^FULLTEXT\b.*\bWITH PARSER\b/s.test(sql);
  const pairs = ofKind(dropped, 'index').flatMap((old) =>
    [...added].filter(({ id }) => id === old.id).map((now) => [old, now] as const),
  );
  return {
    first: pairs.filter((pair) => pair.some(hasParser)).map(([old]) => old),
    last: pairs
      .filter(([old, now]) => endOf(old) !== endOf(now))
      .map(
        ([old, now]) =>
          `ALTER INDEX ${backQuoted(now.ownName)} ${endOf(now) || (endOf(old) === 'IGNORED' ? 'NOT IGNORED' : 'VISIBLE')}`,
      ),
  };
}

function columnClauses({ newParts, added, modified, moved }: TableChange, { undoing }: PlanOptions): string[] {
  const written = (column: MysqlObject): string =>
    undoing && needsJson(column) ? column.sql.replace(' NOT NULL', " NOT NULL DEFAULT 'null'") : column.sql;
  const columns = ofKind(newParts, 'column');
  const lastOld = moved.size > 0 ? columns.length : columns.findLastIndex((column) => !added.has(column));
  return columns.flatMap((column, at) => {
    const previous = columns[at - 1];
    const place = previous ? ` AFTER ${backQuoted(previous.ownName)}` : ' FIRST';
    if (added.has(column)) return `ADD COLUMN ${written(column)}${at < lastOld ? place : ''}`;
    if (!modified.has(column.id) && !moved.has(column.id)) return [];
    const [{ ownName } = column] = modified.get(column.id) ?? [];
    const verb = ownName === column.ownName ? 'MODIFY COLUMN' : `CHANGE COLUMN ${backQuoted(ownName)}`;
    return `${verb} ${column.sql}${moved.has(column.id) ? place : ''}`;
  });
}

/** Nearly all is one statement, so that the table is copied at most once and a failure leaves it as it was. */
export function tableAlterations(change: TableChange, { undoing }: PlanOptions): PlannedStatement[] {
  const { before, after, dropped, added } = change;
  const { first, last } = indexSubtleties(change);
  const clauses = [
    ...ofKind(dropped, 'check', 'index', 'period')
      .filter((part) => !first.includes(part))
      .map(dropClause),
    ...ofKind(dropped, 'column').map(dropClause),
    ...change.renamedIndexes.map(
      ([old, now]) => `RENAME INDEX ${backQuoted(old.ownName)} TO ${backQuoted(now.ownName)}`,
    ),
    ...columnClauses(change, { undoing }),
    ...ofKind(added, 'period', 'index', 'check').map(({ sql }) => `ADD ${sql}`),
    ...changedOptions(change).flatMap((option) => optionClause(after, option) ?? []),
  ];
  const [oldPartitions, partitions] = [factOf(before, 'partitioning'), factOf(after, 'partitioning')];
  const [wasVersioned, isVersioned] = [factOf(before, 'versioning'), factOf(after, 'versioning')];
  // It follows the other clauses without a comma.
  if (oldPartitions !== partitions)
    clauses.push([...clauses.splice(-1), partitions ?? 'REMOVE PARTITIONING'].join('\n  '));
  const only = (condition: unknown, clause: string): PlannedStatement[] =>
    condition ? alterTable(after.ownName, [clause]) : [];
  const keepsHistory = wasVersioned && isVersioned && clauses.length > 0;
  const fills = undoing && [...added].some(({ required }) => required);
  return [
    ...only(wasVersioned && !isVersioned, 'DROP SYSTEM VERSIONING'),
    ...(keepsHistory ? [{ sql: 'SET system_versioning_alter_history = KEEP' }] : []),
    ...alterTable(after.ownName, first.map(dropClause)),
    ...alterTable(after.ownName, clauses, fills ? placeholderComment : undefined),
    ...alterTable(after.ownName, last),
    ...alterTable(after.ownName, fills ? [...added].filter(needsJson).map(({ sql }) => `MODIFY COLUMN ${sql}`) : []),
    ...only(!wasVersioned && isVersioned, 'ADD SYSTEM VERSIONING'),
  ];
}
