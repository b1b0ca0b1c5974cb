import { unsupported } from '../../compile/printer.js';
import { lockOn } from '../../compile/writes.js';
import { TablewrightError } from '../../core/errors.js';
import { NO_RESULT, type Run } from '../../execute/run.js';
import type { RawResult } from '../../session/session.js';
import { ascending, call, joinAll, NONE, predicate, storedColumn, value } from '../../tree/expressions.js';
import type { ColumnNode, Lock, Node, SelectNode, WriteNode } from '../../tree/nodes.js';
import { hinted, packedSource, tableOf } from '../../tree/sources.js';
import { join, selectFrom } from '../../tree/statements.js';

/** Under REPEATABLE READ, a plain read could miss a row that an upsert has just matched. */
export const LOCK: Lock = { strength: 'UPDATE', of: NONE, wait: undefined };

/** The condition that each part of a key equals its counterpart. */
export function allEqual(key: readonly Node[], counterpart: (part: Node, at: number) => Node): Node | undefined {
  const equalities = key.map((part, at) => predicate('=', [part, counterpart(part, at)]));
  return joinAll('and', equalities);
}

export function noKey(run: Run, node: WriteNode): never {
  const repair = tableOf(node.from)
    ? 'The rows cannot be read back. Set every column of a unique key, or use execute().'
    : 'Use generated code, which knows the keys.';
  throw unsupported(run.dialect, `RETURNING on this ${node.kind.toUpperCase()}`, repair);
}

/** The start of a read-back: the write's outputs, of rows in its scopes. */
export function readBackOf({ env }: Run, { from, projection }: WriteNode): SelectNode {
  return { ...selectFrom(from), restriction: env.rules?.routing(from, env), projection, lock: LOCK };
}

/** The outputs of a write for the rows with these keys, in their order. */
export async function rowsWithKeys(
  run: Run,
  node: WriteNode,
  key: readonly ColumnNode[],
  keys: readonly (readonly unknown[])[],
): Promise<RawResult> {
  if (keys.length === 0) return NO_RESULT;
  const matching = (values: readonly Node[]): Node | undefined =>
    allEqual(key.map(storedColumn), (_, at) => call('stored', [values[at] as Node], key[at]?.type));
  let query: SelectNode = { ...readBackOf(run, node), from: hinted(node.from) };
  if (keys.length === 1)
    query = { ...query, where: matching(key.map((part, at) => value(keys[0]?.[at], part.type, 'raw'))) };
  else {
    const types = key.map(({ type }) => type);
    const packed = packedSource(keys, types, run.dialect);
    query = {
      ...query,
      joins: [join('inner', packed.source, matching(packed.keys))],
      orderBy: [ascending(packed.position)],
      lock: {
        ...lockOn(node.from, run.dialect),
        wait: node.kind !== 'insert' && node.wait ? 'SKIP LOCKED' : undefined,
      },
    };
  }
  return checkAllFound(node, await run.query(query), keys.length);
}

export function checkAllFound(node: WriteNode, result: RawResult, affectedRows: number): RawResult {
  if (result.rows.length === affectedRows) return { ...result, affectedRows };
  throw new TablewrightError(
    'DATABASE_ERROR',
    `A row of "${node.from.name}" was not found by its key, so the write was rolled back. A trigger may have changed the key; use execute().`,
  );
}
