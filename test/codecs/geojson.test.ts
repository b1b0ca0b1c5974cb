import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { InvalidQueryError, toJson } from '../../runtime/entries/index.js';
import type { Untyped } from '../query/shop.js';
import { connect } from '../support/connect.js';
import { about, covers, describeEngines, type TestDatabase } from '../support/engines.js';
import { generateFiles, generateFrom } from '../support/generated.js';
import { typeErrors } from '../support/typecheck.js';

const table = (columns: string): string => `CREATE TABLE shapes (id integer PRIMARY KEY, ${columns})`;
const schemas: Record<string, string> = {
  postgres: `CREATE EXTENSION postgis; ${table(`free geometry, spot geography(Point), flat geometry(Geometry, 3857),
    high geometry(PointZ, 4326), many geometry[]`)}`,
  mysql: table('free geometry, spot point SRID 4326, flat geometry SRID 3857'),
  mariadb: table('free geometry, spot point REF_SYSTEM_ID=4326, flat geometry REF_SYSTEM_ID=3857'),
};

const point = (...coordinates: unknown[]) => ({ type: 'Point', coordinates });
const crs = (srid: number) => ({ crs: { type: 'name', properties: { name: `EPSG:${srid}` } } });
const pairs = (text: string): number[][] => text.split(',').map((pair) => pair.split(' ').map(Number));
const [line, ring] = [pairs('0 0,1.5 2'), pairs('0 0,4 0,4 4,0 0')];
const kinds = {
  'POINT(1 2)': point(1, 2),
  'LINESTRING(0 0,1.5 2)': { type: 'LineString', coordinates: line },
  'POLYGON((0 0,4 0,4 4,0 0))': { type: 'Polygon', coordinates: [ring] },
  'MULTIPOINT(0 0,1.5 2)': { type: 'MultiPoint', coordinates: line },
  'MULTILINESTRING((0 0,1.5 2))': { type: 'MultiLineString', coordinates: [line] },
  'MULTIPOLYGON(((0 0,4 0,4 4,0 0)))': { type: 'MultiPolygon', coordinates: [[ring]] },
  'GEOMETRYCOLLECTION(POINT(1 2))': { type: 'GeometryCollection', geometries: [point(1, 2)] },
  'GEOMETRYCOLLECTION EMPTY': { type: 'GeometryCollection', geometries: [] },
};

