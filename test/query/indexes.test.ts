import { InvalidQueryError, MssqlDialect, Query, Result, UniqueViolationError, unscoped } from 'tablewright';
import { afterAll, afterEach, beforeAll, beforeEach, expect, it } from 'vitest';
import { about, can, covers, describeEngines, needs } from '../support/engines.js';
import { canCheckTsql, checkTsql } from '../support/tsql.js';
import { connected, type Shop, type Untyped } from './shop.js';

function scriptFor(engine): string {
  const id = { postgres: 'serial', sqlite: 'integer' }[engine.name as string] ?? 'int AUTO_INCREMENT';
  const text = covers(engine, 'MySQL and MariaDB') ? 'varchar(30) COLLATE utf8mb4_bin' : 'varchar(30)';
  // MariaDB indexes an expression through a generated column.
  const onExpression = (name: string, table: string, before: string, sql: string): string =>
    covers(engine, 'MariaDB')
      ? `ALTER TABLE ${table} ADD ${name}_value ${text} AS (${sql}) VIRTUAL, ADD UNIQUE ${name} (${before}${name}_value);`
      : `CREATE UNIQUE INDEX ${name} ON ${table} (${before}(${sql}));`;
  const live = can(engine, 'partialIndexes')
    ? "CREATE UNIQUE INDEX live_slug ON pages (slug) WHERE state <> 'old $1';"
    : onExpression('live_slug', 'pages', '', "CASE WHEN state <> 'old $1' THEN slug END");
  return `
    CREATE TABLE people (id ${id} PRIMARY KEY, email_address ${text}, handle ${text}, lower int, text int);
    ${onExpression('lower_email', 'people', '', 'lower(email_address)')}
    CREATE UNIQUE INDEX by_handle ON people (handle);
    CREATE INDEX by_lower ON people (lower);
    CREATE TABLE pages (id ${id} PRIMARY KEY, slug ${text} NOT NULL, state ${text} NOT NULL DEFAULT 'new', n int);
    ${live}
    CREATE TABLE members (id ${id} PRIMARY KEY, tenant_id int NOT NULL, email ${text} NOT NULL, code ${text}, n int,
      person_id int, gone boolean NOT NULL DEFAULT false, FOREIGN KEY (person_id) REFERENCES people (id));
    ${onExpression('member_email', 'members', 'tenant_id, ', 'lower(email)')}
    ${onExpression('member_code', 'members', '', 'upper(code)')}
    CREATE INDEX member_n ON members (n);
    INSERT INTO people (email_address, handle, lower) VALUES ('Ada@x', 'ada', 1), ('eve@x', 'eve', 2);
    INSERT INTO pages (slug, state) VALUES ('home', 'old $1'), ('home', 'new');
    INSERT INTO members (tenant_id, email, code, n, person_id, gone)
      VALUES (1, 'a@x', 'a', 1, 1, false), (2, 'a@x', 'b', 2, 1, false), (1, 'c@x', 'c', 3, 1, true), (1, 'd@x', NULL, 4, 1, false)`;
}

