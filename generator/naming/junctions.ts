import type { Options } from '../config/options.js';
import { groupBy } from '../model/lookup.js';
import type { TableModel } from '../model/schema.js';
import { Problem } from '../problem.js';
import type { ScopeEntry } from '../rules/scopes.js';
import type { KeyColumns, TableLink } from './keys.js';
import { checkColumns, type References } from './references.js';
import { wordsOf } from './words.js';

/** A table that links two others, many to many. */
export interface Junction {
  readonly table: TableModel;
  readonly pair: readonly TableLink[];
  /** It is one only because of the config, so its relations take the names that all others have left. */
  readonly yields?: boolean;
  /** The config says that it is none. The names of its relations stay unused, so that no other relation is renamed. */
  readonly denied?: boolean;
}

interface Context {
  readonly options: Options;
  readonly references: References;
  readonly entries: readonly ScopeEntry[];
  keysOf(table: TableModel): KeyColumns;
}

function covers(links: readonly TableLink[], name: string): boolean {
  return links.some(({ columns }) => columns.includes(name));
}

/** Whether these are two keys, each with a column of its own. */
function apart(pair: readonly TableLink[]): boolean {
  return (
    pair.length === 2 && pair.every((one, at) => one.columns.some((name) => !pair[1 - at]?.columns.includes(name)))
  );
}

/** The two keys that make a table look like a junction, if it does. */
function evidentPair(
  table: TableModel,
  links: readonly TableLink[],
  { primary = [] }: KeyColumns,
): readonly TableLink[] {
  const inKey = links.filter(({ columns }) => columns.every((name) => primary.includes(name)));
  if (apart(inKey) && primary.every((name) => covers(inKey, name))) return inKey;
  const rest = table.columns.filter(
    ({ name, type }) =>
      !covers(links, name) &&
      type.family !== 'timestamp' &&
      !/^(created|updated|inserted|modified|deleted) (at|on)$/.test(wordsOf(name).join(' ')),
  );
  const [only] = rest;
  const isId =
    only && (only.identity || /^id$/i.test(only.name) || (primary.join() === only.name && /id$/i.test(only.name)));
  return apart(links) && (rest.length === 0 || (rest.length === 1 && isId)) ? links : [];
}

/** The two keys of a declared junction: its only two, not counting a scope's, or else the two in a unique key. */
function likelyPair(
  table: TableModel,
  links: readonly TableLink[],
  { entries, keysOf }: Context,
): readonly TableLink[] {
  if (apart(links)) return links;
  const isScope = (name: string): boolean => entries.some((one) => one.name === name && (one.table ?? table) === table);
  const others = links.filter(({ columns }) => !columns.every(isScope));
  if (apart(others)) return others;
  const { primary = [], unique } = keysOf(table);
  const pairs = [primary, ...unique]
    .map((key) => others.filter(({ columns }) => columns.every((name) => key.includes(name) || isScope(name))))
    .filter(apart);
  const [first = []] = pairs;
  return pairs.every((pair) => pair.every((link) => first.includes(link))) ? first : [];
}

function namedPair(
  table: TableModel,
  links: readonly TableLink[],
  names: readonly string[],
  place: string,
): TableLink[] {
  checkColumns(table, names, place);
  const pair = names.flatMap((name) => {
    const [link, second] = links.filter(({ columns }) => columns.includes(name));
    if (link && !second) return link;
    const fault = link ? 'is in several foreign keys' : 'is in no foreign key, or only in a relation with a where';
    throw new Problem(`In the config, ${place} names "${name}", which ${fault}. Name a column that is in just one.`);
  });
  if (apart(pair)) return pair;
  throw new Problem(`In the config, ${place} names one foreign key twice. Name a column of each of two.`);
}

function declaredPair(table: TableModel, links: readonly TableLink[], entry: string, context: Context) {
  const pair = likelyPair(table, links, context);
  if (pair.length > 0) return pair;
  const place = `In the config, junctions['${entry}']`;
  if (links.length > 2) {
    const keys = links.map(({ columns }) => `(${columns.join(', ')})`).join(', ');
    throw new Problem(
      `${place} has the foreign keys ${keys}. In place of true, list a column of each of the two that it links.`,
    );
  }
  throw new Problem(
    `${place} needs two foreign keys on different columns. Declare them under relations, without a where.`,
  );
}

/** The tables that look like junctions, and those that the config declares. */
export function junctionsOf(links: readonly TableLink[], context: Context): Junction[] {
  const { options, references, keysOf } = context;
  const given = new Map(
    Object.entries(options.junctions ?? {}).map(([entry, value]) => [
      references.table(entry, 'junctions'),
      { entry, value },
    ]),
  );
  const byTable = groupBy(
    links.filter(({ declared }) => !declared?.where),
    ({ child }) => child,
  );
  return [...new Set([...byTable.keys(), ...given.keys()])].flatMap((table): Junction[] => {
    if (!table) return [];
    const own = byTable.get(table) ?? [];
    const { entry = '', value } = given.get(table) ?? {};
    const evident = evidentPair(
      table,
      own.filter(({ yields }) => !yields),
      keysOf(table),
    );
    let pair = evident.length > 0 ? evident : evidentPair(table, own, keysOf(table));
    if (value === false) pair = [];
    else if (typeof value === 'object') pair = namedPair(table, own, value, `junctions['${entry}']`);
    else if (value && pair.length === 0) pair = declaredPair(table, own, entry, context);
    const isEvident = pair.length > 0 && pair.every((link) => evident.includes(link));
    const junctions = [
      { table, pair: evident, denied: !isEvident },
      ...(isEvident ? [] : [{ table, pair, yields: true }]),
    ];
    return junctions.filter((junction) => junction.pair.length > 0);
  });
}
