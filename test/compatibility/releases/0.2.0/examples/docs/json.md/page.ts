import { connect } from './db/index.js';

const db = connect(process.env.DATABASE_URL);

await db
  .from('users', 'u')
  .joinRelated('u.orders', 'o')
  .groupBy('u.id')
  .select((e) => ({
    name: 'u.name',
    statuses: e.arrayAgg('o.status').distinct(),
    paid: e
      .arrayAgg(e.object({ total: 'o.total', at: 'o.created_at' }))
      .filter({ 'o.status': 'paid' })
      .orderBy('o.created_at'),
  }))
  .items(); // { name: string; statuses: OrderStatus[]; paid: { total: string; at: Date }[] }[]

await db.users.where((e) => e.jsonGet('settings', 'theme').equals('dark')).items(); // Alice
await db.users.where((e) => e.jsonContains('settings', { theme: 'dark', pinned: [3] })).items(); // no rows
await db.users.where((e) => e.jsonHas('settings', 'pinned')).items();

await db.users.patch(1, (e) => ({ settings: e.jsonSet('settings', ['theme'], 'dark') }));
await db.users.patch(1, (e) => ({ settings: e.jsonMerge('settings', { theme: 'light', pinned: [] }) }));

await db.close();
