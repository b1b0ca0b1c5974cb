import type { Field } from '../../runtime/session/session.js';
import type { Token } from '../../runtime/sql/tokens.js';
import type { ActionModel, ColumnModel, QualifiedName, SchemaModel, TableModel } from '../model/schema.js';
import type { Semantics } from '../sql/expression-facts.js';
import { type ProvedColumn, proveColumns } from '../sql/select-facts.js';

/** Runs one statement, and gives its rows as objects of strings, numbers and nulls. */
export type Ask = <Row>(sql: string, binds?: readonly unknown[]) => Promise<Row[]>;

export interface CatalogRequest {
  readonly ask: Ask;
  /** Runs one statement, and gives the types of its columns. */
  readonly describe: (sql: string) => Promise<readonly Field[]>;
  /** The schemas to read; empty for the engine's usual choice. */
  readonly schemas: readonly string[];
  readonly warn: (message: string) => void;
}

export interface Catalog extends Omit<SchemaModel, 'defaultSchema'> {
  /** Every schema that could have been asked for. */
  readonly schemas: readonly string[];
  /** The real name of the schema that is empty in the model: MySQL's own database, or SQLite's `main`. */
  readonly ownDatabase?: string;
}

export interface ViewQuery extends QualifiedName {
  /** Its SELECT, or all of its CREATE VIEW. Empty or null for a user who may not see it. */
  readonly query: string | null;
}

/** What to tell the user whose failure has a message like this. */
export type Repair = readonly [message: RegExp, advice: string];

/** True or nothing, since the model leaves out what is false. */
export function flag(value: unknown): true | undefined {
  return value ? true : undefined;
}

const actions: readonly ActionModel[] = ['cascade', 'restrict', 'set null', 'set default'];

/** Reads `SET NULL` or `SET_NULL`; NO ACTION is undefined. */
export function actionOf(rule: string | null | undefined): ActionModel | undefined {
  return actions.find((action) => action === rule?.toLowerCase().replace('_', ' '));
}

/** What an engine tells about its views. */
interface ViewSource {
  readonly semantics: Semantics;
  /** The query of a view; undefined for a table. */
  queryOf(table: TableModel): readonly Token[] | undefined;
  find(path: readonly string[]): TableModel | undefined;
  /** A view's column, given what was proved of it. */
  refine(column: ColumnModel, output: ProvedColumn | undefined): ColumnModel;
}

/** Works out the columns of views from their queries, for engines whose catalogs call every one of them nullable. */
export function proveViews(tables: readonly TableModel[], source: ViewSource): TableModel[] {
  const proved = new Map<TableModel, TableModel>();
  const find = (path: readonly string[]): ProvedColumn[] | undefined => {
    const table = source.find(path);
    return table && prove(table).columns.map(({ name, type, nullable }) => ({ name, type, notNull: !nullable }));
  };
  const prove = (table: TableModel): TableModel => {
    const query = proved.has(table) ? undefined : source.queryOf(table);
    if (query) {
      proved.set(table, table);
      const outputs = proveColumns(query, { semantics: source.semantics, find });
      const known = outputs?.length === table.columns.length ? outputs : [];
      proved.set(table, { ...table, columns: table.columns.map((column, at) => source.refine(column, known[at])) });
    }
    return proved.get(table) ?? table;
  };
  return tables.map(prove);
}
