import { checkCallback, checkName, shown } from '../../core/arguments.js';
import { type GeneratedTable, holdsKey, leadsToParent, type RelationDefinition } from '../../core/definition.js';
import { InvalidQueryError } from '../../core/errors.js';
import { suggest } from '../../core/names.js';
import { type Nest, type Pair, parentKeys } from '../../execute/fetch-plan.js';
import { call, joinAll, junction, predicate, raw, subquery, TRUE } from '../../tree/expressions.js';
import type { Join, JoinKind, Node, SelectNode, Source } from '../../tree/nodes.js';
import { columnsOf, tableSource } from '../../tree/sources.js';
import {
  bareRows,
  clauseBeyondRows,
  conditionOf,
  countOfRows,
  isLimited,
  join,
  restricted,
  selectFrom,
} from '../../tree/statements.js';
import { returned } from './conditions.js';
import { eachOnce, type JunctionTable, seeing, withoutRepeats } from './junctions.js';
import { compare } from './operands.js';
import { type Built, isBuilt, selectOf } from './outputs.js';
import { NameScope } from './scope.js';

interface Relation {
  readonly definition: RelationDefinition;
  readonly owner: GeneratedTable;
  readonly target: GeneratedTable;
}

export function tableNamed(owner: GeneratedTable, key: string): GeneratedTable {
  const table = owner.siblings.get(key);
  if (!table)
    throw new InvalidQueryError(
      `The table "${key}" is not linked. Import from the generated index.ts, not from a table's file.`,
    );
  return table;
}

