// The drivers that run a database inside the process. Each contender gets the same handle, with the package's defaults.
import { fileOf, type Loose } from './contender.js';

export interface Opened {
  readonly handle: Loose;
  /** Runs a statement on the handle itself, and gives its rows. */
  query(sql: string): Promise<object[]>;
}

/** A SQLite file is locked for each read, which would hide what the libraries add. So it is locked once. */
const keepLock = 'PRAGMA locking_mode = EXCLUSIVE';

function synchronous(handle: Loose): Opened {
  handle.exec(keepLock);
  const query = async (sql: string) => handle.prepare(sql)[sql.startsWith('SELECT') ? 'all' : 'run']();
  return { handle, query };
}

/** By the names that `--driver` takes. `entry` is Drizzle's name. */
export const inProcess = {
  'better-sqlite3': {
    entry: 'better-sqlite3',
    open: async (url: string) => synchronous(new (await import('better-sqlite3')).default(fileOf(url))),
  },
  'node:sqlite': {
    entry: 'node-sqlite',
    open: async (url: string) =>
      synchronous(new (process.getBuiltinModule('node:sqlite') as Loose).DatabaseSync(fileOf(url))),
  },
  libsql: {
    entry: 'libsql',
    async open(url: string): Promise<Opened> {
      const handle = (await import('@libsql/client')).createClient({ url: `file:${fileOf(url)}` });
      return { handle, query: async (sql) => (await handle.execute(sql)).rows.map((row) => ({ ...row })) };
    },
  },
  pglite: {
    entry: 'pglite',
    async open(url: string): Promise<Opened> {
      const handle = await (await import('@electric-sql/pglite')).PGlite.create(url.slice('pglite:'.length));
      return { handle, query: async (sql) => (await handle.query<object>(sql)).rows };
    },
  },
};

export type InProcess = keyof typeof inProcess;
