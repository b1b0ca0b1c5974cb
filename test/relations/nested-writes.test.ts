import { ForeignKeyViolationError, InvalidQueryError, NotFoundError, sql, UniqueViolationError } from 'tablewright';
import { expect, it } from 'vitest';
import { at, checkOnSqlServer, describeShop, type Untyped } from '../query/shop.js';
import { needs } from '../support/engines.js';

checkOnSqlServer();

const created_at = at('2025-01-01 00:00:00');
const post = (title: string, more?: object) => ({ title, created_at, ...more });
const user = (name: string, more?: object) => ({ name, email: `${name}@new`, ...more });
const range = (length: number): number[] => Array.from({ length }, (_, index) => index);

describeShop('a nested write', (shop, engine) => {
  it('is refused by save', async () => {
    const saved = shop.db.posts.save({ id: 1, title: 'x', tags: (tags) => tags.set([]) });
    await expect(saved).rejects.toThrow('save() does not support the nested write');
  });

  const tagsOf = (post_id: number) => shop.db.post_tags.where({ post_id }).orderBy('tag_id').pluck('tag_id');
  const membersOf = (team_id: number) => shop.db.users.where({ team_id }).orderBy('id').pluck('id');
  const everything = () =>
    Promise.all(
      ['teams', 'users', 'profiles', 'posts', 'tags', 'post_tags'].map(async (table) =>
        (await shop.db[table].items()).map((row) => JSON.stringify(row)).sort(),
      ),
    );
  async function refused(write: () => Promise<unknown>, error: Untyped): Promise<void> {
    const before = await everything();
    await expect(write()).rejects.toThrow(error);
    expect(await everything()).toEqual(before);
  }
  async function statementsOf(write: () => Promise<unknown>): Promise<number> {
    shop.statements.length = 0;
    await write();
    return shop.statements.filter(({ sql }) => !/^(SAVEPOINT|RELEASE)/.test(sql)).length;
  }

  needs(engine, 'transactions').it('creates parents, children, a one-to-one row and links, to any depth', async () => {
    const { db, module } = shop;
    const ada = await db.users.create(
      user('Ada', {
        team: (team) => team.create({ name: 'New' }),
        boss: (boss) => boss.create(user('Grace', { boss: (next) => next.set(1) })),
        profile: (profile) => profile.create({ born_on: '1815-12-10' }),
        posts: (posts) =>
          posts.create([
            post('One', { tags: (tags) => tags.add([1, 3]).create({ name: 'new' }) }),
            post('Two', { editor: (editor) => editor.add(2) }),
          ]),
      }),
    );
    expect(ada).toBeInstanceOf(module.User);
    expect(ada).toEqual(await db.users.find(ada.id));
    const found = await db.users
      .include('team')
      .include('boss')
      .include('profile')
      .include('posts', (posts) => posts.orderBy('id').include('tags', (tags) => tags.orderBy('id')))
      .find(ada.id);
    expect(found).toMatchObject({
      team: { name: 'New' },
      boss: { name: 'Grace', boss_id: 1 },
      profile: { born_on: '1815-12-10' },
      posts: [
        { title: 'One', editor_id: null, tags: [{ name: 'wood' }, { name: 'tools' }, { name: 'new' }] },
        { title: 'Two', editor_id: 2, tags: [] },
      ],
    });
  });

  needs(engine, 'transactions').it('gives each of many rows its own children and parents, in order', async () => {
    const rows = range(30).map((n) =>
      user(`u${n}`, {
        team: n % 3 === 0 ? undefined : (team) => (n % 3 === 1 ? team.create({ name: `t${n}` }) : team.set(2)),
        posts: (posts) => posts.create(range(n % 4).map((m) => post(`${n}.${m}`))),
      }),
    );
    const made = await shop.db.users
      .include('team')
      .include('posts', (posts) => posts.orderBy('id'))
      .createMany(rows);
    expect(made.map(({ name, team, posts }) => [name, team?.name, posts.map(({ title }) => title)])).toEqual(
      range(30).map((n) => [`u${n}`, [undefined, `t${n}`, 'Sales'][n % 3], range(n % 4).map((m) => `${n}.${m}`)]),
    );
  });

  needs(engine, 'transactions').it('keeps rows apart when some give their key, and when the keys descend', async () => {
    for (const ids of [
      [903, 902, 901],
      [undefined, 800, undefined],
    ]) {
      const rows = ids.map((id, n) => user(`${ids[1]}.${n}`, { id, posts: (p) => p.create(post(`${ids[1]}.${n}`)) }));
      const made = await shop.db.users.include('posts').createMany(rows);
      expect(made.map(({ name, posts }) => [name, posts[0].title])).toEqual(rows.map(({ name }) => [name, name]));
    }
  });

  needs(engine, 'transactions').it('takes as many statements for 100 rows with 10 children each as for 2', async () => {
    const create = (count: number) => () =>
      shop.db.users.createMany(
        range(count).map((n) =>
          user(`${count}.${n}`, {
            team: (team) => team.create({ name: `${count}.${n}` }),
            posts: (posts) => posts.create(range(10).map((m) => post(`${m}`, { tags: (tags) => tags.add([1, 2]) }))),
          }),
        ),
      );
    expect(await statementsOf(create(100))).toBe(await statementsOf(create(2)));
    expect(await shop.db.post_tags.count()).toBe(5 + 102 * 20);
  });

  needs(engine, 'transactions').it('takes as many statements for many keys as for two, with every verb', async () => {
    const { db } = shop;
    const counts: number[][] = [];
    for (const size of [2, 60]) {
      const idsOf = async (table: string, row: (name: string) => object): Promise<number[]> =>
        (await db[table].createMany(range(size * 2).map((n) => row(`${size}.${n}`)))).map(({ id }) => id);
      const [tags, users] = [await idsOf('tags', (name) => ({ name })), await idsOf('users', user)];
      const [low, high] = [(ids: number[]) => ids.slice(0, size), (ids: number[]) => ids.slice(size)];
      const aged = (members) => high(users).reduce((chain, id) => chain.patch(id, { age: id }), members);
      const teams = low(users).map((id) => ({ name: `of ${id}`, users: (members) => members.add(id) }));
      counts.push([
        await statementsOf(() => db.posts.patch(4, { tags: (t) => t.add(low(tags)).set(high(tags)) })),
        await statementsOf(() => db.posts.patch(4, { tags: (t) => t.add(low(tags)).remove(low(tags)) })),
        await statementsOf(() => db.posts.patch(4, { tags: (t) => t.delete(high(tags)) })),
        await statementsOf(() => db.teams.patch(3, { users: (u) => aged(u.add(low(users)).set(high(users))) })),
        await statementsOf(() => db.teams.createMany(teams)),
      ]);
      expect(await db.users.where({ team_id: 3 }).orderBy('id').pluck('age')).toEqual(high(users));
      const moved = await db.users
        .where({ id: low(users) })
        .orderBy('id')
        .include('team')
        .items();
      expect(moved.map(({ team }) => team.name)).toEqual(teams.map(({ name }) => name));
      counts.at(-1)?.push(await statementsOf(() => db.teams.patch(3, { users: (u) => u.delete(high(users)) })));
      expect([await membersOf(3), await tagsOf(4)]).toEqual([[], []]);
    }
    expect(counts[1]).toEqual(counts[0]);
  });

  it('takes more keys than one statement can bind', async () => {
    const { db } = shop;
    const ids = (await db.tags.select('id').createMany(range(9000).map((n) => ({ name: `t${n}` })))).map(
      ({ id }) => id,
    );
    await db.posts.patch(1, { tags: (tags) => tags.set(ids) });
    expect(await tagsOf(1)).toEqual(ids);
    await db.posts.patch(1, { tags: (tags) => tags.set([2]) });
    expect(await tagsOf(1)).toEqual([2]);
  });

  needs(engine, 'transactions').it('adds, removes, sets, patches and deletes through a junction', async () => {
    const { db } = shop;
    const write = async (id: number, tags: (tags: Untyped) => unknown) => {
      await db.posts.patch(id, { tags });
      return await tagsOf(id);
    };
    expect(await write(2, (tags) => tags.add([1, 3, 3]))).toEqual([1, 2, 3]);
    expect(await write(2, (tags) => tags.remove([1, 99]))).toEqual([2, 3]);
    expect(await write(2, (tags) => tags.set([1, 2]))).toEqual([1, 2]);
    expect(await write(2, (tags) => tags.patch(2, { name: 'wax' }))).toEqual([1, 2]);
    expect(await db.tags.orderBy('id').pluck('name')).toEqual(['wood', 'wax', 'tools']);
    expect(await write(2, (tags) => tags.delete([2, 3]))).toEqual([1]);
    expect(await db.tags.orderBy('id').pluck('name')).toEqual(['wood', 'tools']);
    expect(await write(2, (tags) => tags.set([]))).toEqual([]);
    expect(await write(2, (tags) => tags.add(1).set([3]).add(1).remove(3))).toEqual([1]);
    expect([await tagsOf(1), await tagsOf(3), await tagsOf(5)]).toEqual([[1], [3], [3]]);
  });

  needs(engine, 'transactions').it('adds, removes, sets, patches and deletes children', async () => {
    const { db } = shop;
    const write = async (users: (users: Untyped) => unknown) => {
      await db.teams.patch(1, { users });
      return await membersOf(1);
    };
    expect(await write((users) => users.add([2, 4]))).toEqual([1, 2, 4]);
    expect(await write((users) => users.remove([1, 3, 99]))).toEqual([2, 4]);
    expect(await membersOf(2)).toEqual([3, 5]);
    expect(await write((users) => users.delete(5))).toEqual([2, 4]);
    expect(await write((users) => users.set([4, 5]))).toEqual([4, 5]);
    expect(await write((users) => users.patch(4, { name: 'A' }).patch(5, { name: 'D' }).delete(5))).toEqual([4]);
    expect(await db.users.orderBy('id').pluck('name')).toEqual(['Alice', 'Bob', 'Carol', 'A']);
    expect(await write((users) => users.set([]))).toEqual([]);
  });

  it('writes the one row of a one-to-one relation', async () => {
    const users = shop.db.users.include('profile');
    const write = async (id: number, profile: (profile: Untyped) => unknown) =>
      (await users.patch(id, { profile })).profile;
    expect(await write(1, (profile) => profile.patch({ born_on: '2000-01-01' }))).toMatchObject({ id: 1 });
    expect(await write(1, (profile) => profile.patch(1, { avatar: null }))).toMatchObject({ born_on: '2000-01-01' });
    expect(await write(1, (profile) => profile.delete(2))).toMatchObject({ id: 1, avatar: null });
    await refused(() => write(1, (profile) => profile.create({})), UniqueViolationError);
    expect(await write(1, (profile) => profile.delete().create({}))).toMatchObject({ born_on: null });
    expect(await write(2, (profile) => profile.add(2))).toMatchObject({ id: 2, user_id: 2 });
    await refused(() => write(3, (profile) => profile.patch({ born_on: null })), NotFoundError);
  });

  needs(engine, 'transactions').it('sets, patches, unlinks and deletes a parent', async () => {
    const { db } = shop;
    const write = async (team: (team: Untyped) => unknown) =>
      (await db.users.include('team').patch(4, { team })).team?.name;
    expect(await write((team) => team.remove().delete())).toBeUndefined();
    expect(await write((team) => team.set(3))).toBe('Empty');
    expect(await write((team) => team.patch({ name: 'Full' }))).toBe('Full');
    expect(await write((team) => team.remove(1).delete(2).patch(3, {}))).toBe('Full');
    await refused(() => write((team) => team.patch(1, { name: 'x' })), NotFoundError);
    expect(await write((team) => team.delete().create({ name: 'Next' }))).toBe('Next');
    expect(await write((team) => team.set(null))).toBeUndefined();
    expect(await write((team) => team.set(1).remove(1))).toBeUndefined();
    expect(await db.teams.orderBy('id').pluck('name')).toEqual(['Workshop', 'Sales', 'Next']);
  });

  needs(engine, 'transactions').it('nests in a patch, and in its own table', async () => {
    const { db } = shop;
    await db.users.patch(1, {
      users_by_boss: (reports) =>
        reports
          .patch(2, {
            age: 30,
            posts: (posts) => posts.patch(5, { tags: (tags) => tags.set([1]), editor: (editor) => editor.remove() }),
          })
          .create(user('Eve', { users_by_boss: (next) => next.create(user('Fay')).add(5) })),
    });
    expect(await tagsOf(5)).toEqual([1]);
    expect(await db.posts.find(5)).toMatchObject({ editor_id: null });
    const rows = await db.users.orderBy('id').include('boss').items();
    expect(rows.map(({ name, boss }) => `${name}<${boss?.name ?? ''}`).join(' ')).toBe(
      'Alice< Bob<Alice Carol<Alice Amir<Bob Dave<Eve Eve<Alice Fay<Eve',
    );
  });

  it('takes expressions, and applies two patches of one row in turn', async () => {
    const { db } = shop;
    const older = (e) => ({ age: e.add('age', 1) });
    await db.teams.patch(1, (outer) => ({
      name: outer.upper('name'),
      users: (users) =>
        users
          .patch(1, older)
          .patch(2, older)
          .patch(1, older)
          .create((e) => [user('x', { age: e.length(e.val('abc')) }), user('y', { age: sql`2 * 4` })]),
    }));
    expect(await db.users.where({ team_id: 1 }).orderBy('id').pluck('age')).toEqual([43, 30, 3, 8]);
    expect(await db.teams.find(1)).toMatchObject({ name: 'WORKSHOP' });
  });

  it('keeps the order of patches under a unique key', async () => {
    await shop.db.teams.patch(1, {
      users: (users) => users.patch(2, { email: 'free' }).patch(1, { email: 'bob@x' }).patch(2, { email: 'alice@x' }),
    });
    expect(await shop.db.users.where({ team_id: 1 }).orderBy('id').pluck('email')).toEqual(['bob@x', 'alice@x']);
  });

  needs(engine, 'transactions').it('leaves nothing behind when a key is not there, or a row fails', async () => {
    const { db } = shop;
    const first = { title: 'changed', editor: (editor) => editor.create(user('E')) };
    await refused(() => db.posts.patch(1, { ...first, tags: (t) => t.set([2, 99]) }), ForeignKeyViolationError);
    await refused(() => db.posts.patch(1, { ...first, tags: (t) => t.add(2 ** 40) }), ForeignKeyViolationError);
    await refused(() => db.posts.patch(1, { ...first, tags: (t) => t.patch(2, { name: 'x' }) }), NotFoundError);
    await refused(() => db.posts.patch(1, { ...first, user: (u) => u.set(99) }), ForeignKeyViolationError);
    await refused(() => db.teams.create({ name: 'x', users: (u) => u.add([1, 99]) }), ForeignKeyViolationError);
    await refused(() => db.teams.patch(1, { name: 'x', users: (u) => u.patch(3, { age: 1 }) }), NotFoundError);
    await refused(() => db.posts.patch(99, first), NotFoundError);
    await refused(() => db.posts.where({ published: false }).patch(1, first), NotFoundError);
    const twice = (name: string) => ({ name, users: (users) => users.create(user('same')) });
    await refused(() => db.teams.createMany([twice('a'), twice('b')]), UniqueViolationError);
    const claim = (name: string) => ({ name, users: (users) => users.add(4) });
    await refused(() => db.teams.createMany([claim('a'), claim('b')]), /to two parents/);
  });

  it('obeys a condition that its own changes make false', async () => {
    const patched = await shop.db.posts
      .where({ published: true })
      .patch(1, { published: false, tags: (t) => t.add(2) });
    expect([patched.published, await tagsOf(1)]).toEqual([false, [1, 2]]);
  });

  it('refuses wrong input before it sends anything', async () => {
    const { db } = shop;
    const endless = (boss) => boss.create(user('x', { boss: endless }));
    const wrong: [() => Promise<unknown>, RegExp][] = [
      [() => db.posts.patch(1, JSON.parse('{"tags":{"set":[2]}}')), /posts.tags is a relation, not a column/],
      [() => db.posts.patch(1, JSON.parse('{"tags":[2]}')), /cannot take a list/],
      [() => db.posts.patch(1, { tags: () => undefined }), /returned nothing/],
      [() => db.posts.patch(1, { tags: async (t) => t }), /cannot be async/],
      [() => db.posts.patch(1, { tags: () => ({ _last: ['set', [[]]] }) }), /must return the builder that it receives/],
      [() => db.posts.patch(1, { tags: (t) => t.add(1, 2) }), /too many arguments/],
      [() => db.posts.patch(1, { tags: (t) => t.set() }), /not undefined/],
      [() => db.posts.patch(1, { tags: (t) => t.set([null]) }), /not null/],
      [() => db.posts.patch(1, { tags: (t) => t.remove({ id: 1 }) }), /one plain value/],
      [() => db.posts.patch(1, { tags: (t) => t.add('1') }), /tags.id takes/],
      [() => db.posts.patch(1, { tags: (t) => t.add([[1, { tag_id: 2 }]]) }), /post_tags.tag_id is filled in/],
      [() => db.posts.patch(1, { tags: (t) => t.create({ nmae: 'x' }) }), /no column "nmae"/],
      [() => db.posts.patch(1, { user_id: 1, user: (u) => u.set(1) }), /posts.user_id is filled in/],
      [() => db.posts.patch(1, { user: (u) => u.set([1, 2]) }), /takes one row/],
      [() => db.posts.patch(1, { user: (u) => u.remove() }), /posts.user_id cannot be null/],
      [() => db.users.patch(1, { posts: (p) => p.set([1]) }), /posts.user_id cannot be null/],
      [() => db.users.patch(1, { posts: (p) => p.remove(1) }), /posts.user_id cannot be null/],
      [() => db.users.patch(1, { posts: (p) => p.create(post('x', { user_id: 2 })) }), /is filled in/],
      [() => db.users.patch(1, { posts: (p) => p.create(post('x', { user: (u) => u.set(2) })) }), /is filled in/],
      [() => db.users.patch(1, { boss: endless }), /levels deep/],
      [() => db.tags.upsert({ id: 1, name: 'x', posts: (p) => p.add(1) }), /does not support the nested write/],
      [() => db.tags.bulkInsert([{ name: 'x', posts: (p) => p.add(1) }]), /no column "posts"/],
    ];
    for (const [write, message] of wrong) {
      shop.statements.length = 0;
      const error = await write().catch((thrown) => thrown);
      expect([error instanceof InvalidQueryError, error.message]).toEqual([true, expect.stringMatching(message)]);
      expect(shop.statements.filter(({ sql }) => !/^(SAVEPOINT|RELEASE|ROLLBACK)/.test(sql))).toEqual([]);
    }
  });

  needs(engine, 'transactions').it(
    'does nothing for a relation that is undefined or has no verbs, and leaves the given rows alone',
    async () => {
      const changes = Object.freeze({ title: 'x', tags: undefined, post_tags: (links) => links.create([]) });
      expect(await shop.db.posts.patch(1, changes)).toMatchObject({ title: 'x' });
      const child = Object.freeze(post('shared'));
      await shop.db.users.createMany(['a', 'b'].map((name) => user(name, { posts: (posts) => posts.create(child) })));
      expect(new Set(await shop.db.posts.where({ title: 'shared' }).pluck('user_id')).size).toBe(2);
    },
  );

  needs(engine, 'transactions').it(
    'is part of the transaction around it, which goes on after its failure and waits for it',
    async () => {
      const { db } = shop;
      await db.transaction(async (tx) => {
        await tx.posts.patch(1, { tags: (t) => t.add(2).add(99) }).catch(() => undefined);
        void tx.posts.patch(1, { tags: (t) => t.add(3) });
      });
      expect(await tagsOf(1)).toEqual([1, 3]);
      const undone = () =>
        db.transaction(async () => {
          await db.posts.patch(1, { tags: (t) => t.set([]) });
          throw new Error('stop');
        });
      await refused(undone, 'stop');
    },
  );
});

