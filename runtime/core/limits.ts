import { InvalidQueryError } from './errors.js';

/** How deep expressions, groups of conditions and subqueries may nest. A chain of one operator counts once. */
const MAX_DEPTH = 250;

/** How many expressions one statement may hold. The values of an `in` list do not count. */
const MAX_EXPRESSIONS = 1_000_000;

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

/** Whether an engine that keeps only the first `most` bytes of a name would cut this one. */
export function isCut(name: string, most: number | undefined): boolean {
  if (most === undefined || name.length * 3 <= most) return false;
  return (/[^ -~]/.test(name) ? new TextEncoder().encode(name) : name).length > most;
}

/** A name that is cut may be that of something else, such as another tenant's schema. */
export function checkUncut(names: readonly (string | undefined)[], most: number | undefined): void {
  const long = names.find((name) => name !== undefined && isCut(name, most));
  if (long !== undefined)
    throw new InvalidQueryError(`The server would truncate the name "${long}" to ${most} bytes. Use a shorter name.`);
}
