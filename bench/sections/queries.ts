// Building, compiling and running queries, beside the peers and the bare driver.
import { deepStrictEqual } from 'node:assert';
import { type ChildProcess, fork } from 'node:child_process';
import pg from 'pg';
import type { TestDatabase } from '../../test/support/databases.js';
import type { Statement } from '../contenders/contender.js';
import { delayed, delayMs } from '../delay.js';
import { prismaClient } from '../prisma-client.js';
import type { Work } from '../programs/contend.js';
import type { Order } from '../programs/orders.js';
import { bestPeer, figureOf, floor, inTurn, ours, type Result, type Target } from '../results.js';
import { applicationSql, type Engine, emptySinkSql, tables, titles } from '../schema.js';
import { chinookSql, type Workspace } from '../workspace.js';

const libraries = [ours, 'Kysely', 'Knex', 'Drizzle 0.45', 'Drizzle 1.0', 'Drizzle 1.0 jit'];
const onPostgres = [floor, ...libraries, 'Prisma'];
const faster: Target = { times: 1, of: bestPeer };
const near = (times: number): Target => ({ times, of: floor });

type Plan = [title: string, work: Work, target?: Target];

interface Answer {
  readonly time: number;
  readonly cpu: number;
  readonly kept: unknown[];
}

export function application(space: Workspace, engine: Engine) {
  return space.once(`application ${engine}`, async () => {
    const music = engine === 'sqlite' ? undefined : chinookSql(engine);
    const database = await space.database(engine, applicationSql(engine));
    if (music) await database.run(music);
    if (engine === 'postgres') await database.run('VACUUM ANALYZE');
    const generated = await space.compiled(await space.generate(database.url, engine));
    return { database, generated, hasMusic: music !== undefined };
  });
}

export function answerOf(child: ChildProcess): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const ended = (): void => reject(new Error('A contender has failed.'));
    child.once('exit', ended).once('message', (answer: Answer) => {
      child.off('exit', ended);
      resolve(answer);
    });
  });
}

/** The data without what libraries differ in: the order of rows, and the type that holds a number or a boolean. */
export function canonical(value: unknown): string {
  if (value instanceof Date) return value.toISOString();
  if (Array.isArray(value)) return `[${value.map(canonical).sort()}]`;
  if (value === null || value === undefined) return String(value);
  if (typeof value === 'object')
    return `{${Object.entries(value)
      .map(([key, item]) => key + canonical(item))
      .sort()}}`;
  return String(Number.isNaN(Number(value)) ? value : Number(value));
}

/** Each contender's times, in microseconds for work that is `small`. */
export function timesOf(samples: Record<string, Answer[]>, small: boolean): Pick<Result, 'unit' | 'figures'> {
  const scale = small ? 1000 : 1;
  const figures = Object.entries(samples).map(([name, answers]) => [
    name,
    {
      ...figureOf(answers.map(({ time }) => time * scale)),
      cpu: figureOf(answers.map(({ cpu }) => cpu * scale)).median,
    },
  ]);
  return { unit: small ? 'µs' : 'ms', figures: Object.fromEntries(figures) };
}

/** What compiled statements do on the server. */
async function effectsOf(url: string, statements: Statement[]): Promise<unknown[]> {
  const client = new pg.Client(url);
  await client.connect();
  await client.query('BEGIN');
  const effects = [];
  for (const [at, { sql, binds }] of statements.entries()) {
    const { rows, command } = await client.query({ text: sql, values: [...binds], rowMode: 'array' });
    effects.push(command === 'INSERT' ? (await client.query(`TABLE ${tables[at]?.name}`)).rows : rows);
  }
  await client.end();
  return effects;
}

async function dataOf(work: Work, database: TestDatabase, { kept }: Answer): Promise<string> {
  if (work.startsWith('compile')) return canonical(await effectsOf(database.url, kept as Statement[]));
  if (work !== 'insert') return canonical(kept);
  const sample = await database.query('SELECT * FROM sink WHERE id % 97 = 0');
  return canonical([sample, await database.query('SELECT count(*) AS n FROM sink')]);
}

