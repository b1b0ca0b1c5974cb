import driver from 'better-sqlite3';
import type { Adapter } from '../database/define.js';
import { openSqlite } from '../drivers/better-sqlite3/index.js';
import { sqlite as engine } from '../engines/sqlite/index.js';

/**
 * SQLite, through `better-sqlite3`, without the features that need `fullBundle`. A bundler uses this for
 * `tablewright/v1/sqlite`.
 */
export const sqlite: Adapter = {
  open: (source, options) => openSqlite(driver, source, options),
  engineNamed: () => engine,
};
