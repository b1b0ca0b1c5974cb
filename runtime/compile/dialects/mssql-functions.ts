import { mssqlCodecs } from '../../codecs/mssql.js';
import type { CallNode } from '../../tree/nodes.js';
import type { Printer } from '../printer.js';
import {
  allIntegers,
  each,
  jsonPath,
  monthsIn,
  pathOf,
  secondsIn,
  standardFunctions,
  type Template,
  type Templates,
  unitOf,
  verbatim,
} from './functions.js';

/** A Monday, at the start of a year. */
const ORIGIN = "CAST('19000101' AS datetime2)";

const fields: Record<string, string> = {
  week: 'DATEPART(iso_week, $0)',
  dayOfWeek: '((DATEPART(weekday, $0) + @@DATEFIRST + 5) % 7 + 1)',
  epoch: "DATEDIFF_BIG(second, CAST('19700101' AS datetime2), $0)",
};

/** `datetimeoffset` keeps its own zone, and `date` has no hours. */
function inUtc({ args }: CallNode, index = 0): string {
  const zoned = args[index]?.type?.native === 'datetimeoffset';
  return `CAST(${zoned ? `SWITCHOFFSET($${index}, 0)` : `$${index}`} AS datetime2)`;
}

const dated = ({ type }: CallNode, text: string): string => (type?.type === 'date' ? `CAST(${text} AS date)` : text);

function extreme(name: string): Template {
  return (node) => `(SELECT ${name}(v) FROM (VALUES ${each(node, '(#)', ', ')}) AS tw_values (v))`;
}

/** JSON_VALUE cannot tell a string from a number, and OPENJSON can. */
function picked(expression: string, kinds: string): Template {
  return (node, p) => {
    const path = pathOf(node);
    const json = path.length > 0 ? `$0, ${jsonPath(p, path.slice(0, -1))}` : "N'[' + $0 + N']'";
    const key = verbatim(mssqlCodecs.literal(String(path.at(-1) ?? 0)));
    return `(SELECT TOP 1 ${expression} FROM OPENJSON(${json}) WHERE [key] = ${key} AND [type] ${kinds})`;
  };
}

function jsonSet(node: CallNode, p: Printer): string {
  const given = node.args[1];
  const data = given?.kind === 'value' ? p.resolve(given) : undefined;
  let value = '$1';
  if (given?.type?.type === 'json') {
    const scalar = {
      string: "JSON_VALUE(N'[' + $1 + N']', '$$[0]')",
      number: 'CAST($1 AS float)',
      boolean: 'CAST($1 AS bit)',
    };
    if (data === null || typeof data === 'symbol') p.refuse('setting JSON null in jsonSet()');
    value = Number.isSafeInteger(data) ? 'CAST($1 AS bigint)' : (scalar[typeof data as 'string'] ?? 'JSON_QUERY($1)');
  }
  return `JSON_MODIFY($0, ${jsonPath(p, pathOf(node))}, ${value})`;
}

const cast: Template = ({ type }, p) => `CAST($0 AS ${type && p.dialect._typeName(type)})`;

export const mssqlFunctions: Templates = {
  ...standardFunctions,
  // A bracket opens a set of characters here, and nowhere else.
  like: "$0 LIKE REPLACE($1, N'[', N'[[]')",
  notLike: "$0 NOT LIKE REPLACE($1, N'[', N'[[]')",
  ilike: "LOWER($0) LIKE LOWER(REPLACE($1, N'[', N'[[]'))",
  divide: ({ type }) => (type?.type === 'float' ? '(CAST($0 AS float) / NULLIF($1, 0))' : '($0 / NULLIF($1, 0))'),
  modulo: (node) =>
    allIntegers(node) || node.type?.type === 'decimal'
      ? '($0 % NULLIF($1, 0))'
      : '(CAST($0 AS decimal(38, 15)) % NULLIF(CAST($1 AS decimal(38, 15)), 0))',
  round: ({ option, type }) =>
    type?.type === 'decimal' ? `CAST($0 AS decimal(38, ${option}))` : `ROUND($0, ${option})`,
  greatest: extreme('MAX'),
  least: extreme('MIN'),
  random: 'RAND(CHECKSUM(NEWID()))',
  concat: (node) => `(${each(node, 'CAST(# AS nvarchar(max))', ' + ')})`,
  // LEN leaves out the spaces at the end.
  length: "(LEN(CAST($0 AS nvarchar(max)) + N'.') - 1)",
  substring: ({ args }) => `SUBSTRING($0, $1, ${args[2] ? '$2' : '2147483647'})`,
  text: ({ args }) => (args[0]?.type?.type === 'uuid' ? 'LOWER(CAST($0 AS nvarchar(36)))' : '$0'),
  // A money value has four decimals, of which the default style prints two.
  exactText: ({ args }) => `CONVERT(varchar(50), $0${/money/.test(args[0]?.type?.native ?? '') ? ', 2' : ''})`,
  widen: cast,
  unpack: ({ type }) => (type?.type === 'binary' ? 'CONVERT(varbinary(max), $0, 2)' : '$0'),
  now: 'SYSUTCDATETIME()',
  dateTrunc(node, p) {
    const [unit, zone] = unitOf(node);
    if (zone) p.refuse('time zones in dateTrunc(), as it knows only those of Windows');
    const x = inUtc(node);
    const day = `CAST(CAST(${x} AS date) AS datetime2)`;
    if (unit === 'week') return dated(node, `DATEADD(day, -((DATEPART(weekday, ${x}) + @@DATEFIRST + 5) % 7), ${day})`);
    const origin = monthsIn[unit] || unit === 'day' ? ORIGIN : day;
    return dated(node, `DATEADD(${unit}, DATEDIFF(${unit}, ${origin}, ${x}), ${origin})`);
  },
  dateAdd: (node) => dated(node, `DATEADD(${node.option}, $1, ${inUtc(node)})`),
  dateDiff(node) {
    const { option = '' } = node;
    const [from, to] = [inUtc(node), inUtc(node, 1)];
    const months = monthsIn[option];
    if (!months) return `(DATEDIFF_BIG(millisecond, ${from}, ${to}) / ${secondsIn[option]}000)`;
    // DATEDIFF counts the boundaries that were crossed, so a month that is not yet full comes off.
    const apart = `DATEDIFF(month, ${from}, ${to})`;
    const [start, end] = [from, to].map((x) => `SUBSTRING(CONVERT(char(27), ${x}, 121), 9, 19)`);
    const partial = `CASE WHEN ${apart} > 0 AND ${end} < ${start} THEN -1 WHEN ${apart} < 0 AND ${end} > ${start} THEN 1 ELSE 0 END`;
    return `((${apart} + ${partial}) / ${months})`;
  },
  extract: (node) =>
    (fields[node.option ?? ''] ?? `DATEPART(${node.option?.toLowerCase()}, $0)`).split('$0').join(inUtc(node)),
  jsonGet: picked(`CASE [type] WHEN 1 THEN N'"' + STRING_ESCAPE([value], 'json') + N'"' ELSE [value] END`, '<> 0'),
  jsonText: picked('[value]', '<> 0'),
  jsonNumber: picked('TRY_CAST([value] AS float)', '= 2'),
  jsonBoolean: picked('TRY_CAST([value] AS bit)', '= 3'),
  jsonSet,
};
