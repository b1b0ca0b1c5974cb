// Gives back written rows with the outputs and relations that their query chose.

import { InvalidQueryError, NotFoundError } from '../../core/errors.js';
import * as calls from '../../execute/calls.js';
import type { FetchPlan } from '../../execute/fetch-plan.js';
import type { Run } from '../../execute/run.js';
import type { WritePlan } from '../../execute/writes/plan.js';
import { ascending, call, inList, raw } from '../../tree/expressions.js';
import type { Node, Projection, SelectNode, Source, StatementNode } from '../../tree/nodes.js';
import { columnsOf, tableOf } from '../../tree/sources.js';
import { restricted, selectFrom } from '../../tree/statements.js';
import { findNode, selects } from '../../tree/walk.js';
import { equalToKey, evenDeleted, havingKeys } from './look-ups.js';
import { keyFrom, rowKey, type StoredKey, type StoredRow } from './stored-keys.js';

/** The plan, with other outputs. */
export function returningPlan(plan: WritePlan, projection: Projection): WritePlan {
  const statements = (rows: readonly unknown[]): StatementNode[] =>
    plan.statements(rows).map((node) => (node.kind === 'script' ? node : { ...node, projection }));
  return { ...plan, node: { ...plan.node, projection }, statements };
}

export function checkOutputs(query: SelectNode, what: string): void {
  if (!selects(query, ({ kind }) => kind === 'aggregate')) return;
  throw new InvalidQueryError(`${what} does not support an aggregate or a window function. Remove it from the query.`);
}

/** Whether the write's own statement can give the rows. A subquery in it would see the tables as they were before. */
export function isReturnable({ from, projection }: SelectNode, { nests }: FetchPlan): boolean {
  if (nests.length > 0) return false;
  const reads = ({ kind }: Node): boolean => kind === 'subquery' || kind === 'raw';
  return (
    !projection || !(tableOf(from)?.definition.reread || projection.outputs.some(({ node }) => findNode(node, reads)))
  );
}

/** Whether a row that has been written can be found again. */
export function isFindable(from: Source): boolean {
  return rowKey(from).length > 0 && tableOf(from)?.definition.reread !== 'last rowid';
}

const UNTYPED_AT_ONCE = 200;

/** Keys of an unknown type cannot be packed, so they are listed. */
function listed(query: SelectNode, by: readonly string[], keys: readonly StoredKey[]): SelectNode[] {
  const columns = columnsOf(query.from as Source, by);
  return Array.from({ length: Math.ceil(keys.length / UNTYPED_AT_ONCE) }, (_, page) => {
    const part = keys.slice(page * UNTYPED_AT_ONCE, (page + 1) * UNTYPED_AT_ONCE);
    const cases = part.flatMap((key, at) => [equalToKey(columns, key) as Node, raw([String(at)])]);
    const orderBy = [ascending(call('case', [...cases, raw(['0'])], undefined))];
    return { ...restricted(query, inList(columns[0] as Node, part.flat(), false, 'raw')), orderBy };
  });
}

/** Reads written rows in their order. The query's conditions are left out, as the write may have made them false. */
export async function readWritten(
  run: Run,
  chosen: SelectNode,
  fetch: FetchPlan,
  rows: readonly StoredRow[],
): Promise<unknown[]> {
  if (rows.length === 0) return [];
  const from = chosen.from as Source;
  const by = rowKey(from);
  const keys = rows.map((row) => keyFrom(row, by));
  const query = evenDeleted({ ...selectFrom(from, chosen.ctes), projection: chosen.projection });
  const packed = (): SelectNode => {
    const [node, position] = havingKeys(run, query, by, keys);
    return position ? { ...node, orderBy: [ascending(position)] } : node;
  };
  const pages: unknown[][] = [];
  for (const node of from.columns || keys.length === 1 ? [packed()] : listed(query, by, keys))
    pages.push(await calls.items(run, node, fetch));
  const items = pages.flat(1);
  if (items.length === rows.length) return items;
  throw new NotFoundError(
    `A written row of "${from.name}" was not found by its key, so the write was rolled back. A trigger or a nested write may have moved or deleted it, or its key is null.`,
  );
}
