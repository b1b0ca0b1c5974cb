import { printStructure, StructureKind } from 'ts-morph';
import { ddlFile } from '../../templates/ddl.js';
import { indexFile } from '../../templates/index.js';
import type { ImportEnding, NamedSchema } from '../../templates/input.js';
import { forwardingFile, layoutOf, sharedFile, tablesFile } from '../../templates/table-files.js';
import { oneLine, type Statements } from '../../templates/text.js';
import { zodFile } from '../../templates/zod.js';
import { adapterPath } from '../config/driver.js';
import type { Options } from '../config/options.js';
import { planDdl } from '../ddl/index.js';
import { handleType } from '../engines/handle-types.js';
import type { SchemaModel } from '../model/schema.js';
import { headerFor } from './write.js';

export { endingFor } from './endings.js';

export interface Plan {
  readonly model: SchemaModel;
  readonly options: Options;
  readonly named: NamedSchema;
}

/** The text of a generated file. `source` is the table that it comes from. */
function printFile(statements: Statements, source?: string): string {
  // Text is already laid out, and ts-morph would put a blank line after each `}` in it.
  const parts = [headerFor(source && oneLine(source))];
  for (const [at, statement] of statements.entries()) {
    const previous = statements[at - 1];
    if (typeof statement === 'string') {
      parts.push(statement);
      continue;
    }
    const followsBlock = typeof previous === 'object' && previous.kind !== StructureKind.TypeAlias;
    if (previous !== '' && (followsBlock || statement.kind !== StructureKind.TypeAlias)) parts.push('');
    parts.push(printStructure(statement, { indentNumberOfSpaces: 2, useSingleQuote: true }).trimEnd());
  }
  return `${parts.join('\n')}\n`;
}

/** The text of each source file, by its path in `<out>`. */
export function renderFiles(
  { model, named, options }: Plan,
  ending: ImportEnding,
  progress?: (step: string) => void,
): Map<string, string> {
  const files = new Map<string, string>();
  const { together, apart } = layoutOf(named.tables);
  const isApart = new Set(apart);
  for (const table of named.tables) {
    progress?.(`Generating table ${files.size + 1} of ${named.tables.length}`);
    const statements = isApart.has(table)
      ? tablesFile(table.file, [table], ending, options.typedJson)
      : forwardingFile(table, ending);
    files.set(`${table.file}.ts`, printFile(statements, table.id));
  }
  if (together.length > 0)
    files.set(`${sharedFile}.ts`, printFile(tablesFile(sharedFile, together, ending, options.typedJson)));
  if (options.zod) files.set('zod.ts', printFile(zodFile(named, ending)));
  if (options.ddl) files.set('ddl.ts', printFile(ddlFile(planDdl(model))));
  return files.set(
    'index.ts',
    printFile(indexFile(named, ending, adapterPath(options, named.facts.adapter), handleType(options.driver))),
  );
}
