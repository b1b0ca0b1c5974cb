// Writes the statements for the halves of the moves, in the order in which it is given them.
import { words } from '../../../../runtime/schema/clauses.js';
import { factOf } from '../../../diff/objects.js';
import { type PlannedStatement, type PlanOptions, placeholderComment } from '../../../diff/plan.js';
import { changeIdentity, columnDefinition, isNotNull, retypeColumn } from './columns.js';
import { Counters } from './counters.js';
import type { Layout } from './layout.js';
import { type Move, type Moves, removes } from './moves.js';
import { constraintKinds, keyKinds, type PostgresObject, routineKinds } from './objects.js';
import { addedLabels, alterComposite, alterDomain } from './types.js';

type Sql = string | PlannedStatement | false | undefined;

const planned = (list: readonly Sql[]): PlannedStatement[] =>
  list.flatMap((sql) => (typeof sql === 'string' ? { sql } : sql || []));
const alone = (sql: string): PlannedStatement => ({ sql, alone: true });

export class Writer {
  readonly #moves: Moves;
  readonly #layout: Layout;
  readonly #options: PlanOptions;
  readonly #counters: Counters;
  readonly #written: PlannedStatement[] = [];
  /** The slow halves of online changes. They wait until the quick ones are committed. */
  readonly #later: PlannedStatement[] = [];
  readonly #labels: [label: string, sql: string][] = [];
  readonly #asides = new Map<Move, string>();
  #keptBelow: ReadonlySet<string | undefined> | undefined;

  constructor(moves: Moves, layout: Layout, options: PlanOptions) {
    this.#moves = moves;
    this.#layout = layout;
    this.#options = options;
    this.#counters = new Counters(moves, layout);
  }

  /** A new label cannot be used in the transaction that adds it. */
  finish(): PlannedStatement[] {
    const rest = [...this.#written, ...this.#later];
    const isUsed = this.#labels.some(([label]) => rest.some(({ sql }) => sql.includes(label.replaceAll("'", "''"))));
    return [...this.#labels.map(([, sql]) => ({ sql, alone: isUsed })), ...rest];
  }

  remove(move: Move, object: PostgresObject): void {
    const { kind, parent, drop = '' } = object;
    const table = this.#moves.diff.before.get(parent ?? '');
    const isPassedDown = object.onlyInherited || object.attachedTo !== undefined;
    const goesFromAbove =
      isPassedDown &&
      this.#layout.staysLinked(parent) &&
      removes(this.#moves.ofBefore(object.inheritedFrom ?? object.attachedTo));
    if (this.#layout.goesWithParent(object) || goesFromAbove || kind === 'label') return;
    // A sequence that is renamed stays with its column.
    if (
      kind === 'owner' &&
      this.#layout
        .partsAfter(this.#moves.ofBefore(parent)?.after?.id, 'owner')
        .some(({ quoted }) => quoted === object.quoted)
    )
      return;
    const aside = this.#asides.get(move);
    if (aside) this.#write(kind === 'index' ? alone(`DROP INDEX CONCURRENTLY ${aside}`) : `DROP TYPE ${aside}`);
    else if (kind === 'column')
      this.#write(
        `ALTER TABLE ${this.#isKeptBelow(object) ? 'ONLY ' : ''}${table?.sqlName} DROP COLUMN ${object.quoted}`,
      );
    else if (kind === 'index' && this.#isOnline(table) && this.#canWait(move))
      this.#later.push(alone(`DROP INDEX CONCURRENTLY ${object.sqlName}`));
    else if (kind === 'default') this.#write(...this.#counters.save(parent ?? ''), drop);
    else this.#write(drop);
  }

  make(move: Move, object: PostgresObject): void {
    const { before, action } = move;
    if (before && action === 'swap') {
      // Newer servers give it a name, which the new domain is to have.
      this.#write(isNotNull(before) && `ALTER DOMAIN ${before.sqlName} DROP NOT NULL`);
      const name = `tablewright_old_${this.#asides.size + 1}`;
      this.#asides.set(move, `${before.prefix}${name}`);
      this.#write(`ALTER ${before.kind === 'index' ? 'INDEX' : 'TYPE'} ${before.sqlName} RENAME TO ${name}`);
    }
    const table = this.#moves.diff.after.get(object.parent ?? '') as PostgresObject;
    if (before && action === 'alter') this.#write(...this.#alter(move, before, object, table));
    else this.#write(...this.#create(object, table));
  }

  #write(...statements: Sql[]): void {
    this.#written.push(...planned(statements));
  }

  /** Whether a table may hold rows and writers, and can be changed without blocking those. */
  #isOnline(table: PostgresObject | undefined): boolean {
    const exists =
      table?.kind === 'table' && this.#moves.diff.before.has(table.id) && this.#moves.diff.after.has(table.id);
    return this.#options.online === true && exists && !factOf(table, 'partitioning');
  }

  /** Whether a table that inherits a column keeps it, with its values. */
  #isKeptBelow({ id }: PostgresObject): boolean {
    const { before, after } = this.#moves.diff;
    this.#keptBelow ??= new Set(
      [...before.values()].filter((one) => after.has(one.id)).map(({ inheritedFrom }) => inheritedFrom),
    );
    return !after.has(id) && this.#keptBelow.has(id);
  }

  /** Whether nothing waits for an index to be gone. */
  #canWait({ action, before }: Move): boolean {
    const isReused = this.#moves.all.some(({ after }) =>
      after?.claims?.some((claim) => before?.claims?.includes(claim)),
    );
    return action === 'drop' && !isReused && !before?.needs.some((id) => this.#moves.ofBefore(id));
  }

