import { InvalidQueryError } from '../core/errors.js';
import { unscoped } from '../core/values.js';
import type { Environment } from '../execute/run.js';
import type { Runnable } from '../query/builders/runnable.js';
import type { Plucked } from '../query/types/selection.js';
import { isWrite } from '../tree/statements.js';

export type Builder = Runnable<unknown, Plucked>;

/** Refuses, for a scoped `db`, what is not a query of its generated code. `what` runs the query. */
export function checkKnowsScope(own: Environment | undefined, query: Builder | undefined, what: string): void {
  const isScoped = Object.values(own?.scope ?? {}).some((value) => value !== unscoped);
  if (isScoped && (!query?._env.typed || (query._env.tables ?? own?.tables) !== own?.tables)) {
    throw new InvalidQueryError(
      `The ${what} of a scoped db can only scope queries from its own generated code. Start the query from a generated table.`,
    );
  }
}

/** The environment of a query that another `db` runs, with the schema, scope and hooks of that one too. */
export function carriedBy(own: Environment | undefined, query: Builder): Environment {
  const { schema = own?.schema, typed, rules = typed ? own?.rules : undefined } = query._env;
  const hooks = own?.hooks ? [...new Set([...own.hooks, ...(query._env.hooks ?? [])])] : query._env.hooks;
  const env: Environment = { ...query._env, session: own?.session, schema, rules, hooks };
  // A query that was built before its tables were linked knows no engine, which a scope's value is checked against.
  if (typed && own?.typed && !env.tables) Object.assign(env, { engineFor: own.engineFor });
  if (!typed && own?.tables && isWrite(query._node) && hooks?.some((set) => set.beforeWrite || set.afterWrite))
    throw new InvalidQueryError('An untyped write cannot run the hooks of a generated db. Start it from that db.');
  // Where the query has a value, it keeps it.
  const values = Object.entries(own?.scope ?? {}).filter(
    ([name, value]) => value !== unscoped || !Object.hasOwn(env.scope ?? {}, name),
  );
  return rules && values.length > 0 ? rules.scoped(env, Object.fromEntries(values)) : env;
}
