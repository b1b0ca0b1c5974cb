// Tables, views and sequences, and all that is a part of them.
import { words } from '../../../../runtime/schema/clauses.js';
import { groupBy, qualify } from '../../../model/lookup.js';
import type { Collector } from './collector.js';
import { type Counter, type PostgresObject, textLiteral } from './objects.js';
import { sqlFact, withNamedConstants } from './spelling.js';
import type { AttributeRow, RelationRow, SequenceRow } from './statements.js';

const kinds = { r: 'table', p: 'table', v: 'view', m: 'materialized view', S: 'sequence', f: 'foreign table' } as const;
const storages: Readonly<Record<string, string>> = { p: 'PLAIN', e: 'EXTERNAL', m: 'MAIN', x: 'EXTENDED' };
const largest: Readonly<Record<string, bigint>> = {
  smallint: 2n ** 15n - 1n,
  integer: 2n ** 31n - 1n,
  bigint: 2n ** 63n - 1n,
};

export const relationClaim = (schema: string | undefined, name: string): string =>
  `relation ${qualify({ schema: schema ?? '', name })}`;

/** `all` has those that are the defaults too, for ALTER. */
function sequenceOptions({ type, start, increment, min, max, cache, cycle }: SequenceRow, all: boolean): string[] {
  const top = largest[type] ?? 0n;
  const [usualMin, usualMax] = increment.startsWith('-') ? [`${-top - 1n}`, '-1'] : ['1', `${top}`];
  const options = [
    [increment !== '1', `INCREMENT BY ${increment}`],
    [min !== usualMin, min === usualMin ? 'NO MINVALUE' : `MINVALUE ${min}`],
    [max !== usualMax, max === usualMax ? 'NO MAXVALUE' : `MAXVALUE ${max}`],
    [start !== (increment.startsWith('-') ? max : min), `START WITH ${start}`],
    [cache !== '1', `CACHE ${cache}`],
    [cycle, cycle ? 'CYCLE' : 'NO CYCLE'],
  ] as const;
  return options.filter(([isUnusual]) => all || isUnusual).map(([, sql]) => sql);
}

const counterOf = ({ sql, increment }: SequenceRow): Counter => ({ sqlName: sql, descends: increment.startsWith('-') });

function placeholderOf({ category, base_type: type, first_label: label }: AttributeRow): string | undefined {
  if (label !== null) return textLiteral(label);
  const byType: Record<string, string> = { uuid: 'gen_random_uuid()', json: "'null'", jsonb: "'null'", bytea: "''" };
  const byCategory: Record<string, string> = {
    N: "'0'",
    S: "''",
    B: 'false',
    A: "'{}'",
    T: "'0'",
    D: "'1970-01-01 00:00:00'",
  };
  return Object.hasOwn(byType, type) ? byType[type] : byCategory[category];
}

interface ColumnContext {
  readonly sequence: SequenceRow | undefined;
  readonly notNull: { readonly name: string; readonly quoted: string; readonly valid: boolean } | undefined;
  readonly isParent: boolean;
}

function addDefault(found: Collector, owner: PostgresObject, row: AttributeRow, alter: string): void {
  if (row.expression === null || row.generated) return;
  const definition = sqlFact(row.expression);
  const identity = { ...found.partOf(owner, 'default', row), name: owner.name };
  found.add(
    {
      ...identity,
      facts: { definition },
      create: `${alter} SET DEFAULT ${definition[0]}`,
      drop: `${alter} DROP DEFAULT`,
    },
    row.default_address,
  );
}

/** A view's columns are no objects, so it owns their settings, and `suffix` names the column. */
function addColumnSettings(
  found: Collector,
  owner: PostgresObject,
  row: AttributeRow,
  alter: string,
  suffix = '',
): void {
  const set = (what: string, value: string, usual: string): unknown =>
    found.setting(
      owner,
      what.toLowerCase() + suffix,
      value,
      `${alter} SET ${what} ${value}`,
      `${alter} SET ${what} ${usual}`,
    );
  if (row.statistics !== null) set('STATISTICS', `${row.statistics}`, '-1');
  if (row.storage !== row.usual_storage) set('STORAGE', storages[row.storage] ?? '', storages[row.usual_storage] ?? '');
  if (row.compression) set('COMPRESSION', row.compression === 'l' ? 'lz4' : 'pglz', 'default');
  // PGlite keeps a counter of its own there.
  found.options(owner, row.options?.filter((option) => !option.startsWith('pg_attver=')) ?? null, alter, suffix);
}

