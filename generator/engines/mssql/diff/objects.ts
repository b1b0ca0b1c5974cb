// The tables, keys and indexes of the generator's model, as objects to compare.

import { singleQuoted } from '../../../../runtime/codecs/table.js';
import { words } from '../../../../runtime/schema/clauses.js';
import { bracketQuoted } from '../../../../runtime/sql/quoting.js';
import type { SchemaObject } from '../../../diff/objects.js';
import { qualify } from '../../../model/lookup.js';
import type { ColumnModel, IndexModel, QualifiedName, SchemaModel, TableModel } from '../../../model/schema.js';

export interface MssqlObject extends SchemaObject {
  /** The SQL name of its table, or its own. */
  readonly table: string;
  /** The ids of the columns that it stands in the way of. */
  readonly columns?: readonly string[];
  /** For a foreign key: the id of the table that it refers to. */
  readonly refersTo?: string;
  /** Without these it is not migrated. A column's `create` is its definition. */
  readonly create?: string | undefined;
  readonly drop?: string | undefined;
}

export const unicodeLiteral = (text: string): string => `N${singleQuoted(text)}`;
const sqlNameOf = ({ schema, name }: QualifiedName): string => `${bracketQuoted(schema)}.${bracketQuoted(name)}`;
const listOf = (names: readonly string[]): string => `(${names.map(bracketQuoted).join(', ')})`;
const tableId = (table: QualifiedName): string => `table ${qualify(table)}`;
const columnId = (table: QualifiedName, name: string): string => `column ${bracketQuoted(name)} of ${tableId(table)}`;

/** A name that the server made up differs from one copy to the next, so it is looked up when the migration runs. */
function dropFound(table: string, from: string): string {
  return `DECLARE @drop nvarchar(max) = (SELECT ${unicodeLiteral(`ALTER TABLE ${table} DROP CONSTRAINT `)} + QUOTENAME(k.name) FROM ${from} AND k.parent_object_id = OBJECT_ID(${unicodeLiteral(table)}));\nEXEC (@drop)`;
}

function columnDefinition({
  name,
  type,
  nullable,
  identity,
  generated,
  collation,
  default: initial,
}: ColumnModel): string {
  if (generated?.sql) return words(bracketQuoted(name), `AS ${generated.sql}`, generated.stored && 'PERSISTED');
  const rest = [
    collation && `COLLATE ${collation}`,
    identity && 'IDENTITY',
    nullable ? 'NULL' : 'NOT NULL',
    initial?.sql && `DEFAULT ${initial.sql}`,
  ];
  return words(bracketQuoted(name), type.declared, ...rest);
}

function indexDefinition({ parts, include, where }: IndexModel): string {
  const keyed = parts.map(({ column = '', descending }) => words(bracketQuoted(column), descending && 'DESC'));
  return words(`(${keyed.join(', ')})`, include && `INCLUDE ${listOf(include)}`, where && `WHERE ${where}`);
}

