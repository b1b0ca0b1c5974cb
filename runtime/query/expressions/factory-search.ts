import { addTwins } from '../../core/twins.js';
import { nodeOf } from '../../tree/carrier.js';
import { call, loose, predicate, value } from '../../tree/expressions.js';
import { FLOAT, TEXT } from '../../tree/value-types.js';
import { asText } from '../arguments/operands.js';
import { searchCode, soughtValue } from '../arguments/search.js';
import type { Lookup, NumericKind, Ref, Typed } from '../types/columns.js';
import type { ColumnOfArgument, Derived, TextArgument } from '../types/expressions.js';
import type { Param, Taking } from '../types/params.js';
import type { Needs } from '../types/schema.js';
import type { ScopeType } from '../types/scope.js';
import type { Located, MatchOptions, Metric, MetricFor, Place, Searchable } from '../types/search.js';
import { type Expression, expression } from './expression.js';
import { JsonFunctions } from './factory-json.js';

type Of<S extends ScopeType, A> = ColumnOfArgument<S, A>;

/**
 * The functions of `e` for full-text, distance and similarity search.
 * @twins
 */
export class SearchFunctions<in out S extends ScopeType> extends JsonFunctions<S> {
  /**
   * Whether the columns contain every word of a search string, using their full-text index. You can pass user input:
   * the string has no special syntax. A string without words matches nothing.
   * @example db.posts.where((e) => e.match(['title', 'body'], 'oak table'))
   */
  match<R extends Searchable<S>, T extends string | Param>(
    this: Needs<S['db'], 'full-text search'>,
    columns: R | readonly R[],
    text: T,
    options?: MatchOptions,
  ): Taking<Expression<boolean, 'boolean', Of<S, R>['ref']>, T, string>;
  match(columns: unknown, text: unknown, options?: MatchOptions): unknown {
    return expression({
      ...predicate('match', searchCode.need().searched(this._nodes([columns].flat()), text, options)),
      option: options?.language,
    });
  }

  /**
   * How well the columns match a search string. Higher is better. Use ranks only for sorting.
   * @example db.posts.orderBy((e) => e.matchRank(['title', 'body'], 'oak table').desc())
   */
  matchRank<R extends Searchable<S>>(
    this: Needs<S['db'], 'full-text search'>,
    columns: R | readonly R[],
    text: string | Param,
    options?: MatchOptions,
  ): Expression<number, 'float', Of<S, R>['ref']>;
  matchRank(columns: unknown, text: unknown, options?: MatchOptions): unknown {
    return expression(
      call(
        'matchRank',
        searchCode.need().searched(this._nodes([columns].flat()), text, options),
        FLOAT,
        options?.language,
      ),
    );
  }

  /**
   * The distance between two vectors or geometries. Smaller is nearer. For vectors, the metric defaults to `'l2'`.
   * @example db.photos.orderBy((e) => e.distance('embedding', [0.1, 0.9, 0.4], 'cosine')).limit(10)
   */
  distance<A extends Located<S>>(
    this: Needs<S['db'], 'distances'>,
    column: A,
    value: Place<Of<S, A>>,
    metric?: MetricFor<Of<S, A>>,
  ): Derived<number, 'float', Of<S, A>>;
  distance(column: unknown, given: unknown, metric?: Metric): unknown {
    const [sides, option] = searchCode.need().measured(this._node(column), given, metric);
    return expression(call('distance', sides, FLOAT, option));
  }

  /**
   * Whether the `distance` is at most this value.
   * @example db.photos.where((e) => e.withinDistance('place', { type: 'Point', coordinates: [2.35, 48.86] }, 5000))
   */
  withinDistance<A extends Located<S>>(
    this: Needs<S['db'], 'distances'>,
    column: A,
    value: Place<Of<S, A>>,
    distance: number | Typed<NumericKind> | Param,
    metric?: MetricFor<Of<S, A>>,
  ): Derived<boolean, 'boolean', Of<S, A>>;
  withinDistance(column: unknown, given: unknown, distance: unknown, metric?: Metric): unknown {
    const [sides, option] = searchCode.need().measured(this._node(column), given, metric);
    return expression({
      ...predicate('withinDistance', [...sides, soughtValue(distance, FLOAT, 'The distance')]),
      option,
    });
  }

  /**
   * The trigram similarity of two strings, from 0 to 1. Requires PostgreSQL's `pg_trgm`.
   * @example db.users.where((e) => e.similarity('name', 'Alise').greaterThan(0.3))
   */
  similarity<A extends TextArgument<S>>(
    this: Needs<S['db'], 'similarity'>,
    column: A,
    text: string | Typed<'text'> | Param,
  ): Derived<number, 'float', Of<S, A>>;
  similarity(column: unknown, text: unknown): unknown {
    const other = soughtValue(
      typeof text === 'string' ? text.replaceAll('\0', ' ') : text,
      TEXT,
      'The text of a search',
    );
    return expression(call('similarity', [asText(this._node(column), 'similarity()'), other], FLOAT));
  }

  /**
   * A value that is checked, converted and sent like a value of this column. Use it in `sql` and `fn`.
   * @example e.fn<boolean>('ST_Covers', e.valFor('place', area), 'place')
   */
  valFor<R extends Ref<S['columns']>, V extends Place<Lookup<S['columns'], R>, never> | null>(
    column: R,
    value: V,
  ): Expression<
    NonNullable<Lookup<S['columns'], R>['value']> | (V extends null | Param ? null : never),
    Lookup<S['columns'], R>['kind'],
    never
  >;
  valFor(column: string, given: unknown): unknown {
    const { type, label } = this._scope.column(column);
    const node = nodeOf(given) ?? loose(given);
    const typed = type && node.kind === 'value' ? value(node.value, type, 'loose', label) : node;
    // Inside a call, it does not take the type of whatever it is compared with.
    return expression(call('valFor', [typed], typed.type));
  }
}

addTwins(SearchFunctions);
