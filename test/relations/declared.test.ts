import { afterAll, beforeAll, expect, it } from 'vitest';
import { checkOnSqlServer, connected, type Untyped } from '../query/shop.js';
import { describeEngines } from '../support/engines.js';

checkOnSqlServer();

describeEngines('a relation that is declared with constants', (engine) => {
  let db: Untyped;
  beforeAll(async () => {
    const database = await engine.createDatabase(
      `CREATE TABLE posts (id BIGINT NOT NULL PRIMARY KEY); CREATE TABLE photos (id BIGINT NOT NULL PRIMARY KEY);
      CREATE TABLE comments (id INT NOT NULL PRIMARY KEY, object_id BIGINT NOT NULL, object_type VARCHAR(9), is_shown BOOLEAN NOT NULL);
      INSERT INTO posts VALUES (1), (2), (3); INSERT INTO photos VALUES (1), (2);
      INSERT INTO comments VALUES (1, 1, 'post', TRUE), (2, 1, 'photo', TRUE), (3, 2, 'photo', FALSE), (4, 1, 'post', FALSE), (5, 3, NULL, TRUE)`,
    );
    const relations = {
      'comments.object_id': [
        { to: 'posts.id', as: 'post', inverse: 'comments', where: { object_type: 'post' } },
        { to: 'photos.id', as: 'photo', inverse: 'comments', where: { object_type: 'photo', is_shown: true } },
      ],
    };
    ({ db } = await connected(database, { camelCase: true, relations }));
  });
  afterAll(() => db.close());
  const idsOf = async (query) => (await query.pluck('id')).map(Number);
  const posts = () => db.posts.orderBy('id');
  const comments = () => db.comments.orderBy('id');

  it('gives a parent only the children that have them', async () => {
    const children = (query, build) =>
      query
        .include('comments', build)
        .map((row) => row.comments.map(({ id }) => id))
        .items();
    expect(await children(posts(), (query) => query.orderBy('id'))).toEqual([[1, 4], [], []]);
    expect(await children(posts(), (query) => query.where({ id: 1 }).orWhere({ id: 2 }).limit(5))).toEqual([
      [1],
      [],
      [],
    ]);
    expect(await children(db.photos.orderBy('id'), (query) => query.clearWhere())).toEqual([[2], []]);
    expect(await posts().includeCount('comments as n').pluck('n')).toEqual([2, 0, 0]);
    expect(await idsOf(posts().whereHas('comments'))).toEqual([1]);
    expect(await idsOf(posts().where((e) => e.every('comments', (query) => query.where({ id: [1, 4] }))))).toEqual([
      1, 2, 3,
    ]);
    expect(await posts().joinRelated('comments').orderBy('comments.id').pluck('comments.id')).toEqual([1, 4]);
    expect(await posts().leftJoinRelated('comments').orderBy('comments.id').pluck('comments.id')).toEqual([
      1,
      4,
      null,
      null,
    ]);
  });

  it('gives a parent only to a child that has them', async () => {
    const parents = (query) =>
      query
        .include('post')
        .include('photo')
        .map(({ post, photo }) => (post ? `post ${post.id}` : photo && `photo ${photo.id}`));
    const expected = ['post 1', 'photo 1', null, 'post 1', null];
    expect(await parents(comments()).items()).toEqual(expected);
    expect(await parents(comments().select('id')).items()).toEqual(expected);
    expect(await parents(comments().distinct()).items()).toEqual(expected);
    expect(await parents(comments().groupBy('id').select('id')).items()).toEqual(expected);
    expect(await parents(db.comments.union(db.comments).orderBy('id')).items()).toEqual(expected);
    expect((await parents(comments()).cursorPaginate({ size: 3 })).items).toEqual(expected.slice(0, 3));
    expect(await comments().includeCount('photo as n').pluck('n')).toEqual([0, 1, 0, 0, 0]);
    expect(await idsOf(comments().where((e) => e.hasNo('post')))).toEqual([2, 3, 5]);
    expect(await idsOf(comments().joinRelated('post'))).toEqual([1, 4]);
    expect((await comments().leftJoinRelated('photo').pluck('photo.id')).map(Number)).toEqual([0, 1, 0, 0, 0]);
  });

  it('follows from rows that are themselves related', async () => {
    const { comments } = await db.posts
      .include('comments', (query) => query.select('id').orderBy('id').limit(1).include('photo').include('post'))
      .find(1);
    expect(comments).toMatchObject([{ id: 1, photo: null, post: {} }]);
  });

  it('needs the constants among the outputs of distinct()', async () => {
    await expect(db.comments.select('objectId').distinct().include('post').items()).rejects.toThrow(
      /With distinct\(\), select/,
    );
  });
});
