// Reads all that `pg_dump --schema-only` would write, but for owners and grants.
import { words } from '../../../../runtime/schema/clauses.js';
import { askOwn } from '../../../../runtime/schema/migration-rules.js';
import type { Session } from '../../../../runtime/session/session.js';
import { doubleQuoted } from '../../../../runtime/sql/quoting.js';
import type { Inventory } from '../../../diff/objects.js';
import { compareText, groupBy, qualify } from '../../../model/lookup.js';
import { Collector } from './collector.js';
import { type PostgresObject, textLiteral } from './objects.js';
import { addAttachments, addConstraints, addIndexes, addPartitionTriggers } from './read-constraints.js';
import { addLinks, addRelations, attributeText } from './read-tables.js';
import { sqlFact } from './spelling.js';
import { type AttributeRow, type TypeRow, type WholeCatalog, wholeCatalogStatement } from './statements.js';

function addSchemas(found: Collector, home: string): void {
  const { schemas, extensions } = found.catalog;
  // The migrator creates the connection's own schema, and keeps its table there.
  const own = {
    address: '',
    schema: home,
    name: home,
    quoted: doubleQuoted(home),
    sql: doubleQuoted(home),
    prefix: '',
  };
  for (const row of schemas.some(({ name }) => name === home) ? schemas : [own, ...schemas]) {
    const identity = { ...found.inSchema('schema', row), name: row.name };
    found.add(
      { ...identity, facts: {}, create: `CREATE SCHEMA ${row.sql}`, drop: `DROP SCHEMA ${row.sql}` },
      row.address,
      `SCHEMA ${row.sql}`,
    );
  }
  for (const row of extensions) {
    const given = {
      ...found.inSchema('extension', row),
      id: `extension ${row.name}`,
      name: row.name,
      facts: { schema: [row.schema_sql] as const },
      create: `CREATE EXTENSION IF NOT EXISTS ${row.sql}${row.schema === home ? '' : ` WITH SCHEMA ${row.schema_sql}`}`,
      drop: `DROP EXTENSION ${row.sql}`,
    };
    found.add(given, row.address);
  }
}

type Definition = Pick<PostgresObject, 'kind' | 'facts' | 'create' | 'members'>;

function definitionOf(row: TypeRow, attributes: readonly AttributeRow[]): Definition {
  const create = `CREATE TYPE ${row.sql} AS`;
  if (row.kind === 'e') {
    const members = row.labels ?? [];
    const labels = members.map(textLiteral).join(', ');
    return { kind: 'enum', members, facts: { labels: [labels] }, create: `${create} ENUM (${labels})` };
  }
  if (row.kind === 'c') {
    const members = attributes.map(attributeText);
    return {
      kind: 'composite type',
      members,
      facts: { attributes: [members.join(', ')] },
      create: `${create} (${members.join(', ')})`,
    };
  }
  if (row.range)
    return { kind: 'range type', facts: { options: [row.range] }, create: `${create} RANGE (${row.range})` };
  if (row.kind !== 'd') return { kind: 'base type', facts: {} };
  const type = words(row.base ?? '', row.collation !== null && `COLLATE ${row.collation}`);
  return {
    kind: 'domain',
    facts: { type: [type], nullability: [row.not_null ? 'not null' : 'nullable'], default: [row.initial ?? undefined] },
    create: words(
      `CREATE DOMAIN ${row.sql} AS ${type}`,
      row.initial !== null && `DEFAULT ${row.initial}`,
      row.not_null && 'NOT NULL',
    ),
  };
}

function addTypes(found: Collector): void {
  const attributes = groupBy(found.catalog.attributes, ({ owner }) => owner);
  for (const row of found.catalog.types) {
    const own = attributes.get(row.relation) ?? [];
    const definition = definitionOf(row, own);
    const target = `${row.kind === 'd' ? 'DOMAIN' : 'TYPE'} ${row.sql}`;
    const given = { ...found.inSchema(definition.kind, row), ...definition, claims: [`type ${qualify(row)}`] };
    const type = found.add({ ...given, drop: definition.create && `DROP ${target}` }, row.address, target);
    for (const name of row.labels ?? [])
      found.add({ ...found.partOf(type, 'label', { name, quoted: textLiteral(name) }), facts: {} });
    for (const { address, quoted } of own)
      found.comment(type, address, `COLUMN ${row.sql}.${quoted}`, `comment on ${quoted}`);
  }
}

