import { afterAll, beforeAll, expect, it } from 'vitest';
import { param, Query, Result, sql } from '../../runtime/entries/index.js';
import { describeEngines } from '../support/engines.js';
import { connected, type Shop, type Untyped } from './shop.js';

// The extensions lie off the search path, as they do on several hosts.
const schema = `CREATE SCHEMA ext;
  CREATE EXTENSION vector SCHEMA ext; CREATE EXTENSION postgis SCHEMA ext; CREATE EXTENSION pg_trgm SCHEMA ext;
  CREATE TABLE spots (id integer PRIMARY KEY, name text, code varchar(40) NOT NULL, embedding ext.vector(3) NOT NULL,
    half ext.halfvec(2), place ext.geography(Point) NOT NULL, flat ext.geometry(Point, 3857));
  INSERT INTO spots SELECT n, md5(n::text), md5(n::text), ARRAY[n, 1, 0], ARRAY[n, 0], ext.ST_Point(n / 100.0, 0),
    ext.ST_Point(n, 0, 3857) FROM generate_series(1, 3000) n;
  UPDATE spots SET name = (ARRAY['harbour', 'harbor', 'harvest', NULL])[id], code = 'dock ' || id WHERE id < 5;
  CREATE INDEX by_l2 ON spots USING hnsw (embedding ext.vector_l2_ops) WITH (m = 4, ef_construction = 16);
  CREATE INDEX by_half ON spots USING hnsw (half ext.halfvec_ip_ops) WITH (m = 4, ef_construction = 16);
  CREATE INDEX by_place ON spots USING gist (place);
  CREATE INDEX by_flat ON spots USING gist (flat);
  CREATE INDEX by_name ON spots USING gist (name ext.gist_trgm_ops);
  CREATE INDEX by_code ON spots USING gin (code ext.gin_trgm_ops) WITH (fastupdate = off);
  ANALYZE`;

const origin = { type: 'Point', coordinates: [0, 0] };

