import type pg from 'pg';
import { isCut } from '../../core/limits.js';
import { ignore } from '../../core/values.js';
import { postgres } from '../../engines/postgres/index.js';
import { TypeCatalog } from '../../engines/postgres/result-types.js';
import { roleCheck } from '../../engines/postgres/roles.js';
import { fixedSettingsCode, maxNameBytes, settingsIn } from '../../engines/postgres/settings.js';
import type { ConnectionConfig } from '../../session/connect/config.js';
import { passwordAsker } from '../../session/connect/password.js';
import { checkSettings, type SessionSetup } from '../../session/connect/setup.js';
import { badConfig } from '../../session/connect/url-parameters.js';
import { type Driver, keepAliveDelay, type LimitSetUp } from '../../session/driver.js';
import type { Statement } from '../../session/session.js';
import { type Opener, openerOf } from '../create-session.js';
import { inheritedBy } from '../replicas.js';
import { type PgConnectionOptions, PostgresConnection } from './connection.js';
import { type PgClient, readPgError } from './exchange.js';
import { guardLogin, sslOf } from './login.js';

type Package = Pick<typeof pg, 'Pool' | 'Client'>;

const connections = new WeakMap<object, PostgresConnection>();
const catalogs = new WeakMap<object, TypeCatalog>();

/** It leaves nothing behind if the set-up is given up, and the server need not be asked about its values first. */
function isLoneRead({ sql, binds, kind }: Statement): boolean {
  const reads = kind === 'read' || (kind === 'raw' && !sql.includes(';') && postgres.rawRules.isHarmless(sql));
  return reads && !binds.some(Array.isArray);
}

class PostgresDriver implements Driver {
  readonly engine = postgres;
  readonly readError = readPgError;
  readonly timedOut = ({ message }: Error): boolean => message === 'Query read timeout';
  readonly handle: pg.Pool | PgClient;
  readonly schema: string | undefined;
  readonly poolerSchema: string | undefined;
  readonly size: number;
  readonly single: boolean;
  readonly #config: ConnectionConfig;
  readonly #options: PgConnectionOptions;
  /** The clients of our own pool that have a socket. */
  readonly #clients = new Set<PgClient>();
  readonly #checkRole: ReturnType<typeof roleCheck>;
  #last: PostgresConnection | undefined;
  #tls: ConnectionConfig['tls'];

