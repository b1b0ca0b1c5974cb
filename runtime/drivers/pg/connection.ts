import { writeJson } from '../../codecs/table.js';
import { InvalidQueryError } from '../../core/errors.js';
import { checkUncut } from '../../core/limits.js';
import { ignore, isBytes } from '../../core/values.js';
import { plainPostgres } from '../../engines/postgres/codecs.js';
import { mayBeStale } from '../../engines/postgres/errors.js';
import type { TypeCatalog } from '../../engines/postgres/result-types.js';
import { SessionSettings } from '../../engines/postgres/session-settings.js';
import { maxNameBytes, type SettingsOptions } from '../../engines/postgres/settings.js';
import { toBuffer } from '../../platform/bytes.js';
import { type Cursor, type DriverConnection, type LimitSetUp, noFields, resultOf } from '../../session/driver.js';
import { convertBinds } from '../../session/errors.js';
import type { BulkLoad, Field, PoolMode, RawResult, Statement } from '../../session/session.js';
import { leadingWords } from '../../session/sql-text.js';
import { Exchange, freshName, type PgClient, readPgError, type Wire } from './exchange.js';
import type { PostgresPipeline } from './pipeline.js';
import { submittable } from './submittable.js';

const cacheSize = 200;
/** By the letter of a ReadyForQuery message. */
const states = { I: 'idle', T: 'open', E: 'failed' } as const;
const jsonOids = [114, 3802];

interface Prepared {
  readonly name: string;
  readonly fields: () => readonly Field[];
}

/** What the driver that has the connection at the moment wants of it. */
export interface PgConnectionOptions extends SettingsOptions {
  readonly types: TypeCatalog;
  /** The pool's option that makes a client's socket, as a cloud connector gives it. */
  readonly stream: unknown;
  /** It is the user's only one, and so is never closed or released. */
  readonly single: boolean;
}

function toBind(value: unknown): unknown {
  if (typeof value === 'string') return value;
  const bind = plainPostgres(value);
  if (isBytes(bind)) return toBuffer(bind);
  return bind === null ? null : String(bind);
}

/** Lives as long as its client, and follows what the server says about the transaction. */
export class PostgresConnection implements DriverConnection {
  state: DriverConnection['state'] = 'idle';
  options!: PgConnectionOptions;
  readonly settings: SessionSettings;
  /** Set if the next statement is to set the connection up too. It limits the wait for that. */
  opensWithin: LimitSetUp | undefined;
  readonly #client: PgClient;
  readonly #prepared = new Map<string, Prepared>();
  /** Names to close with the next statement. */
  readonly #evicted: string[] = [];
  /** Ends the exchange that has failed, once the server is ready again or gone. */
  #afterError: (() => void) | undefined;
  #pipeline: PostgresPipeline | undefined;
  #sent: Exchange | undefined;
  /** Why pg could not read the server's answer. */
  #unreadable: unknown;

