// What the migrator needs of an engine. Each has it in engines/<name>/migrations.ts, which only the migrator loads.

import { TablewrightError } from '../core/errors.js';
import { messageOf } from '../core/values.js';
import type { ConnectSource } from '../session/connect/options.js';
import type { Session } from '../session/session.js';
import type { ScriptSyntax } from '../sql/scripts.js';
import type { Design } from './design.js';
import { askText, type Row } from './editor.js';
import type { Grammar } from './grammar.js';

export interface MigrationRules {
  readonly script: ScriptRules;
  readonly journal: JournalRules;
  readonly state: StateRules;
  readonly pooler?: PoolerRules;
  /** For a driver without sessions. */
  readonly sessionless?: {
    /** What a migration's transaction starts with. It keeps other runners out, if a write to the journal does not. */
    opening(journal: string): string;
    /** Refuses a statement that would lose rows there. `earlier` are those of the migration before it. */
    check?(session: Session, sql: string, earlier: readonly string[]): Promise<void>;
  };
  /** DDL commits the transaction that it runs in, so only a script that changes data gets one by default. */
  readonly ddlCommits?: boolean;
  /** Ends a transaction that a failed migration may have left open, if a plain ROLLBACK will not do. */
  readonly rollback?: string;
  /** Matches the settings that the engine's editor makes around its statements, and takes back. */
  readonly editorSettings?: RegExp;
  /** Matches the errors of what needs to run outside a transaction, and does not say so. */
  readonly refusedInTransaction?: RegExp;

  /** Takes the runners' lock without waiting. It must go with its connection or process, if the runner is killed. */
  tryLock(session: Session, key: LockKey, open: (source: ConnectSource) => Session): Promise<Unlock | undefined>;
  /** A migration's statement as it is to be sent on a connection with this `schema` option. */
  adapt?(sql: string, schema: string): string;
  beforeMigration?(session: Session): Promise<void>;
  /** Surrounds a migration's transaction, and a dry run. */
  aroundTransaction?(session: Session, work: () => Promise<void>): Promise<void>;
  /** Surrounds a migration inside its transaction, up to where it is recorded. */
  insideTransaction?(transaction: Session, work: () => Promise<void>, runner: RunnerState): Promise<void>;
  /** A further line for the error of a migration that was rolled back. `optOut` says how to run without a transaction. */
  advice?(reason: string, optOut: string): string | undefined;
}

/** One lock in two forms, for engines that number their locks and for those that name them. */
export interface LockKey {
  readonly number: bigint;
  readonly name: string;
}

type Unlock = () => Promise<unknown>;

/** Brings a connection back to a state. What cannot be set, as a variable that is only global, is passed over. */
export type Restore = (session: Session) => Promise<void>;

/** How the connection stood before a migration. */
interface RunnerState {
  readonly grammar: Grammar;
  readonly role: string | undefined;
  readonly restore: Restore | undefined;
}

export interface ScriptRules extends ScriptSyntax {
  /** A string may hold U+0000. */
  readonly allowsNul?: boolean;
  /** A script's own BEGIN and COMMIT can stand inside the migration's transaction, and are sent as they are. */
  readonly nestsTransactions?: boolean;
  /** Matches the comment at the top of a dump, if that does not say "database dump". */
  readonly dumpTitle?: RegExp;
  /** How many statements change something, where the server takes several at one time. */
  countChanges?(sql: string): number;
}

export interface JournalRules {
  /** The query of the connection's default schema. */
  readonly currentSchema: string;
  /** The query of the connection's role, where a migration must not be recorded under a role that it has set. */
  readonly currentRole?: string;
  /** A migration can lock the journal out for a while, which then catches up. */
  readonly mayBeLockedOut?: boolean;
  /** What follows FROM in a query that finds a table, given two literals. By default it asks INFORMATION_SCHEMA. */
  findTable?(schema: string, name: string): string;
  /** Sets the options of the table. */
  design?(design: Design): void;
  /** Creates the connection's `schema`, if that is missing. */
  createSchema?(session: Session, grammar: Grammar, schema: string): Promise<void>;
}

/** A connection's state, as statements. */
interface SessionState {
  /** Those that bring back who is logged in, and where. They run first, since the others need their rights. */
  readonly login: readonly string[];
  /** Those that give each setting its present value. */
  readonly settings: readonly string[];
  /** Those that remove each thing that the session has, such as a temporary table. */
  readonly removals: readonly string[];
}

/** `text` is that of the migrations, and names what the server does not list. */
export interface StateRules {
  /** Matches the statements that undo what not even the next migration inherits. */
  readonly perMigration: RegExp;
  /** Sets aside what `always` puts back. */
  save?(text: string): string[];
  read(session: Session, grammar: Grammar, text: string): Promise<SessionState>;
  /** What cannot be read, and is undone in any case. */
  always?(text: string, session: Session): string[];
  /** The same, for what has a name in the connection's own database. */
  leftovers?(text: string): string[];
}

/** For an engine that may be reached through a pooler, where only a transaction keeps its backend. */
export interface PoolerRules {
  /** Keeps the server from ending a transaction that only holds the lock. */
  readonly allowIdling: string;
  /** Takes the runners' lock until the transaction ends, without waiting. */
  tryLock(transaction: Session, key: LockKey): Promise<boolean>;
  changesSession(sql: string): boolean;
}

/** Runs a statement of the migrator's own. It is never prepared, and may run while the `schema` is still to be created. */
export function askOwn(session: Session, sql: string): Promise<Row[]> {
  return askText(session, sql, 'ddl');
}

export async function askColumn(session: Session, sql: string): Promise<string[]> {
  return (await askOwn(session, sql)).map(([value]) => value ?? '');
}

/** For a lock that one query takes, answering 1, and another statement releases. */
export async function tryServerLock(session: Session, take: string, release: string): Promise<Unlock | undefined> {
  const [taken] = await askColumn(session, take);
  return taken === '1' ? () => askOwn(session, release) : undefined;
}

export function failure(message: string, cause?: unknown): TablewrightError {
  return new TablewrightError('MIGRATION_FAILED', message, { cause });
}

export function reasonOf(error: unknown): string {
  const message = messageOf(error);
  return /[.!?]$/.test(message) ? message : `${message}.`;
}

/** The start of a statement, on one line. */
export function excerpt(sql: string): string {
  const letters = [
    ...sql
      .slice(0, 2000)
      .replace(/[\s\0]+/g, ' ')
      .trim(),
  ];
  return letters.length > 200 ? `${letters.slice(0, 199).join('')}…` : letters.join('');
}
