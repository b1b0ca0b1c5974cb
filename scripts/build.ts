// Builds llms.txt and dist/, the latter unless the source is as it was at the last build. --clean builds anyway, and leaves nothing else there.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { llmsText } from './llms-text.js';
import { withLock } from './lock.js';

type Files = Map<string, string>;

const root = resolve(import.meta.dirname, '..');
const dist = join(root, 'dist');
const stamp = join(dist, '.stamp');
const clean = process.argv.includes('--clean');

function filesUnder(folder: string): string[] {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name))
    .sort();
}

function sourceDigest(): string {
  const hash = createHash('sha256');
  const sources = ['runtime', 'generator', 'templates', 'scripts'].flatMap((name) => filesUnder(join(root, name)));
  for (const file of [...sources, join(root, 'package.json'), join(root, 'tsconfig.json')]) {
    hash.update(file).update(readFileSync(file));
  }
  return hash.digest('hex');
}

function writeIfChanged(path: string, text: string): void {
  if (existsSync(path) && readFileSync(path, 'utf8') === text) return;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.new`, text, { mode: text.startsWith('#!') ? 0o755 : 0o644 });
  renameSync(`${path}.new`, path);
}

/**
 * File by file, chunks first, so that a process that is using dist/ never sees half of one. Such a process may still
 * import the chunks of an earlier build, so those stay.
 */
function replaceDist(files: Files): void {
  const isChunk = (path: string): boolean => dirname(path) === join(dist, 'chunks');
  for (const [path, text] of [...files].sort(([a], [b]) => Number(isChunk(b)) - Number(isChunk(a))))
    writeIfChanged(path, text);
  for (const path of filesUnder(dist)) if (!files.has(path) && (clean || !isChunk(path))) rmSync(path);
}

mkdirSync(join(root, '.scratch'), { recursive: true });
await withLock(join(root, '.scratch/build.lock'), async () => {
  writeIfChanged(join(root, 'llms.txt'), llmsText(root));
  const digest = sourceDigest();
  if (!clean && existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return;
  const [{ bundle }, { commonJs }, { declarations }] = await Promise.all([
    import('./bundle.js'),
    import('./commonjs.js'),
    import('./declarations.js'),
  ]);
  const built = await Promise.all([bundle(root, dist), commonJs(root, dist), declarations(root, dist)]);
  replaceDist(new Map([...built.flatMap((files) => [...files]), [stamp, digest]]));
});
