import { findName, readMigrations } from '../../runtime/migrate/files.js';
import { migrationStatus } from '../../runtime/migrate/migrator.js';
import { connectionOn } from '../../runtime/untyped/connect.js';
import { describeHazard } from '../diff/hazards.js';
import { type Finding, lintMigrations } from '../diff/lint.js';
import { displayPath } from '../files.js';
import { Problem } from '../problem.js';
import { forEach, onlyOne } from './databases.js';
import type { DiffOptions } from './diff-options.js';
import { inWorkspace, migrationsIn, projectSource } from './diff-steps.js';
import { folderOf, withTypeScript } from './migrations-folder.js';
import { colors, counted, printable, say } from './output.js';
import { openProjects, type Project } from './project.js';

function findingsIn(project: Project, names: readonly string[], options: DiffOptions): Promise<Finding[]> {
  const dir = folderOf(project, options);
  const files = readMigrations(dir);
  const named = names.map((name) => findName(name, files));
  return inWorkspace(project, options, async (workspace) => {
    const needsUrl = project.hasUrl || named.length === 0 || options.scratch === undefined;
    const live = needsUrl ? await workspace.connect(await projectSource(project)) : undefined;
    const all = live && named.length === 0 ? await migrationStatus(connectionOn(live.session), { dir }) : [];
    const chosen = new Set([...named, ...all.filter(({ appliedAt }) => appliedAt === null).map(({ name }) => name)]);
    if (chosen.size === 0) return [];
    const scratch = await workspace.scratch();
    return await withTypeScript(dir, () => lintMigrations(scratch, files, chosen));
  });
}

function report(findings: readonly Finding[]): void {
  const open = findings.flatMap(({ migration, hazards, accepted }) => {
    if (hazards.length > 0) say(colors.bold(printable(migration.file)));
    for (const hazard of hazards)
      say(`  ${accepted.includes(hazard.name) ? colors.dim('(allowed) ') : ''}${printable(describeHazard(hazard))}`);
    return hazards.filter(({ name }) => !accepted.includes(name)).map(({ name }) => ({ name, file: migration.file }));
  });
  const [first] = open;
  if (first) {
    const line = `${/\.sql$/i.test(first.file) ? '--' : '//'} migrate:allow ${first.name}`;
    throw new Problem(
      `Found ${counted(open.length, 'hazard')}. Use the safer form, or accept one with a line such as "${line}".`,
    );
  }
  say(findings.length > 0 ? `Checked ${counted(findings.length, 'migration')}.` : 'There are no pending migrations.');
}

/** Names the hazards of the named migrations, or else of the pending ones. */
export async function lint(names: readonly string[], options: DiffOptions): Promise<void> {
  const projects = await openProjects(options);
  if (names.length > 0 || options.scratch !== undefined)
    onlyOne(projects, names.length > 0 ? 'A named migration' : '--scratch');
  await forEach(projects, async (project) => {
    const folder = folderOf(project, options);
    if (projects.length === 1 || migrationsIn(folder).length > 0) report(await findingsIn(project, names, options));
    else say(`There are no migrations in ${displayPath(folder)}.`);
  });
}
