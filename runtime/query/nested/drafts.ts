// Runs the callbacks of a nested write and checks what they ask for, to any depth, before anything is written.

import type { Dialect } from '../../compile/dialect.js';
import { encode } from '../../compile/printer.js';
import { InvalidQueryError } from '../../core/errors.js';
import { checkDepth } from '../../core/limits.js';
import { isPlainObject, kindOf, setOwn } from '../../core/values.js';
import { checkRow, checkTarget, keyColumn } from '../../execute/writes/rows.js';
import type { ColumnNode, Source } from '../../tree/nodes.js';
import { tableOf } from '../../tree/sources.js';
import { exceeds } from '../../tree/value-types.js';
import { evaluated, returned } from '../arguments/conditions.js';
import { keyIn, primaryKey } from '../arguments/keys.js';
import { NameScope, type ScopeRoot } from '../arguments/scope.js';
import { type ForeignKey, type Link, linkNamed, propertiesOf, unlinking } from './links.js';
import { Spellings } from './look-ups.js';
import { rowKey, type StoredKey } from './stored-keys.js';

export type NestedVerb = 'create' | 'add' | 'remove' | 'set' | 'delete' | 'patch';

/** A new row or a set of changes, apart from its nested writes. The keys that link are added to `values` as they become known. */
export interface RowDraft {
  readonly values: Record<string, unknown>;
  readonly chains: ReadonlyMap<Link, readonly NestedStep[]>;
}

/** One row that a verb is about. */
export interface VerbRow {
  /** The binds of its primary key, without the parts that its parent tells. A to-one relation needs none. */
  readonly key?: StoredKey | undefined;
  /** The new row, or the changes. */
  readonly draft?: RowDraft;
  /** The junction's own columns. */
  readonly link?: RowDraft | undefined;
}

export interface NestedStep {
  readonly verb: NestedVerb;
  readonly subjects: readonly VerbRow[];
}

type Call = readonly [verb: NestedVerb, args: readonly unknown[]];

/** What a callback is given. Like a query, it is immutable. */
class Verbs {
  readonly _link: Link;
  readonly _last: Call | undefined;
  readonly _before: Verbs | undefined;

  constructor(link: Link, last?: Call, before?: Verbs) {
    this._link = link;
    this._last = last;
    this._before = before;
  }

  create(...args: unknown[]): Verbs {
    return new Verbs(this._link, ['create', args], this);
  }

  add(...args: unknown[]): Verbs {
    return new Verbs(this._link, ['add', args], this);
  }

  remove(...args: unknown[]): Verbs {
    return new Verbs(this._link, ['remove', args], this);
  }

  set(...args: unknown[]): Verbs {
    return new Verbs(this._link, ['set', args], this);
  }

  delete(...args: unknown[]): Verbs {
    return new Verbs(this._link, ['delete', args], this);
  }

  patch(...args: unknown[]): Verbs {
    return new Verbs(this._link, ['patch', args], this);
  }
}

function callsOf(link: Link, callback: unknown): Call[] {
  const { label } = link;
  if (typeof callback !== 'function') {
    throw new InvalidQueryError(
      `${label} is a relation, not a column, and cannot take ${kindOf(callback)}. Remove it, or pass a callback such as (related) => related.create(…).`,
    );
  }
  const result: unknown = returned(callback(new Verbs(link)), label);
  if (!(result instanceof Verbs) || result._link !== link)
    throw new InvalidQueryError(`The callback of ${label} must return the builder that it receives.`);
  const calls: Call[] = [];
  for (let at: Verbs | undefined = result; at?._last; at = at._before) calls.push(at._last);
  return calls.reverse();
}

/** Refuses a row that gives the key which its relation fills in. A part of a longer key may serve another too. */
function checkNotGiven({ values }: RowDraft, { columns }: ForeignKey, label: string): void {
  if (!columns.every(({ property }) => Object.hasOwn(values, property))) return;
  const names = columns.map((column) => column.label).join(' and ');
  throw new InvalidQueryError(`${names} is filled in by the nested write of ${label}. Remove it.`);
}

function checkUnlinks(link: Link, steps: readonly NestedStep[], isNew: boolean): void {
  const unlinks = ({ verb, subjects }: NestedStep, at: number): boolean =>
    link.toParent
      ? at === steps.length - 1 && (verb === 'remove' || verb === 'delete' || subjects.length === 0)
      : verb === 'remove' || (verb === 'set' && !(isNew && at === 0));
  const step = link.far || unlinking(link) ? undefined : steps.find(unlinks);
  if (!step) return;
  const names = link.columns.map(({ label }) => label).join(' and ');
  const repair = link.toParent
    ? 'Use set() or create(), and delete the old parent separately.'
    : 'Use add() and delete().';
  throw new InvalidQueryError(`${step.verb}() of ${link.label} unlinks rows, but ${names} cannot be null. ${repair}`);
}

/** Whether the last patch of a step may change which row a later key finds. */
function movesRow({ target, columns, constants }: Link, { verb, subjects }: NestedStep): boolean {
  const draft = subjects.at(-1)?.draft;
  if (verb !== 'patch' || !draft) return false;
  const finding = [
    ...rowKey(target),
    ...propertiesOf(columns),
    ...Object.keys(constants),
    tableOf(target)?.definition.softDelete,
  ];
  const filled = [...draft.chains.keys()].flatMap((link) => (link.toParent ? propertiesOf(link.columns) : []));
  return [...Object.keys(draft.values), ...filled].some((property) => finding.includes(property));
}

/** Reads the rows of one call. */
export class DraftReader {
  readonly #root: ScopeRoot;
  readonly #dialect: Dialect;
  #depth = 0;

  constructor(root: ScopeRoot, dialect: Dialect) {
    this.#root = root;
    this.#dialect = dialect;
  }

