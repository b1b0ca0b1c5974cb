import { connect } from './db/index.js';

const db = connect(process.env.DATABASE_URL);

const order = await db.orders.include('order_items').create({
  total: '9.90',
  user: (user) => user.create({ name: 'Ada', email: 'ada@example.com' }),
  order_items: (items) => items.create([{ product_id: 1, quantity: 2, price: '4.95' }]),
});

await db.posts.patch(1, { tags: (tags) => tags.set([1, 2]).create({ name: 'pine' }) });

await db.orders.patch(order.id, {
  order_items: (items) =>
    items
      .patch({ product_id: 1 }, (e) => ({ quantity: e.add('quantity', 1) }))
      .create({ quantity: 1, price: '2.00', product: (product) => product.set(2) }),
});

await db.posts.patch(1, { editor: (editor) => editor.remove(), user: (user) => user.patch({ active: true }) });
await db.users.patch(1, { profile: (profile) => profile.delete().create({ bio: 'Joiner' }) });

await db.playlists.create({
  name: 'Workshop',
  songs: (songs) =>
    songs.set([
      [7, { position: 1 }],
      [4, { position: 2 }],
    ]),
});

await db.close();
