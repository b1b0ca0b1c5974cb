// All `ts` blocks of a page form one program, which runs against the demo shop with its generated code in ./db.
// A block marked `file=path` is a file of its own, and one marked `postgres` or `mysql` moves its page there.
// One marked `postgres18` moves it to the server that has pgvector and PostGIS.
// One marked `by=jest`, `by=vitest` or `by=next` is a file that needs that tool, and is left to its test in package/.
// A page's tablewright.config.ts shapes its generated code, and its more.sql adds to the shop.
import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { ensureBuilt } from './built.js';
import { driverArguments } from './drivers.js';
import { root } from './paths.js';

export interface Page {
  readonly path: string;
  readonly engine: string;
  /** The files to compile and run. */
  readonly programs: readonly string[];
  readonly files: ReadonlyMap<string, string>;
  /** What it adds to the shop. */
  readonly more?: string | undefined;
}

/** Each file keeps the line numbers of its page. */
function readPage(path: string): Page {
  const text = readFileSync(join(root, path), 'utf8');
  const files = new Map<string, string>();
  const forTools = new Set<string>();
  let engine = 'sqlite';
  for (const { 2: info = '', 3: code = '', index } of text.matchAll(/^( *)```(.*)\n([\s\S]*?)^\1```$/gm)) {
    const [language, ...marks] = info.trim().split(/\s+/);
    const own = marks.find((mark) => mark.startsWith('file='))?.slice('file='.length);
    const file = own ?? (language === 'ts' || language === 'typescript' ? 'page.ts' : undefined);
    if (file === undefined) continue;
    if (marks.some((mark) => mark.startsWith('by='))) forTools.add(file);
    engine = marks.find((mark) => /^(postgres|mysql)/.test(mark)) ?? engine;
    const before = files.get(file) ?? '';
    const gap = text.slice(0, index).split('\n').length - before.split('\n').length + 1;
    files.set(file, before + (file.endsWith('.ts') ? '\n'.repeat(gap) : '') + code);
  }
  const programs = [...files.keys()].filter((file) => file.endsWith('.ts') && !forTools.has(file));
  return { path, files, programs, engine, more: files.get('more.sql') };
}

/** The README and every page of the docs. */
export function readPages(): Page[] {
  const docs = readdirSync(join(root, 'docs'), { recursive: true, encoding: 'utf8' }).map((file) => `docs/${file}`);
  return ['README.md', ...docs].filter((path) => path.endsWith('.md')).map(readPage);
}

/** The block of a page that is marked as this file. */
export function exampleIn(path: string, file: string): string {
  const code = readPage(path).files.get(file);
  if (code === undefined) throw new Error(`${path} has no block marked file=${file}.`);
  return code;
}

function node(args: string[], folder: string, url: string): Promise<unknown> {
  // The shop also plays the second database of a config that lists two.
  const options = { cwd: folder, env: { ...process.env, DATABASE_URL: url, BLOG_URL: url }, timeout: 120_000 };
  return promisify(execFile)(process.execPath, args, options);
}

export function writeFiles(folder: string, files: Iterable<readonly [name: string, code: string]>): void {
  for (const [file, code] of files) {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    writeFileSync(join(folder, file), code);
  }
}

export const hasOwnCode = ({ programs, more }: Pick<Page, 'programs' | 'more'>): boolean =>
  more !== undefined || programs.includes('tablewright.config.ts');

/** Gives a page's folder its ./db: a copy of the usual one, or what its own config makes of the shop at `url`. */
export async function addGenerated(
  page: Pick<Page, 'programs' | 'more'>,
  folder: string,
  usual: string,
  url: string,
): Promise<void> {
  const config = join(folder, 'tablewright.config.ts');
  const listsDatabases = existsSync(config) && readFileSync(config, 'utf8').includes('defineConfig([');
  const args = ['generate', ...(listsDatabases ? [] : ['--url', url, '--out', 'db']), ...driverArguments(url)];
  if (hasOwnCode(page)) await node([ensureBuilt(), ...args], folder, url);
  else cpSync(usual, join(folder, 'db'), { recursive: true });
}

/** Runs a page's programs in a process of their own. Returns 'ran', or else what went wrong. */
export function runExamples({ programs }: Pick<Page, 'programs'>, folder: string, url: string): Promise<string> {
  // An open pool would keep the process alive.
  const script = `for (const file of ${JSON.stringify(programs)}) await import('./' + file); process.exit();`;
  return node(['--import', 'tsx', '--input-type=module', '--eval', script], folder, url).then(
    () => 'ran',
    (error) => error.stderr || error.message,
  );
}
