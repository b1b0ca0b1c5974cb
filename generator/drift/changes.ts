// The change report: the differences between two runs, in words.
import { isDeepStrictEqual } from 'node:util';
import type { NamedColumn, NamedTable } from '../../templates/input.js';
import { changedFacts, compareSchemas, type Difference, objectOf, type SchemaDiff } from '../diff/compare.js';
import { type ComparedFacts, factOf } from '../diff/objects.js';
import type { Plan } from '../emit/render.js';
import { groupBy } from '../model/lookup.js';
import type { TableModel } from '../model/schema.js';
import { objectsOfRuns, propertyFact, type RunObject, readTypeOf } from './objects.js';
import { fillingOf, rulesOfNewTable, tableRuleFacts } from './rules.js';

/** A difference between two runs. */
export interface Change {
  readonly sign: '+' | '-' | '~';
  readonly text: string;
  /** Code that was written for the old output may stop compiling, or fail when it runs. */
  readonly breaking: boolean;
}

const insertWords = { required: 'required on insert', optional: 'optional on insert', never: 'read-only' };

/** How a column's property differs, and whether that can break code. Empty text if it does not. */
function propertyChange(old: NamedColumn | undefined, now: NamedColumn | undefined): Omit<Change, 'sign'> {
  if (!old) return { text: now ? 'is now generated' : '', breaking: now?.insert === 'required' };
  if (!now) return { text: 'is no longer generated', breaking: true };
  const [before, after] = [readTypeOf(old), readTypeOf(now)];
  const sameLabels = before.split(' | ').sort().join() === after.split(' | ').sort().join();
  const notes = [
    old.property !== now.property && `is now the property ${now.property}`,
    !sameLabels && `reads as ${after}, not ${before}`,
    // Two families may read alike, as dates and text do, and still take other values and functions.
    sameLabels && old.definition.type !== now.definition.type && `holds ${now.definition.type} values`,
    old.definition.hidden !== now.definition.hidden && `is ${now.definition.hidden ? 'now' : 'no longer'} hidden`,
    old.filler && !now.filler && 'is no longer filled',
  ].filter(Boolean);
  const stricter = old.insert !== now.insert && now.insert !== 'optional';
  const filling = fillingOf(now);
  const filled = filling && filling !== fillingOf(old) ? [`is now ${filling}`] : [];
  const text = [...notes, ...filled, ...(old.insert === now.insert ? [] : [`is now ${insertWords[now.insert]}`])].join(
    '; ',
  );
  return { text, breaking: notes.length > 0 || stricter };
}

/** The keys that a table's finders take. */
function keysIn({ definition: { keys }, columns }: NamedTable): string[] {
  const spelled = (key: readonly string[]): string =>
    key
      .map((property) => columns.find((column) => column.property === property)?.name)
      .sort()
      .join(', ');
  const primary = keys?.primary ? [`primary key (${spelled(keys.primary)})`] : [];
  return [...primary, ...(keys?.unique ?? []).map((key) => `unique key (${spelled(key)})`)];
}

type RunDifference = Difference<RunObject>;

const signs = { add: '+', drop: '-', alter: '~' } as const;
const subjectOf = ({ kind, name }: RunObject): string => `${kind} ${name}`.trim();

function factNotes(old: ComparedFacts, now: ComparedFacts): string[] {
  return changedFacts(old, now)
    .filter((label) => label !== propertyFact)
    .map((label) => `${label} ${old[label]?.[0] ?? 'none'} → ${now[label]?.[0] ?? 'none'}`);
}

function changed(subject: string, notes: readonly string[], breaking: boolean): Change[] {
  return notes.length > 0 ? [{ sign: '~', text: `${subject}: ${notes.join('; ')}`, breaking }] : [];
}

function columnChange({ before, after }: RunDifference): Change[] {
  const { text, breaking } = propertyChange(before?.property, after?.property);
  if (after?.part !== 'column') return before ? [{ sign: '-', text: subjectOf(before), breaking }] : [];
  if (before)
    return changed(subjectOf(after), [...factNotes(before.facts, after.facts), ...(text ? [text] : [])], breaking);
  const { source, property } = after;
  const facts = [
    source.type.declared || 'untyped',
    !source.nullable && 'not null',
    breaking && 'required on insert',
    property?.definition.hidden && 'hidden',
    property && fillingOf(property),
  ];
  return [{ sign: '+', text: `${subjectOf(after)} (${facts.filter(Boolean).join(', ')})`, breaking }];
}

function constraintChanges(differences: readonly RunDifference[], lostKey: boolean): Change[] {
  const listed = (action: 'add' | 'drop'): Change[] =>
    differences
      .filter((difference) => difference.action === action)
      .map(objectOf)
      .map((object) => ({
        sign: signs[action],
        text: `${subjectOf(object)}: ${factOf(object, 'definition')}`,
        breaking: action === 'drop' && lostKey && /^(primary|unique)/.test(object.kind),
      }));
  // SQLite's constraints need no name, and one that gains a name is still the same.
  const renames = differences.flatMap(({ before, after }) =>
    before?.ownName && after?.ownName ? changed(subjectOf(before), [`is now called ${after.ownName}`], false) : [],
  );
  return [...listed('drop'), ...listed('add'), ...renames];
}

