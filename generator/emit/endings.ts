import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ts } from 'ts-morph';
import type { ImportEnding } from '../../templates/input.js';
import { displayPath, foldersUpFrom, textIfExists } from '../files.js';
import type { Warn } from '../problem.js';

const host: ts.ParseConfigHost = {
  useCaseSensitiveFileNames: true,
  readDirectory: () => [],
  fileExists: (path) => textIfExists(path) !== undefined,
  readFile: textIfExists,
};

/** The compiler's code for an `extends` that it cannot find or read. */
const missingBase = [5083, 6053];

function compilerOptionsIn(path: string, warn: Warn, depth = 0): ts.CompilerOptions {
  const { config, error } = ts.readConfigFile(path, textIfExists);
  const { options, projectReferences, errors } = ts.parseJsonConfigFileContent(config, host, dirname(path));
  const fault = error ?? errors.find(({ code }) => missingBase.includes(code));
  if (fault) {
    const reason = ts.flattenDiagnosticMessageText(fault.messageText, ' ');
    warn(`${displayPath(path)} cannot be read in full, so imports may get the wrong ending: ${reason}`);
  }
  // A file that only lists projects leaves the settings to them.
  const [project] = (options.module ?? options.moduleResolution) === undefined ? (projectReferences ?? []) : [];
  return project && depth < 5 ? compilerOptionsIn(ts.resolveProjectReferencePath(project), warn, depth + 1) : options;
}

function nearest(name: string, folder: string): string | undefined {
  return foldersUpFrom(folder)
    .map((parent) => join(parent, name))
    .find((candidate) => existsSync(candidate));
}

/** Whether the folder is CommonJS in a project with Jest, which does not find `a.ts` under the name `a.js`. */
function isCommonJsWithJest(folder: string): boolean {
  const manifests = foldersUpFrom(folder)
    .map((parent) => ts.readConfigFile(join(parent, 'package.json'), textIfExists))
    .filter(({ error }) => !error)
    .map(({ config }) => config);
  return (
    manifests[0]?.type !== 'module' && manifests.some((one) => one?.devDependencies?.jest ?? one?.dependencies?.jest)
  );
}

/** Code that has the endings keeps them, since another build of it may need them. */
const hasEndings = (folder: string): boolean =>
  / from '\.\/.*\.js';$/m.test(textIfExists(join(folder, 'index.ts')) ?? '');

/** How relative imports end in a folder, going by the nearest `tsconfig.json`. */
export function endingFor(folder: string, warn: Warn): ImportEnding {
  const path = nearest('tsconfig.json', folder);
  const options = path === undefined ? {} : compilerOptionsIn(path, warn);
  const { module, moduleResolution } = options;
  const isNode = module !== undefined && module >= ts.ModuleKind.Node16 && module <= ts.ModuleKind.NodeNext;
  const manifest = isNode && options.verbatimModuleSyntax ? nearest('package.json', folder) : undefined;
  if (manifest && ts.readConfigFile(manifest, textIfExists).config?.type !== 'module') {
    warn(
      `Under verbatimModuleSyntax, imports compile only in an ES module, and ${displayPath(manifest)} declares none. Run: npm pkg set type=module`,
    );
  }
  if (options.allowImportingTsExtensions || options.rewriteRelativeImportExtensions) return '.ts';
  if (moduleResolution === ts.ModuleResolutionKind.Bundler) return '';
  // Without `module`, a later target makes the compiler write ES modules, which Node runs only with endings.
  const followsPackage = isNode || (module === undefined && (options.target ?? 0) < ts.ScriptTarget.ES2015);
  if (followsPackage && isCommonJsWithJest(folder) && !hasEndings(folder)) return '';
  return module === ts.ModuleKind.CommonJS || module === ts.ModuleKind.Preserve ? '' : '.js';
}
