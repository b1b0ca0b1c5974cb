// What the builders call to run or show a statement. Each function starts with the pass, and only then plans.

import type { Compiled } from '../compile/compiler.js';
import { checkWrite } from '../compile/write-checks.js';
import type { Awaitable } from '../core/values.js';
import type { RunOptions, StreamReader } from '../session/session.js';
import type { InsertNode, Node, ScriptNode, SelectNode, StatementNode } from '../tree/nodes.js';
import { isWrite, restricted } from '../tree/statements.js';
import { DEFAULT_FETCH, type FetchPlan } from './fetch-plan.js';
import { type Pass, passOf } from './pass.js';
import { lookUp } from './reads/look-up.js';
import { type CursorPage, countRows, type Page, readPage } from './reads/pages.js';
import { oneByOne, readItems, streamBatches } from './reads/reading.js';
import { dialectIn, type Environment, performLazily, type Run, type WriteResult } from './run.js';
import { explainFirst, printStatements } from './showing.js';
import { builtPlan, type WritePlan } from './writes/plan.js';
import { executeUnread, executeWrite, writeItems } from './writes/writing.js';

/** A write is checked as its caller made it too, or a rule's condition would stand in for a forgotten one. */
function checkBeforeRules(env: Environment, node: StatementNode): void {
  if (!env.rules || node.kind === 'script') return;
  for (const each of [node, ...node.ctes.map(({ query }) => query)])
    if (isWrite(each)) checkWrite(each, dialectIn(env), env);
}

/** A statement and its relations after the pass. */
function ruled<N extends StatementNode>(
  env: Environment,
  node: N,
  fetch: FetchPlan,
  pass = passOf(env),
): [N, FetchPlan] {
  checkBeforeRules(env, node);
  return [(isWrite(node) ? pass.write(builtPlan(node))[0] : pass.statement(node)) as N, pass.relations(fetch)];
}

/** One for each environment, so that a part that two queries share is still shared afterwards. */
const ownPasses = new WeakMap<Environment, Pass>();

/** A query that is to be part of another, with its own schema and rules applied. The other's apply to it later. */
export function embedded(env: Environment, node: StatementNode, fetch: FetchPlan): [StatementNode, FetchPlan] {
  if (env.schema === undefined && !env.rules) return [node, fetch];
  ownPasses.set(env, ownPasses.get(env) ?? passOf({ ...env, session: undefined }));
  return ruled(env, node, fetch, ownPasses.get(env));
}

/** The rows of a read, or those that a write returns. */
export function items(run: Run, given: StatementNode, plan: FetchPlan): Awaitable<unknown[]> {
  const [node, fetch] = ruled(run.env, given, plan);
  return isWrite(node) ? writeItems(run, node, fetch) : readItems(run, node, fetch);
}

/** The row with a primary key, in a list. `byKey` makes its condition, if the remembered statement cannot serve. */
export function find(
  run: Run,
  node: SelectNode,
  fetch: FetchPlan,
  key: unknown,
  byKey: () => Node,
): Awaitable<unknown[]> {
  return lookUp(run, passOf(run.env), node, fetch, key) ?? items(run, restricted(node, byKey()), fetch);
}

export function count(run: Run, node: SelectNode, fetch: FetchPlan): Promise<number> {
  return countRows(run, ...ruled(run.env, node, fetch));
}

export function page(run: Run, node: SelectNode, fetch: FetchPlan, at: number, size: number): Promise<Page<unknown>> {
  return readPage(run, ...ruled(run.env, node, fetch), at, size);
}

export async function cursorPage(
  run: Run,
  node: SelectNode,
  fetch: FetchPlan,
  size: number,
  cursor: unknown,
): Promise<CursorPage<unknown>> {
  const { readCursorPage } = await import('./reads/keyset.js');
  return await readCursorPage(run, ...ruled(run.env, node, fetch), size, cursor);
}

export async function* chunks(run: Run, node: SelectNode, fetch: FetchPlan, size: number): AsyncGenerator<unknown[]> {
  const { readChunks } = await import('./reads/keyset.js');
  yield* readChunks(run, ...ruled(run.env, node, fetch), size);
}

export function stream(
  env: Environment,
  node: SelectNode | ScriptNode,
  fetch: FetchPlan,
  size?: number,
  options?: RunOptions,
): AsyncGenerator<unknown, void> {
  const batches = (reader: StreamReader): AsyncIterable<unknown[]> =>
    performLazily(env, options, (run) => streamBatches(run, ...ruled(env, node, fetch), size, reader));
  return oneByOne(batches, options?.signal);
}

/** Runs a write, all or nothing, and gives the rows that it returns. */
export function write(outer: Run, plan: WritePlan, fetch: FetchPlan): Awaitable<unknown[]> {
  const nodes = passOf(outer.env).write(plan);
  const send = (run: Run, node: StatementNode): Awaitable<unknown[]> =>
    isWrite(node) ? writeItems(run, node, fetch, plan.ordered) : readItems(run, node, { ...fetch, primary: true });
  if (nodes.length < 2) return nodes[0] ? send(outer, nodes[0]) : [];
  return outer.atomic(async (run) => {
    const results: unknown[][] = [];
    for (const node of nodes) results.push(await send(run, node));
    return results.flat();
  });
}

/** Several writes that are one call of the user's, and all or nothing. */
export function asOneWrite<T>(run: Run, work: (run: Run) => Promise<T>): Promise<T> {
  return run.atomic(work);
}

/** Runs any statement without reading its rows. */
export function execute(run: Run, given: StatementNode): Awaitable<WriteResult<unknown>> {
  const [node] = ruled(run.env, given, DEFAULT_FETCH);
  return isWrite(node) ? executeWrite(run, node) : executeUnread(run, node);
}

/** Loads the rows of a source into the table of an insert that has none. */
export async function load(run: Run, node: InsertNode, source: unknown): Promise<number> {
  const pass = passOf(run.env);
  const { bulkInsert } = await import('./writes/bulk.js');
  return await bulkInsert(run, pass.statement(node), source, pass);
}

/** Raw SQL as the driver would get it, to put more text around. */
export function compiled(run: Run, node: ScriptNode): Compiled {
  return run.compile(passOf(run.env).statement(node));
}

export function printed(env: Environment, node: StatementNode, fetch: FetchPlan): Compiled[] {
  return printStatements(env, ...ruled(env, node, fetch));
}

export function explain(run: Run, node: StatementNode, fetch: FetchPlan): Promise<object[]> {
  return explainFirst(run, ...ruled(run.env, node, fetch));
}
