import type mysql from 'mysql2';
import { TablewrightError } from '../../core/errors.js';
import { type MysqlColumn, typeCodes, typeOfMysqlColumn } from '../../engines/mysql/result-types.js';
import { noFields, resultOf } from '../../session/driver.js';
import type { Field, RawResult, Statement } from '../../session/session.js';

export function mysqlFields(columns: readonly MysqlColumn[]): () => Field[] {
  return () => columns.map((column) => ({ name: column.name.replace(/^\0/, ''), type: typeOfMysqlColumn(column) }));
}

/** mysql2 turns a geometry into points that cannot be written back, unless it takes the column for bytes. */
export function keepGeometryAsBytes(columns: readonly MysqlColumn[] | undefined): void {
  for (const column of columns ?? []) {
    if (column.columnType === typeCodes.geometry) column.columnType = typeCodes.blob;
    // It also drops the connection over a column called `__proto__`, even when rows are arrays.
    if (column.name.startsWith('__')) column.name = `\0${column.name}`;
  }
}

/** Rows that come as text have only six digits of a FLOAT. */
export function checkExact(
  columns: readonly MysqlColumn[] | undefined,
  { kind }: Statement,
): TablewrightError | undefined {
  const float = columns?.find(({ columnType }) => columnType === typeCodes.float);
  if (!float) return undefined;
  return new TablewrightError(
    'DATABASE_ERROR',
    `The statement ran, but the FLOAT "${float.name}" cannot be read exactly because the server cannot prepare more statements. Raise max_prepared_stmt_count, or cast it to a double.${kind === 'read' ? '' : ' The write was not rolled back.'}`,
  );
}

function resultFrom(rows: unknown, columns: MysqlColumn[] | undefined, wrote: boolean): RawResult {
  if (columns) return resultOf(rows as unknown[][], mysqlFields(columns), wrote ? (rows as unknown[]).length : 0);
  const { affectedRows, insertId } = rows as mysql.ResultSetHeader;
  return resultOf([], noFields, affectedRows, insertId ? BigInt.asUintN(64, BigInt(insertId)) : null);
}

/** mysql2 gives one result's rows and columns, or a list of each if there are several. */
export function resultsFrom(rows: unknown, columns: unknown, wrote: boolean): RawResult[] {
  const sets = columns as (MysqlColumn[] | undefined)[] | undefined;
  if (!sets || (sets[0] && !Array.isArray(sets[0])))
    return [resultFrom(rows, columns as MysqlColumn[] | undefined, wrote)];
  return sets.map((set, index) => resultFrom((rows as unknown[])[index], set, wrote));
}
