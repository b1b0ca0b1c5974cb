// The databases of one run of `diff` or `lint`: those that are read, and the scratch database.
import { engineLabels } from '../../runtime/core/engine-names.js';
import { ignore, isPlainObject } from '../../runtime/core/values.js';
import { openSession } from '../../runtime/drivers/open.js';
import { loadMigrationRules } from '../../runtime/engines/tools.js';
import { askOwn } from '../../runtime/schema/migration-rules.js';
import type { ConnectOptions, ConnectSource } from '../../runtime/session/connect/options.js';
import { loadDiffEngine } from '../engines/diff-registry.js';
import { Problem } from '../problem.js';
import type { DiffEngine, Whereabouts } from './engine.js';
import type { Inventory } from './objects.js';
import { Scratch } from './scratch.js';
import { type Connected, givenScratch, ownScratch } from './scratch-place.js';
import { type ObjectFilter, selectObjects } from './select.js';

const signals = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export class Workspace {
  /** All but a scratch database. The first decides the engine, and where the scratch database is made. */
  readonly #databases: Connected[] = [];
  readonly #selection: ObjectFilter;
  readonly #scratchSource: ConnectOptions | undefined;
  #given: Connected | undefined;
  #scratch: Promise<Scratch> | undefined;
  #home: string | undefined;
  #protected: ConnectSource | undefined;
  #closing: Promise<void> | undefined;

  private constructor(selection: ObjectFilter, scratch: ConnectOptions | undefined) {
    this.#selection = selection;
    this.#scratchSource = scratch;
  }

  /** After `work`, a failure or a signal, no scratch database and no connection remains. */
  static async use<T>(
    selection: ObjectFilter,
    scratch: ConnectOptions | undefined,
    work: (workspace: Workspace) => Promise<T>,
  ): Promise<T> {
    const workspace = new Workspace(selection, scratch);
    let exiting: Promise<never> | undefined;
    const interrupt = (): void => {
      exiting ??= workspace
        .#close(true)
        .catch(ignore)
        .then(() => process.exit(130));
    };
    for (const signal of signals) process.on(signal, interrupt);
    try {
      return await work(workspace);
    } finally {
      await workspace.#close(false).finally(async () => {
        await exiting;
        for (const signal of signals) process.off(signal, interrupt);
      });
    }
  }

  async connect(source: ConnectSource): Promise<Connected> {
    const connected = {
      session: openSession(source),
      options: isPlainObject(source) && 'url' in source ? source : undefined,
    };
    this.#databases.push(connected as Connected);
    await this.#identify(connected as Connected);
    return connected as Connected;
  }

  /** Keeps the guard on for a scratch database on this one's server, although it is not compared. */
  protect(source: ConnectSource): void {
    this.#protected = source;
  }

  async engine(): Promise<DiffEngine> {
    return await loadDiffEngine((this.#databases[0] ?? (await this.#connectGiven())).session.engine);
  }

  /** The first that is read decides which schema needs no name. */
  async read({ session }: Connected): Promise<Inventory> {
    const engine = await this.engine();
    const inventory = await session.exclusive((one) => engine.read(one, this.#home));
    this.#home ??= inventory.home;
    return selectObjects(inventory, this.#selection);
  }

  /** The database itself is made only when something is to run in it. */
  scratch(): Promise<Scratch> {
    this.#scratch ??= this.#prepareScratch();
    return this.#scratch;
  }

  async #identify({ session }: Connected): Promise<void> {
    // Only this kind of statement runs while the connection's schema is still to be created.
    await askOwn(session, 'SELECT 1');
    const first = this.#databases[0]?.session.engine ?? session.engine;
    if (first === session.engine) return;
    const [one, other] = [first, session.engine].map((engine) => engineLabels[engine]);
    throw new Problem(`One database is ${one} and the other is ${other}. Pass two databases of the same engine.`, 2);
  }

  async #connectGiven(): Promise<Connected> {
    if (this.#given) return this.#given;
    const options = this.#scratchSource;
    if (!options)
      throw new Problem('A script is built in a scratch database. Pass --url, or an empty database with --scratch.', 2);
    this.#given = { session: openSession(options), options };
    await this.#identify(this.#given);
    return this.#given;
  }

  async #prepareScratch(): Promise<Scratch> {
    const engine = await this.engine();
    const [first] = this.#databases;
    const beside = first && !this.#scratchSource ? first : await this.#connectGiven();
    const where = await (beside === first ? ownScratch : givenScratch)(beside, engine);
    const { place } = where;
    const places = await Promise.all(this.#databases.map(({ session }) => engine.server?.locate(session)));
    const neighbours = places.filter((other) => other?.server === place?.server);
    const isSame = place
      ? neighbours.some((other) => other?.database === place.database)
      : beside !== first && this.#databases.some(({ options }) => options?.url === beside.options?.url);
    if (isSame)
      throw new Problem('--scratch names a database that is being compared. Pass a separate, empty database.', 2);
    const knowsServers = first !== undefined || this.#protected !== undefined;
    const isApart =
      place !== undefined && knowsServers && neighbours.length === 0 && !(await this.#mayBeProtected(engine, place));
    return new Scratch({
      engine,
      where,
      rules: await loadMigrationRules(beside.session.engine),
      guard: isApart ? undefined : engine.guard(place),
      home: this.#home,
      select: (inventory) => selectObjects(inventory, this.#selection),
    });
  }

  /** A server that cannot be asked may be the same. */
  async #mayBeProtected({ server }: DiffEngine, place: Whereabouts): Promise<boolean> {
    if (this.#protected === undefined) return false;
    const session = openSession(this.#protected);
    const other = await server?.locate(session).catch(ignore);
    await session.close();
    return !other || other.server === place.server;
  }

  #close(interrupted: boolean): Promise<void> {
    this.#closing ??= (async () => {
      try {
        await (await this.#scratch?.catch(ignore))?.close(interrupted);
      } finally {
        // A statement that is running would keep a session open.
        if (!interrupted) for (const one of [...this.#databases, this.#given]) await one?.session.close();
      }
    })();
    return this.#closing;
  }
}
