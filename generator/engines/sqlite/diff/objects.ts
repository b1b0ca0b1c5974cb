import type { ParsedColumn } from '../../../../runtime/sql/create-table.js';
import { foldAscii } from '../../../../runtime/sql/tokens.js';
import type { SchemaObject } from '../../../diff/objects.js';

/**
 * Where a virtual table's rows are: in itself, in the table that it indexes, nowhere that they can be read back from,
 * or wherever a module keeps them that is not part of SQLite. One that is `derived` only shows something else.
 */
export type Storage = 'own' | 'external' | 'contentless' | 'derived' | 'unknown';

export interface SqliteColumn extends SchemaObject {
  readonly kind: 'column';
  readonly table: string;
  readonly inVirtualTable?: boolean;
  readonly written: ParsedColumn;
  /** It is part of a primary or unique key. */
  readonly inKey: boolean;
  readonly isRowid: boolean;
}

export interface SqliteTable extends SchemaObject {
  readonly kind: 'table';
  readonly sql: string;
  readonly columns: readonly SqliteColumn[];
  /** The ids of the tables that its foreign keys lead to, or that it indexes. */
  readonly needs: readonly string[];
  readonly hasRowid: boolean;
  readonly strict?: boolean;
  readonly autoIncrement?: boolean;
  /** Undefined unless it is virtual. */
  readonly storage?: Storage;
}

/** What holds no data, and is changed by making it again. */
export interface SqliteDefinition extends SchemaObject {
  readonly kind: 'index' | 'view' | 'trigger';
  readonly sql: string;
}

export type SqliteObject = SqliteTable | SqliteColumn | SqliteDefinition;

export const idOf = (kind: string, name: string): string => `${kind} ${JSON.stringify(foldAscii(name))}`;

export const hasClause = ({ written }: SqliteColumn, ...kinds: string[]): boolean =>
  written.clauses.some(({ kind }) => kinds.includes(kind));

export const columnLike = ({ id }: SqliteColumn, table: SqliteTable): SqliteColumn | undefined =>
  table.columns.find((column) => column.id === id);
