import type { EngineName } from '../../runtime/core/engine-names.js';
import type { ConnectSource } from '../../runtime/session/connect/options.js';
import { type Bare, type BareRow, bareBetterSqlite3, bareMssql, bareMysql2, barePg } from './bare.js';
import { runsWiderMatrix } from './matrix.js';
import { widerDrivers } from './wider-drivers.js';

/** A way to reach an engine. */
export interface TestDriver {
  /** As in TEST_DRIVERS. */
  readonly name: string;
  readonly engines: readonly EngineName[];
  /** What a project installs to use it. */
  readonly packageName: string;
  openBare(url: string): Promise<Bare>;
  /** What `connect` takes to use this driver, unless the URL will do. `close` is called when the test file ends. */
  reach?(url: string): { readonly source: ConnectSource; close?(): unknown };
  /** Its generated code opens a URL by itself. */
  readonly opensUrls?: boolean;
  /** Where its databases need more than a server or a file. With `urlOf`, they are on no server. */
  readonly host?: { urlOf?(name: string): string; create(url: string): Promise<unknown>; drop?(url: string): unknown };
  /** It runs only the shared suites, on its engine's usual server, and only in CI or when TEST_DRIVERS names it. */
  readonly wider?: boolean;
  /** The flags of `generate` that make its code use this driver, without their dashes. */
  readonly flags?: Readonly<Record<string, string>>;
}

/** The whole suite runs on each of these. An engine's first is the one that the product chooses by itself. */
export const drivers: TestDriver[] = [
  { name: 'pg', engines: ['postgres'], packageName: 'pg', openBare: barePg },
  { name: 'mysql2', engines: ['mysql', 'mariadb'], packageName: 'mysql2', openBare: bareMysql2 },
  { name: 'better-sqlite3', engines: ['sqlite'], packageName: 'better-sqlite3', openBare: bareBetterSqlite3 },
  { name: 'mssql', engines: ['mssql'], packageName: 'mssql', openBare: bareMssql },
  ...widerDrivers,
];

/** What a variable such as TEST_DRIVERS chooses, which is everything if it is not set. */
export function chosenBy(variable: string, all: readonly string[]): string[] {
  const chosen = process.env[variable]?.split(/[\s,]+/).filter(Boolean) ?? [];
  const unknown = chosen.find((name) => !all.includes(name));
  if (unknown) throw new Error(`${variable} names "${unknown}". Choose from ${all.join(', ')}.`);
  return chosen.length > 0 ? chosen : [...all];
}

/** The drivers through which this run should reach an engine. */
export function wantedDrivers(engine: EngineName): TestDriver[] {
  const wanted = chosenBy(
    'TEST_DRIVERS',
    drivers.map(({ name }) => name),
  );
  const runs = ({ name, wider }: TestDriver): boolean =>
    wanted.includes(name) &&
    (!wider || Boolean(process.env.TEST_DRIVERS) || (runsWiderMatrix() && name !== 'node:sqlite'));
  return drivers.filter((driver) => runs(driver) && driver.engines.includes(engine));
}

export function defaultDriver(engine: EngineName): TestDriver {
  return drivers.find(({ engines }) => engines.includes(engine)) as TestDriver;
}

let current: TestDriver | undefined;

/** Says whose suite is running. Tests derive URLs freely, so a URL cannot say which driver it is meant for. */
export function setCurrentDriver(driver: TestDriver | undefined): void {
  current = driver;
}

/** The driver of the running suite if it reaches the engine, or else the engine's first in this run. */
export function driverOf(engine: EngineName): TestDriver {
  return current?.engines.includes(engine) ? current : (wantedDrivers(engine)[0] ?? defaultDriver(engine));
}

const schemes = new Map<string, EngineName>([
  ['postgres', 'postgres'],
  ['postgresql', 'postgres'],
  ['mysql', 'mysql'],
  ['mariadb', 'mariadb'],
  ['sqlite', 'sqlite'],
  ['mssql', 'mssql'],
  ['sqlserver', 'mssql'],
]);

function engineOf(url: string): EngineName | undefined {
  return schemes.get(url.slice(0, url.indexOf(':')));
}

/** The driver for a URL, or for the path of a file. */
export function driverAt(url: string): TestDriver {
  return driverOf(engineOf(url) ?? 'sqlite');
}

/** The arguments of the command that choose the driver: the one for a URL, or else that of the running suite. */
export function driverArguments(url?: string): string[] {
  const driver = url === undefined ? current : driverAt(url);
  return Object.entries(driver?.flags ?? {}).flatMap(([flag, value]) => [`--${flag}`, value]);
}

const reached: { close?(): unknown }[] = [];

/** What `connect` takes to reach a URL through the driver under test. */
export function sourceFor(url: string): ConnectSource {
  const own = engineOf(url) ? driverAt(url).reach?.(url) : undefined;
  if (own) reached.push(own);
  return own ? own.source : url;
}

/** Makes a function that takes a source first, such as `connect`, open a URL through the driver under test. */
export function throughDriver<Open extends (...args: never[]) => unknown>(open: Open, generated = false): Open {
  const wrapped = (source: unknown, ...rest: unknown[]): unknown => {
    const asItIs = typeof source !== 'string' || (generated && driverAt(source).opensUrls);
    return Reflect.apply(open, undefined, [asItIs ? source : sourceFor(source), ...rest]);
  };
  return wrapped as unknown as Open;
}

/** Closes what `throughDriver` has opened. */
export async function closeReached(): Promise<void> {
  for (const own of reached.splice(0)) await own.close?.();
}

export interface BareOptions {
  readonly driver?: TestDriver;
  /** A script to run first. */
  readonly setUp?: string | undefined;
}

async function withBare<T>(url: string, options: BareOptions, work: (bare: Bare) => Promise<T>): Promise<T> {
  const bare = await (options.driver ?? driverAt(url)).openBare(url);
  try {
    if (options.setUp) await bare.run(options.setUp);
    return await work(bare);
  } finally {
    await bare.close();
  }
}

/** Runs a script on a connection of its own. */
export async function runBare(url: string, script: string, options: BareOptions = {}): Promise<void> {
  await withBare(url, options, (bare) => bare.run(script));
}

/** Runs one statement on a connection of its own, and gives the rows as the driver reads them. */
export function queryBare(url: string, sql: string, options: BareOptions = {}): Promise<BareRow[]> {
  return withBare(url, options, (bare) => bare.query(sql));
}
