import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import type { Config } from '../../runtime/entries/config.js';
import { typeErrors } from '../support/typecheck.js';
import { generateSqlite } from './support.js';

const sql = `
  CREATE TABLE tenants (id INTEGER PRIMARY KEY);
  CREATE TABLE users (id INTEGER PRIMARY KEY);
  CREATE TABLE posts (id INTEGER PRIMARY KEY, user_id INT NOT NULL REFERENCES users, is_draft BOOLEAN);
  CREATE TABLE videos (id INTEGER PRIMARY KEY);
  CREATE TABLE tags (id INTEGER PRIMARY KEY);
  CREATE TABLE comments (id INTEGER PRIMARY KEY, object_id INT NOT NULL, at DATETIME, rank INT,
    object_type TEXT NOT NULL CHECK (object_type IN ('post', 'video')));
  CREATE TABLE covers (object_id INT, object_type TEXT, UNIQUE (object_type, object_id));
  CREATE TABLE post_tags (post_id INT REFERENCES posts, tag_id INT REFERENCES tags, PRIMARY KEY (post_id, tag_id));
  CREATE TABLE hints (id INTEGER PRIMARY KEY, post_id INT REFERENCES posts, tag_id INT REFERENCES tags, weight INT);
  CREATE TABLE likes (id INTEGER PRIMARY KEY, tenant_id INT REFERENCES tenants, user_id INT REFERENCES users,
    video_id INT REFERENCES videos, stars INT);
  CREATE TABLE labels (id INTEGER PRIMARY KEY, video_id INT REFERENCES videos, tag_id INT REFERENCES tags,
    user_id INT REFERENCES users, UNIQUE (video_id, tag_id));
  CREATE TABLE pins (user_id INT, tag_id INT REFERENCES tags);`;

/** Every relation, by `table.name`. */
async function relationsWith(config: Config) {
  const { named } = await generateSqlite(sql, config);
  return Object.fromEntries(
    named.tables.flatMap(({ key, relations }) => [...relations].map(([name, one]) => [`${key}.${name}`, one])),
  );
}

/** The relations that a config adds. It must leave all others as they were. */
async function addedBy(config: Config) {
  const [before, after] = [await relationsWith({ camelCase: config.camelCase }), await relationsWith(config)];
  expect(after).toMatchObject(before);
  return Object.fromEntries(Object.entries(after).filter(([name]) => !(name in before)));
}

const polymorphic = {
  'comments.object_id': [
    { to: 'posts.id', as: 'article', inverse: 'remarks', where: { object_type: 'post' } },
    { to: 'videos.id', where: { object_type: 'video' } },
  ],
  'covers.object_id': { to: 'posts.id', where: { object_type: 'post' } },
} satisfies Config['relations'];

describe('a declared relation', () => {
  it('has its where on both sides, by property, and is named after its tables unless it has names', async () => {
    const [post, video] = [{ objectType: 'post' }, { objectType: 'video' }];
    const [up, down] = [{ objectId: 'id' }, { id: 'objectId' }];
    expect(await addedBy({ relations: polymorphic, camelCase: true })).toEqual({
      'comments.article': { one: 'posts', on: up, where: post, optional: true },
      'comments.video': { one: 'videos', on: up, where: video, optional: true },
      'covers.post': { one: 'posts', on: up, where: post, optional: true },
      'posts.cover': { one: 'covers', on: down, where: post, optional: true, inverse: true },
      'posts.remarks': { many: 'comments', on: down, where: post },
      'videos.comments': { many: 'comments', on: down, where: video },
    });
  });

  it('gives code that compiles', async () => {
    const { dir } = await generateSqlite(sql, { relations: polymorphic, junctions: { hints: true } });
    expect(typeErrors([join(dir, 'index.ts')])).toEqual([]);
  });

  it('renames nothing when it narrows a foreign key', async () => {
    const relations = { 'posts.user_id': { to: 'users.id', inverse: 'drafts', where: { is_draft: true } } };
    expect(Object.keys(await addedBy({ relations }))).toEqual(['posts.user_id_ref', 'users.drafts']);
  });

  it('names the relations of a foreign key that the database has too', async () => {
    const all = await relationsWith({ relations: { 'posts.user_id': { to: 'users.id', as: 'author' } } });
    expect(all['posts.author']).toEqual({ one: 'users', on: { user_id: 'id' } });
    expect(Object.keys(all)).toContain('users.posts');
    expect(Object.keys(all)).not.toContain('posts.user');
  });

  it('completes a junction, unless it has a where', async () => {
    expect(await addedBy({ relations: { 'pins.user_id': { to: 'users.id' } } })).toHaveProperty(['users.tags']);
    const relations = { 'pins.user_id': { to: 'users.id', where: { tag_id: 1 } } };
    expect(Object.keys(await addedBy({ relations }))).toEqual(['pins.user', 'users.pins']);
  });
});

