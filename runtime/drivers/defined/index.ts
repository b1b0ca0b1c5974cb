import type { EngineName } from '../../core/engine-names.js';
import { isPlainObject } from '../../core/values.js';
import type { Engine } from '../../engines/engine.js';
import { environmentVariables } from '../../platform/host.js';
import { perRequest } from '../../platform/requests.js';
import { gathered } from '../../schema/gathering.js';
import { type ConnectionConfig, KnownHandle, resolveConnectionConfig } from '../../session/connect/config.js';
import type { ConnectOptions, ConnectSource } from '../../session/connect/options.js';
import type { SessionSetup } from '../../session/connect/setup.js';
import { badConfig } from '../../session/connect/url-parameters.js';
import type { Driver, LimitSetUp } from '../../session/driver.js';
import type { ServerError } from '../../session/engine.js';
import { closedError } from '../../session/errors.js';
import type { Session, Statement } from '../../session/session.js';
import { sessionOn } from '../create-session.js';
import { DefinedConnection } from './connection.js';
import { type DriverDefinition, driverDefinitionOf } from './contract.js';
import type { Protocol, ProtocolFor } from './protocol.js';

/** A driver that is written against the public contract. */
export interface DriverKind {
  readonly engine: EngineName;
  readonly protocol: ProtocolFor;
  /** It keeps connections open, which a Worker's requests cannot share. */
  readonly hasSockets?: boolean;
  /** What `connect` takes, for the error if it gets something else. */
  readonly takes: string;
  /** The definition for one of the package's handles; undefined for anything else. */
  wrap?(source: object): DriverDefinition | undefined;
  /** Opens one of the engine's usual URLs. */
  open?(config: ConnectionConfig): DriverDefinition;
  /** Opens an address of the package's own kind. */
  openAt?(address: string, options: ConnectOptions): DriverDefinition;
  /** Whether opening the address would create a database. */
  isMissing?(address: string): boolean;
}

const asHandle = (definition: DriverDefinition): KnownHandle => new KnownHandle(definition.engine, definition);

/** The `schema` option of the first `db` on each single connection, whose driver serves the later ones too. */
const schemas = new WeakMap<object, string | undefined>();

/** For each definition that we opened, all but the URL's server and user that decides which rows it sees. */
const origins = new WeakMap<DriverDefinition, unknown>();

/** Those that we opened, and that no other `db` can therefore share. */
const ours = new WeakSet<DriverDefinition>();

function opened(
  definition: DriverDefinition,
  address: string,
  { driverOptions = {} }: ConnectOptions,
): DriverDefinition {
  ours.add(definition);
  if (!/:memory:/.test(address)) origins.set(definition, [address, driverOptions.connection, driverOptions.authToken]);
  return definition;
}

class DefinedDriver implements Driver {
  readonly engine: Engine;
  readonly adapter: Session['adapter'];
  readonly handle: object;
  readonly schema: string | undefined;
  readonly size: number;
  readonly single: boolean;
  readonly ready: boolean;
  readonly sessionless: 'callback' | 'batch' | undefined;
  readonly #definition: DriverDefinition;
  readonly #protocol: Protocol;
  #closed = false;

  constructor(definition: DriverDefinition, protocolFor: ProtocolFor, config: ConnectionConfig) {
    const { reserve, batch, transaction } = definition;
    this.#definition = definition;
    this.#protocol = protocolFor(definition, config);
    this.engine = this.#protocol.engine;
    const { engine } = this;
    const usual: unknown = Object.getPrototypeOf(engine.dialect);
    this.adapter = {
      adapt: (dialect) => (dialect === usual ? engine : { ...engine, dialect }),
      gather: batch && gathered,
    };
    this.handle = definition.handle ?? definition;
    this.schema = (this.engine.hasTransactionSettings && config.schema) || undefined;
    const most = definition.poolSize ?? (reserve || batch ? 10 : 1);
    this.size = Math.min(most, config.poolSize ?? most);
    this.single = most === 1 && !reserve && !batch && !ours.has(definition);
    this.ready = !reserve;
    // One connection to PostgreSQL is one session, whatever its kind of transaction.
    const isSession = most === 1 && this.engine.hasTransactionSettings;
    this.sessionless = batch ? 'batch' : transaction && !isSession ? 'callback' : undefined;
    if (!this.single) return;
    if (schemas.has(this.handle) && schemas.get(this.handle) !== this.schema)
      badConfig('Each db on one connection must have the same option "schema". Use withSchema() for another.');
    schemas.set(this.handle, this.schema);
  }

  get version(): string {
    return this.#protocol.version ?? '';
  }

  /** Nobody can tell how the connections of a user's handle are set up. */
  sessionOptions(): unknown {
    return origins.get(this.#definition);
  }

  async acquire(_: LimitSetUp, setup: SessionSetup | undefined, first?: Statement): Promise<DefinedConnection> {
    if (this.#closed) throw closedError();
    const connection = new DefinedConnection(this.#definition, this.#protocol, this.#protocol.settingsOf?.(setup));
    // A procedure's call is several statements.
    if (!first || first.sql.startsWith('CALL ')) await connection.hold();
    return connection;
  }

  readError(error: Error): ServerError | undefined {
    return this.#protocol.readError(error);
  }

  async close(): Promise<void> {
    if (this.#closed || !this.#definition.close) return;
    // A single connection's driver serves each later `db` on its handle too.
    this.#closed = !this.single;
    await this.#definition.close();
  }
}

function recognizedBy(
  kind: DriverKind,
  source: ConnectSource,
  options: ConnectOptions | undefined,
): ConnectSource | KnownHandle {
  const isObject = (typeof source === 'object' && source !== null) || typeof source === 'function';
  const definition = driverDefinitionOf(source) ?? (isObject ? kind.wrap?.(source) : undefined);
  if (definition) return asHandle(definition);
  const given: ConnectOptions = isPlainObject(source) ? (source as ConnectOptions) : {};
  const isAddress = !isObject || source instanceof URL || given === source;
  if (!isAddress || !(kind.open || kind.openAt)) badConfig(`connect() of this generated code takes ${kind.takes}.`);
  if (!kind.openAt) return source;
  const all = { ...given, ...options };
  const address =
    all.url ?? all.filename ?? (given === source ? undefined : source) ?? environmentVariables().DATABASE_URL;
  if (!address) badConfig(`No database was specified: pass ${kind.takes}, or set DATABASE_URL.`);
  // The options are checked before anything is opened.
  resolveConnectionConfig(new KnownHandle(kind.engine, {}), all);
  return asHandle(opened(kind.openAt(String(address), all), String(address), all));
}

/** Opens the session of a source and its replicas. */
export function openDefined(kind: DriverKind, source: ConnectSource, options?: ConnectOptions): Session {
  return (kind.hasSockets ? perRequest(openSessionOf) : openSessionOf)(kind, source, options);
}

function openSessionOf(kind: DriverKind, source: ConnectSource, options?: ConnectOptions): Session {
  const given = recognizedBy(kind, source, options);
  const all =
    given instanceof KnownHandle && kind.openAt && isPlainObject(source)
      ? { ...(source as ConnectOptions), ...options }
      : options;
  return sessionOn(given, all, kind.engine, {
    recognize: (replica) => recognizedBy(kind, replica, undefined),
    driverFor(config) {
      const definition =
        (config.handle as DriverDefinition | undefined) ?? opened(kind.open?.(config) as DriverDefinition, '', config);
      return new DefinedDriver(definition, kind.protocol, config);
    },
  });
}
