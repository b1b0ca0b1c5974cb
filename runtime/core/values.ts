/** Any JSON value. */
export type JsonValue = string | number | boolean | null | JsonValue[] | { [key: string]: JsonValue };

/** Omits a key from a condition object: `where({ role: role ?? skip })`. */
export const skip: unique symbol = Symbol.for('tablewright.skip');

/** Writes the JSON value `null`. A plain `null` writes SQL NULL. */
export const jsonNull: unique symbol = Symbol.for('tablewright.jsonNull');

/** Turns a scope off explicitly, to see every row: `db.scope({ tenant: unscoped })`. */
export const unscoped: unique symbol = Symbol.for('tablewright.unscoped');

export type Unscoped = typeof unscoped;
export type Skip = typeof skip;
export type JsonNull = typeof jsonNull;

export type Awaitable<T> = T | Promise<T>;

export const ignore = (): undefined => undefined;

/** Sets an own property, also one called `__proto__`. */
export function setOwn(target: object, key: string, value: unknown): void {
  Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
}

/** Whether the value is an object literal or parsed JSON, rather than an array or an instance of a class. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

// Jest runs code in a realm of its own, where `instanceof` fails for what Node or an addon has made. These checks go by
// an internal slot, a symbol or a prototype, none of which parsed JSON can have.

const tagOf = (value: unknown): unknown => (value as { [Symbol.toStringTag]?: unknown } | null)?.[Symbol.toStringTag];

export const isDate = (value: unknown): value is Date =>
  typeof value === 'object' && (value instanceof Date || Object.prototype.toString.call(value) === '[object Date]');

export const isBytes = (value: unknown): value is Uint8Array =>
  ArrayBuffer.isView(value) && tagOf(value) === 'Uint8Array';

export const isPromise = (value: unknown): value is Promise<unknown> => tagOf(value) === 'Promise';

export const isMap = (value: unknown): value is Map<unknown, unknown> => tagOf(value) === 'Map';

export const isSet = (value: unknown): value is Set<unknown> => tagOf(value) === 'Set';

/** Goes by the stack, since neither a DOMException nor an error of better-sqlite3 has the slot of an Error. */
export const isError = (value: unknown): value is Error =>
  value instanceof Error || (!isPlainObject(value) && typeof (value as Error | null)?.stack === 'string');

/** The message of whatever was thrown. */
export const messageOf = (thrown: unknown): string => (isError(thrown) ? thrown.message : String(thrown));

/** Whether the value is an object that keeps its data in its own properties, as a Map or a promise does not. */
export function isRow(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return false;
  if (value.constructor === Object) return true;
  const collection = Symbol.iterator in value && Symbol.toStringTag in value;
  return !(collection || isPromise(value) || isDate(value));
}

/** Names the kind of a value for an error message, without showing the value. */
export function kindOf(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (Array.isArray(value)) return 'a list';
  if (isDate(value)) return 'a Date';
  if (isBytes(value)) return 'bytes';
  if (isPromise(value)) return 'a promise';
  if (isMap(value)) return 'a Map';
  return typeof value === 'object' ? 'an object' : `a ${typeof value}`;
}

/** A PostgreSQL array that may contain nulls and have any number of dimensions. */
export type LooseArray<Item> = (Item | null | LooseArray<Item>)[];

const SLICE = 65_536;

/**
 * Replaces single characters in a value of any length. Over tens of millions of matches at once, V8 ends the process,
 * so a long value is done a slice at a time.
 */
export function escapeEach(text: string, characters: RegExp, spell: (found: string) => string): string {
  if (text.length <= SLICE) return text.replace(characters, spell);
  const slices: string[] = [];
  for (let at = 0; at < text.length; at += SLICE) slices.push(text.slice(at, at + SLICE).replace(characters, spell));
  return slices.join('');
}
