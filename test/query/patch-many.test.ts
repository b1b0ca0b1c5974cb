import {
  expr,
  ForeignKeyViolationError,
  InvalidQueryError,
  NotFoundError,
  sql,
  UniqueViolationError,
  unscoped,
  values,
} from 'tablewright';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { connect } from '../support/connect.js';
import { about, covers, describeEngines, needs } from '../support/engines.js';
import { at, checkOnSqlServer, connected, describeShop, type Shop, type Untyped } from './shop.js';

checkOnSqlServer();

describeShop('patchMany', (shop, engine) => {
  const updates = () => shop.statements.filter((statement) => statement.sql.startsWith('UPDATE'));

  it('gives each row its own changes in one statement, and the rows back in order', async () => {
    const { db, module } = shop;
    const before = await db.users.keyBy('id');
    const changes = [
      { id: 4, age: null, settings: { a: [1, "'"] } },
      { id: 1, name: 'Al', active: false, age: undefined },
      { id: 3, role: 'admin', age: 18, seen_at: at('2025-01-01 10:00:00.125') },
    ];
    const rows = await db.users.patchMany(changes.values());
    expect(updates()).toHaveLength(1);
    expect(rows).toEqual(changes.map((row) => ({ ...before.get(row.id), ...row, ...(row.id === 1 && { age: 41 }) })));
    expect(rows[0]).toBeInstanceOf(module.User);
    expect(await db.users.orderBy('id').items()).toEqual([rows[1], before.get(2), rows[2], rows[0], before.get(5)]);
    expect(await db.users.patchMany([])).toEqual([]);
  });

  it('takes expressions, and rows with nothing to change', async () => {
    const rows = await shop.db.users.patchMany([
      { id: 5 },
      { id: 2, age: sql`age + 1`, name: 'B' },
      { id: 1, age: 7 },
      { id: 4, version: expr.add('version', 5) },
      { id: 3 },
    ]);
    expect(rows.map(({ name, age, version }) => `${name} ${age} ${version}`)).toEqual([
      'Dave null 1',
      'B 30 1',
      'Alice 7 1',
      'Amir 29 6',
      'Carol 17 1',
    ]);
  });

  it('changes nothing if a row is missing, repeated, wrong or refused', async () => {
    const { db } = shop;
    const before = await db.users.orderBy('id').items();
    const first = { id: 1, name: 'X' };
    for (const [second, type, message] of [
      [{ id: 99, name: 'Y' }, NotFoundError, 'row 2 of patchMany()'],
      [{ id: 99 }, NotFoundError, 'row 2 of patchMany()'],
      [{ id: 2 ** 40, name: 'Y' }, NotFoundError, 'row 2 of patchMany()'],
      [{ id: 1, age: 3 }, InvalidQueryError, 'Row 2 of patchMany() has the same key as an earlier row'],
      [{ name: 'Y' }, InvalidQueryError, 'users.id is part of a key'],
      [{ id: [2, 3], name: 'Y' }, InvalidQueryError, 'users.id is part of a key'],
      [{ id: 2, nmae: 'Y' }, InvalidQueryError, 'no column "nmae"'],
      [{ id: 2, role: 'boss' }, InvalidQueryError, 'users.role takes one of'],
      [{ id: 2, email: 'carol@x' }, UniqueViolationError, 'unique'],
      [null, InvalidQueryError, 'takes an object'],
    ] as const) {
      const error = await db.users.patchMany([first, second]).catch((thrown) => thrown);
      expect(error).toBeInstanceOf(type);
      expect(error.message).toContain(message);
    }
    await expect(db.users.where({ team_id: 1 }).patchMany([first, { id: 3, name: 'Y' }])).rejects.toThrow(
      NotFoundError,
    );
    await expect(db.users.limit(1).patchMany([first])).rejects.toThrow('does not support limit()');
    await expect(db.users.patchMany(first)).rejects.toThrow('takes a list');
    await expect(db.notes.patchMany([{ weight: 1 }])).rejects.toThrow('no primary key');
    expect(await db.users.orderBy('id').items()).toEqual(before);
  });

  it('obeys the conditions, outputs and relations of its query', async () => {
    const { db } = shop;
    const rows = [
      { id: 2, version: 2 },
      { id: 1, version: 3 },
    ];
    const current = db.users.where({ version: 1 }).select('name', 'version');
    expect(await current.patchMany(rows)).toEqual([
      { name: 'Bob', version: 2 },
      { name: 'Alice', version: 3 },
    ]);
    expect(
      await db.users
        .include('posts')
        .map(({ posts }) => posts.length)
        .patchMany(rows),
    ).toEqual([1, 4]);
    expect(await db.users.map(({ name }) => name).patchMany(rows)).toEqual(['Bob', 'Alice']);
  });

  it('finds a key of text as its column compares it', async () => {
    const { products } = shop.db;
    const [oak, ash] = covers(engine, 'MySQL and MariaDB') ? ['OAK', 'Ash'] : ['oak', 'ash'];
    expect(
      await products.patchMany([
        { sku: oak, stock: 4 },
        { sku: ash, price: '0.10' },
      ]),
    ).toMatchObject([
      { sku: 'oak', doubled: 8, price: '640.00' },
      { sku: 'ash', stock: 12, price: '0.10' },
    ]);
  });

  it('splits what is too large for a statement, and is still all or nothing', async () => {
    const { db } = shop;
    const tags = await db.tags.createMany(Array.from({ length: 1500 }, (_, n) => ({ name: `t${n}` })));
    const rows = tags
      .toReversed()
      .map(({ id }, n) => ({ id, name: n % 5 ? `u${id}` : expr.concat('name', expr.val('!')) }));
    await expect(db.tags.patchMany([...rows, { id: 0, name: 'x' }])).rejects.toThrow('row 1501');
    expect(await db.tags.where('name').startsWith('u').count()).toBe(0);
    shop.statements.length = 0;
    const names = tags.toReversed().map(({ id, name }, n) => ({ id, name: n % 5 ? `u${id}` : `${name}!` }));
    expect(await db.tags.patchMany(rows)).toEqual(names);
    expect(updates().length).toBeLessThan(7);
  });
});

