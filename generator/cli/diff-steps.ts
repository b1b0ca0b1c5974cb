// The steps that `diff`, `migrate diff` and `migrate lint` share.
import { resolve } from 'node:path';
import { kindFor } from '../../runtime/drivers/open.js';
import { isFolder, type MigrationFile, readMigrations } from '../../runtime/migrate/files.js';
import type { ConnectSource } from '../../runtime/session/connect/options.js';
import type { DiffEngine } from '../diff/engine.js';
import type { Hazard } from '../diff/hazards.js';
import type { Inventory } from '../diff/objects.js';
import { findRenames, RenameFlags, type RenameJudge, type SettledRenames } from '../diff/renames.js';
import type { Scratch } from '../diff/scratch.js';
import { Workspace } from '../diff/workspace.js';
import { displayPath, textIfExists } from '../files.js';
import { Problem } from '../problem.js';
import type { DiffOptions } from './diff-options.js';
import { connectionTo, optionsFor, readOnlyUrl } from './migrations-folder.js';
import { confirm, isInteractive } from './output.js';
import type { Project } from './project.js';
import { checkedUrl, describeUrl } from './urls.js';

/** One side of a comparison. */
export type Side =
  { readonly script: MigrationFile; readonly url?: undefined } | { readonly url: string; readonly script?: undefined };

export function sideOf(given: string, flag: string): Side {
  if (!/\.sql$/i.test(given) || /^\w{2,}:/.test(given)) return { url: checkedUrl(given, process.cwd()) };
  const text = textIfExists(resolve(given));
  if (text === undefined) throw new Problem(`There is no script at ${given}. Check the path in ${flag}.`, 2);
  return { script: { name: '', file: displayPath(resolve(given)), module: {}, text, checksum: '' } };
}

/** A file that is missing would count as an empty database, and a mistyped path as a plan to drop everything. */
export function existingSource(project: Project, url: string): ConnectSource {
  if (readOnlyUrl(url) === url) return optionsFor(project, url);
  throw new Problem(`There is no database at ${kindFor(url) ? url : describeUrl(url)}. Check the path.`, 2);
}

/** The project's database, of which only the engine and the server matter. */
export function projectSource(project: Project): Promise<ConnectSource> {
  return connectionTo(project, readOnlyUrl(project.url()));
}

export function inWorkspace<T>(
  project: Project,
  options: DiffOptions,
  work: (workspace: Workspace) => Promise<T>,
): Promise<T> {
  const scratch =
    options.scratch === undefined ? undefined : optionsFor(project, checkedUrl(options.scratch, process.cwd()));
  return Workspace.use(options, scratch, work);
}

export const migrationsIn = (folder: string): MigrationFile[] => (isFolder(folder) ? readMigrations(folder) : []);

/** Refuses the flags that would have no effect. */
export function checkFlags(
  { online, schema = [] }: DiffOptions,
  engine: DiffEngine,
  sides: readonly Inventory[],
): void {
  if (online && !engine.hasOnlineForms) throw new Problem('--online supports only PostgreSQL. Remove it.', 2);
  const unknown = schema.find((name) => !sides.some(({ objects }) => objects.some((object) => object.schema === name)));
  if (unknown !== undefined)
    throw new Problem(`Neither side has a schema "${unknown}". Check --schema, or remove it.`, 2);
}

/** The renames that the flags give, and on a terminal those that the user confirms. */
export async function settleRenames(
  engine: DiffEngine,
  from: Inventory,
  to: Inventory,
  options: DiffOptions,
  prepare: () => Promise<Scratch>,
): Promise<SettledRenames> {
  const flags = new RenameFlags(options.rename ?? []);
  const judge: RenameJudge = async (dropped, added, formerName) => {
    if (flags.take(dropped, added, formerName)) return true;
    if (!isInteractive() || flags.mentions(dropped, added, formerName)) return false;
    const subject = `${dropped.kind} ${dropped.name}`;
    if (dropped.schema === added.schema) return await confirm(`Was ${subject} renamed to ${added.ownName}?`);
    return dropped.ownName === added.ownName && (await confirm(`Was ${subject} moved to schema ${added.schema}?`));
  };
  const renamed = await findRenames(engine, from, to, judge, prepare);
  flags.refuseUnused();
  return renamed;
}

/** Undefined if the plan loses no data, or may. */
export function refusalOfLoss(hazards: readonly Hazard[], { allowDataLoss }: DiffOptions): Problem | undefined {
  const losses = hazards.filter(({ name }) => name === 'data-loss').map(({ what }) => `  ${what}`);
  if (allowDataLoss || losses.length === 0) return undefined;
  const repair =
    'If that is what you want, pass --allow-data-loss. If something was renamed, pass --rename users.nick=handle.';
  return new Problem(['The plan loses data:', ...losses, repair].join('\n'));
}