function partsOf(model: TableModel, shown: string): MssqlObject[] {
  const table = sqlNameOf(model);
  const alter = `ALTER TABLE ${table}`;
  const idsOf = (names: readonly string[]): string[] => names.map((name) => columnId(model, name));
  const namedIn = (sql = ''): string[] =>
    model.columns.map(({ name }) => name).filter((name) => sql.includes(bracketQuoted(name)));
  const part = (
    kind: string,
    name: string | undefined,
    definition: string,
    columns: readonly string[],
  ): MssqlObject => ({
    ...{
      id: `${kind} ${name ?? definition} of ${tableId(model)}`,
      kind,
      name: `${name ?? definition} on ${shown}`,
      ownName: name ?? '',
    },
    ...{ parent: tableId(model), table, facts: { definition: [definition] }, columns: idsOf(columns) },
  });
  const constraint = (
    kind: string,
    name: string | undefined,
    definition: string,
    columns: readonly string[],
    found: string,
  ): MssqlObject => ({
    ...part(kind, name, definition, columns),
    create: words(alter, 'ADD', name && `CONSTRAINT ${bracketQuoted(name)}`, definition),
    drop: name ? `${alter} DROP CONSTRAINT ${bracketQuoted(name)}` : dropFound(table, found),
  });
  const isColumn = (id: string, name = ''): string => `COL_NAME(k.parent_object_id, ${id}) = ${unicodeLiteral(name)}`;
  const { primaryKey } = model;
  return [
    ...model.columns.flatMap((column): MssqlObject[] => {
      const { name, type, nullable, identity, generated, collation, default: initial } = column;
      const own: MssqlObject = {
        ...part('column', name, '', namedIn(generated?.sql)),
        id: columnId(model, name),
        name: `${shown}.${qualify({ schema: '', name })}`,
        facts: {
          ...{ type: [generated?.sql ? undefined : type.declared], collation: [collation], identity: [identity] },
          ...{
            nullability: [nullable ? 'NULL' : 'NOT NULL'],
            expression: [generated?.sql && columnDefinition(column)],
          },
        },
        holdsData: !generated,
        required: !nullable && !initial && !identity && !generated,
        create: columnDefinition(column),
        drop: `${alter} DROP COLUMN ${bracketQuoted(name)}`,
      };
      if (!initial?.sql) return [own];
      const found = `sys.default_constraints k WHERE ${isColumn('k.parent_column_id', name)}`;
      const create = `${alter} ADD DEFAULT ${initial.sql} FOR ${bracketQuoted(name)}`;
      return [
        own,
        { ...part('default', name, initial.sql, [name]), parent: own.id, create, drop: dropFound(table, found) },
      ];
    }),
    ...(primaryKey
      ? [
          constraint(
            'primary key',
            primaryKey.name,
            `PRIMARY KEY ${listOf(primaryKey.columns)}`,
            primaryKey.columns,
            "sys.key_constraints k WHERE k.type = 'PK'",
          ),
        ]
      : []),
    ...model.uniques.map(({ name, columns }) => {
      const first = `sys.key_constraints k JOIN sys.index_columns c ON c.object_id = k.parent_object_id AND c.index_id = k.unique_index_id
  WHERE k.type = 'UQ' AND k.is_system_named = 1 AND c.key_ordinal = 1 AND ${isColumn('c.column_id', columns[0])}`;
      return constraint('unique key', name, `UNIQUE ${listOf(columns)}`, columns, first);
    }),
    ...model.indexes.map((index): MssqlObject => {
      const columns = [
        ...index.parts.flatMap(({ column }) => column ?? []),
        ...(index.include ?? []),
        ...namedIn(index.where),
      ];
      const create = `${words('CREATE', index.unique && 'UNIQUE', 'INDEX')} ${bracketQuoted(index.name)} ON ${table} ${indexDefinition(index)}`;
      const sql = index.method ? {} : { create, drop: `DROP INDEX ${bracketQuoted(index.name)} ON ${table}` };
      return { ...part('index', index.name, words(index.method, create), columns), ...sql };
    }),
    ...model.checks.map(({ name, sql }) =>
      constraint(
        'check',
        name,
        `CHECK (${sql})`,
        namedIn(sql),
        `sys.check_constraints k WHERE k.is_system_named = 1 AND k.definition = ${unicodeLiteral(sql)}`,
      ),
    ),
    ...model.foreignKeys.map(({ name, columns, parent, parentColumns, onDelete, onUpdate }): MssqlObject => {
      const actions = [
        onDelete && `ON DELETE ${onDelete.toUpperCase()}`,
        onUpdate && `ON UPDATE ${onUpdate.toUpperCase()}`,
      ];
      const definition = words(
        `FOREIGN KEY ${listOf(columns)} REFERENCES ${sqlNameOf(parent)} ${listOf(parentColumns)}`,
        ...actions,
      );
      const first = `sys.foreign_keys k JOIN sys.foreign_key_columns c ON c.constraint_object_id = k.object_id
  WHERE k.is_system_named = 1 AND k.referenced_object_id = OBJECT_ID(${unicodeLiteral(sqlNameOf(parent))})
  AND c.constraint_column_id = 1 AND ${isColumn('c.parent_column_id', columns[0])}`;
      const theirs = parentColumns.map((column) => columnId(parent, column));
      return {
        ...constraint('foreign key', name, definition, columns, first),
        columns: [...idsOf(columns), ...theirs],
        refersTo: tableId(parent),
      };
    }),
  ];
}

export function mssqlObjects({
  tables,
  routines,
  domains,
  connectionSchema: home,
}: Omit<SchemaModel, 'defaultSchema'>): MssqlObject[] {
  const whole = (kind: string, thing: QualifiedName, definition: unknown): MssqlObject => ({
    ...{ id: `${kind} ${qualify(thing)}`, kind, name: qualify(thing, home), ownName: thing.name, schema: thing.schema },
    ...{ table: sqlNameOf(thing), facts: { definition: [JSON.stringify(definition)] } },
  });
  return [
    ...tables
      .filter(({ name }) => name !== 'tablewright_migrations')
      .flatMap((table): MssqlObject[] => {
        if (table.kind !== 'table') return [whole('view', table, table.columns)];
        const schema = unicodeLiteral(`CREATE SCHEMA ${bracketQuoted(table.schema)}`);
        const create =
          table.schema === home ? '' : `IF SCHEMA_ID(${unicodeLiteral(table.schema)}) IS NULL EXEC (${schema})`;
        const own = {
          ...whole('table', table, undefined),
          holdsData: true,
          create,
          drop: `DROP TABLE ${sqlNameOf(table)}`,
        };
        return [own, ...partsOf(table, own.name)];
      }),
    ...routines.map((routine) => whole(routine.kind, routine, routine)),
    ...domains.map((alias) => whole('type', alias, alias)),
  ];
}
