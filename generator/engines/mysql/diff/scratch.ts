import { ignore } from '../../../../runtime/core/values.js';
import { askColumn, askOwn } from '../../../../runtime/schema/migration-rules.js';
import type { Session } from '../../../../runtime/session/session.js';
import { backQuoted } from '../../../../runtime/sql/quoting.js';
import type { ServerRules } from '../../../diff/engine.js';
import { textLiteral } from './objects.js';

async function disconnect(session: Session, name: string): Promise<void> {
  const ids = await askColumn(
    session,
    `SELECT id FROM information_schema.processlist
    WHERE CAST(db AS BINARY) = ${textLiteral(name)} AND user = SUBSTRING_INDEX(USER(), '@', 1) AND id <> CONNECTION_ID()`,
  );
  // It may have ended since.
  for (const id of ids) await askOwn(session, `KILL ${id}`).catch(ignore);
}

export const mysqlServer: ServerRules = {
  async locate(session) {
    const [[database, ...server] = []] = await askOwn(session, 'SELECT DATABASE(), @@hostname, @@port, @@datadir');
    return { server: server.join(), database: database ?? '', databases: await askColumn(session, 'SHOW DATABASES') };
  },
  async create(session, name) {
    const [[charset, collation] = []] = await askOwn(session, 'SELECT @@character_set_database, @@collation_database');
    await askOwn(session, `CREATE DATABASE ${name} CHARACTER SET ${charset} COLLATE ${collation}`);
  },
  async drop(session, name) {
    await disconnect(session, name);
    await askOwn(session, `DROP DATABASE IF EXISTS ${name}`);
  },
  disconnect,
};

const contents = [
  "SELECT 'EVENT', event_name FROM information_schema.events WHERE event_schema = DATABASE()",
  `SELECT IF(table_type = 'VIEW', 'VIEW', 'TABLE'), table_name FROM information_schema.tables
    WHERE table_schema = DATABASE() ORDER BY table_type = 'SEQUENCE'`,
  'SELECT routine_type, routine_name FROM information_schema.routines WHERE routine_schema = DATABASE()',
];

export async function clearMysql(session: Session): Promise<void> {
  await session.exclusive(async (on) => {
    const [checks] = await askColumn(on, 'SELECT @@foreign_key_checks + 0');
    await askOwn(on, 'SET foreign_key_checks = 0');
    try {
      for (const sql of contents)
        for (const [kind, name] of await askOwn(on, sql))
          await askOwn(on, `DROP ${kind} IF EXISTS ${backQuoted(name ?? '')}`);
    } finally {
      await askOwn(on, `SET foreign_key_checks = ${checks}`);
    }
  });
}
