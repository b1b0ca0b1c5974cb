// The little that is read from a migration's own statements.
import { isName, split, type Token } from '../../runtime/sql/tokens.js';

const beforeName = /^(ALTER|DROP|TRUNCATE|DELETE|FROM|TABLE|IF|EXISTS|ONLY)$/;
/** A table may be called like these. */
const otherKinds = /^(VIEW|TYPE|DOMAIN|SEQUENCE)$/;

/** The last part of a name such as `billing.accounts`, and what follows it. */
function nameAt(tokens: readonly Token[]): { name: string | undefined; rest: readonly Token[] } {
  let at = 0;
  while (tokens[at + 1]?.key === '.') at += 2;
  const token = tokens[at];
  return { name: isName(token) ? token.text : undefined, rest: tokens.slice(at + 1) };
}

/** The table that an ALTER, DROP, TRUNCATE or DELETE acts on, and the rest of the statement. */
export function tableIn(tokens: readonly Token[]): ReturnType<typeof nameAt> {
  const at = tokens.findIndex(
    ({ key }, place) => !beforeName.test(key) && !(place === 1 && tokens[0]?.key === 'ALTER' && otherKinds.test(key)),
  );
  return nameAt(tokens.slice(at));
}

/** `table` is undefined where the table itself is renamed. */
export interface WrittenRename {
  readonly table?: string | undefined;
  readonly from: string | undefined;
  readonly to: string | undefined;
}

/** The tables and columns that a statement renames. */
export function renamesIn(tokens: readonly Token[]): WrittenRename[] {
  if (tokens[0]?.key === 'RENAME') {
    return split(tokens.slice(2), ',').map((pair) => {
      const { name, rest } = nameAt(pair);
      return { from: name, to: nameAt(rest.slice(1)).name };
    });
  }
  if (tokens[0]?.key !== 'ALTER') return [];
  const { name: table, rest } = tableIn(tokens);
  return split(rest, ',').flatMap((clause): WrittenRename[] => {
    const [verb, first, second, third] = clause.filter(
      ({ key }, at) => key !== 'COLUMN' && !(key === 'VALUE' && clause[at + 1]?.kind === 'string'),
    );
    if (verb?.key === 'CHANGE') return [{ table, from: first?.text, to: second?.text }];
    if (verb?.key !== 'RENAME') return [];
    if (second?.key === 'TO') return [{ table, from: first?.text, to: third?.text }];
    // MySQL needs neither word.
    const { name, rest: more } = nameAt(clause.slice(first?.key === 'TO' || first?.key === 'AS' ? 2 : 1));
    return (more[0]?.key ?? ';') === ';' ? [{ from: table, to: name }] : [];
  });
}

/** What a statement moves to another schema, and that schema. */
export function movesIn(tokens: readonly Token[]): { name: string | undefined; to: string | undefined }[] {
  const { name, rest } = tableIn(tokens);
  return tokens[0]?.key === 'ALTER' && rest[0]?.key === 'SET' && rest[1]?.key === 'SCHEMA'
    ? [{ name, to: rest[2]?.text }]
    : [];
}
