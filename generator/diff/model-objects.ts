// The stored model as the objects that `compareSchemas` takes. The change report and ddl.ts render their differences.
import { qualify } from '../model/lookup.js';
import type {
  CheckModel,
  ColumnModel,
  DomainModel,
  EnumModel,
  ForeignKeyModel,
  IndexModel,
  KeyModel,
  RoutineModel,
  SchemaModel,
  TableModel,
} from '../model/schema.js';
import {
  checkFact,
  columnFacts,
  domainFacts,
  foreignKeyFact,
  indexFact,
  keyFact,
  routineFacts,
  tableFacts,
} from './model-facts.js';
import type { ComparedFacts, Fact, SchemaObject } from './objects.js';

type Sourced<Sources> = {
  [Part in keyof Sources]: { readonly part: Part; readonly source: Sources[Part] };
}[keyof Sources];

type Constraint = Sourced<{
  primary: KeyModel;
  unique: KeyModel;
  index: IndexModel;
  foreign: ForeignKeyModel;
  check: CheckModel;
  exclusion: CheckModel;
}>;

type Other = Sourced<{
  table: TableModel;
  column: ColumnModel;
  enum: EnumModel;
  domain: DomainModel;
  routine: RoutineModel;
}>;

/** `source` is its place in the model. A constraint or index has one fact, its `definition`. */
export type ModelObject = SchemaObject & (Constraint | Other);

export const tableIdOf = (table: TableModel): string => `table ${qualify(table)}`;

function constraintsOf(table: TableModel, model: SchemaModel): [kind: string, Constraint, definition: Fact][] {
  type Found = [string, Constraint, Fact];
  const { primaryKey, uniques, indexes, foreignKeys, checks, exclusions = [] } = table;
  return [
    ...(primaryKey ? [primaryKey] : []).map(
      (source): Found => ['primary key', { part: 'primary', source }, keyFact(source)],
    ),
    ...uniques.map((source): Found => ['unique key', { part: 'unique', source }, keyFact(source)]),
    ...indexes.map(
      (source): Found => [
        source.unique ? 'unique index' : 'index',
        { part: 'index', source },
        indexFact(source, model),
      ],
    ),
    ...foreignKeys.map((source): Found => ['foreign key', { part: 'foreign', source }, foreignKeyFact(source, model)]),
    ...checks.map((source): Found => ['check', { part: 'check', source }, checkFact(source, model)]),
    ...exclusions.map((source): Found => ['exclusion', { part: 'exclusion', source }, checkFact(source, model)]),
  ];
}

function objectsOfTable(table: TableModel, model: SchemaModel): ModelObject[] {
  const parent = tableIdOf(table);
  const owner = qualify(table, model.defaultSchema);
  const columns = table.columns.map(
    (source): ModelObject => ({
      ...{ id: `column ${JSON.stringify(source.name)} of ${parent}`, kind: 'column', name: `${owner}.${source.name}` },
      ...{ ownName: source.name, parent, facts: columnFacts(source, model), part: 'column', source },
    }),
  );
  // Two with one meaning are the same, whatever their names.
  const constraints = constraintsOf(table, model).map(([kind, constraint, definition]): ModelObject => {
    const ownName = constraint.source.name ?? '';
    const signature = JSON.stringify([parent, kind, definition[1] ?? definition[0]]);
    const name = `${ownName && `${ownName} `}on ${owner}`;
    return { id: signature + ownName, kind, name, ownName, parent, signature, facts: { definition }, ...constraint };
  });
  const facts = tableFacts(table, model);
  return [
    { id: parent, kind: table.kind, name: owner, ownName: table.name, facts, part: 'table', source: table },
    ...columns,
    ...constraints,
  ];
}

/** Each table is followed by its columns and constraints. Then come the types and the routines. */
export function objectsOfModel(model: SchemaModel, tables: readonly TableModel[] = model.tables): ModelObject[] {
  const standing = (
    kind: string,
    own: Other & { source: { schema: string } },
    facts: ComparedFacts,
    ending = '',
  ): ModelObject => ({
    ...{ id: `${kind} ${qualify(own.source)}${ending}`, kind, name: qualify(own.source, model.defaultSchema) + ending },
    ...{ ownName: own.source.name, facts, ...own },
  });
  const parameters = (routine: RoutineModel): string =>
    `(${routine.parameters.map(({ type }) => type.native + (type.array ? '[]' : '')).join(', ')})`;
  const objects = [
    ...tables.flatMap((table) => objectsOfTable(table, model)),
    ...model.enums.map((source) =>
      standing('enum', { part: 'enum', source }, { labels: [JSON.stringify(source.values)] }),
    ),
    ...model.domains.map((source) => standing('domain', { part: 'domain', source }, domainFacts(source, model))),
    ...model.routines.map((source) =>
      standing(source.kind, { part: 'routine', source }, routineFacts(source, model), parameters(source)),
    ),
  ];
  // A table may have one check twice, without a name.
  const seen = new Map<string, number>();
  return objects.map((object) => {
    const earlier = seen.get(object.id) ?? 0;
    seen.set(object.id, earlier + 1);
    return earlier === 0 ? object : { ...object, id: `${earlier} ${object.id}` };
  });
}
