import { tokenize } from '../../runtime/sql/tokens.js';
import type { NamedTable } from '../../templates/input.js';
import type { ViewQuery } from '../catalog/reader.js';
import type { Plan } from '../emit/render.js';
import { generatorEngineOf } from '../engines/registry.js';
import { groupBy, isView, qualify } from '../model/lookup.js';
import type { QualifiedName, SchemaModel, TableModel } from '../model/schema.js';
import { linksOf } from '../naming/keys.js';
import { References } from '../naming/references.js';
import { firstFew, type Warn } from '../problem.js';
import { sourcesIn } from '../sql/sources.js';

function namedTables({ model, named }: Plan): Map<TableModel, NamedTable> {
  return new Map(model.tables.map((table, at) => [table, named.tables[at] as NamedTable]));
}

function has(table: NamedTable | undefined, scope: string): boolean {
  return table?.definition.scopes?.[scope] !== undefined;
}

/** Warns of each table that lacks the scope of a table that it has a foreign key to. */
export function warnOfUnscopedChildren(plan: Plan, warn: Warn): void {
  const { model, options, named } = plan;
  if (named.scopes.size === 0) return;
  const tables = namedTables(plan);
  const links = linksOf(model, options, new References(model, options)).filter(({ child }) => !isView(child));
  for (const scope of named.scopes.keys()) {
    const open = links.filter(({ child, parent }) => has(tables.get(parent), scope) && !has(tables.get(child), scope));
    for (const [child, own] of groupBy(open, (link) => link.child)) {
      const name = qualify(child, model.defaultSchema);
      const parents = [...new Set(own.map(({ parent }) => parent))];
      const keys = parents.map((parent) => tables.get(parent)?.key);
      const [relation] =
        [...(tables.get(child)?.relations ?? [])].find(
          ([, { one, inverse, where }]) => keys.includes(one) && !inverse && !where,
        ) ?? [];
      const repair = relation ? `add "${name}.${relation}"` : 'add an entry for it';
      warn(
        `${name} has a foreign key to ${firstFew(
          parents.map((parent) => qualify(parent, model.defaultSchema)),
          3,
        )}, but lacks the scope ${scope}, so every ${scope} reads all its rows. Unless they are shared, ${repair} to scopes.${scope}.`,
      );
    }
  }
}

/** Partitions are not generated, so a foreign key to one has no relation, and no write checks it. */
export function warnOfKeysToPartitions(plan: Plan, warn: Warn): void {
  const { model } = plan;
  const tables = namedTables(plan);
  const known = new Set(model.tables.map((table) => qualify(table)));
  const nameOf = (table: QualifiedName): string => qualify(table, model.defaultSchema);
  const partitioned = model.tables.filter((table) => table.partitionBy && tables.get(table)?.definition.scopes);
  for (const [child, { columns: named, relations }] of tables) {
    for (const { columns, parent, parentColumns } of child.foreignKeys) {
      const roots = partitioned.filter((root) =>
        parentColumns.every((name) => root.columns.some((one) => one.name === name)),
      );
      const properties = named.filter(({ name }) => columns.includes(name)).map(({ property }) => property);
      const isDeclared = [...relations.values()].some(
        ({ one, inverse, on }) => one && !inverse && properties.every((property) => Object.hasOwn(on, property)),
      );
      if (!roots[0] || known.has(qualify(parent)) || properties.length < columns.length || isDeclared) continue;
      const entry = `'${nameOf(child)}.${columns.join()}': '${nameOf(roots[0])}.${parentColumns.join()}'`;
      warn(
        `${nameOf(child)} has a foreign key to ${nameOf(parent)}, which is not generated, so writes do not check it against a scope. If that is a partition of a scoped table, add it to relations, as in ${entry}.`,
      );
    }
  }
}

/** The views that lack some scope. */
export function unscopedViews(plan: Plan): TableModel[] {
  const scopes = [...plan.named.scopes.keys()];
  return [...namedTables(plan)].flatMap(([table, named]) =>
    isView(table) && scopes.some((scope) => !has(named, scope)) ? table : [],
  );
}

/** Gives the tables that a view reads, also through other views; undefined if a query on the way is not known. */
function tablesUnder(
  model: SchemaModel,
  views: readonly ViewQuery[],
): (view: QualifiedName) => Set<TableModel> | undefined {
  const queries = new Map(views.map((view) => [qualify(view), view.query]));
  const { caseSensitiveNames, lexicalRules } = generatorEngineOf(model);
  const fold = (name: string): string => (caseSensitiveNames ? name : name.toLowerCase());
  const tables = new Map(model.tables.map((table) => [qualify(table), table]));
  const byName = groupBy<QualifiedName, string>([...model.tables, ...views], ({ name }) => fold(name));
  const find = (path: readonly string[]): QualifiedName[] => {
    const all = byName.get(fold(path.at(-1) ?? '')) ?? [];
    const exact = all.filter(({ schema }) => fold(schema) === fold(path.at(-2) ?? model.connectionSchema));
    return exact.length > 0 ? exact : all.filter(({ schema }) => path.length === 1 || schema === '');
  };
  return (view) => {
    const reached = new Set([qualify(view)]);
    for (const id of reached) {
      const table = tables.get(id);
      if (table && !isView(table)) continue;
      const query = queries.get(id);
      if (!query) return undefined;
      for (const source of sourcesIn(tokenize(query, lexicalRules)).flatMap(find)) reached.add(qualify(source));
    }
    return new Set([...reached].flatMap((id) => tables.get(id) ?? []));
  };
}

/** Warns of each view that lacks the scope of a table that it reads. */
export function warnOfUnscopedViews(plan: Plan, queries: readonly ViewQuery[], warn: Warn): void {
  const { model, named } = plan;
  const tables = namedTables(plan);
  const nameOf = (table: TableModel): string => qualify(table, model.defaultSchema);
  const under = tablesUnder(model, queries);
  const unknown: string[] = [];
  for (const view of unscopedViews(plan)) {
    const sources = under(view);
    if (!sources) unknown.push(nameOf(view));
    for (const scope of named.scopes.keys()) {
      const scoped = [...(sources ?? [])].filter((source) => has(tables.get(source), scope));
      if (scoped.length === 0 || has(tables.get(view), scope)) continue;
      warn(
        `The view ${nameOf(view)} reads ${firstFew(scoped.map(nameOf), 3)}, but lacks the scope ${scope}, so every ${scope} reads all its rows. Add a column of it to scopes.${scope}, or exclude it.`,
      );
    }
  }
  if (unknown.length === 0) return;
  warn(
    `It is not known whether these unscoped views read scoped tables: ${firstFew(unknown, 5)}. To find out, generate from the database as a user who may see their definitions.`,
  );
}
