import type Sqlite from 'better-sqlite3';
import { plainValue } from '../../codecs/table.js';
import { InvalidQueryError, TimeoutError } from '../../core/errors.js';
import { typeOfDeclared } from '../../engines/sqlite/declared-types.js';
import { sleep } from '../../platform/timers.js';
import { type Cursor, type DriverConnection, noFields, resultOf } from '../../session/driver.js';
import { convertBinds } from '../../session/errors.js';
import { qualifiedTable } from '../../session/inserts.js';
import type { BulkLoad, Field, RawResult, Statement } from '../../session/session.js';
import { leadingWords } from '../../session/sql-text.js';
import { doubleQuoted } from '../../sql/quoting.js';

const cacheSize = 500;
const bindsPerInsert = 200;

interface Prepared {
  readonly statement: Sqlite.Statement<unknown[], unknown[]>;
  /** Undefined for a statement that gives no rows. */
  readonly fields: (() => Field[]) | undefined;
  readonly writes: boolean;
}

/** The driver binds every number as a float, which would store 5 in a TEXT column as '5.0'. */
function toBind(value: unknown): unknown {
  if (typeof value === 'string' || typeof value === 'bigint') return value;
  return Number.isSafeInteger(value) ? BigInt(value as number) : plainValue(value);
}

function isBusy(error: unknown): boolean {
  const { code } = error as { code?: string };
  return code === 'SQLITE_BUSY' || code === 'SQLITE_BUSY_RECOVERY';
}

/** The zone of the statement that is running. A user's own statements on the same handle have none. */
export const clock: { zone: string | undefined } = { zone: undefined };

export class SqliteConnection implements DriverConnection {
  /** It has no procedures, and a script that would commit is refused. */
  readonly undone = true;
  readonly #db: Sqlite.Database;
  readonly #timeout: number;
  readonly #cache = new Map<string, Prepared>();
  readonly #iterators = new Set<IterableIterator<unknown[]>>();
  readonly #ownZone: string | undefined;
  #zone: string | undefined;
  #cancelled = false;

  constructor(db: Sqlite.Database, timeout: number, zone: string | undefined) {
    this.#ownZone = zone;
    this.#db = db;
    this.#timeout = timeout;
  }

  get state(): DriverConnection['state'] {
    return this.#db.inTransaction ? 'open' : 'idle';
  }

  get readOnly(): boolean {
    return this.#db.readonly;
  }

  /** Until the release, for one of the `db`s that share the handle. */
  use(zone: string | undefined): void {
    this.#zone = zone;
  }

  executeNow(statement: Statement): RawResult | undefined {
    clock.zone = this.#zone;
    try {
      return this.#run(statement);
    } catch (error) {
      if (isBusy(error)) return undefined;
      throw error;
    } finally {
      clock.zone = undefined;
    }
  }

  execute(statement: Statement): Promise<RawResult> {
    return this.#patiently(statement, () => this.#run(statement));
  }

