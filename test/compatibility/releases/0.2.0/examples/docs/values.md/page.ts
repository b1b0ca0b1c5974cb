import { jsonNull } from 'tablewright';
import { connect } from './db/index.js';

const db = connect(process.env.DATABASE_URL);

const post = await db.posts.findOrFail(1);
const views: bigint = post.views; // 1520n
const published: boolean = post.published; // true
const created: Date = post.created_at; // 2024-04-01T09:00:00.000Z

const stool = await db.products.patch(2, { price: 87.5 });
const price: string = stool.price; // '87.50'

const user = await db.users.findOrFail(1);
await db.users.where({ created_at: user.created_at }).save(user); // .123456 seconds stay .123456

await db.users.patch(1, { settings: { theme: 'dark', pinned: [1, 3] } });
await db.users.patch(2, { settings: jsonNull });

console.log(db.escape("O'Brien")); // 'O''Brien'
await db.close();
