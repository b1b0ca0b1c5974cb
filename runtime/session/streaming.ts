import type { Link, OpenStream } from './link.js';
import type { Root } from './root.js';
import type { RawResult, RunOptions, Statement } from './session.js';
import { Stop } from './stop.js';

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
      if (stream.batches.length === 0) await link.inTurn(() => stream.fetch(stop));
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
