import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { root } from '../support/paths.js';
import { findTool, tsc } from '../support/tools.js';
import { shopWorkspace } from '../types/workspace.js';
import { manifest, projectWith, run, tsconfig, writeFiles } from './project.js';

const everyEntry = Object.keys(manifest.exports)
  .filter((path) => !path.endsWith('.json'))
  .map((path, index) => `export * as entry${index} from 'tablewright${path.slice(1)}';`)
  .join('\n');

const compilers = [
  { name: 'TypeScript 5.9', path: findTool('TypeScript 5.9') },
  { name: 'TypeScript 6', path: tsc },
  { name: 'TypeScript 7', path: findTool('TypeScript 7') },
];

let typeTests: string;
let entries: string;

beforeAll(async () => {
  typeTests = await projectWith('module', '@types/node');
  cpSync(await shopWorkspace(), join(typeTests, 'src'), { recursive: true });
  cpSync(join(root, 'test/types/programs'), join(typeTests, 'src'), { recursive: true });
  writeFiles(typeTests, { 'tsconfig.json': tsconfig({ verbatimModuleSyntax: true, skipLibCheck: true }) });
  entries = await projectWith('commonjs');
  writeFiles(entries, { 'src/entries.ts': everyEntry });
});

async function checkEntries(compiler: string, options: object): Promise<string> {
  writeFiles(entries, { 'tsconfig.json': tsconfig({ types: [], lib: ['es2022', 'dom'], ...options }) });
  return run(entries, process.execPath, compiler, '--noEmit');
}

describe.for(compilers)('$name', ({ name, path = '' }) => {
  // test/types runs these under the repository's own compiler.
  it.skipIf(!path || path === tsc)('agrees with every type test', async () => {
    expect(await run(typeTests, process.execPath, path, '--noEmit')).toBe('');
  });

  it.skipIf(!path)("accepts every entry's declarations, without Node's or any driver's types", async () => {
    expect(await checkEntries(path, {})).toBe('');
  });

  if (name === 'TypeScript 5.9') {
    it.skipIf(!path)('finds every entry under "module": "commonjs", which ignores "exports"', async () => {
      expect(await checkEntries(path, { module: 'commonjs', skipLibCheck: true })).toBe('');
    });
  }
});
