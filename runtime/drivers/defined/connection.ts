import { InvalidQueryError, TablewrightError, UnsupportedFeatureError } from '../../core/errors.js';
import { ignore, isError, isPromise } from '../../core/values.js';
import { type Cursor, type DriverConnection, noFields, resultOf } from '../../session/driver.js';
import { convertBinds } from '../../session/errors.js';
import { insertsFor } from '../../session/inserts.js';
import type { BulkLoad, RawResult, Statement } from '../../session/session.js';
import { leadingWords, onlyReads, steersTransaction } from '../../session/sql-text.js';
import { splitScript } from '../../sql/scripts.js';
import { Channel, NOTHING } from './channel.js';
import type { DriverDefinition, DriverResult, DriverStatement } from './contract.js';
import { batchedCursor } from './cursor.js';
import type { LocalSettings, Protocol } from './protocol.js';

/** PostgreSQL's code for a statement that cannot run in a transaction. */
const NEEDS_NO_TRANSACTION = '25001';

const isBuilt = ({ kind }: Statement): boolean => kind === 'read' || kind === 'write';

export const driverLabel = ({ name }: DriverDefinition): string => name ?? 'This driver';

/** A defined driver, from the start of a lease to its end. */
export class DefinedConnection implements DriverConnection {
  readonly cancel: (() => Promise<void>) | undefined;
  readonly #definition: DriverDefinition;
  readonly #protocol: Protocol;
  readonly #settings: LocalSettings | undefined;
  readonly #channel: Channel;
  #failed = false;
  #lost = false;
  /** The statement under way, which nobody may be waiting for any more. */
  #running: Promise<unknown> | undefined;

