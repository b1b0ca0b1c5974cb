// An upsert leaves alone a row that it may not see. This makes that an error.

import { UniqueViolationError } from '../core/errors.js';
import type { Run, SendWrite } from '../execute/run.js';
import type { RawResult } from '../session/session.js';
import { joinAll, NONE, predicate, subquery } from '../tree/expressions.js';
import type { Conflict, InsertNode, Node } from '../tree/nodes.js';
import { tableOf } from '../tree/sources.js';
import { ONE, restricted, selectFrom } from '../tree/statements.js';
import { bindsOf, listedRows, positionOf, readCtes, selectedRows, withPlainValues } from './given-rows.js';
import { isNotTrue, probe } from './probe.js';

function violation({ from }: InsertNode, conflict: Conflict): UniqueViolationError {
  const { name: table, softDelete } = tableOf(from)?.definition ?? {};
  const columns = conflict.columns.map(({ name }) => name);
  const repair =
    softDelete === undefined ? '' : ' If its row is soft-deleted, withDeleted() lets the upsert change it.';
  return new UniqueViolationError(`A unique key already holds this value: ${table} (${columns.join(', ')}).${repair}`, {
    table,
    columns,
  });
}

/** Where the count of written rows cannot tell, the rows that the upsert would meet are looked for first. */
async function checkAhead(run: Run, given: InsertNode, conflict: Conflict, required: Node): Promise<InsertNode> {
  const { columns, indexWhere } = conflict;
  const node = await withPlainValues(run, given, columns);
  if (columns.some((column) => positionOf(node, column) < 0)) return node;
  const rows = node.select
    ? selectedRows(node, columns)
    : listedRows(
        run,
        bindsOf(run, node, columns).filter((key) => !key.includes(null)),
        columns,
      );
  if (!rows) return node;
  const equalities = columns.map((column, at) => predicate('=', [column, rows.values[at] as Node]));
  const where = joinAll('and', [...equalities, indexWhere, isNotTrue(required)]);
  const meets = predicate('exists', [subquery({ ...selectFrom(node.from), where, projection: ONE })]);
  const probes = [{ rows: restricted(rows.query, meets), error: () => violation(node, conflict) }];
  await probe(run, probes, node.select ? readCtes(node) : NONE);
  return node;
}

export async function sendCheckedUpsert(outer: Run, node: InsertNode, next: SendWrite): Promise<RawResult> {
  const { rows, conflict } = node;
  if (!conflict?.required) return await next(outer, node);
  if (!rows || conflict.where) return await next(outer, await checkAhead(outer, node, conflict, conflict.required));
  const send = async (run: Run): Promise<RawResult> => {
    const result = await next(run, node);
    if (result.affectedRows < rows.length) throw violation(node, conflict);
    return result;
  };
  const isAlone = rows.length === 1 && node.ctes.length === 0;
  return await (isAlone ? send(outer) : outer.atomic(send));
}
