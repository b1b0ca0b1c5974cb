// Updates that give each of many rows values of its own.

import { MAX_CHARACTERS, sizeOf } from '../../compile/batches.js';
import type { Dialect } from '../../compile/dialect.js';
import { encode } from '../../compile/printer.js';
import type { ColumnType } from '../../core/definition.js';
import { isBytes } from '../../core/values.js';
import { call, column, joinAll, predicate, raw, storedColumn, value } from '../../tree/expressions.js';
import {
  type Assignment,
  type ChangeNode,
  type ColumnNode,
  type Node,
  Parameter,
  type ValueNode,
} from '../../tree/nodes.js';
import { openSource, packedSource } from '../../tree/sources.js';
import { join, restricted } from '../../tree/statements.js';
import { INT, TEXT } from '../../tree/value-types.js';
import { sameNode } from '../../tree/walk.js';
import { equalToKey } from './look-ups.js';
import type { StoredKey } from './stored-keys.js';

export interface KeyedRow {
  readonly key: StoredKey;
  /** Finds the row, where the binds of its key may not. */
  readonly condition?: Node | undefined;
}

/** SQLite limits the depth of a condition. */
export const MOST_BRANCHES = 200;
/** A longer VALUES takes longer to prepare, and one of the same length is prepared only once. */
const MOST_BOUND_ROWS = 500;

/** What the rows of a batch write to one column. */
interface Written {
  readonly first: Assignment;
  /** How many rows, from the start, write the same. */
  same: number;
  /** For each row that writes anything: a bind in a batch of plain values, and else a node. */
  readonly cells: unknown[];
}

/** The rows of one statement. */
interface Batch {
  readonly plain: boolean;
  readonly rows: KeyedRow[];
  readonly columns: Map<string, Written>;
  room: number;
}

/** The assignments of a batch. `choose` makes the expression for a column in which its rows differ. */
function assignmentsFor(
  { rows, columns }: Batch,
  choose: (target: ColumnNode, cells: unknown[]) => Node,
): Assignment[] {
  return [...columns.values()].map(({ first, same, cells }) =>
    same === rows.length
      ? first
      : {
          column: first.column,
          value: choose(
            first.column,
            rows.map((_, at) => cells[at]),
          ),
        },
  );
}

/** Each row is a branch of a CASE, which can hold any expression. */
function branched(start: ChangeNode, key: readonly ColumnNode[], batch: Batch): ChangeNode {
  const conditions = batch.rows.map((row) => row.condition ?? (equalToKey(key, row.key) as Node));
  const assignments = assignmentsFor(batch, (target, cells) => {
    const cases = cells.flatMap((cell, at) => (cell ? [conditions[at] as Node, cell as Node] : []));
    return call('case', [...cases, storedColumn(target)], target.type);
  });
  return restricted({ ...start, assignments }, joinAll('or', conditions));
}

/** How packed values reach their column unchanged: as which type they travel, and the way back from that. */
function carriage(type: ColumnType, binds: readonly unknown[], dialect: Dialect): [ColumnType, string?] {
  const { numericBooleans, textualJson } = dialect._traits;
  if (binds.some((bind) => isBytes(bind))) return [type];
  // The dialect must know these for what they are.
  if (type.type === 'timestamp' && dialect._syntax.misloads?.(type)) return [type];
  if (type.type === 'boolean' && numericBooleans) return [INT];
  if (!type.array && /^(int|bigint|float|boolean)$/.test(type.type)) return [type];
  return [TEXT, type.type === 'json' && !textualJson ? 'cast' : 'assign'];
}