function addColumn(
  found: Collector,
  table: PostgresObject,
  relation: RelationRow,
  row: AttributeRow,
  context: ColumnContext,
): void {
  const { sequence, notNull, isParent } = context;
  // A partition shares its parent's identity.
  const identity =
    relation.bound === null && sequence ? { a: 'ALWAYS', d: 'BY DEFAULT', '': undefined }[row.identity] : undefined;
  const isUsualName = sequence?.name === `${relation.name}_${row.name}_seq`;
  const notNullName = notNull?.name === `${relation.name}_${row.name}_not_null` ? undefined : notNull?.quoted;
  const column = found.add(
    {
      ...found.partOf(table, 'column', row),
      facts: {
        type: [row.type],
        collation: [row.collation ?? undefined],
        nullability: [row.not_null && notNull?.valid !== false ? 'not null' : 'nullable'],
        expression: row.generated
          ? sqlFact(`(${row.expression}) ${row.generated === 's' ? 'STORED' : 'VIRTUAL'}`)
          : [undefined],
        identity: [identity],
        'identity options': [identity && sequence && sequenceOptions(sequence, true).join(' SET ')],
        'identity sequence': [identity && sequence?.name],
      },
      claims: sequence && [relationClaim(sequence.schema, sequence.name)],
      holdsData: row.local && !row.generated,
      required: row.local && row.not_null && row.expression === null && !row.identity,
      onlyInherited: !row.local,
      column: {
        baseType: row.base_type,
        placeholder: placeholderOf(row),
        notNullName,
        identityOptions:
          sequence && words(!isUsualName && `SEQUENCE NAME ${sequence.sql}`, ...sequenceOptions(sequence, false)),
        sequence: sequence && [sequence.sql, sequence.quoted],
      },
      counter: sequence && counterOf(sequence),
    },
    row.address,
    `COLUMN ${table.sqlName}.${row.quoted}`,
  );
  const hasChildren = relation.kind === 'p' || isParent;
  const alter = `ALTER TABLE ${hasChildren ? 'ONLY ' : ''}${table.sqlName} ALTER COLUMN ${row.quoted}`;
  addDefault(found, column, row, alter);
  addColumnSettings(found, column, row, alter);
}

export const attributeText = ({ quoted, type, collation }: AttributeRow): string =>
  words(quoted, type, collation !== null && `COLLATE ${collation}`);

function addView(found: Collector, row: RelationRow, columns: readonly AttributeRow[]): PostgresObject {
  const keyword = kinds[row.kind].toUpperCase();
  const definition = sqlFact((row.query ?? '').replace(/;$/, ''));
  // CREATE OR REPLACE resets the options of a view.
  const options = row.kind === 'v' && row.options?.length ? ` WITH (${row.options.join(', ')})` : '';
  const view = found.add(
    {
      ...found.inSchema(kinds[row.kind], row),
      facts: { definition, options: [options], columns: [columns.map(attributeText).join(', ')] },
      members: columns.map(attributeText),
      claims: [relationClaim(row.schema, row.name), `type ${qualify(row)}`],
      create: `CREATE ${keyword} ${row.sql}${options} AS\n${withNamedConstants(definition[0] ?? '')}`,
      drop: `DROP ${keyword} ${row.sql}`,
    },
    row.address,
    `${keyword} ${row.sql}`,
  );
  for (const column of columns) {
    found.comment(view, column.address, `COLUMN ${row.sql}.${column.quoted}`, `comment on ${column.quoted}`);
    const alter = `ALTER ${keyword} ${row.sql} ALTER COLUMN ${column.quoted}`;
    if (row.kind === 'm') addColumnSettings(found, view, column, alter, ` of ${column.quoted}`);
    else addDefault(found, view, column, alter);
  }
  if (row.kind === 'm') found.options(view, row.options, `ALTER MATERIALIZED VIEW ${row.sql}`);
  return view;
}

function addTable(found: Collector, row: RelationRow): PostgresObject {
  const table = found.add(
    {
      ...found.inSchema('table', row),
      facts: {
        partitioning: [row.partition_by ?? undefined],
        persistence: [row.unlogged ? 'UNLOGGED' : 'LOGGED'],
        'access method': [row.method ?? undefined],
      },
      claims: [relationClaim(row.schema, row.name), `type ${qualify(row)}`],
      holdsData: true,
      drop: `DROP TABLE ${row.sql}`,
    },
    row.address,
    `TABLE ${row.sql}`,
  );
  const alter = `ALTER TABLE ${row.sql}`;
  const set = (kind: string, on: string, off: string): unknown =>
    found.setting(table, kind, on, `${alter} ${on}`, `${alter} ${off}`);
  found.options(table, row.options, alter);
  if (row.of_type) set('type', `OF ${row.of_type}`, 'NOT OF');
  if (row.row_security) set('row-level security', 'ENABLE ROW LEVEL SECURITY', 'DISABLE ROW LEVEL SECURITY');
  if (row.forced) set('forced row-level security', 'FORCE ROW LEVEL SECURITY', 'NO FORCE ROW LEVEL SECURITY');
  if (row.replica_identity === 'f' || row.replica_identity === 'n')
    set(
      'replica identity',
      `REPLICA IDENTITY ${row.replica_identity === 'f' ? 'FULL' : 'NOTHING'}`,
      'REPLICA IDENTITY DEFAULT',
    );
  return table;
}

