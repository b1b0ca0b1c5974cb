import type { Connection } from 'tablewright';

export async function up(db: Connection): Promise<void> {
  await db.schema.create('reviews', (d) => {
    d.increments('id');
    d.integer('product_id').references('products').onDelete('cascade');
    d.tinyInteger('stars').unsigned();
  });
  await db.insertInto('reviews').values({ product_id: 1, stars: 5 }).execute();
}

export async function down(db: Connection): Promise<void> {
  await db.schema.drop('reviews');
}
