import type { EngineName } from '../../core/engine-names.js';
import type { CacheOptions, CacheStore, Statement } from '../session.js';

/** A finished statement. It is passed to `onQuery`, and published on the `tablewright:query` channel. */
export interface QueryEvent {
  readonly engine: EngineName;
  readonly sql: string;
  readonly binds: readonly unknown[];
  /** `transaction` is a statement such as BEGIN, COMMIT or SAVEPOINT. */
  readonly kind: Statement['kind'] | 'transaction';
  /** The duration in milliseconds, excluding the wait for a connection. */
  readonly duration: number;
  /** The number of rows returned, or otherwise the number affected. */
  readonly rows: number;
  readonly error: Error | undefined;
  /** Whether the statement ran on a replica. */
  readonly replica: boolean;
}

/** The TLS options of Node.js that databases need. Other TLS options are also passed through. */
export interface TlsOptions {
  readonly ca?: string | Uint8Array | readonly (string | Uint8Array)[] | undefined;
  readonly cert?: string | Uint8Array | undefined;
  readonly key?: string | Uint8Array | undefined;
  /** The name that the server's certificate must have, if it differs from the host. */
  readonly servername?: string | undefined;
  readonly rejectUnauthorized?: boolean | undefined;
  readonly [option: string]: unknown;
}

/** Connection options. Each option overrides the URL. Times are in milliseconds. */
export interface ConnectOptions {
  /** A URL, the name of a connection in the environment, or the path of a SQLite file. */
  readonly url?: string | undefined;
  /** Needed only by the untyped `connect`, and only without a URL. */
  readonly engine?: EngineName | undefined;
  readonly host?: string | undefined;
  readonly port?: number | undefined;
  /** The path of a Unix socket. On PostgreSQL, you can also pass its folder. */
  readonly socket?: string | undefined;
  /** A named instance of SQL Server. */
  readonly instance?: string | undefined;
  readonly user?: string | undefined;
  /** A string, or a function that is called for each new connection. Use a function for tokens that expire. */
  readonly password?:
    | string
    | ((login: Pick<ConnectOptions, 'host' | 'port' | 'user'>) => string | PromiseLike<string>)
    | undefined;
  readonly database?: string | undefined;
  /** PostgreSQL's default schema. It must exist, unless a migration creates it. */
  readonly schema?: string | undefined;
  /** The SQLite file, or `:memory:`. */
  readonly filename?: string | undefined;
  /** Opens the SQLite file for reading only, and never creates it. */
  readonly readOnly?: boolean | undefined;
  /** Throws if the SQLite file does not exist, instead of creating it. */
  readonly mustExist?: boolean | undefined;
  /**
   * `true` encrypts, and verifies the server. `prefer` encrypts if the server supports it, without verifying the
   * server.
   */
  readonly tls?: boolean | 'prefer' | TlsOptions | undefined;
  /** MySQL's connection character set or collation. */
  readonly charset?: string | undefined;
  /**
   * The time zone of the session, and of timestamps that have no zone: an IANA name, or an offset such as `+05:30`.
   * Defaults to UTC.
   */
  readonly timeZone?: string | undefined;
  /** Variables to set on each connection, such as `sql_mode` or `statement_timeout`. On SQLite, these are pragmas. */
  readonly sessionSettings?: Readonly<Record<string, string | number | bigint | boolean>> | undefined;
  /** The maximum number of open connections. Defaults to 10. */
  readonly poolSize?: number | undefined;
  /** The maximum time to open a connection. Defaults to 10 seconds. */
  readonly connectTimeout?: number | undefined;
  /** The maximum wait for a connection, a savepoint or SQLite's lock. Defaults to 30 seconds. */
  readonly acquireTimeout?: number | undefined;
  /**
   * The time after which an idle connection is closed. Defaults to 10 seconds on PostgreSQL, 30 on SQL Server, and
   * never on MySQL.
   */
  readonly idleTimeout?: number | undefined;
  /** The default `timeout` of each call. */
  readonly statementTimeout?: number | undefined;
  /** Set `false` to keep no prepared statements on the server, as poolers in transaction mode require. */
  readonly prepare?: boolean | undefined;
  /**
   * The maximum number of rows that a stream buffers to free its connection for another statement. Defaults to 100,000.
   */
  readonly streamBuffer?: number | undefined;
  /** With `false`, calls on `db` inside a transaction's callback do not join the transaction. Only calls on `tx` do. */
  readonly ambient?: boolean | undefined;
  /** Read replicas. Reads outside transactions go to each replica in turn. */
  readonly replicas?: readonly ConnectSource[] | undefined;
  readonly cache?: CacheStore | CacheOptions | undefined;
  /** Called after each statement. */
  readonly onQuery?: ((event: QueryEvent) => unknown) | undefined;
  /** Passed to the driver unchanged. They override all other options. */
  readonly driverOptions?: Readonly<Record<string, unknown>> | undefined;
}

/** A pool, client or handle from a driver's package, or the result of `defineDriver`. */
export type DriverHandle =
  | { query(...args: never[]): unknown }
  | { prepare(...args: never[]): unknown }
  | { execute(...args: never[]): unknown }
  | { unsafe(...args: never[]): unknown }
  | { readonly '~driver': true };

/**
 * A URL, a connection name, a SQLite path, options, or a driver's pool, client or handle. `undefined` uses
 * `DATABASE_URL`.
 */
export type ConnectSource = string | URL | ConnectOptions | DriverHandle | undefined;
