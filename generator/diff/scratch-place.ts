// Where a scratch database is, and how it comes and goes.
import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { FILE_ENGINE } from '../../runtime/core/engine-names.js';
import { ignore } from '../../runtime/core/values.js';
import { kindFor, openSession } from '../../runtime/drivers/open.js';
import { Journal } from '../../runtime/migrate/journal.js';
import { askOwn } from '../../runtime/schema/migration-rules.js';
import type { ConnectOptions } from '../../runtime/session/connect/options.js';
import type { Session } from '../../runtime/session/session.js';
import { messageOf, Problem } from '../problem.js';
import type { DiffEngine, Whereabouts } from './engine.js';
import type { Inventory } from './objects.js';

/** A database that the command is connected to. */
export interface Connected {
  readonly session: Session;
  /** Undefined if the config made the connection. */
  readonly options: ConnectOptions | undefined;
}

export interface ScratchPlace {
  /** Undefined where nothing else can be reached from it. */
  readonly place: Whereabouts | undefined;
  /** Makes the database empty, and connects to it. */
  open(): Promise<Session>;
  /** Ends whatever is running in it. */
  interrupt(): Promise<void>;
  /** Takes back all that `open` and the scripts did. The session is closed by then. */
  remove(): Promise<void>;
}

/** For an engine or a driver that keeps a database in files. */
function inFolder(scheme: string): ScratchPlace {
  let folder: string | undefined;
  return {
    place: undefined,
    async open() {
      folder = mkdtempSync(join(tmpdir(), 'tablewright-scratch-'));
      return openSession(`${scheme}:${join(folder, 'scratch.db')}`);
    },
    interrupt: async () => {},
    async remove() {
      if (folder) rmSync(folder, { recursive: true, force: true });
    },
  };
}

/** A new database beside the given one. */
export async function ownScratch({ session, options }: Connected, { server }: DiffEngine): Promise<ScratchPlace> {
  const url = String(options?.url);
  if (!server) return inFolder(FILE_ENGINE);
  if (options && kindFor(url)) return inFolder(url.slice(0, url.indexOf(':')));
  const repair = 'Create an empty database, and pass its URL with --scratch.';
  if (!options) throw new Problem(`The config's connect() cannot open a scratch database. ${repair}`, 2);
  const name = `tablewright_scratch_${randomBytes(6).toString('hex')}`;
  let creating: Promise<boolean> | undefined;
  return {
    place: { ...(await server.locate(session)), database: name },
    async open() {
      const scratch = openSession({ ...options, database: name });
      try {
        const created = server.create(session, name);
        creating = created.then(
          () => true,
          (error) => !/denied|privilege|permission|read.only/i.test(messageOf(error)),
        );
        await created;
        await askOwn(scratch, 'SELECT 1');
        return scratch;
      } catch (error) {
        await scratch.close();
        throw new Problem(`Cannot create a scratch database: ${messageOf(error).replace(/\.$/, '')}. ${repair}`);
      }
    },
    async interrupt() {
      if (await creating) await server.disconnect(session, name);
    },
    async remove() {
      if (await creating) await server.drop(session, name);
      creating = undefined;
    },
  };
}

const isEmpty = ({ objects }: Inventory): boolean => objects.every(({ kind }) => kind === 'schema');

/** The database that `--scratch` names. It must be empty, and is left so. */
export async function givenScratch({ session, options }: Connected, engine: DiffEngine): Promise<ScratchPlace> {
  const empty = await engine.read(session);
  const journal = await (await Journal.open(session)).exists(session);
  if (!isEmpty(empty) || journal) {
    const [found] = empty.objects.filter(({ kind }) => kind !== 'schema');
    const what = found ? `${found.kind} ${found.name}` : 'table tablewright_migrations';
    throw new Problem(
      `The scratch database is not empty: it has ${what}. Pass the URL of an empty database to --scratch.`,
      2,
    );
  }
  const place = await engine.server?.locate(session);
  return {
    place,
    open: async () => openSession(options),
    interrupt: async () => place && (await engine.server?.disconnect(session, place.database).catch(ignore)),
    remove: () => engine.clear(session, empty),
  };
}
