import type { Carrier } from '../tree/carrier.js';

/** SQL that is not escaped: a `sql` fragment, an expression, or a string that you wrote yourself. */
export type SqlText = string | Carrier;

export type ReferentialAction = 'cascade' | 'restrict' | 'set null' | 'set default' | 'no action';

/** A column or an expression in an index, with its options. */
export interface IndexPart {
  readonly column?: string | undefined;
  readonly expression?: SqlText | undefined;
  readonly order?: 'asc' | 'desc' | undefined;
  /** MySQL and MariaDB: how many leading characters or bytes to index. */
  readonly length?: number | undefined;
  /** PostgreSQL only. */
  readonly nulls?: 'first' | 'last' | undefined;
  /** PostgreSQL and SQLite only. */
  readonly collation?: string | undefined;
  /** PostgreSQL only. */
  readonly operatorClass?: string | undefined;
}

export interface CollationOptions {
  /** Lets `db.schema` omit the collation if the server does not have it. */
  readonly ifExists?: boolean | undefined;
}

export interface AutoIncrementOptions {
  /** PostgreSQL: creates an identity column instead of a serial column. */
  readonly identity?: 'always' | 'by default' | undefined;
  /** SQLite: omits AUTOINCREMENT, so the highest id is reused after its row is deleted. */
  readonly reuse?: boolean | undefined;
}

export interface DatabaseOptions {
  readonly ifNotExists?: boolean | undefined;
  /** MySQL's character set, or PostgreSQL's encoding. */
  readonly charset?: string | undefined;
  readonly collation?: string | undefined;
}
