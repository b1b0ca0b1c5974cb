import { encode, Printer } from '../compile/printer.js';
import { InvalidQueryError } from '../core/errors.js';
import { dialectIn, type Environment } from '../execute/run.js';
import { predicate, value } from '../tree/expressions.js';
import { type ChangeNode, type ColumnNode, type Node, Parameter, type Source } from '../tree/nodes.js';
import { tableOf } from '../tree/sources.js';
import { restricted } from '../tree/statements.js';
import { columnNamed } from './conditions.js';
import { boundValue, fingerprint } from './scope-values.js';
import { isComputed } from './scoped-keys.js';

/** Text without what a collation may ignore. */
function roughly(text: string): string {
  return text.normalize('NFKD').replace(/\p{M}/gu, '').trimEnd().toLowerCase();
}

/** The column that ties a written table to a scope, and the one value that it may be given. */
export class ScopeColumn {
  readonly column: ColumnNode;
  readonly #name: string;
  readonly #value: unknown;
  readonly #length: number | undefined;
  readonly #env: Environment;

  constructor(name: string, column: ColumnNode, length: number | undefined, data: unknown, env: Environment) {
    this.column = column;
    this.#name = name;
    this.#value = data;
    this.#length = length;
    this.#env = env;
  }

  #refuse(fault: string, repair: string): never {
    throw new InvalidQueryError(`${this.column.label} stores the scope "${this.#name}", and ${fault}. ${repair}`);
  }

  #needsUnscoped(fault: string, first = 'Write'): never {
    this.#refuse(fault, `${first} through a db whose scope is { ${this.#name}: unscoped }.`);
  }

  #bind(data: unknown, isRaw = false): unknown {
    return encode(dialectIn(this.#env), data, this.column.type, isRaw ? 'raw' : 'store', this.column.label);
  }

  /** What is the same for all the spellings of a value that its type knows. */
  #spelling(bind: unknown): string {
    const { type, native = '' } = this.column.type ?? {};
    const text = fingerprint(bind);
    if (type === 'uuid') return text.replace(/[-{}]/g, '').toLowerCase();
    return /^(bp|n)?char$/.test(native) ? text.trimEnd() : text;
  }

  /** The value for a new row. */
  cell(): Node {
    const { type, label, definition } = this.column;
    if (definition?.generated) this.#needsUnscoped('the database would generate its value for a new row');
    const bind = this.#length === undefined ? undefined : this.#bind(this.#value);
    if (typeof bind === 'string' && [...bind].length > (this.#length as number))
      this.#refuse(`keeps only ${this.#length} characters of its value`, 'Use a shorter value for the scope.');
    return value(this.#value, type, 'store', label);
  }

  /** Refuses anything but the scope's value. */
  check(given: Node): void {
    if (given.kind !== 'value') this.#needsUnscoped('cannot take an expression', 'Remove it, or write');
    const data = new Printer(dialectIn(this.#env), this.#env).resolve(given);
    // Only a statement that is shown, not run, has a parameter without a value.
    if (data === this.#value || data instanceof Parameter) return;
    const bind = this.#bind(data, given.use === 'raw');
    if (bind === null || this.#spelling(bind) !== this.#spelling(this.#bind(this.#value)))
      this.#needsUnscoped('cannot take another value', 'Remove it, or write');
  }

  /**
   * An update that cannot move its rows. A row that is saved has the value as it is stored, which only its collation
   * can compare with the scope's, so that becomes a condition.
   */
  held(node: ChangeNode): ChangeNode {
    const { column } = this;
    if (isComputed(column) && !node.softDelete) this.#needsUnscoped('the database computes it from other columns');
    const found = node.key && node.assignments.find((one) => one.column.name === column.name);
    const given = found?.given ?? found?.value;
    if (given?.kind !== 'value' || typeof given.value !== 'string' || typeof this.#value !== 'string') return node;
    if (given.value === this.#value || roughly(given.value) !== roughly(this.#value)) return node;
    const own = { column, value: value(this.#value, column.type, 'store', column.label) };
    const assignments = node.assignments.map((one) => (one === found ? own : one));
    return restricted({ ...node, assignments }, predicate('=', [column, { ...given, use: 'compare' }]));
  }
}

/** Those of a table whose scopes have a value. */
export function scopeColumnsOf(from: Source, env: Environment): ScopeColumn[] {
  return Object.entries(tableOf(from)?.definition.scopes ?? {}).flatMap(([name, { column, length }]) => {
    const data = boundValue(from, name, env);
    return column === undefined || data === undefined
      ? []
      : new ScopeColumn(name, columnNamed(from, column), length, data, env);
  });
}
