import { connect } from './db/index.js';

const db = connect(process.env.DATABASE_URL, { prepare: false, poolSize: 3 });

await db.ping();

const ordersOf = (userId: number) => db.transaction((tx) => tx.orders.items(), { settings: { 'app.user_id': userId } });

await ordersOf(3);
await db.close();
