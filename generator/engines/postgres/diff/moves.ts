// Decides what becomes of each object, also of those that do not differ but stand in the way of one that does.
import { capacityOf, widens } from '../../../../runtime/schema/capacity.js';
import type { SchemaDiff } from '../../../diff/compare.js';
import { factOf } from '../../../diff/objects.js';
import { groupBy } from '../../../model/lookup.js';
import { constraintKinds, linkKinds, type PostgresObject, routineKinds, typeKinds } from './objects.js';

export interface Move {
  readonly before: PostgresObject | undefined;
  readonly after: PostgresObject | undefined;
  readonly changed: readonly string[];
  /** `swap` renames the old object, makes the new one, and drops the old one once nothing uses it. */
  action: 'add' | 'drop' | 'alter' | 'rebuild' | 'swap';
  /** For a column. A type that only grows leaves the column's keys and default valid. */
  retype?: 'grow' | 'convert' | undefined;
}

export const removes = (move: Move | undefined): boolean =>
  move?.action === 'drop' || move?.action === 'rebuild' || move?.action === 'swap';
export const creates = (move: Move | undefined): boolean =>
  move?.action === 'add' || move?.action === 'rebuild' || move?.action === 'swap';

const startsWith = (list: readonly string[] = [], start: readonly string[] = []): boolean =>
  start.every((item, at) => list[at] === item);

/** Whether every value of one type is one of the other, without a cast that could change it. */
export function grows(from: string, to: string): boolean {
  const [old, now] = [capacityOf(from), capacityOf(to)];
  if (old.kind !== 'decimal' || now.kind !== 'decimal') return widens(old, now);
  return now.size === undefined || (old.size !== undefined && now.size >= old.size && now.scale === old.scale);
}

function actionFor(before: PostgresObject, after: PostgresObject, changed: readonly string[]): Move['action'] {
  const { kind, members = [] } = after;
  const kept = before.members?.filter((member) => members.includes(member));
  if (kind === 'column') return changed.includes('expression') && !losesExpression(before, after) ? 'rebuild' : 'alter';
  if (kind === 'enum')
    return members.filter((label) => kept?.includes(label)).join('\0') === before.members?.join('\0') ||
      before.members?.length === 0
      ? 'alter'
      : 'swap';
  if (kind === 'composite type') {
    const names = (list: readonly string[] = []): string[] => list.map(attributeName);
    const isRetyped = names(before.members).some(
      (name) => names(members).includes(name) && !names(kept).includes(name),
    );
    return startsWith(members, kept) && !isRetyped ? 'alter' : 'swap';
  }
  if (typeKinds.includes(kind)) return kind === 'domain' && !changed.includes('type') ? 'alter' : 'swap';
  if (kind === 'view') return startsWith(members, before.members) ? 'alter' : 'rebuild';
  if (routineKinds.includes(kind)) return changed.includes('head') ? 'rebuild' : 'alter';
  if (constraintKinds.includes(kind))
    return changed.includes('definition') || (factOf(after, 'validity') !== 'valid' && changed.length > 0)
      ? 'rebuild'
      : 'alter';
  if (kind === 'index') return changed.length > 0 ? 'rebuild' : 'alter';
  return after.isSetting || ['table', 'sequence', 'extension', 'default'].includes(kind) ? 'alter' : 'rebuild';
}

export const attributeName = (member: string): string => /^("([^"]|"")*"|\S+)/.exec(member)?.[0] ?? '';

function losesExpression(before: PostgresObject, after: PostgresObject): boolean {
  return !factOf(after, 'expression') && factOf(before, 'expression')?.endsWith('STORED') === true;
}

function retypeOf(before: PostgresObject, after: PostgresObject, changed: readonly string[]): Move['retype'] {
  if (!changed.includes('type')) return changed.includes('collation') ? 'grow' : undefined;
  return grows(factOf(before, 'type') ?? '', factOf(after, 'type') ?? '') ? 'grow' : 'convert';
}

