import type { Session } from '../../runtime/session/session.js';

/** A SQL Server session that keeps what it is sent, and answers with the rows of the first pattern that matches. */
export function scriptedSession(answers: [RegExp, unknown[][]][]): { session: Session; statements: string[] } {
  const statements: string[] = [];
  const within = async (work: (session: Session) => unknown) => work(session);
  const session = {
    engine: 'mssql',
    inTransaction: false,
    current: () => session,
    identify: () => undefined,
    together: within,
    atomic: within,
    exclusive: within,
    transaction: within,
    run({ sql }: { sql: string }) {
      statements.push(sql);
      return {
        rows: answers.find(([pattern]) => pattern.test(sql))?.[1] ?? [],
        fields: () => [],
        affectedRows: 0,
        insertId: null,
      };
    },
  } as unknown as Session;
  return { session, statements };
}
