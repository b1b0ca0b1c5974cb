import { InvalidQueryError, UnsupportedFeatureError } from '../core/errors.js';
import { isPromise, kindOf } from '../core/values.js';
import { type BatchStep, type QueryBatch, sequentialBatch } from '../execute/batch.js';
import * as calls from '../execute/calls.js';
import type { FetchPlan } from '../execute/fetch-plan.js';
import type { Batching, Run } from '../execute/run.js';
import { Runnable } from '../query/builders/runnable.js';
import { isWrite } from '../tree/statements.js';
import { type Builder, carriedBy, checkKnowsScope } from './carried.js';

function checkQuery({ env }: Run, given: unknown, at: number): Builder {
  const refuse = (problem: string): never => {
    throw new InvalidQueryError(`Query ${at + 1} of batch() ${problem}`);
  };
  if (isPromise(given)) {
    refuse(
      'is a promise, so it already started outside the batch. Remove items() or execute(), or replace create(), patch() or find() with insertInto(), update() or where().',
    );
  }
  if (!(given instanceof Runnable))
    return refuse(`is ${kindOf(given)}. Pass a query that has not been run or prepared.`);
  const { session } = given._env;
  if (session && session.cache !== env.session?.cache)
    refuse('belongs to another connection. Start it from the db that runs the batch.');
  if (session?.inTransaction && session.current() !== env.session?.current())
    refuse('belongs to another transaction. Call batch() on that transaction, or start the query from db.');
  checkKnowsScope(env, given, 'batch');
  return given;
}

const hasMaps = ({ maps, nests }: FetchPlan): boolean => maps.length > 0 || nests.some(({ fetch }) => hasMaps(fetch));

function stepOf({ env }: Run, query: Builder): BatchStep {
  const node = query._node;
  const unread = isWrite(node) && !node.projection;
  return {
    env: { ...carriedBy(env, query), engineFor: env.engineFor },
    mapped: hasMaps(query._fetch),
    reads: !isWrite(node),
    start: (run) => (unread ? calls.execute(run, node) : query._rows(run)),
  };
}

/** Checks every query of `db.batch`, before the first is sent. */
function stepsOf(run: Run, queries: unknown): BatchStep[] {
  if (!Array.isArray(queries)) throw new InvalidQueryError(`batch() takes a list of queries, not ${kindOf(queries)}.`);
  return Array.from(queries, (query, at) => stepOf(run, checkQuery(run, query, at)));
}

export async function batchOf(run: Run, queries: unknown): Promise<QueryBatch> {
  const steps = stepsOf(run, queries);
  return (await run.writes?.batch?.(run, steps)) ?? sequentialBatch(steps);
}

/** For a driver that has only atomic batches. A `map` runs after the commit, where it could no longer undo anything. */
export function asOneBatch(run: Run, batching: Batching, queries: unknown): Promise<unknown[]> {
  const steps = stepsOf(run, queries);
  const at = steps.findIndex(({ mapped }) => mapped);
  if (at < 0) return batching.inOrder(run, steps);
  throw new UnsupportedFeatureError(
    `Query ${at + 1} of batch() has a map(), and this driver cannot roll back if it throws. Map the batch's result instead.`,
  );
}
