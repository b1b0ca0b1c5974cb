import driver from 'pg';
import type { Adapter } from '../database/define.js';
import { openPostgres } from '../drivers/pg/index.js';
import { postgres as engine } from '../engines/postgres/index.js';

/**
 * PostgreSQL, through `pg`, without the features that need `fullBundle`. A bundler uses this for
 * `tablewright/v1/postgres`.
 */
export const postgres: Adapter = {
  open: (source, options) => openPostgres(driver, source, options),
  engineNamed: () => engine,
};
