// The example of the page on testing, as it stands there.
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { exampleIn } from '../support/doc-examples.js';
import { shopFile } from '../support/shop.js';
import { tsc } from '../support/tools.js';
import { command, projectWith, run, tsconfig, writeFiles } from './project.js';

it('rolls each test back under Vitest', async () => {
  const folder = await projectWith('module', 'better-sqlite3', 'vitest', '@types/node');
  writeFiles(folder, {
    'tsconfig.json': tsconfig({ noEmit: true, skipLibCheck: true }),
    'migrations/1_shop.sql': readFileSync(shopFile, 'utf8'),
    'src/database.ts': exampleIn('docs/testing.md', 'src/database.ts'),
    'src/users.test.ts': exampleIn('docs/testing.md', 'src/users.test.ts'),
    'test.env': 'DATABASE_URL=:memory:',
  });
  const node = (...args: string[]) => run(folder, process.execPath, ...args);
  await node(command, 'migrate', 'up', '--url', 'shop.db');
  await node(command, 'generate', '--url', 'shop.db');
  expect(await node(tsc)).toBe('');
  expect(await node('--env-file=test.env', 'node_modules/vitest/vitest.mjs', 'run')).toMatch(/Tests +2 passed \(2\)/);
});
