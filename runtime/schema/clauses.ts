import type { Dialect } from '../compile/dialect.js';
import { inlineSql } from '../compile/inline.js';
import { UnsupportedFeatureError } from '../core/errors.js';
import { isDate, kindOf } from '../core/values.js';
import { checkChoice, checkWholeNumber, invalid, tableName } from './arguments.js';
import type { ColumnSpec, ConstraintSpec, ForeignSpec, IndexSpec, KeySpec, TablePath, TypeSpec } from './blueprint.js';
import { capacityOf } from './capacity.js';
import { nameOf } from './names.js';
import type { IndexPart, SqlText } from './options.js';

/** The options of keys and indexes that only some engines have. */
export type Feature =
  | 'deferrable keys'
  | 'deferrable foreign keys'
  | 'nullsNotDistinct'
  | 'partial indexes'
  | 'index methods'
  | 'included columns'
  | 'expression indexes'
  | 'index prefixes'
  | 'index collations'
  | 'nulls order in an index'
  | 'operator classes'
  | 'nowOnUpdate'
  | 'table collations';

export type TypeNames = Record<Exclude<TypeSpec['kind'], 'kept' | 'native'>, string>;

/** A `?` takes the type's size; without a size, the brackets go too. */
export const standardTypes: TypeNames = {
  string: 'VARCHAR(?)',
  text: 'TEXT',
  integer: 'INTEGER',
  bigInteger: 'BIGINT',
  smallInteger: 'SMALLINT',
  tinyInteger: 'SMALLINT',
  boolean: 'BOOLEAN',
  float: 'REAL',
  double: 'DOUBLE PRECISION',
  decimal: 'DECIMAL(?)',
  date: 'DATE',
  time: 'TIME(?)',
  dateTime: 'TIMESTAMP(?)',
  timestamp: 'TIMESTAMP(?) WITH TIME ZONE',
  json: 'JSON',
  uuid: 'CHAR(36)',
  binary: 'BLOB(?)',
  enum: 'VARCHAR(255)',
};

export function words(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join(' ');
}

function sizeOf(type: TypeSpec): string | number | undefined {
  if ('scale' in type) return `${type.size}, ${type.scale}`;
  return 'size' in type ? type.size : undefined;
}

/** Writes the parts of DDL statements in standard SQL: names, types, columns and constraints. */
export abstract class Clauses {
  protected readonly features: readonly Feature[] = [];
  protected readonly types: TypeNames = standardTypes;
  readonly #dialect: Dialect;
  readonly #schema: string | undefined;

  constructor(dialect: Dialect, schema: string | undefined) {
    this.#dialect = dialect;
    this.#schema = schema;
  }

  get label(): string {
    return this.#dialect._label;
  }

  quote(name: string): string {
    return this.#dialect._quote(name);
  }

  list(names: readonly string[]): string {
    return `(${names.map((name) => this.quote(name)).join(', ')})`;
  }

  literal(value: unknown): string {
    return this.#dialect._codecs.literal(value);
  }

