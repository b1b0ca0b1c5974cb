import { checkName, shown } from '../../core/arguments.js';
import { InvalidQueryError } from '../../core/errors.js';
import { isPlainObject, kindOf } from '../../core/values.js';
import { embedded } from '../../execute/calls.js';
import type { FetchPlan } from '../../execute/fetch-plan.js';
import type { Environment } from '../../execute/run.js';
import { isCarrier, nodeOf } from '../../tree/carrier.js';
import { NONE } from '../../tree/expressions.js';
import type { Output, Projection, SelectNode, SetOperator, Source, StatementNode } from '../../tree/nodes.js';
import { derivedSource, duplicateOutput, hasStar, projection, star } from '../../tree/sources.js';
import { projectionOf } from '../../tree/statements.js';
import { termOf } from '../expressions/aggregate.js';
import { alternatives } from '../expressions/calculations.js';
import { evaluated } from './conditions.js';
import { openPath, splitAlias, splitList } from './open-names.js';
import type { NameScope } from './scope.js';

const MAX_REMEMBERED_ALIASES = 2000;
const aliased = new Map<string, [reference: string, alias?: string]>();

/** The parts of `'t.name as team'`. Parsing it, and looking up the new strings, costs more than the rest of `select`. */
function typedAlias(text: string): [reference: string, alias?: string] {
  let parts = aliased.get(text);
  if (!parts) {
    parts = splitAlias(text, false, true);
    if (aliased.size >= MAX_REMEMBERED_ALIASES) aliased.clear();
    if (text.length < 200) aliased.set(text, parts);
  }
  return parts;
}

function named(text: string, scope: NameScope): Output {
  const typed = scope.root.tables !== undefined;
  if (!typed && text.endsWith('*') && (text === '*' || text.endsWith('.*')))
    return star(text === '*' ? NONE : openPath(text.slice(0, -2)));
  const whole = !text.includes(' ') || scope.sources[0]?.columns?.has(text);
  const [reference, alias] = whole ? [text] : typed ? typedAlias(text) : splitAlias(text, false);
  const node = scope.expression(reference);
  if (alias !== undefined) return { name: alias, node };
  return node.kind === 'column' ? { name: node.property, node } : { name: text, node, implicit: true };
}

/** The outputs that `'p.*'` stands for, unless a column has that very name. */
function everyColumn(text: string, scope: NameScope): readonly Output[] | undefined {
  if (!text.endsWith('.*') || text.includes(' as ')) return undefined;
  const source = scope.named(text.slice(0, -2));
  if (!source || source.columns?.has('*')) return undefined;
  if (source.columns) return source.projection.outputs;
  throw new InvalidQueryError(`The columns of ${shown(source.name)} are unknown. Name them in select().`);
}

function collect(outputs: Output[], item: unknown, scope: NameScope): void {
  if (typeof item === 'string') {
    if (scope.root.tables) outputs.push(...(everyColumn(item, scope) ?? [named(item, scope)]));
    else for (const text of splitList(item)) outputs.push(named(text, scope));
  } else if (isPlainObject(item)) {
    for (const [name, given] of Object.entries(item))
      outputs.push({ name: checkName(name, 'An output'), node: termOf(given, scope) });
  } else {
    const node = nodeOf(item);
    if (!node)
      throw new InvalidQueryError(`An output must be a column, or an expression with a name, not ${kindOf(item)}.`);
    const name = (item as { _name?: string })._name ?? (node.kind === 'column' ? node.property : '');
    if (!name && scope.root.tables)
      throw new InvalidQueryError("An expression in a list of outputs needs a name: add .as('name').");
    outputs.push({ name, node });
  }
}

/** The outputs that the arguments of `select`, `addSelect` or `returning` name, after those that are there already. */
export function outputsOf(
  args: readonly unknown[],
  scope: NameScope,
  what: string,
  before: readonly Output[] = NONE,
): Output[] {
  const outputs = [...before];
  for (const arg of args) {
    const given = evaluated(arg, scope, what);
    if (Array.isArray(given)) for (const item of given) collect(outputs, item, scope);
    else collect(outputs, given, scope);
  }
  if (outputs.length === before.length) throw new InvalidQueryError(`${what} needs at least one output.`);
  const names = new Set<string>();
  for (const { name, node } of outputs) {
    if (names.has(name)) throw duplicateOutput(name);
    if (name && node.kind !== 'star') names.add(name);
  }
  return outputs;
}

export interface Built {
  readonly _env: Environment;
  readonly _node: StatementNode;
  readonly _fetch: FetchPlan;
}

export function isBuilt(given: unknown): given is Built {
  return isCarrier(given) && '_fetch' in given;
}

/** The statement of a query that is to be part of another. */
export function statementOf(given: unknown, what: string): StatementNode {
  if (!isBuilt(given)) throw new InvalidQueryError(`${what} takes a query, not ${kindOf(given)}.`);
  if (given._fetch.nests.length > 0 || given._fetch.maps.length > 0) {
    throw new InvalidQueryError(`A query in ${what} cannot have relations or map(). Add them to the outermost query.`);
  }
  return embedded(given._env, given._node, given._fetch)[0];
}

export function selectOf(given: unknown, what: string): SelectNode {
  const node = statementOf(given, what);
  if (node.kind !== 'select') throw new InvalidQueryError(`${what} takes a SELECT.`);
  return node;
}

function withOutputList(node: SelectNode, before: Projection, outputs: readonly Output[]): SelectNode {
  const same = outputs.every((output, at) => output.node === before.outputs[at]?.node);
  return same ? node : { ...node, projection: projection(outputs, before.table) };
}

/** Two queries as one source. Their outputs pair up by name if the names are the same, and otherwise in order. */
export function combined(operator: SetOperator, first: SelectNode, second: SelectNode): Source {
  const [a, b] = [projectionOf(first), projectionOf(second)];
  const table = a.table === b.table ? a.table : undefined;
  const [name, alias] = table && first.from ? [first.from.name, first.from.alias] : ['tw_set', 'tw_set'];
  if (hasStar(a) || hasStar(b))
    return derivedSource({ kind: 'set', operator, left: first, right: second }, name, alias, projection([star(NONE)]));
  if (a.outputs.length !== b.outputs.length) {
    throw new InvalidQueryError(
      `One side of ${operator} has ${a.outputs.length} outputs, and the other ${b.outputs.length}.`,
    );
  }
  const byName = a.outputs.map((output) => b.outputs.find((other) => output.name && other.name === output.name));
  const others = byName.every((output) => output !== undefined) ? byName : b.outputs;
  const pairs = a.outputs.map(({ name: output, node }, at) =>
    alternatives([node, (others[at] as Output).node], `The output "${output}"`),
  );
  const fitted = (outputs: readonly Output[], side: number): Output[] =>
    outputs.map((output, at) => ({ ...output, node: pairs[at]?.[0][side] ?? output.node }));
  const origin = {
    kind: 'set',
    operator,
    left: withOutputList(first, a, fitted(a.outputs, 0)),
    right: withOutputList(second, b, fitted(others, 1)),
  } as const;
  const outputs = a.outputs.map((output, at) => ({
    name: output.name,
    node: { ...output.node, type: pairs[at]?.[1] } as Output['node'],
  }));
  return derivedSource(origin, name, alias, projection(outputs), table);
}
