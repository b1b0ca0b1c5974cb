// One contender in a process of its own, so that it meets nobody else's garbage, hooks or type feedback.
import { type Contender, idFor, type Loose, type Setting } from '../contenders/contender.js';
import { mixed, rowOf, simple, sink, tables } from '../schema.js';

const setting: Setting = JSON.parse(process.argv[2] as string);
const drizzle = async (release: string, jit?: boolean) =>
  (await import('../contenders/drizzle.js')).drizzle(setting, release, jit);
const contenders: Record<string, () => Promise<Contender>> = {
  'bare driver': async () => (await import('../contenders/bare.js')).bare(setting),
  Tablewright: async () => (await import('../contenders/tablewright.js')).tablewright(setting),
  Kysely: async () => (await import('../contenders/kysely.js')).kysely(setting),
  Knex: async () => (await import('../contenders/knex.js')).knex(setting),
  'Drizzle 0.45': () => drizzle('drizzle-orm-stable'),
  'Drizzle 1.0': () => drizzle('drizzle-orm', false),
  'Drizzle 1.0 jit': () => drizzle('drizzle-orm', true),
};
const contender: Loose = await contenders[setting.name]();

const { length } = tables;
const newRows = tables.map((table) => rowOf(table, 1000));
let bulk: object[] | undefined;

const works = {
  compileLookUp: (call: number) => contender.compileLookUp(call % length, idFor(call)),
  compileJoin: (call: number) => contender.compileJoin(call % length, idFor(call)),
  compileInsert: (call: number) => contender.compileInsert(call % length, newRows[call % length]),
  find: (call: number) => contender.find(call % length, idFor(call)),
  built: (call: number) => contender.built(call % length, idFor(call)),
  mixed: () => contender.all(mixed),
  simple: () => contender.all(simple),
  music: () => contender.music(),
  insert() {
    bulk ??= Array.from({ length: 50_000 }, (_, at) => rowOf(sink, at + 1));
    return contender.insert(bulk);
  },
};

export interface Order {
  readonly work: keyof typeof works;
  /** Repeat it for this many milliseconds, in whole passes of `calls`. */
  readonly duration: number;
  readonly calls: number;
  /** Send back what the calls gave. */
  readonly keep?: boolean;
}

process.on('disconnect', () => process.exit());
process.on('message', async ({ work, duration, calls, keep }: Order) => {
  const run = works[work];
  const kept: unknown[] = [];
  let done = 0;
  const cpu = process.cpuUsage();
  const start = performance.now();
  do {
    for (const end = done + calls; done < end; done++) {
      const started = run(done);
      const result = started?.then ? await started : started;
      if (keep) kept.push(result);
    }
  } while (performance.now() - start < duration);
  const time = (performance.now() - start) / done;
  const { user, system } = process.cpuUsage(cpu);
  process.send?.({ time, cpu: (user + system) / 1000 / done, kept: work === 'insert' ? [] : kept });
});
process.send?.('ready');
