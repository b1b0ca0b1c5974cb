import { Entity } from './entity.js';
import type { JsonValue } from './values.js';

// A `void` result keeps the compiler from working out the method's own, which may depend on these types.
type Method = (...args: never) => void;

/** `never` and `any` fit a method too, and are data. */
type IsMethod<T> = [T] extends [JsonValue] ? false : [T] extends [Method] ? true : false;

type IsSame<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

/** A getter is not written and a `readonly` field is, yet the compiler cannot tell them apart. */
type PresenceOf<T, Key extends keyof T> = Key extends symbol
  ? 'never'
  : IsMethod<NonNullable<T[Key]>> extends true
    ? 'never'
    : IsSame<Pick<T, Key>, Readonly<Pick<T, Key>>> extends true
      ? 'perhaps'
      : 'always';

type Members<T> = { [Key in keyof T as PresenceOf<T, Key> extends 'always' ? Key : never]: JsonOf<T[Key]> } & {
  -readonly [Key in keyof T as PresenceOf<T, Key> extends 'perhaps' ? Key : never]?: JsonOf<T[Key]>;
};

/** The type that `toJSON` returns for an entity's own properties. */
export type EntityJson<T> = T extends unknown ? { [Key in keyof Members<T>]: Members<T>[Key] } : never;

/** The type that `toJSON` returns for one property. */
export type JsonOf<T> = unknown extends T ? T : [T] extends [JsonValue | undefined] ? T : Converted<T>;

type Converted<T> = T extends bigint | Uint8Array
  ? string
  : T extends JsonValue | undefined
    ? T
    : T extends readonly (infer Item)[]
      ? number extends T['length']
        ? JsonOf<Item>[]
        : { -readonly [At in keyof T]: JsonOf<T[At]> }
      : T extends { toJSON(): infer Result }
        ? Result
        : T extends ReadonlyMap<unknown, infer Item>
          ? Record<string, JsonOf<Item>>
          : T extends ReadonlySet<unknown>
            ? Record<string, never>
            : // Only an object with methods is taken for an instance, which may have getters.
              [Extract<T[keyof T], Method>] extends [never]
              ? { -readonly [Key in keyof T]: JsonOf<T[Key]> }
              : EntityJson<T>;

/** The base class of every entity when `typedJson` is set. */
export class TypedEntity extends Entity {
  /**
   * Returns the columns and relations as JSON values. A bigint becomes a decimal string, bytes become base64, and a
   * Date becomes an ISO string.
   */
  override toJSON(): EntityJson<this> {
    return super.toJSON() as EntityJson<this>;
  }

  /**
   * Returns the columns and relations as JSON values. A bigint becomes a decimal string, bytes become base64, and a
   * Date becomes an ISO string.
   */
  override to_json(): EntityJson<this> {
    return this.toJSON();
  }
}
