// Walks a statement by its data alone, so that it also finds what the product's own rewriter might pass over.

import type { Untyped } from '../../query/shop.js';

export interface Visitor {
  /** Sees each kind, such as `select` or `left`, and each of its fields that is in use, such as `select.where`. */
  field?(label: string): void;
  /** Gives a table's origin back, or another. `places` say where it stands, and where its own statement does. */
  table(origin: Untyped, places: readonly string[]): Untyped;
}

const statements = ['select', 'insert', 'update', 'delete', 'script'];
/** They hold the schema, a caller's values, or what has been worked out from the other fields. */
const notOfTheTree = /^(type|definition|table|given|printed|reader|references)$/;

/** The name under which an object's fields are listed, where it has a kind. */
function kindOf({ kind, lateral }: Untyped): string | undefined {
  return lateral ? 'lateral' : kind;
}

/** The tree with each ruled table as the visitor gives it. What does not change stays the same object. */
export function visit<T>(root: T, visitor: Visitor): T {
  function walk(part: Untyped, label: string, above: readonly string[], within: readonly string[]): Untyped {
    if (typeof part !== 'object' || part === null) return part;
    if (Array.isArray(part)) {
      const items = part.map((item) => walk(item, label, above, within));
      return items.every((item, at) => item === part[at]) ? part : items;
    }
    if (part.origin?.kind === 'table') {
      const own = /^tw_.*_link$/.test(part.alias)
        ? 'junction'
        : part.alias === 'tw_earlier'
          ? 'junction.repeats'
          : label;
      const places = [...above, own];
      for (const name of ['table', ...inUse(part.origin).map((field) => `table.${field}`)]) visitor.field?.(name);
      const origin = part.origin.table?.definition.ruled ? visitor.table(part.origin, places) : part.origin;
      return origin === part.origin ? part : { ...part, origin };
    }
    if (part.origin) {
      const origin = walk(part.origin, '', above, within);
      return origin === part.origin ? part : { ...part, origin };
    }
    const kind = kindOf(part);
    const isStatement = statements.includes(kind ?? '');
    const isWriteInWith = isStatement && kind !== 'select' && label !== '';
    const path = kind && label ? [...within, isWriteInWith ? 'a write in with()' : label] : within;
    if (kind) visitor.field?.(kind);
    let made = part;
    for (const field of inUse(part)) {
      const name = `${kind ?? label}.${field}`;
      visitor.field?.(name);
      if (notOfTheTree.test(field) || name === 'value.value') continue;
      // A join's fields are its statement's own.
      const inner = isStatement
        ? walk(part[field], name, path, [])
        : walk(part[field], name, above, /joins$/.test(label) ? within : path);
      if (inner !== part[field]) made = { ...made, [field]: inner };
    }
    return made;
  }
  return walk(root, '', [], []);
}

function inUse(part: Untyped): string[] {
  return Object.keys(part).filter((field) => field !== 'kind' && part[field] && part[field].length !== 0);
}

/** The same table, for which no rule holds. */
export function unruled(origin: Untyped): Untyped {
  const { table } = origin;
  return { ...origin, table: { ...table, definition: { ...table.definition, ruled: false } } };
}
