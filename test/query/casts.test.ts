import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DecodeError, InvalidQueryError } from 'tablewright';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { about, describeEngines, needs } from '../support/engines.js';
import { scratchFolder } from '../support/paths.js';
import { checkOnSqlServer, connected, type Shop } from './shop.js';

checkOnSqlServer();

describeEngines('casts and decimals', (engine) => {
  let shop: Shop;
  beforeAll(async () => {
    shop = await connected(
      await engine.createDatabase(`CREATE TABLE t (id int NOT NULL PRIMARY KEY, n int NOT NULL, d decimal(10, 2) NOT NULL,
          word varchar(20) NOT NULL, other varchar(20));
        INSERT INTO t VALUES (1, 9, 1.15, 'hello', NULL), (2, 10, 2.50, '2024-01-02', 'n/a'),
          (3, 100, 0.10, 'n/a', NULL), (4, 2, -2.50, 'x', NULL), (5, 7, 3, 'y', NULL)`),
    );
  });
  afterAll(() => shop.db.close());
  const all = (make) =>
    shop.db.t
      .orderBy('id')
      .select((e) => ({ v: make(e) }))
      .map(({ v }) => v)
      .items();

  it('round halves away from zero, and keep their scale as text', async () => {
    expect(await all((e) => e.round('d', 1))).toEqual(['1.2', '2.5', '0.1', '-2.5', '3.0']);
    expect(await all((e) => e.cast('d', 'decimal', { precision: 9, scale: 1 }))).toEqual([
      '1.2',
      '2.5',
      '0.1',
      '-2.5',
      '3.0',
    ]);
    expect(await all((e) => e.cast('d', 'integer'))).toEqual([1, 3, 0, -3, 3]);
    expect(await all((e) => e.cast('d', 'bigint'))).toEqual([1n, 3n, 0n, -3n, 3n]);
    expect(await all((e) => e.cast('d', 'text'))).toEqual(['1.15', '2.50', '0.10', '-2.50', '3.00']);
    expect(await all((e) => e.concat(e.val('$'), 'd'))).toEqual(['$1.15', '$2.50', '$0.10', '$-2.50', '$3.00']);
    expect(await all((e) => e.modulo(e.multiply('d', 3), 'd'))).toEqual(Array(5).fill('0.00'));
  });

  it('take a substring from positions that count from 1, also before it', async () => {
    const spans = [[-2], [0], [-2, 4], [0, 2], [-5, 2], [2, -1], [2, 2], [9]];
    const parts = (e) => Object.fromEntries(spans.map((span, at) => [`s${at}`, e.substring('word', ...span)]));
    expect(Object.values(await shop.db.t.select(parts).find(1))).toEqual([
      'hello',
      'hello',
      'h',
      'h',
      '',
      '',
      'el',
      '',
    ]);
    expect((await all((e) => e.substring('word', e.subtract('id', 3), 5)))[0]).toBe('he');
  });

  it('are told apart by their types', async () => {
    const text = shop.db.t.select((e) => ({ v: e.cast('n', 'text') })).map(({ v }) => v);
    const byNumber = text.orderBy((e) => e.cast('n', 'integer'));
    expect(await byNumber.items()).toEqual(['2', '7', '9', '10', '100']);
    expect((await byNumber.cursorPaginate({ size: 4 })).items).toEqual(['2', '7', '9', '10']);
    const both = (e) => ({ whole: e.cast('d', 'integer'), exact: e.cast('d', 'decimal', { precision: 9, scale: 2 }) });
    expect(await shop.db.t.where({ id: 1 }).distinct().select(both).items()).toEqual([{ whole: 1, exact: '1.15' }]);
  });

  it('give a cursor that no order with another constant or cast accepts', async () => {
    const pairs = [
      [(e) => e.multiply('n', 1), (e) => e.multiply('n', -1)],
      [(e) => e.cast('d', 'integer'), (e) => e.cast('d', 'bigint')],
      [(e) => e.round('d', 1), (e) => e.round('d', 0)],
      [1, 2].map((id) => (e) => e.subtract('n', e.from('t', 'o').where({ id }).select('n'))),
    ];
    for (const [own, other] of pairs) {
      const { next: after } = await shop.db.t.orderBy(own).cursorPaginate({ size: 2 });
      expect((await shop.db.t.orderBy(own).cursorPaginate({ size: 9, after })).items).toHaveLength(3);
      await expect(shop.db.t.orderBy(other).cursorPaginate({ size: 9, after })).rejects.toThrow(
        /another query or order/,
      );
    }
  });

  about(engine, 'SQLite').it('take the cursor that 0.1.0 gave for an order with a constant', async () => {
    const page = await shop.db.t
      .orderBy((e) => e.multiply('n', -1))
      .cursorPaginate({ size: 9, after: 'WzEsMjc0MzIwMTE0OSxbWyJuIiwiLTEwIl0sWyJuIiwiMiJdXV0' });
    expect(page.items.map(({ id }) => id)).toEqual([1, 5, 4]);
  });

  needs(engine, 'lenientCasts').it('give no null where the type has none', async () => {
    const { db } = shop;
    const day = (e) => ({ day: e.cast('word', 'date') });
    const reads = [
      db.t.select(day),
      db.t.addSelect((e) => ({ year: e.add(e.extract('year', e.cast('word', 'timestamp')), 1) })),
      db.from(db.t.select(day), 'days'),
      db.with('days', db.t.select(day)).from('days').select('day'),
      db.t.select(day).cached({ ttl: 1000 }),
      db.t.nestMany('days', db.t.addSelect(day), { id: 'id' }),
    ];
    for (const read of reads)
      await expect(read.items()).rejects.toThrow(/is null, which its type does not allow.*e\.tryCast\(\)/);
    await expect(db.t.select(day).stream().next()).rejects.toThrow(DecodeError);
    expect(await db.t.select(day).find(2)).toEqual({ day: '2024-01-02' });
    expect(await db.t.select((e) => ({ day: e.cast('other', 'date') })).find(2)).toEqual({ day: null });
    expect(await db.t.select((e) => ({ day: e.cast(e.nullIf('word', e.val('n/a')), 'date') })).find(3)).toEqual({
      day: null,
    });
    const outer = db.t
      .leftJoin('t', 'o')
      .on('o.id', 'n')
      .select((e) => ({ day: e.cast('o.word', 'date') }));
    expect(await outer.find(1)).toEqual({ day: null });
  });

  it('number rows in a random order', async () => {
    const ranks = await all((e) => e.rowNumber().over({ orderBy: [e.random()] }));
    expect(ranks.sort()).toEqual([1, 2, 3, 4, 5]);
    expect((await all((e) => e.count().over({ orderBy: [e.random()] }))).sort()).toEqual([1, 2, 3, 4, 5]);
  });
});

