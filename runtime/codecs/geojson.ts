// Checks GeoJSON geometries, and converts them to and from what the engines store.
import { Misfit, refuse, unreadable } from '../core/codec.js';
import type { CustomCodec } from '../core/definition.js';
import type { GeoJson, GeoJsonKind } from '../core/geojson.js';
import { kindOf } from '../core/values.js';
import { toHex } from './bytes.js';
import { geometryKinds, readWkb, writeWkb } from './wkb.js';

/** What generated code declares about a column of geometries. */
export interface GeometryColumn {
  /** Hexadecimal extended WKB; or else bytes of flat WKB after an SRID, in which only a collection may be empty. */
  readonly form: 'extended' | 'prefixed';
  readonly srid?: number | undefined;
  /** The only kind that it stores. */
  readonly kind?: GeoJsonKind | undefined;
  /** The numbers in each of its positions, if that is fixed. */
  readonly dimensions?: number | undefined;
  /** Its positions are degrees on the globe. */
  readonly degrees?: boolean | undefined;
  /** Each value is an array of geometries. */
  readonly array?: boolean | undefined;
}

export interface GeoJsonCodec extends CustomCodec {
  /** Why the column cannot store a value; undefined if it can. */
  faultOf(value: unknown): string | undefined;
}

const WGS_84 = 4326;
const DEEPEST = 32;

function broken(path: string, fault: string): never {
  throw new Misfit(`takes GeoJSON, but ${path.replace(/^\./, '') || 'the value'} ${fault}`);
}

function listAt(given: unknown, path: string): unknown[] {
  return Array.isArray(given) ? Array.from(given) : broken(path, `is ${kindOf(given)}, not a list`);
}

/** Checks a geometry, and gives the numbers in each of its positions; undefined if it has none. */
function checkGeometry(root: unknown, { form, degrees }: GeometryColumn): number | undefined {
  let size: number | undefined;

  function position(given: unknown, path: string): void {
    const numbers = listAt(given, path);
    const wrong = numbers.findIndex((number) => !Number.isFinite(number));
    if (wrong >= 0) broken(`${path}[${wrong}]`, 'is not a finite number');
    const { length } = numbers;
    if (length < 2 || length > 4) broken(path, `has ${length} of a position's 2 to 4 numbers`);
    if (length > 2 && form === 'prefixed') broken(path, `has ${length} numbers, and this engine stores only 2`);
    size ??= length;
    if (length !== size) broken(path, `has ${length} numbers, where the positions before it have ${size}`);
    const [longitude, latitude] = numbers as [number, number];
    if (degrees && (Math.abs(longitude) > 180 || Math.abs(latitude) > 90))
      broken(path, 'is out of range. Pass the longitude (up to 180) first, then the latitude (up to 90)');
  }

  function line(given: unknown, path: string, least = 2): number[][] {
    const positions = listAt(given, path);
    for (const [at, one] of positions.entries()) position(one, `${path}[${at}]`);
    if (positions.length < least) broken(path, `needs at least ${least} positions, and has ${positions.length}`);
    return positions as number[][];
  }

  function ring(given: unknown, path: string): void {
    const positions = line(given, path, 4);
    const [first, last] = [positions[0], positions.at(-1)];
    if (first?.[0] !== last?.[0] || first?.[1] !== last?.[1])
      broken(path, 'is a ring that is not closed. End it with its first position');
  }

  function coordinates(kind: string, given: unknown, path: string): void {
    const parts = listAt(given, path);
    if (parts.length === 0) {
      if (form === 'prefixed') broken(path, 'is empty, which this engine supports only for a GeometryCollection');
    } else if (kind === 'Point') position(parts, path);
    else if (kind === 'LineString') line(parts, path);
    else {
      for (const [at, part] of parts.entries()) {
        if (kind === 'Polygon') ring(part, `${path}[${at}]`);
        else coordinates(kind.slice('Multi'.length), part, `${path}[${at}]`);
      }
    }
  }

  function geometry(given: unknown, path: string, depth: number): void {
    if (typeof given !== 'object' || given === null || Array.isArray(given))
      broken(path, `is ${kindOf(given)}, not a geometry such as { type: 'Point', coordinates: [2.35, 48.86] }`);
    const fields = given as Record<string, unknown>;
    if (fields.type === 'Feature') broken(path, 'is a Feature. Pass its geometry');
    const kind = geometryKinds.find((known) => known === fields.type);
    if (!kind) broken(`${path}.type`, `is not one of ${geometryKinds.join(', ')}`);
    if (depth > DEEPEST) broken('', `has collections more than ${DEEPEST} deep`);
    if (kind !== 'GeometryCollection') coordinates(kind, fields.coordinates, `${path}.coordinates`);
    else {
      for (const [at, part] of listAt(fields.geometries, `${path}.geometries`).entries())
        geometry(part, `${path}.geometries[${at}]`, depth + 1);
    }
  }

  geometry(root, '', 0);
  return size;
}

