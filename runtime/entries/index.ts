export type { Capabilities } from '../compile/capabilities.js';
export { AbstractDialect } from '../compile/dialects/abstract.js';
export { MssqlDialect } from '../compile/dialects/mssql.js';
export { MariadbDialect, MysqlDialect } from '../compile/dialects/mysql.js';
export { PgsqlDialect } from '../compile/dialects/postgres.js';
export { SqliteDialect } from '../compile/dialects/sqlite.js';
export type { CustomCodec, EngineName } from '../core/column-type.js';
export { type Json, toJson } from '../core/entity.js';
export {
  CheckViolationError,
  ConnectionError,
  DecodeError,
  type ErrorCode,
  ForeignKeyViolationError,
  InvalidQueryError,
  NotFoundError,
  NotNullViolationError,
  SchemaDriftError,
  SerializationError,
  TablewrightError,
  TimeoutError,
  UniqueViolationError,
  UnsupportedFeatureError,
} from '../core/errors.js';
export { type JsonNull, type JsonValue, jsonNull, type Skip, skip } from '../core/values.js';
export type { CursorPage, Page } from '../execute/pages.js';
export type { WriteResult } from '../execute/writing.js';
export type { Expression, Fragment } from '../query/expression.js';
export type { Prepared } from '../query/prepared.js';
export type { SqlStatement } from '../query/runnable.js';
export { param, sql, values } from '../query/sql.js';
export type { ColumnOf, Mutator, RowOf, WhereOf, With } from '../query/types/queries.js';
export type { ColumnDesign } from '../schema/column-design.js';
export { Design } from '../schema/design.js';
export type { IndexPart, ReferentialAction } from '../schema/options.js';
export type { SchemaRunner } from '../schema/runner.js';
export { Table } from '../schema/table.js';
export type { ConnectOptions, ConnectSource, QueryEvent } from '../session/options.js';
export type { CacheStore, RunOptions, ServerInfo, TransactionOptions } from '../session/session.js';
export { type Connection, connect, type OpenSchema } from '../untyped/connect.js';
export { Entity, expr, Query } from '../untyped/query.js';
export { Result } from '../untyped/result.js';
export { type Config, defineConfig } from './config.js';
