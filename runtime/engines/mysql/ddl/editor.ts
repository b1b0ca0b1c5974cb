import { TablewrightError } from '../../../core/errors.js';
import type { Blueprint, ColumnSpec, Step, TablePath, Verb } from '../../../schema/blueprint.js';
import { capacityOf, holdsNumbers } from '../../../schema/capacity.js';
import { words } from '../../../schema/clauses.js';
import {
  Editor,
  type Existing,
  existingFrom,
  findExisting,
  noSuchColumn,
  type OpenEditor,
  wouldOverwrite,
} from '../../../schema/editor.js';
import { type Clause, type ParsedColumn, parseCreateTable, writeColumn } from '../../../sql/create-table.js';
import { scan } from '../../../sql/scanner.js';
import { tokenize } from '../../../sql/tokens.js';
import { mysqlLexicalRules } from '../lexical-rules.js';
import { batchesOf, MariadbGrammar, MysqlGrammar } from './grammar.js';
import { mysqlLoss } from './losses.js';
import { tableSyntax } from './table-syntax.js';

/** Modes that change how our statements read, hide parts of a definition, or refuse the zero dates that a table has. */
const confusing =
  /^(NO_BACKSLASH_ESCAPES|NO_ZERO_(IN_)?DATE|TRADITIONAL|EMPTY_STRING_IS_NULL|NO_(FIELD|TABLE|KEY)_OPTIONS|ANSI|ORACLE|MSSQL|POSTGRESQL|DB2|MAXDB)$/;

