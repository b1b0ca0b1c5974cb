import { mysqlLexicalRules } from '../../../runtime/engines/mysql/lexical-rules.js';
import { backQuoted } from '../../../runtime/sql/quoting.js';
import type { ColumnModel, DefaultModel, SqlType } from '../../model/schema.js';
import { readDefault } from '../../sql/constants.js';
import type { MysqlColumnRow, MysqlTableRow } from './statements.js';
import { mysqlType } from './types.js';

/** MySQL's catalog escapes the text of an expression once more, and shows its UTF-8 bytes as Latin-1. */
export function unescapeExpression(sql: string): string {
  const text = sql.replace(/\\([\\'])/g, '$1');
  if (/[\u0100-\uffff]/.test(text)) return text;
  const repaired = Buffer.from(text, 'latin1').toString('utf8');
  return repaired.includes('\ufffd') ? text : repaired;
}

/** A string as the catalog writes one. */
export function quoted(text: string): string {
  return `'${text.replaceAll('\\', '\\\\').replaceAll("'", "''").replaceAll('\n', '\\n')}'`;
}

export function charsetOf(collation: string | null): string | undefined {
  return collation?.split('_')[0];
}

/** MariaDB gives a default as SQL. MySQL gives a constant bare, and marks an expression. */
function defaultOf(row: MysqlColumnRow, type: SqlType, mariadb: boolean): DefaultModel | undefined {
  if (row.initial === null) return undefined;
  const bits = type.native === 'bit' ? /^b'([01]*)'$/.exec(row.initial) : null;
  if (bits) return { sql: row.initial, value: type.family === 'boolean' ? bits[1] : undefined };
  // A sequence is shown with its database, whose name differs from one copy to the next.
  if (mariadb)
    return readDefault(row.initial.replaceAll(`nextval(${backQuoted(row.db)}.`, 'nextval('), mysqlLexicalRules);
  if (row.extra.includes('DEFAULT_GENERATED')) {
    const sql = unescapeExpression(row.initial);
    return readDefault(/^current_timestamp(\(\d\))?$/i.test(sql) ? sql : `(${sql})`, mysqlLexicalRules);
  }
  if (type.family === 'binary' && /^0x[\da-f]*$/i.test(row.initial)) {
    return row.initial === '0x' ? { sql: "''", value: '' } : { sql: row.initial };
  }
  const numeric = ['int', 'bigint', 'float', 'decimal', 'boolean'].includes(type.family);
  return { sql: numeric ? row.initial : quoted(row.initial), value: row.initial };
}

export function columnOf(row: MysqlColumnRow, table: MysqlTableRow, mariadb: boolean, json: boolean): ColumnModel {
  const view = table.kind === 'VIEW';
  const type = mysqlType(json ? 'json' : row.declared);
  const generated = /(VIRTUAL|STORED|PERSISTENT) GENERATED/.exec(row.extra);
  const expression = (row.expression ?? '').replace(/^ROW (START|END)$/, '');
  const sql = mariadb ? expression : unescapeExpression(expression);
  const inherits = view || json || row.collation === null || row.collation === table.collation;
  return {
    name: row.name,
    type: row.srid === null ? type : { ...type, srid: Number(row.srid) },
    nullable: row.nullable === 'YES',
    default: view || generated ? undefined : defaultOf(row, type, mariadb),
    identity: !view && row.extra.includes('auto_increment') ? 'increment' : undefined,
    generated: generated && !view ? { sql, stored: generated[1] !== 'VIRTUAL' } : undefined,
    onUpdate: view ? undefined : /on update (\w+(?:\(\d*\))?)/i.exec(row.extra)?.[1],
    charset: inherits || row.charset === charsetOf(table.collation) ? undefined : (row.charset ?? undefined),
    collation: inherits ? undefined : (row.collation ?? undefined),
    comment: row.comment || undefined,
    invisible: row.extra.includes('INVISIBLE') || undefined,
  };
}
