import { suggest } from '../../runtime/core/names.js';
import { isPlainObject, kindOf } from '../../runtime/core/values.js';
import { driverNames } from '../../runtime/drivers/names.js';
import type { ColumnConfig, ColumnRules, Config, KeysConfig, RelationConfig } from '../../runtime/entries/config.js';
import { importPattern } from '../../templates/imports.js';
import { Problem } from '../problem.js';
import { exportPattern } from './options.js';

type Check = (value: unknown, path: string) => void;

function fail(path: string, wanted: string, value: unknown): never {
  throw new Problem(`In the config, ${path || 'the default export'} must be ${wanted}, not ${kindOf(value)}.`);
}

function kind(wanted: string, fits: (value: unknown) => boolean): Check {
  return (value, path) => fits(value) || fail(path, wanted, value);
}

const isName = (value: unknown): boolean => typeof value === 'string' && value !== '';
const isNames = (value: unknown): boolean => isName(value) || (Array.isArray(value) && value.every(isName));
const boolean = kind('true or false', (value) => typeof value === 'boolean');
const names = kind('a name or a list of names', isNames);

const text: Check = (value, path) => {
  if (value === '') throw new Problem(`In the config, ${path} is empty. Give it a value, or remove it.`);
  if (typeof value !== 'string') fail(path, 'a string', value);
};

function oneOf(...choices: string[]): Check {
  return (value, path) => {
    if (choices.includes(value as string)) return;
    throw new Problem(`In the config, ${path} must be ${choices.map((choice) => `'${choice}'`).join(' or ')}.`);
  };
}

function entriesOf(value: unknown, path: string): [string, unknown][] {
  if (!isPlainObject(value)) fail(path, 'an object', value);
  return Object.entries(value).filter(([, item]) => item !== undefined);
}

function record(check: Check): Check {
  return (value, path) => {
    for (const [key, item] of entriesOf(value, path)) check(item, `${path}['${key}']`);
  };
}

function shape<T>(checks: Record<keyof T, Check>): Check {
  const known = new Map<string, Check>(Object.entries(checks));
  return (value, path) => {
    for (const [key, item] of entriesOf(value, path)) {
      const check = known.get(key);
      const place = path ? `${path}.${key}` : key;
      if (!check) throw new Problem(`In the config, ${place} is not an option.${suggest(key, known.keys())}`);
      check(item, place);
    }
  };
}

const onlyUnderColumns: Check = (_, path) => {
  throw new Problem(`In the config, ${path} is a rule, which a type cannot have. Move it to columns.`);
};

/** Checks `columns` and `types`, whose exports are written as `place` says. */
function columnEntries(place: RegExp): Record<'columns' | 'types', Check> {
  const isExport = (value: unknown): boolean => typeof value === 'string' && place.test(value);
  const filler = kind(
    `'now' or the path of an exported function, such as './src/ids.ts#newId'`,
    (value) => value === 'now' || value === false || isExport(value),
  );
  const entries = (rule: (check: Check) => Check): Check => {
    const column = shape<ColumnConfig & ColumnRules>({
      type: text,
      codec: kind(`the path of an export, such as './src/codecs.ts#money'`, isExport),
      unit: oneOf('s', 'ms'),
      json: boolean,
      loose: boolean,
      nullable: boolean,
      optional: boolean,
      omit: boolean,
      softDelete: rule(boolean),
      onInsert: rule(filler),
      onWrite: rule(filler),
      hidden: rule(boolean),
    });
    return record((value, path) => (typeof value === 'string' ? text : column)(value, path));
  };
  return { columns: entries((check) => check), types: entries(() => onlyUnderColumns) };
}

const constant = kind(
  'a string, a number, true or false',
  (value) => typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value),
);
const relationShape = shape<RelationConfig>({
  to: text,
  as: text,
  inverse: text,
  where(value, path) {
    if (!isPlainObject(value)) fail(path, 'an object', value);
    // An undefined value is not passed over here, since the relation would then match more rows.
    for (const [column, item] of Object.entries(value)) constant(item, `${path}['${column}']`);
  },
});

