import { doubleQuoted } from '../../../../runtime/sql/quoting.js';
import { flatten, foldAscii, namesIn } from '../../../../runtime/sql/tokens.js';
import { objectOf, type SchemaDiff } from '../../../diff/compare.js';
import { inDependencyOrder } from '../../../diff/order.js';
import type { MigrationPlan, PlanOptions, Unmigrated } from '../../../diff/plan.js';
import { alterStatements, type InPlace, inPlace } from './in-place.js';
import { idOf, type SqliteDefinition, type SqliteObject, type SqliteTable } from './objects.js';
import { rebuildStatements } from './rebuild.js';
import { tokensOf } from './spelling.js';

type Objects = ReadonlyMap<string, SqliteObject>;

const tablesIn = (objects: Iterable<SqliteObject>): SqliteTable[] => [...objects].filter((one) => one.kind === 'table');
const definitionsIn = (objects: Objects): SqliteDefinition[] =>
  [...objects.values()].filter((one): one is SqliteDefinition => one.kind !== 'table' && one.kind !== 'column');

export const dropStatement = ({ kind, ownName }: SqliteObject): string =>
  `DROP ${kind.toUpperCase()} ${doubleQuoted(ownName)}`;

/** Children first, for a driver that cannot turn foreign keys off. */
export function inDropOrder(objects: Iterable<SqliteObject>): SqliteTable[] {
  const tables = new Map(tablesIn(objects).map((table) => [table.id, table]));
  return inDependencyOrder(tables.values(), ({ needs }) => needs.map((id) => tables.get(id))).reverse();
}

function whyNotRebuilt(old: SqliteTable, now: SqliteTable): string | undefined {
  const repair = 'Drop it, create it and fill it again by hand.';
  if (old.storage === 'unknown' || now.storage === 'unknown')
    return `its module is not part of SQLite, so its rows may not survive a copy. ${repair}`;
  if (old.storage === 'contentless' && now.storage !== 'external')
    return `it has no content, so its rows cannot be copied. ${repair}`;
  return undefined;
}

/**
 * DROP COLUMN fails if any view or trigger of the database is broken at that moment. These are the ids of those that
 * could be, although they stay as they are. `gone` are the objects that are dropped by then.
 */
function inTheWay(before: Objects, gone: readonly SqliteObject[], altered: readonly InPlace[]): string[] {
  const shrinking = altered.filter(({ dropped }) => dropped.length > 0);
  if (shrinking.length === 0) return [];
  const missing = new Set(gone.filter(({ parent }) => !parent).map(({ ownName }) => foldAscii(ownName)));
  const readers = definitionsIn(before)
    .filter(({ kind }) => kind !== 'index')
    .map((object) => {
      const tokens = tokensOf(object.sql);
      const names = new Set(namesIn(tokens).map(foldAscii));
      const has = ({ ownName }: SqliteObject): boolean => names.has(foldAscii(ownName));
      const hasStar = flatten(tokens).some(({ key }) => key === '*');
      const isHit = shrinking.some(({ table, dropped }) => has(table) && (hasStar || dropped.some(has)));
      return { object, names: [...names], isHit };
    });
  const found = new Set<string>();
  for (let known = -1; known < found.size; ) {
    known = found.size;
    for (const { object, names, isHit } of readers) {
      if (!isHit && !names.some((name) => missing.has(name))) continue;
      found.add(object.id);
      if (object.kind === 'view') missing.add(foldAscii(object.ownName));
    }
  }
  return [...found];
}

export function planSqlite(diff: SchemaDiff<SqliteObject>, options: PlanOptions): MigrationPlan {
  const { before, after, differences } = diff;
  const changed = new Set(differences.map(objectOf).map((one) => (one.kind === 'column' ? one.parent : one.id)));
  const created: SqliteTable[] = [];
  const altered: InPlace[] = [];
  const rebuilt: (readonly [old: SqliteTable, now: SqliteTable])[] = [];
  const unmigrated: Unmigrated[] = [];
  for (const now of tablesIn(after.values()).filter(({ id }) => changed.has(id))) {
    const old = before.get(now.id);
    if (old?.kind !== 'table') {
      created.push(now);
      continue;
    }
    const [change, reason] = [inPlace(old, now, options), whyNotRebuilt(old, now)];
    if (change) altered.push(change);
    else if (reason) unmigrated.push({ object: now, reason });
    else rebuilt.push([old, now]);
  }
  // A full-text table may read its rows from a table that is about to change.
  rebuilt.sort(([one], [other]) => Number(other.storage === 'external') - Number(one.storage === 'external'));

  const dropped = inDropOrder([...before.values()].filter(({ id }) => !after.has(id)));
  const gone = [...dropped, ...definitionsIn(before).filter(({ id }) => changed.has(id))];
  const blocking = new Set(inTheWay(before, gone, altered));
  const isRemade = ({ id }: SqliteObject): boolean => changed.has(id) || blocking.has(id);
  const isTaken = ({ ownName }: SqliteObject): boolean =>
    ['table', 'view', 'index'].some((kind) => after.has(idOf(kind, ownName)));
  const goesAlong = (object: SqliteDefinition): boolean =>
    object.parent !== undefined && !after.has(object.parent) && !blocking.has(object.id) && !isTaken(object);
  const emptied = new Set([
    ...rebuilt.map(([old]) => old.id),
    ...definitionsIn(before)
      .filter(isRemade)
      .map(({ id }) => id),
  ]);
  const dropping = definitionsIn(before).filter((object) => isRemade(object) && !goesAlong(object));
  const making = definitionsIn(after).filter((object) => isRemade(object) || emptied.has(object.parent ?? ''));
  const byKind = (objects: readonly SqliteDefinition[], ...kinds: string[]): SqliteDefinition[] =>
    kinds.flatMap((kind) => objects.filter((object) => object.kind === kind));

  const hasRows = (id: string): boolean => before.has(id) || !after.has(id);
  const indexing = [...created, ...rebuilt.map(([, now]) => now)]
    .filter(({ storage, needs }) => storage === 'external' && before.size > 0 && needs.some(hasRows))
    .map(({ ownName }) => `INSERT INTO ${doubleQuoted(ownName)} (${doubleQuoted(ownName)}) VALUES ('rebuild')`);
  const statements = [
    ...byKind(dropping, 'trigger', 'view', 'index').map(dropStatement),
    ...created.map(({ sql }) => sql),
    ...rebuilt.flatMap(([old, now]) => rebuildStatements(old, now, options)),
    ...altered.flatMap(alterStatements),
    ...dropped.map(dropStatement),
    ...byKind(making, 'index', 'view', 'trigger').map(({ sql }) => sql),
    ...indexing,
  ];
  return { statements: statements.map((one) => (typeof one === 'string' ? { sql: one } : one)), unmigrated };
}
