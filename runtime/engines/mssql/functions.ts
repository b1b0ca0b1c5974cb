import { printValue } from '../../compile/expressions.js';
import { leftOutFunctions } from '../../compile/extra-functions.js';
import {
  allIntegers,
  each,
  jsonPath,
  monthsIn,
  pathOf,
  secondsIn,
  standardFunctions,
  substring,
  type Template,
  type Templates,
  unitOf,
  verbatim,
} from '../../compile/functions.js';
import type { Printer } from '../../compile/printer.js';
import { FALSE_WORDS, onlyIf, TRUE_WORDS } from '../../compile/try-cast.js';
import type { ColumnType } from '../../core/definition.js';
import { isDate } from '../../core/values.js';
import type { CallNode, Node } from '../../tree/nodes.js';
import { isInteger, isNumeric, TEXT } from '../../tree/value-types.js';
import { findNode } from '../../tree/walk.js';
import { mssqlCodecs } from './codecs.js';
import { unpackKey } from './keys.js';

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

/** Prints each argument once, since a numbered placeholder can be used again and again. */
function operandsOf({ args }: CallNode, p: Printer): string[] {
  return args.map((arg) => verbatim(printValue(p, arg)));
}

const isRandom = (node: Node): boolean => node.kind === 'call' && node.name === 'random';

/** Whether this very node is printed as a subquery. */
export function printsSubquery(node: Node): boolean {
  if (node.kind === 'predicate') return node.name === 'jsonHas' || node.name === 'jsonContains';
  if (node.kind !== 'call') return node.kind === 'subquery';
  if (node.name === 'greatest' || node.name === 'least') return findNode(node, isRandom) !== undefined;
  if (node.name === 'jsonSet') return mayBeScalar(node.args[1]);
  return (
    /^json(?:Get|Text|Merge)$/.test(node.name) ||
    (/^json(?:Number|Boolean)$/.test(node.name) && pathOf(node).length > 0)
  );
}

/** GREATEST and LEAST came with SQL Server 2022. A CASE repeats its operands, which a random one would not survive. */
function extreme(name: string, operator: string): Template {
  return (node, p) => {
    if (printsSubquery(node)) return `(SELECT ${name}(v) FROM (VALUES ${each(node, '(#)', ', ')}) AS tw_values (v))`;
    const operands = operandsOf(node, p);
    const whens = operands.slice(0, -1).map((one, at) => {
      const tests = operands.slice(at + 1).map((other) => `(${one} ${operator} ${other} OR ${other} IS NULL)`);
      return `WHEN ${one} IS NOT NULL AND ${tests.join(' AND ')} THEN ${one}`;
    });
    return `CASE ${whens.join(' ')} ELSE ${operands.at(-1)} END`;
  };
}

/** JSON_VALUE cannot tell a string from a number, nor give over 4,000 characters, and OPENJSON can. */
function picked(expression: string, kinds: string, whole?: string): (node: CallNode, p: Printer) => string {
  return (node, p) => {
    const path = pathOf(node);
    if (whole && path.length === 0) return whole;
    const json = path.length > 0 ? `$0, ${jsonPath(p, path.slice(0, -1))}` : "N'[' + CAST($0 AS nvarchar(max)) + N']'";
    const key = verbatim(mssqlCodecs.literal(String(path.at(-1) ?? 0)));
    return `(SELECT TOP 1 ${expression} FROM OPENJSON(${json}) WHERE [key] = ${key} AND [type] ${kinds})`;
  };
}

/** JSON that the server works out, and that need not be an object or a list. */
function mayBeScalar(node: Node | undefined): boolean {
  return node?.type?.type === 'json' && node.kind !== 'value' && !(node.kind === 'call' && node.name === 'jsonSet');
}

