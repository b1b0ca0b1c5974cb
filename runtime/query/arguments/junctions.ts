// The table between the two ends of a relation, which may hold a pair twice.

import { type GeneratedTable, holdsKey, identifyingKeys } from '../../core/definition.js';
import { joinAll, junction, NONE, not, predicate, subquery } from '../../tree/expressions.js';
import type { ColumnNode, Join, Node, Projection, SelectNode, Source, StatementNode } from '../../tree/nodes.js';
import { Rewriter } from '../../tree/rewrite.js';
import { columnsOf, projection, tableSource } from '../../tree/sources.js';
import { conditionOf, isReshaped, ONE, selectFrom } from '../../tree/statements.js';
import { findNode, isWindow, partsOf, selects } from '../../tree/walk.js';
import type { NameScope } from './scope.js';

export interface JunctionTable {
  readonly link: Source;
  readonly table: GeneratedTable;
  /** The properties that say which two rows it links. */
  readonly pair: readonly string[];
  /** Ties it to the relation's target. */
  readonly on: Node | undefined;
}

/**
 * The scope of a callback, with the junction around it, so that a table which the callback joins hides it. A table
 * that the caller has given its name further out keeps that name.
 */
export function seeing(scope: NameScope, { link, table: { key } }: JunctionTable): NameScope {
  const outer = scope.named(key);
  return outer && !/^tw_.*_link$/.test(outer.alias) ? scope : scope.adding({ ...link, name: key }).inner();
}

function underOwnNames(columns: readonly ColumnNode[]): Projection {
  return projection(columns.map((node) => ({ name: node.name, node })));
}

/** The join with a query in place of its table. The references to that table's columns still hold. */
function reading(join: Join, query: SelectNode): Join {
  return { ...join, source: { ...join.source, origin: { kind: 'query', query, lateral: false } } };
}

/** The join of a junction, with one row for each pair. */
export function withoutRepeats(join: Join, { link, table, pair }: JunctionTable): Join {
  if (holdsKey(table, pair)) return join;
  const [key] = identifyingKeys(table).find(({ length }) => length === 1) ?? [];
  if (key === undefined)
    return reading(join, { ...selectFrom(link), projection: underOwnNames(columnsOf(link, pair)), distinct: true });
  // Unlike DISTINCT, this lets the server read just the rows of the parents that it is asked for.
  const other = tableSource(table, 'tw_earlier', 'tw_earlier');
  const compared = (operator: string, property: string): Node =>
    predicate(operator, [...columnsOf(other, [property]), ...columnsOf(link, [property])]);
  const where = joinAll('and', [...pair.map((property) => compared('=', property)), compared('<', key)]);
  const earlier = predicate('existsForEach', [subquery({ ...selectFrom(other), where, projection: ONE })]);
  return { ...join, on: junction('and', join.on, not(earlier)) };
}

/** Whether a query names a column of the junction. A subquery that has a junction of that alias means its own. */
function reads(query: SelectNode, { alias }: Source): boolean {
  const statement = (inner: StatementNode): StatementNode =>
    inner.kind === 'select' && inner.joins.some(({ source }) => source.alias === alias) ? selectFrom(undefined) : inner;
  const { nodes } = partsOf(new Rewriter({ statement }).expression(subquery(query)));
  return nodes.some((node) => node.kind === 'column' && node.qualifier[0] === alias);
}

/**
 * A relation's query with each far row once, unless it or the `keys` of its own relations need the junction's rows for
 * more than a condition or an order. Of a pair's rows that meet the condition, the first in that order stands for all.
 */
export function eachOnce(
  node: SelectNode,
  through: JunctionTable | undefined,
  keys: readonly Node[] = NONE,
): SelectNode {
  if (!through || holdsKey(through.table, through.pair)) return node;
  const { link, pair } = through;
  const [first, ...joins] = node.joins as [Join, ...Join[]];
  const orderBy = node.orderBy.filter((term) => !findNode(term.node, ({ kind }) => kind === 'aggregate'));
  const others = node.orderBy.filter((term) => !orderBy.includes(term));
  const rest = {
    ...node,
    joins,
    where: undefined,
    restriction: undefined,
    orderBy: others,
    distinctOn: [...node.distinctOn, ...keys],
  };
  if (reads(rest, link)) return node;
  if (!node.deleted?.[link.alias] && !reads({ ...node, joins }, link))
    return { ...node, joins: [withoutRepeats(first, through), ...joins] };
  const distinctOn = columnsOf(link, pair);
  // This reads only the parents' rows, but comes too late for joins, groups and windows.
  if (joins.length + others.length === 0 && !node.offset && !isReshaped(node) && !selects(node, isWindow))
    return { ...node, distinctOn };
  const rows = {
    ...selectFrom(node.from),
    joins: node.joins,
    deleted: node.deleted,
    where: conditionOf(node),
    orderBy,
    distinctOn,
    projection: underOwnNames([...(link.columns?.values() ?? [])]),
  };
  return { ...node, joins: [reading(first, rows), ...joins] };
}
