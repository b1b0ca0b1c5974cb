import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { InvalidArgumentError } from 'commander';
import { engineLabels } from '../../runtime/core/engine-names.js';
import { optionsOf } from '../config/options.js';
import type { Change } from '../drift/changes.js';
import { diagramOf } from '../emit/diagram.js';
import { readSnapshot } from '../emit/snapshot.js';
import { snapshotName } from '../emit/write.js';
import { displayPath } from '../files.js';
import {
  findDrift,
  neverGenerated,
  type Outcome,
  type Request,
  type Survey,
  survey,
  writeOutput,
} from '../generate.js';
import { isView } from '../model/lookup.js';
import { Problem } from '../problem.js';
import { forEach } from './databases.js';
import { colors, confirm, counted, isInteractive, printable, say, warn } from './output.js';
import { type CommandOptions, openProjects, type Project, requestOf } from './project.js';
import { describeUrl } from './urls.js';

function isInstalled(name: string, folder: string): boolean {
  const places = createRequire(join(folder, 'index.js')).resolve.paths(name) ?? [];
  return process.versions.pnp !== undefined || places.some((place) => existsSync(join(place, name)));
}

/** The user was asked, and chose to keep `<out>` as it is. */
export class Declined extends Problem {}

/** Another engine than the last run's most often means a stray `DATABASE_URL`. */
async function confirmEngine({ out, url }: Request, { model, last }: Survey): Promise<void> {
  if (!last || url === undefined || last.model.engine === model.engine) return;
  const [before, now] = [last.model, model].map(({ engine }) => engineLabels[engine]);
  warn(
    `${displayPath(out)} was generated from ${before}, and this database is ${now} (${describeUrl(url)}). Generating replaces all of its code.`,
  );
  if (isInteractive() && !(await confirm('Replace it?'))) {
    throw new Declined(`${displayPath(out)} was not changed. Check the URL, or choose another folder with --out.`);
  }
}

const paints = { '+': colors.green, '-': colors.red, '~': colors.yellow };

/** Lists the changes, those that can break code first. */
function reportChanges(changes: readonly Change[]): void {
  const groups = [
    ['Changes that can break code:', changes.filter(({ breaking }) => breaking)],
    [
      changes.some(({ breaking }) => breaking) ? 'Other changes:' : 'Changes:',
      changes.filter(({ breaking }) => !breaking),
    ],
  ] as const;
  for (const [title, list] of groups) {
    const lines = list.map(({ sign, text }) => `  ${paints[sign](sign)} ${printable(text.replace(/\s*\n\s*/g, ' '))}`);
    if (lines.length > 0) say([colors.bold(title), ...lines].join('\n'));
  }
}

function reportOutcome(out: string, { plan: { model, named }, changes, edits }: Outcome): void {
  reportChanges(changes ?? []);
  const views = model.tables.filter(isView).length;
  const relations = named.tables.reduce((sum, table) => sum + table.relations.size, 0);
  const counts = [
    counted(model.tables.length - views, 'table'),
    views > 0 && counted(views, 'view'),
    relations > 0 && counted(relations, 'relation'),
    model.routines.length > 0 && counted(model.routines.length, 'routine'),
  ];
  const contents = `${counts.filter(Boolean).join(', ')} from ${engineLabels[model.engine]}`;
  const removed = edits.remove.length > 0 ? `, ${edits.remove.length} removed` : '';
  if (edits.write.size === 0 && !removed) say(`${displayPath(out)} is up to date: ${contents}.`);
  else say(`Generated ${contents} in ${displayPath(out)} (${counted(edits.write.size, 'file')} written${removed}).`);
}

/** Writes what was surveyed, and reports on it. */
export async function writeAndReport(request: Request, found: Survey): Promise<void> {
  await confirmEngine(request, found);
  const outcome = await writeOutput(request, found);
  if (outcome.edits.write.has('zod.ts') && !isInstalled('zod', request.out)) {
    request.warn('zod.ts needs zod 4, which is not installed. Run: npm install zod');
  }
  reportOutcome(request.out, outcome);
}

/** A database without tables is more often the wrong one than a new one, so it must not empty `<out>`. */
export function emptyDatabase({ url }: Request): Problem {
  const source = url === undefined ? snapshotName : describeUrl(url);
  return new Problem(
    `Found no tables or views in ${source}. Check the URL, the user's rights, --schema and --exclude, or run your migrations first.`,
  );
}

export async function generate(project: Project, options: CommandOptions): Promise<void> {
  const request = requestOf(project, options);
  const found = await survey(request, true);
  if (found.model.tables.length === 0) throw emptyDatabase(request);
  await writeAndReport(request, found);
}

/** Brings an existing `<out>` up to date after a migration, which may well have dropped the last table. */
export async function regenerate(project: Project): Promise<void> {
  if (!existsSync(join(project.out, snapshotName))) return;
  const request = requestOf(project, {});
  await writeAndReport(request, await survey(request, true));
}

export async function check(options: CommandOptions): Promise<void> {
  await forEach(await openProjects(options), (project) => checkOne(requestOf(project, options)));
}

async function checkOne(request: Request): Promise<void> {
  if (!readSnapshot(request.out)) throw neverGenerated(request.out);
  const changes = await findDrift(request, await survey(request, false));
  const source = request.url === undefined ? snapshotName : 'the database';
  if (changes.length === 0) return say(`${displayPath(request.out)} matches ${source}.`);
  reportChanges(changes);
  throw new Problem(
    `${displayPath(request.out)} has ${counted(changes.length, 'difference')} from ${source}. Run "tablewright generate".`,
  );
}

const mermaidLimit = 50_000;

export function wholeNumber(value: string): number {
  if (!/^\d+$/.test(value)) throw new InvalidArgumentError('Pass a whole number, such as 2.');
  return Number(value);
}

type DiagramOptions = CommandOptions & { table?: string[]; depth?: number };

export async function diagram(options: DiagramOptions): Promise<void> {
  const { table: tables = [], depth } = options;
  if (depth !== undefined && tables.length === 0)
    throw new Problem('--depth counts from a table. Name one with --table.', 2);
  await forEach(
    await openProjects(options),
    (project) => draw(project, options),
    (name) => `%% ${name}`,
  );
}

async function draw(project: Project, options: DiagramOptions): Promise<void> {
  const { table: tables = [], depth } = options;
  const offline = options.offline ?? (!project.hasUrl && existsSync(join(project.out, snapshotName)));
  const request = requestOf(project, { ...options, offline });
  const { model, choices } = await survey(request, true);
  if (model.tables.length === 0) throw emptyDatabase(request);
  const text = diagramOf(model, optionsOf(choices), { tables, depth: depth ?? 1 });
  say(text);
  if (text.length > mermaidLimit) {
    request.warn('The diagram is longer than Mermaid allows unless maxTextSize is raised. Draw a part with --table.');
  }
}
