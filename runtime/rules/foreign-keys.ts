// Holds the foreign keys that a write sets to its scope. A parent that is outside it looks just like one that is absent.

import { Printer } from '../compile/printer.js';
import { ForeignKeyViolationError } from '../core/errors.js';
import type { Run, SendWrite } from '../execute/run.js';
import type { RawResult } from '../session/session.js';
import { FALSE, joinAll, NONE, not, predicate, TRUE } from '../tree/expressions.js';
import type { Assignment, ChangeNode, ColumnNode, Cte, InsertNode, Node, SelectNode } from '../tree/nodes.js';
import { columnsOf, scopeProperties, tableOf } from '../tree/sources.js';
import { conditionOf, projectionOf, restricted, selectFrom } from '../tree/statements.js';
import { partsOf } from '../tree/walk.js';
import { keepsOrTakes } from './fill.js';
import {
  bindOf,
  bindsOf,
  keyText,
  listedRows,
  positionOf,
  readCtes,
  selectedRows,
  withPlainValues,
} from './given-rows.js';
import { isNotTrue, type Probe, probe } from './probe.js';
import { losesScope, pointsOutside, type ScopedKey, uncheckable } from './scoped-keys.js';
import { checkUnshadowed } from './visible-rows.js';

function violation({ from, relation }: ScopedKey): ForeignKeyViolationError {
  const table = tableOf(from)?.definition.name;
  const columns = columnsOf(from, Object.keys(relation.on)).map(({ name }) => name);
  const message = `A foreign key was violated by a missing parent row: ${table} (${columns.join(', ')}).`;
  return new ForeignKeyViolationError(message, { table, columns });
}

function probeOf(foreignKey: ScopedKey, rows: SelectNode, outside: Node): Probe[] {
  return outside === FALSE ? [] : [{ rows: restricted(rows, outside), error: () => violation(foreignKey) }];
}

/** An expression is evaluated for the check and again for the write, and must give the same both times. */
function checkRepeatable(foreignKey: ScopedKey, expression: Node): void {
  const varies = (part: Node): boolean =>
    part.kind === 'raw'
      ? /[a-z]/i.test(part.texts.join('').replace(/^NULL$/, ''))
      : part.kind === 'call' && /^(fn|random)$/.test(part.name);
  if (partsOf(expression).nodes.some(varies))
    throw uncheckable(foreignKey, 'sql, fn() or random()', 'Pass a value, a column or a subquery.');
}

/** A key that is left to its defaults is not written, but one that is given in part or that holds the scope must be known. */
function checkNoDefault(foreignKey: ScopedKey, isGiven: (column: ColumnNode) => boolean): void {
  const { columns, required } = foreignKey;
  const defaulted = columns.some(
    (column) => !isGiven(column) && (column.definition?.hasDefault || column.definition?.generated),
  );
  if (defaulted && (required || columns.some(isGiven)))
    throw uncheckable(foreignKey, 'a column that is left to its default', 'Set each of its columns.');
}

/** The key that an upsert writes to the row that it meets, unless that is the old one or the new row's. */
function keyOnConflict(run: Run, { conflict }: InsertNode, foreignKey: ScopedKey): unknown[][] {
  const { columns } = foreignKey;
  const assigned = columns.map(({ name }) => conflict?.assignments?.find(({ column }) => column.name === name));
  if (assigned.every((one) => !one || keepsOrTakes(one) === 'keeps')) return [];
  const scopes = scopeProperties(foreignKey.from);
  const isAlike = ({ name, property }: ColumnNode): boolean =>
    conflict?.columns.some((other) => other.name === name) || scopes.includes(property);
  const isTaken = (one: Assignment | undefined, at: number): boolean =>
    one ? keepsOrTakes(one) === 'takes' : isAlike(columns[at] as ColumnNode);
  if (assigned.every(isTaken)) return [];
  const [only] = columns.length === 1 ? assigned : NONE;
  const { value } = only ?? {};
  if (
    only &&
    value?.kind === 'call' &&
    value.name === 'coalesce' &&
    value.args.every((arg) => keepsOrTakes({ ...only, value: arg }))
  )
    return [];
  if (assigned.every((one) => one?.value.kind === 'value')) return [assigned.map((one) => bindOf(run, one?.value))];
  throw uncheckable(
    foreignKey,
    'an upsert that computes it, or changes only a part of it',
    'Update all of its columns, to values or to those of the new row.',
  );
}

/** The keys of the new rows themselves, where those may be each other's parents. */
function ownKeys(run: Run, node: InsertNode, { relation }: ScopedKey): Set<string> {
  if (relation.one !== tableOf(node.from)?.key) return new Set();
  const key = columnsOf(node.from, Object.values(relation.on));
  const { conflict } = node;
  // A row that is skipped, or that becomes an update of another, may not have its key afterwards.
  const isKey =
    conflict?.columns.length === key.length &&
    conflict.columns.every(({ name }) => key.some((part) => part.name === name));
  return new Set(!conflict || (isKey && conflict.assignments?.length) ? bindsOf(run, node, key).map(keyText) : NONE);
}

