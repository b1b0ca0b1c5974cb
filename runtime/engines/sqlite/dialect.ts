import { printInvocation } from '../../compile/aggregates.js';
import type { Capabilities } from '../../compile/capabilities.js';
import { Dialect } from '../../compile/dialect.js';
import { printValue } from '../../compile/expressions.js';
import { packedJson } from '../../compile/lists.js';
import type { Printer } from '../../compile/printer.js';
import { printRows } from '../../compile/sources.js';
import { type Syntax, standardSyntax } from '../../compile/syntax.js';
import { printStandardChange, printStandardInsert } from '../../compile/writes.js';
import { zoneCode } from '../../compile/zoned-dialects.js';
import type { ColumnType } from '../../core/definition.js';
import { TRUE } from '../../tree/expressions.js';
import type { AggregateNode, ChangeNode, InsertNode, Node, PackedRows, Projection, Source } from '../../tree/nodes.js';
import { openSource } from '../../tree/sources.js';
import { join, oneRow, selectFrom } from '../../tree/statements.js';
import { findNode } from '../../tree/walk.js';
import { sqliteCodecs } from './codecs.js';
import { sqliteFunctions, textOf } from './functions.js';
import { sqliteLexicalRules } from './lexical-rules.js';

export const zones = zoneCode();

const typeNames: Record<string, string> = { int: 'INTEGER', bigint: 'INTEGER', float: 'REAL', decimal: 'NUMERIC' };

const capabilities: Partial<Capabilities> = {
  returning: true,
  updateReturning: true,
  upsert: true,
  aggregateFilter: true,
  nullsOrder: true,
  namedWindows: true,
  rowLocks: false,
  defaultKeyword: false,
};

/** Of two outputs whose names differ only in case, the first would be read for both. */
function checkInnerOutputs(p: Printer, { outputs }: Projection): void {
  const names = new Set(outputs.map(({ name }) => name));
  const folded = new Set([...names].map((name) => name.replace(/[A-Z]/g, (letter) => letter.toLowerCase())));
  if (folded.size < names.size) p.refuse('outputs of a subquery whose names differ only in case', 'Rename one.');
}

/** In a subquery, a bare column could be another table's. */
function returningQualifier(p: Printer, { origin }: Source, { outputs }: Projection): string {
  const nested = outputs.some(({ node }) => findNode(node, ({ kind }) => kind === 'subquery'));
  return nested && origin.kind === 'table' ? `${p.names(origin.path.slice(-1))}.` : '';
}

const syntax: Syntax = {
  ...standardSyntax,
  engine: 'sqlite',
  lexicalRules: sqliteLexicalRules,
  codecs: sqliteCodecs,
  zones,
  functions: sqliteFunctions,
  traits: {
    ...capabilities,
    nullsSort: 'low',
    flexibleTyping: true,
    uniformIntegers: true,
    numericBooleans: true,
    textualJson: true,
    floatDecimals: true,
    leftCollation: true,
    caselessColumns: true,
    packFrom: 500,
    bindsRows: true,
  },
  rowIdentity: ['_rowid_'],
  checkInnerOutputs,
  returningQualifier,
  explain: 'EXPLAIN QUERY PLAN',
  tableHint: (index) => (index ? ` INDEXED BY ${index}` : ''),

  /** Some libraries store booleans as words. Only the test for false can use an index. */
  truth(column: string, wanted: boolean): string {
    return wanted
      ? `(${column} <> 0 AND (${column} < '' OR ${column} NOT LIKE 'f%'))`
      : `${column} IN (0, 'f', 'F', 'false', 'False', 'FALSE')`;
  },

  typeName({ type }: ColumnType): string {
    return typeNames[type] ?? 'TEXT';
  },

  aggregate(p: Printer, node: AggregateNode): string {
    if (node.name !== 'stringAgg')
      return printInvocation(p, node, node.name === 'arrayAgg' ? 'group_concat' : undefined);
    const text = textOf(node.args[0] as Node, '$0');
    if (!node.distinct) return printInvocation(p, node, 'group_concat', `${text}, $1`);
    // With DISTINCT the separator is always a comma, so a mark before each value tells those commas from any others.
    const marked = printInvocation(p, node, 'group_concat', `char(1114111) || ${text}`);
    return `substr(replace(${marked}, ',' || char(1114111), ${printValue(p, node.args[1] as Node)}), 2)`;
  },

  /** Without a WHERE, ON CONFLICT would be read as the ON of a join. */
  insert(p: Printer, node: InsertNode): string {
    const { select, conflict } = node;
    if (!select || !conflict) return printStandardInsert(p, node);
    const rows = openSource({ kind: 'query', query: select, lateral: false }, 'tw_rows');
    return printStandardInsert(p, { ...node, select: { ...selectFrom(rows), where: TRUE } });
  },

  /** A subquery would see the rows that have been updated so far. With a FROM, all values are worked out first. */
  change(p: Printer, node: ChangeNode): string {
    const reads = node.assignments.some(({ value }) => findNode(value, ({ kind }) => kind === 'subquery'));
    const alone = reads && !node.key && node.joins.length === 0;
    return printStandardChange(p, alone ? { ...node, joins: [join('cross', oneRow())] } : node);
  },

  values(p: Printer, names: readonly string[], rows: readonly (readonly Node[])[], alias: string): string {
    const columns = names.map((name, index) => `column${index + 1} AS ${p.quote(name)}`);
    return `(SELECT ${columns.join(', ')} FROM (${printRows(p, rows)})) AS ${alias}`;
  },

  packed(p: Printer, packed: PackedRows, alias: string): string {
    const columns = packed.types.map((_, index) => `j.value ->> ${index} AS k${index}`);
    // The planner takes each json_each for 25 rows. A second one, of a single row, makes it index a column that has none.
    const [more, whole] = packed.rows.length > 25 ? ["json_each('[0]') CROSS JOIN ", ' LIMIT -1'] : ['', ''];
    const rows = `${more}json_each(${p.bind(packedJson(packed, false))}) AS j${whole}`;
    return `(SELECT j.key + 1 AS n, ${columns.join(', ')} FROM ${rows}) AS ${alias}`;
  },
};

/**
 * The SQLite version in `better-sqlite3` 12.
 * @twins
 */
export class SqliteDialect extends Dialect {
  readonly name: string = 'SQLite';
  override readonly capabilities: Partial<Capabilities> = capabilities;
  /** @internal */
  override readonly _syntax: Syntax = syntax;

  /** A double quote. */
  getOpenQuoteChar(): string {
    return '"';
  }

  /** `LIMIT … OFFSET …` */
  limitClause(limit: number | undefined, offset: number | undefined): string {
    return offset === undefined ? `LIMIT ${limit}` : `LIMIT ${limit ?? -1} OFFSET ${offset}`;
  }
}
