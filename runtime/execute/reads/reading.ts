import type { Compiled } from '../../compile/compiler.js';
import type { Dialect } from '../../compile/dialect.js';
import { InvalidQueryError } from '../../core/errors.js';
import type { Awaitable } from '../../core/values.js';
import { checkSignal } from '../../session/cancellation.js';
import type { RawResult, StreamReader } from '../../session/session.js';
import { NONE } from '../../tree/expressions.js';
import type { Node, Projection, StatementNode } from '../../tree/nodes.js';
import { duplicateOutput, hasStar } from '../../tree/sources.js';
import { exposing, projectionOf } from '../../tree/statements.js';
import { sameNode } from '../../tree/walk.js';
import { type FetchPlan, parentKeys } from '../fetch-plan.js';
import { checkPromised, hydrate, mapped } from '../hydrate.js';
import { after, type Run } from '../run.js';
import { sendable } from '../tagged.js';
import { attach, type RawColumn, type ReadChildren, type Rows, relationQuery } from './relations.js';

/** A query, with the further outputs that its relations and its caller need. */
export class Reading {
  readonly query: StatementNode;
  readonly fetch: FetchPlan;
  readonly #chosen: Projection;
  readonly #nodes: readonly Node[];
  readonly #names: readonly string[];
  readonly #wanted: number;

  constructor(node: StatementNode, fetch: FetchPlan, wanted: readonly Node[] = NONE) {
    this.fetch = fetch;
    this.#wanted = wanted.length;
    this.#chosen = projectionOf(node);
    this.#nodes = [...wanted, ...parentKeys(fetch)];
    [this.query, this.#names] = node.kind === 'select' ? exposing(node, this.#nodes) : [node, NONE];
    const names = new Set(this.#chosen.outputs.map(({ name }) => name));
    for (const { name } of fetch.nests) {
      if (names.has(name)) throw duplicateOutput(name);
      names.add(name);
    }
    if (node.kind === 'select' && node.distinct && !hasStar(this.#chosen)) {
      const follows = (key: Node): boolean =>
        this.#chosen.outputs.some((output) => sameNode(output.node, key)) ||
        (/call|predicate|and|value/.test(key.kind) && key.args.every(follows));
      if (!parentKeys(fetch).every(follows))
        throw new InvalidQueryError("With distinct(), select the columns that the relations' keys need.");
    }
  }

  /** The objects for a result of `query`, with their relations. Only the first `most` rows are used. */
  async finish(run: Run, result: RawResult, most?: number): Promise<Rows> {
    const more = most !== undefined && result.rows.splice(most).length > 0;
    const sent = projectionOf(this.query);
    const columns = this.#names.map((name, at): RawColumn => {
      const index = (hasStar(sent) ? result.fields() : sent.outputs).findIndex((output) => output.name === name);
      const type = this.#nodes[at]?.type ?? result.fields()[index]?.type;
      return { type, values: result.rows.map((row) => sendable(row[index], type, run.dialect)) };
    });
    if (run.env.typed) checkPromised(result, this.query);
    const objects = hydrate(result, this.#chosen, this.fetch, run.dialect);
    const read: ReadChildren = async (query, fetch, wanted) => {
      const children = new Reading(query, fetch, wanted);
      return await children.finish(run, await run.query(children.query));
    };
    for (const nest of this.fetch.nests)
      await attach(run.dialect, read, nest, objects, columns.splice(this.#wanted, nest.pairs.length));
    return { items: mapped(objects, this.fetch), columns, more };
  }
}

/** The statements of a read and of its relations. Those have a 0 in place of the keys that only a run can tell. */
export function statementsOfRead(reading: Reading, dialect: Dialect): StatementNode[] {
  const nested = ({ nests }: FetchPlan): StatementNode[] =>
    nests.flatMap((nest) => {
      const types = nest.pairs.map(({ parent }) => parent.type);
      const { query, owner, fetch } = relationQuery(nest, [types.map(() => 0)], types, dialect);
      return statementsOfRead(new Reading(query, fetch, [owner]), dialect);
    });
  return [reading.query, ...nested(reading.fetch)];
}

/** The run for a read: on a replica, unless something needs the primary. */
export function routed(run: Run, statement: Compiled, fetch: FetchPlan): Run {
  const locking = statement.locks || (fetch.nests.length > 0 && needsPrimary(fetch));
  return fetch.primary || locking || statement.kind !== 'read' ? run : run.on(run.session.reader());
}

function needsPrimary({ primary, nests }: FetchPlan): boolean {
  return primary || nests.some(({ node, fetch }) => node.lock !== undefined || needsPrimary(fetch));
}

/** Reads a query with its relations, all on one server or all from the cache. */
export async function readAll(given: Run, reading: Reading, most?: number): Promise<Rows> {
  const { query, fetch } = reading;
  const statement = given.compile(query);
  const work = async (run: Run): Promise<Rows> => await reading.finish(run, await run.send(statement), most);
  const cacheable =
    !given.session.inTransaction && !statement.locks && statement.kind !== 'write' && !needsPrimary(fetch);
  const { ttl } = fetch;
  if (ttl !== undefined && cacheable) {
    checkSignal(given.options?.signal);
    return await given.together(async (primary) => {
      const { cached } = await import('./cache.js');
      const related = statementsOfRead(reading, primary.dialect).slice(1);
      return await cached(primary, [statement, ...related.map((node) => primary.compile(node))], ttl, work);
    });
  }
  const run = routed(given, statement, fetch);
  return await (fetch.nests.length > 0 ? run.together(work) : work(run));
}

/** The rows of a query, in their fetch plan. */
export function readItems(run: Run, node: StatementNode, fetch: FetchPlan): Awaitable<unknown[]> {
  if (fetch.nests.length > 0 || fetch.ttl !== undefined)
    return readAll(run, new Reading(node, fetch)).then(({ items }) => items);
  const statement = run.compile(node);
  return after(routed(run, statement, fetch).send(statement), (result) => {
    if (run.env.typed && node.kind !== 'script') checkPromised(result, node);
    return mapped(hydrate(result, projectionOf(node), fetch, run.dialect), fetch);
  });
}

const STREAM_BATCH = 1000;

/** Reads a query bit by bit, loading the relations of each batch. */
export async function* streamBatches(
  given: Run,
  node: StatementNode,
  fetch: FetchPlan,
  batchSize = STREAM_BATCH,
  reader?: StreamReader,
): AsyncGenerator<unknown[]> {
  const reading = new Reading(node, fetch);
  const statement = given.compile(reading.query);
  const run = routed(given, statement, fetch);
  for await (const result of run.session.stream(statement, batchSize, run.options, reader)) {
    yield (await reading.finish(run, result)).items;
  }
}

/** Each generator that a row passes through costs it several promises, so batches are opened only in the last. */
export function oneByOne<T>(
  batchesFor: (reader: StreamReader) => AsyncIterable<T[]>,
  signal: AbortSignal | undefined,
): AsyncGenerator<T, void> {
  const reader: StreamReader = { idleSince: undefined, looping: false };
  const batches = batchesFor(reader);
  const rows = (async function* () {
    for await (const batch of batches) {
      for (const row of batch) {
        checkSignal(signal);
        reader.idleSince = Date.now();
        yield row;
      }
      reader.idleSince = undefined;
    }
  })();
  rows[Symbol.asyncIterator] = () => {
    reader.looping = true;
    return rows;
  };
  return rows;
}