  constructor(client: PgClient) {
    this.#client = client;
    this.settings = new SessionSettings(this);
    client.connection.on('parameterStatus', (status: { parameterName: string; parameterValue: string }) =>
      this.settings.reported(status.parameterName, status.parameterValue),
    );
    client.connection.prependListener('commandComplete', ({ text }: { text: string }) => {
      if (!this.#sent?.current.local) this.settings.completed(text);
    });
    const lost = (): void => {
      this.state = 'lost';
      this.#afterError?.();
    };
    client.on('error', lost).on('end', lost);
    client.connection.prependListener('readyForQuery', ({ status }: { status: keyof typeof states }) => {
      // A pool's own listener may have run a query while our BEGIN waits.
      if (this.state !== 'lost' && !this.#pipeline?.waiting) this.state = states[status];
      this.#afterError?.();
    });
    this.#watchSocket();
  }

  get processId(): number | undefined {
    return this.#client.processID;
  }

  get poolMode(): PoolMode | undefined {
    return this.settings.pooler?.mode;
  }

  get sharded(): boolean {
    return this.settings.sharded;
  }

  send(exchange: Exchange): Promise<Exchange> {
    if (this.#pipeline?.waiting) return this.#pipeline.carry(exchange);
    const { pooler } = this.settings;
    if (pooler && !pooler.paused && this.state === 'idle') {
      exchange.pooler = pooler;
      if (exchange.write) exchange.ahead = [this.unnamed(pooler.statement)];
    }
    return new Promise((resolve, reject) => {
      this.#sent = exchange;
      const query = submittable(exchange, (error) => {
        this.#sent = undefined;
        if (!error) return resolve(exchange);
        if (!readPgError(error)) this.destroy();
        if (this.state === 'lost' || !('severity' in error)) return reject(this.#unreadable ?? error);
        this.#afterError = () => {
          this.#afterError = undefined;
          reject(exchange.refusal ?? error);
        };
      });
      this.#client.query(query as never);
    });
  }

  /** Runs a statement of the driver's own. */
  async query(sql: string, binds: readonly unknown[] = []): Promise<unknown[][]> {
    return (await this.send(binds.length > 0 ? this.unnamed(sql, binds) : new Exchange(sql))).rows;
  }

  /** One statement that is not kept, in the extended protocol. */
  unnamed(sql: string, binds: readonly unknown[] = []): Exchange {
    return this.#extended(sql, '', this.#values(binds), true);
  }

  async pipeline(): Promise<PostgresPipeline | undefined> {
    this.#pipeline ??= new (await import('./pipeline.js')).PostgresPipeline(this);
    return this.settings.lacksSchema ? undefined : this.#pipeline;
  }

  execute(statement: Statement): Promise<RawResult> {
    const { settings, opensWithin } = this;
    if (opensWithin) return this.#openWith(statement, opensWithin);
    return settings.lacksSchema || settings.pooler
      ? settings.guard(statement, () => this.#execute(statement))
      : this.#execute(statement);
  }

  /** Runs a first read in the round trip that sets the connection up. */
  async #openWith(statement: Statement, limit: LimitSetUp): Promise<RawResult> {
    const { settings } = this;
    const opening = this.unnamed(settings.opening);
    const read = this.unnamed(statement.sql, statement.binds);
    this.opensWithin = undefined;
    read.ahead = [opening];
    const answered = new Promise<void>((resolve) => {
      opening.onAnswer = () => resolve(settings.learn(opening.rows[0]));
    });
    const sent = this.send(read);
    try {
      await limit(Promise.race([answered, sent.then(ignore, ignore)]));
    } catch (error) {
      this.destroy();
      throw error;
    }
    try {
      await sent;
    } catch (error) {
      settings.forget();
      if (read.answered > 0 || this.state === 'lost') throw error;
      // The user may be barred from set_config, which a fitting session does not need.
      await limit(settings.apply());
      return await this.execute(statement);
    }
    return statement.selfTyped ? this.resultSoFar(read) : await this.resultOf(read);
  }

  async #execute(statement: Statement): Promise<RawResult> {
    const { sql, binds, kind } = statement;
    const values = binds.some(Array.isArray) ? await this.valuesOf(statement) : this.#values(binds);
    if (values.length === 0 && kind !== 'read' && kind !== 'write')
      return await this.resultOf(await this.send(new Exchange(sql)));

    // A stale statement is found out by failing, which would cost a transaction all of its work.
    const keep =
      this.options.prepare && this.state === 'idle' && kind !== 'ddl' && !statement.planAnew && sql.length < 20_000;
    const prepared = keep ? this.#prepared.get(sql) : undefined;
    if (prepared) {
      try {
        const { rows, tag } = await this.send(this.#extended(sql, prepared.name, values, false));
        return this.#result(rows, prepared.fields, tag);
      } catch (error) {
        if (!mayBeStale((error as { code?: string }).code)) throw error;
        this.#evict(sql);
        // A procedure may have committed some of its work before it failed.
        if ((error as { where?: string }).where && leadingWords(sql).startsWith('call')) throw error;
      }
    }
    const name = keep ? freshName() : '';
    try {
      const result = await this.resultOf(await this.send(this.#extended(sql, name, values, true)));
      if (keep && this.#prepared.size >= cacheSize) this.#evict(this.#prepared.keys().next().value as string);
      if (keep) this.#prepared.set(sql, { name, fields: result.fields });
      return result;
    } catch (error) {
      if (keep) this.#evicted.push(name);
      throw error;
    }
  }

  /** Converts the binds. A list is an array or JSON, and only the server knows which. */
  async valuesOf({ sql, binds }: Statement): Promise<unknown[]> {
    if (!binds.some(Array.isArray)) return this.#values(binds);
    let oids: number[] = [];
    const listener = (message: { dataTypeIDs: number[] }): void => {
      oids = message.dataTypeIDs;
    };
    const describe = (wire: Wire): void => {
      wire.parse({ name: '', text: sql });
      wire.describe({ type: 'S', name: '' });
    };
    this.#client.connection.on('parameterDescription', listener);
    try {
      await this.send(new Exchange(sql, describe));
    } finally {
      this.#client.connection.off('parameterDescription', listener);
    }
    return this.#values(
      convertBinds(binds, (value, index) =>
        Array.isArray(value) && jsonOids.includes(oids[index] ?? 0) ? writeJson(value) : value,
      ),
    );
  }

  async resultOf(exchange: Exchange): Promise<RawResult> {
    const { types } = this.options;
    const { columns } = exchange;
    if (columns && !types.knows(columns)) await types.learn(columns, (sql, binds) => this.#queryAfter(sql, binds));
    return this.resultSoFar(exchange);
  }

  /** The result, without asking for the types that are not known yet. */
  resultSoFar({ rows, columns, tag }: Exchange): RawResult {
    return this.#result(rows, columns ? this.options.types.fieldsOf(columns) : noFields, tag);
  }

  #result(rows: unknown[][], fields: RawResult['fields'], tag: string): RawResult {
    const result = resultOf(rows, fields, affectedBy(tag));
    return this.sharded ? { ...result, sharded: true } : result;
  }

  async openCursor(statement: Statement, batchSize: number): Promise<Cursor> {
    if (this.settings.lacksSchema) await this.settings.needSchema(statement);
    return await (await import('./cursor.js')).openCursor(this, statement, batchSize);
  }

  async load(batch: BulkLoad): Promise<number> {
    checkUncut([batch.schema, batch.table, ...batch.columns], maxNameBytes);
    return await (await import('./copy.js')).copyIn(this, batch);
  }

  async cancel(): Promise<void> {
    await (await import('./cancel.js')).requestCancel(this.#client, this.options.stream);
  }

  destroy(): void {
    this.#pipeline = undefined;
    if (this.state === 'lost') return;
    if (this.options.single) {
      this.#client.query('ROLLBACK', ignore);
      return;
    }
    this.state = 'lost';
    this.#client.connection.stream.destroy();
  }

  release(): Promise<void> | undefined {
    const restore = this.settings.restore();
    if (!restore) return this.#giveBack();
    return restore.catch(() => this.destroy()).then(() => this.#giveBack());
  }

  /** Runs after a statement that has finished, which a cancellation that came too late for it must not make fail. */
  async #queryAfter(sql: string, binds: readonly unknown[] | undefined, tries = 3): Promise<unknown[][]> {
    try {
      return await this.query(sql, binds);
    } catch (error) {
      if ((error as { code?: string }).code !== '57014' || this.state !== 'idle') throw error;
      if (tries > 1) return await this.#queryAfter(sql, binds, tries - 1);
      this.destroy();
      throw new Error('the types of the result could not be read');
    }
  }

  #watchSocket(): void {
    const { stream } = this.#client.connection;
    // pg only ends its half of the socket, which a silent peer would then keep open.
    stream.once('finish', () => stream.destroy());
    // Its parser throws in this event, which would end the process, over a value that is too long for a string.
    for (const parse of stream.listeners('data') as ((data: Buffer) => void)[]) {
      stream.on('data', (data: Buffer) => {
        try {
          if (!this.#unreadable) parse.call(stream, data);
        } catch (error) {
          if ((error as { code?: string }).code !== 'ERR_STRING_TOO_LONG') throw error;
          this.#unreadable = error;
          this.state = 'lost';
          stream.destroy();
        }
      });
      stream.off('data', parse);
    }
  }

  #giveBack(): undefined {
    if (!this.options.single) this.#client.release?.(this.state === 'lost');
  }

  #values(binds: readonly unknown[]): unknown[] {
    if (binds.length > 65_535)
      throw new InvalidQueryError(
        'PostgreSQL takes at most 65,535 parameters in a statement. Pass a list as one array.',
      );
    return convertBinds(binds, toBind);
  }

  #evict(sql: string): void {
    this.#evicted.push((this.#prepared.get(sql) as Prepared).name);
    this.#prepared.delete(sql);
  }

  /** The columns of a prepared statement cannot change, so it is described only when it is parsed. */
  #extended(sql: string, name: string, values: unknown[], parse: boolean): Exchange {
    return new Exchange(sql, (wire, traced) => {
      while (this.#evicted.length > 0) wire.close({ type: 'S', name: this.#evicted.pop() as string });
      // A statement that is kept would carry one trace's comment for ever.
      if (parse) wire.parse({ name, text: name ? sql : traced });
      wire.bind({ statement: name, values });
      if (parse) wire.describe({ type: 'P', name: '' });
      wire.execute();
    });
  }
}

function affectedBy(tag: string): number {
  return tag.startsWith('SELECT') ? 0 : Number(tag.slice(tag.lastIndexOf(' ') + 1)) || 0;
}
