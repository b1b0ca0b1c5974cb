// Work whose memory must stay bounded and whose time must grow in proportion. It runs under a small heap.

import { strictEqual } from 'node:assert';
import type { Loose } from '../contenders/contender.js';
import { figureOf } from '../results.js';
import { rowOf, sink, tables } from '../schema.js';

const [task, generated, url, size] = process.argv.slice(2) as [string, string, string, string];
const db: Loose = (await import(generated)).connect(url, url.startsWith('sqlite') ? {} : { poolSize: 1 });
const count = Number(size);

async function timed(work: () => unknown): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

async function large(): Promise<object> {
  function* rows(): Generator<object> {
    for (let id = 1; id <= count; id++) yield rowOf(sink, id);
  }
  const insert = await timed(async () => strictEqual(await db.sink.bulkInsert(rows()), count));
  let sum = 0;
  const stream = await timed(async () => {
    for await (const row of db.sink.stream()) sum += row.id;
  });
  strictEqual(sum, (count * (count + 1)) / 2);
  return { insert, stream };
}

const preparedSql: Record<string, string> = {
  postgres: 'SELECT count(*) AS n FROM pg_prepared_statements',
  mysql: `SHOW GLOBAL STATUS WHERE Variable_name = 'Prepared_stmt_count'`,
};

/** Each query has a table alias and an output's name that no other has. */
async function shapes(): Promise<object> {
  const heaps: number[] = [];
  for (let at = 1; at <= count; at++) {
    const row = await db
      .from(tables[at % tables.length]?.name, `t${at}`)
      .where(`t${at}.id`, 7)
      .select([`t${at}.id as c${at}`])
      .first();
    strictEqual(row[`c${at}`], 7);
    if (at % (count / 10) > 0) continue;
    globalThis.gc?.();
    heaps.push(process.memoryUsage().heapUsed / 2 ** 20);
  }
  const sql = preparedSql[url.slice(0, url.indexOf(':'))];
  const prepared = sql && Number(Object.values(await db.raw(sql).first()).at(-1));
  return { heap: Math.max(...heaps), growth: Math.max(...heaps.slice(5)) / Math.max(...heaps.slice(0, 5)), prepared };
}

/** For each kind of work, how many times as long it takes at ten times the size. */
async function scaling(): Promise<object> {
  const ids = (length: number): number[] => Array.from({ length }, (_, at) => at);
  const works: Record<string, (size: number) => unknown> = {
    'rows read': (n) => db.mixed.limit(n).items(),
    'chained conditions': (n) =>
      ids(n)
        .reduce((query, id) => query.orWhere({ id }), db.mixed)
        .toSql(),
    'conditions in $or': (n) => db.mixed.where({ $or: ids(n).map((id) => ({ id })) }).toSql(),
    'values in a list': (n) => db.mixed.where({ id: ids(n * 10) }).count(),
    'rows in an insert': (n) =>
      db
        .insertInto('sink')
        .values(ids(n).map((id) => rowOf(sink, id)))
        .toStatements(),
  };
  const ratios: Record<string, number> = {};
  for (const [name, work] of Object.entries(works)) {
    const [small, big]: [number[], number[]] = [[], []];
    for (let round = 0; round < 15; round++) {
      small.push(
        await timed(async () => {
          for (let again = 0; again < 10; again++) await work(1000);
        }),
      );
      big.push(await timed(() => work(10_000)));
    }
    ratios[name] = (10 * figureOf(big).median) / figureOf(small).median;
  }
  return ratios;
}

console.log(JSON.stringify(await { large, shapes, scaling }[task]?.()));
await db.close();
