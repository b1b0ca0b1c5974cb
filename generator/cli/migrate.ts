import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import type { MigrationResult } from '../../runtime/migrate/migrator.js';
import { migrationText } from '../../templates/starters.js';
import { displayPath } from '../files.js';
import { messageOf, Problem } from '../problem.js';
import { forEach, onlyOne } from './databases.js';
import { withDiffOptions, withScratchOption } from './diff-options.js';
import { regenerate } from './generate.js';
import { connectionTo, folderOf, migrationWords, nextStamp, readOnlyUrl, withTypeScript } from './migrations-folder.js';
import { colors, counted, printable, say, warn } from './output.js';
import {
  type CommonOptions,
  notEmpty,
  openProjects,
  type Project,
  withCommonOptions,
  withNameOption,
} from './project.js';

interface Options extends CommonOptions {
  readonly dir?: string;
  readonly sql?: boolean;
  readonly to?: string;
  readonly dryRun?: boolean;
  readonly allowOutOfOrder?: boolean;
  readonly generate?: boolean;
  readonly pending?: boolean;
}

const migrator = (): Promise<typeof import('../../runtime/migrate/migrator.js')> =>
  import('../../runtime/migrate/migrator.js');
const onWait = (): void => say('Waiting for another runner to finish…');

async function create(name: string, options: Options): Promise<void> {
  const words = migrationWords(name);
  const folder = folderOf(onlyOne(await openProjects(options), 'A new migration'), options);
  mkdirSync(folder, { recursive: true });
  const sql = options.sql === true || /\.sql$/i.test(name);
  const path = join(folder, `${nextStamp(folder)}_${words}.${sql ? 'sql' : 'ts'}`);
  writeFileSync(path, migrationText(sql), { flag: 'wx' });
  say(`Created ${displayPath(path)}`);
}

function report(done: string, { name, statements, unfinished }: MigrationResult): void {
  say(statements ? colors.bold(`-- ${printable(name)}`) : `${colors.green(done)} ${printable(name)}`);
  for (const sql of statements ?? []) say(`${printable(sql.replaceAll('\t', '  '))};`);
  if (unfinished)
    warn(
      `The dry run of ${name} ends early, possibly because it needs earlier changes that were not applied: ${unfinished}`,
    );
}

/** Of several databases, those without a folder of migrations are passed over. The heading is a comment in a dry run. */
async function onEach(options: Options, work: (project: Project) => Promise<void>): Promise<void> {
  const projects = await openProjects(options);
  const one = async (project: Project): Promise<void> => {
    const folder = folderOf(project, options);
    if (projects.length === 1 || existsSync(folder)) await work(project);
    else say(`${options.dryRun ? '-- ' : ''}There are no migrations in ${displayPath(folder)}.`);
  };
  await forEach(projects, one, options.dryRun ? (name) => `-- ${name}:` : undefined);
}

async function move(direction: 'up' | 'down', project: Project, options: Options): Promise<void> {
  const { to, dryRun, allowOutOfOrder } = options;
  const url = dryRun || direction === 'down' ? readOnlyUrl(project.url()) : project.url();
  const dir = folderOf(project, options);
  const run = (await migrator())[direction === 'up' ? 'migrate' : 'migrateDown'];
  const onMigration = (result: MigrationResult): void => report(direction === 'up' ? 'Applied' : 'Undid', result);
  const results = await withTypeScript(dir, async () =>
    run(await connectionTo(project, url), { dir, to, dryRun, allowOutOfOrder, onMigration, onWait }),
  );
  if (results.length === 0) say(direction === 'up' ? 'Nothing to apply.' : 'Nothing to undo.');
  else if (dryRun) say(`-- Dry run of ${counted(results.length, 'migration')}. Nothing was changed.`);
  const deployed = process.env.CI || process.env.NODE_ENV === 'production';
  if (dryRun || options.generate === false || deployed || url !== project.url()) return;
  await regenerate(project).catch((error: unknown) => {
    throw new Problem(
      `The database is migrated, but ${displayPath(project.out)} could not be regenerated: ${messageOf(error)}`,
    );
  });
}

async function status(project: Project, options: Options): Promise<void> {
  const all = await (await migrator()).migrationStatus(await connectionTo(project, readOnlyUrl(project.url())), {
    dir: folderOf(project, options),
  });
  if (all.length === 0) say('There are no migrations.');
  const width = Math.max(...all.map(({ state }) => state.length));
  for (const { name, state, appliedAt, problem } of all) {
    const usualColor = appliedAt ? colors.green : colors.yellow;
    const color = problem ? colors.red : usualColor;
    const when = appliedAt?.toJSON()?.replace(/T(.{8}).*/, ' $1 UTC');
    say(`${color(state.padEnd(width))}  ${printable(name)}${when ? colors.dim(`  ${when}`) : ''}`);
  }
  const problems = all.flatMap(({ problem }) => problem ?? []);
  if (problems.length > 0) throw new Problem(problems.join('\n'));
}

async function mark(name: string, options: Options): Promise<void> {
  const project = onlyOne(await openProjects(options), 'Marking a migration');
  const { pending } = options;
  const found = await (await migrator()).markMigration(await connectionTo(project, project.url()), name, {
    dir: folderOf(project, options),
    pending,
    onWait,
  });
  say(`Marked ${printable(found)} as ${pending ? 'pending' : 'applied'}.`);
}

export function addMigrateCommands(program: Command): void {
  const group = program.command('migrate').description('create, apply and undo migrations');
  const command = (usage: string, description: string): Command =>
    withNameOption(withCommonOptions(group.command(usage).description(description))).option(
      '--dir <folder>',
      'the folder of the migrations (default: migrations)',
      notEmpty,
    );
  const moving = (direction: 'up' | 'down', description: string, to: string): Command =>
    command(direction, description)
      .option('--to <name>', to, notEmpty)
      .option('--dry-run', 'print the SQL, and change nothing')
      .option('--no-generate', 'do not regenerate the code')
      .action(async (options: Options) => {
        if (direction === 'up') await onEach(options, (project) => move('up', project, options));
        else await move('down', onlyOne(await openProjects(options), 'Undoing a migration'), options);
      });

  command('new <name>', 'write an empty migration').option('--sql', 'in SQL rather than TypeScript').action(create);
  withDiffOptions(command('diff <name>', 'write a migration for the changes in the database that no migration has yet'))
    .option('--to <target>', 'use a script or another URL as the target, instead of the database', notEmpty)
    .option('--no-generate', 'do not regenerate the code')
    .action(async (name, options) => (await import('./migrate-diff.js')).migrateDiff(name, options));
  withScratchOption(command('lint [names...]', 'exit with 1 if a pending or named migration has a hazard')).action(
    async (names, options) => (await import('./lint.js')).lint(names, options),
  );
  moving('up', 'apply the pending migrations', 'stop after this migration').option(
    '--allow-out-of-order',
    'also apply migrations that are older than an applied migration',
  );
  moving('down', 'undo the last migration', 'undo all migrations that are newer than this one');
  command('status', 'list the migrations, and exit with 1 if one needs attention').action((options: Options) =>
    onEach(options, (project) => status(project, options)),
  );
  command('mark <name>', 'record the current version of a migration as applied, without running it')
    .option('--pending', 'record it as not applied instead')
    .action(mark);
}
