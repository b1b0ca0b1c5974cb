import { InvalidQueryError } from '../core/errors.js';
import { NONE } from '../tree/expressions.js';
import { type Node, type Origin, Parameter, type Projection, type SelectNode, type ValueNode } from '../tree/nodes.js';
import { conditionOf, isLimited, projectionOf } from '../tree/statements.js';
import { sameNode } from '../tree/walk.js';
import { emulatesNulls, plainTerms, printOrder, printWindow } from './aggregates.js';
import { emulated } from './emulations.js';
import { fill, printBare, printCondition } from './expressions.js';
import { checkGrouping } from './grouping.js';
import type { Frame, Printer } from './printer.js';
import { printCtes, printJoins, printSource } from './sources.js';

type SetOrigin = Extract<Origin, { kind: 'set' }>;

/** Outputs that are not `outermost` need their names: for an enclosing query, unless they go `toDriver` all the same. */
export function printOutputs(p: Printer, chosen: Projection, outermost: boolean, toDriver = outermost): string {
  const memorable = outermost && !p.frame.requalify;
  if (memorable && chosen.printed?.owner === p.dialect) return chosen.printed.value;
  if (!outermost) p.syntax.checkInnerOutputs?.(p, chosen);
  let text = '';
  let plain = memorable;
  for (const { name, node, implicit } of chosen.outputs) {
    const sent = (toDriver && p.syntax.output?.(node)) || node;
    const bare =
      sent.kind === 'column' && !(sent.unresolved && p.context.typed) && !p.traits.castNatives?.has(sent.type?.native);
    const named = !name || sent.kind === 'star' || (bare && sent.name === name) || (implicit && outermost);
    // GROUP BY names such an output by its position.
    const isGroup =
      sent !== node && !p.traits.numberedBinds && p.frame.grouped?.some((one) => sameNode(one.node, node));
    const printed = isGroup ? p.ungrouped(() => printBare(p, sent)) : printBare(p, sent);
    text += `${text && ', '}${printed}${named ? '' : ` AS ${p.quote(name)}`}`;
    plain &&= node.kind === 'column' && !node.unresolved;
  }
  if (plain) chosen.printed = { owner: p.dialect, value: text };
  return text;
}

export function checkCount(count: unknown, what: string): number {
  if (Number.isSafeInteger(count) && (count as number) >= 0) return count as number;
  throw new InvalidQueryError(`${what} takes a whole number, 0 or more. Convert text with Number() first.`);
}

export function resolvedCount(p: Printer, count: number | ValueNode | undefined): number | undefined {
  if (typeof count !== 'object') return count;
  const given = p.resolve(count);
  // Only `toSql()` meets a parameter without a value, and shows its name.
  return given instanceof Parameter ? (`:${p.quote(given.name)}` as never) : checkCount(given, count.label);
}

/** The set operation that a query merely orders and limits, which then needs no subquery around it. */
function bareSet(p: Printer, node: SelectNode, outermost: boolean): SetOrigin | undefined {
  const origin = node.from?.origin;
  if (origin?.kind !== 'set' || node.projection || node.joins.length > 0 || conditionOf(node)) return undefined;
  if (node.distinct || node.groupBy.length > 0 || node.having || node.lock) return undefined;
  if (p.traits.strictOrder && (outermost || isLimited(node))) return undefined;
  if (outermost && projectionOf(node).outputs.some((output) => p.syntax.output?.(output.node))) return undefined;
  const terms = node.orderBy.flatMap((term) => plainTerms(p.dialect, term));
  return terms.every((term) => term.node.kind === 'column' && !emulatesNulls(p, term)) ? origin : undefined;
}

function isSimple(node: SelectNode): boolean {
  return node.ctes.length === 0 && node.orderBy.length === 0 && !isLimited(node) && !node.lock;
}

function printOperand(p: Printer, node: SelectNode): string {
  const simple = isSimple(node) && !bareSet(p, node, false);
  return simple ? printSelect(p, node) : `SELECT * FROM (${printSelect(p, node)}) AS ${p.quote('tw_set')}`;
}

export function printSet(p: Printer, last: SetOrigin): string {
  const chain = [last];
  for (let link = last; ; ) {
    const before = isSimple(link.left) ? bareSet(p, link.left, false) : undefined;
    // INTERSECT binds more tightly than the others on some engines.
    if (!before || (link.operator === 'INTERSECT' && before.operator !== 'INTERSECT')) break;
    chain.push(before);
    link = before;
  }
  let text = printOperand(p, chain.at(-1)?.left ?? last.left);
  for (const { operator, right } of chain.reverse()) text += ` ${operator} ${printOperand(p, right)}`;
  return text;
}

