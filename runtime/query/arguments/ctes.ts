import { checkName, shown } from '../../core/arguments.js';
import { InvalidQueryError } from '../../core/errors.js';
import { call } from '../../tree/expressions.js';
import type { Cte, Output, Projection, SelectNode } from '../../tree/nodes.js';
import { EVERYTHING, projection } from '../../tree/sources.js';
import { projectionOf, selectFrom } from '../../tree/statements.js';
import { combined, statementOf } from './outputs.js';
import type { NameScope } from './scope.js';

export function checkCteName(name: string, scope: NameScope): string {
  if (scope.ctes?.has(checkName(name, 'The first argument of with()'))) {
    throw new InvalidQueryError(`The query already has a with() called ${shown(name)}.`);
  }
  return name;
}

/** A common table expression, and the scope that knows it. */
export function defined(scope: NameScope, name: string, query: unknown, recursive = false): [Cte, NameScope] {
  const node = statementOf(query, 'with()');
  if (node.kind === 'script') throw new InvalidQueryError('with() takes a query builder, not raw().');
  const outputs = node.kind === 'select' || node.projection ? projectionOf(node) : EVERYTHING;
  return [{ name: checkCteName(name, scope), query: node, recursive }, scope.defining(name, outputs)];
}

/** Gives each computed column one wide type on both sides, since engines take the first side's, and cut or refuse the rest. */
function widened(first: SelectNode, step: SelectNode, outputs: Projection): [SelectNode, SelectNode] {
  const sides = [projectionOf(first).outputs, projectionOf(step).outputs];
  const widen = (output: Output, at: number): Output => {
    const type = outputs.outputs[at]?.node.type;
    const stored = sides.every((side) => side[at]?.node.kind === 'column');
    const growing = type && !type.array && !type.codec && /^(text|int|bigint|decimal|float)$/.test(type.type);
    return stored || !growing ? output : { ...output, implicit: false, node: call('widen', [output.node], type) };
  };
  return [first, step].map((node, at) => ({ ...node, projection: projection(sides[at]?.map(widen) ?? []) })) as [
    SelectNode,
    SelectNode,
  ];
}

/** The outputs of the first rows as the step sees them. A column that is null in those may get values later. */
export function growing({ outputs }: Projection): Projection {
  return projection(
    outputs.map((output) => ({ ...output, node: { ...output.node, onlyNull: false } as Output['node'] })),
  );
}

/** `first UNION ALL step`, where the step reads the rows that were found last. */
export function recursion(
  scope: NameScope,
  name: string,
  first: SelectNode,
  step: SelectNode,
  distinct: boolean,
): [Cte, NameScope] {
  const source = combined(distinct ? 'UNION' : 'UNION ALL', first, step);
  const { origin } = source;
  if (origin.kind !== 'set') throw new InvalidQueryError('withRecursive() needs two queries.');
  const [left, right] = source.columns
    ? widened(origin.left, origin.right, source.projection)
    : [origin.left, origin.right];
  const query = selectFrom({ ...source, origin: { ...origin, left, right } });
  return [{ name, query, recursive: true }, scope.defining(name, source.projection)];
}
