import { InvalidQueryError } from 'tablewright';
import { expect, it } from 'vitest';
import { checkOnSqlServer, describeShop } from './shop.js';

checkOnSqlServer();

async function walk(query, size) {
  const rows = [];
  let after = null;
  do {
    const page = await query.cursorPaginate({ size, after });
    rows.push(...page.items);
    after = page.next;
  } while (after);
  return rows;
}

describeShop('pages', (shop) => {
  it('counts from 1, and breaks ties by a key', async () => {
    const query = shop.db.users
      .orderBy('active')
      .desc()
      .map((user) => user.id);
    expect(await query.paginate({ page: 1, size: 2 })).toEqual({ items: [4, 3], total: 5, page: 1, size: 2, pages: 3 });
    expect(await query.paginate({ page: 3, size: 2 })).toMatchObject({ items: [5], total: 5 });
    expect(await query.paginate({ page: 9, size: 2 })).toMatchObject({ items: [], total: 5 });
    expect(await shop.db.notes.paginate({ size: 2 })).toEqual({ items: [], total: 0, page: 1, size: 2, pages: 0 });
    for (const options of [{ page: 0, size: 1 }, { page: '1', size: 1 }, { page: 1 }, undefined]) {
      await expect(query.paginate(options)).rejects.toBeInstanceOf(InvalidQueryError);
    }
    await expect(query.limit(1).paginate({ size: 1 })).rejects.toThrow(/clearLimit/);
  });

  it.each([
    ['no order', (db) => db.users],
    ['nulls as the engine sorts them', (db) => db.users.orderBy('age')],
    ['nulls, descending', (db) => db.users.orderBy('age').desc()],
    ['mixed directions', (db) => db.users.orderBy('team_id').desc().nullsLast().orderBy('seen_at').nullsFirst()],
    ['labels and booleans', (db) => db.users.orderBy('role').orderBy('active').desc()],
    ['decimals', (db) => db.orders.orderBy('total').select('status')],
    ['bigints and floats', (db) => db.posts.orderBy('views').desc().orderBy('score')],
    ['dates and bytes', (db) => db.profiles.orderBy('born_on').orderBy('avatar')],
    ['an expression', (db) => db.users.orderBy((e) => e.modulo('id', 2)).orderBy((e) => e.length('name'))],
    ['a composite key', (db) => db.post_tags],
    [
      'a join',
      (db) =>
        db.users.leftJoin('posts').on('posts.user_id', 'id').select('name', 'posts.title').orderBy('posts.published'),
    ],
    [
      'groups',
      (db) =>
        db.orders
          .groupBy('user_id')
          .select((e) => ({ user_id: 'user_id', total: e.sum('total') }))
          .orderBy('total')
          .include('user'),
    ],
    ['distinct rows', (db) => db.posts.select('user_id', 'editor_id').distinct()],
    [
      'a window',
      (db) =>
        db.users
          .select((e) => ({ id: 'id', n: e.rowNumber().over({ orderBy: ['name'] }) }))
          .orderBy('n')
          .desc(),
    ],
    ['relations and alternatives', (db) => db.users.where({ id: 1 }).orWhere({ age: 29 }).include('team')],
  ])('follows a cursor over %s', async (_, build) => {
    const query = build(shop.db);
    const { items: all } = await query.paginate({ size: 100 });
    expect(all.length).toBe(await query.count());
    expect(await walk(query, 1)).toEqual(all);
    expect(await walk(query, 2)).toEqual(all);
  });

  it('goes on from a row that has since gone', async () => {
    const query = shop.db.orders.orderBy('total');
    const { items, next } = await query.cursorPaginate({ size: 2 });
    await shop.db
      .deleteFrom('orders')
      .where({ id: items.map(({ id }) => id) })
      .execute();
    expect((await query.cursorPaginate({ size: 9, after: next })).items.map(({ id }) => id)).toEqual([2, 4, 6, 1]);
  });

  it('refuses a forged or foreign cursor', async () => {
    const query = shop.db.users.orderBy('age');
    const { next } = await query.cursorPaginate({ size: 1 });
    const [version, sum, values] = JSON.parse(Buffer.from(next, 'base64url').toString());
    const forged = Buffer.from(JSON.stringify([version, sum, ['1 OR 1=1', ...values.slice(1)]])).toString('base64url');
    shop.statements.length = 0;
    for (const after of [forged, '', 'x', next.slice(1), `${next}!`, 5, {}]) {
      await expect(query.cursorPaginate({ size: 1, after })).rejects.toBeInstanceOf(InvalidQueryError);
    }
    for (const other of [query.desc(), shop.db.users, shop.db.posts.orderBy('score')]) {
      await expect(other.cursorPaginate({ size: 1, after: next })).rejects.toThrow(/another query/);
    }
    expect(shop.statements).toEqual([]);
  });

  it('reads in chunks, one statement each, while their rows are written', async () => {
    const sizes = [];
    for await (const chunk of shop.db.users.where({ version: 1 }).chunks(2)) {
      sizes.push(chunk.length);
      await shop.db
        .update('users')
        .set({ version: 2 })
        .where({ id: chunk.map(({ id }) => id) })
        .execute();
    }
    expect([sizes, shop.statements.length]).toEqual([[2, 2, 1], 6]);
    const limited = [];
    for await (const chunk of shop.db.users.offset(1).limit(3).chunks(2)) limited.push(chunk.map(({ id }) => id));
    expect(limited).toEqual([[2, 3], [4]]);
  });

  it('pages raw SQL by number', async () => {
    const raw = shop.db.raw('SELECT id FROM users WHERE id > ? ORDER BY id DESC;', [0]);
    expect(await raw.paginate({ page: 2, size: 2 })).toEqual({
      items: [{ id: 3 }, { id: 2 }],
      total: 5,
      page: 2,
      size: 2,
      pages: 3,
    });
    await expect(raw.paginate({ size: '1; --' })).rejects.toBeInstanceOf(InvalidQueryError);
  });

  it('needs a key for a cursor', async () => {
    await expect(shop.db.notes.cursorPaginate({ size: 1 })).rejects.toThrow(/unique key/);
    await expect(shop.db.users.crossJoin('notes').chunks(1).next()).rejects.toThrow(/unique key/);
  });

  it('streams, and may be left early', async () => {
    for await (const user of shop.db.users.orderBy('id').stream({ batchSize: 1 })) {
      await shop.db.users.patch(user.id, { version: 5 });
      if (user.id === 2) break;
    }
    expect(await shop.db.users.where({ version: 5 }).count()).toBe(2);
  });
});
