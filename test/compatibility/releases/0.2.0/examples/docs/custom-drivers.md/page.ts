import Sqlite from 'better-sqlite3';
import { defineDriver } from 'tablewright/driver';
import { driverTests } from 'tablewright/driver/test';
import { connect } from './db/index.js';

const file = new Sqlite(String(process.env.DATABASE_URL).replace('sqlite:', ''));

const driver = defineDriver({
  engine: 'sqlite',
  execute({ sql, binds }) {
    const statement = file.prepare<unknown[], unknown[]>(sql).safeIntegers();
    if (!statement.reader) return { rows: [], names: [], count: statement.run(binds).changes };
    return { rows: statement.raw().all(binds), names: statement.columns().map(({ name }) => name), count: 0 };
  },
});

console.log(await connect(driver).users.count());

for (const { name, run } of driverTests(() => driver)) await run().then(() => console.log('passed:', name));
