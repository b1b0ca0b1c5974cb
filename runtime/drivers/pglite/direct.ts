import type { DriverResult, DriverStatement } from '../defined/contract.js';
import { hasMethods } from '../defined/handles.js';
import { Reply, requestFor } from './wire.js';

/** A `PGlite` in this thread. Its own `query` takes the same two locks. */
interface Direct {
  query(sql: string, binds: unknown[]): Promise<unknown>;
  _checkReady(): Promise<void>;
  _runExclusiveTransaction<T>(work: () => Promise<T>): Promise<T>;
  runExclusive<T>(work: () => Promise<T>): Promise<T>;
  execProtocolRawStream(
    request: Uint8Array,
    options: { syncToFs: boolean; onRawData(bytes: Uint8Array): void },
  ): Promise<void>;
}

/** A `PGliteWorker` lacks the first of these. */
export function isDirect(pglite: object): pglite is Direct {
  return hasMethods(pglite, 'execProtocolRawSync', 'execProtocolRawStream', '_checkReady', '_runExclusiveTransaction');
}

/** Runs a read without the package's `query`. */
export async function readDirectly(
  pglite: Direct,
  statement: DriverStatement,
  inTransaction: boolean,
): Promise<DriverResult> {
  const chunks: Uint8Array[] = [];
  // The bytes lie in the server's memory, which it goes on to overwrite.
  const options = { syncToFs: !inTransaction, onRawData: (bytes: Uint8Array) => chunks.push(bytes.slice()) };
  const send = () => pglite.runExclusive(() => pglite.execProtocolRawStream(requestFor(statement), options));
  await pglite._checkReady();
  await (inTransaction ? send() : pglite._runExclusiveTransaction(send));
  const reply = new Reply(chunks);
  // A function in the read may have notified. The package's listeners hear only what goes through `query`.
  for (const sent of reply.notifications) await pglite.query('SELECT pg_catalog.pg_notify($1, $2)', sent);
  return reply.result();
}
