import Sqlite from 'better-sqlite3';
import { chinookName } from '../schema.js';
import {
  type Contender,
  changed,
  fileOf,
  inOrder,
  joined,
  type Loose,
  nameFor,
  names,
  type Setting,
} from './contender.js';

export async function tablewright({ engine, url, handle, generated }: Setting): Promise<Contender> {
  const source = handle ?? (engine === 'sqlite' ? new Sqlite(fileOf(url)) : url);
  const db = (await import(generated)).connect(
    source,
    source === url && engine === 'postgres' ? { idleTimeout: 3_600_000 } : {},
  );
  const [artist, albums, tracks] = ['artist', 'albums', 'tracks'].map((name) => chinookName(engine, name));
  const change = (on: Loose, id: number) =>
    on
      .update(changed)
      .set({ name: nameFor(id) })
      .where({ id });
  return {
    compileLookUp: (at, id) => db[names[at]].where({ id }).toStatements()[0],
    compileJoin: (at, id) =>
      db
        .from(joined[at][0], 'a')
        .innerJoin(joined[at][1], 'b')
        .on('b.id', 'a.parent_id')
        .leftJoin(joined[at][2], 'c')
        .on('c.id', 'b.parent_id')
        .where('a.id', '>', id)
        .select(['a.id', 'b.name as parent', 'c.name as root'])
        .orderBy('a.id')
        .limit(20)
        .toStatements()[0],
    compileInsert: (at, row) => db.insertInto(names[at]).values(row).toStatements()[0],
    find: (at, id) => db[names[at]].find(id),
    built(at, id) {
      const query = db[names[at]].where({ id });
      if (at % 3 === 0) return query.first();
      return (at % 3 === 1 ? query.where('parent_id', '>', 0) : query.select(['id', 'name', 'parent_id'])).first();
    },
    all: ({ name }) => db[name].items(),
    music: () => db[artist].include(albums, (query: Loose) => query.include(tracks)).items(),
    insert: (rows) => db.sink.bulkInsert(rows),
    transaction: (ids) =>
      db.transaction((tx: Loose) => inOrder(ids, async (id) => (await change(tx, id).execute()).affectedRows)),
    batch: async (ids) => (await db.batch(ids.map((id) => change(db, id)))).map((result: Loose) => result.affectedRows),
  };
}
