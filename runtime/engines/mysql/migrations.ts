import {
  askColumn,
  askOwn,
  failure,
  type MigrationRules,
  type ScriptRules,
  type StateRules,
  tryServerLock,
} from '../../schema/migration-rules.js';
import { endOfStatement, namesMatching, type Span } from '../../sql/scripts.js';
import { mysqlLexicalRules } from './lexical-rules.js';
import { mysqlBlocks } from './scripts.js';

const routineStart = /^\s*(?:create|alter)\b[^(;]*\b(?:trigger|function|procedure|event|package)\b/i;
const compoundStart = /^\s*(?:\w+\s*:|(?:if|case|while|loop|repeat|for|begin|declare)\b)/i;

/** Under another delimiter, the client sends a block whole, and the server splits it. */
function statementsInBlock(code: string, from: number, to: number): Span[] {
  const block = code.slice(from, to);
  const spans: Span[] = [];
  for (let start = 0, end = 0; start < block.length; start = end + 1) {
    end = endOfStatement(block, start, mysqlBlocks);
    // This ends a compound statement that had no BEGIN, and so belongs to all since that started.
    if (/^\s*(?:end|until)\b/i.test(block.slice(start, end))) {
      const routine = spans.findLastIndex((span) => routineStart.test(code.slice(...span)));
      const compound = spans.findIndex((span) => compoundStart.test(code.slice(...span)));
      const [first] = spans.splice(routine >= 0 ? routine : Math.max(compound, 0));
      spans.push([first?.[0] ?? from + start, from + end]);
    } else spans.push([from + start, from + end]);
  }
  return spans;
}

/** The statements, under DELIMITER where the script uses it. */
function* spans(script: string, code: string): Generator<Span> {
  const content = /\S/g;
  const directive = /delimiter[ \t]+(\S+)[^\n]*/iy;
  let delimiter = ';';
  for (let found = content.exec(code); found; found = content.exec(code)) {
    const start = found.index;
    directive.lastIndex = start;
    const changed = directive.exec(script)?.[1];
    if (changed !== undefined) {
      if (/['"`#\\]|--|\/\*/.test(changed))
        throw failure(`The delimiter ${changed} could be confused with SQL. Use $$ or //.`);
      delimiter = changed;
      content.lastIndex = directive.lastIndex;
      continue;
    }
    const end = delimiter === ';' ? endOfStatement(code, start, mysqlBlocks) : code.indexOf(delimiter, start);
    if (delimiter === ';') yield [start, end];
    else yield* statementsInBlock(code, start, end < 0 ? code.length : end);
    content.lastIndex = end < 0 ? code.length : end + delimiter.length;
  }
}

const delimitedScript: ScriptRules = {
  lexicalRules: mysqlLexicalRules,
  spans,
  allowsNul: true,
  dumpTitle: /^--.*\b(?:MySQL|MariaDB) dump\b/m,
};

/** These change by themselves, or with the database. */
const volatile =
  /^(?:timestamp|identity|(?:last_)?insert_id|rand_seed\d|\w+_count|in_transaction|last_gtid|statement_id|gtid_(?!next|domain)\w+|\w+_database)$/;

/** Each user variable that the text names, and one to keep its value in. Only on the server does that keep its type. */
const userVariables = (text: string): [name: string, copy: string][] =>
  namesMatching(text, /(?<![\w@'`])(@\w+)/g)
    .slice(0, 500)
    .map((name, at) => [name, `@tablewright_${at}`]);

const mysqlState: StateRules = {
  perMigration: /^(?:UNLOCK TABLES|USE|SET SESSION (?:foreign_key_checks|sql_mode|autocommit))\b/,
  save: (text) => userVariables(text).map(([name, copy]) => `SET ${copy} = ${name}`),
  async read(session, grammar) {
    const constant = (value: unknown): string =>
      /^-?\d+(?:\.\d+)?$/.test(`${value}`) ? `${value}` : grammar.literal(value);
    const [database] = await askColumn(session, 'SELECT DATABASE()');
    const [role] = await askColumn(session, 'SELECT CURRENT_ROLE()').catch(() => []);
    const roles = role && session.engine === 'mariadb' ? grammar.quote(role) : role || 'NONE';
    const variables = (await askOwn(session, 'SHOW SESSION VARIABLES')).filter(([name]) => !volatile.test(name ?? ''));
    return {
      login: [`SET ROLE ${roles}`, `USE ${grammar.quote(database ?? 'information_schema')}`],
      settings: variables.map(([name, value]) => `SET SESSION ${name} = ${constant(value)}`),
      removals: [],
    };
  },
  always: (text) => [
    'UNLOCK TABLES',
    ...userVariables(text).flatMap(([name, copy]) => [`SET ${name} = ${copy}`, `SET ${copy} = NULL`]),
    ...namesMatching(text, /\b(sql_select_limit|timestamp)\s*=/gi).map((name) => `SET ${name} = DEFAULT`),
  ],
  leftovers: (text) =>
    namesMatching(
      text,
      /\bcreate\s+(?:or\s+replace\s+)?temporary\s+table\s+(?:if\s+not\s+exists\s+)?((?:`[^`]+`|[\w$.])+)/gi,
    ).map((name) => `DROP TEMPORARY TABLE IF EXISTS ${name}`),
};

export const migrationRules: MigrationRules = {
  script: delimitedScript,
  journal: {
    currentSchema: 'SELECT DATABASE()',
    // By LOCK TABLES.
    mayBeLockedOut: true,
    design: (design) => design.charset('utf8mb4').collation('utf8mb4_bin'),
  },
  state: mysqlState,
  ddlCommits: true,
  editorSettings: /^SET (sql_mode|explicit_defaults_for_timestamp) = [\w',]+$/,
  tryLock: (session, { name }) =>
    tryServerLock(session, `SELECT GET_LOCK('${name}', 0)`, `SELECT RELEASE_LOCK('${name}')`),
};
