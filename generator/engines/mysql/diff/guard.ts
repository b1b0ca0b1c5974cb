import { flatten, type Token } from '../../../../runtime/sql/tokens.js';
import type { Guard, Whereabouts } from '../../../diff/engine.js';
import { qualifiersIn } from './qualifiers.js';
import { inCode, mysqlTokens, opened, withoutComments } from './text.js';

/** Where a statement may start: in a script, in a block, or as the whole body of a program or a handler. */
const start = String.raw`(?:^|[;:)'] |\b(?:BEGIN|ATOMIC|THEN|ELSE|DO|LOOP|REPEAT|ROW|FOR|SQL|DATA|DETERMINISTIC|DEFINER|INVOKER|SQLEXCEPTION|SQLWARNING|FOUND|\d+) )`;
const define = String.raw`\b(?:CREATE(?: OR REPLACE)?|ALTER|DROP|RENAME)`;
/** Not reserved, so a column may have such a name. */
const account = String.raw`(?:${start}(?:ALTER|DROP|RENAME)|\bCREATE(?: OR REPLACE)?)`;
const refused: readonly (readonly [RegExp, string])[] = (
  [
    [String.raw`\bUSE (?!INDEX\b|KEY\b)|^\\ [UR]\b|^CONNECT\b`, 'switches to another database'],
    [String.raw`${define} (?:DATABASE|SCHEMA)\b`, 'acts on a database'],
    [
      String.raw`${account} (?:USER|ROLE)\b|\b(?:GRANT|REVOKE) |${start}SET (?:PASSWORD|DEFAULT ROLE)\b`,
      'acts on a user or a role',
    ],
    [
      String.raw`(?:\bSET|,) (?:@ @ (?:GLOBAL|PERSIST|PERSIST_ONLY) \.|GLOBAL|PERSIST|PERSIST_ONLY) (?:\S+ (?:\. \S+ )?(?:: )?=|TRANSACTION\b)`,
      'acts on the server',
    ],
    [
      String.raw`\b(?:KILL|PURGE) |${start}(?:(?:FLUSH|BINLOG|CLONE|XA) (?!(?:END|FROM|AS)\b)[\w']|(?:SHUTDOWN|RESTART)(?:$| ;| WAIT))`,
      'acts on the server',
    ],
    [
      String.raw`\b(?:(?:UN)?INSTALL (?:PLUGIN|COMPONENT|SONAME)|SONAME '|(?:RESET|START|STOP) (?:MASTER|SLAVE|REPLICA|ALL|BINARY|PERSIST|QUERY|GROUP_REPLICATION)\b|(?:ALTER|LOCK) INSTANCE\b)`,
      'acts on the server',
    ],
    [
      String.raw`${start}(?:CHANGE (?:MASTER|REPLICATION)|BACKUP (?:STAGE|LOCK)|CACHE INDEX|IMPORT TABLE)\b|${account} (?:SERVER|(?:UNDO )?TABLESPACE|LOGFILE GROUP|RESOURCE GROUP|SPATIAL REFERENCE)\b`,
      'acts on the server',
    ],
    [
      String.raw`\bINTO (?:OUTFILE|DUMPFILE)\b|\bLOAD (?:DATA|XML)\b|\b(?:DATA|INDEX) DIRECTORY\b`,
      "reaches the server's files",
    ],
    [String.raw`\bENGINE (?:= )?(?:FEDERATED|SPIDER|CONNECT)\b`, 'names another database'],
  ] as const
).map(([pattern, reason]) => [new RegExp(pattern), reason]);

function wordsOf(tokens: readonly Token[]): string {
  const word = ({ kind, key, text, items }: Token): string => {
    if (kind === 'group') return `( ${wordsOf(items)} )`;
    if (kind === 'string') return "'";
    return kind === 'name' ? '`' : key || text;
  };
  return tokens
    .map((token, at) => {
      const before = tokens[at - 1]?.key;
      // A variable's name may be in any quotes.
      if (before === '@' && !token.key) return token.text.toUpperCase().replace(/\W/g, '_');
      return before === '.' ? '`' : word(token);
    })
    .join(' ');
}

/** A bare name may start with a digit or a dollar sign, which `tokenize` would take apart. */
const withOddNamesQuoted = (sql: string): string =>
  inCode(opened(sql), (code) => code.replace(/(?<![\w$\u0080-\uffff])(?:\d+[a-z_$]|\$)[\w$]*/gi, '`$&`'));

/** Its strings, each alone and all in a row, as CONCAT would join them. */
function stringsIn(sql: string, tokens: readonly Token[]): string[] {
  const strings = flatten(tokens)
    .filter(({ kind, start }) => kind === 'string' || sql[start] === '"')
    .sort((a, b) => a.start - b.start)
    .map(({ text }) => text);
  return [...strings, ...strings.slice(0, -1).map((_, at) => strings.slice(at, at + 8).join(''))];
}

export function mysqlGuard(place: Whereabouts | undefined): Guard {
  const others = new Set(place?.databases.filter((name) => name !== place.database).map((name) => name.toLowerCase()));
  others.delete('information_schema');
  /** The user variables whose text would be refused as a statement. */
  const unsafeVariables = new Map<string, string>();
  /** A routine that runs SQL from a text has been defined, so a call may run any text that it is given. */
  let runsTexts = false;
  const readByRoutines = new Set<string>();

  function reasonFor(given: string): string | undefined {
    const sql = withOddNamesQuoted(given);
    const tokens = mysqlTokens(sql);
    const words = wordsOf(tokens);
    const other = qualifiersIn(tokens).find(({ text }) => others.has(text.toLowerCase()));
    const own = refused.find(([pattern]) => pattern.test(words))?.[1] ?? (other && `names the database ${other.text}`);
    const calls = runsTexts && /\bCALL\b/.test(words);
    const prepares = calls || /\bPREPARE \S+ FROM\b|\bEXECUTE IMMEDIATE\b/.test(words);
    const assigned = [...words.matchAll(/@ (\S+) (?:: )?=|\bINTO @ (\S+)/g)].map(([, set, into]) => set ?? into ?? '');
    if (own || (!prepares && assigned.length === 0)) return own;
    const read = [...words.matchAll(/@ (\S+)(?!\S| (?:: )?=)/g)].map(([, name = '']) => name);
    if (prepares && words.startsWith('CREATE')) {
      runsTexts = true;
      for (const name of read) readByRoutines.add(name);
    }
    const inherited = [...read, ...(calls ? readByRoutines : [])].map((name) => unsafeVariables.get(name));
    const reason = [...stringsIn(sql, tokens).map(reasonFor), ...inherited].find(Boolean);
    // The assignment may stand in a branch or a body, so a later one does not clear the variable.
    if (reason) for (const name of assigned) unsafeVariables.set(name, reason);
    return prepares ? reason : undefined;
  }
  // A comment for a later version is not run, so a quote in it opens nothing.
  return (sql) => reasonFor(sql) ?? (/\/\*M?!/.test(sql) ? reasonFor(withoutComments(sql)) : undefined);
}