  constructor(definition: DriverDefinition, protocol: Protocol, settings: LocalSettings | undefined) {
    this.#definition = definition;
    this.#protocol = protocol;
    this.#settings = settings;
    this.#channel = new Channel(definition, protocol);
    this.cancel = definition.cancel && (() => this.#channel.cancel());
  }

  get state(): DriverConnection['state'] {
    if (this.#lost) return 'lost';
    if (!this.#channel.open) return 'idle';
    return this.#failed ? 'failed' : 'open';
  }

  hold(): Promise<void> {
    return this.#channel.hold();
  }

  execute(statement: Statement): Promise<RawResult> {
    return this.#watched(statement, () => {
      if (statement.parts) return this.#batch(statement.parts);
      return isBuilt(statement) ? this.#run(statement) : this.#script(statement);
    });
  }

  executeAll(statement: Statement): Promise<RawResult[]> {
    return this.#watched(statement, async () => {
      const { client } = this.#channel;
      if (!client.executeAll)
        throw new UnsupportedFeatureError(
          `${driverLabel(this.#definition)} cannot call procedures: it has no executeAll().`,
        );
      const results = await client.executeAll(await this.#prepare(statement));
      return await Promise.all(results.map((result) => this.#read(result, statement)));
    });
  }

  async openCursor(statement: Statement, batchSize: number): Promise<Cursor> {
    const { client } = this.#channel;
    // Outside a transaction, the driver's stream would lack the settings.
    if (client.stream && (this.#channel.open || !this.#settings || this.#settings.fit)) {
      const parts = client.stream(await this.#prepare(statement), batchSize);
      return batchedCursor(this.#reading(parts, statement), batchSize, false);
    }
    const own = this.#definition.batch ? undefined : await this.#protocol.openCursor?.(this, statement, batchSize);
    return own ?? batchedCursor([await this.execute(statement)], batchSize, true);
  }

  async load(batch: BulkLoad): Promise<number> {
    const { client } = this.#channel;
    const { engine, placeholder, toBind } = this.#protocol;
    if (client.load) {
      const { schema, table, columns } = batch;
      const rows = batch.rows.map((row) => convertBinds(row, toBind));
      const sql = `INSERT INTO ${table}`;
      return await this.#watched(
        { sql, binds: [], kind: 'write' },
        async () => (await client.load?.({ schema, table, columns, rows })) ?? 0,
      );
    }
    const { dialect } = engine;
    let count = 0;
    for (const insert of insertsFor(batch, (name) => dialect._quote(name), placeholder, dialect._traits.maxParameters))
      count += (await this.execute(insert)).affectedRows;
    return count;
  }

  destroy(): void {
    this.#lost = true;
  }

  release(): Promise<void> | undefined {
    const close = (): Promise<void> | undefined => this.#channel.close(this.#lost);
    return this.#running ? this.#running.then(close, close) : close();
  }

  /** Follows what a failure does to the transaction. */
  async #watched<T>(statement: Statement, work: () => Promise<T>): Promise<T> {
    const running = work();
    this.#running = running;
    try {
      return await running;
    } catch (error) {
      if (error instanceof TablewrightError || !isError(error)) throw error;
      const known = this.#protocol.readError(error);
      if (!known) this.#lost = true;
      else if (this.state === 'open') {
        const state = await this.#protocol.stateAfter(known, statement.sql, this.#channel);
        this.#failed = state === 'failed';
        this.#channel.open = state !== 'idle';
      }
      if (known) await this.#settings?.explain?.(known, this.#channel.open ? undefined : this.#channel);
      throw error;
    } finally {
      this.#running = undefined;
    }
  }

  #prepare(statement: Statement): DriverStatement | Promise<DriverStatement> {
    const { sql, binds, kind } = statement;
    const most = this.#protocol.engine.dialect._traits.maxParameters;
    if (binds.length > most)
      throw new InvalidQueryError(`${driverLabel(this.#definition)} takes at most ${most} parameters in a statement.`);
    return (
      this.#protocol.prepare?.(statement, this.#channel) ?? {
        sql,
        binds: convertBinds(binds, this.#protocol.toBind),
        kind: kind === 'ddl' ? 'raw' : kind,
      }
    );
  }

  async #read(result: DriverResult, statement: Statement): Promise<RawResult> {
    const hasRows = Array.isArray(result?.rows) && Array.isArray(result.names) && Array.isArray(result.rows[0] ?? []);
    if (!hasRows || (result.names.length === 0 && typeof result.count !== 'number')) {
      throw new TablewrightError(
        'INVALID_CONFIG',
        `${driverLabel(this.#definition)} must return { rows, names, count } for a statement, with each row as an array, and the count as a number.`,
      );
    }
    const { rows, names, count, insertId } = result;
    if (names.length === 0) return resultOf([], noFields, count, insertId ? BigInt(insertId) : null);
    const fields = await this.#protocol.fieldsOf(result, this.#channel, statement.selfTyped);
    return resultOf(rows, fields, onlyReads(statement) ? 0 : rows.length);
  }

  async *#reading(
    parts: Iterable<DriverResult> | AsyncIterable<DriverResult>,
    statement: Statement,
  ): AsyncGenerator<RawResult> {
    for await (const part of parts) yield await this.#read(part, statement);
  }

