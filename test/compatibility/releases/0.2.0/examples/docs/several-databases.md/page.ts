import { connect as connectBlog } from './db/blog/index.js';
import { connect as connectShop } from './db/shop/index.js';

const shop = connectShop(process.env.DATABASE_URL);
const blog = connectBlog(process.env.BLOG_URL);

const buyerIds = await shop.orders.where({ status: 'open' }).pluck('user_id');
const titles = await blog.posts.where('userId').in(buyerIds).pluck('title');
console.log(titles); // [ 'Sharpening a chisel' ]

await Promise.all([shop.close(), blog.close()]);

import type { Db } from './db/shop/index.js';

export const listOrders = (db: Db, tenantSchema: string) => db.withSchema(tenantSchema).orders.items();
