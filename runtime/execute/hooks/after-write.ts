import { UnsupportedFeatureError } from '../../core/errors.js';
import type { RawResult } from '../../session/session.js';
import { NONE } from '../../tree/expressions.js';
import type { Node, WriteNode } from '../../tree/nodes.js';
import { EVERYTHING, hasStar, projection, tableOf } from '../../tree/sources.js';
import { HIDDEN } from '../../tree/statements.js';
import { DEFAULT_FETCH } from '../fetch-plan.js';
import { hydrate } from '../hydrate.js';
import { type Environment, type Interceptor, NO_PARAMS, Run, type SendWrite } from '../run.js';
import { hooksFor, writtenTable } from './hook-set.js';

/** The rows of one table to which a call did one thing. */
interface Written {
  readonly table: string;
  readonly action: string;
  readonly rows: object[];
}

export function hasAfterWrite({ hooks = NONE }: Environment, node: WriteNode): boolean {
  return hooks.some((set) => hooksFor(set.afterWrite, writtenTable(node)).length > 0);
}

function actionOf(node: WriteNode): string {
  if (node.kind === 'insert') return node.conflict?.assignments?.length ? 'upsert' : 'insert';
  return node.softDelete ? 'delete' : node.kind;
}

/** The id that the driver would have reported, had the row not been read back. */
function insertIdOf({ from }: WriteNode, rows: readonly unknown[][]): bigint | null {
  const at = from.projection.outputs.findIndex(({ node }) => node.kind === 'column' && node.definition?.identity);
  const id = rows.length === 1 ? String(rows[0]?.[at]) : '';
  return /^-?\d+$/.test(id) ? BigInt(id) : null;
}

/** Sends a write so that it also returns its whole rows, and gives the caller only what it asked for. */
async function sendAndNote(
  run: Run,
  node: WriteNode,
  next: SendWrite,
  note: (action: string, row: object) => void,
): Promise<RawResult> {
  const whole = node.from.columns ? node.from.projection : EVERYTHING;
  const asked = node.projection;
  const own = asked === undefined || asked === whole ? undefined : asked.outputs;
  if (own && hasStar(whole))
    throw new UnsupportedFeatureError(
      'An untyped write with an afterWrite hook must return whole rows. Call returning() without arguments.',
    );
  const action = actionOf(node);
  // The mark would be lost when the row is read again after its triggers.
  const tells = action === 'upsert' && !tableOf(node.from)?.definition.reread;
  const mark = tells ? await run.writes?.wasInserted?.(run, node.from) : undefined;
  const added: Node[] = [...(own ? whole.outputs.map((output) => output.node) : NONE), ...(mark ? [mark] : NONE)];
  const outputs = [
    ...(own ?? whole.outputs),
    ...added.map((output, at) => ({ name: `${HIDDEN}hook${at}`, node: output })),
  ];
  const returned = added.length > 0 ? projection(outputs) : whole;
  // As the table's own projection, it is read again after the triggers.
  const result = await next(run, { ...node, from: { ...node.from, projection: returned }, projection: returned });

  const actions = result.rows.map((row) => (mark ? (Number(row.at(-1)) ? 'insert' : 'update') : action));
  const rows = result.rows.map((row) => row.slice(own?.length));
  const insertId = result.insertId ?? insertIdOf(node, rows);
  for (const [at, row] of hydrate({ ...result, rows }, whole, DEFAULT_FETCH, run.dialect).entries())
    note(actions[at] as string, row);
  if (!own) return { ...result, insertId, rows: asked ? result.rows : [] };
  return {
    ...result,
    insertId,
    rows: result.rows.map((row) => row.slice(0, own.length)),
    fields: () => result.fields().slice(0, own.length),
  };
}

/** An engine without RETURNING advises `execute()`, which does not help here. */
function explained(error: unknown, table: string): unknown {
  if (!(error instanceof UnsupportedFeatureError) || !error.message.includes('RETURNING')) return error;
  const [cause] = error.message.split('. ');
  return new UnsupportedFeatureError(
    `The afterWrite hook of "${table}" needs the written rows, but ${cause?.replace(/\.$/, '')}. Write rows that have a key, with generated code and not from a query; or use a db without the hook.`,
    { cause: error },
  );
}

/** Does some writes, and then runs the hooks on their rows. The run must be in a transaction. */
export async function withAfterWrite<T>({ env, session, options }: Run, work: (run: Run) => Promise<T>): Promise<T> {
  const written = new Map<string, Written>();
  const witness: Interceptor = (run, node, next) => {
    if (!hasAfterWrite(env, node)) return next(run, node);
    const table = writtenTable(node);
    return sendAndNote(run, node, next, (action, row) => {
      const key = `${action} ${table}`;
      const group = written.get(key) ?? { table, action, rows: [] };
      written.set(key, group);
      group.rows.push(row);
    }).catch((error) => {
      throw explained(error, table);
    });
  };
  const result = await work(new Run({ ...env, witness }, session, options));
  const { hooks = NONE } = env;
  for (const set of hooks) {
    const others = hooks.map((other) => (other === set ? { around: set.around, transaction: set.transaction } : other));
    for (const { table, action, rows } of written.values()) {
      for (const hook of hooksFor(set.afterWrite, table)) {
        const tx = set.transaction({ ...env, session, hooks: others, params: NO_PARAMS, chosen: undefined });
        await hook({ table, action, rows: [...rows], tx });
      }
    }
  }
  return result;
}
