import type { DriverName } from '../../runtime/drivers/names.js';

const typesOf = (module: string, ...names: string[]): string[] => names.map((name) => `import('${module}').${name}`);

/** All that `connect` can take or open as a handle. A custom driver's is unknown. */
const handleTypes: Readonly<Record<DriverName, readonly string[]>> = {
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
export function handleType(driver: DriverName | undefined): string | undefined {
  return (driver && handleTypes[driver].join(' | ')) || undefined;
}
