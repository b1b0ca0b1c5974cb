import { printBare, printColumn, printCondition } from '../../compile/expressions.js';
import { Printer } from '../../compile/printer.js';
import { printJoins, printTable } from '../../compile/sources.js';
import { printAssignments, printInsertBody, printReturning, printWhere } from '../../compile/writes.js';
import { uniqueKeys } from '../../core/definition.js';
import { InvalidQueryError, UniqueViolationError } from '../../core/errors.js';
import { column, raw } from '../../tree/expressions.js';
import type { Assignment, ChangeNode, ColumnNode, Conflict, InsertNode, Node } from '../../tree/nodes.js';
import { openSource, tableOf } from '../../tree/sources.js';
import { conditionOf, selectFrom } from '../../tree/statements.js';
import { findNode } from '../../tree/walk.js';
import { failWith } from './functions.js';
import { withSelfReadsFirst } from './self-reads.js';

/** MySQL's assignments see the new values of those before them, so each goes before those that change what it reads. */
function inSafeOrder(p: Printer, assignments: readonly Assignment[], alias: string): Assignment[] {
  const reads = (value: Node, { name }: ColumnNode): boolean =>
    findNode(value, (node) =>
      node.kind === 'subquery'
        ? printBare(new Printer(p.dialect, p.context), node).includes(p.names([alias, name], '.'))
        : node.kind === 'column' && node.name === name && (node.qualifier.at(-1) ?? alias) === alias,
    ) !== undefined;
  // Raw SQL may read anything, so it goes first where it can.
  const isRaw = ({ value }: Assignment): number => Number(findNode(value, ({ kind }) => kind === 'raw') !== undefined);
  const pending = assignments.toSorted((a, b) => isRaw(b) - isRaw(a));
  const ordered: Assignment[] = [];
  while (pending.length > 0) {
    const next = pending.findIndex((one) => !pending.some((other) => other !== one && reads(other.value, one.column)));
    if (next < 0) p.refuse("assignments that read each other's columns", 'Read the row first, in a transaction.');
    ordered.push(...pending.splice(next, 1));
  }
  return ordered;
}

/**
 * ON DUPLICATE KEY UPDATE fires on any unique key. So a first assignment, which changes nothing, fails the statement
 * unless the conflict is on the named columns, and notes whether this row is to be updated.
 */
function printDuplicate(p: Printer, node: InsertNode, conflict: Conflict): string {
  const { columns, indexWhere, assignments = [], where, required, counted } = conflict;
  if (indexWhere) p.refuse('onConflict().where(), as it has no partial indexes');
  const model = tableOf(node.from);
  const isNamed = (key: readonly string[]): boolean =>
    key.length === columns.length && columns.every(({ property }) => key.includes(property));
  if (model && columns.length > 0 && !uniqueKeys(model).some(isNamed))
    throw new InvalidQueryError(`onConflict() needs the columns of one unique key of "${model.key}".`);
  const { alias } = node.from;
  const own = ({ name }: ColumnNode): string => printColumn(p, column([alias], name));
  const writable = [...node.columns, ...(node.from.columns?.values() ?? columns)].find(
    (one) => !one.definition?.generated,
  );
  const anchor = own(writable ?? p.refuse('onConflict() on a row without columns'));
  const skip = counted ? '(@tw_skipped := @tw_skipped + 1)' : '0';
  // Placeholders have no numbers, so the conditions are printed in the order that they stand in.
  const allowed = required ? [printCondition(p, required)] : [];
  let step = assignments.length === 0 ? skip : '1';
  if (where) step = `IF(@tw_update := ((${printCondition(p, where)}) IS TRUE), 1, ${skip})`;
  const same = [...columns.map((one) => `${own(one)} = VALUES(${p.quote(one.name)})`), ...allowed].join(' AND ');
  const table = node.from.origin.kind === 'table' ? node.from.origin.path.at(-1) : undefined;
  const key = columns.map(({ name }) => name).join(', ');
  const message = `A row of "${table}" conflicts on another unique key than (${key})${required ? ', or with a row that is deleted or outside the scope' : ''}.`;
  const failure = failWith(p, (cause) => new UniqueViolationError(message, { cause, table }));
  const guard = `${anchor} = IF(${same ? `IF(${same}, ${step}, ${failure})` : step}, ${anchor}, ${anchor})`;
  const changes = inSafeOrder(p, assignments, alias).map(({ column: target, value }) => ({
    column: column([alias], target.name),
    value: where ? raw(['IF(@tw_update, ', ', ', ')'], [value, column([alias], target.name)]) : value,
  }));
  return ` ON DUPLICATE KEY UPDATE ${guard}${changes.length > 0 ? `, ${printAssignments(p, changes, true)}` : ''}`;
}

export function printMysqlInsert(p: Printer, insert: InsertNode): string {
  const arranged = insert.select ? insert : withSelfReadsFirst(insert, p.dialect);
  if (!arranged) p.frame.target = insert.from;
  const given = arranged ?? insert;
  const { from, conflict, select } = given;
  const name = from.origin.kind === 'table' ? (from.origin.path.at(-1) ?? '') : '';
  let node = given;
  if (select && conflict) {
    const rows = openSource({ kind: 'query', query: select, lateral: false }, 'tw_rows');
    node = { ...given, select: selectFrom(rows) };
  }
  const text = `INSERT INTO ${printTable(p, { ...from, alias: name })}${printInsertBody(p, node)}`;
  // The target of an INSERT cannot have an alias.
  p.frame.requalify = { from: from.alias, to: `${p.quote(name)}.` };
  return text + (conflict ? printDuplicate(p, node, conflict) : '') + printReturning(p, node);
}

/** Whether a DELETE needs the form for several tables, which alone takes joins and, on MariaDB, an alias. */
export function namesItsTarget({ from: { origin, alias }, joins }: ChangeNode): boolean {
  return joins.length > 0 || (origin.kind === 'table' && origin.path.at(-1) !== alias);
}

export function printMysqlChange(p: Printer, given: ChangeNode): string {
  const shields = p.traits.shieldsTarget || (given.kind === 'delete' && namesItsTarget(given));
  const arranged = shields ? withSelfReadsFirst(given, p.dialect) : given;
  const node = arranged ?? given;
  const { from, joins } = node;
  const tables = printTable(p, from) + printJoins(p, from, joins);
  if (!arranged) p.frame.target = from;
  const head =
    node.kind === 'update'
      ? `UPDATE ${tables} SET ${printAssignments(p, inSafeOrder(p, node.assignments, from.alias), joins.length > 0)}`
      : `DELETE ${namesItsTarget(node) ? `${p.quote(from.alias)} ` : ''}FROM ${tables}`;
  return head + printWhere(p, conditionOf(node)) + printReturning(p, node);
}