  #create(object: PostgresObject, parent: PostgresObject): Sql[] {
    const { kind, create } = object;
    if (kind === 'table') return this.#createTable(object);
    if (object.onlyInherited && this.#layout.staysLinked(object.parent)) return [];
    if (kind === 'column') return this.#addColumn(object, parent);
    if (factOf(object, 'validity') === 'partly attached') {
      const attached = object.follows.flatMap((id) => this.#moves.diff.after.get(id) ?? []);
      return [create, ...attached.map(({ sqlName }) => `ALTER INDEX ${object.sqlName} ATTACH PARTITION ${sqlName}`)];
    }
    if (kind === 'owner') return [create, ...this.#counters.continue(object.needs[0] ?? '')];
    if (kind === 'default') return [...this.#counters.save(parent.id), create, ...this.#counters.continue(parent.id)];
    return (this.#isOnline(parent) && this.#createOnline(object, parent)) || [create];
  }

  #createOnline(object: PostgresObject, table: PostgresObject): Sql[] | undefined {
    const { kind, quoted, create = '' } = object;
    const [alter, definition = ''] = [`ALTER TABLE ${table.sqlName}`, factOf(object, 'definition')];
    if (kind === 'index') return [alone(create.replace('INDEX', 'INDEX CONCURRENTLY'))];
    if (
      (kind === 'check' || kind === 'foreign key') &&
      factOf(object, 'validity') === 'valid' &&
      !definition.endsWith('NOT ENFORCED')
    ) {
      this.#later.push(alone(`${alter} VALIDATE CONSTRAINT ${quoted}`));
      return [`${create} NOT VALID`];
    }
    if ((kind !== 'primary key' && kind !== 'unique key') || definition.includes('WITHOUT OVERLAPS')) return undefined;
    // A primary key would scan for nulls by itself, under its lock.
    const earlier = kind === 'primary key' ? this.#later.splice(0) : [];
    const deferral = / DEFERRABLE( INITIALLY DEFERRED)?$/.exec(definition)?.[0] ?? '';
    return [
      ...earlier,
      alone(
        `CREATE UNIQUE INDEX CONCURRENTLY ${quoted} ON ${table.sqlName} ${object.indexDefinition?.replace(/^USING btree /, '')}`,
      ),
      `${alter} ADD CONSTRAINT ${quoted} ${kind === 'primary key' ? 'PRIMARY KEY' : 'UNIQUE'} USING INDEX ${quoted}${deferral}`,
    ];
  }

  /** The default that is a part of a column's own definition. */
  #initial(column: PostgresObject): string | undefined {
    return factOf(
      this.#layout.partsAfter(column.id, 'default').find((one) => this.#layout.hostOf(one)),
      'definition',
    );
  }

  #createTable(table: PostgresObject): Sql[] {
    const layout = this.#layout;
    const columns = layout.partsAfter(table.id, 'column');
    const constraints = layout
      .partsAfter(table.id, ...keyKinds, 'check')
      .filter((one) => layout.hostOf(one) && layout.isDeclared(one));
    const lines = [
      ...columns
        .filter((column) => layout.isDeclared(column))
        .map((column) => columnDefinition(column, this.#initial(column))),
      ...constraints.map((one) => `CONSTRAINT ${one.quoted} ${factOf(one, 'definition')}`),
    ];
    const parents = layout.partsAfter(table.id, 'inheritance').map(({ quoted }) => quoted);
    const [key, method] = [factOf(table, 'partitioning'), factOf(table, 'access method')];
    const stricter = columns.filter(
      (column) =>
        !layout.isDeclared(column) &&
        isNotNull(column) &&
        !isNotNull(this.#moves.diff.after.get(column.inheritedFrom ?? '')),
    );
    return [
      words(
        factOf(table, 'persistence') === 'UNLOGGED' ? 'CREATE UNLOGGED TABLE' : 'CREATE TABLE',
        `${table.sqlName} (${lines.length > 0 ? `\n  ${lines.join(',\n  ')}\n` : ''})`,
        parents.length > 0 && `INHERITS (${parents.join(', ')})`,
        key && `PARTITION BY ${key}`,
        method && `USING ${method}`,
      ),
      ...stricter.map(({ quoted }) => `ALTER TABLE ${table.sqlName} ALTER COLUMN ${quoted} SET NOT NULL`),
    ];
  }

  #addColumn(column: PostgresObject, table: PostgresObject): Sql[] {
    const placeholder = this.#options.undoing && column.required ? column.column?.placeholder : undefined;
    const sql = `ALTER TABLE ${table.sqlName} ADD COLUMN ${columnDefinition(column, placeholder ?? this.#initial(column))}`;
    if (placeholder === undefined) return [sql];
    return [
      { sql, comment: placeholderComment },
      `ALTER TABLE ${table.sqlName} ALTER COLUMN ${column.quoted} DROP DEFAULT`,
    ];
  }

  #alter(move: Move, before: PostgresObject, after: PostgresObject, parent: PostgresObject): Sql[] {
    const { kind, sqlName } = after;
    const has = (fact: string): boolean => move.changed.includes(fact);
    const isRenamed = before.ownName !== after.ownName;
    if (constraintKinds.includes(kind)) {
      const alter = `ALTER ${parent.kind.toUpperCase()} ${parent.sqlName}`;
      const validate = has('validity') && `${alter} VALIDATE CONSTRAINT ${after.quoted}`;
      if (validate && this.#isOnline(parent)) this.#later.push(alone(validate));
      return [
        isRenamed && `${alter} RENAME CONSTRAINT ${before.quoted} TO ${after.quoted}`,
        !this.#isOnline(parent) && validate,
      ];
    }
    if (kind === 'view' || routineKinds.includes(kind)) return [after.create?.replace('CREATE', 'CREATE OR REPLACE')];
    switch (kind) {
      case 'column':
        return this.#alterColumn(move, before, after, parent);
      case 'default':
        return this.#create(after, parent);
      case 'table':
        return [has('persistence') && `ALTER TABLE ${sqlName} SET ${factOf(after, 'persistence')}`];
      case 'index':
        return [`ALTER INDEX ${before.sqlName} RENAME TO ${after.quoted}`];
      case 'sequence':
        return [
          isRenamed && `ALTER SEQUENCE ${before.sqlName} RENAME TO ${after.quoted}`,
          has('options') && `ALTER SEQUENCE ${sqlName} ${factOf(after, 'options')}`,
          has('persistence') && `ALTER SEQUENCE ${sqlName} SET ${factOf(after, 'persistence')}`,
        ];
      case 'extension':
        return [`ALTER EXTENSION ${sqlName} SET SCHEMA ${factOf(after, 'schema')}`];
      case 'enum':
        this.#labels.push(...addedLabels(before, after));
        return [];
      case 'composite type':
        return alterComposite(before, after);
      case 'domain':
        return alterDomain(after, move.changed);
      default:
        return [after.create];
    }
  }

  #alterColumn({ changed, retype }: Move, before: PostgresObject, after: PostgresObject, table: PostgresObject): Sql[] {
    const alter = `ALTER TABLE ${table.sqlName} ALTER COLUMN ${after.quoted}`;
    const above =
      after.inheritedFrom !== undefined && this.#layout.staysLinked(table.id)
        ? this.#moves.ofAfter(after.inheritedFrom)
        : undefined;
    const has = (fact: string): boolean => changed.includes(fact) && !above?.changed.includes(fact);
    const nullability = has('nullability') && `${alter} ${isNotNull(after) ? 'SET' : 'DROP'} NOT NULL`;
    const waits = nullability && isNotNull(after) && this.#isOnline(table) && !factOf(after, 'identity');
    const check = `CONSTRAINT tablewright_not_null_${this.#later.length + 1}`;
    if (waits) {
      const onTable = `ALTER TABLE ${table.sqlName}`;
      this.#later.push(...planned([alone(`${onTable} VALIDATE ${check}`), nullability, `${onTable} DROP ${check}`]));
    }
    return [
      has('expression') && `${alter} DROP EXPRESSION`,
      ...(has('identity') ? this.#counters.save(after.id) : []),
      has('identity') && !factOf(after, 'identity') && `${alter} DROP IDENTITY`,
      ...(retype && !above?.retype ? retypeColumn(table, before, after, retype === 'convert') : []),
      waits
        ? `ALTER TABLE ${table.sqlName} ADD ${check} CHECK (${after.quoted} IS DISTINCT FROM NULL) NOT VALID`
        : nullability,
      ...changeIdentity(table, before, after, changed),
      ...(factOf(after, 'identity') ? this.#counters.continue(after.id) : []),
    ];
  }
}
