import { checkDepth } from '../core/limits.js';
import { loose } from '../tree/expressions.js';
import type { Template } from './functions.js';
import { verbatim } from './functions.js';
import { checkContained } from './json.js';

/** How an engine lists the members of a document as rows with a `key`, a `type` and a `value`. */
export interface JsonRows {
  /** The one row for the whole of `$0`. */
  readonly root: string;
  /** The rows inside one. */
  inside(row: string): string;
  /** That a row is a list, an object, or this very scalar. */
  is(row: string, wanted: unknown, bound: (value: unknown) => string): string;
}

/** `jsonContains` for an engine without an operator for it: a test for each member of the given value. */
export function containment({ root, inside, is }: JsonRows): Template {
  return (node, p) => {
    const given = checkContained(node, p);
    if (given === undefined) p.refuse('jsonContains() of an expression', 'Pass a plain value.');
    const bound = (value: unknown): string => verbatim(p.value(loose(value)));
    const holds = (wanted: unknown, depth: number): string => {
      checkDepth(depth);
      const row = `tw_json${depth}`;
      const own = is(row, wanted, bound);
      const members = typeof wanted === 'object' ? Object.entries(wanted ?? {}) : [];
      const tests = members.map(([key, member]) => some(depth, Array.isArray(wanted) ? undefined : key, member));
      return [own, ...tests].join(' AND ');
    };
    const some = (depth: number, key: string | undefined, member: unknown): string => {
      const row = `tw_json${depth + 1}`;
      const named = key === undefined ? '' : `${row}.${p.quote('key')} = ${bound(key)} AND `;
      return `EXISTS (SELECT 1 FROM ${inside(`tw_json${depth}`)} AS ${row} WHERE ${named}${holds(member, depth + 1)})`;
    };
    let test = holds(given, 0);
    // A list contains a bare scalar that is among its items.
    if (typeof given !== 'object' || given === null)
      test += ` OR ${is('tw_json0', [], bound)} AND ${some(0, undefined, given)}`;
    return `(SELECT CASE WHEN ${test} THEN 1 ELSE 0 END FROM ${root} AS tw_json0) = 1`;
  };
}
