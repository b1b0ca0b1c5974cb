import { DecodeError, param, sql } from 'tablewright';
import { expect, it, onTestFinished, vi } from 'vitest';
import { connected, describeShop, type Untyped } from '../query/shop.js';
import { connect } from '../support/connect.js';
import { about, can, covers, describeEngines, needs, type TestEngine } from '../support/engines.js';

const range = (length: number) => Array.from({ length }, (_, at) => at + 1);

async function open(engine: TestEngine, script: string) {
  const shop = await connected(await engine.createDatabase(script));
  onTestFinished(() => shop.db.close());
  return shop;
}

/** What a read gives, and the number of statements that it took. */
async function counted(
  { statements }: { statements: unknown[] },
  read: () => Promise<Untyped>,
): Promise<[Untyped, number]> {
  statements.length = 0;
  return [await read(), statements.length];
}

describeShop('one statement', (shop, engine) => {
  const byId = (query: Untyped) => query.orderBy('id');
  const users = () =>
    byId(shop.db.users)
      .include('team')
      .include('posts', (posts) => byId(posts).include('tags', byId));
  const { it } = needs(engine, 'oneStatement');

  // This comes first, so that the planner is still to be loaded. Only the test's transaction puts two calls in an order:
  // without one, they are two requests that race.
  needs(engine, 'oneStatement', 'transactions').it(
    'is not overtaken by a later call, nor are the parents of several',
    async () => {
      const one = () => shop.db.users.where({ id: 1 }).include('team');
      for (const read of [
        () => one().items(),
        () => one().items(),
        () => one().orderBy(sql`id`).separately().items(),
        () => one().addSelect({ n: sql`1` }).orderBy(sql`id`).items(),
        async () => (await one().paginate({ size: 1 })).items,
      ]) {
        const { age } = await shop.db.users.find(1);
        const [[user]] = await Promise.all([
          read(),
          shop.db
            .update('users')
            .set({ age: age + 1 })
            .where({ id: 1 })
            .execute(),
        ]);
        expect(user.age).toBe(age);
      }
    },
  );

  it.each<[string, (query: Untyped) => Promise<unknown>]>([
    ['items', (query) => query.items()],
    ['find', (query) => query.clearOrder().find(1)],
    ['first', (query) => query.first()],
    ['a count', (query) => query.includeCount('orders').orderBy('orders_count').items()],
    ['a page', (query) => query.paginate({ page: 2, size: 2 })],
    ['a page beyond the last', (query) => query.include('boss').paginate({ page: 9, size: 2 })],
    ['a cursor page', (query) => query.cursorPaginate({ size: 2 })],
    [
      'a prepared query',
      (query) => query.where('id', '<', param('id')).limit(param('most')).prepare().items({ id: 4, most: 2 }),
    ],
    [
      'a with()',
      (query) =>
        query
          .with('w', shop.db.posts.select('user_id'))
          .where((e) => e.col('id').in(e.from('w').select('user_id')))
          .items(),
    ],
    [
      'a limit for each parent',
      (query) => query.include('orders', (orders) => orders.orderBy('total').desc().limit(1)).items(),
    ],
    [
      'a recursive with()',
      (query) =>
        query
          .where((e) =>
            e.col('id').in(
              shop.db
                .withRecursive('chain', shop.db.users.where({ id: 1 }).select('id'), (self) =>
                  self.from('users').innerJoin('chain').on('chain.id', 'users.boss_id').select('users.id'),
                )
                .from('chain')
                .select('id'),
            ),
          )
          .items(),
    ],
    ['aggregates', (query) => query.include('orders', (orders) => orders.select((e) => ({ n: e.count() }))).items()],
  ])('serves %s, and gives what several give', async (_, run) => {
    const [apart, several] = await counted(shop, () => run(users().separately()));
    expect(several).toBeGreaterThan(1);
    const once = can(engine, 'wideResults') ? 1 : expect.any(Number);
    expect(await counted(shop, () => run(users()))).toStrictEqual([apart, once]);
  });

  it('gives the rows with one parent the same object, and each its own list', async () => {
    const posts = await byId(shop.db.posts)
      .include('user')
      .nestMany('siblings', shop.db.posts, { user_id: 'user_id' })
      .items();
    expect(posts[0].user).toBe(posts[1].user);
    expect(posts[0].siblings).not.toBe(posts[1].siblings);
    expect(posts[0].siblings).toHaveLength(4);
  });

  it('makes nothing of the row that only tells whether there is a next page', async () => {
    const seen = vi.fn(({ id }) => id);
    const page = await byId(shop.db.users)
      .include('posts', (posts) => byId(posts).map(seen))
      .cursorPaginate({ size: 1 });
    expect([page.items[0].posts, seen.mock.calls.length]).toEqual([[1, 2, 3, 4], 4]);
  });

  it('finds the children of the very parents that chance has picked', async () => {
    const all = await users().keyBy('id');
    const picked = users()
      .clearOrder()
      .orderBy((e) => e.random())
      .limit(2);
    const sieved = users().where((e) => e.random().lessThan(0.5));
    for (const _ of range(15)) {
      for (const query of [picked, sieved]) {
        const [rows, sent] = await counted(shop, () => query.items());
        expect([rows, sent]).toEqual([rows.map(({ id }) => all.get(id)), 1]);
      }
    }
  });

  it('keeps names that are long, or alike but for their case', async () => {
    const long = 'ä'.repeat(40);
    const query = byId(shop.db.users)
      .select({ name: 'name', NAME: 'email', [`${long}1`]: 'id', [`${long}2`]: 'age' })
      .include(`posts as ${long}`, (posts) =>
        byId(posts)
          .select({ [`${long}1`]: 'id', [`${long}2`]: 'title' })
          .limit(1),
      );
    const { name, email, age } = await shop.db.users.find(1);
    expect(await counted(shop, () => query.first())).toEqual([
      { name, NAME: email, [`${long}1`]: 1, [`${long}2`]: age, [long]: [{ [`${long}1`]: 1, [`${long}2`]: 'Oak' }] },
      1,
    ]);
  });

  it('leaves toSql() with the statement of the parents', () => {
    expect(users().toSql()).toBe(byId(shop.db.users).toSql());
  });

  it('gives way to separately() on a relation', async () => {
    const query = shop.db.users.include('posts', (posts) => posts.separately());
    expect((await counted(shop, () => query.find(1)))[1]).toBe(2);
  });

  needs(engine, 'wideResults').it('gives way to several beyond its depth and its width', async () => {
    const chain = (query: Untyped, depth: number) =>
      depth === 0 ? query : query.linkFirst('self', chain(shop.db.teams, depth - 1), { id: 'id' });
    const innermost = (row: Untyped) => (row.self ? innermost(row.self) : row);
    const team = await shop.db.teams.find(1);
    for (const [depth, statements] of [
      [3, 1],
      [4, engine.name === 'mariadb' ? 5 : 1],
      [10, engine.name === 'mariadb' ? 11 : 1],
      [11, 12],
    ] as const) {
      const [row, sent] = await counted(shop, () => chain(shop.db.teams, depth).find(1));
      expect([innermost(row), sent]).toEqual([team, statements]);
    }
    const many = range(60).reduce((query, n) => query.include(`team as team${n}`), shop.db.users);
    const [user, sent] = await counted(shop, () => many.find(1));
    expect([user.team60, sent]).toEqual([team, 61]);
  });

  needs(engine, 'wideResults').it(
    'gives way where a table for each parent would exhaust the memory of the server',
    async () => {
      const wide = range(18).reduce(
        (query, n) => query.include(`posts as p${n}`, (posts) => byId(posts).limit(1).include('tags', byId)),
        byId(shop.db.users),
      );
      const [rows, sent] = await counted(shop, () => wide.items());
      expect([rows, sent]).toEqual([await wide.separately().items(), engine.name === 'mariadb' ? 37 : 1]);
    },
  );

  it('serves a with() in a relation, in one statement where its name stays there', async () => {
    const query = users().nestMany(
      'led',
      byId(shop.db.users)
        .with('chain', shop.db.teams)
        .innerJoin('chain')
        .on('chain.id', 'users.team_id')
        .limit(2)
        .include('team'),
      { boss_id: 'id' },
    );
    const [apart, several] = await counted(shop, () => query.separately().items());
    const statements = /mysql|mariadb/.test(engine.name) || !can(engine, 'wideResults') ? several : 1;
    expect(await counted(shop, () => query.items())).toStrictEqual([apart, statements]);
  });

  it("keeps a common table expression apart from another level's table of that name", async () => {
    const { db } = shop;
    const posts = db.posts.select('id', 'user_id');
    const below = byId(db.users).nestMany('p', byId(db.with('users', posts).from('users')), { user_id: 'id' });
    const above = byId(db.with('posts', db.users.select('id')).from('posts')).nestMany('p', byId(posts), {
      user_id: 'id',
    });
    for (const query of [below, above]) {
      const rows = await query.items();
      expect(rows).toEqual(await query.separately().items());
      expect(rows[0].p).toHaveLength(4);
    }
  });

  it('gives way to several where a grouped table would be worked out for all rows', async () => {
    const { db } = shop;
    const counts = db.posts.groupBy('user_id').select((e) => ({ user_id: 'user_id', n: e.count() }));
    const [user, sent] = await counted(shop, () =>
      db.users.nestMany('g', db.from(counts, 'g'), { user_id: 'id' }).find(1),
    );
    expect([user.g, sent]).toEqual([[{ user_id: 1, n: 4 }], engine.name === 'postgres' ? 1 : 2]);
  });

  about(engine, 'pg', 'sessionState').it('keeps no plan for a relation that is filtered by a subquery', async () => {
    const db = shop.module.connect(shop.database.url, { poolSize: 1 });
    onTestFinished(() => db.close());
    const kept = () => db.raw("SELECT count(*)::int FROM pg_prepared_statements WHERE statement LIKE 'WITH%'").value();
    const tagged = db.users.include('posts', (posts) => byId(posts).whereHas('tags'));
    expect(await tagged.find(1)).toEqual(await tagged.separately().find(1));
    expect(await kept()).toBe(0);
    await db.users.include('posts').find(1);
    expect(await kept()).toBe(1);
  });

  it('keeps an order that is SQL text', async () => {
    const query = shop.db.users.orderBy(sql`name DESC`).include('posts', (posts) => posts.orderBy(sql`title DESC`));
    const rows = await query.items();
    expect(rows).toEqual(await query.separately().items());
    expect(rows.at(-1).posts.map(({ title }) => title)).toEqual(['Winter', 'Oil', 'Oak', 'Joints']);
  });

  it('reads an output of SQL text as a direct read does', async () => {
    const posts = (query: Untyped) => byId(query).select({ n: sql`id + 1`, t: sql`created_at`, p: sql`published` });
    const user = await shop.db.users.include('team').include('posts', posts).find(1);
    expect(user.posts).toEqual(await posts(shop.db.posts.where({ user_id: 1 })).items());
  });

  needs(engine, 'rowLocks').it('gives way to a lock, on either side', async () => {
    for (const query of [
      shop.db.posts.forUpdate().include('user'),
      shop.db.posts.include('user', (user) => user.forUpdate()),
    ]) {
      const [post, sent] = await counted(shop, () => query.find(1));
      expect([post.user.name, sent]).toEqual(['Alice', 2]);
    }
  });
});

