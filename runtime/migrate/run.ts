import { ConnectionError } from '../core/errors.js';
import { ignore } from '../core/values.js';
import { askText } from '../schema/editor.js';
import { excerpt, failure, type MigrationRules, type Restore, reasonOf } from '../schema/migration-rules.js';
import { partlyKept } from '../session/errors.js';
import type { Session } from '../session/session.js';
import type { Journal } from './journal.js';
import type { Job } from './load.js';
import { refuseSessionState } from './lock.js';
import { noteState } from './session-state.js';
import { adapted, Trail, watched } from './watch.js';

/** An error lists this many statements: the first and the last ones. */
const MOST_LISTED = 50;

const refusedInTransaction = /(inside|within|in) a (\w+-\w+ )?transaction|end a transaction/;

/** How to go on with a migration that stopped half-way. */
export function waysOn(name: string, direction: Job['direction']): string {
  const [applied, pending] = [`tablewright migrate mark ${name}`, `tablewright migrate mark ${name} --pending`];
  const [finished, undone] = direction === 'up' ? [applied, pending] : [pending, applied];
  return `To continue, either do the rest by hand and run "${finished}", or revert what ran and run "${undone}".`;
}

/** Every statement of a script counts, also one that only reads. */
export async function runJob(job: Job, session: Session, trail: Trail, rules: MigrationRules): Promise<void> {
  if (!job.script) {
    await job.run(watched(session, trail, rules));
    return await trail.settle();
  }
  for (const { sql } of job.script.statements) {
    await trail.write({ sql }, session, () =>
      session.run({ sql: adapted(sql, session, rules), binds: [], kind: 'raw', unread: true }),
    );
  }
}

export function describeJobFailure(
  { migration, direction, script }: Job,
  { failed, ran }: Trail,
  error: unknown,
): string {
  const sql = failed && failed.error === error ? failed.sql : undefined;
  const line = sql === undefined ? undefined : script?.statements[ran.length]?.line;
  const subject = `${direction === 'up' ? '' : 'Undoing '}${migration.file} failed${line ? ` on line ${line}` : ''}`;
  return `${subject}: ${reasonOf(error)}${sql === undefined ? '' : `\n  ${excerpt(sql)}`}`;
}

function record({ migration, direction }: Job, session: Session, journal: Journal): Promise<void> {
  return direction === 'up' ? journal.write(session, migration, 'applied') : journal.remove(session, migration.name);
}

async function inTransaction(job: Job, session: Session, journal: Journal, restore?: Restore): Promise<void> {
  const { rules, grammar, role } = journal;
  const trail = new Trail(rules);
  const run = (): Promise<void> =>
    session.transaction(async (tx) => {
      const work = (): Promise<void> => runJob(job, tx, trail, rules);
      await (rules.insideTransaction?.(tx, work, { grammar, role, restore }) ?? work());
      await record(job, tx, journal);
    });
  try {
    await (rules.aroundTransaction?.(session, run) ?? run());
  } catch (error) {
    const optOut = job.script ? 'the line "-- migrate:no-transaction"' : '"export const transaction = false"';
    const reason = reasonOf(error);
    const notes = [
      describeJobFailure(job, trail, error),
      error instanceof ConnectionError
        ? 'It is applied either completely or not at all. To check, run "tablewright migrate status".'
        : 'It was rolled back.',
      (refusedInTransaction.test(reason) || rules.refusedInTransaction?.test(reason)) &&
        `To run it outside a transaction, add ${optOut}.`,
      rules.advice?.(reason, optOut),
    ];
    throw failure(notes.filter(Boolean).join('\n'), error);
  } finally {
    await restore?.(session).catch(ignore);
  }
}

/** The journal follows statement by statement, so that the next run can tell how far this one came. */
export async function stepByStep(job: Job, session: Session, journal: Journal, restore?: Restore): Promise<void> {
  const { migration, direction } = job;
  const { rules } = journal;
  let uncounted = 0;
  const trail = new Trail(rules, async (on, sql) => {
    const counting = journal.count(on, migration.name, ++uncounted, sql).then(() => {
      uncounted = 0;
    });
    await (rules.journal.mayBeLockedOut ? counting.catch(ignore) : counting);
  });
  await journal.write(session, migration, direction === 'up' ? 'applying' : 'reverting');
  try {
    await runJob(job, session, trail, rules);
  } catch (error) {
    await askText(session, rules.rollback ?? 'ROLLBACK').catch(ignore);
    await restore?.(session).catch(ignore);
    const entry = (await journal.read(session).catch(ignore))?.find(({ name }) => name === migration.name);
    const ran = entry ? trail.ran.slice(0, entry.done + uncounted) : trail.ran;
    const head = describeJobFailure(job, trail, error);
    const halfWay = partlyKept.has(error as object);
    if (entry && ran.length === 0 && !halfWay && !(error instanceof ConnectionError)) {
      await record({ ...job, direction: direction === 'up' ? 'down' : 'up' }, session, journal);
      throw failure(`${head}\nNone of its statements took effect.`, error);
    }
    const listed = ran.map((sql, at) => `  ${at + 1}. ${sql}`);
    if (listed.length > MOST_LISTED) listed.splice(MOST_LISTED / 2, listed.length - MOST_LISTED, '  …');
    const why = rules.ddlCommits ? 'DDL commits immediately on this server' : 'It ran outside a transaction';
    const kept = ran.length > 0 ? [`${why}, so these statements ran and were kept:`, ...listed] : [];
    if (halfWay) kept.push('What failed is a batch or procedure, whose other statements may have run and been kept.');
    throw failure([head, ...kept, waysOn(migration.name, direction)].join('\n'), error);
  }
  await restore?.(session);
  await record(job, session, journal);
}

/**
 * Runs one direction of a migration, and records it. The session holds its connection, and behind a pooler the
 * transaction that has the lock. There nothing can be left for the next migration.
 */
export async function runMigration(job: Job, session: Session, journal: Journal): Promise<void> {
  // Such a migration may set nothing, and each look might see another backend.
  const stateless = session.poolMode === 'transaction' && !job.transaction;
  if (stateless) for (const { sql } of job.script?.statements ?? []) refuseSessionState(sql, journal.rules);
  const part = session.poolMode ? 'all' : 'per migration';
  const restore = stateless ? undefined : await noteState(session, journal, job.migration.text, part);
  await journal.rules.beforeMigration?.(session);
  await (job.transaction ? inTransaction : stepByStep)(job, session, journal, restore);
}
