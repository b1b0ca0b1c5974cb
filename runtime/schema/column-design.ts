import { addTwins } from '../core/twins.js';
import { checkChoice, checkText, checkWord, collationOf, invalid, optionalName } from './arguments.js';
import type { ColumnSpec } from './blueprint.js';
import { ForeignKeyDesign } from './constraint-design.js';
import type { AutoIncrementOptions, CollationOptions, ReferentialAction, SqlText } from './options.js';

/**
 * The modifiers of a column. Each method changes this object and returns it.
 * @twins
 */
export class ColumnDesign {
  readonly #spec: ColumnSpec;

  /** @internal */
  constructor(spec: ColumnSpec) {
    this.#spec = spec;
  }

  /** Allows NULL. With `change`, `nullable(false)` makes the column NOT NULL. */
  nullable(nullable = true): this {
    this.#spec.nullable = nullable;
    return this;
  }

  /**
   * Sets the default: a value, which is escaped, or a `sql` fragment. With `change`, null removes the default.
   * @example d.timestamp('created_at').defaultValue(sql`CURRENT_TIMESTAMP`)
   */
  defaultValue(value: unknown): this {
    if (value === undefined) invalid(`The default of "${this.#spec.name}" is undefined. Pass null for no default.`);
    this.#spec.default = value;
    return this;
  }

  /** Makes the column a unique key. */
  unique(name?: string): this {
    this.#spec.unique = { kind: 'unique', columns: [this.#spec.name], name: optionalName(name, 'a key') };
    return this;
  }

  /** Makes the column the primary key, or a part of it. */
  primary(primary = true): this {
    this.#spec.primary = primary;
    return this;
  }

  /**
   * Auto-increments the column. It becomes the primary key, unless the table has another primary key or you call
   * `primary(false)`.
   */
  autoIncrement({ identity, reuse }: AutoIncrementOptions = {}): this {
    const checked = identity === undefined ? undefined : checkChoice(identity, ['always', 'by default'], 'An identity');
    this.#spec.autoIncrement = { identity: checked, reuse };
    return this;
  }

  /** Rejects negative numbers: UNSIGNED on MySQL and MariaDB, and a CHECK constraint on other engines. */
  unsigned(unsigned = true): this {
    this.#spec.unsigned = unsigned;
    return this;
  }

  /**
   * Makes the column a foreign key.
   * @example d.integer('author_id').references('authors', 'id').onDelete('cascade')
   */
  references(table: string, column = 'id'): this {
    this.#spec.foreign = { kind: 'foreign', columns: [this.#spec.name], name: undefined };
    this.#foreign().references(table, column);
    return this;
  }

  /** After `references`: what happens to a row when its parent is deleted. */
  onDelete(action: ReferentialAction): this {
    this.#foreign().onDelete(action);
    return this;
  }

  /** After `references`: what happens to a row when its parent's key changes. */
  onUpdate(action: ReferentialAction): this {
    this.#foreign().onUpdate(action);
    return this;
  }

  /** Sets the column's comment. An empty string removes it. SQLite does not store comments. */
  comment(text: string): this {
    this.#spec.comment = checkText(text, 'A comment');
    return this;
  }

  /** Sets the column's character set on MySQL and MariaDB. Other engines have no character set per column. */
  charset(name: string): this {
    this.#spec.charset = checkWord(name, 'A character set');
    return this;
  }

  /** Sets the column's collation. Use the engine's name for it. */
  collation(name: string, options?: CollationOptions): this {
    this.#spec.collation = collationOf(name, options);
    return this;
  }

  /**
   * Computes the column from other columns of its row. The value is stored, unless `stored` is false.
   * @example d.integer('area').generatedAs('width * height')
   */
  generatedAs(expression: SqlText, { stored = true }: { readonly stored?: boolean | undefined } = {}): this {
    this.#spec.generated = { sql: expression, stored };
    return this;
  }

  /** MySQL and MariaDB: sets the column to the current time whenever its row changes. */
  nowOnUpdate(enabled = true): this {
    this.#spec.nowOnUpdate = enabled;
    return this;
  }

  /**
   * In `alter`: changes the existing column with this name. Attributes that you do not set stay the same. Throws if the
   * change would lose data.
   * @example d.string('title', 400).change()
   */
  change(): this {
    this.#spec.change = true;
    return this;
  }

  #foreign(): ForeignKeyDesign {
    const { foreign, name } = this.#spec;
    return new ForeignKeyDesign(foreign ?? invalid(`"${name}" is not a foreign key yet. Call references() first.`));
  }
}

addTwins(ColumnDesign);
