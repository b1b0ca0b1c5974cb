import type { ColumnType, TypeName } from '../core/definition.js';
import { InvalidQueryError } from '../core/errors.js';
import { isBytes, isDate } from '../core/values.js';
import { type Node, Parameter } from './nodes.js';

export const INT: ColumnType = { type: 'int' };
export const BIGINT: ColumnType = { type: 'bigint' };
export const FLOAT: ColumnType = { type: 'float' };
export const DECIMAL: ColumnType = { type: 'decimal' };
export const BOOLEAN: ColumnType = { type: 'boolean' };
export const TEXT: ColumnType = { type: 'text' };
export const JSON_TYPE: ColumnType = { type: 'json' };
/** A part of a JSON document, which may be a number, text or a boolean. */
export const PICKED: ColumnType = { type: 'json' };
export const BINARY: ColumnType = { type: 'binary' };
export const DATE: ColumnType = { type: 'date' };
export const TIMESTAMP: ColumnType = { type: 'timestamp' };
/** A fractional JavaScript number. It reads as a float, yet stays exact beside a decimal. */
export const FRACTION: ColumnType = { type: 'float' };

const widths: Partial<Record<TypeName, number>> = { int: 1, bigint: 2, decimal: 3, float: 4 };
const texts: readonly TypeName[] = ['text', 'enum', 'uuid'];

export function isNumeric(type: ColumnType | undefined): boolean {
  return type !== undefined && !type.array && type.type in widths;
}

export function isInteger(type: ColumnType | undefined): boolean {
  return isNumeric(type) && (type?.type === 'int' || type?.type === 'bigint');
}

export function isTextual(type: ColumnType): boolean {
  return !type.array && texts.includes(type.type);
}

/** The type that a JavaScript value has on its own. */
export function typeOfValue(value: unknown): ColumnType | undefined {
  if (typeof value === 'string') return TEXT;
  if (typeof value === 'number') return Number.isSafeInteger(value) ? INT : FRACTION;
  if (typeof value === 'bigint') return BIGINT;
  if (typeof value === 'boolean') return BOOLEAN;
  if (isDate(value)) return TIMESTAMP;
  if (isBytes(value)) return BINARY;
  return value === null || value instanceof Parameter ? undefined : JSON_TYPE;
}

/** The digits after the point in a number's text. */
export function scaleOf(value: unknown): number {
  const [, fraction = '', exponent = 0] = /(?:\.(\d*))?(?:e([-+]?\d+))?$/i.exec(String(value)) ?? [];
  return Math.max(0, fraction.length - Number(exponent));
}

/** The digits after the point in an expression's values, if that is known. */
function scaleOfNode(node: Node): number | undefined {
  if (node.kind === 'value') return node.value instanceof Parameter ? undefined : scaleOf(node.value);
  return isInteger(node.type) ? 0 : node.type?.scale;
}

export function decimal(scale: number | undefined): ColumnType {
  return scale === undefined ? DECIMAL : { type: 'decimal', scale };
}

export function isLoose(node: Node): boolean {
  return node.kind === 'value' && node.use === 'loose';
}

export function isOnlyNull(node: Node): boolean {
  return node.kind === 'column' && node.onlyNull === true;
}

/** Whether two types are printed and read alike. */
export function sameType(a: ColumnType | undefined, b: ColumnType | undefined): boolean {
  const traits = ['type', 'native', 'array', 'as', 'precision', 'scale', 'codec'] as const;
  return a === b || traits.every((trait) => a?.[trait] === b?.[trait]);
}

/** Whether the JSON that a query builds of one type can be read as the other. */
function sameMembers({ members: a }: ColumnType, { members: b }: ColumnType): boolean {
  if (!a || !b) return a === b;
  return (
    a.keys?.length === b.keys?.length &&
    a.types.every((own, at) => {
      const position = a.keys ? (b.keys?.indexOf(a.keys[at] as string) ?? -1) : 0;
      const other = b.types[position];
      if (!own || !other) return position >= 0 && own === other;
      const traits = ['type', 'array', 'as', 'codec'] as const;
      return traits.every((trait) => own[trait] === other[trait]) && sameMembers(own, other);
    })
  );
}

