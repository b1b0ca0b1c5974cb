import { type Codecs, unreadable } from '../core/codec.js';
import type { ColumnType } from '../core/definition.js';
import { Extra } from '../core/extra.js';
import { setOwn } from '../core/values.js';
import { fromHex } from '../platform/bytes.js';

/** What JSON has no form for, as the `jsonItem` templates write it. */
interface Tagged {
  readonly hex?: string;
  readonly digits?: string;
}

/** A member of parsed JSON as the driver would have given it. */
function asSent(member: unknown, { type, array }: ColumnType): unknown {
  if (type === 'json' && !array) return JSON.stringify(member);
  if (typeof member !== 'object') return type === 'int' ? String(member) : member;
  const { hex, digits = '' } = member as Tagged;
  return hex === undefined ? BigInt(digits) : fromHex(hex);
}

/** Reads parsed JSON that a query has built, so that each value in it is what a direct read gives. */
export function memberReader(codecs: Codecs, type: ColumnType | undefined): (member: unknown) => unknown {
  if (!type) return (member) => member;
  if (!type.members) {
    const { decode = (raw) => raw } = codecs.of(type);
    return (member) => (member === null ? null : decode(asSent(member, type)));
  }
  const { keys, types } = type.members;
  const readers = types.map((each) => memberReader(codecs, each));
  return (member) => {
    if (member === null) return null;
    if (typeof member !== 'object')
      unreadable('more than the server can return in one value', 'raise max_allowed_packet');
    if (!keys) return (member as unknown[]).map((item) => readers[0]?.(item));
    const object = {};
    for (const [at, key] of keys.entries()) setOwn(object, key, readers[at]?.(Reflect.get(member, key)));
    return object;
  };
}

export const memberCode = new Extra<typeof memberReader>('e.object() and e.arrayAgg()');
