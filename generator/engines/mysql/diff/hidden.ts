// SHOW CREATE TABLE has a `?` for an emoji in a label, and on MariaDB also garbles such a default, or one of bytes.
import { capacityOf } from '../../../../runtime/schema/capacity.js';
import { askColumn, askOwn } from '../../../../runtime/schema/migration-rules.js';
import type { Session } from '../../../../runtime/session/session.js';
import type { ParsedColumn } from '../../../../runtime/sql/create-table.js';
import { backQuoted } from '../../../../runtime/sql/quoting.js';
import { textLiteral } from './objects.js';
import { tokensOf } from './text.js';

/** What a copy of the column makes of each value, in hexadecimal. Only this connection sees the copy. */
async function probe(
  session: Session,
  table: string,
  column: string,
  values: string[],
  isText: boolean,
): Promise<string[]> {
  await askOwn(
    session,
    `CREATE TEMPORARY TABLE tablewright_probe (tablewright_id INT AUTO_INCREMENT PRIMARY KEY)
    SELECT ${column} FROM ${backQuoted(table)} LIMIT 0`,
  );
  try {
    await askOwn(session, `INSERT INTO tablewright_probe (${column}) VALUES (${values.join('), (')})`);
    const value = isText ? `CONVERT(${column} USING utf8mb4)` : column;
    return await askColumn(session, `SELECT HEX(${value}) FROM tablewright_probe ORDER BY tablewright_id`);
  } finally {
    await askOwn(session, 'DROP TEMPORARY TABLE tablewright_probe');
  }
}

const asText = (hex: string): string => textLiteral(Buffer.from(hex, 'hex').toString());

/** Puts the true labels and default into the column. False if this user may not find them out. */
export async function revealHidden(
  session: Session,
  table: string,
  column: ParsedColumn,
  collation = '',
): Promise<boolean> {
  const isWide = /^utf(8mb4|16|32)/.test(collation);
  const kind = /^(enum|set)\(/.exec(column.type)?.[1];
  const initial = column.clauses.find((clause) => clause.kind === 'DEFAULT');
  const shown = initial?.text ?? '';
  const hidesText = isWide && (/^DEFAULT '.*\?/s.test(shown) || (kind !== undefined && shown.startsWith('DEFAULT 0x')));
  const hidesBytes = capacityOf(column.type).kind === 'binary' && /^DEFAULT '.*([^ -~]|\?)/s.test(shown);
  try {
    if (kind && isWide && column.type.includes('?')) {
      const labels = tokensOf(column.type)[1]?.items.filter((token) => token.kind === 'string') ?? [];
      const numbers = labels.map((_, at) => String(kind === 'set' ? 1n << BigInt(at) : at + 1));
      column.type = `${kind}(${(await probe(session, table, column.written, numbers, true)).map(asText).join()})`;
    }
    if (hidesText || hidesBytes) {
      const [hex = ''] = await probe(session, table, column.written, ['DEFAULT'], hidesText);
      const text = `DEFAULT ${hidesText ? asText(hex) : `0x${hex}`}`;
      column.clauses = column.clauses.map((clause) => (clause === initial ? { kind: 'DEFAULT', text } : clause));
    }
    return true;
  } catch (error) {
    if (/denied|read.only/i.test(String(error))) return false;
    throw error;
  }
}
