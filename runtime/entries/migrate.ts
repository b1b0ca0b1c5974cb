export {
  type MigrateOptions,
  type MigrationResult,
  markMigration,
  migrate,
  migrateDown,
  migrationStatus,
} from '../migrate/migrator.js';
export type { MigrationStatus } from '../migrate/status.js';