describeEngines(
  'an index by its name',
  (engine) => {
    let shop: Shop;
    let db: Untyped;
    let test: Untyped;
    beforeAll(async () => {
      const config = {
        camelCase: true,
        scopes: { tenant: '*.tenant_id' },
        columns: { '*.gone': { softDelete: true } },
      };
      shop = await connected(await engine.createDatabase(scriptFor(engine)), config);
      db = shop.db;
    });
    beforeEach(async () => {
      test = await db.beginTest();
      shop.statements.length = 0;
    });
    afterEach(() => test.rollback());
    afterAll(() => db.close());

    const on = (index: string, more = {}) => ({ on: { index }, ...more });

    it('is the key of an upsert, also on an expression', async () => {
      const { people } = db;
      expect(await people.upsert({ handle: 'eve', text: 1 }, on('by_handle'))).toMatchObject({ id: 2, text: 1 });
      const ada = { emailAddress: 'ADA@X', text: 2 };
      expect(await people.upsert(ada, on('lower_email', { update: ['text'] }))).toMatchObject({
        id: 1,
        emailAddress: 'Ada@x',
        text: 2,
      });
      expect(await people.upsert(ada, on('lower_email'))).toMatchObject({ id: 1, emailAddress: 'ADA@X' });
      expect(await people.upsert(ada, on('lower_email', { update: [] }))).toMatchObject({ id: 1 });
      const rows = ['New@x', null, 'EVE@x', null, 'ada@x'].map((emailAddress, text) => ({ emailAddress, text }));
      const written = await people.upsertMany(rows, on('lower_email'));
      expect(written).toMatchObject(rows);
      expect([written[2].id, written[4].id, await people.count()]).toEqual([2, 1, 5]);
      await expect(people.upsert({ emailAddress: 'other@x', handle: 'ada' }, on('lower_email'))).rejects.toThrow(
        UniqueViolationError,
      );
      await expect(people.upsertMany([{ handle: 'z' }, { handle: 'z' }], on('by_handle'))).rejects.toThrow(
        'has the same key as an earlier row',
      );
    });

    it('refuses two rows that its expressions take for one', async () => {
      for (const rows of [
        [{ emailAddress: 'z@x' }, { emailAddress: 'Z@x' }],
        [{ emailAddress: 'ada@x' }, { emailAddress: 'ADA@x', text: 1 }],
      ])
        await expect(db.people.upsertMany(rows, on('lower_email'))).rejects.toThrow(
          'has the same key as an earlier row',
        );
      expect(await db.people.orderBy('id').pluck('emailAddress')).toEqual(['Ada@x', 'eve@x']);
    });

    it('is the target of onConflict', async () => {
      const rows = [
        { emailAddress: 'EVE@X', text: 5 },
        { emailAddress: 'bob@x', text: 6 },
      ];
      const insert = db.insertInto('people').values(rows).onConflict({ index: 'lower_email' });
      expect(await insert.doNothing().returning('text').pluck()).toEqual([6]);
      expect((await insert.doNothing().execute()).affectedRows).toBe(0);
      expect(await insert.doUpdateSet(['text']).where({ id: 2 }).returning('id', 'text').items()).toEqual([
        { id: 2, text: 5 },
      ]);
      expect(
        await insert
          .doUpdateSet((e) => ({ text: e.add('text', e.excluded('text')) }))
          .returning('text')
          .pluck(),
      ).toEqual([10, 12]);
      const copy = db.insertInto('people').from(db.people.select((e) => ({ emailAddress: e.upper('emailAddress') })));
      expect((await copy.onConflict({ index: 'lower_email' }).doNothing().execute()).affectedRows).toBe(0);
    });

    it('returns a row that the update has moved to another key', async () => {
      const rows = [{ emailAddress: 'ADA@X' }, { emailAddress: 'new@x' }];
      const moved = db.insertInto('people').values(rows).onConflict({ index: 'lower_email' });
      expect(await moved.doUpdateSet({ emailAddress: 'moved@x' }).returning().items()).toMatchObject([
        { id: 1, emailAddress: 'moved@x' },
        { emailAddress: 'new@x' },
      ]);
      const eve = db.insertInto('people').values({ handle: 'eve' }).onConflict(['handle']);
      const renamed = eve.doUpdateSet((e) => ({ handle: e.concat('handle', e.val('2')) }));
      expect(await renamed.returning('id', 'handle').items()).toEqual([{ id: 2, handle: 'eve2' }]);
      const renumbered = db.insertInto('people').values({ id: 2 }).onConflict(['id']).doUpdateSet({ id: 77 });
      const ids = renumbered.returning('id').pluck();
      if (covers(engine, 'MySQL')) await expect(ids).rejects.toThrow('an upsert that changes every key of its row');
      else expect(await ids).toEqual([77]);
    });

    it('meets only the rows that a partial index holds', async () => {
      const rows = [
        { slug: 'home', n: 1 },
        { slug: 'home', state: 'old $1', n: 2 },
        { slug: 'home', state: 'old $1', n: 3 },
      ];
      const written = await db.pages.upsertMany(rows, on('live_slug'));
      expect(written).toMatchObject(rows);
      expect([written[0].id, await db.pages.count()]).toEqual([2, 4]);
    });

    it('does not let an upsert reach a row that is deleted or of another scope', async () => {
      const one = db.scope({ tenant: 1 });
      expect(await one.members.upsert({ email: 'A@x', n: 9 }, on('member_email'))).toMatchObject({ id: 1, n: 9 });
      for (const [row, index] of [
        [{ email: 'C@x' }, 'member_email'],
        [{ email: 'z@x', code: 'B' }, 'member_code'],
      ] as const) {
        const rows = [
          { email: 'new@x', code: null, n: 0 },
          { ...row, n: 0 },
        ];
        const insert = one.insertInto('members').values(rows).onConflict({ index }).doUpdateSet(['n']);
        for (const write of [
          () => one.members.upsert(rows[1], on(index)),
          () => one.members.upsertMany(rows, on(index)),
          () => insert.where('n', '>', 0).execute(),
        ])
          await expect(one.transaction(write)).rejects.toThrow(UniqueViolationError);
      }
      const all = db.scope({ tenant: unscoped }).members.withDeleted().orderBy('id');
      expect(await all.pluck('n')).toEqual([9, 2, 3, 4]);
      expect(await one.members.withDeleted().upsert({ email: 'C@x', gone: false }, on('member_email'))).toMatchObject({
        id: 3,
      });
    });

    it('must be known, before anything is sent', async () => {
      for (const index of ['lower_emial', 'by_lower', 'constructor', 'member_code', 7, undefined]) {
        expect(() => db.insertInto('people').values({}).onConflict({ index })).toThrow(InvalidQueryError);
        await expect(db.people.upsert({ handle: 'a' }, { on: { index } })).rejects.toThrow(InvalidQueryError);
      }
      await expect(db.people.upsert({}, on('lower_emial'))).rejects.toThrow(
        /no unique index "lower_emial".*lower_email/,
      );
      expect(() => new Query().insertInto('people').onConflict({ index: 'by_handle' as never })).toThrow(
        'Only generated code',
      );
      const reason = can(engine, 'indexHints') ? '"people" has no index "member_n"' : 'does not support index hints';
      await expect(db.people.useIndex('member_n').items()).rejects.toThrow(reason);
      await expect(db.deleteFrom('people').useIndex('member_n').allRows().limit(1).execute()).rejects.toThrow(reason);
      await expect(db.people.useIndex('by_lower').create({})).rejects.toThrow('does not support useIndex()');
      expect(() => db.from(db.people, 'p').useIndex('by_lower')).toThrow('must come after the table');
      expect(shop.statements).toEqual([]);
    });

    about(engine, 'SQLite').it('is printed for SQL Server', () => {
      const { members, pages } = db.scope({ tenant: 1 });
      const remove = db.deleteFrom('people').useIndex('by_lower').where({ lower: 1 });
      const queries = [
        members.useIndex('member_n').forUpdate().skipLocked(),
        remove,
        remove.limit(1),
        db
          .insertInto('pages')
          .from(pages.select('slug', 'state'))
          .onConflict({ index: 'live_slug' })
          .doUpdateSet(['state']),
      ];
      const statements = queries.map((query) => query.setDialect(new MssqlDialect()).toSql());
      expect(statements[0]).toContain('WITH (INDEX([member_n]), UPDLOCK, ROWLOCK, READPAST)');
      expect(statements[3]).toContain("[pages].[state] <> 'old $1'");
      if (canCheckTsql) checkTsql(statements);
    });

    needs(engine, 'indexHints').it('is a hint for the table named last, in each statement that reads it', async () => {
      const hint = (name: string): RegExp => new RegExp(`(USE INDEX \\(|INDEXED BY ).${name}`);
      const hinted = async (name: string, call: Promise<unknown>, result: unknown, times = 1): Promise<void> => {
        expect(await call).toMatchObject(result as object);
        expect(shop.statements.splice(0).filter(({ sql }) => hint(name).test(sql))).toHaveLength(times);
      };
      const one = db.scope({ tenant: 1 });
      const members = one.members.useIndex('member_n').where('n', '>', 0).orderBy('id');
      expect(JSON.stringify(await members.explain())).toContain('member_n');
      shop.statements.length = 0;
      await hinted('member_n', members.pluck('id'), [1, 4]);
      await hinted('member_n', members.paginate({ size: 1 }), { total: 2 });
      await hinted('member_n', members.separately().paginate({ size: 1 }), { total: 2 }, 2);
      await hinted('member_n', members.cursorPaginate({ size: 1 }), { items: [{ id: 1 }] });
      await hinted('member_n', one.members.useIndex('member_n').find(1), { id: 1 });
      const some = (query) => query.useIndex('member_n');
      await hinted('member_n', one.people.include('members', (query) => some(query).orderBy('id').limit(1)).find(1), {
        members: [{ id: 1 }],
      });
      await hinted('member_n', one.people.whereHas('members', some).pluck('id'), [1]);
      const both = one.people
        .useIndex('by_lower')
        .joinRelated('members')
        .useIndex('member_n')
        .select('members.id')
        .orderBy('members.id');
      expect(both.toSql()).toMatch(hint('by_lower'));
      await hinted('member_n', both.pluck(), [1, 4]);
      await hinted(
        'by_lower',
        new Result(db).items(new Query().from('people p').useIndex('by_lower').where({ 'p.lower': 2 })),
        [{ id: 2 }],
      );
      const update = one.update('members').useIndex('member_n').set({ code: null }).where('n', '>', 0);
      await hinted('member_n', update.execute(), { affectedRows: 2 });
      await hinted('member_n', update.orderBy('n').limit(1).returning('id').pluck(), [1]);
      const remove = one.deleteFrom('members').useIndex('member_n').where('n', '>', 0);
      await hinted('member_n', remove.orderBy('n').limit(1).execute(), { affectedRows: 1 });
      await hinted('member_n', remove.hardDelete().orderBy('n').limit(1).execute(), { affectedRows: 1 });
      await hinted('member_n', remove.hardDelete().execute(), { affectedRows: 2 });
    });
  },
  { needs: ['fixtures', 'transactions'] },
);
