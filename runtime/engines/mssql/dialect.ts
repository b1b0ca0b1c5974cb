import { printInvocation, printOrder } from '../../compile/aggregates.js';
import type { Capabilities } from '../../compile/capabilities.js';
import { Dialect } from '../../compile/dialect.js';
import { printCondition } from '../../compile/expressions.js';
import { verbatim } from '../../compile/functions.js';
import type { Printer } from '../../compile/printer.js';
import { printSource } from '../../compile/sources.js';
import { type Syntax, standardSyntax } from '../../compile/syntax.js';
import { zoneCode } from '../../compile/zoned-dialects.js';
import type { ColumnType } from '../../core/definition.js';
import { call, NONE, TRUE } from '../../tree/expressions.js';
import type { AggregateNode, Join, Lock, Node, ValueNode, ValueUse } from '../../tree/nodes.js';
import { FRACTION, scaleOf } from '../../tree/value-types.js';
import { isDatetimeTick, mssqlCodecs } from './codecs.js';
import { castToText, mssqlFunctions } from './functions.js';
import { keyType, printKeys } from './keys.js';
import { mssqlLexicalRules } from './lexical-rules.js';
import { repeatsKey } from './merges.js';
import { countingRaw, limitingRaw } from './raw.js';
import { rewrittenForMssql } from './selects.js';
import { hoistCtes, printMssqlChange, printMssqlInsert, wholeStatement } from './writes.js';

export const zones = zoneCode();

const typeNames: Record<string, string> = {
  int: 'bigint',
  bigint: 'bigint',
  float: 'float',
  boolean: 'bit',
  date: 'date',
  time: 'time',
  timestamp: 'datetime2',
  uuid: 'uniqueidentifier',
  binary: 'varbinary(max)',
};

const capabilities: Partial<Capabilities> = {
  lateralJoin: true,
  usingJoin: false,
  returning: true,
  updateReturning: true,
  upsert: true,
  maxParameters: 2098,
};

