// The values that `db.scope()` is given, and which of them holds for a table.

import { encode } from '../compile/printer.js';
import { shown } from '../core/arguments.js';
import type { GeneratedTables } from '../core/definition.js';
import { InvalidQueryError } from '../core/errors.js';
import { suggest } from '../core/names.js';
import { isBytes, isDate, isPlainObject, isSet, kindOf, skip, unscoped } from '../core/values.js';
import type { Environment } from '../execute/run.js';
import { isCarrier } from '../tree/carrier.js';
import type { ColumnNode, ScopeValues, Source, TableOrigin } from '../tree/nodes.js';
import { columnsOf, tableSource } from '../tree/sources.js';

/** For each scope, one of its columns. They all have the same type. */
export type ScopeTypes = ReadonlyMap<string, ColumnNode>;

export function scopeTypes(tables: GeneratedTables): ScopeTypes {
  const found = new Map<string, ColumnNode>();
  for (const table of tables.values()) {
    for (const [name, { column }] of Object.entries(table.definition.scopes ?? {})) {
      if (column !== undefined && !found.has(name))
        found.set(name, columnsOf(tableSource(table), [column])[0] as ColumnNode);
    }
  }
  return found;
}

/** An object that inherits nothing, since a scope may have any name. */
export function copyOfValues(values: ScopeValues | undefined): Record<string, unknown> {
  return Object.assign(Object.create(null), values);
}

/** Text that is the same for two values if they are stored alike. It may differ even so. */
export function fingerprint(data: unknown): string {
  if (isDate(data)) return data.toISOString();
  if (isBytes(data)) return `[${data.join()}]`;
  if (typeof data !== 'object') return String(data);
  return JSON.stringify(data, (_, part) => (typeof part === 'bigint' ? String(part) : part));
}

export function isSameValue(a: unknown, b: unknown, { type }: Pick<ColumnNode, 'type'>): boolean {
  if (a === b) return true;
  if (typeof a === 'symbol' || typeof b === 'symbol') return false;
  const stored = (data: unknown): string => fingerprint(type?.codec ? type.codec.encode(data) : data);
  return stored(a) === stored(b);
}

function checkValue(env: Environment, name: string, { type }: ColumnNode, data: unknown): void {
  const isComposite = (Array.isArray(data) || isSet(data) || isPlainObject(data)) && !type?.codec;
  if (data === null || data === undefined || /symbol|function/.test(typeof data) || isComposite || isCarrier(data)) {
    const kind = data === skip ? 'skip' : isCarrier(data) ? 'an expression' : kindOf(data);
    throw new InvalidQueryError(
      `The scope "${name}" takes one plain value, not ${kind}. To see every row, pass unscoped.`,
    );
  }
  encode(env.engineFor(env.session?.engine).dialect, data, type, 'store', `The scope "${name}"`);
}

/** The values that an environment has, and those given. */
export function withValues(env: Environment, columns: ScopeTypes, given: unknown): ScopeValues {
  const names = isPlainObject(given) ? Object.keys(given) : [];
  if (names.length === 0) {
    const [example] = columns.keys();
    throw new InvalidQueryError(
      example === undefined
        ? 'scope() needs code that was generated with "scopes" in the config.'
        : `scope() takes an object with the value of a scope, such as { ${example}: … }.`,
    );
  }
  const values = copyOfValues(env.scope);
  for (const name of names) {
    const data = (given as ScopeValues)[name];
    const column = columns.get(name);
    if (!column) throw new InvalidQueryError(`The config has no scope ${shown(name)}.${suggest(name, columns.keys())}`);
    if (data !== unscoped) checkValue(env, name, column, data);
    const before = values[name];
    if (before !== undefined && before !== unscoped && !isSameValue(before, data, column)) {
      throw new InvalidQueryError(
        `The scope "${name}" already has a value, which cannot be changed. Start from the db that connect() returned.`,
      );
    }
    values[name] = data;
  }
  return values;
}

export function missingValue(name: string, table: string): InvalidQueryError {
  return new InvalidQueryError(
    `"${table}" is in the scope "${name}", which has no value. Use db.scope({ ${name}: … }), or to see every row, db.scope({ ${name}: unscoped }).`,
  );
}

export function otherValue(name: string): InvalidQueryError {
  return new InvalidQueryError(
    `A query inside this statement has another value for the scope "${name}". Start both from the same db.`,
  );
}

/** The value that a table's own query had for a scope, before it became part of another. */
export function ownValue({ origin }: Source, name: string): unknown {
  return (origin as TableOrigin).given?.scope[name];
}

/** The value that a table of a statement is held to; undefined where the scope is lifted or has none. */
export function boundValue(source: Source, name: string, { scope }: Environment): unknown {
  const data = ownValue(source, name) ?? scope?.[name];
  return data === unscoped ? undefined : data;
}
