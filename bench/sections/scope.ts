// A scoped `find`, beside the same query with its condition written by hand, on code without rules.
import { deepStrictEqual, ok } from 'node:assert';
import { type ChildProcess, fork } from 'node:child_process';
import type { Order } from '../programs/orders.js';
import { figureOf, inTurn, ours, type Result } from '../results.js';
import { type Engine, tables, tenantsSql, titles } from '../schema.js';
import type { Workspace } from '../workspace.js';
import { answerOf } from './queries.js';

const byHand = `${ours}, condition by hand`;

async function scopedFind(space: Workspace, engine: Engine): Promise<Result> {
  const database = await space.database(engine, tenantsSql(engine));
  if (engine === 'postgres') await database.run('VACUUM ANALYZE');
  const config = space.write('scoped.config.ts', "export default { scopes: { tenant: '*.tenant_id' } };");
  const scoped = await space.compiled(await space.generate(database.url, `${engine}-scoped`, '--config', config));
  const plain = await space.compiled(await space.generate(database.url, `${engine}-unscoped`));
  const url = engine === 'sqlite' ? `memory:${database.name}` : database.url;
  const program = await space.program('scoped-find');
  const children = new Map<string, ChildProcess>();
  const ask = (name: string, duration: number, keep = false) => {
    const child = children.get(name) as ChildProcess;
    child.send({ work: 'find', duration, calls: tables.length, keep } satisfies Order);
    return answerOf(child);
  };
  try {
    let expected: unknown[] | undefined;
    for (const [name, generated] of Object.entries({ scope: scoped, find: plain, first: plain })) {
      const setting = JSON.stringify({ name, engine, url, generated });
      const child = fork(program, [setting], { execArgv: [], serialization: 'advanced' });
      children.set(name, child);
      await answerOf(child);
      const { kept } = await ask(name, 0, true);
      expected ??= kept;
      ok(kept.every(Boolean), `${name} misses a row.`);
      deepStrictEqual(kept, expected, `${name} and scope give different data.`);
      await ask(name, 2000);
    }
    const samples = await inTurn([...children.keys()], space.quick ? 11 : 61, (name) => ask(name, 15));
    const [scope, find, first] = [...children.keys()].map((name) => ({
      ...figureOf(samples[name].map(({ time }) => time * 1000)),
      cpu: figureOf(samples[name].map(({ cpu }) => cpu * 1000)).median,
    }));
    return {
      work: `${titles[engine]}: scope() and one row by find`,
      unit: 'µs',
      figures: { [ours]: scope, [byHand]: find.median < first.median ? find : first },
      target: { times: 1.15, of: byHand },
    };
  } finally {
    for (const child of children.values()) child.kill();
  }
}

export async function* scope(space: Workspace): AsyncGenerator<Result> {
  for (const engine of ['postgres', 'sqlite'] as const) yield await scopedFind(space, engine);
}