  row(from: Source, given: unknown, what: string, isNew: boolean): RowDraft {
    checkDepth(++this.#depth);
    const draft = { values: {}, chains: new Map<Link, NestedStep[]>() };
    for (const [key, data] of Object.entries(checkRow(given, what))) {
      const link = linkNamed(from, key);
      if (!link) keyColumn(from, key, data !== undefined);
      if (data === undefined) continue;
      const steps = link && this.#steps(link, data, isNew);
      if (!steps) setOwn(draft.values, key, data);
      else if (steps.length > 0) draft.chains.set(link, steps);
    }
    for (const link of draft.chains.keys()) if (link.toParent) checkNotGiven(draft, link, link.label);
    this.#depth--;
    return draft;
  }

  #steps(link: Link, callback: unknown, isNew: boolean): NestedStep[] {
    const steps: { verb: NestedVerb; subjects: VerbRow[] }[] = [];
    for (const [verb, args] of callsOf(link, callback)) {
      const what = `${verb}() of ${link.label}`;
      const subjects = this.#subjects(link, verb, args, what);
      if (link.toOne && subjects.length > 1)
        throw new InvalidQueryError(`${what} takes one row, not a list of several.`);
      if (subjects.length === 0 && verb !== 'set') continue;
      const last = steps.at(-1);
      const joins = last?.verb === verb && verb !== 'set' && !link.toOne && !movesRow(link, last);
      if (joins) for (const subject of subjects) last.subjects.push(subject);
      else steps.push({ verb, subjects });
    }
    checkUnlinks(link, steps, isNew);
    return steps;
  }

  #subjects(link: Link, verb: NestedVerb, args: readonly unknown[], what: string): VerbRow[] {
    const { target, toOne } = link;
    const withExpressions = (given: unknown): unknown => evaluated(given, new NameScope(this.#root, [target]), what);
    if (args.length > (verb === 'patch' ? 2 : 1))
      throw new InvalidQueryError(`${what} got too many arguments. Put several rows or keys in a list.`);
    if (verb === 'create' || verb === 'delete' || verb === 'patch') checkTarget(target);
    if (!link.toParent && verb !== 'patch') checkTarget(link.holder);
    if (verb === 'patch') {
      const keyless = toOne && args.length < 2;
      const draft = this.row(target, withExpressions(args[keyless ? 0 : 1]), what, false);
      return [{ key: keyless ? undefined : this.#key(link, args[0], true), draft }];
    }
    const ownOnly = verb === 'remove' || verb === 'delete';
    if (toOne && ownOnly && args.length === 0) return [{}];
    if (toOne && verb === 'set' && args[0] === null) return [];
    const given = verb === 'create' ? withExpressions(args[0]) : args[0];
    return Array.from(Array.isArray(given) ? given : [given], (each: unknown) => {
      const paired = link.far && !ownOnly && Array.isArray(each) && each.length === 2;
      const [main, columns] = paired ? each : [each];
      const junction = paired ? this.#junctionRow(link, columns, what) : undefined;
      if (verb !== 'create') return { key: this.#key(link, main, ownOnly), link: junction };
      const draft = this.row(target, main, what, true);
      if (!link.toParent && !link.far) this.#checkChild(draft, link);
      return { draft, link: junction };
    });
  }

  /** A child gets its parent from the row around it, and so not from a callback of its own. */
  #checkChild(draft: RowDraft, key: ForeignKey & { readonly label: string }): void {
    checkNotGiven(draft, key, key.label);
    const own = propertiesOf(key.columns);
    for (const other of draft.chains.keys()) {
      if (other.toParent && other.columns.every(({ property }) => own.includes(property)))
        throw new InvalidQueryError(`${other.label} is filled in by the nested write of ${key.label}. Remove it.`);
    }
  }

  #junctionRow(link: Link, given: unknown, what: string): RowDraft {
    const draft = this.row(link.holder, given, what, true);
    const [nested] = draft.chains.keys();
    if (nested) throw new InvalidQueryError(`${what} takes only columns for the junction, not ${nested.label}.`);
    checkNotGiven(draft, link, link.label);
    checkNotGiven(draft, link.far as ForeignKey, link.label);
    return draft;
  }

  /** With `ownOnly`, the verb reaches only the parent's rows, so the parent's part of a key may be left out. */
  #key(link: Link, given: unknown, ownOnly: boolean): StoredKey {
    const all = primaryKey(link.target);
    const told = ownOnly && !link.toParent && !link.far ? propertiesOf(link.columns) : [];
    const values = all.length === 1 ? { [(all[0] as ColumnNode).property]: given } : given;
    const named = isPlainObject(values)
      ? all.filter(({ property }) => !told.includes(property) || Object.hasOwn(values, property))
      : [];
    if (!isPlainObject(values) || Object.keys(values).length !== named.length) {
      const names = propertiesOf(all).filter((property) => !told.includes(property));
      throw new InvalidQueryError(`A key of ${link.label} must be an object with ${names.join(' and ')}.`);
    }
    keyIn(named, values);
    return all.map((column) => (named.includes(column) ? this.#bind(column, values[column.property]) : undefined));
  }

  /** Null for a value that the column cannot hold, and that so finds no row. */
  #bind({ type, label }: ColumnNode, data: unknown): unknown {
    if (type && this.#dialect._traits.listsTakeColumnType && exceeds(type, data)) return null;
    if (type?.type !== 'timestamp') return encode(this.#dialect, data, type, 'compare', label);
    const bind = encode(this.#dialect, data, type, 'store', label);
    const { stored } = this.#dialect._codecs.of(type);
    const each = stored?.(encode(this.#dialect, data, type, 'compare', label), data, false).each;
    return each ? new Spellings(each) : bind;
  }
}