const common = `int = 1 | -2147483648; bigint = 9007199254740993 | -1; decimal(12, 4) = 1.5 | -12345678.0001
  double precision = 0.30000000000000004 | 1.2345678901234567e-200; boolean = true | false; date = '2024-02-29' | '1999-01-01'
  text = 'null' | '"é😀'' {,}'; varchar(5) = '' | '007'; time = '10:00:00' | '23:59:59'`;
const mysql = `${common}; json = '{"a": [1.5, "x"]}' | '"text"'; blob = x'00ff' | ''; float = 0.1 | 1234.567; bit(1) = 1 | 0
  bit(12) = 2748 | 1; enum('2', '1') = '1' | '2'; set('a', 'b') = 'a,b' | ''; year = 2024 | 1999; binary(3) = 'abc' | x'000102'
  datetime(6) = '2024-01-02 03:04:05.123456' | '1000-01-01'; timestamp(3) NULL = '2024-01-02 03:04:05.5' | '1999-01-01'
  varchar(3) CHARSET latin1 = 'é' | 'ß'; varchar(3) COLLATE utf8mb4_unicode_ci = 'a' | '😀'; bigint unsigned = 18446744073709551615 | 0
  point = POINT(1, 2) | POINT(0, 0); decimal(65, 30) = 0.000000000000000000000000000001 | 1`;