/** JSON_MODIFY writes a value by its SQL type, and takes a NULL to mean that the key must go. */
function jsonSet(node: CallNode, p: Printer): string {
  const [json, given] = node.args as [Node, Node];
  const path = jsonPath(p, pathOf(node));
  const document = verbatim(printValue(p, json));
  const set = (value: string): string => `JSON_MODIFY(${document}, ${path}, ${value})`;
  // Only a strict path writes JSON's null, and it needs the key to be there.
  const strict = `JSON_MODIFY(${set("N''")}, ${path.replace("'", "'strict ")}, NULL)`;
  const toNull = `CASE WHEN JSON_VALUE(${set("N''")}, ${path}) IS NULL THEN ${document} ELSE ${strict} END`;
  if (given.kind === 'value') {
    const data = p.resolve(given);
    if (data === null || typeof data === 'symbol') return toNull;
    if (given.type?.type !== 'json') return set('$1');
    const plain = isDate(data) ? data.toJSON() : data;
    if (typeof plain === 'string') return set(verbatim(p.bind(plain, TEXT)));
    if (typeof plain === 'number') return set(`CAST($1 AS ${Number.isSafeInteger(plain) ? 'bigint' : 'float'})`);
    return set(typeof plain === 'boolean' ? 'CAST($1 AS bit)' : 'JSON_QUERY($1)');
  }
  const value = verbatim(printValue(p, given));
  if (!mayBeScalar(given)) {
    return `CASE WHEN ${value} IS NULL THEN ${toNull} ELSE ${set(given.type?.type === 'json' ? `JSON_QUERY(${value})` : value)} END`;
  }
  const as = (type: string): string => set(`TRY_CAST(LEFT(tw_value, 400) AS ${type})`);
  const number = `CASE WHEN TRY_CAST(LEFT(tw_value, 400) AS bigint) IS NULL THEN ${as('float')} ELSE ${as('bigint')} END`;
  const byKind = [toNull, set('tw_value'), number, as('bit')].map((text, kind) => `WHEN ${kind} THEN ${text}`);
  const item = `SELECT [value], [type] FROM OPENJSON(N'[' + COALESCE(CAST(${value} AS nvarchar(max)), N'null') + N']')`;
  return `(SELECT CASE tw_kind ${byKind.join(' ')} ELSE ${set('JSON_QUERY(tw_value)')} END FROM (${item}) AS tw_item (tw_value, tw_kind))`;
}

/** The server calculates in its operands' own type, in which 200 + 100 overflows a tinyint. */
function widened({ type, args: [first] }: CallNode): string {
  const wide = first?.kind === 'call' && /^(?:add|subtract|multiply|abs)$/.test(first.name);
  return isInteger(type) && first?.type?.type !== 'bigint' && !wide ? 'CAST($0 AS bigint)' : '$0';
}

/** A money value has four decimals, of which only style 2 prints more than two. A decimal has no styles. */
export function castToText(type: ColumnType | undefined, operand: string): string {
  return type?.type === 'decimal' ? `CONVERT(nvarchar(max), ${operand}, 2)` : `CAST(${operand} AS nvarchar(max))`;
}

function cast({ type, args }: CallNode, p: Printer): string {
  const from = args[0]?.type;
  if (type?.type === 'text') return castToText(from, '$0');
  // A cast to an integer would cut the fraction off, where the other engines round it.
  const whole =
    from?.type === 'decimal' ? 'CAST($0 AS decimal(38, 0))' : from?.type === 'float' ? 'ROUND($0, 0)' : '$0';
  return `CAST(${isInteger(type) ? whole : '$0'} AS ${type && p.syntax.typeName(type)})`;
}

/** TRY_CAST alone reads '' and '-' as 0, and guesses at dates by the session's language. */
function tryCast({ type, args }: CallNode, p: Printer): string {
  const from = args[0]?.type;
  const x = `UPPER(TRIM(${castToText(from, '$0')}))`;
  const name = type?.type === 'int' ? 'int' : type && p.syntax.typeName(type);
  if (type?.type === 'json') {
    // ISJSON takes only objects and lists. One value, and nothing else, fits into both.
    const text = castToText(from, '$0');
    return onlyIf(`ISJSON(N'[' + ${text} + N']') = 1 AND ISJSON(N'{"a":' + ${text} + N'}') = 1`, text);
  }
  // TRY_CAST fails on long text.
  const short = `CAST(${onlyIf(`LEN(${x}) <= 200`, x)} AS nvarchar(200))`;
  if (type?.type === 'date' || type?.type === 'timestamp') {
    const text = from?.type === 'date' || from?.type === 'timestamp' ? 'CAST($0 AS datetimeoffset)' : undefined;
    const iso = onlyIf(`${x} LIKE N'[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]%'`, short);
    const moment = text ?? `TRY_CAST(${iso} AS datetimeoffset)`;
    return `CAST(${type.type === 'date' ? moment : `SWITCHOFFSET(${moment}, 0)`} AS ${name})`;
  }
  if (isNumeric(from) || from?.type === 'boolean') {
    const rounds = isInteger(type) && (from?.type === 'decimal' || from?.type === 'float');
    return `TRY_CAST(${rounds ? 'TRY_CAST($0 AS decimal(38, 0))' : '$0'} AS ${name})`;
  }
  if (type?.type !== 'boolean') return `TRY_CAST(${onlyIf(`${x} LIKE N'%[0-9]%'`, short)} AS ${name})`;
  const among = (words: string): string => `${x} IN (N'${words.replaceAll('|', "', N'")}')`;
  return `CAST(CASE WHEN ${among(TRUE_WORDS)} THEN 1 WHEN ${among(FALSE_WORDS)} THEN 0 END AS bit)`;
}