  async openCursor(statement: Statement, batchSize: number): Promise<Cursor> {
    const binds = convertBinds(statement.binds, toBind);
    let iterator: IterableIterator<unknown[]> | undefined;
    let columns: Field[] = [];
    const close = (): void => {
      iterator?.return?.();
      if (iterator) this.#iterators.delete(iterator);
    };
    const fetch = (): RawResult => {
      if (!iterator) {
        // A statement that is being iterated cannot run again, so this one is not shared.
        const { statement: prepared, fields } = this.#prepare(statement.sql);
        if (!fields) return this.#run(statement);
        columns = fields();
        iterator = prepared.iterate(binds);
        this.#iterators.add(iterator);
      }
      const rows: unknown[][] = [];
      try {
        for (let next = iterator.next(); !next.done; next = iterator.next()) {
          if (rows.push(next.value) === batchSize) break;
        }
      } catch (error) {
        close();
        iterator = undefined;
        throw error;
      }
      return resultOf(rows, () => columns);
    };
    return {
      fetch: () => (iterator ? this.#inZone(fetch) : this.#patiently(statement, fetch)),
      allows: (other) =>
        statement.kind !== 'write' && (other.kind === 'read' || (other.kind === 'raw' && this.#onlyReads(other.sql))),
      close,
    };
  }

  load(batch: BulkLoad): number {
    return this.#inZone(() => this.#load(batch));
  }

  #load(batch: BulkLoad): number {
    const { columns, rows } = batch;
    const width = columns.length;
    const insertOf = (length: number): Sqlite.Statement => {
      const tuples = Array(length).fill(`(${columns.map(() => '?')})`);
      const values = width > 0 ? `(${columns.map(doubleQuoted)}) VALUES ${tuples}` : 'DEFAULT VALUES';
      return this.#db.prepare(`INSERT INTO ${qualifiedTable(batch, doubleQuoted)} ${values}`);
    };
    // A call into the driver costs as much as a row does, so each one takes several.
    const most = width > 0 ? Math.min(rows.length, Math.ceil(bindsPerInsert / width)) : 1;
    let count = 0;
    let insert: Sqlite.Statement | undefined;
    for (let next = 0; next < rows.length; next += most) {
      const length = Math.min(most, rows.length - next);
      if (!insert || length < most) insert = insertOf(length);
      const binds = new Array<unknown>(length * width);
      for (let row = 0, at = 0; row < length; row++) {
        for (const value of rows[next + row] as unknown[]) binds[at++] = value;
      }
      count += insert.run(...convertBinds(binds, toBind)).changes;
    }
    return count;
  }

  /** Only the wait for a lock can be stopped. */
  cancel(): void {
    this.#cancelled = true;
  }

  destroy(): void {
    for (const iterator of this.#iterators) iterator.return?.();
    if (this.#db.inTransaction) this.#db.exec('ROLLBACK');
  }

  release(): undefined {
    this.#zone = this.#ownZone;
  }

  #inZone<T>(work: () => T): T {
    clock.zone = this.#zone;
    try {
      return work();
    } finally {
      clock.zone = undefined;
    }
  }

  #prepare(sql: string): Prepared {
    if (sql.includes('\0'))
      throw new InvalidQueryError('SQLite stops reading SQL at the character U+0000. Remove it, or use a parameter.');
    const statement = this.#db.prepare<unknown[], unknown[]>(sql).safeIntegers();
    if (!statement.reader) return { statement, fields: undefined, writes: true };
    const fields = (): Field[] => statement.columns().map(({ name, type }) => ({ name, type: typeOfDeclared(type) }));
    return { statement: statement.raw(), fields, writes: !statement.readonly };
  }

  #onlyReads(sql: string): boolean {
    try {
      return /^(?:select|with|values)\b/.test(leadingWords(sql)) && !this.#prepare(sql).writes;
    } catch {
      return false;
    }
  }

  #run({ sql, binds, kind, firstOnly }: Statement): RawResult {
    let prepared = this.#cache.get(sql);
    if (!prepared) {
      try {
        prepared = this.#prepare(sql);
      } catch (error) {
        if ((error as Error).name !== 'RangeError' || binds.length > 0) throw error;
        return this.#script(sql);
      }
      // A pragma may act when it is prepared rather than when it runs.
      if (kind !== 'ddl' && sql.length < 20_000 && (kind !== 'raw' || !leadingWords(sql).startsWith('pragma'))) {
        if (this.#cache.size >= cacheSize) this.#cache.delete(this.#cache.keys().next().value as string);
        this.#cache.set(sql, prepared);
      }
    }
    const { statement, fields, writes } = prepared;
    const values = convertBinds(binds, toBind);
    if (fields && firstOnly && kind === 'read' && values.length < 100) {
      const row = statement.get(...values);
      return resultOf(row ? [row] : [], fields);
    }
    if (fields) {
      // Separate arguments are bound faster than a list.
      const rows = values.length < 100 ? statement.all(...values) : statement.all(values);
      return resultOf(rows, fields, writes ? rows.length : 0);
    }
    const { changes, lastInsertRowid } = statement.run(values);
    return resultOf([], noFields, changes, changes > 0 ? (lastInsertRowid as bigint) : null);
  }

  /** Several statements, or none. Half a script cannot be tried again, so SQLite itself waits for locks here. */
  #script(sql: string): RawResult {
    const db = this.#db;
    const usual = db.pragma('busy_timeout', { simple: true });
    db.pragma(`busy_timeout = ${Math.min(this.#timeout, 5000)}`);
    try {
      db.exec(sql);
    } catch (cause) {
      throw isBusy(cause) ? this.#locked(cause) : cause;
    } finally {
      db.pragma(`busy_timeout = ${usual}`);
    }
    return resultOf([], noFields);
  }

  /** Waits for another connection's lock without blocking the event loop, which its holder may need in order to finish. */
  async #patiently(statement: Statement, work: () => RawResult): Promise<RawResult> {
    const deadline = Date.now() + this.#timeout;
    this.#cancelled = false;
    for (let pause = 1; ; pause = Math.min(pause * 2, 50)) {
      try {
        return this.#inZone(work);
      } catch (cause) {
        // A reader that wants to write stands in the way of the writer that it would wait for.
        const deadlocked = this.#db.inTransaction && statement.kind !== 'read' && statement.sql !== 'COMMIT';
        if (!isBusy(cause) || deadlocked) throw cause;
        await sleep(pause);
        if (this.#cancelled || Date.now() > deadline) throw this.#locked(cause);
      }
    }
  }

  #locked(cause: unknown): TimeoutError {
    return new TimeoutError(
      'Another connection locked the SQLite file for too long. End its transaction, or raise acquireTimeout.',
      { cause },
    );
  }
}
