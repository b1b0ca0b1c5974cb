import { Database, Transaction } from '../database/database.js';
import { startOn } from '../database/define.js';
import { openSession } from '../drivers/open.js';
import type { TableType } from '../query/types/schema.js';
import type { ConnectOptions, ConnectSource } from '../session/connect/options.js';
import type { Session } from '../session/session.js';
import { openScope } from './expr.js';
import { engineFor, openEnvironment } from './open.js';

/** The schema of untyped queries, which allows any table and column name. */
export interface OpenSchema {
  engine: 'unknown';
  tables: { [name: string]: TableType<Record<string, unknown>, Record<string, unknown>> };
  routines: object;
  db: Connection;
  tx: Transaction<OpenSchema>;
}

/** A connection without generated code. It has the methods of `db`, and accepts any table name. */
export interface Connection extends Database<OpenSchema> {}

export function connectionOn(session: Session): Connection {
  const parts = { Transaction, engineNamed: engineFor, routines: undefined };
  return new Database(startOn(session, openEnvironment, openScope, parts));
}

/**
 * Creates a connection without generated code, to any engine whose driver is installed. It connects on first use.
 * @example const db = connect('postgres://localhost/shop'); await db.from('books').where({ year: 1851 }).items();
 */
export function connect(source?: ConnectSource, options?: ConnectOptions): Connection {
  return connectionOn(openSession(source, options));
}
