import { encode, Printer } from '../../compile/printer.js';
import { UnsupportedFeatureError } from '../../core/errors.js';
import * as calls from '../../execute/calls.js';
import type { Run } from '../../execute/run.js';
import { type WrittenRow, withRows } from '../../execute/writes/rows.js';
import type { ColumnNode, InsertNode, Node } from '../../tree/nodes.js';
import { columnsOf } from '../../tree/sources.js';
import { PLAIN_ROWS } from './look-ups.js';
import type { StoredRow } from './stored-keys.js';

/** For a write that gets no answer: the properties must be among the values that it writes. */
export async function insertKnown(
  run: Run,
  start: InsertNode,
  rows: readonly WrittenRow[],
  wanted: readonly string[],
  what: string,
): Promise<StoredRow[]> {
  const node = { ...start, projection: undefined };
  let known: StoredRow[] = [];
  const statements = (all: readonly unknown[]): InsertNode[] => {
    const whole = withRows(node, all, what);
    const filled = (run.env.rules?.prepare(whole, run.env) ?? whole) as InsertNode;
    const bindIn = (cells: readonly (Node | undefined)[], column: ColumnNode): [string, unknown] => {
      const cell = cells[filled.columns.findIndex(({ name }) => name === column.name)];
      if (cell?.kind === 'value' && cell.value !== null)
        return [
          column.property,
          encode(run.dialect, new Printer(run.dialect, run.env).resolve(cell), cell.type, cell.use, cell.label),
        ];
      throw new UnsupportedFeatureError(
        `${what} needs the ${column.label} that the database generates, and this driver has no interactive transactions. Nothing was written. Pass a value, or write the rows in separate calls.`,
      );
    };
    const columns = columnsOf(start.from, wanted);
    known = (filled.rows ?? []).map((cells) => new Map(columns.map((column) => bindIn(cells, column))));
    return [filled];
  };
  await calls.write(run, { what, node, rows, ordered: false, statements }, PLAIN_ROWS);
  return known;
}
