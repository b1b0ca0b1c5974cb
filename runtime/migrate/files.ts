import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { suggest } from '../core/names.js';
import { failure } from '../schema/migration-rules.js';
import { decodeText } from './text.js';

export interface MigrationFile {
  /** The file's name without its ending. */
  readonly name: string;
  readonly file: string;
  /** Where a module is loaded from, or what it exports if the application has imported it. */
  readonly module: string | object;
  /** Without a byte order mark, and with `\n` for every line ending. */
  readonly text: string;
  /** Empty for an imported module, whose text is not known. */
  readonly checksum: string;
}

const endings = /\.(sql|[cm]?[tj]s)$/i;

export const isSkipped = (file: string): boolean => /^[._]|\.d\.[cm]?ts$/.test(file);
export const isMigration = (file: string): boolean => endings.test(file) && !isSkipped(file);

function stampOf(name: string): bigint {
  return BigInt(/^\d+/.exec(name)?.[0] ?? 0);
}

function compare<T extends bigint | string>(a: T, b: T): number {
  return Number(a > b) - Number(a < b);
}

/** By stamp, as a number, and then by name, the same in every locale. */
export function compareNames(a: string, b: string): number {
  return compare(stampOf(a), stampOf(b)) || compare(a, b);
}

export function isFolder(path: string): boolean {
  return existsSync(path) && statSync(path).isDirectory();
}

export function nameOfMigration(file: string): string {
  const name = file.replace(endings, '').normalize();
  if (!/^\d/.test(name)) {
    throw failure(
      `${file} has no timestamp, so its order is unknown. Name it like 20250131120000_${file}, or _${file} if it is not a migration.`,
    );
  }
  if (/\.(up|down)$/i.test(name)) {
    throw failure(
      `${file} is half a migration. Put both halves in one file, under "-- migrate:up" and "-- migrate:down".`,
    );
  }
  return name;
}

export function withChecksum(given: string): Pick<MigrationFile, 'text' | 'checksum'> {
  const text = given.replace(/\r\n?/g, '\n');
  return { text, checksum: createHash('sha256').update(text.trimEnd()).digest('hex') };
}

function readMigration(folder: string, file: string): MigrationFile {
  const path = join(folder, file);
  const name = nameOfMigration(file);
  const bytes = readFileSync(path);
  let text: string;
  try {
    text = decodeText(bytes, true);
  } catch (error) {
    throw failure(`${file} is neither UTF-8 nor UTF-16. Save it as UTF-8.`, error);
  }
  return { name, file, module: path, ...withChecksum(text) };
}

/** The migrations in a folder, in their order. */
export function readMigrations(dir: string): MigrationFile[] {
  const folder = resolve(dir);
  if (!isFolder(folder)) {
    throw failure(
      `There is no folder of migrations at ${folder}. Check the path, or run: tablewright migrate new NAME`,
    );
  }
  const entries = readdirSync(folder);
  const nested = entries.find((name) => /^\d/.test(name) && isFolder(join(folder, name)));
  if (nested) {
    throw failure(
      `${nested} is a folder, but a migration is one file. Move its SQL into ${nested}.sql, or rename it _${nested} if it is not a migration.`,
    );
  }
  return inTheirOrder(entries.filter(isMigration).map((file) => readMigration(folder, file)));
}

export function inTheirOrder(migrations: MigrationFile[]): MigrationFile[] {
  migrations.sort((a, b) => compareNames(a.name, b.name));
  for (const [at, { name, file }] of migrations.entries()) {
    const next = migrations[at + 1];
    if (next?.name === name)
      throw failure(`${file} and ${next.file} are both the migration ${name}. Rename or remove one.`);
  }
  return migrations;
}

/** The migration that a user means: by its name or file, or by its stamp or the rest of its name alone. */
export function findName(given: string, migrations: readonly { readonly name: string }[]): string {
  const names = migrations.map(({ name }) => name);
  const wanted = given
    .replace(/^.*[/\\]/, '')
    .replace(endings, '')
    .normalize();
  if (names.includes(wanted)) return wanted;
  const [found, other] = names.filter((name) => /^(\d+)[_-]?(.*)$/s.exec(name)?.slice(1).includes(wanted));
  if (other) throw failure(`"${given}" could mean ${found} or ${other}. Pass the full name.`);
  if (!found || !wanted) throw failure(`There is no migration "${given}".${suggest(wanted, names)}`);
  return found;
}
