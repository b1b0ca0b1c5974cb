// Timestamps in a connection's time zone. An engine's codecs know only UTC, so they are given Dates that show the wall time.

import type { Codecs } from '../core/codec.js';
import type { ColumnType } from '../core/definition.js';
import { isDate } from '../core/values.js';
import { withSourceText } from './source-text.js';
import { type Conversion, createCodecs, type EngineValues } from './table.js';
import { checkDate, parseTimestamp, textReadAs, wholeSeconds, withFinerDigits } from './timestamps.js';
import { offsetText, type Zone } from './zone.js';

/** What is put after the zoneless text that a Date was read from, so that the text names its instant. */
const ADDED = / [+-][\d:]{8}$/;

export const hasOffset = (text: string): boolean => /(?:Z|:[\d.]+ ?[+-][\d:]+)(?: BC)?$/i.test(text);

/** A Date whose UTC time is the wall time. One that was read keeps its digits, and its time even if that was skipped. */
export function wallDate(zone: Zone, value: unknown): Date {
  const time = +checkDate(value);
  const read = textReadAs(value);
  const stored = read?.replace(ADDED, '');
  if (stored && stored !== read && zone.instantOf(parseTimestamp(stored)) === time)
    return withSourceText(new Date(parseTimestamp(stored)), stored);
  const wall = checkDate(new Date(time + zone.offsetAt(time)));
  return read ? withSourceText(wall, withFinerDigits(wall.toJSON().replace('T', ' ').slice(0, -1), value)) : wall;
}

/** Rewrites a text that has an offset as the wall time, or without a zone as UTC. It keeps all of its fraction. */
export function wallText(zone: Zone | undefined, text: string, time = parseTimestamp(text)): string {
  const whole = !Number.isNaN(time) && wholeSeconds(new Date(time + (zone?.offsetAt(time) ?? 0)));
  return whole ? whole + (/\.\d+/.exec(text)?.[0] ?? '') : text;
}

/** The instant of a text, which is in the zone unless it has an offset. NaN if it is no timestamp. */
export function instantIn(zone: Zone, text: string): number {
  const time = parseTimestamp(text);
  return hasOffset(text) || Number.isNaN(time) ? time : zone.instantOf(time);
}

/** What sets an engine's timestamps in a zone apart. */
export interface ZonedValues {
  /** Adds to the bind of a wall time what tells its instant. */
  readonly finish?: (bind: string, instant: number, offset: number, type?: ColumnType) => string;
  /** The last word on a type's conversion. */
  readonly adjust?: (type: ColumnType, zoned: Conversion, inUtc: Conversion) => Partial<Conversion>;
  /** The bind of a Date that has no column, if the driver must know it for one. By default it is text. */
  readonly keepsDates?: boolean;
}

export function zonedCodecs(values: EngineValues, zone: Zone, own: ZonedValues = {}): Codecs {
  const { finish = (bind) => bind, adjust } = own;
  const writer =
    (write: Conversion['encode'], type?: ColumnType) =>
    (value: unknown): unknown => {
      if (typeof value === 'string' && type?.as === 'string') {
        const time = hasOffset(value) ? parseTimestamp(value) : Number.NaN;
        return Number.isNaN(time) ? write(value) : finish(wallText(zone, value), time, zone.offsetAt(time), type);
      }
      if (!isDate(value)) return write(value);
      const wall = wallDate(zone, value);
      return finish(write(wall) as string, +value, +wall - +value, type);
    };

  function timestamp(type: ColumnType, usual: Conversion): Partial<Conversion> {
    const inUtc = { ...usual, ...values.overrides.timestamp?.(type, usual) };
    const { decode, encode, store = encode, stored } = inUtc;
    const read = (raw: unknown): unknown => {
      const wall = decode?.(raw);
      const isText = typeof raw === 'string';
      if (!wall || (isText && raw.length > 19 && hasOffset(raw))) return wall;
      const date = new Date(zone.instantOf(+wall));
      return isText ? withSourceText(date, `${raw} ${offsetText(+wall - +date)}`) : date;
    };
    const zoned: Conversion = {
      decode: type.as === 'string' ? decode : read,
      encode: writer(encode, type),
      store: writer(store, type),
      stored:
        stored &&
        ((_, value, onlyEnds) => {
          const wall = wallDate(zone, value);
          const { ends, each, within } = stored(encode(wall), wall, onlyEnds);
          const finished = <T extends readonly unknown[] | undefined>(binds: T): T =>
            binds?.map((bind) => finish(bind as string, Number(value), +wall - Number(value), type)) as never;
          return { ends: finished(ends), each: finished(each), within: finished(within) };
        }),
    };
    return { ...zoned, ...adjust?.(type, zoned, inUtc) };
  }

  const text = writer(values.plain);
  const local = (value: unknown): unknown => {
    if (isDate(value)) return own.keepsDates ? wallDate(zone, value) : text(value);
    return values.array && Array.isArray(value) ? value.map(local) : value;
  };
  const plain = (value: unknown): unknown => values.plain(local(value));
  return { ...createCodecs({ ...values, overrides: { ...values.overrides, timestamp }, plain }), local };
}
