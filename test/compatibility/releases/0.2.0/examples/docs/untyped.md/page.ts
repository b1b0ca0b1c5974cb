import { AbstractDialect, connect, Entity, expr, PgsqlDialect, Query, Result } from 'tablewright';

const query = new Query()
  .select('p.id, p.title, u.name as author')
  .from('posts p')
  .leftJoin('users u')
  .on('u.id', 'p.user_id')
  .where('p.title')
  .like('%oak%')
  .order_by('p.id')
  .desc();

console.log(query.toSql()); // for MySQL, unless told otherwise
console.log(query.setDialect(new PgsqlDialect()).toSql(), query.getBinds());

const connection = connect(process.env.DATABASE_URL);
const result = new Result(connection);
await result.items(query); // also first, value, execute and stream
await result.execute(new Query().update('users').set('age', 42).where(expr.lower('name').equals('alice')));

await connection.from('users').where({ id: 1 }).first(); // a connection has all that `db` has

class Tag extends Entity {
  declare id: number;
  declare name: string;
}

const tags: Tag[] = await result.items(Tag.query().select('id, name').from('tags'));

await connection.close();

class FirebirdDialect extends AbstractDialect {
  name = 'Firebird';
  override capabilities = { nullsOrder: true, returning: true };

  getOpenQuoteChar(): string {
    return '"';
  }

  limitClause(limit: number | undefined, offset = 0): string {
    return `OFFSET ${offset} ROWS${limit === undefined ? '' : ` FETCH NEXT ${limit} ROWS ONLY`}`;
  }
}

console.log(query.limit(10).setDialect(new FirebirdDialect()).toSql());
