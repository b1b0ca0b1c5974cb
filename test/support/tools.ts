import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { serverCache } from './binaries.js';
import { root } from './paths.js';

const packages = join(root, 'test/package/tools/node_modules');

const onPath = (name: string): string =>
  (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, name))
    .find(existsSync) ?? '';

const paths = {
  publint: join(packages, 'publint/src/cli.js'),
  attw: join(packages, '@arethetypeswrong/cli/dist/index.js'),
  Jest: join(packages, 'jest/bin/jest.js'),
  Rollup: join(packages, 'rollup/dist/es/rollup.js'),
  "Rollup's resolver": join(packages, '@rollup/plugin-node-resolve/dist/es/index.js'),
  'TypeScript 5.9': join(packages, 'typescript-5/bin/tsc'),
  'TypeScript 7': join(packages, 'typescript-7/bin/tsc'),
  Next: join(packages, 'next/dist/bin/next'),
  Chromium: onPath('chromium'),
  Bun: join(serverCache, 'bun/bin/bun'),
  Deno: join(serverCache, 'deno/bin/deno'),
  'Node 20': join(serverCache, 'node20/bin/node'),
  'Node 24': join(serverCache, 'node24/bin/node'),
};

export type Tool = keyof typeof paths;

/** The repository's own compiler, TypeScript 6. */
export const tsc = join(root, 'node_modules/typescript/bin/tsc');

/** The path of a program that the install scripts install, if they have. */
export function findTool(name: Tool): string | undefined {
  return existsSync(paths[name]) ? paths[name] : undefined;
}

export function missingTools(): Tool[] {
  return (Object.keys(paths) as Tool[]).filter((name) => !findTool(name));
}
