// Tries a migration in the scratch database, until it reaches its target and comes back.
import { firstFew, Problem } from '../problem.js';
import { changedFacts, compareSchemas, followsParent, objectOf } from './compare.js';
import type { DiffEngine } from './engine.js';
import { type Hazard, hazardsOf } from './hazards.js';
import type { Inventory, SchemaObject } from './objects.js';
import { joinPlans, type MigrationPlan, type PlanOptions, planOfSql } from './plan.js';
import type { SettledRenames } from './renames.js';
import type { Scratch } from './scratch.js';
import { migrationFileText, sectionText, statementsSent } from './sql.js';

export interface DraftMigration {
  readonly up: MigrationPlan;
  readonly hazards: readonly Hazard[];
}

/** The plan from a schema to its target, and its hazards. It reads no database. */
export function draftMigration(
  engine: DiffEngine,
  renamed: SettledRenames,
  target: Inventory,
  options: PlanOptions,
): DraftMigration {
  const diff = compareSchemas(renamed.start.objects, target.objects);
  const plan = engine.plan(diff, options);
  const hazards = hazardsOf(engine, diff, statementsSent(plan, engine));
  return { up: joinPlans([planOfSql(renamed.up), plan]), hazards: [...renamed.hazards, ...hazards] };
}

/**
 * The objects that were made from the server's own text of them, and read back in another spelling. PostgreSQL, for one,
 * drops parentheses that it wrote itself.
 */
function respelled(reached: Inventory, target: Inventory, { verbatim }: MigrationPlan): Map<string, SchemaObject> {
  const { differences } = compareSchemas(reached.objects, target.objects);
  return new Map(
    differences.flatMap(({ action, before, changed }) =>
      action === 'alter' && verbatim?.has(before.id) && /^(definition|expression)$/.test(changed.join())
        ? [[before.id, before] as const]
        : [],
    ),
  );
}

function replaced(inventory: Inventory, others: ReadonlyMap<string, SchemaObject>): Inventory {
  return { ...inventory, objects: inventory.objects.map((object) => others.get(object.id) ?? object) };
}

/** What a plan that has run left undone, as when a change to a table reached its partitions too. */
function remainder(
  engine: DiffEngine,
  reached: Inventory,
  target: Inventory,
  ran: MigrationPlan,
  options: PlanOptions,
): MigrationPlan {
  const diff = compareSchemas(reached.objects, replaced(target, respelled(reached, target, ran)).objects);
  const plan = engine.plan(diff, options);
  const named = new Set<string | undefined>(plan.unmigrated.map(({ object }) => object.id));
  const unnamed = diff.differences
    .filter((difference) => !followsParent(difference, diff))
    .map(objectOf)
    .filter(({ id, parent }) => !named.has(id) && !named.has(parent))
    .map((object) => ({ object, reason: 'it still differs afterwards. Change it by hand.' }));
  return { ...plan, remarks: [], unmigrated: [...plan.unmigrated, ...unnamed] };
}

export interface Trial {
  readonly scratch: Scratch;
  /** What the scratch database holds. */
  readonly origin: Inventory;
  readonly renamed: SettledRenames;
  readonly target: Inventory;
  readonly online: boolean | undefined;
  /** Makes the scratch database hold `origin` again. */
  rebuild(): Promise<void>;
  /** Throws if the hazards are not accepted. */
  accept(hazards: readonly Hazard[]): void;
}

const MOST_ATTEMPTS = 5;

/** The text of the file is undefined if there is nothing to run. */
export async function proveMigration(trial: Trial): Promise<DraftMigration & { readonly text: string | undefined }> {
  const { scratch, origin, renamed, online } = trial;
  const { engine } = scratch;
  const started = new Map(renamed.start.objects.map((object) => [object.id, object]));
  const [moreUp, moreDown]: [MigrationPlan[], MigrationPlan[]] = [[], []];
  let { target } = trial;
  let left: MigrationPlan | undefined;
  for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
    const draft = draftMigration(engine, renamed, target, { online });
    if (draft.up.statements.length === 0) {
      return {
        ...draft,
        up: { ...draft.up, unmigrated: remainder(engine, renamed.start, target, draft.up, {}).unmigrated },
        text: undefined,
      };
    }
    trial.accept(draft.hazards);
    if (attempt > 0) await trial.rebuild();
    const up = joinPlans([draft.up, ...moreUp]);
    await scratch.apply(sectionText(up, engine), 'the new migration');
    const reached = await scratch.read();
    const unchanged = [...respelled(reached, target, up)].filter(
      ([id, { facts }]) => changedFacts(facts, started.get(id)?.facts ?? {}).length === 0,
    );
    if (unchanged.length > 0) {
      target = replaced(target, new Map(unchanged));
      continue;
    }
    left = remainder(engine, reached, target, up, { online });
    const { unmigrated } = left;
    if (left.statements.length > 0) {
      moreUp.push(left);
      continue;
    }

    const options = { online, undoing: true };
    const undo = engine.plan(compareSchemas(reached.objects, renamed.start.objects), options);
    const down = joinPlans([undo, planOfSql(renamed.down), ...moreDown]);
    await scratch.apply(sectionText(down, engine), 'undoing the new migration');
    left = remainder(engine, await scratch.read(), origin, down, options);
    if (left.statements.length > 0) {
      moreDown.push(left);
      continue;
    }
    if (left.unmigrated.length > 0) break;
    const text = migrationFileText({ ...up, unmigrated }, down, draft.hazards, engine);
    checkSections(scratch, text, { up, down });
    return { up: { ...up, unmigrated }, hazards: draft.hazards, text };
  }
  const names = left?.unmigrated.map(({ object }) => `${object.kind} ${object.name}`) ?? [];
  throw new Problem(
    `In the scratch database, the new migration could not be applied and undone exactly: ${firstFew(names, 5) || 'something'} still differed. "tablewright diff" prints its SQL, for you to finish by hand.`,
  );
}

/** The file must hold just the statements that were tried. */
function checkSections(scratch: Scratch, text: string, tried: Readonly<Record<'up' | 'down', MigrationPlan>>): void {
  const statements = (sql: string, direction: 'up' | 'down'): string =>
    JSON.stringify(
      scratch
        .statementsOf({ name: 'new', file: 'The new migration', module: {}, text: sql, checksum: '' }, direction)
        .map((one) => one.sql),
    );
  for (const direction of ['up', 'down'] as const) {
    if (statements(text, direction) !== statements(sectionText(tried[direction], scratch.engine), 'up'))
      throw new Problem(
        'A definition has a line that reads as the start of a section. Change its "-- up" or "-- down" comment.',
      );
  }
}
