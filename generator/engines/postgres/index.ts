import { postgresCodecs } from '../../../runtime/engines/postgres/codecs.js';
import { postgresLexicalRules } from '../../../runtime/engines/postgres/lexical-rules.js';
import { doubleQuoted } from '../../../runtime/sql/quoting.js';
import { findInDefaults, quoteQualified, schemasToCreate } from '../../ddl/prerequisites.js';
import { portableCall, type TypeMethods } from '../../ddl/types.js';
import { isKey, qualify } from '../../model/lookup.js';
import type { DomainModel, QualifiedName, SchemaModel, SqlType } from '../../model/schema.js';
import { type GeneratorEngine, isBytewise, padsLabels, usualEngine, usualTypeIdentity } from '../engine.js';
import { readPostgres } from './catalog.js';
import { extensionOf, extensionsOf, isExtensionDomain } from './extensions.js';
import { languageOf, postgresTextIndexes } from './full-text.js';
import { viewsStatement } from './statements.js';
import { postgisGeometry } from './types.js';

const methods: TypeMethods = {
  int4: 'integer',
  int8: 'bigInteger',
  int2: 'smallInteger',
  bool: 'boolean',
  float4: 'float',
  float8: 'double',
  numeric: 'decimal',
  varchar: 'string',
  text: 'text',
  date: 'date',
  time: 'time',
  timestamp: 'dateTime',
  timestamptz: 'timestamp',
  jsonb: 'json',
  uuid: 'uuid',
  bytea: 'binary',
};

/** Those of PostgreSQL itself, of the system and of ICU. */
const usualCollation = /^(C|POSIX|ucs_basic|unicode|pg_\w+|C\.utf-?8|[a-z]{2,3}_[A-Z]{2}\b.*|.*-x-icu)$/;

const sequenceCall = /\bnextval\('((?:[^']|'')+)'::regclass\)/g;

function createExtension({ schema, name }: QualifiedName): string {
  return `CREATE EXTENSION IF NOT EXISTS ${doubleQuoted(name)}${schema && ` SCHEMA ${doubleQuoted(schema)}`} CASCADE`;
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
      `CREATE DOMAIN ${quoteQualified(domain, model, doubleQuoted)} AS ${domain.type.declared}`,
      domain.default && `DEFAULT ${domain.default.sql}`,
      !domain.nullable && 'NOT NULL',
      ...checks.map(({ name = '', sql }) => `CONSTRAINT ${doubleQuoted(name)} CHECK (${sql})`),
    ];
    statements.set(domain, parts.filter(Boolean).join(' '));
  };
  for (const domain of model.domains) if (!isExtensionDomain(domain)) add(domain);
  return [...statements.values()];
}

function prerequisitesOf(model: SchemaModel): string[] {
  const extensions = extensionsOf(model);
  return [
    ...schemasToCreate(model, extensions).map((schema) => `CREATE SCHEMA IF NOT EXISTS ${doubleQuoted(schema)}`),
    ...extensions.map(createExtension),
    ...model.enums
      .filter(({ extension }) => !extension)
      .map((type) => {
        const labels = type.values.map((label) => postgresCodecs.literal(label));
        return `CREATE TYPE ${quoteQualified(type, model, doubleQuoted)} AS ENUM (${labels.join(', ')})`;
      }),
    ...findInDefaults(model, sequenceCall).map((name) => `CREATE SEQUENCE IF NOT EXISTS ${name.replaceAll("''", "'")}`),
    ...createDomains(model),
  ];
}

/** These come as text that only their own codec reads. */
function isOpaque({ family, native }: SqlType, wanted: string): boolean {
  if (family === 'binary') return wanted !== 'Uint8Array';
  if (family === 'text') return wanted === 'Uint8Array';
  if (family === 'boolean') return wanted === 'number';
  return native === 'money' && wanted !== 'string';
}

export const postgresGenerator: GeneratorEngine = {
  ...usualEngine,
  lexicalRules: postgresLexicalRules,
  caseSensitiveNames: true,
  // The fields of an interval show nowhere but in its declaration.
  typeIdentity(type) {
    // Only an extension knows what its modifier means, as in `geometry(PointZ,4326)`.
    const modifier = type.family === 'other' ? /\(.*\)/.exec(type.declared)?.[0] : undefined;
    return [usualTypeIdentity(type), type.family === 'interval' ? type.declared : modifier];
  },
  readCatalog: readPostgres,
  readViewQueries: (ask) => ask(viewsStatement),
  // Compiling the statement takes seconds on a large catalog, and the other setting changes how defaults are printed.
  transaction: { readOnly: true, settings: { jit: 'off', standard_conforming_strings: 'on' } },
  overloadsAcrossKinds: true,
  isResultSet: ({ native }) => native === 'refcursor',
  familiesOf: (type, wanted) => (isOpaque(type, wanted) ? [] : [type.family]),
  altersLabels: ({ type, collation }, labels) =>
    padsLabels(type, labels) || type.native.endsWith('"citext"') || !isBytewise(collation),
  hints: 'none',
  writeTraitsOf: (table) => ({
    ...usualEngine.writeTraitsOf(table),
    unlistedKeys: table.indexes.some((index) => index.unique && !isKey(index)) || undefined,
  }),
  textIndexesOf: postgresTextIndexes,
  languageOf,
  geometryOf: postgisGeometry,
  typeCall: ({ type }) => portableCall(type, methods),
  prerequisitesOf,
  lacksType: ({ native, enum: labels }) => native.includes('.') && !labels && !extensionOf(native),
  lacksCollation: (name) => !usualCollation.test(name),
  // A function that is written with its schema may lie in one that was not read.
  lacksFunction: ({ schema, name }) => schema !== '' && !extensionOf(name),
  facts: { adapter: 'postgres', infiniteFloats: true, infiniteDecimals: true, refusesNul: true },
};
