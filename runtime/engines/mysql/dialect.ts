import { printInvocation } from '../../compile/aggregates.js';
import type { Capabilities, Traits } from '../../compile/capabilities.js';
import { Dialect } from '../../compile/dialect.js';
import { printBare } from '../../compile/expressions.js';
import { packedJson } from '../../compile/lists.js';
import type { Printer } from '../../compile/printer.js';
import { type Syntax, standardSyntax } from '../../compile/syntax.js';
import { zoneCode } from '../../compile/zoned-dialects.js';
import type { ColumnType } from '../../core/definition.js';
import { isBytes } from '../../core/values.js';
import { call } from '../../tree/expressions.js';
import type {
  AggregateNode,
  Lock,
  Node,
  PackedRows,
  SelectNode,
  ValueNode,
  ValueUse,
  WriteNode,
} from '../../tree/nodes.js';
import { sourcesOf } from '../../tree/statements.js';
import { FRACTION, scaleOf } from '../../tree/value-types.js';
import { mysqlCodecs } from './codecs.js';
import { bitsIn, mariadbFunctions, mysqlFunctions } from './functions.js';
import { mysqlLexicalRules } from './lexical-rules.js';
import { namesItsTarget, printMysqlChange, printMysqlInsert } from './writes.js';

export const zones = zoneCode();

const typeNames: Record<string, string> = {
  int: 'SIGNED',
  bigint: 'SIGNED',
  float: 'DOUBLE',
  date: 'DATE',
  timestamp: 'DATETIME(6)',
  binary: 'BINARY',
};

/** The server wants room for 15 keys of the full length in its sort buffer. */
function sortSettings({ sortLength = 0, orderBy }: SelectNode): string[] {
  return [`max_sort_length = ${sortLength}`, `sort_buffer_size = ${2 ** 23 + 16 * sortLength * orderBy.length}`];
}

const shared: Partial<Capabilities> = { fullJoin: false, upsert: true, namedWindows: true, maxParameters: 65_535 };
const mysqlCapabilities = { ...shared, lateralJoin: true };
const mariadbCapabilities = { ...shared, returning: true };
const traits: Partial<Traits> = {
  numericBooleans: true,
  opaqueGroups: true,
  nullsSort: 'low',
  readsBackByKey: true,
  limitedChanges: true,
  reportsIdentity: true,
  numberedEnums: true,
  caselessColumns: true,
  packFrom: 20_000,
};

/** Text beside a number is compared as a float, so exact numbers are cast. */
function typedBind(placeholder: string, type: ColumnType, use: ValueUse, bind: unknown): string {
  if (use === 'store' || bind === null) return placeholder;
  if (type.native === 'bit' && isBytes(bind)) return bitsIn(`HEX(${placeholder})`);
  const fraction = type === FRACTION && scaleOf(bind) <= 30 && Math.abs(bind as number) < 1e30;
  if (type.type === 'decimal' || fraction) return `CAST(${placeholder} AS DECIMAL(65, ${Math.min(30, scaleOf(bind))}))`;
  if (type.type === 'bigint' && !Number.isSafeInteger(Number(bind))) return `CAST(${placeholder} AS DECIMAL(65, 0))`;
  if (use !== 'loose') return placeholder;
  // MySQL would guess the type of a bare bind. CONCAT makes it text, and unlike CAST leaves its collation open.
  const name = type.as === 'bytes' ? 'BINARY' : typeNames[type.type === 'boolean' ? 'int' : type.type];
  if (type.type === 'vector') return placeholder;
  // MariaDB converts a constant to a column's character set, but not the column of a derived table. A CAST could lose letters.
  if (type.whole && type.collation)
    return `CONCAT(${placeholder}, CAST('' AS CHAR CHARACTER SET ${type.collation.split('_')[0]} COLLATE ${type.collation}))`;
  return name ? `CAST(${placeholder} AS ${name})` : `CONCAT(${placeholder})`;
}