  /** The settings, unless the server or the open transaction has them. */
  get #lacking(): LocalSettings | undefined {
    return this.#channel.open || this.#settings?.fit ? undefined : this.#settings;
  }

  async #sendAll(statements: readonly DriverStatement[]): Promise<readonly DriverResult[]> {
    const settings = this.#lacking;
    if (!settings) return await this.#channel.sendAll(statements);
    const [answer, ...results] = await this.#channel.sendAll([settings.statement, ...statements]);
    settings.learn(answer);
    return results;
  }

  async #run(statement: Statement): Promise<RawResult> {
    const settings = this.#lacking;
    if (settings?.onlyChecks) settings.learn(await this.#channel.send(settings.statement));
    const preparing = this.#prepare(statement);
    const prepared = isPromise(preparing) ? await preparing : preparing;
    try {
      const result = this.#lacking ? (await this.#sendAll([prepared]))[0] : await this.#channel.send(prepared);
      return await this.#read(result as DriverResult, statement);
    } catch (error) {
      const fallback = this.#protocol.fallback?.(statement);
      const mayGoBare = (error as { code?: unknown })?.code === NEEDS_NO_TRANSACTION && this.#lacking?.asked === false;
      if (!fallback && !mayGoBare) throw error;
      return await this.#read(fallback ?? (await this.#channel.send(prepared)), statement);
    }
  }

  /** Runs statements that are all or nothing. */
  async #batch(statements: readonly Statement[]): Promise<RawResult> {
    const prepared: DriverStatement[] = [];
    if (statements.some(({ kind, sql }) => kind === 'raw' && steersTransaction(sql)))
      throw new InvalidQueryError('Raw SQL cannot start or end a transaction inside a batch. Remove that statement.');
    if (statements.some((one) => !isBuilt(one) && this.#split(one.sql).length > 1))
      throw new InvalidQueryError(
        'Each query of an atomic batch must be one statement. Pass each statement separately.',
      );
    for (const statement of statements) prepared.push(await this.#prepare(statement));
    const results = await this.#sendAll(prepared);
    const parts: RawResult[] = [];
    for (const [at, statement] of statements.entries())
      parts.push(await this.#read(results[at] as DriverResult, statement));
    const count = parts.reduce((sum, { affectedRows }) => sum + affectedRows, 0);
    return { ...resultOf([], noFields, count), parts };
  }

  #split(sql: string): string[] {
    return /;|^\s*(--|\/\*|$)/.test(sql) ? splitScript(sql, this.#protocol.script).map((one) => one.sql) : [sql];
  }

  /** A driver gets one statement at a time, since several packages drop the others without a word. */
  async #script(statement: Statement): Promise<RawResult> {
    const { atomicScripts, engine } = this.#protocol;
    const { sql, binds } = statement;
    const texts = this.#split(sql);
    if (texts.length > 1 && binds.length > 0)
      throw new InvalidQueryError('SQL with several statements cannot have parameters. Run each separately.');
    const statements = texts.map((text) => ({ ...statement, sql: text }));
    const settings = this.#lacking;
    if (settings && settings.fit === undefined && !texts.some(steersTransaction))
      settings.learn(await this.#channel.send(settings.statement));
    const steers = engine.rawRules.steers(texts);
    const { batch, transaction } = this.#definition;
    if (steers && statement.kind === 'raw' && (batch || transaction)) {
      throw new InvalidQueryError(
        `${driverLabel(this.#definition)} takes no BEGIN or COMMIT as SQL. Use ${batch ? 'db.batch()' : 'db.transaction()'}.`,
      );
    }
    let results: readonly RawResult[];
    if (texts.length > 1 && !steers && (atomicScripts || batch) && !this.#channel.open) {
      results = (await this.#batch(statements)).parts ?? [];
    } else {
      if (texts.length > 1) await this.hold();
      const each: RawResult[] = [];
      for (const one of statements) each.push(await this.#steer(one));
      results = each;
    }
    return results.findLast(({ fields }) => fields !== noFields) ?? results.at(-1) ?? resultOf([], noFields);
  }

  /** Runs a statement that may start or end a transaction or a savepoint. */
  async #steer(statement: Statement): Promise<RawResult> {
    const { sql } = statement;
    const channel = this.#channel;
    const words = leadingWords(sql);
    const [, verb, name = ''] = /^(savepoint|release|rollback(?: \w+)? to)(?: savepoint)? (\w+)/.exec(words) ?? [];
    if (verb && channel.open) {
      await channel.savepoint(sql, verb, name);
      if (verb.startsWith('rollback')) this.#failed = false;
    } else if (!steersTransaction(sql)) return await this.#run(statement);
    else if (/^(begin|start)/.test(words)) await this.#begin(sql);
    else {
      const commit = !this.#failed && !/^(rollback|abort)/.test(words);
      this.#failed = false;
      await channel.end(commit, sql);
    }
    return await this.#read(NOTHING, statement);
  }

  async #begin(sql: string): Promise<void> {
    const settings = this.#lacking;
    try {
      await this.#channel.begin(sql);
      settings?.learn(await this.#channel.send(settings.statement));
    } catch (error) {
      if (this.#channel.open) await this.#channel.end(false).catch(ignore);
      throw error;
    }
  }
}
