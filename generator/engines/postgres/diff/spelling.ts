// PostgreSQL does not always read its own text of an expression back as the same text.
import { postgresLexicalRules } from '../../../../runtime/engines/postgres/lexical-rules.js';
import { blanked, scan } from '../../../../runtime/sql/scanner.js';
import type { Fact } from '../../../diff/objects.js';

const label = "'(?:[^']|'')*'::character varying";
const castList = new RegExp(String.raw`\((ARRAY\[${label}(?:, ${label})*\])\)::text\[\]`, 'y');
const castLabel = new RegExp(String.raw`\((${label})\)::text(?=[,\]])`, 'g');

/** The server adds the cast of `IN ('a', 'b')` on a varchar by itself. Given the cast, it would move it to each label. */
function withoutListCasts(sql: string): string {
  if (!sql.includes('::character varying])::text[]')) return sql;
  let [result, done] = ['', 0];
  for (const { kind, text, start } of scan(sql, postgresLexicalRules)) {
    if (kind !== 'code' || !text.endsWith('(ARRAY[')) continue;
    const from = start + text.length - '(ARRAY['.length;
    castList.lastIndex = from;
    const list = castList.exec(sql)?.[1];
    if (list === undefined) continue;
    result += sql.slice(done, from) + list;
    done = castList.lastIndex;
  }
  return result + sql.slice(done);
}

/** SQL as a fact: in the form to write, and with a meaning that is the same for its usual spellings. */
export function sqlFact(sql: string): Fact {
  const written = withoutListCasts(sql);
  // A migration's file keeps no carriage returns.
  return [written, written.replace(castLabel, '$1').replace(/\r\n?/g, '\n')];
}

const bareConstant =
  /^ +(?:SELECT )?(?:NULL|'(?:[^'\n]|'')*')(?=::((?:(?! AS )[\w ."])+(?:\(\d+(?:,\d+)?\))?(?:\[\])?),?$)::\1/gm;

/** In a later arm of a UNION, the server writes a constant without its name. Read back, it would be named after its cast. */
export function withNamedConstants(query: string): string {
  const code = blanked(query, postgresLexicalRules);
  return query.replace(bareConstant, (line: string, type: string, at: number) =>
    code[at + line.length - type.length - 1] === ':' ? `${line} AS "?column?"` : line,
  );
}
