import { DecodeError, InvalidQueryError } from '../../core/errors.js';
import { ignore, isError } from '../../core/values.js';
import { fileExists } from '../../platform/host.js';
import type { ConnectOptions } from '../../session/connect/options.js';
import type { DriverClient, DriverDefinition } from '../defined/contract.js';
import { hasMethods } from '../defined/handles.js';
import type { DriverKind } from '../defined/index.js';
import { sqliteProtocol } from '../defined/sqlite.js';

interface ResultSet {
  readonly columns: string[];
  readonly columnTypes: string[];
  readonly rows: ArrayLike<unknown>[];
  readonly rowsAffected: number;
  readonly lastInsertRowid: bigint | undefined;
}

interface Executor {
  execute(statement: { sql: string; args: readonly unknown[] }): Promise<ResultSet>;
}

/** What we use of a client of `@libsql/client`. */
interface Client extends Executor {
  readonly protocol: string;
  transaction(mode: 'read' | 'write'): Promise<Executor & { commit(): Promise<void>; rollback(): Promise<void> }>;
  close(): void;
}

export type LibsqlPackage = (config: { url: string }) => unknown;

function rowFrom(given: ArrayLike<unknown>): unknown[] {
  const row = new Array<unknown>(given.length);
  for (let at = 0; at < row.length; at++) {
    const value = given[at];
    row[at] = value instanceof ArrayBuffer ? new Uint8Array(value) : value;
  }
  return row;
}

function clientOn(executor: Executor, local: boolean): DriverClient {
  return {
    async execute({ sql, binds }) {
      if (local && binds.some((bind) => typeof bind === 'string' && bind.includes('\0')))
        throw new InvalidQueryError(
          'libSQL would truncate a string at the character U+0000. Remove it, or store bytes.',
        );
      try {
        const result = await executor.execute({ sql, args: binds });
        const { columns, columnTypes, rowsAffected, lastInsertRowid } = result;
        const insertId = rowsAffected > 0 ? lastInsertRowid : null;
        return { rows: result.rows.map(rowFrom), names: columns, types: columnTypes, count: rowsAffected, insertId };
      } catch (cause) {
        if (!(isError(cause) && cause.message.startsWith('Received integer'))) throw cause;
        throw new DecodeError(`An integer is beyond 2^53. Create the client with intMode: 'bigint'.`, { cause });
      }
    },
  };
}

/** Only a client of our own is known to return bigints. Every client binds them. */
function define(client: Client, bigints: boolean): DriverDefinition {
  const local = client.protocol === 'file';
  return {
    ...clientOn(client, local),
    engine: 'sqlite',
    name: 'libSQL',
    handle: client,
    // A second writer on a file would block the thread that the first needs to finish.
    poolSize: local ? 1 : 10,
    limits: { bigints },
    async transaction(work, { readOnly }) {
      const transaction = await client.transaction(readOnly ? 'read' : 'write');
      try {
        // On a file, the package's own mode for reading refuses no write.
        const guard = (on: number) =>
          readOnly && local && transaction.execute({ sql: `PRAGMA query_only = ${on}`, args: [] });
        await guard(1);
        await work(clientOn(transaction, local)).finally(() => guard(0));
        await transaction.commit();
      } catch (error) {
        await transaction.rollback().catch(ignore);
        throw error;
      }
    },
  };
}

function open(create: LibsqlPackage, address: string, { driverOptions }: ConnectOptions): DriverDefinition {
  const path = address.replace(/^sqlite:(\/\/(?=\/))?/, '');
  const isUrl = path === ':memory:' || /^(file:|(libsql|https?|wss?):\/\/)/.test(path);
  const url = isUrl ? path : `file:${path.replace(/[%?#]/g, encodeURIComponent)}`;
  const config = { url, timeout: 5000, ...driverOptions, intMode: 'bigint' };
  const client = create(config) as Client;
  return { ...define(client, true), close: () => client.close() };
}

export function libsqlKind(load: () => LibsqlPackage): DriverKind {
  return {
    engine: 'sqlite',
    protocol: (definition, config) => sqliteProtocol(definition, config, true),
    takes: 'a client of @libsql/client, a URL such as libsql://…, or the path of a file',
    wrap: (source) =>
      hasMethods(source, 'execute', 'executeMultiple', 'transaction') ? define(source as Client, false) : undefined,
    isMissing(address) {
      const path = address.replace(/^(sqlite|file):(\/\/(?=\/))?/, '');
      return !/^:memory:|^\w+:\/\//.test(path) && !fileExists(path) && !fileExists(path.replace(/\?.*/s, ''));
    },
    openAt: (address, options) => open(load(), address, options),
  };
}