/** The widest of some numbers' types: float, decimal, bigint, integer. */
function widest(nodes: readonly Node[], what: string): ColumnType {
  let result = INT;
  for (const { type = INT } of nodes) {
    if (type === FRACTION) continue;
    const gap = (widths[type.type] ?? 0) - (widths[result.type] ?? 0);
    if (gap > 0 || (gap === 0 && type.as)) result = type;
  }
  if (result.type === 'float') return FLOAT;
  if (result.type === 'decimal') {
    const scales = nodes.map(scaleOfNode);
    return decimal(scales.includes(undefined) ? undefined : Math.max(...(scales as number[])));
  }
  const fraction = nodes.some((node) => node.type === FRACTION);
  if (result.type === 'int') return fraction ? FRACTION : INT;
  if (fraction) {
    throw new InvalidQueryError(
      `${what} mixes a 64-bit integer with a fraction. Cast it to 'decimal' or 'float' first.`,
    );
  }
  return result.as ? { type: 'bigint', as: result.as } : BIGINT;
}

/** Whether MySQL's FLOAT holds all of its values, so that the digits that widening adds can be dropped again. */
function isSingle(node: Node): boolean {
  if (node.kind !== 'value') return node.type?.native === 'float' && !node.type.codec;
  return typeof node.value === 'number' && Number(node.value.toPrecision(6)) === node.value;
}

/** The type of an expression that gives any one of these, such as COALESCE or a column of a union. */
export function commonType(all: readonly Node[], what: string): ColumnType | undefined {
  const nodes = all.filter((node) => node.type !== undefined || !(node.kind === 'value' || isOnlyNull(node)));
  const first = (nodes.find((node) => !isLoose(node)) ?? nodes[0])?.type;
  if (first === undefined || nodes.some((node) => node.type === undefined)) return undefined;
  if (nodes.every((node) => node.type === first)) return first;
  if (first.native === 'float' && !first.codec && nodes.every(isSingle)) return first;
  if (nodes.every((node) => isNumeric(node.type) && !node.type?.codec)) return widest(nodes, what);
  let result = first;
  for (const node of nodes) {
    const type = node.type ?? first;
    if (node.kind === 'value' && isLoose(node)) {
      if (first.type === 'enum' && !first.array && !first.values?.includes(String(node.value))) result = TEXT;
    } else if (type.codec !== first.codec) {
      throw new InvalidQueryError(`${what} mixes values with different codecs. Cast them.`);
    } else if (!sameMembers(type, first)) {
      throw new InvalidQueryError(`${what} mixes objects or lists with different keys or types.`);
    } else if (isTextual(type) && isTextual(first)) {
      const alike = type.native === first.native && type.values?.join() === first.values?.join();
      if (!alike) result = first.codec ? { ...TEXT, codec: first.codec } : TEXT;
    } else if (type.type !== first.type || type.array !== first.array) {
      throw new InvalidQueryError(`${what} mixes ${first.type} with ${type.type}. Cast one of them.`);
    } else if (type.as) result = type;
  }
  return result;
}

/** The type of `+`, `-`, `*`, `/` or `%` on these operands. */
export function arithmeticType(operator: string, nodes: readonly Node[]): ColumnType | undefined {
  for (const node of nodes) {
    if (node.type === undefined) {
      if (node.kind !== 'value') return undefined;
    } else if (!isNumeric(node.type)) {
      throw new InvalidQueryError(`${operator}() takes numbers, not ${node.type.type}. Cast it first.`);
    }
  }
  if (operator === 'divide') {
    const kinds = nodes.map((node) => (node.type === FRACTION ? 'int' : node.type?.type));
    return kinds.includes('decimal') && !kinds.includes('float') ? DECIMAL : FLOAT;
  }
  const type = widest(nodes, `${operator}()`);
  if (operator !== 'multiply' || type.scale === undefined) return type;
  return decimal(nodes.reduce((sum, node) => sum + (scaleOfNode(node) ?? 0), 0));
}

const bounds: Record<string, number> = { int2: 32_767, smallint: 32_767 };

/** Whether a number is one that an integer column may be unable to hold, though it can be compared with it. */
export function exceeds(type: ColumnType, value: unknown): boolean {
  if (type.type !== 'int' || typeof value !== 'number' || type.codec || type.array) return false;
  if (value >= 0 && value < 128) return !Number.isInteger(value);
  if (Number.isNaN(value)) return false;
  const tiny = type.native === 'tinyint';
  return tiny || !Number.isInteger(value) || Math.abs(value) > (bounds[type.native ?? ''] ?? 2_147_483_647);
}

const dates = ['date', 'timestamp'];

export function comparable(a: ColumnType, b: ColumnType): boolean {
  if (a.type === b.type) return true;
  const kinds = [a.type, b.type];
  if (kinds.some((kind) => kind === 'any' || kind === 'other' || kind === 'json')) return true;
  return (
    (isNumeric(a) && isNumeric(b)) || (isTextual(a) && isTextual(b)) || kinds.every((kind) => dates.includes(kind))
  );
}
