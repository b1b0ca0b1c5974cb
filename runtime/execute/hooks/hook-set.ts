import { InvalidQueryError } from '../../core/errors.js';
import type { StatementNode, TableOrigin, WriteNode } from '../../tree/nodes.js';
import { isWrite } from '../../tree/statements.js';
import type { Environment } from '../run.js';

export type Hook = (event: object, next?: () => Promise<unknown>) => unknown;

/** By table, or `*` for all. */
type WriteHooks = Readonly<Record<string, Hook | undefined>>;

/** What one call of `use` was given. */
export interface HookSet {
  readonly beforeWrite?: WriteHooks | undefined;
  readonly afterWrite?: WriteHooks | undefined;
  readonly around?: Hook | undefined;
  /** Makes the `tx` of `afterWrite`. */
  transaction(env: Environment): object;
}

export function writtenTable({ from }: WriteNode): string {
  const { table, path } = from.origin as TableOrigin;
  return table?.key ?? path.join('.');
}

export function hooksFor(hooks: WriteHooks | undefined, table: string): Hook[] {
  return ['*', table].flatMap((key) => (hooks && Object.hasOwn(hooks, key) && hooks[key]) || []);
}

/** Refuses a write that is part of another statement, if it has hooks. */
export function checkUnhooked({ hooks }: Environment, node: StatementNode): void {
  if (!hooks || !isWrite(node)) return;
  const table = writtenTable(node);
  if (hooks.some((set) => hooksFor(set.beforeWrite, table)[0] ?? hooksFor(set.afterWrite, table)[0]))
    throw new InvalidQueryError(`A write inside with() cannot run the hooks of "${table}". Run it separately.`);
}
