import { connect, type Db } from './db/index.js';

export { createTables } from './db/ddl.js';
export { schemas } from './db/zod.js';
export { connect };

/** The order holds one of each kind of value that a cursor carries. */
export function page(db: Db, after?: string) {
  const ordered = db.books.orderBy('sold').desc().orderBy('addedAt').orderBy('price').orderBy('weight');
  return ordered.orderBy('digest').cursorPaginate({ size: 1, after });
}

export function firstBook(db: Db) {
  return db.books.include('author').include('tags').findOrFail(1);
}

export function addNote(db: Db, body: string) {
  return db.transaction((tx) => tx.notes.create({ bookId: 1, body }));
}
