import { addTwins } from '../core/twins.js';
import {
  checkIdentifier,
  checkText,
  checkWholeNumber,
  checkWord,
  collationOf,
  columnList,
  indexPartOf,
  invalid,
  optionalName,
} from './arguments.js';
import type { Blueprint, DropSpec, Step, TypeSpec } from './blueprint.js';
import { ColumnDesign } from './column-design.js';
import { ForeignKeyDesign, IndexDesign, KeyDesign } from './constraint-design.js';
import type { CollationOptions, IndexPart, SqlText } from './options.js';

/**
 * Collects the columns and constraints of a new table, or the changes to an existing table. Columns are NOT NULL unless
 * you call `nullable()`.
 * @twins
 */
export class Design {
  /** @internal */
  readonly _blueprint: Blueprint = { steps: [] };

  /** An auto-incrementing integer primary key. */
  increments(name = 'id'): ColumnDesign {
    return this.integer(name).autoIncrement();
  }

  /** Like `increments`, with 64 bits. */
  bigIncrements(name = 'id'): ColumnDesign {
    return this.bigInteger(name).autoIncrement();
  }

  /** Text of at most `length` characters. */
  string(name: string, length = 255): ColumnDesign {
    return this.#column(name, { kind: 'string', size: checkWholeNumber(length, 'A length', 1) });
  }

  /** Text of any length. */
  text(name: string): ColumnDesign {
    return this.#column(name, { kind: 'text' });
  }

  /** A 32-bit integer. */
  integer(name: string): ColumnDesign {
    return this.#column(name, { kind: 'integer' });
  }

  /** A 64-bit integer, read as a `bigint`. */
  bigInteger(name: string): ColumnDesign {
    return this.#column(name, { kind: 'bigInteger' });
  }

  /** A 16-bit integer. */
  smallInteger(name: string): ColumnDesign {
    return this.#column(name, { kind: 'smallInteger' });
  }

  /** An integer of at least 8 bits. */
  tinyInteger(name: string): ColumnDesign {
    return this.#column(name, { kind: 'tinyInteger' });
  }

  /** True or false. */
  boolean(name: string): ColumnDesign {
    return this.#column(name, { kind: 'boolean' });
  }

  /** A single-precision floating-point number. */
  float(name: string): ColumnDesign {
    return this.#column(name, { kind: 'float' });
  }

  /** A double-precision floating-point number, like a JavaScript number. */
  double(name: string): ColumnDesign {
    return this.#column(name, { kind: 'double' });
  }

  /** An exact number with `precision` digits in total and `scale` decimal places. Read as a string. */
  decimal(name: string, precision = 8, scale = Math.min(2, precision)): ColumnDesign {
    const size = checkWholeNumber(precision, 'A precision', 1);
    if (checkWholeNumber(scale, 'A scale', 0) > size) invalid(`The scale of "${name}" cannot exceed its precision.`);
    return this.#column(name, { kind: 'decimal', size, scale });
  }

  /** A date without a time. */
  date(name: string): ColumnDesign {
    return this.#column(name, { kind: 'date' });
  }

  /** A time of day, with `precision` digits for fractional seconds. */
  time(name: string, precision?: number): ColumnDesign {
    const size = precision === undefined ? undefined : checkWholeNumber(precision, 'A precision', 0);
    return this.#column(name, { kind: 'time', size });
  }

  /** A timestamp without a time zone, treated as UTC. By default it stores milliseconds, like a `Date`. */
  dateTime(name: string, precision = 3): ColumnDesign {
    return this.#column(name, { kind: 'dateTime', size: checkWholeNumber(precision, 'A precision', 0) });
  }

  /** A timestamp with a time zone. On MySQL and MariaDB, its range is only 1970 to 2038. */
  timestamp(name: string, precision = 3): ColumnDesign {
    return this.#column(name, { kind: 'timestamp', size: checkWholeNumber(precision, 'A precision', 0) });
  }

  /** Any JSON value. */
  json(name: string): ColumnDesign {
    return this.#column(name, { kind: 'json' });
  }

  /** A UUID, read as a string. */
  uuid(name: string): ColumnDesign {
    return this.#column(name, { kind: 'uuid' });
  }

  /** Bytes. MySQL and SQL Server need a `length` to index them. */
  binary(name: string, length?: number): ColumnDesign {
    const size = length === undefined ? undefined : checkWholeNumber(length, 'A length', 1);
    return this.#column(name, { kind: 'binary', size });
  }

  /**
   * One of the labels: ENUM on MySQL and MariaDB, and text with a CHECK constraint on other engines. The generated type
   * is a union.
   */
  enum(name: string, labels: readonly string[]): ColumnDesign {
    if (!Array.isArray(labels) || labels.length === 0 || new Set(labels).size < labels.length) {
      invalid(`The enum "${name}" needs a list of one or more different labels.`);
    }
    return this.#column(name, { kind: 'enum', labels: labels.map((label) => checkText(label, 'A label')) });
  }

  /**
   * A column with an engine-specific type. The type is SQL, and is not escaped. With `change`, you can omit the type.
   * @example d.column('tags', 'text[]')
   */
  column(name: string, nativeType?: string): ColumnDesign {
    if (nativeType === undefined) return this.#column(name, { kind: 'kept' });
    return this.#column(name, { kind: 'native', sql: checkText(nativeType, 'A type') });
  }

