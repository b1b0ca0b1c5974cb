import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { debianPostgresFolders, findBinary, serverCache } from '../support/binaries.js';
import { type CommandResult, tablewright } from '../support/cli.js';
import type { TestDatabase, TestEngine } from '../support/engines.js';
import { scratchFolder } from '../support/paths.js';

export function pgDumpScript(engine: TestEngine, database: TestDatabase, ...flags: string[]): string {
  const folders = [join(serverCache, 'postgres18/bin'), ...debianPostgresFolders().reverse()];
  const url = new URL(`/${database.name}`, engine.serverUrl).href;
  const args = [
    '--schema-only',
    '--no-owner',
    '--no-privileges',
    '--exclude-table=*.tablewright_migrations',
    ...flags,
    url,
  ];
  return execFileSync(findBinary('pg_dump', folders) ?? 'pg_dump', args, { encoding: 'utf8', maxBuffer: 1e8 });
}

function pgDump(engine: TestEngine, database: TestDatabase): string[] {
  return pgDumpScript(engine, database)
    .replace(/^\\(un)?restrict .*$/gm, '')
    .split(/^--\n-- Name: .*\n--$/m)
    .map((entry) => entry.trim());
}

/** Without what only tells how a table came to be: the order of its keys, and defaults that are spelled out. */
function comparable(sql: string): string {
  if (!sql.startsWith('CREATE TABLE')) {
    // The quotes around a routine's name follow the sql_mode that it was made under.
    return sql.replace(/;$|(?<=EACH ROW ) +/g, '').replace(/(?<=^CREATE .*\b(?:FUNCTION|PROCEDURE) )"(\w+)"/, '`$1`');
  }
  const [, charset, collation = `${charset}_(general|swedish)_ci`] =
    /DEFAULT CHARSET=(\w+)(?: COLLATE=(\w+))?/.exec(sql) ?? [];
  const lines = sql
    .replace(/ \/\*!50100 TABLESPACE `innodb_system` \*\/|\b_(latin1|utf8mb[34])(?=')|,$/gm, '')
    .replace(new RegExp(`( CHARACTER SET ${charset})? COLLATE ${collation}\\b`, 'g'), '')
    .replace(/( CHARACTER SET latin1) COLLATE latin1_swedish_ci/g, '$1')
    .split('\n');
  const isKey = (line: string): boolean => /^ {2}[A-Z]/.test(line);
  return [...lines.filter((line) => !isKey(line)), ...lines.filter(isKey).sort()].join('\n');
}

async function showCreate(database: TestDatabase): Promise<string[]> {
  const objects = await database.query(`
    SELECT IF(table_type LIKE '%VIEW', 'VIEW', IF(table_type = 'SEQUENCE', 'SEQUENCE', 'TABLE')) AS kind, table_name AS name
      FROM information_schema.tables WHERE table_schema = DATABASE() AND table_name <> 'tablewright_migrations'
    UNION ALL SELECT CONVERT(routine_type USING utf8mb4), routine_name FROM information_schema.routines WHERE routine_schema = DATABASE()
    UNION ALL SELECT 'TRIGGER', trigger_name FROM information_schema.triggers WHERE trigger_schema = DATABASE()`);
  const shown = [];
  for (const { kind, name } of objects) {
    const [row] = await database.query(`SHOW CREATE ${kind} \`${String(name).replaceAll('`', '``')}\``);
    const [, sql] = Object.entries(row).find(([column]) => /^Create |Original Statement/.test(column));
    shown.push(
      comparable(String(sql))
        .replaceAll(`\`${database.name}\`.`, '')
        .replace(/ AUTO_INCREMENT=\d+| DEFINER=\S+/g, ''),
    );
  }
  return shown.sort();
}

/** The schema as the engine itself writes it, without the table of migrations. */
export async function dump(engine: TestEngine, database: TestDatabase): Promise<string[]> {
  if (engine.name === 'postgres') return pgDump(engine, database);
  if (engine.name !== 'sqlite') return await showCreate(database);
  const rows = await database.query(
    "SELECT sql FROM sqlite_schema WHERE sql IS NOT NULL AND tbl_name NOT IN ('tablewright_migrations', 'sqlite_sequence') ORDER BY type, name",
  );
  return rows.map(({ sql }) => String(sql).trimEnd());
}

/** A project folder whose commands work on a database of their own. */
export async function diffProject(engine: TestEngine, sql?: string) {
  const folder = scratchFolder('diff é ');
  const database = await engine.createDatabase(sql);
  const dir = join(folder, 'migrations');
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  const run = (...args: string[]): Promise<CommandResult> => tablewright(folder, ...args, '--url', database.url);
  const files = (): string[] => (existsSync(dir) ? readdirSync(dir).sort() : []);
  return {
    ...{ folder, dir, database, run, files },
    write: (name: string, text: string) => writeFileSync(join(folder, name), text),
    /** The text of the newest migration. */
    last: () => readFileSync(join(dir, files().at(-1) as string), 'utf8'),
    /** Runs a command that must succeed. */
    async ok(...args: string[]): Promise<CommandResult> {
      const result = await run(...args);
      expect(result, `${args.join(' ')}\n${result.stderr}`).toMatchObject({ code: 0 });
      return result;
    },
  };
}

/** A project whose first migration was taken from its database. `towards` writes the next, to reach a script. */
export async function startedProject(engine: TestEngine, sql: string) {
  const project = await diffProject(engine, sql);
  await project.ok('migrate', 'diff', 'start');
  const towards = (target: string, ...flags: string[]) => {
    project.write('schema.sql', target);
    return project.ok('migrate', 'diff', 'change', '--to', 'schema.sql', ...flags);
  };
  return { ...project, towards };
}
