// The commands that the docs show, with the SQL that the docs say they write.
import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { describeEngines } from '../support/engines.js';
import { root } from '../support/paths.js';
import { diffProject } from './support.js';

function pageOf(name: string) {
  const text = readFileSync(join(root, 'docs', name), 'utf8');
  return {
    line: (start: string) => text.split('\n').find((line) => line.trim().startsWith(start)) as string,
    migration: /```sql\n(-- migrate:up.*?)```/s.exec(text)?.[1] as string,
  };
}
const argumentsOf = (line: string) => line.split(' ').slice(2);

describeEngines(
  'the tutorial',
  (engine) => {
    it('changes its schema with a diff', async () => {
      // In CI, `migrate up` does not regenerate.
      vi.stubEnv('CI', undefined);
      onTestFinished(() => void vi.unstubAllEnvs());
      const { line, migration } = pageOf('tutorial.md');
      const { folder, dir, database, ok, last } = await diffProject(engine);
      mkdirSync(dir);
      copyFileSync(join(root, 'examples/shop/schema.sql'), join(dir, '20250101000000_shop.sql'));
      await ok('migrate', 'up');
      await ok('generate');
      execFileSync('sh', ['-c', line('sed ')], { cwd: folder });
      await ok(...argumentsOf(line('npx tablewright migrate diff')));
      expect(last()).toContain(migration);
      expect((await ok('migrate', 'up')).stdout).toContain('- column users.age');
      expect(await database.query('SELECT years FROM users WHERE id = 1')).toEqual([{ years: 41 }]);
      await ok('migrate', 'down');
      await ok('check');
    });
  },
  { about: 'SQLite' },
);

describeEngines(
  'the page on diffs',
  (engine) => {
    it('shows what is written and what lint says', async () => {
      const { line, migration } = pageOf('diff.md');
      const { database, ok, run, write, last } = await diffProject(engine, 'CREATE TABLE users (email text)');
      await ok('migrate', 'diff', 'start');
      await database.run(line('psql').split("'")[1]);
      await ok(...argumentsOf(line('npx tablewright migrate diff')));
      expect(last()).toBe(migration);
      write('migrations/99990301090000_index_email.sql', 'CREATE INDEX users_email ON users (email)');
      expect((await run('migrate', 'lint')).stdout).toContain(line('long-lock'));
    });
  },
  { about: 'PostgreSQL' },
);
