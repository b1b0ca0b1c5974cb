// The tables and foreign keys that queries are written about, with the names that each library gives them.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ColumnModel, SchemaModel, TableModel } from '../../generator/model/schema.js';

export interface Column {
  readonly name: string;
  /** With its table: `artist.sort_name`. */
  readonly path: string;
  /** Drizzle's property: `sortName`. */
  readonly property: string;
  /** Drizzle's column object. */
  readonly object: string;
  readonly type: string;
  /** An expression of that type, inside a query's function. */
  readonly value: string;
}

/** It lists only columns that all three libraries read as the same type. */
export interface Table {
  readonly name: string;
  /** The name of Drizzle's table object. */
  readonly exported: string;
  readonly object: string;
  readonly columns: readonly Column[];
  /** The primary key, if it is one integer. */
  readonly id: Column | undefined;
  readonly key: readonly Column[] | undefined;
  /** A text column that is NOT NULL. */
  readonly text: Column | undefined;
  /** The columns that an insert must give. */
  readonly required: readonly Column[] | undefined;
}

export interface RelationNames {
  readonly tablewright: string;
  readonly drizzle: string;
}

/** A foreign key from `ref` of the child to `id` of the parent. */
export interface Link {
  readonly child: Table;
  readonly ref: Column;
  /** Another integer of the child, which is NOT NULL, and not its `id`. */
  readonly number: Column;
  /** A third column of the child. */
  readonly extra: Column;
  readonly parent: Table;
  readonly id: Column;
  /** The parent's text column. */
  readonly title: Column;
  readonly toParent: RelationNames | undefined;
  readonly toChildren: RelationNames | undefined;
}

export const camelCase = (text: string): string => text.replace(/_(\w)/g, (_, letter) => letter.toUpperCase());

const families: Record<string, [type: string, value: string]> = {
  int: ['number', 'id'],
  text: ['string', 'text'],
  uuid: ['string', 'text'],
  boolean: ['boolean', 'true'],
  timestamp: ['Date', 'new Date()'],
};

function tableOf(model: TableModel): Table {
  const exported = camelCase(`${model.name}_in_${model.schema}`);
  const isPortable = ({ name, type }: ColumnModel): boolean =>
    type.family in families &&
    !type.array &&
    type.bits !== 64 &&
    // Tablewright narrows text to the labels that a check lists.
    !(type.family === 'text' && model.checks.some(({ sql }) => sql.includes(name) && sql.includes('ANY')));
  const columns = model.columns.filter(isPortable).map(({ name, type: { family }, nullable }): Column => {
    const [type, value] = families[family] as [string, string];
    const property = camelCase(name);
    const object = `s.${exported}.${property}`;
    return { name, path: `${model.name}.${name}`, property, object, type: nullable ? `${type} | null` : type, value };
  });
  const all = (names: readonly string[]): Column[] | undefined => {
    const found = columns.filter(({ name }) => names.includes(name));
    return found.length === names.length ? found : undefined;
  };
  const key = model.primaryKey && all(model.primaryKey.columns);
  const texts = model.columns.filter(({ type }) => type.family === 'text').map(({ name }) => name);
  const required = model.columns.filter((column) => !column.nullable && !column.default && !column.identity);
  return {
    name: model.name,
    exported,
    object: `s.${exported}`,
    columns,
    id: key?.length === 1 && key[0]?.type === 'number' ? key[0] : undefined,
    key,
    text: columns.find(({ name, type }) => type === 'string' && texts.includes(name)),
    required: all(required.map(({ name }) => name)),
  };
}

/** Finds what the generated code of both libraries calls a foreign key's two relations. */
function relationFinder(ours: string, drizzle: string) {
  const declarations = readFileSync(join(ours, 'all-tables.ts'), 'utf8').split(/^ {2}key: /m);
  const blocks = readFileSync(join(drizzle, 'relations.ts'), 'utf8').split(/^\t(?=\w+: \{$)/m);
  const named = (table: Table, own: string, theirs: string): RelationNames | undefined => {
    const source = declarations.find((text) => text.startsWith(`'${table.name}',`)) ?? '';
    const block = blocks.find((text) => text.startsWith(`${table.exported}:`)) ?? '';
    const tablewright = new RegExp(`(\\w+): \\{\\s+${own}(?!,\\s+through)`).exec(source)?.[1];
    const drizzle = new RegExp(`(\\w+): r\\.${theirs}`).exec(block)?.[1];
    return tablewright && drizzle ? { tablewright, drizzle } : undefined;
  };
  return (child: Table, ref: Column, parent: Table, id: Column): Pick<Link, 'toParent' | 'toChildren'> => {
    const toParent = named(
      child,
      `one: '${parent.name}',\\s+on: \\{ ${ref.name}: '${id.name}' \\}`,
      `one\\.${parent.exported}\\(\\{\\s+from: r\\.${child.exported}\\.${ref.property},`,
    );
    // Drizzle finds a relation to many from its opposite.
    const toChildren =
      toParent &&
      named(
        parent,
        `many: '${child.name}',\\s+on: \\{ ${id.name}: '${ref.name}' \\}`,
        `many\\.${child.exported}\\(\\)`,
      );
    return { toParent, toChildren };
  };
}

/** Takes the folders that Tablewright and drizzle-kit have generated from one database. */
export function linksOf(ours: string, drizzle: string): Link[] {
  const catalog: SchemaModel = JSON.parse(readFileSync(join(ours, 'schema.json'), 'utf8'));
  const tables = new Map(catalog.tables.map((model) => [model.name, tableOf(model)]));
  const relationsOf = relationFinder(ours, drizzle);
  return catalog.tables.flatMap((model) =>
    model.foreignKeys.flatMap((key): Link[] => {
      const child = tables.get(model.name) as Table;
      const parent = tables.get(key.parent.name);
      if (!parent?.id || !parent.text || key.parentColumns.join() !== parent.id.name) return [];
      const ref = child.columns.find(({ name }) => name === key.columns[0]);
      const number = child.columns.findLast((column) => column.type === 'number' && ![ref, child.id].includes(column));
      const extra = child.columns.findLast((column) => ![ref, number].includes(column));
      if (!ref || !number || !extra) return [];
      const { id, text: title } = parent;
      return [{ child, ref, number, extra, parent, id, title, ...relationsOf(child, ref, parent, id) }];
    }),
  );
}
