import type { Adapter } from '../database/define.js';
import { customKind } from '../drivers/defined/custom.js';
import { openDefined } from '../drivers/defined/index.js';
import { mysqlProtocol } from '../drivers/defined/mysql.js';
import { mysql as engine, mariadb } from '../engines/mysql/index.js';

const kind = customKind('mysql', mysqlProtocol);

/** MySQL or MariaDB, through your own driver, without the features that need `fullBundle`. */
export const mysql: Adapter = {
  open: (source, options) => openDefined(kind, source, options),
  engineNamed: (name) => (name === 'mariadb' ? mariadb : engine),
};
