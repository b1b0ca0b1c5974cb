// What a run of the generator is compared by: the model's objects, and what the code makes of them.
import { isDeepStrictEqual } from 'node:util';
import type { RelationDefinition } from '../../runtime/core/definition.js';
import type { NamedColumn, NamedTable } from '../../templates/input.js';
import { columnType } from '../../templates/types.js';
import { type ModelObject, objectsOfModel, tableIdOf } from '../diff/model-objects.js';
import type { ComparedFacts, SchemaObject } from '../diff/objects.js';
import type { Plan } from '../emit/render.js';
import { qualify } from '../model/lookup.js';
import type { TableModel } from '../model/schema.js';
import { fillingOf } from './rules.js';

type CodeObject = SchemaObject &
  (
    | { readonly part: 'database' | 'export'; readonly source?: undefined }
    | { readonly part: 'relation'; readonly source: RelationDefinition }
  );

/** A table has its `named` side, and a column that is generated has its `property`. */
export type RunObject = (ModelObject | CodeObject) & {
  readonly named?: NamedTable | undefined;
  readonly property?: NamedColumn | undefined;
};

/** The fact that stands for all that the code says of a column. */
export const propertyFact = 'property';

export const readTypeOf = (column: NamedColumn): string => columnType(column, 'read').replaceAll('tw.', '');

function withProperty(column: ModelObject, property: NamedColumn | undefined): RunObject {
  if (!property) return column;
  const { type, hidden } = property.definition;
  const meaning = JSON.stringify([
    property.property,
    readTypeOf(property),
    type,
    hidden,
    fillingOf(property),
    property.insert,
  ]);
  return { ...column, property, facts: { ...column.facts, [propertyFact]: [meaning] } };
}

function codeObject(kind: string, name: string, facts: ComparedFacts, id = name): SchemaObject {
  return { id: `${kind} ${id}`, kind, name, ownName: name, facts };
}

type Tables = Map<string, { readonly table: TableModel; readonly named: NamedTable }>;

function tablesOf({ model, named }: Plan): Tables {
  return new Map(model.tables.map((table, at) => [tableIdOf(table), { table, named: named.tables[at] as NamedTable }]));
}

function objectsOfRun(plan: Plan, own: Tables, other: Tables): RunObject[] {
  const { model } = plan;
  // Most tables are as they were, and their facts are costly.
  const tables = [...own].filter(([id, sides]) => !isDeepStrictEqual(sides, other.get(id)));
  const ofModel = objectsOfModel(
    model,
    tables.map(([, { table }]) => table),
  ).map((object): RunObject => {
    const named = own.get(object.parent ?? object.id)?.named;
    if (object.part === 'table') return { ...object, named };
    return object.part === 'column'
      ? withProperty(
          object,
          named?.columns.find(({ name }) => name === object.ownName),
        )
      : object;
  });
  const relations = tables.flatMap(([parent, { table, named }]) =>
    [...named.relations].map(([name, source]): RunObject => {
      const shown = `${qualify(table, model.defaultSchema)}.${name}`;
      const facts: ComparedFacts = { definition: [JSON.stringify(source)] };
      return { ...codeObject('relation', shown, facts, `${name} of ${parent}`), parent, part: 'relation', source };
    }),
  );
  const facts: ComparedFacts = { engine: [model.engine], "connection's schema": [model.connectionSchema] };
  return [
    { ...codeObject('database', '', facts), part: 'database' },
    ...ofModel,
    ...relations,
    ...plan.named.enums.map(
      ({ kind, id, name }): RunObject => ({
        ...codeObject('export', name, { name: [name] }, `${kind} ${id}`),
        part: 'export',
      }),
    ),
  ];
}

/** The objects of two runs, without the tables that are the same in both. */
export function objectsOfRuns(old: Plan, now: Plan): [RunObject[], RunObject[]] {
  const [before, after] = [tablesOf(old), tablesOf(now)];
  return [objectsOfRun(old, before, after), objectsOfRun(now, after, before)];
}
