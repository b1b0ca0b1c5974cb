// Puts each table's condition where the statement gives the rows that it would if the other rows were not there.

import { joinAll, junction, predicate } from '../tree/expressions.js';
import type { ChangeNode, Join, Node, SelectNode, Source } from '../tree/nodes.js';
import { projection } from '../tree/sources.js';
import { joinCondition, restricted, selectFrom } from '../tree/statements.js';

/** The condition for a table's rows, if it has one. */
export type ConditionFor = (source: Source) => Node | undefined;

/** A condition that still has to be applied to the rows joined so far. */
interface Pending {
  readonly source: Source;
  readonly condition: Node;
}

/** A column that is null only where an outer join has no row of the table. */
function presenceOf({ columns }: Source): Node | undefined {
  return [...(columns?.values() ?? [])].find(
    ({ definition }) => definition && !definition.nullable && !definition.zeroDates,
  );
}

/** A full join keeps the rows of both sides. Where it cannot tell afterwards whose they are, it reads a subquery. */
function readFirst(source: Source, condition: Node): Source {
  const outputs = [...(source.columns?.values() ?? [])].map((node) => ({ name: node.name, node }));
  const query = { ...selectFrom(source), where: condition, projection: projection(outputs) };
  return { ...source, origin: { kind: 'query', query, lateral: false } };
}

function withCondition(join: Join, first: Source, conditions: readonly (Node | undefined)[]): Join {
  const added = joinAll('and', conditions);
  return added ? { ...join, using: undefined, on: junction('and', joinCondition(join, first), added) } : join;
}

export function filtered<N extends SelectNode | ChangeNode>(node: N, first: Source, conditionFor: ConditionFor): N {
  if (node.joins.length === 0) {
    const condition = conditionFor(first);
    return condition ? restricted(node, condition) : node;
  }
  const lastFull = node.joins.findLastIndex(({ kind }) => kind === 'full');
  /** A table as it is to be read, and what it still needs. */
  const own = (source: Source, at: number): [Source, Pending[]] => {
    const condition = conditionFor(source);
    if (!condition) return [source, []];
    return at <= lastFull && lastFull >= 0 && !presenceOf(source)
      ? [readFirst(source, condition), []]
      : [source, [{ source, condition }]];
  };
  const conditions = (some: readonly Pending[]): Node[] => some.map(({ condition }) => condition);

  let [from, pending] = own(first, -1);
  const joins = node.joins.map((given, at) => {
    const [source, added] = own(given.source, at);
    const join = { ...given, source };
    if (join.kind === 'inner' || join.kind === 'left') return withCondition(join, first, conditions(added));
    const all = [...pending, ...added];
    if (join.kind === 'right') {
      const before = pending;
      pending = added;
      return withCondition(join, first, conditions(before));
    }
    if (join.kind !== 'full') {
      pending = all;
      return join;
    }
    // An unseen row then matches nothing, and is dropped from those that are left over.
    pending = all.map(({ source: table, condition }) => ({
      source: table,
      condition: junction('or', predicate('isNull', [presenceOf(table) as Node]), condition) as Node,
    }));
    return withCondition(join, first, conditions(all));
  });
  return restricted({ ...node, from, joins }, joinAll('and', conditions(pending)));
}
