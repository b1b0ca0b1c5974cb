import type { Run } from '../execute/run.js';
import { call, NONE, predicate, raw, subquery } from '../tree/expressions.js';
import type { Cte, Node, SelectNode } from '../tree/nodes.js';
import { projection } from '../tree/sources.js';
import { ONE, selectFrom } from '../tree/statements.js';
import { INT } from '../tree/value-types.js';
import { checkUnshadowed } from './visible-rows.js';

/** Rows that must not exist. */
export interface Probe {
  readonly rows: SelectNode;
  error(): Error;
}

const ZERO = raw(['0'], NONE, INT);

function oneIf(condition: Node): Node {
  return call('case', [condition, raw(['1'], NONE, INT), ZERO], INT);
}

/** That a condition is false or null. */
export function isNotTrue(condition: Node): Node {
  return predicate('=', [oneIf(condition), ZERO]);
}

/** Asks for all the probes in one statement, and throws the error of the first that finds a row. */
export async function probe(run: Run, probes: readonly Probe[], ctes: readonly Cte[]): Promise<void> {
  if (probes.length === 0) return;
  const outputs = probes.map(({ rows }, at) => ({
    name: `tw_found${at}`,
    node: oneIf(predicate('exists', [subquery({ ...rows, projection: ONE })])),
  }));
  const query = { ...selectFrom(undefined, ctes), projection: projection(outputs) };
  checkUnshadowed(query);
  const { rows } = await run.query(query);
  const found = probes.find((_, at) => Number(rows[0]?.[at]) !== 0);
  if (found) throw found.error();
}
