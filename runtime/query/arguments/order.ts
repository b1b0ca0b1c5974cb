import { checkCount } from '../../compile/select.js';
import { InvalidQueryError } from '../../core/errors.js';
import { nodeOf } from '../../tree/carrier.js';
import { type ChangeNode, type OrderItem, Parameter, type SelectNode, type ValueNode } from '../../tree/nodes.js';
import { isDescending, termOf } from '../expressions/aggregate.js';
import { Ordering } from '../expressions/expression.js';
import type { Resolver } from './conditions.js';

export function limitOf(given: unknown, label: string): number | ValueNode {
  const node = nodeOf(given);
  return node?.kind === 'value' && node.value instanceof Parameter ? { ...node, label } : checkCount(given, label);
}

/** The statement with one or more terms added to its order. */
export function withOrder<N extends SelectNode | ChangeNode>(
  node: N,
  given: unknown,
  direction: unknown,
  names: Resolver,
): N {
  const descending = direction !== undefined && isDescending(direction);
  const terms = (Array.isArray(given) ? given : [given]).map(
    (one): OrderItem =>
      one instanceof Ordering ? one._term : { node: termOf(one, names), descending, nulls: undefined },
  );
  return { ...node, orderBy: [...node.orderBy, ...terms] };
}

export function withLastTerm<N extends SelectNode | ChangeNode>(node: N, what: string, change: Partial<OrderItem>): N {
  const last = node.orderBy.at(-1);
  if (!last) throw new InvalidQueryError(`${what} must come after orderBy().`);
  return { ...node, orderBy: node.orderBy.with(-1, { ...last, ...change }) };
}
