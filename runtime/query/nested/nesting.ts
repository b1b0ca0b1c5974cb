// Reads the callbacks under the relations of a call's rows, and has them written.

import { InvalidQueryError } from '../../core/errors.js';
import * as calls from '../../execute/calls.js';
import type { Run } from '../../execute/run.js';
import type { WritePlan } from '../../execute/writes/plan.js';
import { NONE } from '../../tree/expressions.js';
import type { ChangeNode } from '../../tree/nodes.js';
import { tableOf } from '../../tree/sources.js';
import { selectFrom } from '../../tree/statements.js';
import { DraftReader, type RowDraft } from './drafts.js';
import type { Caller, NestedPart } from './entity-write.js';
import { locking, PLAIN_ROWS } from './look-ups.js';
import { neededBy } from './steps.js';
import { rowKey, type StoredRow, storedOutputs } from './stored-keys.js';
import { NestedWriter } from './writer.js';

const NESTING_CALLS = ['create()', 'createMany()', 'patch()'];

/**
 * Locks the row first, so that two writes of its relations take turns. Under REPEATABLE READ, MySQL's plain reads show
 * the tables as they were at the transaction's first plain read, and its locking reads also lock the gaps between rows,
 * over which the writes of two parents can deadlock. So the links are read plainly if nothing can have come before the lock.
 */
async function patchLocked(
  writer: NestedWriter,
  node: ChangeNode,
  draft: RowDraft,
  alone: boolean,
): Promise<StoredRow[]> {
  const { run } = writer;
  const { from, ctes, where, restriction, deleted } = node;
  const by = rowKey(from);
  const [projection, read] = storedOutputs(from, [...by, ...neededBy([draft])], run.dialect);
  const query = locking(run, { ...selectFrom(from, ctes), where, restriction, deleted, projection });
  const [found] = await calls.items(run, query, PLAIN_ROWS);
  if (!found) return [];
  const readsOthers = where || Object.values(tableOf(from)?.definition.scopes ?? {}).some(({ relation }) => relation);
  const start = { ...node, where: undefined, restriction: undefined, key: undefined, projection: undefined };
  return await writer.patch(start, by, [{ row: read(found), draft }], alone && !readsOthers ? 'plain' : 'locked');
}

export function nestingOf(outer: Run, given: WritePlan, caller: Caller): NestedPart {
  const { node, what } = given;
  const reader = new DraftReader(caller._scope.root, outer.dialect);
  const drafts = (given.rows ?? NONE).map((row) => reader.row(node.from, row, what, node.kind === 'insert'));
  const [nested] = drafts.flatMap(({ chains }) => [...chains.keys()]);
  if (nested && !NESTING_CALLS.includes(what))
    throw new InvalidQueryError(
      `${what} does not support the nested write of ${nested.label}. Use create() or patch().`,
    );
  if (nested && caller._node.hard)
    throw new InvalidQueryError(
      `hardDelete() does not apply to the nested write of ${nested.label}. Use it with remove() or deleteFrom().`,
    );
  return {
    plan: { ...given, rows: drafts.map(({ values }) => values) },
    writes: nested !== undefined,
    needsKeys: neededBy(drafts).length > 0,
    withParents: (run, write) => new NestedWriter(run, what).withParents(drafts, undefined, write),
    write(run, alone) {
      const writer = new NestedWriter(run, what);
      if (node.kind === 'insert')
        return node.conflict ? undefined : writer.create(node, drafts, rowKey(node.from), true);
      return drafts[0]?.chains.size ? patchLocked(writer, node, drafts[0], alone) : undefined;
    },
  };
}
