import { isDeepStrictEqual } from 'node:util';
import { kindThatOpens } from '../runtime/drivers/open.js';
import type { Config } from '../runtime/entries/config.js';
import type { ConnectSource } from '../runtime/session/connect/options.js';
import { readDatabase, readViewQueries } from './catalog/read.js';
import { checkDriver } from './config/driver.js';
import {
  type Choices,
  chooseOptions,
  type Flags,
  hasRules,
  listOf,
  type Options,
  optionsOf,
} from './config/options.js';
import { type Change, changesBetween } from './drift/changes.js';
import type { Plan } from './emit/render.js';
import { DamagedSnapshot, readSnapshot, type Snapshot, snapshotText } from './emit/snapshot.js';
import { applyEdits, type Edits, planEdits, snapshotName } from './emit/write.js';
import { displayPath } from './files.js';
import type { SchemaModel } from './model/schema.js';
import { checkIncludes, selectModel } from './model/select.js';
import { nameSchema } from './naming/index.js';
import { Problem, type Warn } from './problem.js';
import { unscopedViews, warnOfKeysToPartitions, warnOfUnscopedChildren, warnOfUnscopedViews } from './rules/gaps.js';
import { checkLosses, codeHasRules, missingConfig } from './rules/losses.js';

export interface Request {
  readonly out: string;
  /** Undefined works from `schema.json`. */
  readonly url: string | undefined;
  /** Makes the handle or the driver through which `url` is read, for each reading. */
  readonly connect?: (() => ConnectSource | Promise<ConnectSource>) | undefined;
  readonly driverOptions?: Config['driverOptions'];
  readonly flags: Flags;
  /** Undefined if there is no config file. */
  readonly config: Options | undefined;
  /** Tables may lose rules that the config did not take from them. */
  readonly dropRules?: boolean | undefined;
  readonly warn: Warn;
  readonly progress?: ((step: string) => void) | undefined;
}

/** The database as it is now, and what the last run left. */
export interface Survey {
  readonly model: SchemaModel;
  readonly choices: Choices;
  readonly last: Snapshot | undefined;
}

export interface Outcome {
  readonly plan: Plan;
  /** Undefined on the first run. */
  readonly changes: readonly Change[] | undefined;
  readonly edits: Edits;
}

/** ts-morph takes a while to load, which the other commands need not wait for. */
const loadRenderer = () => import('./emit/render.js');

function lastRun({ out, url, warn }: Request, mayReplace: boolean): [Snapshot | undefined, Choices | undefined] {
  try {
    const last = readSnapshot(out);
    return [last, last];
  } catch (error) {
    if (!(error instanceof DamagedSnapshot) || !mayReplace || url === undefined) throw error;
    warn(`${displayPath(out)}/${snapshotName} cannot be read, so the changes since the last run are not known.`);
    return [undefined, error.choices];
  }
}

export function neverGenerated(out: string): Problem {
  return new Problem(
    `There is no ${snapshotName} in ${displayPath(out)}. Run "tablewright generate" on the database first, or pass --out.`,
  );
}

/** Settles the options and reads the schema. With `mayReplace`, a damaged `schema.json` is only a warning. */
export async function survey(request: Request, mayReplace: boolean): Promise<Survey> {
  const { url, flags, config, warn } = request;
  const [last, lastChoices] = lastRun(request, mayReplace);
  const choices = chooseOptions(flags, config ?? (url === undefined ? last?.config : undefined) ?? {}, lastChoices);
  const options = optionsOf(choices);
  let model: SchemaModel;
  if (url !== undefined) {
    request.progress?.('Reading the database');
    model = await readDatabase((await request.connect?.()) ?? url, listOf(options.schema), warn, request.driverOptions);
    checkIncludes(model, options, warn);
  } else {
    if (!last) throw neverGenerated(request.out);
    const before = optionsOf(last);
    const moved = (['schema', 'include', 'exclude'] as const).find(
      (name) => `${listOf(before[name])}` !== `${listOf(options[name])}`,
    );
    if (moved === 'schema') throw new Problem('Other schemas can only be read from the database. Remove --offline.', 2);
    if (moved && listOf(before[moved]).length > 0)
      warn(`--${moved} has changed, but tables that are not in ${snapshotName} must be read from the database.`);
    model = last.model;
    // What `exclude` took out is not in this model, so an `include` that has not changed may well name nothing in it.
    if (moved) checkIncludes(model, options, warn);
  }
  checkDriver(options, model.engine);
  if (options.driver === undefined && url !== undefined && !request.connect && kindThatOpens(url))
    warn(
      "The code will import the engine's default driver, not the driver that read this database. Choose a driver with --driver.",
    );
  return { model: selectModel(model, options), choices, last };
}

