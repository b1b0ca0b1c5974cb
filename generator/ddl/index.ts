import { type Chain, chainOf, type Ddl, type DdlStep, fragment } from '../../templates/ddl.js';
import { inDependencyOrder } from '../diff/order.js';
import type { DdlRules } from '../engines/engine.js';
import { generatorEngineOf } from '../engines/registry.js';
import { qualify } from '../model/lookup.js';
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

function tableChains(table: TableModel, keys: readonly ForeignKeyModel[], model: SchemaModel): Chain[] {
  const { primaryKey, storage, charset, collation, comment } = table;
  const options = chainOf(
    storage && ['engine', storage],
    charset && ['charset', charset],
    collation && ['collation', collation, { ifExists: true }],
    comment && ['comment', comment],
  );
  return [
    ...table.columns.map((column) => columnChain(column, table, generatorEngineOf(model))),
    ...(primaryKey && !primaryKey.prefixes ? [keyChain('primary', primaryKey, table, model)] : []),
    ...(needsStandInKey(table) ? [chainOf(['integer', standInKey], ['primary'])] : []),
    ...table.uniques.map((key) => keyChain('unique', key, table, model)),
    ...table.indexes.map((index) => indexChain(index, table, model)),
    ...keys.map((key) => foreignChain(key, model)),
    ...table.checks.map(({ sql, name }) => chainOf(['check', sql, name])),
    ...(options.length > 0 ? [options] : []),
  ];
}

/** Parents first, as far as cycles allow. */
function inOrder(tables: readonly TableModel[]): TableModel[] {
  const byName = new Map(tables.map((table) => [qualify(table), table]));
  return inDependencyOrder(tables, ({ foreignKeys }) => foreignKeys.map(({ parent }) => byName.get(qualify(parent))));
}

function exclusionsOf(table: TableModel, model: SchemaModel): DdlStep[] {
  const { quoteName } = generatorEngineOf(model);
  const add = `ALTER TABLE ${quoteQualified(table, model, quoteName)} ADD CONSTRAINT`;
  return (table.exclusions ?? []).map(({ name = '', sql }) => ({ sql: `${add} ${quoteName(name)} ${sql}` }));
}

/** `Design` has no call for a key on the start of a column. So the table starts with another key. */
function prefixedKeyOf(table: TableModel, model: SchemaModel): DdlStep[] {
  const { columns = [], prefixes } = table.primaryKey ?? {};
  if (!prefixes) return [];
  const { quoteName } = generatorEngineOf(model);
  const parts = columns.map((name, at) => quoteName(name) + (prefixes[at] ? `(${prefixes[at]})` : ''));
  const drop = `DROP PRIMARY KEY, ${needsStandInKey(table) ? `DROP COLUMN ${standInKey}, ` : ''}`;
  return [
    { sql: `ALTER TABLE ${quoteQualified(table, model, quoteName)} ${drop}ADD PRIMARY KEY (${parts.join(', ')})` },
  ];
}

/** The calls that rebuild a database's tables, and the list of what they cannot. */
export function planDdl(whole: SchemaModel): Ddl {
  const { model, omissions } = expressiblePart(whole);
  const rules = generatorEngineOf(model);
  const steps: DdlStep[] = [...new Set(rules.prerequisitesOf?.(model))].map((sql) => ({ sql }));
  const later: DdlStep[] = [];
  const made = new Set<string>();
  for (const table of inOrder(model.tables)) {
    const name = qualify(table, model.connectionSchema);
    const isReady = ({ parent, parentColumns }: ForeignKeyModel): boolean =>
      rules.takesMissingParents ||
      made.has(qualify(parent)) ||
      (qualify(parent) === qualify(table) && parentColumns.join() === table.primaryKey?.columns.join());
    const waiting = table.foreignKeys.filter((key) => !isReady(key));
    steps.push({ verb: 'create', table: name, chains: tableChains(table, table.foreignKeys.filter(isReady), model) });
    steps.push(...prefixedKeyOf(table, model), ...exclusionsOf(table, model));
    if (waiting.length > 0)
      later.push({ verb: 'alter', table: name, chains: waiting.map((key) => foreignChain(key, model)) });
    made.add(qualify(table));
  }
  return { omissions, steps: [...steps, ...later] };
}
