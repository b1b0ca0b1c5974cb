// The values that the server would change without a word, when it gives their column another type.
import { mysqlLoss } from '../../../../runtime/engines/mysql/ddl/losses.js';
import { capacityOf, holdsNumbers, widens } from '../../../../runtime/schema/capacity.js';
import { backQuoted } from '../../../../runtime/sql/quoting.js';
import { factOf } from '../../../diff/objects.js';
import { textLiteral } from './objects.js';
import type { PartPair } from './table-change.js';
import { mysqlTokens } from './text.js';

/** A condition that is true of a row whose value would not survive, if this change of type has one. */
type LossRule = (column: string, to: string, from: string) => string | undefined;

const largeSizes: Readonly<Record<string, number>> = { tiny: 255, '': 65_535, medium: 16_777_215 };
const largeSize = (type: string): number | undefined => largeSizes[/^(\w*)(?:text|blob)$/.exec(type)?.[1] ?? 'none'];

const cutBytes: LossRule = (column, to, from) => {
  const bytes = largeSize(to);
  const longest = largeSize(from) ?? 4 * (capacityOf(from).size ?? Infinity);
  return bytes && bytes < longest ? `LENGTH(${column}) > ${bytes}` : undefined;
};

/** CHAR drops the spaces at the end, and BINARY fills up with zeros. */
const padding: LossRule = (column, to, from) => {
  if (to.startsWith('binary(')) return `LENGTH(${column}) <> ${capacityOf(to).size}`;
  return to.startsWith('char') && /^(varchar|(var)?binary)|(text|blob)$/.test(from) ? `${column} LIKE '% '` : undefined;
};

function labelsOf(type: string): string[] | undefined {
  if (!/^(enum|set)\(/.test(type)) return undefined;
  return mysqlTokens(type)[1]?.items.flatMap(({ kind, text }) => (kind === 'string' ? textLiteral(text) : []));
}

/** The server takes a label that only sorts the same, and reads a value that is no label as a position. */
const otherLabel: LossRule = (column, to, from) => {
  const labels = labelsOf(to);
  const isAlike = from.slice(0, 3) === to.slice(0, 3);
  if (!labels || (isAlike && labelsOf(from)?.every((label) => labels.includes(label)))) return undefined;
  const bytes = `CAST(CONVERT(${column} USING utf8mb4) AS BINARY)`;
  if (to.startsWith('enum')) return `${bytes} NOT IN (${labels.join(', ')})`;
  const members = labels.map((label) => `IF(FIND_IN_SET(CAST(${label} AS BINARY), ${bytes}), ${label}, NULL)`);
  return `LENGTH(${bytes}) <> LENGTH(CONCAT_WS(',', ${members.join(', ')}))`;
};

const lostDigits: LossRule = (column, to, from) => {
  const { kind, scale } = capacityOf(to);
  // The text of a FLOAT has six digits, which is fewer than it stores.
  if (from.startsWith('float') && kind === 'text') return `CAST(CAST(${column} AS CHAR) AS FLOAT) <> ${column}`;
  if (kind !== 'float' || scale === undefined) return undefined;
  return `CAST(CAST(${column} AS CHAR) AS DOUBLE) <> CAST(CAST(${column} AS CHAR) AS DECIMAL(65, ${scale}))`;
};

/** A time gets today's date, a year of two digits gets a century, and a number loses its fraction. */
const madeUpDate: LossRule = (column, to, from) => {
  if (to.startsWith('year')) return `CAST(${column} AS CHAR) NOT REGEXP '^[0-9]{4}$'`;
  if (!/^(date|timestamp)/.test(to)) return undefined;
  if (capacityOf(from).kind === 'time') return `${column} IS NOT NULL`;
  return to === 'date' && holdsNumbers(capacityOf(from)) ? `${column} <> FLOOR(${column})` : undefined;
};

const sign: LossRule = (column, to, from) =>
  to.startsWith('bit') && holdsNumbers(capacityOf(from)) ? `${column} < 0` : undefined;

const usual: LossRule = (column, to, from) =>
  widens(capacityOf(from), capacityOf(to)) ? undefined : mysqlLoss(column, to, from);

const rules = [usual, cutBytes, padding, otherLabel, lostDigits, madeUpDate, sign];

export function lossesOf([old, now]: PartPair): string[] {
  const [from = '', to = ''] = [factOf(old, 'type'), factOf(now, 'type')];
  if (from === to || factOf(now, 'expression')) return [];
  return rules.flatMap((rule) => rule(backQuoted(old.ownName), to, from) ?? []);
}
