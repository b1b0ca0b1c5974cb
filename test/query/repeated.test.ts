import { values } from 'tablewright';
import { expect, it } from 'vitest';
import { describeShop } from './shop.js';

describeShop('a read that runs again on one connection', (shop) => {
  it('still finds the columns of a union that a subquery reads', async () => {
    const wanted = (e) =>
      e
        .from(values([{ id: 1 }, { id: 4 }]), 'v')
        .where('id')
        .equals(e.col('users.id'))
        .where((inner) => inner.exists(inner.from('posts').where('user_id').equals(inner.col('v.id'))));
    const query = shop.db.users.where((e) => e.exists(wanted(e)));
    for (let run = 0; run < 3; run++) expect(await query.pluck('id')).toEqual([1]);
  });
});
