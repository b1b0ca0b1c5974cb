import type { KeyPairs, RelationDefinition } from '../../runtime/core/definition.js';
import { suggest } from '../../runtime/core/names.js';
import type { NamedColumn } from '../../templates/input.js';
import type { Options } from '../config/options.js';
import { compareText, groupBy } from '../model/lookup.js';
import type { TableModel } from '../model/schema.js';
import { Problem, type Warn } from '../problem.js';
import type { ScopeEntry } from '../rules/scopes.js';
import { entityMembers } from './columns.js';
import { conditionsOf } from './conditions.js';
import { type Junction, junctionsOf } from './junctions.js';
import { isOneToOne, type KeyColumns, type TableLink } from './keys.js';
import { Namespace } from './namespace.js';
import type { References } from './references.js';
import type { TableNames } from './tables.js';
import { plural, type Style, singular, styleOf, wordsOf, written } from './words.js';

/** A table with all its names but those of its relations. */
export interface Participant extends TableNames {
  readonly keys: KeyColumns;
  /** By their names in the database. */
  readonly columns: ReadonlyMap<string, NamedColumn>;
}

interface Context {
  readonly options: Options;
  readonly references: References;
  readonly entries: readonly ScopeEntry[];
  readonly warn: Warn;
}

type Lookup = (table: TableModel) => Participant;

/** In a clash, the lower rank keeps the name. */
const ranks = { parent: 0, child: 1, throughJunction: 2 } as const;

interface Proposal {
  readonly owner: TableModel;
  /** Its name, and then ever longer ones for a clash. */
  readonly names: readonly string[];
  readonly rank: (typeof ranks)[keyof typeof ranks];
  readonly definition: RelationDefinition;
  /** The name that a declared relation was given, and where. */
  readonly given?: { readonly name: string; readonly place: string } | undefined;
  readonly yields?: boolean | undefined;
  readonly denied?: boolean | undefined;
}

/** The style of most of a table's columns. Where they show none, that of the hints, which are other names. */
function styleIn(table: TableModel, hints: readonly string[]): Style {
  const names = table.columns.map(({ name }) => name);
  const votes = groupBy(names.map(styleOf).filter(Boolean), (style) => style);
  const [[most] = []] = [...votes].sort(([, a], [, b]) => b.length - a.length);
  if (most) return most;
  const hinted = [table.name, ...hints].map(styleOf).filter(Boolean);
  if (!names.some((name) => /^\p{Ll}/u.test(name)))
    return hinted[0] ?? (/^\p{Lu}/u.test(names[0] ?? '') ? 'upper' : 'snake');
  return hinted.find((style) => style === 'snake' || style === 'camel') ?? (hinted[0] === 'pascal' ? 'camel' : 'snake');
}

function stemOf(
  { columns, parent, parentColumns, declared }: TableLink,
  lookup: Lookup,
): { words: string[]; namesParent: boolean } {
  const parentWords = singular(wordsOf(lookup(parent).base));
  const telling = columns.length > 1 ? columns.filter((column, at) => column !== parentColumns[at]) : columns;
  const all = telling.length === 1 ? wordsOf(telling[0] ?? '') : [];
  const words = all.at(-1) === 'id' ? all.slice(0, -1) : all;
  if (words.length === 0 || declared?.where) return { words: parentWords, namesParent: true };
  return { words, namesParent: singular(words).join('') === parentWords.join('') };
}

/**
 * What a junction's key calls the rows that it leads to: its stem, unless that names a way to identify them rather
 * than the rows, as Prisma's `A` and `B`, `tagid`, `tag_code` and `isbn` do.
 */
function farWordsOf(link: TableLink, lookup: Lookup): string[] {
  const { words } = stemOf(link, lookup);
  const parentWords = singular(wordsOf(lookup(link.parent).base));
  const stem = words.join('');
  const identifies =
    stem.length === 1 ||
    /^(id|fk|uuid|guid|code|key|no|nr|num|number|slug|name|ref)$/.test(stem.replace(parentWords.join(''), '')) ||
    link.parentColumns.some((column) => wordsOf(column).join('') === stem);
  return identifies && link.columns.length === 1 ? parentWords : words;
}