/** `through` is another URL for the application's database. */
async function* contest(
  space: Workspace,
  engine: Engine,
  names: string[],
  plans: Plan[],
  through?: string,
): AsyncGenerator<Result> {
  const { database, generated, hasMusic } = await application(space, engine);
  // Locking a file would take most of a read's time, and hide what the libraries add. Inserts go to the file.
  const inMemory = engine === 'sqlite' && plans.every(([, work]) => work !== 'insert');
  const url = inMemory ? `memory:${database.name}` : (through ?? database.url);
  const client = names.includes('Prisma') ? await prismaClient(space) : undefined;
  const program = await space.program('contend');
  const children = new Map<string, ChildProcess>();
  try {
    for (const name of names) {
      const setting = JSON.stringify({ name, engine, url, generated, prismaClient: client });
      const child = fork(program, [setting], { execArgv: [], serialization: 'advanced' });
      children.set(name, child);
      await answerOf(child);
    }
    for (const [title, work, target] of plans) {
      if (work === 'music' && !hasMusic) continue;
      const small = /^(compile|find|built|transaction|batch)/.test(work);
      const calls = small ? tables.length : 1;
      const ask = async (name: string, duration: number, keep = false): Promise<Answer> => {
        if (work === 'insert') await database.run(emptySinkSql(engine));
        const child = children.get(name) as ChildProcess;
        child.send({ work, duration, calls, keep } satisfies Order);
        return await answerOf(child);
      };
      let expected: string | undefined;
      for (const name of names) {
        const data = await dataOf(work, database, await ask(name, 0, true));
        expected ??= data;
        deepStrictEqual(data, expected, `${title}: ${name} and ${names[0]} give different data.`);
        if (work !== 'insert') await ask(name, work.startsWith('compile') || !small ? 200 : 500);
      }
      const [rounds, duration] = work === 'insert' ? [0, 0] : small && !through ? [31, 15] : [11, 50];
      // A peer's insert takes seconds, and is far from the floor.
      const roundsOf = (name: string): number =>
        Math.ceil((rounds || (name === ours || name === floor ? 7 : 3)) / (space.quick ? 3 : 1));
      const samples = await inTurn(names, roundsOf, (name) => ask(name, duration));
      yield { work: title, ...timesOf(samples, small), target };
    }
  } finally {
    for (const child of children.values()) child.kill();
  }
}

export const compile = (space: Workspace) =>
  contest(space, 'postgres', libraries, [
    ['Build and compile a look-up', 'compileLookUp', faster],
    ['Build and compile a three-table join', 'compileJoin', { times: 0.8, of: bestPeer }],
    ['Build and compile an insert', 'compileInsert', faster],
  ]);

export const postgres = (space: Workspace) =>
  contest(space, 'postgres', onPostgres, [
    ['PostgreSQL: one row by find', 'find', near(1.1)],
    ['PostgreSQL: one row by a built query', 'built', near(1.2)],
    ['PostgreSQL: 10,000 rows, mixed columns', 'mixed', near(0.9)],
    ['PostgreSQL: 10,000 rows, text and integers', 'simple', near(1.1)],
    ['PostgreSQL: artists, albums and tracks', 'music', near(1.3)],
    ['PostgreSQL: insert 50,000 rows', 'insert', near(1.2)],
    // Our first transaction turns on AsyncLocalStorage, which before Node 24 makes every promise in the process dearer.
    ['PostgreSQL: find, once a transaction has run', 'find'],
  ]);

export async function* sqlite(space: Workspace): AsyncGenerator<Result> {
  yield* contest(
    space,
    'sqlite',
    [floor, ...libraries],
    [
      ['SQLite: one row by find', 'find', near(1.7)],
      ['SQLite: one row by a built query', 'built', near(3.5)],
      ['SQLite: 10,000 rows, mixed columns', 'mixed', near(1.1)],
    ],
  );
  yield* contest(space, 'sqlite', [floor, ...libraries], [['SQLite: insert 50,000 rows', 'insert', near(1.1)]]);
}

export const mysql = (space: Workspace) =>
  contest(
    space,
    'mysql',
    [floor, ...libraries],
    [
      ['MySQL: one row by find', 'find', faster],
      ['MySQL: one row by a built query', 'built', faster],
      ['MySQL: 10,000 rows, mixed columns', 'mixed', faster],
      ['MySQL: artists, albums and tracks', 'music', faster],
      ['MySQL: insert 50,000 rows', 'insert', faster],
    ],
  );

const overNetwork: [title: string, work: Work][] = [
  ['one row by find', 'find'],
  ['one row by a built query', 'built'],
  ['10,000 rows, mixed columns', 'mixed'],
  ['10,000 rows, text and integers', 'simple'],
  ['artists, albums and tracks', 'music'],
  ['a transaction of two updates', 'transaction'],
  ['three updates that belong together', 'batch'],
  ['insert 50,000 rows', 'insert'],
];

/** Every read and write of an engine, with a network's delay. */
export async function* contestWithDelay(space: Workspace, engine: 'postgres' | 'mysql'): AsyncGenerator<Result> {
  const { database } = await application(space, engine);
  const names = engine === 'postgres' ? onPostgres : [floor, ...libraries];
  const plans = overNetwork.map(
    ([title, work]): Plan => [`${titles[engine]}, ${delayMs} ms away: ${title}`, work, faster],
  );
  yield* delayed(database.url, (url) => contest(space, engine, names, plans, url));
}
