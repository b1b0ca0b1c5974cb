import type { Node } from './nodes.js';

/** The base of whatever stands for an expression. Parsed JSON can never be an instance of it. */
export abstract class Carrier {
  /** @internal */
  abstract _toNode(): Node;
}

/** The expression that a value stands for; undefined for plain data. */
export function nodeOf(value: unknown): Node | undefined {
  return value instanceof Carrier ? value._toNode() : undefined;
}