export const mssqlFunctions: Templates = {
  ...standardFunctions,
  ...leftOutFunctions,
  // It compares no rows of values.
  picked({ args }) {
    const same = args.slice(1).map((_, at) => `tw_picked.c${at} = $${at}`);
    return `EXISTS (SELECT 1 FROM $${same.length} AS tw_picked WHERE ${same.join(' AND ')})`;
  },
  // A bracket opens a set of characters here, and nowhere else.
  like: "$0 LIKE REPLACE($1, N'[', N'[[]')",
  notLike: "$0 NOT LIKE REPLACE($1, N'[', N'[[]')",
  ilike: "LOWER($0) LIKE LOWER(REPLACE($1, N'[', N'[[]'))",
  add: (node) => `(${widened(node)} + $1)`,
  subtract: (node) => `(${widened(node)} - $1)`,
  multiply: (node) => `(${widened(node)} * $1)`,
  abs: (node) => `ABS(${widened(node)})`,
  divide: ({ type }) => (type?.type === 'float' ? '(CAST($0 AS float) / NULLIF($1, 0))' : '($0 / NULLIF($1, 0))'),
  modulo: (node) =>
    allIntegers(node) || node.type?.type === 'decimal'
      ? '($0 % NULLIF($1, 0))'
      : '(CAST($0 AS decimal(38, 15)) % NULLIF(CAST($1 AS decimal(38, 15)), 0))',
  round: ({ option, type }) =>
    type?.type === 'decimal' ? `CAST($0 AS decimal(38, ${option}))` : `ROUND($0, ${option})`,
  greatest: extreme('MAX', '>='),
  least: extreme('MIN', '<='),
  random: 'RAND(CHECKSUM(NEWID()))',
  concat: ({ args }) => `(${args.map(({ type }, at) => castToText(type, `$${at}`)).join(' + ')})`,
  // LEN leaves out the spaces at the end.
  length: "(LEN(CAST($0 AS nvarchar(max)) + N'.') - 1)",
  substring: substring((start, length = '2147483647') => `SUBSTRING($0, ${start}, ${length})`),
  text({ args }) {
    const type = args[0]?.type?.type;
    if (type === 'uuid') return 'LOWER(CAST($0 AS nvarchar(36)))';
    // Style 3 gives all the digits of a float.
    return type === 'float' ? 'CONVERT(nvarchar(30), $0, 3)' : '$0';
  },
  exactText: 'CONVERT(varchar(50), $0, 2)',
  cast,
  tryCast,
  widen: cast,
  unpack: unpackKey,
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
  // DATEADD counts in 32 bits.
  fromUnix({ option }) {
    const count = `(CAST($0 AS bigint) * ${Number(option) / 1000})`;
    return `DATEADD(millisecond, ${count} % 86400000, DATEADD(day, ${count} / 86400000, CAST('19700101' AS datetime2)))`;
  },
  microseconds: (node) => `DATEDIFF_BIG(microsecond, CAST('19700101' AS datetime2), ${inUtc(node)})`,
  jsonGet: picked(`CASE [type] WHEN 1 THEN N'"' + STRING_ESCAPE([value], 'json') + N'"' ELSE [value] END`, '<> 0'),
  jsonText: picked('[value]', '<> 0'),
  jsonNumber: picked('TRY_CAST([value] AS float)', '= 2', 'TRY_CAST(LEFT($0, 400) AS float)'),
  jsonBoolean: picked(
    'TRY_CAST([value] AS bit)',
    '= 3',
    "CAST(CASE $0 WHEN N'true' THEN 1 WHEN N'false' THEN 0 END AS bit)",
  ),
  jsonSet,
};

export const jsonHas = (node: CallNode, p: Printer): string => `${picked('1', '>= 0')(node, p)} IS NOT NULL`;
