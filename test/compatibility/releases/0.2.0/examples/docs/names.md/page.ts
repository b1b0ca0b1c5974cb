import { connect, type Db, User, type UserInsert } from './db/index.js';

function signUp(db: Db, user: UserInsert): Promise<User> {
  return db.users.create(user);
}

const db = connect(process.env.DATABASE_URL);
await signUp(db, { name: 'Ada', email: 'ada@example.com' });

const alice = await db.table('users').include('profile').include('posts_by_editor').findOrFail(1);
console.log(alice instanceof User); // true
console.log(alice.profile?.bio); // 'Builds the tables.'
console.log(alice.posts_by_editor[0]?.editor_id); // 1

await db.close();

import { UserRole } from './db/index.js';

const role: UserRole = UserRole.admin;
console.log(role); // 'admin'
console.log(Object.values(UserRole)); // ['member', 'admin', 'owner']
