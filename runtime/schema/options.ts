import type { Carrier } from '../tree/carrier.js';

/** SQL that is used as it stands: a `sql` fragment, an expression, or a string that you wrote yourself. */
export type SqlText = string | Carrier;

export type ReferentialAction = 'cascade' | 'restrict' | 'set null' | 'set default' | 'no action';

/** A column or an expression in an index, with its options. */
export interface IndexPart {
  readonly column?: string | undefined;
  readonly expression?: SqlText | undefined;
  readonly order?: 'asc' | 'desc' | undefined;
  /** MySQL and MariaDB: how many leading characters or bytes to index. */
  readonly length?: number | undefined;
  /** PostgreSQL. */
  readonly nulls?: 'first' | 'last' | undefined;
  /** PostgreSQL and SQLite. */
  readonly collation?: string | undefined;
  /** PostgreSQL. */
  readonly operatorClass?: string | undefined;
}

export interface CollationOptions {
  /** Lets `db.schema` leave the collation out on a server that lacks it. */
  readonly ifExists?: boolean | undefined;
}

export interface AutoIncrementOptions {
  /** PostgreSQL: makes an identity column instead of a serial one. */
  readonly identity?: 'always' | 'by default' | undefined;
  /** SQLite: leaves out AUTOINCREMENT, so that the highest id is given again once its row is deleted. */
  readonly reuse?: boolean | undefined;
}

export interface DatabaseOptions {
  readonly ifNotExists?: boolean | undefined;
  /** MySQL's character set, or PostgreSQL's encoding. */
  readonly charset?: string | undefined;
  readonly collation?: string | undefined;
}
