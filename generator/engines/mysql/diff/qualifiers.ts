// Tells `shop.orders`, a table of a database, from `orders.id`, a column of a table.
import { flatten, isName, type Token } from '../../../../runtime/sql/tokens.js';
import { mysqlTokens } from './text.js';

const beforeObjects =
  /^(;|JOIN|STRAIGHT_JOIN|INTO|UPDATE|DELETE|USING|TABLES?|REFERENCES|CALL|CREATE|ALTER|DROP|RENAME|UNION|HANDLER|NEXTVAL|LASTVAL|SETVAL)$/;
const alsoFunctions = /^(INSERT|REPLACE|TRUNCATE)$/;
const beforeValues = /^(SELECT|WHERE|SET|BY|HAVING|VALUES|RETURN|RETURNING|IF|ELSEIF|WHEN|WHILE|UNTIL|CHECK)$/;

/** The first parts of dotted names that stand where no column can. */
function* surelyQualifiers(tokens: readonly Token[], startsWithObjects: boolean, nested: boolean): Generator<Token> {
  let objects = startsWithObjects;
  let clause = '';
  let inQuery = !nested;
  for (const [at, token] of tokens.entries()) {
    const [before, next] = [tokens[at - 1]?.key ?? '', tokens[at + 1]];
    const { key } = token;
    if (token.kind === 'group') yield* surelyQualifiers(token.items, objects, true);
    else if (before === '.') continue;
    else if (isName(token) && next?.key === '.') {
      const after = tokens[at + 3];
      const isCertain = objects || before === 'FOR' || after?.key === '.' || after?.kind === 'group';
      if (isCertain && isName(tokens[at + 2])) yield token;
    } else if (key === 'ON' && clause.endsWith('JOIN')) [objects, clause] = [false, key];
    else if (key === ',' && clause === 'ON') objects = true;
    else if (key === 'UPDATE' && before === 'KEY') [objects, clause] = [false, 'SET'];
    else if (beforeValues.test(key) && !(key === 'IF' && /^(NOT|EXISTS)$/.test(next?.key ?? '') && objects)) {
      [objects, clause] = [false, key];
      inQuery ||= key === 'SELECT';
    } else if (beforeObjects.test(key) || (key === 'FROM' && inQuery)) [objects, clause] = [true, key];
    else if (alsoFunctions.test(key) && next?.kind !== 'group') [objects, clause] = [true, key];
  }
}

/** The names of databases that qualify other names, in the order of the text. */
export function qualifiersIn(tokens: readonly Token[]): Token[] {
  const found = new Set(surelyQualifiers(tokens, true, false));
  const tables = new Set(['new', 'old']);
  const doubtful: Token[] = [];
  for (const run of [tokens, ...flatten(tokens).map(({ items }) => items)]) {
    for (const [at, token] of run.entries()) {
      if (!isName(token)) continue;
      if (run[at + 1]?.key !== '.') tables.add(token.text.toLowerCase());
      else if (!/^[.@]$/.test(run[at - 1]?.key ?? '')) doubtful.push(token);
    }
  }
  // A column's table is named elsewhere in the statement too.
  for (const token of doubtful) if (!tables.has(token.text.toLowerCase())) found.add(token);
  return [...found].sort((a, b) => a.start - b.start);
}

/** The text, fit for a database of any name. */
export function withoutDatabase(sql: string, database: string): string {
  if (!sql.includes(database.replaceAll('`', '``'))) return sql;
  return qualifiersIn(mysqlTokens(sql))
    .filter(({ text }) => text === database)
    .reduceRight((text, { start, end }) => text.slice(0, start) + text.slice(end).replace(/^\s*\./, ''), sql);
}
