import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { TimeoutError } from 'tablewright';
import { expect, it, onTestFinished, vi } from 'vitest';
import { ensureBuilt } from '../support/built.js';
import { markMigration, migrate } from '../support/connect.js';
import { about, covers, describeEngines } from '../support/engines.js';
import { names, project, table } from './support.js';

function startRunner(folder: string, url: string, env = {}) {
  const child = spawn(process.execPath, [ensureBuilt(), 'migrate', 'up', '--url', url], {
    cwd: folder,
    env: { ...process.env, ...env },
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  return { child, ended: once(child, 'close').then(([code]) => ({ code, output })) };
}

describeEngines('runners', (engine) => {
  const mysql = engine.name === 'mysql' || engine.name === 'mariadb';

  it('that start together apply each migration once', async () => {
    const slow = (n: number) => `export const transaction = ${n % 2 === 0};
      export async function up(db) {
        await new Promise((resolve) => setTimeout(resolve, 100));
        await db.raw('INSERT INTO a VALUES (${n})').execute();
      }`;
    const { folder, url, column, database } = await project(engine, {
      '1_a.sql': table('a'),
      '2_b.js': slow(2),
      '3_c.js': slow(3),
      '4_d.js': slow(4),
    });
    const results = await Promise.all([startRunner(folder, url).ended, startRunner(folder, url).ended]);
    expect(results).toMatchObject([{ code: 0 }, { code: 0 }]);
    expect(results.flatMap(({ output }) => output.match(/Applied/g) ?? [])).toHaveLength(4);
    expect(await column('SELECT n FROM a ORDER BY n')).toEqual([2, 3, 4]);
    if (covers(engine, 'SQLite')) {
      expect(
        readdirSync(dirname(database.name)).filter((file) => file.startsWith(`${basename(database.name)}-`)),
      ).toEqual([]);
    }
  });

  // Version 13 notices a lost client only when the statement ends.
  about(engine, 'PostgreSQL', 'noticesLostClients').it(
    'that are killed in a long statement free their lock',
    async () => {
      const { folder, dir, url, column, write } = await project(engine, { '1_a.sql': 'SELECT pg_sleep(600)' });
      const { child } = startRunner(folder, url);
      const sleeping = "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'";
      await vi.waitUntil(async () => (await column(sleeping)).length > 0, { timeout: 60_000, interval: 200 });
      child.kill('SIGKILL');
      write({ '1_a.sql': table('a') });
      expect(names(await migrate(url, { dir, lockTimeout: 60_000 }))).toEqual(['1_a']);
    },
  );

  it('in one process take turns too', async () => {
    const { dir, url } = await project(engine, { '1_a.sql': table('a'), '2_b.sql': table('b') });
    const results = await Promise.all([1, 2, 3, 4].map(() => migrate(url, { dir })));
    expect(names(results.flat())).toEqual(['1_a', '2_b']);
  });

  it.each(mysql ? [false] : [true, false])(
    'that are killed leave no lock, and a state that is finished or named (transaction: %s)',
    async (transaction) => {
      // The timer holds on to the runner. One that nothing could wake would be collected, and its SQLite lock with it.
      const hanging = `import { writeFileSync } from 'node:fs';
      export const transaction = ${transaction};
      export async function up(db) {
        await db.raw('CREATE TABLE b (n int)').execute();
        await db.raw('INSERT INTO b VALUES (1)').execute();
        if (process.env.HANG) await new Promise((resolve) => { writeFileSync('hanging', ''); setTimeout(resolve, 600_000); });
      }`;
      const { folder, dir, url, column } = await project(engine, {
        '1_a.sql': table('a'),
        '2_b.js': hanging,
        '3_c.sql': table('c'),
      });
      const { child, ended } = startRunner(folder, url, { HANG: '1' });
      await vi.waitUntil(() => existsSync(join(folder, 'hanging')), 60_000);
      await expect(migrate(url, { dir, lockTimeout: 50 })).rejects.toThrow(TimeoutError);
      child.kill('SIGKILL');
      await ended;
      if (!transaction) {
        await expect(migrate(url, { dir })).rejects.toThrow(
          /2_b stopped half-way.*statements 1 to 2, ending with:\n {2}INSERT INTO b VALUES \(1\)/s,
        );
        await markMigration(url, '2_b', { dir });
      }
      expect(names(await migrate(url, { dir }))).toEqual(transaction ? ['2_b', '3_c'] : ['3_c']);
      expect(await column('SELECT n FROM b')).toEqual([1]);
    },
  );
});
