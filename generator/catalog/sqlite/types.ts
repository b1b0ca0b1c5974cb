import type { SqlType } from '../../model/schema.js';
import { flag } from '../reader.js';

type Traits = Omit<SqlType, 'declared' | 'native'>;

function traitsOf(name: string, size: number | undefined, scale: number | undefined): Traits {
  if (/^bool(ean)?$/.test(name) || (name === 'tinyint' && size === 1) || (name === 'bit' && (size ?? 1) === 1)) {
    return { family: 'boolean' };
  }
  if (/\b(big ?int(eger)?|int8|int64|bigserial)\b/.test(name)) return { family: 'bigint', bits: 64 };
  if (/\b((tiny|small|medium|u)?int(eger|\d+)?|year|(small)?serial)\b/.test(name)) return { family: 'int', bits: 64 };
  if (/^((small)?datetime|timestamp)/.test(name)) return { family: 'timestamp', scale: size };
  if (/^time(tz)?\b/.test(name)) return { family: 'time' };
  if (name === 'date' || name === 'interval') return { family: name };
  if (/^jsonb?$/.test(name)) return { family: 'json' };
  if (/^(uuid|guid|uniqueidentifier)$/.test(name)) return { family: 'uuid' };
  if (/^(dec(imal)?|numeric|(small)?money)\b/.test(name)) {
    return { family: 'decimal', precision: size, scale: scale ?? (size === undefined ? undefined : 0) };
  }
  if (/char|clob|text/.test(name)) return { family: 'text', length: size, fixed: flag(/^n?char(acter)?$/.test(name)) };
  if (/blob|binary|bytea/.test(name)) return { family: 'binary', length: size };
  return /real|floa|doub/.test(name) ? { family: 'float', bits: 64 } : { family: 'any' };
}

/** SQLite takes any words for a type. Those that say nothing known leave the column free to hold anything. */
export function sqliteType(declared: string): SqlType {
  const open = declared.indexOf('(');
  const native = (open < 0 ? declared : declared.slice(0, open)).trim().toLowerCase().replace(/\s+/g, ' ');
  const [size, scale] = open < 0 ? [] : (declared.slice(open).match(/\d+/g) ?? []).map(Number);
  return { declared, ...traitsOf(native, size, scale), native };
}
