// What Design has no calls for, but tables need, as SQL of the database's own engine.
import { postgresCodecs } from '../../runtime/codecs/postgres.js';
import { singleQuoted } from '../../runtime/codecs/table.js';
import { doubleQuoted } from '../../runtime/session/sql-text.js';
import { qualify } from '../model/lookup.js';
import type { DomainModel, QualifiedName, SchemaModel, SqlType, TableModel } from '../model/schema.js';

/** The extensions behind well-known types and operator classes. */
const extensions: readonly (readonly [RegExp, string])[] = [
  [/^(citext|cube|hstore|ltree)$/, '$1'],
  [/^(vector|halfvec|sparsevec)$/, 'vector'],
  [/^(geometry|geography)$/, 'postgis'],
  [/^g\w+_trgm_ops$/, 'pg_trgm'],
];

/** `name` is that of a type or an operator class, which may be quoted and have a schema. */
export function extensionOf(name: string): string | undefined {
  const bare = name.replace(/^.*\./, '').replaceAll('"', '');
  const found = extensions.find(([pattern]) => pattern.test(bare));
  return found && bare.replace(...found);
}

export function quoteName(name: string, { engine }: SchemaModel): string {
  if (engine === 'mssql') return `[${name.replaceAll(']', ']]')}]`;
  return engine === 'mysql' || engine === 'mariadb' ? `\`${name.replaceAll('`', '``')}\`` : doubleQuoted(name);
}

export function quoteQualified({ schema, name }: QualifiedName, model: SchemaModel): string {
  const own = schema === '' || schema === model.connectionSchema;
  return (own ? '' : `${quoteName(schema, model)}.`) + quoteName(name, model);
}

function createSchema(schema: string, model: SchemaModel): string {
  const name = quoteName(schema, model);
  if (model.engine !== 'mssql') return `CREATE SCHEMA IF NOT EXISTS ${name}`;
  return `IF SCHEMA_ID(N${singleQuoted(schema)}) IS NULL EXEC (N${singleQuoted(`CREATE SCHEMA ${name}`)})`;
}

/** Each after the domain that it is built on, and without the checks that it has from that one. */
function createDomains(model: SchemaModel): string[] {
  const byName = new Map(model.domains.map((domain) => [qualify(domain), domain]));
  const statements = new Map<DomainModel, string>();
  const add = (domain: DomainModel): void => {
    const base = domain.type.domain && byName.get(qualify(domain.type.domain));
    if (base && base !== domain) add(base);
    const checks = domain.checks.filter(({ name }) => !base?.checks.some((check) => check.name === name));
    const parts = [
      `CREATE ${model.engine === 'mssql' ? 'TYPE' : 'DOMAIN'} ${quoteQualified(domain, model)}`,
      `${model.engine === 'mssql' ? 'FROM' : 'AS'} ${domain.type.declared}`,
      domain.default && `DEFAULT ${domain.default.sql}`,
      !domain.nullable && 'NOT NULL',
      ...checks.map(({ name = '', sql }) => `CONSTRAINT ${doubleQuoted(name)} CHECK (${sql})`),
    ];
    statements.set(domain, parts.filter(Boolean).join(' '));
  };
  model.domains.forEach(add);
  return [...statements.values()];
}

export function prerequisitesOf(model: SchemaModel, tables: readonly TableModel[]): string[] {
  const schemas = [...tables, ...model.enums, ...model.domains].map(({ schema }) => schema);
  const columns = tables.flatMap((table) => table.columns);
  const types: SqlType[] = [...columns, ...model.domains].map(({ type }) => type).filter((type) => !type.enum);
  const classes = tables.flatMap(({ indexes }) =>
    indexes.flatMap(({ parts }) => parts.map((part) => part.operatorClass ?? '')),
  );
  const needed = model.engine === 'postgres' ? [...types.map(({ native }) => native), ...classes].map(extensionOf) : [];
  const sequences = columns.flatMap((column) => [
    ...(column.default?.sql ?? '').matchAll(/\bnextval\('((?:[^']|'')+)'::regclass\)/g),
  ]);
  const statements = [
    ...schemas
      .filter((schema) => schema !== '' && schema !== model.connectionSchema)
      .map((schema) => createSchema(schema, model)),
    ...needed.flatMap((extension) => (extension ? `CREATE EXTENSION IF NOT EXISTS ${extension}` : [])),
    ...model.enums.map((type) => {
      const labels = type.values.map((label) => postgresCodecs.literal(label));
      return `CREATE TYPE ${quoteQualified(type, model)} AS ENUM (${labels.join(', ')})`;
    }),
    ...sequences.map(([, name = '']) => `CREATE SEQUENCE IF NOT EXISTS ${name.replaceAll("''", "'")}`),
    ...createDomains(model),
  ];
  return [...new Set(statements)];
}
