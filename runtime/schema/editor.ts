import type { Dialect } from '../compile/dialect.js';
import { suggest } from '../core/names.js';
import { isBytes } from '../core/values.js';
import type { Session } from '../session/session.js';
import { invalid } from './arguments.js';
import type { Blueprint, Collation, ColumnSpec, DropSpec, Step, TablePath, Verb } from './blueprint.js';
import { lossMessage } from './capacity.js';
import type { Grammar } from './grammar.js';
import { nameOf } from './names.js';
import type { Verbs } from './verbs.js';

export type Row = (string | null)[];

/** A key, index or check that a table has. */
export interface Existing {
  readonly what: DropSpec['what'];
  readonly name: string;
  readonly columns: readonly string[];
}

/** Runs a query of the catalog or of rows, and gives every value as text. */
export async function askText(session: Session, sql: string, kind: 'raw' | 'ddl' = 'raw'): Promise<Row[]> {
  const { rows } = await session.run({ sql, binds: [], kind });
  const textOf = (value: unknown): string => (isBytes(value) ? new TextDecoder().decode(value) : String(value));
  return rows.map((row) => row.map((value) => (value === null ? null : textOf(value))));
}

/** Groups rows of kind, name and column. */
export function existingFrom(rows: readonly Row[]): Existing[] {
  const found = new Map<string, Existing & { columns: string[] }>();
  for (const [what, name, column] of rows) {
    const key = `${what} ${name}`;
    if (!found.has(key)) found.set(key, { what: what as Existing['what'], name: name ?? '', columns: [] });
    found.get(key)?.columns.push(column ?? '');
  }
  return [...found.values()];
}

/** The one that is meant: by its name, or by its columns. A unique index counts as a unique key, and as an index. */
export function findExisting<T extends Existing>(table: TablePath, spec: DropSpec, all: readonly T[]): T {
  const { what, name, columns } = spec;
  const own = all.filter((one) => one.what === what);
  const alike = what === 'index' ? all.filter((one) => one.what === 'unique') : [];
  const matches = (one: Existing): boolean =>
    name === undefined ? !columns || one.columns.join('\0') === columns.join('\0') : one.name === name;
  const found = own.some(matches) ? own.filter(matches) : alike.filter(matches);
  const chosen = found.length > 1 ? found.find((one) => one.name === nameOf(table, spec)) : found[0];
  if (chosen) return chosen;
  const kind = what === 'index' || what === 'check' ? what : `${what} key`;
  const byColumns = columns ? ` on (${columns.join(', ')})` : '';
  const subject = name === undefined ? byColumns : ` called "${name}"`;
  if (found.length > 1)
    invalid(`"${table.name}" has more than one ${kind}${subject}. Pass the name of the one to drop.`);
  const known = name === undefined ? [] : own.map((one) => one.name);
  return invalid(`"${table.name}" has no ${kind}${subject}.${suggest(name ?? '', known)}`);
}

export function noSuchColumn(table: TablePath, name: string, known: readonly string[]): never {
  if (known.length === 0) invalid(`There is no table "${table.name}".`);
  return invalid(`"${table.name}" has no column "${name}".${suggest(name, known)}`);
}

/** The row for a column, among rows that start with the names of the table's columns. */
export function columnRow(table: TablePath, name: string, rows: readonly Row[]): Row {
  const names = rows.map(([found]) => found ?? '');
  return rows[names.indexOf(name)] ?? noSuchColumn(table, name, names);
}

export function wouldOverwrite(table: TablePath, column: ColumnSpec): never {
  return invalid(`Making "${table.name}"."${column.name}" generated would lose its data. Add a new column instead.`);
}

/** Runs verbs on one connection, and reads from the catalog what a grammar cannot know. */
export abstract class Editor<G extends Grammar = Grammar> {
  protected session: Session;
  protected readonly grammar: G;

  constructor(session: Session, grammar: G) {
    this.session = session;
    this.grammar = grammar;
  }

