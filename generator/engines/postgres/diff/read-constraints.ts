// Keys, checks, indexes, triggers, rules and policies.
import type { Collector } from './collector.js';
import type { PostgresObject } from './objects.js';
import { relationClaim } from './read-tables.js';
import { sqlFact } from './spelling.js';
import type { IndexRow, TriggerRow } from './statements.js';

const kinds = {
  p: 'primary key',
  u: 'unique key',
  f: 'foreign key',
  c: 'check',
  x: 'exclusion',
  n: 'not-null constraint',
} as const;
const states = { O: 'ENABLE', D: 'DISABLE', R: 'ENABLE REPLICA', A: 'ENABLE ALWAYS' } as const;

function addIndexSettings(found: Collector, index: PostgresObject, table: PostgresObject, row: IndexRow): void {
  const [alter, move] = [`ALTER TABLE ${table.sqlName}`, `ALTER INDEX ${row.sql} SET TABLESPACE`];
  if (row.tablespace)
    found.setting(index, 'tablespace', row.tablespace, `${move} ${row.tablespace}`, `${move} pg_default`);
  for (const [column, target] of row.statistics ?? []) {
    const set = `ALTER INDEX ${row.sql} ALTER COLUMN ${column} SET STATISTICS`;
    found.setting(index, `statistics of column ${column}`, `${target}`, `${set} ${target}`, `${set} -1`);
  }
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
    // An index of a partitioned table is invalid until each partition's is attached. Any other is a build that did not end.
    const validity = row.valid ? 'valid' : row.partitioned ? 'partly attached' : 'invalid';
    const only = validity === 'partly attached' ? 'ONLY ' : '';
    const index = found.add(
      {
        ...found.partOf(table, 'index', row),
        sqlName: row.sql,
        facts: { definition, uniqueness: [unique], validity: [validity] },
        signature: `index ${table.id} ${unique}${definition[1]}`,
        claims: [relationClaim(table.schema, row.name)],
        isPlain: row.plain,
        create: `CREATE ${unique}INDEX ${row.quoted} ON ${only}${table.sqlName} ${definition[0]?.replace(/^USING btree /, '')}`,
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

/** A partition's copy of a trigger takes each state that is set above it, so only a state that differs is a setting. */
export function addPartitionTriggers(found: Collector): void {
  const byAddress = new Map(found.catalog.triggers.map((row) => [row.address, row]));
  const links = new Map(found.objects.filter(({ kind }) => kind === 'partition').map((link) => [link.parent, link]));
  const lineOf = (row: TriggerRow | undefined): TriggerRow[] =>
    row ? [row, ...lineOf(byAddress.get(row.original ?? ''))] : [];
  for (const row of found.catalog.triggers) {
    const line = lineOf(row);
    const [table, trigger, above] = [found.at(row.owner), found.at(line.at(-1)?.address ?? null), line[1]];
    if (table?.kind !== 'table' || !trigger || !above || above.enabled === row.enabled) continue;
    const set = ({ enabled }: TriggerRow): string =>
      `ALTER TABLE ${table.sqlName} ${states[enabled]} TRIGGER ${row.quoted}`;
    const kind = `state of trigger ${row.quoted}`;
    const setting = found.setting(table, kind, line.map(({ enabled }) => enabled).join(), set(row), set(above));
    const tables = line.map(({ owner }) => found.at(owner)?.id);
    const statesAbove = [`state of ${trigger.id}`, ...tables.slice(1).map((id) => `${kind} of ${id}`)];
    setting.needs.push(trigger.id, ...tables.slice(0, -1).flatMap((id) => links.get(id)?.id ?? []), ...statesAbove);
  }
}
