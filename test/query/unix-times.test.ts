import { join } from 'node:path';
import { DecodeError, expr, param, sql } from 'tablewright';
import { afterAll, beforeAll, beforeEach, expect, it } from 'vitest';
import { describeEngines, needs } from '../support/engines.js';
import { generateFrom } from '../support/generated.js';
import { at, checkOnSqlServer, connected, type Shop, type Untyped } from './shop.js';

checkOnSqlServer();

const seconds = { type: 'Date', unit: 's' } as const;
const noon = at('2024-03-10 12:00:00');
const later = (milliseconds: number): Date => new Date(+noon + milliseconds);

describeEngines(
  'Unix times',
  (engine) => {
    let shop: Shop;
    let events: Untyped;
    const ids = (condition) => events.where(condition).orderBy('id').pluck('id');

    beforeAll(async () => {
      const stamp = { postgres: 'timestamptz', sqlite: 'datetime' }[engine.name] ?? 'datetime(3)';
      const database = await engine.createDatabase(`
        CREATE TABLE events (id int PRIMARY KEY, s int, ms bigint, stamp ${stamp}, on_day date, name varchar(9), gone int, changed bigint);
        CREATE TABLE ticks (s int PRIMARY KEY, n int)`);
      shop = await connected(database, {
        relations: { 'events.s': { to: 'ticks.s', as: 'tick' } },
        columns: {
          '*.s': seconds,
          'events.ms': { type: 'Date', unit: 'ms' },
          'events.gone': { ...seconds, softDelete: true },
          'events.changed': { type: 'Date', unit: 'ms', onWrite: 'now' },
        },
      });
      events = shop.db.events;
    });
    beforeEach(async () => {
      await shop.database.run(`DELETE FROM events; DELETE FROM ticks; INSERT INTO events (id, s, ms, stamp, on_day) VALUES
        (1, 1710072000, 1710072000123, NULL, '2024-03-10'), (2, 1710072001, 1710072001000, NULL, '2024-03-11'),
        (3, -86401, -1, NULL, NULL), (4, NULL, NULL, NULL, NULL)`);
      await events.patch(1, { stamp: later(123) });
      await events.patch(2, { stamp: later(1000) });
    });
    afterAll(() => shop?.db.close());

    it('are written and found by patchMany', async () => {
      const rows = [
        { id: 4, s: later(5000), ms: later(7) },
        { id: 1, s: null, ms: later(-1) },
        { id: 2, ms: noon },
      ];
      const patched = await events.patchMany(rows);
      expect(patched).toMatchObject(rows.map((row) => ({ s: later(1000), ...row, changed: expect.any(Date) })));
      const stored = await shop.database.query('SELECT s, ms FROM events WHERE id <> 3 ORDER BY id');
      expect(stored.map(({ s, ms }) => `${s} ${ms}`)).toEqual([
        'null 1710071999999',
        '1710072001 1710072000000',
        '1710072005 1710072000007',
      ]);
      const mixed = await events.patchMany([
        { id: 1, s: events.select('stamp').where({ id: 1 }) },
        { id: 2, s: expr.val(later(9000)) },
        { id: 3, s: sql`s + 1` },
      ]);
      expect(mixed.map(({ s }) => s)).toEqual([noon, later(9000), new Date(-86_400_000)]);
      const ticks = [later(1000), noon].map((s, n) => ({ s, n: n + 1 }));
      await shop.db.ticks.createMany(ticks.map(({ s }) => ({ s })));
      expect(await shop.db.ticks.patchMany(ticks)).toEqual(ticks);
    });

    it('are read as Dates, and written as integers', async () => {
      expect(await events.select(['s', 'ms']).orderBy('id').items()).toEqual([
        { s: noon, ms: later(123) },
        { s: later(1000), ms: later(1000) },
        { s: new Date(-86_401_000), ms: new Date(-1) },
        { s: null, ms: null },
      ]);
      expect(await events.create({ id: 5, s: later(999), ms: later(999) })).toMatchObject({ s: noon, ms: later(999) });
      await events.bulkInsert([{ id: 6, s: noon, ms: noon }]);
      const rows = await shop.database.query('SELECT s, ms FROM events WHERE id > 4 ORDER BY id');
      expect(rows.map(({ s, ms }) => `${s} ${ms}`)).toEqual(['1710072000 1710072000999', '1710072000 1710072000000']);
      await expect(events.create({ id: 7, s: 1_710_072_000 })).rejects.toThrow(/events\.s .*takes a Date/);
    });

    it('compare with a Date as the Dates that they read as', async () => {
      const half = later(500);
      expect([
        await ids({ s: noon }),
        await ids({ s: half }),
        await ids({ 's <>': half }),
        await ids({ s: [half, later(1000)] }),
        await ids({ s: [half] }),
      ]).toEqual([[1], [], [1, 2, 3], [2], []]);
      expect([
        await ids({ 's <': half }),
        await ids({ 's <=': half }),
        await ids({ 's >': half }),
        await ids({ 's >=': half }),
      ]).toEqual([[1, 3], [1, 3], [2], [2]]);
      expect(await ids({ 's BETWEEN': [half, at('2100-01-01 00:00:00')] })).toEqual([2]);
      expect(await ids({ s: [noon, at('2100-01-01 00:00:00')] })).toEqual([1]);
      expect(
        await events
          .where({ 'ms >': param('since') })
          .select('id')
          .prepare()
          .items({ since: half }),
      ).toEqual([{ id: 2 }]);
    });

    it('compare with now(), timestamps, dates and each other', async () => {
      const compared = (left, method, right) => ids((e) => e.col(left)[method](e.col(right)));
      for (const other of ['stamp', 'ms']) {
        const methods = ['equals', 'lessThan', 'lessThanOrEqualTo', 'greaterThan', 'greaterThanOrEqualTo'];
        const found = await Promise.all(
          methods.map(async (method) => (await compared('s', method, other)).filter((id) => id < 3)),
        );
        expect(found, other).toEqual([[2], [1], [1, 2], [], [2]]);
      }
      expect([
        await compared('stamp', 'equals', 'ms'),
        await compared('stamp', 'greaterThan', 's'),
        await compared('s', 'greaterThan', 'on_day'),
        await compared('on_day', 'lessThan', 's'),
      ]).toEqual([[1, 2], [1], [1], [1]]);
      expect(await ids((e) => e.col('s').between(e.dateAdd('year', -40, e.now()), e.now()))).toEqual([1, 2]);
      expect(await ids((e) => e.col('stamp').in(events.select('s')))).toEqual([2]);
      expect(await ids((e) => e.col('s').in(events.select('stamp')))).toEqual([2]);
      // The column stays bare, so that its index serves.
      expect(events.where((e) => e.col('s').lessThan(e.now())).toSql()).toMatch(/[ (]["`]events["`]\.["`]s["`] < /);
    });

    it('take the date functions', async () => {
      const outputs = (e) => ({
        day: e.dateTrunc('day', 's'),
        next: e.dateAdd('month', 1, 'ms'),
        hour: e.extract('hour', 's'),
        epoch: e.extract('epoch', 'ms'),
        apart: e.dateDiff('day', 's', at('2024-03-12 12:00:00')),
        date: e.cast('s', 'date'),
        count: e.cast('s', 'integer'),
        either: e.coalesce('gone', 'stamp', 'ms'),
        most: e.greatest('s', 'ms'),
        fallback: e.coalesce('gone', noon),
      });
      expect(
        await events
          .where({ id: [1, 3] })
          .select(outputs)
          .orderBy('id')
          .items(),
      ).toEqual([
        {
          day: at('2024-03-10 00:00:00'),
          next: at('2024-04-10 12:00:00.123'),
          hour: 12,
          epoch: 1_710_072_000,
          apart: 2,
          date: '2024-03-10',
          count: 1_710_072_000,
          either: later(123),
          most: later(123),
          fallback: noon,
        },
        {
          day: at('1969-12-30 00:00:00'),
          next: at('1970-01-31 23:59:59.999'),
          hour: 23,
          epoch: -1,
          apart: 19_795,
          date: '1969-12-30',
          count: -86_401,
          either: new Date(-1),
          most: new Date(-1),
          fallback: noon,
        },
      ]);
      expect(
        await events.select((e) => ({ last: e.max('s'), all: e.arrayAgg('ms').filter({ id: 1 }) })).first(),
      ).toEqual({ last: later(1000), all: [later(123)] });
    });

    it('are set from now(), timestamps and each other', async () => {
      const before = Date.now() - 1000;
      const now = await events.patch(4, (e) => ({ s: e.now(), ms: e.now() }));
      for (const time of [now.s, now.ms, now.changed])
        expect(+time >= before && +time <= Date.now() + 1, String(time)).toBe(true);
      expect(await events.patch(1, (e) => ({ s: e.dateAdd('hour', 1, 'ms') }))).toMatchObject({ s: later(3_600_000) });
      expect(await events.patch(3, (e) => ({ stamp: e.col('s'), ms: e.col('s') }))).toMatchObject({
        stamp: new Date(-86_401_000),
        ms: new Date(-86_401_000),
      });
    });

    it.each(['Europe/Berlin', '-03:00'])('are the same instants in the time zone %s', async (timeZone) => {
      const db = shop.module.connect(shop.database.url, { timeZone });
      try {
        await db.events.patch(1, (e) => ({ stamp: e.col('s') }));
        await db.events.patch(1, (e) => ({ ms: e.dateAdd('hour', 1, 'stamp') }));
        const row = db.events.where({ id: 1 }).where((e) => e.col('s').equals(e.col('stamp')));
        expect(await row.select((e) => ({ stamp: 'stamp', ms: 'ms', hour: e.extract('hour', 's') })).items()).toEqual([
          { stamp: noon, ms: later(3_600_000), hour: timeZone === '-03:00' ? 9 : 13 },
        ]);
        const { s } = await db.events.patch(4, (e) => ({ s: e.now() }));
        expect(Math.abs(s - Date.now())).toBeLessThan(600_000);
      } finally {
        await db.close();
      }
    });

    it('serve as keys, cursors and marks of a soft delete', async () => {
      expect(await shop.db.ticks.create({ s: later(500), n: 1 })).toMatchObject({ s: noon });
      expect(await shop.db.ticks.find(noon)).toMatchObject({ n: 1 });
      expect((await events.include('tick').find(1)).tick).toMatchObject({ s: noon, n: 1 });
      const ordered = events.where({ 'id <': 4 }).orderBy('s');
      const { next } = await ordered.cursorPaginate({ size: 2 });
      expect((await ordered.cursorPaginate({ size: 2, after: next })).items).toMatchObject([{ id: 2 }]);
      await events.remove(1);
      expect(await events.onlyDeleted().pluck('gone')).toEqual([expect.any(Date)]);
      expect(await events.restore(1)).toMatchObject({ gone: null });
    });

    needs(engine, 'enforcedTypes').it('are validated within the range of their integers', async () => {
      const { dir } = await generateFrom(shop.database.url, { zod: true, columns: { '*.s': seconds } });
      const { schemas } = await import(join(dir, 'zod.ts'));
      const fits = (text: string): boolean => schemas.ticks.insert.safeParse({ s: text }).success;
      expect(['2038-01-19T03:14:07.999Z', '2038-01-19T03:14:08Z', '1900-01-01T00:00:00Z'].map(fits)).toEqual([
        true,
        false,
        false,
      ]);
    });

    it('name a count that no Date can hold', async () => {
      await shop.database.run('UPDATE events SET ms = 9000000000000000');
      await expect(events.items()).rejects.toThrow(DecodeError);
      await expect(events.items()).rejects.toThrow(/events\.ms .*check its unit/);
    });

    it.each([
      [{ 'events.name': seconds }, /only an integer can have a unit/],
      [{ 'events.s': { unit: 's' } }, /works only with type: 'Date'/],
      [{ 'events.s': { type: 'Date', unit: 'us' } }, /unit must be 's' or 'ms'/],
    ])('are refused as %j', async (columns, message) => {
      await expect(generateFrom(shop.database.url, { columns })).rejects.toThrow(message);
    });
  },
  { needs: ['fixtures'] },
);
