import type mysql from 'mysql2';
import { plainValue } from '../../codecs/table.js';
import { type Connection, type Cursor, ignore, noFields, resultOf } from '../../session/driver.js';
import { convertBinds } from '../../session/faults.js';
import { PushCursor } from '../../session/push-cursor.js';
import type { Load, RawResult, Statement } from '../../session/session.js';
import { insertsFor, leadingWords } from '../../session/sql-text.js';
import { backQuoted, callProcedure } from './call.js';
import { isFatal, type MysqlError } from './errors.js';
import { type Column, fieldsOf, keepGeometryAsBytes } from './fields.js';
import { ReadingOptions } from './reading-options.js';

export type Package = Pick<typeof mysql, 'createPool' | 'createConnection' | 'TypedParameter'>;
export type Client = mysql.Connection & { readonly serverStatus: number; release?(): void };

/** The server allows about 16,000 for all of its connections together. */
const cacheSize = 100;
/** An unknown statement, too many statements, and one that must be prepared again. Nothing has run. */
const staleErrors = [1243, 1461, 1615];
const inTransaction = 1;
const inUtc = `time_zone = '+00:00'`;
/** By default, MySQL cuts GROUP_CONCAT at 1,024 bytes without an error. */
const wholeConcat = 'group_concat_max_len = 1073741824';

/** What the driver that has the connection at the moment wants of it. */
export interface Terms {
  readonly pkg: Package;
  readonly prepare: boolean;
  /** The connection belongs to the user, who gets it back with the settings that it had. */
  readonly borrowed: boolean;
  /** It is the user's only one, and so is never closed or released. */
  readonly single: boolean;
}

type Callback = (error: MysqlError | null, rows: unknown, columns?: unknown) => void;

/** Binds never travel as text. Nor do the rows of a lone SELECT, in which a FLOAT would keep only six digits. */
function isPrepared({ sql, binds, kind }: Statement): boolean {
  if (binds.length > 0 || kind !== 'raw') return binds.length > 0 || kind !== 'ddl';
  return /^(?:select|with)\b/.test(leadingWords(sql)) && !sql.trimEnd().slice(0, -1).includes(';');
}

const typeOf = (bind: unknown): string => (bind === null ? '' : typeof bind);

function resultFrom(rows: unknown, columns: Column[] | undefined, wrote: boolean): RawResult {
  if (columns) return resultOf(rows as unknown[][], fieldsOf(columns), wrote ? (rows as unknown[]).length : 0);
  const { affectedRows, insertId } = rows as mysql.ResultSetHeader;
  return resultOf([], noFields, affectedRows, insertId ? BigInt.asUintN(64, BigInt(insertId)) : null);
}

/** Lives as long as its client. */
export class MysqlConnection implements Connection {
  /** Known to be in UTC. */
  configured = false;
  mariadb = false;
  readonly #client: Client;
  /** Each statement that is kept, with the `typeof` of each of its binds, once that has been other than null. */
  readonly #prepared = new Map<string, string[]>();
  readonly #options: ReadingOptions;
  #terms!: Terms;
  #lost = false;
  /** What a borrowed connection's variables were before we set them. */
  readonly #found = new Map<string, unknown>();
  #onLost: ((error: Error) => void) | undefined;

  constructor(client: Client) {
    this.#client = client;
    this.#options = new ReadingOptions(client.config);
    client.on('error', (error) => {
      this.#lost = true;
      this.#onLost?.(Object.assign(error, { fatal: true }));
    });
  }

  get state(): Connection['state'] {
    return this.#lost ? 'lost' : this.#client.serverStatus & inTransaction ? 'open' : 'idle';
  }

  /** Starts a driver's use of the connection, which `release` ends. */
  hold(terms: Terms): void {
    this.#terms = terms;
    if (!terms.borrowed) this.#options.install();
  }

  /** Puts the session in UTC, which TIMESTAMP columns follow. */
  async configure(): Promise<void> {
    const [row] = await this.query('SELECT @@time_zone, @@system_time_zone, @@version');
    const [zone, systemZone, version] = row as [string, string, string];
    const { borrowed } = this.#terms;
    this.mariadb = /mariadb/i.test(version);
    // The server hangs up on a stream whose reader pauses for longer than net_write_timeout.
    if (!borrowed) await this.query(`SET ${inUtc}, ${wholeConcat}, autocommit = 1, net_write_timeout = 86400`);
    else if (!/^(?:UTC|\+00:00)$/.test(zone === 'SYSTEM' ? systemZone : zone)) {
      await this.query(`SET ${inUtc}`);
      this.#found.set('time_zone', zone);
    }
    this.configured = !borrowed;
  }

