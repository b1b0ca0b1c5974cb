// Reads and tidies the text of statements.
import { mysqlLexicalRules } from '../../../../runtime/engines/mysql/lexical-rules.js';
import { blanked, scan } from '../../../../runtime/sql/scanner.js';
import { type Token, tokenize } from '../../../../runtime/sql/tokens.js';

const seeingInside = { ...mysqlLexicalRules, openers: /['"`#]|--(?=\s|$)|\/\*(?!M?!)/g };

/** The text at the same positions, in which what a `/*!` comment holds is plain code. */
export function opened(sql: string): string {
  const pieces = [...scan(sql, seeingInside)].map(({ kind, text, opener }) => {
    if (kind === 'code') return text.replace(/\/\*M?!\d*|\*\//g, (mark) => ' '.repeat(mark.length));
    // `tokenize` takes double quotes for a name, which has no escapes.
    return opener === '"' ? text.replace(/\\./gs, (pair) => (pair === '\\"' ? '""' : pair)) : text;
  });
  return pieces.join('');
}

export const mysqlTokens = (sql: string): Token[] => tokenize(opened(sql), mysqlLexicalRules);

/** Changes the code of a text, and none of its strings or names. */
export function inCode(sql: string, change: (code: string) => string): string {
  return [...scan(sql, mysqlLexicalRules)].map(({ kind, text }) => (kind === 'code' ? change(text) : text)).join('');
}

export const withoutComments = (sql: string): string =>
  [...scan(sql, mysqlLexicalRules)].map(({ kind, text }) => (kind === 'comment' ? ' ' : text)).join('');

/** Whether a string is still open at the end, if a backslash escapes. */
export const endsInString = (sql: string): boolean =>
  [...scan(`${sql}\n`, mysqlLexicalRules)].at(-1)?.kind === 'quoted';

/** MySQL marks each string in an expression with the character set of the connection that last changed the table. */
export const withoutIntroducers = (sql: string): string =>
  inCode(sql, (code) => code.replace(/\b_(utf8(mb[34])?|latin1|ascii)$/, ''));

const account = /(?:`(?:[^`]|``)*`|"(?:[^"]|"")*"|[^\s@]+)/.source;
const definer = new RegExp(`^(CREATE (?:OR REPLACE )?(?:ALGORITHM=\\w+ )?)DEFINER=${account}(?:@${account})? `);

export const withoutDefiner = (sql: string): string => sql.replace(definer, '$1');

/** A body with semicolons needs another delimiter. */
export function delimited(sql: string): string {
  const lineEnd = [...scan(sql, mysqlLexicalRules)].at(-1)?.kind === 'comment' ? '\n' : '';
  if (!blanked(opened(sql), mysqlLexicalRules).includes(';')) return `${sql}${lineEnd};`;
  let delimiter = '//';
  while (sql.includes(delimiter)) delimiter += '/';
  return `DELIMITER ${delimiter}\n${sql}${lineEnd} ${delimiter}\nDELIMITER ;`;
}
