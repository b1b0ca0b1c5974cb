import { isBytes, isDate } from '../core/values.js';
import type { InsertNode, Node } from '../tree/nodes.js';
import { checkSentOnce } from '../tree/statements.js';
import type { Dialect } from './dialect.js';

type Cells = readonly (Node | undefined)[];

/** Keeps a statement well below MariaDB's default packet of 16 MB. */
export const MAX_CHARACTERS = 3_000_000;
/** Left for the binds outside VALUES, and counted for each subquery in it. */
const SPARE_BINDS = 100;

function bindsIn(node: Node | undefined): number {
  if (!node || node.kind === 'value') return node ? 1 : 0;
  if (node.kind === 'subquery' || node.kind === 'list') return SPARE_BINDS;
  return node.args.reduce((sum, arg) => sum + 2 * bindsIn(arg), 0);
}

export function sizeOf(node: Node | undefined): number {
  const data = node?.kind === 'value' ? node.value : undefined;
  if (typeof data === 'string' || isBytes(data)) return data.length;
  if (typeof data !== 'object' || data === null || isDate(data)) return 20;
  try {
    return JSON.stringify(data)?.length ?? 0;
  } catch {
    return 0;
  }
}

/** The insert for some rows. Without the DEFAULT keyword they all fill the same columns, and only those are named. */
function batchOf(given: InsertNode, rows: Cells[]): InsertNode {
  const node = given.numbered && rows.length === 1 ? { ...given, numbered: false } : given;
  const used = node.columns.map((_, index) => rows.some((row) => row[index]));
  if (used.every(Boolean)) return { ...node, rows };
  const kept = <T>(list: readonly T[]): T[] => list.filter((_, index) => used[index]);
  return { ...node, columns: kept(node.columns), rows: rows.map(kept) };
}

/** Splits an insert into as few statements as the engine's limits allow, keeping the order of its rows. */
export function insertBatches(node: InsertNode, dialect: Dialect, most = dialect._traits.maxRows): InsertNode[] {
  const { rows } = node;
  if (!rows || (rows.length === 1 && !rows[0]?.includes(undefined))) return [node];
  const { maxParameters, defaultKeyword } = dialect._traits;
  const budget = maxParameters - Math.min(SPARE_BINDS, maxParameters / 2) - (node.conflict?.assignments?.length ?? 0);
  const withoutDefault = node.columns.map(
    (column) => !defaultKeyword || dialect._syntax.refusesDefault?.(node, column),
  );
  const canShare = (first: Cells, row: Cells): boolean =>
    first.some(Boolean) && withoutDefault.every((matters, at) => !matters || !row[at] === !first[at]);
  const startsBatch = dialect._syntax.startsBatch?.(node);
  const batches: InsertNode[] = [];
  let batch: Cells[] = [];
  let binds = 0;
  let size = 0;
  for (const row of rows) {
    const ownBinds = row.reduce((sum, cell) => sum + bindsIn(cell), 0);
    const ownSize = row.reduce((sum, cell) => sum + sizeOf(cell), 0);
    const [first] = batch;
    const full =
      startsBatch?.(row) || batch.length === most || binds + ownBinds > budget || size + ownSize > MAX_CHARACTERS;
    if (first && (full || !canShare(first, row))) {
      checkSentOnce(node, 'A long insert');
      batches.push(batchOf(node, batch));
      [batch, binds, size] = [[], 0, 0];
    }
    batch.push(row);
    binds += ownBinds;
    size += ownSize;
  }
  return batch.length > 0 ? [...batches, batchOf(node, batch)] : batches;
}
