import { TablewrightError, UniqueViolationError } from 'tablewright';
import { connect } from './db/index.js';

const db = connect(process.env.DATABASE_URL);

try {
  await db.users.create({ name: 'Alice', email: 'alice@example.com' });
} catch (error) {
  if (!(error instanceof UniqueViolationError)) throw error;
  console.log(error.table, error.columns); // users [ 'email' ]
}

const statuses: Record<string, number> = { NOT_FOUND: 404, UNIQUE_VIOLATION: 409, TIMEOUT: 503 };
const statusOf = (error: unknown) => (error instanceof TablewrightError && statuses[error.code]) || 500;
console.log(await db.users.findOrFail(99).catch(statusOf)); // 404

await db.close();
