// SQLite stores a definition as it was typed. Spacing, comments, case and the quotes of names are no difference.
import { sqliteLexicalRules } from '../../../../runtime/engines/sqlite/lexical-rules.js';
import { scan } from '../../../../runtime/sql/scanner.js';
import { foldAscii, isName, type Token, tokenize } from '../../../../runtime/sql/tokens.js';

export const tokensOf = (sql: string): Token[] => tokenize(sql, sqliteLexicalRules);

const constantWord = /^(NULL|TRUE|FALSE|CURRENT_(DATE|TIME|TIMESTAMP))$/;

/** The same for two ways to type one thing. */
export function meaningOf(tokens: readonly Token[]): string {
  const meanings = tokens.map((token, at) => {
    const { kind, key, text, items } = token;
    if (kind === 'group') return `(${meaningOf(items)})`;
    // As a default, a name stands for a string.
    const isDefault = tokens[at - 1]?.key === 'DEFAULT' && tokens[at - 2]?.key !== 'SET' && key !== 'VALUES';
    if (kind === 'string' || (isName(token) && isDefault && !constantWord.test(key))) return `'${JSON.stringify(text)}`;
    return isName(token) ? JSON.stringify(foldAscii(text)) : foldAscii(text);
  });
  return meanings.join(' ');
}

/** The names that a view gives its columns, whose case a reader sees. `tokens` follow its name. */
export function aliasesIn(tokens: readonly Token[]): string[] {
  const listed = tokens[0]?.items ?? [];
  const query = tokens.slice(tokens.findIndex(({ key }) => key === 'AS') + 1);
  const aliases = query.filter(({ key }, at) => query[at - 1]?.key === 'AS' && !/^(NOT|MATERIALIZED)$/.test(key));
  return [...listed, ...aliases].filter(isName).map(({ text }) => text);
}

export const hasComment = (sql: string): boolean =>
  [...scan(sql, sqliteLexicalRules)].some(({ kind }) => kind === 'comment');

/** A stored definition may end in a comment that is still open. */
export function terminated(sql: string): string {
  const last = [...scan(sql, sqliteLexicalRules)].at(-1);
  if (last?.kind !== 'comment') return `${sql};`;
  if (last.text.startsWith('--')) return `${sql}\n;`;
  return last.text.endsWith('*/') ? `${sql};` : `${sql}*/;`;
}
