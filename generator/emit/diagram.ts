import { suggest } from '../../runtime/core/names.js';
import { type DiagramColumn, type DiagramEdge, diagramText } from '../../templates/diagram.js';
import type { NamedTable } from '../../templates/input.js';
import { hasRules, type Options } from '../config/options.js';
import { qualify } from '../model/lookup.js';
import type { SchemaModel, TableModel } from '../model/schema.js';
import { nameSchema } from '../naming/index.js';
import { isOneToOne, keysOf, linksOf, type TableLink } from '../naming/keys.js';
import { References } from '../naming/references.js';
import { Problem } from '../problem.js';

export interface DiagramPart {
  /** Where to start; empty for the whole schema. */
  readonly tables: readonly string[];
  /** How many foreign keys to follow from there, in either direction. */
  readonly depth: number;
}

function tablesIn(model: SchemaModel, links: readonly TableLink[], { tables, depth }: DiagramPart): Set<TableModel> {
  if (tables.length === 0) return new Set(model.tables);
  const nameOf = (table: TableModel): string => qualify(table, model.defaultSchema);
  const chosen = new Set(
    tables.flatMap((name) => {
      const exact = model.tables.filter((table) => nameOf(table) === name || qualify(table) === name);
      const found = exact.length > 0 ? exact : model.tables.filter((table) => table.name === name);
      if (found.length === 0)
        throw new Problem(`There is no table "${name}".${suggest(name, model.tables.map(nameOf))}`);
      return found;
    }),
  );
  for (let step = 0; step < Math.min(depth, links.length); step++) {
    const touching = links.filter(({ child, parent }) => chosen.has(child) || chosen.has(parent));
    for (const { child, parent } of touching) chosen.add(child).add(parent);
  }
  return chosen;
}

/** The rules that a column has a part in. */
function rulesAt(table: NamedTable | undefined, name: string): string[] {
  const column = table?.columns.find((one) => one.name === name);
  if (!table || !column) return [];
  const { property, filler, definition } = column;
  const scopes = Object.entries(table.definition.scopes ?? {}).flatMap(([scope, { column: own, relation }]) => {
    if (relation === undefined) return own === property ? `scope ${scope}` : [];
    return Object.hasOwn(table.relations.get(relation)?.on ?? {}, property) ? `scope ${scope} through ${relation}` : [];
  });
  return [
    ...scopes,
    ...(table.definition.softDelete === property ? ['soft delete'] : []),
    ...(filler ? [filler.when === 'onWrite' ? 'filled on write' : 'filled on insert'] : []),
    ...(definition.hidden ? ['hidden'] : []),
  ];
}

/** The two tables that a junction links. */
function endsOf(junction: NamedTable | undefined, named: ReadonlyMap<TableModel, NamedTable>): TableModel[] {
  return [...named].flatMap(([table, { relations }]) =>
    [...relations.values()].flatMap(({ through }) => (junction && through?.table === junction.key ? table : [])),
  );
}

/** A Mermaid diagram of the tables, with the keys, relations and rules that the config adds. */
export function diagramOf(model: SchemaModel, options: Options, part: DiagramPart): string {
  const references = new References(model, options);
  const keys = keysOf(model, options, references);
  const links = linksOf(model, options, references);
  const chosen = tablesIn(model, links, part);
  const nameOf = (table: TableModel): string => qualify(table, model.defaultSchema);
  const ruled = hasRules(options) || options.junctions ? nameSchema(model, options, () => {}).tables : [];
  const named = new Map(ruled.map((table, at) => [model.tables[at] as TableModel, table]));
  const columnsOf = (table: TableModel): DiagramColumn[] =>
    table.columns.map(({ name, type, nullable }) => {
      const marks = {
        PK: keys.get(table)?.primary?.includes(name),
        FK: links.some(({ child, columns }) => child === table && columns.includes(name)),
        UK: keys.get(table)?.unique.some((key) => key.length === 1 && key[0] === name),
      };
      const shown = type.values && !type.enum ? type.family : type.declared;
      const rules = rulesAt(named.get(table), name);
      return { name, type: shown, nullable, rules, keys: (['PK', 'FK', 'UK'] as const).filter((mark) => marks[mark]) };
    });
  const edges = links
    .filter(({ child, parent }) => chosen.has(child) && chosen.has(parent))
    .map((link): DiagramEdge => {
      const { child, columns, parent, unenforced, declared } = link;
      const conditions = Object.entries(declared?.where ?? {}).map(([name, value]) => `${name} is ${value}`);
      return {
        parent: nameOf(parent),
        child: nameOf(child),
        label: [...columns, ...conditions].join(', '),
        optional: unenforced || child.columns.some(({ name, nullable }) => nullable && columns.includes(name)),
        single: isOneToOne(link, keys.get(child)),
        identifying: columns.every((name) => keys.get(child)?.primary?.includes(name)),
      };
    });
  for (const entry of Object.keys(options.junctions ?? {})) {
    const junction = references.table(entry, 'junctions');
    const [parent, child] = endsOf(junction && named.get(junction), named)
      .filter((end) => chosen.has(end))
      .map(nameOf);
    if (!junction || parent === undefined || child === undefined) continue;
    const label = `via ${nameOf(junction)}`;
    edges.push({ parent, child, label, mutual: true, optional: true, single: false, identifying: false });
  }
  const tables = model.tables.filter((table) => chosen.has(table));
  return diagramText(new Map(tables.map((table) => [nameOf(table), columnsOf(table)])), edges);
}
