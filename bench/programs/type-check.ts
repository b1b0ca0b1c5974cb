// Type-checks a file with all that it imports, or asks the language service to complete a column's name in it.
import { readFileSync } from 'node:fs';
import ts from 'typescript';

const [task, file] = process.argv.slice(2) as [string, string];
const options: ts.CompilerOptions = {
  target: ts.ScriptTarget.ES2022,
  module: ts.ModuleKind.NodeNext,
  lib: ['lib.es2023.d.ts', 'lib.esnext.disposable.d.ts'],
  types: ['node'],
  strict: true,
  skipLibCheck: true,
  noEmit: true,
};

function check(): object {
  const start = performance.now();
  const program = ts.createProgram([file], options);
  const faultsIn = (source: ts.SourceFile) => program.getSemanticDiagnostics(source);
  const joins = program.getSourceFile(file) as ts.SourceFile;
  const faults = program.getSourceFiles().flatMap((source) => (source === joins ? [] : faultsIn(source)));
  const before = program.getInstantiationCount();
  faults.push(...faultsIn(joins));
  if (faults.length > 0) throw new Error(ts.formatDiagnostics(faults.slice(0, 3), ts.createCompilerHost(options)));
  return { time: performance.now() - start, added: program.getInstantiationCount() - before };
}

/** The cursor is at `§`. Each request follows an edit, as when one types. */
function complete(): object {
  const marked = readFileSync(file, 'utf8');
  let edits = 0;
  const text = (): string => marked.replace('§', '') + '\n'.repeat(edits);
  const service = ts.createLanguageService({
    ...ts.sys,
    useCaseSensitiveFileNames: () => true,
    getCompilationSettings: () => options,
    getDefaultLibFileName: ts.getDefaultLibFilePath,
    getProjectVersion: () => String(edits),
    getScriptFileNames: () => [file],
    getScriptVersion: (path) => String(path === file ? edits : 0),
    getScriptSnapshot: (path) => ts.ScriptSnapshot.fromString(path === file ? text() : (ts.sys.readFile(path) ?? '')),
  });
  const times: number[] = [];
  for (; edits < 8; edits++) {
    const start = performance.now();
    const entries = service.getCompletionsAtPosition(file, marked.indexOf('§'), {})?.entries ?? [];
    times.push(performance.now() - start);
    if (!entries.some(({ name }) => /note_?499/.test(name))) throw new Error('The column was not offered.');
  }
  return { times: times.slice(1) };
}

console.log(JSON.stringify(task === 'check' ? check() : complete()));
