import type { AbstractDialect } from '../../compile/dialects/abstract.js';
import { Grammar } from './grammar.js';
import { MssqlGrammar } from './mssql.js';
import { MariadbGrammar, MysqlGrammar } from './mysql.js';
import { PostgresGrammar } from './postgres.js';
import { SqliteGrammar } from './sqlite.js';

const grammars = {
  postgres: PostgresGrammar,
  mysql: MysqlGrammar,
  mariadb: MariadbGrammar,
  sqlite: SqliteGrammar,
  mssql: MssqlGrammar,
};

export function grammarOf(dialect: AbstractDialect, schema: string | undefined): Grammar {
  return new (dialect._engine ? grammars[dialect._engine] : Grammar)(dialect, schema);
}
