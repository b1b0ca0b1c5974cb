import { fromHex, fromUtf8 } from '../../../platform/bytes.js';
import { invalid } from '../../../schema/arguments.js';
import type {
  Blueprint,
  ColumnSpec,
  DropSpec,
  ForeignSpec,
  IndexSpec,
  KeySpec,
  Step,
  TablePath,
} from '../../../schema/blueprint.js';
import { capacityOf } from '../../../schema/capacity.js';
import { type Feature, standardTypes, type TypeNames, words } from '../../../schema/clauses.js';
import { Grammar } from '../../../schema/grammar.js';
import { nameOf } from '../../../schema/names.js';
import type { SqlText } from '../../../schema/options.js';
import { scan } from '../../../sql/scanner.js';
import { tokenize } from '../../../sql/tokens.js';
import { mysqlLexicalRules } from '../lexical-rules.js';

/** The attributes of a column in the order that they are written. Undefined was not said, and empty is none. */
type Attributes = Record<
  'CHARACTER' | 'COLLATE' | 'GENERATED' | 'NULL' | 'DEFAULT' | 'ON' | 'AUTO_INCREMENT' | 'COMMENT',
  string | undefined
>;

const ifSaid = (option: unknown, sql: string): string | undefined => (option === undefined ? undefined : sql);

