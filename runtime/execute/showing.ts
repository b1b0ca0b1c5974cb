import { insertBatches } from '../compile/batches.js';
import { type Compiled, compile } from '../compile/compiler.js';
import type { Dialect } from '../compile/dialect.js';
import { unsupported } from '../compile/printer.js';
import type { StatementNode } from '../tree/nodes.js';
import { EVERYTHING, tableOf } from '../tree/sources.js';
import { DEFAULT_FETCH, type FetchPlan } from './fetch-plan.js';
import { hydrate } from './hydrate.js';
import { Reading, routed, statementsOfRead } from './reads/reading.js';
import { dialectIn, type Environment, type Run } from './run.js';

function nodesOf(node: StatementNode, fetch: FetchPlan, dialect: Dialect): StatementNode[] {
  if (node.kind === 'script') return [node];
  if (node.kind === 'select')
    return fetch.nests.length > 0 ? statementsOfRead(new Reading(node, fetch), dialect) : [node];
  // Rows that are read back by key come from statements of their own.
  const readBack = node.projection && dialect._traits.readsBackByKey && tableOf(node.from) && !dialect._returns(node);
  const write = readBack ? { ...node, projection: undefined } : node;
  return write.kind === 'insert' ? insertBatches(write, dialect) : [write];
}

/** The statements of a query, for showing. A parameter stands among the binds as itself. */
export function printStatements(env: Environment, node: StatementNode, fetch: FetchPlan): Compiled[] {
  const dialect = dialectIn(env);
  const context = { ...env, params: undefined };
  return nodesOf(node, fetch, dialect).map((each) => compile(each, dialect, context));
}

/** The engine's plan for a query's first statement, in the engine's own form. */
export async function explainFirst(run: Run, node: StatementNode, fetch: FetchPlan): Promise<object[]> {
  const { dialect } = run;
  const prefix = dialect._syntax.explain;
  if (typeof prefix !== 'string') throw unsupported(dialect, 'explain()', prefix.repair);
  const statement = run.compile(nodesOf(node, fetch, dialect)[0] ?? node);
  const sql = `${prefix} ${statement.sql}`;
  const result = await routed(run, statement, fetch).send({ ...statement, sql, kind: 'raw' });
  return hydrate(result, EVERYTHING, DEFAULT_FETCH, dialect);
}
