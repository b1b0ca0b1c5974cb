// Gives a write the columns that it has left out: those of its scopes, and the filled ones.

import type { Filler } from '../core/definition.js';
import { InvalidQueryError } from '../core/errors.js';
import { isPromise } from '../core/values.js';
import type { Environment } from '../execute/run.js';
import { cellOf } from '../execute/writes/rows.js';
import { conform, NONE, value } from '../tree/expressions.js';
import type { Assignment, ColumnNode, InsertNode, Node, Source, WriteNode } from '../tree/nodes.js';
import { projectionOf, withOutputs } from '../tree/statements.js';
import { checkNamedOutputs } from './given-rows.js';
import { type ScopeColumn, scopeColumnsOf } from './scope-column.js';

/** A column that a write need not give. */
interface Fill {
  readonly column: ColumnNode;
  make(): Node;
  /** Each row needs a value of its own. */
  readonly perRow?: boolean;
  /** An update fills it too. */
  readonly onUpdate?: boolean;
  /** Set for the column of a scope. */
  readonly scope?: ScopeColumn;
}

function made(column: ColumnNode, filler: Filler, now: Date): Node {
  const data = filler === 'now' ? now : filler();
  if (data === undefined || isPromise(data))
    throw new InvalidQueryError(`The function that fills ${column.label} must return its value, and cannot be async.`);
  return cellOf(column, data);
}

function fillsOf(from: Source, scopes: readonly ScopeColumn[], now: Date): Fill[] {
  const fills: Fill[] = scopes.map((scope) => ({ column: scope.column, make: () => scope.cell(), scope }));
  for (const column of from.columns?.values() ?? NONE) {
    const { onInsert, onWrite } = column.definition ?? {};
    const filler = onWrite ?? onInsert;
    if (filler)
      fills.push({
        column,
        make: () => made(column, filler, now),
        perRow: filler !== 'now',
        onUpdate: onWrite !== undefined,
      });
  }
  return fills;
}

/** Whether an upsert's assignment leaves its column as it is, or takes it from the new row. */
export function keepsOrTakes({ column, value: given }: Assignment): 'keeps' | 'takes' | undefined {
  if (given.kind === 'column' && given.name === column.name && given.qualifier[0] === column.qualifier[0])
    return 'keeps';
  return given.kind === 'call' && given.name === 'excluded' && given.option === column.name ? 'takes' : undefined;
}

function filledAssignments(
  given: readonly Assignment[],
  fills: readonly Fill[],
  upsert: boolean,
): readonly Assignment[] {
  let assignments = given;
  for (const { column, make, onUpdate, scope } of fills) {
    const found = assignments.find((one) => one.column.name === column.name);
    if (found && scope) {
      if (!upsert || !keepsOrTakes(found)) scope.check(found.given ?? found.value);
      // It would change nothing, and a sharded database refuses to set its key.
      assignments = assignments.length > 1 ? assignments.filter((one) => one !== found) : [{ column, value: column }];
    }
    const changes = !upsert || given.some((one) => keepsOrTakes(one) !== 'keeps');
    if (!found && onUpdate && changes) assignments = [...assignments, { column, value: make() }];
  }
  return assignments;
}

function filledRows(node: InsertNode, fills: readonly Fill[]): InsertNode {
  const columns = [...node.columns];
  const rows = (node.rows ?? NONE).map((row) => columns.map((_, at) => row[at]));
  for (const { column, make, scope } of fills) {
    const known = columns.findIndex(({ name }) => name === column.name);
    const at = known < 0 ? columns.push(column) - 1 : known;
    for (const row of rows) {
      const cell = row[at];
      if (cell) scope?.check(cell);
      if (!cell || scope) row[at] = make();
    }
  }
  return { ...node, columns, rows };
}

function filledSelect(node: InsertNode, fills: readonly Fill[]): InsertNode {
  let select = checkNamedOutputs(node);
  const columns = [...node.columns];
  for (const { column, make, perRow, scope } of fills) {
    const given = projectionOf(select).outputs[columns.findIndex(({ name }) => name === column.name)];
    if (given) {
      scope?.check(given.node);
      scope?.cell();
      continue;
    }
    if (perRow) {
      throw new InvalidQueryError(
        `${column.label} is filled by a function, which cannot run for the rows of a query. Select a value for it, or use createMany().`,
      );
    }
    const cell = make();
    const output =
      cell.kind === 'value'
        ? value(cell.value, column.type, 'loose', column.label)
        : conform(cell, column.type, 'loose');
    select = withOutputs(select, [{ name: `tw_filled${columns.push(column)}`, node: output }]);
  }
  return { ...node, columns, select };
}

export function filling(from: Source): (assignments: readonly Assignment[]) => readonly Assignment[] {
  const fills = fillsOf(from, NONE, new Date());
  return (assignments) => (assignments.length > 0 ? filledAssignments(assignments, fills, false) : assignments);
}

export function filled(node: WriteNode, env: Environment, now: Date): WriteNode {
  if (node.kind === 'delete') return node;
  const scopes = scopeColumnsOf(node.from, env);
  const fills = fillsOf(node.from, scopes, now);
  if (fills.length === 0) return node;
  if (node.kind !== 'insert') {
    const update = scopes.reduce((each, scope) => scope.held(each), node);
    return { ...update, assignments: filledAssignments(update.assignments, fills, false) };
  }
  const insert = node.select ? filledSelect(node, fills) : filledRows(node, fills);
  const { conflict } = node;
  if (!conflict?.assignments?.length) return insert;
  return { ...insert, conflict: { ...conflict, assignments: filledAssignments(conflict.assignments, fills, true) } };
}
