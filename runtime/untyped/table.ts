import type { Dialect } from '../compile/dialect.js';
import { addTwins } from '../core/twins.js';
import { defaultDialect, grammarOf } from '../engines/tools.js';
import { invalid } from '../schema/arguments.js';
import type { Verb } from '../schema/blueprint.js';
import type { DatabaseOptions } from '../schema/options.js';
import { alterVerb, createDatabaseVerb, createVerb, type Describe, dropDatabaseVerb } from '../schema/verbs.js';

/**
 * Builds DDL without a connection. To run DDL, use the same methods on `db.schema`. A `Table` is mutable, and keeps
 * only its last operation.
 * @example new Table(new PgsqlDialect()).create('books', (d) => d.increments('id')).toSql()
 * @twins
 */
export class Table {
  #dialect: Dialect;
  #verb: Verb | undefined;

  /** The dialect defaults to MySQL. */
  constructor(dialect: Dialect = defaultDialect()) {
    this.#dialect = dialect;
  }

  /** Sets the dialect that `toSql` uses. */
  setDialect(dialect: Dialect): this {
    this.#dialect = dialect;
    return this;
  }

  /** Creates a table. */
  create(table: string, describe: Describe): this {
    return this.#hold(createVerb(table, describe));
  }

  /** Changes a table, in the order of the calls in `describe`. */
  alter(table: string, describe: Describe): this {
    return this.#hold(alterVerb(table, describe));
  }

  /** Renames a table within its schema. */
  rename(table: string, to: string): this {
    return this.#hold({ kind: 'rename', table, to });
  }

  /** Deletes every row of a table. */
  truncate(table: string): this {
    return this.#hold({ kind: 'truncate', table });
  }

  /** Drops a table. */
  drop(table: string): this {
    return this.#hold({ kind: 'drop', table });
  }

  /** Drops a table if it exists. */
  dropIfExists(table: string): this {
    return this.#hold({ kind: 'dropIfExists', table });
  }

  /** Creates a database. You can also set the options in a callback: `(d) => d.ifNotExists().charset('utf8mb4')`. */
  createDatabase(name: string, options?: DatabaseOptions | Describe): this {
    return this.#hold(createDatabaseVerb(name, options));
  }

  /** Drops a database. */
  dropDatabase(name: string, options?: { readonly ifExists?: boolean | undefined }): this {
    return this.#hold(dropDatabaseVerb(name, options));
  }

  /** Returns the statements of the last operation, as an array. */
  toStatements(): string[] {
    const verb = this.#verb ?? invalid('There is no SQL yet. Call a method such as create() first.');
    return grammarOf(this.#dialect).statements(verb);
  }

  /** Returns the statements of the last operation, separated by a semicolon and a line break. */
  toSql(): string {
    return this.toStatements().join(';\n');
  }

  #hold(verb: Verb): this {
    this.#verb = verb;
    return this;
  }
}

addTwins(Table);
