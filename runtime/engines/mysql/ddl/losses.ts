// The values that the server would change without a word, when it gives their column another type.
import { capacityOf, holdsNumbers, widens } from '../../../schema/capacity.js';

const largeSizes: Readonly<Record<string, number>> = { tinytext: 255, text: 65_535, mediumtext: 16_777_215 };

/** The bytes that a TEXT or BLOB holds, unless it is the longest. */
const largeSize = (type: string): number | undefined => largeSizes[type.toLowerCase().replace('blob', 'text')];

/** Each as it is quoted in the type. */
const labelsOf = (type: string): string[] => type.match(/'(?:[^'\\]|''|\\.)*'/gs) ?? [];

/** A condition that is true of a row whose value would not survive in the new type. */
export function mysqlLoss(column: string, type: string, from: string): string | undefined {
  const [to, old] = [capacityOf(type), capacityOf(from)];
  const { kind, size, scale } = to;
  const before = old.kind;
  const name = type.toLowerCase().split(/\W/)[0];
  const text = `CAST(${column} AS CHAR)`;
  const [hadLabels, hadNumbers, wasFloat] = [/^(enum|set)\b/i.test(from), holdsNumbers(old), /^float/i.test(from)];

  if (name === 'enum' || name === 'set') {
    const labels = labelsOf(type);
    // Between an enum and a number, the label's position is converted instead of the label.
    if (name === 'enum' && (hadNumbers || before === 'boolean'))
      return `NOT ${text} <=> ELT(${column}, ${labels}) AND ${column} IS NOT NULL`;
    if (from.startsWith(name) && labelsOf(from).every((label) => labels.includes(label))) return undefined;
    // The server takes a label that only sorts the same, and reads a value that is no label as a position.
    const exact = `CONVERT(${column} USING utf8mb4) COLLATE utf8mb4_bin`;
    if (name === 'enum') return `${exact} NOT IN (${labels}) OR ${column} LIKE '% '`;
    const members = labels.map((label) => `IF(FIND_IN_SET(${label}, ${exact}), ${label}, NULL)`);
    return `CHAR_LENGTH(${column}) <> CHAR_LENGTH(CONCAT_WS(',', ${members}))`;
  }
  if (hadLabels && (holdsNumbers(to) || kind === 'boolean')) return `${text} <> CAST(${column} + 0 AS CHAR)`;
  // BINARY fills up with zeros, and a year of two digits gets a century.
  if (name === 'binary') return `LENGTH(${column}) <> ${size ?? 1}`;
  if (name === 'year') return `${text} NOT REGEXP '^[0-9]{4}$'`;

  const zeros = before === 'text' ? `${text} REGEXP '^0[0-9]' OR ` : '';
  // A float stands for the digits that it is shown with.
  const wide = before === 'float' ? 'DOUBLE' : 'DECIMAL(65, 30)';
  const differs = (stored: string): string => `${zeros}CAST(${text} AS ${wide}) <> CAST(${stored} AS ${wide})`;
  const finer = (cast: string): string =>
    `MICROSECOND(CAST(${column} AS ${cast}(6))) % ${10 ** (6 - Math.min(size ?? 0, 6))} <> 0`;
  const rounded = before !== 'boolean' && differs(`CAST(${text} AS DECIMAL(65, ${scale ?? 0}))`);
  const byKind: Partial<Record<typeof kind, string | false>> = {
    boolean: `${column} NOT IN (0, 1)`,
    integer: rounded,
    decimal: rounded,
    float:
      scale === undefined
        ? !wasFloat && differs(`CAST(CAST(${column} AS ${name === 'float' ? 'FLOAT' : 'DOUBLE'}) AS CHAR)`)
        : rounded,
    text: size !== undefined && `CHAR_LENGTH(${column}) > ${size}`,
    date: `CAST(${column} AS DATETIME(6)) <> CAST(${column} AS DATE)${hadNumbers ? ` OR ${rounded}` : ''}`,
    timestamp: finer('DATETIME'),
    time: `${text} REGEXP '^[0-9]+-' OR ${finer('TIME')}`,
  };
  const bytes = largeSize(type);
  const losses = [
    bytes && bytes < (largeSize(from) ?? 4 * (old.size ?? Infinity)) && `LENGTH(${column}) > ${bytes}`,
    name === 'char' && !from.startsWith(name) && `${column} LIKE '% '`,
    name === 'bit' && hadNumbers && `${column} < 0`,
    // A time would get today's date.
    before === 'time' && (kind === 'date' || kind === 'timestamp') && `${column} IS NOT NULL`,
    !widens(old, to) && byKind[kind],
    // The text of a FLOAT has six digits, which is fewer than it stores.
    wasFloat && kind === 'text' && `CAST(${text} AS FLOAT) <> ${column}`,
  ];
  return losses.filter(Boolean).join(' OR ') || undefined;
}