  /** Runs a statement of the driver's own. */
  async query(sql: string, binds: readonly unknown[] = []): Promise<unknown[][]> {
    return (await this.execute({ sql, binds, kind: 'ddl' })).rows;
  }

  async execute(statement: Statement): Promise<RawResult> {
    const results = await this.results(statement);
    return results.length === 1
      ? (results[0] as RawResult)
      : (results.findLast((result) => result.fields !== noFields) ?? (results.at(-1) as RawResult));
  }

  /** Every result of a statement: a procedure gives several. */
  async results(statement: Statement, again = true): Promise<RawResult[]> {
    const wrote = statement.kind === 'write';
    if (this.#terms.borrowed) await this.#widenConcat(statement);
    try {
      return await new Promise((resolve, reject) => {
        this.#send(statement, (error, rows, columns) => {
          if (error) return reject(error);
          const sets = columns as (Column[] | undefined)[] | undefined;
          if (!sets || (sets[0] && !Array.isArray(sets[0])))
            return resolve([resultFrom(rows, columns as Column[] | undefined, wrote)]);
          resolve(sets.map((set, index) => resultFrom((rows as unknown[])[index], set, wrote)));
        });
      });
    } catch (error) {
      await this.#afterError(error as MysqlError);
      if (!again || !staleErrors.includes((error as MysqlError).errno ?? 0)) throw error;
      for (const sql of [statement.sql, ...this.#prepared.keys()]) this.#evict(sql);
      return await this.results(statement, false);
    } finally {
      this.#tidy(statement);
    }
  }

  async openCursor(statement: Statement, batchSize: number): Promise<Cursor> {
    if (this.#terms.borrowed) await this.#widenConcat(statement);
    const client = this.#client;
    const cursor = new PushCursor(batchSize, client, async (error) => {
      this.#onLost = undefined;
      if (error) await this.#afterError(error);
      this.#tidy(statement);
    });
    this.#onLost = (error) => cursor.end(error);
    let sets = 0;
    let failure: Error | undefined;
    this.#send(statement)
      ?.on('fields', (columns: unknown) => {
        if (columns && ++sets === 1) cursor.fields = fieldsOf(columns as Column[]);
      })
      .on('result', (row: unknown) => {
        if (sets === 1 && Array.isArray(row)) cursor.push(row);
      })
      .on('error', (error) => {
        failure = error;
      })
      .on('end', () => cursor.end(failure));
    return cursor;
  }

  async load(batch: Load): Promise<number> {
    // mysql2 takes many times as long to send an integer as its digits, and a numeric column stores both alike.
    const numeric = batch.types.map((type) => /int|double|float|decimal/.test(type?.native ?? ''));
    const quick = (value: unknown, at: number): unknown =>
      (typeof value === 'bigint' || Number.isSafeInteger(value)) && numeric[at % numeric.length] ? `${value}` : value;
    let count = 0;
    for (const { sql, binds, kind } of insertsFor(batch, backQuoted, () => '?', 65_535))
      count += (await this.execute({ sql, binds: binds.map(quick), kind })).affectedRows;
    return count;
  }

  call(name: readonly string[], args: readonly unknown[]): Promise<RawResult[]> {
    return callProcedure(this, name, args);
  }

  /** From a connection of its own, since the pool may have none to spare. */
  cancel(): Promise<void> {
    const { config, threadId } = this.#client;
    const wanted =
      `host port socketPath localAddress stream user password password2 password3 passwordSha1 ssl authPlugins
      enableCleartextPlugin allowPublicKeyRetrieval serverPublicKey`.split(/\s+/);
    const options = Object.fromEntries(wanted.map((name) => [name, Reflect.get(config, name)]));
    const killer = this.#terms.pkg.createConnection({ ...options, connectTimeout: 3000 });
    return new Promise((resolve) => {
      killer.on('error', ignore).query(`KILL QUERY ${Number(threadId)}`, (error) => {
        if (error) killer.destroy();
        else killer.end(ignore);
        resolve();
      });
    });
  }

  /** A KILL that finds the connection idle may stay behind for its next statement. */
  afterCancel(): Promise<unknown> {
    return this.query('DO 0');
  }

  destroy(): void {
    if (this.#terms.single) {
      this.#client.query('ROLLBACK', ignore);
      return;
    }
    this.#lost = true;
    this.#client.destroy();
    this.#onLost?.(Object.assign(new Error('it was given up'), { fatal: true }));
  }

  release(): Promise<void> | undefined {
    const found = this.#found;
    if (found.size === 0 || this.#lost) return this.#giveBack();
    const restore = this.query(`SET ${[...found.keys()].map((name) => `${name} = ?`)}`, [...found.values()]);
    found.clear();
    return restore.catch(() => this.destroy()).then(() => this.#giveBack());
  }

  /** On a borrowed connection this costs round trips, so it is done only for a statement that needs it. */
  async #widenConcat({ sql }: Statement): Promise<void> {
    if (!/group_concat\s*\(/i.test(sql) || this.#found.has('group_concat_max_len')) return;
    const [row = []] = await this.query('SELECT @@group_concat_max_len');
    await this.query(`SET ${wholeConcat}`);
    this.#found.set('group_concat_max_len', BigInt(row[0] as string));
  }

  #giveBack(): undefined {
    this.#options.uninstall();
    if (this.#terms.single) return;
    if (this.#lost) this.#client.destroy();
    else this.#client.release?.();
  }

  /** mysql2 sends a number as a double and a bigint as text, and the server would compute with either as a float. */
  readonly #toBind = (value: unknown): unknown => {
    if (typeof value === 'string') return value;
    const bind = plainValue(value);
    const { LONGLONG } = this.#terms.pkg.TypedParameter;
    if (typeof bind !== 'bigint') return Number.isSafeInteger(bind) ? LONGLONG(bind as number) : bind;
    if (BigInt.asIntN(64, bind) === bind) return LONGLONG(bind);
    return BigInt.asUintN(64, bind) === bind ? LONGLONG.unsigned(bind) : String(bind);
  };

  #send(statement: Statement, callback?: Callback): mysql.Query | undefined {
    const { sql, binds, kind } = statement;
    if (kind === 'raw' && /time_zone/i.test(sql)) this.configured = false;
    if (this.#changesType(statement)) this.#evict(sql);
    const request = this.#options.request(sql) as string;
    const command = isPrepared(statement)
      ? this.#client.execute(request, convertBinds(binds, this.#toBind) as never, callback as never)
      : this.#client.query(request, callback as never);
    return command.on('fields', keepGeometryAsBytes as never);
  }

  /** Bounds the statements that mysql2 keeps prepared. */
  #tidy(statement: Statement): void {
    const { sql } = statement;
    const prepared = this.#prepared;
    if (prepared.has(sql) || !isPrepared(statement)) return;
    prepared.set(sql, statement.binds.map(typeOf));
    if (!this.#terms.prepare || sql.length > 50_000) this.#evict(sql);
    else if (prepared.size > cacheSize) this.#evict(prepared.keys().next().value as string);
  }

  /** Once a place has held a number, MySQL casts to a number whatever comes there later: 'abc' would be 0. */
  #changesType({ sql, binds }: Statement): boolean {
    const types = this.#prepared.get(sql);
    if (!types) return false;
    for (let index = 0; index < binds.length; index++) {
      const type = typeOf(binds[index]);
      if (type === '' || type === types[index]) continue;
      if (types[index]) return true;
      types[index] = type;
    }
    return false;
  }

  #evict(sql: string): void {
    this.#prepared.delete(sql);
    if (this.#lost) return;
    // mysql2 keeps a statement under its options too, and a pool of ours may also be borrowed.
    for (const request of [sql, this.#options.spelledOut(sql)]) this.#client.unprepare(request as string);
  }

  /** An error does not say whether the transaction survived it; the next answer does. */
  async #afterError(error: MysqlError): Promise<void> {
    if (isFatal(error)) this.#lost = true;
    if (this.state !== 'open') return;
    await new Promise((resolve) => {
      this.#client.query('DO 0', (failure: MysqlError | null) => {
        if (failure && isFatal(failure)) this.#lost = true;
        resolve(undefined);
      });
    });
  }
}
