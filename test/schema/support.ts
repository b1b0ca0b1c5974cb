import { afterAll, beforeAll } from 'vitest';
import { readDatabase } from '../../generator/catalog/read.js';
import { connect } from '../support/connect.js';
import type { TestDatabase, TestEngine } from '../support/engines.js';

/** One database for a whole suite, whose tests each use tables of their own. */
export function suiteDatabase(engine: TestEngine, options?: Parameters<typeof connect>[1]) {
  const suite = {
    database: undefined as unknown as TestDatabase,
    db: undefined as unknown as ReturnType<typeof connect>,
    run: (sql: string) => suite.database.run(sql),
    /** Inserts a row with an id of its own into a table that numbers its rows. */
    numbered: (table: string, id: number) =>
      suite.run(
        `${engine.name === 'mssql' ? `SET IDENTITY_INSERT ${table} ON; ` : ''}INSERT INTO ${table} (id) VALUES (${id})`,
      ),
    /** As the bare driver reads them, with every value but null as text. */
    rows: async (sql: string) =>
      (await suite.database.query(sql)).map((row) =>
        Object.values(row).map((value) => (value === null ? null : String(value))),
      ),
    /** The table as the generator reads it. */
    table: async (name: string) =>
      (await readDatabase(suite.database.url, [], () => {})).tables.find((table) => table.name === name),
    column: async (table: string, name: string) =>
      (await suite.table(table))?.columns.find((column) => column.name === name),
  };
  beforeAll(async () => {
    suite.database = await engine.createDatabase();
    suite.db = connect(suite.database.url, options);
  });
  afterAll(() => suite.db.close());
  return suite;
}

export function isMysql(engine: TestEngine): boolean {
  return engine.name === 'mysql' || engine.name === 'mariadb';
}

/** What the engines say, each in its own words, when they refuse a statement for this reason. */
export const said = {
  unique: /duplicate key|Duplicate entry|UNIQUE constraint failed/i,
  foreignKey: /foreign key constraint|REFERENCE constraint/i,
  notNull: /not.null constraint|cannot be null|Cannot insert the value NULL/i,
  check: /check constraint|^CONSTRAINT `.*` failed/i,
  /** MySQL's types do what takes a check elsewhere. */
  label: /check constraint|Data truncated/i,
  sign: /check constraint|Out of range/i,
  noTable: /table "\w+" does not exist|Unknown table|no such table|Cannot drop the table/,
  noCollation: /collation "\w+" .*does not exist|Unknown collation|no such collation|Invalid collation/,
  hasDatabase: /database .* already exists|database exists/i,
  noDatabase: /database "\w+" does not exist|Unknown database|Login failed/,
  hasChildren:
    /referenced (in|by) a foreign key|other objects depend on it|foreign key constraint fails|A foreign key was violated|Rows of "\w+" refer to/i,
};
