// `patchMany`. It is loaded on first use.

import { encode } from '../../compile/printer.js';
import { InvalidQueryError, NotFoundError } from '../../core/errors.js';
import { unscoped } from '../../core/values.js';
import * as calls from '../../execute/calls.js';
import { mapped } from '../../execute/hydrate.js';
import type { Run } from '../../execute/run.js';
import type { WritePlan } from '../../execute/writes/plan.js';
import { assignmentsOf, cellOf, checkRow, keyColumn, type WrittenRow } from '../../execute/writes/rows.js';
import { joinAll } from '../../tree/expressions.js';
import type { Assignment, ChangeNode, ColumnNode, SelectNode, Source, StatementNode } from '../../tree/nodes.js';
import { projection, scopeProperties } from '../../tree/sources.js';
import { checkSentOnce, restricted, selectFrom } from '../../tree/statements.js';
import { exceeds } from '../../tree/value-types.js';
import { partsOf } from '../../tree/walk.js';
import { keyIn, primaryKey } from '../arguments/keys.js';
import { checkOutputs, readWritten, returningPlan } from './chosen-shape.js';
import { type Caller, retried } from './entity-write.js';
import { havingKeys, PLAIN_ROWS } from './look-ups.js';
import { type StoredKey, signatureOf, storedOutputs } from './stored-keys.js';
import { type KeyedRow, MOST_BRANCHES, type VariedUpdates, variedUpdates } from './varied.js';

const WHAT = 'patchMany()';
const UNCHANGED = 'so nothing was changed';

function bindsOf({ dialect }: Run, key: readonly ColumnNode[], row: WrittenRow): StoredKey {
  return key.map(({ property, type, label }) =>
    encode(dialect, row[property], type, type?.type === 'timestamp' ? 'store' : 'compare', label),
  );
}

/** What is the same for equal keys. */
function idOf(key: StoredKey): unknown {
  return key.length === 1 && typeof key[0] !== 'object' ? key[0] : signatureOf(key);
}

/** Raw SQL could not tell such a column of the table from that of a table of keys. */
function isAmbiguous({ from, where }: ChangeNode): boolean {
  const clashes = [...(from.columns?.values() ?? [])].some(({ name }) => /^(n|k\d+)$/i.test(name));
  return clashes && where !== undefined && partsOf(where).nodes.some(({ kind }) => kind === 'raw');
}

/** Also notes in `places` which row has each key. */
function targetsOf(
  run: Run,
  node: ChangeNode,
  key: readonly ColumnNode[],
  rows: readonly WrittenRow[],
  places: Map<unknown, number>,
): KeyedRow[] {
  const { _traits: traits, _codecs: codecs } = run.dialect;
  // A key that may be stored in several spellings, or whose type is not known, cannot travel in a table of keys.
  const listed =
    isAmbiguous(node) ||
    key.some(({ type }) => !type || type.array || (traits.flexibleTyping && codecs.of(type).stored));
  return rows.map((row, at) => {
    let plain = true;
    let fits = !listed;
    for (const { property, type } of key) {
      const data = row[property];
      plain &&= typeof data === 'number' || typeof data === 'string' || typeof data === 'bigint';
      fits &&= !(type && exceeds(type, data));
    }
    // Making the condition also refuses what is no key.
    const condition = plain && fits ? undefined : keyIn(key, row);
    const binds = bindsOf(run, key, row);
    if (places.set(idOf(binds), at).size === at)
      throw new InvalidQueryError(`Row ${at + 1} of ${WHAT} has the same key as an earlier row. Remove one.`);
    return { key: binds, condition: fits ? undefined : condition };
  });
}

/** Reads the changes of rows, without the properties of `apart`. A generated table's columns are looked up only once. */
function changesReader(from: Source, apart: readonly string[]): (row: WrittenRow) => Assignment[] {
  const columns = new Map<string, ColumnNode>();
  return (row) => {
    if (!from.columns) return assignmentsOf(from, without(row, apart), WHAT);
    const assignments: Assignment[] = [];
    for (const name of Object.keys(row)) {
      if (apart.includes(name)) continue;
      const data = row[name];
      let column = columns.get(name);
      if (!column) {
        column = keyColumn(from, name, data !== undefined);
        if (data !== undefined) columns.set(name, column);
      }
      if (data !== undefined) assignments.push({ column, value: cellOf(column, data) });
    }
    return assignments;
  };
}

function without(row: WrittenRow, names: readonly string[]): WrittenRow {
  return Object.fromEntries(Object.entries(row).filter(([name]) => !names.includes(name)));
}

/** The queries for the rows that have nothing to change, and so are only read. */
function reads(run: Run, node: ChangeNode, key: readonly ColumnNode[], targets: readonly KeyedRow[]): SelectNode[] {
  const query = { ...selectFrom(node.from, node.ctes), where: node.where, deleted: node.deleted };
  const conditions = targets.flatMap(({ condition }) => condition ?? []);
  const keys = targets.flatMap((target) => (target.condition ? [] : [target.key]));
  const by = key.map(({ property }) => property);
  const queries = keys.length > 0 ? [havingKeys(run, query, by, keys)[0]] : [];
  while (conditions.length > 0) queries.push(restricted(query, joinAll('or', conditions.splice(0, MOST_BRANCHES))));
  return queries;
}

