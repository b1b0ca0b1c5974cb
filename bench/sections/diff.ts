// What a diff costs, and how long an online migration keeps a writer waiting.
import { ok, strictEqual } from 'node:assert';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import pg from 'pg';
import { compareSchemas } from '../../generator/diff/compare.js';
import { postgresDiff } from '../../generator/engines/postgres/diff/index.js';
import { openSession } from '../../runtime/drivers/open.js';
import { sampleSql, samplesFor } from '../../test/support/samples.js';
import { alone, figureOf, figuresOf, inTurn, ours, type Result } from '../results.js';
import { peerFile, type Workspace } from '../workspace.js';

async function seconds(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

async function* musicBrainz(space: Workspace): AsyncGenerator<Result> {
  if (!samplesFor({ name: 'postgres' }).includes('musicbrainz')) return;
  const script = sampleSql({ name: 'postgres' }, 'musicbrainz');
  const from = await space.database('postgres', script);
  const change = 'ALTER TABLE musicbrainz.artist ADD COLUMN nickname text';
  const to = await space.database('postgres', `${script};\n${change}`);
  const [peer, proved] = ['drizzle-kit 1.0 pull', `${ours}, trial of migrate diff`];
  const config = {
    dialect: 'postgresql',
    dbCredentials: { url: to.url },
    schemaFilter: ['musicbrainz'],
    out: 'pulled',
  };
  const configFile = space.write('pull.config.js', `export default ${JSON.stringify(config)};`);
  const runs: Record<string, () => Promise<unknown>> = {
    async [ours]() {
      const printed = await space
        .node(space.cli, 'diff', '--from', from.url, '--to', to.url)
        .catch(({ stdout }) => stdout);
      ok(printed.includes(change));
    },
    async [proved]() {
      rmSync(join(space.folder, 'brainz'), { recursive: true, force: true });
      space.write('brainz/1_all.sql', `-- migrate:no-transaction\n${script}`);
      ok(
        (
          await space.node(space.cli, 'migrate', 'diff', 'one', '--dir', 'brainz', '--url', from.url, '--to', to.url)
        ).includes('Created'),
      );
    },
    async [peer]() {
      rmSync(join(space.folder, 'pulled'), { recursive: true, force: true });
      await space.node(peerFile('drizzle-kit/bin.js'), 'pull', `--config=${configFile}`);
      ok(readFileSync(join(space.folder, 'pulled/schema.ts'), 'utf8').includes('nickname'));
    },
  };
  const samples = await inTurn(Object.keys(runs), space.quick ? 1 : 3, (name) =>
    seconds(runs[name] as () => Promise<unknown>),
  );
  yield {
    work: 'Diff one column of MusicBrainz',
    unit: 's',
    figures: figuresOf(samples, (time) => time),
    target: { times: 1, of: peer },
  };
}

/** The comparison and the plan alone, for making all tables, dropping all, and changing every tenth. */
async function pureDiff(space: Workspace): Promise<Result> {
  const table = (at: number, type: string): string =>
    `CREATE TABLE t${at} (id ${type} PRIMARY KEY, up int REFERENCES t${Math.max(at - 1, 0)}, name text NOT NULL DEFAULT '', n ${type}); CREATE INDEX ON t${at} (n);`;
  const database = await space.database('postgres', '');
  const session = openSession(database.url);
  const times: number[] = [];
  let made = 0;
  for (const count of space.quick ? [50, 500] : [500, 5000]) {
    for (; made < count; made += 50)
      await database.run(Array.from({ length: 50 }, (_, at) => table(made + at, 'int')).join(''));
    const { objects } = await postgresDiff.read(session);
    const retyped = objects.map((one) =>
      one.name.endsWith('0.n') ? { ...one, facts: { ...one.facts, type: ['bigint'] as const } } : one,
    );
    const samples = [];
    for (let round = 0; round < 5; round++) {
      const pairs = [
        [[], objects],
        [objects, []],
        [objects, retyped],
      ] as const;
      samples.push(
        await seconds(async () => {
          for (const [from, to] of pairs)
            ok(postgresDiff.plan(compareSchemas(from, to), {}).statements.length >= count / 10);
        }),
      );
    }
    times.push(figureOf(samples).median);
  }
  await session.close();
  return alone('Plan a diff of ten times the tables', '×', (times[1] ?? 0) / (times[0] ?? 1));
}

const orders = (more: string): string =>
  `CREATE TABLE users (id int PRIMARY KEY); CREATE TABLE orders (id bigserial PRIMARY KEY, user_id int ${more}, note text);`;

/** The longest that one insert waits, in milliseconds. */
async function longestWait(space: Workspace, flags: readonly string[]): Promise<number> {
  const [dir, rows] = [`online${flags.length}`, space.quick ? 10_000 : 1_000_000];
  const database = await space.database('postgres', orders(''));
  const migrate = (...args: string[]): Promise<string> =>
    space.node(space.cli, 'migrate', ...args, '--dir', dir, '--url', database.url);
  await migrate('diff', 'start');
  await database.run(`INSERT INTO users SELECT generate_series(1, 1000);
    INSERT INTO orders (user_id, note) SELECT n % 1000 + 1, md5(n::text) FROM generate_series(1, ${rows}) n`);
  await migrate(
    'diff',
    'tighten',
    '--to',
    space.write('orders.sql', `${orders('NOT NULL REFERENCES users')} CREATE INDEX ON orders (note);`),
    ...flags,
  );
  const writer = new pg.Client(database.url);
  await writer.connect();
  let [longest, running] = [0, true];
  const migrating = migrate('up').finally(() => (running = false));
  while (running) {
    longest = Math.max(
      longest,
      await seconds(() => writer.query("INSERT INTO orders (user_id, note) VALUES (1, 'new')")),
    );
    await setTimeout(2);
  }
  await writer.end();
  strictEqual((await migrating).includes('Applied'), true);
  return longest * 1000;
}

export async function* diff(space: Workspace): AsyncGenerator<Result> {
  yield* musicBrainz(space);
  yield await pureDiff(space);
  const work = 'Add an index, a foreign key and NOT NULL to a million rows: longest wait of a writer';
  yield alone(`${work}, with --online`, 'ms', await longestWait(space, ['--online']));
  yield alone(`${work}, without`, 'ms', await longestWait(space, []));
}
