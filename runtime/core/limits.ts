import { InvalidQueryError } from './errors.js';

/** How deep expressions, groups of conditions and subqueries may nest. A chain of one operator counts once. */
export const MAX_DEPTH = 250;

/** How many expressions one statement may hold. The values of an `in` list do not count. */
export const MAX_EXPRESSIONS = 1_000_000;

export function checkDepth(depth: number): void {
  if (depth > MAX_DEPTH) {
    throw new InvalidQueryError(
      `The query nests more than ${MAX_DEPTH} levels deep. Flatten it, or use in() for lists.`,
    );
  }
}

export function checkSize(expressions: number): void {
  if (expressions > MAX_EXPRESSIONS) {
    throw new InvalidQueryError(
      `The statement has over ${MAX_EXPRESSIONS} expressions. Split it, or use in() for lists.`,
    );
  }
}
