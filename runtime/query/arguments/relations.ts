import { checkCallback, checkName, shown } from '../../core/arguments.js';
import { type GeneratedTable, identifyingKeys, type RelationDefinition, uniqueKeys } from '../../core/definition.js';
import { InvalidQueryError } from '../../core/errors.js';
import { suggest } from '../../core/names.js';
import type { Nest, Pair } from '../../execute/fetch-plan.js';
import { joinAll, junction, not, predicate, subquery } from '../../tree/expressions.js';
import type { Join, JoinKind, Node, SelectNode, Source } from '../../tree/nodes.js';
import { columnsOf, derivedSource, projection, tableSource } from '../../tree/sources.js';
import { conditionOf, isLimited, join, ONE, restricted, selectFrom } from '../../tree/statements.js';
import { returned } from './conditions.js';
import { type Built, isBuilt, selectOf } from './outputs.js';
import { NameScope } from './scope.js';

interface Relation {
  readonly definition: RelationDefinition;
  readonly owner: GeneratedTable;
  readonly target: GeneratedTable;
}

function tableNamed(owner: GeneratedTable, key: string): GeneratedTable {
  const table = owner.siblings.get(key);
  if (!table)
    throw new InvalidQueryError(
      `The table "${key}" is not linked. Import from the generated index.ts, not from a table's file.`,
    );
  return table;
}

function relationOf(source: Source | undefined, name: string): Relation {
  const owner = source?.projection.table;
  if (!owner) throw new InvalidQueryError('Relations belong to generated tables. Use nestMany() or a join here.');
  const { relations = {} } = owner.definition;
  const definition = Object.hasOwn(relations, checkName(name, 'A relation')) ? relations[name] : undefined;
  if (!definition)
    throw new InvalidQueryError(
      `"${owner.key}" has no relation ${shown(name)}.${suggest(name, Object.keys(relations))}`,
    );
  return { definition, owner, target: tableNamed(owner, definition.one ?? definition.many ?? '') };
}

function pairsOf(parent: Source, child: Source, { on, period }: Pick<RelationDefinition, 'on' | 'period'>): Pair[] {
  const children = columnsOf(child, Object.values(on));
  return columnsOf(parent, Object.keys(on)).map((own, at) => ({
    parent: own,
    operator: own.property === period ? 'arrayOverlaps' : '=',
    child: children[at] as Node,
  }));
}

/** The referenced column goes first, since on SQLite the left side decides the collation. */
function matching(pairs: readonly Pair[], childIsReferenced: boolean): Node | undefined {
  return joinAll(
    'and',
    pairs.map(({ parent, operator, child }) =>
      predicate(operator, childIsReferenced ? [child, parent] : [parent, child]),
    ),
  );
}

/** Whether no two rows of a table share the values of these properties. */
function holdsKey(table: GeneratedTable, properties: readonly string[]): boolean {
  return uniqueKeys(table).some((key) => key.every((property) => properties.includes(property)));
}

function leadsToParent({ one, inverse }: RelationDefinition): boolean {
  return one !== undefined && !inverse;
}

/** A junction that may hold a pair twice, and the condition that leaves the first row of each. */
function withoutRepeats(
  link: Source,
  table: GeneratedTable,
  properties: readonly string[],
): [Source, Node | undefined] {
  const [key] = identifyingKeys(table).find(({ length }) => length === 1) ?? [];
  if (key === undefined) {
    const pairs = projection(columnsOf(link, properties).map((node) => ({ name: node.property, node })));
    const query = { ...selectFrom(link), projection: pairs, distinct: true };
    return [derivedSource({ kind: 'query', query, lateral: false }, link.name, link.alias, pairs), undefined];
  }
  // Unlike DISTINCT, this lets the server read just the rows of the parents that it is asked for.
  const other = tableSource(table, 'tw_earlier', 'tw_earlier');
  const compared = (operator: string, property: string): Node =>
    predicate(operator, [...columnsOf(other, [property]), ...columnsOf(link, [property])]);
  const where = joinAll('and', [...properties.map((property) => compared('=', property)), compared('<', key)]);
  return [link, not(predicate('existsForEach', [subquery({ ...selectFrom(other), where, projection: ONE })]))];
}

