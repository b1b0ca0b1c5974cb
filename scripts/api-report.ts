// Writes api/report.txt from the built declarations. With --check, it fails where that file would change.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import ts from 'typescript';
import { entryPoints } from './entry-points.js';

const root = resolve(import.meta.dirname, '..');
const reportFile = join(root, 'api/report.txt');
const built = (source: string): string => join(root, 'dist/types', source.replace(/ts$/, 'd.ts'));

const program = ts.createProgram(Object.values(entryPoints).map(built), { module: ts.ModuleKind.NodeNext, types: [] });
const checker = program.getTypeChecker();
const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });
const reached = new Map<ts.Node, string>();

function target(symbol: ts.Symbol): ts.Symbol {
  return symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
}

/** Adds a symbol's top-level declarations, and those of all that they mention. */
function reach(symbol: ts.Symbol): void {
  const { name, declarations = [] } = target(symbol);
  for (const declaration of declarations) {
    const statement = ts.isVariableDeclaration(declaration) ? declaration.parent.parent : declaration;
    const isOwn = statement.parent && ts.isSourceFile(statement.parent);
    if (!isOwn || program.isSourceFileDefaultLibrary(statement.getSourceFile()) || reached.has(statement)) continue;
    reached.set(statement, name);
    reachMentioned(statement);
  }
}

function reachMentioned(node: ts.Node): void {
  const symbol = ts.isIdentifier(node) ? checker.getSymbolAtLocation(node) : undefined;
  if (symbol) reach(symbol);
  ts.forEachChild(node, reachMentioned);
}

function isValue(symbol: ts.Symbol): boolean {
  const typeOnly = symbol.declarations?.some(ts.isTypeOnlyImportOrExportDeclaration);
  return !typeOnly && Boolean(target(symbol).flags & ts.SymbolFlags.Value);
}

function entrySection([entry, source]: [string, string]): string {
  const file = program.getSourceFile(built(source));
  const module = file && checker.getSymbolAtLocation(file);
  if (!module) throw new Error(`${built(source)} is missing. Run: npm run build`);
  const exported = checker.getExportsOfModule(module).toSorted((a, b) => (a.name < b.name ? -1 : 1));
  for (const symbol of exported) reach(symbol);
  return `== ${entry}\n\n${exported.map((symbol) => `${isValue(symbol) ? 'value' : 'type '} ${symbol.name}`).join('\n')}`;
}

/** By name and without paths, so that moving a declaration changes nothing. Overloads keep their order. */
function declarationsSection(): string {
  const printed = [...reached].map(([statement, name]) => ({
    name,
    text: printer
      .printNode(ts.EmitHint.Unspecified, statement, statement.getSourceFile())
      .replace(/^(export )?(declare )?|import\(["'].*?["']\)\./g, ''),
  }));
  printed.sort((a, b) => Number(a.name > b.name) - Number(a.name < b.name));
  return `== Declarations\n\n${printed.map(({ text }) => text).join('\n\n')}`;
}

const report = `${[
  'What each entry point exports, then every declaration that those names reach. `npm run api` writes this file.',
  ...Object.entries(entryPoints).map(entrySection),
  declarationsSection(),
].join('\n\n')}\n`;

if (!process.argv.includes('--check')) {
  mkdirSync(dirname(reportFile), { recursive: true });
  writeFileSync(reportFile, report);
} else if (readFileSync(reportFile, 'utf8').replaceAll('\r\n', '\n') !== report) {
  spawnSync('diff', ['-u', reportFile, '-'], { input: report, stdio: ['pipe', 'inherit', 'inherit'] });
  console.error(
    'The public API differs from api/report.txt. If you meant that, run `npm run api` and commit the file.',
  );
  process.exitCode = 1;
}