function planOf(model: SchemaModel, choices: Choices, warn: Warn = () => {}): Plan {
  const options = optionsOf(choices);
  return { model, options, named: nameSchema(model, options, warn) };
}

function isUnchanged(last: Snapshot, model: SchemaModel, choices: Choices): boolean {
  return JSON.stringify([last.model, optionsOf(last)]) === JSON.stringify([model, optionsOf(choices)]);
}

/** The last run's config may not fit its model, if `schema.json` was edited or merged since. */
function lastPlan(last: Snapshot): Plan {
  try {
    return planOf(last.model, last);
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    return planOf(last.model, { flags: last.flags, config: {} });
  }
}

/** Without its config, a run would write code that has no rules, and compiles as before. */
function needsConfig({ out, url, config, dropRules }: Request, last: Snapshot | undefined): boolean {
  return !config && url !== undefined && !dropRules && (last ? hasRules(last.config) : codeHasRules(out));
}

/** Warns of rows that no scope guards. Only the database knows what a view reads. */
async function warnOfGaps(
  { url, connect, driverOptions, warn }: Request,
  plan: Plan,
  last: Snapshot | undefined,
): Promise<void> {
  warnOfUnscopedChildren(plan, warn);
  warnOfKeysToPartitions(plan, warn);
  const { schema, scopes } = plan.options;
  if (unscopedViews(plan).length === 0 || (url === undefined && isDeepStrictEqual(scopes, last?.config.scopes))) return;
  warnOfUnscopedViews(
    plan,
    url === undefined ? [] : await readViewQueries((await connect?.()) ?? url, listOf(schema), driverOptions),
    warn,
  );
}

/** Brings `<out>` up to date with what was surveyed. */
export async function writeOutput(request: Request, { model, choices, last }: Survey): Promise<Outcome> {
  const { out, warn, progress, dropRules = false } = request;
  if (needsConfig(request, last)) throw missingConfig(out);
  const plan = planOf(model, choices, warn);
  const before = last && !isUnchanged(last, model, choices) ? lastPlan(last) : undefined;
  if (before) checkLosses(before, plan, dropRules, warn);
  await warnOfGaps(request, plan, last);
  const changes = before ? changesBetween(before, plan) : last && [];
  const { endingFor, renderFiles } = await loadRenderer();
  const files = renderFiles(plan, endingFor(out, warn), progress);
  files.set(snapshotName, snapshotText({ ...choices, model, files: [...files.keys()].sort() }));
  const edits = planEdits(out, files, last?.files);
  applyEdits(out, edits);
  return { plan, changes, edits };
}

/** How the database differs from `schema.json`, and how the files differ from what that file stands for. */
export async function findDrift({ out, warn, progress }: Request, { model, choices, last }: Survey): Promise<Change[]> {
  if (!last) throw neverGenerated(out);
  const before = lastPlan(last);
  const changes = isUnchanged(last, model, choices) ? [] : changesBetween(before, planOf(model, choices));
  const { endingFor, renderFiles } = await loadRenderer();
  const { write, remove } = planEdits(out, renderFiles(before, endingFor(out, warn), progress), last.files);
  const file = (path: string, fault: string): Change => ({
    sign: '~',
    text: `file ${path}: ${fault}`,
    breaking: false,
  });
  return [
    ...changes,
    ...[...write.keys()].map((path) => file(path, 'is missing, was edited, or comes from another version')),
    ...remove.map((path) => file(path, 'is left over')),
  ];
}