/** Each is a type, and two values of it. */
const types: Record<string, string> = {
  mysql,
  mariadb: `${mysql}; uuid = uuid() | uuid()`,
  sqlite: `${common}; json = '{"a":[1.5,"x"]}' | '"text"'; blob = x'00ff' | x''; datetime = '2024-01-02 03:04:05' | '1999-01-01 00:00:00.5'
    any = 1.5 | 'a'; clob = 'a' || char(0) || 'b' | '1'`,
  postgres: String.raw`${common}; json = '{"a":[1.5,"x"]}' | '"text"'; jsonb = '[1]' | '{}'; bytea = '\x00ff' | ''; real = 0.1 | 1e30
    money = 12.5 | -1234.56; money[] = ARRAY[1234.5::money] | '{}'; int[] = '{1,2}' | '{}'; text[] = '{"a,b","\"","NULL"}' | '{""}'
    mood = 'up' | 'down'; mood[] = '{up}' | '{down,up}'; moody = 'up' | 'down'; small = 1 | 2; ids = '{1}' | '{2,3}'; char(3) = 'abc' | 'a'
    pair = '(1,"a b")' | '(,)'; bytea[] = ARRAY[bytea '\x00ff'] | '{}'; jsonb[] = ARRAY[jsonb '[1]'] | '{}'; bit(3) = B'101' | B'000'
    timestamptz = '2024-01-02 03:04:05.123456+05' | '1999-01-01'; timestamp = '2024-01-02 03:04' | '0044-03-15 BC'; xml = '<a/>' | 'b'
    uuid = gen_random_uuid() | gen_random_uuid(); interval = '1 day' | '-02:00'; inet = '::1' | '10.0.0.1'; int4range = '[1,3)' | 'empty'
    box = '(1,1),(0,0)' | '(2,2),(0,0)'; int[][] = '{{1},{2}}' | '{{3,4}}'; bit = B'1' | B'0'`,
};
const declared = `CREATE TYPE mood AS ENUM ('up', 'down'); CREATE DOMAIN moody AS mood; CREATE DOMAIN ids AS int8[];
  CREATE DOMAIN small AS int CHECK (VALUE < 9); CREATE TYPE pair AS (n int, t text);`;

