// Where no lock outlasts a transaction, the journal is the lock: each migration's transaction starts by writing its own
// row there, which only one runner can do.

import { ConnectionError } from '../core/errors.js';
import { ignore } from '../core/values.js';
import { gathered } from '../schema/gathering.js';
import { failure } from '../schema/migration-rules.js';
import type { Session } from '../session/session.js';
import type { Journal } from './journal.js';
import type { Job } from './load.js';
import { describeJobFailure, runJob, stepByStep } from './run.js';
import { Trail } from './watch.js';

/** Checks each statement before it is sent. */
class CheckedTrail extends Trail {
  readonly #statements: string[] = [];
  readonly #check: (session: Session, sql: string) => Promise<void> | undefined;

  /** An atomic batch has not changed anything yet, so its checks go to `outside`. */
  constructor({ rules }: Journal, outside: Session | undefined) {
    super(rules);
    this.#check = (session, sql) => rules.sessionless?.check?.(outside ?? session, sql, this.#statements);
  }

  override write<T>(statement: { sql: string }, session: Session, send: () => T | Promise<T>): Promise<T> {
    return super.write(statement, session, async () => {
      await this.#check(session, statement.sql);
      this.#statements.push(statement.sql);
      return await send();
    });
  }
}

/** Runs one direction of a migration, and records it. False if another runner has done it. */
export async function runSessionless(job: Job, session: Session, journal: Journal): Promise<boolean> {
  const { migration, direction, transaction } = job;
  const up = direction === 'up';
  const batches = session.sessionless === 'batch';
  const trail = new CheckedTrail(journal, batches ? session : undefined);
  const work = async (on: Session): Promise<void> => {
    for (const sql of journal.claim(migration, up ? (transaction ? 'applied' : 'applying') : undefined))
      await on.run({ sql, binds: [], kind: 'ddl' });
    if (transaction) await runJob(job, on, trail, journal.rules);
  };
  try {
    if (transaction || up) await (batches ? gathered(session, work) : session.transaction(work));
  } catch (error) {
    const unsure = error instanceof ConnectionError;
    const entries = unsure ? undefined : await journal.read(session).catch(ignore);
    const entry = entries?.find(({ name }) => name === migration.name);
    if (entries && (up ? entry?.state === 'applied' : !entry)) return false;
    if (up && entry)
      throw failure(`Another runner is applying ${migration.file}. Wait for it to finish, and run again.`);
    const fate = unsure
      ? 'It is applied either completely or not at all. To check, run "tablewright migrate status".'
      : 'It was rolled back.';
    throw failure(`${describeJobFailure(job, trail, error)}\n${fate}`, error);
  }
  if (!transaction) await stepByStep(job, session, journal);
  return true;
}
