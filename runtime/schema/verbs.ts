import { isPromise } from '../core/values.js';
import { checkIdentifier, invalid } from './arguments.js';
import type { Blueprint, ColumnSpec, KeySpec, Step, Verb } from './blueprint.js';
import { Design } from './design.js';
import type { DatabaseOptions } from './options.js';

/** A callback that describes a table on a {@link Design}. */
export type Describe = (design: Design) => unknown;

/** Those that are, or may be, of such a type. */
const integerKinds = ['integer', 'bigInteger', 'smallInteger', 'tinyInteger', 'native', 'kept'];
const numberKinds = [...integerKinds, 'float', 'double', 'decimal'];

function blueprintOf(describe: Describe): Blueprint {
  if (typeof describe !== 'function') invalid("Describe the table in a callback: (d) => { d.increments('id'); }.");
  const design = new Design();
  if (isPromise(describe(design))) invalid('The callback that describes a table cannot be async.');
  return design._blueprint;
}

/** The primary key that the columns' modifiers ask for. */
function keyOfColumns(steps: readonly Step[]): KeySpec[] {
  const columns = steps.filter((step) => step.kind === 'column');
  const marked = columns.filter((column) => column.primary).map((column) => column.name);
  const [declared, second] = steps.filter((step): step is KeySpec => step.kind === 'primary');
  if (second || (declared && marked.some((name) => !declared.columns.includes(name)))) {
    invalid('A table has one primary key. List all of its columns in one call of primary().');
  }
  const numbered = columns.find((column) => column.autoIncrement && column.primary === undefined && !column.change);
  const names = marked.length > 0 || !numbered ? marked : [numbered.name];
  return declared || names.length === 0 ? [] : [{ kind: 'primary', columns: names, name: undefined }];
}

function checkColumn(column: ColumnSpec, key: KeySpec | undefined): void {
  const refuse = (reason: string): never => invalid(`The column "${column.name}" ${reason}.`);
  const hasDefault = column.default !== undefined && column.default !== null;
  if (column.type.kind === 'kept' && !column.change) refuse('needs a type, or change() to keep the one that it has');
  if (column.nullable && key?.columns.includes(column.name)) refuse('is in the primary key, so it cannot be nullable');
  if ([hasDefault, column.generated, column.autoIncrement].filter(Boolean).length > 1) {
    refuse('can have only one of defaultValue, generatedAs and autoIncrement');
  }
  if (column.autoIncrement && !integerKinds.includes(column.type.kind))
    refuse('is not an integer, so it cannot auto-increment');
  if (column.unsigned && !numberKinds.includes(column.type.kind)) {
    refuse('is not a number, so it cannot be unsigned');
  }
  if (
    column.type.kind === 'enum' &&
    typeof column.default === 'string' &&
    !column.type.labels.includes(column.default)
  ) {
    refuse('has a default that is not one of its labels');
  }
}

/** Gives the keys that were said as modifiers steps of their own, after their columns. */
function withKeys(steps: readonly Step[]): Step[] {
  const [implied] = keyOfColumns(steps);
  const last = steps.findLast((step) => step.kind === 'column' && implied?.columns.includes(step.name));
  const key = implied ?? steps.find((step): step is KeySpec => step.kind === 'primary');
  return steps.flatMap((step): Step[] => {
    if (step.kind !== 'column') return [step];
    checkColumn(step, key);
    return [step, step === last ? implied : undefined, step.unique, step.foreign].filter((one) => one !== undefined);
  });
}

export function createVerb(table: string, describe: Describe): Verb {
  const blueprint = blueprintOf(describe);
  const names = new Set<string>();
  for (const step of blueprint.steps) {
    if (/^(drop|rename)/.test(step.kind) || (step.kind === 'column' && step.change)) {
      invalid(`A new table has nothing to change, rename or drop. Use alter('${table}', …).`);
    }
    if (step.kind !== 'column') continue;
    if (names.has(step.name)) invalid(`The column "${step.name}" of "${table}" is described twice.`);
    names.add(step.name);
  }
  if (names.size === 0) invalid(`The table "${table}" needs at least one column.`);
  return { kind: 'create', table, blueprint: { ...blueprint, steps: withKeys(blueprint.steps) } };
}

export function alterVerb(table: string, describe: Describe): Verb {
  const blueprint = blueprintOf(describe);
  if (blueprint.ifNotExists) invalid('ifNotExists() belongs to create, not to alter.');
  return { kind: 'alter', table, blueprint: { ...blueprint, steps: withKeys(blueprint.steps) } };
}

export function createDatabaseVerb(name: string, options: DatabaseOptions | Describe = {}): Verb {
  const blueprint = blueprintOf((design) => {
    if (typeof options === 'function') return options(design);
    if (options.ifNotExists) design.ifNotExists();
    if (options.charset !== undefined) design.charset(options.charset);
    return options.collation !== undefined && design.collation(options.collation);
  });
  if (blueprint.steps.length > 0 || blueprint.comment !== undefined) {
    invalid('A database takes only ifNotExists, charset and collation.');
  }
  return { kind: 'createDatabase', name: checkIdentifier(name, 'a database'), blueprint };
}

export function dropDatabaseVerb(name: string, options: { readonly ifExists?: boolean | undefined } = {}): Verb {
  return { kind: 'dropDatabase', name: checkIdentifier(name, 'a database'), ifExists: options.ifExists === true };
}

/** What `db.schema` loads with an engine's editor. */
export const verbs = { createVerb, alterVerb, createDatabaseVerb, dropDatabaseVerb };

export type Verbs = typeof verbs;
