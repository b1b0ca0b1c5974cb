import { connect } from './db/index.js';

const db = connect(process.env.DATABASE_URL);

const post = await db.posts.include('author').findOrFail(1);
console.log(post.author.settings?.theme); // 'dark'
console.log(post.views + 1); // a number
console.log(await db.user_directory.find(1)); // a DirectoryEntry
console.log(await db.products.where('price').lessThan(1000).count()); // under 10.00

await db.close();
