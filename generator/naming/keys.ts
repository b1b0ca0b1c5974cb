import { isPlainObject } from '../../runtime/core/values.js';
import type { KeysConfig, RelationConfig } from '../../runtime/entries/config.js';
import { listOf, type Options } from '../config/options.js';
import { qualify, uniqueKeysOf } from '../model/lookup.js';
import type { SchemaModel, TableModel } from '../model/schema.js';
import { Problem } from '../problem.js';
import { checkColumns, type References } from './references.js';

export interface KeyColumns {
  readonly primary: readonly string[] | undefined;
  readonly unique: readonly (readonly string[])[];
}

/** A foreign key between two generated tables. */
export interface TableLink {
  readonly child: TableModel;
  readonly columns: readonly string[];
  readonly parent: TableModel;
  readonly parentColumns: readonly string[];
  /** The last columns are ranges, which overlap rather than equal each other. */
  readonly period?: boolean | undefined;
  /** Only the config declares it, so nothing keeps the parent from being missing. */
  readonly unenforced: boolean;
  /** What an object in the config says of it. `entry` is that object's key. */
  readonly declared?: (Omit<RelationConfig, 'to'> & { readonly entry: string }) | undefined;
  /** Nothing but such an object declares it, so its relations take the names that all others have left. */
  readonly yields?: boolean | undefined;
}

/** The keys of each table: its own, and those that the config adds. */
export function keysOf(model: SchemaModel, options: Options, references: References): Map<TableModel, KeyColumns> {
  const keys = new Map<TableModel, KeyColumns>(
    model.tables.map((table) => [table, { primary: table.primaryKey?.columns, unique: uniqueKeysOf(table) }]),
  );
  for (const [reference, given] of Object.entries(options.keys ?? {})) {
    const table = references.table(reference, 'keys');
    if (!table) continue;
    const config = (isPlainObject(given) ? given : { primary: given }) as KeysConfig;
    const added = [config.primary, ...(config.unique ?? [])].map(listOf);
    checkColumns(table, added.flat(), 'keys');
    const own = [table.primaryKey?.columns ?? [], ...uniqueKeysOf(table)];
    const distinct = new Map([...added, ...own].filter((key) => key.length > 0).map((key) => [key.join('\0'), key]));
    const primary = [added[0], own[0]].find((key) => key?.length);
    distinct.delete(primary?.join('\0') ?? '');
    keys.set(table, { primary, unique: [...distinct.values()] });
  }
  return keys;
}

function configuredLinks(options: Options, references: References): TableLink[] {
  return Object.entries(options.relations ?? {}).flatMap(([entry, given]) => {
    const [child, columns] = references.columns(entry, 'relations');
    return [given].flat().flatMap((one): TableLink[] => {
      const { to, ...rest }: RelationConfig = typeof one === 'string' ? { to: one } : one;
      const [parent, parentColumns] = references.columns(to, 'relations');
      if (!child || !parent) return [];
      if (columns.length !== parentColumns.length) {
        throw new Problem(`In the config, relations pairs "${entry}" with "${to}". List the same number of columns.`);
      }
      const link = { child, columns, parent, parentColumns, unenforced: true };
      if (typeof one === 'string') return [link];
      const conditions = Object.keys(rest.where ?? {});
      checkColumns(child, conditions, `relations['${entry}'].where`);
      const where = conditions.length > 0 ? rest.where : undefined;
      return [{ ...link, declared: { ...rest, where, entry }, yields: true }];
    });
  });
}

/** The foreign keys whose two ends are generated, and those of the config. None is listed twice. */
export function linksOf(model: SchemaModel, options: Options, references: References): TableLink[] {
  const tables = new Map(model.tables.map((table) => [qualify(table), table]));
  const links: TableLink[] = [];
  // MySQL keeps the parent's columns as they were typed.
  const spelled = ({ columns }: TableModel, name: string): string =>
    (columns.find((one) => one.name === name) ?? columns.find((one) => one.name.toLowerCase() === name.toLowerCase()))
      ?.name ?? name;
  for (const child of model.tables) {
    for (const { columns, parent: name, parentColumns, period } of child.foreignKeys) {
      const parent = tables.get(qualify(name));
      if (!parent || parentColumns.length !== columns.length) continue;
      const theirs = parentColumns.map((column) => spelled(parent, column));
      links.push({ child, columns, parent, parentColumns: theirs, period, unenforced: false });
    }
  }
  const distinct = new Map<string, TableLink>();
  const configured = configuredLinks(options, references).sort((a, b) => Number(!!a.yields) - Number(!!b.yields));
  for (const link of [...links, ...configured]) {
    const { child, columns, parent, parentColumns, declared } = link;
    const pairs = columns.map((column, at) => `${column}\0${parentColumns[at]}`).sort();
    const identity = JSON.stringify([
      qualify(child),
      qualify(parent),
      pairs,
      Object.entries(declared?.where ?? {}).sort(),
    ]);
    const first = distinct.get(identity);
    if (first?.declared && declared) {
      throw new Problem(
        `In the config, relations['${declared.entry}'] declares one relation twice. Remove one of them.`,
      );
    }
    distinct.set(identity, first ? { ...first, declared: first.declared ?? declared } : link);
  }
  return [...distinct.values()];
}

/** By table, the timestamps that a `Date` could not find again: fine ones in a primary key, and all that refer to them. */
export function exactTimestamps(
  keys: Map<TableModel, KeyColumns>,
  links: readonly TableLink[],
): Map<TableModel, Set<string>> {
  const exact = new Map<TableModel, Set<string>>();
  const add = (table: TableModel, name: string): void => {
    const names = exact.get(table) ?? new Set();
    if (names.has(name)) return;
    exact.set(table, names.add(name));
    for (const { child, columns, parent, parentColumns } of links) {
      const column = parent === table ? columns[parentColumns.indexOf(name)] : undefined;
      if (column !== undefined) add(child, column);
    }
  };
  for (const [table, { primary }] of keys) {
    for (const { name, type } of table.columns) {
      if (type.family === 'timestamp' && (type.scale ?? 0) > 3 && primary?.includes(name)) add(table, name);
    }
  }
  return exact;
}

/** Whether the columns hold a whole key, so that no two rows share their values. */
export function isUnique(columns: readonly string[], keys: KeyColumns | undefined): boolean {
  return [keys?.primary, ...(keys?.unique ?? [])].some((key) => key?.every((name) => columns.includes(name)));
}

/** Whether a parent has at most one child by this link. */
export function isOneToOne({ columns, declared }: TableLink, keys: KeyColumns | undefined): boolean {
  return isUnique([...columns, ...Object.keys(declared?.where ?? {})], keys);
}
