// Puts the halves of the moves in an order that PostgreSQL accepts.
import { inDependencyOrder } from '../../../diff/order.js';
import { groupBy } from '../../../model/lookup.js';
import type { Layout } from './layout.js';
import { type Move, type Moves, removes } from './moves.js';
import { linkKinds, type PostgresObject, routineKinds, typeKinds } from './objects.js';

/** A move's removal of the old object, or its making or changing of the new one. */
export interface Half {
  readonly move: Move;
  readonly object: PostgresObject;
  readonly removes: boolean;
  readonly waitsFor: (Half | undefined)[];
}

/** Where nothing else decides. Views come before indexes, so that an online migration has them back before it waits. */
const makingOrder = [
  ...['schema', 'extension', 'collation', 'text search dictionary', 'text search configuration', 'text search mapping'],
  ...[
    ...typeKinds,
    'sequence',
    ...routineKinds,
    'operator',
    'cast',
    'domain check',
    'table',
    'column',
    'default',
    'owner',
    ...linkKinds,
  ],
  ...[
    'view',
    'rule',
    'trigger',
    'policy',
    'setting',
    'materialized view',
    'primary key',
    'unique key',
    'exclusion',
    'index',
  ],
  ...['check', 'not-null constraint', 'foreign key', 'statistics object', 'event trigger'],
];

/** A column may use one of these until it has been changed. */
const droppedLast = makingOrder.slice(0, makingOrder.indexOf('sequence') + 1);

function rankOf({ object, move, removes: isRemoval }: Half, layout: Layout): number {
  const isOnDomain = object.kind === 'check' && object.parent?.startsWith('domain ');
  const isLate = object.isSetting && /^(comment|clustering|replica identity)/.test(object.kind);
  const rank = isLate
    ? makingOrder.length
    : makingOrder.indexOf(object.isSetting ? 'setting' : isOnDomain ? 'domain check' : object.kind);
  if (!isRemoval) return rank;
  if (linkKinds.includes(object.kind) && !layout.goesWithParent(object)) return -200;
  return (droppedLast.includes(object.kind) || move.action === 'swap' ? 200 : -100) - rank;
}

export function orderedHalves(moves: Moves, layout: Layout): Half[] {
  const [removals, makings] = [new Map<Move | undefined, Half>(), new Map<Move | undefined, Half>()];
  for (const move of moves.all) {
    if (move.before && removes(move)) removals.set(move, { move, object: move.before, removes: true, waitsFor: [] });
    if (move.after && !layout.hostOf(move.after))
      makings.set(move, { move, object: move.after, removes: false, waitsFor: [] });
  }
  const makingOf = (id: string | undefined): Half | undefined => {
    const move = moves.ofAfter(id);
    return makings.get(moves.ofAfter(move?.after && layout.hostOf(move.after)?.id) ?? move);
  };
  const holders = groupBy(
    moves.all.flatMap((move) => move.before?.claims?.map((claim) => ({ claim, move })) ?? []),
    ({ claim }) => claim,
  );
  /** What makes the old object let go of its name and of what it needs. */
  const releaseOf = (move: Move): Half | undefined => removals.get(move) ?? makings.get(move);

  for (const move of moves.all) {
    const { before, after, action } = move;
    const [removal, making] = [removals.get(move), makingOf(after?.id)];
    if (after && making) {
      // A CREATE TABLE cannot wait for the table's own parts.
      const follows = after.follows.filter(
        (id) => making.move === move || moves.diff.after.get(id)?.parent !== making.object.id,
      );
      making.waitsFor.push(...[after.parent, ...after.needs, ...follows].map(makingOf));
      if (action === 'swap') removal?.waitsFor.push(making);
      else making.waitsFor.push(removal);
      for (const { move: holder } of after.claims?.flatMap((claim) => holders.get(claim) ?? []) ?? [])
        if (holder !== move) making.waitsFor.push(releaseOf(holder));
    }
    if (!before) continue;
    // A partition's index goes with its parent's, or once the partition is detached.
    removal?.waitsFor.push(removals.get(moves.ofBefore(before.attachedTo)));
    const takenBy = layout.takenAlongBy(before);
    // A sequence and the column that owns it may go in either order.
    if (takenBy && before.kind === 'owner') continue;
    for (const needed of [before.parent, ...before.needs].map((id) => moves.ofBefore(id))) {
      if (!needed || (!removal && needed.before?.id === before.inheritedFrom)) continue;
      const isOwn =
        takenBy && (needed.before === takenBy || layout.takenAlongBy(needed.before as PostgresObject) === takenBy);
      const release = takenBy && !isOwn ? removals.get(moves.ofBefore(takenBy.id)) : releaseOf(move);
      removals.get(needed)?.waitsFor.push(release);
      if (removal && action !== 'swap' && needed.action !== 'rebuild') makings.get(needed)?.waitsFor.push(release);
    }
  }
  const ranked = [...removals.values(), ...makings.values()].map((half) => ({ half, rank: rankOf(half, layout) }));
  return inDependencyOrder(
    ranked.sort((a, b) => a.rank - b.rank).map(({ half }) => half),
    ({ waitsFor }) => waitsFor,
  );
}
