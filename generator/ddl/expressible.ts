import { generatorEngineOf } from '../engines/registry.js';
import { qualify } from '../model/lookup.js';
import type {
  CheckModel,
  ColumnModel,
  DefaultModel,
  IndexModel,
  SchemaModel,
  SqlType,
  TableModel,
} from '../model/schema.js';
import { callsIn, findInDefaults } from './prerequisites.js';

const text: SqlType = { declared: 'text', family: 'text', native: 'text' };
const now: DefaultModel = { sql: 'CURRENT_TIMESTAMP', now: true };
const sequenceName = /nextval\((?:'|`)(?:.*?\.)?["`]?(.*?)"?(?:'::|`\))/g;

/** An extension makes its own tables, such as PostGIS's `spatial_ref_sys`. */
function isBuilt({ kind, columns, extension }: TableModel): boolean {
  return kind === 'table' && columns.length > 0 && extension === undefined;
}

/** A model without what cannot be rebuilt, and a line for each thing that was taken out, as `check` names it. */
export function expressiblePart(whole: SchemaModel): { model: SchemaModel; omissions: string[] } {
  const rules = generatorEngineOf(whole);
  const omissions: string[] = [];
  const omit = (subject: string, reason?: string): false => {
    omissions.push(reason ? `${subject}: ${reason}` : subject);
    return false;
  };
  const nameOf = (thing: { schema: string; name: string }): string => qualify(thing, whole.defaultSchema);
  const functions = new Set(whole.routines.map(({ name }) => name));
  const built = new Set(whole.tables.filter(isBuilt).map((table) => qualify(table)));

  /** Whether the SQL can run without the database's own functions. If not, its subject is listed. */
  const standsAlone = (subject: string, ...sql: (string | undefined)[]): boolean => {
    const called = callsIn(sql, rules.lexicalRules).find(
      (call) => functions.has(call.name) || rules.lacksFunction?.(call),
    );
    return !called || omit(subject, `it calls ${qualify(called, '')}()`);
  };
  const isKnown = (collation: string | undefined): boolean => !collation || !rules.lacksCollation?.(collation);

  const checksOf = (kind: string, owner: string, checks: readonly CheckModel[]): CheckModel[] =>
    checks.filter(({ name, sql, unchecked }) => {
      const subject = `${kind}${name ? ` ${name}` : ''} on ${owner}`;
      return standsAlone(subject, sql) && (!unchecked || omit(subject, 'it is not validated'));
    });

  const columnOf = (column: ColumnModel, table: TableModel): ColumnModel => {
    const subject = `column ${nameOf(table)}.${column.name}`;
    if (!isKnown(column.collation)) omit(subject, `the collation ${column.collation}, unless it exists`);
    if (column.nullable && table.primaryKey?.columns.includes(column.name)) omit(subject, 'null in a primary key');
    if (column.invisible) omit(subject, 'INVISIBLE');
    if (column.default?.sql === '') omit(subject, 'a default that this user may not see');
    if (column.generated?.sql === '' && !rules.fillsItself?.(column.type)) {
      omit(subject, 'how the server fills it');
      // The generated code never writes it.
      if (column.type.family === 'timestamp') return { ...column, default: column.default ?? now };
    }
    if (rules.lacksType?.(column.type) && !column.type.domain) {
      omit(subject, `the type ${column.type.declared}, which is replaced by text`);
      return { ...column, type: text, default: undefined, generated: undefined };
    }
    const computed = standsAlone(subject, column.default?.sql, column.generated?.sql);
    return computed ? column : { ...column, default: undefined, generated: undefined };
  };

  const keepsIndex = (index: IndexModel, table: TableModel): boolean => {
    const { name, unique, parts, where } = index;
    const subject = `${unique ? 'unique index' : 'index'} ${name} on ${nameOf(table)}`;
    const lacking = parts.find((part) => !isKnown(part.collation))?.collation;
    if (lacking) return omit(subject, `the collation ${lacking}`);
    if (rules.refusesIndex?.(index)) return omit(subject, 'its kind or condition');
    if (index.parser) omit(subject, `the parser ${index.parser}, which is replaced by the default parser`);
    return standsAlone(subject, where, ...parts.map((part) => part.expression));
  };

  const tableOf = (table: TableModel): TableModel => {
    const owner = nameOf(table);
    const traits = [
      table.partitionBy && 'partitioning',
      table.inherits && 'inheritance',
      table.strict && 'STRICT',
      table.withoutRowid && 'WITHOUT ROWID',
      table.triggers && 'triggers',
      table.rowSecurity && 'row-level security',
      table.commentedIndexes && `the comments on ${table.commentedIndexes.join(', ')}`,
      table.invisibleIndexes && `that ${table.invisibleIndexes.join(', ')} is invisible`,
      [table.primaryKey, ...table.uniques].some((key) => key?.period) && 'WITHOUT OVERLAPS',
    ].filter(Boolean);
    if (traits.length > 0) omit(`table ${owner}`, traits.join(', '));
    return {
      ...table,
      columns: table.columns.map((column) => columnOf(column, table)),
      indexes: table.indexes.filter((index) => keepsIndex(index, table)),
      checks: checksOf('check', owner, table.checks),
      exclusions: checksOf('exclusion', owner, table.exclusions ?? []),
      foreignKeys: table.foreignKeys.filter(({ name, parent, period, unchecked }) => {
        const subject = `foreign key${name ? ` ${name}` : ''} on ${owner}`;
        if (period) return omit(subject, 'it has a PERIOD');
        if (unchecked) omit(subject, 'NOT VALID, so it is checked');
        return built.has(qualify(parent)) || omit(subject, `${nameOf(parent)} is not here`);
      }),
    };
  };

  const tables = whole.tables
    .filter(
      (table) =>
        isBuilt(table) ||
        omit(`${table.kind} ${nameOf(table)}`, table.extension && `it is a part of ${table.extension}`),
    )
    .map(tableOf);
  const domains = whole.domains.map((domain) => {
    const subject = `domain ${nameOf(domain)}`;
    const made =
      !rules.lacksType?.(domain.type) || omit(subject, `the type ${domain.type.declared}, which is replaced by text`);
    return {
      ...domain,
      type: made ? domain.type : text,
      default: made && standsAlone(subject, domain.default?.sql) ? domain.default : undefined,
      checks: domain.checks.filter(({ sql }) => made && standsAlone(subject, sql)),
    };
  });
  const drawnOn = new Set(findInDefaults({ ...whole, tables, domains }, sequenceName));
  for (const sequence of whole.sequences ?? []) {
    if (!drawnOn.has(sequence.name)) omit(`sequence ${nameOf(sequence)}`);
    else if (sequence.unusual) omit(`sequence ${nameOf(sequence)}`, 'its start and its steps');
  }
  for (const routine of whole.routines) omit(`${routine.kind} ${nameOf(routine)}`);
  return { model: { ...whole, tables, domains }, omissions: [...new Set(omissions)] };
}
