import type { RelationDefinition, ScopeDefinition } from '../../runtime/core/definition.js';
import { suggest } from '../../runtime/core/names.js';
import type { NamedColumn, NamedSchema, NamedTable } from '../../templates/input.js';
import { valueType } from '../../templates/types.js';
import { listOf, type Options } from '../config/options.js';
import { groupBy, qualify } from '../model/lookup.js';
import type { TableModel } from '../model/schema.js';
import type { ColumnConfigs } from '../naming/columns.js';
import { isUnique } from '../naming/keys.js';
import type { References } from '../naming/references.js';
import { Problem } from '../problem.js';
import { filledIn } from './columns.js';

/** One entry of `scopes` in the config. */
export interface ScopeEntry {
  readonly scope: string;
  /** As it was written. */
  readonly text: string;
  /** Undefined for `*.name`. */
  readonly table: TableModel | undefined;
  /** A column or a relation. */
  readonly name: string;
}

/** What an entry means for one table. */
interface Tie {
  readonly entry: ScopeEntry;
  readonly table: NamedTable;
  /** `table.name`, for errors. */
  readonly place: string;
  readonly column?: NamedColumn | undefined;
  readonly relation?: RelationDefinition | undefined;
}

type Tables = ReadonlyMap<TableModel, NamedTable>;

interface Context {
  /** The default schema. */
  readonly home: string;
  readonly entries: readonly ScopeEntry[];
  readonly configOf: ColumnConfigs;
}

/** The entries of all scopes, but for those whose table is not generated. */
export function scopeEntries(options: Options, references: References): ScopeEntry[] {
  return Object.entries(options.scopes ?? {}).flatMap(([scope, given]) => {
    const entries = listOf(given).flatMap((text): ScopeEntry[] => {
      if (text.startsWith('*.')) return [{ scope, text, table: undefined, name: text.slice(2) }];
      const [table, name] = references.member(text, `scopes.${scope}`);
      return table ? [{ scope, text, table, name }] : [];
    });
    if (entries.length > 0) return entries;
    throw new Problem(
      `In the config, scopes.${scope} names only tables that are excluded. Include one, or remove the scope.`,
    );
  });
}

function refuse({ scope, text }: ScopeEntry, fault: string): never {
  throw new Problem(`In the config, scopes.${scope} has "${text}", ${fault}`);
}

/** By the table's key. An entry that names the table goes over a `*.` one. */
function tiesOf(entries: readonly ScopeEntry[], tables: Tables, home: string): Map<string, Tie> {
  const namesIn = ([model, table]: [TableModel, NamedTable]): string[] => [
    ...model.columns.map(({ name }) => name),
    ...table.relations.keys(),
  ];
  const ties = new Map<string, Tie>();
  for (const entry of entries.toSorted((a, b) => Number(!a.table) - Number(!b.table))) {
    const { name } = entry;
    const candidates = [...tables].filter(([model]) => (entry.table ?? model) === model);
    const matches = candidates.filter((candidate) => namesIn(candidate).includes(name));
    if (matches.length === 0) {
      const owner = entry.table ? qualify(entry.table, home) : 'any table';
      refuse(
        entry,
        `which is not a column or relation of ${owner}.${suggest(name, new Set(candidates.flatMap(namesIn)))}`,
      );
    }
    for (const [model, table] of matches) {
      const other = ties.get(table.key)?.entry;
      if (other && (other.name === name || (other.table && !entry.table))) continue;
      const owner = qualify(model, home);
      if (other) {
        const repair = entry.table
          ? 'Remove one of them.'
          : `Add "${owner}.${name}" or "${owner}.${other.name}" to choose.`;
        refuse(entry, `and also "${other.text}", but ${owner} can have only one entry. ${repair}`);
      }
      const column = table.columns.find((one) => one.name === name);
      const isColumn = model.columns.some((one) => one.name === name);
      if (isColumn && !column)
        refuse(entry, `but ${owner}.${name} is omitted. To keep it out of entities, make it hidden.`);
      const relation = column ? undefined : table.relations.get(name);
      ties.set(table.key, { entry, table, place: `${owner}.${name}`, column, relation });
    }
  }
  return ties;
}

function lengthOf({ definition, limits }: NamedColumn): Pick<ScopeDefinition, 'length'> {
  return definition.type === 'text' && limits.length !== undefined ? { length: limits.length } : {};
}

function typeOf(column: NamedColumn): string {
  const { type, as } = column.definition;
  return `${type}${as ? ` as ${as}` : ''} (${column.codec ?? valueType(column, 'read')})`;
}

function checkColumn({ entry, table, place }: Tie, column: NamedColumn): void {
  const { type, array } = column.definition;
  if (array || type === 'json' || type === 'set' || type === 'vector') {
    refuse(
      entry,
      `but ${place} contains ${array ? 'array' : type} values. Choose a column that contains one plain value.`,
    );
  }
  const rule = column.filler?.when ?? (table.definition.softDelete === column.property && 'softDelete');
  if (rule) refuse(entry, `but ${place} also has ${rule}, and only the scope may set it. Remove ${rule} from it.`);
}

