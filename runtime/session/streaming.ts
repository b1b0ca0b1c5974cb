import type { Connection, Cursor } from './driver.js';
import { rolledBack } from './faults.js';
import { type Link, OpenStream } from './link.js';
import type { Pool } from './pool.js';
import type { Root } from './root.js';
import { onlyReads } from './runner.js';
import { Scope } from './scope.js';
import type { RawResult, RunOptions, Statement } from './session.js';
import { Stop } from './stop.js';

/** Fetches in a savepoint, so that a failure leaves the transaction alive. */
function guarded(cursor: Cursor, connection: Connection): Cursor {
  const run = (sql: string): unknown => connection.execute({ sql, binds: [], kind: 'ddl' });
  return {
    ...cursor,
    async fetch() {
      await run('SAVEPOINT tw_fetch');
      try {
        return await cursor.fetch();
      } finally {
        if (connection.state === 'failed') await run('ROLLBACK TO tw_fetch');
        if (connection.state === 'open') await run('RELEASE tw_fetch');
      }
    },
  };
}

export async function openStream(
  { pool, target }: Root,
  link: Link,
  owner: Pool | Scope,
  statement: Statement,
  batchSize: number,
): Promise<[Link, OpenStream]> {
  const scope = owner instanceof Scope ? owner : undefined;
  const cursor = await link.connection.openCursor(statement, batchSize);
  const stream = new OpenStream(link, scope?.fragile ? guarded(cursor, link.connection) : cursor, {
    batchSize,
    limit: target.streamBuffer ?? 100_000,
    owner,
    lent: () => !scope || scope.child !== undefined,
    reads: onlyReads(statement),
    onEnd: () => pool.unpark(link),
  });
  return [link, stream];
}

/** Gives a stream's batches as they are asked for. The timeout counts for each wait for the server, not for the reader's time. */
export async function* readStream(
  root: Root,
  statement: Statement,
  options: RunOptions | undefined,
  open: () => Promise<[Link, OpenStream]>,
): AsyncGenerator<RawResult, void> {
  const { runner, streams } = root;
  const started = performance.now();
  let rows = 0;
  let failure: Error | undefined;
  let close: ((error?: unknown) => Promise<void>) | undefined;
  const onAbort = (): unknown => close?.();
  try {
    const [link, stream] = await open();
    close = (error) => link.inTurn(() => stream.end(error));
    streams.add(close);
    options?.signal?.addEventListener('abort', onAbort);
    for (;;) {
      const stop = Stop.of(options, root.target.statementTimeout);
      const deadline = Date.now() + root.timeout;
      while (stream.batches.length === 0 && !(await link.inTurn(() => stream.tryFetch(stop)))) {
        if (stop?.stopped || Date.now() > deadline)
          await close(stop?.stopped ? stop.error() : rolledBack(link.failure));
        await new Promise((resolve) => setTimeout(resolve, 5));
      }
      stop?.dispose();
      const batch = stream.batches.shift();
      if (!batch && stream.error) throw stream.error;
      if (!batch && stop?.stopped) throw stop.error();
      if (!batch) return;
      rows += batch.rows.length;
      if (batch.rows.length > 0) yield batch;
    }
  } catch (error) {
    failure = runner.translate(error, statement);
    throw failure;
  } finally {
    options?.signal?.removeEventListener('abort', onAbort);
    if (close) streams.delete(close);
    await close?.();
    if (runner.observed) runner.report(statement, started, rows, failure);
  }
}
