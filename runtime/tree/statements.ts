import { InvalidQueryError } from '../core/errors.js';
import { aggregate, call, column, joinAll, junction, NONE, predicate, raw, subquery, TRUE } from './expressions.js';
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
  WriteNode,
} from './nodes.js';
import { derivedSource, EVERYTHING, openSource, projection } from './sources.js';
import { INT } from './value-types.js';
import { isGrouped, sameNode } from './walk.js';

export function selectFrom(from: Source | undefined, ctes: readonly Cte[] = NONE): SelectNode {
  return {
    kind: 'select',
    ctes,
    from,
    joins: NONE,
    where: undefined,
    restriction: undefined,
    deleted: undefined,
    hard: false,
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
    // A copy that adds a field is many times slower than one that changes it.
    deleted: undefined,
    prepared: false,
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
    deleted: undefined,
    hard: false,
    projection: undefined,
    assignments: NONE,
    orderBy: NONE,
    limit: undefined,
    wait: undefined,
    allRows: false,
    filtered: false,
    key: undefined,
    prepared: false,
  };
}

export function join(kind: JoinKind, source: Source, on?: Node): Join {
  return { kind, source, on, using: undefined };
}

/** Adds a condition that everything else in the statement's WHERE is subject to. */
export function restricted<N extends SelectNode | ChangeNode>(node: N, condition: Node | undefined): N {
  return condition ? { ...node, restriction: junction('and', node.restriction, condition) } : node;
}

export function conditionOf(node: SelectNode | ChangeNode): Node | undefined {
  return junction('and', node.restriction, node.where);
}

export function hasOuterRows(node: SelectNode): boolean {
  return node.joins.some(({ kind }) => kind === 'right' || kind === 'full');
}

/** What a statement gives back. A SELECT without a list reads its first table. */
export function projectionOf(node: StatementNode): Projection {
  if (node.kind !== 'select') return node.projection ?? EVERYTHING;
  const { from, joins } = node;
  const chosen = node.projection ?? (from?.columns && from.projection);
  if (chosen) {
    if (joins.length === 0 || (node.projection && !chosen.table) || !hasOuterRows(node)) return chosen;
    throw new InvalidQueryError(
      'A right or full join may have no row of the first table. Name the outputs in select().',
    );
  }
  if (!from) throw new InvalidQueryError('The query has no table. Call from(), or select() some expressions.');
  const plainJoins = joins.length > 0 && joins.every(({ kind, using }) => !using && /inner|left|cross/.test(kind));
  return plainJoins ? from.projection : EVERYTHING;
}

/** Starts the names of the outputs that serve the runtime, and never reach a row. */
export const HIDDEN = 'tw__';

