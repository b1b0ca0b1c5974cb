import { askColumn, askOwn } from '../../../../runtime/schema/migration-rules.js';
import type { Session } from '../../../../runtime/session/session.js';
import { doubleQuoted } from '../../../../runtime/sql/quoting.js';
import type { ServerRules } from '../../../diff/engine.js';
import type { Inventory } from '../../../diff/objects.js';
import { type PostgresObject, textLiteral } from './objects.js';

export const postgresServer: ServerRules = {
  async locate(session) {
    const [[server, database] = []] = await askOwn(
      session,
      'SELECT extract(epoch FROM pg_postmaster_start_time())::numeric(20, 3)::text, current_database()',
    );
    return { server: server ?? '', database: database ?? '', databases: [] };
  },
  async create(session, name) {
    const [[options, path] = []] = await askOwn(
      session,
      `SELECT format('ENCODING %L LC_COLLATE %L LC_CTYPE %L', pg_encoding_to_char(encoding), datcollate, datctype),
        (SELECT reset_val FROM pg_settings WHERE name = 'search_path' AND source IN ('database', 'database user'))
      FROM pg_database WHERE datname = current_database()`,
    );
    await askOwn(session, `CREATE DATABASE ${name} TEMPLATE template0 ${options}`);
    if (!path) return;
    await session.transaction(async (on) => {
      await askOwn(on, `SELECT set_config('search_path', ${textLiteral(path)}, true)`);
      await askOwn(on, `ALTER DATABASE ${name} SET search_path FROM CURRENT`);
    });
  },
  async drop(session, name) {
    await askOwn(session, `DROP DATABASE IF EXISTS ${name} WITH (FORCE)`);
  },
  async disconnect(session, name) {
    const others = `datname = ${textLiteral(name)} AND usename = session_user AND pid <> pg_backend_pid()`;
    await askOwn(session, `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE ${others}`);
  },
};

/** The migrator would create the connection's `schema` too. */
export async function createOwnSchema(session: Session): Promise<void> {
  if (session.schema === undefined) return;
  await askOwn(session, `CREATE SCHEMA IF NOT EXISTS ${doubleQuoted(session.schema)}`);
}

/** Whatever lies in no schema, and then what lies directly in one. */
const dropStatements = `SELECT format('DROP %s IF EXISTS %s CASCADE',
    CASE i.type WHEN 'statistics object' THEN 'statistics' WHEN 'foreign-data wrapper' THEN 'foreign data wrapper' ELSE i.type END, i.identity)
  FROM (
    SELECT 1, tableoid, oid FROM pg_event_trigger UNION ALL SELECT 1, tableoid, oid FROM pg_publication
    UNION ALL SELECT 2, tableoid, oid FROM pg_extension WHERE extname <> 'plpgsql'
    UNION ALL SELECT 3, tableoid, oid FROM pg_foreign_data_wrapper UNION ALL SELECT 3, tableoid, oid FROM pg_cast WHERE oid >= 16384
    UNION ALL SELECT 4, classid, objid FROM pg_depend d JOIN pg_namespace n ON n.oid = refobjid
      WHERE refclassid = 'pg_namespace'::regclass AND nspname !~ '^pg_' AND objid >= 16384 AND classid <> 'pg_default_acl'::regclass
  ) o (turn, catalog, id), pg_identify_object(catalog, id, 0) i
  WHERE NOT EXISTS (SELECT FROM pg_depend WHERE classid = catalog AND objid = id AND objsubid = 0 AND deptype IN ('e', 'i')) ORDER BY turn`;

/** The schemas that were there at first keep their owners and grants. */
export async function clearPostgres(session: Session, empty: Inventory<PostgresObject>): Promise<void> {
  for (const sql of await askColumn(session, dropStatements)) await askOwn(session, sql);
  const kept = empty.objects.map(({ ownName }) => ownName);
  const found = await askColumn(
    session,
    "SELECT nspname FROM pg_namespace WHERE nspname !~ '^pg_' AND nspname <> 'information_schema'",
  );
  for (const name of found.filter((one) => !kept.includes(one)))
    await askOwn(session, `DROP SCHEMA ${doubleQuoted(name)} CASCADE`);
  for (const name of kept.filter((one) => !found.includes(one)))
    await askOwn(session, `CREATE SCHEMA ${doubleQuoted(name)}`);
}
