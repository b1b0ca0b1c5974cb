// A second copy of the runtime, for a loader that cannot require an ES module, as Jest's cannot. Node, Bun and bundlers
// never get it: the export conditions `module-sync`, `bun` and `module` come first.
import { basename, isAbsolute, join, resolve } from 'node:path';
import { build, type Plugin } from 'rolldown';
import { entryPoints, leanDriverEntries } from './entry-points.js';

/** Jest has no `import()` without a flag, and its `require` takes no URL. */
const requireByUrl: Plugin = {
  name: 'require-by-url',
  transform: (code) =>
    code.replace(
      /\bimport\((?:\s*\/\*.*?\*\/)+\s*(\w+)\s*\)/g,
      "Promise.resolve().then(() => require(require('node:url').fileURLToPath($1)))",
    ),
};

/** Both copies have the same types. `module: node16` would refuse the import, though nothing is loaded by it. */
const typesOf = (name: string): string => `// @ts-ignore\nexport * from '../types/runtime/entries/${name}.js';\n`;

/** The files of dist/cjs, by path. */
export async function commonJs(root: string, dist: string): Promise<Map<string, string>> {
  const input = Object.fromEntries(
    Object.values(entryPoints).map((file) => [basename(file, '.ts'), resolve(root, file)]),
  );
  // These import a driver's package, which may not be installed.
  const own = [...Object.values(input), ...leanDriverEntries.map((file) => resolve(root, file))];
  const { output } = await build({
    cwd: root,
    input,
    external: (id) => !(id.startsWith('.') || isAbsolute(id) || id.startsWith('\0')),
    platform: 'node',
    transform: { target: 'node20.19' },
    treeshake: { moduleSideEffects: false },
    preserveEntrySignatures: 'allow-extension',
    checks: { ineffectiveDynamicImport: false },
    plugins: [requireByUrl],
    write: false,
    output: {
      format: 'cjs',
      strict: true,
      entryFileNames: '[name].cjs',
      chunkFileNames: '[name].cjs',
      // One file, since a part that was required after `jest.resetModules()` would bring its own copy of the classes.
      codeSplitting: {
        includeDependenciesRecursively: false,
        groups: [{ name: 'runtime', test: (id) => !own.includes(id) }],
      },
      dynamicImportInCjs: false,
      minifyInternalExports: false,
      comments: false,
      minify: {
        compress: { keepNames: { function: true, class: true } },
        mangle: false,
        codegen: { removeWhitespace: false },
      },
    },
  });
  const files = [
    ...output.flatMap((file) => (file.type === 'chunk' ? [[file.fileName, file.code] as const] : [])),
    ...Object.keys(input).map((name) => [`${name}.d.cts`, typesOf(name)] as const),
  ];
  return new Map(files.map(([path, text]) => [join(dist, 'cjs', path), text]));
}