describeShop(
  'one statement outside a transaction',
  (shop, engine) => {
    needs(engine, 'oneStatement').it('is cached, apart from the same read in several', async () => {
      const query = shop.db.users
        .orderBy('id')
        .include('posts', (posts) => posts.orderBy('id'))
        .cached({ ttl: 60_000 });
      // The first use of the cache asks which server this is.
      await shop.db.teams.cached({ ttl: 1 }).count();
      const [page, sent] = await counted(shop, () => query.paginate({ size: 2 }));
      expect([page.total, page.items[0].posts.length, sent]).toEqual([5, 4, 1]);
      expect(await counted(shop, () => query.paginate({ size: 2 }))).toEqual([page, 0]);
      expect(await counted(shop, () => query.separately().paginate({ size: 2 }))).toEqual([page, 3]);
    });

    it('leaves an untyped query, whose columns it does not know, to several', async () => {
      const db = connect(shop.database.url);
      onTestFinished(() => db.close());
      const teams = await db
        .from('teams')
        .orderBy('id')
        .nestMany('users', db.from('users'), { team_id: 'id' })
        .paginate({ size: 2 });
      expect([teams.total, teams.items.map(({ users }: Untyped) => users.length)]).toEqual([3, [2, 2]]);
    });
  },
  { shared: true },
);

