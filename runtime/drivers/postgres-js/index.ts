import { ignore } from '../../core/values.js';
import type { ConnectionConfig } from '../../session/connect/config.js';
import { passwordAsker } from '../../session/connect/password.js';
import { badConfig } from '../../session/connect/url-parameters.js';
import { doubleQuoted } from '../../sql/quoting.js';
import type { DriverClient, DriverDefinition, DriverStatement } from '../defined/contract.js';
import { hasMethods } from '../defined/handles.js';
import type { DriverKind } from '../defined/index.js';
import { postgresProtocol } from '../defined/postgres.js';
import { wantedSettings } from '../defined/postgres-settings.js';

type Rows = unknown[][] & { count: number | null; columns?: { name: string; type: number }[] | null };

interface PendingQuery extends Promise<Rows> {
  values(): PendingQuery;
  parsers(choose: () => null): PendingQuery;
  transform(wanted: false): PendingQuery;
  cancel(): unknown;
}

interface Queryable {
  unsafe(sql: string, binds: unknown[], options: { prepare: boolean; simple: false }): PendingQuery;
  typed(value: unknown, oid: number): unknown;
}

/** What we use of the function that `postgres()` returns. */
interface Sql extends Queryable {
  readonly options: { max: number };
  reserve(): Promise<Queryable & { release(): unknown }>;
  end(options: { timeout: number }): Promise<void>;
}

export type PostgresJsPackage = (options: object) => unknown;

/** The server infers such a parameter's type, and the package then leaves its text alone. JSON would be encoded twice. */
const UNKNOWN = 705;
const noParser = (): null => null;

function define(sql: Sql, prepares: boolean): DriverDefinition {
  const running = new WeakMap<DriverStatement, PendingQuery>();
  const clientOn = (queryable: Queryable, prepare: boolean): DriverClient => ({
    async execute(statement) {
      const binds = statement.binds.map((bind) => queryable.typed(bind, UNKNOWN));
      const query = queryable
        .unsafe(statement.sql, binds, { prepare: prepare && statement.kind !== 'raw', simple: false })
        .values()
        .parsers(noParser)
        .transform(false);
      running.set(statement, query);
      const rows = await query;
      const columns = rows.columns ?? [];
      const types = columns.map(({ type }) => type);
      return { rows: Array.from(rows), names: columns.map(({ name }) => name), types, count: rows.count ?? 0 };
    },
  });
  return {
    ...clientOn(sql, prepares),
    engine: 'postgres',
    name: 'postgres.js',
    handle: sql,
    poolSize: sql.options.max,
    limits: { binds: 65_533 },
    async reserve() {
      const reserved = await sql.reserve();
      // A stale statement is found out by failing, which would cost a transaction all of its work.
      return { ...clientOn(reserved, false), release: () => reserved.release() };
    },
    cancel: (statement) => running.get(statement)?.cancel(),
  };
}

function sslOf({ tls }: ConnectionConfig): unknown {
  return tls === true ? 'verify-full' : (tls ?? false);
}

function open(create: PostgresJsPackage, config: ConnectionConfig): DriverDefinition {
  const { socket, port = 5432, schema, idleTimeout = 10_000, connectTimeout = 10_000 } = config;
  const pooled = config.parameters?.isOn('pgbouncer') === true;
  // A pooler refuses most settings at the login. They are then set for each transaction.
  const settings = wantedSettings(config).filter(([name]) => name !== 'extra_float_digits');
  if (schema) settings.push(['search_path', `${doubleQuoted(schema)}, public`]);
  const sql = create({
    ...(socket
      ? { path: socket.includes('.s.PGSQL.') ? socket : `${socket}/.s.PGSQL.${port}` }
      : { host: config.host, port }),
    user: config.user,
    password: passwordAsker(config) ?? config.password,
    database: config.database,
    ssl: sslOf(config),
    max: config.poolSize ?? 10,
    idle_timeout: idleTimeout / 1000,
    connect_timeout: connectTimeout / 1000,
    connection: pooled ? {} : Object.fromEntries(settings),
    onnotice: ignore,
    ...config.driverOptions,
  }) as Sql;
  return { ...define(sql, config.prepare !== false && !pooled), close: () => sql.end({ timeout: 1 }) };
}

export function postgresJsKind(load: () => PostgresJsPackage): DriverKind {
  return {
    engine: 'postgres',
    protocol: postgresProtocol,
    hasSockets: true,
    takes: 'a URL, options, or what postgres() returns',
    wrap(source) {
      if (hasMethods(source, 'unsafe', 'savepoint') || hasMethods(source, 'unsafe', 'release'))
        badConfig(
          'A transaction or a reserved connection of postgres.js is not supported. Pass what postgres() returns, and use db.transaction().',
        );
      return hasMethods(source, 'unsafe', 'reserve', 'end') ? define(source as Sql, true) : undefined;
    },
    open: (config) => open(load(), config),
  };
}
