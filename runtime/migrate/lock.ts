import { createHash } from 'node:crypto';
import { TimeoutError } from '../core/errors.js';
import { ignore } from '../core/values.js';
import { openSession } from '../drivers/open.js';
import { sleep } from '../platform/timers.js';
import {
  askOwn,
  excerpt,
  failure,
  type LockKey,
  type MigrationRules,
  type PoolerRules,
} from '../schema/migration-rules.js';
import { settlesWithin } from '../session/cancellation.js';
import type { Session, TransactionOptions } from '../session/session.js';
import { codeOf } from '../session/sql-text.js';
import type { Journal } from './journal.js';
import type { Job } from './load.js';

export interface WaitOptions {
  /** How long to wait for another runner, in milliseconds. Defaults to ten minutes. */
  readonly lockTimeout?: number | undefined;
  /** Called once if another runner is applying migrations. */
  readonly onWait?: (() => unknown) | undefined;
}

/** The key is a stored format too: runners of different releases must agree on it. */
function lockKeyOf({ schema }: Journal): LockKey {
  const digest = createHash('sha256').update(`tablewright_migrations ${schema}`).digest();
  return { number: digest.readBigUInt64BE() >> 1n, name: `tablewright_${digest.toString('hex', 0, 16)}` };
}

/** Tries for the lock until an attempt gets it. CREATE INDEX CONCURRENTLY would wait for a statement that waited. */
async function polling<T>(options: WaitOptions, attempt: () => Promise<T | undefined>): Promise<T> {
  const { lockTimeout = 600_000, onWait } = options;
  const deadline = Date.now() + lockTimeout;
  for (let turn = 0; ; turn++) {
    const result = await attempt();
    if (result !== undefined) return result;
    if (!(Date.now() < deadline))
      throw new TimeoutError('Another runner is still applying migrations. Wait for it to finish, and run again.');
    if (turn === 0) onWait?.();
    await sleep(Math.min(20 * 2 ** turn, 500) * (0.5 + Math.random()));
  }
}

/** Runs `work` while no other runner does. */
export async function withLock<T>(
  session: Session,
  journal: Journal,
  options: WaitOptions,
  work: () => Promise<T>,
): Promise<T> {
  const release = await polling(options, () => journal.rules.tryLock(session, lockKeyOf(journal), openSession));
  // A lock that cannot be released went with its connection.
  return await work().finally(() => release().catch(ignore));
}

/** How long to wait for a second connection, and for a second backend. */
const patience = 10_000;

/** The lock behind a pooler, where that of a session would stay on a backend that the runner may never reach again. */
interface PooledLock {
  readonly journal: Journal;
  readonly pooler: PoolerRules;
  readonly options: WaitOptions;
}

function tryLock(transaction: Session, { journal, pooler }: PooledLock): Promise<boolean> {
  return pooler.tryLock(transaction, lockKeyOf(journal));
}

async function inTime(work: Promise<unknown>): Promise<boolean> {
  return (await settlesWithin(work, patience)) && (await work.then(() => true));
}

/** The level that a migration sets. Taking the lock is a query, after which the level can no longer change. */
export function isolationOf({ script, migration }: Job, rules: MigrationRules): TransactionOptions['isolation'] {
  const text = script ? codeOf(script.statements[0]?.sql ?? '', rules.script.lexicalRules) : migration.text;
  const [, level] =
    /\bset\s+transaction\s[\w\s,]*?\blevel\s+(serializable|repeatable\s+read|read\s+(?:un)?committed)/i.exec(text) ??
    [];
  return level?.toLowerCase().replace(/\s+/, ' ') as TransactionOptions['isolation'];
}

/** Runs `work` in a transaction that holds the runners' lock. */
export async function inLockedTransaction<T>(
  session: Session,
  lock: PooledLock,
  work: (transaction: Session) => Promise<T>,
  isolation?: TransactionOptions['isolation'],
): Promise<T> {
  const attempt = (): Promise<[T] | undefined> =>
    session.transaction(async (tx) => ((await tryLock(tx, lock)) ? [await work(tx)] : undefined), { isolation });
  return (await polling(lock.options, attempt))[0];
}

/** Runs `work` outside any transaction, while one on another connection of `pool` holds the runners' lock. */
export async function withLockBeside<T>(
  pool: Session,
  session: Session,
  lock: PooledLock,
  work: () => Promise<T>,
): Promise<T> {
  async function alone(): Promise<[T]> {
    if (session.poolMode === 'unknown') return [await withLock(session, lock.journal, lock.options, work)];
    throw failure(
      'Behind a pooler, a migration without a transaction needs two connections, and only one was available. Run it on a direct connection.',
    );
  }

  async function attempt(): Promise<[T] | undefined> {
    // At this level it holds no snapshot, which CREATE INDEX CONCURRENTLY would wait for.
    const opening = pool.begin({ isolation: 'read committed' });
    if (!(await inTime(opening))) {
      opening.then((late) => late.rollback(), ignore);
      return await alone();
    }
    const holder = await opening;
    try {
      await askOwn(holder, lock.pooler.allowIdling);
      if (!(await tryLock(holder, lock))) return undefined;
      if (await inTime(askOwn(session, 'SELECT 1'))) return [await work()];
    } finally {
      await holder.rollback();
    }
    return await alone();
  }

  return (await polling(lock.options, attempt))[0];
}

/** Refuses a statement outside a transaction that would change the session, which the next one may not even get. */
export function refuseSessionState(sql: string, { pooler }: MigrationRules): void {
  if (!pooler?.changesSession(sql)) return;
  throw failure(
    `Behind a pooler and outside a transaction, this would change a session that others use. Run the migration on a direct connection:\n  ${excerpt(sql)}`,
  );
}
