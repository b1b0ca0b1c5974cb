// Puts the rows of a relation on their parents.

import type { Dialect } from '../../compile/dialect.js';
import { unsupported } from '../../compile/printer.js';
import { DecodeError } from '../../core/errors.js';
import { setOwn } from '../../core/values.js';
import { FALSE } from '../../tree/expressions.js';
import { restricted } from '../../tree/statements.js';
import { isGrouped } from '../../tree/walk.js';
import type { Nest } from '../fetch-plan.js';
import { toTagged } from '../tagged.js';
import { boundKeys, type RawColumn, type ReadChildren, type Rows, relationQuery } from './relations.js';

/** The distinct keys of some parents, and for each parent the position of its own; -1 if it has a null. */
function distinctKeys(columns: readonly RawColumn[], count: number): [keys: unknown[][], slots: number[]] {
  const positions = new Map<unknown, number>();
  const keys: unknown[][] = [];
  const slots = new Array<number>(count);
  const only = columns.length === 1 ? columns[0]?.values : undefined;
  for (let at = 0; at < count; at++) {
    const single = only?.[at];
    const key = only ? [single] : columns.map(({ values }) => values[at]);
    const signature = only && typeof single !== 'object' ? single : JSON.stringify(key.map(toTagged));
    let position = key.includes(null) ? -1 : positions.get(signature);
    if (position === undefined) {
      position = keys.push(key) - 1;
      positions.set(signature, position);
    }
    slots[at] = position;
  }
  return [keys, slots];
}

/** The rows of a relation for each of these keys, from a statement of their own. */
async function childrenOf(
  dialect: Dialect,
  read: ReadChildren,
  nest: Nest,
  keys: unknown[][],
  parents: readonly RawColumn[],
): Promise<unknown[][]> {
  const groups = keys.map((): unknown[] => []);
  if (keys.length === 0) return groups;
  const types = parents.map(({ type }) => type);
  const routing = dialect._syntax.routedBy?.(nest.pairs, keys);
  const narrowed = routing ? { ...nest, node: restricted(nest.node, routing) } : nest;
  const { query, owner, byValue, fetch } = relationQuery(narrowed, boundKeys(keys, types, dialect), dialect);
  const { items, columns } = await read(query, fetch, [owner]);
  const owners = columns[0]?.values ?? [];
  // One driver may give the same integer as a number in one column and as text in another.
  const alike = !byValue || dialect._traits.uniformIntegers;
  const byKey = byValue ? new Map(keys.map(([key], index) => [alike ? key : String(key), groups[index]])) : undefined;
  let group: unknown[] | undefined;
  for (let at = 0; at < items.length; at++) {
    const key = owners[at];
    // The children of one parent tend to come together.
    if (at === 0 || key !== owners[at - 1])
      group = byKey ? byKey.get(alike ? key : String(key)) : groups[Number(key) - 1];
    group?.push(items[at]);
  }
  if (missesEmpty(nest, dialect))
    await fillEmpty(dialect, () => read(restricted(nest.node, FALSE), nest.fetch), nest, groups);
  return groups;
}

/** Aggregates give a row even over no rows, but grouping by parent, as is done without lateral joins, gives none. */
export function missesEmpty({ node }: Nest, dialect: Dialect): boolean {
  return !dialect._traits.lateralJoin && node.groupBy.length === 0 && isGrouped(node);
}

/** Gives the parents without rows what `read` gives: the relation's query over no rows. */
export async function fillEmpty(
  dialect: Dialect,
  read: () => Promise<Rows>,
  { name, node }: Nest,
  groups: unknown[][],
): Promise<void> {
  const empty = groups.filter((group) => group.length === 0);
  if (empty.length === 0) return;
  const { items } = await read();
  if (items.length > 0 && node.having) {
    const repair = `The having() of "${name}" is true for a parent without rows. Use a subquery in addSelect().`;
    throw unsupported(dialect, 'lateral joins', repair);
  }
  for (const group of empty) group.push(...items);
}

/** Loads one relation, and puts it on each of the parents. */
export async function attach(
  nest: Nest,
  parents: readonly object[],
  columns: readonly RawColumn[],
  load: (keys: unknown[][]) => Promise<unknown[][]>,
): Promise<void> {
  const { name, pick, required } = nest;
  const [keys, slots] = distinctKeys(columns, parents.length);
  const groups = await load(keys);
  const taken = new Uint8Array(keys.length);
  for (let at = 0; at < parents.length; at++) {
    const slot = slots[at] as number;
    const group = groups[slot] ?? [];
    // Only a right or full join leaves a NOT NULL key null.
    if (required && group.length === 0 && slot >= 0) {
      throw new DecodeError(
        `The relation "${name}" has no row, but its key is NOT NULL. Correct the row, or add a condition to the include.`,
      );
    }
    if (pick === 'only' && group.length > 1) {
      throw new DecodeError(
        `The relation "${name}" has ${group.length} rows, but its type allows one. Add a condition or limit(1) to the include, or use nestMany().`,
      );
    }
    let value: unknown = taken[slot] && pick === 'many' ? [...group] : group;
    if (pick !== 'many') value = group.length === 0 ? null : group.at(pick === 'last' ? -1 : 0);
    if (slot >= 0) taken[slot] = 1;
    if (name === '__proto__') setOwn(parents[at] as object, name, value);
    else (parents[at] as Record<string, unknown>)[name] = value;
  }
}

/** Loads one relation with a statement of its own. */
export function attachSeparately(
  dialect: Dialect,
  read: ReadChildren,
  nest: Nest,
  parents: readonly object[],
  columns: readonly RawColumn[],
): Promise<void> {
  return attach(nest, parents, columns, (keys) => childrenOf(dialect, read, nest, keys, columns));
}
