import { Printer } from '../../compile/printer.js';
import { checkWrite } from '../../compile/write-checks.js';
import { InvalidQueryError } from '../../core/errors.js';
import { ignore, isPromise, isRow, kindOf } from '../../core/values.js';
import { Carrier, isCarrier } from '../../tree/carrier.js';
import { NONE } from '../../tree/expressions.js';
import type {
  Assignment,
  ChangeNode,
  ColumnNode,
  InsertNode,
  Node,
  StatementNode,
  WriteNode,
} from '../../tree/nodes.js';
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
      if (isPromise(made)) made.catch(ignore);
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

/** What an upsert takes from the new row has been through the hooks already. */
function isTaken({ value }: Assignment): boolean {
  return value.kind === 'call' && value.name === 'excluded';
}

/** False for a column that the hooks took out of the rows, which an upsert would otherwise reset to its default. */
function isStillGiven(
  { columns, rows = NONE }: InsertNode,
  changed: readonly WrittenRow[],
  { property, label }: ColumnNode,
): boolean {
  const at = columns.findIndex((column) => column.property === property);
  const lost = changed.filter((row, index) => rows[index]?.[at] && row[property] === undefined).length;
  if (lost === 0 || changed.every((row) => row[property] === undefined)) return lost === 0;
  throw new InvalidQueryError(
    `A beforeWrite hook removed ${label} from only some rows of an upsert that updates it. Use upsertMany().`,
  );
}

/** An entity's upsert that lists its changes, with those that the hooks add to an update. */
function withAddedChanges(plan: WritePlan, change: Change): WritePlan {
  const added = change('update', {});
  const statements = (rows: readonly unknown[]): StatementNode[] =>
    plan.statements(rows).map((node) => {
      if (node.kind !== 'insert' || !node.conflict) return node;
      return {
        ...node,
        conflict: { ...node.conflict, assignments: assignmentsOf(node.from, added, WHAT, node.conflict.assignments) },
      };
    });
  return { ...plan, statements };
}

function changedInsert(run: Run, node: InsertNode, change: Change): InsertNode {
  const { from, columns, rows, conflict } = node;
  if (!rows) {
    throw new InvalidQueryError(
      `An insert from a query cannot pass its rows to the beforeWrite hook of "${writtenTable(node)}". Read them, and use createMany().`,
    );
  }
  const changed = rows.map((cells) => change(actionOf(node), rowOf(run, columns, cells)));
  const insert = withRows({ ...node, columns: NONE, rows: undefined, fixed: false }, changed, WHAT);
  if (!conflict?.assignments?.length) return insert;
  const taken = conflict.assignments.filter(isTaken);
  const kept = taken.filter(({ column }) => isStillGiven(node, changed, column));
  const own = conflict.assignments.filter((one) => !isTaken(one));
  const assignments = assignmentsOf(from, change('update', changesOf(run, own)), WHAT, kept);
  // With nothing left to change, a column is set to itself, so that the row still counts.
  const { column } = conflict.assignments[0] as Assignment;
  return {
    ...insert,
    conflict: { ...conflict, assignments: assignments.length > 0 ? assignments : [{ column, value: column }] },
  };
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
    const changed = { ...plan, rows: rows.map((row) => change(action, checkRow(row, what))) };
    return plan.listsChanges && rows.length > 0 ? withAddedChanges(changed, change) : changed;
  }
  // What a hook adds must not stand in for what the caller forgot.
  checkWrite(node, run.dialect, run.env);
  const changed = node.kind === 'insert' ? changedInsert(run, node, change) : changedChange(run, node, change);
  return { ...plan, ...builtPlan(changed) };
}
