import { printOrder } from '../../compile/aggregates.js';
import { printBare, printColumn, printCondition } from '../../compile/expressions.js';
import { Printer } from '../../compile/printer.js';
import { resolvedCount } from '../../compile/select.js';
import { printJoins, printSource, printTable } from '../../compile/sources.js';
import {
  pickedRows,
  printAssignments,
  printInsertBody,
  printReturning,
  printWhere,
  readsJoins,
} from '../../compile/writes.js';
import { uniqueKeys } from '../../core/definition.js';
import { InvalidQueryError, UniqueViolationError } from '../../core/errors.js';
import { call, column, NONE, raw, storedColumn } from '../../tree/expressions.js';
import { conflictKey } from '../../tree/indexes.js';
import type { Assignment, ChangeNode, ColumnNode, Conflict, InsertNode, Node } from '../../tree/nodes.js';
import { openSource, tableOf } from '../../tree/sources.js';
import { conditionOf, isPicking, selectFrom } from '../../tree/statements.js';
import { findNode } from '../../tree/walk.js';
import { failWith } from './functions.js';
import { byPickedJoin, readsItself, withSelfReadsFirst } from './self-reads.js';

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
  const { columns, index, indexWhere, assignments = [], where, required, counted } = conflict;
  if (indexWhere) p.refuse('onConflict().where(), as it has no partial indexes');
  const model = tableOf(node.from);
  const isNamed = (key: readonly string[]): boolean =>
    key.length === columns.length && columns.every(({ property }) => key.includes(property));
  if (model && !index && columns.length > 0 && !uniqueKeys(model).some(isNamed))
    throw new InvalidQueryError(`onConflict() needs the columns of one unique key of "${model.key}".`);
  const { alias } = node.from;
  const own = ({ name }: ColumnNode): string => printColumn(p, column([alias], name));
  const candidates = [...node.columns, ...(node.from.columns?.values() ?? columns)].filter(
    (one) => !one.definition?.generated,
  );
  // A TIMESTAMP may not come back from its wall time unchanged.
  const writable = candidates.find(({ type }) => type?.native !== 'timestamp') ?? candidates[0];
  const anchor = own(writable ?? p.refuse('onConflict() on a row without columns'));
  const skip = counted ? '(@tw_skipped := @tw_skipped + 1)' : '0';
  // Placeholders have no numbers, so the conditions are printed in the order that they stand in.
  const allowed = required ? [printCondition(p, required)] : [];
  let step = assignments.length === 0 ? skip : '1';
  if (where) step = `IF(@tw_update := ((${printCondition(p, where)}) IS TRUE), 1, ${skip})`;
  const { columns: read, parts } = conflictKey(node);
  const given = parts(read.map(({ name }) => call('excluded', NONE, undefined, name)));
  const equal = parts().map((part, at) => `${printBare(p, part)} = ${printBare(p, given[at] as Node)}`);
  const same = [...equal, ...allowed].join(' AND ');
  const table = node.from.origin.kind === 'table' ? node.from.origin.path.at(-1) : undefined;
  const key = index ?? columns.map(({ name }) => name).join(', ');
  const message = `A row of "${table}" conflicts on a unique key other than (${key})${required ? ', or with a row that is deleted or outside the scope' : ''}.`;
  const failure = failWith(p, (cause) => new UniqueViolationError(message, { cause, table }));
  const guard = `${anchor} = IF(${same ? `IF(${same}, ${step}, ${failure})` : step}, ${anchor}, ${anchor})`;
  const changes = inSafeOrder(p, assignments, alias).map(({ column: target, value }) => ({
    column: column([alias], target.name),
    value: where
      ? raw(
          ['IF(@tw_update, ', ', ', ')'],
          [
            value,
            target.type?.native === 'timestamp'
              ? call('kept', [storedColumn(target)], undefined)
              : column([alias], target.name),
          ],
        )
      : value,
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

/** Whether a DELETE needs the form for several tables, which alone takes joins, a hint and, on MariaDB, an alias. */
export function namesItsTarget({ from: { origin, alias }, joins }: ChangeNode): boolean {
  return joins.length > 0 || (origin.kind === 'table' && (origin.path.at(-1) !== alias || origin.index !== undefined));
}

/** Only the forms for one table take an order and a limit, and they always wait for a lock. */
function withNativeLimit(p: Printer, node: ChangeNode): ChangeNode | undefined {
  if (node.wait || node.assignments.some(({ value }) => readsJoins(node, value))) return undefined;
  const { where, orderBy } = pickedRows(node, p.dialect);
  const alone = { ...node, joins: NONE, where, restriction: undefined, orderBy };
  return (node.kind === 'delete' && namesItsTarget(alone)) || (p.traits.shieldsTarget && readsItself(alone))
    ? undefined
    : alone;
}

/** A table of keys is read first. Left to choose, the server may read a small target first, and so lock all of it. */
function printTables(p: Printer, { from, joins }: ChangeNode): string {
  const [first, ...rest] = joins;
  if (!first?.on || !/^tw_(keys|picked)$/.test(first.source.alias))
    return printTable(p, from) + printJoins(p, from, joins);
  const keys = printSource(p, first.source);
  return `${keys} STRAIGHT_JOIN ${printTable(p, from)} ON ${printCondition(p, first.on, true)}${printJoins(p, from, rest)}`;
}

export function printMysqlChange(p: Printer, change: ChangeNode): string {
  const given = isPicking(change) ? (withNativeLimit(p, change) ?? byPickedJoin(p, change)) : change;
  const shields = p.traits.shieldsTarget || (given.kind === 'delete' && namesItsTarget(given));
  const arranged = shields ? withSelfReadsFirst(given, p.dialect) : given;
  const node = arranged ?? given;
  const { from, joins } = node;
  const tables = printTables(p, node);
  if (!arranged) p.frame.target = from;
  const head =
    node.kind === 'update'
      ? `UPDATE ${tables} SET ${printAssignments(p, inSafeOrder(p, node.assignments, from.alias), joins.length > 0)}`
      : `DELETE ${namesItsTarget(node) ? `${p.quote(from.alias)} ` : ''}FROM ${tables}`;
  let text = head + printWhere(p, conditionOf(node));
  if (node.orderBy.length > 0) text += ` ${printOrder(p, node.orderBy)}`;
  if (node.limit !== undefined) text += ` LIMIT ${resolvedCount(p, node.limit)}`;
  return text + printReturning(p, node);
}