const family = (columns: string) => `CREATE TABLE parents (id int NOT NULL PRIMARY KEY);
  CREATE TABLE kids (id int NOT NULL PRIMARY KEY, parent_id int NOT NULL, ${columns}, FOREIGN KEY (parent_id) REFERENCES parents (id));
  INSERT INTO parents VALUES (1), (2);`;

describeEngines(
  'a read with its relations',
  (engine) => {
    it('sees one snapshot, where a delete commits after its first statement', async () => {
      const { db, database } = await open(engine, family('n int'));
      const racing = db.use({
        async around(_: unknown, next: () => Promise<unknown>) {
          const result = await next();
          await database.run('DELETE FROM kids; DELETE FROM parents WHERE id = 3');
          return result;
        },
      });
      const fill = () => database.run('INSERT INTO parents VALUES (3); INSERT INTO kids VALUES (1, 3, 0)');
      await fill();
      await expect(racing.kids.include('parent').separately().items()).rejects.toBeInstanceOf(DecodeError);
      await fill();
      expect(await racing.kids.include('parent').items()).toEqual([{ id: 1, parent_id: 3, n: 0, parent: { id: 3 } }]);
      await fill();
      expect(await racing.kids.include('parent').paginate({ size: 1 })).toMatchObject({
        total: 1,
        items: [{ parent: { id: 3 } }],
      });
    });

    about(engine, 'SQLite').it('matches a float to a text as a bind would', async () => {
      const { db } = await open(
        engine,
        `CREATE TABLE a (id integer PRIMARY KEY, k real); CREATE TABLE b (id integer PRIMARY KEY, k text);
        INSERT INTO a VALUES (1, 1.5), (2, 2); INSERT INTO b VALUES (1, '1.5'), (2, '2.0');`,
      );
      const query = db.a.orderBy('id').nestMany('b', db.b, { k: 'k' });
      const rows = await query.items();
      expect(rows).toEqual(await query.separately().items());
      expect(rows[0].b).toEqual([{ id: 1, k: '1.5' }]);
    });

    needs(engine, 'wideResults').it(
      'takes more columns than a function takes arguments, and more than a statement takes',
      async () => {
        const shop = await open(
          engine,
          family(
            range(400)
              .map((n) => `c${n} int`)
              .join(),
          ),
        );
        const kid = { id: 1, parent_id: 1, ...Object.fromEntries(range(400).map((n) => [`c${n}`, n])) };
        await shop.db.kids.create(kid);
        const once = shop.db.parents.include('kids');
        expect(await counted(shop, () => once.find(1))).toEqual([{ id: 1, kids: [kid] }, 1]);
        const [row, sent] = await counted(shop, () => once.include('kids as a').include('kids as b').find(1));
        expect(row).toEqual({ id: 1, kids: [kid], a: [kid], b: [kid] });
        expect(sent).toBe(can(engine, 'enforcedTypes') ? 4 : 1);
      },
    );

    needs(engine, 'wideResults').it('takes rows that are wider together than a table may be', async () => {
      const shop = await open(
        engine,
        family(
          range(15)
            .map((n) => `c${n} varchar(500)`)
            .join(),
        ),
      );
      const kid = { id: 1, parent_id: 1, ...Object.fromEntries(range(15).map((n) => [`c${n}`, 'é'.repeat(200)])) };
      await shop.db.kids.create(kid);
      const query = range(8).reduce(
        (all, n) => all.include(`kids as k${n}`, (kids) => kids.orderBy('c1')),
        shop.db.parents,
      );
      const [row, sent] = await counted(shop, () => query.find(1));
      expect([row.k1, row.k8, sent]).toEqual([[kid], [kid], 1]);
    });

    it('gives a parent more than a packet of children, in their order', async () => {
      const shop = await open(engine, family(`body ${/mysql|mariadb/.test(engine.name) ? 'mediumtext' : 'text'}`));
      const length = (id: number) => (id % 2 ? 2_000_000 : id);
      for (const id of range(70))
        await shop.db
          .insertInto('kids')
          .values({ id, parent_id: 1, body: 'x'.repeat(length(id)) })
          .execute();
      const query = shop.db.parents.include('kids', (kids) => kids.orderBy('id').desc().include('parent'));
      const [{ kids }, sent] = await counted(shop, () => query.find(1));
      expect(kids.map(({ id, body, parent }) => [id, body.length, parent.id])).toEqual(
        range(70)
          .reverse()
          .map((id) => [id, length(id), 1]),
      );
      expect(sent).toBe(1);
    });

    it('takes documents that are larger than a sort buffer', async () => {
      const shop = await open(engine, family('doc json'));
      const kids = range(3).map((id) => ({ id, parent_id: 1, doc: { text: 'x'.repeat(600_000) } }));
      for (const kid of kids) await shop.db.kids.create(kid);
      const [rows, sent] = await counted(shop, () => shop.db.kids.orderBy('id').include('parent').items());
      expect(rows).toEqual(kids.map((kid) => ({ ...kid, parent: { id: 1 } })));
      expect(sent).toBe(1);
    });

    needs(engine, 'manyBinds').it('takes more binds than one statement may have', async () => {
      const shop = await open(engine, `${family('name varchar(9)')} INSERT INTO kids VALUES (1, 1, 'a');`);
      const most = engine.name === 'sqlite' || covers(engine, 'PGlite') ? 17_000 : 33_000;
      const named = (kids: Untyped) => kids.where(sql`name IN (${sql.join(range(most).map(() => 'a'))})`);
      const [row, sent] = await counted(shop, () =>
        shop.db.parents.include('kids', named).include('kids as same', named).find(1),
      );
      expect([row.kids.length, row.same.length, sent]).toEqual([1, 1, 3]);
    });

    needs(engine, 'caselessCollations').it(
      'tells apart keys that only the parents’ collation takes for one',
      async () => {
        const [start, loose, strict] = {
          postgres: [
            "CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);",
            'text COLLATE loose',
            'text COLLATE "C"',
          ],
          sqlite: ['', 'text COLLATE NOCASE', 'text'],
        }[engine.name] ?? ['', 'varchar(9) COLLATE utf8mb4_general_ci', 'varchar(9) COLLATE utf8mb4_bin'];
        const shop = await open(
          engine,
          `${start} CREATE TABLE a (id int NOT NULL PRIMARY KEY, word ${loose}); CREATE TABLE b (id int NOT NULL PRIMARY KEY, word ${strict});
        INSERT INTO a VALUES (1, 'Oak'), (2, 'oak'), (3, NULL), (4, 'oak'); INSERT INTO b VALUES (1, 'oak'), (2, 'Oak'), (3, 'OAK')`,
        );
        const found = (parents: Untyped, children: Untyped) =>
          parents
            .orderBy('id')
            .nestMany(
              'same',
              children.orderBy('id').map(({ id }) => id),
              { word: 'word' },
            )
            .map(({ same }) => same);
        const { a, b } = shop.db;
        for (const [query, expected] of [
          [found(a, b), [[2], [1], [], [1]]],
          [found(a, b.limit(1)), [[2], [1], [], [1]]],
          [
            found(b, a.limit(2)),
            [
              [1, 2],
              [1, 2],
              [1, 2],
            ],
          ],
        ]) {
          expect(await counted(shop, () => query.items())).toEqual([expected, 1]);
          expect(await query.separately().items()).toEqual(expected);
        }
        const respelled = found(a.where({ word: 'OAK' }), b);
        for (const query of [respelled, respelled.separately()]) expect(await query.items()).toEqual([[2], [1], [1]]);
      },
    );
  },
  { needs: ['fixtures', 'oneStatement'] },
);
