import type { Call, Chain, Ddl, DdlStep } from '../../templates/ddl.js';
import { qualify } from '../model/lookup.js';
import type { ForeignKeyModel, IndexModel, KeyModel, SchemaModel, TableModel } from '../model/schema.js';
import { columnChain } from './columns.js';
import { expressiblePart } from './expressible.js';
import { prerequisitesOf, quoteName, quoteQualified } from './prerequisites.js';

function chain(...calls: (Call | false | undefined | '')[]): Chain {
  return calls.filter((call) => typeof call === 'object');
}

function listed<T>(items: readonly T[]): T | readonly T[] {
  return items.length === 1 ? (items[0] as T) : items;
}

/** SQL Server's own unique keys count nulls as equal. */
function nullsCall(key: Pick<KeyModel, 'nullsNotDistinct'>, { engine }: SchemaModel, open: boolean): Call | false {
  return (key.nullsNotDistinct === true || (engine === 'mssql' && open)) && ['nullsNotDistinct'];
}

function hasNullable(table: TableModel, names: readonly (string | undefined)[]): boolean {
  return table.columns.some(({ name, nullable }) => nullable && names.includes(name));
}

function keyChain(method: string, key: KeyModel, table: TableModel, model: SchemaModel): Chain {
  return chain(
    [method, listed(key.columns), key.name],
    key.deferrable && ['deferrable', key.deferrable],
    nullsCall(key, model, hasNullable(table, key.columns)),
  );
}

function indexChain(index: IndexModel, table: TableModel, model: SchemaModel): Chain {
  const parts = index.parts.map(({ prefix, descending, ...rest }) => {
    const part = { ...rest, length: prefix, order: descending ? 'desc' : undefined };
    return Object.values(part).filter(Boolean).length === 1 && part.column ? part.column : part;
  });
  const open =
    index.unique === true &&
    hasNullable(
      table,
      index.parts.map(({ column }) => column),
    );
  return chain(
    ['index', listed(parts), index.name],
    index.unique && ['unique'],
    index.method && ['using', index.method],
    index.include && ['include', index.include],
    nullsCall(index, model, open),
    index.where && ['where', index.where],
  );
}

function foreignChain(key: ForeignKeyModel, model: SchemaModel): Chain {
  return chain(
    ['foreign', listed(key.columns), key.name],
    ['references', qualify(key.parent, model.connectionSchema), listed(key.parentColumns)],
    key.onDelete && ['onDelete', key.onDelete],
    key.onUpdate && ['onUpdate', key.onUpdate],
    key.deferrable && ['deferrable', key.deferrable],
  );
}

function tableChains(table: TableModel, keys: readonly ForeignKeyModel[], model: SchemaModel): Chain[] {
  const { primaryKey, storage, charset, collation, comment } = table;
  const options = chain(
    storage && ['engine', storage],
    charset && ['charset', charset],
    collation && ['collation', collation, { ifExists: true }],
    comment && ['comment', comment],
  );
  return [
    ...table.columns.map((column) => columnChain(column, table, model.engine)),
    ...(primaryKey ? [keyChain('primary', primaryKey, table, model)] : []),
    ...table.uniques.map((key) => keyChain('unique', key, table, model)),
    ...table.indexes.map((index) => indexChain(index, table, model)),
    ...keys.map((key) => foreignChain(key, model)),
    ...table.checks.map(({ sql, name }) => chain(['check', sql, name])),
    ...(options.length > 0 ? [options] : []),
  ];
}

/** Parents first, as far as cycles allow. */
function inOrder(tables: readonly TableModel[]): TableModel[] {
  const waiting = new Map(tables.map((table) => [qualify(table), table]));
  const ordered: TableModel[] = [];
  for (const [id, first] of waiting) {
    waiting.delete(id);
    for (const path = [first]; path.length > 0; ) {
      const parent = path
        .at(-1)
        ?.foreignKeys.map((key) => waiting.get(qualify(key.parent)))
        .find(Boolean);
      if (parent && waiting.delete(qualify(parent))) path.push(parent);
      else ordered.push(...path.splice(-1));
    }
  }
  return ordered;
}

function exclusionsOf(table: TableModel, model: SchemaModel): DdlStep[] {
  const add = `ALTER TABLE ${quoteQualified(table, model)} ADD CONSTRAINT`;
  return (table.exclusions ?? []).map(({ name = '', sql }) => ({ sql: `${add} ${quoteName(name, model)} ${sql}` }));
}

/** The calls that rebuild a database's tables, and the list of what they cannot. */
export function planDdl(whole: SchemaModel): Ddl {
  const { model, omissions } = expressiblePart(whole);
  const steps: DdlStep[] = prerequisitesOf(model).map((sql) => ({ sql }));
  const later: DdlStep[] = [];
  const made = new Set<string>();
  for (const table of inOrder(model.tables)) {
    const name = qualify(table, model.connectionSchema);
    // SQLite takes a parent that is still to come, and would have to rebuild the table to add the key afterwards.
    const isReady = ({ parent, parentColumns }: ForeignKeyModel): boolean =>
      model.engine === 'sqlite' ||
      made.has(qualify(parent)) ||
      (qualify(parent) === qualify(table) && parentColumns.join() === table.primaryKey?.columns.join());
    const waiting = table.foreignKeys.filter((key) => !isReady(key));
    steps.push({ verb: 'create', table: name, chains: tableChains(table, table.foreignKeys.filter(isReady), model) });
    steps.push(...exclusionsOf(table, model));
    if (waiting.length > 0)
      later.push({ verb: 'alter', table: name, chains: waiting.map((key) => foreignChain(key, model)) });
    made.add(qualify(table));
  }
  return { omissions, steps: [...steps, ...later] };
}
