import { mssqlLoss } from '../../../../runtime/engines/mssql/ddl/losses.js';
import { capacityOf, widens } from '../../../../runtime/schema/capacity.js';
import { words } from '../../../../runtime/schema/clauses.js';
import { bracketQuoted } from '../../../../runtime/sql/quoting.js';
import { followsParent, objectOf, type SchemaDiff } from '../../../diff/compare.js';
import { factOf } from '../../../diff/objects.js';
import {
  type MigrationPlan,
  type PlannedStatement,
  type PlanOptions,
  placeholderComment,
  typeLossMessage,
  type Unmigrated,
} from '../../../diff/plan.js';
import { groupBy } from '../../../model/lookup.js';
import { type MssqlObject, unicodeLiteral } from './objects.js';

/** In the order in which they are made. */
const partKinds = ['default', 'primary key', 'unique key', 'index', 'check', 'foreign key'];

/** A collation brings its code page, and a character that this lacks becomes a question mark. */
function recodingLoss(column: string, type: string, collation = 'DATABASE_DEFAULT'): string {
  const text = `CAST(${column} AS nvarchar(max))`;
  return `${text} <> CAST(CAST(${text} COLLATE ${collation} AS ${type}) AS nvarchar(max)) COLLATE Latin1_General_BIN2`;
}

function alterColumn(before: MssqlObject, after: MssqlObject): string[] {
  const [from = '', to = '', collation] = [factOf(before, 'type'), factOf(after, 'type'), factOf(after, 'collation')];
  const name = bracketQuoted(after.ownName);
  const mayNotFit = from !== to && !(widens(capacityOf(from), capacityOf(to)) && from[0] === to[0]);
  const mayBeRecoded = collation !== factOf(before, 'collation') && /^(var)?char\b/.test(to);
  const loss = [mayNotFit && mssqlLoss(name, to, from), mayBeRecoded && recodingLoss(name, to, collation)]
    .filter(Boolean)
    .join(' OR ');
  const message = unicodeLiteral(typeLossMessage(after.name, to).replaceAll('%', '%%'));
  const alter = words(
    `ALTER TABLE ${after.table} ALTER COLUMN ${name} ${to}`,
    collation && `COLLATE ${collation}`,
    factOf(after, 'nullability'),
  );
  // In one batch, so that no client goes on to the change.
  return [
    loss
      ? `IF EXISTS (SELECT 1 FROM ${after.table} WITH (TABLOCKX, HOLDLOCK) WHERE ${loss}) THROW 50000, ${message}, 1;\n${alter}`
      : alter,
  ];
}

const placeholders: readonly (readonly [RegExp, string])[] = [
  [/^(bit|(tiny|small|big)?int|decimal|numeric|(small)?money|float|real|sql_variant)\b/, '0'],
  [/^(n?(var)?char|n?text|sysname|xml)\b/, "''"],
  [/^((var)?binary|image)\b/, '0x'],
  [/^(date|time|(small)?datetime(2|offset)?)\b/, "'1970-01-01T00:00:00'"],
  [/^uniqueidentifier\b/, 'NEWID()'],
  [/^json\b/, "'{}'"],
];

function addColumn(column: MssqlObject, { undoing }: PlanOptions): PlannedStatement[] {
  const alter = `ALTER TABLE ${column.table}`;
  const [, placeholder] = placeholders.find(([pattern]) => pattern.test(factOf(column, 'type') ?? '')) ?? [];
  if (!undoing || !column.required || !placeholder) return [{ sql: `${alter} ADD ${column.create}` }];
  return [
    {
      sql: `${alter} ADD ${column.create} CONSTRAINT tablewright_placeholder DEFAULT ${placeholder}`,
      comment: placeholderComment,
    },
    { sql: `${alter} DROP CONSTRAINT tablewright_placeholder` },
  ];
}

/** SQL Server changes no column that anything depends on, so those parts are dropped and made again. */
export function planMssql(diff: SchemaDiff<MssqlObject>, options: PlanOptions): MigrationPlan {
  const unmigrated: Unmigrated[] = [];
  const [gone, made] = [new Set<MssqlObject>(), new Set<MssqlObject>()];
  const altered = new Map<MssqlObject, MssqlObject>();
  for (const difference of diff.differences) {
    const { before, after, changed } = difference;
    const object = objectOf(difference);
    const isKnown = [before, after].every((one) => !one || one.create !== undefined);
    if (!isKnown || changed.includes('identity')) {
      const reason = isKnown
        ? 'its IDENTITY differs, which needs a new table.'
        : 'only tables, keys and ordinary indexes are migrated.';
      if (before !== object || !followsParent(difference, diff)) unmigrated.push({ object, reason });
    } else if (before && after?.kind === 'column' && !factOf(before, 'expression') && !factOf(after, 'expression'))
      altered.set(before, after);
    else {
      if (before) gone.add(before);
      if (after) made.add(after);
    }
  }
  const disturbed = new Set([...altered.keys(), ...gone].filter(({ kind }) => kind === 'column').map(({ id }) => id));
  const rekeyed = new Set(
    [...gone].filter(({ kind }) => /key$|^index$/.test(kind) && kind !== 'foreign key').map(({ parent }) => parent),
  );
  // Computed columns first, since an index may stand on one.
  for (const kind of ['column', ...partKinds]) {
    for (const object of [...diff.before.values()].filter((one) => one.kind === kind && one.create && !gone.has(one))) {
      const after = diff.after.get(object.id);
      if (!after || !(object.columns?.some((id) => disturbed.has(id)) || rekeyed.has(object.refersTo ?? ''))) continue;
      gone.add(object);
      made.add(after);
      disturbed.add(object.id);
    }
  }
  const [old, now] = [groupBy(gone, ({ kind }) => kind), groupBy(made, ({ kind }) => kind)];
  const isKept = ({ parent = '' }: MssqlObject): boolean => diff.before.has(parent) && diff.after.has(parent);
  const columns = groupBy(now.get('column') ?? [], ({ parent }) => parent);
  const madeColumns = new Set(now.get('column')?.map(({ id }) => id));
  const statements = [
    ...[...partKinds].reverse().flatMap((kind) => old.get(kind)?.map(({ drop }) => drop) ?? []),
    ...(old.get('column') ?? [])
      .filter(isKept)
      .sort((a, b) => Number(a.holdsData) - Number(b.holdsData))
      .map(({ drop }) => drop),
    ...(old.get('table') ?? []).map(({ drop }) => drop),
    ...new Set(now.get('table')?.map(({ create }) => create)),
    ...(now.get('table') ?? []).map(
      ({ id, table }) =>
        `CREATE TABLE ${table} (\n  ${columns
          .get(id)
          ?.map(({ create }) => create)
          .join(',\n  ')}\n)`,
    ),
    ...[...altered].flatMap(([before, after]) => alterColumn(before, after)),
    ...(now.get('column') ?? []).filter(isKept).flatMap((column) => addColumn(column, options)),
    ...partKinds.flatMap(
      (kind) =>
        now
          .get(kind)
          ?.filter(({ parent = '' }) => !madeColumns.has(parent))
          .map(({ create }) => create) ?? [],
    ),
  ];
  return {
    statements: statements.flatMap((one) => (one ? (typeof one === 'string' ? { sql: one } : one) : [])),
    unmigrated,
  };
}
