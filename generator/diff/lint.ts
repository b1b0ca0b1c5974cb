// Finds the hazards of migrations by running them in the scratch database, so that SQL and modules are treated alike.
import { suggest } from '../../runtime/core/names.js';
import type { MigrationFile } from '../../runtime/migrate/files.js';
import { tokenize } from '../../runtime/sql/tokens.js';
import { Problem } from '../problem.js';
import { compareSchemas } from './compare.js';
import { type Hazard, hazardNames, hazardsOf, renameHazard } from './hazards.js';
import type { Inventory, SchemaObject } from './objects.js';
import { findRenames } from './renames.js';
import type { Scratch } from './scratch.js';
import { movesIn, renamesIn } from './statements.js';

export interface Finding {
  readonly migration: MigrationFile;
  readonly hazards: readonly Hazard[];
  /** The names of the hazards that its file accepts. */
  readonly accepted: readonly string[];
}

function acceptedIn({ text, file }: MigrationFile): string[] {
  const lines = [...text.matchAll(/^[ \t]*(?:--|\/\/) ?migrate: ?allow[ \t]+(.*)/gim)];
  const names = lines.flatMap(([, list = '']) =>
    list
      .toLowerCase()
      .split(/[\s,]+/)
      .filter(Boolean),
  );
  const unknown = names.find((name) => !hazardNames.some((known) => known === name));
  if (unknown === undefined) return names;
  throw new Problem(
    `${file} allows "${unknown}", which is not a hazard.${suggest(unknown, hazardNames)} The hazards are ${hazardNames.join(', ')}.`,
  );
}

/** The renames are taken back for the comparison, or each would count as a drop. */
async function hazardsBetween(
  scratch: Scratch,
  before: Inventory,
  after: Inventory,
  sent: readonly string[],
): Promise<Hazard[]> {
  const { engine } = scratch;
  const statements = sent
    .filter((sql) => /(rename|change|set\s+schema)\b/i.test(sql))
    .map((sql) => tokenize(sql, engine.lexicalRules));
  const [written, moves] = [statements.flatMap(engine.renamesIn ?? renamesIn), statements.flatMap(movesIn)];
  const isSame = (one = '', other = ''): boolean => one.toLowerCase() === other.toLowerCase();
  const isRenamed = (old: SchemaObject, now: SchemaObject): boolean =>
    written.some(
      ({ table, from, to }) => isSame(old.ownName, from) && isSame(now.ownName, to) && !table === !old.parent,
    );
  const isMoved = (old: SchemaObject, now: SchemaObject): boolean => {
    // It may be renamed too, before and after.
    const names = new Set([old.ownName.toLowerCase()]);
    for (const { table, from = '', to = '' } of written)
      if (!table && names.has(from.toLowerCase())) names.add(to.toLowerCase());
    return (
      names.has(now.ownName.toLowerCase()) &&
      moves.some(({ name = '', to }) => names.has(name.toLowerCase()) && isSame(to, now.schema))
    );
  };
  const hazards: Hazard[] = [];
  const judge = (now: SchemaObject, old: SchemaObject): boolean => {
    const isRename = old.schema === now.schema ? isRenamed(old, now) : isMoved(old, now);
    if (isRename) hazards.push(renameHazard(old, now));
    return isRename;
  };
  const { start } = await findRenames(engine, after, before, judge, async () => scratch);
  return [...hazards, ...hazardsOf(engine, compareSchemas(before.objects, start.objects), sent)];
}

/** `all` are in their order. */
export async function lintMigrations(
  scratch: Scratch,
  all: readonly MigrationFile[],
  chosen: ReadonlySet<string>,
): Promise<Finding[]> {
  const needed = all.slice(0, all.findLastIndex(({ name }) => chosen.has(name)) + 1);
  const accepted = new Map(needed.filter(({ name }) => chosen.has(name)).map((file) => [file, acceptedIn(file)]));
  scratch.vet(needed);
  const findings: Finding[] = [];
  let applied = 0;
  let current: Inventory | undefined;
  for (const [migration, names] of accepted) {
    const earlier = needed.slice(applied, needed.indexOf(migration));
    if (earlier.length > 0) await scratch.migrate(earlier);
    const before = current && earlier.length === 0 ? current : await scratch.read();
    const sent = await scratch.migrate([migration]);
    current = await scratch.read();
    applied += earlier.length + 1;
    findings.push({ migration, accepted: names, hazards: await hazardsBetween(scratch, before, current, sent) });
  }
  return findings;
}
