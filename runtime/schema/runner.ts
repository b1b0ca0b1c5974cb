import type { Dialect } from '../compile/dialect.js';
import { addTwins } from '../core/twins.js';
import type { Session } from '../session/session.js';
import type { Verb } from './blueprint.js';
import type { LoadEditor } from './editor.js';
import type { DatabaseOptions } from './options.js';
import type { Describe, Verbs } from './verbs.js';

/**
 * `db.schema`: has the methods of `Table`, and runs them. Each call is atomic if the engine can roll back DDL.
 * @example await db.schema.alter('books', (d) => d.renameColumn('title', 'name'))
 * @twins
 */
export class SchemaRunner {
  readonly #session: Session;
  readonly #dialect: () => Dialect;
  readonly #schema: string | undefined;
  readonly #loadEditor: LoadEditor;

  /** @internal */
  constructor(session: Session, dialect: () => Dialect, schema: string | undefined, loadEditor: LoadEditor) {
    this.#session = session;
    this.#dialect = dialect;
    this.#schema = schema;
    this.#loadEditor = loadEditor;
  }

  /**
   * Creates a table.
   * @example await db.schema.create('books', (d) => { d.increments('id'); d.string('title', 200).unique(); })
   */
  async create(table: string, describe: Describe): Promise<void> {
    await this.#run((verbs) => verbs.createVerb(table, describe));
  }

  /** Changes a table, in the order of the calls in `describe`. Throws if a change would lose data. */
  async alter(table: string, describe: Describe): Promise<void> {
    await this.#run((verbs) => verbs.alterVerb(table, describe));
  }

  /** Renames a table within its schema. */
  async rename(table: string, to: string): Promise<void> {
    await this.#run(() => ({ kind: 'rename', table, to }));
  }

  /** Deletes every row of a table, and resets its auto-increment counter. It never cascades. */
  async truncate(table: string): Promise<void> {
    await this.#run(() => ({ kind: 'truncate', table }));
  }

  /** Drops a table. It never cascades. */
  async drop(table: string): Promise<void> {
    await this.#run(() => ({ kind: 'drop', table }));
  }

  /** Drops a table if it exists. */
  async dropIfExists(table: string): Promise<void> {
    await this.#run(() => ({ kind: 'dropIfExists', table }));
  }

  /** Creates a database. You can also set the options in a callback: `(d) => d.ifNotExists().charset('utf8mb4')`. */
  async createDatabase(name: string, options?: DatabaseOptions | Describe): Promise<void> {
    await this.#run((verbs) => verbs.createDatabaseVerb(name, options));
  }

  /** Drops a database. */
  async dropDatabase(name: string, options?: { readonly ifExists?: boolean | undefined }): Promise<void> {
    await this.#run((verbs) => verbs.dropDatabaseVerb(name, options));
  }

  /** The DDL code is loaded on first use, so that it costs an application nothing at its start. */
  #run(verbOf: (verbs: Verbs) => Verb): Promise<void> {
    return this.#session.current().together(async (session) => {
      const { verbs, openEditor } = await this.#loadEditor();
      const verb = verbOf(verbs);
      // The connection has told by then whether it is MySQL or MariaDB.
      await session.exclusive((held) => {
        // A pooler keeps no default schema for a statement that allows no transaction.
        const schema = this.#schema ?? (held.poolMode === 'transaction' ? held.schema : undefined);
        return openEditor(held, this.#dialect(), schema).apply(verb);
      });
    });
  }
}

addTwins(SchemaRunner);
