// Each driver that runs in the process, beside Drizzle on the same driver.
import { deepStrictEqual } from 'node:assert';
import { type ChildProcess, execFileSync, fork } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { builtInSqlite } from '../../runtime/drivers/node-sqlite/index.js';
import { findTool } from '../../test/support/tools.js';
import type { InProcess } from '../contenders/in-process.js';
import type { Work } from '../programs/contend.js';
import type { Order } from '../programs/orders.js';
import { bestPeer, inTurn, ours, type Result, shown } from '../results.js';
import { applicationSql, type Engine, fewerRows, tables } from '../schema.js';
import { chinookSql, versionOf, type Workspace } from '../workspace.js';
import { answerOf, canonical, timesOf } from './queries.js';

const plans: [title: string, work: Work][] = [
  ['one row by find', 'find'],
  ['one row by a built query', 'built'],
  ['10,000 rows, mixed columns', 'mixed'],
  ['artists, albums and tracks', 'music'],
  [`insert ${shown(fewerRows)} rows`, 'insertFewer'],
];

/** A database that each contender gets a copy of. */
interface Original {
  readonly engine: Engine;
  readonly scheme: string;
  readonly path: string;
  readonly hasMusic: boolean;
}

async function sqliteFile(space: Workspace): Promise<Original> {
  const music = chinookSql('sqlite');
  const database = await space.database('sqlite', applicationSql('sqlite'));
  if (music) await database.run(music);
  return { engine: 'sqlite', scheme: 'sqlite:', path: database.name, hasMusic: music !== undefined };
}

async function pgliteFolder(space: Workspace): Promise<Original> {
  const music = chinookSql('postgres');
  const path = join(space.folder, 'pglite-data');
  const pglite = await (await import('@electric-sql/pglite')).PGlite.create(path);
  for (const sql of [applicationSql('postgres'), music ?? '', 'VACUUM ANALYZE']) await pglite.exec(sql);
  await pglite.close();
  return { engine: 'postgres', scheme: 'pglite:', path, hasMusic: music !== undefined };
}

async function* contest(
  space: Workspace,
  title: string,
  driver: InProcess,
  { engine, scheme, path, hasMusic }: Original,
  execPath = process.execPath,
): AsyncGenerator<Result> {
  const out = `on-${driver.replace(':', '-')}`;
  const generated = await space.compiled(await space.generate(scheme + path, out, '--driver', driver));
  const program = await space.program('contend');
  // Drizzle 0.45 has no node:sqlite, and is slower than 1.0 on the others.
  const names = [ours, 'Drizzle 1.0', 'Drizzle 1.0 jit'];
  const children = new Map<string, ChildProcess>();
  const send = (name: string, work: Work, order?: Partial<Order>) => {
    const child = children.get(name) as ChildProcess;
    child.send({ work, duration: 0, calls: 1, ...order } satisfies Order);
    return answerOf(child);
  };
  try {
    for (const [at, name] of names.entries()) {
      const copy = join(space.folder, `${out}-${at}`);
      cpSync(path, copy, { recursive: true });
      const setting = JSON.stringify({ name, engine, driver, url: scheme + copy, generated });
      children.set(name, fork(program, [setting], { execPath, execArgv: [], serialization: 'advanced' }));
    }
    await Promise.all([...children.values()].map(answerOf));
    for (const [what, work] of plans) {
      if (work === 'music' && !hasMusic) continue;
      const small = work === 'find' || work === 'built';
      const inserts = work === 'insertFewer';
      const ask = async (name: string, duration: number, keep = false) => {
        if (inserts) await send(name, 'emptySink');
        return await send(name, work, { duration: inserts ? 0 : duration, calls: small ? tables.length : 1, keep });
      };
      let expected: string | undefined;
      for (const name of names) {
        const answer = await ask(name, 0, !inserts);
        const data = canonical((inserts ? await send(name, 'readSink', { keep: true }) : answer).kept);
        expected ??= data;
        deepStrictEqual(data, expected, `${title}, ${what}: ${name} and ${ours} give different data.`);
        await ask(name, small ? 300 : 100);
      }
      const rounds = Math.ceil((small ? 15 : 7) / (space.quick ? 3 : 1));
      const samples = await inTurn(names, rounds, (name) => ask(name, 10));
      yield { work: `${title}: ${what}`, ...timesOf(samples, small), target: { times: 1, of: bestPeer } };
    }
  } finally {
    for (const child of children.values()) child.kill();
  }
}

export async function* drivers(space: Workspace): AsyncGenerator<Result> {
  const file = await sqliteFile(space);
  yield* contest(space, 'better-sqlite3', 'better-sqlite3', file);
  const node = builtInSqlite() ? process.execPath : findTool('Node 24');
  if (node) {
    space.versions['node:sqlite of Node'] = execFileSync(node, ['-p', 'process.versions.node']).toString().trim();
    yield* contest(space, 'node:sqlite', 'node:sqlite', file, node);
  } else console.log('\nSkipped node:sqlite: use Node 22.16 or later, or run scripts/install-tools.sh.');
  for (const name of ['@libsql/client', '@electric-sql/pglite']) space.versions[name] = versionOf(name);
  yield* contest(space, 'libSQL', 'libsql', file);
  yield* contest(space, 'PGlite', 'pglite', await pgliteFolder(space));
}
