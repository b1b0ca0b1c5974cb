import { connect } from './db/index.js';

const db = connect(process.env.DATABASE_URL);
const acme = db.scope({ tenant: 1 });
const globex = db.scope({ tenant: 2 });

const launch = await acme.projects.create({ name: 'Launch' });
await acme.tasks.create({ project_id: launch.id, title: 'Write the announcement' });

console.log(launch.tenant_id); // 1
console.log(await globex.projects.find(launch.id)); // null
console.log(await globex.tasks.count()); // 0

import { ForeignKeyViolationError, InvalidQueryError } from 'tablewright';

const forgotten = await db.projects.items().catch((error: unknown) => error);
console.log(forgotten instanceof InvalidQueryError); // true

const foreign = await globex.tasks.create({ project_id: launch.id, title: 'Spy' }).catch((error: unknown) => error);
console.log(foreign instanceof ForeignKeyViolationError); // true

import { unscoped } from 'tablewright';

const everyone = db.scope({ tenant: unscoped });
console.log(await everyone.tenants.orderBy('id').pluck('name')); // [ 'Acme', 'Globex' ]

await acme.projects.remove(launch.id);
console.log(await acme.projects.count()); // 0
console.log(await acme.projects.onlyDeleted().pluck('name')); // [ 'Launch' ]

await acme.projects.restore(launch.id);
console.log(await acme.projects.count()); // 1

console.log(await acme.tasks.whereHas('project').count()); // 1

const cutoff = new Date(Date.now() - 30 * 24 * 60 * 60 * 1000);
await everyone.deleteFrom('projects').hardDelete().where('deleted_at').lessThan(cutoff).execute();

await db.close();
