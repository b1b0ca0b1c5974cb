import type { EngineName } from '../core/engine-names.js';
import { KnownHandle } from '../session/connect/config.js';
import type { ConnectSource } from '../session/connect/options.js';
import { badConfig } from '../session/connect/url-parameters.js';

/** The engine of a driver's pool, client or handle; undefined for anything else. */
export function engineOfHandle(source: unknown): EngineName | undefined {
  if (typeof source !== 'object' || source === null) return undefined;
  const has = (method: string): boolean => typeof Reflect.get(source, method) === 'function';
  if (has('pragma') && has('prepare')) return 'sqlite';
  if (has('request') && (has('batch') || has('commit'))) return 'mssql';
  if (!has('query')) return undefined;
  if (!has('escapeId')) return has('connect') ? 'postgres' : undefined;
  if (has('execute') && !has('batch')) return 'mysql';
  return badConfig(
    `A pool or connection of the package "${has('batch') ? 'mariadb' : 'mysql'}" is not supported. Pass a URL, or use mysql2, which also supports MariaDB.`,
  );
}

/** The source, with its engine if it is a package's handle. */
export function recognized(source: ConnectSource): ConnectSource | KnownHandle {
  const engine = engineOfHandle(source);
  return engine ? new KnownHandle(engine, source as object) : source;
}
