// What the sqlite3 shell writes, and what it is given to run.
import { flatten } from '../../../../runtime/sql/tokens.js';
import { terminated, tokensOf } from './spelling.js';

/** Without it, the shell would go on after a failed copy, drop the rows and commit. */
const bail = '.bail on';
const orphans = 'count(*) FROM pragma_foreign_key_check';
const opening = [bail, 'PRAGMA foreign_keys = OFF'];

/** As in a migration, rows that lacked their parent before do not count against the change. */
export const shellFrame: readonly [string[], string[]] = [
  [
    ...opening,
    'BEGIN',
    'CREATE TEMP TABLE tablewright_orphans (was, now, CONSTRAINT "The change would leave rows without their parent." CHECK (now <= was))',
    `INSERT INTO tablewright_orphans (was) SELECT ${orphans}`,
  ],
  [
    `UPDATE tablewright_orphans SET now = (SELECT ${orphans})`,
    'DROP TABLE tablewright_orphans',
    'COMMIT',
    'PRAGMA foreign_keys = ON',
  ],
];

export const terminate = (sql: string): string => (sql === bail ? sql : terminated(sql));

/** The output of `diff` may serve as a script. */
const opensFrame = (sql: string): boolean => sql.split(/\r?\n/).join() === opening.join();

export function refusalOf(sql: string): string | undefined {
  if (opensFrame(sql)) return undefined;
  const tokens = tokensOf(sql);
  const keys = tokens.map(({ key, text }) => key || text.toUpperCase().replace(/\W/g, '_')).join(' ');
  if (keys.startsWith('.')) return 'is a command of the sqlite3 shell';
  if (/^ATTACH\b/.test(keys)) return 'names another database';
  if (/^VACUUM\b.*\bINTO\b|^PRAGMA\b.*_STORE_DIRECTORY\b/.test(keys)) return 'reaches other files';
  const runs = [tokens, ...flatten(tokens).map(({ items }) => items)];
  const loads = runs.some((run) =>
    run.some(({ text }, at) => /^load_extension$/i.test(text) && run[at + 1]?.kind === 'group'),
  );
  return loads ? 'loads an extension' : undefined;
}

/** The ends of the names of the tables that FTS and R*Tree make for themselves, and how they go on. */
const shadows = [
  ['data', 'id INTEGER PRIMARY KEY, block BLOB\\)'],
  ['idx', 'segid, term'],
  ['content', "(doc)?id INTEGER PRIMARY KEY, '?c0"],
  ['docsize', '(doc)?id INTEGER PRIMARY KEY, s(z|ize) BLOB'],
  ['config', 'k PRIMARY KEY, v\\)'],
  ['segments', 'blockid '],
  ['segdir', 'level INTEGER,idx '],
  ['stat', 'id INTEGER PRIMARY KEY, value BLOB\\)'],
  ['(node|parent)', 'nodeno '],
  ['rowid', 'rowid INTEGER PRIMARY KEY,nodeno'],
].map(([ending, columns]) => `_${ending}['"]\\(${columns}`);
const makesShadow = new RegExp(`^CREATE TABLE (IF NOT EXISTS )?['"].*(${shadows.join('|')})`);
const aboutOwnTable =
  /^(CREATE TABLE( IF NOT EXISTS)?|DELETE FROM|ANALYZE) ["']?sqlite_(sequence|stat\d|schema|master)\b|^PRAGMA writable_schema\b/i;
/** Rows are no part of a schema, and those of a shadow table look like any others. */
const dumpedRow = /^INSERT INTO (?!sqlite_(schema|master)\b)("([^"]|"")+"|[^\s"]+) VALUES\(/;

/** A statement of `.schema` or `.dump` for what SQLite makes by itself. */
export const isMadeBySqlite = (sql: string): boolean =>
  opensFrame(sql) || [aboutOwnTable, dumpedRow, makesShadow].some((pattern) => pattern.test(sql));

/** `.dump` writes a virtual table as a row of sqlite_schema. */
export function restated(sql: string): string {
  if (!/^INSERT INTO sqlite_(schema|master)\b/.test(sql)) return sql;
  const definition = tokensOf(sql).at(-1)?.items.at(-1)?.text;
  return definition?.startsWith('CREATE VIRTUAL TABLE ') ? definition : sql;
}
