import { InvalidQueryError } from '../../core/errors.js';
import { addTwins } from '../../core/twins.js';
import { kindOf } from '../../core/values.js';
import * as calls from '../../execute/calls.js';
import type { WriteResult } from '../../execute/run.js';
import type { RunOptions } from '../../session/session.js';
import type { Plucked } from '../types/selection.js';
import type { Runnable } from './runnable.js';

type Query = Runnable<unknown, Plucked>;

function checkParams(params: unknown): Record<string, unknown> {
  if (typeof params === 'object' && params !== null && !Array.isArray(params)) return params as Record<string, unknown>;
  throw new InvalidQueryError(`A prepared query takes an object with a value for each param(), not ${kindOf(params)}.`);
}

/**
 * A query that is built once. Pass the values of its parameters each time you run it.
 * @twins
 */
export class Prepared<Row, Params> {
  readonly #query: Query;

  /** @internal */
  constructor(query: Query) {
    this.#query = query;
  }

  #given(params: unknown): Runnable<Row, Plucked> {
    const { _node: node, _scope: scope, _fetch: fetch, _env: env } = this.#query;
    return this.#query._copy(node, scope, fetch, { ...env, params: checkParams(params) });
  }

  /** Returns all rows. */
  async items(params: Params, options?: RunOptions): Promise<Row[]> {
    const query = this.#given(params);
    return await query._perform(options, (run) => query._rows(run));
  }

  /** Returns the first row, or null. */
  async first(params: Params, options?: RunOptions): Promise<Row | null> {
    return (await (this.#given(params) as Query).first(options)) as Row | null;
  }

  /** Returns the first row, or throws `NotFoundError`. */
  async firstOrFail(params: Params, options?: RunOptions): Promise<Row> {
    return (await (this.#given(params) as Query).firstOrFail(options)) as Row;
  }

  /** Yields the rows one by one. */
  stream(params: Params, options?: RunOptions): AsyncGenerator<Row, void> {
    return (this.#given(params) as Query).stream(options) as AsyncGenerator<Row, void>;
  }

  /** Runs the query without reading rows. */
  async execute(params: Params, options?: RunOptions): Promise<WriteResult<unknown>> {
    const query = this.#given(params);
    return await query._perform(options, (run) => calls.execute(run, query._node));
  }

  /** Runs the query once for each set of values, atomically. */
  executeMany(rows: Iterable<Params>, options?: RunOptions): Promise<WriteResult> {
    const node = this.#query._node;
    return this.#query._perform(options, (outer) =>
      calls.executeEach(outer, rows, (run, row) =>
        calls.execute(run.within({ ...run.env, params: checkParams(row) }), node),
      ),
    );
  }

  /** Returns the SQL, with placeholders for its values. */
  toSql(): string {
    return this.#query.toSql();
  }
}

addTwins(Prepared);
