import { markMigration, migrate, migrateDown, migrationStatus } from 'tablewright/migrate';
import { connect } from './db/index.js';

const db = connect(process.env.DATABASE_URL);

const applied = await migrate(db, { dir: 'migrations' }); // or a URL in place of db
console.log(applied.map(({ name }) => name));

await migrateDown(db);
await markMigration(db, 'index_stars');
console.table(await migrationStatus(db));
await db.close();

import * as addReviews from './migrations/20250131120000_add_reviews.js';

await migrate(process.env.DATABASE_URL, {
  migrations: {
    '20250131120000_add_reviews.ts': addReviews,
    '20250201090000_index_stars.sql': `-- migrate:up
CREATE INDEX reviews_stars_index ON reviews (stars);

-- migrate:down
DROP INDEX reviews_stars_index;`,
  },
});
