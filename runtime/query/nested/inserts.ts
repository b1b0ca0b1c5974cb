import type { Dialect } from '../../compile/dialect.js';
import { encode } from '../../compile/printer.js';
import { uniqueKeys } from '../../core/definition.js';
import { NotFoundError } from '../../core/errors.js';
import * as calls from '../../execute/calls.js';
import type { Run } from '../../execute/run.js';
import { insertPlan } from '../../execute/writes/plan.js';
import { type WrittenRow, withRows } from '../../execute/writes/rows.js';
import type { InsertNode, Source, ValueNode } from '../../tree/nodes.js';
import { columnsOf, tableOf } from '../../tree/sources.js';
import { selectFrom } from '../../tree/statements.js';
import { PLAIN_ROWS, rowsByKey } from './look-ups.js';
import { keyFrom, rowKey, type StoredRow, signatureOf, storedOutputs } from './stored-keys.js';

/** Puts the rows that an insert returned in the order of those that it was given. */
type Sorter = (rows: StoredRow[]) => (StoredRow | undefined)[];

/** Types whose values come back as they were bound. */
const VERBATIM = /^(int|bigint|text|uuid|binary)$/;

/** How to tell the rows of an insert apart by their key: by the values given, or as they were numbered. */
function sorterFor({ from, columns, rows = [] }: InsertNode, dialect: Dialect): Sorter | undefined {
  const properties = rowKey(from);
  const key = columnsOf(from, properties);
  const cells = rows.map((row) => key.map((column) => row[columns.indexOf(column)]));
  if (key.length === 1 && key[0]?.definition?.identity && cells.every(([cell]) => !cell)) {
    const numberOf = (row: StoredRow): bigint => BigInt(keyFrom(row, properties)[0] as bigint);
    return (found) => found.toSorted((a, b) => Number(numberOf(a) - numberOf(b)));
  }
  const verbatim = key.length > 0 && key.every(({ type }) => VERBATIM.test(type?.type ?? ''));
  if (!verbatim || !cells.flat().every((cell) => cell?.kind === 'value' && cell.value !== null)) return undefined;
  const bindOf = ({ value, type, use, label }: ValueNode): unknown => encode(dialect, value, type, use, label);
  return (found) => {
    const byKey = new Map(found.map((row) => [signatureOf(keyFrom(row, properties)), row]));
    return cells.map((row) => byKey.get(signatureOf((row as ValueNode[]).map(bindOf))));
  };
}

function checkReturned(rows: readonly (StoredRow | undefined)[], count: number, from: Source): StoredRow[] {
  if (rows.length === count && !rows.includes(undefined)) return rows as StoredRow[];
  throw new NotFoundError(
    `A new row of "${from.name}" was not returned, so the write was rolled back. A trigger may have dropped it, or stored it in another table. Use insertInto(…).execute().`,
  );
}

/** Inserts rows, and gives the `wanted` properties of each, in order. */
export async function insertRows(
  run: Run,
  start: InsertNode,
  rows: readonly WrittenRow[],
  wanted: readonly string[],
  what: string,
): Promise<StoredRow[]> {
  const { dialect } = run;
  const { from } = start;
  if (rows.length === 0) return [];
  if (wanted.length === 0) {
    await calls.write(
      run,
      { ...insertPlan({ ...start, projection: undefined }, rows, what), ordered: false },
      PLAIN_ROWS,
    );
    return rows.map(() => new Map());
  }
  const key = rowKey(from);
  const batching = run.last && run.writes?.batching;
  if (batching) return await batching.insertKnown(run, start, rows, wanted, what);
  const [projection, read] = storedOutputs(from, [...wanted, ...key], dialect);
  const node = { ...start, projection };
  const { orderedReturning, numberedReturning, readsBackByKey } = dialect._traits;
  // Where RETURNING has no order, an ordered insert takes a statement for each row.
  const ordered = Boolean(orderedReturning || numberedReturning || readsBackByKey);
  let sort: Sorter | undefined;
  const statements = (all: readonly unknown[]): InsertNode[] => {
    const whole = withRows(node, all, what);
    if (ordered || all.length === 1) return [whole];
    // The rules may fill in the key. They leave alone what they have filled in before.
    const filled = (run.env.rules?.prepare(whole, run.env) ?? whole) as InsertNode;
    sort = sorterFor(filled, dialect);
    return sort ? [filled] : all.map((row) => withRows(node, [row], what));
  };
  const found = (await calls.write(run, { what, node, rows, ordered, statements }, PLAIN_ROWS)).map(read);
  const written = checkReturned(sort?.(found) ?? found, rows.length, from);
  const table = tableOf(from);
  const mayDiffer =
    table?.definition.reread && uniqueKeys(table).length > 0 && wanted.some((one) => !key.includes(one));
  if (!mayDiffer) return written;
  const keys = written.map((row) => keyFrom(row, key));
  const again = await rowsByKey(run, selectFrom(from), key, keys, [...wanted, ...key]);
  return written.map((row, at) => again[at]?.[0] ?? row);
}