function planOf(
  run: Run,
  node: ChangeNode,
  key: readonly ColumnNode[],
  rows: readonly WrittenRow[],
  targets: readonly KeyedRow[],
): WritePlan {
  const { from } = node;
  const { rules, hooks, scope = {} } = run.env;
  const by = key.map(({ property }) => property);
  // A hook sees the changes without the key, as it does in patch().
  const changesIn = changesReader(from, hooks ? [] : by);
  // The rules check a scope's column by its one value in a statement.
  const scoped = Object.values(scope).some((data) => data !== unscoped) ? scopeProperties(from) : [];
  const statements = (all: readonly unknown[]): StatementNode[] => {
    const filling = rules?.filling(from);
    const groups = new Map<string, VariedUpdates>();
    const unchanged: KeyedRow[] = [];
    for (let at = 0; at < all.length; at++) {
      const changes = all[at] as WrittenRow;
      const target = targets[at] as KeyedRow;
      const given = changesIn(changes);
      const assignments = filling?.(given) ?? given;
      let group = scoped.length > 0 ? signatureOf(scoped.map((property) => changes[property])) : '';
      group += run.dialect._syntax.batchOf?.(key, target.key, assignments) ?? '';
      if (!groups.has(group)) groups.set(group, variedUpdates(node, key, run.dialect));
      if (given.length === 0) unchanged.push(target);
      else groups.get(group)?.add(target, assignments);
    }
    const updates = [...groups.values()].flatMap((group) => group.all());
    return [
      ...reads(run, node, key, unchanged),
      ...updates.map(([update, batch]) => ({ ...update, keys: batch.map((row) => row.key) })),
    ];
  };
  return { what: WHAT, node, rows: hooks ? rows.map((row) => without(row, by)) : rows, statements };
}

/** For each of the given rows, the written one that has its key; undefined where only the server could tell. */
function matched(
  run: Run,
  key: readonly ColumnNode[],
  places: ReadonlyMap<unknown, number>,
  written: WrittenRow[],
): (WrittenRow | undefined)[] {
  const found = Array<WrittenRow | undefined>(places.size).fill(undefined);
  if (key.some(({ property }) => written[0]?.[property] === undefined)) return found;
  for (const row of written) {
    const at = places.get(idOf(bindsOf(run, key, row)));
    if (at !== undefined) found[at] = row;
  }
  return found;
}

export async function patchMany(
  outer: Run,
  start: ChangeNode,
  given: readonly unknown[],
  caller: Caller,
): Promise<unknown[]> {
  const { _node: query, _fetch: fetch } = caller;
  const { from } = start;
  const node = { ...start, restriction: undefined, key: undefined };
  const key = primaryKey(from);
  const rows = given.map((row) => checkRow(row, WHAT));
  const places = new Map<unknown, number>();
  const targets = targetsOf(outer, node, key, rows, places);
  checkOutputs(query, WHAT);
  checkSentOnce(node, WHAT);
  if (rows.length === 0) return [];
  const by = key.map(({ property }) => property);
  const [stored, read] = storedOutputs(from, by, outer.dialect);
  const shaped = query.projection !== undefined || fetch.nests.length > 0;
  const keyOutputs = projection([...key.map((part) => ({ name: part.property, node: part })), ...stored.outputs]);
  const checkAll = (rowsFound: unknown[], fate: string): (WrittenRow | undefined)[] => {
    const found = matched(outer, key, places, rowsFound as WrittenRow[]);
    if (rowsFound.length === rows.length) return found;
    throw new NotFoundError(
      `No row of "${from.name}" matches row ${found.indexOf(undefined) + 1} of ${WHAT}, ${fate}.`,
    );
  };
  const write = async (run: Run): Promise<unknown[]> => {
    // An atomic batch cannot be undone, so the rows are looked for first.
    const batches = run.writes?.batching !== undefined;
    if (batches) {
      const present: unknown[][] = [];
      for (const one of reads(run, node, key, targets))
        present.push(await calls.items(run, { ...one, projection: keyOutputs }, PLAIN_ROWS));
      checkAll(present.flat(), UNCHANGED);
    }
    const plan = planOf(run, node, key, rows, targets);
    const written = await (shaped
      ? calls.write(run, returningPlan(plan, keyOutputs), PLAIN_ROWS)
      : calls.write(run, plan, { ...fetch, maps: [] }));
    const found = checkAll(
      written,
      batches ? 'since it was changed meanwhile. The other rows were written' : UNCHANGED,
    );
    if (!shaped && !found.includes(undefined)) return found;
    const keys = targets.map(({ key: binds }, at) =>
      shaped && found[at] ? read(found[at]) : new Map(by.map((property, index) => [property, binds[index]])),
    );
    return await readWritten(run, query, { ...fetch, maps: [] }, keys);
  };
  return mapped(await retried(outer, () => calls.aroundOneWrite(outer, write)), fetch);
}
