// The nodes that the expression factory's functions make, with the types that their results are read by.

import type { ColumnType } from '../../core/definition.js';
import { InvalidQueryError } from '../../core/errors.js';
import { kindOf } from '../../core/values.js';
import { nodeOf } from '../../tree/carrier.js';
import { call, conform, loose, scalar, value } from '../../tree/expressions.js';
import type { CallNode, Node } from '../../tree/nodes.js';
import { fromUnix, inSharedUnit, mixesUnits } from '../../tree/unix-times.js';
import {
  arithmeticType,
  BIGINT,
  BOOLEAN,
  commonType,
  DATE,
  decimal,
  FLOAT,
  INT,
  isInteger,
  isNumeric,
  JSON_TYPE,
  TEXT,
  TIMESTAMP,
} from '../../tree/value-types.js';
import type { NameScope } from '../arguments/scope.js';

/** A string is a column, and any other plain value is itself. */
export function argumentOf(given: unknown, scope: NameScope): Node {
  if (typeof given === 'string') return scope.expression(given);
  const node = nodeOf(given);
  if (node) return node;
  if (given === undefined || typeof given === 'function') {
    throw new InvalidQueryError(`An expression takes a column, a value or another expression, not ${kindOf(given)}.`);
  }
  return loose(given);
}

/** An expression as a number that can be calculated with. */
export function asNumber(given: Node, what: string): Node {
  const node = scalar(given, FLOAT);
  const { type } = node;
  if (type && type.type !== 'any' && !isNumeric(type))
    throw new InvalidQueryError(`${what} takes numbers, not ${type.type}. Cast it first.`);
  return type?.native?.endsWith('money') ? call('cast', [node], { ...decimal(type.scale), codec: type.codec }) : node;
}

export function checkDigits(given: unknown, what: string, least = 0, most = Number.MAX_SAFE_INTEGER): number {
  if (Number.isSafeInteger(given) && (given as number) >= least && (given as number) <= most) return given as number;
  throw new InvalidQueryError(`${what} must be a whole number from ${least}${most < 100 ? ` to ${most}` : ' up'}.`);
}

export function calculate(operator: string, operands: readonly Node[]): Node {
  const numbers = operands.map((node) => asNumber(node, `${operator}()`));
  const known = numbers.find((node) => node.type)?.type;
  // A parameter has no type of its own yet, and takes that of the other side.
  const args = numbers.map((node) =>
    node.type || !known ? node : conform(node, isInteger(known) ? known : { type: known.type }, 'loose'),
  );
  return call(operator, args, arithmeticType(operator, args));
}

export function rounded(given: Node, digits: unknown): Node {
  const node = asNumber(given, 'round()');
  const scale = checkDigits(digits, 'The digits of round()', 0, 30);
  if (isInteger(node.type)) return node;
  return call('round', [node], node.type && (node.type.type === 'decimal' ? decimal(scale) : FLOAT), String(scale));
}

/** Alternatives, each fitted to the type that they have in common. */
export function alternatives(given: readonly Node[], what: string): [nodes: Node[], type: ColumnType | undefined] {
  const plain = given.find((node) => node.type && node.type.type !== 'json' && node.kind !== 'value')?.type;
  const mixed = mixesUnits(given);
  const nodes = given.map((node) => {
    if (mixed) return inSharedUnit(node, given);
    if (node.type?.native?.endsWith('money')) return asNumber(node, what);
    return plain ? scalar(node, plain) : node;
  });
  const type = commonType(nodes, what);
  return [nodes.map((node) => conform(node, type, 'loose', `A value in ${what.replace(/^The /, 'the ')}`)), type];
}

export function oneOf(name: string, given: readonly Node[]): Node {
  if (given.length === 0) throw new InvalidQueryError(`${name}() needs at least one operand.`);
  const [nodes, type] = alternatives(given, `${name}()`);
  return nodes.length === 1 ? (nodes[0] as Node) : call(name, nodes, type);
}

const castTypes: Readonly<Record<string, ColumnType>> = {
  integer: INT,
  bigint: BIGINT,
  float: FLOAT,
  text: TEXT,
  boolean: BOOLEAN,
  date: DATE,
  timestamp: TIMESTAMP,
  json: JSON_TYPE,
};

