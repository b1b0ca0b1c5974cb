// The one comparison of two schemas. It knows no engine, and reads no database.
import { groupBy } from '../model/lookup.js';
import type { ComparedFacts, SchemaObject } from './objects.js';

/** `changed` names the facts that differ. */
export type Difference<Item extends SchemaObject = SchemaObject> = { readonly changed: readonly string[] } & (
  | { readonly action: 'add'; readonly before?: undefined; readonly after: Item }
  | { readonly action: 'drop'; readonly before: Item; readonly after?: undefined }
  | { readonly action: 'alter'; readonly before: Item; readonly after: Item }
);

export interface SchemaDiff<Item extends SchemaObject = SchemaObject> {
  /** Every object of each side, by id. */
  readonly before: ReadonlyMap<string, Item>;
  readonly after: ReadonlyMap<string, Item>;
  /** First for the objects that were there, then for the new ones. A dropped or added table's columns are listed too. */
  readonly differences: readonly Difference<Item>[];
}

export function changedFacts(before: ComparedFacts, after: ComparedFacts): string[] {
  const meaning = (facts: ComparedFacts, name: string): string | undefined => facts[name]?.[1] ?? facts[name]?.[0];
  return Object.keys({ ...after, ...before }).filter((name) => meaning(before, name) !== meaning(after, name));
}

/** An object that was matched by its signature is always an `alter`, even if no fact has changed. */
export function compareSchemas<Item extends SchemaObject>(
  from: readonly Item[],
  to: readonly Item[],
): SchemaDiff<Item> {
  const before = new Map(from.map((object) => [object.id, object]));
  const after = new Map(to.map((object) => [object.id, object]));
  const added = new Set(to.filter(({ id }) => !before.has(id)));
  const bySignature = groupBy(added, ({ signature }) => signature);
  const differences: Difference<Item>[] = [];
  for (const old of from) {
    const now =
      after.get(old.id) ?? (old.signature === undefined ? undefined : bySignature.get(old.signature)?.shift());
    const changed = now ? changedFacts(old.facts, now.facts) : [];
    if (!now) differences.push({ action: 'drop', before: old, changed: [] });
    else if (added.delete(now) || changed.length > 0)
      differences.push({ action: 'alter', before: old, after: now, changed });
  }
  for (const object of added) differences.push({ action: 'add', after: object, changed: [] });
  return { before, after, differences };
}

export function objectOf<Item extends SchemaObject>(difference: Difference<Item>): Item {
  return difference.action === 'drop' ? difference.before : difference.after;
}

/** Whether it only follows from its parent's being added or dropped. */
export function followsParent({ action, before, after }: Difference, diff: SchemaDiff): boolean {
  if (action === 'add') return after.parent !== undefined && !diff.before.has(after.parent);
  return action === 'drop' && before.parent !== undefined && !diff.after.has(before.parent);
}
