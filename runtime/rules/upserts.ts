// An upsert leaves alone a row that it may not see. This makes that an error.

import { UniqueViolationError } from '../core/errors.js';
import type { Run, SendWrite } from '../execute/run.js';
import type { RawResult } from '../session/session.js';
import { call, joinAll, NONE, predicate, subquery } from '../tree/expressions.js';
import { conflictKey } from '../tree/indexes.js';
import type { ColumnNode, Conflict, InsertNode, Node } from '../tree/nodes.js';
import { tableOf } from '../tree/sources.js';
import { ONE, restricted, selectFrom } from '../tree/statements.js';
import { bindsOf, listedRows, positionOf, readCtes, selectedRows, withPlainValues } from './given-rows.js';
import { isNotTrue, probe } from './probe.js';

function violation(node: InsertNode): UniqueViolationError {
  const { name: table, softDelete } = tableOf(node.from)?.definition ?? {};
  const columns = conflictKey(node).columns.map(({ name }) => name);
  const repair =
    softDelete === undefined ? '' : ' If its row is soft-deleted, withDeleted() lets the upsert change it.';
  return new UniqueViolationError(
    `A unique key already contains this value: ${table} (${columns.join(', ')}).${repair}`,
    {
      table,
      columns,
    },
  );
}

/** Where the count of written rows cannot tell, the rows that the upsert would meet are looked for first. */
async function checkAhead(run: Run, given: InsertNode, conflict: Conflict, required: Node): Promise<InsertNode> {
  const { indexWhere } = conflict;
  const { columns, parts } = conflictKey(given);
  const node = await withPlainValues(run, given, columns);
  const isUnknown = (column: ColumnNode): boolean =>
    positionOf(node, column) < 0 &&
    (conflict.columns.includes(column) || Boolean(column.definition?.hasDefault || column.definition?.generated));
  if (columns.some(isUnknown)) return node;
  const rows = node.select
    ? selectedRows(node, columns)
    : listedRows(
        run,
        bindsOf(run, node, columns).filter((key) => !key.slice(0, conflict.columns.length).includes(null)),
        columns,
      );
  if (!rows) return node;
  // Inside an expression, a bind has no column to take its type from.
  const values = parts(rows.values.map((one, at) => (conflict.index ? call('assign', [one], columns[at]?.type) : one)));
  const equalities = parts(columns).map((part, at) => predicate('=', [part, values[at] as Node]));
  const where = joinAll('and', [...equalities, indexWhere, isNotTrue(required)]);
  const meets = predicate('exists', [subquery({ ...selectFrom(node.from), where, projection: ONE })]);
  const probes = [{ rows: restricted(rows.query, meets), error: () => violation(node) }];
  await probe(run, probes, node.select ? readCtes(node) : NONE);
  return node;
}

export async function sendCheckedUpsert(outer: Run, node: InsertNode, next: SendWrite): Promise<RawResult> {
  const { rows, conflict } = node;
  if (!conflict?.required) return await next(outer, node);
  if (!rows || conflict.where || outer.writes?.batching)
    return await next(outer, await checkAhead(outer, node, conflict, conflict.required));
  const send = async (run: Run): Promise<RawResult> => {
    const result = await next(run, node);
    if (result.affectedRows < rows.length) throw violation(node);
    return result;
  };
  const isAlone = rows.length === 1 && node.ctes.length === 0;
  return await (isAlone ? send(outer) : outer.atomic(send));
}