type Digits = { precision?: number | undefined; scale?: number | undefined };

export function cast(node: Node, name: string, { precision, scale }: Digits): CallNode {
  let type = Object.hasOwn(castTypes, name) ? castTypes[name] : undefined;
  if (name === 'decimal') {
    const own = isInteger(node.type) ? 0 : node.type?.type === 'decimal' ? node.type.scale : undefined;
    type = decimal(scale === undefined ? (precision === undefined ? own : 0) : checkDigits(scale, 'The scale', 0, 30));
    if (scale !== undefined || precision !== undefined)
      type = { ...type, precision: checkDigits(precision ?? 38, 'The precision', 1, 65) };
  }
  if (!type)
    throw new InvalidQueryError(
      `cast() takes one of decimal, ${Object.keys(castTypes).join(', ')}. For another type, use sql.`,
    );
  const operand = isNumeric(type) ? node : fromUnix(node);
  return call('cast', [type === JSON_TYPE ? operand : scalar(operand, TEXT)], type);
}

export function tryCast(given: Node, name: string, digits: Digits): Node {
  const from = given.type;
  if (from?.array || from?.type === 'binary' || from?.as === 'bytes')
    throw new InvalidQueryError('tryCast() takes neither bytes nor arrays.');
  const operand =
    name === 'json' ? asJson(given, "tryCast() to 'json'") : isNumeric(from) ? asNumber(given, '') : given;
  const node = cast(operand, name, digits);
  return name === 'text' ? node : { ...node, name: 'tryCast' };
}

const units = ['year', 'quarter', 'month', 'week', 'day', 'hour', 'minute', 'second'];

export function checkUnit(unit: unknown, more: readonly string[] = []): string {
  if (typeof unit === 'string' && (units.includes(unit) || more.includes(unit))) return unit;
  throw new InvalidQueryError(`The unit must be one of ${[...units, ...more].join(', ')}.`);
}

export function asMoment(given: Node): Node {
  const node = fromUnix(given);
  const kind = node.type?.type;
  if (kind && kind !== 'date' && kind !== 'timestamp')
    throw new InvalidQueryError(`A date function takes a date or a timestamp, not ${kind}.`);
  return node.kind === 'value' ? conform(node, node.type ?? TIMESTAMP, 'loose') : node;
}

/** A date stays a date, unless the unit is shorter than a day. */
export function movedType({ type }: Node, unit: string): ColumnType {
  return type?.type === 'date' && units.indexOf(unit) <= units.indexOf('day') ? DATE : TIMESTAMP;
}

/** A time zone by its IANA name, which is then safe to print; empty for UTC. */
export function checkZone(zone: unknown): string | undefined {
  if (zone === undefined || zone === 'UTC') return zone && '';
  if (typeof zone === 'string' && /^[A-Za-z][\w/+-]{0,60}$/.test(zone)) return zone;
  throw new InvalidQueryError("A time zone must be a name such as 'Europe/Paris'.");
}

export function jsonPathOf(path: readonly unknown[]): string {
  for (const step of path) if (typeof step !== 'string') checkDigits(step, 'A position in a JSON path');
  return JSON.stringify(path);
}

export function asJson(node: Node, what: string): Node {
  if (!node.type || /^(json|text|any)$/.test(node.type.type)) return node;
  throw new InvalidQueryError(`${what} takes JSON, not ${node.type.type}.`);
}

export function arrayOperand(subject: Node, given: unknown, what: string): Node {
  const node = nodeOf(given);
  if (subject.type && !subject.type.array)
    throw new InvalidQueryError(`${what} takes an array column, not ${subject.type.type}.`);
  if (node) return conform(node, subject.type, 'compare');
  if (!Array.isArray(given)) throw new InvalidQueryError(`${what} takes a list, not ${kindOf(given)}.`);
  return value([...given], subject.type, 'compare', `The list of ${what}`);
}

/** The type of a sum: that of its column, without the column's bounds. */
export function sumType(type: ColumnType | undefined): ColumnType | undefined {
  if (!type || type.type === 'any') return undefined;
  return type.type === 'float' ? FLOAT : { ...type, native: undefined, precision: undefined };
}
