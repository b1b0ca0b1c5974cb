import type { Dialect } from '../compile/dialect.js';
import type { ColumnType } from '../core/definition.js';
import type { EngineName } from '../core/engine-names.js';
import type { SessionSetup } from './connect/setup.js';

/** SQL in the engine's own placeholders (`$1`, `?`, `@p1`), ready for a driver. */
export interface Statement {
  readonly sql: string;
  /** Encoded by a codec, or plain values (Date, boolean, bigint, bytes, list, object) that the driver converts. */
  readonly binds: readonly unknown[];
  /** The type of each bind where it is known. Given only to SQL Server, which binds by type. */
  readonly types?: readonly (ColumnType | undefined)[] | undefined;
  /**
   * `read` and `write` are built by the compiler: one statement, worth preparing. `raw` is a user's text, which may be
   * anything, DDL included. `ddl` is never prepared.
   */
  readonly kind: 'read' | 'write' | 'raw' | 'ddl';
  /** Built from generated code, so a missing table or column is a `SchemaDriftError`. */
  readonly typed?: boolean | undefined;
  /** The caller knows the type of each output, and does not rely on those of `fields`. */
  readonly selfTyped?: boolean | undefined;
  /** The caller of a `read` wants no row but the first. */
  readonly firstOnly?: boolean | undefined;
  /** A server that can keep one plan for any binds should not. */
  readonly planAnew?: boolean | undefined;
  /** The parts of it that the user wrote as SQL, whose names are not the generated code's. */
  readonly fragments?: string | undefined;
  /** Nobody reads its rows, so even as a query it can keep its place in an atomic batch. */
  readonly unread?: boolean | undefined;
  /** For a driver that has only atomic batches: the statements that this one stands for. */
  readonly parts?: readonly Statement[] | undefined;
}

/** A column of a result, with its type as far as the metadata tells. */
export interface Field {
  readonly name: string;
  readonly type: ColumnType;
}

export interface RawResult {
  /** Undecoded, in the form that the engine's codecs read. The caller may change them in place. */
  readonly rows: unknown[][];
  /** Worked out on demand: typed queries seldom ask. */
  fields(): readonly Field[];
  /** Matched rows. */
  readonly affectedRows: number;
  /** MySQL's first generated id, or SQLite's last rowid. */
  readonly insertId: bigint | null;
  /** The rows of an insert may have come shard by shard. */
  readonly sharded?: boolean;
  /** One for each of the statement's `parts`. */
  readonly parts?: readonly RawResult[];
}

/** Is given the result of a statement that waited, or else its error. */
export type Deferred = (result: RawResult | undefined, error: unknown) => void;

/** The options of every method that runs a query. */
export interface RunOptions {
  /** Stops the work on the server when aborted. */
  readonly signal?: AbortSignal | undefined;
  /** Stops the work on the server after this many milliseconds. */
  readonly timeout?: number | undefined;
}

export const AROUND: unique symbol = Symbol();

/** The options of a call, and under a key that no caller can give, what wraps each of its statements. */
export interface CallOptions extends RunOptions {
  readonly [AROUND]?: (<T>(statement: Statement, send: () => Promise<T>) => Promise<T>) | undefined;
}

/** What a stream knows of the code that reads it. */
export interface StreamReader {
  /** When it was given its last row; undefined while it waits for the next. */
  idleSince: number | undefined;
  /** It reads with `for await`, not by calling `next()` itself. */
  looping: boolean;
}

export interface TransactionOptions {
  readonly isolation?: 'read uncommitted' | 'read committed' | 'repeatable read' | 'serializable' | undefined;
  readonly readOnly?: boolean | undefined;
  /** The maximum number of times to rerun the callback after a serialization failure or deadlock. */
  readonly retries?: number | undefined;
  /** PostgreSQL's transaction-local variables. */
  readonly settings?: Readonly<Record<string, string | number | bigint | boolean>> | undefined;
}

/** A Keyv-style store of strings. */
export interface CacheStore {
  get(key: string): unknown;
  set(key: string, value: string, ttl?: number): unknown;
}

export interface CacheOptions {
  readonly store?: CacheStore | undefined;
  readonly namespace?: string | undefined;
}

/** One batch for the engine's fastest way in. Names are unquoted, and the values are encoded. */
export interface BulkLoad {
  readonly schema: string | undefined;
  readonly table: string;
  readonly columns: readonly string[];
  readonly types: readonly (ColumnType | undefined)[];
  readonly rows: readonly (readonly unknown[])[];
}

export interface ServerInfo {
  readonly engine: EngineName;
  readonly version: string;
  readonly database: string;
  readonly user: string | null;
}

/** How long a pooler leaves a server's session to one client: for a `transaction`, or perhaps until it disconnects. */
export type PoolMode = 'transaction' | 'unknown';

