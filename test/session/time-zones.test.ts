import { sql } from 'tablewright';
import { afterAll, beforeAll, beforeEach, expect, it, onTestFinished, vi } from 'vitest';
import { put } from '../generator/support.js';
import type { Untyped } from '../query/shop.js';
import { connect as connectUntyped, migrate, migrationStatus } from '../support/connect.js';
import { about, can, covers, describeEngines, needs, type TestDatabase } from '../support/engines.js';
import { generateFrom } from '../support/generated.js';
import { scratchFolder } from '../support/paths.js';

vi.stubEnv('TZ', 'Pacific/Chatham');

const timeZone = 'America/New_York';
const at = (utc: string): Date => new Date(`${utc}Z`);
/** Instants on both sides of both changes, and their wall times. */
const moments = [
  [at('2024-01-15T17:00:00.125'), '2024-01-15 12:00:00.125'],
  [at('2024-03-10T06:59:59'), '2024-03-10 01:59:59'],
  [at('2024-03-10T07:00:00'), '2024-03-10 03:00:00'],
  [at('2024-07-02T02:30:00'), '2024-07-01 22:30:00'],
  [at('2024-11-03T05:30:00'), '2024-11-03 01:30:00'],
  [at('2024-11-03T07:00:00'), '2024-11-03 02:00:00'],
] as const;
const dates = moments.map(([date]) => date);
const walls = moments.map(([, wall]) => wall);
const ids = moments.map((_, id) => id);
const [summer, summerWall] = moments[3];
const repeated = ['05:10', '05:30', '05:50', '06:10', '06:30', '06:50'].map((time) => at(`2024-11-03T${time}:00`));
const trimmed = (text: unknown): string => String(text).replace(/\.0+$|(\.\d*?[1-9])0+$/, '$1');

