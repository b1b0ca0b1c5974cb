import type { Connection } from 'tablewright';

export async function up(db: Connection): Promise<void> {
  await db.schema.create('notes', (d) => {
    d.increments('id');
    d.integer('book_id').references('books', 'id');
    d.text('body').nullable();
  });
}

export async function down(db: Connection): Promise<void> {
  await db.schema.drop('notes');
}
