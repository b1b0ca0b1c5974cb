import { connect } from './db/index.js';

const db = connect(process.env.DATABASE_URL);

const rows = await db.users.limit(3).items();
console.log(rows.length); // 3

await db.close(); // lets the script exit; a server keeps its `db` open