const syntax: Syntax = {
  ...standardSyntax,
  engine: 'mssql',
  lexicalRules: mssqlLexicalRules,
  codecs: mssqlCodecs,
  zones,
  functions: mssqlFunctions,
  traits: {
    ...capabilities,
    nullsSort: 'low',
    numberedBinds: true,
    typedBinds: true,
    separatePredicates: true,
    strictOrder: true,
    numberedReturning: true,
    fixedIdentity: true,
    textualJson: true,
    // These can be neither compared, sorted nor grouped (errors 402, 306 and 305).
    castNatives: new Set(['text', 'ntext', 'image', 'xml', 'json']),
    maxRows: 1000,
    bindsRows: true,
  },
  top: (limit, offset) => (limit === 0 || (limit !== undefined && !offset) ? `TOP ${limit} ` : ''),
  placeholder: (position) => `@p${position}`,
  output: (node) => (node.type?.type === 'decimal' ? call('exactText', [node], node.type) : undefined),
  lock: () => '',
  keyType,
  packed: printKeys,
  rewritten: rewrittenForMssql,
  ctes: hoistCtes,
  statement: wholeStatement,
  countingRaw,
  limitingRaw,
  /** The driver would round a decimal to a double. */
  routineOutput: (sql, type) => (type?.type === 'decimal' ? `CONVERT(varchar(50), ${sql}, 2)` : sql),
  startsBatch: repeatsKey,
  insert: printMssqlInsert,
  change: printMssqlChange,

  /** The driver would turn a decimal into a float, so it travels as text. */
  typedBind(placeholder: string, type: ColumnType, use: ValueUse, bind: unknown): string {
    // The last year travels as text, which the server would round to the column's ticks, or past the end of them.
    const between = type.native?.endsWith('datetime') && /^9999-/.test(String(bind)) && !isDatetimeTick(String(bind));
    if (between && use !== 'store') return `CAST(${placeholder} AS datetime2)`;
    const fraction = type === FRACTION && scaleOf(bind) <= 18 && Math.abs(bind as number) < 1e15;
    if (type.type !== 'decimal' && !fraction) return placeholder;
    const scale = Math.min(38, scaleOf(bind));
    const whole = String(bind).replace(/^-|\..*/g, '').length;
    return `CAST(${placeholder} AS decimal(${Math.min(38, Math.max(19, whole + scale))}, ${scale}))`;
  },

  typeName({ type, native, precision = 38, scale = 10, as }: ColumnType): string {
    if (type === 'decimal') return `decimal(${precision}, ${scale})`;
    if (native && /^(datetimeoffset|datetime|smalldatetime|real)$/.test(native)) return native;
    return as === 'bytes' ? 'varbinary(max)' : (typeNames[type] ?? 'nvarchar(max)');
  },

  aggregate(p: Printer, node: AggregateNode): string {
    const type = node.args[0]?.type?.type;
    if (node.name === 'stringAgg' || node.name === 'arrayAgg') {
      if (node.over !== undefined) p.refuse(`${node.name}() over a window`);
      if (node.distinct) p.refuse('stringAgg() with distinct()');
      const separator = verbatim(mssqlCodecs.literal(node.args[1] ? p.resolve(node.args[1] as ValueNode) : ','));
      const template = `${castToText(node.args[0]?.type, '$0')}, ${separator}`;
      const text = printInvocation(p, { ...node, orderBy: NONE }, 'STRING_AGG', template);
      return node.orderBy.length > 0 ? `${text} WITHIN GROUP (${printOrder(p, node.orderBy)})` : text;
    }
    if (node.name === 'count') return printInvocation(p, node, 'COUNT_BIG');
    if (node.name === 'avg') return printInvocation(p, node, 'AVG', 'CAST($0 AS float)');
    const widened = node.name === 'sum' ? type === 'int' : type === 'boolean' && /^(min|max)$/.test(node.name);
    return printInvocation(p, node, undefined, widened ? 'CAST($0 AS bigint)' : undefined);
  },

  lateral(p: Printer, { kind, source }: Join, condition: Node | undefined): string {
    let rows = printSource(p, source);
    if (condition && condition !== TRUE) {
      rows = `(SELECT * FROM ${rows} WHERE ${printCondition(p, condition)}) AS ${p.quote(source.alias)}`;
    }
    return ` ${kind === 'left' ? 'OUTER' : 'CROSS'} APPLY ${rows}`;
  },

  tableHint(index: string | undefined, lock: Lock | undefined): string {
    const hints = [
      index && `INDEX(${index})`,
      lock && `${lock.strength === 'UPDATE' ? 'UPDLOCK' : 'REPEATABLEREAD'}, ROWLOCK`,
      lock?.wait && (lock.wait === 'NOWAIT' ? 'NOWAIT' : 'READPAST'),
    ];
    return ` WITH (${hints.filter(Boolean).join(', ')})`;
  },

  explain: { repair: "Give toSql()'s text to SET SHOWPLAN_XML ON." },
  /** It numbers either all the rows of a statement or none, and its MERGE takes no DEFAULT. */
  refusesDefault: ({ conflict, numbered }, { definition }) => Boolean(definition?.identity || conflict || numbered),

  renumbered(sql: string, first: number): string {
    const stringNameOrBind = /'[^']*'|\[[^\]]*\]|@p?(\d+)/g;
    return sql.replace(stringNameOrBind, (all, number) => (number ? `@p${Number(number) + 1 - first}` : all));
  },

  /** Every argument must be there, if only as DEFAULT. */
  argument: (_parameter, position, given) => (given ? `@p${position}` : 'DEFAULT'),
};

/**
 * SQL Server 2017 and later.
 * @twins
 */
export class MssqlDialect extends Dialect {
  readonly name: string = 'SQL Server';
  override readonly capabilities: Partial<Capabilities> = capabilities;
  /** @internal */
  override readonly _syntax: Syntax = syntax;

  /** An opening bracket. */
  getOpenQuoteChar(): string {
    return '[';
  }

  /** A closing bracket. */
  override getCloseQuoteChar(): string {
    return ']';
  }

  /** `OFFSET … FETCH …`. A limit without an offset is printed as `TOP`. */
  limitClause(limit: number | undefined, offset: number | undefined): string {
    return `OFFSET ${offset ?? 0} ROWS${limit === undefined ? '' : ` FETCH NEXT ${limit} ROWS ONLY`}`;
  }
}
