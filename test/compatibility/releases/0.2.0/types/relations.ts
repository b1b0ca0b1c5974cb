import { type Comment, connect, type Post, type Profile, type Tag, type Team, User } from './db/index.js';
import { is } from './is.js';
import { connect as connectPostgres } from './postgres/index.js';

const db = connect();

is<(User & { team: Team | null; posts: (Post & { tags: Tag[] })[]; comments_count: number })[]>()(
  await db.users
    .whereHas('posts', (posts) => posts.where({ published: true }))
    .include('team')
    .include('posts', (posts) => posts.orderBy('created_at').desc().limit(3).include('tags'))
    .includeCount('comments')
    .items(),
);
is<Profile | null>()((await db.users.include('profile').firstOrFail()).profile);
is<User>()((await db.posts.include('user').firstOrFail()).user);
is<User | null>()((await db.posts.include('editor').firstOrFail()).editor);
is<{ name: string }>()((await db.posts.include('user', (user) => user.select('name')).firstOrFail()).user);
is<User & { team: Team | null }>()((await db.posts.include('user', (user) => user.include('team')).firstOrFail()).user);
is<User | null>()((await db.posts.include('user', (user) => user.where({ active: true })).firstOrFail()).user);
is<{ id: number } | null>()(
  (await db.posts.include('user', (user) => user.where('age').isNull().select('id')).firstOrFail()).user,
);
is<User | null>()((await db.posts.include('user', (user) => user.whereHas('orders')).firstOrFail()).user);
is<{ title: string; comments: Comment[] }[]>()(await db.posts.include('comments').select('title').items());
is<(Team & { members: User[] })[]>()(await db.teams.nestMany('members', db.users, { team_id: 'id' }).items());
is<{ id: number } | null>()(
  (await db.users.linkFirst('older', db.users.select('id'), { 'age >': 'age' }).firstOrFail()).older,
);
db.users.whereDoesntHave('posts', (posts) => posts.where((e) => e.col('title').equals(e.col('users.name'))));

class AppUser extends User {
  greet(): string {
    return this.name;
  }
}
is<AppUser>()((await db.posts.include('user', (user) => user.into(AppUser)).firstOrFail()).user);

is<AppUser & { posts_count: number }>()(await db.users.includeCount('posts').into(AppUser).firstOrFail());

declare const asked: 'posts' | 'team';
is<(User & { posts: Post[] }) | (User & { team: Team | null })>()(await db.users.include(asked).firstOrFail());
is<(User & { posts_count: number }) | (User & { team_count: number })>()(
  await db.users.includeCount(asked).firstOrFail(),
);
let growing = db.users;
growing = growing.include(asked);

const lockable = await connectPostgres()
  .posts.include('user', (user) => user.forUpdate().skipLocked().select('id'))
  .firstOrFail();
is<{ id: number } | null>()(lockable.user);
is<{ id: number; user: User | null; tags: Tag[] }>()(
  await db.posts
    .include('user')
    .include('tags')
    .rightJoin('users')
    .on('users.id', 'posts.user_id')
    .select('users.id')
    .firstOrFail(),
);
is<{ id: number; user: User | null }>()(
  await db.posts.rightJoin('users').on('users.id', 'posts.user_id').select('users.id').include('user').firstOrFail(),
);

is<User & { drafts: Post[]; club: Team | null; open: number; orders_count: number }>()(
  await db.users
    .include('posts as drafts', (posts) => posts.where({ published: false }))
    .include('team as club')
    .includeCount('orders as open', (orders) => orders.where({ status: 'open' }))
    .includeCount('orders')
    .orderBy('open')
    .firstOrFail(),
);
is<{ id: number; writer: { name: string } }>()(
  await db.posts
    .select('id')
    .include('user as writer', (user) => user.select('name'))
    .firstOrFail(),
);
is<{ writes: boolean; idle: boolean; settled: boolean; posts: number }>()(
  await db.users
    .where((e) =>
      e.or(
        e.has('team'),
        e.hasNo('posts', (posts) => posts.where((p) => p.col('title').equals(p.col('users.name')))),
      ),
    )
    .orderBy((e) => e.countOf('posts').desc())
    .select((e) => ({
      writes: e.has('posts'),
      idle: e.hasNo('orders'),
      settled: e.every('orders', (orders) => orders.where({ status: 'paid' })),
      posts: e.countOf('posts'),
    }))
    .firstOrFail(),
);
is<User | null>()((await db.posts.include('user', (user) => user.where((e) => e.has('orders'))).firstOrFail()).user);

is<(Tag & { post_id: number })[]>()(
  (
    await db.posts
      .include('tags', (tags) => tags.orderBy('post_tags.tag_id').addSelect('post_tags.post_id'))
      .firstOrFail()
  ).tags,
);
db.posts
  .whereHas('tags', (tags) => tags.where({ 'post_tags.tag_id >': 1 }))
  .includeCount('tags', (tags) => tags.where('post_tags.tag_id', 1));
// A junction that the program joins itself is that join, inside the callback or around it.
is<{ post_id: number | null }[]>()(
  (
    await db.posts
      .include('tags', (tags) => tags.leftJoinRelated('post_tags').select('post_tags.post_id'))
      .firstOrFail()
  ).tags,
);
db.posts.leftJoinRelated('post_tags').whereHas('tags', (tags) => {
  is<{ tag_id: number | null }[]>()([] as Awaited<ReturnType<typeof chosen.items>>);
  const chosen = tags.select('post_tags.tag_id');
  return chosen;
});
const loading = <Name extends 'posts' | 'team'>(name: Name) => db.users.include(name).includeCount(name);
is<User & { team: Team | null; team_count: number }>()(await loading('team').firstOrFail());
const byName = (tags: typeof db.tags) => tags.orderBy('name');
is<Tag[]>()((await db.posts.include('tags', byName).firstOrFail()).tags);

// @ts-expect-error the alias is the whole name
(await db.users.includeCount('orders as open').firstOrFail()).open_count;
// @ts-expect-error the relation is there only under its alias
(await db.users.include('posts as drafts').firstOrFail()).posts;
// @ts-expect-error a condition has no alias
db.users.whereHas('posts as drafts');
// @ts-expect-error no condition
db.users.where((e) => e.every('orders'));
// @ts-expect-error a relation without a junction
db.users.include('posts', (posts) => posts.orderBy('post_tags.tag_id'));
// @ts-expect-error not included
(await db.users.firstOrFail()).team;
// @ts-expect-error a column of the wrong table
db.users.include('posts', (posts) => posts.where({ email: 'a' }));
// @ts-expect-error the callback returns nothing
db.users.include('posts', () => {});
// @ts-expect-error a column that the child lacks
db.teams.nestMany('members', db.users, { tema_id: 'id' });
// @ts-expect-error a column that the parent lacks
db.teams.nestMany('members', db.users, { team_id: 'di' });
// @ts-expect-error no such relation
db.posts.joinRelated('author');
