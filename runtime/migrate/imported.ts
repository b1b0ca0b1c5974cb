// Migrations that an application has imported, as a bundle must, having no folder to read.

import { kindOf } from '../core/values.js';
import { failure } from '../schema/migration-rules.js';
import { inTheirOrder, isMigration, isSkipped, type MigrationFile, nameOfMigration, withChecksum } from './files.js';

/** Migrations by file name or path: the text of each `.sql` file, or the exports of each module. */
export type ImportedMigrations = Readonly<Record<string, unknown>>;

function importedMigration(file: string, given: unknown): MigrationFile {
  const name = nameOfMigration(file);
  const exported = typeof given === 'object' && given !== null ? (given as Record<string, unknown>) : undefined;
  if (/\.sql$/i.test(file)) {
    const text = exported?.default ?? given;
    if (typeof text !== 'string')
      throw failure(`${file} must be passed as a string, not ${kindOf(given)}. Import it as text.`);
    return { name, file, module: {}, ...withChecksum(text.replace(/^\uFEFF/, '')) };
  }
  if (!exported || typeof exported.then === 'function') {
    throw failure(`${file} must be passed as a module. Use "import * as", or import.meta.glob with { eager: true }.`);
  }
  // The text is searched for the settings that a migration may change.
  const { up, down } = { ...(exported.default as typeof exported), ...exported };
  return { name, file, module: exported, text: [up, down].join('\n'), checksum: '' };
}

export function importedMigrations(given: ImportedMigrations): MigrationFile[] {
  if (typeof given !== 'object' || given === null || Array.isArray(given))
    throw failure(
      `"migrations" must be an object by file name, such as { '1_users.ts': users }, not ${kindOf(given)}.`,
    );
  const migrations = Object.entries(given).flatMap(([path, value]) => {
    const file = path.replace(/^.*[/\\]/, '');
    if (isMigration(file)) return importedMigration(file, value);
    if (isSkipped(file)) return [];
    throw failure(`"${path}" is not the name of a migration's file. End it with .ts, .js or .sql.`);
  });
  return inTheirOrder(migrations);
}
