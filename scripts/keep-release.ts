// Keeps what this version writes for test/compatibility/project, and the programs that it documents and compiles, so
// that later versions are tested against them.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import Sqlite from 'better-sqlite3';
import { keepPrograms } from '../test/compatibility/keep-programs.js';
import { dropCreated } from '../test/support/databases.js';
import setUpTests from '../test/support/global-setup.js';
import { removeScratchFolders } from '../test/support/paths.js';

const root = resolve(import.meta.dirname, '..');
const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const folder = join(root, 'test/compatibility/releases', version);
const file = join(folder, 'library.db');

/** The database as a script, which unlike its file can be reviewed. */
function dump(): string {
  const handle = new Sqlite(file);
  const list = (sql: string, ...binds: string[]): string[] =>
    handle
      .prepare<string[], string>(sql)
      .pluck()
      .all(...binds);
  const own = "FROM sqlite_schema WHERE name NOT LIKE 'sqlite_%'";
  const rows = list(`SELECT name ${own} AND type = 'table'`).flatMap((table) => {
    const values = list('SELECT name FROM pragma_table_info(?)', table).map((column) => `quote("${column}")`);
    return list(`SELECT 'INSERT INTO ${table} VALUES (' || concat_ws(', ', ${values}) || ')' FROM ${table}`);
  });
  const script = [...list(`SELECT sql ${own}`), ...rows].map((statement) => `${statement};\n`).join('');
  handle.close();
  return script;
}

if (existsSync(folder)) {
  console.error(`${folder} exists. A published release stays as it is; for one that is not, delete the folder first.`);
  process.exit(1);
}

cpSync(join(root, 'test/compatibility/project'), folder, { recursive: true });
new Sqlite(file).close();
for (const command of ['migrate up', 'generate --camel-case --zod --ddl']) {
  const args = [join(root, 'dist/cli.js'), ...command.split(' '), '--url', file, '--out', 'db'];
  execFileSync(process.execPath, args, { cwd: folder, stdio: 'inherit' });
}

const { connect, page } = await import(pathToFileURL(join(folder, 'application.ts')).href);
const db = connect(file);
writeFileSync(join(folder, 'cursor.txt'), `${(await page(db)).next}\n`);
await db.close();
writeFileSync(join(folder, 'database.sql'), dump());
rmSync(file);

process.env.TEST_ENGINES = 'sqlite,postgres,postgres18,mysql';
const tearDown = await setUpTests();
try {
  await keepPrograms(folder);
} finally {
  await dropCreated();
  removeScratchFolders();
  await tearDown();
}
