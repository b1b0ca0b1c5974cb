import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ForeignKeyViolationError, NotFoundError } from 'tablewright';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { checkOnSqlServer, connected, type Shop } from '../query/shop.js';
import { about, describeEngines } from '../support/engines.js';
import { scratchFolder } from '../support/paths.js';
import { typeErrors } from '../support/typecheck.js';

checkOnSqlServer();

const spellings = {
  postgres: ['CREATE EXTENSION citext;', 'serial PRIMARY KEY', 'citext', 'timestamp(6)', 'bytea'],
  mysql: [
    '',
    'int AUTO_INCREMENT PRIMARY KEY',
    'varchar(20) COLLATE utf8mb4_general_ci',
    'datetime(6)',
    'varbinary(4)',
  ],
  sqlite: ['', 'integer PRIMARY KEY', 'text COLLATE NOCASE', 'datetime', 'blob'],
};

const schemaWith = ([start, id, caseless, stamp, bytes]: string[]): string => `${start}
  CREATE TABLE accounts (id bigint NOT NULL PRIMARY KEY, secret varchar(9) UNIQUE);
  CREATE TABLE entries (id ${id}, account_id bigint, FOREIGN KEY (account_id) REFERENCES accounts (id) ON UPDATE CASCADE);
  CREATE TABLE logins (id ${id}, token varchar(9), FOREIGN KEY (token) REFERENCES accounts (secret) ON UPDATE CASCADE);
  CREATE TABLE logs (account_id bigint NOT NULL, line varchar(9), FOREIGN KEY (account_id) REFERENCES accounts (id));
  CREATE TABLE ticks (at ${stamp} NOT NULL, tag ${bytes} NOT NULL, PRIMARY KEY (at, tag));
  CREATE TABLE echoes (id ${id}, at ${stamp} NULL, tag ${bytes}, FOREIGN KEY (at, tag) REFERENCES ticks (at, tag));
  CREATE TABLE crates (code varchar(9) NOT NULL PRIMARY KEY);
  CREATE TABLE slots (
    crate_code varchar(9) NOT NULL, place int NOT NULL, load_kg int, PRIMARY KEY (crate_code, place),
    FOREIGN KEY (crate_code) REFERENCES crates (code));
  CREATE TABLE cells (x int NOT NULL, y int NOT NULL, PRIMARY KEY (x, y));
  CREATE TABLE moves (
    id ${id}, x int, from_y int, to_y int,
    FOREIGN KEY (x, from_y) REFERENCES cells (x, y), FOREIGN KEY (x, to_y) REFERENCES cells (x, y));
  CREATE TABLE albums (id ${id}, title varchar(9));
  CREATE TABLE songs (id ${id}, title varchar(9));
  CREATE TABLE tracks (
    album_id int NOT NULL, song_id int NOT NULL, place int NOT NULL, note varchar(9), deleted_at ${stamp} NULL,
    PRIMARY KEY (album_id, song_id), FOREIGN KEY (album_id) REFERENCES albums (id), FOREIGN KEY (song_id) REFERENCES songs (id));
  CREATE TABLE genres (name ${caseless} NOT NULL PRIMARY KEY);
  CREATE TABLE album_genres (
    id ${id}, album_id int NOT NULL, genre_id ${caseless} NOT NULL, deleted_at ${stamp} NULL,
    FOREIGN KEY (album_id) REFERENCES albums (id), FOREIGN KEY (genre_id) REFERENCES genres (name));
  CREATE TABLE covers (
    original_id int NOT NULL, version_id int NOT NULL, PRIMARY KEY (original_id, version_id),
    FOREIGN KEY (original_id) REFERENCES songs (id), FOREIGN KEY (version_id) REFERENCES songs (id));
  CREATE TABLE remarks (id ${id}, object_type varchar(9), object_id int, body varchar(9));`;

const CODEC = `export const code = {
  decode: (stored: string) => ({ text: stored.toUpperCase() }),
  encode: (value: { text: string }) => value.text.toLowerCase(),
};`;