const mysqlSyntax: Syntax = {
  ...standardSyntax,
  engine: 'mysql',
  lexicalRules: mysqlLexicalRules,
  codecs: mysqlCodecs,
  zones,
  functions: mysqlFunctions,
  traits: {
    ...mysqlCapabilities,
    ...traits,
    lockNamesTables: true,
    jsonExtremes: true,
    noTimeLists: true,
    shieldsTarget: true,
    steadyRanges: true,
    noCteBefore: ['insert'],
  },
  defaultRow: '() VALUES ()',
  /** mysql2 is far slower to send an integer than its digits, and within 2^53 the server compares those exactly. */
  listedKeys: (keys) => (keys.length > 8 && keys.every(Number.isSafeInteger) ? keys.map(String) : keys),
  tableHint: (index) => (index ? ` USE INDEX (${index})` : ''),
  insert: printMysqlInsert,
  change: printMysqlChange,

  /** A BIT that has passed through an expression may arrive as its number's digits. */
  output(node: Node): Node | undefined {
    const stored = node.kind === 'column' && node.definition;
    return node.type?.native === 'bit' && !stored ? call('bits', [node], node.type) : undefined;
  },

  typedBind(placeholder: string, type: ColumnType, use: ValueUse, bind: unknown): string {
    const isDocument = use === 'loose' || (use === 'raw' && (type.native ?? 'json') === 'json' && !type.members);
    if (type.type === 'json' && isDocument && bind !== null) return `CAST(${placeholder} AS JSON)`;
    return typedBind(placeholder, type, use, bind);
  },

  typeName({ type, precision = 65, scale = 10 }: ColumnType): string {
    return type === 'decimal' ? `DECIMAL(${precision}, ${scale})` : (typeNames[type] ?? 'CHAR');
  },

  aggregate(p: Printer, node: AggregateNode): string {
    if (node.name === 'avg') return printInvocation(p, node, 'AVG', '$0 * 1e0');
    if (node.name === 'stringAgg' || node.name === 'arrayAgg') {
      if (node.over !== undefined) p.refuse(`${node.name}() over a window`);
      if (node.name === 'arrayAgg') return printInvocation(p, node, 'GROUP_CONCAT');
      const separator = mysqlCodecs.literal(p.resolve(node.args[1] as ValueNode)).replace(/^_utf8mb4 /, '');
      return printInvocation(p, node, 'GROUP_CONCAT', '$0', ` SEPARATOR ${separator}`);
    }
    const bit = node.args[0]?.type?.type === 'boolean' && /^(min|max)$/.test(node.name);
    return printInvocation(p, node, undefined, bit ? '$0 <> 0' : undefined);
  },

  values(p: Printer, names: readonly string[], rows: readonly (readonly Node[])[], alias: string): string {
    // A null bind counts as text, and would make text of its whole column.
    const print = (cell: Node): string => (cell.kind === 'value' && cell.value === null ? 'NULL' : printBare(p, cell));
    const selects = rows.map((row, index) => {
      const cells = row.map((cell, at) => print(cell) + (index ? '' : ` AS ${p.quote(names[at] ?? '')}`));
      return `SELECT ${cells.join(', ')}`;
    });
    return `(${selects.join(' UNION ALL ')}) AS ${alias}`;
  },

  /** A text column of JSON_TABLE would bring its own collation, so all but integers stay JSON. */
  packed(p: Printer, packed: PackedRows, alias: string): string {
    const columns = packed.types.map((type, index) => {
      const declared = type?.type === 'int' ? 'BIGINT' : type?.type === 'bigint' ? 'DECIMAL(65, 0)' : 'JSON';
      return `k${index} ${declared} PATH '$[${index}]'`;
    });
    return `JSON_TABLE(${p.bind(packedJson(packed, true))}, '$[*]' COLUMNS (n FOR ORDINALITY, ${columns.join(', ')})) AS ${alias}`;
  },

  sortingLong(ctes: string, select: string, query: SelectNode): string {
    const hints = sortSettings(query).map((setting) => `SET_VAR(${setting})`);
    return `${ctes}SELECT /*+ ${hints.join(' ')} */${select.slice('SELECT'.length)}`;
  },
};

/**
 * MySQL 8.0 and later.
 * @twins
 */
export class MysqlDialect extends Dialect {
  readonly name: string = 'MySQL';
  override readonly capabilities: Partial<Capabilities> = mysqlCapabilities;
  /** @internal */
  override readonly _syntax: Syntax = mysqlSyntax;

  /** A backtick. */
  getOpenQuoteChar(): string {
    return '`';
  }

  /** `LIMIT … OFFSET …` */
  limitClause(limit: number | undefined, offset: number | undefined): string {
    return `LIMIT ${limit ?? '18446744073709551615'}${offset === undefined ? '' : ` OFFSET ${offset}`}`;
  }
}

const mariadbSyntax: Syntax = {
  ...mysqlSyntax,
  engine: 'mariadb',
  typedBind,
  functions: mariadbFunctions,
  traits: {
    ...mariadbCapabilities,
    ...traits,
    orderedReturning: true,
    textualJson: true,
    noCteBefore: ['insert', 'update', 'delete'],
  },
  sortingLong: (ctes, select, query) => `SET STATEMENT ${sortSettings(query).join(', ')} FOR ${ctes}${select}`,

  lock(p: Printer, { strength, of, wait }: Lock, query: SelectNode): string {
    if (of.length > 0 && !sourcesOf(query).every(({ alias }) => of.includes(alias)))
      p.refuse('locking only some tables');
    return `${strength === 'SHARE' ? ' LOCK IN SHARE MODE' : ' FOR UPDATE'}${wait ? ` ${wait}` : ''}`;
  },

  /** Its RETURNING also gives the rows that an upsert left alone. */
  returns(node: WriteNode): boolean {
    if (node.kind !== 'insert') return node.kind === 'delete' && !namesItsTarget(node) && !node.wait;
    return !node.conflict || (node.conflict.assignments?.length !== 0 && !node.conflict.where);
  },
};

/** MariaDB 10.11 and later. */
export class MariadbDialect extends MysqlDialect {
  override readonly name: string = 'MariaDB';
  override readonly capabilities: Partial<Capabilities> = mariadbCapabilities;
  /** @internal */
  override readonly _syntax: Syntax = mariadbSyntax;
}
