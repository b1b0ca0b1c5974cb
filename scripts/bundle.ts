import { basename, isAbsolute, join, relative, resolve } from 'node:path';
import { build, type ChunkingContext, type OutputChunk, type Plugin } from 'rolldown';
import { bundlerFiles } from './bundler-entries.js';
import { engineFolders, entryPoints, leanDriverEntries, leanEntries } from './entry-points.js';

/** What index.js is made of; see `runtime/entries/index.ts`. */
const indexParts = ['index-heavy', 'index-light'];

/** The files that are loaded with one, however indirectly. */
function loadedWith(file: string, graph: ChunkingContext): Set<string> {
  const found = new Set(graph.getModuleInfo(file)?.importedIds);
  for (const id of found) for (const next of graph.getModuleInfo(id)?.importedIds ?? []) found.add(next);
  return found;
}

/** The chunks that every application starts with, and their folders. Each imports only from those before it. */
const layers = {
  base: /runtime.(platform|core|codecs|sql)\W/,
  session: /runtime.(session|drivers)\W/,
  kernel: /runtime.(tree|compile|execute)\W/,
  query: /runtime/,
};

/** Only some engines start with these, but a chunk of their own would cost more than they do. */
const smallHelpers = /runtime.(tree.fixed-values|session.(inserts|streams.push-cursor))\.ts$/;

/**
 * Names the chunk of each file that an application loads at its start: its engine's, or its layer's if most share it.
 * Node pays for each chunk. But where esbuild writes one file, it parts a chunk's functions from its classes, and these
 * compress the worse the farther apart they lie.
 */
function startChunks(root: string): (id: string, graph: ChunkingContext) => string | undefined {
  let loaded: Set<string>[] | undefined;
  return (id, graph) => {
    loaded ??= ['runtime/entries/v1.ts', ...leanEntries].map((file) => loadedWith(resolve(root, file), graph));
    const [byAll, ...byEngine] = loaded.map((files) => files.has(id));
    const engines = engineFolders.filter((_, at) => byEngine[at]);
    if (byAll || engines.length > 2 || smallHelpers.test(id))
      return Object.entries(layers).find(([, folders]) => folders.test(relative(root, id)))?.[0];
    // Another engine may load a shared helper later, and must not get this one with it.
    return engines.length === 1 && /runtime.(engines|drivers)\W/.test(id) ? engines[0] : undefined;
  };
}

/**
 * Makes a chunk that is loaded late name every layer. esbuild splits code by who can reach it, and so keeps the layers
 * in one piece.
 */
function reachingLayers(chunk: OutputChunk, all: readonly OutputChunk[]): string {
  const top = all.find(({ name }) => name === 'query');
  return chunk.isDynamicEntry && top ? `export {} from './${basename(top.fileName)}';\n` : '';
}

/** Small files that are nearly always loaded together, and that would otherwise fall into several chunks. */
const companions = Object.entries({
  'shared-extras':
    /runtime.(engines.shared-extras|execute.hooks.check-hooks|compile.(json|json-containment|search))\.ts$/,
  untyped: /runtime.(engines.(registry|tools)|untyped.(open|connect)|drivers.open)\.ts$/,
}).map(([name, test]) => ({ name, test }));

/** Leaves it to the package's `imports` whether Node's functions are used, or a browser's. */
const platformByCondition: Plugin = {
  name: 'platform',
  resolveId: (id) =>
    /\/platform\/(bytes|host|timers|requests)\.js$/.test(id)
      ? { id: id.endsWith('requests.js') ? '#requests' : '#platform', external: true, moduleSideEffects: false }
      : null,
};

/** The JavaScript of dist/, by path. A few shared chunks load fast, and give every entry the same classes. */
export async function bundle(root: string, dist: string): Promise<Map<string, string>> {
  const entries = [
    ...Object.values(entryPoints),
    ...leanEntries,
    ...leanDriverEntries,
    ...indexParts.map((name) => `runtime/entries/${name}.ts`),
  ];
  const { output } = await build({
    cwd: root,
    input: {
      ...Object.fromEntries(entries.map((file) => [basename(file, '.ts'), resolve(root, file)])),
      'platform-node': resolve(root, 'runtime/platform/node.ts'),
      'platform-browser': resolve(root, 'runtime/platform/browser.ts'),
      workers: resolve(root, 'runtime/entries/workers.ts'),
      cli: resolve(root, 'generator/cli/main.ts'),
    },
    external: (id) =>
      indexParts.some((name) => id === `./${name}.js`) ||
      !(id.startsWith('.') || isAbsolute(id) || id.startsWith('\0')),
    makeAbsoluteExternalsRelative: false,
    platform: 'node',
    transform: { target: 'node20.19' },
    // No file is imported for its effects alone, so no chunk has to load another that it takes no name from.
    treeshake: { moduleSideEffects: false },
    preserveEntrySignatures: 'allow-extension',
    optimization: { inlineConst: { mode: 'all', pass: 3 } },
    plugins: [platformByCondition],
    write: false,
    output: {
      dir: dist,
      chunkFileNames: 'chunks/[name]-[hash].js',
      codeSplitting: {
        includeDependenciesRecursively: false,
        groups: [{ name: startChunks(root), debugName: 'start' }, ...companions],
      },
      comments: { jsdoc: false },
      // Names and lines stay, for stack traces. Users' minifiers then have less left to find.
      minify: {
        compress: { keepNames: { function: true, class: true } },
        mangle: false,
        codegen: { removeWhitespace: false },
      },
      sourcemap: true,
    },
  });
  const chunks = output.filter((file) => file.type === 'chunk');
  // At the end of a file, it moves nothing that the source map points to.
  const finished = (chunk: OutputChunk): string =>
    chunk.code.replace(/(?=\/\/# sourceMappingURL=)|$/, () => reachingLayers(chunk, chunks));
  const files = output.map(
    (file) => [file.fileName, file.type === 'chunk' ? finished(file) : String(file.source)] as const,
  );
  return new Map([...files, ...bundlerFiles(chunks)].map(([path, text]) => [join(dist, path), text]));
}
