// Reading may drop what a stored value has: microseconds, a float's noise, the spelling of a timestamp. So a plain value in
// a comparison stands for every stored value that reads as it, and a value that was read finds its row.

import type { StoredValues } from '../core/codec.js';
import { isBytes } from '../core/values.js';
import { call, inList, joinAll, not, predicate, raw, storedColumn, value } from '../tree/expressions.js';
import { type CallNode, type ColumnNode, type Node, Parameter, type ValueNode } from '../tree/nodes.js';
import { TEXT } from '../tree/value-types.js';
import { encode, type Printer } from './printer.js';

const mirrored: Readonly<Record<string, string>> = { '=': '=', '<>': '<>', '<': '>', '<=': '>=', '>': '<', '>=': '<=' };

type Stored = StoredValues & { readonly bind: unknown };

/** More ranges than this cost the planner more than an index saves. */
const MOST_RANGES = 250;

/** What a value stands for, if that may be more than its bind. DDL compares what is stored. */
function storedAs(p: Printer, node: Node | undefined, onlyEnds: boolean, member?: unknown): Stored | undefined {
  if (node?.kind !== 'value' || node.use === 'raw' || !node.type || p.frame.inline) return undefined;
  const { stored } = p.syntax.codecs.of(node.type);
  if (!stored) return undefined;
  const data = member ?? p.resolve(node);
  const bind = data instanceof Parameter ? null : encode(p.dialect, data, node.type, 'compare', node.label);
  if (bind === null) return undefined;
  const { ends, each, within } = stored(bind, data, onlyEnds);
  // A key's value is given as it is stored, and names one row.
  const alone = (within || each?.length === 0) && node.use === 'store';
  return { bind, ends, each: alone && !each?.length ? [bind] : each, within: alone ? undefined : within };
}

function among(left: Node, binds: readonly unknown[], type: Node['type']): Node | undefined {
  if (binds.length < 2) return binds.length === 0 ? undefined : predicate('=', [left, value(binds[0], type, 'raw')]);
  return { ...inList(left, binds, false), list: value(binds, type, 'raw') } as Node;
}

function equalToAny(p: Printer, left: Node, { type }: ValueNode, all: readonly Stored[]): Node {
  const each = all.flatMap((one) => one.each ?? []);
  const ranges = all.flatMap(({ within, bind }) => (within ? [{ within, bind }] : []));
  const few = ranges.length <= (p.bindSaving === 'none' ? MOST_RANGES : 1);
  const between = (within: readonly unknown[]): Node =>
    predicate('between', [left, ...within.map((end) => value(end, type, 'raw'))]);
  // A long list is sent as one kind of value, so text and bytes go apart.
  const bytes = each.filter((bind) => isBytes(bind));
  const others = each.filter((bind) => !isBytes(bind));
  const exact = [among(left, bytes, type), among(left, others, type?.type === 'binary' ? TEXT : type)];
  // What no stored value equals is false, but still null for a null.
  if (few)
    return joinAll('or', [...exact, ...ranges.map(({ within }) => between(within))]) ?? predicate('<>', [left, left]);
  const binds = ranges.map(({ bind }) => bind);
  return joinAll('or', [...exact, among(call('asRead', [left], type), binds, type)]) as Node;
}

/** The least or the greatest stored value that a bound stands for. */
function endOf(p: Printer, bound: Node, at: 0 | 1): Node {
  const stored = storedAs(p, bound, true);
  return stored ? value(stored.ends[at], bound.type, 'raw') : bound;
}

/** A comparison with a plain value as one of stored values; undefined if it is that already. */
export function comparedAsRead(p: Printer, { name, args }: CallNode): Node | undefined {
  const [first, second, third] = args;
  if (!first || !second || (first.kind !== 'value' && second.kind !== 'value' && !third)) return undefined;
  if (third && (name === 'between' || name === 'notBetween')) {
    const [low, high] = [endOf(p, second, 0), endOf(p, third, 1)];
    return low === second && high === third ? undefined : predicate(name, [first, low, high]);
  }
  if (!mirrored[name] && name !== 'isDistinctFrom') return undefined;
  const swapped = first.kind === 'value';
  const [left, right, operator] = swapped ? [second, first, mirrored[name] ?? name] : [first, second, name];
  if (left.kind === 'value') return undefined;
  if (operator !== '=' && operator !== '<>' && operator !== 'isDistinctFrom') {
    const end = endOf(p, right, operator === '<' || operator === '>=' ? 0 : 1);
    return end === right ? undefined : predicate(operator, [left, end]);
  }
  const stored = storedAs(p, right, false);
  if (!stored) return undefined;
  const equal = equalToAny(p, left, right as ValueNode, [stored]);
  if (operator === 'isDistinctFrom')
    return predicate('=', [call('case', [equal, raw(['0']), raw(['1'])], undefined), raw(['1'])]);
  return operator === '=' ? equal : not(equal);
}

/** The same for `IN` over values that are not null. */
export function listedAsRead(p: Printer, left: Node, list: ValueNode, values: readonly unknown[]): Node | undefined {
  if (!storedAs(p, list, true, values[0])) return undefined;
  const all = values.flatMap((data) => storedAs(p, list, false, data) ?? []);
  return equalToAny(p, left, list, all);
}

const isZeroable = (node: Node): node is ColumnNode => node.kind === 'column' && node.type?.zeroDates !== undefined;
const ZERO = raw(['0']);

/**
 * A column whose zero dates read as null is printed inside NULLIF, where no index helps. In a filter, null is as good as
 * false, so a comparison can take the bare column and leave the zeros out.
 */
export function withBareDates(p: Printer, node: Node): Node | undefined {
  if ((node.kind !== 'predicate' && node.kind !== 'list') || !node.args.some(isZeroable)) return undefined;
  const args = node.args.map((arg) => (isZeroable(arg) ? storedColumn(arg) : arg));
  const bare = { ...node, args } as Node;
  const zeros = (operator: string): Node[] =>
    args.filter((arg, at) => arg !== node.args[at]).map((arg) => predicate(operator, [arg, ZERO]));
  if (node.kind === 'list') {
    const members = p.resolve(node.list);
    if (!Array.isArray(members) || members.length === 0 || members.includes(null)) return undefined;
  } else if (node.name === 'isNull') return joinAll('or', [bare, ...zeros('=')]);
  else if (!/^([<>=]+|isNotNull|between)$/.test(node.name)) return undefined;
  return joinAll('and', [bare, ...zeros('<>')]);
}
