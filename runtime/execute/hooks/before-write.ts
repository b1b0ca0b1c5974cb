import { Printer } from '../../compile/printer.js';
import { checkWrite } from '../../compile/write-checks.js';
import { InvalidQueryError } from '../../core/errors.js';
import { ignore, isRow, kindOf } from '../../core/values.js';
import { Carrier, isCarrier } from '../../tree/carrier.js';
import { NONE } from '../../tree/expressions.js';
import type { Assignment, ChangeNode, ColumnNode, InsertNode, Node, WriteNode } from '../../tree/nodes.js';
import { tableOf } from '../../tree/sources.js';
import type { Environment, Run } from '../run.js';
import { builtPlan, type WritePlan } from '../writes/plan.js';
import { assignmentsOf, checkRow, type WrittenRow, withRows } from '../writes/rows.js';
import { hooksFor, writtenTable } from './hook-set.js';

const WHAT = 'beforeWrite';

type Change = (action: 'insert' | 'update' | 'delete' | 'upsert', values: WrittenRow) => WrittenRow;

/** What the hooks of a write's table make of a row; undefined if it has none. */
export function changer({ hooks = NONE }: Environment, node: WriteNode): Change | undefined {
  const table = writtenTable(node);
  const all = hooks.flatMap((set) => hooksFor(set.beforeWrite, table));
  if (all.length === 0) return undefined;
  return (action, given) => {
    // A copy, since the caller's own object must stay as it is.
    let values = { ...given };
    for (const hook of all) {
      const made = hook({ table, action, values });
      if (made instanceof Promise) made.catch(ignore);
      if (!isRow(made) || isCarrier(made)) {
        throw new InvalidQueryError(
          `A beforeWrite hook of "${table}" returned ${kindOf(made)}. It must return the values to write, and cannot be async.`,
        );
      }
      values = made;
    }
    return values;
  };
}

/** An expression as the value of a row. */
class Computed extends Carrier {
  readonly #node: Node;

  constructor(node: Node) {
    super();
    this.#node = node;
  }

  _toNode(): Node {
    return this.#node;
  }
}

/** A builder's nodes as a row again, with the values of its parameters. */
function rowOf(
  { dialect, env }: Run,
  columns: readonly ColumnNode[],
  cells: readonly (Node | undefined)[],
): WrittenRow {
  const dataOf = (cell: Node): unknown =>
    cell.kind === 'value' ? new Printer(dialect, env).resolve(cell) : new Computed(cell);
  return Object.fromEntries(columns.flatMap(({ property }, at) => (cells[at] ? [[property, dataOf(cells[at])]] : [])));
}

function changesOf(run: Run, assignments: readonly Assignment[]): WrittenRow {
  return rowOf(
    run,
    assignments.map(({ column }) => column),
    assignments.map(({ value }) => value),
  );
}

function actionOf({ conflict }: InsertNode): 'insert' | 'upsert' {
  return conflict && conflict.assignments?.length !== 0 ? 'upsert' : 'insert';
}

function changedInsert(run: Run, node: InsertNode, change: Change): InsertNode {
  const { from, columns, rows, conflict } = node;
  if (!rows) {
    throw new InvalidQueryError(
      `An insert from a query cannot show its rows to the beforeWrite hook of "${writtenTable(node)}". Read them, and use createMany().`,
    );
  }
  const changed = rows.map((cells) => change(actionOf(node), rowOf(run, columns, cells)));
  const insert = withRows({ ...node, columns: NONE, rows: undefined, fixed: false }, changed, WHAT);
  if (!conflict?.assignments) return insert;
  // What is taken from the new row has been through the hooks already.
  const taken = conflict.assignments.filter(({ value }) => value.kind === 'call' && value.name === 'excluded');
  const own = conflict.assignments.filter((one) => !taken.includes(one));
  if (own.length === 0) return insert;
  const assignments = assignmentsOf(from, change('update', changesOf(run, own)), WHAT, taken);
  return { ...insert, conflict: { ...conflict, assignments } };
}

function changedChange(run: Run, node: ChangeNode, change: Change): ChangeNode {
  const changes = change(node.kind, changesOf(run, node.assignments));
  const staysNothing = node.kind === 'delete' && (node.hard || !tableOf(node.from)?.definition.softDelete);
  return staysNothing ? node : { ...node, assignments: assignmentsOf(node.from, changes, WHAT) };
}

/** The plan that writes what the hooks make of each row. */
export function changedPlan(run: Run, plan: WritePlan): WritePlan {
  const { node, rows, what } = plan;
  const change = changer(run.env, node);
  if (!change) return plan;
  if (rows) {
    const action = node.kind === 'insert' ? actionOf(node) : node.kind;
    return { ...plan, rows: rows.map((row) => change(action, checkRow(row, what))) };
  }
  // What a hook adds must not stand in for what the caller forgot.
  checkWrite(node, run.dialect, run.env);
  const changed = node.kind === 'insert' ? changedInsert(run, node, change) : changedChange(run, node, change);
  return { ...plan, ...builtPlan(changed) };
}
