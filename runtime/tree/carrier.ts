import type { Node } from './nodes.js';

// Registered, since a migration may load a second copy of this package.
const CARRIES = Symbol.for('tablewright.expression');

/** The base of whatever stands for an expression. Parsed JSON has no symbols, so it can never pass for one. */
export abstract class Carrier {
  /** @internal */
  get [CARRIES](): true {
    return true;
  }

  /** @internal */
  abstract _toNode(): Node;
}

export function isCarrier(value: unknown): value is Carrier {
  return typeof value === 'object' && value !== null && CARRIES in value;
}

/** The expression that a value stands for; undefined for plain data. */
export function nodeOf(value: unknown): Node | undefined {
  return isCarrier(value) ? value._toNode() : undefined;
}