/** Finds an output's position, which stands for it where the engine cannot tell that two sets of binds are alike. */
function positions(p: Printer, { outputs }: Projection): ((node: Node) => string | undefined) | undefined {
  if (p.traits.numberedBinds) return undefined;
  return (node) => {
    const index = node.kind === 'column' ? -1 : outputs.findIndex((output) => sameNode(output.node, node));
    const certain = index >= 0 && outputs.every((output) => output.node.kind !== 'star');
    return certain ? String(index + 1) : undefined;
  };
}

/** FROM, the joins and WHERE. */
function printRowSource(p: Printer, node: SelectNode): string {
  const { from, joins, lock } = node;
  let text = from ? ` FROM ${printSource(p, from, lock)}` : '';
  if (from && joins.length > 0) text += printJoins(p, from, joins, lock);
  const condition = conditionOf(node);
  return condition ? `${text} WHERE ${printCondition(p, condition, true)}` : text;
}

function printGroupBy(p: Printer, node: SelectNode): string {
  const position = positions(p, projectionOf(node));
  const print = (): string => node.groupBy.map((term) => position?.(term) ?? printBare(p, term)).join(', ');
  // Numbered binds let a term repeat the text of its output.
  return ` GROUP BY ${p.traits.numberedBinds ? print() : p.ungrouped(print)}`;
}

function printClauses(p: Printer, node: SelectNode, top: string, outermost: boolean): string {
  const { groupBy, having, distinctOn } = node;
  const chosen = projectionOf(node);
  if (p.context.typed && (groupBy.length > 0 || having || node.projection)) checkGrouping(node);
  let text = 'SELECT ';
  if (distinctOn.length > 0) text += `DISTINCT ON (${fill(p, '$*', distinctOn)}) `;
  else if (node.distinct) text += 'DISTINCT ';
  text += top + printOutputs(p, chosen, outermost);
  text += p.ungrouped(() => printRowSource(p, node));
  if (groupBy.length > 0) text += printGroupBy(p, node);
  if (having) text += ` HAVING ${printCondition(p, having)}`;
  if (node.windows.length > 0 && p.traits.namedWindows) {
    text += ` WINDOW ${node.windows.map(([name, window]) => `${p.quote(name)} AS ${printWindow(p, window)}`).join(', ')}`;
  }
  return text;
}

function recurring(p: Printer, node: SelectNode): Frame['grouped'] {
  if (node.groupBy.length === 0 && !node.distinct && node.distinctOn.length === 0) return undefined;
  const distinct = node.distinct ? projectionOf(node).outputs.map((output) => output.node) : node.distinctOn;
  const nodes = p.traits.numberedBinds ? [...node.groupBy, ...distinct] : node.groupBy;
  return nodes.filter(({ kind }) => kind !== 'column').map((entry) => ({ node: entry }));
}

/** What holds inside a query, and replaces what the query around it has. */
function frameOf(p: Printer, node: SelectNode): Frame {
  const { levels, requalify } = p.frame;
  const hidesRequalified = !node.from || node.from.alias === requalify?.from || !p.context.typed;
  return {
    ...p.frame,
    levels: [...levels, node],
    grouped: recurring(p, node),
    partition: node.partition,
    windows: node.windows.length > 0 ? new Map(node.windows) : undefined,
    requalify: hidesRequalified ? undefined : requalify,
  };
}

export function printSelect(p: Printer, given: SelectNode, outermost = false): string {
  const portable = emulated(p, given, outermost);
  const node = p.syntax.rewritten?.(portable, p) ?? portable;
  p.enter();
  const text = p.within(frameOf(p, node), () => printQuery(p, node, given, outermost));
  p.leave();
  return text;
}

function printQuery(p: Printer, node: SelectNode, given: SelectNode, outermost: boolean): string {
  const limit = resolvedCount(p, node.limit);
  const offset = resolvedCount(p, node.offset);
  const limited = limit !== undefined || offset !== undefined;
  const top = limited ? (p.syntax.top?.(limit, offset) ?? '') : '';
  const set = bareSet(p, node, outermost);
  const head = printCtes(p, node.ctes);
  const body = set ? printSet(p, set) : printClauses(p, node, top, outermost);
  let text = (outermost && given.sortLength && p.syntax.sortingLong?.(head, body, given)) || head + body;
  const orderBy = p.traits.strictOrder && !outermost && !limited ? NONE : node.orderBy;
  if (orderBy.length > 0) {
    const named = set ? (term: Node) => (term.kind === 'column' ? p.quote(term.name) : undefined) : undefined;
    text += ` ${printOrder(p, orderBy, named ?? positions(p, projectionOf(node)))}`;
  } else if (limited && !top && p.traits.strictOrder) text += ` ORDER BY ${node.distinct ? '1' : '(SELECT NULL)'}`;
  if (limited && !top) text += ` ${p.dialect.limitClause(limit, offset).trim()}`;
  if (node.lock) {
    if (!p.traits.rowLocks) p.refuse('row locks', 'A write transaction already locks the whole database.');
    p.locks = true;
    text += p.syntax.lock(p, node.lock, node);
  }
  return text;
}