describeShop(
  'nested writes at the same time',
  (shop, engine) => {
    needs(engine, 'transactions').it('leave one of two sets of links or children', async () => {
      const { db } = shop;
      for (let round = 0; round < 10; round++) {
        await db.posts.patch(4, { tags: (tags) => tags.set(round % 2 ? [] : [3]) });
        await Promise.all([[1], [2, 3]].map((keys) => db.posts.patch(4, { tags: (tags) => tags.set(keys) })));
        expect([[1], [2, 3]]).toContainEqual(
          await db.post_tags.where({ post_id: 4 }).orderBy('tag_id').pluck('tag_id'),
        );
        await db.teams.patch(3, { users: (users) => users.set([]) });
        await Promise.all([[1], [4, 5]].map((keys) => db.teams.patch(3, { users: (users) => users.set(keys) })));
        expect([[1], [4, 5]]).toContainEqual(await db.users.where({ team_id: 3 }).orderBy('id').pluck('id'));
      }
    });

    needs(engine, 'transactions').it('leave one of two sets, in transactions that have read before', async () => {
      const { db } = shop;
      for (let round = 0; round < 10; round++) {
        await db.posts.patch(6, { tags: (tags) => tags.set([]) });
        const write = (keys: number[]) =>
          db.transaction(async (tx) => {
            await tx.post_tags.count();
            await tx.posts.patch(6, { tags: (tags) => tags.set(keys) });
          });
        await Promise.all([write([1, 2]), write([2, 3])]);
        const tags = await db.post_tags.where({ post_id: 6 }).orderBy('tag_id').pluck('tag_id');
        expect(['1,2', '2,3']).toContain(tags.join());
      }
    });

    it('get through when two rows are linked to each other', async () => {
      const { db } = shop;
      for (let round = 0; round < 5; round++) {
        const [a, b] = await db.users.createMany(['a', 'b'].map((name) => ({ name, email: name + round })));
        const link = (from: Untyped, to: Untyped) => db.users.patch(from.id, { boss: (boss) => boss.set(to.id) });
        expect(await Promise.all([link(a, b), link(b, a)])).toMatchObject([{ boss_id: b.id }, { boss_id: a.id }]);
      }
    });

    it('do not deadlock over the links of different parents', async () => {
      const { db } = shop;
      for (let round = 0; round < 5; round++) {
        const posts = await db.posts.createMany(range(6).map(() => post('x', { user_id: 1 })));
        const counted = db.posts.includeCount('tags');
        const written = await Promise.all(posts.map(({ id }) => counted.patch(id, { tags: (t) => t.set([1, 2]) })));
        expect(written.map(({ tags_count }) => tags_count)).toEqual([2, 2, 2, 2, 2, 2]);
      }
    });
  },
  { shared: true },
);
