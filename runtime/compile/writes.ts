import { identifyingKeys } from '../core/definition.js';
import { column, joinAll, junction, NONE, predicate, subquery } from '../tree/expressions.js';
import type {
  Assignment,
  ChangeNode,
  Conflict,
  InsertNode,
  Lock,
  Node,
  SelectNode,
  Source,
  WriteNode,
} from '../tree/nodes.js';
import { columnsOf, tableOf } from '../tree/sources.js';
import { conditionOf, join, joinCondition, ONE, oneRow, selectFrom } from '../tree/statements.js';
import type { Dialect } from './dialect.js';
import { printBare, printColumn, printCondition } from './expressions.js';
import type { Printer } from './printer.js';
import { printOutputs, printSelect } from './select.js';
import { printCtes, printJoins, printRows, printSource, printTable } from './sources.js';
import { checkWrite } from './write-checks.js';

/** Prints with the target's columns under another qualifier: `INSERTED.`, or none. */
export function requalified(p: Printer, target: Source, to: string, print: () => string): string {
  return p.within({ ...p.frame, requalify: { from: target.alias, to } }, print);
}

export function printAssignments(p: Printer, assignments: readonly Assignment[], qualified = false): string {
  const print = ({ column: target, value }: Assignment): string =>
    `${qualified ? printColumn(p, target) : p.quote(target.name)} = ${printBare(p, value)}`;
  return assignments.map(print).join(', ');
}

export function printWhere(p: Printer, condition: Node | undefined): string {
  return condition ? ` WHERE ${printCondition(p, condition, true)}` : '';
}

export function printReturning(p: Printer, node: WriteNode, qualifier?: string): string {
  const { projection: chosen, from } = node;
  if (!chosen) return '';
  if (!p.dialect._returns(node))
    p.refuse(`RETURNING on this ${node.kind.toUpperCase()}`, 'Select the rows in a transaction.');
  const unaliased = p.syntax.returningQualifier?.(p, from, chosen);
  const insideWith = p.frame.ctes.length > node.ctes.length;
  const print = (): string => ` RETURNING ${printOutputs(p, chosen, unaliased === undefined && !insideWith)}`;
  const to = unaliased ?? qualifier;
  return to === undefined ? print() : requalified(p, from, to, print);
}

/** The columns and rows of an INSERT. */
export function printInsertBody(p: Printer, { columns, rows, select }: InsertNode, between = ''): string {
  let list = '';
  for (const { name } of columns) list += (list ? ', ' : ' (') + p.quote(name);
  if (list) list += ')';
  if (select) return `${list}${between} ${printSelect(p, select)}`;
  return `${list}${between} ${list ? printRows(p, rows ?? NONE) : p.syntax.defaultRow}`;
}

function printConflict(p: Printer, from: Source, conflict: Conflict): string {
  const { columns, indexWhere, assignments = NONE, where, required } = conflict;
  if (!p.traits.upsert) p.refuse('onConflict()');
  let text = ` ON CONFLICT${columns.length > 0 ? ` (${p.names(columns.map(({ name }) => name))})` : ''}`;
  if (indexWhere) {
    // The engine finds the partial index while it plans, when binds are not known.
    text += p.within({ ...p.frame, inline: true }, () => requalified(p, from, '', () => printWhere(p, indexWhere)));
  }
  if (assignments.length === 0) return `${text} DO NOTHING`;
  return `${text} DO UPDATE SET ${printAssignments(p, assignments)}${printWhere(p, junction('and', required, where))}`;
}

export function printStandardInsert(p: Printer, node: InsertNode): string {
  const { from, conflict } = node;
  const body = printInsertBody(p, node);
  return `INSERT INTO ${printTable(p, from)}${body}${conflict ? printConflict(p, from, conflict) : ''}${printReturning(p, node)}`;
}

function isInner({ joins }: ChangeNode): boolean {
  return joins.every(({ kind }) => kind === 'inner' || kind === 'cross' || kind === 'comma');
}

/** Inner joins as a list of tables, with their conditions in WHERE. */
function flattened(node: ChangeNode): SelectNode {
  const [first, ...rest] = node.joins;
  const where = joinAll('and', [...node.joins.map((entry) => joinCondition(entry, node.from)), conditionOf(node)]);
  return { ...selectFrom(first?.source), joins: rest.map(({ source }) => join('comma', source)), where };
}

/** The condition on the target's rows alone that the joins and WHERE of a write amount to. */
export function targetCondition(node: ChangeNode): Node | undefined {
  if (node.joins.length === 0) return conditionOf(node);
  const joins = node.joins.map((entry) => ({ ...entry, using: undefined, on: joinCondition(entry, node.from) }));
  const rows = isInner(node) ? flattened(node) : { ...selectFrom(oneRow()), joins, where: conditionOf(node) };
  return predicate('exists', [subquery({ ...rows, projection: ONE })]);
}

/** UPDATE … FROM cannot outer-join its target, so the joins start from a second use of the table. */
function printOuterUpdate(p: Printer, node: ChangeNode): string {
  const { from, joins } = node;
  const table = tableOf(from);
  const key = table && identifyingKeys(table)[0];
  const names = key ? columnsOf(from, key).map(({ name }) => name) : p.syntax.rowIdentity;
  if (!names) return p.refuse('an outer join in UPDATE');
  const alias = 'tw_target';
  const same = names.map((name) => predicate('=', [column([alias], name), column([from.alias], name)]));
  const head = `UPDATE ${printTable(p, { ...from, alias })} SET ${printAssignments(p, node.assignments)}`;
  const tables = ` FROM ${printTable(p, from)}${printJoins(p, from, joins)}`;
  const where = printWhere(p, joinAll('and', [...same, conditionOf(node)]));
  return head + tables + where + printReturning(p, node, `${p.quote(alias)}.`);
}

export function printStandardChange(p: Printer, node: ChangeNode): string {
  const { from, joins } = node;
  if (node.kind === 'delete') {
    return `DELETE FROM ${printTable(p, from)}${printWhere(p, targetCondition(node))}${printReturning(p, node)}`;
  }
  if (!isInner(node)) return printOuterUpdate(p, node);
  let text = `UPDATE ${printTable(p, from)} SET ${printAssignments(p, node.assignments)}`;
  const rows = joins.length > 0 ? flattened(node) : undefined;
  if (rows?.from) text += ` FROM ${printSource(p, rows.from)}${printJoins(p, rows.from, rows.joins)}`;
  return text + printWhere(p, rows ? rows.where : conditionOf(node)) + printReturning(p, node);
}

export function printWrite(p: Printer, node: WriteNode): string {
  checkWrite(node, p.dialect, p.context);
  p.writes = true;
  const inlined = p.traits.noCteBefore?.includes(node.kind);
  return p.within(inlined ? { ...p.frame, ctes: node.ctes, inlinedCtes: node.ctes } : { ...p.frame }, () => {
    const head = inlined ? '' : printCtes(p, node.ctes);
    p.frame.levels = [...p.frame.levels, node];
    return head + (node.kind === 'insert' ? p.syntax.insert(p, node) : p.syntax.change(p, node));
  });
}

/** Locks the rows of the table that is about to be written, and where the engine can tell them apart, no others. */
export function lockOn({ alias }: Source, dialect: Dialect): Lock {
  return { strength: 'UPDATE', of: dialect._traits.lockNamesTables ? [alias] : [], wait: undefined };
}