function listedProbes(run: Run, node: InsertNode, foreignKey: ScopedKey): Probe[] {
  const { columns, relation } = foreignKey;
  for (const row of node.rows ?? NONE) {
    const cells = columns.map((column) => row[positionOf(node, column)]);
    if (!cells.some((cell) => cell && bindOf(run, cell) === null))
      checkNoDefault(foreignKey, (column) => cells[columns.indexOf(column)] !== undefined);
  }
  const keys = [...bindsOf(run, node, columns), ...keyOnConflict(run, node, foreignKey)];
  if (keys.some((key) => columns.some((column, at) => key[at] === null && losesScope(foreignKey, column))))
    throw violation(foreignKey);
  const own = ownKeys(run, node, foreignKey);
  const size = Object.keys(relation.on).length;
  const rows = listedRows(
    run,
    keys.filter((key) => !key.includes(null) && !own.has(keyText(key.slice(0, size)))),
    columns,
  );
  return rows ? probeOf(foreignKey, rows.query, pointsOutside(foreignKey, rows.values, run.env)) : [];
}

/** The insert of a query's rows, which leaves out any that came to point outside after the check. */
function guardedSelect(run: Run, node: InsertNode, foreignKeys: readonly ScopedKey[], probes: Probe[]): InsertNode {
  const outputs = projectionOf(node.select as SelectNode).outputs;
  const guards = foreignKeys.map((foreignKey) => {
    const { columns } = foreignKey;
    const { query, values } = selectedRows(node, columns);
    checkNoDefault(foreignKey, (column) => positionOf(node, column) >= 0);
    for (const output of columns.map((column) => outputs[positionOf(node, column)]))
      if (output) checkRepeatable(foreignKey, output.node);
    const outside = pointsOutside(foreignKey, values, run.env);
    probes.push(...probeOf(foreignKey, query, outside));
    return isNotTrue(outside);
  });
  return { ...node, select: restricted(selectedRows(node, NONE).query, joinAll('and', guards)) };
}

/** The insert as it is to be sent, once its keys have been checked. */
export async function checkedInsert(
  run: Run,
  given: InsertNode,
  foreignKeys: readonly ScopedKey[],
): Promise<InsertNode> {
  let node = await withPlainValues(
    run,
    given,
    foreignKeys.flatMap(({ columns }) => columns),
  );
  const probes = foreignKeys.flatMap((foreignKey) => listedProbes(run, node, foreignKey));
  let ctes: readonly Cte[] = NONE;
  if (node.select) {
    ctes = readCtes(node);
    node = guardedSelect(run, node, foreignKeys, probes);
    checkUnshadowed(node.select as SelectNode);
  }
  await probe(run, probes, ctes);
  return node;
}

/** That a row gets another key than it has. One that is saved may keep a parent that its scope does not see. */
function changesKey({ columns }: ScopedKey, values: readonly Node[]): Node | undefined {
  if (values.some((given) => given.kind === 'value' && given.value === null)) return undefined;
  return isNotTrue(
    joinAll(
      'and',
      columns.map((column, at) => predicate('=', [column, values[at] as Node])),
    ) as Node,
  );
}

/** Sends an update that changes no row to point outside, and fails if there is one that it would have. */
export async function sendCheckedUpdate(
  run: Run,
  node: ChangeNode,
  foreignKeys: readonly ScopedKey[],
  next: SendWrite,
): Promise<RawResult> {
  const printer = new Printer(run.dialect, run.env);
  const rows = { ...selectFrom(node.from), joins: node.joins, where: conditionOf(node) };
  const probes: Probe[] = [];
  let alike = true;
  const guards = foreignKeys.map((foreignKey) => {
    const values = foreignKey.columns.map((column) => {
      const assignment = node.assignments.find((one) => one.column.name === column.name);
      const given = assignment?.given ?? assignment?.value ?? column;
      if (given.kind === 'value') return { ...given, value: printer.resolve(given) };
      alike = false;
      checkRepeatable(foreignKey, given);
      return given;
    });
    const changes = (node.key || node.keys) && changesKey(foreignKey, values);
    const outside = joinAll('and', [changes, pointsOutside(foreignKey, values, run.env)]) as Node;
    probes.push(...probeOf(foreignKey, rows, outside));
    return outside === TRUE || outside === FALSE ? not(outside) : isNotTrue(outside);
  });
  if (probes.length === 0) return await next(run, node);
  const ctes = readCtes(node);
  const guarded = { ...restricted(node, joinAll('and', guards)), allRows: true };
  checkUnshadowed(guarded);
  // Where the guard stops all rows or none, the question is only asked if it may have.
  const afterwards = (alike || node.key !== undefined) && !run.writes?.batching;
  if (!afterwards) await probe(run, probes, ctes);
  const result = await next(run, guarded);
  if (afterwards && result.affectedRows === 0) await probe(run, probes, ctes);
  return result;
}
