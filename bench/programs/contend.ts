// One contender in a process of its own, so that it meets nobody else's garbage, hooks or type feedback.
import { type Contender, idFor, type Loose, type Setting } from '../contenders/contender.js';
import { inProcess } from '../contenders/in-process.js';
import { emptySinkSql, fewerRows, mixed, rowOf, simple, sink, tables } from '../schema.js';
import { takeOrders } from './orders.js';

const given: Setting = JSON.parse(process.argv[2] as string);
const opened = given.driver && (await inProcess[given.driver].open(given.url));
const setting: Setting = { ...given, handle: opened?.handle };
const drizzle = async (release: string, jit?: boolean) =>
  (await import('../contenders/drizzle.js')).drizzle(setting, release, jit);
const contenders: Record<string, () => Promise<Contender>> = {
  'bare driver': async () => (await import('../contenders/bare.js')).bare(setting),
  Tablewright: async () => (await import('../contenders/tablewright.js')).tablewright(setting),
  Kysely: async () => (await import('../contenders/kysely.js')).kysely(setting),
  Knex: async () => (await import('../contenders/knex.js')).knex(setting),
  Prisma: async () => (await import('../contenders/prisma.js')).prisma(setting),
  'Drizzle 0.45': () => drizzle('drizzle-orm-stable'),
  'Drizzle 1.0': () => drizzle('drizzle-orm', false),
  'Drizzle 1.0 jit': () => drizzle('drizzle-orm', true),
};
const contender: Loose = await contenders[setting.name]();

const { length } = tables;
const newRows = tables.map((table) => rowOf(table, 1000));
let bulk: object[] | undefined;

function insert(length: number): unknown {
  bulk ??= Array.from({ length }, (_, at) => rowOf(sink, at + 1));
  return contender.insert(bulk);
}

const works = {
  compileLookUp: (call: number) => contender.compileLookUp(call % length, idFor(call)),
  compileJoin: (call: number) => contender.compileJoin(call % length, idFor(call)),
  compileInsert: (call: number) => contender.compileInsert(call % length, newRows[call % length]),
  find: (call: number) => contender.find(call % length, idFor(call)),
  built: (call: number) => contender.built(call % length, idFor(call)),
  mixed: () => contender.all(mixed),
  simple: () => contender.all(simple),
  music: () => contender.music(),
  transaction: (call: number) => contender.transaction([idFor(call), idFor(call) + 1]),
  batch: (call: number) => (contender.batch ?? contender.transaction)([0, 1, 2].map((step) => idFor(call) + step)),
  insert: () => insert(50_000),
  insertFewer: () => insert(fewerRows),
  emptySink: () => opened?.query(emptySinkSql(setting.engine)),
  readSink: () => opened?.query('SELECT * FROM sink'),
};

export type Work = keyof typeof works;

takeOrders(works, contender.plain);
