import { compareSchemas } from '../diff/compare.js';
import type { Inventory } from '../diff/objects.js';
import { draftMigration } from '../diff/prove.js';
import type { Scratch } from '../diff/scratch.js';
import { describeUnmigrated, scriptText, sectionText } from '../diff/sql.js';
import type { Workspace } from '../diff/workspace.js';
import { Problem } from '../problem.js';
import { onlyOne } from './databases.js';
import type { DiffOptions } from './diff-options.js';
import {
  checkFlags,
  existingSource,
  inWorkspace,
  projectSource,
  refusalOfLoss,
  type Side,
  settleRenames,
  sideOf,
} from './diff-steps.js';
import { printable, say, warn } from './output.js';
import { openProjects, type Project } from './project.js';

type Sides<T> = readonly [from: T, to: T];

/** A script that is `from` is built last, and stays in the scratch database. */
async function readSides(
  workspace: Workspace,
  project: Project,
  sides: Sides<Side>,
  options: DiffOptions,
): Promise<Sides<Inventory>> {
  const connections = [];
  for (const { url } of sides)
    connections.push(url === undefined ? undefined : await workspace.connect(existingSource(project, url)));
  const read: (Inventory | undefined)[] = [];
  for (const connection of connections) read.push(connection && (await workspace.read(connection)));
  const scripts = sides.flatMap(({ script }) => script ?? []);
  if (scripts.length === 2 && project.hasUrl && (options.scratch === undefined || options.url !== undefined))
    await workspace.connect(await projectSource(project));
  else if (scripts.length > 0 && project.hasUrl && options.scratch !== undefined)
    workspace.protect(await projectSource(project));
  if (scripts.length > 0) (await workspace.scratch()).vet(scripts);
  for (const at of [1, 0]) {
    const script = sides[at]?.script;
    if (script) read[at] = await (await workspace.scratch()).build(script);
  }
  return [read[0] as Inventory, read[1] as Inventory];
}

/** Builds a copy of a database's schema, in which to try renames. */
async function copyToScratch(workspace: Workspace, original: Inventory): Promise<Scratch> {
  const scratch = await workspace.scratch();
  await scratch.reset();
  const plan = scratch.engine.plan(compareSchemas((await scratch.read()).objects, original.objects), {});
  await scratch.apply(sectionText(plan, scratch.engine), 'copying the schema');
  return scratch;
}

/** Prints the SQL that turns one schema into another. */
export async function diff(options: DiffOptions & { readonly from: string; readonly to: string }): Promise<void> {
  const project = onlyOne(await openProjects(options), 'A diff');
  const sides = [sideOf(options.from, '--from'), sideOf(options.to, '--to')] as const;
  const { engine, up, hazards } = await inWorkspace(project, options, async (workspace) => {
    const [from, to] = await readSides(workspace, project, sides, options);
    const engine = await workspace.engine();
    checkFlags(options, engine, [from, to]);
    const prepare = (): Promise<Scratch> => (sides[0].script ? workspace.scratch() : copyToScratch(workspace, from));
    const renamed = await settleRenames(engine, from, to, options, prepare);
    return { engine, ...draftMigration(engine, renamed, to, options) };
  });
  if (up.statements.length + up.unmigrated.length === 0) {
    for (const remark of up.remarks ?? []) warn(remark);
    return say('-- The schemas are the same.');
  }
  const refusal = refusalOfLoss(hazards, options);
  const script = scriptText(up, hazards, engine).trimEnd();
  // Without consent, nothing that is piped to a client may run.
  const text = refusal ? script.replace(/^(?!--|$)/gm, '-- ') : script;
  say(process.stdout.isTTY ? printable(text.replaceAll('\t', '  ')) : text);
  for (const one of up.unmigrated) warn(`Not migrated: ${describeUnmigrated(one)}`);
  throw refusal ?? new Problem('The schemas differ.');
}
