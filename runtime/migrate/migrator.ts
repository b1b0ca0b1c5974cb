import { ignore } from '../core/values.js';
import { sessionOf } from '../database/database.js';
import { openSession } from '../drivers/open.js';
import { START, type Start } from '../query/builders/starter.js';
import { failure } from '../schema/migration-rules.js';
import type { ConnectSource } from '../session/connect/options.js';
import type { Session } from '../session/session.js';
import { compareNames, findName, type MigrationFile, readMigrations } from './files.js';
import { type ImportedMigrations, importedMigrations } from './imported.js';
import { type Entry, Journal } from './journal.js';
import { type Job, loadJob } from './load.js';
import { inLockedTransaction, isolationOf, type WaitOptions, withLock, withLockBeside } from './lock.js';
import { runMigration } from './run.js';
import type { MigrationDirection } from './script.js';
import { noteState } from './session-state.js';
import { runSessionless } from './sessionless.js';
import { type MigrationStatus, refuseProblems, statusOf } from './status.js';
import { preview } from './watch.js';

/** A typed or untyped `db`, which stays open, or anything that `connect` takes. */
export type MigrationTarget = ConnectSource | { close(): Promise<void> };

export interface MigrationFolder {
  /** The folder of the migrations. Defaults to `migrations`. */
  readonly dir?: string | undefined;
  /**
   * Use instead of `dir` in a bundle: the text of each `.sql` file and the exports of each module, by file name.
   * @example { '1_users.ts': users, '2_index.sql': indexText }
   */
  readonly migrations?: ImportedMigrations | undefined;
}

export interface MigrateOptions extends MigrationFolder, WaitOptions {
  /** The target. After the call, it is the last applied migration. */
  readonly to?: string | undefined;
  /** Returns the statements that would be sent, and changes nothing. */
  readonly dryRun?: boolean | undefined;
  /** Applies a migration even if a newer migration is already applied. */
  readonly allowOutOfOrder?: boolean | undefined;
  /** Called after each migration. */
  readonly onMigration?: ((migration: MigrationResult) => unknown) | undefined;
}

/** A migration that was applied or undone. In a dry run, a migration that would be. */
export interface MigrationResult {
  readonly name: string;
  /** In a dry run: the statements that the migration would send. */
  readonly statements?: readonly string[];
  /** In a dry run: why `statements` is incomplete. For example, the migration reads a table that does not exist yet. */
  readonly unfinished?: string;
}

type Work<T> = (session: Session) => Promise<T>;

interface Context {
  readonly session: Session;
  readonly journal: Journal;
  readonly files: readonly MigrationFile[];
  readonly entries: readonly Entry[];
  /** Runs a step under the lock. Behind a pooler that is taken for each step, and others may run in between. */
  locked<T>(step: Work<T>, job?: Job): Promise<T>;
  /** Says that a migration is about to get the connection. */
  willRun(): void;
}

function waitingOnce({ lockTimeout, onWait }: WaitOptions): WaitOptions {
  let calls = 0;
  return { lockTimeout, onWait: () => calls++ === 0 && onWait?.() };
}

/** Runs `work` on one connection, under the lock if `lock` is given, with the journal as it then stands. */
async function withContext<T>(
  target: MigrationTarget,
  { dir, migrations }: MigrationFolder,
  lock: WaitOptions | undefined,
  work: (context: Context) => Promise<T>,
): Promise<T> {
  if (dir !== undefined && migrations !== undefined) throw failure('Pass either "dir" or "migrations", not both.');
  const files = migrations === undefined ? readMigrations(dir ?? 'migrations') : importedMigrations(migrations);
  const given = typeof target === 'object' ? sessionOf(target) : undefined;
  if (given && (target as { [START]: Start })[START].env.schema !== undefined) {
    throw failure(
      'Migrations run in the default schema of their connection. Name it in the URL, not with withSchema().',
    );
  }
  const root = given?.current() ?? openSession(target as ConnectSource);
  try {
    if (root.inTransaction) throw failure('Migrations start their own transactions. Run them outside a transaction.');
    return await root.exclusive(async (session) => {
      const journal = await Journal.open(session);
      const pooler = session.poolMode && journal.rules.pooler;
      const stepwise = lock && pooler && { journal, pooler, options: waitingOnce(lock) };
      const locked: Context['locked'] = (step, job) => {
        if (!stepwise) return step(session);
        return !job || job.transaction
          ? inLockedTransaction(session, stepwise, step, job && isolationOf(job, journal.rules))
          : withLockBeside(root, session, stepwise, () => step(session));
      };
      let used = false;
      const run = async (): Promise<T> => {
        const entries = await locked((on) => journal.read(on));
        return await work({ session, journal, files, entries, locked, willRun: () => (used = true) });
      };
      try {
        return await (lock && !stepwise && !session.sessionless ? withLock(session, journal, lock, run) : run());
      } finally {
        // Not all that a migration can do to its connection can be seen and undone.
        if (used && given) session.retire();
      }
    });
  } finally {
    if (!given) await root.close();
  }
}