interface Junction {
  readonly link: Source;
  /** Ties it to the relation's target. */
  readonly on: Node | undefined;
  /** Which of its rows count. */
  readonly filter: Node | undefined;
}

function junctionOf({ definition: { on, through }, owner }: Relation, target: Source): Junction | undefined {
  if (!through) return undefined;
  const alias = `tw_${target.alias.slice(0, 50)}_link`;
  const table = tableNamed(owner, through.table);
  const source = tableSource(table, alias, alias);
  const properties = [...new Set([...Object.values(on), ...Object.keys(through.on)])];
  const [link, filter] = holdsKey(table, properties) ? [source] : withoutRepeats(source, table, properties);
  return { link, on: matching(pairsOf(link, target, through), true), filter };
}

/** The query for a relation's rows as a callback leaves it, and the keys that tie them to their parent. */
function related(
  parent: Source,
  relation: Relation,
  scope: NameScope,
  build: unknown,
  what: string,
): [query: Built, pairs: Pair[]] {
  const source = scope.tableSource(relation.target);
  const { link, on, filter } = junctionOf(relation, source) ?? {};
  const node = link
    ? { ...selectFrom(source), joins: [join('inner', link, junction('and', on, filter))] }
    : selectFrom(source);
  const start = scope.root.subquery(node, scope.adding(source));
  if (build !== undefined) checkCallback(build, `After the name of one relation, ${what}`);
  const query = build === undefined ? start : returned((build as (query: object) => unknown)(start), what);
  if (!isBuilt(query) || query._node.kind !== 'select' || query._node.from !== source) {
    throw new InvalidQueryError(
      `The callback of ${what} must return the query that it was given, with its clauses added.`,
    );
  }
  return [query, pairsOf(parent, link ?? source, relation.definition)];
}

/** The related rows of the current row, as a subquery. */
export function correlated(scope: NameScope, name: string, build: unknown, what: string): SelectNode {
  const parent = scope.sources[0] as Source;
  const relation = relationOf(parent, name);
  const [query, pairs] = related(parent, relation, scope.inner(), build, what);
  return restricted(selectOf(query, what), matching(pairs, leadsToParent(relation.definition)));
}

export function included(scope: NameScope, name: string, build: unknown): Nest {
  const parent = scope.sources[0] as Source;
  const relation = relationOf(parent, name);
  const { definition } = relation;
  const [query, pairs] = related(parent, relation, new NameScope(scope.root), build, 'include()');
  const node = query._node as SelectNode;
  const narrowed =
    conditionOf(node) ||
    node.having ||
    (relation.target.definition.softDelete && node.deleted?.[node.from?.alias ?? ''] !== 'with') ||
    isLimited(node) ||
    node.lock?.wait === 'SKIP LOCKED' ||
    node.joins.some(({ kind }) => kind !== 'left');
  // A join in the callback may repeat the one row that a key finds.
  const repeated =
    node.joins.length > 0 && !definition.period && holdsKey(relation.target, Object.values(definition.on));
  const referenced = !leadsToParent(definition) && holdsKey(relation.owner, Object.keys(definition.on));
  return {
    name,
    pick: definition.many !== undefined ? 'many' : repeated ? 'first' : 'only',
    required: definition.one !== undefined && !definition.optional && !narrowed,
    node,
    fetch: query._fetch,
    pairs,
    referenced: referenced ? tableSource(relation.owner, 'tw_parent', 'tw_parent') : undefined,
  };
}

/** The joins that follow a relation, given as `editor` or `p.editor`. The last one is that of its target. */
export function relationJoins(scope: NameScope, kind: JoinKind, path: string, alias: string | undefined): Join[] {
  const qualified = scope.sources.findLast(({ name }) => checkName(path, 'A relation').startsWith(`${name}.`));
  const parent = qualified ?? (scope.sources[0] as Source);
  const name = qualified ? path.slice(qualified.name.length + 1) : path;
  const relation = relationOf(parent, name);
  const target = scope.source(relation.target.key, alias ?? name);
  const { link, on, filter } = junctionOf(relation, target) ?? {};
  const first = matching(pairsOf(parent, link ?? target, relation.definition), leadsToParent(relation.definition));
  return link
    ? [join(kind, link, junction('and', first, filter)), join(kind, target, on)]
    : [join(kind, target, first)];
}
