import type { TypeName } from '../../runtime/core/definition.js';
import type { ColumnConfig, ColumnRules } from '../../runtime/entries/config.js';
import type { NamedValue } from '../../templates/input.js';
import type { Options } from '../config/options.js';
import type { NamingRules } from '../engines/engine.js';
import { qualify } from '../model/lookup.js';
import type { SqlType } from '../model/schema.js';
import { Problem } from '../problem.js';
import { asksForGeoJson, geoJsonOf } from './geojson.js';

type Definition = NamedValue['definition'];
/** All that the config says of a column. `beneath` is the reading that a wider entry gives its codec. */
export type MergedConfig = ColumnConfig & ColumnRules & { readonly beneath?: string | undefined };

type Reading = Pick<Definition, 'type' | 'as'>;

const as = (type: TypeName, reading?: Definition['as']): Reading => ({ type, as: reading });
const each = (families: string, reading: Reading): [string, Reading][] =>
  families.split(' ').map((family) => [family, reading]);
const same = (families: string): [string, Reading][] =>
  families.split(' ').map((family) => [family, as(family as TypeName)]);

/** For each type that the config may ask for, how each family of columns is read to give it. */
const readings = new Map(
  Object.entries({
    bigint: each('int bigint decimal any', as('bigint')),
    number: [
      ...each('int boolean', as('int')),
      ...each('float decimal any', as('float')),
      ...each('bigint', as('bigint', 'number')),
    ],
    string: [
      ...same('text decimal date time interval uuid other'),
      ...each('enum set vector binary any', as('text')),
      ...each('int bigint', as('bigint', 'string')),
      ...each('timestamp', as('timestamp', 'string')),
    ],
    boolean: each('boolean int any', as('boolean')),
    Date: each('timestamp date text any', as('timestamp')),
    Uint8Array: each('binary text any', as('binary')),
    JsonValue: each('json text binary any', as('json')),
  }).map(([name, list]) => [name, new Map(list)]),
);

/** Whether the config's `type` changes how a value is read, rather than only what it is called. */
export function isReading(type: string | undefined): boolean {
  return type !== undefined && readings.has(type);
}

/** The names under which `types` in the config may describe a type, the most exact first. */
export function namesOfType({ declared, native, domain, enum: labels }: SqlType): string[] {
  const named = [domain, labels].flatMap((name) => (name ? [qualify(name), name.name] : []));
  const unsized = declared.replace(/\(.*\)|\[\]/gs, '').trim();
  const own = native.replace(/^".*"\."|"/g, '');
  return [declared, ...named, unsized, own].map((name) => name.toLowerCase());
}

/** What `types` in the config says of a type. An array takes it from its elements, except for a codec. */
export function configOfType(type: SqlType, { types }: Options): ColumnConfig | undefined {
  if (!types) return undefined;
  const entries = new Map(Object.entries(types).map(([name, entry]) => [name.toLowerCase(), entry]));
  const name = namesOfType(type).find((candidate) => entries.has(candidate));
  const entry = name === undefined ? undefined : entries.get(name);
  if (!entry || !type.array || name === type.declared.toLowerCase()) return entry;
  if (entry.codec) return undefined;
  const element = entry.type;
  return { ...entry, type: element && !readings.has(element) ? `(${element})${'[]'.repeat(type.array)}` : element };
}

function usualReading({ family, bytes }: SqlType, options: Options): Reading {
  if (family === 'bigint' && options.bigint !== 'bigint') return as(family, options.bigint);
  if (family === 'timestamp' && options.timestamps === 'string') return as(family, 'string');
  return as(family, bytes ? 'bytes' : undefined);
}

/** Whether a column of this type may hold a whole number as it is. */
function isCount(type: SqlType, rules: NamingRules): boolean {
  return !type.array && rules.familiesOf(type, 'bigint').some((family) => /^(int|bigint|any)$/.test(family));
}

function unixTimeOf(type: SqlType, config: MergedConfig, rules: NamingRules, place: string): NamedValue {
  const { unit } = config;
  if (config.type !== 'Date' || config.codec || config.json)
    throw new Problem(
      `In the config, ${place} has a unit, which works only with type: 'Date'. Write { type: 'Date', unit: '${unit}' }.`,
    );
  if (!isCount(type, rules))
    throw new Problem(
      `In the config, ${place} is ${type.declared}, and only an integer can have a unit. Remove the unit, or give it a codec.`,
    );
  return { definition: { type: 'timestamp', unit }, custom: undefined, codec: undefined };
}

/** How values of a type are read, after the flags and the config. `place` names its owner, for errors. */
export function readingOf(
  type: SqlType,
  config: MergedConfig,
  { rules, options, place }: { rules: NamingRules; options: Options; place: string },
): NamedValue {
  if (config.unit) return unixTimeOf(type, config, rules, place);
  const { codec, type: asked } = config;
  const isShape = !codec && /^\s*\{/.test(asked ?? '');
  const read = codec ? config.beneath : asked;
  const element = type.array ? read?.replace(/(\[\])+$/, '') : read;
  const plain = type.family === 'json' ? undefined : element;
  const wanted = config.json || isShape ? 'JsonValue' : plain;
  let reading = usualReading(type, options);
  if (wanted !== undefined && readings.has(wanted) && !(type.bytes && wanted === 'Uint8Array')) {
    const [found] = rules.familiesOf(type, wanted).flatMap((family) => readings.get(wanted)?.get(family) ?? []);
    if (!found) {
      const counts = wanted === 'Date' && isCount(type, rules);
      const repair = counts ? "For a Unix time, add unit: 's' or 'ms'." : 'Give it a codec.';
      throw new Problem(
        `In the config, ${place} is ${type.declared}, which cannot be read as ${read ?? 'JSON'}. ${repair}`,
      );
    }
    reading = found;
  }
  const isBuiltIn = asked === 'JsonValue' || (isReading(plain) && !codec && !config.json);
  const definition: Definition = {
    type: reading.type,
    native: type.native || undefined,
    array: type.array,
    delimiter: type.delimiter,
    loose: (type.array && config.loose) || undefined,
    as: reading.as,
    length: reading.type === 'vector' || rules.needsLength?.(type) ? type.length : undefined,
    domain: (type.family === 'enum' && type.domain && !type.array) || undefined,
    precision: type.precision,
    scale: type.scale,
    values: reading.type === 'enum' || reading.type === 'set' ? type.values : undefined,
  };
  if (!codec && asksForGeoJson(asked)) return { definition, ...geoJsonOf(type, rules, place) };
  return {
    definition: { ...definition, srid: codec || type.bytes ? undefined : type.srid },
    custom: isBuiltIn ? undefined : asked,
    codec,
  };
}
