// The wall time of the repeated hour stands for two instants. Where an expression knows which, it is worked out in UTC.

import type { Zone } from '../codecs/zone.js';
import { wallText } from '../codecs/zoned.js';
import type { Codecs } from '../core/codec.js';
import type { ColumnType } from '../core/definition.js';
import { isDate } from '../core/values.js';
import { call, joinAll, predicate, value } from '../tree/expressions.js';
import { type CallNode, type ListNode, type Node, Parameter, type ValueNode } from '../tree/nodes.js';
import { TIMESTAMP } from '../tree/value-types.js';
import { sameNode } from '../tree/walk.js';
import { fill } from './expressions.js';
import { type Template, verbatim } from './functions.js';
import { encode, type Printer } from './printer.js';
import type { Syntax } from './syntax.js';
import { measuresTime, type Shifts, zonedFunctions } from './zoned-functions.js';

const DAY = 86_400_000;
/** The types whose values are sent in UTC. */
const UTC: ColumnType = { type: 'timestamp' };
const UTC_TEXT: ColumnType = { type: 'timestamp', as: 'string' };

export const isInstant = (type: ColumnType | undefined): boolean => type?.native === 'timestamp';
export const utcOf = (node: Node): Node => call('utc', [node], UTC);

/** The other instant with the same wall time, if there is one. */
export function twinOf(zone: Zone, instant: number): number | undefined {
  if (Number.isNaN(instant)) return undefined;
  const own = zone.offsetAt(instant);
  return [-DAY, DAY]
    .map((away) => instant + own - zone.offsetAt(instant + away))
    .find((other) => other !== instant && other + zone.offsetAt(other) === instant + own);
}

/** Whether the engine works it out in UTC, and only then makes a wall time of it. */
const startsInUtc = (node: Node): node is CallNode =>
  node.kind === 'call' && (/^(now|fromUnix)$/.test(node.name) || (node.name === 'dateAdd' && measuresTime(node)));

/** Whether it gives one of its operands. */
const chooses = (node: Node): boolean =>
  'name' in node && node.kind !== 'column' && /^(coalesce|greatest|least|case|min|max)$/.test(node.name);

/** Whether it knows its instant, which its wall time may not tell. */
export const knowsInstant = (node: Node, stored: (node: Node) => boolean): boolean =>
  startsInUtc(node) ||
  stored(node) ||
  (node.type?.type === 'timestamp' && chooses(node) && node.args.some((arg) => knowsInstant(arg, stored)));

/** What an engine tells about its instants. */
export interface Instants extends Shifts {
  readonly codecs: Codecs;
  /** Whether it is a column of a table that holds instants. */
  stored(node: Node): boolean;
  instantOf(bind: string, type: ColumnType | undefined): number;
}