describeEngines('a column with a codec', (engine) => {
  it('takes no expression that is stored as something else', async () => {
    const folder = scratchFolder('codec');
    writeFileSync(
      join(folder, 'codecs.ts'),
      'export const millis = { decode: (n) => new Date(Number(n)), encode: (date) => date.getTime() };',
    );
    const moment = { postgres: 'timestamptz', mssql: 'datetime2' }[engine.name] ?? 'datetime';
    const database =
      await engine.createDatabase(`CREATE TABLE t (id int NOT NULL PRIMARY KEY, at bigint, before_at bigint, seen ${moment});
      INSERT INTO t VALUES (1, 5, 6, NULL)`);
    const codec = { codec: './codecs.ts#millis' };
    const { db } = await connected(database, {
      out: join(folder, 'db'),
      columns: { 't.at': codec, 't.before_at': codec },
    });
    onTestFinished(() => db.close());
    const writes = [
      () =>
        db
          .update('t')
          .set((e) => ({ at: e.now() }))
          .allRows()
          .execute(),
      () => db.t.patch(1, (e) => ({ seen: e.col('at') })),
      () => db.t.create((e) => ({ id: 2, at: e.now() })),
      () =>
        db
          .insertInto('t')
          .values({ id: 1 })
          .onConflict('id')
          .doUpdateSet((e) => ({ at: e.now() }))
          .execute(),
      () =>
        db
          .insertInto('t')
          .from(db.select((e) => ({ id: e.val(2), at: e.now() })))
          .execute(),
    ];
    for (const write of writes) await expect((async () => await write())()).rejects.toThrow(InvalidQueryError);
    expect(await db.t.patch(1, (e) => ({ at: e.col('before_at') }))).toMatchObject({ at: new Date(6), seen: null });
    expect(await db.t.patch(1, (e) => ({ at: e.val(new Date(7)) }))).toMatchObject({ at: new Date(7) });
    expect(await db.t.count()).toBe(1);
  });
});
