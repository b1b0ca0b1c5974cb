import { insertBatches } from '../../compile/batches.js';
import { encode } from '../../compile/printer.js';
import { checkDistinct } from '../../compile/write-checks.js';
import { Misfit } from '../../core/codec.js';
import { InvalidQueryError, takeStack } from '../../core/errors.js';
import { ignore, isBytes, isError, isRow, isSet, kindOf } from '../../core/values.js';
import { nextTurn } from '../../platform/timers.js';
import { CancelToken, checkSignal, waitFor } from '../../session/cancellation.js';
import type { BulkLoad } from '../../session/session.js';
import { isCarrier } from '../../tree/carrier.js';
import { value } from '../../tree/expressions.js';
import type { ColumnNode, InsertNode, Source, ValueNode } from '../../tree/nodes.js';
import { placedPath } from '../../tree/sources.js';
import { loadHooks } from '../hooks/load.js';
import type { Run, TableRules } from '../run.js';
import { NO_RESULT } from '../run.js';
import { SourceUse } from './row-source.js';
import { keyColumn, type WrittenRow } from './rows.js';
import { executeWrite } from './writing.js';

const BATCH_ROWS = 5000;
const TURN_ROWS = 250;
const BATCH_CHARACTERS = 4_000_000;

/** Gathers the encoded values of rows that have the same keys. */
export class RowBuffer {
  readonly keys: readonly string[];
  readonly columns: readonly ColumnNode[];
  rows: unknown[][] = [];
  size = 0;
  readonly #run: Run;
  readonly #stores: readonly (((value: unknown) => unknown) | undefined)[];

  constructor(run: Run, from: Source, row: WrittenRow) {
    this.#run = run;
    this.keys = Object.keys(row).filter((key) => row[key] !== undefined);
    this.columns = this.keys.map((key) => keyColumn(from, key));
    if (!from.columns) checkDistinct(this.columns, run.dialect);
    this.#stores = this.columns.map(({ type }) => type && run.dialect._codecs.of(type).store);
  }

  /** Takes the row, unless its keys are others. */
  add(row: WrittenRow): boolean {
    const { keys, columns } = this;
    const values = new Array<unknown>(columns.length);
    let at = 0;
    for (const key in row) {
      const data = row[key];
      if (data === undefined) continue;
      if (key !== keys[at]) {
        if (Object.hasOwn(row, key)) return false;
        continue;
      }
      const encoded = this.#encode(data, at);
      this.size += typeof encoded === 'string' || isBytes(encoded) ? encoded.length : 8;
      values[at++] = encoded;
    }
    if (at === keys.length) this.rows.push(values);
    return at === keys.length;
  }

  #encode(data: unknown, at: number): unknown {
    const store = this.#stores[at];
    if (store && data !== null && !isCarrier(data)) {
      try {
        return store(data);
      } catch (error) {
        if (!(error instanceof Misfit)) throw error;
      }
    }
    const { type, label } = this.columns[at] as ColumnNode;
    if (isCarrier(data))
      throw new InvalidQueryError(`bulkInsert() takes plain values, and ${label} has an expression. Use createMany().`);
    return encode(this.#run.dialect, data, type, 'store', label);
  }
}

type Batch = Pick<RowBuffer, 'columns' | 'rows'>;

export function insertOf(node: InsertNode, { columns, rows }: Batch): InsertNode {
  return { ...node, columns, rows: rows.map((row) => row.map((bind, at) => value(bind, columns[at]?.type, 'raw'))) };
}

async function load(run: Run, node: InsertNode, given: Batch): Promise<number> {
  const { dialect } = run;
  const { from } = node;
  const { columns, rows } = given;
  if (
    columns.length === 0 ||
    from.origin.kind !== 'table' ||
    columns.some(({ type }) => type && dialect._syntax.misloads?.(type))
  ) {
    for (const insert of insertBatches(insertOf(node, given), dialect)) await run.query(insert);
    return rows.length;
  }
  const path = placedPath(from.origin);
  const batch: BulkLoad = {
    schema: path.at(-2),
    table: path.at(-1) as string,
    columns: columns.map(({ name }) => name),
    types: columns.map(({ type }) => type),
    rows,
  };
  const send = (inner: Run): Promise<number> => inner.session.load(batch, run.options);
  return await (run.writes?.load?.(run, from, send) ?? send(run));
}

/** Loads a batch that the rules have filled in. A filler may have given it an expression, which no bulk load takes. */
async function loadRuled(outer: Run, rules: TableRules, insert: InsertNode): Promise<number> {
  if (insert.rows?.some((row) => row.some((cell) => cell?.kind !== 'value')))
    return (await executeWrite(outer, insert)).affectedRows;
  const result = await rules.send(outer, insert, async (run) => {
    const bindOf = (cell: ValueNode): unknown => encode(run.dialect, cell.value, cell.type, cell.use, cell.label);
    const rows = (insert.rows as ValueNode[][]).map((row) => row.map(bindOf));
    return { ...NO_RESULT, affectedRows: await load(run, insert, { columns: insert.columns, rows }) };
  });
  return result.affectedRows;
}

