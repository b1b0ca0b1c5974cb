import { mssqlLexicalRules } from '../../../../runtime/engines/mssql/lexical-rules.js';
import { askColumn, askOwn } from '../../../../runtime/schema/migration-rules.js';
import { bracketQuoted } from '../../../../runtime/sql/quoting.js';
import { isName, type Token, tokenize } from '../../../../runtime/sql/tokens.js';
import { askersOf } from '../../../catalog/read.js';
import type { DiffEngine, Guard, ServerRules, Whereabouts } from '../../../diff/engine.js';
import { copyColumnAdvice, type Hazard } from '../../../diff/hazards.js';
import { readMssql } from '../catalog.js';
import { type MssqlObject, mssqlObjects, unicodeLiteral } from './objects.js';
import { planMssql } from './plan.js';
import { mssqlRenamesIn } from './renames.js';

const server: ServerRules = {
  async locate(session) {
    const started = "(SELECT CONVERT(nvarchar(30), create_date, 126) FROM sys.databases WHERE name = 'tempdb')";
    const [[identity, database] = []] = await askOwn(session, `SELECT CONCAT(@@SERVERNAME, ${started}), DB_NAME()`);
    return {
      server: identity ?? '',
      database: database ?? '',
      databases: await askColumn(session, 'SELECT name FROM sys.databases'),
    };
  },
  async create(session, name) {
    const [collation] = await askColumn(
      session,
      "SELECT CONVERT(nvarchar(128), DATABASEPROPERTYEX(DB_NAME(), 'Collation'))",
    );
    await askOwn(session, `CREATE DATABASE ${name} COLLATE ${collation}`);
  },
  async drop(session, name) {
    const alone = `ALTER DATABASE ${name} SET SINGLE_USER WITH ROLLBACK IMMEDIATE`;
    await askOwn(session, `IF DB_ID('${name}') IS NOT NULL BEGIN ${alone}; DROP DATABASE ${name} END`);
  },
  async disconnect(session, name) {
    const others = `database_id = DB_ID(${unicodeLiteral(name)}) AND session_id <> @@SPID AND login_name = SUSER_SNAME()`;
    for (const id of await askColumn(session, `SELECT session_id FROM sys.dm_exec_sessions WHERE ${others}`))
      await askOwn(session, `KILL ${id}`);
  },
};

const serverWide =
  /\b((CREATE|ALTER|DROP) (DATABASE|LOGIN|SERVER|ENDPOINT|CREDENTIAL)|BACKUP|RESTORE|SHUTDOWN|KILL|RECONFIGURE|DBCC|ALL SERVER|OPEN(ROWSET|QUERY|DATASOURCE)|XP_\w+|SP_(CONFIGURE|\w*LOGIN|\w*SERVER|\w*SRV\w*|\w*DB))\b/;

/** A batch may run its strings. */
function trespassIn(tokens: readonly Token[], databases: readonly string[], executes: boolean): string | undefined {
  const keys = tokens.map(({ key }) => key).join(' ');
  if (/\bUSE (?!HINT|PLAN)/.test(keys)) return 'switches to another database';
  if (serverWide.test(keys)) return 'acts on a database, a login or the server';
  for (const [at, token] of tokens.entries()) {
    const hasThreeParts = tokens[at + 1]?.key === '.' && [2, 3].some((next) => tokens[at + next]?.key === '.');
    if (isName(token) && hasThreeParts && databases.includes(token.text.toLowerCase())) return 'names another database';
    const inner = token.kind === 'string' && executes ? tokenize(token.text, mssqlLexicalRules) : token.items;
    const reason = inner.length > 0 ? trespassIn(inner, databases, executes) : undefined;
    if (reason) return reason;
  }
  return undefined;
}

function guard(place: Whereabouts | undefined): Guard {
  const databases = place?.databases.filter((name) => name !== place.database).map((name) => name.toLowerCase()) ?? [];
  return (sql) =>
    trespassIn(tokenize(sql, mssqlLexicalRules), databases, /\bexec(ute)?\s*\(|\bsp_executesql\b/i.test(sql));
}

/** In an order in which nothing is needed any more. */
const dropStatements = `SELECT sql FROM (
    SELECT 0, CONCAT('ALTER TABLE ', QUOTENAME(SCHEMA_NAME(schema_id)), '.', QUOTENAME(OBJECT_NAME(parent_object_id)), ' DROP CONSTRAINT ', QUOTENAME(name)), 0
      FROM sys.foreign_keys
    UNION ALL SELECT 1, CONCAT('DROP ', CASE type WHEN 'U' THEN 'TABLE' WHEN 'V' THEN 'VIEW' WHEN 'P' THEN 'PROCEDURE' WHEN 'SO' THEN 'SEQUENCE'
        WHEN 'SN' THEN 'SYNONYM' ELSE 'FUNCTION' END, ' ', QUOTENAME(SCHEMA_NAME(schema_id)), '.', QUOTENAME(name)), object_id
      FROM sys.objects WHERE is_ms_shipped = 0 AND type IN ('U', 'V', 'P', 'SO', 'SN', 'FN', 'IF', 'TF')
    UNION ALL SELECT 2, CONCAT('DROP TYPE ', QUOTENAME(SCHEMA_NAME(schema_id)), '.', QUOTENAME(name)), 0 FROM sys.types WHERE is_user_defined = 1
  ) found (turn, sql, id) ORDER BY turn, id DESC`;

export const mssqlDiff: DiffEngine<MssqlObject> = {
  lexicalRules: mssqlLexicalRules,
  caveat:
    'This has not been run on a real SQL Server, and covers only tables, keys and indexes. Read it before you apply it.',
  async read(session) {
    const catalog = await readMssql({ ...askersOf(session), schemas: [], warn() {} });
    return { home: catalog.connectionSchema, objects: mssqlObjects(catalog) };
  },
  plan: planMssql,
  rename({ kind, table, ownName }, like) {
    const to = unicodeLiteral(like.ownName);
    if (kind === 'table') return `EXEC sp_rename ${unicodeLiteral(table)}, ${to}`;
    return kind === 'column'
      ? `EXEC sp_rename ${unicodeLiteral(`${table}.${bracketQuoted(ownName)}`)}, ${to}, 'COLUMN'`
      : undefined;
  },
  renamesIn: mssqlRenamesIn,
  hazards: ({ before, differences }) =>
    differences.flatMap(({ after, changed }): Hazard[] => {
      if (!after || !before.has(after.parent ?? '') || after.kind === 'default') return [];
      const what = `${after.kind} ${after.name} locks its table until every row is read.`;
      if (after.kind !== 'column')
        return [{ name: 'long-lock', what: `Adding ${what}`, safer: 'Run it when the table is quiet.' }];
      return changed.includes('type')
        ? [{ name: 'table-rewrite', what: `Changing ${what}`, safer: copyColumnAdvice }]
        : [];
    }),
  terminate: (sql) => `${sql};\nGO`,
  server,
  guard,
  async clear(session) {
    for (const sql of await askColumn(session, dropStatements)) await askOwn(session, sql);
  },
};