  sql(text: SqlText, asCondition = false): string {
    const sql = typeof text === 'string' ? text : inlineSql(text, this.#dialect, asCondition);
    if (!sql?.trim()) invalid(`SQL must be a non-empty string or a sql\`…\` fragment, not ${kindOf(text)}.`);
    // A comment at its end would swallow the rest of the statement.
    return /--|#/.test(sql.slice(sql.lastIndexOf('\n') + 1)) ? `${sql}\n` : sql;
  }

  locate(reference: string): TablePath {
    return tableName(reference, this.#schema);
  }

  table({ schema, name }: TablePath): string {
    return schema === undefined ? this.quote(name) : `${this.quote(schema)}.${this.quote(name)}`;
  }

  unsupported(feature: string, repair = 'Remove it for this engine.'): never {
    throw new UnsupportedFeatureError(`${this.label} does not support ${feature}. ${repair}`);
  }

  /** The SQL of a column's type; empty if it is to be kept. */
  type({ type }: ColumnSpec): string {
    if (type.kind === 'native') return type.sql;
    if (type.kind === 'kept') return '';
    const size = sizeOf(type);
    return this.types[type.kind].replace('(?)', size === undefined ? '' : `(${size})`);
  }

  /** What follows DEFAULT in a column of this type; undefined for no default. */
  defaultOf(column: ColumnSpec, type = this.type(column)): string | undefined {
    const value = column.default;
    if (value === undefined || value === null) return undefined;
    const { kind } = capacityOf(type);
    const sql = typeof value === 'object' ? inlineSql(value, this.#dialect) : undefined;
    if (sql !== undefined)
      return /^(current_timestamp|now\(\))$/i.test(sql.trim()) ? this.now(type) : this.expression(sql);
    if (column.type.kind === 'json' || /^jsonb?$/i.test(type)) {
      return this.constant(this.#dialect._codecs.of({ type: 'json' }).store(value), type);
    }
    if ((kind === 'timestamp' || kind === 'date') && typeof value === 'string' && !/^-?(\d|infinity)/.test(value)) {
      invalid(
        `The default of "${column.name}" is a string that is not a date. For SQL, use the tag: sql\`CURRENT_TIMESTAMP\`.`,
      );
    }
    if (kind === 'date' && isDate(value)) invalid(`The default of "${column.name}" must be a date: 'YYYY-MM-DD'.`);
    return this.constant(kind === 'boolean' && (value === 0 || value === 1) ? value === 1 : value, type);
  }

  abstract column(table: TablePath, column: ColumnSpec): string;

  constraint(table: TablePath, spec: ConstraintSpec): string {
    const name = spec.kind === 'check' ? spec.name : this.constraintName(table, spec);
    const start = name !== undefined && `CONSTRAINT ${this.quote(name)}`;
    if (spec.kind === 'check') return words(start, `CHECK (${this.sql(spec.condition, true)})`);
    if (spec.kind === 'foreign')
      return words(start, 'FOREIGN KEY', this.list(spec.columns), this.references(table, spec));
    return words(
      start,
      spec.kind === 'primary' ? 'PRIMARY KEY' : 'UNIQUE',
      spec.kind === 'unique' && this.nullsNotDistinct(spec.nullsNotDistinct),
      this.list(spec.columns),
      this.need(spec.deferrable, 'deferrable keys') && `DEFERRABLE INITIALLY ${spec.deferrable?.toUpperCase()}`,
    );
  }

  collate(name: string): string {
    return `COLLATE ${this.quote(name)}`;
  }

  generated({ sql, stored }: NonNullable<ColumnSpec['generated']>): string {
    return `GENERATED ALWAYS AS (${this.sql(sql)}) ${stored ? 'STORED' : 'VIRTUAL'}`;
  }

  /** Whether an option is in use; throws if it is and the engine lacks it. */
  need(option: unknown, feature: Feature): boolean {
    if (option && !this.features.includes(feature)) this.unsupported(feature);
    return Boolean(option);
  }

  protected constraintName(table: TablePath, spec: KeySpec | ForeignSpec): string | undefined {
    return nameOf(table, spec);
  }

  protected references(table: TablePath, spec: ForeignSpec): string {
    const parent = spec.parent ?? invalid(`The foreign key (${spec.columns.join(', ')}) needs references().`);
    return words(
      `REFERENCES ${this.parent(table, this.locate(parent.table))} ${this.list(parent.columns)}`,
      spec.onDelete && `ON DELETE ${this.action(spec.onDelete)}`,
      spec.onUpdate && `ON UPDATE ${this.action(spec.onUpdate)}`,
      this.need(spec.deferrable, 'deferrable foreign keys') && `DEFERRABLE INITIALLY ${spec.deferrable?.toUpperCase()}`,
    );
  }

  protected parent(_child: TablePath, parent: TablePath): string {
    return this.table(parent);
  }

  protected action(action: string): string {
    return action.toUpperCase();
  }

  protected nullsNotDistinct(wanted: boolean | undefined): string | false {
    return this.need(wanted, 'nullsNotDistinct') && 'NULLS NOT DISTINCT';
  }

  protected indexParts({ parts }: IndexSpec): string {
    const partOf = ({ column, expression = '', order, length, nulls, collation, operatorClass }: IndexPart): string => {
      this.need(column === undefined, 'expression indexes');
      const prefix = this.need(length, 'index prefixes') ? `(${checkWholeNumber(length, 'A prefix length', 1)})` : '';
      return words(
        (column === undefined ? `(${this.sql(expression)})` : this.quote(column)) + prefix,
        this.need(collation, 'index collations') && this.collate(collation ?? ''),
        this.need(operatorClass, 'operator classes') && this.table(tableName(operatorClass ?? '', undefined)),
        order && checkChoice(order, ['asc', 'desc'], 'An order').toUpperCase(),
        this.need(nulls, 'nulls order in an index') &&
          `NULLS ${checkChoice(nulls, ['first', 'last'], 'nulls').toUpperCase()}`,
      );
    };
    return `(${parts.map(partOf).join(', ')})`;
  }

  protected abstract now(type: string): string;

  protected expression(sql: string): string {
    return `(${this.sql(sql)})`;
  }

  protected constant(value: unknown, _type: string): string {
    return this.literal(value);
  }
}
