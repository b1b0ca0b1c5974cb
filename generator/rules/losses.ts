import { join } from 'node:path';
import type { NamedColumn, NamedTable } from '../../templates/input.js';
import { listOf } from '../config/options.js';
import type { Plan } from '../emit/render.js';
import { candidatesIn, isGenerated } from '../emit/write.js';
import { displayPath, textIfExists } from '../files.js';
import { qualify } from '../model/lookup.js';
import { firstFew, Problem, type Warn } from '../problem.js';

/** A rule that a table had in the last run, and has no more. */
interface Loss {
  readonly text: string;
  /** The `*.name` entry that gave it, if the config still has that: the database has changed, and not the config. */
  readonly entry: string | undefined;
}

function lossesOf(name: string, old: NamedTable, now: NamedTable, { options }: Plan): Loss[] {
  const sourceOf = (property: string | undefined): string | undefined =>
    old.columns.find((column) => column.property === property)?.name;
  const twin = (table: NamedTable, column: string): NamedColumn | undefined =>
    table.columns.find((one) => one.name === column);
  const ofColumn = (rule: 'softDelete' | 'hidden' | 'onInsert' | 'onWrite', column: string, text: string): Loss => ({
    text,
    entry: !twin(now, column) && options.columns?.[`*.${column}`]?.[rule] ? `*.${column}` : undefined,
  });
  const losses = Object.entries(old.definition.scopes ?? {}).flatMap(([scope, { column, relation }]): Loss[] => {
    if (now.definition.scopes?.[scope]) return [];
    const wide = `*.${relation ?? sourceOf(column)}`;
    const entry = listOf(options.scopes?.[scope]).find((one) => one === wide);
    return [{ text: `${name} is no longer scoped by ${scope}`, entry }];
  });
  const marker = sourceOf(old.definition.softDelete);
  if (marker !== undefined && now.definition.softDelete === undefined) {
    losses.push(ofColumn('softDelete', marker, `${name} no longer has a soft delete`));
  }
  // A column that went while a plain one came may have been renamed. One that only went needs its rule no more.
  const successor = now.columns.find((one) => !twin(old, one.name) && !one.definition.hidden && !one.filler);
  for (const { name: column, definition, filler } of old.columns) {
    const after = twin(now, column) ?? successor;
    if (!after) continue;
    const subject =
      after.name === column
        ? `${name}.${column} is no longer`
        : `${name}.${column} is gone, and the new ${after.name} is not`;
    if (definition.hidden && !after.definition.hidden) losses.push(ofColumn('hidden', column, `${subject} hidden`));
    if (filler && !after.filler) losses.push(ofColumn(filler.when, column, `${subject} filled`));
  }
  return losses;
}

/** Refuses a run in which a change to the database takes a rule off a table, and warns where the config does. */
export function checkLosses(old: Plan, now: Plan, allowed: boolean, warn: Warn): void {
  const before = new Map(old.named.tables.map((table) => [table.id, table]));
  const losses = now.model.tables.flatMap((table, at) => {
    const was = before.get(qualify(table));
    return was ? lossesOf(qualify(table, now.model.defaultSchema), was, now.named.tables[at] as NamedTable, now) : [];
  });
  const unasked = allowed ? undefined : losses.find(({ entry }) => entry !== undefined);
  if (unasked) {
    throw new Problem(
      `${unasked.text}: "${unasked.entry}" in the config does not match it any more. Add an entry for its replacement, or run "tablewright generate --drop-rules".`,
    );
  }
  if (losses.length > 0)
    warn(
      `${firstFew(
        losses.map(({ text }) => text),
        5,
      )}.`,
    );
}

/** Whether the code in `<out>` has rules, for when there is no `schema.json` to ask. */
export function codeHasRules(out: string): boolean {
  return candidatesIn(out).some((path) => {
    const text = textIfExists(join(out, path)) ?? '';
    return isGenerated(text) && /^ +ruled: true,$| & tw\.HiddenColumns</m.test(text);
  });
}

export function missingConfig(out: string): Problem {
  return new Problem(
    `The code in ${displayPath(out)} has rules from a config, and no config was found. Name it with --config, or remove the rules with "tablewright generate --drop-rules".`,
  );
}
