import { unscoped } from 'tablewright';
import { connect } from './db/index.js';

const db = connect(process.env.DATABASE_URL);
const acme = db.scope({ tenant: 7 });

const ada = await acme.clients.create({ email: 'ada@example.com', password_hash: '…' }); // tenant_id is filled in
await acme.invoices.create({ client_id: ada.id });

await acme.clients.include('invoices').items();
await db.scope({ tenant: 8 }).clients.find(ada.id); // null
await db.scope({ tenant: unscoped }).clients.count(); // every tenant's

import { Result } from 'tablewright';
import { invoices } from './db/index.js';

const noted = invoices.where('note').isNotNull();

await acme.clients.where('id').in(noted.select('client_id')).items();
await new Result(acme).items(noted);

await acme.clients.remove(ada.id); // sets deleted_at
await acme.clients.find(ada.id); // null

await acme.clients.withDeleted().find(ada.id);
await acme.clients.onlyDeleted().count();
await acme.invoices.joinRelated('client', 'c').withDeleted('c').items();

await acme.clients.restore(ada.id);
await acme.deleteFrom('clients').hardDelete().where('deleted_at').lessThan(new Date('2020-01-01')).execute();

const invoice = await acme.invoices.include('client', (client) => client.withDeleted()).firstOrFail();
console.log(invoice.client.email);

await acme.clients.withDeleted().upsert({ email: 'ada@example.com', deleted_at: null }, { on: ['email'] });

await acme.clients.patch(ada.id, { email: 'ada@acme.example' }); // updated_at is now
await acme.clients.patch(ada.id, { updated_at: new Date('2025-01-01') }); // a given value wins
await acme.clients.save(ada); // now again: a whole row does not count as giving it

const hash = await acme.clients.where({ id: ada.id }).value('password_hash');
const withHash = await acme.clients.addSelect('password_hash').findBy({ email: 'ada@example.com' });