/** Printable ASCII without a quote or a backslash. */
const plainText = /^[ -&(-[\]-~]*$/;

const hexString = '_utf8mb4 X';

const hexStringIn = (quoted: string): string => fromUtf8(fromHex(quoted.slice(1, -1)));

/** In a pattern, MySQL keeps the backslash before % and _. */
const stringIn = (quoted: string): string =>
  tokenize(
    quoted.replace(/\\./gs, (pair) => (/[%_]/.test(pair) ? `\\${pair}` : pair)),
    mysqlLexicalRules,
  )[0]?.text ?? '';

function columnOf(step: Step): string | undefined {
  return step.kind === 'column' || step.kind === 'dropColumn' ? step.name.toLowerCase() : undefined;
}

/** Groups changes into as few statements as keep their order's meaning, since only one statement is all or nothing. */
export function batchesOf(steps: readonly Step[]): Step[][] {
  const batches: Step[][] = [];
  for (const step of steps) {
    const last = batches.at(-1);
    const clashes = (other: Step): boolean =>
      other.kind.startsWith('rename') ||
      step.kind.startsWith('rename') ||
      (columnOf(step) !== undefined && columnOf(step) === columnOf(other)) ||
      (step.kind === 'drop' && step.what === other.kind) ||
      (step.kind === 'foreign' && other.kind === 'drop' && other.what === 'foreign');
    if (last && !last.some(clashes)) last.push(step);
    else batches.push([step]);
  }
  return batches;
}

/** A string without the characters that MySQL writes with a backslash. Unlike CONVERT, it yields to a column's collation. */
function withoutEscapes(text: string): string {
  const pieces = text.split(/(['\\\0\n\r\cZ])/);
  const written = pieces.map((piece, at) => (at % 2 ? `CHAR(${piece.charCodeAt(0)} USING utf8mb4)` : `'${piece}'`));
  return pieces.length > 1 ? `CONCAT(${written.join(', ')})` : `'${text}'`;
}

export class MysqlGrammar extends Grammar {
  /** Whether the connection is usually in the mode NO_BACKSLASH_ESCAPES. */
  plainBackslashes = false;
  protected override readonly features: readonly Feature[] = ['expression indexes', 'index prefixes', 'nowOnUpdate'];
  protected override readonly types: TypeNames = {
    ...standardTypes,
    text: 'LONGTEXT',
    integer: 'INT',
    tinyInteger: 'TINYINT',
    boolean: 'TINYINT(1)',
    float: 'FLOAT',
    double: 'DOUBLE',
    dateTime: 'DATETIME(?)',
    timestamp: 'TIMESTAMP(?)',
    binary: 'VARBINARY(?)',
  };

  override create(table: TablePath, blueprint: Blueprint): string[] {
    const { steps, ifNotExists } = blueprint;
    const indexes = steps.filter((step) => step.kind === 'index').map((index) => this.#index(table, index));
    const body = `(${[...this.body(table, steps), ...indexes].join(', ')})`;
    return [words('CREATE TABLE', ifNotExists && 'IF NOT EXISTS', this.table(table), body, this.#options(blueprint))];
  }

  override alter(table: TablePath, blueprint: Blueprint): string[] {
    return [
      ...this.options(table, blueprint),
      ...batchesOf(blueprint.steps).map((batch) => {
        return `ALTER TABLE ${this.table(table)} ${batch.map((step) => this.clause(table, step)).join(', ')}`;
      }),
    ];
  }

  options(table: TablePath, blueprint: Blueprint): string[] {
    const options = this.#options(blueprint);
    return options ? [`ALTER TABLE ${this.table(table)} ${options}`] : [];
  }

  /** MySQL stores an expression with backslashes in its strings, and reads it back in the mode of whoever uses the table. */
  override sql(text: SqlText, asCondition?: boolean): string {
    const given = super.sql(text, asCondition);
    if (!this.plainBackslashes) return given;
    let sql = '';
    for (const piece of scan(given, mysqlLexicalRules)) {
      const isString = piece.kind === 'quoted' && piece.text.startsWith("'");
      if (isString && sql.endsWith(hexString))
        sql = sql.slice(0, -hexString.length) + withoutEscapes(hexStringIn(piece.text));
      else if (isString && /['\\\n\r]/.test(piece.text.slice(1, -1)))
        sql = sql.replace(/\b_\w+$/, '') + withoutEscapes(stringIn(piece.text));
      else sql += piece.text;
    }
    return sql;
  }

  /** One change, as a part of ALTER TABLE. */
  clause(table: TablePath, step: Step): string {
    switch (step.kind) {
      case 'column':
        return step.change ? this.change(table, step).join() : `ADD COLUMN ${this.column(table, step)}`;
      case 'index':
        return `ADD ${this.#index(table, step)}`;
      case 'drop':
        return this.#drop(table, step);
      case 'dropColumn':
        return `DROP COLUMN ${this.quote(step.name)}`;
      case 'renameColumn':
      case 'renameIndex':
        return `RENAME ${step.kind === 'renameIndex' ? 'INDEX' : 'COLUMN'} ${this.quote(step.from)} TO ${this.quote(step.to)}`;
      default:
        return `ADD ${this.constraint(table, step)}`;
    }
  }

  override type(column: ColumnSpec): string {
    const { type } = column;
    if (type.kind === 'binary' && type.size === undefined) return 'LONGBLOB';
    if (type.kind !== 'enum') return super.type(column);
    if (type.labels.some((label) => label.endsWith(' '))) {
      invalid(`${this.label} would trim the trailing space of a label of "${column.name}". Remove it.`);
    }
    return `ENUM(${type.labels.map((label) => this.quoted(label)).join(', ')})`;
  }

  override column(_table: TablePath, column: ColumnSpec): string {
    const type = this.type(column);
    const attributes = this.attributes({ ...column, nullable: column.nullable ?? false }, type);
    return words(this.quote(column.name), type, column.unsigned && 'UNSIGNED', ...Object.values(attributes));
  }

  attributes(column: ColumnSpec, type: string): Attributes {
    const { nullable, comment, nowOnUpdate } = column;
    const initial = this.defaultOf(column, type);
    return {
      CHARACTER: column.charset && `CHARACTER SET ${column.charset}`,
      COLLATE: column.collation && this.collate(column.collation.name),
      GENERATED: column.generated && this.generated(column.generated),
      NULL: ifSaid(nullable, this.nullability(column)),
      DEFAULT: ifSaid(column.default, initial ? `DEFAULT ${initial}` : ''),
      ON: ifSaid(nowOnUpdate, nowOnUpdate ? `ON UPDATE ${this.now(type)}` : ''),
      AUTO_INCREMENT: column.autoIncrement && 'AUTO_INCREMENT',
      COMMENT: comment && `COMMENT ${this.quoted(comment)}`,
    };
  }

  /** Its precision must be the column's. */
  override now(type: string): string {
    const { kind, size } = capacityOf(type);
    if (kind !== 'timestamp') return '(CURRENT_TIMESTAMP)';
    return size ? `CURRENT_TIMESTAMP(${size})` : 'CURRENT_TIMESTAMP';
  }

  /** An older server makes a TIMESTAMP NOT NULL unless it is told otherwise. */
  protected nullability({ nullable }: ColumnSpec): string {
    return nullable ? 'NULL' : 'NOT NULL';
  }

  protected override constraintName(table: TablePath, spec: KeySpec | ForeignSpec): string | undefined {
    return spec.kind === 'primary' ? undefined : nameOf(table, spec);
  }

  protected override action(action: string): string {
    return action === 'set default' ? this.unsupported('SET DEFAULT in a foreign key') : super.action(action);
  }

  /** In brackets, the current timestamp would be read back as another expression. */
  protected override expression(sql: string): string {
    return /^(current_timestamp\(\d?\)|b'[01]*'|0x[\da-f]+)$/i.test(sql) ? sql : super.expression(sql);
  }

  /** The large types take a default only as an expression. */
  protected override constant(value: unknown, type: string): string {
    const literal = typeof value === 'string' && /^(enum|set)\b/i.test(type) ? this.quoted(value) : this.literal(value);
    return /^(\w*text|\w*blob|json)\b/i.test(type) ? this.largeDefault(literal, value) : literal;
  }

  /** MySQL stores such an expression as text that it cannot always read back, unless that is plain or hexadecimal. */
  protected largeDefault(literal: string, value: unknown): string {
    if (typeof value !== 'string' || plainText.test(value)) return `(${literal})`;
    return `(CONVERT(${this.literal(new TextEncoder().encode(value))} USING utf8mb4))`;
  }

  protected override rename(table: TablePath, to: TablePath): string {
    return `RENAME TABLE ${this.table(table)} TO ${this.table(to)}`;
  }

  /**
   * For the places that take only a quoted string. It cannot end early in any mode; `db.schema` also turns
   * NO_BACKSLASH_ESCAPES off for its statements, so that backslashes arrive as they were given.
   */
  protected quoted(text: string): string {
    return `'${text.replace(/['\\]/g, '$&$&').replaceAll('\0', '\\0')}'`;
  }

  #options({ engine, charset, collation, comment }: Blueprint): string {
    return words(
      engine && `ENGINE = ${engine}`,
      charset && `DEFAULT CHARACTER SET ${charset}`,
      collation && this.collate(collation.name),
      comment !== undefined && `COMMENT ${this.quoted(comment)}`,
    );
  }

  #index(table: TablePath, index: IndexSpec): string {
    this.need(index.where !== undefined, 'partial indexes');
    this.need(index.include, 'included columns');
    this.need(index.nullsNotDistinct, 'nullsNotDistinct');
    const method = index.method?.toUpperCase();
    const special = method === 'FULLTEXT' || method === 'SPATIAL' || method === 'VECTOR';
    return words(
      index.unique && 'UNIQUE',
      special && method,
      `INDEX ${this.quote(nameOf(table, index))} ${this.indexParts(index)}`,
      method && !special && `USING ${method}`,
    );
  }

  #drop(table: TablePath, spec: DropSpec): string {
    if (spec.what === 'primary') return 'DROP PRIMARY KEY';
    const what = { unique: 'INDEX', index: 'INDEX', foreign: 'FOREIGN KEY', check: 'CONSTRAINT' }[spec.what];
    return `DROP ${what} ${this.quote(nameOf(table, spec))}`;
  }
}

export class MariadbGrammar extends MysqlGrammar {
  protected override readonly features: readonly Feature[] = ['index prefixes', 'nowOnUpdate'];

  /** MariaDB stores an expression as text, into which it copies a hexadecimal string's characters without escaping them. */
  override sql(text: SqlText, asCondition?: boolean): string {
    let sql = '';
    for (const piece of scan(super.sql(text, asCondition), mysqlLexicalRules)) {
      const isHex = piece.kind === 'quoted' && sql.endsWith(hexString) && /^'[\da-f]+'$/i.test(piece.text);
      if (isHex) sql = sql.slice(0, -hexString.length) + this.quoted(hexStringIn(piece.text));
      else sql += piece.text;
    }
    return sql;
  }

  /** A generated column is always nullable here, and may not even say so. */
  protected override nullability(column: ColumnSpec): string {
    return column.generated ? '' : super.nullability(column);
  }
}
