import { sql } from 'tablewright';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { checkOnSqlServer, connected, type Untyped } from '../query/shop.js';
import { describeEngines } from '../support/engines.js';

checkOnSqlServer();

const config = { camelCase: true, junctions: { post_tags: ['post_id', 'tag_id'] } };
const schemaWith = (key: string, rows: string): string =>
  `CREATE TABLE posts (id INT NOT NULL PRIMARY KEY); CREATE TABLE tags (id INT NOT NULL PRIMARY KEY, name VARCHAR(9) NOT NULL);
  CREATE TABLE post_tags (id INT NOT NULL, post_id INT NOT NULL, tag_id INT NOT NULL, sort_key INT NOT NULL, kind VARCHAR(9), ${key}
    FOREIGN KEY (post_id) REFERENCES posts (id), FOREIGN KEY (tag_id) REFERENCES tags (id));
  INSERT INTO posts VALUES (1), (2), (3); INSERT INTO tags VALUES (1, 'oak'), (2, 'ash'), (3, 'elm');
  INSERT INTO post_tags VALUES ${rows}`;

describeEngines("a junction's columns", (engine) => {
  let db: Untyped;
  const open = (key: string, rows: string): void => {
    beforeAll(async () => {
      ({ db } = await connected(await engine.createDatabase(schemaWith(key, rows)), config));
    });
    afterAll(() => db.close());
  };
  const posts = () => db.posts.orderBy('id');
  const tags = (build, output = 'id') =>
    posts()
      .include('tags', build)
      .map((post) => post.tags.map((tag) => tag[output]))
      .items();
  const counts = (build) => posts().includeCount('tags as n', build).pluck('n');
  const having = (condition) => posts().where(condition).pluck('id');
  const main = (query) => query.where({ 'postTags.kind': 'main' });

  describe('with each pair once', () => {
    open(
      'PRIMARY KEY (post_id, tag_id),',
      "(1, 1, 1, 30, 'main'), (2, 1, 2, 10, NULL), (3, 1, 3, 20, 'main'), (4, 2, 1, 5, 'side')",
    );

    it('can be selected, ordered by and compared', async () => {
      const sorted = (query) => query.orderBy('postTags.sortKey').addSelect('postTags.sortKey');
      expect(await tags(sorted)).toEqual([[2, 3, 1], [1], []]);
      expect(await tags((query) => sorted(query).desc().limit(2), 'sortKey')).toEqual([[30, 20], [5], []]);
      expect(await counts(main)).toEqual([2, 0, 0]);
      expect(await posts().whereHas('tags', main).pluck('id')).toEqual([1]);
      expect(await having((e) => e.every('tags', (query) => query.where('postTags.kind', '!=', 'x')))).toEqual([2, 3]);
      expect(await counts((query) => query.where((e) => sql`${e.col('postTags.sortKey')} > 10`))).toEqual([2, 0, 0]);
    });

    it('are those of the nearest relation', async () => {
      const asideElsewhere = (query) =>
        main(query).whereHas('posts', (other) => other.where({ 'postTags.kind': 'side' }));
      expect(await counts(asideElsewhere)).toEqual([1, 0, 0]);
    });

    it('yield to a join of the same name, inside the callback or around it', async () => {
      const everywhere = (query) => query.where({ id: 1 }).innerJoin('postTags').on('postTags.tagId', 'id');
      const keys = (query) => everywhere(query).orderBy('postTags.sortKey').select('postTags.sortKey');
      expect(await tags(keys, 'sortKey')).toEqual([[5, 30], [5, 30], []]);
      expect(await counts((query) => query.joinRelated('postTags').where({ 'postTags.kind': 'side' }))).toEqual([
        1, 1, 0,
      ]);
      const outer = posts().joinRelated('postTags').whereHas('tags', main).orderBy('postTags.id');
      expect(await outer.pluck('postTags.id')).toEqual([1, 3]);
    });
  });

  describe.for(['PRIMARY KEY (id),', 'PRIMARY KEY (post_id, tag_id, sort_key),', ''])(
    'with a pair twice, and "%s"',
    (key) => {
      open(
        key,
        `(1, 1, 1, 40, 'side'), (2, 1, 1, 10, 'main'), (3, 1, 2, 20, 'main'), (4, 1, 1, 30, 'main'), (5, 1, 3, 35, NULL),
        (6, 2, 1, 5, 'main'), (7, 2, 1, 6, 'side')`,
      );

      it('meet a condition in any row of the pair, and give the far row once', async () => {
        expect(await tags((query) => main(query).orderBy('id'))).toEqual([[1, 2], [1], []]);
        expect(await tags((query) => main(query).orderBy('id').offset(1))).toEqual([[2], [], []]);
        expect(await counts(main)).toEqual([2, 1, 0]);
        expect(await counts((query) => main(query).offset(1))).toEqual([1, 0, 0]);
        expect(
          await counts((query) => query.where((e) => e.col('postTags.id').greaterThan(e.col('posts.id')))),
        ).toEqual([3, 1, 0]);
        expect(await having((e) => e.has('tags', (query) => query.where({ 'postTags.sortKey': 6 })))).toEqual([2]);
        expect(await having((e) => e.has('tags', (query) => query.offset(1)))).toEqual([1]);
        expect(await having((e) => e.every('tags', main))).toEqual([3]);
      });

      it('give it once to aggregates, windows and joins too', async () => {
        expect(await tags((query) => main(query).select((e) => ({ n: e.count() })), 'n')).toEqual([[2], [1], [0]]);
        const numbered = (query) =>
          main(query)
            .orderBy('id')
            .select((e) => ({ n: e.rowNumber().over({ orderBy: 'id' }) }));
        expect(await tags(numbered, 'n')).toEqual([[1, 2], [1], []]);
        const paired = (query) =>
          main(query).innerJoin('posts', 'p').on('p.id', '>', 'id').orderBy(['postTags.sortKey', 'p.id']);
        expect(await tags((query) => paired(query).select('p.id'))).toEqual([[2, 3, 3], [2, 3], []]);
      });

      it('put the far row where the first row of its pair is', async () => {
        const sorted = (query) => query.orderBy('postTags.sortKey');
        expect(await tags(sorted)).toEqual([[1, 2, 3], [1], []]);
        expect(await tags((query) => sorted(query).desc())).toEqual([[1, 3, 2], [1], []]);
        expect(await tags((query) => sorted(query).desc().limit(2))).toEqual([[1, 3], [1], []]);
        expect(await tags((query) => sorted(query).where('postTags.sortKey', '>', 10))).toEqual([[2, 1, 3], [], []]);
      });

      it('give it for each row where they are selected', async () => {
        const sorted = (query) => query.orderBy('postTags.sortKey');
        expect(await tags((query) => sorted(query).addSelect('postTags.kind'))).toEqual([[1, 2, 1, 3, 1], [1, 1], []]);
        const byTotal = (query) => query.groupBy('id').orderBy((e) => e.sum('postTags.sortKey'));
        expect(await tags(byTotal)).toEqual([[2, 3, 1], [1], []]);
        const linked = (query) => sorted(query).linkFirst('same', db.posts, { id: 'postTags.id' });
        expect((await tags(linked, 'same'))[0]).toEqual([{ id: 2 }, { id: 3 }, null, null, { id: 1 }]);
      });

      it('are not those of a subquery with a junction of its own', async () => {
        const tagged = db.posts.whereHas('tags').select((e) => ({ n: e.count() }));
        expect(await tags((query) => query.addSelect({ n: tagged }), 'n')).toEqual([[2, 2, 2], [2], []]);
      });
    },
  );
});

describeEngines('a junction whose rows can be soft-deleted', (engine) => {
  it.for(['PRIMARY KEY (id),', ''])('gives the far row once for the rows that are shown, with "%s"', async (key) => {
    const rows = "(1, 1, 1, 1, 'a'), (2, 1, 1, 2, 'a'), (3, 1, 2, 3, 'a'), (4, 1, 2, 4, 'a'), (5, 1, 3, 5, 'a')";
    const database = await engine.createDatabase(
      `${schemaWith(key, rows)}; ALTER TABLE post_tags ADD gone BOOLEAN; UPDATE post_tags SET gone = TRUE WHERE id IN (1, 3, 4)`,
    );
    const { db } = await connected(database, { ...config, columns: { 'post_tags.gone': { softDelete: true } } });
    onTestFinished(() => db.close());
    const tags = async (build) =>
      (await db.posts.include('tags', (query) => build(query).orderBy('id')).find(1)).tags.map(({ id }) => id);
    expect(await tags((query) => query)).toEqual([1, 3]);
    expect(await tags((query) => query.withDeleted('postTags'))).toEqual([1, 2, 3]);
    expect(await tags((query) => query.withDeleted('postTags').offset(1))).toEqual([2, 3]);
  });
});
