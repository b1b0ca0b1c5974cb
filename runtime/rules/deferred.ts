// A query that becomes part of another gets its conditions from the statement around it, which alone knows all the
// values. Until then, each of its tables only remembers what its own query had been given.

import { unscoped } from '../core/values.js';
import type { Rule } from '../execute/pass.js';
import type { Environment } from '../execute/run.js';
import type { Source } from '../tree/nodes.js';
import { copyOfValues, isSameValue, otherValue, scopeTypes } from './scope-values.js';
import { untypedTable } from './visible-rows.js';

/** A table with the values of its own query and of this one. It refuses two that differ. */
export function remembering(source: Source, { scope = {}, schema, tables }: Environment): Source {
  const { origin } = source;
  if (origin.kind !== 'table') return source;
  if (origin.untyped && Object.values(scope).some((data) => data !== unscoped)) throw untypedTable(source);
  if (!origin.table) return source;
  const values = copyOfValues(scope);
  for (const [name, inner] of Object.entries(origin.given?.scope ?? {})) {
    const outer = values[name];
    if (outer !== undefined && outer !== unscoped && outer !== inner) {
      const column = scopeTypes(tables ?? origin.table.siblings).get(name);
      if (!column || !isSameValue(outer, inner, column)) throw otherValue(name);
    }
    values[name] = inner;
  }
  return { ...source, origin: { ...origin, given: { scope: values, schema: origin.given?.schema ?? schema } } };
}

/** One for each environment, so that a part that two queries share is still shared afterwards. */
const rules = new WeakMap<Environment, Rule>();

export function deferredRule(env: Environment): Rule | undefined {
  if (!env.scope && env.schema === undefined) return undefined;
  const rule = rules.get(env) ?? { source: (source) => remembering(source, env) };
  rules.set(env, rule);
  return rule;
}
