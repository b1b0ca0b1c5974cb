import type { SchemaDiff } from '../../../diff/compare.js';
import { factOf } from '../../../diff/objects.js';
import type { MigrationPlan, PlanOptions, Unmigrated } from '../../../diff/plan.js';
import { Layout } from './layout.js';
import { creates, type Move, Moves, removes } from './moves.js';
import { type PostgresObject, routineKinds } from './objects.js';
import { orderedHalves } from './order.js';
import { Writer } from './writer.js';

function obstacleTo({ before, after, changed }: Move): string | undefined {
  const object = (after ?? before) as PostgresObject;
  if (object.kind === 'table') {
    const fixed = changed.find((fact) => fact !== 'persistence');
    return fixed && `its ${fixed} differs, which needs a new table. Create one, and copy the rows.`;
  }
  const isKnown = [before, after].every((one) => !one || one.create || one.kind === 'column' || one.kind === 'label');
  if (isKnown) return undefined;
  const what = before && after ? 'differs' : before ? 'is gone' : 'is new';
  return `it ${what}, and this kind of object is not migrated.`;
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
        `The columns of ${name} will be in another order than in the target, since PostgreSQL cannot move a column.`,
    ),
    ...rebuilt.map(({ kind, name }) => `The ${kind} ${name} is dropped and created again, so it loses its grants.`),
  ];
}

export function planPostgres(diff: SchemaDiff<PostgresObject>, options: PlanOptions): MigrationPlan {
  const unmigrated: Unmigrated[] = [];
  const moves = new Moves(diff, (move) => {
    const reason = obstacleTo(move);
    if (reason) unmigrated.push({ object: (move.after ?? move.before) as PostgresObject, reason });
    return !reason;
  });
  if (options.online) swapIndexes(moves);
  const layout = new Layout(moves);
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
