import { failure, type MigrationRules, type ScriptRules } from '../schema/migration-rules.js';
import { leadingWords, steersTransaction } from '../session/sql-text.js';
import { scan } from '../sql/scanner.js';
import { isNamed, namePattern, type ScriptStatement, splitScript } from '../sql/scripts.js';
import type { MigrationFile } from './files.js';

export type MigrationDirection = 'up' | 'down';

/** One direction of a `.sql` migration. */
export interface Script {
  readonly statements: readonly ScriptStatement[];
  readonly transaction: boolean;
}

// The spellings of other tools count too, since a down section that passed for a comment would be run with the rest.
const section = /^-- ?(?:\+?(?:migrate|goose)[: ] ?)?(up|down)(?: migration)?( transaction: ?false)?$/i;
const optOut = /^-- ?(?:migrate: ?)?no[- ]transaction$/i;

interface Section {
  readonly start: number;
  end: number;
  transaction: boolean;
}

/** A script, which has no name, is all one section whatever its comments say. */
function sectionsOf({ name: migration, text, file }: MigrationFile, rules: ScriptRules): Map<string, Section> {
  let current: Section = { start: 0, end: text.length, transaction: true };
  const sections = new Map([['top', current]]);
  for (const piece of migration ? scan(text, rules.lexicalRules) : []) {
    const { start } = piece;
    if (piece.kind !== 'comment' || !/(^|\n)[ \t]*$/.test(text.slice(Math.max(start - 80, 0), start))) continue;
    const comment = piece.text.replace(/\s+/g, ' ').trim();
    const [, name, outside] = section.exec(comment) ?? [];
    if (optOut.test(comment)) current.transaction = false;
    else if (name !== undefined) {
      if (sections.has(name.toLowerCase())) throw failure(`${file} has two ${name} sections. Join them.`);
      current.end = start;
      current = { start: start + piece.text.length, end: text.length, transaction: outside === undefined };
      sections.set(name.toLowerCase(), current);
    } else if (/^-- ?migrate:(?! ?allow \S)/i.test(comment)) {
      throw failure(
        `${file} has "${comment}". The directives are migrate:up, migrate:down, migrate:no-transaction and migrate:allow NAME.`,
      );
    }
  }
  return sections;
}

function steeringIn(statements: readonly ScriptStatement[]): ScriptStatement[] {
  return statements.filter(({ sql }) => steersTransaction(sql));
}

function begins(statement: ScriptStatement | undefined): boolean {
  return /^(begin|start)/.test(leadingWords(statement?.sql ?? ''));
}

/** A script's one BEGIN and COMMIT are left to the migration's transaction. */
function unwrapped(statements: readonly ScriptStatement[]): readonly ScriptStatement[] {
  const [first, last, more] = steeringIn(statements);
  const wrapped = begins(first) && /^(commit|end)/.test(leadingWords(last?.sql ?? '')) && !more;
  return wrapped ? statements.filter((one) => one !== first && one !== last) : statements;
}

// A dump of a migrated database holds what the migrator has made by the time that it runs: its table.

const verbs = [
  '(?:create|drop|alter|truncate) table(?: if(?: not)? exists)?(?: only)?',
  '(?:insert|replace)(?: ignore)?(?: into)?',
  'lock tables?|comment on (?:table|column)|(?:grant|revoke) [^;]*? on(?: table)?',
  `create(?: unique)? index ${namePattern} on`,
];
const aboutJournal = new RegExp(
  String.raw`^(?:/\*M?!\d+ )?(?:${verbs.join('|')}) (?:(${namePattern})\.)?["\x60[]?tablewright_migrations(?![\w$])`.replaceAll(
    ' ',
    '\\s+',
  ),
  'i',
);

/** A dump's statements without those for the table of migrations, whose rows are another database's history. */
function withoutJournal(
  statements: readonly ScriptStatement[],
  text: string,
  rules: ScriptRules,
  schema: string | undefined,
): readonly ScriptStatement[] {
  const own = statements.filter(({ sql }) => {
    const match = aboutJournal.exec(sql.slice(0, 1000));
    if (!match || (match[1] !== undefined && schema !== undefined && !isNamed(match[1], schema))) return false;
    // A batch may go on to other tables.
    return (rules.countChanges?.(sql) ?? 1) <= (sql.match(/\btablewright_migrations\b/gi)?.length ?? 0);
  });
  const top = text.slice(0, 2000);
  const isDump =
    own.some(({ sql }) => /^create\s+table\b/i.test(sql)) ||
    /^--.*\bdatabase dump\b/m.test(top) ||
    rules.dumpTitle?.test(top);
  const skipped = new Set(isDump ? own : []);
  return statements.filter((statement) => !skipped.has(statement));
}

/** NULs at the very end hide nothing. */
function unpadded(text: string): string {
  let end = text.length;
  while (end > 0 && (text[end - 1] === '\0' || text[end - 1]?.trim() === '')) end--;
  return text.slice(0, end);
}

/** A server may stop reading at a NUL, even in a comment. */
function holdsNul({ sql }: ScriptStatement, { lexicalRules, allowsNul }: ScriptRules): boolean {
  if (!sql.includes('\0')) return false;
  return [...scan(sql, lexicalRules)].some(
    ({ kind, text }) => text.includes('\0') && !(allowsNul && kind === 'quoted'),
  );
}

/** Undefined if the file has no down section. `schema` is that of the table of migrations. */
export function readScript(
  migration: MigrationFile,
  direction: MigrationDirection,
  { script: rules, ddlCommits }: MigrationRules,
  schema?: string,
): Script | undefined {
  const sections = sectionsOf(migration, rules);
  const statementsIn = ({ start, end }: Section): ScriptStatement[] => {
    const above = migration.text.slice(0, start).split('\n').length - 1;
    return splitScript(unpadded(migration.text.slice(start, end)), rules).map(({ sql, line }) => ({
      sql,
      line: line + above,
    }));
  };
  const top = sections.get('top') as Section;
  const [stray] = sections.has('up') ? statementsIn(top) : [];
  if (stray)
    throw failure(`${migration.file} has SQL on line ${stray.line}, above its up section. Move it into a section.`);
  const own = sections.get(direction) ?? (direction === 'up' ? top : undefined);
  if (!own) return undefined;
  const statements = withoutJournal(statementsIn(own), migration.text, rules, schema);
  const cut = statements.find((statement) => holdsNul(statement, rules));
  if (cut)
    throw failure(`The statement on line ${cut.line} of ${migration.file} contains the character U+0000. Remove it.`);
  const forClient = statements.find(({ sql }) => /^(\\|copy\s[^;']*\sfrom stdin\b)/i.test(sql.slice(0, 5000)));
  if (forClient) {
    throw failure(
      `Line ${forClient.line} of ${migration.file} needs a command-line client. Write it as plain SQL; pg_dump has --inserts.`,
    );
  }
  const open = rules.nestsTransactions ? undefined : steeringIn(statements).at(-1);
  if (begins(open))
    throw failure(`${migration.file} starts a transaction on line ${open?.line}, and never ends it. Add COMMIT.`);
  const onlyData = (): boolean =>
    unwrapped(statements).every(({ sql }) => /^(insert|replace|update|delete|select|with)\b/.test(leadingWords(sql)));
  const transaction = top.transaction && own.transaction && (!ddlCommits || onlyData());
  return { statements: transaction && !rules.nestsTransactions ? unwrapped(statements) : statements, transaction };
}
