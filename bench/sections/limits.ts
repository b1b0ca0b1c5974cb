// Large data, endless shapes, and growth.
import { alone, type Result } from '../results.js';
import { type Engine, emptySinkSql, titles } from '../schema.js';
import type { Workspace } from '../workspace.js';
import { application } from './queries.js';

const engines = Object.keys(titles) as Engine[];
const counted = (count: number): string => count.toLocaleString('en');

async function underSmallHeap(space: Workspace, engine: Engine, task: string, count = 0) {
  const { database, generated } = await application(space, engine);
  await database.run(emptySinkSql(engine));
  const flags = ['--max-old-space-size=128', '--expose-gc'];
  return JSON.parse(
    await space.node(...flags, await space.program('limits'), task, generated, database.url, `${count}`),
  );
}

export async function* large(space: Workspace): AsyncGenerator<Result> {
  for (const engine of engines) {
    for (const count of space.quick ? [10_000, 100_000] : [100_000, 1_000_000]) {
      const { insert, stream } = await underSmallHeap(space, engine, 'large', count);
      yield alone(`${titles[engine]}: bulk-insert ${counted(count)} rows in a 128 MB heap`, 's', insert / 1000);
      yield alone(`${titles[engine]}: stream ${counted(count)} rows in a 128 MB heap`, 's', stream / 1000);
    }
  }
}

export async function* shapes(space: Workspace): AsyncGenerator<Result> {
  // Nothing here is timed, so the engines run side by side. MySQL allows 16,382 prepared statements.
  const countOn = (engine: Engine): number => (engine === 'mysql' ? 100_000 : 1_000_000) / (space.quick ? 20 : 1);
  const answers = await Promise.all(engines.map((engine) => underSmallHeap(space, engine, 'shapes', countOn(engine))));
  for (const [at, engine] of engines.entries()) {
    const { heap, growth, prepared } = answers[at];
    const title = `${titles[engine]}: ${counted(countOn(engine))} shapes`;
    yield alone(`${title}, largest heap`, 'MB', heap);
    yield alone(`${title}, heap in the second half against the first`, '×', growth);
    if (prepared !== undefined) yield alone(`${title}, statements left prepared`, '', prepared);
  }
}

export async function* scaling(space: Workspace): AsyncGenerator<Result> {
  for (const [name, ratio] of Object.entries(await underSmallHeap(space, 'postgres', 'scaling'))) {
    yield alone(`Ten times the ${name}`, '×', ratio as number);
  }
}
