import { checkName } from '../../core/arguments.js';
import { InvalidQueryError } from '../../core/errors.js';
import { splitReference } from '../../core/names.js';
import { kindOf } from '../../core/values.js';
import { Carrier, nodeOf } from '../../tree/carrier.js';
import { column, loose, raw, value } from '../../tree/expressions.js';
import { type Node, Parameter } from '../../tree/nodes.js';
import type { Param } from '../types/params.js';
import { Fragment } from './expression.js';

export function isTemplate(strings: unknown): strings is TemplateStringsArray {
  return Array.isArray(strings) && 'raw' in strings;
}

function part(data: unknown): Node {
  return nodeOf(data) ?? value(data, undefined, 'store', 'A value in the sql tag');
}

export function templateNode(strings: TemplateStringsArray, values: readonly unknown[]): Node {
  if (!isTemplate(strings))
    throw new InvalidQueryError('sql is a tag: write sql`…`, or sql.raw() for text that you trust.');
  return raw(
    strings.map((text, index) => text ?? strings.raw[index]),
    values.map(part),
  );
}

/** Writes your own SQL, for use as an expression or a table. */
export interface Sql {
  /**
   * Each interpolated value is sent as a parameter, unless it is an expression, a query or another fragment. `T` is the
   * result type, and is not checked.
   * @example db.users.where(sql<boolean>`length(name) > ${3}`)
   */
  <T = unknown>(strings: TemplateStringsArray, ...values: readonly unknown[]): Fragment<T>;
  /** A quoted table or column, by its name in the code or in the database: `sql.ref('users.name')`. */
  ref<T = unknown>(reference: string): Fragment<T>;
  /** Joins values or fragments with a separator. Defaults to a comma. */
  join<T = unknown>(parts: readonly unknown[], separator?: Fragment): Fragment<T>;
  /** Inserts a string into the SQL without escaping. Never pass user input. */
  raw<T = unknown>(text: string): Fragment<T>;
}

/** Writes your own SQL, for use as an expression or a table. */
export const sql: Sql = /* @__PURE__ */ Object.assign(
  <T>(strings: TemplateStringsArray, ...values: readonly unknown[]) => new Fragment<T>(templateNode(strings, values)),
  {
    ref<T>(reference: string): Fragment<T> {
      const path = splitReference(checkName(reference, 'The argument of sql.ref()')) ?? [reference];
      return new Fragment({ ...column(path.slice(0, -1), path.at(-1) as string), unresolved: true });
    },
    join<T>(parts: readonly unknown[], separator?: Fragment): Fragment<T> {
      const between = separator === undefined ? raw([', ']) : nodeOf(separator);
      if (!Array.isArray(parts) || !between)
        throw new InvalidQueryError('sql.join() takes a list, and a separator such as sql` AND `.');
      const args = parts.flatMap((data, index) => (index > 0 ? [between, part(data)] : [part(data)]));
      return new Fragment(raw([''], args));
    },
    raw<T>(text: string): Fragment<T> {
      if (typeof text !== 'string') throw new InvalidQueryError(`sql.raw() takes a string, not ${kindOf(text)}.`);
      return new Fragment(raw([text]));
    },
  },
);

class Placeholder extends Carrier {
  readonly #node: Node;

  constructor(name: string) {
    super();
    this.#node = loose(new Parameter(name));
  }

  _toNode(): Node {
    return this.#node;
  }
}

/**
 * A placeholder for a value, in a query that is prepared once and run many times.
 * @example const byId = db.users.where('id').equals(param('id')).prepare(); await byId.first({ id: 1 });
 */
export function param<const Name extends string>(name: Name): Param<Name>;
export function param(name: string): object {
  return new Placeholder(checkName(name, 'The argument of param()'));
}
