import type { AbstractDialect } from '../compile/dialects/abstract.js';
import { MssqlDialect } from '../compile/dialects/mssql.js';
import { MariadbDialect, MysqlDialect } from '../compile/dialects/mysql.js';
import { PgsqlDialect } from '../compile/dialects/postgres.js';
import { SqliteDialect } from '../compile/dialects/sqlite.js';
import type { EngineName } from '../core/column-type.js';
import { type Environment, NO_PARAMS } from '../execute/run.js';
import { rootScope } from '../query/select.js';

const classes = {
  postgres: PgsqlDialect,
  mysql: MysqlDialect,
  mariadb: MariadbDialect,
  sqlite: SqliteDialect,
  mssql: MssqlDialect,
};
const dialects: Partial<Record<EngineName, AbstractDialect>> = {};

/** Without an engine to go by, the dialect is MySQL's. */
export function dialectFor(engine: EngineName = 'mysql'): AbstractDialect {
  dialects[engine] ??= new classes[engine]();
  return dialects[engine];
}

export const openEnvironment: Environment = {
  session: undefined,
  schema: undefined,
  params: NO_PARAMS,
  typed: false,
  dialectFor,
};

export const openScope = /* @__PURE__ */ rootScope(undefined);
