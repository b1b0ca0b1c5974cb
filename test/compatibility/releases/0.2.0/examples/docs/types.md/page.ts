import type { AnyQuery, QueryWith, TableInsert, TableKey, TableName, TableRow } from 'tablewright';
import { connect, type Schema } from './db/index.js';

const db = connect(process.env.DATABASE_URL);

async function pageOf<Row>(query: AnyQuery<Row>, page = 1) {
  const { items, pages } = await query.paginate({ page, size: 20 });
  return { items, next: page < pages ? page + 1 : null };
}

const { items } = await pageOf(db.posts.joinRelated('user').select('title', 'user.name as author'));
console.log(items[0]?.author);

function since<Q extends QueryWith<{ created_at: Date }>>(query: Q, start: Date): Q {
  return query.where('created_at', '>=', start);
}

const start = new Date('2025-01-01');
await since(db.orders, start).include('user').items();
await since(db.from('posts', 'p').joinRelated('user'), start).count();
await since(db.update('comments').set({ body: '' }), start).execute();

class Store<T extends TableName<Schema>> {
  readonly name: T;

  constructor(name: T) {
    this.name = name;
  }

  get(key: TableKey<Schema, T>): Promise<TableRow<Schema, T> | null> {
    return db.table(this.name).find(key);
  }

  add(row: TableInsert<Schema, T>): Promise<TableRow<Schema, T>> {
    return db.table(this.name).create(row);
  }

  change(key: TableKey<Schema, T>, changes: Partial<TableInsert<Schema, T>>): Promise<TableRow<Schema, T>> {
    return db.table(this.name).patch(key, changes);
  }

  remove(key: TableKey<Schema, T>): Promise<boolean> {
    return db.table(this.name).remove(key);
  }
}

const tags = new Store('tags');
const { id } = await tags.add({ name: 'pine' });
await tags.change(id, { name: 'larch' });
await tags.remove(id);

async function usersFor(withPosts: boolean) {
  const users = await db.users.when(withPosts, (query) => query.include('posts')).items();
  return users.map((user) => user.posts?.length);
}

await usersFor(true);

const ages: number[] = await db.users.restrictNotNull('age').pluck('age');
console.log(ages);

await db.close();