const PROGRAM = `import { connect } from './db/index.js';
const db = connect();
await db.albums.create({ remarks: (rows) => rows.create({ body: 'a' }), genres: (rows) => rows.add('jazz') });
await db.remarks.create({ song: (song) => song.create({ versions: (rows) => rows.set([1]) }) });
await db.accounts.create({ id: 1n, secret: 'a', logins: (rows) => rows.create({}), logs: (rows) => rows.create({}) });
await db.crates.patch({ text: 'A' }, { slots: (rows) => rows.create({ place: 1 }).delete({ place: 2 }) });
await db.slots.create({ place: 1, crateCodeRef: (crate) => crate.set({ text: 'A' }) });
await db.moves.create({ x: 1, fromY: 1, toYRef: (cell) => cell.set({ x: 1, y: 2 }) });
// @ts-expect-error: a constant of the relation
db.albums.create({ remarks: (rows) => rows.create({ objectType: 'song' }) });
// @ts-expect-error: the whole key beside its callback
db.moves.create({ x: 1, toY: 1, toYRef: (cell) => cell.set({ x: 1, y: 2 }) });
// @ts-expect-error: the key beside its callback, whatever the constants
db.remarks.create({ objectId: 1, song: (song) => song.set(1) });
// @ts-expect-error: a row of another parent needs its whole key
db.crates.patch({ text: 'A' }, { slots: (rows) => rows.add({ place: 1 }) });
`;

