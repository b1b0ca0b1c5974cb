import { AbstractDialect, connect, Entity, expr, PgsqlDialect, Query, Result, sql } from 'tablewright';
import { connect as connectShop, type User } from './db/index.js';
import { is } from './is.js';

const connection = connect('sqlite::memory:');
const result = new Result(connection);

let query = new Query()
  .select(['b.id', 'b.title', 'a.name as author'])
  .from('books b')
  .leftJoin('authors a')
  .on('a.id', 'b.author_id')
  .where('b.title')
  .like('%sea%')
  .order_by('b.year')
  .desc();
query = query
  .groupBy('b.id')
  .having('COUNT(*)')
  .greater_than(0)
  .where({ 'b.year >': 1, 'b.id': [1] })
  .limit(10);
query = query
  .where_group((q: Query) => q.where('a').equals(1).or_where('b').is_null())
  .where('c')
  .in(new Query().select('id').from('t'));
query = query
  .where(expr.lower('name').equals('a'))
  .where('active')
  .isTrue()
  .fullJoin('x')
  .using('id')
  .union(query)
  .forUpdate();
query = query
  .select('id', sql`1`, expr.count().as('n'))
  .with('c', query)
  .crossJoin('c')
  .where('a', '>', 1)
  .where('a', 1);
is<string>()(query.setDialect(new PgsqlDialect()).to_sql());
is<Record<string, unknown>[]>()(await result.items(query));
is<User | null>()(await result.first(connectShop().users));
result.execute(
  new Query()
    .insertInto('books')
    .values([{ title: 'a' }])
    .onConflict(['id'])
    .doUpdateSet(['title']),
);
result.execute(new Query().update('books').set('title', 'a').set({ year: 1 }).where('id').equals(1));
result.items(new Query().delete_from('books').where({ id: 1 }).returning('id'));
is<Record<string, unknown>[]>()(await connection.from('books b').where({ id: 1 }).select('id, title').items());
connection.transaction((tx) => tx.table('books').create({ title: 'a' }));
connection.insertInto('books').values({ title: 'a' }).execute();
connection.update('books').set({ title: 'a' }).allRows().execute();

class Book extends Entity {
  declare id: number;
}
is<Book[]>()(await result.items(Book.query().select('id, title').from('books')));

export class Firebird extends AbstractDialect {
  name = 'Firebird';
  override capabilities = { fullJoin: true };
  getOpenQuoteChar(): string {
    return '"';
  }
  limitClause(limit?: number): string {
    return `ROWS ${limit}`;
  }
}
is<string>()(new Firebird().limit_clause(1, undefined));

// @ts-expect-error undefined
query.where('a').equals(undefined);
// @ts-expect-error text is not a query
result.items('SELECT 1');