function relationOf(source: Source | undefined, name: string): Relation {
  const owner = source?.projection.table;
  if (!owner) throw new InvalidQueryError('Only generated tables have relations. Use nestMany() or a join.');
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

/** The constants of a declared relation, as a condition on the table that holds its foreign key. */
function constantsOf({ definition }: Relation, parent: Source, child: Source): Node | undefined {
  if (!definition.where) return undefined;
  const holder = leadsToParent(definition) ? parent : child;
  return joinAll(
    'and',
    Object.entries(definition.where).map(([name, data]) => compare('=', columnsOf(holder, [name])[0] as Node, data)),
  );
}

/** Ties a parent to its relation's table, or to the junction. */
function tie(relation: Relation, parent: Source, child: Source): Node | undefined {
  const { definition } = relation;
  const keys = matching(pairsOf(parent, child, definition), leadsToParent(definition));
  return junction('and', keys, constantsOf(relation, parent, child));
}

function junctionOf({ definition: { on, through }, owner }: Relation, target: Source): JunctionTable | undefined {
  if (!through) return undefined;
  const alias = `tw_${target.alias.slice(0, 50)}_link`;
  const table = tableNamed(owner, through.table);
  const link = tableSource(table, alias, alias);
  const pair = [...new Set([...Object.values(on), ...Object.keys(through.on)])];
  return { link, table, pair, on: matching(pairsOf(link, target, through), true) };
}

/** The query for a relation's rows as a callback leaves it. Nothing ties it to a parent yet. */
function related(
  relation: Relation,
  scope: NameScope,
  build: unknown,
  what: string,
): [node: SelectNode, child: Source, through: JunctionTable | undefined, query: Built] {
  const source = scope.tableSource(relation.target);
  const through = junctionOf(relation, source);
  const node = through
    ? { ...selectFrom(source), joins: [join('inner', through.link, through.on)] }
    : selectFrom(source);
  const start = scope.root.subquery(node, (through ? seeing(scope, through) : scope).adding(source));
  if (build !== undefined) checkCallback(build, `After the name of one relation, ${what}`);
  const query = build === undefined ? start : returned((build as (query: object) => unknown)(start), what);
  if (!isBuilt(query) || query._node.kind !== 'select' || query._node.from?.columns !== source.columns) {
    throw new InvalidQueryError(`The callback of ${what} must return the query that it receives.`);
  }
  return [query._node, through?.link ?? source, through, query];
}

/** The related rows of the current row, as a subquery. `finish` sees them as the callback has left them. */
function correlated(
  scope: NameScope,
  name: string,
  build: unknown,
  what: string,
  finish: (node: SelectNode, through: JunctionTable | undefined) => SelectNode,
): SelectNode {
  const parent = scope.sources[0] as Source;
  const relation = relationOf(parent, name);
  const [, child, through, query] = related(relation, scope.inner(), build, what);
  return restricted(finish(selectOf(query, what), through), tie(relation, parent, child));
}

/** The number of the current row's related rows. */
export function relatedCount(scope: NameScope, name: string, build: unknown, what: string): Node {
  return countOfRows(correlated(scope, name, build, what, eachOnce));
}

/** Whether the current row has a related row. Repeats matter only to an offset and to groups. */
export function hasRelated(
  scope: NameScope,
  name: string,
  build: unknown,
  what: string,
  finish = (node: SelectNode, through: JunctionTable | undefined): SelectNode =>
    node.offset || node.having ? eachOnce(node, through) : node,
): Node {
  return predicate('exists', [subquery(bareRows(correlated(scope, name, build, what, finish)))]);
}

/** The rows for which the condition of `every` is false or null. */
export function failing(node: SelectNode, through: JunctionTable | undefined): SelectNode {
  const clause = clauseBeyondRows({ ...node, joins: node.joins.slice(through ? 1 : 0) });
  if (clause) throw new InvalidQueryError(`every() takes only conditions, not ${clause}. Use whereHas() in it.`);
  const met = call('case', [conditionOf(node) ?? TRUE, raw(['1'])], undefined);
  return { ...node, restriction: undefined, where: predicate('isNull', [met]) };
}

/** The parts of `'posts as drafts'`, unless a relation has that very name. */
export function relationAlias({ sources }: NameScope, given: string): [relation: string, alias?: string] {
  const exact = Object.hasOwn(sources[0]?.projection.table?.definition.relations ?? {}, checkName(given, 'A relation'));
  return exact ? [given] : (given.split(/ as (.+)/s) as [string, string?]);
}

export function included(scope: NameScope, given: string, build: unknown): Nest {
  const [name, alias = name] = relationAlias(scope, given);
  const parent = scope.sources[0] as Source;
  const relation = relationOf(parent, name);
  const { definition, owner, target } = relation;
  const [node, child, through, { _fetch: fetch }] = related(relation, new NameScope(scope.root), build, 'include()');
  const narrowed =
    conditionOf(node) ||
    node.having ||
    (target.definition.softDelete && node.deleted?.[child.alias] !== 'with') ||
    isLimited(node) ||
    node.lock?.wait === 'SKIP LOCKED' ||
    node.joins.some(({ kind }) => kind !== 'left');
  // A join in the callback may repeat the one row that a key finds.
  const found = [...Object.values(definition.on), ...Object.keys(definition.where ?? {})];
  const repeated = node.joins.length > 0 && !definition.period && holdsKey(target, found);
  const upward = leadsToParent(definition);
  const constants = constantsOf(relation, parent, child);
  return {
    name: alias,
    pick: definition.many !== undefined ? 'many' : repeated ? 'first' : 'only',
    required: definition.one !== undefined && !definition.optional && !narrowed,
    node: restricted(eachOnce(node, through, parentKeys(fetch)), upward ? undefined : constants),
    fetch,
    // A row without the constants has no key.
    pairs: pairsOf(parent, child, definition).map((pair) =>
      upward && constants ? { ...pair, parent: call('case', [constants, pair.parent], pair.parent.type) } : pair,
    ),
    referenced:
      !upward && holdsKey(owner, Object.keys(definition.on)) ? tableSource(owner, 'tw_parent', 'tw_parent') : undefined,
  };
}

/** The joins that follow a relation, given as `editor` or `p.editor`. The last one is that of its target. */
export function relationJoins(scope: NameScope, kind: JoinKind, path: string, alias: string | undefined): Join[] {
  const qualified = scope.sources.findLast(({ name }) => checkName(path, 'A relation').startsWith(`${name}.`));
  const parent = qualified ?? (scope.sources[0] as Source);
  const name = qualified ? path.slice(qualified.name.length + 1) : path;
  const relation = relationOf(parent, name);
  const target = scope.source(relation.target.key, alias ?? name);
  const through = junctionOf(relation, target);
  const child = through?.link ?? target;
  const first = join(kind, child, tie(relation, parent, child));
  return through ? [withoutRepeats(first, through), join(kind, target, through.on)] : [first];
}