function propose(
  links: readonly TableLink[],
  junctions: readonly Junction[],
  lookup: Lookup,
  camel: boolean,
): Proposal[] {
  const propertiesOf = (table: TableModel, names: readonly string[]): string[] =>
    names.map((name) => lookup(table).columns.get(name)?.property ?? name);
  const pairs = (link: TableLink, upwards: boolean): KeyPairs => {
    const sides = [propertiesOf(link.child, link.columns), propertiesOf(link.parent, link.parentColumns)];
    const [from = [], to = []] = upwards ? sides : sides.reverse();
    return Object.fromEntries(from.map((property, at) => [property, to[at] ?? '']));
  };
  const periodOf = (link: TableLink, upwards: boolean): string | undefined => {
    if (!link.period) return undefined;
    return (upwards ? propertiesOf(link.child, link.columns) : propertiesOf(link.parent, link.parentColumns)).at(-1);
  };
  const spell = (owner: TableModel, link: TableLink, choices: string[][]): string[] => {
    const style = camel ? 'camel' : styleIn(owner, [...link.columns, link.child.name, link.parent.name]);
    return choices.map((words) => written(words, style));
  };
  const fullName = (table: TableModel): string[] => wordsOf(lookup(table).key.replace(/[."]/g, ' '));

  const direct = links.flatMap((link): Proposal[] => {
    const { child, columns, parent, declared, yields } = link;
    const { keys, base, key, columns: own } = lookup(child);
    const { words: stem, namesParent } = stemOf(link, lookup);
    const by = ['by', ...(columns.length > 1 && namesParent ? columns.flatMap(wordsOf) : stem)];
    const isColumn = [...own.keys()].some((name) => wordsOf(name).join(' ') === stem.join(' '));
    const unique = isOneToOne(link, keys);
    const inflect = unique ? singular : plural;
    const children = inflect(wordsOf(base));
    const optional = link.unenforced || columns.some((name) => own.get(name)?.nullable) || undefined;
    const where = conditionsOf(link, own);
    const down = { on: pairs(link, false), period: periodOf(link, false), where };
    const given = (side: 'as' | 'inverse'): Proposal['given'] =>
      declared?.[side] === undefined
        ? undefined
        : { name: declared[side], place: `relations['${declared.entry}'].${side}` };
    return [
      {
        owner: child,
        rank: ranks.parent,
        names: spell(child, link, [
          isColumn ? [...stem, 'ref'] : stem,
          columns.length > 1 && namesParent ? [...stem, ...by] : [...columns.flatMap(wordsOf), 'ref'],
          [...singular(fullName(parent)), ...by],
        ]),
        definition: { one: lookup(parent).key, on: pairs(link, true), period: periodOf(link, true), where, optional },
        given: given('as'),
        yields,
      },
      {
        owner: parent,
        rank: ranks.child,
        names: spell(parent, link, [
          namesParent ? children : [...children, ...by],
          [...inflect(fullName(child)), ...by],
          [...inflect(fullName(child)), 'by', ...columns.flatMap(wordsOf)],
        ]),
        definition: unique ? { one: key, ...down, optional: true, inverse: true } : { many: key, ...down },
        given: given('inverse'),
        yields,
      },
    ];
  });

  const through = junctions.flatMap(({ table, pair, yields, denied }) => {
    return pair.map((near, at): Proposal => {
      const far = pair[1 - at] ?? near;
      const name = plural(farWordsOf(far, lookup));
      const via = [...name, 'via', ...wordsOf(lookup(table).base)];
      const longest = [...name, 'via', ...fullName(table), 'by', ...near.columns.flatMap(wordsOf)];
      return {
        owner: near.parent,
        rank: ranks.throughJunction,
        names: spell(near.parent, far, [name, via, longest]),
        definition: {
          many: lookup(far.parent).key,
          on: pairs(near, false),
          period: periodOf(near, false),
          through: { table: lookup(table).key, on: pairs(far, true), period: periodOf(far, true) },
        },
        yields,
        denied,
      };
    });
  });
  return [...direct, ...through];
}

/** Relations of one rank that want the same name both go without, so that no name comes to mean another key. */
function settle(proposals: readonly Proposal[], taken: Namespace): Map<Proposal, string> {
  const names = new Map<Proposal, string>();
  for (const level of [0, 1, 2]) {
    const open = proposals.filter((proposal) => !names.has(proposal)).sort((a, b) => a.rank - b.rank);
    for (const [name = '', [first, second]] of groupBy(open, (proposal) => proposal.names[level])) {
      if (first && first.rank !== second?.rank && !taken.has(name)) names.set(first, taken.claim([name]));
    }
  }
  return new Map(proposals.map((one) => [one, names.get(one) ?? taken.claim(one.names.slice(-1))]));
}

/** Names the relations that were given no name. Those that yield come second, so that they rename no other. */
function settleInTurn(
  proposals: readonly Proposal[],
  members: readonly string[],
  renames: ReadonlyMap<string, string>,
): Map<Proposal, string> {
  const first = settle(
    proposals.filter(({ yields }) => !yields),
    new Namespace(members),
  );
  const kept = [...first].filter(([{ given, denied }]) => !given && !denied);
  const taken = [
    ...members,
    ...kept.flatMap(([, name]) => [name, renames.get(name) ?? name]),
    ...proposals.flatMap(({ given }) => given?.name ?? []),
  ];
  const second = settle(
    proposals.filter(({ yields, given }) => yields && !given),
    new Namespace(taken),
  );
  return new Map([...kept, ...second]);
}

/** The relations of each table that has any, in the order of their names. */
export function nameRelations(
  links: readonly TableLink[],
  lookup: Lookup,
  { options, references, entries, warn }: Context,
): Map<TableModel, Map<string, RelationDefinition>> {
  const has = (table: TableModel, names: readonly string[]): boolean =>
    names.every((name) => lookup(table).columns.has(name));
  const usable = links.filter(({ child, columns, parent, parentColumns, declared }) => {
    const isWhole = has(child, [...columns, ...Object.keys(declared?.where ?? {})]) && has(parent, parentColumns);
    if (isWhole || !declared) return isWhole;
    throw new Problem(
      `In the config, relations['${declared.entry}'] needs a column that is omitted. Remove omit from it.`,
    );
  });
  const junctions = junctionsOf(usable, { options, references, entries, keysOf: (table) => lookup(table).keys });
  const proposals = groupBy(
    propose(usable, junctions, lookup, options.camelCase === true),
    (proposal) => proposal.owner,
  );
  const renames = groupBy(
    Object.entries(options.rename?.relations ?? {}).map(([reference, to]) => {
      const [table, from] = references.member(reference, 'rename.relations');
      return { table, from, to };
    }),
    ({ table }) => table,
  );
  const relations = new Map<TableModel, Map<string, RelationDefinition>>();
  for (const table of new Set([...proposals.keys(), ...renames.keys()])) {
    if (!table) continue;
    const { key, columns } = lookup(table);
    const members = [...entityMembers, ...[...columns.values()].map(({ property }) => property)];
    const own = proposals.get(table) ?? [];
    const chosen = new Map(renames.get(table)?.map(({ from, to }) => [from, to]));
    const settled = settleInTurn(own, members, chosen);
    const known = [...settled.values()];
    const unknown = [...chosen.keys()].find((name) => !known.includes(name));
    if (unknown !== undefined) {
      throw new Problem(
        `In the config, rename.relations names "${unknown}", which is not a relation of ${key}.${suggest(unknown, known)}`,
      );
    }
    const named = new Map<string, RelationDefinition>();
    for (const [{ names, definition }, name] of settled) {
      const final = chosen.get(name) ?? name;
      if (named.has(final) || members.includes(final)) {
        throw new Problem(`In the config, rename.relations calls a relation of ${key} "${final}", which is taken.`);
      }
      if (!chosen.has(name) && name !== names[0]) {
        warn(`A relation of ${key} is ${name}, since ${names[0]} would clash. Choose a name under rename.relations.`);
      }
      named.set(final, definition);
    }
    for (const { given, definition } of own) {
      if (!given) continue;
      if (named.has(given.name) || members.includes(given.name)) {
        throw new Problem(
          `In the config, ${given.place} is "${given.name}", which is taken in ${key}. Choose another name.`,
        );
      }
      named.set(given.name, definition);
    }
    relations.set(table, new Map([...named].sort(([a], [b]) => compareText(a, b))));
  }
  return relations;
}
