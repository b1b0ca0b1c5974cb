import type { EngineName } from '../../runtime/core/engine-names.js';
import type { DiffEngine } from '../diff/engine.js';

const loaders: Readonly<Record<EngineName, () => Promise<DiffEngine>>> = {
  mssql: async () => (await import('./mssql/diff/index.js')).mssqlDiff,
  postgres: async () => (await import('./postgres/diff/index.js')).postgresDiff,
  sqlite: async () => (await import('./sqlite/diff/index.js')).sqliteDiff,
  mysql: async () => (await import('./mysql/diff/index.js')).mysqlDiff,
  mariadb: async () => (await import('./mysql/diff/index.js')).mysqlDiff,
};

/** Loads an engine's part of `diff` and `lint`, which no other command needs. */
export function loadDiffEngine(engine: EngineName): Promise<DiffEngine> {
  return loaders[engine]();
}