  async apply(verb: Verb): Promise<void> {
    if (verb.kind !== 'create' && verb.kind !== 'alter') return await this.run(this.grammar.statements(verb));
    const table = this.grammar.locate(verb.table);
    const blueprint = await this.#withKnownCollations(verb.blueprint);
    await this.#freeNames(table, blueprint.steps);
    if (verb.kind === 'alter') {
      await this.#refuseUnfilled(table, blueprint.steps);
      return await this.alter(table, await this.#withoutRepeatedKeys(table, blueprint));
    }
    const statements = this.grammar.create(table, blueprint);
    if (statements.length === 1) return await this.run(statements);
    if (!blueprint.ifNotExists || !(await this.hasTable(table))) await this.atomically(() => this.run(statements));
  }

  protected abstract hasTable(table: TablePath): Promise<boolean>;
  protected abstract hasCollation(name: string): Promise<boolean>;
  /** Whether another table has a key or an index of this name, where the engine would refuse a second one. */
  protected abstract isTaken(table: TablePath, name: string, kind: Step['kind']): Promise<boolean>;
  protected abstract keys(table: TablePath): Promise<Existing[]>;
  protected abstract alter(table: TablePath, blueprint: Blueprint): Promise<void>;

  /** Whether to leave it to the server if a new column of this type has values, as a serial or a domain may. */
  protected mayFillItself(_nativeType: string): boolean {
    return true;
  }

  protected ask(sql: string): Promise<Row[]> {
    return askText(this.session, sql);
  }

  protected async run(statements: readonly string[]): Promise<void> {
    for (const sql of statements) await this.session.run({ sql, binds: [], kind: 'ddl' });
  }

  /** Whether a query, given from its FROM on, finds a row. */
  protected async any(from: string): Promise<boolean> {
    const [row] = await this.ask(`SELECT CASE WHEN EXISTS (SELECT 1 FROM ${from}) THEN 1 ELSE 0 END`);
    return row?.[0] === '1';
  }

  protected async atomically(work: () => Promise<void>): Promise<void> {
    const outer = this.session;
    try {
      const on = (session: Session): Promise<void> => {
        this.session = session;
        return work();
      };
      await ((!outer.inTransaction && outer.adapter?.gather?.(outer, on)) || outer.atomic(on));
    } finally {
      this.session = outer;
    }
  }

  /** `loss` is true of a row whose value would not survive. MySQL would turn nulls into zeros or the current time. */
  protected async refuseLoss(table: TablePath, column: ColumnSpec, type: string, loss?: string | false): Promise<void> {
    const { name, nullable } = column;
    const anyRow = (condition: string): Promise<boolean> => this.any(`${this.grammar.table(table)} WHERE ${condition}`);
    if (loss && (await anyRow(loss))) invalid(lossMessage(table, column, type));
    if (nullable === false && (await anyRow(`${this.grammar.quote(name)} IS NULL`))) {
      invalid(
        `"${table.name}"."${name}" contains nulls, so it cannot be made NOT NULL. Give those rows a value first.`,
      );
    }
  }

  /** MySQL would make up a value for each row: 0, '' or a zero timestamp. */
  async #refuseUnfilled(table: TablePath, steps: readonly Step[]): Promise<void> {
    const isFilled = ({ change, nullable, autoIncrement, generated, type, default: initial }: ColumnSpec): boolean =>
      Boolean(change || nullable || autoIncrement || generated) ||
      (initial ?? undefined) !== undefined ||
      (type.kind === 'native' && this.mayFillItself(type.sql));
    const unfilled = steps.filter((step) => step.kind === 'column').find((column) => !isFilled(column));
    if (unfilled && (await this.hasTable(table)) && (await this.any(this.grammar.table(table)))) {
      invalid(
        `"${table.name}" has rows, which would have no value for "${unfilled.name}". Give it defaultValue() or nullable().`,
      );
    }
  }

  /** A table that was renamed keeps the names of its keys, so those of its successor get a number. */
  async #freeNames(table: TablePath, steps: readonly Step[]): Promise<void> {
    for (const step of steps) {
      const isKey = step.kind === 'primary' || step.kind === 'unique' || step.kind === 'foreign';
      if (!(isKey || step.kind === 'index') || step.name !== undefined) continue;
      for (let number = 2; await this.isTaken(table, nameOf(table, step), step.kind); number++) {
        step.name = nameOf(table, { ...step, name: undefined }, number);
      }
    }
  }

  /** A changed column may repeat the keys that it has. Its foreign key is replaced, since its actions may be new. */
  async #withoutRepeatedKeys(table: TablePath, blueprint: Blueprint): Promise<Blueprint> {
    const changed = blueprint.steps.filter((step) => step.kind === 'column').filter((column) => column.change);
    const isOwn = (step: Step): boolean =>
      changed.some(
        (column) => step === column.unique || step === column.foreign || (step.kind === 'primary' && column.primary),
      );
    if (!blueprint.steps.some(isOwn) || blueprint.steps.some((step) => step.kind === 'drop')) return blueprint;
    const keys = await this.keys(table);
    const steps = blueprint.steps.flatMap((step): Step[] => {
      const columns = isOwn(step) && 'columns' in step ? step.columns : undefined;
      const key = keys.find((one) => one.what === step.kind && one.columns.join('\0') === columns?.join('\0'));
      if (!key) return [step];
      return step.kind === 'foreign' ? [{ kind: 'drop', what: 'foreign', name: key.name }, step] : [];
    });
    return { ...blueprint, steps };
  }

  async #withKnownCollations(blueprint: Blueprint): Promise<Blueprint> {
    const known = async (collation: Collation | undefined): Promise<Collation | undefined> =>
      collation?.ifExists && !(await this.hasCollation(collation.name)) ? undefined : collation;
    const steps: Step[] = [];
    for (const step of blueprint.steps) {
      steps.push(step.kind === 'column' ? { ...step, collation: await known(step.collation) } : step);
    }
    return { ...blueprint, steps, collation: await known(blueprint.collation) };
  }
}

export type OpenEditor = (session: Session, dialect: Dialect, schema: string | undefined) => Editor;

/** Loads an engine's DDL. It costs an application nothing until it is used. */
export type LoadEditor = () => Promise<{ readonly openEditor: OpenEditor; readonly verbs: Verbs }>;