function addRoutines(found: Collector): void {
  for (const row of found.catalog.routines) {
    const identity = found.inSchema(row.kind, row, `(${row.types})`);
    const keyword = row.kind.toUpperCase();
    const definition = sqlFact(row.definition.trimEnd());
    const given = {
      ...identity,
      facts: { definition, head: [row.head] as const },
      claims: [`routine ${identity.name}`],
      create: `CREATE ${keyword} ${row.sql}${definition[0]}`,
      drop: `DROP ${keyword} ${identity.sqlName}`,
    };
    found.add(given, row.address, `${keyword} ${identity.sqlName}`);
  }
}

function addOthers(found: Collector): void {
  for (const { address, kind, schema, sql, definition, fingerprint } of found.catalog.others) {
    if (kind === 'text search mapping') {
      const owner = found.at(address.replace(/\d+$/, '0'));
      const alter = `ALTER TEXT SEARCH CONFIGURATION ${owner?.sqlName}`;
      const sides = {
        create: `${alter} ADD MAPPING FOR ${sql} WITH ${definition}`,
        drop: `${alter} DROP MAPPING FOR ${sql}`,
      };
      if (owner)
        found.add({
          ...found.partOf(owner, kind, { name: sql, quoted: sql }),
          facts: { dictionaries: [definition ?? ''] },
          ...sides,
        });
      continue;
    }
    const target = `${kind.replace(/ object$/, '').toUpperCase()} ${sql}`;
    const identity = {
      id: `${kind} ${sql}`,
      kind,
      name: sql,
      ownName: sql,
      sqlName: sql,
      quoted: sql,
      schema: schema ?? undefined,
    };
    const given = { ...identity, facts: { definition: [definition ?? fingerprint ?? undefined] as const } };
    if (definition === null) found.add(given, address);
    else found.add({ ...given, create: definition, drop: `DROP ${target}` }, address, target);
  }
}

function objectsOf(catalog: WholeCatalog, home: string): PostgresObject[] {
  // Equal schemas then give equal plans, in whatever order their objects were made.
  for (const list of [catalog.schemas, catalog.extensions, catalog.relations, catalog.sequences, catalog.types])
    list.sort((a, b) => compareText(a.schema, b.schema) || compareText(a.name, b.name));
  const found = new Collector(catalog, home);
  addSchemas(found, home);
  for (const add of [
    addTypes,
    addRoutines,
    addRelations,
    addConstraints,
    addIndexes,
    addAttachments,
    addOthers,
    addLinks,
    addPartitionTriggers,
  ])
    add(found);
  found.link();
  return found.objects;
}

/** They decide how the server prints constants. */
const printing = {
  jit: 'off',
  standard_conforming_strings: 'on',
  quote_all_identifiers: 'off',
  DateStyle: 'ISO, MDY',
  IntervalStyle: 'postgres',
  TimeZone: 'UTC',
  extra_float_digits: '3',
  bytea_output: 'hex',
};

export async function readPostgresObjects(session: Session, given?: string): Promise<Inventory<PostgresObject>> {
  const read = async (on: Session): Promise<Inventory<PostgresObject>> => {
    const [[current, version] = []] = await askOwn(
      on,
      "SELECT current_schema(), current_setting('server_version_num')",
    );
    const home = given ?? session.schema ?? current ?? 'public';
    const settings = Object.entries({ ...printing, search_path: doubleQuoted(home) });
    await askOwn(
      on,
      `SELECT ${settings.map(([name, value]) => `pg_catalog.set_config('${name}', ${textLiteral(value)}, true)`).join(', ')}`,
    );
    const [[document] = []] = await askOwn(on, wholeCatalogStatement(Number(version)));
    return { home, objects: objectsOf(JSON.parse(document ?? ''), home) };
  };
  return await session.transaction(read);
}
