import { isDeepStrictEqual } from 'node:util';
import type { NamedColumn, NamedTable } from '../../templates/input.js';
import { columnType } from '../../templates/types.js';
import { changedFacts, compareSchemas, objectOf } from '../diff/compare.js';
import type { ComparedFacts, SchemaObject } from '../diff/objects.js';
import type { Plan } from '../emit/render.js';
import { qualify } from '../model/lookup.js';
import type { ColumnModel, DomainModel, RoutineModel, SchemaModel, TableModel } from '../model/schema.js';
import { type ComparedRule, checkRules, columnFacts, routineFacts, tableFacts, tableRules } from './facts.js';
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
  const [before, after] = [columnType(old, 'read'), columnType(now, 'read')].map((type) => type.replaceAll('tw.', ''));
  const sameLabels = before?.split(' | ').sort().join() === after?.split(' | ').sort().join();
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

/** What has become of a table's names and relations. */
function nameChanges(name: string, old: NamedTable, now: NamedTable): Change[] {
  const changes: Change[] = [];
  const note = (sign: Change['sign'], text: string): number => changes.push({ sign, text, breaking: sign !== '+' });
  if (old.key !== now.key) note('~', `${now.kind} ${name}: is now known as ${now.key}, not ${old.key}`);
  if (old.className !== now.className) note('~', `class ${old.className}: is now ${now.className}`);
  for (const [relation, before] of old.relations) {
    const after = now.relations.get(relation);
    if (!after) note('-', `relation ${name}.${relation}`);
    else if (JSON.stringify(before) !== JSON.stringify(after)) {
      const single = after.optional ? 'one or none' : 'one';
      const kind = after.many ? 'many' : single;
      const by = Object.keys(after.on).join(', ');
      const where = after.where ? `, where ${JSON.stringify(after.where)}` : '';
      note('~', `relation ${name}.${relation}: now gives ${kind} of ${after.many ?? after.one}, by ${by}${where}`);
    }
  }
  for (const relation of now.relations.keys())
    if (!old.relations.has(relation)) note('+', `relation ${name}.${relation}`);
  return changes;
}

interface Side {
  readonly model: SchemaModel;
  readonly table: TableModel;
  readonly named: NamedTable;
}

/** Each item with its counterpart, if any: first those that were there, then the new ones. */
function paired<Item>(old: readonly Item[], now: readonly Item[], idOf: (item: Item) => string) {
  const before = new Map(old.map((item) => [idOf(item), item]));
  const after = new Map(now.map((item) => [idOf(item), item]));
  return [...new Set([...before.keys(), ...after.keys()])].map((id) => ({
    id,
    old: before.get(id),
    now: after.get(id),
  }));
}

function differences(old: ComparedFacts, now: ComparedFacts): string[] {
  return changedFacts(old, now).map((label) => `${label} ${old[label]?.[0] ?? 'none'} → ${now[label]?.[0] ?? 'none'}`);
}

function changed(subject: string, notes: readonly string[], breaking: boolean): Change[] {
  return notes.length > 0 ? [{ sign: '~', text: `${subject}: ${notes.join('; ')}`, breaking }] : [];
}

function columnChanges(name: string, old: Side, now: Side): Change[] {
  const namedIn = ({ named }: Side, id: string) => named.columns.find((column) => column.name === id);
  const summary = ({ type, nullable }: ColumnModel): string =>
    `${type.declared || 'untyped'}${nullable ? '' : ', not null'}`;
  const pairs = paired(old.table.columns, now.table.columns, (column) => column.name);
  const changes = pairs.flatMap(({ id, old: before, now: after }): Change[] => {
    const subject = `column ${name}.${id}`;
    const { text, breaking } = propertyChange(namedIn(old, id), namedIn(now, id));
    if (!after) return [{ sign: '-', text: subject, breaking }];
    if (!before) {
      const named = namedIn(now, id);
      const facts = [
        summary(after),
        breaking && 'required on insert',
        named?.definition.hidden && 'hidden',
        named && fillingOf(named),
      ];
      return [{ sign: '+', text: `${subject} (${facts.filter(Boolean).join(', ')})`, breaking }];
    }
    const notes = differences(columnFacts(before, old.model), columnFacts(after, now.model));
    return changed(subject, text ? [...notes, text] : notes, breaking);
  });
  const kept = pairs.filter((pair) => pair.old && pair.now).map(({ id }) => id);
  const order = now.table.columns.map((column) => column.name).filter((id) => kept.includes(id));
  const moved = isDeepStrictEqual(kept, order) ? [] : [`its columns are now in the order ${order.join(', ')}`];
  return [...changes, ...changed(`${now.table.kind} ${name}`, moved, false)];
}