function sridOf({ crs }: GeoJson): number | undefined {
  if (crs === undefined || crs === null) return undefined;
  const name = String(crs.properties?.name);
  if (name.endsWith(':CRS84')) return WGS_84;
  const digits = /^(?:urn:ogc:def:crs:)?(?:EPSG|ESRI):(?:[\d.]*:)?(\d{1,9})$/i.exec(name)?.[1];
  return digits ? Number(digits) : broken('crs', "is not like { type: 'name', properties: { name: 'EPSG:3857' } }");
}

/** The dimensions of the geometries that were read, since an empty one has no position to show them. */
const dimensionsRead = new WeakMap<object, number>();

function read(stored: unknown, column: GeometryColumn): GeoJson {
  const bytes =
    typeof stored === 'string'
      ? Uint8Array.from({ length: stored.length / 2 }, (_, at) => Number.parseInt(stored.slice(2 * at, 2 * at + 2), 16))
      : (stored as Uint8Array);
  const { geometry, srid, dimensions } = readWkb(bytes, column.form === 'prefixed', (what) =>
    unreadable(`${what}, which GeoJSON cannot express`, `remove its type 'GeoJson' from the config`),
  );
  if (dimensions > 2) dimensionsRead.set(geometry, dimensions);
  // Other readers take GeoJSON without a `crs` for WGS 84.
  const isImplied = srid === (column.srid ?? 0) && (srid === 0 || srid === WGS_84);
  if (!isImplied) geometry.crs = { type: 'name', properties: { name: `EPSG:${srid}` } };
  return geometry;
}

function write(value: unknown, column: GeometryColumn, stores: boolean): string | Uint8Array {
  const size = checkGeometry(value, column);
  const geometry = value as GeoJson;
  const { kind = geometry.type, dimensions = size } = stores ? column : {};
  if (kind !== geometry.type) throw new Misfit(`takes a ${kind}, not a ${geometry.type}`);
  if (size && size !== dimensions) throw new Misfit(`takes positions of ${dimensions} numbers, not of ${size}`);
  const isPrefixed = column.form === 'prefixed';
  const srid = sridOf(geometry) ?? column.srid ?? 0;
  const bytes = writeWkb({ geometry, srid, dimensions: dimensions ?? dimensionsRead.get(geometry) ?? 2 }, isPrefixed);
  return isPrefixed ? bytes : toHex(bytes);
}

function codecOf(column: GeometryColumn): GeoJsonCodec {
  const each = (convert: (value: unknown) => unknown): ((value: unknown) => unknown) => {
    const item = (value: unknown): unknown =>
      Array.isArray(value) ? Array.from(value, item) : value === null ? null : convert(value);
    return column.array ? (value) => (Array.isArray(value) ? item(value) : refuse('a list', value)) : convert;
  };
  const store = each((value) => write(value, column, true));
  return {
    decode: each((stored) => read(stored, column)),
    encode: each((value) => write(value, column, false)),
    _store: store,
    faultOf(value) {
      try {
        store(value);
        return undefined;
      } catch (error) {
        if (error instanceof Misfit) return `The column ${error.message}`;
        throw error;
      }
    },
  };
}

const codecs = new Map<string, GeoJsonCodec>();

/**
 * Returns the codec for a column whose type in the config is `GeoJson`. Columns with the same definition share a codec,
 * so a union can combine them.
 */
export function geoJson(column: GeometryColumn): GeoJsonCodec {
  const key = JSON.stringify(column);
  const codec = codecs.get(key) ?? codecOf(column);
  codecs.set(key, codec);
  return codec;
}