/** The rows are a table that is joined. Where only some have a value for a column, another says which. */
function joined(start: ChangeNode, key: readonly ColumnNode[], batch: Batch, dialect: Dialect): ChangeNode {
  const { rows } = batch;
  const { bindsRows } = dialect._traits;
  const lists = key.map((_, at) => rows.map((row) => row.key[at]));
  const types = key.map(({ type }) => type);
  const columnFor = (at: number): Node =>
    bindsRows
      ? column(['tw_keys'], `k${at}`)
      : (packedSource([lists.map((list) => list.find((bind) => bind !== null))], types, dialect).keys[at] as Node);
  const carried = (binds: unknown[], own: ColumnType): Node => {
    const [type, back] = bindsRows ? [own] : carriage(own, binds, dialect);
    // A server may read the last digit of a number in JSON differently.
    lists.push(type.type === 'float' && !bindsRows ? binds.map((bind) => String(bind ?? 0)) : binds);
    const node = columnFor(types.push(type) - 1);
    return back ? call(back, [node], own) : node;
  };
  const assignments = assignmentsFor(batch, (target, cells) => {
    const binds = cells.map((cell) => cell ?? null);
    const given = carried(binds, target.type as ColumnType);
    if (!binds.includes(null)) return given;
    const state = carried(
      cells.map((cell) => (cell === undefined ? 2 : Number(cell !== null))),
      INT,
    );
    const is = (number: string): Node => predicate('=', [state, raw([number])]);
    const kept = cells.includes(undefined)
      ? [is('2'), call('besideUnpacked', [storedColumn(target)], target.type)]
      : [];
    return call('case', [is('1'), given, ...kept], target.type);
  });
  const table = rows.map((_, at) =>
    lists.map((list, index) => (bindsRows ? value(list[at], types[index], 'raw') : list[at])),
  );
  const source = bindsRows
    ? openSource({ kind: 'values', names: lists.map((_, at) => `k${at}`), rows: table as Node[][] }, 'tw_keys')
    : packedSource(table, types, dialect).source;
  const on = joinAll(
    'and',
    key.map((part, at) => predicate('=', [part, columnFor(at)])),
  );
  return { ...start, assignments, joins: [join('inner', source, on)] };
}

function isPlain({ value: cell }: Assignment): boolean {
  return cell.kind === 'value' && !(cell.value instanceof Parameter);
}

export interface VariedUpdates {
  add(row: KeyedRow, assignments: readonly Assignment[]): void;
  /** The statements in no particular order, each with its rows. */
  all(): [ChangeNode, KeyedRow[]][];
}

/** Gathers the changes of different rows. It keeps their binds and lets go of their nodes, which would burden the collector. */
export function variedUpdates(start: ChangeNode, key: readonly ColumnNode[], dialect: Dialect): VariedUpdates {
  const { bindsRows, maxParameters } = dialect._traits;
  const batches: Batch[] = [];
  /** The latest batch of expressions, and that of plain values. */
  const open: Batch[] = [];
  const isFull = ({ plain, rows: { length } }: Batch, width: number): boolean =>
    plain
      ? bindsRows === true &&
        (length >= MOST_BOUND_ROWS || (length + 1) * (key.length + 2 * width) > maxParameters * 0.9)
      : length >= MOST_BRANCHES || (length + 1) * (3 * key.length + 2) * (width + 1) > maxParameters * 0.9;
  return {
    add(row, assignments) {
      const plain = !row.condition && assignments.every(isPlain);
      let batch = open[+plain];
      let size = 20 * key.length;
      let added = 0;
      for (const one of assignments) {
        size += sizeOf(one.value);
        if (!batch?.columns.has(one.column.name)) added++;
      }
      if (!batch || size > batch.room || isFull(batch, batch.columns.size + added)) {
        batch = { plain, rows: [], columns: new Map(), room: MAX_CHARACTERS };
        open[+plain] = batch;
        batches.push(batch);
      }
      batch.room -= size;
      const at = batch.rows.push(row) - 1;
      for (const one of assignments) {
        const cell = one.value as ValueNode;
        let written = batch.columns.get(one.column.name);
        if (!written) {
          written = { first: one, same: 0, cells: [] };
          batch.columns.set(one.column.name, written);
        }
        if (written.same === at && sameNode(cell, written.first.value)) written.same++;
        written.cells[at] = plain ? encode(dialect, cell.value, cell.type, cell.use, cell.label) : cell;
      }
    },
    all: () =>
      batches.map((batch) => [
        batch.plain && batch.rows.length > 1 ? joined(start, key, batch, dialect) : branched(start, key, batch),
        batch.rows,
      ]),
  };
}
