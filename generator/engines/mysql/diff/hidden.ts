// SHOW CREATE TABLE has a `?` for an emoji in a label, and on MariaDB also garbles such a default, or one of bytes.
import { capacityOf } from '../../../../runtime/schema/capacity.js';
import { askColumn, askOwn } from '../../../../runtime/schema/migration-rules.js';
import type { Session } from '../../../../runtime/session/session.js';
import type { Clause, ParsedColumn } from '../../../../runtime/sql/create-table.js';
import { backQuoted } from '../../../../runtime/sql/quoting.js';
import { flatten, type Token } from '../../../../runtime/sql/tokens.js';
import { textLiteral } from './objects.js';
import { mysqlTokens } from './text.js';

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
      const labels = mysqlTokens(column.type)[1]?.items.filter((token) => token.kind === 'string') ?? [];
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

/** Where the catalog has the expression of a clause, by the clause's kind. */
const expressionSources: Readonly<Record<string, (table: string, name: string) => string>> = {
  CHECK: (_table, name) =>
    `check_clause FROM information_schema.check_constraints WHERE constraint_schema = DATABASE() AND constraint_name = ${name}`,
  GENERATED: (table, name) =>
    `generation_expression FROM information_schema.columns ${owned(table)} AND column_name = ${name}`,
  DEFAULT: (table, name) => `column_default FROM information_schema.columns ${owned(table)} AND column_name = ${name}`,
  KEY: (table, name) =>
    `expression FROM information_schema.statistics ${owned(table)} AND index_name = ${name} ORDER BY seq_in_index`,
};

const owned = (table: string): string => `WHERE table_schema = DATABASE() AND table_name = ${table}`;

function markedStrings(sql: string): { readonly charset: Token; readonly string: Token }[] {
  const tokens = flatten(mysqlTokens(sql)).sort((a, b) => a.start - b.start);
  return tokens.flatMap((string, at) => {
    const charset = tokens[at - 1];
    return string.kind === 'string' && charset?.key.startsWith('_') ? { charset, string } : [];
  });
}

/**
 * In an expression, MySQL shows `?` for each byte that is not three-byte UTF-8. Its catalog has every byte, as a character.
 * `name` is that of the column, the index or the check.
 */
export async function withTrueStrings(session: Session, table: string, name: string, clause: Clause): Promise<Clause> {
  const source = expressionSources[clause.kind === 'UNIQUE' ? 'KEY' : clause.kind];
  const shown = session.engine === 'mysql' && clause.text.includes('?') ? markedStrings(clause.text) : [];
  if (!source || shown.length === 0) return clause;
  const expressions = await askColumn(session, `SELECT ${source(textLiteral(table), textLiteral(name))}`);
  const stored = markedStrings(expressions.join(' ').replace(/\\([\\'])/g, '$1'));
  let { text } = clause;
  for (const [at, { charset, string }] of [...shown.entries()].reverse()) {
    const bytes = stored[at]?.string.text ?? '';
    if (!string.text.includes('?') || !/[\x80-\xff]/.test(bytes)) continue;
    const hex = Buffer.from(bytes, 'latin1').toString('hex');
    const [meant = ''] = await askColumn(session, `SELECT HEX(CONVERT(${charset.text} x'${hex}' USING utf8mb4))`);
    const whole = charset.key === '_BINARY' ? `0x${hex}` : `_utf8mb4${asText(meant).replace(/(?<=.)''(?=.)/gs, "\\'")}`;
    text = text.slice(0, charset.start) + whole + text.slice(string.end);
  }
  return { ...clause, text };
}
