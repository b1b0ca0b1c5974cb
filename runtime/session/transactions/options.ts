import { InvalidQueryError, SerializationError, TablewrightError } from '../../core/errors.js';
import { suggest } from '../../core/names.js';
import { isPlainObject, kindOf } from '../../core/values.js';
import { sleep } from '../../platform/timers.js';
import type { TransactionOptions } from '../session.js';

const isolations = ['read uncommitted', 'read committed', 'repeatable read', 'serializable'];
const optionNames = ['isolation', 'readOnly', 'retries', 'settings'];
const settingTypes = ['string', 'number', 'bigint', 'boolean'];

export function checkTransactionOptions(options: TransactionOptions): TransactionOptions {
  if (typeof options !== 'object' || options === null)
    throw new InvalidQueryError(`The options of a transaction must be an object, not ${kindOf(options)}.`);
  const unknown = Object.keys(options).find((name) => !optionNames.includes(name));
  if (unknown)
    throw new InvalidQueryError(`"${unknown}" is not an option of a transaction.${suggest(unknown, optionNames)}`);
  const { isolation, retries = 0, settings = {} } = options;
  if (!(retries >= 0)) throw new InvalidQueryError('"retries" must be a whole number, 0 or more.');
  if (isolation !== undefined && !isolations.includes(isolation))
    throw new InvalidQueryError(`An isolation level must be one of: ${isolations.join(', ')}.`);
  if (!isPlainObject(settings))
    throw new InvalidQueryError(`"settings" must be a plain object of names and values, not ${kindOf(settings)}.`);
  for (const [name, value] of Object.entries(settings)) {
    // As text, a missing tenant would be the tenant called "undefined".
    if (!settingTypes.includes(typeof value))
      throw new InvalidQueryError(`The setting "${name}" takes a string, number or boolean, not ${kindOf(value)}.`);
  }
  return options;
}

export function mayRetry(error: unknown): boolean {
  const swallowed = error instanceof TablewrightError && error.code === 'TRANSACTION_ROLLED_BACK';
  return (swallowed ? error.cause : error) instanceof SerializationError;
}

/** A random pause, so that the rivals do not meet again. Its bound doubles from 5 ms up to 200. */
export function backOff(attempt: number): Promise<void> {
  return sleep(Math.random() * Math.min(200, 5 * 2 ** attempt));
}
