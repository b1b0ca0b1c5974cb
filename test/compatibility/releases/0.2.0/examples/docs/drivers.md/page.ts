import { createClient } from '@libsql/client';
import { connect } from './db/index.js';

const url = String(process.env.DATABASE_URL).replace('sqlite:', 'file:');
const db = connect(createClient({ url }));

const user = await db.users.include('posts').findOrFail(1);
console.log(user.name); // 'Alice'
