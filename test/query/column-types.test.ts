import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { about, describeEngines, needs } from '../support/engines.js';
import { scratchFolder } from '../support/paths.js';
import { connected, type Untyped } from './shop.js';

const bytes = (...octets: number[]) => new Uint8Array(octets);

/** For each type, two values in ascending order. */
const mysql = {
  'bit(1)': [false, true],
  'bit(12)': [bytes(0, 50), bytes(1, 0)],
  float: [0.1, 0.2],
  'time(3)': ['-01:00:00.500', '09:00:00.000'],
  'decimal(50, 0)': [`1${'0'.repeat(45)}`, `2${'0'.repeat(45)}`],
};
const postgres = { temper: ['sad', 'glad'], money: ['1.10', '1000.30'], 'bit(1)': [false, true] };

async function paged(query: Untyped, column: string): Promise<unknown[]> {
  const values = [];
  for await (const [row] of query.limit(9).chunks(1)) values.push(row[column]);
  return values;
}

describeEngines(
  'unusual columns',
  (engine) => {
    const isPostgres = engine.name === 'postgres';
    const types = Object.entries(isPostgres ? postgres : mysql);
    let db: Untyped;

    beforeAll(async () => {
      const own = isPostgres
        ? `CREATE TYPE mood AS ENUM ('sad', 'glad'); CREATE DOMAIN temper AS mood;
           CREATE TYPE pair AS (a int, b text); CREATE TABLE pairs (id int PRIMARY KEY, pair pair);
           INSERT INTO pairs VALUES (1, '(1,a)'), (2, '(2,b)');`
        : `SET sql_mode = '';
           CREATE TABLE visits (id int PRIMARY KEY, seen datetime NULL, stock int unsigned, total bigint unsigned);
           INSERT INTO visits VALUES (1, '0000-00-00', 1, 18446744073709551615), (2, NULL, 5, 0), (3, '2021-01-01', 0, 0);`;
      const tables = types.map(([type], at) => `CREATE TABLE t${at} (k ${type} PRIMARY KEY, v ${type}, n int);`);
      const prices = 'CREATE TABLE prices (cents decimal(9, 2), plain decimal(9, 2));';
      const codec = join(scratchFolder('codec'), 'cents.ts');
      writeFileSync(codec, 'export const cents = { decode: (s) => s * 100, encode: (n) => String(n / 100) };');
      ({ db } = await connected(await engine.createDatabase([own, ...tables, prices].join('\n')), {
        zeroDates: 'null',
        columns: { 'prices.cents': { codec: `${codec}#cents` } },
      }));
    });
    afterAll(() => db?.close());

    describe.each(types.map(([type, values], at) => [type, values, `t${at}`] as const))('%s', (_, values, name) => {
      const [low, high] = values;
      const rows = values.map((k, n) => ({ k, v: k, n }));
      const ordered = () => db[name].orderBy('n');
      const computed = (build: (e: Untyped) => unknown) =>
        ordered()
          .select((e) => ({ x: build(e) }))
          .pluck('x');
      beforeAll(async () => expect(await db[name].createMany(rows)).toEqual(rows));

      it('is a key', async () => {
        expect(await db[name].find(high)).toEqual(rows[1]);
        expect(await db[name].patch(high, { n: 1 })).toEqual(rows[1]);
        expect(await db[name].upsertMany(rows)).toEqual(rows);
        const nested = await ordered().nestMany('same', db[name], { v: 'k' }).items();
        expect(nested.map(({ same }) => same)).toEqual(rows.map((row) => [row]));
        expect(await paged(db[name].orderBy('v'), 'n')).toEqual([0, 1]);
      });

      it('is an operand', async () => {
        expect(await ordered().where('v').greaterThan(low).pluck('n')).toEqual([1]);
        expect(await ordered().where('v').in(values).pluck('n')).toEqual([0, 1]);
        expect(await ordered().where('v').notIn([low, low]).pluck('n')).toEqual([1]);
        expect(await ordered().where('v').between(low, high).pluck('n')).toEqual([0, 1]);
        expect(await ordered().where('v').in(db[name].select('k')).pluck('n')).toEqual([0, 1]);
      });

      it('keeps its values through expressions', async () => {
        expect(await computed((e) => e.coalesce('v', 'k'))).toEqual(values);
        expect(await computed((e) => e.case().when({ n: 0 }, e.val(high)).else('k'))).toEqual([high, high]);
        const own = (e: Untyped) => e.from(name, 'o').where('o.n', e.col(`${name}.n`));
        expect(await computed((e) => own(e).select('o.v'))).toEqual(values);
        expect(await db[name].select((e) => ({ x: e.max('k') })).value()).toEqual(high);
        const union = db[name].select('k', 'n').union(db[name].select('v as k', 'n'));
        expect(await union.orderBy('n').pluck('k')).toEqual(values);
      });
    });

    it('refuses to mix a column that has a codec with one that has none', () => {
      expect(() => db.prices.select((e) => ({ x: e.coalesce('plain', 'cents') }))).toThrow(/different codecs/);
      expect(() => db.prices.select('plain').union(db.prices.select('cents as plain'))).toThrow(/different codecs/);
    });

    about(engine, 'PostgreSQL').it('compares a composite', async () => {
      expect(await db.pairs.where({ pair: '(2,b)' }).pluck('id')).toEqual([2]);
      expect(await db.pairs.where({ pair: ['(1,a)'] }).pluck('id')).toEqual([1]);
    });

    needs(engine, 'unsignedIntegers').it('calculates with unsigned integers', async () => {
      const query = db.visits.select((e) => ({ left: e.subtract('stock', 3), total: e.cast('total', 'bigint') }));
      expect(await query.find(1)).toEqual({ left: -2, total: 18446744073709551615n });
    });

    needs(engine, 'zeroDates').it('pages past zero dates that are ordered as nulls', async () => {
      expect(await paged(db.visits.orderBy('seen').nullsLast(), 'id')).toEqual([3, 2, 1]);
    });
  },
  { needs: ['server', 'fixtures'] },
);
