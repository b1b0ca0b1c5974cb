import type { Dialect } from '../../compile/dialect.js';
import { encode } from '../../compile/printer.js';
import { InvalidQueryError } from '../../core/errors.js';
import { isPlainObject } from '../../core/values.js';
import { toTagged } from '../../execute/tagged.js';
import type { WritePlan } from '../../execute/writes/plan.js';
import { checkRow, fromExcluded, type WrittenRow, withRows, writtenColumn } from '../../execute/writes/rows.js';
import { conflictKey } from '../../tree/indexes.js';
import type { ColumnNode, InsertNode, Source } from '../../tree/nodes.js';
import { scopeProperties } from '../../tree/sources.js';
import { conflictOn, conflictOnIndex } from './indexes.js';
import { keyIn, primaryKey, uniqueKey } from './keys.js';

interface Options {
  readonly on?: readonly string[] | { readonly index: string } | undefined;
  readonly update?: readonly string[] | undefined;
}

function checkKeys(dialect: Dialect, from: Source, all: readonly ColumnNode[], rows: readonly WrittenRow[]): void {
  const scopes = scopeProperties(from);
  const seen = new Set<string>();
  for (const [index, row] of rows.entries()) {
    const on = all.filter(({ property }) => row[property] !== undefined || !scopes.includes(property));
    // A key that is left to its default can meet no row.
    if (
      on.some(
        ({ property, definition: own }) =>
          row[property] === undefined && (!own || own.hasDefault || own.onInsert || own.onWrite),
      )
    )
      continue;
    keyIn(on, row);
    const key = JSON.stringify(
      on.map(({ property, type, label }) => toTagged(encode(dialect, row[property], type, 'compare', label))),
    );
    if (seen.has(key))
      throw new InvalidQueryError(`Row ${index + 1} of upsertMany() has the same key as an earlier row. Remove one.`);
    seen.add(key);
  }
}

/** Rows that follow each other and give the same columns, which can share a statement. */
function alikeRuns(rows: readonly WrittenRow[]): WrittenRow[][] {
  const runs: WrittenRow[][] = [];
  let before: string | undefined;
  for (const row of rows) {
    const given = Object.keys(row).filter((key) => row[key] !== undefined);
    const signature = JSON.stringify(given.sort());
    if (signature !== before) runs.push([]);
    runs.at(-1)?.push(row);
    before = signature;
  }
  return runs;
}

/** Inserts rows, or updates those that are there. A column that a row leaves out is left alone. */
export function upsertPlan(
  start: InsertNode,
  given: readonly unknown[],
  options: Options | undefined,
  dialect: Dialect,
): WritePlan {
  const what = 'upsert()';
  const { from } = start;
  const rows = given.map((row) => checkRow(row, what));
  const named = options?.on;
  const conflict = isPlainObject(named)
    ? conflictOnIndex(from, named)
    : conflictOn(
        named === undefined ? primaryKey(from) : uniqueKey(from, [named].flat() as string[], 'The "on" of an upsert'),
      );
  const on = conflict.columns;
  const plain = !conflict.index && !conflict.indexWhere;
  const listed = options?.update && [options.update].flat().map((key) => writtenColumn(from, key).property);
  const keys = [...on.map(({ property }) => property), ...(from.projection.table?.definition.keys?.primary ?? [])];
  const isUpdated = ({ property, definition }: ColumnNode): boolean =>
    listed
      ? listed.includes(property)
      : !keys.includes(property) && !(dialect._traits.fixedIdentity && definition?.identity);
  const statementOf = (alike: readonly WrittenRow[]): InsertNode => {
    const node = withRows(start, alike, what);
    const changed = node.columns.filter(isUpdated);
    // With nothing to change, a column is set to itself, so that the row still comes back.
    const kept =
      node.columns.find(({ definition }) => !definition?.identity) ??
      (conflictKey({ ...node, conflict }).columns[0] as ColumnNode);
    const assignments = changed.length > 0 ? fromExcluded(changed) : [{ column: kept, value: kept }];
    return { ...node, conflict: { ...conflict, assignments } };
  };
  return {
    what,
    node: { ...start, conflict },
    rows,
    ordered: true,
    mayRepeat: !plain && rows.length > 1,
    listsChanges: Boolean(listed?.length),
    statements(all: readonly WrittenRow[]) {
      if (plain) checkKeys(dialect, from, on, all);
      return alikeRuns(all).map(statementOf);
    },
  };
}
