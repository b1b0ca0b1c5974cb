import type { GeneratedTable, RelationDefinition } from '../../core/definition.js';
import { leadsToParent } from '../../core/definition.js';
import { InvalidQueryError } from '../../core/errors.js';
import type { WrittenRow } from '../../execute/writes/rows.js';
import { joinAll } from '../../tree/expressions.js';
import type { ColumnNode, SelectNode, Source } from '../../tree/nodes.js';
import { columnsOf, scopeProperties, tableOf, tableSource } from '../../tree/sources.js';
import { selectFrom } from '../../tree/statements.js';
import { compare } from '../arguments/operands.js';
import { tableNamed } from '../arguments/relations.js';

export interface ForeignKey {
  /** The table that has the key. */
  readonly holder: Source;
  readonly columns: readonly ColumnNode[];
  /** The properties that they refer to. */
  readonly referenced: readonly string[];
}

/** A relation, as a write sees it. Its own key lies in the owner if it leads to a parent, and else refers to the owner. */
export interface Link extends ForeignKey {
  /** Its name in an error. */
  readonly label: string;
  readonly toParent: boolean;
  readonly toOne: boolean;
  readonly target: Source;
  /** What the holder's row must have besides the key. */
  readonly constants: WrittenRow;
  /** The key from a junction to the target. */
  readonly far: ForeignKey | undefined;
}

const links = new WeakMap<RelationDefinition, Link>();

function foreignKey(holder: Source, properties: string[], referenced: string[]): ForeignKey {
  return { holder, columns: columnsOf(holder, properties), referenced };
}

function describe(owner: GeneratedTable, name: string, definition: RelationDefinition): Link {
  const { one, many, on, through, period, where = {} } = definition;
  const label = `${owner.key}.${name}`;
  if (period ?? through?.period) {
    throw new InvalidQueryError(
      `${label} matches rows by a period, so a nested write cannot set its key. Write each table separately, in a transaction.`,
    );
  }
  const target = tableSource(tableNamed(owner, one ?? many ?? ''));
  const junction = through && tableSource(tableNamed(owner, through.table));
  const toParent = leadsToParent(definition);
  const key = toParent
    ? foreignKey(tableSource(owner), Object.keys(on), Object.values(on))
    : foreignKey(junction ?? target, Object.values(on), Object.keys(on));
  const far = junction && foreignKey(junction, Object.keys(through.on), Object.values(through.on));
  return { ...key, label, toParent, toOne: one !== undefined, target, constants: where, far };
}

/** The relation of a table that has this name, if any. */
export function linkNamed(from: Source, name: string): Link | undefined {
  const owner = tableOf(from);
  const relations = owner?.definition.relations ?? {};
  const definition = Object.hasOwn(relations, name) ? relations[name] : undefined;
  if (!owner || !definition) return undefined;
  const link = links.get(definition) ?? describe(owner, name, definition);
  links.set(definition, link);
  return link;
}

export const propertiesOf = (columns: readonly ColumnNode[]): string[] => columns.map(({ property }) => property);

/** The changes that unlink a row. One null is enough, so a column that a scope or another key needs too is kept. */
export function unlinking({ holder, columns }: ForeignKey): WrittenRow | undefined {
  const scopes = scopeProperties(holder);
  const own = propertiesOf(columns);
  const nullable = propertiesOf(columns.filter(({ definition }) => definition?.nullable)).filter(
    (one) => !scopes.includes(one),
  );
  const shared = Object.values(tableOf(holder)?.definition.relations ?? {})
    .flatMap((relation) => (leadsToParent(relation) ? [Object.keys(relation.on)] : []))
    .filter((key) => key.length !== own.length || key.some((part) => !own.includes(part)))
    .flat();
  const unshared = nullable.filter((one) => !shared.includes(one));
  const emptied = unshared.length > 0 ? unshared : nullable;
  return emptied.length > 0 ? Object.fromEntries(emptied.map((property) => [property, null])) : undefined;
}

/** The rows whose key means this relation. */
export function holders({ holder, constants }: Link): SelectNode {
  const columns = columnsOf(holder, Object.keys(constants));
  const equalities = columns.map((column) => compare('=', column, constants[column.property]));
  return { ...selectFrom(holder), where: joinAll('and', equalities) };
}
