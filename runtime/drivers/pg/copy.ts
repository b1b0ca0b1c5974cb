import { isBytes } from '../../core/values.js';
import { plainPostgres } from '../../engines/postgres/codecs.js';
import { toBuffer } from '../../platform/bytes.js';
import { insertsFor, qualifiedTable } from '../../session/inserts.js';
import type { BulkLoad } from '../../session/session.js';
import { doubleQuoted } from '../../sql/quoting.js';
import type { PostgresConnection } from './connection.js';
import { Exchange, type Wire } from './exchange.js';

const escapes: Readonly<Record<string, string>> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' };

/** COPY is refused under row-level security and by most views, and it passes over rules. */
const copyableSql = `SELECT relkind IN ('r', 'p') AND NOT relhasrules AND NOT pg_catalog.row_security_active(oid)
FROM pg_catalog.pg_class WHERE oid = $1::pg_catalog.regclass`;

/** The server works on one piece while the next is written. */
const pieceSize = 32_768;

/** A long value is escaped in slices of this length: V8 ends the process over tens of millions of replacements at once. */
const sliceLength = 4096;

const tab = 9;
const newline = 10;
const space = 32;
const backslash = 92;
const tilde = 126;

const escaped = (text: string): string => text.replace(/[\\\t\n\r]/g, (found) => escapes[found] as string);

/** Gives `put` a value as COPY takes it, in texts that are each shorter than a piece, also as bytes. */
function writeField(value: unknown, put: (text: string) => void): void {
  const bind = typeof value === 'number' ? value : plainPostgres(value);
  if (typeof bind === 'string') {
    for (let start = 0, end = 0; start < bind.length; start = end) {
      end = start + sliceLength;
      // The two halves of a character stay together.
      if ((bind.charCodeAt(end) & 0xfc00) === 0xdc00) end++;
      put(escaped(bind.slice(start, end)));
    }
  } else if (isBytes(bind)) {
    const bytes = toBuffer(bind);
    put('\\\\x');
    for (let start = 0; start < bytes.length; start += sliceLength)
      put(bytes.toString('hex', start, start + sliceLength));
  } else put(bind === null ? '\\N' : `${bind}`);
}

/** Copies a short text that needs no escape and no encoding, which is faster than any native call; else gives -1. */
function putPlain(piece: Buffer, start: number, text: string): number {
  const { length } = text;
  if (length > 100) return -1;
  for (let at = 0; at < length; at++) {
    const code = text.charCodeAt(at);
    if (code < space || code > tilde || code === backslash) return -1;
    piece[start + at] = code;
  }
  return start + length;
}

function sendRows(wire: Wire, rows: BulkLoad['rows']): void {
  // pg copies what it is given, so one buffer serves throughout.
  const piece = Buffer.allocUnsafe(pieceSize * 2);
  let end = 0;
  const send = (): void => {
    if (end > 0) wire.sendCopyFromChunk(piece.subarray(0, end));
    end = 0;
  };
  const put = (text: string): void => {
    end += piece.write(text, end);
    if (end >= pieceSize) send();
  };
  for (const row of rows) {
    for (let at = 0; at < row.length; at++) {
      const value = row[at];
      const plain =
        typeof value === 'string' ||
        typeof value === 'number' ||
        typeof value === 'boolean' ||
        typeof value === 'bigint';
      const next = plain ? putPlain(piece, end, `${value}`) : -1;
      if (next >= 0) end = next;
      else writeField(value, put);
      piece[end++] = at + 1 < row.length ? tab : newline;
      if (end >= pieceSize) send();
    }
  }
  send();
}

export async function copyIn(connection: PostgresConnection, batch: BulkLoad): Promise<number> {
  const { columns, rows } = batch;
  const table = qualifiedTable(batch, doubleQuoted);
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
  exchange.copy = (wire) => sendRows(wire, rows);
  return (await connection.resultOf(await connection.send(exchange))).affectedRows;
}
