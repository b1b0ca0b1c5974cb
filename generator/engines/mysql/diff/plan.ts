import { backQuoted } from '../../../../runtime/sql/quoting.js';
import { compareSchemas, type SchemaDiff } from '../../../diff/compare.js';
import { factOf, type SchemaObject } from '../../../diff/objects.js';
import { inDependencyOrder } from '../../../diff/order.js';
import {
  type MigrationPlan,
  type PlannedStatement,
  type PlanOptions,
  plainStatements,
  type Unmigrated,
} from '../../../diff/plan.js';
import { groupBy } from '../../../model/lookup.js';
import { alterTable, obstacleTo, tableAlterations } from './alter-table.js';
import { checksOf } from './checks.js';
import { type MysqlObject, tableId } from './objects.js';
import { dropWhole, migrationMode, mysqlRoutineKinds, programSteps, setMode } from './programs.js';
import { ofKind, tableChanges } from './table-change.js';

type Diff = SchemaDiff<MysqlObject>;

/** The difference without what cannot be made. A table is changed whole or not at all. */
function feasible(diff: Diff): { diff: Diff; unmigrated: Unmigrated[] } {
  const unmigrated: Unmigrated[] = [];
  const hold = (object: MysqlObject, reason: string | undefined): void => {
    if (reason && !unmigrated.some((one) => one.object === object)) unmigrated.push({ object, reason });
  };
  for (const { after } of diff.differences) if (after) hold(after, after.obstacle);
  for (const change of tableChanges(diff).values()) {
    hold(change.after, obstacleTo(change));
    for (const column of change.newParts) if (change.moved.has(column.id)) hold(column, column.obstacle);
  }
  if (unmigrated.length === 0) return { diff, unmigrated };
  const unitOf = ({ id, kind, parent = id }: SchemaObject): string => (kind === 'trigger' ? id : parent);
  const held = new Set(unmigrated.map(({ object }) => unitOf(object)));
  const isHeld = (object: MysqlObject): boolean =>
    held.has(unitOf(object)) || (held.has(object.parent ?? '') && !diff.before.has(object.parent ?? ''));
  const before = [...diff.before.values()];
  const after = [...[...diff.after.values()].filter((object) => !isHeld(object)), ...before.filter(isHeld)];
  return { diff: compareSchemas(before, after), unmigrated };
}

interface WholeTables {
  /** Each after those that it refers to. */
  readonly tables: readonly MysqlObject[];
  readonly parts: ReadonlyMap<string | undefined, readonly MysqlObject[]>;
  /** The foreign keys that close a cycle. */
  readonly forward: readonly MysqlObject[];
}

/** The tables that only the first side has. */
function wholeTables(side: Diff['before'], other: Diff['before']): WholeTables {
  const parts = groupBy(
    ofKind(side.values(), 'column', 'index', 'period', 'foreign key', 'check'),
    ({ parent }) => parent,
  );
  const own = new Map(
    ofKind(side.values(), 'table').flatMap((table) => (other.has(table.id) ? [] : [[table.id, table] as const])),
  );
  const keysOf = ({ id }: MysqlObject): MysqlObject[] => ofKind(parts.get(id) ?? [], 'foreign key');
  const targetOf = ({ references }: MysqlObject): MysqlObject | undefined =>
    references && own.get(tableId(references.table));
  const tables = inDependencyOrder(own.values(), (table) => keysOf(table).map(targetOf));
  const places = new Map<MysqlObject | undefined, number>(tables.map((table, at) => [table, at]));
  const forward = tables.flatMap((table, at) => keysOf(table).filter((key) => (places.get(targetOf(key)) ?? -1) > at));
  return { tables, parts, forward };
}

function createTable({ id, ownName, sql }: MysqlObject, { parts, forward }: WholeTables): string {
  const lines = (parts.get(id) ?? []).filter((part) => !forward.includes(part)).map((part) => `  ${part.sql}`);
  return `CREATE TABLE ${backQuoted(ownName)} (\n${lines.join(',\n')}\n)${sql}`;
}

function forKeys(keys: readonly MysqlObject[], clause: (key: MysqlObject) => string): PlannedStatement[] {
  return [...groupBy(keys, ({ table }) => table)].flatMap(([table = '', own]) => alterTable(table, own.map(clause)));
}

function sequenceStatement({ id, sql }: MysqlObject, { before }: Diff): string {
  return before.has(id) ? sql.replace(/^CREATE/, 'ALTER').replace(/(cycle) ENGINE=.*$/s, '$1') : sql;
}

function settingsFor(written: readonly MysqlObject[]): string[] {
  const timestamps = written.filter((column) => factOf(column, 'type')?.startsWith('timestamp'));
  const hasInstant = timestamps.some((column) => /^DEFAULT '[1-9]/.test(factOf(column, 'default') ?? ''));
  return [
    setMode(migrationMode),
    // Otherwise a server may give such a column a default of its own.
    ...(timestamps.some(({ required }) => required) ? ['SET explicit_defaults_for_timestamp = 1'] : []),
    // The zone that the default was read in.
    ...(hasInstant ? ["SET time_zone = '+00:00'"] : []),
  ];
}

export function planMysql(whole: Diff, options: PlanOptions): MigrationPlan {
  const { diff, unmigrated } = feasible(whole);
  const changes = [...tableChanges(diff).values()];
  const [old, fresh] = [wholeTables(diff.before, diff.after), wholeTables(diff.after, diff.before)];
  const made = diff.differences.flatMap(({ after }) => after ?? []);
  const goneSequences = ofKind(diff.before.values(), 'sequence').filter(({ id }) => !diff.after.has(id));
  const programs = programSteps(diff);
  const statements = [
    // Nothing is rolled back, so whatever can be known to fail does so first.
    ...changes.flatMap((change) => checksOf(change, options)),
    ...plainStatements(programs.drops),
    ...forKeys(
      [...changes.flatMap(({ dropped }) => ofKind(dropped, 'foreign key')), ...old.forward],
      ({ ownName }) => `DROP FOREIGN KEY ${backQuoted(ownName)}`,
    ),
    ...plainStatements(old.tables.map(dropWhole).reverse()),
    ...plainStatements(ofKind(made, 'sequence').map((sequence) => sequenceStatement(sequence, diff))),
    ...changes.flatMap((change) => tableAlterations(change, options)),
    ...plainStatements(goneSequences.map(dropWhole)),
    ...plainStatements(fresh.tables.map((table) => createTable(table, fresh))),
    ...forKeys(
      [...changes.flatMap(({ added }) => ofKind(added, 'foreign key')), ...fresh.forward],
      ({ sql }) => `ADD ${sql}`,
    ),
    ...plainStatements(programs.creates),
  ];
  const moved = changes.flatMap((change) => change.newParts.filter(({ id }) => change.moved.has(id)));
  return {
    statements,
    unmigrated,
    settings: statements.length > 0 ? settingsFor([...made, ...moved]) : [],
    remarks: ofKind(made, ...mysqlRoutineKinds)
      .filter(({ id }) => diff.before.has(id))
      .map(({ kind, name }) => `The ${kind} ${name} is dropped and created again, so it loses its grants.`),
    verbatim: new Set(ofKind(made, 'view', 'check', 'column').map(({ id }) => id)),
  };
}