  constructor(pkg: Package, config: ConnectionConfig) {
    for (const name of ['schema', 'database', 'user'] as const) {
      if (isCut(config[name] ?? '', maxNameBytes))
        badConfig(`PostgreSQL would truncate the option "${name}" to 63 bytes. Use a shorter name.`);
    }
    if (config.setup) checkSettings(config.setup, fixedSettingsCode.need()(config.schema));
    this.#config = config;
    this.#checkRole = roleCheck(config.parameters);
    this.#tls = config.tls;
    const handle = (config.handle as pg.Pool | PgClient | undefined) ?? this.#createPool(pkg);
    const single = !('totalCount' in handle);
    const types = catalogs.get(handle) ?? new TypeCatalog();
    catalogs.set(handle, types);
    this.handle = handle;
    this.single = single;
    this.size = single ? 1 : (handle as pg.Pool).options.max;
    this.schema = config.schema || undefined;
    this.#options = {
      types,
      prepare: config.prepare !== false,
      schema: this.schema,
      settings: settingsIn(config.parameters),
      setup: config.setup,
      pooled: config.parameters?.isOn('pgbouncer') === true,
      stream: single ? undefined : (handle as pg.Pool).options.stream,
      borrowed: config.handle !== undefined,
      single,
    };
    this.poolerSchema = this.#options.pooled ? this.schema : undefined;
    // Without a listener, an idle connection's death would end the process.
    if (!single && handle.listenerCount('error') === 0) (handle as pg.Pool).on('error', ignore);
  }

  get version(): string {
    return this.#last?.settings.version ?? '';
  }

  get ready(): boolean {
    const pool = this.handle as pg.Pool;
    return !this.single && pool.idleCount > pool.waitingCount;
  }

  optionsFor(replica: ConnectionConfig): ConnectionConfig['driverOptions'] {
    const { handle, driverOptions } = this.#config;
    const given = this.single ? (this.handle as PgClient & pg.ClientConfig) : (this.handle as pg.Pool).options;
    if (!handle) return inheritedBy(replica, driverOptions);
    const login: pg.ClientConfig = Reflect.get(given, 'connectionParameters') ?? given;
    const inUrl = new URLSearchParams(login.connectionString?.replace(/^[^?]*/, '')).get('options');
    return inheritedBy(replica, { ssl: given.ssl || undefined, options: inUrl ?? login.options });
  }

  sessionOptions(): unknown {
    const pool = this.handle as pg.Pool;
    if (this.single || pool.listenerCount('connect') + pool.listenerCount('acquire') > 0) return undefined;
    const { options, connectionString, application_name, onConnect, verify, Client } = pool.options;
    const inUrl = connectionString?.match(/[?&](?:options|application_name)=[^&]*/g);
    const hooked = onConnect || verify || (this.#options.borrowed && Client);
    return hooked ? undefined : [options, application_name, inUrl, process.env.PGOPTIONS];
  }

  async acquire(setUp: LimitSetUp, setup: SessionSetup | undefined, first?: Statement): Promise<PostgresConnection> {
    let client = this.handle as PgClient;
    try {
      if (!this.single) client = (await (this.handle as pg.Pool).connect()) as unknown as PgClient;
    } catch (error) {
      if (this.#config.tls !== 'prefer' || !/does not support SSL/.test((error as Error).message)) throw error;
      this.#tls = false;
      client = (await (this.handle as pg.Pool).connect()) as unknown as PgClient;
    }
    let connection = connections.get(client);
    const fresh = !connection;
    if (!connection) {
      if (!client.connection || client.pipeline) {
        if (!this.single) client.release?.();
        badConfig('A client of pg-native, or one in pipeline mode, is not supported. Pass a plain pool, or a URL.');
      }
      if (client._connected === false && !client._connecting) badConfig('Call connect() on the client of pg first.');
      connection = new PostgresConnection(client);
      connections.set(client, connection);
    }
    connection.options = setup === this.#options.setup ? this.#options : { ...this.#options, setup };
    const opens = connection.settings.mayOpenWithRead && !this.#checkRole && first && isLoneRead(first);
    connection.opensWithin = opens ? setUp : undefined;
    try {
      if (!opens && !connection.settings.applied) await setUp(connection.settings.apply());
      if (fresh && this.#checkRole) await setUp(this.#checkRole(connection));
      if (!opens || !this.version) this.#last = connection;
    } catch (error) {
      if (!this.single) connection.destroy();
      await connection.release();
      throw error;
    }
    return connection;
  }

  async close(): Promise<void> {
    const pool = this.handle as pg.Pool;
    if (this.#config.handle || pool.ending) return;
    const busy = pool.totalCount > pool.idleCount;
    const ended = pool.end();
    if (!busy) return await ended;
    for (const client of this.#clients) client.connection.stream.destroy();
  }

  #createPool(pkg: Package): pg.Pool {
    const config = this.#config;
    const { socket, idleTimeout, connectTimeout = 10_000, driverOptions, parameters } = config;
    const [, folder = socket, socketPort] = /^(.*)\/\.s\.PGSQL\.(\d+)$/.exec(socket ?? '') ?? [];
    const clients = this.#clients;
    const ask = passwordAsker(config);
    const clientConfig = (): pg.ClientConfig => ({
      host: folder ?? config.host,
      port: socketPort ? Number(socketPort) : config.port,
      user: config.user,
      password: ask ?? (config.password as string | undefined),
      database: config.database,
      ssl: sslOf(this.#tls),
      sslnegotiation: parameters?.text('sslnegotiation')?.toLowerCase() as 'direct' | undefined,
      enableChannelBinding: /^(?:prefer|require)$/i.test(parameters?.text('channel_binding') ?? ''),
      connectionTimeoutMillis: connectTimeout,
      keepAlive: true,
      keepAliveInitialDelayMillis: keepAliveDelay,
      ...driverOptions,
    });
    // Given to the pool, the connect timeout would also limit each wait for a slot, at the cost of a timer.
    class Client extends pkg.Client {
      constructor() {
        super(clientConfig());
        guardLogin(this, parameters);
        // When the password cannot be had, pg leaves the socket open.
        if (ask) this.connection.once('error', () => this.connection.stream.destroy());
        clients.add(this as never);
        this.once('end', () => clients.delete(this as never));
      }
    }
    return new pkg.Pool({ max: config.poolSize, idleTimeoutMillis: idleTimeout ?? 10_000, ...driverOptions, Client });
  }
}

export const openPostgres: Opener<Package> = openerOf('postgres', PostgresDriver);
