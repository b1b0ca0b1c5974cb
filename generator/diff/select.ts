import { wildcard } from '../model/select.js';
import type { Inventory, SchemaObject } from './objects.js';

export interface ObjectFilter {
  readonly schema?: readonly string[] | undefined;
  readonly exclude?: readonly string[] | undefined;
}

/** The objects of the chosen schemas, without those that are excluded by name. An object follows its parent. */
export function selectObjects(inventory: Inventory, { schema: schemas, exclude = [] }: ObjectFilter): Inventory {
  if (!schemas && exclude.length === 0) return inventory;
  const byId = new Map(inventory.objects.map((object) => [object.id, object]));
  const patterns = exclude.map(wildcard);
  const isChosen = ({ parent, ownedBy, schema, name, ownName }: SchemaObject): boolean => {
    const owner = byId.get(parent ?? ownedBy ?? '');
    if (owner) return isChosen(owner);
    if (schemas && schema !== undefined && !schemas.includes(schema)) return false;
    return !patterns.some((pattern) => [name, ownName, `${schema}.${ownName}`].some((text) => pattern.test(text)));
  };
  return { ...inventory, objects: inventory.objects.filter(isChosen) };
}
