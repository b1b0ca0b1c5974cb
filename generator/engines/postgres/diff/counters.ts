// Makes a column's new sequence go on after its rows, and after the sequence that it had.
import { capacityOf, holdsNumbers } from '../../../../runtime/schema/capacity.js';
import { factOf } from '../../../diff/objects.js';
import type { Layout } from './layout.js';
import type { Moves } from './moves.js';
import { type Counter, type PostgresObject, textLiteral } from './objects.js';

export class Counters {
  readonly #moves: Moves;
  readonly #layout: Layout;
  /** By the id of a column, the setting that holds its old counter until the transaction ends. */
  readonly #saved = new Map<string, string>();
  readonly #continued = new Set<string>();

  constructor(moves: Moves, layout: Layout) {
    this.#moves = moves;
    this.#layout = layout;
  }

  /** For when a column lets go of its sequence, which may be gone before the new one can take its name. */
  save(id: string): string[] {
    const [old, now] = [this.#oldCounter(id), this.#newCounter(id)];
    if (!old || !now || old.descends !== now.descends || this.#saved.has(id)) return [];
    const setting = `'tablewright.counter_${this.#saved.size + 1}'`;
    this.#saved.set(id, setting);
    const last = `last_value::numeric ${old.descends ? '+' : '-'} (NOT is_called)::integer`;
    return [
      `LOCK TABLE ${this.#moves.diff.before.get(id)?.ownerSql}`,
      `SELECT set_config(${setting}, (${last})::text, true) FROM ${old.sqlName}`,
    ];
  }

  /** For when it has the new one. That never goes back, since other columns may share it. */
  continue(id: string): string[] {
    const [column, counter] = [this.#moves.diff.after.get(id), this.#newCounter(id)];
    if (!column || !counter || this.#continued.has(id)) return [];
    this.#continued.add(id);
    const [ofRows, ofBoth, reaches] = counter.descends ? ['min', 'least', '<='] : ['max', 'greatest', '>='];
    const [stored, setting] = [`${ofRows}(${column.quoted})`, this.#saved.get(id)];
    const last = setting ? `${ofBoth}(${stored}, current_setting(${setting})::numeric)` : stored;
    return [
      `SELECT setval(${textLiteral(counter.sqlName)}, used::bigint)
FROM (SELECT ${last} AS used FROM ${column.ownerSql}) so_far, ${counter.sqlName}
WHERE used ${reaches} last_value`,
    ];
  }

  #oldCounter(id: string): Counter | undefined {
    const column = this.#moves.diff.before.get(id);
    return factOf(column, 'identity') ? column?.counter : this.#sequenceOf(id, 'before')?.counter;
  }

  /** A parent's rows include those of the tables that inherit from it. */
  #newCounter(id: string): Counter | undefined {
    const [old, column] = [this.#moves.diff.before.get(id), this.#moves.diff.after.get(id)];
    if (!old || !column || !holdsNumbers(capacityOf(column.column?.baseType ?? ''))) return undefined;
    if (factOf(column, 'identity')) return factOf(old, 'identity') ? undefined : column.counter;
    const sequence = this.#sequenceOf(id, 'after');
    const isShared = column.inheritedFrom !== undefined && sequence === this.#sequenceOf(column.inheritedFrom, 'after');
    return !isShared && this.#moves.ofAfter(sequence?.id)?.action === 'add' ? sequence?.counter : undefined;
  }

  /** The sequence whose next value is a column's default, or else one that the column owns. */
  #sequenceOf(id: string, side: 'before' | 'after'): PostgresObject | undefined {
    const objects = this.#moves.diff[side];
    const [initial] = this.#layout[side === 'before' ? 'partsBefore' : 'partsAfter'](id, 'default');
    if (/^nextval\('.*'::regclass\)$/s.test(factOf(initial, 'definition') ?? ''))
      return initial?.needs.map((needed) => objects.get(needed)).find((one) => one?.kind === 'sequence');
    return objects.get(objects.get(id)?.ownedSequence ?? '');
  }
}