/** The query with each of the expressions among its outputs, and the name of each one's output. */
export function exposing(node: SelectNode, nodes: readonly Node[]): [query: SelectNode, names: string[]] {
  const chosen = projectionOf(node);
  const { outputs: before } = chosen;
  const added: Output[] = [];
  // A star may bring along the hidden outputs of a subquery, which have other names this way.
  const layer =
    sourcesOf(node)
      .findLast(({ origin }) => origin.kind === 'query')
      ?.alias.slice(0, 40) ?? '';
  const names = nodes.map((wanted) => {
    const known = (output: Output): boolean => sameNode(output.node, wanted);
    const found = before.find(known) ?? added.find(known);
    if (found) return found.name;
    const taken = before.filter(({ name }) => name.startsWith(HIDDEN)).length + added.length;
    added.push({ name: `${HIDDEN}${layer}${taken}`, node: wanted });
    return added.at(-1)?.name ?? '';
  });
  const starred = added.length > 0 && chosen === EVERYTHING && node.from && node.joins.length === 0;
  return [withOutputs(starred ? { ...node, projection: node.from.projection } : node, added), names];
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

/**
 * The same rows, read from a subquery that has no order or limit: those move out. Also gives the outer columns that
 * stand for `nodes`.
 */
export function layered(
  node: SelectNode,
  nodes: readonly Node[],
  alias: string,
  innerOrder = node.distinctOn.length > 0 ? node.orderBy : NONE,
): [query: SelectNode, columns: Node[]] {
  const all = [...nodes, ...node.orderBy.map((term) => term.node)];
  const [inner, names] = exposing(node, all);
  const outer = wrapped({ ...inner, orderBy: innerOrder, limit: undefined, offset: undefined }, alias);
  const columns = names.map((name, index) => outer.from.columns?.get(name) ?? column([alias], name, all[index]?.type));
  const terms = node.orderBy.map((term, index) => ({ ...term, node: columns[nodes.length + index] as Node }));
  const count = projectionOf(node).outputs.length;
  const own = projection(outer.from.projection.outputs.slice(0, count), outer.projection?.table);
  const query = { ...outer, projection: own, orderBy: terms, limit: node.limit, offset: node.offset };
  return [query, columns.slice(0, nodes.length)];
}

/** Whether a write picks among the rows that meet its condition. */
export function isPicking({ orderBy, limit, wait }: ChangeNode): boolean {
  return orderBy.length > 0 || limit !== undefined || wait !== undefined;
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

/** A table of one row. */
export function oneRow(): Source {
  return openSource({ kind: 'query', query: { ...selectFrom(undefined), projection: ONE }, lateral: false }, 'tw_one');
}

/** The query cut down to what decides the number of its rows. */
export function bareRows(node: SelectNode): SelectNode {
  const ordered = isLimited(node) || node.distinctOn.length > 0;
  const listed = node.distinct || (node.projection !== undefined && (ordered || isReshaped(node)));
  // SQLite takes HAVING without GROUP BY only beside an aggregate.
  const least = node.having && node.groupBy.length === 0 ? COUNT : ONE;
  return { ...node, projection: listed ? node.projection : least, orderBy: ordered ? node.orderBy : NONE };
}

/** The query that counts this one's rows. */
export function counting(node: SelectNode): SelectNode {
  const rows = bareRows(node);
  return { ...(isLimited(node) || isReshaped(node) || node.lock ? wrapped(rows) : rows), projection: COUNT };
}

/** The number of a correlated query's rows. It avoids a subquery in FROM, which on MariaDB cannot see the outer row. */
export function countOfRows(node: SelectNode): Node {
  const { limit, offset = 0, distinct, distinctOn, groupBy } = node;
  const apart = distinct ? projectionOf(node).outputs.map((output) => output.node) : distinctOn;
  const keys = apart.length > 0 ? apart : groupBy;
  const simple =
    !node.lock &&
    (isGrouped(node) ? apart.length === 0 && keys.length > 0 : apart.every(({ kind }) => kind === 'column'));
  if (!simple || typeof limit === 'object' || typeof offset === 'object') return subquery(counting(node), INT);
  const over = keys.length > 0 ? { partitionBy: NONE, orderBy: NONE, frame: undefined } : undefined;
  const all: Node = { ...aggregate('count', NONE, INT), over };
  const capped = limit === undefined ? ['CASE WHEN '] : ['CASE WHEN ', ` > ${offset + limit} THEN ${limit} WHEN `];
  const texts = [...capped, ` > ${offset} THEN `, ` - ${offset} ELSE 0 END`];
  const count = isLimited(node) ? raw(texts, Array(texts.length - 1).fill(all), INT) : all;
  const query: SelectNode = {
    ...node,
    projection: projection([{ name: 'count', node: count }]),
    distinct: false,
    distinctOn: NONE,
    groupBy: keys,
    orderBy: NONE,
    limit: over && 1,
    offset: undefined,
  };
  return over ? call('coalesce', [subquery(query, INT), raw(['0'])], INT) : subquery(query, INT);
}

/** The query for at most the first row. */
export function firstRow(node: SelectNode): SelectNode {
  return node.limit === 0 || typeof node.limit === 'object' ? node : { ...node, limit: 1 };
}

export function sourcesOf({ from, joins }: SelectNode | ChangeNode): Source[] {
  return from ? [from, ...joins.map(({ source }) => source)] : [];
}

export function isLateral({ source: { origin } }: Join): boolean {
  return origin.kind === 'query' && origin.lateral;
}

/** The condition of a join, with USING spelled out. Undefined for the kinds that have none. */
export function joinCondition(join: Join, first: Source): Node | undefined {
  const { kind, on, using, source } = join;
  if (using) {
    const pairs = using.map((name) => predicate('=', [column([first.alias], name), column([source.alias], name)]));
    return joinAll('and', [...pairs, on]);
  }
  if (on || kind === 'cross' || kind === 'natural' || kind === 'comma') return on;
  if (isLateral(join)) return TRUE;
  throw new InvalidQueryError(
    `The join of "${source.name}" has no condition. Add on() or using(), or use crossJoin().`,
  );
}

/** The first clause that makes a query more than some rows of one table, with or without outputs of its choice. */
export function clauseBeyondRows(node: SelectNode, mayChoose?: boolean): string | undefined {
  if (node.projection && !mayChoose) return node.projection.table ? 'addSelect() or includeCount()' : 'select()';
  if (node.joins.length > 0) return 'a join';
  if (node.orderBy.length > 0) return 'orderBy()';
  if (isLimited(node)) return 'limit() or offset()';
  if (node.groupBy.length > 0 || node.having) return 'groupBy() or having()';
  if (node.distinct || node.distinctOn.length > 0) return 'distinct()';
  if (node.windows.length > 0) return 'window()';
  return node.lock && 'a lock';
}

export function isWrite(node: StatementNode): node is WriteNode {
  return node.kind !== 'select' && node.kind !== 'script';
}

export const writesInWith = ({ ctes }: SelectNode | WriteNode): boolean => ctes.some(({ query }) => isWrite(query));

/** For a call that may send a statement's `with()` more than once. */
export function checkSentOnce(node: SelectNode | WriteNode, what: string): void {
  if (writesInWith(node))
    throw new InvalidQueryError(
      `${what} may need several statements, which would each run the write in with(). Run it separately.`,
    );
}

export const notATable = (): InvalidQueryError => new InvalidQueryError('Only a table can be written to.');

export const rowsGivenTwice = (): InvalidQueryError =>
  new InvalidQueryError('An insert takes either values() or one from().');
