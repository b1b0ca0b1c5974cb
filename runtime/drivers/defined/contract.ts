// What a driver of a user's implements. Its names are public, and so are fixed.

import { suggest } from '../../core/names.js';
import { isPlainObject, kindOf } from '../../core/values.js';
import { badConfig } from '../../session/connect/url-parameters.js';

/**
 * On PostgreSQL, always a string or null. On other engines, every integer is a bigint, unless `limits.bigints` is
 * false.
 */
export type DriverValue = string | number | bigint | Uint8Array | null;

/** One statement, with the engine's placeholders: `$1` or `?`. */
export interface DriverStatement {
  readonly sql: string;
  readonly binds: readonly DriverValue[];
  /** Tablewright built a `read` or `write`, so it is worth preparing. `raw` may be any statement. */
  readonly kind: 'read' | 'write' | 'raw';
}

/** The result of a statement. */
export interface DriverResult {
  /** Each row is an array of values that the package has not converted. Tablewright decodes the values in place. */
  readonly rows: unknown[][];
  /** The name of each column. Empty if the statement returns no rows. */
  readonly names: readonly string[];
  /** The number of rows that an INSERT, UPDATE or DELETE matched. Ignored if the statement returns columns. */
  readonly count: number;
  /** For raw and untyped queries: each column's OID on PostgreSQL, and its declared type on the other engines. */
  readonly types?: readonly (string | number | null | undefined)[] | undefined;
  /** MySQL's first generated id, or SQLite's last rowid. */
  readonly insertId?: number | bigint | null | undefined;
}

/** Rows for the engine's fastest insert method. The names are not quoted. */
export interface DriverLoad {
  readonly schema: string | undefined;
  readonly table: string;
  readonly columns: readonly string[];
  readonly rows: readonly (readonly DriverValue[])[];
}

/** Runs statements. Its methods throw the errors of the underlying package. */
export interface DriverClient {
  /** Runs one statement. */
  execute(statement: DriverStatement): DriverResult | PromiseLike<DriverResult>;
  /** Returns every result of a statement. Without this method, calling a MySQL procedure throws. */
  executeAll?(statement: DriverStatement): readonly DriverResult[] | PromiseLike<readonly DriverResult[]>;
  /**
   * Reads a result in parts. Without this method, PostgreSQL uses a cursor, and other engines read all rows at once.
   */
  stream?(statement: DriverStatement, batchSize: number): Iterable<DriverResult> | AsyncIterable<DriverResult>;
  /** Inserts rows, and returns their number. Without this method, `bulkInsert` sends INSERT statements. */
  load?(load: DriverLoad): number | PromiseLike<number>;
  /**
   * Stops a statement that `execute` is running. Without this method, a timeout or signal only stops waiting for the
   * result.
   */
  cancel?(statement: DriverStatement): unknown;
  /**
   * Runs `work` once in a transaction, and commits if `work` resolves. If `work` rejects or the commit fails, roll back
   * and reject. Pass `work` the client for the transaction's statements, or nothing to keep the usual client. Nested
   * transactions are savepoints, unless the client that you pass also has this method.
   */
  transaction?(
    work: (client?: DriverClient) => Promise<void>,
    options: { readonly readOnly: boolean },
  ): PromiseLike<unknown>;
}

/** A connection that was taken from a pool. */
export interface ReservedClient extends Omit<DriverClient, 'transaction'> {
  /**
   * Returns the connection to the pool. If `broken` is true, close the connection: it may still have a transaction or
   * settings.
   */
  release(state: { readonly broken: boolean }): unknown;
}

/** The limits of a database or its package. Tablewright keeps its statements within these limits. */
export interface DriverLimits {
  /** The maximum number of parameters in one statement. */
  readonly binds?: number | undefined;
  /** The maximum number of columns in one result. */
  readonly columns?: number | undefined;
  /** The maximum number of queries in one UNION. */
  readonly unionTerms?: number | undefined;
  /**
   * SQLite only. Set `false` if the package supports only JavaScript numbers. Large integers are then sent and read as
   * strings.
   */
  readonly bigints?: boolean | undefined;
}

/**
 * Describes how to reach a database. With only `execute`, the driver is one connection, and transactions use BEGIN and
 * COMMIT. Otherwise, add one of `reserve`, `transaction` and `batch`.
 */
