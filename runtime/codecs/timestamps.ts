import { type Codec, Misfit, refuse, unreadable } from '../core/codec.js';
import type { ColumnType } from '../core/definition.js';
import { isDate } from '../core/values.js';
import { readText } from './bytes.js';
import { sourceTextOf, withSourceText } from './source-text.js';

const anyForm =
  /^(\d{4,6})-(\d\d)-(\d\d)(?:[ T](\d\d):(\d\d)(?::(\d\d)(?:\.(\d+))?)?)? ?(?:Z|([+-])(\d\d)(?::?(\d\d))?(?::(\d\d))?)?( BC)?$/i;

/** Milliseconds at the start of a day of the Gregorian calendar; NaN if there is no such day. */
function startOfDay(year: number, month: number, day: number): number {
  const leap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  const length = month === 2 ? (leap ? 29 : 28) : 30 + ((month + (month >> 3)) & 1);
  if (!(month >= 1 && month <= 12 && day >= 1 && day <= length)) return Number.NaN;
  // Years are counted from March, which puts the leap day last.
  const years = month > 2 ? year : year - 1;
  const leapDays = Math.floor(years / 4) - Math.floor(years / 100) + Math.floor(years / 400);
  const sinceMarch = Math.floor((153 * (month > 2 ? month - 3 : month + 9) + 2) / 5) + day;
  return (years * 365 + leapDays + sinceMarch - 719_469) * 86_400_000;
}

function timeOfDay(hour: number, minute: number, second: number): number {
  return hour < 24 && minute < 60 && second < 60 ? ((hour * 60 + minute) * 60 + second) * 1000 : Number.NaN;
}

function twoDigits(text: string, at: number): number {
  const tens = text.charCodeAt(at) - 48;
  const ones = text.charCodeAt(at + 1) - 48;
  return tens >>> 0 < 10 && ones >>> 0 < 10 ? tens * 10 + ones : Number.NaN;
}

/** Reads what servers send, `YYYY-MM-DD HH:MM:SS[.f][+00|Z]`, without allocating. NaN for any other form. */
function parseUsual(text: string): number {
  const { length } = text;
  if (length < 19 || text[4] !== '-' || text[7] !== '-' || text[13] !== ':' || text[16] !== ':') return Number.NaN;
  let end = 19;
  let milliseconds = 0;
  if (length > 19 && text[19] === '.') {
    for (end = 20; end < length; end++) {
      const digit = text.charCodeAt(end) - 48;
      if (digit >>> 0 > 9) break;
      if (end < 23) milliseconds += digit * (end === 20 ? 100 : end === 21 ? 10 : 1);
    }
  }
  const rest = length - end;
  if (
    rest !== 0 &&
    !(rest === 3 ? text[end] === '+' && twoDigits(text, end + 1) === 0 : rest === 1 && text[end] === 'Z')
  ) {
    return Number.NaN;
  }
  return (
    startOfDay(twoDigits(text, 0) * 100 + twoDigits(text, 2), twoDigits(text, 5), twoDigits(text, 8)) +
    timeOfDay(twoDigits(text, 11), twoDigits(text, 14), twoDigits(text, 17)) +
    milliseconds
  );
}

/** Milliseconds since 1970, taking a zoneless text as UTC; NaN if it is no timestamp. */
export function parseTimestamp(text: string): number {
  const usual = parseUsual(text);
  if (!Number.isNaN(usual)) return usual;
  const match = anyForm.exec(text);
  if (!match) return Number.NaN;
  const part = (index: number): number => Number(match[index] ?? 0);
  return (
    startOfDay(match[12] ? 1 - part(1) : part(1), part(2), part(3)) +
    timeOfDay(part(4), part(5), part(6)) +
    Number((match[7] ?? '').slice(0, 3).padEnd(3, '0')) -
    (match[8] === '-' ? -1 : 1) * timeOfDay(part(9), part(10), part(11))
  );
}

export function readTimestamp(raw: unknown): Date {
  const time = typeof raw === 'string' ? parseTimestamp(raw) : isDate(raw) ? raw.getTime() : Number.NaN;
  if (Math.abs(time) <= 8.64e15) return new Date(time);
  if (typeof raw !== 'string') return unreadable('a value that is not the text of a timestamp');
  if (raw.startsWith('0000-00-00'))
    unreadable('a zero timestamp', `set zeroDates: 'null' in the config to read it as null`);
  return unreadable('a value that is not a valid Date', 'generate with --timestamps string to read it as text');
}

/** The day of a date, or of a timestamp at midnight, which is what date arithmetic gives on some engines. */
export function dayOf(text: string): string | undefined {
  return /^\d{4}-\d\d-\d\d(?:[ T]00:00(?::00(?:\.0+)?)?(?:Z|\+00(?::00)?)?)?$/.test(text)
    ? text.slice(0, 10)
    : undefined;
}

export function readDate(raw: unknown): string {
  return (
    dayOf(isDate(raw) ? raw.toISOString() : readText(raw)) ?? unreadable(`a value that is not a 'YYYY-MM-DD' date`)
  );
}

export function checkDate(value: unknown): Date {
  if (!isDate(value)) return refuse('a Date', value);
  if (Number.isNaN(value.getTime())) throw new Misfit('takes a valid Date, not an Invalid Date');
  return value;
}

