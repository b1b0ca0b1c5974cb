import { Misfit } from '../core/codec.js';
import {
  CheckViolationError,
  ConnectionError,
  type ConstraintDetails,
  DecodeError,
  ForeignKeyViolationError,
  InvalidQueryError,
  NotNullViolationError,
  SchemaDriftError,
  SerializationError,
  TablewrightError,
  TimeoutError,
  UniqueViolationError,
  UnsupportedFeatureError,
} from '../core/errors.js';
import { isError, messageOf } from '../core/values.js';
import type { Statement } from './session.js';

const violations = {
  unique: [UniqueViolationError, 'A unique key already contains this value'],
  foreignKey: [ForeignKeyViolationError, 'A foreign key was violated by a missing parent row or by remaining children'],
  notNull: [NotNullViolationError, 'A NOT NULL column got no value'],
  check: [CheckViolationError, 'A check rejected the row'],
} as const;

export const writeInDoubt = 'A write in progress may or may not have been committed.';

/** What an engine makes of one of its errors. `missing` is a table or column that does not exist. */
export type ErrorKind = keyof typeof violations | 'serialization' | 'connection' | 'timeout' | 'missing' | undefined;

/** The table or column that an error calls missing. */
interface MissingName {
  /** By default, the first that the message quotes. */
  readonly name?: string | undefined;
  /** The server wrote it as the statement did, with no more and no fewer qualifiers. */
  readonly exact?: boolean;
}

function firstQuotedName(message: string): string | undefined {
  return /["'](.+?)["'](?:[ .]|$)/s.exec(message)?.[1];
}

const plain = (text: string): string => text.replace(/["`[\]]/g, '').toLowerCase();

/** Each name in some SQL, with those that qualify it, as `schema.table`. */
function namesIn(sql: string): string[] {
  return (sql.match(/(?:"[^"]*"|`[^`]*`|\[[^\]]*\]\]*|[\p{L}\d_$.])+/gu) ?? []).map(plain);
}

/**
 * Whether the statement took the table or column that the server misses from generated code. If not, a view, a trigger
 * or the user's own SQL names it, and generating again cannot help.
 */
function isDrift({ sql, fragments = '' }: Statement, missing: string | undefined, exact = false): boolean {
  if (missing === undefined) return true;
  const name = plain(missing);
  const isIt = (path: string): boolean =>
    path === name || (!exact && (name.endsWith(`.${path}`) || `.${path}.`.includes(`.${name}.`)));
  return namesIn(sql).some(isIt) && !namesIn(fragments).some(isIt);
}

export function missingError(cause: Error, statement: Statement, missing: MissingName = {}): TablewrightError {
  if (!statement.typed) return errorFor(undefined, cause);
  const said = cause.message.replace(/\.$/, '');
  if (isDrift(statement, missing.name ?? firstQuotedName(cause.message), missing.exact)) {
    return new SchemaDriftError(
      `${said}. The database no longer matches the generated code: run "tablewright generate".`,
      { cause },
    );
  }
  const repair = 'The name comes from a view, a trigger or an sql fragment; correct it there.';
  return new TablewrightError('DATABASE_ERROR', `${said}. ${repair}`, { cause });
}

export function errorFor(
  kind: Exclude<ErrorKind, 'missing'>,
  cause: Error,
  details: ConstraintDetails = {},
): TablewrightError {
  const said = cause.message.replace(/\.$/, '');
  switch (kind) {
    case 'serialization':
      return new SerializationError(`${said}. Run the transaction again, or pass { retries }.`, { cause });
    case 'connection':
      return new ConnectionError(`The connection was lost: ${said}. ${writeInDoubt}`, { cause });
    case 'timeout':
      return new TimeoutError(`${said}.`, { cause });
    case undefined:
      return new TablewrightError('DATABASE_ERROR', cause.message, { cause });
  }
  // The server's own message may quote the row's values.
  const [Violation, sentence] = violations[kind];
  const { table, columns, constraint } = details;
  const place = [
    table,
    columns?.length && `(${columns.join(', ')})`,
    constraint && `constraint "${constraint}"`,
  ].filter(Boolean);
  return new Violation(`${sentence}${place.length > 0 ? `: ${place.join(' ')}` : ''}.`, { ...details, cause });
}

export function connectFailure(description: string, cause: unknown): TablewrightError {
  if (cause instanceof TablewrightError) return cause;
  // Node reports a host with several addresses as an AggregateError, which has no message of its own.
  const first: unknown = (cause as Partial<AggregateError> | undefined)?.errors?.[0] ?? cause;
  return new ConnectionError(`Cannot connect to ${description}: ${messageOf(first)}`, {
    cause,
  });
}

/** Converts each bind, and names the position of one that cannot be sent. */
export function convertBinds<T>(binds: readonly unknown[], convert: (value: unknown, index: number) => T): T[] {
  const converted: T[] = new Array(binds.length);
  let index = 0;
  try {
    for (; index < binds.length; index++) converted[index] = convert(binds[index], index);
  } catch (error) {
    throw error instanceof Misfit ? new InvalidQueryError(`Parameter ${index + 1} ${error.message}.`) : error;
  }
  return converted;
}

export function transactionClosed(): TablewrightError {
  return new TablewrightError(
    'TRANSACTION_CLOSED',
    'The transaction has ended. Await every call inside its callback, or use afterCommit or detached.',
  );
}

export function valueTooLarge(cause: Error, wrote: boolean): TablewrightError {
  const fate = wrote ? ` ${writeInDoubt}` : '';
  return new DecodeError(
    `A value is over the 512 MB string limit of Node.js (256 MB of bytea). Read it in parts, with substring().${fate}`,
    { cause },
  );
}

/** The errors of scripts and procedures that failed outside a transaction, where their earlier statements stand. */
export const partlyKept = new WeakSet<object>();

export function rolledBack(cause: unknown): TablewrightError {
  const reason = isError(cause) ? ` after this error: ${cause.message.replace(/\.$/, '')}` : '';
  return new TablewrightError(
    'TRANSACTION_ROLLED_BACK',
    `The transaction was rolled back${reason}. To continue after a failure, put the statement in a nested transaction.`,
    { cause },
  );
}

export function closedError(): ConnectionError {
  return new ConnectionError('The connection has been closed. Call connect() again.');
}

/** What a server's version must be at least: for all that we send, and for the features that came later. */
export interface Versions {
  readonly label: string;
  readonly oldest: string;
  readonly features: readonly (readonly [sql: RegExp, name: string, since: string])[];
}

function isBefore(version: string, least: string): boolean {
  return (/^[\d.]+/.exec(version)?.[0] ?? least).localeCompare(least, 'en', { numeric: true }) < 0;
}

/** The error for a statement that the server did not understand, if its age explains that. */
export function tooOld(
  { label, oldest, features }: Versions,
  version: string,
  sql: string,
  cause: Error,
): UnsupportedFeatureError | undefined {
  const used = features.find(([pattern, , least]) => isBefore(version, least) && pattern.test(sql));
  const [what, since] = isBefore(version, oldest) ? ['Tablewright', oldest] : (used?.slice(1) ?? []);
  if (!what) return undefined;
  return new UnsupportedFeatureError(
    `${what} needs ${label} ${since} or later, and this server is ${version}. Upgrade it. Cause: ${cause.message}`,
    { cause },
  );
}
