import type { ColumnDefinition, TypeName } from '../core/definition.js';
import type { EngineName } from '../core/engine-names.js';

type Declarations = readonly [type: TypeName, postgres: string, mysql: string, sqlite: string, mssql: string];

const columns: Readonly<Record<string, Declarations>> = {
  name: ['text', 'text', 'varchar(100)', 'text', 'nvarchar(100)'],
  amount: ['int', 'int4', 'int', 'integer', 'int'],
  large: ['bigint', 'int8', 'bigint', 'bigint', 'bigint'],
  ratio: ['float', 'float8', 'double', 'real', 'float'],
  price: ['decimal', 'numeric(12,2)', 'decimal(12,2)', 'decimal(12,2)', 'decimal(12,2)'],
  active: ['boolean', 'bool', 'tinyint(1)', 'boolean', 'bit'],
  born: ['date', 'date', 'date', 'date', 'date'],
  seen: ['timestamp', 'timestamptz', 'datetime(3)', 'datetime', 'datetime2(3)'],
  details: ['json', 'jsonb', 'json', 'json', 'nvarchar(max)'],
  bytes: ['binary', 'bytea', 'blob', 'blob', 'varbinary(max)'],
};

const positions = { postgres: 1, mysql: 2, mariadb: 2, sqlite: 3, mssql: 4 } as const;

/** What the conformance suite must say in each engine's own words. */
export interface ConformanceSql {
  /** Declares a key that the database generates, if a driver may report it as `insertId`. */
  readonly reportedKey?: string;
  /** Without `insertId`, the engine's rows cannot be read back after an insert. */
  readonly needsInsertId?: boolean;
  /** An integer above 1 that takes seconds to work out. */
  readonly slowInteger?: string;
}

const onMysql: ConformanceSql = {
  reportedKey: 'integer NOT NULL AUTO_INCREMENT PRIMARY KEY',
  needsInsertId: true,
  // By itself, a SLEEP that is stopped returns without an error.
  slowInteger: '(SELECT MAX(n) FROM (SELECT 2 AS n UNION SELECT 3 UNION SELECT 4) t WHERE SLEEP(1) < n)',
};

export const conformanceSql: Readonly<Record<EngineName, ConformanceSql>> = {
  postgres: { slowInteger: '(SELECT 2 FROM pg_sleep(3))' },
  mysql: onMysql,
  mariadb: onMysql,
  sqlite: {
    reportedKey: 'integer NOT NULL PRIMARY KEY',
    slowInteger:
      '(WITH RECURSIVE up (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM up WHERE n < 3e7) SELECT max(n) FROM up)',
  },
  mssql: {},
};

/** A key, and a column of each common type, as an engine declares them. The conformance suite of drivers uses them. */
export function conformanceColumns(
  engine: EngineName,
): Record<string, ColumnDefinition & { readonly declared: string }> {
  const others = Object.entries(columns).map(([name, row]) => {
    const [type] = row;
    const declared = row[positions[engine]];
    const native = declared.replace(/\(.*/, '');
    return [name, { type, declared, native, nullable: true, ...(type === 'decimal' && { precision: 12, scale: 2 }) }];
  });
  return { id: { type: 'int', declared: 'integer NOT NULL PRIMARY KEY' }, ...Object.fromEntries(others) };
}
