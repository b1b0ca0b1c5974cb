import { plainPostgres } from '../../codecs/postgres.js';
import type { Load } from '../../session/session.js';
import { doubleQuoted, insertsFor, tableOf } from '../../session/sql-text.js';
import type { PostgresConnection } from './connection.js';
import { Exchange } from './exchange.js';

const special = /[\\\t\n\r]/;
const escapes: Readonly<Record<string, string>> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' };

/** COPY is refused under row-level security and by most views, and it passes over rules. */
const copyableSql = `SELECT relkind IN ('r', 'p') AND NOT relhasrules AND NOT pg_catalog.row_security_active(oid)
FROM pg_catalog.pg_class WHERE oid = $1::pg_catalog.regclass`;

function fieldText(value: unknown): string {
  const bind = typeof value === 'string' || typeof value === 'number' ? value : plainPostgres(value);
  if (typeof bind === 'string')
    return special.test(bind) ? bind.replace(/[\\\t\n\r]/g, (found) => escapes[found] as string) : bind;
  if (bind instanceof Uint8Array)
    return `\\\\x${Buffer.from(bind.buffer, bind.byteOffset, bind.length).toString('hex')}`;
  return bind === null ? '\\N' : `${bind}`;
}

export async function copyIn(connection: PostgresConnection, batch: Load): Promise<number> {
  const { columns, rows } = batch;
  const table = tableOf(batch, doubleQuoted);
  if (columns.length === 0) {
    const sql = `INSERT INTO ${table} SELECT FROM pg_catalog.generate_series(1, ${rows.length})`;
    return (await connection.execute({ sql, binds: [], kind: 'raw' })).affectedRows;
  }
  if ((await connection.query(copyableSql, [table]))[0]?.[0] !== 't') {
    let count = 0;
    for (const insert of insertsFor(batch, doubleQuoted, (position) => `$${position}`, 65_535))
      count += (await connection.execute(insert)).affectedRows;
    return count;
  }
  const exchange = new Exchange(`COPY ${table} (${columns.map(doubleQuoted)}) FROM STDIN`);
  exchange.copy = (wire) => {
    let text = '';
    for (const row of rows) {
      text += fieldText(row[0]);
      for (let index = 1; index < columns.length; index++) text += `\t${fieldText(row[index])}`;
      text += '\n';
      // The server works on one piece while the next is written.
      if (text.length < 16_384) continue;
      wire.sendCopyFromChunk(Buffer.from(text));
      text = '';
    }
    if (text) wire.sendCopyFromChunk(Buffer.from(text));
  };
  return (await connection.resultOf(await connection.send(exchange))).affectedRows;
}
