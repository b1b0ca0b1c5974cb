import {
  type EngineName,
  engineLabels,
  engineOfScheme,
  FILE_ENGINE,
  shareProtocol,
  urlRules,
} from '../../core/engine-names.js';
import { suggest } from '../../core/names.js';
import { isPlainObject, kindOf } from '../../core/values.js';
import { environmentVariables, fileExists, type Variables } from '../../platform/host.js';
import type { ConnectOptions, ConnectSource } from './options.js';
import { type SessionSetup, setupOf } from './setup.js';
import { overlaid, type ParsedOptions, parseUrl } from './url.js';
import { badConfig, readNamedFile, type UrlParameters } from './url-parameters.js';

const NO_DATABASE =
  'No database was specified: pass a URL, or set DATABASE_URL. To read .env, run Node with --env-file=.env.';

/** A source and its options, read into one set of options. */
export interface ConnectionConfig extends ConnectOptions {
  readonly engine: EngineName;
  /** The user's own pool, client or handle. */
  readonly handle?: object | undefined;
  /** All of the URL's parameters, for those that only one engine has. */
  readonly parameters?: UrlParameters | undefined;
  readonly setup?: SessionSetup | undefined;
  /** Where it leads, for messages: a URL without the password, or a path. */
  readonly description: string;
}

/** The user's own pool, client or handle, which a driver has recognized. */
export class KnownHandle {
  readonly engine: EngineName;
  readonly handle: object;

  constructor(engine: EngineName, handle: object) {
    this.engine = engine;
    this.handle = handle;
  }
}

const counts = [
  'port',
  'poolSize',
  'connectTimeout',
  'acquireTimeout',
  'idleTimeout',
  'statementTimeout',
  'streamBuffer',
] as const;
const optionNames = [
  ...counts,
  ...`url engine host socket instance user password database schema filename readOnly mustExist tls charset prepare
  timeZone sessionSettings ambient replicas cache onQuery driverOptions`.split(/\s+/),
];

function named(name: string, env: Variables): ParsedOptions | undefined {
  const prefix = `DATABASE_${name.toUpperCase().replaceAll('-', '_')}_`;
  const read = (suffix: string): string | undefined => env[prefix + suffix] || undefined;
  const driver = read('DRIVER');
  if (!driver) {
    if (fileExists(name)) return undefined;
    badConfig(
      `There is no connection named "${name}": set ${prefix}DRIVER and ${prefix}NAME, or pass a URL such as sqlite:${name}.`,
    );
  }
  const engine =
    engineOfScheme(driver) ?? badConfig(`${prefix}DRIVER must be postgres, mysql, mariadb, sqlite or mssql.`);
  if (urlRules[engine].namesFile) return { engine, filename: read('NAME') };
  const file = read('PSWD_FILE');
  const host = read('HOST');
  return {
    engine,
    [host?.startsWith('/') ? 'socket' : 'host']: host,
    port: read('PORT') ? Number(read('PORT')) : undefined,
    instance: read('INST'),
    user: read('USER'),
    password:
      read('PSWD') ?? (file && String(readNamedFile(file, `${prefix}PSWD_FILE`)).replace(/^\uFEFF|\r?\n$/g, '')),
    database: read('NAME'),
  };
}