describe('a junction', () => {
  it('that is declared takes the names that are left', async () => {
    expect(await addedBy({ junctions: { hints: true, post_tags: true } })).toEqual({
      'posts.tags_via_hints': {
        many: 'tags',
        on: { id: 'post_id' },
        through: { table: 'hints', on: { tag_id: 'id' } },
      },
      'tags.posts_via_hints': {
        many: 'posts',
        on: { id: 'tag_id' },
        through: { table: 'hints', on: { post_id: 'id' } },
      },
    });
  });

  it('with three keys links those in a unique key, those beside a scope, or those that are listed', async () => {
    expect(Object.keys(await addedBy({ junctions: { labels: true } }))).toEqual(['tags.videos', 'videos.tags']);
    const scoped = await addedBy({ junctions: { likes: true }, scopes: { tenant: '*.tenant_id' } });
    expect(Object.keys(scoped)).toEqual(['users.videos', 'videos.users']);
    const listed = await addedBy({ junctions: { labels: ['user_id', 'tag_id'] } });
    expect(Object.keys(listed)).toEqual(['tags.users', 'users.tags']);
  });

  it('that is denied loses its two relations, and no more', async () => {
    const { 'posts.tags': tags, 'tags.posts': posts, ...rest } = await relationsWith({});
    expect([tags?.through?.table, posts?.through?.table]).toEqual(['post_tags', 'post_tags']);
    expect(await relationsWith({ junctions: { post_tags: false } })).toEqual(rest);
  });
});

const onComments = (relation: object): Config => ({
  relations: { 'comments.object_id': { to: 'posts.id', ...relation } },
});

it.each<[Config, RegExp]>([
  [onComments({ to: undefined }), /relations\['comments.object_id'\].to must be a string/],
  [onComments({ to: 'posts.uid' }), /names the column "uid"/],
  [onComments({ invers: 'a' }), /invers is not an option.*inverse/],
  [onComments({ as: 'rank' }), /relations\['comments.object_id'\].as is "rank", which is taken in comments/],
  [onComments({ inverse: 'tags' }), /inverse is "tags", which is taken in posts/],
  [onComments({ where: { kind: 'post' } }), /relations\['comments.object_id'\].where names the column "kind"/],
  [onComments({ where: { object_type: 'psot' } }), /where\['object_type'\] must be one of 'post', 'video', not "psot"/],
  [onComments({ where: { object_type: undefined } }), /where\['object_type'\] must be a string, a number/],
  [onComments({ where: { object_type: null } }), /where\['object_type'\] must be a string, a number/],
  [onComments({ where: { rank: '1' } }), /where\['rank'\] must be a whole number/],
  [onComments({ where: { at: '2020-01-01' } }), /where\['at'\] must be a column of text, numbers or booleans/],
  [onComments({ where: { object_id: 1 } }), /is a column of the key itself/],
  [{ ...onComments({ where: { rank: 1 } }), columns: { '*.rank': { omit: true } } }, /needs a column that is omitted/],
  [{ relations: { 'pins.user_id': [{ to: 'users.id' }, { to: 'users.id', as: 'b' }] } }, /declares one relation twice/],
  [{ junctions: { hint: true } }, /junctions names the table "hint".*hints/],
  [{ junctions: { hints: 'yes' as never } }, /junctions\['hints'\] must be true, false or a list of two columns/],
  [{ junctions: { comments: true }, relations: polymorphic }, /junctions\['comments'\] needs two foreign keys/],
  [{ junctions: { likes: true } }, /junctions\['likes'\] has the foreign keys .* list a column of each/],
  [{ junctions: { likes: ['user_id', 'stars'] } }, /names "stars", which is in no foreign key/],
  [{ junctions: { likes: ['user_id', 'user_id'] } }, /names one foreign key twice/],
])('refuses %j', async (config, message) => {
  await expect(generateSqlite(sql, config)).rejects.toThrow(message);
});
