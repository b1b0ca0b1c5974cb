import { checkName, shown } from '../../core/arguments.js';
import { InvalidQueryError } from '../../core/errors.js';
import { addTwins } from '../../core/twins.js';
import { NONE } from '../../tree/expressions.js';
import type { Lock } from '../../tree/nodes.js';
import type { Narrowed } from '../types/params.js';
import type { Needs } from '../types/schema.js';
import type { IsOpen, ScopeType } from '../types/scope.js';
import type { ShapeType } from '../types/selection.js';
import { Fetchable } from './fetchable.js';

export interface LockOptions<S extends ScopeType> {
  /** The tables whose rows are locked. Defaults to all tables. */
  readonly of?: readonly TableIn<S>[] | TableIn<S> | undefined;
}

type TableIn<S extends ScopeType> = IsOpen<S> extends true ? string : keyof S['tables'] & string;

/**
 * The row locks of a SELECT.
 * @twins
 */
export abstract class Lockable<in out S extends ScopeType, in out Row, in out X extends ShapeType> extends Fetchable<
  S,
  Row,
  X
> {
  /** @internal */
  _lock(strength: Lock['strength'], options: { readonly of?: unknown } | undefined): this {
    const of = [options?.of ?? NONE].flat().map((name) => {
      const source = this._scope.sources.find((one) => one.name === name);
      if (!source && this._scope.root.tables)
        throw new InvalidQueryError(`The query has no table ${shown(String(name))} to lock.`);
      return source?.alias ?? checkName(name, 'A table to lock');
    });
    return this._copy({ ...this._node, lock: { strength, of, wait: this._node.lock?.wait } });
  }

  /** @internal */
  _wait<Result>(what: string, wait: Lock['wait']): Result {
    const { lock } = this._node;
    if (!lock) throw new InvalidQueryError(`${what} must come after forUpdate() or forShare().`);
    return this._copy({ ...this._node, lock: { ...lock, wait } });
  }

  /** Locks the rows until the transaction ends. Other transactions cannot write or lock them. */
  forUpdate(this: Needs<S['db'], 'row locks'>, options?: LockOptions<S>): this;
  forUpdate(options?: LockOptions<S>): this {
    return this._lock('UPDATE', options);
  }

  /** Locks the rows until the transaction ends. Other transactions cannot write them. */
  forShare(this: Needs<S['db'], 'row locks'>, options?: LockOptions<S>): this;
  forShare(options?: LockOptions<S>): this {
    return this._lock('SHARE', options);
  }

  /** Skips rows that another transaction has locked. */
  skipLocked(): Narrowed<this, S> {
    return this._wait('skipLocked()', 'SKIP LOCKED');
  }

  /** Throws instead of waiting for a row that another transaction has locked. */
  noWait(): this {
    return this._wait('noWait()', 'NOWAIT');
  }
}

addTwins(Lockable);
