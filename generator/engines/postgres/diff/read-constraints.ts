// Keys, checks, indexes, triggers, rules and policies.
import type { Collector } from './collector.js';
import type { PostgresObject } from './objects.js';
import { relationClaim } from './read-tables.js';
import { sqlFact } from './spelling.js';
import type { IndexRow } from './statements.js';

const kinds = {
  p: 'primary key',
  u: 'unique key',
  f: 'foreign key',
  c: 'check',
  x: 'exclusion',
  n: 'not-null constraint',
} as const;
const states = { D: 'DISABLE', R: 'ENABLE REPLICA', A: 'ENABLE ALWAYS' } as const;

function addIndexSettings(found: Collector, index: PostgresObject, table: PostgresObject, row: IndexRow): void {
  const [alter, move] = [`ALTER TABLE ${table.sqlName}`, `ALTER INDEX ${row.sql} SET TABLESPACE`];
  if (row.tablespace)
    found.setting(index, 'tablespace', row.tablespace, `${move} ${row.tablespace}`, `${move} pg_default`);
  if (row.clustered)
    found.setting(index, 'clustering', 'on', `${alter} CLUSTER ON ${row.quoted}`, `${alter} SET WITHOUT CLUSTER`);
  if (row.replica_identity)
    found.setting(
      index,
      'replica identity',
      'on',
      `${alter} REPLICA IDENTITY USING INDEX ${row.quoted}`,
      `${alter} REPLICA IDENTITY DEFAULT`,
    );
}

export function addConstraints(found: Collector): void {
  const indexes = new Map(found.catalog.indexes.map((row) => [row.key, row]));
  for (const row of found.catalog.constraints) {
    const owner = found.at(row.owner);
    const isDomain = owner?.kind === 'domain';
    if (!owner || (!isDomain && owner.kind !== 'table') || (row.kind === 'n' && row.valid)) continue;
    const index = indexes.get(row.address);
    const definition = sqlFact(row.definition.replace(/ NOT VALID$/, ''));
    // One that is not enforced is never validated.
    const valid = row.valid || !row.definition.endsWith(' NOT VALID');
    const alter = `ALTER ${isDomain ? 'DOMAIN' : 'TABLE'} ${owner.sqlName}`;
    const constraint = found.add(
      {
        ...found.partOf(owner, kinds[row.kind], row),
        facts: { definition, validity: [valid ? 'valid' : 'not valid'] },
        signature: row.inherited && row.kind === 'c' ? undefined : `${row.kind} ${owner.id} ${definition[1]}`,
        claims: [`constraint ${row.quoted} of ${owner.id}`, ...(index ? [relationClaim(owner.schema, row.name)] : [])],
        onlyInherited: row.kind === 'c' && !row.local,
        indexDefinition: index?.definition,
        isPlain: index ? index.plain : row.kind === 'f',
        create: `${alter} ADD CONSTRAINT ${row.quoted} ${definition[0]}${valid ? '' : ' NOT VALID'}`,
        drop: `${alter} DROP CONSTRAINT ${row.quoted}`,
      },
      row.address,
      `CONSTRAINT ${row.quoted} ON ${isDomain ? 'DOMAIN ' : ''}${owner.sqlName}`,
    );
    if (!index) continue;
    addIndexSettings(found, constraint, owner, index);
    found.comment(constraint, index.address, `INDEX ${index.sql}`, 'comment on the index');
    if (row.kind !== 'x') found.options(constraint, index.options, `ALTER INDEX ${index.sql}`);
  }
}

export function addIndexes(found: Collector): void {
  for (const row of found.catalog.indexes) {
    const table = found.at(row.owner);
    if (!table || row.key !== null) continue;
    const definition = sqlFact(row.definition);
    const unique = row.unique ? 'UNIQUE ' : '';
    const index = found.add(
      {
        ...found.partOf(table, 'index', row),
        sqlName: row.sql,
        facts: { definition, uniqueness: [unique] },
        signature: `index ${table.id} ${unique}${definition[1]}`,
        claims: [relationClaim(table.schema, row.name)],
        isPlain: row.plain,
        create: `CREATE ${unique}INDEX ${row.quoted} ON ${table.sqlName} ${definition[0]?.replace(/^USING btree /, '')}`,
        drop: `DROP INDEX ${row.sql}`,
      },
      row.address,
      `INDEX ${row.sql}`,
    );
    addIndexSettings(found, index, table, row);
  }
}

export function addAttachments(found: Collector): void {
  for (const row of found.catalog.attachments) {
    const table = found.at(row.owner);
    if (!table) continue;
    const definition = sqlFact(row.definition);
    const named = `${row.kind.toUpperCase()} ${row.quoted}`;
    const target = `${named} ON ${table.sqlName}`;
    const given = {
      ...found.partOf(table, row.kind, row),
      facts: { definition },
      create: definition[0],
      drop: `DROP ${target}`,
    };
    const object = found.add(given, row.address, target);
    const alter = `ALTER TABLE ${table.sqlName}`;
    if (row.enabled !== 'O')
      found.setting(
        object,
        'state',
        row.enabled,
        `${alter} ${states[row.enabled]} ${named}`,
        `${alter} ENABLE ${named}`,
      );
  }
}
