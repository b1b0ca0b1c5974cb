import { type CodeBlockWriter, IndentationText, Project, QuoteKind } from 'ts-morph';
import { oneLine, type Statements } from '../../templates/text.js';
import { headerFor } from './write.js';

const project = new Project({
  useInMemoryFileSystem: true,
  skipLoadingLibFiles: true,
  manipulationSettings: { indentationText: IndentationText.TwoSpaces, quoteKind: QuoteKind.Single },
});

function blankLine(writer: CodeBlockWriter): void {
  writer.blankLineIfLastNot();
}

/** The text of a generated file, printed from one structure. `source` is the table that it comes from. */
export function printFile(statements: Statements, source?: string): string {
  // ts-morph parses all that it prints, which the plain text at the end can do without.
  const end = statements.findLastIndex((statement) => typeof statement !== 'string') + 1;
  const file = project.createSourceFile('file.ts', {
    statements: [
      headerFor(source && oneLine(source)),
      ...statements.slice(0, end).map((statement) => (statement === '' ? blankLine : statement)),
    ],
  });
  const text =
    file.getFullText() +
    statements
      .slice(end)
      .map((line) => `${line}\n`)
      .join('');
  project.removeSourceFile(file);
  return text;
}
