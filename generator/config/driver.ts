import { type EngineName, engineLabels } from '../../runtime/core/engine-names.js';
import { type DriverEntry, driverNames } from '../../runtime/drivers/names.js';
import { Problem } from '../problem.js';
import type { Options } from './options.js';

const entries: Readonly<Record<string, DriverEntry>> = driverNames;

export function checkDriver({ driver }: Options, engine: EngineName): void {
  if (driver === undefined || entries[driver]?.engines.includes(engine)) return;
  const fitting = Object.keys(entries).filter((name) => entries[name]?.engines.includes(engine));
  throw new Problem(
    `The driver "${driver}" does not support ${engineLabels[engine]}. Set --driver to one of ${fitting.join(', ')}.`,
    2,
  );
}

/** What generated code imports its engine from. `usual` is the name of the engine's own entry point. */
export function adapterPath({ driver, fullBundle }: Options, usual: string): string {
  const entry = driver && entries[driver]?.entry;
  return `tablewright/v1/${entry ? entry.replace('*', usual) : usual}${fullBundle ? '/full' : ''}`;
}

const typesOf = (module: string, ...names: string[]): string[] => names.map((name) => `import('${module}').${name}`);

/** All that `connect` can take or open as a handle. A custom driver's is unknown. */
const handleTypes: Readonly<Record<NonNullable<Options['driver']>, readonly string[]>> = {
  pg: typesOf('pg', 'Pool', 'Client', 'PoolClient'),
  'postgres.js': typesOf('postgres', 'Sql'),
  pglite: [...typesOf('@electric-sql/pglite', 'PGlite'), ...typesOf('@electric-sql/pglite/worker', 'PGliteWorker')],
  'neon-http': typesOf('@neondatabase/serverless', 'NeonQueryFunction<boolean, boolean>'),
  'better-sqlite3': typesOf('better-sqlite3', 'Database'),
  'node:sqlite': typesOf('node:sqlite', 'DatabaseSync'),
  libsql: typesOf('@libsql/client', 'Client'),
  d1: ['D1Database'],
  mysql2: ['mysql2', 'mysql2/promise'].flatMap((module) => typesOf(module, 'Pool', 'Connection')),
  mssql: typesOf('mssql', 'ConnectionPool', 'Transaction'),
  custom: [],
};

/** The type of `db.driver`, if a driver was chosen. */
export function handleType({ driver }: Options): string | undefined {
  return (driver && handleTypes[driver].join(' | ')) || undefined;
}
