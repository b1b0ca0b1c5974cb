import { connect } from './db/index.js';

const db = connect(process.env.DATABASE_URL, { poolSize: 20, statementTimeout: 10_000 });

await db.ping();
const { engine, version } = await db.serverInfo();

const local = connect(process.env.DATABASE_URL, { timeZone: 'Asia/Tokyo' });

const today = await local.users.where((e) => e.col('created_at').greaterThan(e.dateTrunc('day', e.now()))).count();
console.log(today); // since midnight in Tokyo
await local.close();

const controller = new AbortController();
await db.posts.where({ published: true }).items({ timeout: 2000, signal: controller.signal });

for await (const user of db.users.stream()) {
  await db.users.patch(user.id, { version: user.version + 1 });
}

const logged = connect(process.env.DATABASE_URL, {
  onQuery: ({ sql, duration, rows, error }) => console.log(sql, duration, error?.message ?? rows),
});
await logged.users.count();

await logged.close();
await db.close();
