import { readText, toHex } from '../../codecs/bytes.js';
import { readSingle } from '../../codecs/numbers.js';
import { createCodecs, type EngineValues, plainValue, singleQuoted } from '../../codecs/table.js';
import { finerThanDate, inUtc } from '../../codecs/timestamps.js';
import { type Codecs, unreadable } from '../../core/codec.js';
import { isDate } from '../../core/values.js';

/** The driver keeps what is finer than a millisecond in a hidden property, as a fraction of a second. */
function fullText(date: Date & { nanosecondsDelta?: number }, scale = 7): string {
  const iso = date.toISOString();
  const fraction = iso.slice(20, 23) + String(Math.round((date.nanosecondsDelta ?? 0) * 1e7)).padStart(4, '0');
  return `${iso.slice(0, 10)} ${iso.slice(11, 19)}${scale ? `.${fraction.slice(0, scale)}` : ''}`;
}

export const isAscii = (text: string): boolean => !/[\u0080-\uffff]/.test(text);

/** Whether a `datetime` can hold this time. It counts in 300ths of a second, which read as .000, .003, .007, .010 and so on. */
export function isDatetimeTick(text: string): boolean {
  return /^\d\d[037]0*$/.test((/\.(\d+)/.exec(text)?.[1] ?? '').padEnd(3, '0'));
}

/** The driver gives Dates for every kind of date and time, and doubles for decimals that were not cast to text. */
export const mssqlValues: EngineValues = {
  overrides: {
    float: ({ native }) => (native === 'real' ? { decode: readSingle } : {}),
    decimal: ({ scale = 0 }, { decode }) => ({
      decode: (raw) =>
        typeof raw === 'number' && Math.abs(raw) * 10 ** scale >= 1e15
          ? unreadable('a decimal that the driver has rounded', 'select it as CONVERT(varchar(50), …, 2)')
          : decode?.(raw),
    }),
    timestamp: (type) =>
      type.as === 'string'
        ? { decode: (raw) => (isDate(raw) ? fullText(raw, type.scale) : inUtc(readText(raw))) }
        : finerThanDate({ ...type, scale: /^(small)?datetime$/.test(type.native ?? '') ? 3 : (type.scale ?? 7) }),
    time: ({ scale }) => ({ decode: (raw) => (isDate(raw) ? fullText(raw, scale).slice(11) : readText(raw)) }),
    uuid: () => ({ decode: (raw) => readText(raw).toLowerCase() }),
  },
  // With a T, `datetime` reads the text the same under every language and DATEFORMAT.
  plain: (value) => (isDate(value) ? String(plainValue(value)).replace(' ', 'T') : plainValue(value)),
  quote(value) {
    if (typeof value !== 'string') return `0x${toHex(value)}`;
    // T-SQL drops a backslash and the line break that follows it, so the two go in separate strings.
    const parts = value.split(/(?<=\\)(?=[\r\n])/).map((part) => `N${singleQuoted(part)}`);
    return parts.length === 1 ? (parts[0] as string) : `(CAST(N'' AS nvarchar(max)) + ${parts.join(' + ')})`;
  },
};

export const mssqlCodecs: Codecs = createCodecs(mssqlValues);
