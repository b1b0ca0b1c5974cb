import { InvalidQueryError } from '../core/errors.js';
import { FALSE, loose, NONE } from '../tree/expressions.js';
import { unknownIndex } from '../tree/indexes.js';
import type { Cte, Join, Lock, Node, SelectNode, Source, TableOrigin } from '../tree/nodes.js';
import { placedPath, projection } from '../tree/sources.js';
import { isLateral, joinCondition, notATable, projectionOf, selectFrom } from '../tree/statements.js';
import { isAggregate, selects } from '../tree/walk.js';
import { printBare, printCondition } from './expressions.js';
import type { Printer } from './printer.js';
import { printSelect, printSet } from './select.js';
import { printWrite } from './writes.js';

/** Every reference to a table passes through here. */
export function printTableName(p: Printer, origin: TableOrigin): string {
  const name = origin.path.at(-1) as string;
  if (origin.table?.definition.ruled && !origin.ruled)
    throw new InvalidQueryError(`"${name}" has rules. Start the query from the generated db.`);
  const cte = p.frame.ctes.findLast((one) => one.name === name);
  const path = cte && !origin.table ? origin.path : placedPath(origin);
  // A with() of the table's own rows can stand in for it, and the types stay true.
  if (cte && origin.table && path.length < 2 && p.defined?.has(cte) && projectionOf(cte.query).table !== origin.table)
    throw new InvalidQueryError(`A with() called "${name}" hides the table. Give it another name.`);
  return path.length > 1 ? p.names(path, '.') : p.quote(name);
}

export function printHint(p: Printer, { index, table }: TableOrigin, lock?: Lock): string {
  if (index === undefined && !lock) return '';
  if (index && !p.syntax.tableHint) p.refuse('index hints', 'Leave useIndex() out.');
  const known = table?.definition.indexes ?? NONE;
  if (index && table && !known.some((name) => name === index)) throw unknownIndex(table, 'index', index, known);
  return p.syntax.tableHint?.(index && p.quote(index), lock) ?? '';
}

/** A table and its alias, unless that is its own name. */
export function printTable(p: Printer, { origin, alias }: Source, lock?: Lock): string {
  if (origin.kind !== 'table') throw notATable();
  const name = printTableName(p, origin);
  return (alias === origin.path.at(-1) ? name : `${name} AS ${p.quote(alias)}`) + printHint(p, origin, lock);
}

/** The greatest limit there is, 2^64 - 1. */
const ALL_ROWS = '18446744073709551615';

function printTableSource(p: Printer, source: Source, origin: TableOrigin, lock: Lock | undefined): string {
  const { target, inlinedCtes } = p.frame;
  if (inlinedCtes.length > 0 && !origin.table && inlinedCtes.some(({ name }) => name === origin.path.join('.'))) {
    const print = (): string => `${printCtes(p, inlinedCtes)}SELECT * FROM ${printTableName(p, origin)}`;
    return `(${p.within({ ...p.frame, inlinedCtes: NONE }, print)}) AS ${p.quote(source.alias)}`;
  }
  if (target?.origin.kind === 'table' && target.origin.path.join() === origin.path.join()) {
    // A derived table with a limit is read before the write starts.
    const columns = source.columns ? p.names([...source.columns.values()].map(({ name }) => name)) : '*';
    return `(SELECT ${columns} FROM ${printTableName(p, origin)} LIMIT ${ALL_ROWS}) AS ${p.quote(source.alias)}`;
  }
  const locked = lock && (lock.of.length === 0 || lock.of.includes(source.alias));
  return printTable(p, source, locked ? lock : undefined);
}

export function printRows(p: Printer, rows: readonly (readonly (Node | undefined)[])[]): string {
  let text = '';
  for (const row of rows) {
    let cells = '';
    for (const cell of row) {
      if (cells) cells += ', ';
      cells += cell === undefined ? 'DEFAULT' : cell.kind === 'value' ? p.value(cell) : printBare(p, cell);
    }
    text += text ? `, (${cells})` : `VALUES (${cells})`;
  }
  return text;
}

function noRows(names: readonly string[]): SelectNode {
  const outputs = (names.length > 0 ? names : ['tw_none']).map((name) => ({ name, node: loose(null) }));
  return { ...selectFrom(undefined), projection: projection(outputs), where: FALSE };
}

