import { mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { isFolder } from '../../runtime/migrate/files.js';
import { markMigration, migrationStatus } from '../../runtime/migrate/migrator.js';
import { connectionOn } from '../../runtime/untyped/connect.js';
import { describeHazard } from '../diff/hazards.js';
import type { Inventory } from '../diff/objects.js';
import { proveMigration } from '../diff/prove.js';
import type { Connected } from '../diff/scratch-place.js';
import { describeUnmigrated } from '../diff/sql.js';
import type { Workspace } from '../diff/workspace.js';
import { displayPath } from '../files.js';
import { firstFew, messageOf, Problem } from '../problem.js';
import { onlyOne } from './databases.js';
import type { DiffOptions } from './diff-options.js';
import {
  checkFlags,
  existingSource,
  inWorkspace,
  migrationsIn,
  projectSource,
  refusalOfLoss,
  settleRenames,
  sideOf,
} from './diff-steps.js';
import { regenerate } from './generate.js';
import { folderOf, migrationWords, nextStamp, withTypeScript } from './migrations-folder.js';
import { counted, progress, say, warn } from './output.js';
import { openProjects, type Project } from './project.js';

/** A database that lacks a migration would seem to have undone it. */
async function refusePending({ session }: Connected, dir: string): Promise<void> {
  const all = await migrationStatus(connectionOn(session), isFolder(dir) ? { dir } : { migrations: {} });
  const problems = all.flatMap(({ problem }) => problem ?? []);
  if (problems.length > 0) throw new Problem(problems.join('\n'));
  const pending = all.filter(({ state }) => state === 'pending').map(({ name }) => name);
  if (pending.length === 0) return;
  throw new Problem(
    `The database has not applied ${firstFew(pending, 3)}. Run "tablewright migrate up" first, or "tablewright migrate mark NAME" if it has those changes already.`,
  );
}

/** The file appears whole or not at all. */
function writeMigration(folder: string, words: string, text: string): string {
  mkdirSync(folder, { recursive: true });
  const file = `${nextStamp(folder)}_${words}.sql`;
  const temporary = join(folder, `.${file}`);
  try {
    writeFileSync(temporary, text);
    renameSync(temporary, join(folder, file));
  } finally {
    rmSync(temporary, { force: true });
  }
  return join(folder, file);
}

async function prove(workspace: Workspace, project: Project, options: DiffOptions, dir: string) {
  const side = options.to === undefined ? undefined : sideOf(options.to, '--to');
  const isLive = !side || (project.hasUrl && side.url === project.url());
  const files = migrationsIn(dir);
  let live: Connected | undefined;
  if (isLive) {
    live = await workspace.connect(project.connect ? await project.connect() : existingSource(project, project.url()));
    await refusePending(live, dir);
  } else if (project.hasUrl) await workspace.connect(await projectSource(project));
  const other = !isLive && side?.url !== undefined ? await workspace.connect(existingSource(project, side.url)) : live;
  const read = other && (await workspace.read(other));

  const scratch = await workspace.scratch();
  scratch.vet(side?.script ? [side.script, ...files] : files);
  progress('Building the scratch database');
  const target = side?.script ? await scratch.build(side.script) : (read as Inventory);
  const rebuild = async (): Promise<void> => {
    await scratch.reset();
    await scratch.migrate(files);
  };
  await rebuild();
  const origin = await scratch.read();
  checkFlags(options, scratch.engine, [origin, target]);
  const renamed = await settleRenames(scratch.engine, origin, target, options, async () => scratch);
  progress('Trying the migration');
  const proved = await proveMigration({
    ...{ scratch, origin, renamed, target, rebuild, online: options.online },
    accept(hazards) {
      const refusal = refusalOfLoss(hazards, options);
      if (refusal) throw refusal;
    },
  });
  await scratch.reset();
  return { ...proved, live, caveat: scratch.engine.caveat };
}

/** Writes the migration from what the migrations build to the live database, or to `--to`. */
export async function migrateDiff(name: string, options: DiffOptions): Promise<void> {
  const words = migrationWords(name);
  const project = onlyOne(await openProjects(options), 'A new migration');
  const dir = folderOf(project, options);
  const { up, marked } = await inWorkspace(project, options, async (workspace) => {
    const { up, hazards, text, live, caveat } = await withTypeScript(dir, () =>
      prove(workspace, project, options, dir),
    );
    for (const remark of up.remarks ?? []) warn(remark);
    if (text === undefined) {
      if (up.unmigrated.length === 0) say('There is no difference, so no migration was written.');
      return { up, marked: false };
    }
    const path = writeMigration(dir, words, text);
    try {
      if (live) await markMigration(connectionOn(live.session), basename(path), { dir });
    } catch (error) {
      rmSync(path);
      throw new Problem(`The migration could not be marked as applied, so it was not kept: ${messageOf(error)}`);
    }
    say(`Created ${displayPath(path)}${live ? ', and marked it as applied' : ''}.`);
    if (caveat) warn(caveat);
    for (const hazard of hazards) warn(describeHazard(hazard));
    return { up, marked: live !== undefined };
  });
  for (const one of up.unmigrated) warn(`Not migrated: ${describeUnmigrated(one)}`);
  if (marked && options.generate !== false) {
    await regenerate(project).catch((error: unknown) => {
      throw new Problem(
        `The migration is written, but ${displayPath(project.out)} could not be regenerated: ${messageOf(error)}`,
      );
    });
  }
  if (up.unmigrated.length > 0)
    throw new Problem(
      `${counted(up.unmigrated.length, 'difference')} could not be migrated. Write a migration for that by hand.`,
    );
}
