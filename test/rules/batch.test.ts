import { Query } from 'tablewright';
import { expect, it } from 'vitest';
import { failureOf } from '../session/harness.js';
import { describeTenants, ids } from './tenants.js';

describeTenants('a batch of a scoped db', (shop) => {
  it('gives its scope to the queries that have none, with the other rules', async () => {
    const { db, acme, admin } = shop;
    const [[added], removed, orders] = await acme.batch([
      db.insertInto('orders').values({ user_id: 2, code: 'z' }).returning(),
      db.deleteFrom('orders').where({ code: 'a' }),
      acme.orders.orderBy('id'),
    ]);
    expect(added).toMatchObject({ tenant_id: 1, created_at: expect.any(Date) });
    expect(removed.affectedRows).toBe(1);
    expect(ids(orders)).toEqual([2, added.id]);
    expect(await admin.orders.onlyDeleted().orderBy('id').pluck('id')).toEqual([1, 3]);
  });

  it('lets no query out of the scope', async () => {
    const { db, acme, admin } = shop;
    const first = db.insertInto('plans').values({ name: 'a' });
    await expect(db.batch([first, db.orders])).rejects.toThrow('has no value');
    await expect(acme.batch([first, db.scope({ tenant: 2 }).orders])).rejects.toThrow('already has a value');
    await expect(acme.batch([first, new Query().from('orders')])).rejects.toThrow('its own generated code');
    const foreign = db.insertInto('orders').values({ user_id: 4 });
    expect((await failureOf(acme.batch([first, foreign]))).code).toBe('FOREIGN_KEY_VIOLATION');
    expect(await db.plans.count()).toBe(0);
    expect(ids((await acme.batch([admin.orders.orderBy('id')]))[0])).toEqual([1, 2]);
  });
});
