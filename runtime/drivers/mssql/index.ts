import type mssql from 'mssql';
import { ignore } from '../../core/values.js';
import { mssql as engine } from '../../engines/mssql/index.js';
import { settingSql } from '../../engines/mssql/settings.js';
import type { ConnectionConfig } from '../../session/connect/config.js';
import { passwordAsker } from '../../session/connect/password.js';
import { badConfig } from '../../session/connect/url-parameters.js';
import type { Driver, LimitSetUp } from '../../session/driver.js';
import { type Opener, openerOf } from '../create-session.js';
import { inheritedBy } from '../replicas.js';
import { configured, MssqlConnection } from './connection.js';
import { loginOf, loginOptions, requireEncryptedLogin } from './login.js';
import {
  type ClientSource,
  type MssqlError,
  type MssqlPackage,
  readMssqlError,
  type TediousClient,
} from './package.js';

function configOf(config: ConnectionConfig, beforeConnect: (client: TediousClient) => void): mssql.config {
  const { host = 'localhost', port, instance, database, poolSize = 10, idleTimeout = 30_000 } = config;
  const { connectTimeout = 10_000 } = config;
  const { options, pool, ...rest } = (config.driverOptions ?? {}) as Partial<mssql.config>;
  if (config.socket) badConfig('SQL Server is reached by host and port, not by a socket.');
  return {
    server: host,
    port,
    database,
    ...loginOf(config),
    connectionTimeout: connectTimeout,
    requestTimeout: 0,
    // The default costs a round trip at each checkout.
    validateConnection: 'socket' as never,
    ...rest,
    beforeConnect(client) {
      beforeConnect(client as never);
      rest.beforeConnect?.(client);
    },
    options: {
      // A port needs no look-up, and the driver refuses to have both.
      instanceName: port ? undefined : instance,
      ...loginOptions(config),
      ...options,
    },
    // The session times each wait itself.
    pool: {
      max: poolSize,
      idleTimeoutMillis: idleTimeout,
      acquireTimeoutMillis: 2 ** 31 - 1,
      createTimeoutMillis: 2 ** 31 - 1,
      ...pool,
    },
  };
}

/** mssql takes no function for a password. A new connection reads the pool's config, within `_poolCreate`. */
function askForPasswords(pool: mssql.ConnectionPool, config: ConnectionConfig): void {
  const ask = passwordAsker(config);
  if (!ask) return;
  const create: () => Promise<unknown> = Reflect.get(pool, '_poolCreate');
  Reflect.set(pool, '_poolCreate', async () => {
    Object.assign(Reflect.get(pool, 'config'), loginOf({ ...config, password: await ask() }));
    return await create.call(pool);
  });
}

class MssqlDriver implements Driver {
  readonly engine = engine;
  readonly readError = readMssqlError;
  readonly timedOut = ({ code }: MssqlError): boolean => code === 'ETIMEOUT';
  readonly handle: mssql.ConnectionPool | mssql.Transaction;
  readonly size: number;
  readonly single: boolean;
  readonly #pkg: MssqlPackage;
  readonly #config: ConnectionConfig;
  /** The open connections of our own pool. */
  readonly #clients = new Set<TediousClient>();
  /** The batch that applies `sessionSettings`. */
  readonly #settings: string;
  #connecting: Promise<unknown> | undefined;
  #closed = false;

  constructor(pkg: MssqlPackage, config: ConnectionConfig) {
    const follow = (client: TediousClient): void => {
      this.#clients.add(client);
      client.once('end', () => this.#clients.delete(client));
      requireEncryptedLogin(client, config);
    };
    this.#settings = config.setup?.settings.map(settingSql).join('; ') ?? '';
    if (this.#settings && config.handle)
      badConfig(
        'A pool or transaction of your own would keep the "sessionSettings". Set them yourself, or pass a URL.',
      );
    this.#pkg = pkg;
    this.#config = config;
    this.handle =
      (config.handle as mssql.ConnectionPool | undefined) ?? new pkg.ConnectionPool(configOf(config, follow));
    askForPasswords(this.handle, config);
    this.single = 'commit' in this.handle;
    this.size = this.single ? 1 : (this.#source.config.pool?.max ?? 10);
    // Without a listener, an idle connection's death would end the process.
    if (!this.single && this.handle.listenerCount('error') === 0) this.handle.on('error', ignore);
  }

  get #source(): ClientSource {
    return this.handle as unknown as ClientSource;
  }

  optionsFor(replica: ConnectionConfig): ConnectionConfig['driverOptions'] {
    const { handle, driverOptions } = this.#config;
    const { options, ...rest } = (driverOptions ?? {}) as Partial<mssql.config>;
    const { encrypt, trustServerCertificate, cryptoCredentialsDetails, ...others } =
      (handle ? this.#source.config.options : options) ?? {};
    const tls = replica.tls === undefined && { encrypt, trustServerCertificate, cryptoCredentialsDetails };
    const shared = inheritedBy(replica, { ...others, ...tls, instanceName: undefined, serverName: undefined });
    return { ...inheritedBy(replica, rest), options: shared };
  }

  sessionOptions(): unknown {
    const { options: { language, dateFormat, datefirst, appName } = {}, beforeConnect } = this.#source.config;
    const hooked = this.#config.handle ? beforeConnect : this.#config.driverOptions?.beforeConnect;
    return this.single || hooked ? undefined : [language, dateFormat, datefirst, appName];
  }

  async acquire(setUp: LimitSetUp): Promise<MssqlConnection> {
    const source = this.#source;
    const pool = this.handle as mssql.ConnectionPool;
    const { handle } = this.#config;
    if (!source.connected && !this.single && !this.#closed) {
      if (handle && !pool.connecting) badConfig('Call connect() on the pool of mssql first.');
      this.#connecting = pool.connect();
      await this.#connecting;
    }
    const client = await new Promise<TediousClient>((resolve, reject) => {
      source.acquire(this, (error, lent) => (error ? reject(error) : resolve(lent)));
    });
    if (!('inTransaction' in client)) {
      source.release(client);
      badConfig('A pool of mssql/msnodesqlv8 is not supported. Pass a plain pool, or a URL.');
    }
    const connection = new MssqlConnection(this.#pkg, client, source, this.single);
    try {
      if (this.#settings && !configured.has(client)) await setUp(connection.configure(this.#settings));
    } catch (error) {
      connection.destroy();
      await connection.release();
      throw error;
    }
    return connection;
  }

  async close(): Promise<void> {
    if (this.#config.handle) return;
    const pool = this.handle as mssql.ConnectionPool;
    this.#closed = true;
    await this.#connecting?.catch(ignore);
    const busy = pool.borrowed > 0;
    // Closing waits for every connection to come back.
    const closed = pool.close().catch(ignore);
    if (!busy) return await closed;
    for (const client of this.#clients) client.close();
  }
}

export const openMssql: Opener<MssqlPackage> = openerOf('mssql', MssqlDriver);
