import { utf8Length } from '../../../platform/bytes.js';
import { invalid } from '../../../schema/arguments.js';
import type { Blueprint, ColumnSpec, IndexSpec, TablePath } from '../../../schema/blueprint.js';
import { capacityOf, lossMessage } from '../../../schema/capacity.js';
import { type Feature, standardTypes, type TypeNames, words } from '../../../schema/clauses.js';
import { MAX_NAME_BYTES, usualName } from '../../../schema/names.js';
import type { SqlText } from '../../../schema/options.js';
import { StandardGrammar } from '../../../schema/standard-grammar.js';
import { scan } from '../../../sql/scanner.js';
import { postgresLexicalRules } from '../lexical-rules.js';
import { postgresLoss } from './losses.js';

const serials: Readonly<Record<string, string>> = { SMALLINT: 'SMALLSERIAL', INTEGER: 'SERIAL', BIGINT: 'BIGSERIAL' };

function withoutLength(type: string): string {
  const dimension = type.endsWith(']') ? '[]' : '';
  if (/^(bit|varbit)\b/i.test(type)) return capacityOf(type).kind === 'boolean' ? type : `VARBIT${dimension}`;
  return capacityOf(type.replace(/(\[\d*\])+$/, '')).kind === 'text' ? `TEXT${dimension}` : type;
}

export class PostgresGrammar extends StandardGrammar {
  protected override readonly features: readonly Feature[] = [
    'deferrable keys',
    'deferrable foreign keys',
    'nullsNotDistinct',
    'partial indexes',
    'index methods',
    'included columns',
    'expression indexes',
    'index collations',
    'nulls order in an index',
    'operator classes',
  ];
  protected override readonly types: TypeNames = {
    ...standardTypes,
    timestamp: 'TIMESTAMPTZ(?)',
    json: 'JSONB',
    uuid: 'UUID',
    binary: 'BYTEA',
    enum: 'TEXT',
  };

  override quote(name: string): string {
    if (utf8Length(name) > MAX_NAME_BYTES)
      invalid(`PostgreSQL would truncate "${name}" to ${MAX_NAME_BYTES} bytes. Shorten it.`);
    return super.quote(name);
  }

  /** An E string reads the same whatever standard_conforming_strings says. */
  override sql(text: SqlText, asCondition?: boolean): string {
    let sql = '';
    for (const { kind, text: piece } of scan(super.sql(text, asCondition), postgresLexicalRules)) {
      const isPlain = kind === 'quoted' && piece.startsWith("'") && !/(?:&|\b[nN])$/.test(sql);
      sql +=
        isPlain && piece.includes('\\') ? `${/\w$/.test(sql) ? ' ' : ''}E${piece.replaceAll('\\', '\\\\')}` : piece;
    }
    return sql;
  }

  override column(table: TablePath, column: ColumnSpec): string {
    const serial = column.autoIncrement && !column.autoIncrement.identity && serials[this.type(column).toUpperCase()];
    if (!serial) return super.column(table, column);
    return super.column(table, { ...column, type: { kind: 'native', sql: serial }, autoIncrement: undefined });
  }

  /** A cast to a type with a length would cut a value; assigning the value to it fails instead. */
  retype(column: ColumnSpec, type: string, collate: string | undefined, generated = false): string {
    const name = this.quote(column.name);
    const using = !generated && `USING ${name}::${withoutLength(type)}`;
    return words(`ALTER COLUMN ${name} TYPE ${type}`, collate, using);
  }

  /** The clauses of a change that come after the new type. */
  afterRetype(table: TablePath, column: ColumnSpec, type: string): string[] {
    this.need(column.nowOnUpdate, 'nowOnUpdate');
    const alter = `ALTER COLUMN ${this.quote(column.name)}`;
    const initial = this.defaultOf(column, type);
    return [
      ...(initial ? [`${alter} SET DEFAULT ${initial}`] : []),
      ...(column.nullable === undefined ? [] : [`${alter} ${column.nullable ? 'DROP' : 'SET'} NOT NULL`]),
      ...[...this.typeChecks(table, column).values()].map((check) => `ADD ${check}`),
    ];
  }

  /** Without a connection, the server itself is told to refuse what `db.schema` would look up or refuse. */
  protected override change(table: TablePath, column: ColumnSpec): string[] {
    const [target, name, type] = [this.table(table), this.quote(column.name), this.type(column)];
    if (column.autoIncrement || column.generated || (column.collation && !type)) return super.change(table, column);
    const refusals: [condition: string, message: string][] = [];
    const loss = postgresLoss(name, type);
    if (loss) refusals.push([`SELECT FROM ${target} WHERE ${loss}`, lossMessage(table, column, type)]);
    if (capacityOf(type).kind === 'text' && !column.collation) {
      refusals.push([
        `SELECT FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid WHERE a.attrelid = ${this.literal(target)}::regclass AND a.attname = ${this.literal(column.name)} AND a.attcollation <> t.typcollation`,
        `The column "${column.name}" would lose its collation. Name it with collation(), or use db.schema.alter().`,
      ]);
    }
    const raise = refusals.map(
      ([query, text]) => `IF EXISTS (${query}) THEN RAISE USING MESSAGE = ${this.literal(text)}; END IF;`,
    );
    const replaced = [type && 'enum', column.unsigned !== undefined && 'unsigned'].flatMap((ending) => ending || []);
    const clauses = [
      ...replaced.map((ending) => `DROP CONSTRAINT IF EXISTS ${this.quote(usualName(table, [column.name], ending))}`),
      ...(column.default === undefined ? [] : [`ALTER COLUMN ${name} DROP DEFAULT`]),
      ...(type ? [this.retype(column, type, column.collation && this.collate(column.collation.name))] : []),
      ...this.afterRetype(table, column, type),
    ];
    return [
      ...(raise.length > 0 ? [`DO ${this.literal(`BEGIN ${raise.join(' ')} END`)}`] : []),
      ...(clauses.length > 0 ? [`ALTER TABLE ${target} ${clauses.join(', ')}`] : []),
      ...(column.comment === undefined ? [] : this.comment(table, column.comment, column.name)),
    ];
  }

  protected override indexTarget(table: TablePath, index: IndexSpec, ifNotExists: boolean): string {
    return words(index.concurrently && 'CONCURRENTLY', super.indexTarget(table, index, ifNotExists));
  }

  protected override truncate(table: TablePath): string {
    return `${super.truncate(table)} RESTART IDENTITY`;
  }

  protected override createDatabase(name: string, { ifNotExists, charset, collation }: Blueprint): string {
    if (ifNotExists)
      this.unsupported('CREATE DATABASE IF NOT EXISTS', 'Use db.schema.createDatabase(), which checks first.');
    return words(
      `CREATE DATABASE ${this.quote(name)}`,
      (charset || collation) && 'TEMPLATE template0',
      charset && `ENCODING ${this.literal(charset.replace(/^utf8mb4$/i, 'UTF8'))}`,
      collation && `LOCALE ${this.literal(collation.name)}`,
    );
  }
}
