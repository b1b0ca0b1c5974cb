import type { ColumnSpec, TablePath } from './blueprint.js';

/** What a type can hold, as far as that decides whether a value survives in it. */
interface Capacity {
  readonly kind:
    | 'boolean'
    | 'integer'
    | 'decimal'
    | 'float'
    | 'text'
    | 'binary'
    | 'date'
    | 'time'
    | 'timestamp'
    | 'other';
  readonly size: number | undefined;
  readonly scale: number | undefined;
}

const kinds: readonly (readonly [RegExp, Capacity['kind']])[] = [
  [/\]$|^(enum|set)\b/, 'other'],
  [/^(bool(ean)?|bit|bit ?\(1\)|tinyint ?\(1\))$/, 'boolean'],
  [/^(unsigned |big |tiny|small|medium|big)*(int(eger|\d)?|serial)\b/, 'integer'],
  [/^(dec|decimal|numeric)\b/, 'decimal'],
  [/^(real|float\d?|double)\b/, 'float'],
  [/^(n?(var)?char(acter)?|bpchar|(tiny|medium|long|n|ci)?text|clob)\b/, 'text'],
  [/^((var)?binary|(tiny|medium|long)?blob|bytea)\b/, 'binary'],
  [/^((small)?datetime|timestamp)/, 'timestamp'],
  [/^time(tz)?\b/, 'time'],
  [/^date$/, 'date'],
];

export function capacityOf(type: string): Capacity {
  const text = type.trim().toLowerCase();
  const [, size, scale] = /\(\s*(\d+)\s*(?:,\s*(\d+)\s*)?\)/.exec(text) ?? [];
  return {
    kind: kinds.find(([pattern]) => pattern.test(text))?.[1] ?? 'other',
    size: size === undefined ? undefined : Number(size),
    scale: scale === undefined ? undefined : Number(scale),
  };
}

export function holdsNumbers({ kind }: Capacity): boolean {
  return kind === 'integer' || kind === 'decimal' || kind === 'float';
}

/** Whether every value of one type surely fits the other, so that the rows need not be read. */
export function widens(from: Capacity, to: Capacity): boolean {
  if (from.kind !== to.kind) return false;
  if (from.kind === 'text' || from.kind === 'binary') return (to.size ?? Infinity) >= (from.size ?? Infinity);
  // An integer out of range is an error on every engine.
  return from.kind === 'integer' || from.kind === 'boolean' || from.kind === 'date';
}

// Engines round and cut values without a word when a column's type changes. So each has a ddl/losses.ts, which gives a
// condition that is true of a row whose value would not survive, or undefined if the engine itself refuses those.

export function lossMessage(table: TablePath, column: ColumnSpec, type: string): string {
  return `Changing "${table.name}"."${column.name}" to ${type} would lose data. Update the rows that do not fit, or choose a wider type.`;
}
