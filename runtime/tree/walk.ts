import { checkDepth } from '../core/limits.js';
import { isDate } from '../core/values.js';
import type { Node, SelectNode, Source, WindowNode } from './nodes.js';
import { Rewriter } from './rewrite.js';
import { sameType } from './value-types.js';

function windowNodes(over: WindowNode | string | undefined): Node[] {
  return typeof over === 'object' ? [...over.partitionBy, ...over.orderBy.map((term) => term.node)] : [];
}

/**
 * The first expression that `test` accepts, among those of the same query; `partsOf` enters subqueries too. `test` may
 * answer 'skip' to leave one out with all that is inside it.
 */
export function findNode(root: Node, test: (node: Node) => boolean | 'skip'): Node | undefined {
  if (root.args.length === 0 && root.kind !== 'aggregate') return test(root) === true ? root : undefined;
  const seen = new Set([root]);
  for (const node of seen) {
    const verdict = test(node);
    if (verdict === true) return node;
    if (verdict === 'skip') continue;
    for (const child of node.args) seen.add(child);
    if (node.kind === 'aggregate') for (const child of windowNodes(node.over)) seen.add(child);
  }
  return undefined;
}

export function isAggregate(node: Node): boolean {
  return node.kind === 'aggregate' && node.over === undefined;
}

export function isWindow(node: Node): boolean {
  return node.kind === 'aggregate' && node.over !== undefined;
}

export function selects(query: SelectNode, test: (node: Node) => boolean): boolean {
  return query.projection?.outputs.some(({ node }) => findNode(node, test)) ?? false;
}

/** Whether the query gives one row for each group, or one for all. */
export function isGrouped(query: SelectNode): boolean {
  return query.groupBy.length > 0 || query.having !== undefined || selects(query, isAggregate);
}

function sameData(a: unknown, b: unknown): boolean {
  if (Array.isArray(a) && Array.isArray(b)) return a.length === b.length && a.every((x, i) => sameData(x, b[i]));
  return isDate(a) && isDate(b) ? +a === +b : a === b;
}

/** Whether two expressions are written and read alike. */
export function sameNode(a: Node, b: Node, depth = 0): boolean {
  if (a === b) return true;
  if (a.kind !== b.kind || a.args.length !== b.args.length) return false;
  // The type is all that tells one cast from another.
  if (a.kind !== 'column' && !sameType(a.type, b.type)) return false;
  checkDepth(depth);
  let alike = a.kind === 'and' || a.kind === 'or';
  if (a.kind === 'column' && b.kind === 'column') alike = a.name === b.name && sameData(a.qualifier, b.qualifier);
  else if (a.kind === 'value' && b.kind === 'value') alike = sameData(a.value, b.value);
  else if (a.kind === 'raw' && b.kind === 'raw') alike = sameData(a.texts, b.texts);
  else if (a.kind === 'list' && b.kind === 'list') alike = a.negated === b.negated && sameNode(a.list, b.list);
  else if ('option' in a && 'option' in b) alike = a.name === b.name && a.option === b.option;
  else if (a.kind === 'aggregate' && b.kind === 'aggregate') {
    const plain = !a.filter && !b.filter && a.over === b.over && a.orderBy === b.orderBy;
    alike = plain && a.name === b.name && a.distinct === b.distinct;
  }
  return alike && a.args.every((arg, index) => sameNode(arg, b.args[index] ?? arg, depth + 1));
}

/** Every expression and source inside an expression, at any depth and in its subqueries too. */
export function partsOf(root: Node): { readonly nodes: Node[]; readonly sources: Source[] } {
  const nodes: Node[] = [];
  const sources: Source[] = [];
  const noting =
    <T>(list: T[]) =>
    (part: T): T => {
      list.push(part);
      return part;
    };
  new Rewriter({ expression: noting(nodes), source: noting(sources) }).expression(root);
  return { nodes, sources };
}

/** Whether an expression may read a column of one of these sources around it. Raw SQL may read anything. */
export function refersTo(root: Node, around: readonly Source[]): boolean {
  const { nodes, sources } = partsOf(root);
  const aliases = around.map(({ alias }) => alias).filter((alias) => !sources.some((own) => own.alias === alias));
  return (
    around.length > 0 &&
    nodes.some((node) => {
      if (node.kind === 'raw') return /[a-z]/i.test(node.texts.join(''));
      if (node.kind === 'call') return node.name === 'excluded';
      return node.kind === 'column' && (node.unresolved || aliases.includes(node.qualifier.at(-1) ?? ''));
    })
  );
}