const relation: Check = (value, path) => {
  relationShape(value, path);
  text((value as RelationConfig).to, `${path}.to`);
};

const relations: Check = (value, path) => {
  if (Array.isArray(value)) for (const [at, item] of value.entries()) relation(item, `${path}[${at}]`);
  else (isPlainObject(value) ? relation : text)(value, path);
};

const junction = kind(
  'true, false or a list of two columns',
  (value) => typeof value === 'boolean' || (Array.isArray(value) && value.length === 2 && isNames(value)),
);

const scopes: Check = (value, path) => {
  if (!isPlainObject(value)) fail(path, 'an object', value);
  for (const [name, entries] of Object.entries(value)) {
    const place = `${path}['${name}']`;
    names(entries, place);
    if (name === '' || name in Object.prototype) {
      throw new Problem(`In the config, a scope cannot be called "${name}". Choose another name.`);
    }
    if (Array.isArray(entries) && entries.length === 0) {
      throw new Problem(`In the config, ${place} is empty. Give it an entry such as '*.tenant_id', or remove it.`);
    }
  }
};

const keys = shape<KeysConfig>({
  primary: names,
  unique: kind('a list of keys', (value) => Array.isArray(value) && value.every(isNames)),
});

const checks: Record<Exclude<keyof Config, 'columns' | 'types'>, Check> = {
  name(value, path) {
    const wanted = 'a word of letters, digits, _ and -';
    if (typeof value !== 'string') fail(path, wanted, value);
    if (!/^[\p{L}\p{N}_][\p{L}\p{N}_.-]*$/u.test(value))
      throw new Problem(`In the config, ${path} must be ${wanted}, not ${JSON.stringify(value)}.`);
  },
  timeZone: text,
  sessionSettings(value, path) {
    if (!isPlainObject(value)) fail(path, 'an object', value);
    for (const [name, item] of Object.entries(value)) constant(item, `${path}['${name}']`);
  },
  url: kind('a string', (value) => typeof value === 'string'),
  connect: kind('a function', (value) => typeof value === 'function'),
  driverOptions: kind('an object', isPlainObject),
  out: text,
  dir: text,
  schema: names,
  include: names,
  exclude: names,
  camelCase: boolean,
  bigint: oneOf('bigint', 'number', 'string'),
  timestamps: oneOf('date', 'string'),
  zeroDates: oneOf('error', 'null'),
  typedJson: boolean,
  fullBundle: boolean,
  driver: oneOf(...Object.keys(driverNames)),
  zod: boolean,
  ddl: boolean,
  watch: boolean,
  offline: boolean,
  rename: shape<NonNullable<Config['rename']>>({
    tables: record(text),
    classes: record(text),
    enums: record(text),
    relations: record(text),
  }),
  keys: record((value, path) => (isPlainObject(value) ? keys : names)(value, path)),
  relations: record(relations),
  junctions: record(junction),
  scopes,
};

const given = columnEntries(exportPattern);
const saved = columnEntries(new RegExp(`^${importPattern.source}$`, 'u'));
const config = shape<Config>({ ...checks, ...given });
const options = shape<Config>({ ...checks, ...saved });

/** Checks the shape of a config, and gives a copy without its undefined values. */
export function validateConfig(value: unknown): Config {
  config(value, '');
  // These may hold functions and credentials.
  const { driverOptions, connect, ...rest } = value as Config;
  return { ...JSON.parse(JSON.stringify(rest)), ...(driverOptions && { driverOptions }), ...(connect && { connect }) };
}

/** Checks options as `schema.json` keeps them, where a codec is written `import('path').name`. */
export function validateSavedOptions(value: unknown): void {
  options(value, '');
}
