// What happens to the parts of a table that stays.
import { namesIn } from '../../../../runtime/sql/tokens.js';
import { changedFacts, type SchemaDiff } from '../../../diff/compare.js';
import { factOf } from '../../../diff/objects.js';
import { groupBy } from '../../../model/lookup.js';
import { columnId, type MysqlObject, startsWith } from './objects.js';
import { keptInOrder } from './order.js';
import { mysqlTokens } from './text.js';

export type PartPair = readonly [before: MysqlObject, after: MysqlObject];

export interface TableChange {
  readonly before: MysqlObject;
  readonly after: MysqlObject;
  readonly oldParts: readonly MysqlObject[];
  readonly newParts: readonly MysqlObject[];
  /** A part that cannot be altered is in both. */
  readonly dropped: Set<MysqlObject>;
  readonly added: Set<MysqlObject>;
  /** Columns, by the id of each. */
  readonly modified: Map<string, PartPair>;
  readonly moved: Set<string>;
  readonly renamedIndexes: PartPair[];
}

export const ofKind = (objects: Iterable<MysqlObject>, ...kinds: string[]): MysqlObject[] =>
  [...objects].filter(({ kind }) => kinds.includes(kind));

const isVirtual = (column: MysqlObject): boolean => factOf(column, 'expression')?.endsWith('VIRTUAL') === true;

function remake(change: TableChange, old: MysqlObject): void {
  const now = change.newParts.find(({ id }) => id === old.id);
  if (!now || change.dropped.has(old) || now.obstacle) return;
  change.dropped.add(old);
  change.added.add(now);
}

function noteColumns(change: TableChange): void {
  for (const [id, [old, now]] of change.modified) {
    if (isVirtual(old) === isVirtual(now)) continue;
    change.modified.delete(id);
    remake(change, old);
    for (const part of ofKind(change.oldParts, 'index', 'check'))
      if (namesIn(mysqlTokens(part.sql)).includes(old.ownName)) remake(change, part);
  }
  const staying = (parts: readonly MysqlObject[], others: Set<MysqlObject>): string[] =>
    ofKind(parts, 'column').flatMap((column) => (others.has(column) ? [] : column.id));
  const wanted = staying(change.newParts, change.added);
  const kept = keptInOrder(staying(change.oldParts, change.dropped), wanted);
  for (const id of wanted) if (!kept.has(id)) change.moved.add(id);
}

/** Whether a foreign key keeps the server from changing these columns, or from dropping the index that it needs. */
function blocks(change: TableChange | undefined, columns: readonly string[], isReferenced: boolean): boolean {
  if (!change) return false;
  const changes = columns.some((name) => {
    const id = columnId(change.before.ownName, name);
    const [old, now] = change.modified.get(id) ?? [];
    if (!old || !now) return [...change.dropped].some((part) => part.id === id);
    return changedFacts(old.facts, now.facts).some((fact) => !['comment', 'default', 'visibility'].includes(fact));
  });
  const serving = ofKind(change.oldParts, 'index').filter((index) => startsWith(index, columns));
  return changes || (isReferenced && serving.some((index) => change.dropped.has(index)));
}

/**
 * The index that the server made for a foreign key vanishes when another can serve the key, and takes the name of a key
 * that is added. Made again by name, it stays.
 */
function keepImplicitIndexes(change: TableChange): void {
  for (const key of ofKind(change.oldParts, 'foreign key')) {
    const index = ofKind(change.oldParts, 'index').find(
      (one) =>
        one.sql.startsWith('KEY') &&
        one.columns?.join() === key.columns?.join() &&
        [key.ownName, key.columns?.[0]].some((name) =>
          [one.ownName, one.ownName.replace(/_\d+$/, '')].includes(name ?? ''),
        ),
    );
    const rivals = ofKind(change.added, 'index', 'foreign key').filter((part) => startsWith(part, key.columns));
    if (index && rivals.some(({ ownName }) => ownName !== index.ownName)) remake(change, index);
  }
}

/** By the name of the table. */
export function tableChanges(diff: SchemaDiff<MysqlObject>): Map<string, TableChange> {
  const partsOf = (side: ReadonlyMap<string, MysqlObject>): Map<string | undefined, MysqlObject[]> =>
    groupBy(
      [...side.values()].filter(({ kind }) => kind !== 'trigger'),
      ({ parent }) => parent,
    );
  const [oldParts, newParts] = [partsOf(diff.before), partsOf(diff.after)];
  const changes = new Map<string, TableChange>();
  for (const before of ofKind(diff.before.values(), 'table')) {
    const after = diff.after.get(before.id);
    if (!after) continue;
    const parts = { oldParts: oldParts.get(before.id) ?? [], newParts: newParts.get(before.id) ?? [] };
    const nothing = { dropped: new Set<MysqlObject>(), added: new Set<MysqlObject>(), moved: new Set<string>() };
    changes.set(before.ownName, { before, after, ...parts, ...nothing, modified: new Map(), renamedIndexes: [] });
  }
  for (const { before, after } of diff.differences) {
    const { table = '', kind } = after ?? before;
    const change = changes.get(table);
    if (!change || kind === 'trigger') continue;
    if (before && after && kind === 'column') change.modified.set(after.id, [before, after]);
    else if (before && after && before.id !== after.id) change.renamedIndexes.push([before, after]);
    else {
      if (before) change.dropped.add(before);
      if (after) change.added.add(after);
    }
  }
  for (const change of changes.values()) noteColumns(change);
  for (const change of changes.values()) {
    for (const key of ofKind(change.oldParts, 'foreign key')) {
      const { table = '', columns = [] } = key.references ?? {};
      if (blocks(change, key.columns ?? [], false) || blocks(changes.get(table), columns, true)) remake(change, key);
    }
  }
  for (const change of changes.values()) keepImplicitIndexes(change);
  return changes;
}
