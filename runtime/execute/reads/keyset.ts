import { plainTerms } from '../../compile/aggregates.js';
import type { Dialect } from '../../compile/dialect.js';
import { unsupported } from '../../compile/printer.js';
import { checkPositive } from '../../core/arguments.js';
import { DecodeError, InvalidQueryError } from '../../core/errors.js';
import { isBytes } from '../../core/values.js';
import { utf8Length } from '../../platform/bytes.js';
import {
  call,
  column,
  FALSE,
  joinAll,
  junction,
  labelOf,
  NONE,
  predicate,
  storedColumn,
  value,
} from '../../tree/expressions.js';
import type { ColumnNode, Node, OrderItem, SelectNode } from '../../tree/nodes.js';
import { exhaustive, nullableKey, totallyOrdered } from '../../tree/row-order.js';
import { tableOf } from '../../tree/sources.js';
import { checkSentOnce, hasOuterRows, isReshaped, layered, restricted, sourcesOf } from '../../tree/statements.js';
import { BIGINT, INT, isInteger } from '../../tree/value-types.js';
import { findNode, isWindow, partsOf, sameNode, selects } from '../../tree/walk.js';
import { type FetchPlan, parentKeys, withParentKeys } from '../fetch-plan.js';
import { mapped } from '../hydrate.js';
import type { Run } from '../run.js';
import { toTagged } from '../tagged.js';
import { badCursor, type Fingerprints, fingerprintsOf, readCursor, writeCursor } from './cursor.js';
import { type CursorPage, checkUnlimited } from './pages.js';
import { Reading, readAll } from './reading.js';

/** What a term is compared by. MySQL sorts some types by a number, and compares them as something else. */
function sortKey(node: Node, dialect: Dialect): Node {
  const type = node.type?.type;
  const numbered = type === 'boolean' || (dialect._traits.numberedEnums && (type === 'enum' || type === 'set'));
  if (numbered && dialect._traits.numericBooleans) return call('sortKey', [node], INT);
  return node.kind === 'column' && node.type?.zeroDates ? storedColumn(node) : node;
}

/** A term that sorts as it compares. */
function comparableTerm(term: OrderItem): OrderItem {
  const { node } = term;
  const isJson =
    node.type?.type === 'json' && (node.type.native ?? 'json') === 'json' && !node.type.array && !node.type.members;
  return isJson ? { ...term, node: call('sortableJson', [node], node.type) } : term;
}

const DEFAULT_SORT_LENGTH = 1024;
const MAX_SORT_LENGTH = 2 ** 23;

/**
 * How much of each value a sort must take in, for the rows around one with these values to fall on the side where a
 * comparison puts them. A collation may weigh each byte with up to eight.
 */
function sortLengthFor(values: readonly unknown[] | undefined): number {
  const lengths = (values ?? []).map((raw) =>
    typeof raw === 'string' ? utf8Length(raw) : isBytes(raw) ? raw.length : 0,
  );
  return Math.max(DEFAULT_SORT_LENGTH, 2 ** Math.ceil(Math.log2(8 * Math.max(0, ...lengths) + 8)));
}

/** The condition for the rows that come after one with these values. */
function following(node: SelectNode, keys: readonly Node[], values: readonly unknown[], dialect: Dialect): Node {
  let condition: Node | undefined;
  for (let at = keys.length - 1; at >= 0; at--) {
    const { descending, nulls, node: term } = node.orderBy[at] as OrderItem;
    const key = keys[at] as Node;
    const nullsLast = nulls ? nulls === 'last' : descending !== (dialect._traits.nullsSort === 'high');
    const own = term.kind === 'column' && term.qualifier[0] === node.from?.alias && !hasOuterRows(node);
    const nullable = !(own && term.definition && !term.definition.nullable);
    const isNull = predicate('isNull', [key]);
    if (values[at] === null) {
      const later = nullsLast ? FALSE : predicate('isNotNull', [key]);
      condition = junction('or', later, condition && junction('and', isNull, condition));
      continue;
    }
    const compared = (operator: string): Node => predicate(operator, [key, value(values[at], key.type, 'raw')]);
    const beyond = compared(descending ? '<' : '>');
    // The bound in front is what lets an index start at the right place.
    const bounded = condition
      ? junction('and', compared(descending ? '<=' : '>='), junction('or', beyond, condition))
      : beyond;
    condition = nullable && nullsLast ? junction('or', bounded, isNull) : bounded;
  }
  return condition ?? FALSE;
}