function ruleChanges(
  owner: string,
  old: readonly ComparedRule[],
  now: readonly ComparedRule[],
  lostKey: boolean,
): Change[] {
  const subject = ({ kind, name }: ComparedRule): string => `${kind}${name ? ` ${name}` : ''} on ${owner}`;
  const objectsOf = (rules: readonly ComparedRule[]): (SchemaObject & { rule: ComparedRule })[] => {
    const seen = new Map<string, number>();
    return rules.map((rule) => {
      const signature = `${rule.kind} ${rule.meaning}`;
      const id = JSON.stringify([signature, rule.name]);
      seen.set(id, (seen.get(id) ?? 0) + 1);
      return {
        id: `${id} ${seen.get(id)}`,
        signature,
        kind: rule.kind,
        name: subject(rule),
        ownName: rule.name ?? '',
        facts: {},
        rule,
      };
    });
  };
  const { differences: found } = compareSchemas(objectsOf(old), objectsOf(now));
  const listed = (action: 'add' | 'drop'): Change[] =>
    found
      .filter((difference) => difference.action === action)
      .map(objectOf)
      .map(({ name, kind, rule }) => ({
        sign: action === 'add' ? '+' : '-',
        text: `${name}: ${rule.shown}`,
        breaking: action === 'drop' && lostKey && /^(primary|unique)/.test(kind),
      }));
  // SQLite's constraints need no name, and one that gains a name is still the same.
  const renames = found.flatMap(({ before, after }) =>
    before?.ownName && after?.ownName ? changed(before.name, [`is now called ${after.ownName}`], false) : [],
  );
  return [...listed('drop'), ...listed('add'), ...renames];
}

function tableChanges(name: string, old: Side, now: Side): Change[] {
  if (isDeepStrictEqual(old.table, now.table) && isDeepStrictEqual(old.named, now.named)) return [];
  const subject = `${now.table.kind} ${name}`;
  const keys = keysIn(now.named);
  const lostKeys = keysIn(old.named).filter((key) => !keys.includes(key));
  const [before, after] = [tableRules(old.table, old.model), tableRules(now.table, now.model)];
  const rules = ruleChanges(name, before, after, lostKeys.length > 0);
  const unexplained = rules.some(({ breaking }) => breaking) ? [] : lostKeys.map((key) => `no longer has the ${key}`);
  const facts = differences(tableFacts(old.table, old.model), tableFacts(now.table, now.model));
  const scopes = Object.keys({ ...old.named.definition.scopes, ...now.named.definition.scopes });
  return [
    ...changed(subject, differences(tableRuleFacts(old.named, scopes), tableRuleFacts(now.named, scopes)), true),
    ...changed(subject, facts, now.named.definition.view === true && !old.named.definition.view),
    ...changed(subject, unexplained, true),
    ...columnChanges(name, old, now),
    ...rules,
    ...nameChanges(name, old.named, now.named),
  ];
}

