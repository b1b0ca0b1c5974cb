import { Extra } from '../../core/extra.js';
import type { FixedSettings, SessionSetup } from '../../session/connect/setup.js';
import type { UrlParameters } from '../../session/connect/url-parameters.js';
import type { DriverConnection } from '../../session/driver.js';
import { postgresCodecs } from './codecs.js';

/** The server cuts longer names. */
export const maxNameBytes = 63;

/** A setting's name and value, and the other values that would do as well. */
export type Setting = readonly [name: string, value: string, fits?: RegExp];

/** What the codecs rely on. */
export const neededSettings: readonly Setting[] = [
  ['TimeZone', 'UTC', /^(?:Etc\/UTC|GMT)$/],
  ['DateStyle', 'ISO', /^ISO/],
  // Below 1 the server rounds floats.
  ['extra_float_digits', '3', /^[12]$/],
];

/** The settings that a session needs, and those that its `db` asks for. */
export function settingsFor({ settings, setup }: Pick<SettingsOptions, 'settings' | 'setup'>): Setting[] {
  // The server would read a bare offset as POSIX does, with the other sign.
  const zone = setup?.zone?.replace(/^([+-])(.*)/, (all, sign, size) => `<${all}>${sign === '+' ? '-' : '+'}${size}`);
  const needed = zone ? neededSettings.with(0, ['TimeZone', zone]) : neededSettings;
  return [...new Map([...needed, ...settings, ...(setup?.settings ?? [])].map((one) => [one[0], one])).values()];
}

/** What `sessionSettings` cannot hold. */
export function fixedSettings(schema: string | undefined): FixedSettings {
  return [
    [/^time_?zone$/, 'Use the option "timeZone"'],
    [/^(datestyle|extra_float_digits|client_encoding)$/],
    [/^transaction_(?!timeout)/, 'Prefix it with default_, or pass the option to transaction()'],
    ...(schema ? [[/^search_path$/, 'The option "schema" also sets it. Remove one'] as const] : []),
  ];
}

export const fixedSettingsCode = new Extra<typeof fixedSettings>('"sessionSettings"');

const urlSettings = ['lock_timeout', 'idle_in_transaction_session_timeout'];

/** Every setting that the driver may give a connection. */
export const managedSettings: readonly string[] = [
  ...neededSettings.map(([name]) => name),
  ...urlSettings,
  'search_path',
];

/** The names on a search path, as the server reads them. */
export function namesOn(path: string): string[] {
  return (path.match(/(?:"[^"]*")+|[^",\s]+/g) ?? []).map((name) =>
    name.startsWith('"') ? name.slice(1, -1).replaceAll('""', '"') : name.toLowerCase(),
  );
}

/** The server's settings that a URL may hold. They are not sent with the login, where a pooler would refuse them. */
export function settingsIn(parameters: UrlParameters | undefined): Setting[] {
  return urlSettings.flatMap((name): Setting[] => {
    const value = parameters?.text(name);
    return value === undefined ? [] : [[name, value]];
  });
}

export const settingLiteral = (text: string): string => postgresCodecs.literal(text);

export function setConfig([name, value]: Setting, local: boolean | string): string {
  return `pg_catalog.set_config(${settingLiteral(name)}, ${settingLiteral(value)}, ${local})`;
}

/** What a driver asks of a connection's settings. */
export interface SettingsOptions {
  readonly prepare: boolean;
  readonly schema: string | undefined;
  /** Those that the URL asks for. */
  readonly settings: readonly Setting[];
  readonly setup: SessionSetup | undefined;
  /** The URL says that a pooler in transaction mode stands before the server. */
  readonly pooled: boolean;
  /** The connection belongs to the user, who gets it back with the settings that it had. */
  readonly borrowed: boolean;
}

/** What the settings need of a connection. */
export interface SettingsConnection extends Pick<DriverConnection, 'state' | 'destroy'> {
  readonly options: SettingsOptions;
  /** The one that the server gave at the login. */
  readonly processId: number | undefined;
  /** Runs a statement past every guard, and gives its rows as text. */
  query(sql: string): Promise<unknown[][]>;
}

/** Sets values. It gives those that they replace, and the new ones as the server spells them. */
export async function changeSettings(
  connection: SettingsConnection,
  settings: readonly Setting[],
  local: boolean,
): Promise<{ before: Setting[]; after: Setting[] }> {
  const outputs = settings.map(
    (one) => `pg_catalog.current_setting(${settingLiteral(one[0])}, true), ${setConfig(one, local)}`,
  );
  const [row = []] = (await connection.query(`SELECT ${outputs.join(', ')}`)) as string[][];
  const column = (offset: number): Setting[] => settings.map(([name], at) => [name, row[at * 2 + offset] as string]);
  return { before: column(0), after: column(1) };
}
