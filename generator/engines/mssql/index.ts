import { singleQuoted } from '../../../runtime/codecs/table.js';
import { mssqlLexicalRules } from '../../../runtime/engines/mssql/lexical-rules.js';
import { bracketQuoted } from '../../../runtime/sql/quoting.js';
import { quoteQualified, schemasToCreate } from '../../ddl/prerequisites.js';
import { portableCall, type TypeMethods } from '../../ddl/types.js';
import type { SchemaModel } from '../../model/schema.js';
import { type GeneratorEngine, padsLabels, usualEngine, usualTypeIdentity } from '../engine.js';
import { readMssql } from './catalog.js';
import { statements } from './statements.js';

const methods: TypeMethods = {
  int: 'integer',
  bigint: 'bigInteger',
  smallint: 'smallInteger',
  bit: 'boolean',
  real: 'float',
  float: 'double',
  decimal: 'decimal',
  numeric: 'decimal',
  nvarchar: 'string',
  date: 'date',
  time: 'time',
  datetime2: 'dateTime',
  datetimeoffset: 'timestamp',
  uniqueidentifier: 'uuid',
  varbinary: 'binary',
};

function prerequisitesOf(model: SchemaModel): string[] {
  const schemas = schemasToCreate(model).map((schema) => {
    const create = `CREATE SCHEMA ${bracketQuoted(schema)}`;
    return `IF SCHEMA_ID(N${singleQuoted(schema)}) IS NULL EXEC (N${singleQuoted(create)})`;
  });
  const aliases = model.domains.map((alias) => {
    const create = `CREATE TYPE ${quoteQualified(alias, model, bracketQuoted)} FROM ${alias.type.declared}`;
    return alias.nullable ? create : `${create} NOT NULL`;
  });
  return [...schemas, ...aliases];
}

export const mssqlGenerator: GeneratorEngine = {
  ...usualEngine,
  lexicalRules: mssqlLexicalRules,
  typeIdentity: (type) => usualTypeIdentity(type.native === 'numeric' ? { ...type, native: 'decimal' } : type),
  readCatalog: readMssql,
  readViewQueries: (ask) => ask(statements.views),
  callsNeedSchema: true,
  needsLength: () => true,
  limitsOf: (type) =>
    type.family === 'text' ? { unit: 'utf16', ...usualEngine.limitsOf(type) } : usualEngine.limitsOf(type),
  altersLabels: ({ type }, labels) => padsLabels(type, labels),
  nullsAreEqual: true,
  quoteName: bracketQuoted,
  typeCall({ type }) {
    const isLongText = type.native === 'nvarchar' && !type.length && !type.domain;
    return portableCall(type, methods) ?? (isLongText ? ['text'] : undefined);
  },
  prerequisitesOf,
  fillsItself: ({ declared }) => declared === 'rowversion',
  // A condition is empty where the user may not see it.
  refusesIndex: ({ method, where }) => Boolean(method) || where === '',
  facts: { adapter: 'mssql' },
};
