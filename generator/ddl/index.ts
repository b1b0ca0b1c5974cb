import { type Chain, chainOf, type Ddl, type DdlStep, fragment } from '../../templates/ddl.js';
import { compareSchemas, objectOf } from '../diff/compare.js';
import { type ModelObject, objectsOfModel, tableIdOf } from '../diff/model-objects.js';
import { inDependencyOrder } from '../diff/order.js';
import type { DdlRules } from '../engines/engine.js';
import { generatorEngineOf } from '../engines/registry.js';
import { groupBy, qualify } from '../model/lookup.js';
import type {
  ColumnModel,
  DefaultModel,
  ForeignKeyModel,
  IndexModel,
  KeyModel,
  SchemaModel,
  SqlType,
  TableModel,
} from '../model/schema.js';
import { expressiblePart } from './expressible.js';
import { quoteQualified } from './prerequisites.js';

function defaultOf({ sql, value, now }: DefaultModel, { family, array }: SqlType): unknown {
  if (now) return fragment('CURRENT_TIMESTAMP');
  if (value === undefined || array) return fragment(sql);
  if (family === 'boolean' && /^(true|false|0|1)$/.test(value)) return value === 'true' || value === '1';
  // A number would lose the zeros.
  if (family === 'decimal' && /^-?\d+\.\d*0$/.test(value)) return value;
  if (/^(int|bigint|float|decimal)$/.test(family) && /^-?\d{1,9}(\.\d{1,6})?$/.test(value)) return Number(value);
  if (/^(text|enum|set|uuid|time|interval)$/.test(family)) return value;
  return /^(date|timestamp)$/.test(family) && /^\d{4}-/.test(value) ? value : fragment(sql);
}

/** A column's calls. A key of one column is left to the table, except that of a numbered one. */
function columnChain(column: ColumnModel, table: TableModel, rules: DdlRules): Chain {
  const { name, type, identity, generated } = column;
  const key = table.primaryKey?.columns ?? [];
  const [method, ...sizes] = rules.typeCall(column, table) ?? ['column', type.declared];
  const numbered = identity !== undefined && !column.default;
  const reuse = rules.reusesIds && !column.neverReused ? { reuse: true } : undefined;
  const numbering = identity === 'increment' ? reuse : { identity };
  return chainOf(
    [method, name, ...sizes],
    type.unsigned && method !== 'column' && ['unsigned'],
    numbered && ['autoIncrement', numbering],
    numbered && key.length === 0 && ['primary', false],
    column.nullable && !key.includes(name) && ['nullable'],
    column.default?.sql && ['defaultValue', defaultOf(column.default, type)],
    column.onUpdate && ['nowOnUpdate'],
    generated?.sql && ['generatedAs', generated.sql, generated.stored ? undefined : { stored: false }],
    column.charset && ['charset', column.charset],
    column.collation && ['collation', column.collation, { ifExists: true }],
    column.comment && ['comment', column.comment],
  );
}

function listed<T>(items: readonly T[]): T | readonly T[] {
  return items.length === 1 ? (items[0] as T) : items;
}

/** Whether the engine itself lets a unique key of these columns hold null only once. */
function hasEqualNulls(names: readonly (string | undefined)[], table: TableModel, model: SchemaModel): boolean {
  const { nullsAreEqual = false } = generatorEngineOf(model);
  return nullsAreEqual && table.columns.some(({ name, nullable }) => nullable && names.includes(name));
}

function keyChain(method: string, key: KeyModel, table: TableModel, model: SchemaModel): Chain {
  return chainOf(
    [method, listed(key.columns), key.name],
    key.deferrable && ['deferrable', key.deferrable],
    (key.nullsNotDistinct || hasEqualNulls(key.columns, table, model)) && ['nullsNotDistinct'],
  );
}

function indexChain(index: IndexModel, table: TableModel, model: SchemaModel): Chain {
  const parts = index.parts.map(({ prefix, descending, ...rest }) => {
    const part = { ...rest, length: prefix, order: descending ? 'desc' : undefined };
    return Object.values(part).filter(Boolean).length === 1 && part.column ? part.column : part;
  });
  const columns = index.parts.map(({ column }) => column);
  return chainOf(
    ['index', listed(parts), index.name],
    index.unique && ['unique'],
    index.method && ['using', index.method],
    index.include && ['include', index.include],
    (index.nullsNotDistinct || (index.unique && hasEqualNulls(columns, table, model))) && ['nullsNotDistinct'],
    index.where && ['where', index.where],
  );
}

function foreignChain(key: ForeignKeyModel, model: SchemaModel): Chain {
  return chainOf(
    ['foreign', listed(key.columns), key.name],
    ['references', qualify(key.parent, model.connectionSchema), listed(key.parentColumns)],
    key.onDelete && ['onDelete', key.onDelete],
    key.onUpdate && ['onUpdate', key.onUpdate],
    key.deferrable && ['deferrable', key.deferrable],
  );
}