describeEngines(
  'the keys of a nested write',
  (engine) => {
    const shop = {} as Shop;
    const folder = scratchFolder('nested');
    beforeAll(async () => {
      writeFileSync(join(folder, 'code.ts'), CODEC);
      const database = await engine.createDatabase(schemaWith(spellings[engine.name] ?? spellings.mysql));
      const declared = (table: string) => ({
        to: `${table}s.id`,
        as: table,
        inverse: 'remarks',
        where: { object_type: table },
      });
      const config = {
        out: join(folder, 'db'),
        camelCase: true,
        rename: { relations: { 'accounts.loginsByToken': 'logins', 'crates.slotsByCrateCode': 'slots' } },
        columns: {
          'accounts.id': 'bigint',
          'accounts.secret': { hidden: true },
          'crates.code': { codec: './code.ts#code' },
          '*.deleted_at': { softDelete: true },
        },
        relations: { 'remarks.object_id': [declared('album'), declared('song')] },
      };
      Object.assign(shop, await connected(database, config));
    });
    afterAll(() => shop.db?.close());

    it('keep every digit of a bigint', async () => {
      const { db } = shop;
      const ids = [9007199254740993n, 9007199254740992n];
      const rows = ids.map((id) => ({ id, entries: (entries) => entries.create({}) }));
      const [odd, even] = await db.accounts.include('entries').createMany(rows);
      expect([odd, even].map(({ entries }) => entries.map(({ accountId }) => accountId))).toEqual(
        ids.map((id) => [id]),
      );
      const moved = await db.entries.patch(even.entries[0].id, { account: (account) => account.set(odd.id) });
      expect(moved.accountId).toBe(ids[0]);
      await db.accounts.patch(even.id, { entries: (entries) => entries.delete(moved.id) });
      expect(await db.entries.where({ accountId: odd.id }).count()).toBe(2);
    });

    it('may be a hidden unique key, and follow it or the primary key when the patch changes it', async () => {
      const accounts = shop.db.accounts.include('logins').includeCount('entries');
      const more = { logins: (logins) => logins.create({}), entries: (entries) => entries.create({}) };
      const made = await accounts.create({ id: 1n, secret: 'a', ...more });
      expect(made).toMatchObject({ logins: [{ token: 'a' }] });
      expect(made).not.toHaveProperty('secret');
      expect(await accounts.patch(1n, { id: 2n, secret: 'b', ...more })).toMatchObject({
        id: 2n,
        logins: [{ token: 'b' }, { token: 'b' }],
        entries_count: 2,
      });
      expect(await shop.db.logins.create({ tokenRef: (account) => account.set(2n) })).toMatchObject({ token: 'b' });
      await expect(accounts.create({ id: 3n, ...more })).rejects.toThrow(/whose secret is null/);
      expect(await accounts.find(3n)).toBeNull();
    });

    it('link rows of a table that has no key', async () => {
      const { db } = shop;
      await db.accounts.create({ id: 10n, logs: (logs) => logs.create([{ line: 'a' }, { line: 'b' }]) });
      expect(await db.logs.where({ accountId: 10n }).count()).toBe(2);
      await expect(db.accounts.patch(10n, { logs: (logs) => logs.delete(1) })).rejects.toThrow(/no primary key/);
    });

    about(engine, 'PostgreSQL').it('give a parent to a row that has no key', async () => {
      const log = await shop.db.logs.create({ line: 'c', account: (account) => account.create({ id: 11n }) });
      expect(log).toEqual({ accountId: 11n, line: 'c' });
    });

    it('keep microseconds and bytes', async () => {
      const { db, database } = shop;
      const bytes = engine.name === 'postgres' ? "'\\x00ff'" : "x'00ff'";
      await database.run(
        `INSERT INTO ticks VALUES ('2024-01-01 00:00:00.000001', ${bytes}), ('2024-01-01 00:00:00.000002', ${bytes})`,
      );
      const keys = await db.ticks.orderBy('at').plain().items();
      const echoes = await db.echoes.createMany(keys.map((key) => ({ tick: (tick) => tick.set(key) })));
      await db.ticks.patch(keys[1], { echoes: (rows) => rows.create({}).add(echoes[0].id) });
      const counts = () => db.ticks.orderBy('at').includeCount('echoes').pluck('echoes_count');
      expect(await counts()).toEqual([0, 3]);
      await db.ticks.patch(keys[0], { echoes: (rows) => rows.delete(echoes[0].id).set([echoes[1].id]) });
      expect(await counts()).toEqual([1, 2]);
      const rows = [1, 2].map((n) => ({ at: new Date(n), tag: Uint8Array.of(n), echoes: (rows) => rows.create({}) }));
      const made = await db.ticks.include('echoes').createMany(rows);
      expect(made.map(({ echoes }) => echoes.map(({ tag }) => tag[0]))).toEqual([[1], [2]]);
    });

    it("pass by a codec, and need not repeat the parent's part", async () => {
      const crates = shop.db.crates.include('slots', (slots) => slots.orderBy('place'));
      const slots = (rows) => rows.create([1, 2, 3].map((place) => ({ place })));
      await crates.createMany(['A', 'B'].map((text) => ({ code: { text }, slots })));
      const changed = await crates.patch(
        { text: 'A' },
        {
          slots: (rows) =>
            rows
              .patch({ place: 1 }, { place: 7 })
              .patch({ place: 7 }, { loadKg: 5 })
              .delete([
                { crateCode: 'a', place: 2 },
                { crateCode: 'b', place: 3 },
              ]),
        },
      );
      expect(changed.slots).toEqual([
        { crateCode: 'a', place: 3, loadKg: null },
        { crateCode: 'a', place: 7, loadKg: 5 },
      ]);
      expect((await crates.find({ text: 'B' })).slots).toHaveLength(3);
      const wrong = crates.patch({ text: 'A' }, { slots: (rows) => rows.delete(1) });
      await expect(wrong).rejects.toThrow('A key of crates.slots must be an object with place.');
    });

    it('may share a column, which must suit both and stays when one is unlinked', async () => {
      const { db } = shop;
      const cell = (x: number, y: number) => (row) => row.create({ x, y });
      const move = await db.moves.create({ fromYRef: cell(1, 1), toYRef: cell(1, 2) });
      expect(move).toMatchObject({ x: 1, fromY: 1, toY: 2 });
      await expect(db.moves.create({ fromYRef: cell(2, 1), toYRef: cell(3, 1) })).rejects.toThrow(
        /conflicts with the nested write/,
      );
      expect(await db.cells.count()).toBe(2);
      expect(await db.moves.patch(move.id, { toYRef: (to) => to.delete() })).toMatchObject({
        x: 1,
        fromY: 1,
        toY: null,
      });
      expect(await db.cells.count()).toBe(1);
    });

    it("write a junction's own columns, keep the links that stay, and restore a deleted one", async () => {
      const { db } = shop;
      const [a, b] = (await db.songs.createMany([{ title: 'a' }, { title: 'b' }])).map(({ id }) => id);
      const { id } = await db.albums.create({
        songs: (songs) =>
          songs
            .add([
              [a, { place: 1, note: 'kept' }],
              [b, { place: 2, note: 'back' }],
            ])
            .create([[{ title: 'c' }, { place: 3 }]]),
      });
      const tracks = db.tracks
        .where({ albumId: id })
        .orderBy('place')
        .map(({ songId, place, note }) => [songId, place, note]);
      expect(await tracks.count()).toBe(3);
      await db.albums.patch(id, { songs: (songs) => songs.set([a]) });
      expect(await tracks.items()).toEqual([[a, 1, 'kept']]);
      expect(await tracks.onlyDeleted().count()).toBe(2);
      await expect(db.albums.patch(id, { songs: (songs) => songs.patch(b, { title: 'x' }) })).rejects.toThrow(
        NotFoundError,
      );
      await db.albums.patch(id, {
        songs: (songs) =>
          songs.set([
            [b, { place: 1 }],
            [a, { place: 2 }],
          ]),
      });
      expect(await tracks.items()).toEqual([
        [b, 1, 'back'],
        [a, 2, 'kept'],
      ]);
      shop.statements.length = 0;
      await db.albums.patch(id, {
        songs: (songs) =>
          songs.add([
            [b, { place: 9 }],
            [a, { place: 8 }],
          ]),
      });
      expect(shop.statements.filter(({ sql }) => sql.startsWith('UPDATE'))).toHaveLength(1);
      expect(await tracks.items()).toEqual([
        [a, 8, 'kept'],
        [b, 9, 'back'],
      ]);
    });

    it('keep the two sides of a junction of one table apart', async () => {
      const songs = shop.db.songs.include('versions', (rows) => rows.orderBy('id')).include('originals');
      const titled = (title: string) => (rows) => rows.create({ title });
      const song = await songs.create({ title: 'b', originals: titled('a'), versions: titled('c') });
      expect(song).toMatchObject({ originals: [{ title: 'a' }], versions: [{ title: 'c' }] });
      const changed = await songs.patch(song.id, { versions: (rows) => rows.set([song.originals[0].id, song.id]) });
      expect(changed).toMatchObject({ originals: [{}, {}], versions: [{ title: 'b' }, { title: 'a' }] });
    });

    it('match as the database does, in a junction with an id of its own', async () => {
      const { db } = shop;
      await db.genres.createMany([{ name: 'Jazz' }, { name: 'Folk' }]);
      const { id } = await db.albums.create({ albumGenres: (links) => links.create({ genreId: 'JAZZ' }) });
      const links = db.albumGenres.where({ albumId: id }).orderBy('id');
      const write = async (genres) => {
        await db.albums.patch(id, { genres });
        return await links.pluck('genreId');
      };
      expect(await write((genres) => genres.set(['jazz', 'folk', 'FOLK']))).toEqual(['JAZZ', 'Folk']);
      expect(await write((genres) => genres.remove('jazz'))).toEqual(['Folk']);
      expect(await write((genres) => genres.add('jazz'))).toEqual(['Folk', 'Jazz']);
      expect(await links.withDeleted().count()).toBe(3);
    });

    it("bring a declared relation's constants, and reach only the rows that have them", async () => {
      const { db } = shop;
      const remarks = (rows) => rows.create({ body: 'a' });
      const album = await db.albums.include('remarks').create({ id: 500, remarks });
      const song = await db.songs.include('remarks').create({ id: 500, remarks });
      const [[ofAlbum], [ofSong]] = [album.remarks, song.remarks];
      expect([ofAlbum.objectType, ofSong.objectType]).toEqual(['album', 'song']);
      await db.albums.patch(500, { remarks: (rows) => rows.delete(ofSong.id).remove(ofSong.id).set([ofAlbum.id]) });
      await db.remarks.patch(ofSong.id, { album: (row) => row.delete() });
      await expect(db.remarks.patch(ofSong.id, { album: (row) => row.patch({}) })).rejects.toThrow(NotFoundError);
      await expect(db.remarks.patch(ofSong.id, { album: (row) => row.set(999) })).rejects.toThrow(
        ForeignKeyViolationError,
      );
      await expect(db.remarks.create({ objectType: 'song', album: (row) => row.set(500) })).rejects.toThrow(
        /conflicts with the nested write/,
      );
      expect(await db.remarks.orderBy('id').items()).toEqual([ofAlbum, ofSong]);
      const [leave, enter] = [(row) => row.remove(), (row) => row.set(500)];
      expect(await db.remarks.patch(ofSong.id, { song: leave, album: enter })).toMatchObject({
        objectType: 'album',
        objectId: 500,
      });
      expect(await db.remarks.patch(ofSong.id, { song: enter, album: leave })).toEqual(ofSong);
      const both = await db.albums.includeCount('remarks').patch(500, { remarks: (rows) => rows.add(ofSong.id) });
      expect(both.remarks_count).toBe(2);
    });

    about(engine, 'PostgreSQL').it('are not asked for by the types', () => {
      const program = join(folder, 'program.ts');
      writeFileSync(program, PROGRAM);
      expect(typeErrors([program])).toEqual([]);
    });

    about(engine, 'PostgreSQL').it('are looked up and written in the schema of withSchema', async () => {
      const { db, database } = shop;
      const copies = ['albums', 'genres', 'album_genres'].map(
        (name) => `CREATE TABLE other.${name} (LIKE ${name} INCLUDING ALL);`,
      );
      await database.run(`CREATE SCHEMA other; ${copies.join('')}`);
      const albums = db.withSchema('other').albums.include('genres');
      const { id } = await albums.create({ genres: (genres) => genres.create([{ name: 'Ska' }, { name: 'Dub' }]) });
      expect((await albums.patch(id, { genres: (genres) => genres.set(['ska']) })).genres).toEqual([{ name: 'Ska' }]);
      expect([await db.albums.find(id), await db.genres.find('Ska')]).toEqual([null, null]);
    });
  },
  { needs: ['fixtures'] },
);
