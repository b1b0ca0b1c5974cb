import { expect, it } from 'vitest';
import { describeTenants, ids } from './tenants.js';

describeTenants('a cursor under a scope', (shop) => {
  it('follows an order that reads a scoped table, from the first time that it is printed', async () => {
    const busiest = () => shop.acme.users.orderBy((e) => e.countOf('orders').desc());
    const first = await busiest().cursorPaginate({ size: 1 });
    const second = await busiest().cursorPaginate({ size: 1, after: first.next });
    expect([ids(first.items), ids(second.items), second.next]).toEqual([[1], [2], null]);
  });
});
