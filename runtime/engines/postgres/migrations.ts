import { ignore } from '../../core/values.js';
import { askText } from '../../schema/editor.js';
import {
  askColumn,
  askOwn,
  failure,
  type JournalRules,
  type MigrationRules,
  type PoolerRules,
  type StateRules,
  tryServerLock,
} from '../../schema/migration-rules.js';
import type { Session } from '../../session/session.js';
import { codeOf, leadingWords } from '../../session/sql-text.js';
import { isNamed, namePattern, namesMatching } from '../../sql/scripts.js';
import { postgresLexicalRules } from './lexical-rules.js';
import { postgresScript } from './scripts.js';
import { managedSettings } from './settings.js';

const journal: JournalRules = {
  currentSchema: 'SELECT current_schema()',
  currentRole: 'SELECT current_user',
  findTable: (schema, name) => `pg_catalog.pg_tables WHERE schemaname = ${schema} AND tablename = ${name}`,
  /** It looks first, since even IF NOT EXISTS needs the right to create one. */
  async createSchema(session, grammar, schema) {
    const found = await askOwn(
      session,
      `SELECT FROM pg_catalog.pg_namespace WHERE nspname = ${grammar.literal(schema)}`,
    );
    if (found.length === 0) {
      if (schema.includes(','))
        throw failure(
          `The option "schema" takes one name, and there is no schema "${schema}". Name the schema of your tables.`,
        );
      await askOwn(session, `CREATE SCHEMA ${grammar.quote(schema)}`);
    }
    // With this, the connection puts it on the search path.
    await askText(session, 'SELECT 1');
  },
};

const pooler: PoolerRules = {
  allowIdling: 'SET LOCAL idle_in_transaction_session_timeout = 0',
  tryLock: async (transaction, { number }) =>
    (await askColumn(transaction, `SELECT pg_try_advisory_xact_lock(${number})::int`))[0] === '1',
  changesSession: (sql) =>
    codeOf(sql, postgresLexicalRules)
      .split(';')
      .some(
        (code) =>
          /^(?:set (?!local|constraints|transaction)|listen|prepare|create (?:\w+ )?temp)/.test(leadingWords(code)) ||
          /\bset_config\s*\(.*\bfalse\s*\)|\bpg_(?:try_)?advisory_lock/is.test(code),
      ),
};

const createsSchema = new RegExp(
  String.raw`^\s*create\s+schema\s+(${namePattern})(?:\s+authorization\s+(${namePattern}))?(?=\s*(?:;|$))`,
  'i',
);

const managedIn = ({ setup }: Session): string[] => [
  ...managedSettings.map((name) => name.toLowerCase()),
  ...(setup?.settings ?? []).map(([name]) => name),
];

