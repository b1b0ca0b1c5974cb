import { toBase64 } from '../platform/bytes.js';
import { isBytes, isMap, isPlainObject, type JsonValue, setOwn } from './values.js';

/** The type that {@link toJson} returns for a value. */
export type Json<T> = unknown extends T
  ? unknown
  : JsonValue extends T
    ? JsonValue
    : T extends bigint | Uint8Array | Date
      ? string
      : T extends readonly (infer Item)[]
        ? Json<Item>[]
        : T extends ReadonlyMap<unknown, infer Item>
          ? Record<string, Json<Item>>
          : T extends object
            ? { [K in keyof T as T[K] extends (...args: never) => unknown ? never : K]: Json<T[K]> }
            : T;

function ownData(source: object): Record<string, unknown> {
  const data: Record<string, unknown> = {};
  for (const key of Object.keys(source)) {
    const value = convert((source as typeof data)[key]);
    if (key in Object.prototype) setOwn(data, key, value);
    else data[key] = value;
  }
  return data;
}

function convert(value: unknown): unknown {
  if (typeof value === 'bigint') return value.toString();
  if (typeof value !== 'object' || value === null) return value;
  if (isBytes(value)) return toBase64(value);
  if (Array.isArray(value)) return value.map(convert);
  if (isPlainObject(value)) return ownData(value);
  if ('toJSON' in value && typeof value.toJSON === 'function') return value.toJSON();
  if (!isMap(value)) return ownData(value);
  return Object.fromEntries([...value].map(([key, item]) => [String(convert(key)), convert(item)]));
}

/**
 * Prepares rows for `JSON.stringify`. A bigint becomes a decimal string, bytes become base64, a Date becomes an ISO
 * string, and a Map becomes an object.
 * @example response.end(JSON.stringify(toJson(await db.users.select('id').items())));
 */
export function toJson<T>(value: T): Json<T> {
  return convert(value) as Json<T>;
}

/** The base class of every entity. An entity is only data: it contains its columns, and has no connection. */
export class Entity {
  /** Returns the columns and relations as JSON values. A bigint becomes a decimal string, and bytes become base64. */
  toJSON(): Record<string, unknown> {
    return ownData(this);
  }

  /** Returns the columns and relations as JSON values. A bigint becomes a decimal string, and bytes become base64. */
  to_json(): Record<string, unknown> {
    return this.toJSON();
  }
}