function fromText(given: string, env: Variables): ParsedOptions {
  const text = given.trim().replace(/^(["'])(.*)\1$/s, '$2');
  if (!text) badConfig('The database URL is empty.');
  const settings = parseUrl(text) ?? (/^[a-z_][\w-]*$/i.test(text) ? named(text, env) : undefined);
  if (settings) return settings;
  // Taken as a path, a mistyped URL would put its password in a message or a file's name.
  if (
    /^[^/\\]{2,}:\d+(?:\/|$)|:\/\/|(?:^|[\s;])(?:password|pwd|host)=/i.test(text) ||
    text.lastIndexOf(':', text.indexOf('@')) > 1
  ) {
    if (!fileExists(text))
      badConfig('The database URL has no valid scheme; start it with postgres://, mysql://, mssql:// or sqlite:.');
  }
  return { engine: FILE_ENGINE, filename: text };
}

function isStore(given: unknown): boolean {
  const { get, set } = (given ?? {}) as Record<string, unknown>;
  return typeof get === 'function' && typeof set === 'function';
}

function isCache(given: unknown): boolean {
  if (isStore(given)) return true;
  if (!isPlainObject(given)) return false;
  const { store, namespace = '', ...others } = given;
  return (store === undefined || isStore(store)) && typeof namespace === 'string' && Object.keys(others).length === 0;
}

function check(settings: ParsedOptions): void {
  const { replicas = [], tls = true, onQuery, cache = {} } = settings;
  if (typeof (settings.ambient ?? true) !== 'boolean') badConfig('The connection option "ambient" must be a boolean.');
  if (!Array.isArray(replicas)) badConfig('The connection option "replicas" must be a list.');
  if (typeof tls === 'string' && tls !== 'prefer')
    badConfig(`The connection option "tls" must be a boolean, 'prefer' or an object.`);
  if (onQuery !== undefined && typeof onQuery !== 'function')
    badConfig('The connection option "onQuery" must be a function.');
  if (!isCache(cache))
    badConfig('The connection option "cache" must be a store with get and set, or { store, namespace }.');
  for (const name of counts) {
    const value = settings[name];
    const most = name === 'port' ? 65_535 : 2 ** 31 - 1;
    if (value !== undefined && !(Number.isInteger(value) && value > 0 && value <= most)) {
      badConfig(`The connection option "${name}" must be a whole number from 1 to ${most}.`);
    }
  }
}

function describe(settings: ParsedOptions): string {
  const { engine, filename, socket, host = 'localhost', instance, port, user, database = '' } = settings;
  if (engine && urlRules[engine].namesFile)
    return filename ?? badConfig('SQLite needs a file: pass its path, or the option "filename".');
  const address =
    socket ?? `${host.includes(':') ? `[${host}]` : host}${instance ? `\\${instance}` : ''}${port ? `:${port}` : ''}`;
  return `${engine}://${user ? `${user}@` : ''}${address}/${database}`;
}

/** Works out where a source leads, without connecting. `expected` is the engine of the caller's driver, if it has one. */
export function resolveConnectionConfig(
  source: ConnectSource | KnownHandle,
  options?: ConnectOptions,
  expected?: EngineName,
  env: Variables = environmentVariables(),
): ConnectionConfig {
  const { engine: handleEngine, handle } = source instanceof KnownHandle ? source : {};
  let given: ParsedOptions = {};
  if (typeof source === 'string' || source instanceof URL) given = { url: String(source) };
  else if (!handleEngine && source !== undefined) {
    given = isPlainObject(source)
      ? (source as ConnectOptions)
      : badConfig(`connect takes a URL, options, or a driver's pool or handle, not ${kindOf(source)}.`);
  }
  let settings = overlaid(given, options);
  for (const name of Object.keys(settings)) {
    if (!optionNames.includes(name)) badConfig(`"${name}" is not a connection option.${suggest(name, optionNames)}`);
  }
  let found = handleEngine;
  if (!handleEngine) {
    const placed = settings.host ?? settings.socket ?? settings.database ?? settings.filename;
    const url = settings.url ?? (placed ? undefined : env.DATABASE_URL || badConfig(NO_DATABASE));
    const parsed = url === undefined ? {} : fromText(String(url), env);
    found = parsed.engine ?? (settings.filename ? FILE_ENGINE : undefined);
    settings = overlaid(parsed, { ...settings, driverOptions: { ...parsed.driverOptions, ...settings.driverOptions } });
  }
  check(settings);
  const engine =
    found ??
    engineOfScheme(settings.engine ?? expected ?? '') ??
    badConfig('Pass a URL, or the option "engine": postgres, mysql, mariadb, sqlite or mssql.');
  if (expected && !shareProtocol(engine, expected)) {
    badConfig(
      `This code was generated for ${engineLabels[expected]}, but the connection is to ${engineLabels[engine]}. Check the URL, or generate from that database.`,
    );
  }
  if (urlRules[engine].namesFile) settings.filename ??= settings.database;
  const description = handleEngine ? `the given ${engineLabels[engine]} connection` : describe({ ...settings, engine });
  if (handle && typeof settings.password === 'function')
    badConfig('A pool or client of your own has its own login. Remove the option "password", or pass a URL.');
  const setup = setupOf(settings);
  return { ...settings, url: undefined, engine, handle, description, ...(setup && { setup }) };
}
