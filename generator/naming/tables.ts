import { referenceTo, splitReference } from '../../runtime/core/names.js';
import { isIdentifier } from '../../templates/text.js';
import type { Options } from '../config/options.js';
import { generatorEngineOf, reservedAdapters } from '../engines/registry.js';
import { compareText, qualify } from '../model/lookup.js';
import type { SchemaModel, TableModel } from '../model/schema.js';
import { Problem, type Warn } from '../problem.js';
import { Namespace } from './namespace.js';
import type { References } from './references.js';
import { type Renamed, renamedTables } from './renames.js';
import { camelCase, identifier, identifierWords, keywords, singular } from './words.js';

export interface TableNames {
  /** Its name without a schema, after `rename`. Its class and relations are named after this. */
  readonly base: string;
  readonly key: string;
  readonly className: string;
  readonly tableType: string;
  readonly variable: string;
  readonly file: string;
}

/** Changing this list renames users' classes. */
const globals = `Array ArrayBuffer Awaited BigInt Boolean Buffer DataView Date Error Exclude Extract Function Infinity
  Intl Iterable Iterator JSON Map Math NaN NonNullable Number Object Omit Parameters Partial Pick Promise Proxy Readonly
  Record Reflect RegExp Required ReturnType Set String Symbol Uint8Array WeakMap WeakSet`.split(/\s+/);
const generated =
  'Db Routines Schema Tables Tx connect database definition exports module require tw as async type'.split(' ');
export const classSuffixes = ['', 'Insert', 'Update', 'Query'];

/** The names that nothing from the database may have in the code. */
export function reservedIdentifiers(model: SchemaModel): string[] {
  return [...globals, ...generated, ...reservedAdapters, generatorEngineOf(model).facts.adapter, ...keywords];
}

function renames(entries: Readonly<Record<string, string>> | undefined, references: References, place: string) {
  return new Map(Object.entries(entries ?? {}).map(([table, name]) => [references.table(table, place), name]));
}

/** One part of a path: safe on every file system, and never taken for a test or a declaration file. */
function fileName(name: string): string {
  const short = [...identifierWords(name).join('_')].slice(0, 64).join('') || 'table';
  return /^(con|prn|aux|nul|com\d|lpt\d|node_modules)$/.test(short) ? `${short}_` : short;
}

function keysOf(model: SchemaModel, options: Options, renamed: Map<TableModel, Renamed>, warn: Warn) {
  const home = model.defaultSchema;
  const converted = (name: string): string => (options.camelCase ? camelCase(name) : name);
  const names = (table: TableModel): { own: string; wanted: string } => {
    const given = renamed.get(table);
    const name = given?.name ?? (table.name || '_');
    const key = (as: string): string =>
      given && !given.keepsSchema ? referenceTo(as) : qualify({ ...table, name: as }, home);
    return { own: key(name), wanted: key(given && !given.pattern ? name : converted(name)) };
  };
  const rank = (table: TableModel): number => Number(renamed.has(table)) + Number(Boolean(renamed.get(table)?.pattern));
  const keys = new Namespace().claimAll(
    model.tables.toSorted((a, b) => rank(a) - rank(b)),
    names,
  );
  for (const [table, key] of keys) {
    const { wanted } = names(table);
    if (key === wanted) continue;
    const name = qualify(table, home);
    const given = renamed.get(table);
    const repair = given?.pattern ? ` Give ${name} its own entry, which overrides "${given.pattern}".` : '';
    if (given) throw new Problem(`In the config, rename.tables calls ${name} "${wanted}", which is taken.${repair}`);
    warn(`The table ${name} is known as ${key}, since ${wanted} is taken. Choose a name under rename.tables.`);
  }
  return keys;
}

/** The names of each table in the code. In a clash the default schema wins, then the shorter name, then lower case. */
export function nameTables(
  model: SchemaModel,
  options: Options,
  references: References,
  warn: Warn,
): Map<TableModel, TableNames> {
  const renamed = renamedTables(model, options, references);
  const classes = renames(options.rename?.classes, references, 'rename.classes');
  const keys = keysOf(model, options, renamed, warn);
  const identifiers = new Namespace(reservedIdentifiers(model));
  const files = new Namespace();
  const entries = model.tables.map((table) => {
    const key = keys.get(table) ?? '';
    const base = renamed.get(table)?.name ?? table.name;
    const schema = splitReference(key)?.length === 2 ? table.schema : undefined;
    const own = identifierWords(base);
    const words = [...identifierWords(schema ?? ''), ...(own.length > 0 ? own : ['table'])];
    const wanted = identifier(singular(words), 'pascal');
    return { table, key, base, schema, words, wanted, className: '' };
  });
  entries.sort(
    (a, b) =>
      Number(classes.has(b.table)) - Number(classes.has(a.table)) ||
      Number(a.schema !== undefined) - Number(b.schema !== undefined) ||
      a.wanted.length - b.wanted.length ||
      a.words.join('').length - b.words.join('').length ||
      compareText(b.base, a.base),
  );
  const contested = new Set(entries.map(({ wanted }) => wanted));
  for (const entry of entries) {
    const { table, key, words, wanted } = entry;
    const given = classes.get(table);
    const asItStands = identifier(words, 'pascal');
    const isReserved = globals.includes(wanted) || generated.includes(wanted);
    const others = isReserved || contested.has(asItStands) ? [] : [asItStands];
    entry.className = identifiers.claim(given ? [given] : [wanted, ...others, `${wanted}Entity`], {
      suffixes: classSuffixes,
    });
    if (given && (entry.className !== given || !isIdentifier(given))) {
      const fault = isIdentifier(given) ? 'is taken' : 'is not an identifier';
      throw new Problem(`In the config, rename.classes calls the class of ${key} "${given}", which ${fault}.`);
    }
    if (!given && entry.className !== wanted) {
      warn(`The class of ${key} is ${entry.className}, since ${wanted} is taken. Choose a name under rename.classes.`);
    }
  }
  return new Map(
    entries.map(({ table, key, base, schema, words, className }) => {
      const variable = identifier(words, 'camel');
      const path = `tables/${schema === undefined ? '' : `${fileName(schema)}/`}${fileName(base)}`;
      const names: TableNames = {
        base,
        key,
        className,
        tableType: identifiers.claim([`${className}Table`, `${className}TableType`]),
        variable: identifiers.claim([variable, `${variable}Table`]),
        // Some file systems take letters for the same that lower case alone keeps apart.
        file: files.claim([path.toUpperCase().toLowerCase()], { separator: '_' }),
      };
      return [table, names];
    }),
  );
}