  /** Adds nullable `created_at` and `updated_at` columns. To fill them, set `onInsert` and `onWrite` in the config. */
  timestamps(): this {
    this.timestamp('created_at').nullable();
    this.timestamp('updated_at').nullable();
    return this;
  }

  /** Adds a nullable `deleted_at` column. To use it for soft deletes, set `softDelete` in the config. */
  softDeletes(): this {
    this.timestamp('deleted_at').nullable();
    return this;
  }

  /** The primary key. */
  primary(columns: string | readonly string[], name?: string): KeyDesign {
    return new KeyDesign(
      this.#add({ kind: 'primary', columns: columnList(columns), name: optionalName(name, 'a key') }),
    );
  }

  /** A unique key. */
  unique(columns: string | readonly string[], name?: string): KeyDesign {
    return new KeyDesign(
      this.#add({ kind: 'unique', columns: columnList(columns), name: optionalName(name, 'a key') }),
    );
  }

  /**
   * An index on columns or expressions.
   * @example d.index(['author_id', { column: 'year', order: 'desc' }])
   */
  index(columns: string | IndexPart | readonly (string | IndexPart)[], name?: string): IndexDesign {
    const parts = [columns].flat().map(indexPartOf);
    if (parts.length === 0) invalid('An index needs at least one column.');
    return new IndexDesign(this.#add({ kind: 'index', parts, name: optionalName(name, 'an index') }));
  }

  /**
   * A foreign key.
   * @example d.foreign(['aisle', 'slot']).references('bins', ['aisle', 'slot']).onDelete('cascade')
   */
  foreign(columns: string | readonly string[], name?: string): ForeignKeyDesign {
    return new ForeignKeyDesign(
      this.#add({ kind: 'foreign', columns: columnList(columns), name: optionalName(name, 'a key') }),
    );
  }

  /**
   * A CHECK constraint. A string is used as SQL, so pass untrusted values through the `sql` tag.
   * @example d.check('price >= 0', 'books_price_check')
   */
  check(condition: SqlText, name?: string): this {
    this.#add({ kind: 'check', condition, name: optionalName(name, 'a check') });
    return this;
  }

  /** Sets the character set of new columns on MySQL and MariaDB. Other engines have no character set per table. */
  charset(name: string): this {
    this._blueprint.charset = checkWord(name, 'A character set');
    return this;
  }

  /** Sets the storage engine on MySQL and MariaDB. Other databases have no such setting. */
  engine(name: string): this {
    this._blueprint.engine = checkWord(name, 'A storage engine');
    return this;
  }

  /** The collation of new columns, on MySQL and MariaDB. */
  collation(name: string, options?: CollationOptions): this {
    this._blueprint.collation = collationOf(name, options);
    return this;
  }

  /** Sets the table's comment. An empty string removes it. SQLite does not store comments. */
  comment(text: string): this {
    this._blueprint.comment = checkText(text, 'A comment');
    return this;
  }

  /** Makes `create` do nothing if the table already exists. */
  ifNotExists(): this {
    this._blueprint.ifNotExists = true;
    return this;
  }

  /** Drops columns, with their data and their foreign keys. */
  dropColumn(...names: (string | readonly string[])[]): this {
    for (const name of columnList(names.flat())) this.#add({ kind: 'dropColumn', name });
    return this;
  }

  /** Drops `created_at` and `updated_at`. */
  dropTimestamps(): this {
    return this.dropColumn('created_at', 'updated_at');
  }

  /** Drops `deleted_at`. */
  dropSoftDeletes(): this {
    return this.dropColumn('deleted_at');
  }

  /** Drops the primary key, and keeps its columns. */
  dropPrimary(name?: string): this {
    this.#add({ kind: 'drop', what: 'primary', name: optionalName(name, 'a key') });
    return this;
  }

  /** Drops a unique key, by its name or the list of its columns. */
  dropUnique(nameOrColumns: string | readonly string[]): this {
    return this.#drop('unique', nameOrColumns);
  }

  /** Drops an index, by its name or the list of its columns. */
  dropIndex(nameOrColumns: string | readonly string[]): this {
    return this.#drop('index', nameOrColumns);
  }

  /** Drops a foreign key, by its name or the list of its columns. */
  dropForeign(nameOrColumns: string | readonly string[]): this {
    return this.#drop('foreign', nameOrColumns);
  }

  /** Drops the CHECK constraint with this name. */
  dropCheck(name: string): this {
    return this.#drop('check', checkIdentifier(name, 'a check'));
  }

  /** Renames a column. */
  renameColumn(from: string, to: string): this {
    this.#add({ kind: 'renameColumn', from: checkIdentifier(from, 'a column'), to: checkIdentifier(to, 'a column') });
    return this;
  }

  /** Renames an index. */
  renameIndex(from: string, to: string): this {
    this.#add({ kind: 'renameIndex', from: checkIdentifier(from, 'an index'), to: checkIdentifier(to, 'an index') });
    return this;
  }

  #add<T extends Step>(step: T): T {
    this._blueprint.steps.push(step);
    return step;
  }

  #column(name: string, type: TypeSpec): ColumnDesign {
    return new ColumnDesign(this.#add({ kind: 'column', name: checkIdentifier(name, 'a column'), type }));
  }

  #drop(what: DropSpec['what'], subject: string | readonly string[]): this {
    if (typeof subject === 'string')
      this.#add({ kind: 'drop', what, name: checkIdentifier(subject, 'a key or index') });
    else this.#add({ kind: 'drop', what, name: undefined, columns: columnList(subject) });
    return this;
  }
}

addTwins(Design);