export type RowSource = Iterable<unknown> | AsyncIterable<unknown>;

/** Gives each row of a source to `take`. The call's timeout counts for each wait for a row, and its signal ends one. */
export async function feed(
  run: Run,
  source: RowSource,
  take: (row: unknown) => Promise<unknown> | undefined,
): Promise<void> {
  const iterator = Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();
  const listed = Array.isArray(source) || isSet(source);
  const use = listed ? undefined : new SourceUse(source, iterator, run.session, 'bulkInsert()');
  const limits = run.session.limits(run.options);
  // One timer serves all the rows that come before `take` has to wait.
  let stop: CancelToken | undefined;
  const fromSource = <T>(step: T | PromiseLike<T>): Promise<T> => {
    const next = Promise.resolve(step);
    if (!limits) return next;
    next.catch(ignore);
    stop = stop?.restart() ?? CancelToken.of(limits);
    return stop ? waitFor(next, '', undefined, stop) : next;
  };
  const waits = Symbol.asyncIterator in source;
  try {
    for (;;) {
      const step = iterator.next();
      const { done, value } = waits ? await fromSource(step) : (step as IteratorResult<unknown>);
      if (done) return use?.ended();
      use?.gaveRow();
      const waiting = take(value);
      if (!waiting) continue;
      stop?.dispose();
      stop = undefined;
      await waiting;
    }
  } catch (error) {
    // The source gets to tidy up, but one that has stalled answers only when its row has come.
    const closing = (async () => await iterator.return?.())().catch(ignore);
    if (!stop?.cancelled) await (async () => await fromSource(closing))().catch(ignore);
    throw error;
  } finally {
    stop?.dispose();
  }
}

/** Inserts rows in batches, all or none, holding no more than two batches at a time. */
export async function bulkInsert(
  outer: Run,
  node: InsertNode,
  source: unknown,
  pass: (insert: InsertNode) => InsertNode,
): Promise<number> {
  if (typeof source !== 'object' || source === null || !(Symbol.iterator in source || Symbol.asyncIterator in source)) {
    throw new InvalidQueryError(`bulkInsert() takes an iterable of rows, not ${kindOf(source)}.`);
  }
  const signal = outer.options?.signal;
  checkSignal(signal);
  const { rules } = outer.env;
  const target = pass({ ...node, rows: [] });
  const hooks = outer.env.hooks && (await loadHooks()).loadingHooks(outer.env, node);
  const send = async (run: Run, batch: Batch): Promise<number> => {
    if (!hooks?.afterWrite)
      return await (rules ? loadRuled(run, rules, pass(insertOf(node, batch))) : load(run, target, batch));
    return (await hooks.afterWrite(run, async (inner) => await executeWrite(inner, pass(insertOf(node, batch)))))
      .affectedRows;
  };
  const checked = (given: unknown): WrittenRow => {
    if (!isRow(given))
      throw new InvalidQueryError(
        `Each row of bulkInsert() must be an object of columns and values, not ${kindOf(given)}.`,
      );
    checkSignal(signal);
    return hooks?.beforeWrite(given) ?? given;
  };
  const batching = outer.writes?.batching;
  if (batching && !hooks?.afterWrite)
    return await outer.together((run) => batching.load(run, node, source as RowSource, checked, pass));
  // A transaction, so that what the source does with `db` joins it and never waits for its connection.
  return await outer.session.transaction(
    async (session) => {
      const run = outer.on(session);
      let batch: RowBuffer | undefined;
      let loading: Promise<number> = Promise.resolve(0);
      let settled: Promise<unknown> = loading;
      // Nobody was awaiting a batch when it failed, so its error has no caller in its stack yet.
      const loaded = async (): Promise<number> => {
        try {
          return await loading;
        } catch (error) {
          if (isError(error)) takeStack(error, loaded);
          throw error;
        }
      };
      const flush = async (): Promise<void> => {
        if (!batch?.rows.length) return;
        const full = { columns: batch.columns, rows: batch.rows };
        [batch.rows, batch.size] = [[], 0];
        const before = await loaded();
        loading = send(run, full).then((count) => before + count);
        // It is awaited before the next one starts, and at the end.
        settled = loading.catch(ignore);
      };
      const start = async (row: WrittenRow): Promise<void> => {
        await flush();
        batch = new RowBuffer(run, node.from, row);
        batch.add(row);
      };
      const take = (given: unknown): Promise<unknown> | undefined => {
        const row = checked(given);
        if (!batch?.add(row)) return start(row);
        const { length } = batch.rows;
        if (length >= BATCH_ROWS || batch.size >= BATCH_CHARACTERS) return flush();
        // The batch before moves on only when the event loop turns, and the server should not wait for this one.
        return length % TURN_ROWS === 0 ? Promise.race([settled, nextTurn()]) : undefined;
      };
      await feed(run, source as RowSource, take);
      await flush();
      return await loaded();
    },
    undefined,
    outer.options ?? {},
  );
}
