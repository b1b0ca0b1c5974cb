import Sqlite from 'better-sqlite3';
import mysql from 'mysql2/promise';
import pg from 'pg';
import { allTables, chinookName, type Engine, type Kind, musicTables, zoneless } from '../schema.js';
import {
  batchesOf,
  type Contender,
  changed,
  fileOf,
  inOrder,
  joined,
  type Loose,
  mysqlOptions,
  nameFor,
  names,
  type Setting,
} from './contender.js';
import { inProcess } from './in-process.js';

function columnsIn(engine: Engine, c: Loose): Record<Kind, () => Loose> {
  if (engine === 'sqlite') {
    return {
      int: () => c.integer(),
      text: () => c.text(),
      decimal: () => c.numeric(),
      boolean: () => c.integer({ mode: 'boolean' }),
      timestamp: c.customType({
        dataType: () => 'datetime',
        fromDriver: (text: string) => new Date(`${text}Z`),
        toDriver: zoneless,
      }),
      float: () => c.real(),
      bigint: () => c.numeric({ mode: 'bigint' }),
      json: () => c.text({ mode: 'json' }),
    };
  }
  const postgres = engine === 'postgres';
  return {
    int: () => (postgres ? c.integer() : c.int()),
    text: () => c.text(),
    decimal: () => c.decimal({ precision: 10, scale: 2 }),
    boolean: () => c.boolean(),
    timestamp: () => (postgres ? c.timestamp({ withTimezone: true }) : c.datetime()),
    float: () => (postgres ? c.doublePrecision() : c.double()),
    bigint: () => c.bigint({ mode: 'bigint' }),
    json: () => (postgres ? c.jsonb() : c.json()),
  };
}

/** The stable release and 1.0 declare relations in different ways. */
function relationsIn(orm: Loose, schema: Loose, engine: Engine): object {
  const [artist, album, track, artistId, albumId, albums, tracks] =
    'artist album track artist_id album_id albums tracks'.split(' ').map((name) => chinookName(engine, name));
  if (orm.defineRelations) {
    const relations = orm.defineRelations(schema, (r: Loose) => ({
      [artist]: { [albums]: r.many[album]({ from: r[artist][artistId], to: r[album][artistId] }) },
      [album]: { [tracks]: r.many[track]({ from: r[album][albumId], to: r[track][albumId] }) },
    }));
    return { relations };
  }
  const parent = (one: Loose, child: string, table: string, key: string): unknown =>
    one(schema[table], { fields: [schema[child][key]], references: [schema[table][key]] });
  const relations = {
    ofArtist: orm.relations(schema[artist], ({ many }: Loose) => ({ [albums]: many(schema[album]) })),
    ofAlbum: orm.relations(schema[album], ({ one, many }: Loose) => ({
      parent: parent(one, album, artist, artistId),
      [tracks]: many(schema[track]),
    })),
    ofTrack: orm.relations(schema[track], ({ one }: Loose) => ({ parent: parent(one, track, album, albumId) })),
  };
  return { schema: { ...schema, ...relations }, mode: 'default' };
}

export async function drizzle(
  { engine, url, driver, handle }: Setting,
  release: string,
  jit?: boolean,
): Promise<Contender> {
  const [prefix, usual, open] = {
    postgres: [
      'pg',
      'node-postgres',
      () => new pg.Pool({ connectionString: url, idleTimeoutMillis: 3_600_000 }),
    ] as const,
    mysql: ['mysql', 'mysql2', () => mysql.createPool(mysqlOptions(url))] as const,
    sqlite: ['sqlite', 'better-sqlite3', () => new Sqlite(fileOf(url))] as const,
  }[engine];
  const orm = await import(release);
  const core = await import(`${release}/${prefix}-core`);
  const column = columnsIn(engine, core);
  const schema = Object.fromEntries(
    [...allTables, ...musicTables(engine)].map(({ name, columns }) => [
      name,
      core[`${prefix}Table`](name, Object.fromEntries(columns.map(([key, kind]) => [key, column[kind]()]))),
    ]),
  );
  const db = (await import(`${release}/${driver ? inProcess[driver].entry : usual}`)).drizzle({
    client: handle ?? open(),
    jit,
    ...relationsIn(orm, schema, engine),
  });
  const { eq, gt, and } = orm;
  const list = names.map((name) => schema[name]);
  const trios = joined.map((trio) => trio.map((name) => schema[name]));
  const compiled = (query: Loose) => {
    const { sql, params } = query.toSQL();
    return { sql, binds: params };
  };
  const first = engine === 'sqlite' ? (query: Loose) => query.get() : async (query: Loose) => (await query)[0];
  const [artist, albums, tracks] = ['artist', 'albums', 'tracks'].map((name) => chinookName(engine, name));
  return {
    compileLookUp: (at, id) => compiled(db.select().from(list[at]).where(eq(list[at].id, id))),
    compileJoin(at, id) {
      const [a, b, c] = trios[at];
      return compiled(
        db
          .select({ id: a.id, parent: b.name, root: c.name })
          .from(a)
          .innerJoin(b, eq(b.id, a.parent_id))
          .leftJoin(c, eq(c.id, b.parent_id))
          .where(gt(a.id, id))
          .orderBy(a.id)
          .limit(20),
      );
    },
    compileInsert: (at, row) => compiled(db.insert(list[at]).values(row)),
    find: (at, id) => first(db.select().from(list[at]).where(eq(list[at].id, id))),
    built(at, id) {
      const table = list[at];
      const query =
        at % 3 === 2 ? db.select({ id: table.id, name: table.name, parent_id: table.parent_id }) : db.select();
      return first(
        query.from(table).where(at % 3 === 1 ? and(eq(table.id, id), gt(table.parent_id, 0)) : eq(table.id, id)),
      );
    },
    all: ({ name }) => db.select().from(schema[name]),
    music: () => db.query[artist].findMany({ with: { [albums]: { with: { [tracks]: true } } } }),
    transaction: (ids) =>
      db.transaction((tx: Loose) =>
        inOrder(ids, async (id) => {
          const result = await tx
            .update(schema[changed])
            .set({ name: nameFor(id) })
            .where(eq(schema[changed].id, id));
          return result.rowCount ?? result[0].affectedRows;
        }),
      ),
    insert: (rows) =>
      engine === 'sqlite' && driver !== 'libsql'
        ? db.transaction((tx: Loose) => {
            for (const batch of batchesOf(rows)) tx.insert(schema.sink).values(batch).run();
          })
        : db.transaction(async (tx: Loose) => {
            for (const batch of batchesOf(rows)) await tx.insert(schema.sink).values(batch);
          }),
  };
}
