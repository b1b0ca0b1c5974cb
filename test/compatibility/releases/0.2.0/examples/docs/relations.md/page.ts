import { toJson } from 'tablewright';
import { connect, User } from './db/index.js';

const db = connect(process.env.DATABASE_URL);

const users = await db.users
  .include('team')
  .include('posts', (posts) => posts.where({ published: true }).orderBy('created_at').desc().limit(3).include('tags'))
  .includeCount('comments') // comments_count
  .items(); // each user also has team, posts (each with tags) and comments_count

await db.users
  .include('posts as drafts', (posts) => posts.where({ published: false }))
  .includeCount('orders as open', (orders) => orders.where({ status: 'open' }))
  .items(); // (User & { drafts: Post[]; open: number })[]

await db.users.whereHas('posts', (posts) => posts.where('views').greaterThan(1000)).items(); // Alice
await db.users.whereDoesntHave('orders').items(); // Alice, Dave

await db.users
  .where((e) =>
    e.or(
      e.has('posts', (posts) => posts.where({ published: true })),
      e.every('orders', (orders) => orders.where({ status: 'paid' })),
    ),
  )
  .orderBy((e) => e.countOf('comments').desc())
  .paginate({ size: 20 });

await db.from('posts', 'p').leftJoinRelated('p.editor', 'ed').select('title', 'ed.name as editor').items();
await db.posts.joinRelated('tags').where({ 'tags.name': 'wood' }).items(); // the posts with that tag

await db.posts.include('tags', (tags) => tags.orderBy('post_tags.tag_id').addSelect('post_tags.post_id')).items();
await db.posts.whereHas('tags', (tags) => tags.where('post_tags.tag_id', '>', 2)).items();

await db.teams.nestMany('members', db.users.select('name'), { team_id: 'id' }).items();
await db.orders
  .linkFirst('next', db.orders.orderBy('created_at'), { user_id: 'user_id', 'created_at >': 'created_at' })
  .items();

class AppUser extends User {
  get initial(): string {
    return this.name.charAt(0);
  }
}

await db.users.into(AppUser).findOrFail(1);
await db.posts.include('user', (user) => user.into(AppUser)).items();
console.log(AppUser.query().where({ id: 1 }).toSql()); // the same query, without a connection

JSON.stringify(users); // a bigint becomes decimal text, and bytes base64
JSON.stringify(toJson(await db.posts.select('views').items())); // the same for plain rows

await db.users.include('posts').separately().items(); // two statements

await db.close();
