import { Misfit } from '../core/codec.js';
import { readText } from './bytes.js';
import { refuse, unreadable } from './misfit.js';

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
  const time = typeof raw === 'string' ? parseTimestamp(raw) : raw instanceof Date ? raw.getTime() : Number.NaN;
  if (Math.abs(time) <= 8.64e15) return new Date(time);
  if (typeof raw !== 'string') return unreadable('a value that is not the text of a timestamp');
  if (raw.startsWith('0000-00-00'))
    unreadable('a zero timestamp', `set zeroDates: 'null' in the config to read it as null`);
  return unreadable('a value that no Date can hold', 'generate with --timestamps string to read it as text');
}

/** The day of a date, or of a timestamp at midnight, which is what date arithmetic gives on some engines. */
export function dayOf(text: string): string | undefined {
  return /^\d{4}-\d\d-\d\d(?:[ T]00:00(?::00(?:\.0+)?)?(?:Z|\+00(?::00)?)?)?$/.test(text)
    ? text.slice(0, 10)
    : undefined;
}

export function readDate(raw: unknown): string {
  return (
    dayOf(raw instanceof Date ? raw.toISOString() : readText(raw)) ??
    unreadable(`a value that is not a 'YYYY-MM-DD' date`)
  );
}

export function checkDate(value: unknown): Date {
  if (!(value instanceof Date)) return refuse('a Date', value);
  if (Number.isNaN(value.getTime())) throw new Misfit('takes a valid Date, not an Invalid Date');
  return value;
}

/** UTC text in the form of CURRENT_TIMESTAMP, so that SQLite, which compares the text, finds whole seconds equal. */
export function writeTimestamp(value: unknown): string {
  const iso = checkDate(value).toISOString();
  if (iso.length !== 24) throw new Misfit('takes a Date in the years 0 to 9999');
  return `${iso.slice(0, 10)} ${iso.slice(11, iso.endsWith('.000Z') ? 19 : 23)}`;
}

/** Rewrites a text that names a zone as zoneless UTC, with all of its fraction. Any other text is left alone. */
export function inUtc(text: string): string {
  const match = anyForm.exec(text);
  const time = match && !match[12] && (match[8] || /z$/i.test(text)) ? parseTimestamp(text) : Number.NaN;
  const iso = Math.abs(time) <= 8.64e15 ? new Date(time).toISOString() : '';
  return iso.length === 24 ? `${iso.slice(0, 10)} ${iso.slice(11, 19)}${match?.[7] ? `.${match[7]}` : ''}` : text;
}
