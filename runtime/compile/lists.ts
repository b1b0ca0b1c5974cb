import { toHex } from '../codecs/bytes.js';
import { plainValue } from '../codecs/table.js';
import { InvalidQueryError } from '../core/errors.js';
import { isBytes, kindOf } from '../core/values.js';
import { type ListNode, type PackedRows, Parameter } from '../tree/nodes.js';
import { packedSource, projection } from '../tree/sources.js';
import { selectFrom } from '../tree/statements.js';
import { exceeds, FRACTION, INT } from '../tree/value-types.js';
import { listedAsRead } from './as-read.js';
import { printCompared, printCondition } from './expressions.js';
import { encode, type Printer } from './printer.js';
import { printSelect } from './select.js';

/** Repeats the last key up to a round number, so that the lists of relations share a few prepared statements. */
function padded(p: Printer, keys: unknown[]): unknown[] {
  const binds = p.syntax.listedKeys?.(keys) ?? keys;
  const length = 2 ** Math.ceil(Math.log2(binds.length));
  return binds.concat(Array(length - binds.length).fill(binds.at(-1)));
}

function printMembers(p: Printer, { args: [left], list, negated }: ListNode, values: readonly unknown[]): string {
  const stored = listedAsRead(p, left, list, values);
  if (stored) return `${negated ? 'NOT ' : ''}(${printCondition(p, stored)})`;
  let { type, use } = list;
  const own = type;
  if (own && use === 'compare' && values.some((value) => exceeds(own, value))) {
    [type, use] = [values.every(Number.isSafeInteger) ? INT : FRACTION, 'loose'];
  }
  const binds = values.map((value) => encode(p.dialect, value, type, use, list.label));
  const packFrom = !type && p.syntax.needsTypeInArray?.(binds[0]) ? undefined : p.traits.packFrom;
  // A statement with too many binds packs every list that would then have fewer.
  const mustSave = p.bindSaving !== 'none' && binds.length > 2;
  const long = mustSave || binds.length >= (packFrom ?? Number.POSITIVE_INFINITY);
  if (type?.type === 'time' && !long && p.traits.noTimeLists) {
    const tests = binds.map((bind) => `${printCompared(p, left)} = ${p.encoded(bind, type, use)}`);
    return `${negated ? 'NOT ' : ''}(${tests.join(' OR ')})`;
  }
  const subject = printCompared(p, left);
  const asArray = !p.frame.inline && (long || type) && p.syntax.inArray?.(p, binds, type, use, negated);
  if (asArray) return `${subject} ${asArray}`;
  let members: string;
  if (long && !p.frame.inline && p.syntax.packed) {
    const rows = binds.map((bind) => [bind]);
    const { source, keys } = packedSource(rows, [type], p.dialect);
    members = printSelect(p, {
      ...selectFrom(source),
      projection: projection(keys.map((node) => ({ name: 'k', node }))),
    });
  } else members = (use === 'raw' ? padded(p, binds) : binds).map((bind) => p.encoded(bind, type, use)).join(', ');
  return `${subject} ${negated ? 'NOT IN' : 'IN'} (${members})`;
}

/** `IN` over plain values. A null among them stands for IS NULL. */
export function printList(p: Printer, node: ListNode): string {
  const { args, list, negated } = node;
  const all = p.resolve(list);
  if (all instanceof Parameter) return `${printCompared(p, args[0])} ${negated ? 'NOT IN' : 'IN'} (${p.bind(all)})`;
  if (!Array.isArray(all)) throw new InvalidQueryError(`${list.label} takes a list here, not ${kindOf(all)}.`);
  const values = all.filter((value) => value !== null);
  if (all.length === 0) return negated ? '1 = 1' : '1 = 0';
  if (values.length === 0) return `${printCompared(p, args[0])} IS ${negated ? 'NOT ' : ''}NULL`;
  const members = printMembers(p, node, values);
  return negated || values.length === all.length ? members : `(${members} OR ${printCompared(p, args[0])} IS NULL)`;
}

/** Rows as one JSON array of arrays. Bytes become hexadecimal text, and bigints keep their digits. */
export function packedJson({ rows }: PackedRows, bigintsAsText: boolean): string {
  const isJson = (given: unknown): boolean => given === null || typeof given === 'string' || Number.isFinite(given);
  if (rows.every((row) => row.every(isJson))) return JSON.stringify(rows);
  const cell = (given: unknown): string => {
    const value = plainValue(given);
    if (typeof value === 'bigint') return bigintsAsText ? `"${value}"` : String(value);
    return JSON.stringify(isBytes(value) ? toHex(value) : value);
  };
  return `[${rows.map((row) => `[${row.map(cell).join()}]`).join()}]`;
}