const postgresState: StateRules = {
  perMigration: /^(?:RESET "|SELECT pg_catalog\.set_config\(')search_path['"]/,
  async read(session, grammar, text) {
    const custom = namesMatching(
      text,
      /\b(?:set\s+(?:session\s+)?"?|set_config\s*\(\s*\\?')([a-z_]\w*(?:\.[a-z_]\w*)+)/gi,
    );
    const values = await askOwn(
      session,
      `SELECT name, setting FROM pg_catalog.pg_settings WHERE source = 'session' AND name !~ '^transaction_(?!timeout)'
      UNION ALL SELECT name, value FROM pg_catalog.unnest(${grammar.literal(`{${custom}}`)}::text[]) name,
        pg_catalog.current_setting(name, true) value WHERE value <> ''`,
    );
    const login = await askColumn(
      session,
      `SELECT format('SET SESSION AUTHORIZATION %I', session_user)
      UNION ALL SELECT format('SET ROLE %L -- %s', current_setting('role'), encode(convert_to(session_user, 'UTF8'), 'hex'))`,
    );
    const removals = await askColumn(
      session,
      `SELECT format('CLOSE %I', name) FROM pg_catalog.pg_cursors WHERE is_holdable
      UNION ALL SELECT format('DEALLOCATE %I', name) FROM pg_catalog.pg_prepared_statements WHERE from_sql
      UNION ALL SELECT format('UNLISTEN %I', name) FROM pg_catalog.pg_listening_channels() name
      UNION ALL SELECT format('DROP %s IF EXISTS pg_temp.%I CASCADE',
        CASE relkind WHEN 'v' THEN 'VIEW' WHEN 'S' THEN 'SEQUENCE' ELSE 'TABLE' END, relname)
        FROM pg_catalog.pg_class WHERE relnamespace = pg_my_temp_schema() AND relkind IN ('r', 'p', 'v', 'S')
      UNION ALL SELECT format('SELECT pg_advisory_unlock%s(%s)', CASE mode WHEN 'ShareLock' THEN '_shared' END,
        CASE objsubid WHEN 1 THEN ((classid::int8 << 32) | objid::int8)::text ELSE classid::int4 || ', ' || objid::int4 END)
        FROM pg_catalog.pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()`,
    );
    const partsOf = (name: string): string[] => name.split('.').map((part) => grammar.quote(part));
    const resets = values.map(([name]) => `RESET ${partsOf(name ?? '').join('.')}`);
    // Behind a pooler the driver's own settings last for the transaction, and must not be made the session's.
    const settings = values.map(([name = '', value], at) =>
      session.poolMode && managedIn(session).includes(name?.toLowerCase() ?? '')
        ? `${resets[at]} -- ${encodeURIComponent(value ?? '')}`
        : `SELECT pg_catalog.set_config(${grammar.literal(name)}, ${grammar.literal(value)}, false)`,
    );
    return { login, settings, removals: [...removals, ...resets] };
  },
  always(text, session) {
    if (!session.poolMode) return [];
    const said = text.replace(/\bset\s+time\s+zone\b/gi, 'TimeZone').replace(/\bset\s+schema\s+'/gi, 'search_path');
    const named = managedIn(session).filter((name) => new RegExp(name, 'i').test(said));
    // A LISTEN shows only after its commit.
    return [
      ...named.map((name) => `RESET ${name.includes('.') ? `"${name}"` : name}`),
      ...(/\blisten\s/i.test(text) ? ['UNLISTEN *'] : []),
    ];
  },
};

export const migrationRules: MigrationRules = {
  script: postgresScript,
  journal,
  pooler,
  sessionless: { opening: (table) => `LOCK TABLE ${table} IN EXCLUSIVE MODE` },
  state: postgresState,
  refusedInTransaction: /unsafe use of new value/,
  tryLock: (session, { number }) =>
    tryServerLock(session, `SELECT pg_try_advisory_lock(${number})::int`, `SELECT pg_advisory_unlock(${number})`),

  /** The migrator creates the connection's `schema` if it is missing, so a migration that would do so finds it there. */
  adapt: (sql, schema) =>
    sql.replace(createsSchema, (all, written: string, owner: string | undefined) => {
      if (!isNamed(written, schema)) return all;
      return owner ? `ALTER SCHEMA ${written} OWNER TO ${owner}` : `CREATE SCHEMA IF NOT EXISTS ${written}`;
    }),

  /** Lets the server notice a killed runner, and free its lock, in the middle of a long statement. Not every one can. */
  async beforeMigration(session) {
    const set = (on: Session, scope: string): Promise<unknown> =>
      askText(on, `SET ${scope} client_connection_check_interval = 1000`);
    if (session.inTransaction) await session.atomic((on) => set(on, 'LOCAL')).catch(ignore);
    else if (!session.poolMode) await set(session, 'SESSION').catch(ignore);
  },

  /** What was deferred runs under the migration's role and path, and the record under the runner's. */
  async insideTransaction(transaction, work, { grammar, role, restore }) {
    await work();
    await askText(transaction, 'SET CONSTRAINTS ALL IMMEDIATE');
    await restore?.(transaction);
    const asRunner = `SELECT pg_catalog.set_config('role', ${grammar.literal(role)}, true)`;
    await transaction.atomic((on) => askText(on, asRunner)).catch(ignore);
  },
};
