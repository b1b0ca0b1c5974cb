import { checkPositive } from '../../core/arguments.js';
import { InvalidQueryError } from '../../core/errors.js';
import type { SelectNode } from '../../tree/nodes.js';
import { exhaustive, totallyOrdered } from '../../tree/row-order.js';
import { checkSentOnce, counting, isLimited } from '../../tree/statements.js';
import { type FetchPlan, routeOnly } from '../fetch-plan.js';
import type { Run } from '../run.js';
import { readCombined } from './load-combined.js';
import { Reading, readItems } from './reading.js';

/** One page of a query's rows. The first page is 1. */
export interface Page<Row> {
  items: Row[];
  /** The number of rows on all pages. */
  total: number;
  page: number;
  size: number;
  pages: number;
}

/** One page of a query's rows, and the cursor of the next page. The cursor is null on the last page. */
export interface CursorPage<Row> {
  items: Row[];
  next: string | null;
}

export function checkUnlimited(node: SelectNode, method: string): void {
  if (isLimited(node))
    throw new InvalidQueryError(`${method} sets its own limit and offset. Remove them with clearLimit().`);
}

export async function countRows(run: Run, node: SelectNode, fetch: FetchPlan): Promise<number> {
  const [row] = await readItems(run, counting(node), routeOnly(fetch));
  return (row as { count: number }).count;
}

/** The rows before a page. */
export function offsetOf(page: number, size: number): number {
  const offset = (checkPositive(page, '"page"') - 1) * checkPositive(size, '"size"');
  if (!Number.isSafeInteger(offset)) throw new InvalidQueryError('"page" is too large.');
  return offset;
}

export function pageOf<Row>(items: Row[], total: number, page: number, size: number): Page<Row> {
  return { items, total, page, size, pages: Math.ceil(total / size) };
}

export function readPage(
  run: Run,
  node: SelectNode,
  fetch: FetchPlan,
  page: number,
  size: number,
): Promise<Page<unknown>> {
  checkUnlimited(node, 'paginate()');
  checkSentOnce(node, 'paginate()');
  const offset = offsetOf(page, size);
  return run.together(async (inner) => {
    const ordered = totallyOrdered(node) ?? node;
    const query = { ...ordered, limit: size, offset: offset || undefined };
    const combining = readCombined(inner, new Reading(query, fetch), undefined, counting(node));
    const whole = combining && (await combining);
    let items = whole?.items ?? (await readItems(inner, query, fetch));
    const again = items.length < size && exhaustive(query);
    if (again) items = await readItems(inner, again, fetch);
    const isLast = items.length < size && (items.length > 0 || page === 1) && !node.lock;
    const total =
      whole?.total ?? (isLast ? offset + items.length : await countRows(inner, { ...node, lock: undefined }, fetch));
    return pageOf(items, total, page, size);
  });
}
