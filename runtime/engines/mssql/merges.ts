import { printBare, printCondition } from '../../compile/expressions.js';
import type { Printer } from '../../compile/printer.js';
import { printSelect } from '../../compile/select.js';
import { printRows } from '../../compile/sources.js';
import { requalified } from '../../compile/writes.js';
import { uniqueKeys } from '../../core/definition.js';
import { isDate } from '../../core/values.js';
import { junction, raw } from '../../tree/expressions.js';
import {
  type Assignment,
  type ColumnNode,
  type Conflict,
  type InsertNode,
  type Node,
  Parameter,
} from '../../tree/nodes.js';
import { columnsOf, tableOf } from '../../tree/sources.js';
import { HIDDEN } from '../../tree/statements.js';

/** The column of a numbered insert's source that holds each row's position. Only MERGE can output it. */
export const POSITION = `${HIDDEN}position`;

/** MERGE must be told which keys make a conflict. Undefined if they are not known. */
function conflictKeys(node: InsertNode, { columns }: Conflict): (readonly ColumnNode[])[] | undefined {
  const table = tableOf(node.from);
  const keys = columns.length > 0 ? [columns] : table && uniqueKeys(table).map((key) => columnsOf(node.from, key));
  return keys?.filter((key) => key.every(({ name }) => node.columns.some((given) => given.name === name)));
}

/** Alike for any two values that a column may take for equal, whatever its collation. Undefined if it is not known yet. */
function roughly(cell: Node | undefined): string | undefined {
  if (cell?.kind !== 'value' || cell.value instanceof Parameter || cell.type?.codec) return undefined;
  const { value } = cell;
  if (isDate(value)) return String(Math.round(+value / 1000));
  const text = String(value);
  return Number.isFinite(Number(text))
    ? String(Number(text))
    : text
        .normalize('NFKD')
        .toUpperCase()
        .replace(/[^\p{L}\p{N}]/gu, '');
}

/**
 * A MERGE does not see the rows that it inserts, so for `doNothing` a key that comes again must start another
 * statement. Gives a test that is told each row in turn.
 */
export function repeatsKey(node: InsertNode): ((row: readonly (Node | undefined)[]) => boolean) | undefined {
  const keys = node.conflict?.assignments?.length === 0 && conflictKeys(node, node.conflict);
  if (!keys) return undefined;
  const places = keys.map((key) => key.map(({ name }) => node.columns.findIndex((given) => given.name === name)));
  let seen = new Set<string>();
  let unknown = false;
  return (row) => {
    const given = places
      .filter((key) => key.every((at) => row[at]))
      .map((key) => key.map((at) => [at, roughly(row[at])]));
    const marks = given.map((key) => JSON.stringify(key));
    const open = given.some((key) => key.some(([, text]) => text === undefined));
    const repeats = unknown || open || marks.some((mark) => seen.has(mark));
    if (repeats) seen = new Set();
    for (const mark of marks) seen.add(mark);
    unknown = open;
    return repeats;
  };
}

/** Of the rows of a query that share a key, one. COALESCE gives the key its column's collation, and nulls never conflict. */
function firstOfEach(
  p: Printer,
  table: string,
  rows: string,
  names: readonly string[],
  key: readonly ColumnNode[],
): string {
  const parts = key.map(({ name }) => p.quote(name));
  const partition = parts.map((name) => `COALESCE(tw_table.${name}, tw_given.${name})`).join(', ');
  const ranked =
    `SELECT tw_given.*, ROW_NUMBER() OVER (PARTITION BY ${partition} ORDER BY (SELECT NULL)) AS tw_rank` +
    ` FROM (${rows}) AS tw_given (${names.join(', ')}) LEFT JOIN ${table} AS tw_table ON 1 = 0`;
  return `SELECT ${names.join(', ')} FROM (${ranked}) AS tw_ranked WHERE tw_rank = 1 OR ${parts.map((name) => `${name} IS NULL`).join(' OR ')}`;
}

/** The clauses of a MERGE. */
interface Merge {
  /** From MERGE up to the clause for new rows. */
  readonly head: string;
  readonly insert: string;
  /** The condition that some row is new. */
  readonly hasNew: string;
  /** What the statement needs before it. */
  readonly declaration: string;
}

/** An upsert, or an insert whose rows must be told apart in its OUTPUT. */
export function mergeOf(p: Printer, node: InsertNode, table: string): Merge {
  const { from, columns, rows = [], select, conflict, numbered } = node;
  const { indexWhere, assignments = [] } = conflict ?? {};
  const where = junction('and', conflict?.required, conflict?.where);
  if (columns.length === 0) p.refuse('onConflict() on a row without columns');
  const keys = conflict
    ? (conflictKeys(node, conflict) ?? p.refuse('onConflict() without columns on an untyped table'))
    : [];
  const target = p.quote(from.alias);
  const names = columns.map(({ name }) => p.quote(name));
  let given = select
    ? printSelect(p, select)
    : printRows(p, numbered ? rows.map((row, at) => [...row, raw([String(at)])]) : rows);
  const [onlyKey] = keys.length === 1 && select && assignments.length === 0 && !indexWhere ? keys : [];
  if (onlyKey) given = firstOfEach(p, table, given, names, onlyKey);
  const source = `(${given}) AS excluded (${[...names, ...(numbered ? [POSITION] : [])].join(', ')})`;
  // A column of nothing but nulls would be an int, which most other types refuse.
  const givenFor = (name: string): string => {
    const at = names.indexOf(name);
    const empty = !select && rows.every((row) => row[at]?.kind === 'value' && p.resolve(row[at]) === null);
    return at < 0 ? 'DEFAULT' : empty && (columns[at]?.type?.type ?? 'other') === 'other' ? 'NULL' : `excluded.${name}`;
  };
  const equal = keys.map(
    (key) => `(${key.map(({ name }) => `${target}.${p.quote(name)} = excluded.${p.quote(name)}`).join(' AND ')})`,
  );
  const on = `(${equal.join(' OR ') || '1 = 0'})${indexWhere ? ` AND (${printCondition(p, indexWhere)})` : ''}`;
  // An identity cannot be set even to itself (8102), while a variable can, and the row still comes back.
  const idle =
    assignments.length === 1 &&
    assignments[0]?.value === assignments[0]?.column &&
    assignments[0]?.column.definition?.identity;
  const change = ({ column, value }: Assignment): string => {
    if (idle) return '@tw_matched = 1';
    const excluded = value.kind === 'call' && value.name === 'excluded';
    return `${p.quote(column.name)} = ${excluded ? givenFor(p.quote(value.option ?? '')) : printBare(p, value)}`;
  };
  // An untyped column could belong to either side.
  const matched = requalified(p, from, `${target}.`, () => {
    const when = ` WHEN MATCHED${where ? ` AND (${printCondition(p, where)})` : ''}`;
    return assignments.length > 0 ? `${when} THEN UPDATE SET ${assignments.map(change).join(', ')}` : '';
  });
  return {
    head: `MERGE INTO ${table}${conflict ? ' WITH (HOLDLOCK)' : ''} AS ${target} USING ${source} ON ${on}${matched}`,
    insert: ` WHEN NOT MATCHED THEN INSERT (${names.join(', ')}) VALUES (${names.map(givenFor).join(', ')})`,
    hasNew: `EXISTS (SELECT 1 FROM ${source} WHERE NOT EXISTS (SELECT 1 FROM ${table} AS ${target} WITH (UPDLOCK, HOLDLOCK) WHERE ${on}))`,
    declaration: idle ? 'DECLARE @tw_matched bit; ' : '',
  };
}