/** The moves of a diff, by the ids on both sides. */
export class Moves {
  readonly all: Move[] = [];
  readonly diff: SchemaDiff<PostgresObject>;
  readonly #byBefore = new Map<string | undefined, Move>();
  readonly #byAfter = new Map<string | undefined, Move>();
  readonly #claimed: ReadonlySet<string>;

  constructor(diff: SchemaDiff<PostgresObject>, canMigrate: (move: Move) => boolean) {
    this.diff = diff;
    this.#claimed = new Set(diff.differences.flatMap(({ after }) => after?.claims ?? []));
    for (const { action, before, after, changed } of diff.differences) {
      const move: Move = { before, after, changed, action };
      if (before && after) move.action = actionFor(before, after, changed);
      if (before && after?.kind === 'column' && move.action === 'alter') move.retype = retypeOf(before, after, changed);
      if (canMigrate(move)) this.#add(move);
    }
    if (this.all.some((move) => removes(move) || move.retype)) this.#spread();
  }

  ofBefore(id: string | undefined): Move | undefined {
    return id === undefined ? undefined : this.#byBefore.get(id);
  }

  ofAfter(id: string | undefined): Move | undefined {
    return id === undefined ? undefined : this.#byAfter.get(id);
  }

  #add(move: Move): Move {
    this.all.push(move);
    this.#byBefore.set(move.before?.id, move);
    this.#byAfter.set(move.after?.id, move);
    return move;
  }

  #spread(): void {
    const edges = [...this.diff.before.values()].flatMap((object) =>
      [object.parent, object.attachedTo, ...object.needs].map((needed) => ({ needed, object })),
    );
    const dependents = groupBy(edges, ({ needed }) => needed);
    const waiting = this.all.filter((move) => removes(move) || move.retype);
    for (const cause of waiting) {
      for (const { object } of dependents.get(cause.before?.id ?? '') ?? []) {
        const known = this.ofBefore(object.id);
        const after = known?.after ?? this.diff.after.get(object.id);
        const effect = removes(known) || !after ? undefined : this.#effectOn(object, known, cause);
        if (!effect || (effect.action === 'alter' && (known?.retype === effect.retype || known?.retype === 'convert')))
          continue;
        waiting.push(
          Object.assign(known ?? this.#add({ before: object, after, changed: [], action: 'alter' }), effect),
        );
      }
    }
  }

  /** What must happen to an object that stays, when one that it needs goes or changes its type. */
  #effectOn(object: PostgresObject, own: Move | undefined, cause: Move): Pick<Move, 'action' | 'retype'> | undefined {
    const { kind } = object;
    const needed = cause.before as PostgresObject;
    const rebuild = { action: 'rebuild', retype: undefined } as const;
    if (['table', 'sequence', 'extension', 'label'].includes(kind) || (!object.create && kind !== 'column'))
      return undefined;
    if (object.inheritedFrom === needed.id && cause.action === 'drop') return undefined;
    if (kind === 'column') {
      if (object.inheritedFrom === needed.id) return cause.retype ? { action: 'alter', retype: cause.retype } : rebuild;
      if (factOf(object, 'expression')) return factOf(own?.after ?? object, 'expression') ? rebuild : undefined;
      return cause.action === 'swap' ? { action: 'alter', retype: 'convert' } : undefined;
    }
    if (typeKinds.includes(kind)) return cause.action === 'drop' && own ? undefined : { action: 'swap' };
    if (!removes(cause)) {
      const staysValid = object.isSetting || kind === 'owner' || linkKinds.includes(kind);
      return staysValid || (cause.retype === 'grow' && (object.isPlain || kind === 'default')) ? undefined : rebuild;
    }
    // A view that is replaced keeps its grants, and lets go of what is dropped.
    const relation = this.diff.before.get(needed.parent ?? '') ?? needed;
    const isReplaced =
      removes(this.ofBefore(relation.id)) && relation.claims?.some((claim) => this.#claimed.has(claim));
    return own && kind === 'view' && cause.action === 'drop' && !isReplaced && /^(column|table|view)$/.test(needed.kind)
      ? undefined
      : rebuild;
  }
}
