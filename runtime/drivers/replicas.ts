import type { ConnectionConfig } from '../session/connect/config.js';
import { setupOf } from '../session/connect/setup.js';
import { overlaid } from '../session/connect/url.js';
import { badConfig, UrlParameters } from '../session/connect/url-parameters.js';
import type { Driver } from '../session/driver.js';

/** The options that a replica takes from its primary, unless it has its own. */
const inherited =
  `onQuery acquireTimeout connectTimeout idleTimeout statementTimeout streamBuffer poolSize prepare schema
  charset tls`.split(/\s+/);

/** A replica's own config, over what it takes from its primary, whose driver is given. */
export function replicaConfig(own: ConnectionConfig, primary: ConnectionConfig, driver: Driver): ConnectionConfig {
  const { session = [], login = [] } = driver.engine.replicaParameters ?? {};
  const names = own.tls === undefined ? [...session, ...login] : session;
  const parameters = [...(primary.parameters ?? [])].filter(([name]) => names.includes(name));
  const options = Object.fromEntries(inherited.map((name) => [name, Reflect.get(primary, name)]));
  if (typeof primary.password === 'function') options.password = primary.password;
  if (own.timeZone !== undefined && own.setup?.zone !== primary.setup?.zone)
    badConfig('A replica uses the "timeZone" of its primary. Remove the option.');
  return {
    ...overlaid<ConnectionConfig>(options as ConnectionConfig, own),
    setup:
      (primary.setup ?? own.setup) &&
      setupOf({ ...primary, sessionSettings: { ...primary.sessionSettings, ...own.sessionSettings } }),
    driverOptions: { ...driver.optionsFor?.(own), ...own.driverOptions },
    parameters: new UrlParameters([...parameters, ...(own.parameters ?? [])]),
  };
}

/** Where a connection leads and who logs in, by the drivers' names. */
const ownToServer = /^(?:host|port|server|socketPath|stream|connectionString|uri|user|password\w*|database|domain)$/;

/** Of the primary's driver options, those that a replica takes: all but its address, and what the replica says itself. */
export function inheritedBy(
  replica: ConnectionConfig,
  options: ConnectionConfig['driverOptions'],
): Record<string, unknown> {
  const own: Readonly<Record<string, unknown>> = {
    ssl: replica.tls,
    max: replica.poolSize,
    connectionLimit: replica.poolSize,
    authentication: replica.user,
  };
  const taken = Object.entries(options ?? {}).filter(([name]) => !ownToServer.test(name) && own[name] === undefined);
  return Object.fromEntries(taken.filter(([, value]) => value !== undefined));
}
