import { connect } from './db/index.js';
import { schemas } from './db/zod.js';

const db = connect(process.env.DATABASE_URL);

const body: unknown = JSON.parse('{ "name": "Ada", "email": "ada@example.com", "seen_at": "2025-03-01T08:00:00Z" }');
const ada = await db.users.create(schemas.users.insert.parse(body));

const { error } = schemas.users.update.safeParse({ role: 'king', name: 'x'.repeat(101) });
console.log(error?.issues.map(({ path }) => path)); // [['name'], ['role']]

const signUp = schemas.users.insert.pick({ name: true, email: true });
console.log(signUp.safeParse({ name: 'Eve', email: 'eve@example.com', role: 'owner' }).success); // false

const copy = schemas.users.row.parse(JSON.parse(JSON.stringify(ada)));
console.log(copy.seen_at instanceof Date); // true

await db.close();
