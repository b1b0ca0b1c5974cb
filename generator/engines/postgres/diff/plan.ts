import type { SchemaDiff } from '../../../diff/compare.js';
import { factOf } from '../../../diff/objects.js';
import type { MigrationPlan, PlanOptions, Unmigrated } from '../../../diff/plan.js';
import { Layout } from './layout.js';
import { creates, type Move, Moves, removes } from './moves.js';
import { type PostgresObject, routineKinds, typeKinds } from './objects.js';
import { orderedHalves } from './order.js';
import { Writer } from './writer.js';

function obstacleTo({ before, after, changed, action }: Move, diff: SchemaDiff<PostgresObject>): string | undefined {
  const object = (after ?? before) as PostgresObject;
  if (object.kind === 'composite type' && action === 'swap') {
    // A cast would go by position, and round or cut.
    const isStored = [...diff.before.values()].some(
      ({ kind, needs }) => (kind === 'column' || typeKinds.includes(kind)) && needs.includes(object.id),
    );
    if (isStored)
      return 'a column or a type uses it, and its attributes change their order or types. Convert the values by hand.';
  }
  if (factOf(after, 'validity') === 'invalid')
    return 'it is invalid in the target, since its build failed or is still running. Drop it there, or run REINDEX.';
  if (object.kind === 'table') {
    const fixed = changed.find((fact) => fact !== 'persistence');
    return fixed && `its ${fixed} differs, which needs a new table. Create one, and copy the rows.`;
  }
  const isKnown = [before, after].every((one) => !one || one.create || one.kind === 'column' || one.kind === 'label');
  if (isKnown) return undefined;
  const what = before && after ? 'differs' : before ? 'is gone' : 'is new';
  return `it ${what}, and this kind of object is not migrated.`;
}

/** The tables whose partitioning differs, and their partitions on both sides. Nothing of theirs is touched. */
function repartitioned({ before, after, differences }: SchemaDiff<PostgresObject>): Set<string | undefined> {
  const tables = new Set(
    differences.filter(({ changed }) => changed.includes('partitioning')).map(({ after }) => after?.id),
  );
  const links =
    tables.size > 0 ? [...before.values(), ...after.values()].filter(({ kind }) => kind === 'partition') : [];
  for (const id of tables) for (const { needs, parent } of links) if (needs[0] === id) tables.add(parent);
  return tables;
}

/**
 * The inherited columns and checks that a table declares too on one side only. No statement changes that, so it is no
 * fact: a `down` could not bring it back.
 */
function redeclared({ before, after }: SchemaDiff<PostgresObject>, layout: Layout): Unmigrated[] {
  return [...after.values()].flatMap((object) => {
    const { id, parent, inheritedFrom, onlyInherited } = object;
    const old = inheritedFrom === undefined ? undefined : before.get(id);
    if (!old || old.onlyInherited === onlyInherited || layout.partsAfter(parent, 'partition').length > 0) return [];
    // A table that leaves its parent declares all that it had from there.
    if (old.onlyInherited && !layout.staysLinked(parent)) return [];
    const reason = onlyInherited
      ? "the target only inherits it, and PostgreSQL cannot remove a table's own declaration of it. Declare it in the target, or create the table again."
      : 'the target declares it as well as inherits it. NO INHERIT and then INHERIT does that, for all columns and checks of the table.';
    return { object, reason };
  });
}

/** A new index is built beside the old one, which serves until then. */
function swapIndexes(moves: Moves): void {
  for (const move of moves.all) {
    const { action, before } = move;
    if (action !== 'rebuild' || before?.kind !== 'index' || before.attachedTo) continue;
    const table = moves.diff.before.get(before.parent ?? '');
    const isFree = [before.parent, ...before.needs].every((id) => !moves.ofBefore(id));
    if (isFree && table?.kind === 'table' && !factOf(table, 'partitioning')) move.action = 'swap';
  }
}

function remarksOn(moves: Moves, layout: Layout): string[] {
  const { before, after } = moves.diff;
  const reordered = [...after.values()].filter(({ id, kind }) => {
    if (kind !== 'table' || !before.has(id)) return false;
    const wanted = layout.partsAfter(id, 'column').map((column) => column.id);
    const kept = layout
      .partsBefore(id, 'column')
      .map((column) => column.id)
      .filter((column) => !removes(moves.ofBefore(column)));
    return kept.some((column, at) => wanted[at] !== column);
  });
  const rebuilt = moves.all.flatMap(({ action, after: object }) =>
    (action === 'rebuild' || action === 'swap') &&
    object &&
    /view|function|procedure/.test(object.kind) &&
    !object.isSetting
      ? object
      : [],
  );
  return [
    ...reordered.map(
      ({ name }) =>
        `The columns of ${name} will be in a different order than in the target, since PostgreSQL cannot move a column.`,
    ),
    ...rebuilt.map(({ kind, name }) => `The ${kind} ${name} is dropped and created again, so it loses its grants.`),
  ];
}

export function planPostgres(diff: SchemaDiff<PostgresObject>, options: PlanOptions): MigrationPlan {
  const unmigrated: Unmigrated[] = [];
  const untouched = repartitioned(diff);
  const isUntouched = (id: string | undefined): boolean =>
    id !== undefined && (untouched.has(id) || isUntouched((diff.after.get(id) ?? diff.before.get(id))?.parent));
  const moves = new Moves(diff, (move) => {
    const object = (move.after ?? move.before) as PostgresObject;
    if (isUntouched(object.parent)) return false;
    const reason =
      obstacleTo(move, diff) ??
      (untouched.has(object.id) ? 'it is a partition of a table that is not migrated.' : undefined);
    if (reason) unmigrated.push({ object, reason });
    return !reason;
  });
  if (options.online) swapIndexes(moves);
  const layout = new Layout(moves);
  if (!options.undoing) unmigrated.push(...redeclared(diff, layout));
  const writer = new Writer(moves, layout, options);
  for (const { move, object, removes: isRemoval } of orderedHalves(moves, layout)) {
    if (isRemoval) writer.remove(move, object);
    else writer.make(move, object);
  }
  const statements = writer.finish();
  const hasRoutines = moves.all.some(({ after }) => routineKinds.includes(after?.kind ?? ''));
  const isRedefined = (move: Move): boolean =>
    creates(move) || /^(view|function|procedure|default)$/.test(move.after?.kind ?? '');
  return {
    statements,
    unmigrated,
    settings: [
      // A body may name a table that is still to come.
      ...(hasRoutines ? ['SET LOCAL check_function_bodies = off'] : []),
      // Writers queue up behind a statement that waits for its lock.
      ...(options.online && statements.length > 0 ? ["SET LOCAL lock_timeout = '5s'"] : []),
    ],
    remarks: options.undoing ? [] : remarksOn(moves, layout),
    verbatim: new Set(
      moves.all
        .filter(isRedefined)
        .flatMap(({ after }) => (after && (after.kind !== 'column' || factOf(after, 'expression')) ? after.id : [])),
    ),
  };
}
