import type { Adapter } from '../database/define.js';
import { openNodeSqlite } from '../drivers/node-sqlite/index.js';
import { sqlite as engine } from '../engines/sqlite/index.js';

/** SQLite, through `node:sqlite`, without the features that need `fullBundle`. */
export const sqlite: Adapter = {
  open: openNodeSqlite,
  engineNamed: () => engine,
};