/** The parts of a syntax that keep instants apart. Its `exactInstant` is given an output, and the same in UTC. */
export function exactSyntax(
  zone: Zone,
  usual: Syntax,
  own: Instants,
): Required<Pick<Syntax, 'functions' | 'codecs' | 'compared' | 'output'>> {
  const zoned = zonedFunctions(usual.functions, zone, own);
  const knows = (node: Node): boolean => knowsInstant(node, own.stored);

  /** The instants of a value or of a list, and the same value for a comparison in UTC. */
  function converted(p: Printer, node: ValueNode, isList?: boolean): [instants: number[], node: Node] | undefined {
    const data = p.resolve(node);
    if (data instanceof Parameter || node.type?.type !== 'timestamp' || (isList && !Array.isArray(data))) return;
    const instants: number[] = [];
    const all = ((isList ? data : [data]) as unknown[]).map((one) => {
      const bind = encode(p.dialect, one, node.type, node.use, node.label);
      const isMoment = isDate(one) && !node.type?.as;
      const instant = isMoment ? +one : typeof bind === 'string' ? own.instantOf(bind, node.type) : Number.NaN;
      instants.push(instant);
      return isMoment || typeof bind !== 'string' ? one : wallText(undefined, bind, instant);
    });
    return [instants, value(isList ? all : all[0], node.type.as ? UTC_TEXT : UTC, node.use, node.label)];
  }

  /** The engine's own template, over moments in UTC. */
  function overUtc(node: CallNode, p: Printer): string {
    const template = usual.functions[node.name] as Template;
    const moments = node.name === 'dateDiff' ? 2 : Number(node.name !== 'fromUnix');
    const args = node.args.map((arg, at) => (at < moments ? utcOf(arg) : arg));
    return verbatim(fill(p, typeof template === 'string' ? template : template(node, p), args));
  }
  const byWall = (node: CallNode, p: Printer): string => (zoned[node.name] as typeof overUtc)(node, p);

  function utc({ args }: CallNode, p: Printer): string {
    const node = args[0] as Node;
    // What the query groups by must stay as it is written.
    if (!p.frame.grouped?.some((group) => sameNode(group.node, node))) {
      if (startsInUtc(node)) return overUtc(node, p);
      const isResult = (at: number): boolean =>
        (node as { name?: string }).name !== 'case' || at % 2 > 0 || at === node.args.length - 1;
      const direct =
        node.kind === 'value'
          ? converted(p, node)?.[1]
          : chooses(node) &&
            knows(node) && { ...node, args: node.args.map((arg, at) => (isResult(at) ? utcOf(arg) : arg)) };
      if (direct) return verbatim(fill(p, '$0', [direct as Node]));
    }
    return own.utc('$0', node, p);
  }

  function compared(p: Printer, node: CallNode | ListNode): Node | undefined {
    const isList = node.kind === 'list';
    if (p.frame.inline || !(isList || /^([<>=]+|between|notBetween|isDistinctFrom)$/.test(node.name))) return;
    const sides: readonly Node[] = isList ? [...node.args, node.list] : node.args;
    const known = sides.filter((side) => side.kind !== 'value');
    if (known.length === 0 || !known.every(knows)) return;
    const values = sides.map((side) =>
      side.kind === 'value' ? converted(p, side, isList) : ([[], utcOf(side)] as const),
    );
    if (values.includes(undefined)) return;
    const instants = values.flatMap((one) => one?.[0] ?? []);
    // Two columns stay as they are, so that an index can join them.
    if ((known.length < 2 || known.every(own.stored)) && !instants.some((one) => twinOf(zone, one))) return;
    const args = values.map((one) => one?.[1] as Node);
    const exact = (isList ? { ...node, args: [args[0]], list: args[1] } : { ...node, args }) as Node;
    // An index can serve a range that is a little wider.
    const at = sides.findIndex(own.stored);
    const name = isList ? (node.negated ? '' : '=') : node.name;
    if (at < 0 || !/^([<>]=?|=)$/.test(name === 'between' && at === 0 ? '=' : name) || instants.some(Number.isNaN))
      return exact;
    const sorted = instants.toSorted((a, b) => a - b);
    const other = known.find((side) => side !== sides[at]);
    if (other ? sides.length > 2 : sorted.length === 0) return exact;
    const bound = (operator: string, end: number, sign: string): Node => {
      const moment = other ?? value(new Date(sorted.at(end) as number), TIMESTAMP, 'loose');
      return predicate(operator, [sides[at] as Node, call('nearby', [moment], undefined, sign)]);
    };
    return joinAll('and', [
      name[0] === '<>'[at] ? undefined : bound('>', 0, '-'),
      name[0] === '><'[at] ? undefined : bound('<', -1, '+'),
      exact,
    ]);
  }

  return {
    codecs: { ...own.codecs, of: (type) => (type === UTC || type === UTC_TEXT ? usual : own).codecs.of(type) },
    functions: {
      ...zoned,
      utc,
      microseconds: overUtc,
      dateAdd: (node, p) => (measuresTime(node) ? own.fromUtc(overUtc(node, p), node, p) : byWall(node, p)),
      dateDiff: (node, p) => (measuresTime(node) ? overUtc : byWall)(node, p),
      extract: (node, p) => (node.option === 'epoch' ? overUtc : byWall)(node, p),
    },
    compared,
    output: (node) =>
      knows(node) && !node.type?.as ? call('exactInstant', [node, utcOf(node)], node.type) : usual.output?.(node),
  };
}
