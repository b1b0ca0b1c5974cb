import driver from 'mssql';
import type { Adapter } from '../database/define.js';
import { openMssql } from '../drivers/mssql/index.js';
import { mssql as engine } from '../engines/mssql/index.js';

/**
 * SQL Server, through `mssql`, without the features that need `fullBundle`. A bundler uses this for
 * `tablewright/v1/mssql`.
 */
export const mssql: Adapter = {
  open: (source, options) => openMssql(driver, source, options),
  engineNamed: () => engine,
};
