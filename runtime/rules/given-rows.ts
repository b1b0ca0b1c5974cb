// The values that an insert gives some of its columns, as rows that a query can check.

import { encode, Printer } from '../compile/printer.js';
import { InvalidQueryError } from '../core/errors.js';
import type { Run } from '../execute/run.js';
import { NONE, value } from '../tree/expressions.js';
import type { ColumnNode, Cte, InsertNode, Node, SelectNode, ValueNode, WriteNode } from '../tree/nodes.js';
import { hasStar, packedSource, projection } from '../tree/sources.js';
import { projectionOf, selectFrom, wrapped, writesInWith } from '../tree/statements.js';
import { fingerprint } from './scope-values.js';

/** A query, and its expression for each of the columns. */
export interface GivenRows {
  readonly query: SelectNode;
  readonly values: readonly Node[];
}

/** Stands for a column that is left out. */
export const NULL: ValueNode = value(null, undefined, 'loose');

export function positionOf({ columns }: InsertNode, column: ColumnNode): number {
  return columns.findIndex(({ name }) => name === column.name);
}

/** The query of an insert, once it is known which output goes to which column. */
export function checkNamedOutputs({ from, columns, select }: InsertNode): SelectNode {
  const chosen = projectionOf(select as SelectNode);
  if (
    select &&
    !hasStar(chosen) &&
    chosen.outputs.length === columns.length &&
    chosen.outputs.every(({ name }) => name)
  )
    return select;
  throw new InvalidQueryError(
    `The rules of "${from.name}" must know which columns a query fills. Name its outputs in select().`,
  );
}

/** The common table expressions of a write, for a query that checks it. */
export function readCtes(node: WriteNode): readonly Cte[] {
  const { from, ctes } = node;
  if (!writesInWith(node)) return ctes;
  throw new InvalidQueryError(
    `The rules of "${from.name}" cannot check a write whose with() also writes. Run them separately, in a transaction.`,
  );
}

const EVALUATED_AT_ONCE = 500;

/** The insert with the result of each expression in these columns, so that what is checked is what is written. */
export async function withPlainValues(run: Run, node: InsertNode, columns: readonly ColumnNode[]): Promise<InsertNode> {
  const places = [...new Set(columns.map((column) => positionOf(node, column)))];
  const isOpen = (cell: Node | undefined): boolean => cell !== undefined && cell.kind !== 'value';
  if (!node.rows?.some((row) => places.some((at) => isOpen(row[at])))) return node;
  const rows = node.rows.map((row) => [...row]);
  const open = rows.flatMap((row) => places.filter((at) => isOpen(row[at])).map((at) => ({ row, at })));
  for (let start = 0; start < open.length; start += EVALUATED_AT_ONCE) {
    const part = open.slice(start, start + EVALUATED_AT_ONCE);
    const outputs = part.map(({ row, at }, index) => ({ name: `c${index}`, node: row[at] as Node }));
    const result = await run.query({ ...selectFrom(undefined, readCtes(node)), projection: projection(outputs) });
    for (const [index, { row, at }] of part.entries())
      row[at] = value(result.rows[0]?.[index], node.columns[at]?.type, 'raw');
  }
  return { ...node, rows };
}

/** What is sent for a plain cell; null for one that is left out. */
export function bindOf({ dialect, env }: Run, cell: Node | undefined): unknown {
  if (cell?.kind !== 'value') return null;
  return encode(dialect, new Printer(dialect, env).resolve(cell), cell.type, cell.use, cell.label);
}

/** For each row of an insert, what is sent for these columns. */
export function bindsOf(run: Run, node: InsertNode, columns: readonly ColumnNode[]): unknown[][] {
  const places = columns.map((column) => positionOf(node, column));
  return (node.rows ?? NONE).map((row) => places.map((at) => bindOf(run, row[at])));
}

export function keyText(binds: readonly unknown[]): string {
  return JSON.stringify(binds.map(fingerprint));
}

/** Some lists of binds, none of them null, as rows. Undefined if there are none. */
export function listedRows(
  run: Run,
  lists: readonly unknown[][],
  columns: readonly ColumnNode[],
): GivenRows | undefined {
  const distinct = [...new Map(lists.map((binds) => [keyText(binds), binds])).values()];
  const types = columns.map(({ type }) => type);
  if (distinct.length < 2)
    return (
      distinct[0] && {
        query: selectFrom(undefined),
        values: distinct[0].map((bind, at) => value(bind, types[at], 'raw')),
      }
    );
  const { source, keys } = packedSource(distinct, types, run.dialect);
  return { query: selectFrom(source), values: keys };
}

/** The rows of an insert's query. */
export function selectedRows(node: InsertNode, columns: readonly ColumnNode[]): GivenRows {
  const query = wrapped(checkNamedOutputs(node), 'tw_given');
  const { outputs } = projectionOf(query);
  return { query, values: columns.map((column) => outputs[positionOf(node, column)]?.node ?? NULL) };
}
