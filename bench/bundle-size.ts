import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { type BuildOptions, build } from 'esbuild';
import { root } from '../test/support/paths.js';

const { peerDependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

export interface BundleSize {
  /** The minified code of the entry and its static imports, when the bundler may split. */
  readonly startText: string;
  /** That, gzipped, in bytes. */
  readonly atStart: number;
  /** One gzipped file with everything that can be imported later too. */
  readonly whole: number;
}

/** Bundles a program without its driver. */
export async function bundleSize(entry: string): Promise<BundleSize> {
  const options = {
    entryPoints: [entry],
    bundle: true,
    minify: true,
    format: 'esm',
    platform: 'node',
    external: Object.keys(peerDependencies),
    outdir: '/out',
    absWorkingDir: '/',
    tsconfigRaw: {},
    metafile: true,
    write: false,
  } satisfies BuildOptions;
  const [single, split] = await Promise.all([build(options), build({ ...options, splitting: true })]);
  const { outputs } = split.metafile;
  const loaded = new Set(Object.keys(outputs).filter((path) => `/${outputs[path]?.entryPoint}` === entry));
  for (const path of loaded) {
    for (const { path: next, kind, external } of outputs[path]?.imports ?? []) {
      if (kind === 'import-statement' && !external) loaded.add(next);
    }
  }
  const texts = split.outputFiles.filter(({ path }) => loaded.has(path.slice(1))).map(({ text }) => text);
  const gzipped = (text = ''): number => gzipSync(text, { level: 9 }).length;
  return {
    startText: texts.join('\n'),
    atStart: texts.reduce((sum, text) => sum + gzipped(text), 0),
    whole: gzipped(single.outputFiles[0]?.text),
  };
}