export function printSource(p: Printer, source: Source, lock?: Lock): string {
  const { origin } = source;
  if (origin.kind === 'table') return printTableSource(p, source, origin, lock);
  const alias = p.quote(source.alias);
  switch (origin.kind) {
    case 'query':
      return `(${printSelect(p, origin.query)}) AS ${alias}`;
    case 'set':
      return `(${printSet(p, origin)}) AS ${alias}`;
    case 'values':
      return origin.rows.length > 0
        ? p.syntax.values(p, origin.names, origin.rows, alias)
        : `(${printSelect(p, noRows(origin.names))}) AS ${alias}`;
    case 'raw':
      return printBare(p, origin.node) + (source.name ? ` AS ${alias}` : '');
    default:
      return p.syntax.packed?.(p, origin, alias) ?? p.refuse('relations');
  }
}

const joinWords: Record<Join['kind'], string> = {
  inner: ' INNER JOIN ',
  left: ' LEFT JOIN ',
  right: ' RIGHT JOIN ',
  full: ' FULL JOIN ',
  cross: ' CROSS JOIN ',
  comma: ' CROSS JOIN ',
  natural: ' NATURAL JOIN ',
};

/**
 * Aggregates without groups give one row anyway. With `LIMIT 1` on them in a lateral join, MySQL 9 may answer as if
 * there were no rows for every outer row after the first that has none.
 */
function withoutIdleLimit(source: Source): Source {
  const { origin } = source;
  if (origin.kind !== 'query') return source;
  const { query } = origin;
  if (query.limit !== 1 || query.offset || query.groupBy.length > 0 || !selects(query, isAggregate)) return source;
  return { ...source, origin: { ...origin, query: { ...query, limit: undefined, offset: undefined } } };
}

function printJoin(p: Printer, join: Join, first: Source, lock: Lock | undefined): string {
  const { kind, source, using } = join;
  const { traits } = p;
  if (kind === 'full' && !traits.fullJoin) p.refuse('FULL JOIN', 'Use the union of a left and a right join.');
  if (kind === 'right' && !traits.rightJoin) p.refuse('RIGHT JOIN', 'Swap the tables, and use a left join.');
  if (kind === 'natural' && !traits.usingJoin) p.refuse('NATURAL JOIN', 'Name the columns with using() or on().');
  const lateral = isLateral(join);
  if (lateral && !traits.lateralJoin) p.refuse('lateral joins', 'Use a subquery in select(), or a window function.');
  const condition = joinCondition(join, first);
  const special = lateral && p.syntax.lateral?.(p, join, condition);
  if (special) return special;
  const rows = lateral ? `LATERAL ${printSource(p, withoutIdleLimit(source), lock)}` : printSource(p, source, lock);
  const text = joinWords[kind] + rows;
  if (using && traits.usingJoin) return `${text} USING (${p.names(using)})`;
  return condition ? `${text} ON ${printCondition(p, condition, true)}` : text;
}

export function printJoins(p: Printer, first: Source, joins: readonly Join[], lock?: Lock): string {
  // A comma binds less tightly than JOIN, so it is kept only where no join could tell the difference.
  const commas = joins.every((join) => join.kind === 'comma' && !isLateral(join));
  let text = '';
  for (const join of joins) text += commas ? `, ${printSource(p, join.source, lock)}` : printJoin(p, join, first, lock);
  return text;
}

function printDefinition(p: Printer, { name, query, materialized }: Cte): string {
  if (query.kind === 'select')
    return `${p.quote(name)} AS ${materialized ? 'MATERIALIZED ' : ''}(${printSelect(p, query)})`;
  if (query.kind === 'script') return `${p.quote(name)} AS (${printBare(p, query.text as Node)})`;
  if (!p.traits.writableCte) p.refuse('a write inside with()', 'Run the statements in a transaction.');
  return `${p.quote(name)} AS (${printWrite(p, query)})`;
}

export function printCte(p: Printer, cte: Cte): string {
  const text = printDefinition(p, cte);
  p.defined ??= new Set();
  p.defined.add(cte);
  return text;
}

/** `WITH … `, and brings the names into the current frame. */
export function printCtes(p: Printer, ctes: readonly Cte[]): string {
  if (ctes.length === 0) return '';
  p.frame.ctes = [...p.frame.ctes, ...ctes];
  if (p.syntax.ctes) return p.syntax.ctes(p, ctes);
  const recursive = ctes.some((cte) => cte.recursive) ? 'RECURSIVE ' : '';
  return `WITH ${recursive}${ctes.map((cte) => printCte(p, cte)).join(', ')} `;
}
