/** Names the SRID of a geometry, such as `EPSG:3857`. Defaults to the SRID of the column. */
export type GeoJsonCrs = { type: 'name'; properties: { name: string } };

type Geometries = {
  Point: { type: 'Point'; coordinates: number[]; crs?: GeoJsonCrs };
  LineString: { type: 'LineString'; coordinates: number[][]; crs?: GeoJsonCrs };
  Polygon: { type: 'Polygon'; coordinates: number[][][]; crs?: GeoJsonCrs };
  MultiPoint: { type: 'MultiPoint'; coordinates: number[][]; crs?: GeoJsonCrs };
  MultiLineString: { type: 'MultiLineString'; coordinates: number[][][]; crs?: GeoJsonCrs };
  MultiPolygon: { type: 'MultiPolygon'; coordinates: number[][][][]; crs?: GeoJsonCrs };
  GeometryCollection: { type: 'GeometryCollection'; geometries: GeoJson[]; crs?: GeoJsonCrs };
};

export type GeoJsonKind = keyof Geometries;

/**
 * A GeoJSON geometry. To allow only one kind, write `GeoJson<'Point'>`. A position is longitude, latitude and an
 * optional height.
 */
export type GeoJson<Kind extends GeoJsonKind = GeoJsonKind> = Geometries[Kind];

type Unchanged<T> = { readonly [Key in keyof T]: Unchanged<T[Key]> };

/** A read-only geometry, so that you can pass a constant. */
export type GeoJsonInput<Kind extends GeoJsonKind = GeoJsonKind> = Unchanged<GeoJson<Kind>>;
