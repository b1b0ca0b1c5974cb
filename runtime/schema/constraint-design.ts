import { addTwins } from '../core/twins.js';
import { checkChoice, checkIdentifier, checkWord, columnList, invalid } from './arguments.js';
import type { ForeignSpec, IndexSpec, KeySpec } from './blueprint.js';
import type { ReferentialAction, SqlText } from './options.js';

function checkAction(action: unknown): ReferentialAction {
  return checkChoice(action, ['cascade', 'restrict', 'set null', 'set default', 'no action'], 'A referential action');
}

function checkTiming(initially: unknown): 'immediate' | 'deferred' {
  return checkChoice(initially, ['immediate', 'deferred'], 'The timing of a deferrable constraint');
}

/**
 * A primary or unique key.
 * @twins
 */
export class KeyDesign {
  readonly #spec: KeySpec;

  /** @internal */
  constructor(spec: KeySpec) {
    this.#spec = spec;
  }

  /** PostgreSQL: checks the key at commit, or lets a transaction defer the check. */
  deferrable(initially: 'immediate' | 'deferred' = 'deferred'): this {
    this.#spec.deferrable = checkTiming(initially);
    return this;
  }

  /** PostgreSQL and SQL Server: allows NULL in only one row. */
  nullsNotDistinct(): this {
    this.#spec.nullsNotDistinct = true;
    return this;
  }
}

/**
 * A foreign key.
 * @twins
 */
export class ForeignKeyDesign {
  readonly #spec: ForeignSpec;

  /** @internal */
  constructor(spec: ForeignSpec) {
    this.#spec = spec;
  }

  /** The parent table and its key. */
  references(table: string, columns: string | readonly string[] = 'id'): this {
    const parent = { table: checkIdentifier(table, 'a table'), columns: columnList(columns) };
    if (parent.columns.length !== this.#spec.columns.length) {
      invalid(`The foreign key (${this.#spec.columns.join(', ')}) must refer to as many columns of "${table}".`);
    }
    this.#spec.parent = parent;
    return this;
  }

  /** What happens to a row when its parent is deleted. */
  onDelete(action: ReferentialAction): this {
    this.#spec.onDelete = checkAction(action);
    return this;
  }

  /** What happens to a row when its parent's key changes. */
  onUpdate(action: ReferentialAction): this {
    this.#spec.onUpdate = checkAction(action);
    return this;
  }

  /** PostgreSQL and SQLite: checks the key at commit, or lets a transaction defer the check. */
  deferrable(initially: 'immediate' | 'deferred' = 'deferred'): this {
    this.#spec.deferrable = checkTiming(initially);
    return this;
  }
}

/**
 * An index.
 * @twins
 */
export class IndexDesign {
  readonly #spec: IndexSpec;

  /** @internal */
  constructor(spec: IndexSpec) {
    this.#spec = spec;
  }

  /** Rejects duplicates. Unlike a unique key, a unique index may have expressions and a condition. */
  unique(): this {
    this.#spec.unique = true;
    return this;
  }

  /** Indexes only the rows that meet a condition. Not supported on MySQL or MariaDB. */
  where(condition: SqlText): this {
    this.#spec.where = condition;
    return this;
  }

  /** The kind of index, such as `gin` on PostgreSQL or `fulltext` on MySQL. */
  using(method: string): this {
    this.#spec.method = checkWord(method, 'An index method').toLowerCase();
    return this;
  }

  /** PostgreSQL and SQL Server: extra columns to store in the index. */
  include(columns: string | readonly string[]): this {
    this.#spec.include = columnList(columns);
    return this;
  }

  /** PostgreSQL and SQL Server: allows NULL in only one row. */
  nullsNotDistinct(): this {
    this.#spec.nullsNotDistinct = true;
    return this;
  }

  /** PostgreSQL: builds the index without blocking writes, outside any transaction. Other engines build it as usual. */
  concurrently(): this {
    this.#spec.concurrently = true;
    return this;
  }
}

addTwins(KeyDesign);
addTwins(ForeignKeyDesign);
addTwins(IndexDesign);
