import { uniqueKeys } from '../../core/definition.js';
import { InvalidQueryError } from '../../core/errors.js';
import { isPlainObject, kindOf } from '../../core/values.js';
import { checkRow, ownColumn } from '../../execute/writes/rows.js';
import { isCarrier } from '../../tree/carrier.js';
import { joinAll, predicate, value } from '../../tree/expressions.js';
import type { ColumnNode, Node, Source } from '../../tree/nodes.js';
import { columnsOf } from '../../tree/sources.js';
import { compare, holdsLists } from './operands.js';

/** A key compares by equality alone. */
function equalTo(column: ColumnNode, data: unknown): Node {
  const composite = (Array.isArray(data) || isPlainObject(data)) && !holdsLists(column) && !column.type?.codec;
  if (data === null || data === undefined || typeof data === 'symbol' || composite || isCarrier(data)) {
    throw new InvalidQueryError(
      `${column.label} is part of a key, which takes one plain value and not ${kindOf(data)}. Use where().`,
    );
  }
  // A whole millisecond could hold several rows.
  if (column.type?.type === 'timestamp')
    return predicate('=', [column, value(data, column.type, 'store', column.label)]);
  return compare('=', column, data);
}

/** The columns of a table's primary key. In the untyped layer, it is taken to be `id`. */
export function primaryKey(from: Source): ColumnNode[] {
  const { table } = from.projection;
  if (!table && !from.columns) return [ownColumn(from, 'id')];
  const key = table?.definition.keys?.primary;
  if (!key)
    throw new InvalidQueryError(
      `"${from.name}" has no primary key. Use where(), or name one under "keys" in the config.`,
    );
  return columnsOf(from, key);
}

/** The condition for the row whose key has the values that these columns have in an object. */
export function keyIn(columns: readonly ColumnNode[], values: object): Node {
  return joinAll(
    'and',
    columns.map((column) => equalTo(column, Reflect.get(values, column.property))),
  ) as Node;
}

/** The columns, once they are known to be one of the table's unique keys. */
export function uniqueKey(from: Source, properties: readonly string[], what: string): ColumnNode[] {
  const columns = properties.map((property) => ownColumn(from, property));
  const { table } = from.projection;
  const keys = table ? uniqueKeys(table) : [properties];
  if (
    columns.length > 0 &&
    keys.some((key) => key.length === columns.length && key.every((part) => properties.includes(part)))
  )
    return columns;
  const known = table ? keys.map((key) => `(${key.join(', ')})`).join(', ') : '';
  throw new InvalidQueryError(
    `${what} needs the columns of one unique key of "${from.name}"${known ? `: ${known}` : ', which has none'}.`,
  );
}

/** The condition for a primary key's value, which is an object if the key has several columns. */
export function byPrimaryKey(from: Source, given: unknown): Node {
  if (!from.columns && isPlainObject(given)) return byUniqueKey(from, given, 'A key');
  const columns = primaryKey(from);
  if (columns.length === 1) return equalTo(columns[0] as ColumnNode, given);
  if (!isPlainObject(given) || Object.keys(given).length !== columns.length) {
    throw new InvalidQueryError(
      `The key of "${from.name}" must be an object with ${columns.map(({ property }) => property).join(' and ')}.`,
    );
  }
  return keyIn(columns, given);
}

export function byUniqueKey(from: Source, given: unknown, what: string): Node {
  const values = checkRow(given, what);
  const names = Object.keys(values);
  const { table } = from.projection;
  const whole = table && names.length > 1 ? uniqueKeys(table) : [];
  // The types take one key with the columns of others beside it.
  const covers =
    whole.some((key) => key.every((part) => names.includes(part))) &&
    names.every((name) => whole.some((key) => key.includes(name)));
  return keyIn(covers ? columnsOf(from, names) : uniqueKey(from, names, what), values);
}