interface DriverAdapter {
  /** Gives the engine as the driver has it. A user's own dialect stays as it is. */
  adapt(dialect: Dialect): { readonly dialect: Dialect };
  /** For a driver that has only atomic batches: keeps back the DDL of `work`, and sends it as one. */
  readonly gather?: ((session: Session, work: (gathering: Session) => Promise<void>) => Promise<void>) | undefined;
}

/** Where statements go: a pool, one of its connections, a transaction or a savepoint. */
export interface Session {
  /** Between MySQL and MariaDB this is a guess until `identify` has settled. */
  readonly engine: EngineName;
  /** Undefined once `engine` is certain; until then, a promise that connects to find out. */
  identify(options?: RunOptions): Promise<void> | undefined;
  /** Makes later calls wait in `identify`, so that they do not overtake one whose code is still loading. */
  holdUntil(loaded: Promise<unknown>): void;
  /** What a defined driver does in its own way. */
  readonly adapter: DriverAdapter | undefined;
  /** Set if nothing lasts from one statement to the next, except in a callback's transaction or in an atomic batch. */
  readonly sessionless: 'callback' | 'batch' | undefined;
  readonly inTransaction: boolean;
  /** The connection's `schema` option, on an engine that has one. */
  readonly schema: string | undefined;
  /** That schema, if generated tables are to be named with it: behind a pooler, whose sessions are not ours. */
  readonly poolerSchema: string | undefined;
  /** The `timeZone` and `sessionSettings` options, if they ask for anything. */
  readonly setup: SessionSetup | undefined;
  /** Set if the connection that this session holds leads through a pooler. */
  readonly poolMode: PoolMode | undefined;
  /** Whether the transaction or savepoint that this session runs in has been rolled back. */
  readonly rolledBack: boolean;
  /** The driver's own pool or handle. */
  readonly driver: unknown;
  /** The same object for every session of one `connect`. */
  readonly cache: CacheOptions;
  /** Server, database, user, default schema and settings, without a password: the start of a cache key. */
  identity(options?: RunOptions): Promise<string>;

  /** The session that a call made right now belongs to: the surrounding transaction if there is one, else this. */
  current(): Session;
  /** A session on one replica, where there are any and this is no transaction; else this. */
  reader(): Session;

  /** The options of a call, with `statementTimeout` if it gives no timeout. */
  limits(options: RunOptions | undefined): RunOptions | undefined;
  /** Runs on exactly this session; callers ask `current()` first. An idle SQLite answers, or throws, at once. */
  run(statement: Statement, options?: RunOptions): RawResult | Promise<RawResult>;
  /**
   * Inside `atomic`: lets a statement travel with the next one, or with the commit, which fails if this does. False if
   * it must be run. `done` is not called for a statement that never ran.
   */
  defer(statement: Statement, done: Deferred): boolean;
  /** Reads in batches, with back-pressure. Other statements may run meanwhile, also on a pool of one. */
  stream(
    statement: Statement,
    batchSize: number,
    options?: RunOptions,
    reader?: StreamReader,
  ): AsyncGenerator<RawResult, void>;
  /** Inserts one batch by the engine's fastest way, and counts its rows. Call it inside `atomic`. */
  load(batch: BulkLoad, options?: RunOptions): Promise<number>;
  /**
   * Calls a procedure, and gives every result set; OUT parameters make a last one of a single row.
   * `casts` are the arguments' types, which pick one of PostgreSQL's overloads.
   */
  call(
    name: readonly string[],
    args: readonly unknown[],
    options?: RunOptions,
    casts?: readonly string[],
  ): Promise<RawResult[]>;

  /** Counts several statements as one call, which a transaction lets finish before it commits. */
  together<T>(work: (session: Session) => Promise<T>): Promise<T>;
  /** All or nothing: a transaction, or a savepoint inside one. Unlike `transaction`, it sets no async context. */
  atomic<T>(work: (session: Session) => Promise<T>, call?: RunOptions): Promise<T>;
  /** Holds one connection without a transaction, for session locks and pragmas. `current()` finds it inside `work`. */
  exclusive<T>(work: (session: Session) => Promise<T>): Promise<T>;

  /** Inside `exclusive`, last of all: closes the connection, unless it is a user's only one or a stream is reading it. */
  retire(): void;

  /** A transaction or savepoint that `current()` finds inside `work`. `call` is given where it serves one running method. */
  transaction<T>(
    work: (session: TransactionSession) => T | Promise<T>,
    options?: TransactionOptions,
    call?: RunOptions,
  ): Promise<T>;
  begin(options?: TransactionOptions): Promise<TransactionSession>;
  beginTest(): Promise<TransactionSession>;
  detached<T>(work: () => T | Promise<T>): Promise<T>;

  serverInfo(): Promise<ServerInfo>;
  close(): Promise<void>;
}

export interface TransactionSession extends Session {
  /** False once it has been committed or rolled back. */
  readonly open: boolean;
  commit(): Promise<void>;
  rollback(): Promise<void>;
  afterCommit(callback: () => unknown): void;
}