/** A server may require a key, or make one up. A numbered column is one by itself. */
const standInKey = 'tablewright_key';
const needsStandInKey = ({ primaryKey, columns }: TableModel): boolean =>
  primaryKey?.prefixes !== undefined && !columns.some(({ identity }) => identity);

/** The calls for one part of a table, inside its `create` or `alter`. */
function chainsOf(object: ModelObject, table: TableModel, model: SchemaModel): Chain[] {
  switch (object.part) {
    case 'column':
      return [columnChain(object.source, table, generatorEngineOf(model))];
    case 'primary':
      if (!object.source.prefixes) return [keyChain('primary', object.source, table, model)];
      return needsStandInKey(table) ? [chainOf(['integer', standInKey], ['primary'])] : [];
    case 'unique':
      return [keyChain('unique', object.source, table, model)];
    case 'index':
      return [indexChain(object.source, table, model)];
    case 'foreign':
      return [foreignChain(object.source, model)];
    case 'check':
      return [chainOf(['check', object.source.sql, object.source.name])];
    default:
      return [];
  }
}

function optionChains({ storage, charset, collation, comment }: TableModel): Chain[] {
  const options = chainOf(
    storage && ['engine', storage],
    charset && ['charset', charset],
    collation && ['collation', collation, { ifExists: true }],
    comment && ['comment', comment],
  );
  return options.length > 0 ? [options] : [];
}

/** Parents first, as far as cycles allow. */
function inOrder(tables: readonly TableModel[]): TableModel[] {
  const byName = new Map(tables.map((table) => [qualify(table), table]));
  return inDependencyOrder(tables, ({ foreignKeys }) => foreignKeys.map(({ parent }) => byName.get(qualify(parent))));
}

/** The SQL for a part that `Design` has no call for. With a key on the start of a column, the table starts with another key. */
function alterationsOf(object: ModelObject, table: TableModel, model: SchemaModel): DdlStep[] {
  const { quoteName } = generatorEngineOf(model);
  const alter = (change: string): DdlStep[] => [
    { sql: `ALTER TABLE ${quoteQualified(table, model, quoteName)} ${change}` },
  ];
  if (object.part === 'exclusion') return alter(`ADD CONSTRAINT ${quoteName(object.ownName)} ${object.source.sql}`);
  if (object.part !== 'primary' || !object.source.prefixes) return [];
  const { columns, prefixes } = object.source;
  const parts = columns.map((name, at) => quoteName(name) + (prefixes[at] ? `(${prefixes[at]})` : ''));
  const standIn = needsStandInKey(table) ? `DROP COLUMN ${standInKey}, ` : '';
  return alter(`DROP PRIMARY KEY, ${standIn}ADD PRIMARY KEY (${parts.join(', ')})`);
}

/** The diff from an empty database, as calls of `db.schema`, and the list of what they cannot rebuild. */
export function planDdl(whole: SchemaModel): Ddl {
  const { model, omissions } = expressiblePart(whole);
  const rules = generatorEngineOf(model);
  const steps: DdlStep[] = [...new Set(rules.prerequisitesOf?.(model))].map((sql) => ({ sql }));
  const later: DdlStep[] = [];
  const made = new Set<string>();
  const added = compareSchemas([], objectsOfModel(model)).differences.map(objectOf);
  const partsByTable = groupBy(added, ({ parent }) => parent);
  for (const table of inOrder(added.flatMap((object) => (object.part === 'table' ? object.source : [])))) {
    const name = qualify(table, model.connectionSchema);
    const isReady = ({ parent, parentColumns }: ForeignKeyModel): boolean =>
      rules.takesMissingParents ||
      made.has(qualify(parent)) ||
      (qualify(parent) === qualify(table) && parentColumns.join() === table.primaryKey?.columns.join());
    const parts = partsByTable.get(tableIdOf(table)) ?? [];
    const waiting = parts.filter((object) => object.part === 'foreign' && !isReady(object.source));
    const chainsFor = (objects: readonly ModelObject[]): Chain[] =>
      objects.flatMap((object) => chainsOf(object, table, model));
    const ready = parts.filter((object) => !waiting.includes(object));
    steps.push({ verb: 'create', table: name, chains: [...chainsFor(ready), ...optionChains(table)] });
    steps.push(...parts.flatMap((object) => alterationsOf(object, table, model)));
    if (waiting.length > 0) later.push({ verb: 'alter', table: name, chains: chainsFor(waiting) });
    made.add(qualify(table));
  }
  return { omissions, steps: [...steps, ...later] };
}
