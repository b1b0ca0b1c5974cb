// Keys go from one statement to the next as the driver gave them, since decoding may lose digits or a spelling.

import type { Dialect } from '../../compile/dialect.js';
import { encode } from '../../compile/printer.js';
import { Misfit } from '../../core/codec.js';
import { identifyingKeys, uniqueKeys } from '../../core/definition.js';
import { TablewrightError } from '../../core/errors.js';
import { sendable, toTagged } from '../../execute/tagged.js';
import { nodeOf } from '../../tree/carrier.js';
import { value } from '../../tree/expressions.js';
import type { ColumnNode, Projection, Source } from '../../tree/nodes.js';
import { columnsOf, projection, tableOf } from '../../tree/sources.js';
import { expression } from '../expressions/expression.js';

/** Some undecoded values of a row, by property. */
export type StoredRow = ReadonlyMap<string, unknown>;
/** Undecoded values or binds, one for each of some columns. */
export type StoredKey = readonly unknown[];

export function keyFrom(row: StoredRow, properties: readonly string[]): StoredKey {
  return properties.map((property) => row.get(property));
}

/** The properties that find a row again; none if its table has no key. */
export function rowKey(from: Source): readonly string[] {
  const table = tableOf(from);
  if (!table) return ['id'];
  return table.definition.keys?.primary ?? identifyingKeys(table)[0] ?? uniqueKeys(table)[0] ?? [];
}

/** Text that is the same for equal keys. A driver may give one integer as a number, a bigint or text. */
export function signatureOf(key: StoredKey): string {
  return JSON.stringify(key.map((part) => (typeof part === 'object' ? toTagged(part) : String(part))));
}

/** The outputs that read some properties undecoded, and the way from such a row to its values. */
export function storedOutputs(
  from: Source,
  wanted: readonly string[],
  dialect: Dialect,
): [outputs: Projection, read: (row: unknown) => StoredRow] {
  const columns = columnsOf(from, [...new Set(wanted)]);
  const read = (row: unknown): StoredRow =>
    new Map(
      columns.map(({ property, type }, at) => [
        property,
        sendable(Reflect.get(row as object, `tw_${at}`), type, dialect),
      ]),
    );
  return [projection(columns.map((node, at) => ({ name: `tw_${at}`, node, undecoded: true }))), read];
}

/** What a row is given to store this value: the plain one, which hooks and rules can read, wherever that is exact. */
export function writable({ type, label }: ColumnNode, stored: unknown, dialect: Dialect): unknown {
  try {
    const decode = type && dialect._codecs.of(type).decode;
    const plain = decode ? decode(stored) : stored;
    if (signatureOf([encode(dialect, plain, type, 'store', label)]) === signatureOf([stored])) return plain;
  } catch (error) {
    if (!(error instanceof Misfit || error instanceof TablewrightError)) throw error;
  }
  return expression(value(stored, type, 'raw', label));
}

/** Whether two values of a row would store the same. An expression may store anything. */
export function storesSame(column: ColumnNode, given: unknown, stored: unknown, dialect: Dialect): boolean {
  const { type, label } = column;
  const decode = type && dialect._codecs.of(type).decode;
  const plainOf = (raw: unknown): unknown => (decode ? decode(raw) : raw);
  const bindOf = (data: unknown): string => signatureOf([encode(dialect, data, type, 'store', label)]);
  const node = nodeOf(given);
  if (!node) return bindOf(given) === bindOf(plainOf(stored));
  return node.kind === 'value' && node.use === 'raw' && signatureOf([node.value]) === signatureOf([stored]);
}
