import { postgresLexicalRules } from '../../../../runtime/engines/postgres/lexical-rules.js';
import { type Token, tokenize } from '../../../../runtime/sql/tokens.js';
import type { Guard } from '../../../diff/engine.js';

/** Where a statement may start: in a script, in a block, or in a string that a block executes. */
const start = String.raw`(?:^|[;'] |\b(?:BEGIN|THEN|ELSE|LOOP|ATOMIC) )`;
const refused: readonly (readonly [RegExp, string])[] = (
  [
    [`^(?:\\\\ (?:C|CONNECT)|USE)\\b`, 'switches to another database'],
    [`${start}(?:CREATE|ALTER|DROP) DATABASE\\b|\\bON DATABASE\\b`, 'acts on a database'],
    [`${start}(?:(?:CREATE|ALTER|DROP) (?:ROLE|USER|GROUP)|(?:REASSIGN|DROP) OWNED)\\b`, 'acts on a role'],
    [
      `${start}(?:GRANT|REVOKE) (?![^;']*\\bON\\b)|${start}(?:COMMENT|SECURITY LABEL)\\b[^;']*\\bON ROLE\\b`,
      'acts on a role',
    ],
    [
      `${start}(?:ALTER SYSTEM|(?:CREATE|ALTER|DROP) (?:TABLESPACE|SUBSCRIPTION)|PREPARE TRANSACTION)\\b|^LOAD\\b`,
      'acts on the server',
    ],
    [
      `${start}(?:GRANT|REVOKE|COMMENT)\\b[^;']*\\bON (?:TABLESPACE|PARAMETER)\\b|\\bALL IN TABLESPACE\\b`,
      'acts on the server',
    ],
    [`${start}COPY\\b[^;]*\\b(?:TO '|PROGRAM\\b)`, "reaches the server's files"],
    [
      `\\b(?:LO_EXPORT|PG_FILE_\\w+|PG_(?:TERMINATE|CANCEL)_BACKEND|PG_RELOAD_CONF|PG_PROMOTE|PG_\\w+_REPLICATION_SLOT) \\(`,
      'acts on the server',
    ],
    [
      `${start}(?:CREATE SERVER|IMPORT FOREIGN)\\b|\\b(?:DBLINK\\w*|SCHEDULE_IN_DATABASE) \\(`,
      'names another database',
    ],
  ] as const
).map(([pattern, reason]) => [new RegExp(pattern), reason]);

/** The words of a statement. With `opened`, those in its strings too, which a block may run. */
function wordsOf(tokens: readonly Token[], opened: boolean): string {
  const word = ({ kind, key, text, items }: Token): string => {
    if (kind === 'group') return `( ${wordsOf(items, opened)} )`;
    if (kind !== 'string') return key || text.toUpperCase().replace(/\W/g, '_');
    return opened ? `' ${wordsOf(tokenize(text, postgresLexicalRules), true)} '` : "'";
  };
  return tokens.map(word).join(' ');
}

/** A routine whose body would be refused may be created, but nothing may call it. */
export function postgresGuard(): Guard {
  const unsafeRoutines = new Map<string, string>();
  return (sql) => {
    const tokens = tokenize(sql, postgresLexicalRules);
    const plain = wordsOf(tokens, false);
    const routine = /^CREATE (?:OR REPLACE )?(?:FUNCTION|PROCEDURE) (?:\S+ \. )?(\S+)/.exec(plain)?.[1];
    const text = routine !== undefined || plain.startsWith('DO ') ? wordsOf(tokens, true) : plain;
    const runs = !/^(DROP|COMMENT|GRANT|REVOKE|ALTER (FUNCTION|PROCEDURE))\b/.test(plain);
    const called = runs
      ? [...unsafeRoutines].find(([name]) => name !== routine && text.includes(` ${name} (`))
      : undefined;
    const reason = refused.find(([pattern]) => pattern.test(text))?.[1] ?? called?.[1];
    if (routine === undefined) return reason;
    if (reason) unsafeRoutines.set(routine, reason);
    return undefined;
  };
}

export function repairOfDump(script: string): string | undefined {
  const switches =
    /^-- PostgreSQL database (cluster )?dump\b/m.test(script.slice(0, 2000)) && /^\\connect /m.test(script);
  return switches ? 'Dump it again with pg_dump --schema-only, and without --create (-C).' : undefined;
}
