import { InvalidQueryError } from '../core/errors.js';
import { aggregate, junction, NONE, raw } from './expressions.js';
import type {
  ChangeNode,
  Cte,
  InsertNode,
  Join,
  JoinKind,
  Node,
  Output,
  Projection,
  SelectNode,
  Source,
  StatementNode,
} from './nodes.js';
import { derivedSource, EVERYTHING, projection } from './sources.js';
import { INT } from './value-types.js';
import { isGrouped } from './walk.js';

export function selectFrom(from: Source | undefined, ctes: readonly Cte[] = NONE): SelectNode {
  return {
    kind: 'select',
    ctes,
    from,
    joins: NONE,
    where: undefined,
    restriction: undefined,
    projection: undefined,
    distinct: false,
    distinctOn: NONE,
    groupBy: NONE,
    having: undefined,
    windows: NONE,
    orderBy: NONE,
    limit: undefined,
    offset: undefined,
    lock: undefined,
    partition: undefined,
  };
}

export function insertInto(from: Source, ctes: readonly Cte[] = NONE): InsertNode {
  return {
    kind: 'insert',
    ctes,
    from,
    columns: NONE,
    rows: undefined,
    fixed: false,
    select: undefined,
    conflict: undefined,
    projection: undefined,
  };
}

export function change(kind: ChangeNode['kind'], from: Source, ctes: readonly Cte[] = NONE): ChangeNode {
  return {
    kind,
    ctes,
    from,
    joins: NONE,
    where: undefined,
    restriction: undefined,
    projection: undefined,
    assignments: NONE,
    allRows: false,
  };
}

export function join(kind: JoinKind, source: Source, on?: Node): Join {
  return { kind, source, on, using: undefined };
}

/** Adds a condition that everything else in the statement's WHERE is subject to. */
export function restricted<N extends SelectNode | ChangeNode>(node: N, condition: Node | undefined): N {
  return { ...node, restriction: junction('and', node.restriction, condition) };
}

export function conditionOf(node: SelectNode | ChangeNode): Node | undefined {
  return junction('and', node.restriction, node.where);
}

export function hasOuterRows(node: SelectNode): boolean {
  return node.joins.some(({ kind }) => kind === 'right' || kind === 'full');
}

/** What a statement gives back. A SELECT without a list reads its first table. */
export function projectionOf(node: StatementNode): Projection {
  if (node.projection) return node.projection;
  if (node.kind !== 'select') return EVERYTHING;
  if (!node.from) throw new InvalidQueryError('The query has no table. Call from(), or select() some expressions.');
  if (node.from.columns) {
    if (!hasOuterRows(node)) return node.from.projection;
    throw new InvalidQueryError('A right or full join may have no row of the first table. Name the outputs in select().');
  }
  const plainJoins = node.joins.length > 0 && node.joins.every(({ kind }) => /inner|left|cross/.test(kind));
  return plainJoins ? node.from.projection : EVERYTHING;
}

export function outputsFor(nodes: readonly Node[], prefix = 'tw_'): Output[] {
  return nodes.map((node, index) => ({ name: prefix + index, node }));
}

/** The query with more outputs at the end. */
export function withOutputs(node: SelectNode, outputs: readonly Output[]): SelectNode {
  if (outputs.length === 0) return node;
  const { outputs: before, table } = projectionOf(node);
  return { ...node, projection: projection([...before, ...outputs], table) };
}

/** `SELECT … FROM (query)`, with the common table expressions moved out. */
export function wrapped(query: SelectNode, alias = 'tw_rows'): SelectNode & { readonly from: Source } {
  const inner = projectionOf(query);
  const origin = { kind: 'query', query: { ...query, ctes: NONE }, lateral: false } as const;
  const from = derivedSource(origin, alias, alias, inner);
  return { ...selectFrom(from, query.ctes), from, projection: projection(from.projection.outputs, inner.table) };
}

export function isLimited(node: SelectNode): boolean {
  return node.limit !== undefined || node.offset !== undefined;
}

/** Whether its rows are not simply those that FROM and WHERE give. */
export function isReshaped(node: SelectNode): boolean {
  return node.distinct || node.distinctOn.length > 0 || isGrouped(node);
}

export const ONE: Projection = projection([{ name: 'tw_one', node: raw(['1'], NONE, INT) }]);
const COUNT = projection([{ name: 'count', node: aggregate('count', NONE, INT) }]);

/** The query cut down to what decides the number of its rows. */
export function bareRows(node: SelectNode): SelectNode {
  const ordered = isLimited(node) || node.distinctOn.length > 0;
  const listed = node.distinct || (node.projection !== undefined && (ordered || isReshaped(node)));
  return { ...node, projection: listed ? node.projection : ONE, orderBy: ordered ? node.orderBy : NONE };
}

/** The query that counts this one's rows. */
export function counting(node: SelectNode): SelectNode {
  const rows = bareRows(node);
  return { ...(isLimited(node) || isReshaped(node) || node.lock ? wrapped(rows) : rows), projection: COUNT };
}

/** The query for at most the first row. */
export function firstRow(node: SelectNode): SelectNode {
  return node.limit === 0 || typeof node.limit === 'object' ? node : { ...node, limit: 1 };
}