/** Changes to the types and routines, which belong to no table. */
function otherChanges(old: SchemaModel, now: SchemaModel): Change[] {
  const compare = <Item>(
    [before, after]: readonly (readonly Item[])[],
    subjectOf: (item: Item) => string,
    factsOf: (item: Item, model: SchemaModel) => ComparedFacts,
    breaks: (old: Item, now: Item | undefined, notes: readonly string[]) => boolean = () => false,
  ): Change[] =>
    paired(before ?? [], after ?? [], subjectOf).flatMap(({ id, ...pair }): Change[] => {
      if (!pair.old || !pair.now)
        return [{ sign: pair.now ? '+' : '-', text: id, breaking: !!pair.old && breaks(pair.old, undefined, []) }];
      const notes = differences(factsOf(pair.old, old), factsOf(pair.now, now));
      return changed(id, notes, breaks(pair.old, pair.now, notes));
    });
  const home = now.defaultSchema;
  const domainFacts = (domain: DomainModel, model: SchemaModel): ComparedFacts => {
    const checks = checkRules('check', domain.checks, model);
    const joined = (part: 'shown' | 'meaning') => checks.map((rule) => rule[part]).join(', ') || undefined;
    return { ...columnFacts(domain, model), checks: [joined('shown'), joined('meaning')] };
  };
  const signature = (routine: RoutineModel): string =>
    `${routine.kind} ${qualify(routine, home)}(${routine.parameters.map(({ type }) => type.native + (type.array ? '[]' : '')).join(', ')})`;
  return [
    ...compare(
      [old.enums, now.enums],
      (type) => `enum ${qualify(type, home)}`,
      ({ values }) => ({ labels: [JSON.stringify(values)] }),
      (before, after) => !after || before.values.some((label) => !after.values.includes(label)),
    ),
    ...compare([old.domains, now.domains], (type) => `domain ${qualify(type, home)}`, domainFacts),
    ...compare(
      [old.routines, now.routines],
      signature,
      routineFacts,
      (_, after, notes) => !after || notes.some((note) => !note.startsWith('comment')),
    ),
  ];
}

/** The enums that are exported under another name, as when a new table's class has taken theirs. */
function enumRenames(old: Plan, now: Plan): Change[] {
  return paired(old.named.enums, now.named.enums, ({ kind, id }) => `${kind} ${id}`).flatMap((pair) =>
    pair.old && pair.now && pair.old.name !== pair.now.name
      ? changed(`enum ${pair.old.name}`, [`is now ${pair.now.name}`], true)
      : [],
  );
}

function optionChanges(old: Plan, now: Plan): Change[] {
  const names = Object.keys({ ...old.options, ...now.options }) as (keyof Plan['options'])[];
  return names.flatMap((id) => {
    const [before, after] = [old.options[id], now.options[id]];
    if (isDeepStrictEqual(before || undefined, after || undefined)) return [];
    const isTable = [before, after].some((value) => typeof value === 'object' && !Array.isArray(value));
    const note = isTable ? 'has changed' : `${before ?? 'unset'} → ${after ?? 'unset'}`;
    return changed(`option ${id}`, [note], ['zod', 'ddl', 'typedJson', 'fullBundle'].includes(id) && !after);
  });
}

/** Every difference between two runs, in the database and in the code. Types and SQL are compared by meaning. */
export function changesBetween(old: Plan, now: Plan): Change[] {
  const sides = ({ model, named }: Plan): Side[] =>
    model.tables.map((table, at) => ({ model, table, named: named.tables[at] as NamedTable }));
  const tables = paired(sides(old), sides(now), ({ table }) => qualify(table)).flatMap((pair): Change[] => {
    const { table, model } = (pair.now ?? pair.old) as Side;
    const name = qualify(table, model.defaultSchema);
    if (pair.old && pair.now) return tableChanges(name, pair.old, pair.now);
    const rules = pair.now ? rulesOfNewTable(pair.now.named, now.named.scopes.keys()).join(', ') : '';
    return [
      { sign: pair.now ? '+' : '-', text: `${table.kind} ${name}${rules && ` (${rules})`}`, breaking: !pair.now },
    ];
  });
  const facts = ({ model }: Plan): ComparedFacts => ({
    engine: [model.engine],
    "connection's schema": [model.connectionSchema],
  });
  return [
    ...changed('database', differences(facts(old), facts(now)), true),
    ...optionChanges(old, now),
    ...tables,
    ...otherChanges(old.model, now.model),
    ...enumRenames(old, now),
  ];
}