/** Follows a table's relations until one leads to a column. */
function checkChain(start: Tie, ties: ReadonlyMap<string, Tie>): void {
  const path: Tie[] = [];
  for (let tie = start; tie.relation; ) {
    const { entry, place, relation } = tie;
    const instead = 'Name a column, or another relation.';
    if (path.includes(tie)) {
      const loop = [...path.slice(path.indexOf(tie)), tie].map((step) => step.place).join(' → ');
      refuse(entry, `whose chain of relations loops: ${loop}. Scope one of these tables by a column.`);
    }
    path.push(tie);
    if (!relation.one || relation.inverse) refuse(entry, `but ${place} does not lead to the row's parent. ${instead}`);
    if (relation.where) refuse(entry, `but ${place} has a where, so only some rows have it. ${instead}`);
    const parent = ties.get(relation.one);
    if (!parent) refuse(entry, `but ${place} leads to ${relation.one}, which lacks that scope. Add an entry for it.`);
    const { primary, unique = [] } = parent.table.definition.keys ?? {};
    if (relation.period || !isUnique(Object.values(relation.on), { primary, unique })) {
      refuse(
        entry,
        `but ${place} does not lead to a key of ${relation.one}, so a row could be in two scopes. ${instead}`,
      );
    }
    tie = parent;
  }
}

/** Checks a scope, and gives a column that stands for its value. */
function checkedValue(ties: ReadonlyMap<string, Tie>): NamedColumn {
  let first: [Tie, NamedColumn] | undefined;
  for (const tie of ties.values()) {
    const { column } = tie;
    checkChain(tie, ties);
    if (!column) continue;
    checkColumn(tie, column);
    first ??= [tie, column];
    if (typeOf(column) === typeOf(first[1])) continue;
    refuse(
      tie.entry,
      `but ${tie.place} is ${typeOf(column)}, while ${first[0].place} is ${typeOf(first[1])}. Give them one type, in the database or under columns.`,
    );
  }
  // Every chain ends in a column.
  return first?.[1] as NamedColumn;
}

/** A write checks a foreign key through its relation, which needs the parent's columns. */
function checkReferencedKeys(tables: Tables, ties: ReadonlyMap<string, Tie>, home: string): void {
  const byName = new Map([...tables].map(([model, table]) => [qualify(model), table]));
  const lacks = ({ columns }: NamedTable, name: string): boolean =>
    !columns.some((one) => one.name.toLowerCase() === name.toLowerCase());
  for (const [model, child] of tables) {
    for (const { columns, parent, parentColumns } of model.foreignKeys) {
      const tie = ties.get(byName.get(qualify(parent))?.key ?? '');
      const omitted =
        tie && !columns.some((name) => lacks(child, name)) && parentColumns.find((name) => lacks(tie.table, name));
      if (!omitted) continue;
      refuse(
        tie.entry,
        `but ${qualify(parent, home)}.${omitted} is omitted, so the foreign key of ${qualify(model, home)} to it could point outside the scope. Make it hidden instead.`,
      );
    }
  }
}

/** Whether a row may belong to no value of the scope, as one that is shared does. */
function mayHaveNoValue(key: string, ties: ReadonlyMap<string, Tie>): boolean {
  const { table, column, relation } = ties.get(key) as Tie;
  if (!relation) return column?.nullable === true;
  return (
    table.columns.some(({ property, nullable }) => nullable && Object.hasOwn(relation.on, property)) ||
    mayHaveNoValue(relation.one as string, ties)
  );
}

/** Whether a row that is in the scope may have a parent that is not. */
function mayLeadOutside(owner: string, relation: RelationDefinition, ties: ReadonlyMap<string, Tie>): boolean {
  const [own, parent] = [ties.get(owner), ties.get(relation.one ?? '')];
  if (!parent || !own) return parent !== undefined;
  const carried = own.column !== undefined && relation.on[own.column.property] === parent.column?.property;
  return own.relation !== relation && !(carried && parent.column) && mayHaveNoValue(parent.table.key, ties);
}

/** The tables with their scopes, and the value that each scope takes. */
export function withScopes(
  tables: Tables,
  { home, entries, configOf }: Context,
): Pick<NamedSchema, 'tables' | 'scopes'> {
  const all = [...groupBy(entries, ({ scope }) => scope)].map(
    ([scope, own]) => [scope, tiesOf(own, tables, home)] as const,
  );
  const scopes = new Map(all.map(([scope, ties]) => [scope, checkedValue(ties)]));
  for (const [, ties] of all) checkReferencedKeys(tables, ties, home);
  const scoped = [...tables].map(([model, table]): NamedTable => {
    const own = all.flatMap(([, ties]) => ties.get(table.key) ?? []);
    const mayBeUnseen = (relation: RelationDefinition): boolean =>
      all.some(([, ties]) => mayLeadOutside(table.key, relation, ties));
    const relations = new Map(
      [...table.relations].map(([name, relation]) => [
        name,
        mayBeUnseen(relation) ? { ...relation, optional: true } : relation,
      ]),
    );
    if (own.length === 0) return { ...table, relations };
    const columns = table.columns.map((column) => {
      const source = own.some((tie) => tie.column === column) && model.columns.find(({ name }) => name === column.name);
      return source ? filledIn(column, configOf(source)) : column;
    });
    const definitions = own.map(({ entry, column }): [string, ScopeDefinition] => [
      entry.scope,
      column ? { column: column.property, ...lengthOf(column) } : { relation: entry.name },
    ]);
    const definition = { ...table.definition, scopes: Object.fromEntries(definitions), ruled: true };
    return { ...table, columns, relations, definition };
  });
  return { tables: scoped, scopes };
}
