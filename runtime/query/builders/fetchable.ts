import { addTwins } from '../../core/twins.js';
import * as calls from '../../execute/calls.js';
import { routeOnly } from '../../execute/fetch-plan.js';
import type { CursorPage, Page } from '../../execute/reads/pages.js';
import { after, performLazily, type WriteResult } from '../../execute/run.js';
import type { RunOptions } from '../../session/session.js';
import type { SelectNode } from '../../tree/nodes.js';
import { bareRows, firstRow } from '../../tree/statements.js';
import type { ScopeType } from '../types/scope.js';
import type { SelectPlucked, ShapeType } from '../types/selection.js';
import { Joinable } from './joinable.js';
import { checkTtl } from './runnable.js';

export interface PageOptions extends RunOptions {
  /** The page number. The first page is 1, which is the default. */
  readonly page?: number | undefined;
  readonly size: number;
}

export interface CursorOptions extends RunOptions {
  readonly size: number;
  /** The `next` cursor of the previous page. */
  readonly after?: string | null | undefined;
}

/**
 * The methods that run only a SELECT.
 * @twins
 */
export abstract class Fetchable<in out S extends ScopeType, in out Row, in out X extends ShapeType> extends Joinable<
  'select',
  S,
  Row,
  X,
  SelectPlucked<S, X>
> {
  /** @internal */
  declare readonly _node: SelectNode;

  /** Returns the number of rows that `items` would return. */
  count(options?: RunOptions): Promise<number> {
    return this._perform(options, (run) => calls.count(run, this._node, this._fetch));
  }

  /** Returns whether the query has any row. */
  exists(options?: RunOptions): Promise<boolean> {
    return this._perform(options, (run) =>
      after(calls.items(run, firstRow(bareRows(this._node)), routeOnly(this._fetch)), (rows) => rows.length > 0),
    );
  }

  /** Runs the query without reading its rows, for example to take locks. */
  execute(options?: RunOptions): Promise<WriteResult> {
    return this._perform(options, (run) => calls.execute(run, this._node));
  }

  /**
   * Returns one page by its number, with the total. Rows that sort equally are ordered by a key.
   * @example const { items, pages } = await db.users.orderBy('name').paginate({ page: 2, size: 20 });
   */
  paginate(options: PageOptions): Promise<Page<Row>> {
    return this._perform(options, (run) => calls.page(run, this._node, this._fetch, options?.page ?? 1, options?.size));
  }

  /**
   * Returns the page after a cursor. Late pages stay fast, and stay exact while rows are inserted and deleted.
   * @example const { items, next } = await db.posts.orderBy('created_at').desc().cursorPaginate({ size: 20, after });
   */
  cursorPaginate(options: CursorOptions): Promise<CursorPage<Row>> {
    return this._perform(options, (outer) =>
      outer.together((run) => calls.cursorPage(run, this._node, this._fetch, options?.size, options?.after)),
    );
  }

  /** Yields the rows in arrays of `size`. Each array is one statement, and the connection is released between them. */
  chunks(size: number, options?: RunOptions): AsyncGenerator<Row[], void>;
  chunks(size: number, options?: RunOptions): AsyncGenerator<unknown[], void> {
    return performLazily(this._env, options, (run) => calls.chunks(run, this._node, this._fetch, size));
  }

  /**
   * Caches the result, with its relations, for `ttl` milliseconds. Writes do not clear the cache, and transactions
   * bypass it.
   */
  cached(options: { readonly ttl: number }): this {
    return this._fetching({ ttl: checkTtl(options) });
  }

  /** Uses a separate statement for each relation, and for a page's total. By default they share one statement. */
  separately(): this {
    return this._fetching({ separately: true });
  }

  /** Reads from the primary server instead of a replica or the cache. */
  usePrimary(): this {
    return this._fetching({ primary: true });
  }
}

addTwins(Fetchable);
