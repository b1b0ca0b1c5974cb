import { InvalidQueryError } from '../core/errors.js';
import { FALSE, joinAll, NONE, not, TRUE } from '../tree/expressions.js';
import { type ColumnNode, type Node, Parameter, type WriteNode } from '../tree/nodes.js';
import { joinCondition } from '../tree/statements.js';
import type { Dialect } from './dialect.js';
import type { Context } from './printer.js';

type Params = NonNullable<Context['params']>;

function isEmptyList(value: unknown): boolean {
  return Array.isArray(value) && value.length === 0;
}

/** The condition as it would have been built with an empty list in place of each parameter that is given one. */
function folded(node: Node, params: Params): Node | undefined {
  if (node.kind === 'list') {
    const { value } = node.list;
    return value instanceof Parameter && isEmptyList(params[value.name]) ? (node.negated ? TRUE : FALSE) : node;
  }
  if (node.kind === 'predicate' && node.name === 'not') return not(folded(node.args[0] as Node, params) ?? node);
  if (node.kind !== 'and' && node.kind !== 'or') return node;
  const parts: (Node | undefined)[] = [];
  let left: Node = node;
  // A long chain leans left, and is too deep for recursion.
  for (; left.kind === node.kind; left = left.args[0] as Node) parts.push(folded(left.args[1] as Node, params));
  return joinAll(node.kind, [folded(left, params), ...parts]);
}

export function misspeltKey(key: string, { property }: ColumnNode): InvalidQueryError {
  return new InvalidQueryError(
    `The key ${JSON.stringify(key)} must be the exact property name. Use ${JSON.stringify(property)}.`,
  );
}

export function writtenTwice({ label }: ColumnNode): InvalidQueryError {
  return new InvalidQueryError(`${label} is set twice in one row, under two names. Remove one.`);
}

/** Refuses two names that the engine takes for one column, of which it would keep either value. */
export function checkDistinct(columns: readonly ColumnNode[], dialect: Dialect): void {
  const names = new Set<string>();
  for (const column of columns) {
    const name = dialect._traits.caselessColumns ? column.name.toLowerCase() : column.name;
    if (names.has(name)) throw writtenTwice(column);
    names.add(name);
  }
}

/** Refuses a write that is unfinished or ambiguous, or that would reach every row by accident. */
export function checkWrite(node: WriteNode, dialect: Dialect, { params }: Context): void {
  if (!node.from.columns) {
    const assignments = (node.kind === 'insert' ? node.conflict?.assignments : node.assignments) ?? NONE;
    const assigned = assignments.map(({ column }) => column);
    checkDistinct(assigned, dialect);
    if (node.kind === 'insert') checkDistinct(node.columns, dialect);
  }
  if (node.kind === 'insert') {
    if (!node.rows && !node.select) throw new InvalidQueryError('The insert has no rows. Call values() or from().');
    if (node.conflict && !node.conflict.assignments) {
      throw new InvalidQueryError('onConflict() needs doNothing() or doUpdateSet() after it.');
    }
    return;
  }
  if (node.kind === 'update' && node.assignments.length === 0) {
    throw new InvalidQueryError('The update sets no column. Pass set() a value that is not undefined.');
  }
  const qualified = node.joins.length === 0 && node.assignments.find((one) => one.qualified)?.column;
  if (qualified) throw misspeltKey(`${node.from.name}.${qualified.property}`, qualified);
  if (node.allRows) return;
  const narrows = (condition: Node | undefined): boolean =>
    condition !== undefined &&
    condition !== TRUE &&
    !(params && Object.values(params).some(isEmptyList) && folded(condition, params) === TRUE);
  if (narrows(node.where)) return;
  const joined = node.joins.some((entry) => entry.kind === 'inner' && narrows(joinCondition(entry, node.from)));
  if (node.filtered && !node.key) {
    throw new InvalidQueryError(
      `This ${node.kind.toUpperCase()} has no effective condition, because its where() is empty. Add a condition, or allRows() to mean every remaining row.`,
    );
  }
  if (!joined && !narrows(node.restriction)) {
    throw new InvalidQueryError(
      `This ${node.kind.toUpperCase()} has no effective condition. Add where(), or allRows() to mean every row.`,
    );
  }
}