describeEngines(
  'distances and similarity',
  (engine) => {
    let shop: Shop;
    let db: Untyped;
    beforeAll(async () => {
      shop = await connected(await engine.createDatabase(schema), { columns: { 'spots.place': 'GeoJson' } });
      db = shop.db;
    });
    afterAll(() => db?.close());

    const planOf = async (query: Untyped): Promise<string> => JSON.stringify(await query.explain());
    const measure = (build: (e: Untyped) => unknown, id = 3): Promise<unknown> =>
      db.spots
        .where({ id })
        .select((e: Untyped) => ({ x: build(e) }))
        .first()
        .then(({ x }: Untyped) => x);
    const idsWhere = (build: (e: Untyped) => unknown): Promise<number[]> =>
      db.spots.where(build).orderBy('id').pluck('id');

    it('measures vectors by each metric', async () => {
      expect(await measure((e) => e.distance('embedding', [0, 5, 0]))).toBe(5);
      expect(await measure((e) => e.distance('embedding', [0, 0, 2], 'cosine'))).toBe(1);
      expect(await measure((e) => e.distance('embedding', [2, 1, 0], 'inner'))).toBe(-7);
      expect(await measure((e) => e.distance('half', [0, 4], 'l2'))).toBe(5);
      expect(await measure((e) => e.distance('embedding', db.spots.select('embedding').where({ id: 5 })))).toBe(2);
      expect(await idsWhere((e) => e.withinDistance('embedding', [7, 1, 0], 1))).toEqual([6, 7, 8]);
    });

    it('measures a geography in metres, and a geometry in its own units', async () => {
      const metres = (await measure((e) => e.distance('place', origin))) as number;
      expect(metres).toBeCloseTo(3335.85, 1);
      expect(await idsWhere((e) => e.withinDistance('place', origin, metres + 0.01))).toEqual([1, 2, 3]);
      expect(await measure((e) => e.distance('flat', 'POINT(0 4)'))).toBe(5);
      expect(await measure((e) => e.distance('flat', 'SRID=3857;LINESTRING(0 2, 9 2)'))).toBe(2);
      expect(await idsWhere((e) => e.withinDistance('flat', 'POINT(0 0)', 2.5))).toEqual([1, 2]);
      await expect(measure((e) => e.distance('place', { ...origin, coordinates: [] }))).rejects.toThrow(
        'empty geometry',
      );
    });

    it.each([
      ['by_l2', (e: Untyped) => e.distance('embedding', [1, 1, 0])],
      ['by_half', (e: Untyped) => e.distance('half', [1, 0], 'inner')],
      ['by_place', (e: Untyped) => e.distance('place', origin)],
      ['by_flat', (e: Untyped) => e.distance('flat', 'POINT(0 0)')],
      ['by_name', (e: Untyped) => e.similarity('name', 'harbour').desc()],
    ])('reads the nearest from the index %s, also with the key that pages add', async (index, order) => {
      const query = db.spots.orderBy(order);
      expect(await planOf(query.limit(3))).toContain(`Index Scan using ${index}`);
      expect(await planOf(query.orderBy('id').limit(3))).toContain(`Index Scan using ${index}`);
      const first = await query.cursorPaginate({ size: 2 });
      const second = await query.cursorPaginate({ size: 2, after: first.next });
      expect([...first.items, ...second.items]).toEqual((await query.paginate({ size: 4 })).items);
    });

    it('reads pages beyond the rows that a vector index gives', async () => {
      const query = db.spots.orderBy((e: Untyped) => e.distance('embedding', [0, 1, 0]));
      expect((await query.limit(60).items()).length).toBeLessThan(60);
      const page = await query.paginate({ page: 2, size: 30 });
      expect([page.total, page.items.length, page.items[0].id]).toEqual([3000, 30, 31]);
      const first = await query.cursorPaginate({ size: 30 });
      const second = await query.cursorPaginate({ size: 30, after: first.next });
      expect([second.items.length, typeof second.next]).toEqual([30, 'string']);
    });

    it.each([
      ['by_place', (e: Untyped) => e.withinDistance('place', origin, 2000)],
      ['by_flat', (e: Untyped) => e.withinDistance('flat', 'POINT(0 0)', 2)],
      ['by_name', (e: Untyped) => e.similarity('name', 'harbour').greaterThan(0.3)],
      ['by_code', (e: Untyped) => e.similarity('code', 'dock').greaterThanOrEqualTo(0.5)],
    ])('filters through the index %s', async (index, condition) => {
      expect(await planOf(db.spots.where(condition))).toMatch(new RegExp(`Index Scan (on|using) ${index}`));
    });

    it("filters by similarity whatever the server's threshold is", async () => {
      const above = (least: number) => idsWhere((e) => e.similarity('name', 'harbour').greaterThan(least));
      expect([await above(0.6), await above(0.4), await above(0.2)]).toEqual([[1], [1, 2], [1, 2, 3]]);
      await db.transaction(async (tx: Untyped) => {
        await tx.raw('SET LOCAL pg_trgm.similarity_threshold = 0.9').execute();
        expect(await above(0.4)).toEqual([1, 2]);
      });
      expect(await measure((e) => e.similarity('name', 'harbour\0'), 2)).toBe(0.5);
    });

    it('puts a null after the least similar, on every page', async () => {
      const query = db.spots.where({ 'id <': 5 }).orderBy((e: Untyped) => e.similarity('name', 'harbour').desc());
      expect(await query.pluck('id')).toEqual([1, 2, 3, 4]);
      const ids: number[] = [];
      for await (const [row] of query.chunks(1)) ids.push(row.id);
      expect(ids).toEqual([1, 2, 3, 4]);
      const scores = query.select((e: Untyped) => ({ x: e.similarity('name', 'harbour') })).distinct();
      expect((await scores.items()).map(({ x }: Untyped) => x && x > 0.4)).toEqual([true, true, false, null]);
    });

    it('takes parameters', async () => {
      const prepared = db.spots
        .select('id')
        .where((e: Untyped) => e.withinDistance('place', param('at'), param('metres')))
        .orderBy((e: Untyped) => e.distance('embedding', param('like')))
        .prepare();
      expect(await prepared.items({ at: origin, metres: 2500, like: [9, 1, 0] })).toEqual([{ id: 2 }, { id: 1 }]);
      await expect(prepared.items({ at: origin, metres: 1, like: [9] })).rejects.toThrow('3 dimensions, not of 1');
    });

    it('works in an untyped query, with the extensions on the search path', async () => {
      const query = new Query()
        .select('id')
        .from('spots')
        .where((e) => e.withinDistance('flat', 'SRID=3857;POINT(0 0)', 2))
        .where((e) => e.similarity('code', 'dock').greaterThan(0.3))
        .orderBy((e) => e.distance('embedding', [9, 1, 0]));
      await db.transaction(async (tx: Untyped) => {
        await tx.raw('SET LOCAL search_path = public, ext').execute();
        expect(await new Result(tx).items(query)).toEqual([{ id: 2 }, { id: 1 }]);
      });
    });

    it('names a vector of the wrong size, before anything is written', async () => {
      const message = 'spots.embedding takes a vector of 3 dimensions, not of 2.';
      const rows = [3, 2].map((size) => ({ id: 9000 + size, code: '', place: origin, embedding: Array(size).fill(1) }));
      await expect(measure((e) => e.distance('embedding', [1, 2]))).rejects.toThrow(message);
      await expect(db.spots.createMany(rows)).rejects.toThrow(message);
      await expect(db.spots.bulkInsert(rows)).rejects.toThrow(message);
      await expect(db.spots.patch(1, { embedding: [1, 2] })).rejects.toThrow(message);
      expect(await db.spots.count()).toBe(3000);
    });

    it('refuses a wrong metric or column', () => {
      const refused = (...args: unknown[]) => expect(() => db.spots.orderBy((e: Untyped) => e.distance(...args)));
      refused('embedding', [1, 2, 3], 'l3').toThrow("A metric must be 'l2', 'cosine' or 'inner'");
      refused('place', origin, 'l2').toThrow('applies only to a vector');
      refused('name', 'a').toThrow('spots.name is neither a vector nor a geometry');
      refused('embedding', null).toThrow('spots.embedding is compared with null');
    });

    it("sends a value as a column's type", async () => {
      const ring = [
        [0, -1],
        [0.025, -1],
        [0.025, 1],
        [0, 1],
        [0, -1],
      ];
      const area = { type: 'Polygon', coordinates: [ring] };
      expect(await idsWhere((e) => e.fn('ext.ST_Covers', e.valFor('place', area), 'place'))).toEqual([1, 2]);
      expect(await measure((e) => sql`ext.l1_distance(embedding, ${e.valFor('embedding', [0, 0, 0])})`)).toBe(4);
      expect(await measure((e) => e.valFor('place', origin))).toEqual(origin);
    });
  },
  { needs: ['extensions'] },
);
