import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { ensureBuilt } from './support/built.js';
import { addGenerated, readPages, runExamples, writeFiles } from './support/doc-examples.js';
import { engines, type TestEngine } from './support/engines.js';
import { generateFiles } from './support/generated.js';
import { root, scratchFolder } from './support/paths.js';
import { loadShop, shopFile } from './support/shop.js';
import { typeErrors } from './support/typecheck.js';

const pages = readPages().map((page) => ({
  ...page,
  engine: engines.find(({ name, label }) => [name, label].includes(page.engine)),
}));
const withExamples = pages.filter(({ programs }) => programs.length > 0);
const runnable = withExamples.filter(({ engine }) => engine);
const folder = scratchFolder('docs');

beforeAll(async () => {
  ensureBuilt();
  for (const engine of new Set(runnable.map((page) => page.engine as TestEngine))) {
    const { url } = await loadShop(engine);
    const { dir } = await generateFiles(url, { zod: true, ddl: true });
    for (const page of runnable.filter((page) => page.engine === engine)) {
      writeFiles(join(folder, page.path), page.files);
      const own = page.more ? (await loadShop(engine, shopFile, page.more)).url : url;
      await addGenerated(page, join(folder, page.path), dir, own);
    }
  }
});

it('compiles every example', () => {
  expect(withExamples.length).toBeGreaterThan(0);
  expect(
    typeErrors(runnable.flatMap(({ path, programs }) => programs.map((file) => join(folder, path, file)))),
  ).toEqual([]);
});

it.for(withExamples)('runs the examples of $path', async ({ path, programs, engine, more }, { skip }) => {
  if (!engine) return skip('its engine is not in this run');
  const { url } = await loadShop(engine, shopFile, more);
  expect(await runExamples({ programs }, join(folder, path), url)).toBe('ran');
});

const textOf = (path: string): string => readFileSync(join(root, path), 'utf8').replace(/```[\s\S]*?```/g, '');

/** As GitHub makes them from the headings. */
const anchorsOf = (path: string): string[] =>
  [...textOf(path).matchAll(/^#+ (.*)/gm)].map(([, title = '']) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

it('links only to files and headings that exist', () => {
  const broken = pages.flatMap(({ path }) =>
    [
      ...textOf(path)
        .replace(/`.*?`/g, '')
        .matchAll(/\]\((?!\w+:)([^)#\s]*)(?:#([^)]+))?\)/g),
    ]
      .filter(([, file, anchor]) => {
        const target = file ? join(dirname(path), file) : path;
        return !existsSync(join(root, target)) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
      })
      .map(([link]) => `${path} links to ${link.slice(2, -1)}`),
  );
  expect(broken).toEqual([]);
});

it('lists every page in the README', () => {
  const readme = textOf('README.md');
  expect(pages.filter(({ path }) => path !== 'README.md' && !readme.includes(`](${path}) `))).toEqual([]);
});
