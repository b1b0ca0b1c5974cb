import type { ConnectionConfig } from '../../session/connect/config.js';
import { badConfig } from '../../session/connect/url-parameters.js';
import type { DriverDefinition, DriverResult, DriverStatement } from '../defined/contract.js';
import { hasMethods } from '../defined/handles.js';
import type { DriverKind } from '../defined/index.js';
import { postgresProtocol } from '../defined/postgres.js';

interface FullResult {
  readonly rows: unknown[][];
  readonly fields: readonly { name: string; dataTypeID: number }[];
  readonly rowCount: number | null;
}

/** What we use of the function that `neon()` returns. */
interface Neon {
  query(sql: string, binds: unknown[], options: object): PromiseLike<FullResult>;
  transaction(queries: PromiseLike<FullResult>[], options: object): Promise<FullResult[]>;
}

export type NeonPackage = (url: string, options?: object) => unknown;

const same = (text: string): string => text;
const asText = { arrayMode: true, fullResults: true, types: { getTypeParser: () => same } };

function resultFrom({ rows, fields, rowCount }: FullResult): DriverResult {
  const types = fields.map(({ dataTypeID }) => dataTypeID);
  return { rows, names: fields.map(({ name }) => name), types, count: rowCount ?? 0 };
}

function define(neon: Neon): DriverDefinition {
  const query = ({ sql, binds }: DriverStatement): PromiseLike<FullResult> => neon.query(sql, [...binds], asText);
  return {
    engine: 'postgres',
    name: "Neon's HTTP driver",
    handle: neon,
    // A Worker's request cannot wait for a permit that another request will give back.
    poolSize: 1_000_000,
    execute: async (statement) => resultFrom(await query(statement)),
    batch: async (statements) => (await neon.transaction(statements.map(query), asText)).map(resultFrom),
  };
}

/** The URL without our own parameters. The package reaches the host over HTTPS. */
function urlOf({ user = '', password = '', host = 'localhost', port, database = '' }: ConnectionConfig): string {
  if (typeof password !== 'string')
    badConfig('Pass the password function to neon(), and pass the result to connect().');
  const [name, secret, path] = [user, password, database].map(encodeURIComponent);
  return `postgresql://${name}:${secret}@${host}${port ? `:${port}` : ''}/${path}`;
}

export function neonKind(load: () => NeonPackage): DriverKind {
  return {
    engine: 'postgres',
    protocol: postgresProtocol,
    takes: 'a URL, options, or what neon() returns',
    wrap: (source) =>
      typeof source === 'function' && hasMethods(source, 'query', 'transaction')
        ? define(source as object as Neon)
        : undefined,
    open: (config) => define(load()(urlOf(config), config.driverOptions) as Neon),
  };
}
