import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { TestEngine } from '../support/engines.js';
import { scratchFolder } from '../support/paths.js';

export type Files = Record<string, string | Uint8Array>;

/** An empty database, and a project folder with these migrations. */
export async function project(engine: TestEngine, files: Files = {}) {
  const folder = scratchFolder('migrate é ');
  const dir = join(folder, 'migrations');
  mkdirSync(dir);
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  const write = (more: Files) => {
    for (const [name, text] of Object.entries(more)) writeFileSync(join(dir, name), text);
  };
  write(files);
  const database = await engine.createDatabase();
  const column = async (sql: string) => (await database.query(sql)).map((row) => Object.values(row)[0]);
  const has = (table: string) =>
    database.query(`SELECT 1 FROM ${table}`).then(
      () => true,
      () => false,
    );
  return { folder, dir, url: database.url, database, write, column, has };
}

export const table = (name: string) =>
  `-- migrate:up\nCREATE TABLE ${name} (n int);\n-- migrate:down\nDROP TABLE ${name};\n`;

export const names = (results: readonly { name: string }[]) => results.map(({ name }) => name);
