import { checkCallback, checkClass } from '../../core/arguments.js';
import { InvalidQueryError } from '../../core/errors.js';
import { addTwins } from '../../core/twins.js';
import * as calls from '../../execute/calls.js';
import { executeEach } from '../../execute/calls.js';
import { routeOnly } from '../../execute/fetch-plan.js';
import { offsetOf, type Page, pageOf } from '../../execute/reads/pages.js';
import { after, type Run, type WriteResult } from '../../execute/run.js';
import type { RunOptions } from '../../session/session.js';
import type { ScriptNode } from '../../tree/nodes.js';
import type { ColumnsOfRow } from '../types/columns.js';
import type { PageOptions } from './fetchable.js';
import { checkTtl, Runnable } from './runnable.js';

/** The values for the `?` or `:name` placeholders of a statement. */
export type RawParams = readonly unknown[] | Readonly<Record<string, unknown>>;

export function script(text: ScriptNode['text'], params: unknown, native = false): ScriptNode {
  return { kind: 'script', text, params: Array.isArray(params) ? [...params] : params, native, projection: undefined };
}

/**
 * A query from your own SQL. It always runs on the primary server.
 * @twins
 */
// @ts-expect-error: the covariance is declared, since the compiler cannot prove it through conditional types
export class RawQuery<out Row = Record<string, unknown>> extends Runnable<Row, Plucked<ColumnsOfRow<Row>>> {
  /** @internal */
  declare readonly _node: ScriptNode;

  /** Runs the query without reading rows. */
  execute(options?: RunOptions): Promise<WriteResult<number | bigint>> {
    return this._perform(options, (run) => calls.execute(run, this._node));
  }

  /** Runs the query once for each set of parameters, atomically. */
  executeMany(rows: Iterable<RawParams>, options?: RunOptions): Promise<WriteResult> {
    const node = this._node;
    return this._perform(options, (outer) => {
      if (typeof node.text !== 'string')
        throw new InvalidQueryError('executeMany() needs a string with ? or :name, not a template.');
      return executeEach(outer, rows, (run, params) => calls.execute(run, { ...node, params }));
    });
  }

  /** Returns the number of rows. The server counts them. */
  count(options?: RunOptions): Promise<number> {
    return this._perform(options, (run) => this._count(run));
  }

  /** Returns whether the query has any row. */
  exists(options?: RunOptions): Promise<boolean> {
    return this._perform(options, async (run) => (await this._count(run)) > 0);
  }

  /** Returns one page by its number, with the total. The statement must end in an ORDER BY that has no ties. */
  paginate(options: PageOptions): Promise<Page<Row>> {
    return this._perform(options, (outer) => {
      const { page = 1, size } = options ?? {};
      const limit = outer.dialect.limitClause(size, offsetOf(page, size));
      return outer.together(async (run) => {
        const items = await this._rows(
          run,
          this._around(run, (sql) => run.dialect._syntax.limitingRaw(sql, limit)),
        );
        return pageOf(items, await this._count(run), page, size);
      });
    });
  }

  /** Caches the result for `ttl` milliseconds. Use it only for a statement that reads. */
  cached(options: { readonly ttl: number }): this {
    return this._fetching({ ttl: checkTtl(options) });
  }

  /** Transforms each row with a function. */
  map<Made>(convert: (row: Row) => Made): RawQuery<Made> {
    return this._fetching({ maps: [...this._fetch.maps, checkCallback(convert, 'map()')] });
  }

  /** Returns the rows as instances of a class. The constructor is called without arguments. */
  into<Made extends object>(Class: new () => Made): RawQuery<Made> {
    return this._fetching({ into: checkClass(Class) });
  }

  /** @internal The statement with more text around it. */
  _around(run: Run, wrap: (sql: string) => string): ScriptNode {
    const { sql, binds } = calls.compiled(run, this._node);
    return script(wrap(sql.trimEnd().replace(/;$/, '')), binds, true);
  }

  /** @internal */
  async _count(run: Run): Promise<number> {
    const counting = this._around(run, (sql) => run.dialect._syntax.countingRaw(sql));
    return await after(this._rows(run, counting, routeOnly(this._fetch)), ([row]) => Number((row as { n: unknown }).n));
  }
}

addTwins(RawQuery);
