import type { TypeName } from '../../../core/definition.js';
import { invalid } from '../../../schema/arguments.js';
import type { ColumnSpec, ConstraintSpec, IndexSpec, KeySpec, Step, TablePath } from '../../../schema/blueprint.js';
import { type Feature, standardTypes, type TypeNames, words } from '../../../schema/clauses.js';
import { nameOf } from '../../../schema/names.js';
import { StandardGrammar } from '../../../schema/standard-grammar.js';
import { readDeclaredType } from '../declared-types.js';

/** A STRICT table has only these types. Each stores a family's values as an ordinary table would. */
const strictTypes: Partial<Record<TypeName, string>> = {
  boolean: 'INTEGER',
  int: 'INTEGER',
  bigint: 'INTEGER',
  float: 'REAL',
  decimal: 'REAL',
  binary: 'BLOB',
};

export class SqliteGrammar extends StandardGrammar {
  /** Whether the table that is being altered is STRICT. */
  strict = false;
  protected override readonly features: readonly Feature[] = [
    'deferrable foreign keys',
    'partial indexes',
    'expression indexes',
    'index collations',
  ];
  protected override readonly types: TypeNames = {
    ...standardTypes,
    tinyInteger: 'TINYINT',
    float: 'FLOAT',
    double: 'DOUBLE',
    time: 'TIME',
    dateTime: 'DATETIME',
    timestamp: 'TIMESTAMP',
    uuid: 'UUID',
    enum: 'TEXT',
  };

  override type(column: ColumnSpec): string {
    const type = this.meantType(column);
    const { family } = readDeclaredType(type);
    return this.strict && family !== 'any' ? (strictTypes[family] ?? 'TEXT') : type;
  }

  /** The type in a table that is not STRICT. Only the rowid is numbered, and only a key of exactly INTEGER is the rowid. */
  meantType(column: ColumnSpec): string {
    return column.autoIncrement ? 'INTEGER' : super.type(column);
  }

  override defaultOf(column: ColumnSpec, type?: string): string | undefined {
    return super.defaultOf(column, (this.strict && this.meantType(column)) || type);
  }

  /** The part of a numbered column's definition that makes it the key. */
  rowid(column: ColumnSpec, key: KeySpec | undefined): string {
    if (key?.columns.length !== 1 || key.columns[0] !== column.name) {
      this.unsupported(
        `autoIncrement on "${column.name}"`,
        'It can auto-increment only a column that is the whole primary key.',
      );
    }
    const name = key.name !== undefined && `CONSTRAINT ${this.quote(key.name)}`;
    return words(name, 'PRIMARY KEY', !column.autoIncrement?.reuse && 'AUTOINCREMENT');
  }

  /** Whether ALTER TABLE can take the step by itself. A new column's own foreign key is added with it. */
  inPlace(step: Step, all: readonly Step[]): boolean {
    if (step.kind === 'column') return !step.change && !step.autoIncrement;
    if (step.kind === 'foreign') return all.some((one) => one.kind === 'column' && one.foreign === step && !one.change);
    if (step.kind === 'drop') return step.what === 'index';
    return step.kind !== 'primary' && step.kind !== 'check' && step.kind !== 'renameIndex';
  }

  override step(table: TablePath, step: Step, all: readonly Step[]): string[] {
    if (!this.inPlace(step, all)) return this.needsCatalog('change a column or constraint, or rename an index,');
    if (step.kind === 'column') return [`ALTER TABLE ${this.table(table)} ADD COLUMN ${this.addedColumn(table, step)}`];
    if (step.kind === 'foreign') return [];
    if (step.kind !== 'unique') return super.step(table, step, all);
    this.need(step.deferrable, 'deferrable keys');
    const parts = step.columns.map((column) => ({ column }));
    return [this.createIndex(table, { ...step, kind: 'index', name: nameOf(table, step), parts, unique: true })];
  }

  addedColumn(table: TablePath, column: ColumnSpec): string {
    return words(this.column(table, column), column.foreign && this.references(table, column.foreign));
  }

  override comment(): string[] {
    return [];
  }

  protected override body(table: TablePath, steps: readonly Step[]): string[] {
    const columns = steps.filter((step) => step.kind === 'column');
    const key = steps.find((step): step is KeySpec => step.kind === 'primary');
    const numbered = columns.some((column) => column.autoIncrement);
    return super.body(table, numbered ? steps.filter((step) => step !== key) : steps).map((definition, at) => {
      const column = columns[at];
      return column?.autoIncrement ? `${definition} ${this.rowid(column, key)}` : definition;
    });
  }

  /** Nothing here goes by a key's name, so one is written only if it was given. */
  protected override constraintName(_table: TablePath, spec: ConstraintSpec): string | undefined {
    return spec.name;
  }

  override identity(): string {
    return '';
  }

  protected override parent(child: TablePath, parent: TablePath): string {
    if (parent.schema !== undefined && parent.schema !== (child.schema ?? 'main')) {
      invalid('On SQLite a foreign key cannot refer to another database.');
    }
    return this.quote(parent.name);
  }

  protected override indexTarget(table: TablePath, index: IndexSpec, ifNotExists: boolean): string {
    const name = this.table({ ...table, name: nameOf(table, index) });
    return words(ifNotExists && 'IF NOT EXISTS', name, 'ON', this.quote(table.name));
  }

  protected override truncate(table: TablePath): string {
    return `DELETE FROM ${this.table(table)}`;
  }

  protected override createDatabase(): never {
    return this.unsupported('createDatabase', 'A database is a file, which connecting creates.');
  }

  protected override dropDatabase(): never {
    return this.unsupported('dropDatabase', 'A database is a file: delete it.');
  }
}