const digitOf = (number: number, place: number): number => 48 + (((number / place) | 0) % 10);

/** `YYYY-MM-DD HH:MM:SS`, several times as fast as `toISOString`. Undefined outside the years 0 to 9999. */
export function wholeSeconds(date: Date): string | undefined {
  const time = date.getTime();
  const days = Math.floor(time / 86_400_000);
  if (days < -719_528 || days > 2_932_896) return undefined;
  const seconds = ((time - days * 86_400_000) / 1000) | 0;
  // Counted from March of the year -400, in eras of 400 years.
  const era = ((days + 865_565) / 146_097) | 0;
  const inEra = (days + 865_565 - era * 146_097) | 0;
  const years = ((inEra - ((inEra / 1460) | 0) + ((inEra / 36_524) | 0) - ((inEra / 146_096) | 0)) / 365) | 0;
  const inYear = inEra - (365 * years + (years >> 2) - ((years / 100) | 0));
  const months = ((5 * inYear + 2) / 153) | 0;
  const year = (era - 1) * 400 + years + (months < 10 ? 0 : 1);
  const month = months < 10 ? months + 3 : months - 9;
  const day = inYear - (((153 * months + 2) / 5) | 0) + 1;
  const hour = (seconds / 3600) | 0;
  const minute = ((seconds / 60) | 0) % 60;
  const second = seconds % 60;
  // biome-ignore format: a line for each part
  return String.fromCharCode(
    digitOf(year, 1000), digitOf(year, 100), digitOf(year, 10), digitOf(year, 1), 45,
    digitOf(month, 10), digitOf(month, 1), 45,
    digitOf(day, 10), digitOf(day, 1), 32,
    digitOf(hour, 10), digitOf(hour, 1), 58,
    digitOf(minute, 10), digitOf(minute, 1), 58,
    digitOf(second, 10), digitOf(second, 1),
  );
}

/** `.007`, or nothing for a whole second. */
export function fractionOf(date: Date): string {
  const time = date.getTime();
  const milliseconds = time - Math.floor(time / 1000) * 1000;
  return milliseconds === 0
    ? ''
    : String.fromCharCode(46, digitOf(milliseconds, 100), digitOf(milliseconds, 10), digitOf(milliseconds, 1));
}

/** UTC text in the form of CURRENT_TIMESTAMP, so that SQLite, which compares the text, finds whole seconds equal. */
export function writeTimestamp(value: unknown): string {
  const date = checkDate(value);
  const text = wholeSeconds(date);
  if (!text) throw new Misfit('takes a Date in the years 0 to 9999');
  return text + fractionOf(date);
}

const SECONDS = /(:\d\d:\d\d)(\.\d{3})?/;

/** A Date that remembers its text, which may have more digits than it holds. */
export function readWholeTimestamp(raw: unknown): Date {
  return typeof raw === 'string' ? withSourceText(readTimestamp(raw), raw) : readTimestamp(raw);
}

/** The text that a Date was read from, unless it has been changed since. */
export function textReadAs(date: unknown): string | undefined {
  const source = sourceTextOf(date);
  return source !== undefined && parseTimestamp(source) === Number(date) ? source : undefined;
}

/** A timestamp's text with the digits past the millisecond that its Date was read with. */
export function withFinerDigits(text: string, date: unknown, scale = 9): string {
  const fraction = textReadAs(date)
    ?.match(/\.\d{4,}/)?.[0]
    .slice(0, scale + 1);
  return fraction ? text.replace(SECONDS, `$1${fraction}`) : text;
}

/** A timestamp's text with its milliseconds, and then these digits. */
export function withDigits(text: unknown, digits: string): string {
  const { length } = text as string;
  if (length === 19 || length === 23) return `${text}${length === 19 ? '.000' : ''}${digits}`;
  return (text as string).replace(SECONDS, (_, seconds: string, fraction = '.000') => seconds + fraction + digits);
}

/**
 * For a column that is finer than a Date. A Date that was read stands for exactly what was stored. Any other stands for
 * its whole millisecond, since every timestamp within that reads as it.
 */
export function finerThanDate({ as, scale = 6 }: ColumnType, encode = writeTimestamp): Partial<Codec> {
  if (as === 'string' || scale <= 3) return {};
  const store = (value: unknown): string => withFinerDigits(encode(value), value, scale);
  return {
    decode: readWholeTimestamp,
    store,
    stored(bind, value) {
      const exact = textReadAs(value) && store(value);
      if (exact) return { ends: [exact, exact], each: [exact] };
      const ends = [bind, withDigits(bind, '9'.repeat(scale - 3))] as const;
      return { ends, within: ends };
    },
  };
}

/** Rewrites a text that names a zone as zoneless UTC, with all of its fraction. Any other text is left alone. */
export function inUtc(text: string): string {
  const match = anyForm.exec(text);
  const time = match && !match[12] && (match[8] || /z$/i.test(text)) ? parseTimestamp(text) : Number.NaN;
  const iso = Math.abs(time) <= 8.64e15 ? new Date(time).toISOString() : '';
  return iso.length === 24 ? `${iso.slice(0, 10)} ${iso.slice(11, 19)}${match?.[7] ? `.${match[7]}` : ''}` : text;
}
