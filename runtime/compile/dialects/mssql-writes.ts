import { uniqueKeys } from '../../core/table.js';
import type { ChangeNode, ColumnNode, Conflict, InsertNode, WriteNode } from '../../tree/nodes.js';
import { columnsOf, hasStar, tableOf } from '../../tree/sources.js';
import { conditionOf } from '../../tree/statements.js';
import { TEXT } from '../../tree/value-types.js';
import { printBare, printCondition } from '../expressions.js';
import type { Printer } from '../printer.js';
import { printOutputs, printSelect } from '../select.js';
import { printJoins, printRows, printTable, printTableName, takeHoisted } from '../sources.js';
import { printAssignments, printInsertBody, printWhere, requalified } from '../writes.js';

/** Prints a write around its OUTPUT clause. On a table with triggers, the rows must go through a table variable. */
function withOutput(p: Printer, node: WriteNode, print: (output: string) => string): string {
  const { projection: chosen, from } = node;
  const side = node.kind === 'delete' ? 'DELETED.' : 'INSERTED.';
  let output = '';
  if (chosen) {
    const list = hasStar(chosen) ? `${side}*` : requalified(p, from, side, () => printOutputs(p, chosen, true));
    output = ` OUTPUT ${list}`;
  }
  const indirect = chosen && tableOf(from)?.definition.triggers;
  const body = print(indirect ? `${output} INTO @tw_output` : output);
  const text = takeHoisted(p) + body;
  if (!indirect) return text;
  const columns = chosen.outputs.map(({ node: value }, index) => {
    const type = p.dialect._output?.(value) ? TEXT : value.type;
    return `c${index} ${type ? p.dialect._typeName(type) : 'sql_variant'}`;
  });
  const names = chosen.outputs.map(({ name }, index) => `c${index} AS ${p.quote(name)}`);
  return `DECLARE @tw_output TABLE (${columns.join(', ')}); ${text.replace(/;$/, '')}; SELECT ${names.join(', ')} FROM @tw_output`;
}

/** MERGE must be told which keys make a conflict. */
function conflictKeys(p: Printer, node: InsertNode, { columns }: Conflict): (readonly ColumnNode[])[] {
  const table = tableOf(node.from);
  const keys = columns.length > 0 ? [columns] : table && uniqueKeys(table).map((key) => columnsOf(node.from, key));
  if (!keys) return p.refuse('onConflict() without columns on an untyped table');
  return keys.filter((key) => key.every(({ name }) => node.columns.some((given) => given.name === name)));
}

function printMerge(p: Printer, node: InsertNode, conflict: Conflict, output: string): string {
  const { from, columns, rows = [], select } = node;
  const { indexWhere, assignments = [], where } = conflict;
  if (from.origin.kind !== 'table' || columns.length === 0) return p.refuse('onConflict() on a row without columns');
  const target = p.quote(from.alias);
  const names = columns.map(({ name }) => p.quote(name));
  const given = select ? printSelect(p, select) : printRows(p, rows);
  const keys = conflictKeys(p, node, conflict).map(
    (key) => `(${key.map(({ name }) => `${target}.${p.quote(name)} = excluded.${p.quote(name)}`).join(' AND ')})`,
  );
  const on = `(${keys.join(' OR ') || '1 = 0'})${indexWhere ? ` AND (${printCondition(p, indexWhere)})` : ''}`;
  // An untyped column could belong to either side.
  p.requalify = { from: from.alias, to: `${target}.` };
  const matched = `WHEN MATCHED${where ? ` AND (${printCondition(p, where)})` : ''} THEN UPDATE SET`;
  const changes = assignments.map(({ column, value }) => {
    const absent = value.kind === 'call' && value.name === 'excluded' && !names.includes(p.quote(value.option ?? ''));
    return `${p.quote(column.name)} = ${absent ? 'DEFAULT' : printBare(p, value)}`;
  });
  p.requalify = undefined;
  return (
    `MERGE INTO ${printTableName(p, from.origin)} WITH (HOLDLOCK) AS ${target} USING (${given}) AS excluded (${names.join(', ')})` +
    ` ON ${on}${changes.length > 0 ? ` ${matched} ${changes.join(', ')}` : ''} WHEN NOT MATCHED THEN INSERT (${names.join(', ')})` +
    ` VALUES (${names.map((name) => `excluded.${name}`).join(', ')})${output};`
  );
}

export function printMssqlInsert(p: Printer, node: InsertNode): string {
  const { from, conflict } = node;
  const table = from.origin.kind === 'table' ? printTableName(p, from.origin) : '';
  const text = withOutput(p, node, (output) =>
    conflict ? printMerge(p, node, conflict, output) : `INSERT INTO ${table}${printInsertBody(p, node, output)}`,
  );
  // The setting ends with the batch, which the driver sends through sp_executesql.
  return node.columns.some(({ definition }) => definition?.identity)
    ? `SET IDENTITY_INSERT ${table} ON; ${text}`
    : text;
}

export function printMssqlChange(p: Printer, node: ChangeNode): string {
  const { from, joins } = node;
  const target = p.quote(from.alias);
  return withOutput(p, node, (output) => {
    const head =
      node.kind === 'update' ? `UPDATE ${target} SET ${printAssignments(p, node.assignments)}` : `DELETE ${target}`;
    const table = from.origin.kind === 'table' ? `${printTableName(p, from.origin)} AS ${target}` : printTable(p, from);
    return `${head}${output} FROM ${table}${printJoins(p, from, joins)}${printWhere(p, conditionOf(node))}`;
  });
}
