// The few forms that a string may have in the untyped layer. Whatever is read here is only ever printed in quotes.
import { InvalidQueryError } from '../../core/errors.js';
import { splitReference } from '../../core/names.js';
import { aggregate, NONE } from '../../tree/expressions.js';
import type { Node } from '../../tree/nodes.js';
import { FLOAT, INT } from '../../tree/value-types.js';

const MAX_LENGTH = 2000;
const plainName = /^[\p{L}\p{N}\p{M}_$#@]+$/u;

/** The text with what is inside double quotes blanked out, so that its structure shows. */
function masked(text: string): string {
  return text.includes('"') ? text.replace(/"[^"]*"/g, (quoted) => '_'.repeat(quoted.length)) : text;
}

function refuse(text: string): never {
  throw new InvalidQueryError(
    `${JSON.stringify(text.slice(0, 80))} is not a name. For SQL, use the sql tag. For an unusual name, use double quotes or sql.ref().`,
  );
}

/** The names in `books`, `b.title` or `"order details".id`. */
export function openPath(reference: string): string[] {
  if (reference.length <= MAX_LENGTH && plainName.test(reference)) return [reference];
  const plain =
    reference.length <= MAX_LENGTH &&
    masked(reference)
      .split('.')
      .every((name) => plainName.test(name));
  return (plain && splitReference(reference)) || refuse(reference);
}

/** What comes before and after the `as`; for a table, also around a bare space. */
export function splitAlias(given: string, spaceAlone: boolean, anyAlias = false): [reference: string, alias?: string] {
  const text = given.trim();
  if (text.length > MAX_LENGTH) refuse(text);
  const mask = masked(text).replace(/\s/g, ' ');
  const keyword = mask.toLowerCase().lastIndexOf(' as ');
  const at = keyword >= 0 || !spaceAlone ? keyword : mask.lastIndexOf(' ');
  if (at < 0) return [text];
  const alias = text.slice(at + (keyword >= 0 ? 4 : 1)).trim();
  const unquoted = /^".+"$/s.test(alias) ? splitReference(alias) : undefined;
  if (unquoted?.length !== 1 && !anyAlias && !plainName.test(alias)) refuse(text);
  return [text.slice(0, at).trim(), unquoted?.length === 1 ? (unquoted[0] as string) : alias];
}

/** The items of `'id, title'`. */
export function splitList(text: string): string[] {
  let start = 0;
  return masked(text)
    .split(',')
    .map(({ length }) => {
      start += length + 1;
      return text.slice(start - length - 1, start - 1).trim();
    });
}

/** One of the five standard aggregates around a column or `*`, if that is what the text is. */
export function openAggregate(text: string, columnOf: (reference: string) => Node): Node | undefined {
  const match =
    typeof text === 'string' && text.endsWith(')') ? /^(count|sum|avg|min|max) ?\((.*)\)$/is.exec(text) : null;
  if (!match) return undefined;
  const name = (match[1] as string).toLowerCase();
  const inner = (match[2] as string).trim();
  if (inner === '*') return name === 'count' ? aggregate(name, NONE, INT) : refuse(text);
  const argument = columnOf(inner);
  return aggregate(name, [argument], name === 'count' ? INT : name === 'avg' ? FLOAT : argument.type);
}
