import { isName, type Token } from '../../runtime/sql/tokens.js';

const afterSources = new Set(
  'SELECT WHERE GROUP HAVING WINDOW ORDER LIMIT UNION INTERSECT EXCEPT VALUES WITH'.split(' '),
);
const beforeSource = new Set(['FROM', 'JOIN', 'STRAIGHT_JOIN', 'APPLY', 'TABLE']);

/** The dotted names that a query reads from, at any depth. Those of its CTEs and table functions are among them. */
export function sourcesIn(tokens: readonly Token[], startsWithSource = false): string[][] {
  const found: string[][] = [];
  let inSources = startsWithSource;
  let expected = startsWithSource;
  for (let at = 0; at < tokens.length; at++) {
    const token = tokens[at] as Token;
    if (expected && (token.key === 'ONLY' || token.key === 'LATERAL')) continue;
    if (token.kind === 'group') found.push(...sourcesIn(token.items, expected));
    else if (afterSources.has(token.key)) inSources = false;
    else if (expected && isName(token)) {
      const path = [token.text];
      for (; tokens[at + 1]?.key === '.'; at += 2) path.push(tokens[at + 2]?.text ?? '');
      found.push(path);
    }
    const opens = beforeSource.has(token.key) && tokens[at - 1]?.key !== 'DISTINCT';
    inSources ||= opens;
    expected = opens || (inSources && token.key === ',');
  }
  return found;
}
