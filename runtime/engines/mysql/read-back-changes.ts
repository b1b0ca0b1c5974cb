// An UPDATE or DELETE whose rows the server does not return. They are locked and read first, and then written by their
// keys, since a condition with a clock, `random()` or a subquery may find other rows the second time.

import { Printer, unsupported } from '../../compile/printer.js';
import { lockOn, pickedRows, pickingKey, readsJoins } from '../../compile/writes.js';
import { identifyingKeys } from '../../core/definition.js';
import { TablewrightError } from '../../core/errors.js';
import { NO_RESULT, type Run } from '../../execute/run.js';
import type { RawResult } from '../../session/session.js';
import { call, FALSE, inList, joinAll, NONE, raw, storedColumn, value } from '../../tree/expressions.js';
import type { ChangeNode, ColumnNode, Node, SelectNode, Source } from '../../tree/nodes.js';
import { Rewriter } from '../../tree/rewrite.js';
import { columnsOf, hinted, listing, projection, tableOf } from '../../tree/sources.js';
import { conditionOf, isPicking, selectFrom } from '../../tree/statements.js';
import { TIMESTAMP } from '../../tree/value-types.js';
import { findNode, partsOf, refersTo } from '../../tree/walk.js';
import { allEqual, checkAllFound, LOCK, noKey, readBackOf, rowsWithKeys } from './rows-by-key.js';

/** More would pass the memory that the server allows for planning ranges, and it would read and lock the whole table. */
const KEYS_AT_ONCE = 4096;
/** The same limit, for one column of whole numbers. */
const NUMBERS_AT_ONCE = 16_384;
const ATTEMPTS = 3;

/** The write matched other rows than were read, and is undone. */
class Drifted extends Error {}

function conjuncts(condition: Node | undefined): Node[] {
  const found: Node[] = [];
  const pending = condition ? [condition] : [];
  for (let node = pending.pop(); node; node = pending.pop()) {
    if (node.kind === 'and') pending.push(node.args[1], node.args[0]);
    else found.push(node);
  }
  return found;
}

function calls(node: ChangeNode, name: string): boolean {
  const conditions = [conditionOf(node), ...node.joins.map(({ on }) => on)];
  return conditions.some(
    (root) => root && partsOf(root).nodes.some((part) => part.kind === 'call' && part.name === name),
  );
}

/** The write with the server's time as a plain value, for conditions that have to be evaluated twice. */
async function atOneTime(run: Run, node: ChangeNode): Promise<ChangeNode> {
  if (!calls(node, 'now')) return node;
  const { rows } = await run.query({ ...selectFrom(undefined), projection: listing([call('now', NONE, TIMESTAMP)]) });
  const now = call('cast', [value(rows[0]?.[0], undefined, 'raw')], TIMESTAMP);
  return new Rewriter({ expression: (part) => (part.kind === 'call' && part.name === 'now' ? now : part) }).statement(
    node,
  );
}

function among(key: readonly ColumnNode[], keys: readonly unknown[][]): Node | undefined {
  const columns = key.map(storedColumn);
  const firsts = keys.map(([first]) => first);
  if (columns.length === 1) return inList(columns[0] as Node, firsts, false, 'raw');
  const equalTo = (values: readonly unknown[]): Node | undefined =>
    allEqual(columns, (part, at) => value(values[at], part.type, 'raw'));
  return joinAll('or', keys.map(equalTo));
}

/** Writes the rows that have these keys, and counts them. */
async function writeByKeys(run: Run, node: ChangeNode, key: readonly ColumnNode[], keys: unknown[][]): Promise<number> {
  // In a later statement, a subquery would see what the earlier ones wrote.
  const reads = node.assignments.some((one) => findNode(one.value, ({ kind }) => kind === 'subquery'));
  const size = reads || node.joins.length > 0 ? keys.length : KEYS_AT_ONCE;
  const rest = { ...node, from: hinted(node.from), orderBy: NONE, limit: undefined, wait: undefined };
  let count = 0;
  for (let start = 0; start < keys.length; start += size) {
    const restriction = joinAll('and', [
      among(key, keys.slice(start, start + size)),
      run.env.rules?.routing(node.from, run.env),
    ]);
    count += (await run.query({ ...rest, restriction, allRows: true, projection: undefined })).affectedRows;
  }
  return count;
}

const mayBeJoined = (node: Node): boolean => node.kind === 'predicate' && /^(exists|in|notIn)$/.test(node.name);

/** The query that locks the rows of a write, each once. */
function lockedRows(run: Run, node: ChangeNode): SelectNode {
  if (!node.wait || node.limit === undefined) return { ...pickedRows(node, run.dialect), ctes: node.ctes };
  // A claim must read its rows in the order of an index. A semijoin would sort them, and so lock them all.
  const parts = conjuncts(conditionOf(node));
  const joined = parts.filter((part) => readsJoins(node, part));
  const rows = pickedRows({ ...node, where: joinAll('and', joined), restriction: undefined }, run.dialect);
  const tests = [...parts.filter((part) => !joined.includes(part)), ...conjuncts(rows.where)].map((part) =>
    findNode(part, mayBeJoined) ? raw(['IF(', ', 1, 0)'], [part]) : part,
  );
  return { ...rows, where: joinAll('and', tests), ctes: node.ctes };
}

