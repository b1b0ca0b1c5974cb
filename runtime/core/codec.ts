import type { ColumnType } from './definition.js';
import { kindOf } from './values.js';

/** Converts the values of one type between a driver and the application. Neither direction is given null. */
export interface Codec {
  /** From the driver's raw value; throws a {@link Misfit}. Absent where the raw value is already right. */
  readonly decode: ((raw: unknown) => unknown) | undefined;
  /** To a bind. It checks the value, since JavaScript callers have no compiler, and throws a {@link Misfit}. */
  readonly encode: (value: unknown) => unknown;
  /** Like `encode`, for a value that is stored rather than compared: it also refuses what storing would alter. */
  readonly store: (value: unknown) => unknown;
  /** Where several stored values read as one: those that a value and its bind stand for, or only their `ends`. */
  readonly stored?: ((bind: unknown, value: unknown, onlyEnds: boolean) => StoredValues) | undefined;
}

export interface StoredValues {
  /** The least and the greatest, for `<` and its kin. */
  readonly ends: readonly [low: unknown, high: unknown];
  /** Those that equal it: each of these, and all that are `within` these two. */
  readonly each?: readonly unknown[] | undefined;
  readonly within?: readonly [low: unknown, high: unknown] | undefined;
}

/** One engine's view of the codec table. */
export interface Codecs {
  /** The codec of a type. Remembered per `type` object, so it is cheap to ask again. */
  of(type: ColumnType): Codec;
  /**
   * A value as SQL text that stays data under every server mode. For DDL and `db.escape`; queries use binds. Text that
   * may go `anywhere`, also into an expression that the server stores, can be a constant expression.
   */
  literal(value: unknown, anywhere?: boolean): string;
  /** In a time zone: the bind of a value that has no column. A driver would take its Dates as UTC. */
  readonly local?: (value: unknown) => unknown;
}

/**
 * A value that does not fit its type. The caller knows the column, and rethrows it as a `DecodeError` or an
 * `InvalidQueryError`. The message continues a sentence that starts with the column's name, and never holds the value:
 * "holds an integer beyond 2^53; read it as a bigint with …", "takes a Date, not a string".
 */
export class Misfit extends Error {}

/** Refuses a value that the application gave. */
export function refuse(wanted: string, value: unknown): never {
  throw new Misfit(`takes ${wanted}, not ${kindOf(value)}`);
}

/** Refuses a value that the database holds. */
export function unreadable(what: string, repair = 'set another type or a codec under "columns" in the config'): never {
  throw new Misfit(`holds ${what}; ${repair}`);
}
