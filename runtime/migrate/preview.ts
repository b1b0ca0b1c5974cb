import { withoutForeignKeys } from '../schema/editors/sqlite-keys.js';
import type { Session } from '../session/session.js';
import { reasonOf } from './failure.js';
import type { Job } from './load.js';
import { type Watcher, watched } from './watch.js';

export interface Preview {
  readonly statements: string[];
  readonly unfinished?: string;
}

/** Runs a migration without sending what writes. Its reads see the database as it is, in transactions that cannot write. */
export async function preview(job: Job, session: Session): Promise<Preview> {
  if (job.script) return { statements: job.script.statements.map(({ sql }) => sql) };
  const statements: string[] = [];
  const watcher: Watcher = {
    async write({ sql }, _session, _send, instead) {
      statements.push(sql);
      return instead;
    },
    async read(statement, on) {
      const reading = await on.begin({ readOnly: true });
      try {
        return await reading.run(statement);
      } finally {
        await reading.rollback();
      }
    },
    transaction: (run) => run(),
  };
  const run = (): Promise<void> => job.run(watched(session, watcher));
  try {
    await (session.engine === 'sqlite' ? withoutForeignKeys(session, run) : run());
    return { statements };
  } catch (error) {
    return { statements, unfinished: reasonOf(error) };
  }
}