class MysqlEditor extends Editor<MysqlGrammar> {
  /**
   * Only a strict mode makes the server refuse to cut a value or a comment. Without explicit_defaults_for_timestamp, it
   * gives a TIMESTAMP a default of its own, and overwrites it at each update.
   */
  override async apply(verb: Verb): Promise<void> {
    if (verb.kind !== 'create' && verb.kind !== 'alter') return await super.apply(verb);
    const [[mode, explicit] = []] = await this.ask('SELECT @@sql_mode, @@explicit_defaults_for_timestamp');
    const usual = mode ?? '';
    const modes = usual.split(',').filter((one) => one && !confusing.test(one));
    if (!modes.some((one) => one.startsWith('STRICT_'))) modes.push('STRICT_ALL_TABLES');
    this.grammar.plainBackslashes = this.session.engine === 'mysql' && usual.includes('NO_BACKSLASH_ESCAPES');
    const undo: string[] = [];
    try {
      if (modes.join() !== usual) {
        await this.ask(`SET sql_mode = ${this.grammar.literal(modes.join())}`);
        undo.push(`SET sql_mode = ${usual ? this.grammar.literal(usual) : '0'}`);
      }
      if (explicit === '0' && (await this.#explicitDefaults(verb.blueprint)))
        undo.push('SET explicit_defaults_for_timestamp = 0');
      await super.apply(verb);
    } finally {
      for (const sql of undo) await this.ask(sql);
    }
  }

  /** False where a session cannot turn them on, as on an older MariaDB, and the design does not need them. */
  async #explicitDefaults({ steps }: Blueprint): Promise<boolean> {
    try {
      await this.ask('SET explicit_defaults_for_timestamp = 1');
      return true;
    } catch (error) {
      if (!(error instanceof TablewrightError && error.code === 'DATABASE_ERROR')) throw error;
      const isBare = (step: ColumnSpec): boolean =>
        /^timestamp/i.test(this.grammar.type(step)) && !step.nullable && (step.default ?? undefined) === undefined;
      const bare = steps.filter((step) => step.kind === 'column').find(isBare);
      if (!bare) return false;
      return this.grammar.unsupported(
        `a timestamp without a default, as "${bare.name}", while explicit_defaults_for_timestamp is off`,
        'Give it a default, make it nullable, or use dateTime.',
      );
    }
  }

  /** The server would make up a value for each row: 0, '' or a zero timestamp. */
  protected override mayFillItself(nativeType: string): boolean {
    return /\b(serial|default|as)\b/i.test(nativeType);
  }

  protected hasTable(table: TablePath): Promise<boolean> {
    return this.any(`information_schema.tables WHERE ${this.#owner(table)}`);
  }

  protected hasCollation(name: string): Promise<boolean> {
    // MariaDB lists its newer collations under their full names only here.
    const list =
      this.session.engine === 'mariadb' ? 'collation_character_set_applicability WHERE full_' : 'collations WHERE ';
    return this.any(`information_schema.${list}collation_name = ${this.grammar.literal(name)}`);
  }

  protected async isTaken(table: TablePath, name: string, kind: Step['kind']): Promise<boolean> {
    if (kind !== 'foreign') return false;
    return await this.any(
      `information_schema.key_column_usage WHERE ${this.#owner(table, '<>')} AND constraint_name = ${this.grammar.literal(name)} AND referenced_table_name IS NOT NULL`,
    );
  }

  protected async alter(table: TablePath, blueprint: Blueprint): Promise<void> {
    await this.run(this.grammar.options(table, blueprint));
    for (const batch of batchesOf(blueprint.steps)) {
      const clauses: string[] = [];
      for (const step of batch) clauses.push(...(await this.#clauses(table, step)));
      await this.run([`ALTER TABLE ${this.grammar.table(table)} ${[...new Set(clauses)].join(', ')}`]);
    }
  }

  /** Finds the table in the catalog, or with `<>` the others of its database. */
  #owner({ schema, name }: TablePath, operator = '='): string {
    const database = schema === undefined ? 'DATABASE()' : this.grammar.literal(schema);
    return `table_schema = ${database} AND table_name ${operator} ${this.grammar.literal(name)}`;
  }

  protected async keys(table: TablePath): Promise<Existing[]> {
    const list = (what: string, source: string, rest: string) =>
      this.ask(`SELECT ${what}, column_name FROM information_schema.${source} WHERE ${this.#owner(table)} ${rest}`);
    const kind = "IF(index_name = 'PRIMARY', 'primary', IF(non_unique, 'index', 'unique'))";
    return existingFrom([
      ...(await list(`${kind}, index_name`, 'statistics', 'ORDER BY seq_in_index')),
      ...(await list(
        "'foreign', constraint_name",
        'key_column_usage',
        'AND referenced_table_name IS NOT NULL ORDER BY ordinal_position',
      )),
    ]);
  }

  async #clauses(table: TablePath, step: Step): Promise<string[]> {
    const drop = ({ what, name }: Existing): string => this.grammar.clause(table, { kind: 'drop', what, name });
    if (step.kind === 'column' && step.change) return [await this.#change(table, step)];
    if (step.kind === 'drop' && step.what !== 'primary' && step.what !== 'check') {
      return [drop(findExisting(table, step, await this.keys(table)))];
    }
    // As on PostgreSQL, a column takes its keys with it. A unique key of fewer columns would be a stricter one.
    const keys =
      step.kind === 'dropColumn' ? (await this.keys(table)).filter((key) => key.columns.includes(step.name)) : [];
    const dropped = keys.filter((key) => key.what === 'foreign' || (key.what !== 'index' && key.columns.length > 1));
    return [...dropped.map(drop), this.grammar.clause(table, step)];
  }

  /** What a column of this definition makes of each value. */
  async #probe(table: TablePath, { written }: ParsedColumn, values: readonly string[]): Promise<unknown[]> {
    const probe = this.grammar.table({ ...table, name: 'tablewright_probe' });
    // The server may require a key, even here.
    const key = '(tablewright_id INT AUTO_INCREMENT PRIMARY KEY)';
    await this.ask(
      `CREATE TEMPORARY TABLE ${probe} ${key} SELECT ${written} FROM ${this.grammar.table(table)} LIMIT 0`,
    );
    try {
      await this.ask(`INSERT INTO ${probe} (${written}) VALUES (${values.join('), (')})`);
      const sql = `SELECT ${written} FROM ${probe} ORDER BY ${written}`;
      return (await this.session.run({ sql, binds: [], kind: 'raw' })).rows.flat();
    } finally {
      await this.ask(`DROP TEMPORARY TABLE ${probe}`);
    }
  }

  /** SHOW CREATE TABLE may give `?` for bytes and for characters such as emoji. */
  async #hiddenDefault(table: TablePath, column: ParsedColumn): Promise<unknown> {
    const shown = column.clauses.find(({ kind }) => kind === 'DEFAULT')?.text ?? '';
    const isText = /^DEFAULT ('|\(_\w+'[^']*'\)$)/.test(shown);
    const inDoubt = isText && (shown.includes('?') || capacityOf(column.type).kind === 'binary');
    return inDoubt ? (await this.#probe(table, column, ['DEFAULT']))[0] : undefined;
  }

  /** The column's type without its sign, and with its true labels. */
  async #typeOf(table: TablePath, column: ParsedColumn): Promise<string> {
    const kind = /^(enum|set)\(.*\?/s.exec(column.type)?.[1];
    if (!kind) return column.type.replace(/( unsigned| zerofill)+$/, '');
    const shown = tokenize(column.type, mysqlLexicalRules)[1]?.items.filter((token) => token.kind === 'string') ?? [];
    const positions = shown.map((_, at) => String(kind === 'set' ? 1n << BigInt(at) : at + 1));
    const labels = (await this.#probe(table, column, positions)).map(String);
    const type = this.grammar.type({ kind: 'column', name: column.name, type: { kind: 'enum', labels } });
    return labels.length === shown.length ? kind + type.slice('ENUM'.length) : column.type;
  }

  /** MODIFY forgets whatever it does not repeat, so the column's present definition is edited. */
  async #change(table: TablePath, column: ColumnSpec): Promise<string> {
    const { grammar } = this;
    const shown = (await this.ask(`SHOW CREATE TABLE ${grammar.table(table)}`))[0]?.[1] ?? '';
    const opened = [...scan(shown, mysqlLexicalRules)].map(({ kind, text }) =>
      kind === 'comment' ? text.replace(/^\/\*M?!\d*(.*)\*\/$/s, '$1') : text,
    );
    const { columns } = parseCreateTable(opened.join(''), tableSyntax);
    const names = columns.map(({ name }) => name);
    const old = columns.find(({ name }) => name.toLowerCase() === column.name.toLowerCase());
    if (!old) noSuchColumn(table, column.name, names);
    const has = (kind: string): Clause | undefined => old.clauses.find((clause) => clause.kind === kind);
    if (column.generated && !has('GENERATED')) wouldOverwrite(table, column);

    const isJson = (clause: Clause): boolean =>
      clause.kind === 'CHECK' && /^CHECK \(json_valid\([^()]*\)\)$/.test(clause.text);
    const signless = old.type.replace(/( unsigned| zerofill)+$/, '');
    const wanted = grammar.type(column);
    const type = wanted || (await this.#typeOf(table, old));
    const to = capacityOf(type);
    const retyped = wanted && wanted.toLowerCase().replaceAll(' ', '') !== signless;
    await this.refuseLoss(table, column, type, retyped && mysqlLoss(grammar.quote(old.name), type, old.type));

    const hidden = column.default === undefined ? await this.#hiddenDefault(table, old) : undefined;
    const said = grammar.attributes({ ...column, default: hidden ?? column.default }, type);
    const takesCharset = to.kind === 'text' || /^(enum|set)\b/i.test(type);
    const kept = (clause: Clause | undefined): string | undefined => {
      if (clause?.kind === 'CHARACTER' || clause?.kind === 'COLLATE') {
        return takesCharset && !column.charset && !column.collation ? clause.text : undefined;
      }
      if (clause?.text === 'DEFAULT NULL') return undefined;
      if (
        clause?.kind === 'DEFAULT' &&
        /^DEFAULT ('|-?\d)/.test(clause.text) &&
        /^(\w*text|\w*blob|json)\b/i.test(type)
      ) {
        return `DEFAULT (${clause.text.slice('DEFAULT '.length)})`;
      }
      return clause?.text.replace(/^(DEFAULT|ON UPDATE) current_timestamp(\(\d?\))?$/i, `$1 ${grammar.now(type)}`);
    };
    const clauses = Object.entries(said).map(([kind, text]) => ({ kind, text: text ?? kept(has(kind)) ?? '' }));
    const others = old.clauses.filter((clause) => !(clause.kind in said) && !(wanted && isJson(clause)));
    const sign = column.unsigned === undefined ? old.type.slice(signless.length).trim() : column.unsigned && 'UNSIGNED';
    const signed = words(type, holdsNumbers(to) && !/unsigned/i.test(type) && sign);
    return `MODIFY COLUMN ${writeColumn({ ...old, type: signed, clauses: [...clauses, ...others] })}`;
  }
}

export { verbs } from '../../../schema/verbs.js';

export const openEditor: OpenEditor = (session, dialect, schema) =>
  new MysqlEditor(session, new (session.engine === 'mariadb' ? MariadbGrammar : MysqlGrammar)(dialect, schema));
