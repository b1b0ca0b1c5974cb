import { mssqlLexicalRules } from '../../../../runtime/engines/mssql/lexical-rules.js';
import { namesIn, type Token, tokenize } from '../../../../runtime/sql/tokens.js';
import type { WrittenRename } from '../../../diff/statements.js';

const parameters = ['objname', 'newname', 'objtype'];

/** The texts that a call of sp_rename is given, in the order of its parameters. */
function argumentsOf(tokens: readonly Token[]): (string | undefined)[] {
  const texts: (string | undefined)[] = [];
  let at = 0;
  for (let place = 0; place === 0 || tokens[at++]?.key === ','; place++) {
    const named = tokens[at]?.key === '@' ? tokens[at + 1]?.text : undefined;
    if (named) at += 3;
    if (tokens[at]?.key === 'N' && tokens[at + 1]?.kind === 'string') at++;
    texts[named ? parameters.indexOf(named.toLowerCase()) : place] = tokens[at++]?.text;
  }
  return texts;
}

/** A batch may call sp_rename several times. */
export function mssqlRenamesIn(tokens: readonly Token[]): WrittenRename[] {
  return tokens.flatMap(({ kind, text }, at): WrittenRename[] => {
    if (kind === 'string' || text.toLowerCase() !== 'sp_rename') return [];
    const [path = '', to, type = ''] = argumentsOf(tokens.slice(at + 1));
    const [from, owner] = namesIn(tokenize(path, mssqlLexicalRules)).reverse();
    const [column, table] = [
      { table: owner, from, to },
      { from, to },
    ];
    // Without a type, a.b may be a table in a schema, or a column in a table.
    const meanings: Record<string, WrittenRename[]> = {
      COLUMN: [column],
      OBJECT: [table],
      '': owner ? [table, column] : [table],
    };
    return meanings[type.toUpperCase()] ?? [];
  });
}