describeEngines(
  'GeoJSON',
  (engine) => {
    let database: TestDatabase;
    let db: Untyped;
    let dir: string;
    let last = 0;
    const config = { types: { geometry: 'GeoJson' }, columns: { 'shapes.spot': 'GeoJson' }, zod: true, ddl: true };
    beforeAll(async () => {
      database = await engine.createDatabase(schemas[engine.name]);
      const generated = await generateFrom(database.url, config);
      db = generated.module.connect(database.url);
      dir = generated.dir;
    });
    afterAll(() => db?.close());

    const ask = async (expression: string, id: number): Promise<string> => {
      const [row] = await database.query(`SELECT ${expression} AS x FROM shapes WHERE id = ${id}`);
      return String(row?.x);
    };
    /** Reads what SQL stored, and checks that saving it, also by way of JSON, leaves the same bytes. */
    async function roundTrip(column: string, stored: string, viaJson = true): Promise<unknown> {
      const id = ++last;
      await database.run(`INSERT INTO shapes (id, ${column}) VALUES (${id}, ${stored})`);
      const bytes = covers(engine, 'PostgreSQL') ? `${column}::text` : `HEX(${column})`;
      const before = await ask(bytes, id);
      const row = await db.shapes.find(id);
      await db.shapes.save(viaJson ? JSON.parse(JSON.stringify(row)) : row);
      expect(await ask(bytes, id)).toBe(before);
      return row[column];
    }

    it.each(Object.entries(kinds))('reads and writes %s', async (text, geometry) => {
      expect(await roundTrip('free', `ST_GeomFromText('${text}')`)).toEqual(geometry);
    });

    it('is written, kept and cleared by patchMany', async () => {
      const ids = [++last, ++last, ++last];
      await db.shapes.createMany(ids.map((id) => ({ id, spot: point(10, 20), flat: point(0, 0) })));
      const rows = [
        { id: ids[2], free: kinds['POLYGON((0 0,4 0,4 4,0 0))'], spot: point(120, 30), flat: point(1, 2) },
        { id: ids[0], free: { ...point(1, 2), ...crs(3857) }, spot: null, flat: point(3, 4) },
        { id: ids[1], free: point(5, 6), flat: point(7, 8) },
      ];
      const expected = rows.map((row) => ({ spot: point(10, 20), ...row, flat: { ...row.flat, ...crs(3857) } }));
      expect(await db.shapes.patchMany(rows)).toMatchObject(expected);
      for (const row of expected) expect(await db.shapes.find(row.id)).toMatchObject(row);
    });

    it("keeps an SRID, and gives a value without one its column's", async () => {
      const stored = "ST_GeomFromText('POINT(1 2)', 3857)";
      expect(await roundTrip('free', stored)).toEqual({ ...point(1, 2), ...crs(3857) });
      const id = ++last;
      const row = await db.shapes.create({ id, flat: point(1, 2), spot: point(120, 30) });
      expect([row.flat, row.spot]).toEqual([{ ...point(1, 2), ...crs(3857) }, point(120, 30)]);
      expect([await ask('ST_SRID(flat)', id), await ask('ST_SRID(spot)', id)]).toEqual(['3857', '4326']);
      expect(JSON.parse(await ask('CONCAT(ST_AsGeoJSON(spot))', id))).toEqual(point(120, 30));
    });

    it('works in bulk, in conditions, in JSON and through the cache', async () => {
      const ids = [++last, ++last];
      await db.shapes.bulkInsert(ids.map((id) => ({ id, spot: point(id, 0.1 + 0.2) })));
      const query = db.shapes.select('spot').where({ spot: point(last, 0.1 + 0.2) });
      for (const _ of ids)
        expect(toJson(await query.cached({ ttl: 60_000 }).items())).toEqual([{ spot: point(last, 0.1 + 0.2) }]);
    });

    it('measures the rows that come after a null or an empty geometry', async () => {
      const ids: number[] = [];
      for (const free of [point(1, 0), null, point(3, 0), { type: 'GeometryCollection', geometries: [] }, point(5, 0)])
        ids.push((await db.shapes.create({ id: ++last, free })).id);
      const rows = db.shapes.where({ id: ids }).orderBy('id');
      const far = await rows.select((e: Untyped) => ({ far: e.distance('free', point(0, 0)) })).pluck();
      expect([far[0], far[1], far[2], far[4]]).toEqual([1, null, 3, 5]);
      const near = rows.where((e: Untyped) => e.withinDistance('free', point(0, 0), 9));
      expect(await near.pluck('id')).toEqual([ids[0], ids[2], ids[4]]);
    });

    it('measures distances', async () => {
      const { id } = await db.shapes.create({ id: ++last, flat: point(103, 104), spot: point(0, 60) });
      const one = db.shapes.where({ id });
      const measures = (e: Untyped) => ({
        flat: e.distance('flat', point(100, 100)),
        spot: e.distance('spot', point(1, 60)),
        near: e.withinDistance('flat', point(100, 100), 5),
        nearer: e.withinDistance('flat', point(100, 100), 4.9),
        srid: e.fn('ST_SRID', e.valFor('flat', point(0, 0))),
      });
      const { spot, srid, ...rest } = await one.select(measures).first();
      expect([rest, Number(srid)]).toEqual([{ flat: 5, near: true, nearer: false }, 3857]);
      // MariaDB knows only the plane.
      expect(covers(engine, 'MariaDB') ? spot : Math.round(spot / 1000)).toBe(covers(engine, 'MariaDB') ? 1 : 56);
    });

    it.each([
      ['POINT(1 2)', 'the value is a string, not a geometry'],
      [{ type: 'Feature', geometry: point(1, 2) }, 'is a Feature. Pass its geometry'],
      [{ type: 'point', coordinates: [1, 2] }, 'type is not one of Point, LineString'],
      [{ type: 'Point' }, 'coordinates is undefined, not a list'],
      [point(1), "coordinates has 1 of a position's 2 to 4 numbers"],
      [point(1, '2'), 'coordinates[1] is not a finite number'],
      [{ type: 'LineString', coordinates: [[1, 2]] }, 'coordinates needs at least 2 positions, and has 1'],
      [{ type: 'LineString', coordinates: pairs('1 2,1 2 3') }, 'coordinates[1] has 3 numbers'],
      [{ type: 'Polygon', coordinates: [pairs('0 0,1 0,1 1,0 1')] }, 'coordinates[0] is a ring that is not closed'],
      [{ type: 'GeometryCollection', geometries: [null] }, 'geometries[0] is null'],
      [{ ...point(1, 2), crs: 4326 }, 'crs is not like'],
    ])('names what is wrong with %j, and writes nothing', async (free, fault) => {
      const failure = await db.shapes.createMany([{ id: 900 }, { id: 901, free }]).catch((error: Error) => error);
      expect(failure).toBeInstanceOf(InvalidQueryError);
      expect(failure.message).toMatch(/^shapes.free takes GeoJSON, but /);
      expect(failure.message).toContain(fault);
      expect(await db.shapes.find(900)).toBeNull();
    });

    it('refuses what its column cannot hold', async () => {
      const refused = (row: object) => expect(db.shapes.create({ id: 900, ...row })).rejects;
      await refused({ spot: kinds['LINESTRING(0 0,1.5 2)'] }).toThrow('shapes.spot takes a Point, not a LineString');
      await refused({ spot: point(1, 2, 3) }).toThrow(/not of 3|stores only 2/);
      if (!covers(engine, 'MariaDB')) await refused({ spot: point(30, 120) }).toThrow('longitude (up to 180) first');
      if (!covers(engine, 'PostgreSQL')) await refused({ free: point() }).toThrow('coordinates is empty');
    });

    about(engine, 'PostgreSQL').it('has heights, measures, empty geometries and arrays', async () => {
      expect(await roundTrip('high', "'POINT Z (1 2 3)'")).toEqual(point(1, 2, 3));
      expect(await roundTrip('free', "'POINT ZM (1 2 3 4)'")).toEqual(point(1, 2, 3, 4));
      expect(await roundTrip('high', "'POINT Z EMPTY'")).toEqual(point());
      expect(await roundTrip('free', "'POLYGON Z EMPTY'", false)).toEqual({ type: 'Polygon', coordinates: [] });
      const many = "ARRAY['POINT(1 2)', 'SRID=4326;POINT EMPTY']::geometry[]";
      expect(await roundTrip('many', many)).toEqual([point(1, 2), { ...point(), ...crs(4326) }]);
      await expect(roundTrip('free', "'CIRCULARSTRING(0 0,1 1,2 0)'")).rejects.toThrow('holds a curve or a surface');
    });

    it('has schemas for zod that check the geometry', async () => {
      const { schemas: checks } = await import(join(dir, 'zod.ts'));
      const row = await db.shapes.create({ id: ++last, spot: point(1, 2) });
      expect(checks.shapes.row.parse(row.toJSON()).spot).toEqual(point(1, 2));
      expect(checks.shapes.insert.safeParse({ id: 1, free: point(1) }).error.message).toContain('2 to 4 numbers');
    });

    it('is rebuilt by ddl.ts, which leaves the tables of an extension to it', async () => {
      const copy = await engine.createDatabase();
      const connection = connect(copy.url);
      await (await import(join(dir, 'ddl.ts'))).createTables(connection);
      await connection.close();
      const again = await generateFiles(copy.url, config);
      const textIn = (folder: string): string => readFileSync(join(folder, 'all-tables.ts'), 'utf8');
      expect(textIn(again.dir)).toBe(textIn(dir));
      if (!covers(engine, 'PostgreSQL')) return;
      expect(await db.spatial_ref_sys.where({ srid: 4326 }).count()).toBe(1);
      expect(readFileSync(join(dir, 'ddl.ts'), 'utf8')).not.toContain("create('spatial_ref_sys'");
    });

    about(engine, 'PostgreSQL').it('compiles, and is imported only where the config asks for it', async () => {
      expect(typeErrors([join(dir, 'zod.ts'), join(dir, 'index.ts')])).toEqual([]);
      const plain = await generateFiles(database.url);
      expect(readFileSync(join(plain.dir, 'all-tables.ts'), 'utf8')).not.toContain('geojson');
      await expect(generateFiles(database.url, { columns: { 'shapes.id': 'GeoJson' } })).rejects.toThrow(
        'shapes.id is integer, which cannot be read as GeoJson',
      );
    });
  },
  { needs: ['geometries'] },
);