describeEngines(
  'timeZone',
  (engine) => {
    const family = engine.name === 'mariadb' ? 'mysql' : engine.name;
    const [zoneless, instant, text, now] = {
      postgres: ['timestamp', 'timestamptz', 'text', 'CURRENT_TIMESTAMP'],
      mysql: ['datetime(6)', 'timestamp(6)', 'char', 'CURRENT_TIMESTAMP(6)'],
      sqlite: ['datetime', 'datetime', 'text', 'CURRENT_TIMESTAMP'],
    }[family];
    let database: TestDatabase;
    let connect: Untyped;
    let db: Untyped;
    const opened = (options: object, open = connect): Untyped => {
      const other = open(database.url, options);
      onTestFinished(() => other.close());
      return other;
    };
    /** What a client without Tablewright finds. */
    const stored = async (column = 'wall', table = 'events'): Promise<string[]> =>
      (await database.query(`SELECT CAST(${column} AS ${text}) AS t FROM ${table} ORDER BY id`)).map(({ t }) =>
        trimmed(t),
      );
    const plainly = (statement: string): Promise<void> =>
      database.run(
        { postgres: `SET TimeZone = '${timeZone}'; `, mysql: `SET time_zone = '${timeZone}'; `, sqlite: '' }[family] +
          statement,
      );
    const fill = (): Promise<void> =>
      plainly(
        `INSERT INTO events (id, wall, exact) VALUES ${walls.map((wall, id) => `(${id}, '${wall}', '${wall}')`)}`,
      );
    const found = (query: Untyped): Promise<number[]> => query.orderBy('id').pluck('id');
    const paged = async (query: Untyped): Promise<number[]> => {
      const all: number[] = [];
      for await (const rows of query.chunks(1)) all.push(...rows.map(({ id }: Untyped) => id));
      return all;
    };

    beforeAll(async () => {
      database = await engine.createDatabase(`
        CREATE TABLE events (id int NOT NULL PRIMARY KEY, wall ${zoneless} NULL, exact ${instant} NULL, note varchar(20));
        CREATE TABLE epochs (id int NOT NULL PRIMARY KEY, s bigint, ms bigint, exact ${instant} NULL,
          copy ${instant} NULL, whole timestamp NULL);
        CREATE TABLE stamps (id int NOT NULL PRIMARY KEY, made ${zoneless} NOT NULL DEFAULT ${now},
          touched ${zoneless} NULL, gone ${zoneless} NULL);
        CREATE TABLE shifts (id int NOT NULL PRIMARY KEY, wall ${zoneless} NULL, exact ${instant} NULL, event_id int)`);
      if (covers(engine, 'PostgreSQL'))
        await database.run('CREATE TABLE lists (id int PRIMARY KEY, walls timestamp[], exacts timestamptz[])');
      if (can(engine, 'routines')) {
        await database.run(
          family === 'mysql'
            ? 'CREATE FUNCTION next_day(x datetime) RETURNS datetime DETERMINISTIC RETURN x + INTERVAL 1 DAY'
            : "CREATE FUNCTION next_day(x timestamp) RETURNS timestamp LANGUAGE sql AS $$ SELECT x + interval '1 day' $$",
        );
        await database.run(
          family === 'mysql'
            ? 'CREATE PROCEDURE log_event(x datetime) INSERT INTO events (id, wall) VALUES (1, x)'
            : 'CREATE PROCEDURE log_event(x timestamp) LANGUAGE sql AS $$ INSERT INTO events (id, wall) VALUES (1, x) $$',
        );
      }
      ({ connect } = (
        await generateFrom(database.url, {
          columns: {
            'stamps.touched': { onWrite: 'now' },
            'stamps.gone': { softDelete: true },
            'epochs.s': { type: 'Date', unit: 's' },
            'epochs.ms': { type: 'Date', unit: 'ms' },
          },
          relations: {
            'shifts.wall': { to: 'events.wall', as: 'byWall', inverse: 'wallShifts' },
            'shifts.event_id,exact': { to: 'events.id,exact', as: 'byExact', inverse: 'exactShifts' },
          },
        })
      ).module);
      db = connect(database.url, { timeZone });
    });
    beforeEach(() => database.run('DELETE FROM events; DELETE FROM stamps; DELETE FROM shifts; DELETE FROM epochs'));
    afterAll(() => db.close());

    const rows = dates.map((date, id) => ({ id, wall: date, exact: date }));
    const writes: Record<string, () => Promise<unknown>> = {
      createMany: async () => expect(await db.events.createMany(rows)).toMatchObject(rows),
      bulkInsert: () => db.events.bulkInsert(rows),
      upsertMany: async () => expect(await db.events.upsertMany(rows)).toMatchObject(rows),
      patchMany: async () => {
        await db.events.createMany(ids.map((id) => ({ id })));
        await db.events.patchMany(rows);
      },
      'an untyped insert': () => opened({ timeZone }, connectUntyped).insertInto('events').values(rows).execute(),
      'raw SQL': () =>
        db.transaction(async (tx: Untyped) => {
          for (const row of rows)
            await tx.raw('INSERT INTO events (id, wall, exact) VALUES (:id, :wall, :exact)', row).execute();
        }),
      literals: () =>
        db
          .raw(
            `INSERT INTO events (id, wall, exact) VALUES ${dates.map((date, id) => `(${id}, ${db.escape(date)}, ${db.escape(date)})`)}`,
          )
          .execute(),
    };
    it.each(Object.keys(writes))('writes the wall time through %s', async (name) => {
      await writes[name]?.();
      expect(await stored()).toEqual(walls);
      expect(await db.events.orderBy('id').items()).toMatchObject(rows);
      if (can(engine, 'timeZones')) expect(await opened({}).events.orderBy('id').pluck('exact')).toEqual(dates);
    });

    it('reads and finds what a plain client wrote', async () => {
      await fill();
      const untyped = opened({ timeZone }, connectUntyped);
      expect(await db.events.orderBy('id').pluck('wall')).toEqual(dates);
      const distinct = db.events.where({ 'id <': 4 }).select('exact').distinct().orderBy('exact');
      expect(await distinct.pluck('exact')).toEqual(dates.slice(0, 4));
      expect(await untyped.from('events').orderBy('id').pluck('wall')).toEqual(dates);
      expect(await db.raw('SELECT wall FROM events WHERE wall = ?', [summer]).items()).toEqual([{ wall: summer }]);
      expect(await found(untyped.from('events').where('wall').in([summer]))).toEqual([3]);
      expect(await found(db.events.where(sql`wall < ${summer}`))).toEqual([0, 1, 2]);
      for (const column of ['wall', 'exact']) {
        expect(await found(db.events.where({ [column]: summer }))).toEqual([3]);
        expect(await found(db.events.where(column).between(dates[1], dates[3]))).toEqual([1, 2, 3]);
        expect(await found(db.events.where(column).greaterThan(dates[1]))).toEqual([2, 3, 4, 5]);
        const many = Array.from({ length: 1200 }, (_, second) => new Date(+summer + second * 1000));
        expect(await found(db.events.where(column).in([dates[2], ...many]))).toEqual([2, 3]);
        expect(await paged(db.events.orderBy(column))).toEqual(ids);
      }
      const streamed: Date[] = [];
      for await (const { wall } of db.events.orderBy('id').stream()) streamed.push(wall);
      expect(streamed).toEqual(dates);
    });

    it('reads the repeated hour as its first time, and the missing hour as an hour later', async () => {
      await db.events.create({ id: 1, wall: repeated[4] });
      await database.run("INSERT INTO events (id, wall) VALUES (2, '2024-03-10 02:30:00')");
      const [twice, never] = await db.events.orderBy('id').items();
      expect([twice.wall, never.wall]).toEqual([repeated[1], at('2024-03-10T07:30:00')]);
      expect(await found(db.events.where({ wall: never.wall }))).toEqual([2]);
      await db.events.save({ ...never, note: 'saved' });
      expect(await stored()).toEqual(['2024-11-03 01:30:00', '2024-03-10 02:30:00']);
    });

    needs(engine, 'timeZones').it('keeps an instant exact in the repeated hour', async () => {
      const all = repeated.map((exact, id) => ({ id, exact }));
      expect(await db.events.createMany(all.slice(0, 4))).toMatchObject(all.slice(0, 4));
      await db.events.bulkInsert(all.slice(4, 5));
      await db.events.create({ id: 5 });
      expect((await db.events.patch(5, { exact: repeated[5] })).exact).toEqual(repeated[5]);
      expect(await opened({}).events.orderBy('id').pluck('exact')).toEqual(repeated);
      await db.events.patchMany(all);
      await db.events.patchMany([
        { id: 4, note: 'kept' },
        { id: 0, exact: summer },
      ]);
      await db.events.patch(0, { exact: repeated[0] });
      expect(await db.events.orderBy('exact').pluck('exact')).toEqual(repeated);
      expect(await found(db.events.where({ exact: repeated[4] }))).toEqual([4]);
      const { items } = await db.events.orderBy('exact').paginate({ size: 9 });
      expect(items.map(({ exact }) => exact)).toEqual(repeated);
      const keys = db.events.select('id').orderBy('exact');
      expect((await keys.paginate({ size: 9 })).items.map(({ id }) => id)).toEqual([0, 1, 2, 3, 4, 5]);
      const nested = await keys.nestMany('same', db.events, { id: 'id' }).items();
      expect(nested.map(({ same }) => same[0].exact)).toEqual(repeated);
      expect(await found(db.events.where({ 'exact <': repeated[3] }))).toEqual([0, 1, 2]);
      expect(await found(db.events.where('exact').in([repeated[0], repeated[5], summer]))).toEqual([0, 5]);
      expect(await paged(db.events.orderBy('exact'))).toEqual(ids);
      const late = db.events.where({ 'exact >': repeated[2] });
      expect(await found(db.with('late', late).from('late'))).toEqual([3, 4, 5]);
      const epochs = await late
        .orderBy('id')
        .select((e: Untyped) => ({ epoch: e.extract('epoch', 'exact') }))
        .pluck('epoch');
      expect(epochs).toEqual(repeated.slice(3).map((date) => +date / 1000));
      const byDay = (e: Untyped): unknown => e.dateTrunc('day', 'exact');
      expect(
        await late
          .select((e: Untyped) => ({ day: byDay(e), n: e.count() }))
          .groupBy(byDay)
          .items(),
      ).toEqual([{ day: at('2024-11-03T04:00:00'), n: 3 }]);
      await db.shifts.createMany(all.map(({ id, exact }) => ({ id, exact, event_id: id })));
      const shifts = await db.shifts.include('byExact').orderBy('id').items();
      expect(shifts.map(({ byExact }: Untyped) => byExact?.id)).toEqual(ids);
      const joined = db.events
        .innerJoin('shifts')
        .on('shifts.event_id', 'events.id')
        .orderBy('shifts.wall')
        .orderBy('events.id');
      expect(await joined.pluck('events.exact')).toEqual(repeated);
      await db.events.save(await db.events.findOrFail(4));
      expect((await db.deleteFrom('events').where({ exact: repeated[4] }).execute()).affectedRows).toBe(1);
      expect(await found(db.events)).toEqual([0, 1, 2, 3, 5]);
    });

    const [first, second] = [repeated[1], repeated[4]] as [Date, Date];
    const three = [summer, first, second].map((exact, id) => ({ id, exact, wall: exact }));

    needs(engine, 'timeZones').it('leaves other rows right beside a bound in the repeated hour', async () => {
      await db.events.createMany(three);
      const early = db.update('events').set((e: Untyped) => ({ wall: e.col('exact') }));
      expect((await early.where('exact').lessThan(first).execute()).affectedRows).toBe(1);
      expect((await stored())[0]).toBe(summerWall);
      const alike = db.events.where((e: Untyped) => e.col('exact').equals(e.col('wall')));
      expect(await found(alike.where('exact').lessThan(first))).toEqual([0]);
      const exact = db.events.where('exact');
      expect(await found(exact.between(summer, first))).toEqual([0, 1]);
      expect(await found(exact.notBetween(summer, first))).toEqual([2]);
      expect(await found(exact.notIn([second]))).toEqual([0, 1]);
      expect(await found(exact.in([first, null]))).toEqual([1]);
      expect(await found(db.events.where({ 'exact !=': first }))).toEqual([0, 2]);
      expect(await found(db.events.where({ 'exact >=': second }))).toEqual([2]);
      expect(await found(db.events.where((e: Untyped) => e.val(second).greaterThan(e.col('exact'))))).toEqual([0, 1]);
      expect(await found(db.from(db.events.limit(5), 'some').where({ exact: second }))).toEqual([2]);
    });

    needs(engine, 'timeZones').it('keeps the instant that a function chooses or works out', async () => {
      await db.events.createMany(three);
      const ends = db.events
        .where({ 'id >': 0 })
        .select((e: Untyped) => ({ low: e.min('exact'), high: e.max('exact') }));
      expect(await ends.first()).toEqual({ low: first, high: second });
      const chosen = (e: Untyped): Untyped => e.coalesce('exact', e.now());
      const of = (build: (e: Untyped) => unknown): Promise<Date[]> =>
        db.events
          .select((e: Untyped) => ({ at: build(e) }))
          .orderBy('id')
          .pluck('at');
      const groups = db.events.select((e: Untyped) => ({ at: chosen(e), n: e.count() })).groupBy(chosen);
      expect(await groups.orderBy(chosen).pluck('at')).toEqual([summer, first, second]);
      expect(await of(chosen)).toEqual([summer, first, second]);
      expect((await of((e) => e.dateAdd('hour', 1, 'exact')))[1]).toEqual(second);
      expect(await found(db.events.where((e: Untyped) => chosen(e).equals(second)))).toEqual([2]);
      const recent = db.events.where((e: Untyped) => e.col('exact').greaterThan(e.dateAdd('minute', 20, first)));
      expect(await found(recent)).toEqual([2]);
    });

    needs(engine, 'timeZones').it('leaves alone what a row of a patchMany does not change', async () => {
      await db.events.createMany(three);
      const note = sql`concat('n', id)`;
      await db.events.patchMany([
        { id: 2, note },
        { id: 1, note, exact: summer },
      ]);
      expect(await db.events.orderBy('id').pluck('exact')).toEqual([summer, summer, second]);
    });

    about(engine, 'MySQL and MariaDB').it('shows a trigger the wall time of each row', async () => {
      onTestFinished(() => database.run('DROP TRIGGER made; DROP TRIGGER changed'));
      for (const [name, event] of Object.entries({ made: 'INSERT', changed: 'UPDATE' }))
        await database.run(`CREATE TRIGGER ${name} BEFORE ${event} ON shifts FOR EACH ROW SET NEW.wall = NEW.exact`);
      const all = [summer, second, first, dates[0]].map((exact, id) => ({ id, exact }));
      const expected = [summerWall, walls[4], walls[4], walls[0]];
      await db.shifts.createMany(all);
      expect(await stored('wall', 'shifts')).toEqual(expected);
      await db.shifts.patchMany(all.map(({ id, exact }) => ({ id: 3 - id, exact })));
      expect(await stored('wall', 'shifts')).toEqual(expected.toReversed());
    });

    about(engine, 'MySQL and MariaDB').it('refuses a write that cannot be exact', async () => {
      await db.events.createMany(three);
      for (const wall of [(e: Untyped) => e.col('exact'), () => sql`exact`]) {
        await expect(db.events.patch(0, (e: Untyped) => ({ wall: wall(e), exact: second }))).rejects.toThrow(
          /occurs twice.*a separate statement for that time/,
        );
      }
      const later = (e: Untyped): object => ({ exact: e.dateAdd('hour', 1, 'exact') });
      await expect(db.events.patch(1, later)).rejects.toThrow('Pass a Date');
      expect(await db.events.orderBy('id').pluck('exact')).toEqual([summer, first, second]);
      expect(+(await db.events.patch(0, later)).exact).toBe(+summer + 3_600_000);
    });

    about(engine, 'MySQL and MariaDB').it('copies an instant exactly, or not at all', async () => {
      await db.epochs.createMany([summer, first, second].map((exact, id) => ({ id, exact })));
      const copy = (to: string, from: string, id: number): Promise<unknown> =>
        db.epochs.patch(id, (e: Untyped) => ({ [to]: e.col(from) })).then((row: Untyped) => row[to], String);
      expect([await copy('copy', 'exact', 0), await copy('whole', 'exact', 1)]).toEqual([summer, first]);
      const refused = expect.stringContaining('Pass a Date');
      for (const to of ['copy', 'whole'])
        expect(await copy(to, 'exact', 2)).toEqual(engine.name === 'mysql' ? refused : second);
      const upsert = (id: number): Untyped => db.insertInto('epochs').values({ exact: summer, id }).onConflict(['id']);
      const skipped = (id: number): Promise<unknown> =>
        upsert(id).doUpdateSet({ exact: summer }).where({ id: 9 }).execute();
      await upsert(2).doNothing().execute();
      await skipped(1);
      await expect(skipped(2)).rejects.toThrow('Pass a Date');
      expect(await db.epochs.orderBy('id').pluck('exact')).toEqual([summer, first, second]);
      await db.epochs.patch(0, { s: second });
      expect(await copy('exact', 's', 0)).toEqual(refused);
    });

    it('keeps Unix times exact in the repeated hour', async () => {
      await db.epochs.createMany([
        { id: 1, s: second, ms: first },
        { id: 2, s: second, ms: second },
      ]);
      const after = (milliseconds: number): Date => new Date(+second + milliseconds);
      const parts = (e: Untyped): object => ({
        second: e.dateAdd('second', 1, 's'),
        hour: e.dateAdd('hour', 1, 's'),
        fromFirst: e.dateAdd('hour', 1, 'ms'),
        epoch: e.extract('epoch', 's'),
        apart: e.dateDiff('minute', 'ms', 's'),
        either: e.coalesce('s', 'ms'),
        orNow: e.coalesce('s', e.now()),
      });
      expect(await db.epochs.where({ id: 1 }).select(parts).first()).toEqual({
        second: after(1000),
        hour: after(3_600_000),
        fromFirst: second,
        epoch: +second / 1000,
        apart: 60,
        either: second,
        orNow: second,
      });
      const where = (build: (e: Untyped) => unknown): Promise<number[]> => found(db.epochs.where(build));
      expect(await where((e) => e.col('s').equals(e.col('ms')))).toEqual([2]);
      expect(await where((e) => e.col('s').greaterThan(e.col('ms')))).toEqual([1]);
      expect(await where((e) => e.col('ms').in(db.epochs.select('s')))).toEqual([2]);
      expect(await where((e) => e.dateAdd('second', 1, 'ms').greaterThan(e.col('s')))).toEqual([2]);
      expect(await where((e) => e.dateAdd('second', 1, 'ms').equals(after(1000)))).toEqual([2]);
      const both = db.epochs.select({ at: 's' }).union(db.epochs.select({ at: 'ms' }));
      expect(await both.orderBy('at').pluck('at')).toEqual([first, second]);
      const shifted = (e: Untyped): unknown => e.dateAdd('day', 0, e.dateAdd('hour', 2, 's'));
      for (const by of [shifted, (e: Untyped) => e.dateAdd('hour', 2, 's')]) {
        const groups = db.epochs.select((e: Untyped) => ({ at: by(e), n: e.count() })).groupBy(by);
        expect(await groups.items()).toEqual([{ at: after(7_200_000), n: 2 }]);
      }
      const moved = (e: Untyped): unknown => e.dateAdd('second', 0, 'ms');
      const apart = db.epochs.select((e: Untyped) => ({ at: moved(e) })).orderBy(moved);
      for (const query of [apart, apart.groupBy(moved)]) expect(await query.pluck('at')).toEqual([first, second]);
      expect(await paged(db.epochs.orderBy(moved))).toEqual([1, 2]);
      expect((await db.epochs.patch(1, (e: Untyped) => ({ ms: e.col('s') }))).ms).toEqual(second);
    });

    it('reads the same in a list and in an object', async () => {
      await fill();
      await db.events.createMany(repeated.map((date, id) => ({ id: 10 + id, wall: date, exact: date })));
      const direct = await db.events.select('wall', 'exact').orderBy('id').items();
      const listed = db.events.select((e) => ({
        all: e.arrayAgg(e.object({ wall: 'wall', exact: 'exact' })).orderBy('id'),
      }));
      expect(direct).toHaveLength(12);
      expect(await listed.value()).toEqual(direct);
    });

    it('follows a relation by a timestamp', async () => {
      await fill();
      await db.shifts.createMany(rows);
      const shifts = await db.shifts.include('byWall').orderBy('id').items();
      expect(shifts.map(({ byWall }: Untyped) => byWall?.id)).toEqual(ids);
    });

    it('keeps the microseconds of a Date that was read', async () => {
      await plainly(`INSERT INTO events (id, wall, exact) VALUES (1, '${summerWall}.123456', '${summerWall}.123456')`);
      const read = await db.events.findOrFail(1);
      await db.events.save(read);
      await db.events.create({ id: 2, wall: read.wall });
      await db.events.create({ id: 3, wall: read.exact });
      expect(await stored()).toEqual(Array(3).fill(`${summerWall}.123456`));
      expect(await found(db.events.where({ wall: new Date(+read.wall) }))).toEqual([1, 2, 3]);
      expect(await found(db.events.where({ exact: read.wall }))).toEqual([1]);
    });

    it('has the wall time for now, defaults, filled columns and soft deletes', async () => {
      await db.stamps.create({ id: 1 });
      await db.stamps.bulkInsert([{ id: 2 }]);
      await db
        .deleteFrom('stamps')
        .where({ 'made >': new Date(Date.now() - 600_000) })
        .execute();
      await db
        .insertInto('events')
        .values((e: Untyped) => ({ id: 1, wall: e.now(), exact: e.now() }))
        .execute();
      const wall = Date.parse(`${new Date().toLocaleString('sv', { timeZone })}Z`);
      const texts = [
        await stored(),
        ...(await Promise.all(['made', 'touched', 'gone'].map((column) => stored(column, 'stamps')))),
      ];
      for (const one of texts.flat()) expect(Math.abs(Date.parse(`${one}Z`) - wall)).toBeLessThan(600_000);
      const recent = db.events.where((e: Untyped) => e.col('exact').greaterThan(e.dateAdd('minute', -10, e.now())));
      expect(await found(recent)).toEqual([1]);
      expect(Math.abs((await recent.pluck('exact'))[0] - Date.now())).toBeLessThan(600_000);
    });

    it.each(['wall', 'exact'])('works out dates in the zone, from %s', async (column) => {
      await fill();
      const of = (id: number, build: (e: Untyped) => object): Promise<object> =>
        db.events.where({ id }).select(build).first();
      expect(
        await of(3, (e) => ({
          day: e.dateTrunc('day', column),
          year: e.dateTrunc('year', column),
          utcDay: e.dateTrunc('day', column, { timeZone: 'UTC' }),
          hour: e.extract('hour', column),
          epoch: e.extract('epoch', column),
          date: e.cast(column, 'date'),
          same: e.tryCast(column, 'timestamp'),
          later: e.dateAdd('month', 6, column),
          plain: e.cast(e.val(summerWall), 'timestamp'),
          tried: e.tryCast(e.val(summerWall), 'timestamp'),
          zoned: e.tryCast(e.val('2024-07-02T04:30:00+02:00'), 'timestamp'),
        })),
      ).toEqual({
        day: at('2024-07-01T04:00:00'),
        year: at('2024-01-01T05:00:00'),
        utcDay: at('2024-07-02T00:00:00'),
        hour: 22,
        epoch: +summer / 1000,
        date: '2024-07-01',
        same: summer,
        later: at('2025-01-02T03:30:00'),
        plain: summer,
        tried: summer,
        zoned: summer,
      });
      // That day has 23 hours.
      const nextDay = at('2024-03-11T05:59:59');
      expect(
        await of(1, (e) => ({
          second: e.dateAdd('second', 1, column),
          day: e.dateAdd('day', 1, column),
          hours: e.dateDiff('hour', column, nextDay),
          days: e.dateDiff('day', column, nextDay),
        })),
      ).toEqual({ second: dates[2], day: nextDay, hours: 23, days: 1 });
      await db.events.patch(4, { exact: dates[4] });
      expect(await of(4, (e) => ({ minutes: e.dateDiff('minute', column, dates[5]) }))).toEqual({ minutes: 90 });
      if (can(engine, 'timeZones')) {
        const tokyo = await of(3, (e) => ({ day: e.dateTrunc('day', column, { timeZone: 'Asia/Tokyo' }) }));
        expect(tokyo).toEqual({ day: at('2024-07-01T15:00:00') });
      }
    });

    it.each([
      ['+05:30', '2024-07-02 08:00:00'],
      ['-03:00', '2024-07-01 23:30:00'],
      // The test servers of MySQL lack this one, whose offset never changes.
      ['Asia/Dubai', '2024-07-02 06:30:00'],
      ['UTC', '2024-07-02 02:30:00'],
    ])('takes %s', async (zone, wall) => {
      const other = opened({ timeZone: zone });
      await other.events.create({ id: 1, wall: summer, exact: summer });
      expect(await stored()).toEqual([wall]);
      const parts = (e: Untyped): object => ({ hour: e.extract('hour', 'exact'), epoch: e.extract('epoch', 'wall') });
      expect(await other.events.addSelect(parts).first()).toMatchObject({
        wall: summer,
        exact: summer,
        hour: Number(wall.slice(11, 13)),
        epoch: +summer / 1000,
      });
    });

    it('reads timestamps as the text of the wall time', async () => {
      const strings = opened({ timeZone }, (await generateFrom(database.url, { timestamps: 'string' })).module.connect);
      await strings.events.createMany([
        { id: 1, wall: summer },
        { id: 2, wall: summerWall },
        { id: 3, wall: summer.toISOString(), exact: repeated[4] },
      ]);
      expect((await strings.events.pluck('wall')).map(trimmed)).toEqual(Array(3).fill(summerWall));
      await strings.events.patch(1, { exact: (await strings.events.find(3)).exact });
      if (can(engine, 'timeZones')) expect((await db.events.find(1)).exact).toEqual(repeated[4]);
    });

    about(engine, 'MySQL and MariaDB').it('says what to load for a zone that the server lacks', async () => {
      await expect(opened({ timeZone: 'Australia/Sydney' }).events.count()).rejects.toThrow(
        /"Australia\/Sydney".*mysql_tzinfo_to_sql/,
      );
    });

    about(engine, 'PostgreSQL').it('holds in arrays', async () => {
      expect(await db.lists.create({ id: 1, walls: dates, exacts: repeated })).toMatchObject({
        walls: dates,
        exacts: repeated,
      });
      await db.raw('INSERT INTO lists VALUES (2, ?, ?)', [dates, repeated]).execute();
      expect(await stored('walls[4]', 'lists')).toEqual([summerWall, summerWall]);
      expect(await db.lists.pluck('exacts')).toEqual([repeated, repeated]);
    });

    needs(engine, 'routines').it('holds for routines', async () => {
      expect(await db.routines.next_day(dates[1])).toEqual(at('2024-03-11T05:59:59'));
      await db.call('log_event', summer);
      expect(await stored()).toEqual([summerWall]);
    });

    it('holds on replicas, and keeps zones apart in the cache', async () => {
      await fill();
      const cache = { store: new Map(), namespace: 'shared' };
      const hour = (other: Untyped): Promise<unknown> =>
        other.events
          .where({ id: 3 })
          .select((e: Untyped) => ({ epoch: e.extract('epoch', 'wall'), wall: e.col('wall') }))
          .cached({ ttl: 60_000 })
          .first();
      expect(await hour(opened({ timeZone, cache, replicas: [database.url] }))).toEqual({
        epoch: +summer / 1000,
        wall: summer,
      });
      for (const zone of [timeZone, 'Asia/Tokyo'])
        await opened({ timeZone: zone, cache }).events.cached({ ttl: 60_000 }).items();
      expect(cache.store.size).toBe(3);
      expect(() => opened({ timeZone, replicas: [{ url: database.url, timeZone: 'Asia/Tokyo' }] })).toThrow(
        'of its primary',
      );
    });

    it("holds on a user's own pool or handle, which is left as it was", async () => {
      const owner = opened({ poolSize: 1 });
      await owner.ping();
      const [tokyo, york] = ['Asia/Tokyo', timeZone].map((zone) => connect(owner.driver, { timeZone: zone }));
      for (const [id, one] of [tokyo, york, tokyo, owner].entries()) {
        await one.events.create({ id, wall: summer });
        expect(Math.abs((await one.stamps.create({ id })).made - Date.now())).toBeLessThan(600_000);
      }
      expect(await stored()).toEqual(['2024-07-02 11:30:00', summerWall, '2024-07-02 11:30:00', '2024-07-02 02:30:00']);
    });

    it('prints a timestamp only once its code is there', async () => {
      vi.resetModules();
      const fresh = opened({ timeZone }, (await import('tablewright')).connect);
      expect(fresh.escape('text')).toContain('text');
      expect(() => fresh.escape(summer)).toThrow('Await db.ping()');
      await fresh.ping();
      expect(fresh.escape(summer)).toContain(summerWall);
    });

    it('holds in migrations, whose own table stays in UTC', async () => {
      const dir = scratchFolder();
      put(dir, '1_stamp.sql', 'INSERT INTO stamps (id) VALUES (1);');
      await migrate({ url: database.url, timeZone }, { dir });
      const [{ appliedAt }] = await migrationStatus(database.url, { dir });
      for (const date of [appliedAt, (await db.stamps.find(1)).made])
        expect(Math.abs(date - Date.now())).toBeLessThan(600_000);
    });

    it.each(['Mars/Olympus', 'EST', '+25:00', '', "UTC'; --", 5])('refuses %j at connect', (zone) => {
      expect(() => connect(database.url, { timeZone: zone })).toThrow(`"${zone}" is not a time zone`);
    });
  },
  { needs: ['fixtures'] },
);
