/** The stable codes of {@link TablewrightError}. */
export type ErrorCode =
  | 'DATABASE_ERROR'
  | 'UNIQUE_VIOLATION'
  | 'FOREIGN_KEY_VIOLATION'
  | 'NOT_NULL_VIOLATION'
  | 'CHECK_VIOLATION'
  | 'SERIALIZATION_FAILURE'
  | 'CONNECTION_FAILED'
  | 'TIMEOUT'
  | 'ABORTED'
  | 'NOT_FOUND'
  | 'DECODE_FAILED'
  | 'INVALID_QUERY'
  | 'INVALID_CONFIG'
  | 'UNSUPPORTED_FEATURE'
  | 'SCHEMA_DRIFT'
  | 'TRANSACTION_CLOSED'
  | 'TRANSACTION_ROLLED_BACK'
  | 'AFTER_COMMIT_FAILED'
  | 'STREAM_BUFFER_FULL'
  | 'MIGRATION_FAILED';

export interface ErrorDetails {
  readonly cause?: unknown;
}

export interface ConstraintDetails extends ErrorDetails {
  readonly table?: string | undefined;
  readonly columns?: readonly string[] | undefined;
  readonly constraint?: string | undefined;
}

/** Takes the error's stack anew, without the frames from `below` on, and deep enough to get past ours to the caller. */
export function takeStack(error: Error, below: object): void {
  const limit = Error.stackTraceLimit;
  Reflect.set(Error, 'stackTraceLimit', limit && limit + 30);
  Error.captureStackTrace?.(error, below as () => void);
  Reflect.set(Error, 'stackTraceLimit', limit);
}

/** The base class of every error that Tablewright throws. If the driver threw an error, that error is the `cause`. */
export class TablewrightError extends Error {
  override name = 'TablewrightError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, details?: ErrorDetails) {
    super(message, details?.cause === undefined ? undefined : { cause: details.cause });
    this.code = code;
    takeStack(this, new.target);
  }
}

/** A write violated a constraint. `table`, `columns` and `constraint` are set if the engine reports them. */
export abstract class ConstraintError extends TablewrightError {
  readonly table: string | undefined;
  readonly columns: readonly string[];
  readonly constraint: string | undefined;

  constructor(code: ErrorCode, message: string, details: ConstraintDetails = {}) {
    super(code, message, details);
    this.table = details.table;
    this.columns = details.columns ?? [];
    this.constraint = details.constraint;
  }
}

/** A primary or unique key already contains the value. */
export class UniqueViolationError extends ConstraintError {
  override name = 'UniqueViolationError';
  constructor(message: string, details?: ConstraintDetails) {
    super('UNIQUE_VIOLATION', message, details);
  }
}

/** A parent row does not exist, or still has child rows. */
export class ForeignKeyViolationError extends ConstraintError {
  override name = 'ForeignKeyViolationError';
  constructor(message: string, details?: ConstraintDetails) {
    super('FOREIGN_KEY_VIOLATION', message, details);
  }
}

/** A NOT NULL column received null, or no value. */
export class NotNullViolationError extends ConstraintError {
  override name = 'NotNullViolationError';
  constructor(message: string, details?: ConstraintDetails) {
    super('NOT_NULL_VIOLATION', message, details);
  }
}

/** A CHECK constraint rejected the row. */
export class CheckViolationError extends ConstraintError {
  override name = 'CheckViolationError';
  constructor(message: string, details?: ConstraintDetails) {
    super('CHECK_VIOLATION', message, details);
  }
}

/** A deadlock or serialization failure ended the transaction. Running it again may succeed. */
export class SerializationError extends TablewrightError {
  override name = 'SerializationError';
  constructor(message: string, details?: ErrorDetails) {
    super('SERIALIZATION_FAILURE', message, details);
  }
}

/**
 * The server could not be reached, or the connection was lost. A write in progress may or may not have been committed.
 */
export class ConnectionError extends TablewrightError {
  override name = 'ConnectionError';
  constructor(message: string, details?: ErrorDetails) {
    super('CONNECTION_FAILED', message, details);
  }
}

/** A statement, or a wait for a connection, took longer than allowed. */
export class TimeoutError extends TablewrightError {
  override name = 'TimeoutError';
  constructor(message: string, details?: ErrorDetails) {
    super('TIMEOUT', message, details);
  }
}

/** A call that requires a row did not find one. */
export class NotFoundError extends TablewrightError {
  override name = 'NotFoundError';
  constructor(message: string, details?: ErrorDetails) {
    super('NOT_FOUND', message, details);
  }
}

/** A stored value does not match the type of its column. */
export class DecodeError extends TablewrightError {
  override name = 'DecodeError';
  constructor(message: string, details?: ErrorDetails) {
    super('DECODE_FAILED', message, details);
  }
}

/** The query is invalid, and was not sent. */
export class InvalidQueryError extends TablewrightError {
  override name = 'InvalidQueryError';
  constructor(message: string, details?: ErrorDetails) {
    super('INVALID_QUERY', message, details);
  }
}

/** The engine does not support a feature, and the feature cannot be emulated exactly. */
export class UnsupportedFeatureError extends TablewrightError {
  override name = 'UnsupportedFeatureError';
  constructor(message: string, details?: ErrorDetails) {
    super('UNSUPPORTED_FEATURE', message, details);
  }
}

/** The database no longer matches the generated code. */
export class SchemaDriftError extends TablewrightError {
  override name = 'SchemaDriftError';
  constructor(message: string, details?: ErrorDetails) {
    super('SCHEMA_DRIFT', message, details);
  }
}
