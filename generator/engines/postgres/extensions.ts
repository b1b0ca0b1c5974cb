// Which of PostgreSQL's well-known extensions a model needs, and where.

import { postgresLexicalRules } from '../../../runtime/engines/postgres/lexical-rules.js';
import { isName, tokenize } from '../../../runtime/sql/tokens.js';
import { callsIn } from '../../ddl/prerequisites.js';
import type { DomainModel, QualifiedName, SchemaModel, TableModel } from '../../model/schema.js';

/** The extensions behind well-known types, operator classes and functions. */
const extensions: readonly (readonly [RegExp, string])[] = [
  [/^(citext|cube|hstore|ltree)$/, '$1'],
  [/^(vector|halfvec|sparsevec)$/, 'vector'],
  [/^(geometry|geography|st_\w+)$/, 'postgis'],
  [/^g\w+_trgm_ops$/, 'pg_trgm'],
  [/^g\w+__int(big)?_ops$/, 'intarray'],
  [/^(earth|ll_to_earth)$/, 'earthdistance'],
  [/^uuid_generate_v[1-5](mc)?$/, 'uuid-ossp'],
  [/^(gen_random_bytes|gen_salt|crypt|digest|hmac)$/, 'pgcrypto'],
];

/** `name` is that of a type, an operator class or a function, which may be quoted and have a schema. */
export function extensionOf(name: string): string | undefined {
  const bare = name.replace(/^.*\./, '').replaceAll('"', '');
  const found = extensions.find(([pattern]) => pattern.test(bare));
  return found && bare.replace(...found);
}

export function isExtensionDomain({ name, type, extension }: DomainModel): boolean {
  // An older schema.json does not name a domain's extension.
  return extension !== undefined || (name === 'earth' && extensionOf(type.native) === 'cube');
}

function nameIn(sql: string): QualifiedName {
  const [name = '', schema = ''] = tokenize(sql, postgresLexicalRules)
    .filter(isName)
    .map(({ text }) => text)
    .reverse();
  return { schema, name };
}

/** GIN and GiST compare plain values only with an extension. */
function comparersOf({ columns, indexes, exclusions = [] }: TableModel): string[] {
  const plain = columns.filter(({ type }) => !type.array && !/^(json|vector|other)$/.test(type.family));
  const indexed = indexes.filter(
    ({ method, parts }) =>
      (method === 'gin' || method === 'gist') &&
      parts.some(({ column, operatorClass }) => !operatorClass && plain.some(({ name }) => name === column)),
  );
  const excludes = exclusions.some(({ sql }) => /^EXCLUDE USING gist.* WITH =/.test(sql));
  return [...indexed.map(({ method }) => `btree_${method}`), ...(excludes ? ['btree_gist'] : [])];
}

/** Each with the schema that the tables look for it in, which is empty for the connection's own. */
export function extensionsOf(model: SchemaModel): QualifiedName[] {
  const columns = model.tables.flatMap((table) => table.columns);
  const indexes = model.tables.flatMap((table) => table.indexes);
  const parts = indexes.flatMap((index) => index.parts);
  const sql = [
    ...columns.flatMap((column) => [column.default?.sql, column.generated?.sql]),
    ...model.domains.map((domain) => domain.default?.sql),
    ...parts.map((part) => part.expression),
    ...indexes.map((index) => index.where),
    ...[...model.tables, ...model.domains].flatMap((owner) => owner.checks).map((check) => check.sql),
  ];
  const natives = new Set([...columns, ...model.domains].flatMap(({ type }) => (type.enum ? [] : type.native)));
  const used = [
    ...[...natives].map(nameIn),
    ...model.domains.filter(isExtensionDomain),
    ...parts.map((part) => nameIn(part.operatorClass ?? '')),
    ...callsIn(sql, postgresLexicalRules),
  ];
  return [
    ...used.flatMap(({ schema, name }) => {
      const extension = extensionOf(name);
      return extension ? { schema: schema === model.connectionSchema ? '' : schema, name: extension } : [];
    }),
    ...[...model.enums, ...model.domains].flatMap(({ schema, extension }) =>
      extension ? { schema: schema === model.connectionSchema ? '' : schema, name: extension } : [],
    ),
    ...model.tables.flatMap(comparersOf).map((name) => ({ schema: '', name })),
  ];
}
