// Which objects need no statement of their own, since that of another makes or drops them.
import { factOf } from '../../../diff/objects.js';
import { groupBy } from '../../../model/lookup.js';
import { creates, type Moves, removes } from './moves.js';
import { keyKinds, linkKinds, type PostgresObject, routineKinds } from './objects.js';

const isRelation = (object: PostgresObject | undefined): boolean =>
  /^(table|column|(materialized )?view)$/.test(object?.kind ?? '');

export class Layout {
  readonly #moves: Moves;
  readonly #parts: readonly [
    ReadonlyMap<string | undefined, PostgresObject[]>,
    ReadonlyMap<string | undefined, PostgresObject[]>,
  ];

  constructor(moves: Moves) {
    const { before, after } = moves.diff;
    this.#moves = moves;
    this.#parts = [groupBy(before.values(), ({ parent }) => parent), groupBy(after.values(), ({ parent }) => parent)];
  }

  partsBefore(id: string | undefined, ...kinds: readonly string[]): PostgresObject[] {
    return this.#parts[0].get(id ?? '')?.filter(({ kind }) => kinds.includes(kind)) ?? [];
  }

  partsAfter(id: string | undefined, ...kinds: readonly string[]): PostgresObject[] {
    return this.#parts[1].get(id ?? '')?.filter(({ kind }) => kinds.includes(kind)) ?? [];
  }

  /** Whether a table has the same parents throughout, whose changes then reach it by themselves. */
  staysLinked(table: string | undefined): boolean {
    const links = this.partsBefore(table, ...linkKinds);
    return links.length > 0 && links.every(({ id }) => !this.#moves.ofBefore(id));
  }

  /** The table or column whose statement makes a new object too. */
  hostOf(object: PostgresObject): PostgresObject | undefined {
    const parent = this.#moves.diff.after.get(object.parent ?? '');
    if (!parent || !creates(this.#moves.ofAfter(parent.id))) return undefined;
    if (parent.kind === 'column') {
      const table = this.hostOf(parent);
      const isDeclared = table
        ? this.isDeclared(parent) && !this.#mayNeedTable(object, 'after')
        : !parent.onlyInherited;
      return object.kind === 'default' && isDeclared ? (table ?? parent) : undefined;
    }
    if (parent.kind !== 'table') return undefined;
    if (object.kind === 'column' || object.kind === 'inheritance') return parent;
    if (!this.isDeclared(object)) return parent;
    const isConstraint = object.kind === 'check' || keyKinds.includes(object.kind);
    return isConstraint && factOf(object, 'validity') === 'valid' && !this.#mayNeedTable(object, 'after')
      ? parent
      : undefined;
  }

  /** Whether a CREATE TABLE must list a part. A partition is made as a table of its own, and then attached. */
  isDeclared(part: PostgresObject): boolean {
    return !part.onlyInherited || this.partsAfter(part.parent, 'partition').length > 0;
  }

  goesWithParent(object: PostgresObject): boolean {
    return this.takenAlongBy(object) !== undefined;
  }

  /** The outermost object whose DROP takes this one along. */
  takenAlongBy(object: PostgresObject): PostgresObject | undefined {
    const { before } = this.#moves.diff;
    const parent = before.get(object.parent ?? '');
    const move = this.#moves.ofBefore(parent?.id);
    if (!parent || !removes(move) || (move?.action === 'swap' && !object.isSetting)) return undefined;
    const owner = this.takenAlongBy(parent) ?? parent;
    if (object.kind === 'column' || object.kind === 'owner' || linkKinds.includes(object.kind)) return owner;
    // Two things that are dropped may need each other through such a part.
    const tiesToOther = object.needs.some((id) => {
      const needed = before.get(id);
      return (
        isRelation(needed) &&
        id !== owner.id &&
        needed?.parent !== owner.id &&
        id !== object.inheritedFrom &&
        this.#isDroppedWhole(needed)
      );
    });
    return tiesToOther || this.#mayNeedTable(object, 'before') ? undefined : owner;
  }

  #isDroppedWhole(object: PostgresObject | undefined): boolean {
    return removes(this.#moves.ofBefore(object?.kind === 'column' ? object.parent : object?.id));
  }

  /** Whether it calls a routine that comes or goes too, and that in turn needs a table. */
  #mayNeedTable(object: PostgresObject, side: 'before' | 'after'): boolean {
    const objects = this.#moves.diff[side];
    return object.needs.some((id) => {
      const routine = objects.get(id);
      const moves = side === 'after' ? creates(this.#moves.ofAfter(id)) : removes(this.#moves.ofBefore(id));
      if (!moves || !routine || !routineKinds.includes(routine.kind)) return false;
      return routine.needs.some(
        (next) => isRelation(objects.get(next)) || routineKinds.includes(objects.get(next)?.kind ?? ''),
      );
    });
  }
}
