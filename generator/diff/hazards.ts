// What may go wrong when a migration runs on a database that is in use.
import { capacityOf, widens } from '../../runtime/schema/capacity.js';
import { namesIn, split, type Token, tokenize } from '../../runtime/sql/tokens.js';
import { groupBy } from '../model/lookup.js';
import { type Difference, followsParent, type SchemaDiff } from './compare.js';
import type { DiffEngine } from './engine.js';
import { factOf, type SchemaObject } from './objects.js';
import { tableIn } from './statements.js';

export const hazardNames = ['data-loss', 'table-rewrite', 'long-lock', 'breaking-change'] as const;

export interface Hazard {
  readonly name: (typeof hazardNames)[number];
  /** A sentence that says what happens. */
  readonly what: string;
  /** A sentence that says what to do instead. */
  readonly safer: string;
}

export const describeHazard = ({ name, what, safer }: Hazard): string => `${name}: ${what} ${safer}`;

/** The safer form of a change of type. */
export const copyColumnAdvice = 'Add a new column, fill it in batches, and drop the old one in a later migration.';

const stopUsing = 'Deploy code that no longer uses it first.';
const calledByCode = ['view', 'materialized view', 'function', 'procedure', 'column'];

function loss(what: string): Hazard {
  return { name: 'data-loss', what, safer: `${stopUsing} If it was renamed, rename it instead.` };
}

export function renameHazard({ kind, name, schema }: SchemaObject, now: SchemaObject): Hazard {
  const change = schema === now.schema ? `Renaming ${kind} ${name}` : `Moving ${kind} ${name} to schema ${now.schema}`;
  return {
    name: 'breaking-change',
    what: `${change} breaks running code that uses the old name.`,
    safer: 'Keep both names, with a view or a second column, until that code is replaced.',
  };
}

function narrows(from: string, to: string): boolean {
  const [old, now] = [capacityOf(from), capacityOf(to)];
  if (widens(old, now)) return false;
  if (old.kind !== now.kind) return true;
  if (old.kind === 'other') return /^\w*/.exec(from)?.[0] !== /^\w*/.exec(to)?.[0];
  return (now.size ?? Infinity) < (old.size ?? 0) || (now.scale ?? Infinity) < (old.scale ?? 0);
}

function* hazardsOfDifference({ before, after, changed }: Difference): Generator<Hazard> {
  if (before && !after) {
    const subject = `${before.kind} ${before.name}`;
    if (before.holdsData) yield loss(`Dropping ${subject} loses its data.`);
    else if (calledByCode.includes(before.kind))
      yield {
        name: 'breaking-change',
        what: `Dropping ${subject} breaks running code that uses it.`,
        safer: stopUsing,
      };
  }
  if (after?.kind !== 'column') return;
  if (before?.holdsData && !factOf(before, 'expression') && factOf(after, 'expression'))
    yield {
      name: 'data-loss',
      what: `Computing column ${after.name} overwrites its data.`,
      safer: 'Add a new column for that.',
    };
  const forbidsNull = changed.includes('nullability') && /^not null$/i.test(factOf(after, 'nullability') ?? '');
  if (forbidsNull || (after.required && !before?.required)) {
    yield {
      name: 'breaking-change',
      what: `Column ${after.name} becomes required, which fails for rows and running code that have no value for it.`,
      safer: before
        ? 'First make sure that every row and every writer has a value.'
        : 'Give it a default, or add it as nullable first.',
    };
  }
  const [from = '', to = ''] = [factOf(before, 'type'), factOf(after, 'type')];
  if (changed.includes('type') && narrows(from, to)) {
    const what = `Changing ${after.name} from ${from} to ${to} may break running code.`;
    yield { name: 'breaking-change', what, safer: copyColumnAdvice };
  }
}

/** Data that is lost although the schema ends as it began: by TRUNCATE, or by dropping a thing and making it again. */
function* hiddenLosses(diff: SchemaDiff, statements: readonly (readonly Token[])[]): Generator<Hazard> {
  const kept = [...diff.before.values()].filter(({ id, holdsData }) => holdsData && diff.after.get(id)?.holdsData);
  const byName = groupBy(kept, ({ kind, ownName }) => `${kind} ${ownName.toLowerCase()}`);
  const find = (kind: string, name = ''): SchemaObject[] => byName.get(`${kind} ${name.toLowerCase()}`) ?? [];
  const copied = new Set<string>();
  for (const tokens of statements) {
    const keys = tokens.map(({ key }) => key).join(' ');
    const { name, rest } = tableIn(tokens);
    const [table] = find('table', name);
    if (/^(INSERT|CREATE)\b.*\bSELECT\b/.test(keys)) for (const read of namesIn(tokens)) copied.add(read.toLowerCase());
    const empties = /^(TRUNCATE|DROP TABLE|DELETE FROM(?!.*\b(WHERE|LIMIT)\b))/.test(keys);
    for (const listed of empties ? split(tokens, ',') : []) {
      const [emptied] = find('table', tableIn(listed).name);
      if (emptied && !copied.has(emptied.ownName.toLowerCase()))
        yield { name: 'data-loss', what: `Table ${emptied.name} loses all its rows.`, safer: 'Copy them first.' };
    }
    if (!table || copied.has(table.ownName.toLowerCase())) continue;
    for (const [verb, ...named] of keys.startsWith('ALTER TABLE') ? split(rest, ',') : []) {
      const column = named.find(({ key }) => !['COLUMN', 'IF', 'EXISTS'].includes(key));
      if (verb?.key !== 'DROP' || /^(CONSTRAINT|INDEX|KEY|PRIMARY|FOREIGN|CHECK)$/.test(named[0]?.key ?? '')) continue;
      const dropped = find('column', column?.text).find(({ parent }) => parent === table.id);
      if (dropped) yield loss(`Dropping column ${dropped.name} and adding it again loses its data.`);
    }
  }
}

/** The hazards of a migration that made these changes with these statements. */
export function hazardsOf(engine: DiffEngine, diff: SchemaDiff, statements: readonly string[]): Hazard[] {
  const own = diff.differences.filter((difference) => !followsParent(difference, diff));
  const changing = statements.filter((sql) => /\b(drop|truncate|delete|select)\b/i.test(sql));
  const all = [
    ...own.flatMap((difference) => [...hazardsOfDifference(difference)]),
    ...hiddenLosses(
      diff,
      changing.map((sql) => tokenize(sql, engine.lexicalRules)),
    ),
    ...engine.hazards(diff, statements),
  ];
  return [...new Map(all.map((hazard) => [hazard.what, hazard])).values()];
}