function addSequence(found: Collector, relation: RelationRow, row: SequenceRow): void {
  const column = found.at(row.owner);
  const table = found.at(row.owner?.replace(/\d+$/, '0') ?? null);
  // One that belongs to a table that is not read is left alone with it.
  if (row.owner !== null && !column) return;
  const sequence = found.add(
    {
      ...found.inSchema('sequence', row),
      facts: {
        options: [words(`AS ${row.type}`, ...sequenceOptions(row, true))],
        persistence: [relation.unlogged && !column ? 'UNLOGGED' : 'LOGGED'],
      },
      signature: column && `sequence of ${column.id}`,
      ownedBy: table?.id,
      counter: counterOf(row),
      claims: [relationClaim(row.schema, row.name)],
      create: words(
        'CREATE',
        relation.unlogged && 'UNLOGGED',
        'SEQUENCE',
        row.sql,
        row.type !== 'bigint' && `AS ${row.type}`,
        ...sequenceOptions(row, false),
      ),
      drop: `DROP SEQUENCE ${column ? 'IF EXISTS ' : ''}${row.sql}`,
    },
    row.address,
    `SEQUENCE ${row.sql}`,
  );
  if (!column || !table) return;
  column.ownedSequence = sequence.id;
  const [alter, owner] = [`ALTER SEQUENCE ${row.sql} OWNED BY`, `${table.sqlName}.${column.quoted}`];
  found.add({
    ...found.partOf(sequence, 'owner', { name: column.name, quoted: owner }),
    facts: {},
    needs: [column.id],
    create: `${alter} ${owner}`,
    drop: `${alter} NONE`,
  });
}

export function addRelations(found: Collector): void {
  const { relations, attributes, sequences, constraints } = found.catalog;
  const columns = groupBy(attributes, ({ owner }) => owner);
  const identities = new Map(sequences.filter(({ identity }) => identity).map((row) => [row.owner, row]));
  const notNulls = new Map(
    constraints
      .filter(({ kind }) => kind === 'n')
      .map((row) => [row.owner.replace(/\d+$/, `${row.first_column}`), row]),
  );
  const parents = new Set(relations.flatMap((row) => row.parents ?? []));
  for (const row of relations.filter(({ kind }) => kind !== 'S')) {
    const own = columns.get(row.address) ?? [];
    if (row.kind === 'f') {
      found.add(
        { ...found.inSchema('foreign table', row), facts: { columns: [own.map(attributeText).join(', ')] } },
        row.address,
      );
      continue;
    }
    const relation = row.query === null ? addTable(found, row) : addView(found, row, own);
    for (const column of row.query === null ? own : []) {
      const facts = {
        sequence: identities.get(column.address),
        notNull: notNulls.get(column.address),
        isParent: parents.has(row.address),
      };
      addColumn(found, relation, row, column, facts);
    }
    const move = `ALTER ${relation.kind.toUpperCase()} ${row.sql} SET TABLESPACE`;
    if (row.tablespace)
      found.setting(relation, 'tablespace', row.tablespace, `${move} ${row.tablespace}`, `${move} pg_default`);
  }
  const byAddress = new Map(relations.map((row) => [row.address, row]));
  for (const row of sequences) {
    const relation = byAddress.get(row.address);
    if (relation) addSequence(found, relation, row);
  }
}

/** Ties each partition and each table that inherits to its parents. Their parts must have been added. */
export function addLinks(found: Collector): void {
  const parts = groupBy(found.objects, ({ parent }) => parent);
  const inherited = new Set(
    [...found.catalog.attributes, ...found.catalog.constraints]
      .filter((row) => row.inherited)
      .map((row) => found.at(row.address)),
  );
  for (const row of found.catalog.relations) {
    const table = found.at(row.address);
    for (const parent of row.parents?.flatMap((address) => found.at(address) ?? []) ?? []) {
      if (table?.kind !== 'table') continue;
      const [own = [], theirs = []] = [parts.get(table.id), parts.get(parent.id)];
      const isPassedOn = ({ kind }: PostgresObject): boolean => kind === 'column' || kind === 'check';
      for (const part of own.filter((one) => inherited.has(one) && isPassedOn(one))) {
        const origin = theirs.find(({ kind, ownName }) => kind === part.kind && ownName === part.ownName);
        if (!origin) continue;
        part.inheritedFrom = origin.id;
        part.needs.push(origin.id);
      }
      const [create, drop] = row.bound
        ? [
            `${parent.sqlName} ATTACH PARTITION ${row.sql} ${row.bound}`,
            `${parent.sqlName} DETACH PARTITION ${row.sql}`,
          ]
        : [`${row.sql} INHERIT ${parent.sqlName}`, `${row.sql} NO INHERIT ${parent.sqlName}`];
      const defaults = theirs.flatMap(({ id }) => parts.get(id)?.filter(({ kind }) => kind === 'default') ?? []);
      const first = [...own.filter((one) => isPassedOn(one) || one.claims), ...theirs.filter(isPassedOn), ...defaults];
      found.add({
        ...found.partOf(table, row.bound ? 'partition' : 'inheritance', { name: parent.name, quoted: parent.sqlName }),
        name: `${table.name} of ${parent.name}`,
        facts: { bound: [row.bound ?? undefined] },
        needs: [parent.id],
        follows: first.filter(({ kind }) => kind !== 'foreign key').map(({ id }) => id),
        create: `ALTER TABLE ${create}`,
        drop: `ALTER TABLE ${drop}`,
      });
    }
  }
}
