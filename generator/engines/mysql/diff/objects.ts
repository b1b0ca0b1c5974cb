import type { SchemaObject } from '../../../diff/objects.js';

export interface MysqlObject extends SchemaObject {
  /** The server's own text: a whole statement, or the clause for a part of a table. For a table, its options. */
  readonly sql: string;
  /** The table that it is part of. */
  readonly table?: string | undefined;
  /** Those of an index or a foreign key. */
  readonly columns?: readonly string[] | undefined;
  /** What a foreign key refers to, if that is in the same database. */
  readonly references?: { readonly table: string; readonly columns: readonly string[] } | undefined;
  /** The sql_mode that a stored program was made under, and runs under. */
  readonly mode?: string | undefined;
  /** The time zone of an event's schedule. */
  readonly zone?: string | undefined;
  /** Where in a trigger's text FOLLOWS or PRECEDES would stand. */
  readonly orderAt?: number | undefined;
  /** Why it cannot be made from `sql`. */
  readonly obstacle?: string | undefined;
}

export const tableId = (name: string): string => `table ${JSON.stringify(name)}`;

export const partId = (kind: string, table: string, name: string): string => `${kind} ${JSON.stringify([table, name])}`;

/** The server ignores the case of a column's name. */
export const columnId = (table: string, name: string): string => partId('column', table, name.toLowerCase());

/** For a mode in which a backslash escapes. */
export const textLiteral = (text: string): string => `'${text.replace(/['\\]/g, '$&$&').replaceAll('\0', '\\0')}'`;

/** Whether an index can serve a foreign key on these columns. */
export function startsWith({ columns = [] }: MysqlObject, wanted: readonly string[] = []): boolean {
  return wanted.every((name, at) => name.toLowerCase() === columns[at]?.toLowerCase());
}