describeEngines(
  'many rows of values',
  (engine) => {
    let shop: Shop;
    let admin: Untyped;
    const columns = (types[engine.name] ?? '').split(/; |\n */).map((line) => line.split(/ = | \| /));
    beforeAll(async () => {
      const stamp = covers(engine, 'PostgreSQL') ? 'timestamp(3)' : 'datetime(3)';
      const database = await engine.createDatabase(`${covers(engine, 'PostgreSQL') ? declared : ''}
        CREATE TABLE kinds (id int NOT NULL PRIMARY KEY, n int, ${columns.map(([type], n) => `c${n} ${type}`)});
        INSERT INTO kinds VALUES ${[1, 2, 3, 4, 5].map((id) => `(${id}, 0, ${columns.map((column) => column[2 - (id % 2)])})`)};
        CREATE TABLE folders (id int NOT NULL PRIMARY KEY, tenant_id int NOT NULL);
        CREATE TABLE files (id bigint NOT NULL PRIMARY KEY, tenant_id int NOT NULL, folder_id int, full_name varchar(9),
          gone boolean NOT NULL DEFAULT false, changed_at ${stamp}, etag varchar(40), secret int, FOREIGN KEY (folder_id) REFERENCES folders (id));
        CREATE TABLE readings (sensor varchar(9) NOT NULL, taken ${stamp} NOT NULL, n int, PRIMARY KEY (sensor, taken));
        INSERT INTO readings VALUES ('a', '2024-01-01 00:00:00', 0), ('a', '2024-01-02 00:00:00.25', 0), ('b', '2024-01-01 00:00:00', 0);
        INSERT INTO folders VALUES (1, 1), (2, 1), (3, 2);
        INSERT INTO files (id, tenant_id, folder_id, gone) VALUES (1, 1, 1, false), (2, 1, 3, false), (3, 1, 1, true), (4, 2, 3, false),
          (9007199254740993, 1, 1, false)`);
      shop = await connected(database, {
        camelCase: true,
        scopes: { tenant: '*.tenant_id' },
        columns: {
          'files.gone': { softDelete: true },
          'files.changed_at': { onWrite: 'now' },
          'files.etag': { onWrite: 'node:crypto#randomUUID' },
          'files.secret': { hidden: true },
        },
      });
      admin = shop.db.scope({ tenant: unscoped });
    });
    afterAll(() => shop.db.close());

    needs(engine, 'transactions').it.for(['plain', 'beside an expression'])(
      'patchMany writes, keeps and clears a column of each type (%s)',
      async (way) => {
        const test = await shop.db.beginTest();
        try {
          const { kinds } = shop.db;
          const [one, two, three] = await kinds.orderBy('id').items();
          const nulls = Object.fromEntries(Object.keys(one).map((name) => [name, null]));
          const n = way === 'plain' ? 0 : sql`n + 0`;
          const swapped = [
            { ...two, id: 1 },
            { ...one, id: 2 },
          ];
          const rows = [...swapped, { id: 3 }, { ...nulls, id: 4 }].map((row) => ({ ...row, n }));
          const expected = [...swapped, three, { ...nulls, id: 4, n: 0 }];
          expect(await kinds.patchMany(rows)).toEqual(expected);
          expect(await kinds.orderBy('id').limit(4).items()).toEqual(expected);
          expect(
            await kinds.patchMany([
              { ...one, n },
              { ...two, n },
            ]),
          ).toEqual([one, two]);
        } finally {
          await test.rollback();
        }
      },
    );

    needs(engine, 'transactions').it(
      'values.like reads as its table does, also for nulls, missing columns and no rows',
      async () => {
        const { db } = shop;
        const rows = await db.kinds.plain().orderBy('id').limit(2).items();
        const nulls = { ...Object.fromEntries(Object.keys(rows[0]).map((name) => [name, null])), id: 3 };
        const like = (given: object[]) => db.from(values.like(db.kinds, given), 'v');
        expect(
          await like([...rows, { id: 3 }])
            .orderBy('id')
            .items(),
        ).toEqual([...rows, nulls]);
        expect(await like([nulls]).items()).toEqual([nulls]);
        expect(await like([{ id: 1 }]).items()).toEqual([{ id: 1 }]);
        expect(
          await like([{ id: 1 }])
            .select('c1')
            .where({ c5: null })
            .items(),
        ).toEqual([{ c1: null }]);
        expect(await like([]).items()).toEqual([]);
        for (const given of [rows, []]) {
          let query = db.kinds.innerJoin(values.like(db.kinds, given), 'v').on('v.id', 'kinds.id');
          for (const name of ['c1', 'c2', 'c4', 'c5', 'c6', 'c8']) query = query.on(`v.${name}`, `kinds.${name}`);
          expect(await query.count()).toBe(given.length);
          const test = await db.beginTest();
          const copies = values.like(
            db.kinds,
            given.map((row) => ({ ...row, id: row.id + 10 })),
          );
          await db.insertInto('kinds').from(db.from(copies, 'v')).execute();
          const copied = await db.kinds.where('id', '>', 10).orderBy('id').items();
          await test.rollback();
          expect(copied).toEqual(given.map((row) => ({ ...row, id: row.id + 10 })));
        }
        expect(() => like([{ di: 1 }])).toThrow('"kinds" has no column "di"');
        await expect(like([{ id: 'one' }]).items()).rejects.toThrow('kinds.id takes');
        expect(() => values.like('kinds' as never, [])).toThrow('takes a table of generated code');
        // It reads no row of the table, so it needs no scope.
        expect(await db.from(values.like(db.files, [{ id: 1, fullName: 'a' }]).as('v')).items()).toEqual([
          { id: 1n, fullName: 'a' },
        ]);
      },
    );

    about(engine, 'SQLite').it('values.like refuses a decimal that would lose digits', async () => {
      const rows = values.like(shop.db.kinds, [{ c2: '1234567890123456.7891' }]);
      await expect(shop.db.from(rows, 'v').items()).rejects.toThrow('would lose digits');
    });

    it('patchMany finds keys of several columns', async () => {
      const rows = (await shop.db.readings.orderBy(['taken', 'sensor'], 'desc').items()).map((row, n) => ({
        ...row,
        n: n + 1,
      }));
      expect(await shop.db.readings.patchMany(rows)).toEqual(rows);
      expect(await shop.db.readings.select('n').patchMany(rows)).toEqual([{ n: 1 }, { n: 2 }, { n: 3 }]);
    });

    it('patchMany keeps to its scope and to live rows', async () => {
      const { files } = shop.db.scope({ tenant: 1 });
      const before = await admin.files.withDeleted().orderBy('id').items();
      const first = { id: 1n, fullName: 'x' };
      for (const id of [3n, 4n]) {
        await expect(files.patchMany([first, { id, fullName: 'y' }])).rejects.toThrow(NotFoundError);
        await expect(files.patchMany([first, { id }])).rejects.toThrow(NotFoundError);
      }
      await expect(
        files.patchMany([
          { ...first, tenantId: 1 },
          { id: 2n, tenantId: 2 },
        ]),
      ).rejects.toThrow('stores the scope');
      await expect(
        files.patchMany([
          { id: 1n, folderId: 3 },
          { id: 2n, folderId: 2 },
        ]),
      ).rejects.toThrow(ForeignKeyViolationError);
      await expect(shop.db.files.patchMany([first])).rejects.toThrow('tenant');
      expect(await admin.files.withDeleted().orderBy('id').items()).toEqual(before);
      // The second keeps a folder that its scope does not see.
      const rows = [
        { id: 1n, folderId: 2 },
        { id: 2n, fullName: 'b' },
        { id: 9007199254740993n, folderId: null, tenantId: 1 },
      ];
      expect(await files.patchMany(rows)).toMatchObject(rows);
      expect(await files.withDeleted().patchMany([first, { id: 3n, fullName: 'c' }])).toMatchObject([
        first,
        { gone: true },
      ]);
    });

    needs(engine, 'transactions').it('patchMany fills columns for each row, and runs the hooks', async () => {
      const seen: unknown[] = [];
      const db = admin.use({
        beforeWrite: {
          files({ action, values: given }) {
            seen.push([action, given]);
            return given.fullName ? { ...given, fullName: given.fullName.toUpperCase() } : given;
          },
        },
        afterWrite: {
          files: ({ action, rows }) => void seen.push([action, rows.map(({ fullName }) => fullName).sort()]),
        },
      });
      const changedAt = at('2020-01-01 00:00:00');
      const [one, two] = await db.files.patchMany([
        { id: 4n, fullName: 'd', secret: 1 },
        { id: 1n, fullName: 'a', changedAt },
      ]);
      expect(seen).toEqual([
        ['update', { fullName: 'd', secret: 1 }],
        ['update', { fullName: 'a', changedAt }],
        ['update', ['A', 'D']],
      ]);
      expect([one.changedAt > changedAt, two.changedAt]).toEqual([true, changedAt]);
      expect(new Set([one.etag, two.etag, null]).size).toBe(3);
      expect(one).not.toHaveProperty('secret');
      expect(await admin.files.patchMany([{ id: 4n }])).toEqual([one]);
    });

    it('patchMany goes by id without generated code, where the engine returns rows', async () => {
      const plain = connect(shop.database.url);
      const patched = plain
        .from('kinds')
        .select('n')
        .patchMany([
          { id: 5, n: 8 },
          { id: 4, n: 7, c0: 1 },
        ])
        .finally(() => plain.close());
      if (covers(engine, 'MySQL and MariaDB')) await expect(patched).rejects.toThrow('Use generated code');
      else expect(await patched).toEqual([{ n: 8 }, { n: 7 }]);
    });
  },
  { needs: ['fixtures'] },
);
