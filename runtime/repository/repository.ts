import { InvalidQueryError } from '../core/errors.js';
import { addTwins } from '../core/twins.js';
import { kindOf } from '../core/values.js';
import * as calls from '../execute/calls.js';
import type { WriteResult } from '../execute/run.js';
import { Runnable } from '../query/builders/runnable.js';
import type { Mutator } from '../query/types/queries.js';
import type { Plucked } from '../query/types/selection.js';
import type { RunOptions } from '../session/session.js';

/** Transforms a row: a function, or an object with a `map` method. */
export type Mapper<Row, Made> = ((row: Row) => Made) | { map(row: Row): Made };

/** Marks a repository that has no mapper. */
export interface Unmapped {
  readonly '~unmapped': true;
}

export type Mapped<Q extends { readonly '~row': unknown }, Made> = [Made] extends [Unmapped] ? Q['~row'] : Made;

type Builder = Runnable<unknown, Plucked>;

/**
 * An immutable wrapper for a query, its mutators, and a mapper for its rows.
 * @example await new QueryRepository(db.users, (user) => user.name).mutate(new ReturnEntity(1)).first();
 * @twins
 */
export class QueryRepository<Q extends { readonly '~row': unknown }, Made = Unmapped> {
  /** The query, with all mutators applied. */
  readonly query: Q;
  readonly #mapper: Mapper<never, Made> | undefined;

  constructor(query: Q, mapper?: Mapper<Q['~row'], Made>) {
    if (!(query instanceof Runnable))
      throw new InvalidQueryError(`A QueryRepository takes a query, not ${kindOf(query)}.`);
    if (mapper !== undefined && typeof mapper !== 'function' && typeof mapper?.map !== 'function') {
      throw new InvalidQueryError(
        `A mapper must be a function, or an object with a map method, not ${kindOf(mapper)}.`,
      );
    }
    this.query = query;
    this.#mapper = mapper;
  }

  get #runnable(): Builder {
    const query = this.query as unknown as Builder;
    const mapper = this.#mapper;
    if (!mapper) return query;
    return query._fetching({
      maps: [...query._fetch.maps, typeof mapper === 'function' ? mapper : (row) => mapper.map(row)],
    });
  }

  /**
   * Returns a repository with the mutator applied to its query. If there is a mapper, the rows must still match its
   * input.
   */
  mutate<Next extends { readonly '~row': [Made] extends [Unmapped] ? unknown : Q['~row'] }>(
    mutator: Mutator<Q, Next>,
  ): QueryRepository<Next, Made> {
    const query = (this.query as unknown as Builder).mutate(mutator as Mutator<unknown, Next>);
    return new QueryRepository(query, this.#mapper as Mapper<unknown, Made> | undefined);
  }

  /** Returns a repository with another mapper. */
  setMapper<Next>(mapper: Mapper<Q['~row'], Next>): QueryRepository<Q, Next> {
    return new QueryRepository(this.query, mapper);
  }

  /** Returns all rows, mapped. */
  items(options?: RunOptions): Promise<Mapped<Q, Made>[]> {
    return this.#runnable.items(options) as Promise<Mapped<Q, Made>[]>;
  }

  /** Returns the first row, mapped, or null. */
  first(options?: RunOptions): Promise<Mapped<Q, Made> | null> {
    return this.#runnable.first(options) as Promise<Mapped<Q, Made> | null>;
  }

  /** Returns the first row, mapped, or throws `NotFoundError`. */
  firstOrFail(options?: RunOptions): Promise<Mapped<Q, Made>> {
    return this.#runnable.firstOrFail(options) as Promise<Mapped<Q, Made>>;
  }

  /** Runs a write without reading its rows. */
  execute(options?: RunOptions): Promise<WriteResult<unknown>> {
    const query = this.#runnable;
    return query._perform(options, (run) => calls.execute(run, query._node));
  }
}

addTwins(QueryRepository);
