// What Design has no calls for, but tables need, as SQL of the database's own engine.
import { postgresCodecs } from '../../runtime/codecs/postgres.js';
import { singleQuoted } from '../../runtime/codecs/table.js';
import { isName, type Token, tokenize } from '../../runtime/schema/tokens.js';
import { doubleQuoted } from '../../runtime/session/sql-text.js';
import { qualify } from '../model/lookup.js';
import type { DomainModel, QualifiedName, SchemaModel } from '../model/schema.js';

/** The extensions behind well-known types, operator classes and functions. */
const extensions: readonly (readonly [RegExp, string])[] = [
  [/^(citext|cube|hstore|ltree)$/, '$1'],
  [/^(vector|halfvec|sparsevec)$/, 'vector'],
  [/^(geometry|geography)$/, 'postgis'],
  [/^g\w+_trgm_ops$/, 'pg_trgm'],
  [/^(earth|ll_to_earth)$/, 'earthdistance'],
  [/^uuid_generate_v\w+$/, 'uuid-ossp'],
  [/^(gen_random_bytes|gen_salt|crypt|digest|hmac)$/, 'pgcrypto'],
];

/** `name` is that of a type, an operator class or a function, which may be quoted and have a schema. */
export function extensionOf(name: string): string | undefined {
  const bare = name.replace(/^.*\./, '').replaceAll('"', '');
  const found = extensions.find(([pattern]) => pattern.test(bare));
  return found && bare.replace(...found);
}

/** The names of the functions that pieces of SQL call. */
export function callsIn(sql: readonly (string | undefined)[], { engine }: SchemaModel): string[] {
  const within = (tokens: readonly Token[]): string[] =>
    tokens.flatMap((token, at) =>
      isName(token) && tokens[at + 1]?.kind === 'group' ? token.text : within(token.items),
    );
  return sql.flatMap((text) => within(tokenize(text ?? '', engine)));
}

function extensionsOf(model: SchemaModel): string[] {
  const columns = model.tables.flatMap((table) => table.columns);
  const parts = model.tables.flatMap((table) => table.indexes).flatMap((index) => index.parts);
  const sql = [
    ...columns.flatMap((column) => [column.default?.sql, column.generated?.sql]),
    ...parts.map((part) => part.expression),
    ...model.tables.flatMap((table) => table.checks).map((check) => check.sql),
  ];
  const names = [
    ...[...columns, ...model.domains].map(({ type }) => (type.enum ? '' : type.native)),
    ...model.domains.map((domain) => (isExtensionDomain(domain) ? domain.name : '')),
    ...parts.map((part) => part.operatorClass ?? ''),
    ...callsIn(sql, model),
  ];
  const compares = model.tables.some((table) =>
    table.exclusions?.some((one) => /^EXCLUDE USING gist.* WITH =/.test(one.sql)),
  );
  return [...names.flatMap((name) => extensionOf(name) ?? []), ...(compares ? ['btree_gist'] : [])];
}

function isExtensionDomain({ name, type }: DomainModel): boolean {
  return name === 'earth' && extensionOf(type.native) === 'cube';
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
    if (base && base !== domain && !isExtensionDomain(base)) add(base);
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
  for (const domain of model.domains) if (!isExtensionDomain(domain)) add(domain);
  return [...statements.values()];
}

export function prerequisitesOf(model: SchemaModel): string[] {
  const { tables } = model;
  const schemas = [...tables, ...model.enums, ...model.domains].map(({ schema }) => schema);
  const columns = tables.flatMap((table) => table.columns);
  const needed = model.engine === 'postgres' ? extensionsOf(model) : [];
  const sequences = columns.flatMap((column) => [
    ...(column.default?.sql ?? '').matchAll(/\bnextval\('((?:[^']|'')+)'::regclass\)/g),
  ]);
  const statements = [
    ...schemas
      .filter((schema) => schema !== '' && schema !== model.connectionSchema)
      .map((schema) => createSchema(schema, model)),
    ...needed.map((extension) => `CREATE EXTENSION IF NOT EXISTS ${doubleQuoted(extension)} CASCADE`),
    ...model.enums.map((type) => {
      const labels = type.values.map((label) => postgresCodecs.literal(label));
      return `CREATE TYPE ${quoteQualified(type, model)} AS ENUM (${labels.join(', ')})`;
    }),
    ...sequences.map(([, name = '']) => `CREATE SEQUENCE IF NOT EXISTS ${name.replaceAll("''", "'")}`),
    ...createDomains(model),
  ];
  return [...new Set(statements)];
}
