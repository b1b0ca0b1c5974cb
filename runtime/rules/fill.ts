// Gives a write the columns that it has left out: those of its scopes, and the filled ones.

import { encode, Printer } from '../compile/printer.js';
import type { Filler } from '../core/definition.js';
import { InvalidQueryError } from '../core/errors.js';
import { dialectIn, type Environment } from '../execute/run.js';
import { cellOf } from '../execute/writes/rows.js';
import { conform, NONE, value } from '../tree/expressions.js';
import {
  type Assignment,
  type ColumnNode,
  type InsertNode,
  type Node,
  Parameter,
  type Source,
  type WriteNode,
} from '../tree/nodes.js';
import { tableOf } from '../tree/sources.js';
import { projectionOf, withOutputs } from '../tree/statements.js';
import { columnNamed } from './conditions.js';
import { checkNamedOutputs } from './given-rows.js';
import { boundValue, fingerprint } from './scope-values.js';

/** A column that a write need not give. */
interface Fill {
  readonly column: ColumnNode;
  make(): Node;
  /** Each row needs a value of its own. */
  readonly perRow?: boolean;
  /** An update fills it too. */
  readonly onUpdate?: boolean;
  /** Refuses a value that was given, unless it is the only one allowed. */
  check?(cell: Node): void;
}

function scopeFill(name: string, column: ColumnNode, data: unknown, env: Environment): Fill {
  const { type, label } = column;
  const dialect = dialectIn(env);
  const cell = value(data, type, 'store', label);
  const refuse = (what: string): never => {
    throw new InvalidQueryError(
      `${label} holds the scope "${name}", and ${what}. Leave it out, or use db.scope({ ${name}: unscoped }).`,
    );
  };
  return {
    column,
    make: () => (column.definition?.generated ? refuse('the database would give a new row another value') : cell),
    check(given) {
      if (given.kind !== 'value') return refuse('cannot be given an expression');
      const written = new Printer(dialect, env).resolve(given);
      // Only a statement that is shown, not run, has a parameter without a value.
      if (written === data || written instanceof Parameter) return;
      const bind = encode(dialect, written, type, given.use === 'raw' ? 'raw' : 'store', label);
      if (bind === null || fingerprint(bind) !== fingerprint(encode(dialect, data, type, 'store', label)))
        refuse('cannot be given another value');
    },
  };
}

function made(column: ColumnNode, filler: Filler, now: Date): Node {
  const data = filler === 'now' ? now : filler();
  if (data === undefined || data instanceof Promise)
    throw new InvalidQueryError(`The function that fills ${column.label} must return its value, and cannot be async.`);
  return cellOf(column, data);
}

function fillsOf(from: Source, env: Environment, now: Date): Fill[] {
  const fills: Fill[] = [];
  for (const [name, { column }] of Object.entries(tableOf(from)?.definition.scopes ?? {})) {
    const data = boundValue(from, name, env);
    if (column !== undefined && data !== undefined) fills.push(scopeFill(name, columnNamed(from, column), data, env));
  }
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
  for (const { column, make, onUpdate, check } of fills) {
    const found = assignments.find((one) => one.column.name === column.name);
    if (found && check) {
      if (!upsert || !keepsOrTakes(found)) check(found.given ?? found.value);
      // It would change nothing, and a sharded database refuses to set its key.
      if (assignments.length > 1) assignments = assignments.filter((one) => one !== found);
    }
    const changes = !upsert || given.some((one) => keepsOrTakes(one) !== 'keeps');
    if (!found && onUpdate && changes) assignments = [...assignments, { column, value: make() }];
  }
  return assignments;
}

function filledRows(node: InsertNode, fills: readonly Fill[]): InsertNode {
  const columns = [...node.columns];
  const rows = (node.rows ?? NONE).map((row) => columns.map((_, at) => row[at]));
  for (const { column, make, check } of fills) {
    const known = columns.findIndex(({ name }) => name === column.name);
    const at = known < 0 ? columns.push(column) - 1 : known;
    for (const row of rows) {
      const cell = row[at];
      if (cell) check?.(cell);
      else row[at] = make();
    }
  }
  return { ...node, columns, rows };
}

function filledSelect(node: InsertNode, fills: readonly Fill[]): InsertNode {
  let select = checkNamedOutputs(node);
  const columns = [...node.columns];
  for (const { column, make, perRow, check } of fills) {
    const given = projectionOf(select).outputs[columns.findIndex(({ name }) => name === column.name)];
    if (given) {
      check?.(given.node);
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

export function filled(node: WriteNode, env: Environment, now: Date): WriteNode {
  const fills = node.kind === 'delete' ? NONE : fillsOf(node.from, env, now);
  if (fills.length === 0) return node;
  if (node.kind !== 'insert') return { ...node, assignments: filledAssignments(node.assignments, fills, false) };
  const insert = node.select ? filledSelect(node, fills) : filledRows(node, fills);
  const { conflict } = node;
  if (!conflict?.assignments?.length) return insert;
  return { ...insert, conflict: { ...conflict, assignments: filledAssignments(conflict.assignments, fills, true) } };
}
