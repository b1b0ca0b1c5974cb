import { connect } from './db/index.js';

const db = connect(process.env.DATABASE_URL, { replicas: process.env.REPLICA_URLS?.split(',') });

const user = await db.users.create({ name: 'Rita', email: 'rita@example.com' });
await db.users.usePrimary().findOrFail(user.id);

process.once('SIGTERM', () => db.close());
