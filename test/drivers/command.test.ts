import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { table } from '../migrate/support.js';
import { command, projectWith as installedWith, run } from '../package/project.js';
import { tablewright } from '../support/cli.js';
import { about, describeEngines } from '../support/engines.js';
import { scratchFolder } from '../support/paths.js';

function projectWith(config?: string): string {
  const folder = scratchFolder('driver');
  mkdirSync(join(folder, 'migrations'));
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  writeFileSync(join(folder, 'migrations/1_a.sql'), table('apples'));
  if (config) writeFileSync(join(folder, 'tablewright.config.js'), config);
  return folder;
}

const indexIn = (folder: string): string => readFileSync(join(folder, 'src/db/index.ts'), 'utf8');

describeEngines('the command', (engine) => {
  about(engine, 'better-sqlite3').it('keeps --driver for later runs, and refuses one of another engine', async () => {
    const folder = projectWith();
    const { url } = await engine.createDatabase('CREATE TABLE a (n int); CREATE TABLE _cf_METADATA (n int)');
    expect(await tablewright(folder, 'generate', '--url', url, '--driver', 'pglite')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('one of better-sqlite3, node:sqlite, libsql, d1, custom'),
    });
    await tablewright(folder, 'generate', '--url', url, '--driver', 'd1');
    expect((await tablewright(folder, 'check', '--url', url)).code).toBe(0);
    await tablewright(folder, 'generate', '--offline');
    expect(indexIn(folder)).toContain("from 'tablewright/v1/d1'");
    expect(indexIn(folder)).not.toMatch(/metadata/i);
    await tablewright(folder, 'generate', '--offline', '--driver', 'better-sqlite3');
    expect(indexIn(folder)).toContain("from 'tablewright/v1/sqlite'");
  });

  about(engine, 'PGlite').it('migrates and generates in the folder of a pglite: URL', async () => {
    const folder = projectWith("export default { url: 'pglite:./data', driver: 'pglite' };");
    expect(await tablewright(folder, 'migrate', 'up')).toMatchObject({ code: 0, stderr: '' });
    expect(await tablewright(folder, 'generate')).toMatchObject({ code: 0, stderr: '' });
    expect([existsSync(join(folder, 'data/PG_VERSION')), indexIn(folder).includes('apples')]).toEqual([true, true]);
  });

  about(engine, 'PGlite').it('creates no database when it only reads', async () => {
    const folder = projectWith("export default { url: 'pglite:./typo', driver: 'pglite' };");
    expect((await tablewright(folder, 'generate')).stderr).toContain('There is no database at');
    expect((await tablewright(folder, 'migrate', 'status')).stdout).toContain('1_a');
    expect(existsSync(join(folder, 'typo'))).toBe(false);
  });

  about(engine, 'libSQL').it('reads a file in a project that has only that package', async () => {
    const folder = await installedWith('module', '@libsql/client');
    const start = (...args: string[]) => run(folder, process.execPath, command, ...args);
    const { url } = await engine.createDatabase('CREATE TABLE apples (n int)');
    await expect(start('generate', '--url', 'sqlite:typo.db')).rejects.toThrow('typo.db');
    expect(existsSync(join(folder, 'typo.db'))).toBe(false);
    if (!process.getBuiltinModule('node:sqlite'))
      expect(await start('generate', '--url', url)).toContain('Choose a driver with --driver');
    await start('generate', '--url', url, '--driver', 'libsql');
    await start('check', '--url', url);
    expect(indexIn(folder)).toMatch(/v1\/libsql.*apples/s);
  });

  about(engine, 'libSQL').it("migrates and generates through the config's connect", async () => {
    const database = await engine.createDatabase();
    const folder = projectWith(`import { createClient } from '@libsql/client';
      export default { driver: 'libsql', connect: async () => createClient({ url: ${JSON.stringify(`file:${database.name}`)} }) };`);
    for (const words of ['migrate up', 'generate', 'check'])
      expect(await tablewright(folder, ...words.split(' '))).toMatchObject({ code: 0, stderr: '' });
    expect([await database.query('SELECT * FROM apples'), indexIn(folder).includes('apples')]).toEqual([[], true]);
  });
});
