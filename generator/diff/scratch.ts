// Builds scripts and migrations in a database that holds nothing else.
import { TablewrightError } from '../../runtime/core/errors.js';
import { sessionOf } from '../../runtime/database/database.js';
import type { MigrationFile } from '../../runtime/migrate/files.js';
import { loadJob } from '../../runtime/migrate/load.js';
import { migrate } from '../../runtime/migrate/migrator.js';
import { readScript } from '../../runtime/migrate/script.js';
import { watched } from '../../runtime/migrate/watch.js';
import { nextTurn } from '../../runtime/platform/timers.js';
import { excerpt, type MigrationRules, reasonOf } from '../../runtime/schema/migration-rules.js';
import type { Session } from '../../runtime/session/session.js';
import { type ScriptStatement, splitScript } from '../../runtime/sql/scripts.js';
import { connectionOn } from '../../runtime/untyped/connect.js';
import { messageOf, Problem } from '../problem.js';
import type { DiffEngine, Guard } from './engine.js';
import type { Inventory } from './objects.js';
import type { ScratchPlace } from './scratch-place.js';

export interface ScratchSetting {
  readonly engine: DiffEngine;
  readonly rules: MigrationRules;
  readonly where: ScratchPlace;
  /** Undefined on a server that holds none of the user's databases. */
  readonly guard: Guard | undefined;
  readonly home: string | undefined;
  /** Narrows down what is read. */
  select(inventory: Inventory): Inventory;
}

/** The migrator's advice on how to go on is for a database that stays. */
const withoutAdvice = (error: unknown): string => /^.*(\n {2}.*)?/.exec(messageOf(error))?.[0] ?? '';

export class Scratch {
  readonly engine: DiffEngine;
  readonly #setting: ScratchSetting;
  #session: Promise<Session> | undefined;
  #applied: Record<string, unknown> = {};
  #closed = false;

  constructor(setting: ScratchSetting) {
    this.engine = setting.engine;
    this.#setting = setting;
  }

  /** Refuses the files if a statement of theirs reaches beyond the scratch database. A module is checked as it runs. */
  vet(files: readonly MigrationFile[]): void {
    for (const file of files.filter((one) => /\.sql$/i.test(one.file))) {
      // The migrator would stumble over a client's command first, and say less.
      const repair = this.engine.repairOfDump?.(file.text);
      const statements = repair ? splitScript(file.text, this.#setting.rules.script) : this.statementsOf(file);
      for (const { sql, line } of statements) this.#vet(sql, `Line ${line} of ${file.file}`, repair);
    }
  }

  statementsOf(file: MigrationFile, direction: 'up' | 'down' = 'up'): readonly ScriptStatement[] {
    return readScript(file, direction, this.#setting.rules)?.statements ?? [];
  }

  /** Runs a script in the empty database, and reads what it made. */
  async build(script: MigrationFile): Promise<Inventory> {
    await this.reset();
    return await (await this.#open()).exclusive(async (session) => {
      await this.engine.beforeScript?.(session);
      for (const { sql, line } of this.statementsOf(script)) {
        await this.#goOn();
        try {
          if (this.engine.skips?.(sql)) continue;
          await session.run({ sql: this.engine.restate?.(sql) ?? sql, binds: [], kind: 'raw', unread: true });
        } catch (error) {
          throw new Problem(`${script.file} failed on line ${line}: ${reasonOf(error)}\n  ${excerpt(sql)}`);
        }
      }
      // A script may have changed the connection's settings.
      return await this.#readOn(session).finally(() => session.retire());
    });
  }

  /** Applies further migrations with the migrator, and returns what they sent. */
  async migrate(files: readonly MigrationFile[]): Promise<string[]> {
    const sent: string[] = [];
    for (const file of files) this.#applied[file.file] = await this.#asImported(file, sent);
    const db = connectionOn(await this.#open());
    try {
      await migrate(db, { migrations: this.#applied, allowOutOfOrder: true, onMigration: () => this.#goOn() });
    } catch (error) {
      if (!(error instanceof TablewrightError)) throw error;
      throw error.cause instanceof Problem
        ? error.cause
        : new Problem(`In the scratch database, ${withoutAdvice(error)}`);
    }
    return sent;
  }

  /** Runs SQL as one more migration. `what` names it in an error. */
  async apply(text: string, what: string): Promise<void> {
    const name = `${Object.keys(this.#applied).length}_tablewright_trial`;
    await this.migrate([{ name, file: `${name}.sql`, module: {}, text, checksum: '' }]).catch((error: unknown) => {
      throw new Problem(messageOf(error).replace(/\d+_tablewright_trial\.sql failed( on line \d+)?/, `${what} failed`));
    });
  }

  async read(): Promise<Inventory> {
    return await (await this.#open()).exclusive((session) => this.#readOn(session));
  }

  /** Leaves nothing of what was built. */
  async reset(): Promise<void> {
    const opening = this.#session;
    this.#session = undefined;
    this.#applied = {};
    if (!opening) return;
    await opening.then(
      (session) => session.close(),
      () => {},
    );
    await this.#setting.where.remove();
  }

  /** With `interrupted`, it does not wait for what is running. */
  async close(interrupted: boolean): Promise<void> {
    this.#closed = true;
    if (interrupted) await this.#setting.where.interrupt();
    await this.reset();
  }

  /** An engine that runs in this process would otherwise never let a signal in. */
  async #goOn(): Promise<void> {
    await nextTurn();
    if (this.#closed) throw new Problem('The command was interrupted.');
  }

  async #open(): Promise<Session> {
    await this.#goOn();
    this.#session ??= this.#setting.where.open();
    return await this.#session;
  }

  async #readOn(session: Session): Promise<Inventory> {
    return this.#setting.select(await this.engine.read(session, this.#setting.home));
  }

  #vet(sql: string, origin: string, repair?: string): void {
    const reason = this.#setting.guard?.(sql);
    if (reason === undefined) return;
    const otherwise = this.engine.server ? ', or pass --scratch with an empty database on another server' : '';
    throw new Problem(
      `${origin} ${reason}, so it is not safe to run in the scratch database. ${repair ?? `Remove the statement${otherwise}.`}\n  ${excerpt(sql)}`,
    );
  }

  async #asImported(file: MigrationFile, sent: string[]): Promise<unknown> {
    const { rules } = this.#setting;
    const job = await loadJob(file, 'up', rules);
    if (job.script) {
      for (const { sql } of job.script.statements) sent.push(sql);
      return file.text;
    }
    const vetted = async <T>(sql: string, send: () => T | Promise<T>): Promise<T> => {
      await this.#goOn();
      this.#vet(sql, `A statement of ${file.file}`);
      sent.push(sql);
      return await send();
    };
    const watcher: Parameters<typeof watched>[1] = {
      write: ({ sql }, _session, send) => vetted(sql, send),
      // The schema builder reads the rows before it changes a type, which makes that safe.
      async read(statement, session) {
        sent.push(statement.sql);
        return await session.run(statement);
      },
      transaction: (run) => run(),
    };
    return {
      transaction: job.transaction,
      up: (db: unknown) => job.run(watched(sessionOf(db) as Session, watcher, rules)),
    };
  }
}
