import { UnsupportedFeatureError } from '../../core/errors.js';
import { ignore } from '../../core/values.js';
import { refuseSetting } from '../../session/connect/setup.js';
import type { PoolMode, RawResult, Statement } from '../../session/session.js';
import { leadingWords } from '../../session/sql-text.js';
import { doubleQuoted } from '../../sql/quoting.js';
import { blanked } from '../../sql/scanner.js';
import { postgresLexicalRules } from './lexical-rules.js';
import { setLocal } from './set-local.js';
import { changeSettings, namesOn, type Setting, type SettingsConnection, setConfig } from './settings.js';

const namesNoTable = /^(?:(?:create|drop|alter) (?:database|tablespace|subscription|system)|discard|\w+ prepared)\b/;

/** These mean nothing once a transaction has begun, or cannot be taken back at its end. */
const outlastsTransaction = /^(?:default_transaction_|idle_session_timeout$|temp_buffers$|seed$)/;

/**
 * Behind a pooler, each transaction may reach another server session, which strangers use in between. So the settings
 * go ahead of every transaction, also that of a single statement, in the same round trip, and end with it.
 */
export class Pooler {
  readonly mode: PoolMode;
  /** While a statement that refuses any transaction runs. */
  paused = false;
  /** The one statement that goes ahead of a statement with binds. */
  readonly statement: string;
  /** Unlike a SELECT, these take no snapshot, so an isolation level can follow them. */
  readonly assignments: readonly string[];
  readonly #connection: SettingsConnection;
  readonly #settings: readonly Setting[];
  readonly #setLocal: string;

  constructor(connection: SettingsConnection, settings: readonly Setting[]) {
    const { pooled, prepare, setup } = connection.options;
    for (const [name] of setup?.settings ?? []) {
      if (outlastsTransaction.test(name))
        refuseSetting(
          name,
          'would change a session that the pooler shares. Set it with ALTER ROLE, or connect directly',
        );
    }
    this.mode = pooled || !prepare ? 'transaction' : 'unknown';
    this.#connection = connection;
    this.#settings = settings;
    this.assignments = settings.map(([name, value]) => setLocal(name, value));
    this.#setLocal = `${this.assignments.join('; ')}; `;
    this.statement = `SELECT ${settings.map((setting) => setConfig(setting, true)).join(', ')}`;
  }

  /** A script that ends a transaction and goes on needs the settings again. */
  script(sql: string): string {
    let [text, done] = [this.#setLocal, 0];
    if (!sql.includes(';')) return text + sql;
    const code = blanked(sql, postgresLexicalRules);
    for (const match of code.matchAll(/(?<=^|;)\s*(?:commit|rollback|end|abort)\b[^;]*;(?=[\s;]*[^\s;])/gi)) {
      const end = match.index + match[0].length;
      text += sql.slice(done, end) + this.#setLocal;
      done = end;
    }
    return text + sql.slice(done);
  }

  /** Runs a user's statement outside any transaction. It may be one that allows none, as VACUUM, or ends its own. */
  async execute({ sql, binds }: Statement, run: () => Promise<RawResult>): Promise<RawResult> {
    const connection = this.#connection;
    // Otherwise a procedure could commit, and go on without the settings.
    const guarded = binds.length > 0 && leadingWords(sql).startsWith('call');
    try {
      if (guarded) await connection.query('BEGIN');
      const result = await run();
      if (guarded) await connection.query('COMMIT');
      return result;
    } catch (error) {
      if (guarded && connection.state === 'failed') await connection.query('ROLLBACK').catch(ignore);
      const { code, where } = error as { code?: string; where?: string };
      const commits = code === '2D000';
      if (!(commits || (code === '25001' && !where)) || /;\s*[^\s;]/.test(blanked(sql, postgresLexicalRules)))
        throw error;
      return await this.#withoutTransaction(sql, commits, run);
    }
  }

  async #withoutTransaction(sql: string, isProcedure: boolean, run: () => Promise<RawResult>): Promise<RawResult> {
    const connection = this.#connection;
    const [schema = 'public'] = namesOn(this.#settings.find(([name]) => name === 'search_path')?.[1] ?? '');
    const qualified =
      sql.includes(`${doubleQuoted(schema)}.`) || sql.split(/[\s,(]+/).some((word) => word.startsWith(`${schema}.`));
    const needsPath = schema !== 'public' && (isProcedure || !(qualified || namesNoTable.test(leadingWords(sql))));
    if (needsPath && this.mode === 'transaction') {
      const repair = isProcedure ? 'Call it' : `Write its names as ${doubleQuoted(schema)}.name, or run it`;
      throw new UnsupportedFeatureError(
        `This statement cannot run in a transaction, and outside one a pooler does not keep the schema "${schema}". ${repair} on a direct connection.`,
      );
    }
    const { setup } = connection.options;
    const needsSetup = setup !== undefined && (isProcedure || setup.settings.length > 0);
    if (needsSetup && this.mode === 'transaction') {
      throw new UnsupportedFeatureError(
        'This statement cannot run in a transaction, and outside one a pooler keeps neither timeZone nor sessionSettings. Run it on a direct connection.',
      );
    }
    this.paused = true;
    let found: Setting[] | undefined;
    try {
      if (this.mode === 'unknown' && (needsPath || isProcedure || needsSetup))
        found = (await changeSettings(connection, this.#settings, false)).before;
      return await run();
    } finally {
      if (found) await changeSettings(connection, found, false).catch(() => connection.destroy());
      this.paused = false;
    }
  }
}