// A primary key may be nullable: SQLite's unless it says NOT NULL, and one that the config gives to a view. It tells
// apart all rows but those that have a null in it.

/**
 * For an order that ends in such keys: the terms that tell apart the rows with a null, where the engine numbers its
 * rows, and the columns in which a null still leaves a tie.
 */
function nullTies(node: SelectNode, dialect: Dialect): { terms: Node[]; open: ColumnNode[] } {
  const ties = { terms: [] as Node[], open: [] as ColumnNode[] };
  const [rowid, ...more] = dialect._syntax.rowIdentity ?? [];
  const whole = node.distinct && (node.projection?.table ?? !node.projection);
  for (const source of isReshaped(node) ? sourcesOf(node).slice(0, whole ? 1 : 0) : sourcesOf(node)) {
    const key = nullableKey(source);
    if (!key) continue;
    if (rowid && more.length === 0 && !whole && !tableOf(source)?.definition.view) {
      const tests = key.map((part) => predicate('isNull', [part]));
      ties.terms.push(call('case', [joinAll('or', tests) as Node, column([source.alias], rowid, BIGINT)], BIGINT));
    } else if (!node.joins.some((join) => join.source === source && join.kind === 'left')) ties.open.push(...key);
  }
  return ties;
}

function sameValues(a: readonly unknown[], b: readonly unknown[]): boolean {
  return JSON.stringify(a.map(toTagged)) === JSON.stringify(b.map(toTagged));
}

/** Reads a query page by page, each starting after the values of the row before it. */
class Keyset {
  readonly fingerprints: Fingerprints;
  readonly #node: SelectNode;
  readonly #fetch: FetchPlan;
  readonly #keys: readonly Node[];
  /** The positions of those in which a null may leave rows tied, with their names. */
  readonly #open: readonly [at: number, label: string][];
  readonly #dialect: Dialect;

  constructor(given: SelectNode, fetch: FetchPlan, dialect: Dialect, method: string) {
    const { terms, open } = nullTies(given, dialect);
    const node = totallyOrdered(given, terms);
    if (!node) {
      throw new InvalidQueryError(
        `${method} needs a primary key, or a non-null unique key, in each table. Use paginate() or stream(), or name a primary key under "keys" in the config.`,
      );
    }
    if (node.orderBy.some((term) => findNode(term.node, (part) => part.kind === 'call' && part.name === 'random'))) {
      throw new InvalidQueryError(`${method} cannot follow a random order.`);
    }
    // A cursor holds the values of the order, for anyone to read.
    const hidden =
      method === 'cursorPaginate()' &&
      node.orderBy
        .flatMap((term) => partsOf(term.node).nodes)
        .find((part) => part.kind === 'column' && part.definition?.hidden && !part.definition.system);
    if (hidden)
      throw new InvalidQueryError(
        `${labelOf(hidden)} is hidden, and a cursor would reveal it. Order by another column, or use paginate().`,
      );
    this.fingerprints = fingerprintsOf(node);
    this.#dialect = dialect;
    // A condition beside groups or windows would change them, so it goes around them.
    const apart =
      isReshaped(node) || selects(node, isWindow) || node.orderBy.some((term) => findNode(term.node, isWindow));
    const [query, columns] = apart ? layered(node, parentKeys(fetch), 'tw_page') : [node, parentKeys(fetch)];
    const orderBy = query.orderBy.flatMap((term) => plainTerms(dialect, term)).map(comparableTerm);
    this.#node = { ...query, orderBy };
    this.#fetch = withParentKeys(fetch, columns);
    this.#keys = orderBy.map((term) => sortKey(term.node, dialect));
    const named = node.orderBy.flatMap((term) => plainTerms(dialect, term));
    this.#open = open.map((part) => [named.findIndex((term) => sameNode(term.node, part)), part.label]);
  }

