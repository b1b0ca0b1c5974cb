import driver from 'mysql2';
import type { Adapter } from '../database/define.js';
import { openMysql } from '../drivers/mysql2/index.js';
import { mysql as engine, mariadb } from '../engines/mysql/index.js';

/**
 * MySQL and MariaDB, through `mysql2`, without the features that need `fullBundle`. A bundler uses this for
 * `tablewright/v1/mysql`.
 */
export const mysql: Adapter = {
  open: (source, options) => openMysql(driver, source, options),
  engineNamed: (name) => (name === 'mariadb' ? mariadb : engine),
};
