// What the three kinds of relation have in common.

import { ForeignKeyViolationError, InvalidQueryError, NotFoundError } from '../../core/errors.js';
import { setOwn } from '../../core/values.js';
import type { Run } from '../../execute/run.js';
import type { ChangeNode, InsertNode } from '../../tree/nodes.js';
import { tableOf } from '../../tree/sources.js';
import { selectFrom } from '../../tree/statements.js';
import type { NestedStep, NestedVerb, RowDraft, VerbRow } from './drafts.js';
import type { ForeignKey, Link } from './links.js';
import { locking, NO_KEY, rowsByKey } from './look-ups.js';
import { keyFrom, rowKey, type StoredRow, storesSame, writable } from './stored-keys.js';

/** Changes for a row that has been found and locked. */
export interface Patch {
  readonly row: StoredRow;
  readonly draft: RowDraft;
}

/** Writes rows with all that is nested in them. */
export interface RowWriter {
  readonly run: Run;
  /** Gives the `wanted` properties of each row. */
  create(start: InsertNode, drafts: readonly RowDraft[], wanted: readonly string[]): Promise<StoredRow[]>;
  /** Each row has the properties of `by` and those that `neededBy` names. Gives them as they are afterwards. */
  patch(start: ChangeNode, by: readonly string[], patches: readonly Patch[]): Promise<StoredRow[]>;
}

/** A verb's rows for one owner of the relation. */
export interface Task<Owner> {
  readonly owner: Owner;
  readonly subjects: readonly VerbRow[];
}

/** One verb for all the owners that have it at the same place in their chains. */
export interface Round<Owner = StoredRow> {
  readonly verb: NestedVerb;
  readonly tasks: readonly Task<Owner>[];
  readonly first: boolean;
}

export function* roundsOf<Owner>(
  chains: readonly (readonly [Owner, readonly NestedStep[]])[],
): Generator<Round<Owner>> {
  for (let at = 0, left = chains; left.length > 0; at++, left = left.filter(([, steps]) => steps.length > at)) {
    const byVerb = new Map<NestedVerb, Task<Owner>[]>();
    for (const [owner, steps] of left) {
      const { verb, subjects } = steps[at] as NestedStep;
      if (!byVerb.get(verb)?.push({ owner, subjects })) byVerb.set(verb, [{ owner, subjects }]);
    }
    for (const [verb, tasks] of byVerb) yield { verb, tasks, first: at === 0 };
  }
}

/** What is known of the links that some owners have: there are none yet, a plain read shows them, or only a locking one does. */
export type Sight = 'none' | 'plain' | 'locked';

export type OwnedRow<Owner = StoredRow> = VerbRow & { readonly owner: Owner };

export function subjectsOf<Owner>({ tasks }: Round<Owner>): OwnedRow<Owner>[] {
  return tasks.flatMap(({ owner, subjects }) => subjects.map((subject) => ({ ...subject, owner })));
}

export function draftsOf(subjects: readonly VerbRow[]): RowDraft[] {
  return subjects.flatMap(({ draft }) => draft ?? []);
}

/** The properties of these rows that their children and junctions refer to. */
export function neededBy(drafts: readonly RowDraft[]): string[] {
  const links = new Set(drafts.flatMap(({ chains }) => [...chains.keys()]));
  return [...links].flatMap(({ toParent, referenced }) => (toParent ? [] : referenced));
}

/** Makes the values of a row refer to another. A column that two keys share must suit both. */
export function refer(
  { dialect }: Run,
  values: Record<string, unknown>,
  key: ForeignKey,
  parent: StoredRow,
  { label }: Link,
): Record<string, unknown> {
  const stored = keyFrom(parent, key.referenced);
  for (const [at, column] of key.columns.entries()) {
    const { property } = column;
    if (stored[at] === null)
      throw new InvalidQueryError(`${label} cannot link a row whose ${key.referenced[at]} is null. Pass a value.`);
    if (!Object.hasOwn(values, property) || values[property] === null)
      setOwn(values, property, writable(column, stored[at], dialect));
    else if (!storesSame(column, values[property], stored[at], dialect))
      throw new InvalidQueryError(`${column.label} conflicts with the nested write of ${label}. Remove it.`);
  }
  return values;
}

/** Like `refer`, for a relation's own key, which brings the relation's constants with it. */
export function linkTo(
  run: Run,
  values: Record<string, unknown>,
  link: Link,
  parent: StoredRow,
): Record<string, unknown> {
  for (const [property, constant] of Object.entries(link.constants)) {
    if (!Object.hasOwn(values, property)) setOwn(values, property, constant);
    else if (String(values[property]) !== String(constant))
      throw new InvalidQueryError(`${property} conflicts with the nested write of ${link.label}. Remove it.`);
  }
  return refer(run, values, link, parent, link);
}

/** The row of the relation's target that each subject names by its key, if there is one. */
export async function targetsOf(
  run: Run,
  { target }: Link,
  subjects: readonly VerbRow[],
  wanted: readonly string[],
  lock: boolean,
): Promise<(StoredRow | undefined)[]> {
  const by = rowKey(target);
  const query = lock ? locking(run, selectFrom(target)) : selectFrom(target);
  const keys = subjects.map(({ key }) => key ?? NO_KEY);
  return (await rowsByKey(run, query, by, keys, [...by, ...wanted])).map(([row]) => row);
}

/** A row that the rules hide gives the same error as one that is not there. */
export function checkFound(rows: readonly (StoredRow | undefined)[], verb: NestedVerb, link: Link): StoredRow[] {
  if (!rows.includes(undefined)) return rows as StoredRow[];
  const { label, target, holder } = link;
  if (verb === 'patch') throw new NotFoundError(`patch() of ${label} found no such related row.`);
  throw new ForeignKeyViolationError(`${verb}() of ${label} got a key that no row of "${target.name}" has.`, {
    table: tableOf(holder)?.definition.name,
    columns: (link.toParent ? link : link.far)?.columns.map(({ name }) => name),
  });
}
