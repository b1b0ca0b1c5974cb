// All `ts` blocks of a page form one program, which runs against the demo shop with its generated code in ./db.
// A block marked `file=path` is a file of its own, and one marked `postgres` moves its page to PostgreSQL.
// A page's tablewright.config.ts shapes its generated code.
import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, expect, it } from 'vitest';
import { ensureBuilt } from './support/built.js';
import { engines, type TestEngine } from './support/engines.js';
import { generateFiles } from './support/generated.js';
import { root, scratchFolder } from './support/paths.js';
import { loadShop } from './support/shop.js';
import { typeErrors } from './support/typecheck.js';

/** Each file keeps the line numbers of its page. */
function readPage(path: string) {
  const text = readFileSync(join(root, path), 'utf8');
  const files = new Map<string, string>();
  let engine = 'sqlite';
  for (const { 2: info = '', 3: code = '', index } of text.matchAll(/^( *)```(.*)\n([\s\S]*?)^\1```$/gm)) {
    const [language, ...marks] = info.trim().split(/\s+/);
    const own = marks.find((mark) => mark.startsWith('file='))?.slice('file='.length);
    const file = own ?? (language === 'ts' || language === 'typescript' ? 'page.ts' : undefined);
    if (file === undefined) continue;
    if (marks.includes('postgres')) engine = 'postgres';
    const before = files.get(file) ?? '';
    const gap = text.slice(0, index).split('\n').length - before.split('\n').length + 1;
    files.set(file, before + (file.endsWith('.ts') ? '\n'.repeat(gap) : '') + code);
  }
  const programs = [...files.keys()].filter((file) => file.endsWith('.ts'));
  return { path, files, programs, engine: engines.find(({ name }) => name === engine) };
}

const pages = [
  'README.md',
  ...readdirSync(join(root, 'docs'), { recursive: true, encoding: 'utf8' }).map((file) => `docs/${file}`),
]
  .filter((path) => path.endsWith('.md') && existsSync(join(root, path)))
  .map(readPage);
const withExamples = pages.filter(({ programs }) => programs.length > 0);
const runnable = withExamples.filter(({ engine }) => engine);
const folder = scratchFolder('docs');

function node(args: string[], page: string, url: string) {
  const options = { cwd: join(folder, page), env: { ...process.env, DATABASE_URL: url }, timeout: 60_000 };
  return promisify(execFile)(process.execPath, args, options);
}

beforeAll(async () => {
  ensureBuilt();
  for (const engine of new Set(runnable.map((page) => page.engine as TestEngine))) {
    const { url } = await loadShop(engine);
    const { dir } = await generateFiles(url, { zod: true, ddl: true });
    for (const { path, files } of runnable.filter((page) => page.engine === engine)) {
      for (const [file, code] of files) {
        mkdirSync(dirname(join(folder, path, file)), { recursive: true });
        writeFileSync(join(folder, path, file), code);
      }
      if (!files.has('tablewright.config.ts')) cpSync(dir, join(folder, path, 'db'), { recursive: true });
      else await node([ensureBuilt(), 'generate', '--url', url, '--out', 'db'], path, url);
    }
  }
});

it('compiles every example', () => {
  expect(withExamples.length).toBeGreaterThan(0);
  expect(
    typeErrors(runnable.flatMap(({ path, programs }) => programs.map((file) => join(folder, path, file)))),
  ).toEqual([]);
});

it.for(withExamples)('runs the examples of $path', async ({ path, programs, engine }, { skip }) => {
  if (!engine) return skip('its engine is not in this run');
  const { url } = await loadShop(engine);
  // An open pool would keep the process alive.
  const script = `for (const file of ${JSON.stringify(programs)}) await import('./' + file); process.exit();`;
  const running = node(['--import', 'tsx', '--input-type=module', '--eval', script], path, url);
  await expect(
    running.then(
      () => 'ran',
      (error) => error.stderr || error.message,
    ),
  ).resolves.toBe('ran');
});

it('links only to files that exist', () => {
  const broken = pages.flatMap(({ path }) =>
    [
      ...readFileSync(join(root, path), 'utf8')
        .replace(/```[\s\S]*?```|`.*?`/g, '')
        .matchAll(/\]\((?!\w+:|#)([^)#\s]+)/g),
    ]
      .filter(([, target = '']) => !existsSync(join(root, dirname(path), target)))
      .map(([, target]) => `${path} links to ${target}`),
  );
  expect(broken).toEqual([]);
});
