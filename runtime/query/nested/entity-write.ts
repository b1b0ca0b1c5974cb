// An entity call that has nested writes, or that gives back a chosen shape. It is loaded on first use.

import { InvalidQueryError } from '../../core/errors.js';
import * as calls from '../../execute/calls.js';
import type { FetchPlan } from '../../execute/fetch-plan.js';
import type { Run } from '../../execute/run.js';
import type { WritePlan } from '../../execute/writes/plan.js';
import { backOff, mayRetry } from '../../session/transactions/options.js';
import type { SelectNode } from '../../tree/nodes.js';
import { checkSentOnce } from '../../tree/statements.js';
import type { NameScope } from '../arguments/scope.js';
import { checkOutputs, isFindable, isReturnable, readWritten, returningPlan } from './chosen-shape.js';
import { namesRelation, nestedWriteCode } from './load.js';
import { PLAIN_ROWS } from './look-ups.js';
import { rowKey, type StoredRow, signatureOf, storedOutputs } from './stored-keys.js';

/** The query that the call was made on. */
export interface Caller {
  readonly _node: SelectNode;
  readonly _fetch: FetchPlan;
  readonly _scope: NameScope;
}

/** What the nested writes of a call add to its own. */
export interface NestedPart {
  /** The call's plan, with only the columns in its rows. */
  readonly plan: WritePlan;
  /** Whether any relation has something to write. */
  readonly writes: boolean;
  /** Whether a relation needs a key of the call's own rows. */
  readonly needsKeys: boolean;
  withParents<T>(run: Run, write: () => Promise<T>): Promise<T>;
  /** Writes the rows and their relations, and gives the rows' keys. Undefined if the plan alone does that. */
  write(run: Run, alone: boolean): Promise<StoredRow[]> | undefined;
}

/** The standard's code for a statement that reaches one row twice. Other engines write it twice. */
const CARDINALITY_VIOLATION = '21000';

/** Refuses an upsert two of whose rows have become one. */
async function eachOnce(upsert: () => Promise<StoredRow[]>): Promise<StoredRow[]> {
  const repeated = (options?: ErrorOptions): Error =>
    new InvalidQueryError('A row of upsertMany() has the same key as an earlier row. Remove one.', options);
  const rows = await upsert().catch((error) => {
    throw error?.cause?.code === CARDINALITY_VIOLATION ? repeated({ cause: error.cause }) : error;
  });
  const keys = rows.map((row) => [...row.values()]).filter((key) => !key.includes(null));
  if (new Set(keys.map(signatureOf)).size < keys.length) throw repeated();
  return rows;
}

/** Runs the write, and gives the keys of its rows. */
async function writeForKeys(run: Run, plan: WritePlan): Promise<StoredRow[]> {
  const { node } = plan;
  const [projection, read] = storedOutputs(node.from, rowKey(node.from), run.dialect);
  const write = async (): Promise<StoredRow[]> =>
    (await calls.write(run, returningPlan(plan, projection), PLAIN_ROWS)).map(read);
  return await (plan.mayRepeat ? eachOnce(write) : write());
}

async function writeOnce(outer: Run, given: WritePlan, caller: Caller): Promise<unknown[]> {
  const { _node: query, _fetch: fetch } = caller;
  const { node, what } = given;
  checkOutputs(query, what);
  const nesting = namesRelation(given) ? (await nestedWriteCode.need()()).nestingOf(outer, given, caller) : undefined;
  const plan = nesting?.plan ?? given;
  const returnable = isReturnable(query, fetch);
  const direct = async (run: Run): Promise<unknown[]> =>
    await calls.write(run, query.projection ? returningPlan(plan, query.projection) : plan, fetch);
  if (returnable && !nesting?.writes && !plan.mayRepeat) return await direct(outer);
  if (!isFindable(node.from)) {
    if (returnable && !nesting?.needsKeys)
      return await calls.asOneWrite(outer, (run) => nesting?.withParents(run, () => direct(run)) ?? direct(run));
    throw new InvalidQueryError(
      `${what} must read its rows again, and "${node.from.name}" has no key. Name one under "keys" in the config, or call it on the plain table.`,
    );
  }
  checkSentOnce(node, what);
  const alone = !outer.session.inTransaction;
  const batching = outer.writes?.batching;
  if (batching && nesting?.writes) {
    const write = async (run: Run): Promise<StoredRow[]> =>
      await (nesting.write(run, alone) ?? writeForKeys(run, plan));
    return await outer.together(async (run) => readWritten(run, query, fetch, await batching.unanswered(run, write)));
  }
  // Two rows that become one are found out only after the write, which must then be undone.
  const around = plan.mayRepeat ? calls.asOneWrite : calls.aroundOneWrite;
  return await around(outer, async (run) =>
    readWritten(run, query, fetch, await (nesting?.write(run, alone) ?? writeForKeys(run, plan))),
  );
}

const RETRIES = 5;

/** The locks of two calls may cross. A call that has a transaction of its own has then left nothing, and starts again. */
export async function retried<T>(run: Run, write: () => Promise<T>): Promise<T> {
  for (let attempt = 0; ; attempt++) {
    try {
      return await write();
    } catch (error) {
      if (attempt === RETRIES || run.session.inTransaction || !mayRetry(error)) throw error;
    }
    await backOff(attempt);
  }
}

export function writeEntities(run: Run, plan: WritePlan, caller: Caller): Promise<unknown[]> {
  return retried(run, () => writeOnce(run, plan, caller));
}