/** False if another runner has done it since the plan was made. */
async function runIfDue(job: Job, session: Session, { journal, files }: Context): Promise<boolean> {
  if (session.sessionless) return await runSessionless(job, session, journal);
  if (session.poolMode) {
    const entries = await journal.read(session);
    refuseProblems(statusOf(files, entries).filter(({ state }) => state === 'unfinished'));
    if (entries.some(({ name }) => name === job.migration.name) === (job.direction === 'up')) return false;
  }
  await runMigration(job, session, journal);
  return true;
}

async function runAll(
  context: Context,
  names: readonly string[],
  direction: MigrationDirection,
  { dryRun, onMigration }: MigrateOptions,
): Promise<MigrationResult[]> {
  const { session, journal, files, locked } = context;
  // All are loaded first, so that a broken file stops the run before any change.
  const jobs: Job[] = [];
  for (const file of names.flatMap((name) => files.find((one) => one.name === name) ?? [])) {
    jobs.push(await loadJob(file, direction, journal.rules, journal.schema));
  }
  if (jobs.length > 0 && !dryRun) await locked((on) => journal.create(on));
  const results: MigrationResult[] = [];
  const text = jobs.map(({ migration }) => migration.text).join('\n');
  const carries = jobs.length > 0 && !dryRun && !session.poolMode && !session.sessionless;
  const restore = carries ? await noteState(session, journal, text, 'all') : undefined;
  try {
    for (const job of jobs) {
      context.willRun();
      if (!dryRun && !(await locked((on) => runIfDue(job, on, context), job))) continue;
      const result = { name: job.migration.name, ...(dryRun && (await preview(job, session, journal.rules))) };
      results.push(result);
      await onMigration?.(result);
    }
  } finally {
    await restore?.(session).catch(ignore);
  }
  return results;
}

/**
 * Applies the pending migrations, and returns them. Concurrent runners wait for each other.
 * @example await migrate(db, { dir: 'migrations' })
 */
export function migrate(target: MigrationTarget, options: MigrateOptions = {}): Promise<MigrationResult[]> {
  return withContext(target, options, options.dryRun ? undefined : options, (context) => {
    const all = statusOf(context.files, context.entries);
    const last = options.to === undefined ? undefined : findName(options.to, all);
    const late = all.filter(({ state }) => state === 'out of order');
    refuseProblems(options.allowOutOfOrder ? all.filter((status) => !late.includes(status)) : all);
    const names = all.filter(({ appliedAt }) => appliedAt === null).map(({ name }) => name);
    const due = names.filter((name) => last === undefined || compareNames(name, last) <= 0);
    return runAll(context, due, 'up', options);
  });
}

/** Undoes the last applied migration, or with `to`, all migrations newer than `to`. Returns the undone migrations. */
export function migrateDown(
  target: MigrationTarget,
  options: Omit<MigrateOptions, 'allowOutOfOrder'> = {},
): Promise<MigrationResult[]> {
  return withContext(target, options, options.dryRun ? undefined : options, (context) => {
    const all = statusOf(context.files, context.entries);
    refuseProblems(all.filter(({ state }) => state !== 'out of order'));
    const applied = context.entries.map(({ name }) => name).reverse();
    if (options.to === undefined) return runAll(context, applied.slice(0, 1), 'down', options);
    const kept = findName(options.to, all);
    if (!applied.includes(kept)) throw failure(`${kept} is not applied, so it cannot be the target of "down".`);
    const newer = applied.filter((name) => compareNames(name, kept) > 0);
    return runAll(context, newer, 'down', options);
  });
}

/** Returns every migration in the folder or the database, in order. Changes nothing. */
export function migrationStatus(target: MigrationTarget, options: MigrationFolder = {}): Promise<MigrationStatus[]> {
  return withContext(target, options, undefined, async ({ files, entries }) => statusOf(files, entries));
}

/**
 * Records the current version of a migration as applied, or with `pending` as not applied, without running it. Returns
 * its name.
 */
export function markMigration(
  target: MigrationTarget,
  name: string,
  options: MigrationFolder & WaitOptions & { readonly pending?: boolean | undefined } = {},
): Promise<string> {
  return withContext(target, options, options, async ({ locked, journal, files, entries }) => {
    const found = findName(name, statusOf(files, entries));
    const file = files.find((one) => one.name === found);
    if (!file && !options.pending)
      throw failure(`${found} has no file. Restore the file, or mark it as not applied with --pending.`);
    await locked(async (session) => {
      await journal.create(session);
      await (file && !options.pending ? journal.write(session, file, 'applied') : journal.remove(session, found));
    });
    return found;
  });
}
