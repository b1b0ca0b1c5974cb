import { StructureKind } from 'ts-morph';
import { enumStatements } from './enums.js';
import { fromModule, Imports } from './imports.js';
import type { ImportEnding, NamedSchema, NamedTable } from './input.js';
import { routinesInterface, routinesValue } from './routines.js';
import { publicTypes } from './table.js';
import { layoutOf, sharedFile } from './table-files.js';
import { Code, docs, member, quote, type Statements, valueText } from './text.js';
import { valueType } from './types.js';

/** `index.ts`: it links the tables, and exports `connect` and the enums. */
export function indexFile(
  schema: NamedSchema,
  ending: ImportEnding,
  adapterPath: string,
  handleType?: string,
): Statements {
  const { engine, tables, scopes, enums, routines } = schema;
  const { adapter } = schema.facts;
  const declared = tables.flatMap((table) => [table.variable, table.tableType, `${table.className}Query`]);
  const own = [adapter, 'Record', 'connect', 'database', 'Db', 'Routines', 'Schema', 'Tables', 'Tx'];
  const imports = new Imports('index', ending, [...own, ...declared, ...enums.map(({ name }) => name)]);
  const { together, apart } = layoutOf(tables);
  /** One line for each table. */
  const fromTables = (keyword: string, names: (table: NamedTable) => string[]): string[] => {
    const lines = together.map((table) => `  ${names(table).join(', ')},\n`);
    return [
      ...(lines.length > 0 ? [`${keyword} {\n${lines.join('')}} from ${quote(`./${sharedFile}${ending}`)};`] : []),
      ...apart.map((table) => fromModule(keyword, names(table), `./${table.file}${ending}`)),
    ];
  };
  const definition = new Map<string, unknown>([
    ['engine', engine],
    ['tables', new Map(tables.map(({ key, variable }) => [key, new Code(variable)]))],
    ['routines', routines.size > 0 ? new Code(routinesValue(schema, imports)) : undefined],
    ['extensions', schema.extensions],
  ]);
  const routinesType =
    routines.size > 0 ? [routinesInterface(schema, imports)] : ['', 'export type Routines = Record<never, never>;'];
  const scopeTypes = [...scopes].map(
    ([name, value]) => `    ${member(name)}: ${valueType(value, 'write', imports)};\n`,
  );
  if (tables.some((table) => table.definition.ruled)) {
    definition.set('rules', new Code(imports.resolve("import('tablewright/v1/rules').rules", true)));
  }
  // Some drivers' types are a package of their own, which the code must compile without.
  const driverMember = handleType
    ? `\n  // @ts-ignore: the driver's types may not be installed.\n  readonly driver: ${handleType};\n`
    : '';
  const body: Statements = [
    '',
    `/** The database schema, as types. */
export interface Schema {
  engine: ${quote(engine)};
  tables: {
${tables.map(({ key, tableType }) => `    ${member(key)}: ${tableType};\n`).join('')}  };
${scopes.size > 0 ? `  scopes: {\n${scopeTypes.join('')}  };\n` : ''}  routines: Routines;
  db: Db;
  tx: Tx;
}`,
    {
      kind: StructureKind.Interface,
      docs: docs('A query for all rows of each table. For a table that is not listed here, use `db.table(name)`.'),
      isExported: true,
      name: 'Tables',
      properties: tables
        .filter((table) => table.shorthand)
        .map(({ key, className }) => ({ isReadonly: true, name: member(key), type: `${className}Query` })),
    },
    ...routinesType,
    '',
    `/** A connection to the database. */\nexport interface Db extends tw.Database<Schema>, Tables {${driverMember}}`,
    '',
    `/** A transaction. You can use it wherever you use a \`Db\`. */\nexport interface Tx extends tw.Transaction<Schema>, Tables {${driverMember}}`,
    '',
    `const database = tw.defineDatabase<Schema>(${adapter}, ${valueText(definition)});`,
    {
      kind: StructureKind.Function,
      docs: docs('Takes a URL, a connection name, options, or a pool or handle of the driver. Connects on first use.'),
      isExported: true,
      name: 'connect',
      parameters: [
        { name: 'source', hasQuestionToken: true, type: 'tw.ConnectSource' },
        { name: 'options', hasQuestionToken: true, type: 'tw.ConnectOptions' },
      ],
      returnType: 'Db',
      statements: 'return database.connect(source, options);',
    },
  ];
  return [
    "import * as tw from 'tablewright/v1';",
    fromModule('import', [adapter], adapterPath),
    ...imports.statements(),
    ...fromTables('import', ({ className, shorthand, tableType, variable }) => [
      ...(shorthand ? [`type ${className}Query`] : []),
      `type ${tableType}`,
      variable,
    ]),
    '',
    ...fromTables('export', (table) => [
      table.className,
      ...publicTypes(table).map((name) => `type ${name}`),
      table.variable,
    ]),
    ...body,
    ...enums.flatMap(enumStatements),
  ];
}
