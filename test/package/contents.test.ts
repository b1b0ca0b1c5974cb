import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { entryPoints } from '../../scripts/entry-points.js';
import { root } from '../support/paths.js';
import { findTool } from '../support/tools.js';
import { manifest, run, tarball } from './project.js';

const [publint = '', attw = ''] = [findTool('publint'), findTool('attw')];

it.skipIf(!publint)('passes publint', async () => {
  expect(await run(root, process.execPath, publint, 'run', await tarball(), '--strict')).toContain('All good!');
});

it.skipIf(!attw)('passes attw', async () => {
  expect(await run(root, process.execPath, attw, await tarball(), '--no-definitely-typed')).toContain(
    'No problems found',
  );
});

it('holds the build, the manual and the licence, and nothing else', async () => {
  const files = (await run(root, 'tar', '-tzf', await tarball())).trim().replaceAll('package/', '').split('\n');
  const wanted =
    /^(dist\/.*\.(js|js\.map|d\.ts)|dist\/cjs\/[\w-]+\.(cjs|d\.cts)|docs\/.*\.(md|svg)|examples\/shop\/schema\.sql|package\.json|README\.md|llms\.txt|LICENSE)$/;
  expect(files.filter((file) => !wanted.test(file))).toEqual([]);
  expect(files).toEqual(expect.arrayContaining(['LICENSE', 'docs/cli.md', manifest.bin.tablewright]));
});

it('has an llms.txt that leads to each page of the manual', async () => {
  const files = (await run(root, 'tar', '-tzf', await tarball())).replaceAll('package/', '').split('\n');
  const text = await run(root, 'tar', '-xzOf', await tarball(), 'package/llms.txt');
  const linked = [...text.matchAll(/^- \[.*?\]\((.*?)\): /gm)].map(([, path]) => path);
  expect(linked.sort()).toEqual(files.filter((file) => /^docs\/.*\.md$/.test(file)).sort());
  expect(text).toMatch(/^# Tablewright\n\n> Tablewright reads .*```ts\n.*allRows/s);
});

it('exports each entry point that is built', () => {
  const exported = Object.keys(manifest.exports).map((path) => `tablewright${path.slice(1)}`);
  expect(exported).toEqual([...Object.keys(entryPoints), 'tablewright/package.json']);
});

it('gives the CommonJS copy to no loader that can require an ES module', () => {
  for (const path of Object.keys(entryPoints).map((name) => name.replace('tablewright', '.'))) {
    const conditions = manifest.exports[path];
    expect(Object.keys(conditions)).toEqual(['types', 'module', 'module-sync', 'bun', 'require', 'default']);
    expect([conditions['module-sync'], conditions.bun]).toEqual([conditions.default, conditions.default]);
  }
});

it('names no registry in a lock file', () => {
  const locks = ['.', 'bench', 'test/package/tools'].map((folder) => join(root, folder, 'package-lock.json'));
  const pinned = (lock: string) => existsSync(lock) && /"resolved": "https?:/.test(readFileSync(lock, 'utf8'));
  expect(locks.filter(pinned)).toEqual([]);
});
