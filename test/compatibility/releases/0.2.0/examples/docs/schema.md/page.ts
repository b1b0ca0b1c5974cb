import { PgsqlDialect, sql, Table } from 'tablewright';
import { connect } from './db/index.js';

const db = connect(process.env.DATABASE_URL);

await db.schema.create('books', (d) => {
  d.increments('id');
  d.string('title', 200).unique();
  d.integer('author_id').references('users', 'id').onDelete('cascade');
  d.decimal('price').defaultValue(0);
  d.enum('state', ['draft', 'printed']).defaultValue('draft');
  d.timestamp('added_at').defaultValue(sql`CURRENT_TIMESTAMP`);
  d.index(['author_id', { column: 'price', order: 'desc' }]);
  d.check('price >= 0', 'books_price_check');
});

await db.schema.alter('books', (d) => {
  d.renameColumn('title', 'name');
  d.string('name', 400).change();
  d.enum('state', ['draft', 'printed', 'sold out']).change();
  d.column('price').nullable().defaultValue(null).change();
  d.integer('pages').nullable();
  d.dropColumn('added_at');
  d.dropIndex(['author_id', 'price']);
});

const table = new Table().create('shelves', (d) => d.increments('id'));
console.log(table.toSql()); // one string, for MySQL by default
console.log(table.setDialect(new PgsqlDialect()).toStatements()); // an array: some operations need several statements

import { createTables } from './db/ddl.js';

const scratch = connect(':memory:');
await createTables(scratch);
await scratch.teams.create({ name: 'Testers' });

await scratch.close();
await db.close();
