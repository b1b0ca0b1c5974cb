import { isBytes } from '../core/values.js';
import type { BulkLoad, Statement } from './session.js';

const mostRows = 1000;
const mostBytes = 2_000_000;

export function qualifiedTable({ schema, table }: BulkLoad, quote: (name: string) => string): string {
  return schema === undefined ? quote(table) : `${quote(schema)}.${quote(table)}`;
}

/** Multi-row inserts for a batch, each within `most` parameters. */
export function* insertsFor(
  batch: BulkLoad,
  quote: (name: string) => string,
  mark: (position: number) => string,
  most: number,
): Generator<Statement> {
  const { columns, rows } = batch;
  const start = `INSERT INTO ${qualifiedTable(batch, quote)} (${columns.map(quote).join(', ')}) VALUES `;
  const limit = Math.min(mostRows, Math.floor(most / columns.length));
  let sql = '';
  let printedLength = 0;
  for (let next = 0; next < rows.length; ) {
    const binds: unknown[] = [];
    let length = 0;
    for (let size = 0; next < rows.length && length < limit && size < mostBytes; next++, length++) {
      for (const value of rows[next] as unknown[]) {
        binds.push(value);
        size += typeof value === 'string' || isBytes(value) ? value.length : 8;
      }
    }
    if (length !== printedLength) {
      const tuple = (row: number): string =>
        `(${columns.map((_, at) => mark(row * columns.length + at + 1)).join(', ')})`;
      sql = start + Array.from({ length }, (_, row) => tuple(row)).join(', ');
      printedLength = length;
    }
    yield { sql, binds, kind: 'write' };
  }
}