async function updateRows(run: Run, given: ChangeNode, key: readonly ColumnNode[]): Promise<RawResult> {
  const next = key.map((part) => given.assignments.find(({ column }) => column === part)?.value ?? part);
  const { from, ctes } = given;
  const keepsKey = next.every((part, at) => part === key[at]);
  const read = (where: Node) => run.query({ ...readBackOf(run, given), where });
  if (given.key && keepsKey) {
    const { affectedRows } = await run.query({ ...given, projection: undefined });
    return affectedRows === 0 ? NO_RESULT : { ...(await read(given.key)), affectedRows };
  }
  if (given.keys && keepsKey) {
    const { affectedRows } = await run.query({ ...given, projection: undefined });
    if (affectedRows !== given.keys.length) throw new Drifted();
    const ids = given.keys.map(([id]) => id);
    const listed = key.length === 1 && ids.length <= NUMBERS_AT_ONCE && ids.every(Number.isSafeInteger);
    if (!listed) return await rowsWithKeys(run, given, key, given.keys);
    // A list of numbers is read much faster than a table of keys.
    return checkAllFound(given, await read(raw(['', ` IN (${ids})`], key)), affectedRows);
  }
  // The joins stay only to give values, with the conditions that pair their rows with ours.
  const joined: Source[] = given.joins.map(({ source }) => source);
  const pairs = given.assignments.some((one) => refersTo(one.value, joined));
  const node = pairs ? await atOneTime(run, given) : given;
  const { joins } = node;
  const query = { ...selectFrom(from, ctes), joins, where: conditionOf(node), distinct: joins.length > 0 };
  // The server refuses to lock a table of keys.
  const lock = pairs && joined[0]?.origin.kind !== 'packed' ? LOCK : lockOn(from, run.dialect);
  let found: SelectNode = isPicking(node) ? lockedRows(run, node) : { ...query, lock };
  if (pairs && isPicking(node)) {
    const picked = await run.query({ ...found, projection: listing(key) });
    found = { ...query, from: hinted(from), lock, restriction: among(key, picked.rows) ?? FALSE };
  }
  const { rows } = await run.query({ ...found, projection: listing([...next, ...key]) });
  const pairing = pairs ? conjuncts(query.where).filter((part) => refersTo(part, joined)) : NONE;
  const where = joinAll('and', pairing);
  const keys = rows.map((row) => row.slice(key.length));
  const count = await writeByKeys(run, { ...node, joins: pairs ? joins : NONE, where }, key, keys);
  if (count !== rows.length) throw new Drifted();
  if (!node.projection) return { ...NO_RESULT, affectedRows: count };
  const newKeys = rows.map((row) => row.slice(0, key.length));
  return await rowsWithKeys(run, node, key, newKeys);
}

async function deleteRows(run: Run, node: ChangeNode, key: readonly ColumnNode[]): Promise<RawResult> {
  const outputs = [...(node.projection?.outputs ?? NONE), ...listing(key).outputs];
  const found = await run.query({ ...lockedRows(run, node), projection: projection(outputs) });
  const keys = found.rows.map((row) => row.splice(-key.length));
  // The count would leave out the rows that a cascade reached first.
  await writeByKeys(run, { ...node, joins: NONE, where: undefined }, key, keys);
  if (!node.projection) return { ...NO_RESULT, affectedRows: keys.length };
  return { ...found, fields: () => found.fields().slice(0, -key.length), affectedRows: keys.length };
}

/** Without a key, the condition is evaluated twice. The first rows are locked, so the same count means the same rows. */
async function deleteKeyless(run: Run, given: ChangeNode): Promise<RawResult> {
  if (calls(given, 'random'))
    throw unsupported(run.dialect, 'RETURNING on a DELETE of random rows that have no key', 'Use execute().');
  const node = await atOneTime(run, given);
  const found = await run.query({ ...lockedRows(run, node), projection: node.projection });
  const { affectedRows } = await run.query({ ...node, projection: undefined });
  if (affectedRows !== found.rows.length) throw new Drifted();
  return { ...found, affectedRows };
}

export async function changeAndReadBack(run: Run, node: ChangeNode): Promise<RawResult> {
  const table = tableOf(node.from);
  const properties = table && identifyingKeys(table)[0];
  const key = properties && columnsOf(node.from, properties);
  if (node.wait) pickingKey(new Printer(run.dialect, run.env), node);
  // Among rows that sort alike, a second statement could pick others.
  if (!key && (node.kind === 'update' || node.limit !== undefined)) noKey(run, node);
  const own = run.session.inTransaction ? undefined : run.writes?.transactionFor?.(node);
  const changeRows = node.kind === 'update' ? updateRows : deleteRows;
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    try {
      const write = (inner: Run): Promise<RawResult> =>
        key
          ? changeRows(
              inner,
              attempt > 0 || properties !== table?.definition.keys?.primary ? { ...node, keys: undefined } : node,
              key,
            )
          : deleteKeyless(inner, node);
      return await (own
        ? run.session.transaction((session) => write(run.on(session)), own, run.options ?? {})
        : run.atomic(write));
    } catch (error) {
      if (!(error instanceof Drifted)) throw error;
    }
  }
  throw new TablewrightError(
    'DATABASE_ERROR',
    `The ${node.kind.toUpperCase()} of "${node.from.name}" matched other rows than it read, so it was rolled back. Select the rows first in a transaction, or use execute().`,
  );
}