export interface DriverDefinition extends DriverClient {
  readonly engine: 'postgres' | 'mysql' | 'mariadb' | 'sqlite';
  /** The name of the driver in error messages. */
  readonly name?: string | undefined;
  /** The value of `db.driver`. */
  readonly handle?: object | undefined;
  readonly limits?: DriverLimits | undefined;
  /** The maximum number of concurrent calls. Defaults to 10 with `reserve` or `batch`, and to 1 otherwise. */
  readonly poolSize?: number | undefined;
  /** For a pool: takes a connection from the pool. Transactions on that connection use BEGIN and COMMIT. */
  reserve?(): ReservedClient | PromiseLike<ReservedClient>;
  /** For a database without interactive transactions: runs statements in order, atomically. */
  batch?(statements: readonly DriverStatement[]): readonly DriverResult[] | PromiseLike<readonly DriverResult[]>;
  /** Called by `db.close()`. */
  close?(): unknown;
}

// Registered, since the command may load a second copy of this package.
const DEFINITION: unique symbol = Symbol.for('tablewright.driver');

/** The result of `defineDriver`. Pass it to `connect`. */
export class CustomDriver {
  declare readonly '~driver': true;
  /** @internal */
  readonly [DEFINITION]: DriverDefinition;

  /** @internal */
  constructor(definition: DriverDefinition) {
    this[DEFINITION] = definition;
  }
}

/** The definition behind what `defineDriver` returned; undefined for anything else. */
export function driverDefinitionOf(source: unknown): DriverDefinition | undefined {
  return (source as Partial<CustomDriver> | null | undefined)?.[DEFINITION];
}

const engineNames = ['postgres', 'mysql', 'mariadb', 'sqlite'];
const ways = ['reserve', 'transaction', 'batch'] as const;
const optionalMethods = [...ways, 'executeAll', 'stream', 'load', 'cancel', 'close'] as const;
const members = ['execute', ...optionalMethods, 'engine', 'name', 'handle', 'limits', 'poolSize'];
const countedLimits = ['binds', 'columns', 'unionTerms'];

/** An instance of a class may have fields and methods of its own. */
function checkMembers(definition: unknown): void {
  const unknown = Object.keys(isPlainObject(definition) ? definition : {}).find((name) => !members.includes(name));
  if (unknown !== undefined)
    badConfig(
      `"${unknown}" is not a member of a driver.${suggest(unknown, members)} Move your own properties out of the object.`,
    );
}

function checkLimits({ limits, poolSize }: DriverDefinition): void {
  const { bigints = true, ...counts } = limits ?? {};
  if (typeof bigints !== 'boolean') badConfig('The limit "bigints" of a driver must be true or false.');
  for (const [name, count] of Object.entries({ ...counts, poolSize })) {
    if (name !== 'poolSize' && !countedLimits.includes(name))
      badConfig(`"${name}" is not a limit of a driver.${suggest(name, [...countedLimits, 'bigints'])}`);
    if (count !== undefined && !(Number.isInteger(count) && count > 0))
      badConfig(`"${name}" of a driver must be a whole number, 1 or more.`);
  }
}

/**
 * Creates a driver for `connect` and the migrator. Generate the code with `--driver custom`.
 * @example const db = connect(defineDriver({ engine: 'sqlite', execute: ({ sql, binds }) => run(sql, binds) }));
 */
export function defineDriver(definition: DriverDefinition): CustomDriver {
  if (typeof definition?.execute !== 'function')
    badConfig(`defineDriver() takes an object with the method execute(), not ${kindOf(definition)} without it.`);
  checkMembers(definition);
  if (!engineNames.includes(definition.engine))
    badConfig(`The "engine" of a driver must be one of ${engineNames.join(', ')}.`);
  for (const name of optionalMethods) {
    if (definition[name] !== undefined && typeof definition[name] !== 'function')
      badConfig(`"${name}" of a driver must be a function.`);
  }
  const given = ways.filter((name) => definition[name]);
  if (given.length > 1) badConfig(`A driver has one kind of transaction. Keep one of ${given.join('() and ')}().`);
  if (given.length === 0 && (definition.poolSize ?? 1) > 1)
    badConfig('A driver with a "poolSize" needs reserve(), so that a transaction stays on one connection.');
  checkLimits(definition);
  return new CustomDriver(definition);
}
