import { TablewrightError } from '../../core/errors.js';
import { type Setting, setConfig, settingLiteral, settingsFor, settingsIn } from '../../engines/postgres/settings.js';
import type { ConnectionConfig } from '../../session/connect/config.js';
import type { SessionSetup } from '../../session/connect/setup.js';
import type { ServerError } from '../../session/engine.js';
import { doubleQuoted } from '../../sql/quoting.js';
import type { DriverResult, DriverStatement } from './contract.js';
import { type LocalSettings, plainStatement, type Sender } from './protocol.js';

/** The codes for a table that is not found, and for having no schema to create one in. */
const withoutSchema = ['42P01', '3F000'];

/** Extensions usually live in public, so it stays on the path; but it must not stand in for a missing schema. */
function pathFor(schema: string): string {
  const usable = `SELECT FROM pg_catalog.pg_namespace WHERE nspname = ${settingLiteral(schema)} AND pg_catalog.has_schema_privilege(oid, 'USAGE')`;
  const path = `${settingLiteral(doubleQuoted(schema))} || CASE WHEN EXISTS (${usable}) THEN ', public' ELSE '' END`;
  return `pg_catalog.set_config('search_path', ${path}, true)`;
}

/** The settings that a connection of this `db` is to have, apart from its schema. */
export function wantedSettings({ parameters, setup }: Pick<ConnectionConfig, 'parameters' | 'setup'>): Setting[] {
  return settingsFor({ settings: settingsIn(parameters), setup });
}

/**
 * A defined driver may have no sessions, or share them. So where the server's own settings will not do, they are set
 * for one transaction at a time. The statement that sets them also tells whether that was needed.
 */
export class TransactionSettings implements LocalSettings {
  fit: boolean | undefined;
  version = '';
  readonly asked: boolean;
  readonly statement: DriverStatement;
  readonly #wanted: readonly Setting[];
  readonly #schema: string | undefined;
  #lacksSchema = false;

  constructor(config: ConnectionConfig, setup: SessionSetup | undefined) {
    const { schema, parameters } = config;
    this.#wanted = wantedSettings({ parameters, setup });
    this.#schema = schema;
    this.asked = Boolean(schema || setup || settingsIn(parameters).length > 0);
    const current = (name: string): string => `pg_catalog.current_setting(${settingLiteral(name)}, true)`;
    const outputs = [
      current('server_version'),
      ...this.#wanted.flatMap((setting) => [current(setting[0]), setConfig(setting, true)]),
      ...(schema ? [current('search_path'), pathFor(schema)] : []),
    ];
    this.statement = plainStatement(`SELECT ${outputs.map((output, at) => `${output} AS c${at}`).join(', ')}`);
  }

  learn(result: DriverResult | undefined): void {
    const [version = '', ...values] = (result?.rows[0] ?? []) as string[];
    const fits = (at: number): boolean =>
      values[2 * at] === values[2 * at + 1] || this.#wanted[at]?.[2]?.test(values[2 * at] ?? '') === true;
    this.version = version;
    this.#lacksSchema = Boolean(this.#schema) && values.at(-1)?.endsWith(', public') === false;
    // Once a connection of a pool has lacked them, any other may.
    this.fit =
      this.fit !== false && this.#wanted.every((_, at) => fits(at)) && (!this.#schema || fits(this.#wanted.length));
  }

  async explain({ code, cause }: ServerError, idle: Sender | undefined): Promise<void> {
    if (!this.#schema || !withoutSchema.includes(code)) return;
    // A statement that fails takes with it the answer to the settings that went ahead of it.
    if (idle) this.learn(await idle.send(this.statement));
    if (this.#lacksSchema)
      throw new TablewrightError(
        'INVALID_CONFIG',
        `The schema "${this.#schema}" does not exist, or the user has no USAGE on it. Check the option "schema", or run your migrations, which create it.`,
        { cause },
      );
  }
}
