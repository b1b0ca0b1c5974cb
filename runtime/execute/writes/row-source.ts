import { InvalidQueryError } from '../../core/errors.js';
import { isSet } from '../../core/values.js';
import type { Session } from '../../session/session.js';

/** The transaction in which a source last gave rows, and the iterator that gave them. */
const lastUses = new WeakMap<object, { readonly session: Session; readonly iterator: object }>();

function usedUp(what: string): InvalidQueryError {
  return new InvalidQueryError(
    `The source of ${what} was consumed by an attempt that was rolled back. Create the generator or stream inside the transaction's callback, or pass a list.`,
  );
}

/** One reading of the rows of a write. It refuses a source whose rows were lost with a transaction. */
export class SourceUse {
  readonly #source: object;
  readonly #iterator: object;
  readonly #session: Session;
  readonly #what: string;
  readonly #again: boolean;
  #gaveRows = false;

  constructor(source: object, iterator: object, session: Session, what: string) {
    const last = lastUses.get(source);
    this.#source = source;
    this.#iterator = iterator;
    this.#session = session;
    this.#what = what;
    this.#again = last?.session.rolledBack === true;
    // A stream makes a new iterator each time, but goes on where it was.
    if (this.#again && (last?.iterator === iterator || 'pipe' in source || 'getReader' in source)) throw usedUp(what);
  }

  gaveRow(): void {
    if (!this.#gaveRows) lastUses.set(this.#source, { session: this.#session, iterator: this.#iterator });
    this.#gaveRows = true;
  }

  /** A source that only wraps a generator shows that it is used up by being empty. */
  ended(): void {
    if (this.#again && !this.#gaveRows) throw usedUp(this.#what);
  }
}

/** All the rows of a source, for a write on this session. */
export function allRows<Row>(source: Iterable<Row>, session: Session, what: string): Row[] {
  if (Array.isArray(source) || isSet(source)) return [...source];
  const iterator = source[Symbol.iterator]();
  const use = new SourceUse(source, iterator, session, what);
  const rows = [...{ [Symbol.iterator]: () => iterator }];
  if (rows.length > 0) use.gaveRow();
  use.ended();
  return rows;
}