  /** The values in a cursor, which must be ones that the server could have sent. */
  valuesIn(cursor: unknown): unknown[] {
    const values = readCursor(this.fingerprints, cursor);
    const fits = ({ type }: Node, at: number): boolean => {
      const raw = values[at];
      if (raw === null || isBytes(raw)) return true;
      if (raw === undefined || typeof raw === 'object') return false;
      return !isInteger(type) || this.#dialect._traits.flexibleTyping || /^-?\d+(\.0*)?$/.test(String(raw));
    };
    if (values.length !== this.#keys.length || !this.#keys.every(fits)) throw badCursor();
    return values;
  }

  async read(
    run: Run,
    size: number,
    last: readonly unknown[] | undefined,
    offset?: number,
  ): Promise<[unknown[], unknown[] | undefined]> {
    const node = restricted(this.#node, last && following(this.#node, this.#keys, last, this.#dialect));
    const [items, next] = await this.#page(run, { ...node, limit: size + 1, offset }, size, last);
    if (next && last && sameValues(next, last)) {
      throw new DecodeError(
        'The page did not advance, because a sort value changes when it is read. Order by another column.',
      );
    }
    const tied = this.#open.find(([at]) => next?.[at] === null);
    if (tied) {
      throw new DecodeError(
        `${tied[1]} is null, so the next page has no key to start after. Exclude these rows with isNotNull().`,
      );
    }
    return [mapped(items, this.#fetch), next];
  }

  /** Where the engine sorts by the start of a value, a page that ends on a longer one is read again. */
  async #page(
    run: Run,
    node: SelectNode,
    size: number,
    around: readonly unknown[] | undefined,
  ): Promise<[unknown[], unknown[] | undefined]> {
    const cuts = this.#dialect._syntax.sortingLong !== undefined;
    const length = cuts ? sortLengthFor(around) : 0;
    if (length > MAX_SORT_LENGTH)
      throw unsupported(this.#dialect, 'pages in the order of values of over 1 MB', 'Order by a substring of them.');
    const sorted = length > DEFAULT_SORT_LENGTH ? { ...node, sortLength: length } : node;
    const reading = new Reading(sorted, { ...this.#fetch, maps: NONE }, this.#keys);
    const { items, columns, more } = await readAll(run, reading, size);
    const again = !more && exhaustive(node);
    if (again) return await this.#page(run, again, size, around);
    const next = more ? columns.map(({ values }) => values.at(-1)) : undefined;
    return cuts && sortLengthFor(next) > length ? await this.#page(run, node, size, next) : [items, next];
  }
}

export async function readCursorPage(
  run: Run,
  node: SelectNode,
  fetch: FetchPlan,
  size: number,
  cursor: unknown,
): Promise<CursorPage<unknown>> {
  checkUnlimited(node, 'cursorPaginate()');
  checkSentOnce(node, 'cursorPaginate()');
  const keyset = new Keyset(node, fetch, run.dialect, 'cursorPaginate()');
  const last = cursor === undefined || cursor === null ? undefined : keyset.valuesIn(cursor);
  const [items, next] = await keyset.read(run, checkPositive(size, '"size"'), last);
  return { items, next: next ? writeCursor(keyset.fingerprints, next) : null };
}

export async function* readChunks(
  run: Run,
  node: SelectNode,
  fetch: FetchPlan,
  size: number,
): AsyncGenerator<unknown[]> {
  checkPositive(size, 'The size of a chunk');
  checkSentOnce(node, 'chunks()');
  const { limit = Number.POSITIVE_INFINITY, offset } = node;
  if (typeof limit === 'object' || typeof offset === 'object')
    throw new InvalidQueryError('chunks() takes no parameter as a limit.');
  const keyset = new Keyset(node, fetch, run.dialect, 'chunks()');
  let last: unknown[] | undefined;
  for (let left = limit; left > 0; left -= size) {
    const [items, next] = await keyset.read(run, Math.min(size, left), last, last ? undefined : offset);
    if (items.length > 0) yield items;
    if (!next) return;
    last = next;
  }
}
