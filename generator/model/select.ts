import { suggest } from '../../runtime/core/names.js';
import { listOf, type Options } from '../config/options.js';
import { Problem, type Warn } from '../problem.js';
import { compareText, qualify } from './lookup.js';
import type { QualifiedName, SchemaModel } from './schema.js';

/** Matches a whole name, with a group for each `*`. */
export function wildcard(pattern: string): RegExp {
  const source = pattern.replace(/[\\^$.+?()[\]{}|]/g, '\\$&').replace(/\*+/g, '(.*?)');
  return new RegExp(`^${source}$`, 'su');
}

function matcherOf(pattern: string, home: string): (table: QualifiedName) => boolean {
  const whole = wildcard(pattern);
  return (table) => [table.name, qualify(table), qualify(table, home)].some((name) => whole.test(name));
}

/** Whether `include` and `exclude` let a table through. A pattern without a schema applies in every schema. */
export function tableFilter(options: Options, home: string): (table: QualifiedName) => boolean {
  const include = listOf(options.include).map((pattern) => matcherOf(pattern, home));
  const exclude = listOf(options.exclude).map((pattern) => matcherOf(pattern, home));
  return (table) =>
    table.name !== 'tablewright_migrations' &&
    (include.length === 0 || include.some((matches) => matches(table))) &&
    !exclude.some((matches) => matches(table));
}

/** Warns of each `include` that names nothing, and fails if none names anything. */
export function checkIncludes(model: SchemaModel, options: Options, warn: Warn): void {
  const include = listOf(options.include);
  const names = model.tables.map((table) => qualify(table, model.defaultSchema));
  const complaints = include
    .filter((pattern) => !model.tables.some(matcherOf(pattern, model.defaultSchema)))
    .map((pattern) => `--include "${pattern}" matches no table.${suggest(pattern, names)}`);
  if (names.length > 0 && include.length > 0 && complaints.length === include.length) {
    throw new Problem(complaints.join(' '));
  }
  for (const complaint of complaints) warn(complaint);
}

function sorted<Item>(items: readonly Item[], keyOf: (item: Item) => string): Item[] {
  const keyed = items.map((item) => ({ item, key: keyOf(item) }));
  return keyed.sort((a, b) => compareText(a.key, b.key)).map(({ item }) => item);
}

/** The chosen tables, and everything in a fixed order, as plain JSON. */
export function selectModel(model: SchemaModel, options: Options): SchemaModel {
  const byName = ({ schema, name }: QualifiedName): string => `${schema}\0${name}`;
  const byContent = (item: { readonly name?: string }): string => `${item.name ?? ''}\0${JSON.stringify(item)}`;
  const selected: SchemaModel = {
    engine: model.engine,
    connectionSchema: model.connectionSchema,
    defaultSchema: model.defaultSchema,
    tables: sorted(model.tables.filter(tableFilter(options, model.defaultSchema)), byName).map((table) => ({
      ...table,
      uniques: sorted(table.uniques, byContent),
      indexes: sorted(table.indexes, byContent),
      foreignKeys: sorted(table.foreignKeys, byContent),
      checks: sorted(table.checks, byContent),
      exclusions: table.exclusions && sorted(table.exclusions, byContent),
    })),
    enums: sorted(model.enums, byName),
    domains: sorted(model.domains, byName).map((domain) => ({ ...domain, checks: sorted(domain.checks, byContent) })),
    routines: sorted(model.routines, (routine) => `${byName(routine)}\0${JSON.stringify(routine.parameters)}`),
    sequences: model.sequences?.length ? sorted(model.sequences, byName) : undefined,
    extensions: model.extensions,
  };
  return JSON.parse(JSON.stringify(selected));
}
