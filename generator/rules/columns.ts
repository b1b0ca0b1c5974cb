import type { NamedColumn, NamedTable } from '../../templates/input.js';
import { columnRuleNames, type Options } from '../config/options.js';
import { qualify } from '../model/lookup.js';
import type { ColumnModel, TableModel } from '../model/schema.js';
import type { ColumnConfigs } from '../naming/columns.js';
import type { MergedConfig } from '../naming/values.js';
import { Problem } from '../problem.js';

type RuleName = (typeof columnRuleNames)[number];

interface Context {
  /** The default schema. */
  readonly home: string;
  readonly options: Options;
  readonly configOf: ColumnConfigs;
}

/** A column with what the config says of it, and a way to refuse one of its rules. */
interface Subject {
  readonly column: ColumnModel;
  readonly config: MergedConfig;
  /** Whether the rule comes from a `*.column` entry. */
  isWide(rule: RuleName): boolean;
  refuse(rule: RuleName, fault: string): never;
}

function subjectOf(table: TableModel, column: ColumnModel, { home, options, configOf }: Context): Subject {
  const config = configOf(column);
  const place = `${qualify(table, home)}.${column.name}`;
  const isWide = (rule: RuleName): boolean => options.columns?.[`*.${column.name}`]?.[rule] === config[rule];
  return {
    column,
    config,
    isWide,
    refuse(rule, fault) {
      const [entry, repair] = isWide(rule)
        ? [`*.${column.name}`, `To exempt this column, add '${place}': { ${rule}: false }.`]
        : [place, `Remove ${rule} from the entry.`];
      throw new Problem(`In the config, columns['${entry}'] has ${rule}, but ${place} ${fault}. ${repair}`);
    },
  };
}

function isPlain({ definition, codec }: NamedColumn, type: 'timestamp' | 'boolean'): boolean {
  return definition.type === type && !definition.array && !codec;
}

function described({ column }: Subject, { codec, nullable }: NamedColumn): string {
  return codec ? 'has a codec' : `is ${column.type.declared || 'untyped'}${nullable ? '' : ' NOT NULL'}`;
}

function checkSoftDelete(subject: Subject, column: NamedColumn, table: NamedTable): void {
  if (!isPlain(column, 'boolean') && !(isPlain(column, 'timestamp') && column.definition.nullable)) {
    subject.refuse(
      'softDelete',
      `${described(subject, column)}, and only a nullable timestamp or a boolean can mark a row`,
    );
  }
  if (column.definition.generated && !table.definition.view) {
    subject.refuse('softDelete', 'is generated, so a delete could not set it');
  }
}

function fillerOf(subject: Subject, column: NamedColumn, table: NamedTable): NamedColumn['filler'] {
  const { config } = subject;
  const when = config.onWrite ? 'onWrite' : 'onInsert';
  const source = config[when];
  if (!source || (table.definition.view && subject.isWide(when))) return undefined;
  if (table.definition.view) subject.refuse(when, 'is in a view, which is never written');
  if (config.onInsert && config.onWrite) subject.refuse('onInsert', 'also has onWrite, which fills new rows too');
  if (column.definition.generated) subject.refuse(when, 'is generated, and cannot be written');
  if (config.softDelete) subject.refuse(when, 'marks deleted rows');
  if (when === 'onWrite' && table.definition.keys?.primary?.includes(column.property)) {
    subject.refuse(when, 'is in the primary key, which each update would then change');
  }
  if (source === 'now' && !isPlain(column, 'timestamp')) {
    subject.refuse(
      when,
      `${described(subject, column)}, and 'now' fills only a plain timestamp; others need a function`,
    );
  }
  return { when, source };
}

/** The column, which an insert may now leave out, unless the config says `optional: false`. */
export function filledIn(column: NamedColumn, config: MergedConfig): NamedColumn {
  return column.insert === 'required' && config.optional !== false ? { ...column, insert: 'optional' } : column;
}

/** A table with the soft delete and the filled and hidden columns that the config gives it. */
export function withColumnRules(model: TableModel, table: NamedTable, context: Context): NamedTable {
  const changed = new Map<NamedColumn, NamedColumn>();
  let marker: NamedColumn | undefined;
  let shown = table.columns.length;
  for (const source of model.columns) {
    const subject: Subject = subjectOf(model, source, context);
    const { config } = subject;
    const rule = columnRuleNames.find((name) => config[name]);
    if (!rule) continue;
    const column = table.columns.find(({ name }) => name === source.name);
    if (!column) subject.refuse(rule, 'is omitted');
    if (config.softDelete) {
      checkSoftDelete(subject, column, table);
      if (marker) subject.refuse('softDelete', `would be a second soft-delete column beside ${marker.name}`);
      marker = column;
    }
    if (config.hidden && table.definition.keys?.primary?.includes(column.property)) {
      subject.refuse('hidden', 'is in the primary key, which an entity needs');
    }
    if (config.hidden && --shown === 0) subject.refuse('hidden', 'is the last column that an entity would have');
    const filler = fillerOf(subject, column, table);
    const definition = { ...column.definition, hidden: config.hidden || undefined };
    changed.set(column, { ...(filler ? filledIn(column, config) : column), definition, filler });
  }
  if (changed.size === 0) return table;
  const columns = table.columns.map((column) => changed.get(column) ?? column);
  const ruled = marker !== undefined || columns.some(({ filler }) => filler) || undefined;
  return { ...table, columns, definition: { ...table.definition, softDelete: marker?.property, ruled } };
}
