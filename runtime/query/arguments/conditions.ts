import { InvalidQueryError } from '../../core/errors.js';
import { checkDepth } from '../../core/limits.js';
import { isPlainObject, isPromise, kindOf, skip } from '../../core/values.js';
import { nodeOf } from '../../tree/carrier.js';
import { FALSE, joinAll, junction, not, scalar, TRUE } from '../../tree/expressions.js';
import type { Node } from '../../tree/nodes.js';
import { BOOLEAN } from '../../tree/value-types.js';
import { Comparison } from '../expressions/comparison.js';
import { matchKey } from './operands.js';
import type { NameScope } from './scope.js';

/** Finds the expression that a name stands for. `having` also knows the outputs. */
export type Resolver = Pick<NameScope, 'expression' | 'sources'>;

/** Is told of each `skip` in a condition. */
type OnSkip = (() => void) | undefined;

/** The results of `e.and`, `e.or` and `e.not` that had a `skip` in them. */
const skipping = new WeakSet<Node>();
/** What those give when nothing is left. It is left out of a condition, and is true anywhere else. */
const EMPTIED: Node = { ...TRUE };

const suffix = / (!=|<>|[<>]=?|=|NOT LIKE|I?LIKE|BETWEEN)$/i;

/** The column and the operator in a key such as `'age >='`. */
export function splitKey(key: string, names: Resolver): [subject: Node, operator: string] {
  const match = key.includes(' ') && !names.sources[0]?.columns?.has(key) ? suffix.exec(key) : null;
  return match
    ? [names.expression(key.slice(0, match.index)), (match[1] as string).toUpperCase()]
    : [names.expression(key), '='];
}

function group(
  key: '$and' | '$or',
  branches: unknown,
  names: Resolver,
  onSkip: OnSkip,
  depth: number,
): Node | undefined {
  if (!Array.isArray(branches))
    throw new InvalidQueryError(`${key} takes a list of conditions, not ${kindOf(branches)}.`);
  if (branches.length === 0) return key === '$or' ? FALSE : undefined;
  let result: Node | undefined;
  for (const branch of branches)
    result = junction(key === '$or' ? 'or' : 'and', result, predicateOf(branch, names, onSkip, depth + 1));
  return result;
}

function fromObject(object: Record<string, unknown>, names: Resolver, onSkip: OnSkip, depth: number): Node | undefined {
  checkDepth(depth);
  let result: Node | undefined;
  for (const key of Object.keys(object)) {
    const data = object[key];
    let condition: Node | undefined;
    if (key === '$not') {
      const inner = predicateOf(data, names, onSkip, depth + 1);
      condition = inner && not(inner);
    } else if (key === '$and' || key === '$or') {
      condition = data === skip ? predicateOf(data, names, onSkip) : group(key, data, names, onSkip, depth);
    } else {
      const [subject, operator] = splitKey(key, names);
      // An object may come from a request, which could find the value out by comparing.
      if (operator !== '=' && subject.kind === 'column' && subject.definition?.hidden)
        throw new InvalidQueryError(`${subject.label} is hidden, so a condition object takes only equality on it.`);
      condition = data === skip ? predicateOf(data, names, onSkip) : matchKey(subject, operator, data);
    }
    result = junction('and', result, condition);
  }
  return result;
}

/** The condition that an object or expression stands for; undefined if it is empty, or all of it was skipped. */
export function predicateOf(given: unknown, names: Resolver, onSkip?: OnSkip, depth = 0): Node | undefined {
  if (isPlainObject(given)) return fromObject(given, names, onSkip, depth);
  if (given === skip) {
    onSkip?.();
    return undefined;
  }
  const found = nodeOf(given);
  if (!found)
    throw new InvalidQueryError(`A condition must be an object, an expression or a callback, not ${kindOf(given)}.`);
  if (found === EMPTIED || skipping.has(found)) onSkip?.();
  if (found === EMPTIED) return undefined;
  const node = scalar(found, BOOLEAN);
  if (node.kind === 'value' && typeof node.value === 'boolean') return node.value ? TRUE : FALSE;
  if (!node.type || node.type.type === 'boolean') return node;
  throw new InvalidQueryError(
    `A condition must be true or false, and this expression is ${node.type.type}. Add a comparison.`,
  );
}

/** Conditions as one expression, which remembers what was skipped in them. */
export function logic(kind: 'and' | 'or' | 'not', given: readonly unknown[], names: Resolver): Node {
  if (given.length === 0) return kind === 'or' ? FALSE : TRUE;
  let skipped = false;
  const parts = given.map((one) => predicateOf(one, names, () => (skipped = true)));
  const node = kind === 'not' ? parts[0] && not(parts[0]) : joinAll(kind, parts);
  if (!node || !skipped || node === TRUE || node === FALSE) return node ?? EMPTIED;
  const marked = { ...node };
  skipping.add(marked);
  return marked;
}

/** What a callback of the user's gave, which must be something. */
export function returned<T>(result: T, what: string): T {
  if (result === undefined || result === null) {
    throw new InvalidQueryError(
      `The callback of ${what} returned nothing. Queries are immutable, so return the new query.`,
    );
  }
  if (isPromise(result)) throw new InvalidQueryError(`The callback of ${what} returned a promise. It cannot be async.`);
  return result;
}

/** An argument, or what it gives if it is a callback that wants the expression factory. */
export function evaluated(given: unknown, scope: NameScope, what: string): unknown {
  if (typeof given !== 'function') return given;
  scope.factory ??= scope.root.factory(scope);
  return returned(given(scope.factory), what);
}

/** Reads the arguments of `where` and its kin. `add` is given the condition, at once or when it has been finished. */
export function filtering(
  args: readonly unknown[],
  scope: NameScope,
  names: Resolver,
  what: string,
  add: (condition: Node | undefined) => unknown,
  onSkip?: OnSkip,
): unknown {
  const first = args[0];
  if (args.length <= 1) {
    if (typeof first === 'string') return new Comparison(names.expression(first), add);
    return add(predicateOf(evaluated(first, scope, what), names, onSkip));
  }
  const subject = nodeOf(first) ?? names.expression(first as string);
  const data = args.at(-1);
  return add(
    data === skip ? predicateOf(data, names, onSkip) : matchKey(subject, args.length > 2 ? args[1] : '=', data),
  );
}
