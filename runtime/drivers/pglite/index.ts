import { setConfig } from '../../engines/postgres/settings.js';
import { fileExists } from '../../platform/host.js';
import type { ConnectOptions } from '../../session/connect/options.js';
import { setupOf } from '../../session/connect/setup.js';
import { badConfig } from '../../session/connect/url-parameters.js';
import type { DriverClient, DriverDefinition } from '../defined/contract.js';
import { hasMethods } from '../defined/handles.js';
import type { DriverKind } from '../defined/index.js';
import { postgresProtocol } from '../defined/postgres.js';
import { wantedSettings } from '../defined/postgres-settings.js';
import { isDirect, readDirectly } from './direct.js';

interface Queryable {
  readonly closed: boolean;
  query(
    sql: string,
    binds?: unknown[],
    options?: object,
  ): Promise<{ rows: unknown[]; fields: { name: string; dataTypeID: number }[]; affectedRows?: number }>;
}

/** What we use of a `PGlite`, or of a `PGliteWorker`. */
interface Pglite extends Queryable {
  readonly waitReady: Promise<void>;
  readonly parsers: object;
  transaction(work: (transaction: Queryable) => Promise<void>): Promise<unknown>;
  close(): Promise<void>;
}

export type PglitePackage = new (dataDir: string | undefined, options?: object) => unknown;

const same = (text: string): string => text;
const asText = new Proxy({}, { get: () => same });

function define(pglite: Pglite, ready: () => Promise<unknown>): DriverDefinition {
  const direct = isDirect(pglite) && pglite;
  let options: object | undefined;
  const clientOn = (queryable: Queryable): DriverClient => ({
    async execute(statement) {
      const { sql, binds, kind } = statement;
      if (!options) {
        await ready();
        const parsers = Object.fromEntries(Object.keys(pglite.parsers).map((oid) => [oid, same]));
        options = { rowMode: 'array', parsers, serializers: asText };
      }
      if (direct && kind === 'read' && !queryable.closed)
        return await readDirectly(direct, statement, queryable !== pglite);
      const { rows, fields, affectedRows = 0 } = await queryable.query(sql, binds as unknown[], options);
      const types = fields.map(({ dataTypeID }) => dataTypeID);
      return { rows: rows as unknown[][], names: fields.map(({ name }) => name), types, count: affectedRows };
    },
  });
  return {
    ...clientOn(pglite),
    engine: 'postgres',
    name: 'PGlite',
    handle: pglite,
    // It reads the number of binds as a signed one.
    limits: { binds: 32_767 },
    // Its own transactions keep the queries of the handle's other users out.
    async transaction(work) {
      await ready();
      await pglite.transaction((transaction) => work(clientOn(transaction)));
    },
  };
}

/** Undefined for a database in memory. */
function folderIn(address: string): string | undefined {
  const folder = address.replace(/^pglite:(\/\/(?=\/|$))?/, '');
  return folder === '' || folder === ':memory:' ? undefined : folder;
}

function open(Package: PglitePackage, address: string, options: ConnectOptions): DriverDefinition {
  const pglite = new Package(folderIn(address), options.driverOptions) as Pglite;
  const settings = wantedSettings({ setup: setupOf(options) }).map((setting) => setConfig(setting, false));
  const ready = pglite.query(`SELECT ${settings.join(', ')}`);
  // The first statement reports a failure.
  const settled = ready.catch(() => {});
  return { ...define(pglite, () => ready), close: () => settled.then(() => pglite.close()) };
}

export function pgliteKind(load: () => PglitePackage): DriverKind {
  return {
    engine: 'postgres',
    protocol: postgresProtocol,
    takes: 'a PGlite, or its folder, such as pglite:./data',
    wrap(source) {
      const pglite = source as Pglite;
      return hasMethods(source, 'query', 'transaction', 'execProtocol')
        ? define(pglite, () => pglite.waitReady)
        : undefined;
    },
    isMissing(address) {
      const folder = folderIn(address)?.replace(/^file:\/\//, '');
      return folder !== undefined && !folder.includes('://') && !fileExists(`${folder}/PG_VERSION`);
    },
    openAt(address, options) {
      if (/^(?!memory:|idb:|opfs|file:|pglite:)\w+:\/\//.test(address))
        badConfig('PGlite runs in this process, and cannot reach a server. Pass its folder, such as pglite:./data.');
      return open(load(), address, options);
    },
  };
}
