import { toHex } from '../codecs/bytes.js';
import { createCodecs, plainValue, singleQuoted } from '../codecs/table.js';
import { printInvocation } from './aggregates.js';
import { Dialect } from './dialect.js';
import type { Syntax } from './syntax.js';
import { standardSyntax } from './syntax.js';
import { printStandardChange, printStandardInsert } from './writes.js';

const standardTypes: Record<string, string> = { int: 'INTEGER', float: 'DOUBLE PRECISION', text: 'VARCHAR(4000)' };

const standardCodecs = createCodecs({
  overrides: {},
  plain: plainValue,
  quote: (value) => (typeof value === 'string' ? singleQuoted(value) : `X'${toHex(value)}'`),
});

/**
 * Extend this class to print SQL for another engine.
 * @example
 * class FirebirdDialect extends AbstractDialect {
 *   name = 'Firebird';
 *   getOpenQuoteChar() { return '"'; }
 *   limitClause(limit?: number, offset = 0) { return `ROWS ${offset + 1} TO ${offset + (limit ?? 2e9)}`; }
 * }
 */
export abstract class AbstractDialect extends Dialect {
  /** @internal */
  readonly _syntax: Syntax = {
    ...standardSyntax,
    codecs: standardCodecs,
    typeName: ({ type, precision = 38, scale }) =>
      type === 'decimal' ? `DECIMAL(${precision}, ${scale ?? 10})` : (standardTypes[type] ?? type.toUpperCase()),
    aggregate: (p, node) => (node.name === 'stringAgg' ? p.refuse('stringAgg()') : printInvocation(p, node)),
    insert: printStandardInsert,
    change: printStandardChange,
  };

  /** The built-in dialects also count as instances. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    // biome-ignore lint/complexity/noThisInStatic: it is the subclass that is meant
    return Function.prototype[Symbol.hasInstance].call(this === AbstractDialect ? Dialect : this, value);
  }
}