function relationChange(difference: RunDifference): Change[] {
  const { action, after } = difference;
  const subject = subjectOf(objectOf(difference));
  if (action !== 'alter' || after.part !== 'relation')
    return [{ sign: signs[action], text: subject, breaking: action === 'drop' }];
  const { many, one, optional, on, where } = after.source;
  const single = optional ? 'one or none' : 'one';
  const filter = where ? `, where ${JSON.stringify(where)}` : '';
  return changed(
    subject,
    [`now gives ${many ? 'many' : single} of ${many ?? one}, by ${Object.keys(on).join(', ')}${filter}`],
    true,
  );
}

function orderNotes(old: TableModel, now: TableModel): string[] {
  const kept = (table: TableModel, other: TableModel): string[] => {
    const names = new Set(other.columns.map(({ name }) => name));
    return table.columns.map(({ name }) => name).filter((name) => names.has(name));
  };
  const order = kept(now, old);
  return isDeepStrictEqual(kept(old, now), order) ? [] : [`its columns are now in the order ${order.join(', ')}`];
}

type TableObject = RunObject & { readonly part: 'table'; readonly named: NamedTable };
const isTable = (object: RunObject | undefined): object is TableObject => object?.part === 'table';

/** `inside` holds the differences of the table's columns, constraints and relations. */
function tableChanges(before: TableObject, after: TableObject, inside: readonly RunDifference[]): Change[] {
  const [old, now, subject] = [before.named, after.named, subjectOf(after)];
  const parts = groupBy(inside, (difference) => {
    const { part } = objectOf(difference);
    return part === 'column' || part === 'relation' ? part : 'constraint';
  });
  const keys = keysIn(now);
  const lostKeys = keysIn(old).filter((key) => !keys.includes(key));
  const constraints = constraintChanges(parts.get('constraint') ?? [], lostKeys.length > 0);
  const unexplained = constraints.some(({ breaking }) => breaking)
    ? []
    : lostKeys.map((key) => `no longer has the ${key}`);
  const scopes = Object.keys({ ...old.definition.scopes, ...now.definition.scopes });
  return [
    ...changed(subject, factNotes(tableRuleFacts(old, scopes), tableRuleFacts(now, scopes)), true),
    ...changed(subject, factNotes(before.facts, after.facts), now.definition.view === true && !old.definition.view),
    ...changed(subject, unexplained, true),
    ...(parts.get('column') ?? []).flatMap(columnChange),
    ...changed(subject, orderNotes(before.source, after.source), false),
    ...constraints,
    ...changed(
      `${now.kind} ${after.name}`,
      old.key === now.key ? [] : [`is now known as ${now.key}, not ${old.key}`],
      true,
    ),
    ...changed(`class ${old.className}`, old.className === now.className ? [] : [`is now ${now.className}`], true),
    ...(parts.get('relation') ?? []).flatMap(relationChange),
  ];
}

/** A change to what belongs to no table: a type, a routine, the name that an enum is exported under, or the database. */
function otherChange(difference: RunDifference): Change[] {
  const { action, before, after } = difference;
  const object = objectOf(difference);
  const { part } = object;
  if (part === 'export')
    return action === 'alter' ? changed(`enum ${before.name}`, [`is now ${after.name}`], true) : [];
  if (action !== 'alter')
    return [{ sign: signs[action], text: subjectOf(object), breaking: action === 'drop' && part !== 'domain' }];
  const breaking =
    before.part === 'enum' && after.part === 'enum'
      ? before.source.values.some((label) => !after.source.values.includes(label))
      : part !== 'domain' && difference.changed.some((fact) => fact !== 'comment');
  return changed(subjectOf(object), factNotes(before.facts, after.facts), breaking);
}

function optionChanges(old: Plan, now: Plan): Change[] {
  const names = Object.keys({ ...old.options, ...now.options }) as (keyof Plan['options'])[];
  return names.flatMap((id) => {
    const [before, after] = [old.options[id], now.options[id]];
    if (isDeepStrictEqual(before || undefined, after || undefined)) return [];
    const isMap = [before, after].some((value) => typeof value === 'object' && !Array.isArray(value));
    const note = isMap ? 'has changed' : `${before ?? 'unset'} → ${after ?? 'unset'}`;
    return changed(`option ${id}`, [note], ['zod', 'ddl', 'typedJson', 'fullBundle'].includes(id) && !after);
  });
}

function changesOfTables(diff: SchemaDiff<RunObject>, scopes: readonly string[]): Change[] {
  const inside = groupBy(diff.differences, (difference) => objectOf(difference).parent);
  return [...new Set([...diff.before.keys(), ...diff.after.keys()])].flatMap((id): Change[] => {
    const [before, after] = [diff.before.get(id), diff.after.get(id)];
    if (!isTable(after)) return isTable(before) ? [{ sign: '-', text: subjectOf(before), breaking: true }] : [];
    if (isTable(before)) return tableChanges(before, after, inside.get(id) ?? []);
    const rules = rulesOfNewTable(after.named, scopes).join(', ');
    return [{ sign: '+', text: `${subjectOf(after)}${rules && ` (${rules})`}`, breaking: false }];
  });
}

/** Every difference between two runs, in the database and in the code. Types and SQL are compared by meaning. */
export function changesBetween(old: Plan, now: Plan): Change[] {
  const diff = compareSchemas(...objectsOfRuns(old, now));
  const byPart = groupBy(diff.differences, (difference) => objectOf(difference).part);
  const changesOf = (...parts: RunObject['part'][]): Change[] =>
    parts.flatMap((part) => byPart.get(part) ?? []).flatMap(otherChange);
  return [
    ...changesOf('database'),
    ...optionChanges(old, now),
    ...changesOfTables(diff, [...now.named.scopes.keys()]),
    ...changesOf('enum', 'domain', 'routine', 'export'),
  ];
}
