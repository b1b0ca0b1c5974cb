import { Misfit } from '../core/codec.js';
import { kindOf } from '../core/values.js';

/** Refuses a value that the application gave. */
export function refuse(wanted: string, value: unknown): never {
  throw new Misfit(`takes ${wanted}, not ${kindOf(value)}`);
}

/** Refuses a value that the database holds. */
export function unreadable(
  what: string,
  repair = 'give it another type or a codec under "columns" in the config',
): never {
  throw new Misfit(`holds ${what}; ${repair}`);
}
