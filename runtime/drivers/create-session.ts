import type { EngineName } from '../core/engine-names.js';
import { perRequest } from '../platform/requests.js';
import { type ConnectionConfig, type KnownHandle, resolveConnectionConfig } from '../session/connect/config.js';
import type { ConnectOptions, ConnectSource } from '../session/connect/options.js';
import { badConfig } from '../session/connect/url-parameters.js';
import { DataSource } from '../session/data-source.js';
import type { Driver } from '../session/driver.js';
import { LiveSession } from '../session/live-session.js';
import type { Session } from '../session/session.js';
import { recognized } from './handles.js';
import { replicaConfig } from './replicas.js';

/** Opens the session of a source and its replicas, given the default export of a driver's package. */
export type Opener<Package> = (pkg: Package, source: ConnectSource, options?: ConnectOptions) => Session;

/** How a source becomes a driver. */
interface Opening {
  /** The source, with its engine if it is a package's handle. */
  recognize(source: ConnectSource): ConnectSource | KnownHandle;
  driverFor(config: ConnectionConfig): Driver;
}

/** Nothing connects before the first statement. */
export function sessionOn(
  source: ConnectSource | KnownHandle,
  options: ConnectOptions | undefined,
  engine: EngineName,
  { recognize, driverFor }: Opening,
): Session {
  const config = resolveConnectionConfig(source, options, engine);
  const primary = driverFor(config);
  const replicas = (config.replicas ?? []).map((replica) => {
    const given = recognize(replica ?? badConfig('One of "replicas" is undefined.'));
    const whole = replicaConfig(resolveConnectionConfig(given, undefined, engine), config, primary);
    return new DataSource(whole, driverFor(whole), [], primary);
  });
  return new LiveSession(new DataSource(config, primary, replicas));
}

export function openerOf<Package>(
  engine: EngineName,
  PackageDriver: new (pkg: Package, config: ConnectionConfig) => Driver,
): Opener<Package> {
  return perRequest<Opener<Package>>((pkg, source, options) =>
    sessionOn(recognized(source), options, engine, {
      recognize: recognized,
      driverFor: (config) => new PackageDriver(pkg, config),
    }),
  );
}
