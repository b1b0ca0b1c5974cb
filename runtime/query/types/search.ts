import type { GeoJsonInput, GeoJsonKind } from '../../core/geojson.js';
import type { Column, Input, Kind, RefOfKind, TextKind, Typed } from './columns.js';
import type { ArgumentOf } from './expressions.js';
import type { Param } from './params.js';
import type { Needs } from './schema.js';
import type { ScopeType } from './scope.js';

export interface MatchOptions {
  /**
   * A PostgreSQL text search configuration, such as `'english'`. Defaults to the configuration of the index. Other
   * engines always use their index's.
   */
  readonly language?: string | undefined;
}

/** The columns that may have a full-text index. */
export type Searchable<S extends ScopeType> = RefOfKind<S['columns'], TextKind | 'other' | 'json' | 'array' | 'custom'>;

/** How vectors are compared. `inner` is the negative inner product, so smaller is nearer. */
export type Metric = 'l2' | 'cosine' | 'inner';

export type MetricFor<C extends Column> = [NonNullable<C['value']>] extends [{ type: GeoJsonKind } | Uint8Array]
  ? never
  : Metric;

/** What may be a geometry, or a vector where the engine measures those. */
export type Located<S extends ScopeType> = ArgumentOf<
  S,
  'other' | 'custom' | (unknown extends Needs<S['db'], 'distances between vectors'> ? 'vector' : never)
>;

/** A value of a column's type, or an expression of the kinds `K`. A geometry may be of another kind than the column's. */
export type Place<C extends Column, K = Kind> =
  | Input<C>
  | Param
  | ([K] extends [never] ? never : Typed<K>)
  | (NonNullable<C['value']> extends { type: GeoJsonKind } ? GeoJsonInput : never);
