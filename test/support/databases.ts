import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { EngineName } from '../../runtime/core/engine-names.js';
import type { BareRow } from './bare.js';
import { chosenBy, driverOf, queryBare, runBare, type TestDriver, wantedDrivers } from './drivers.js';
import { everydayLabels, runsWiderMatrix } from './matrix.js';
import { runFolder } from './paths.js';
import { usualSettings } from './server-recipes.js';

export interface TestDatabase {
  readonly url: string;
  /** The database's name on its server; for SQLite, the file's path. */
  readonly name: string;
  /** Runs a script through the bare driver, on a fresh connection. */
  run(sql: string): Promise<void>;
  /** Reads through the bare driver, on a fresh connection. */
  query(sql: string): Promise<BareRow[]>;
  drop(): Promise<void>;
}

/** What a test runs on: an engine, reached through a driver. */
export interface TestEngine {
  readonly name: EngineName;
  /** As in TEST_ENGINES: the name, or that of a variant, such as `postgres18`. */
  readonly label: string;
  readonly driver: TestDriver;
  /** The URL of a superuser; SQLite has none. */
  readonly serverUrl: string | undefined;
  /** The URL of the pooler that its databases are reached through, if any. Bare connections go around it. */
  readonly poolerUrl: string | undefined;
  /** A database of its own, dropped when the test file ends. */
  createDatabase(sql?: string): Promise<TestDatabase>;
}

async function dropOnServer(engine: TestEngine, serverUrl: string, name: string): Promise<void> {
  const { driver } = engine;
  const run = (sql: string): Promise<void> => runBare(serverUrl, sql, { driver });
  if (engine.name === 'postgres') return run(`DROP DATABASE IF EXISTS ${name} WITH (FORCE)`);
  if (engine.name === 'mssql') {
    const alone = `ALTER DATABASE ${name} SET SINGLE_USER WITH ROLLBACK IMMEDIATE`;
    return run(`IF DB_ID('${name}') IS NOT NULL BEGIN ${alone}; DROP DATABASE ${name} END`);
  }
  // A transaction that a test left open would block the drop.
  const users = await queryBare(serverUrl, `SELECT id AS id FROM information_schema.processlist WHERE db = '${name}'`, {
    driver,
  });
  for (const { id } of users) await run(`KILL ${id}`).catch(() => {});
  return run(`DROP DATABASE IF EXISTS ${name}`);
}

/** The handle of a database that may or may not exist yet. */
export function databaseNamed(engine: TestEngine, bareName: string): TestDatabase {
  const { serverUrl, poolerUrl, driver } = engine;
  const name = engine.name !== 'sqlite' ? bareName : join(runFolder(), `${bareName}.db`);
  const on = (server: string): string => Object.assign(new URL(server), { pathname: `/${name}` }).href;
  const url = driver.host?.urlOf?.(name) ?? (serverUrl ? on(serverUrl) : `sqlite:${name}`);
  const setUp = usualSettings[serverOf(engine.label)];
  return {
    url: poolerUrl ? on(poolerUrl) : url,
    name,
    run: (sql) => runBare(url, sql, { driver, setUp }),
    query: (sql) => queryBare(url, sql, { driver, setUp }),
    async drop() {
      await driver.host?.drop?.(url);
      if (serverUrl) return dropOnServer(engine, serverUrl, name);
      for (const ending of ['', '-wal', '-shm', '-journal']) rmSync(name + ending, { force: true });
    },
  };
}

export function freshName(): string {
  return `tw_${randomBytes(6).toString('hex')}`;
}

/** Creates a database that the caller must drop. */
export async function createNamed(engine: TestEngine, name: string, sql?: string): Promise<TestDatabase> {
  const database = databaseNamed(engine, name);
  await engine.driver.host?.create(database.url);
  if (engine.serverUrl) await runBare(engine.serverUrl, `CREATE DATABASE ${name}`, { driver: engine.driver });
  else if (engine.name === 'sqlite') await database.run('PRAGMA user_version = 0');
  if (sql) await database.run(sql);
  return database;
}

const created: TestDatabase[] = [];

/** Drops what `createDatabase` has made. */
export async function dropCreated(): Promise<void> {
  for (const database of created.splice(0)) await database.drop();
}

/** PgBouncer in transaction mode, in front of the PostgreSQL with unusual settings. */
export const POOLED = 'postgres_pooled';

/** The label of the server behind an engine. */
export function serverOf(label: string): string {
  return label === POOLED ? 'postgres_unusual' : label;
}

/** The variable that names a running server. */
export function urlVariable(label: string): string {
  return `TEST_${label.toUpperCase()}_URL`;
}

export function engineNameOf(label: string): EngineName {
  return label.replace(/\d+$|_.*/, '') as EngineName;
}

/** The engine with this label, if the run has a server for it. */
export function engineLabelled(label: string, driver = driverOf(engineNameOf(label))): TestEngine | undefined {
  const url = process.env[urlVariable(label)] || undefined;
  if (!url && label !== 'sqlite') return undefined;
  const engine: TestEngine = {
    name: engineNameOf(label),
    label,
    driver,
    serverUrl: driver.host?.urlOf ? undefined : process.env[urlVariable(serverOf(label))] || undefined,
    poolerUrl: label === POOLED ? url : undefined,
    createDatabase(sql) {
      const name = freshName();
      created.push(databaseNamed(engine, name));
      return createNamed(engine, name, sql);
    },
  };
  return engine;
}

/** Servers as people have them: old, unusually set, or behind a pooler. Only some suites run on them. */
export const variantLabels = ['postgres13', 'postgres_unusual', POOLED, 'mysql80', 'mysql_unusual', 'mariadb_unusual'];

export const allLabels = ['sqlite', 'postgres', 'postgres18', 'mysql', 'mariadb', 'mssql', ...variantLabels];

/** The labels of the engines that this run should cover. */
export function wantedLabels(): string[] {
  const isAsked = (label: string): boolean =>
    runsWiderMatrix() ||
    everydayLabels.includes(label) ||
    Boolean(process.env.TEST_ENGINES || process.env[urlVariable(label)]);
  const labels = chosenBy('TEST_ENGINES', allLabels).filter(
    (label) => isAsked(label) && wantedDrivers(engineNameOf(label)).length > 0,
  );
  if (labels.length === 0) throw new Error('No driver in TEST_DRIVERS reaches an engine in TEST_ENGINES.');
  return labels;
}

/** Each of the engines that has a server, once for each of its drivers in this run. */
export function targetsOf(labels: readonly string[]): TestEngine[] {
  return labels.flatMap((label) =>
    wantedDrivers(engineNameOf(label))
      .filter(({ wider }) => !wider || label === engineNameOf(label))
      .flatMap((driver) => engineLabelled(label, driver) ?? []),
  );
}
