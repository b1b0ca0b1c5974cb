// DDL on a driver that has only atomic batches. What writes is kept back and sent at the end; what reads is sent at once.

import { UnsupportedFeatureError } from '../core/errors.js';
import { noFields, resultOf } from '../session/driver.js';
import type { RawResult, RunOptions, Session, Statement } from '../session/session.js';
import { onlyReads } from '../session/sql-text.js';
import { namePattern } from '../sql/scripts.js';

const writtenTable = new RegExp(
  String.raw`\b(?:table(?:\s+if(?:\s+not)?\s+exists)?|into|^\s*update|delete\s+from|rename\s+to)\s+(?:${namePattern}\.)?(${namePattern})`,
  'gi',
);

function refuse(what: string): never {
  throw new UnsupportedFeatureError(
    `Without interactive transactions, changes are sent together at the end, so they cannot ${what}. Nothing was changed. Run that change separately, or write the migration as SQL.`,
  );
}

/** Runs `work` on a session that answers each write with nothing, and then sends them all or none. */
export async function gathered(session: Session, work: (gathering: Session) => Promise<void>): Promise<void> {
  const queue: Statement[] = [];
  const tables = new Set<string>();
  const nothing = resultOf([], noFields);

  function run(statement: Statement, options?: RunOptions): RawResult | Promise<RawResult> {
    const { sql, kind, parts } = statement;
    if (parts) return { ...nothing, parts: parts.map((part) => run(part) as RawResult) };
    if (!statement.unread && onlyReads({ ...statement, kind: kind === 'ddl' ? 'raw' : kind })) {
      const words = new Set(sql.toLowerCase().match(/[\w$\u0080-\uffff]+/g));
      const stale = [...tables].find(
        (table) => words.has(table) || (/\W/.test(table) && sql.toLowerCase().includes(table)),
      );
      return stale === undefined ? session.run(statement, options) : refuse(`read "${stale}" after changing it`);
    }
    if (kind === 'write' && / RETURNING /.test(sql)) refuse('return the rows that they write');
    for (const [, name = ''] of sql.matchAll(writtenTable))
      tables.add(name.replace(/^["`[]|["`\]]$/g, '').toLowerCase());
    queue.push(statement);
    return nothing;
  }

  const within = <T>(inner: (on: Session) => Promise<T>): Promise<T> => inner(gathering);
  const itself = (): Session => gathering;
  const own: Partial<Session> = {
    run,
    inTransaction: true,
    atomic: within,
    exclusive: within,
    together: within,
    current: itself,
    reader: itself,
  };
  const gathering: Session = new Proxy(session, {
    get(target, key) {
      const value: unknown = Object.hasOwn(own, key) ? own[key as keyof Session] : Reflect.get(target, key);
      return typeof value === 'function' && key !== 'driver' ? value.bind(target) : value;
    },
  });
  await work(gathering);
  if (queue.length === 0) return;
  await session.run({ sql: queue.map(({ sql }) => sql).join(';\n'), binds: [], kind: 'write', parts: queue });
}
