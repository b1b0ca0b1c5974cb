// What a driver of a user's implements. Its names are public, and so are fixed.

import { suggest } from '../../core/names.js';
import { isPlainObject, kindOf } from '../../core/values.js';
import { badConfig } from '../../session/connect/url-parameters.js';

/** On PostgreSQL always text or null. On the other engines, every integer is a bigint, unless the limits say otherwise. */
export type DriverValue = string | number | bigint | Uint8Array | null;

/** One statement, in the engine's own placeholders: `$1` or `?`. */
export interface DriverStatement {
  readonly sql: string;
  readonly binds: readonly DriverValue[];
  /** A `read` or `write` was built by Tablewright, and is worth preparing. `raw` may be any statement. */
  readonly kind: 'read' | 'write' | 'raw';
}

/** What a statement returned. */
export interface DriverResult {
  /** Each row as a list of values that the package has not converted. Tablewright decodes them in place. */
  readonly rows: unknown[][];
  /** The name of each column. Empty if the statement returns no rows. */
  readonly names: readonly string[];
  /** How many rows an INSERT, UPDATE or DELETE matched. It is ignored for a statement that has columns. */
  readonly count: number;
  /** For raw and untyped queries: each column's OID on PostgreSQL, and its declared type on the other engines. */
  readonly types?: readonly (string | number | null | undefined)[] | undefined;
  /** MySQL's first generated id, or SQLite's last rowid. */
  readonly insertId?: number | bigint | null | undefined;
}

/** Rows for the engine's fastest way to insert. The names are not quoted. */
export interface DriverLoad {
  readonly schema: string | undefined;
  readonly table: string;
  readonly columns: readonly string[];
  readonly rows: readonly (readonly DriverValue[])[];
}

/** Somewhere to run statements. It throws its package's own errors. */
export interface DriverClient {
  /** Runs one statement. */
  execute(statement: DriverStatement): DriverResult | PromiseLike<DriverResult>;
  /** Returns every result of a statement. Without it, MySQL's procedures are refused. */
  executeAll?(statement: DriverStatement): readonly DriverResult[] | PromiseLike<readonly DriverResult[]>;
  /** Reads a result in parts. Without it, PostgreSQL uses a cursor, and the other engines read all the rows at once. */
  stream?(statement: DriverStatement, batchSize: number): Iterable<DriverResult> | AsyncIterable<DriverResult>;
  /** Inserts rows, and counts them. Without it, `bulkInsert` sends INSERT statements. */
  load?(load: DriverLoad): number | PromiseLike<number>;
  /** Stops a statement that `execute` is running. Without it, a timeout or a signal only ends the wait. */
  cancel?(statement: DriverStatement): unknown;
  /**
   * Runs `work` once, in a transaction, which commits if it resolves. If it rejects, or the commit fails, roll back and
   * reject. Give `work` the client for the transaction's statements, or nothing if they go where they always do. Nested
   * transactions are savepoints, unless you give a client that has this method too.
   */
  transaction?(
    work: (client?: DriverClient) => Promise<void>,
    options: { readonly readOnly: boolean },
  ): PromiseLike<unknown>;
}

/** A connection that has been taken out of a pool. */
export interface ReservedClient extends Omit<DriverClient, 'transaction'> {
  /** Gives the connection back. If it is `broken`, it may hold a transaction or settings, and must be closed. */
  release(state: { readonly broken: boolean }): unknown;
}

/** What a database or its package cannot take. Tablewright keeps its statements within these. */
export interface DriverLimits {
  /** The most binds in one statement. */
  readonly binds?: number | undefined;
  /** The most columns in one result. */
  readonly columns?: number | undefined;
  /** The most queries in one UNION. */
  readonly unionTerms?: number | undefined;
  /** On SQLite: `false` if the package has only JavaScript's numbers. Large integers then travel as text. */
  readonly bigints?: boolean | undefined;
}

/**
 * A way to reach a database. With only `execute`, it is one connection, on which transactions are BEGIN and COMMIT.
 * Otherwise give one of `reserve`, `transaction` and `batch`.
 */
export interface DriverDefinition extends DriverClient {
  readonly engine: 'postgres' | 'mysql' | 'mariadb' | 'sqlite';
  /** What error messages call it. */
  readonly name?: string | undefined;
  /** What `db.driver` returns. */
  readonly handle?: object | undefined;
  readonly limits?: DriverLimits | undefined;
  /** How many calls may run at once. By default 10 with `reserve` or `batch`, and otherwise 1. */
  readonly poolSize?: number | undefined;
  /** For a pool: takes a connection out of it, on which transactions are BEGIN and COMMIT. */
  reserve?(): ReservedClient | PromiseLike<ReservedClient>;
  /** For a database without interactive transactions: runs statements in order, all or nothing. */
  batch?(statements: readonly DriverStatement[]): readonly DriverResult[] | PromiseLike<readonly DriverResult[]>;
  /** Called by `db.close()`. */
  close?(): unknown;
}

// Registered, since the command may load a second copy of this package.
const DEFINITION: unique symbol = Symbol.for('tablewright.driver');

/** What `defineDriver` returns, and `connect` takes. */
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
 * Makes a driver for `connect` and the migrator. Generate the code with `--driver custom`.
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
