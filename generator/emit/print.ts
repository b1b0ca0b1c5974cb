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

/** ts-morph parses what it has printed, which takes longer than the printing, so it is stopped between the two. */
function printStructures(statements: Statements): string {
  let text: string | undefined;
  const stop = (writer: CodeBlockWriter): never => {
    text = `${writer.toString().trimEnd()}\n`;
    throw stop;
  };
  try {
    project.createSourceFile('file.ts', {
      statements: [...statements.map((statement) => (statement === '' ? blankLine : statement)), stop],
    });
  } catch (error) {
    if (error !== stop) throw error;
  }
  return text ?? '';
}

/** The text of a generated file, printed from one structure. `source` is the table that it comes from. */
export function printFile(statements: Statements, source?: string): string {
  const end = statements.findLastIndex((statement) => typeof statement !== 'string') + 1;
  const printed = printStructures([headerFor(source && oneLine(source)), ...statements.slice(0, end)]);
  return (
    printed +
    statements
      .slice(end)
      .map((line) => `${line}\n`)
      .join('')
  );
}
