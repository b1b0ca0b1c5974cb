import type { GeometryColumn } from '../../runtime/codecs/geojson.js';
import type { NamedValue } from '../../templates/input.js';
import { valueText } from '../../templates/text.js';
import type { NamingRules } from '../engines/engine.js';
import type { SqlType } from '../model/schema.js';
import { Problem } from '../problem.js';

/** Whether the config's `type` asks for GeoJSON. That of an array may have brackets. */
export function asksForGeoJson(type: string | undefined): boolean {
  return /^\(?GeoJson\)?(\[\])*$/.test(type ?? '');
}

/** The codec that reads a geometry as GeoJSON, and what decides its type. */
export function geoJsonOf(type: SqlType, rules: NamingRules, place: string): Pick<NamedValue, 'codec' | 'geoJson'> {
  const geometry = rules.geometryOf?.(type);
  if (!geometry) {
    throw new Problem(
      `In the config, ${place} is ${type.declared || 'untyped'}, which cannot be read as GeoJson. That needs a geometry of PostGIS, MySQL or MariaDB.`,
    );
  }
  const column: GeometryColumn = { ...geometry, array: type.array ? true : undefined };
  const codec = `import('tablewright/v1/geojson').geoJson(${valueText(column)
    .replace(/,?\n\s*(?=\})/, ' ')
    .replace(/\n\s*/g, ' ')})`;
  return { codec, geoJson: { kind: column.kind } };
}
