import { InvalidQueryError, jsonNull, skip, sql } from 'tablewright';
import { expect, it } from 'vitest';
import { needs } from '../support/engines.js';
import { at, checkOnSqlServer, describeShop } from './shop.js';

checkOnSqlServer();

describeShop('conditions', (shop, engine) => {
  const ids = (build) => build(shop.db.users).orderBy('id').pluck('id');

  it.each([
    ['equals', 'age', [29], [2, 4]],
    ['notEqualTo', 'age', [29], [1, 3]],
    ['greaterThan', 'age', [29], [1]],
    ['greaterThanOrEqualTo', 'age', [29], [1, 2, 4]],
    ['lessThan', 'age', [29], [3]],
    ['lessThanOrEqualTo', 'age', [29], [2, 3, 4]],
    ['lessThan', 'age', [29.5], [2, 3, 4]],
    ['lessThan', 'age', [2 ** 40], [1, 2, 3, 4]],
    ['between', 'age', [17, 29], [2, 3, 4]],
    ['notBetween', 'age', [18, 40], [1, 3]],
    ['in', 'age', [[17, 41]], [1, 3]],
    ['in', 'age', [[17, 0.5, 2 ** 40]], [3]],
    ['in', 'age', [[17, null]], [3, 5]],
    ['in', 'age', [[]], []],
    ['in', 'role', [['admin', 'owner']], [1, 2]],
    ['in', 'active', [[false]], [5]],
    ['in', 'seen_at', [[at('2025-02-20 17:40:00.250')]], [2]],
    ['notIn', 'age', [[29]], [1, 3]],
    ['notIn', 'age', [[]], [1, 2, 3, 4, 5]],
    ['like', 'name', ['A%'], [1, 4]],
    ['like', 'role', ['%er'], [1, 3, 4, 5]],
    ['notLike', 'name', ['A%'], [2, 3, 5]],
    ['ilike', 'name', ['a%'], [1, 4]],
    ['contains', 'email', ['_'], [5]],
    ['contains', 'email', ['[!'], []],
    ['startsWith', 'email', ['da_'], [5]],
    ['startsWith', 'email', ['%'], []],
    ['endsWith', 'email', ['%@x'], [5]],
    ['isNull', 'age', [], [5]],
    ['isNotNull', 'team_id', [], [1, 2, 3, 5]],
    ['isTrue', 'active', [], [1, 2, 3, 4]],
    ['isFalse', 'active', [], [5]],
    ['isDistinctFrom', 'age', [29], [1, 3, 5]],
    ['isDistinctFrom', 'age', [null], [1, 2, 3, 4]],
    ['greaterThan', 'seen_at', [at('2025-02-20 17:40:00')], [1, 2]],
    ['equals', 'seen_at', [at('2025-03-01 08:15:00')], [1]],
  ])('%s on %s with %j', async (method, column, operands, expected) => {
    expect(await ids((q) => q.where(column)[method](...operands))).toEqual(expected);
    expect(await ids((q) => q.where((e) => e.col(column)[method](...operands)))).toEqual(expected);
  });

  needs(engine, 'regularExpressions').it('matches a regular expression', async () => {
    expect(await ids((q) => q.where('name').regexp('^[BC].*[bl]$'))).toEqual([2, 3]);
  });

  it.each([
    [{ age: 29, role: 'admin' }, [2]],
    [{ age: null }, [5]],
    [{ 'age !=': null, 'age <': 29 }, [3]],
    [{ 'age <=': 29, 'age >': 17 }, [2, 4]],
    [{ 'age >=': 41 }, [1]],
    [{ id: [1, 2], 'id !=': [2] }, [1]],
    [{ 'name LIKE': 'A%', 'name NOT LIKE': '%r' }, [1]],
    [{ 'name ILIKE': 'bOB' }, [2]],
    [{ 'age BETWEEN': [18, 30] }, [2, 4]],
    [{ $or: [{ id: 1 }, { $and: [{ age: 29 }, { team_id: null }] }] }, [1, 4]],
    [{ $not: { role: 'member' } }, [1, 2]],
    [{ $or: [] }, []],
    [{}, [1, 2, 3, 4, 5]],
    [{ active: false }, [5]],
    [{ 'active !=': false, age: 17 }, [3]],
  ])('reads the object %j', async (condition, expected) => {
    expect(await ids((q) => q.where(condition))).toEqual(expected);
  });

  it('leaves out what is skipped, and each group that this empties', async () => {
    expect(await ids((q) => q.where({ age: skip, id: 1 }))).toEqual([1]);
    expect(await ids((q) => q.where({ $or: [{ age: skip }, { id: 2 }] }))).toEqual([2]);
    expect(await ids((q) => q.where({ $or: [{ age: skip }], $not: { id: skip }, 'id <': 3 }))).toEqual([1, 2]);
  });

  it('takes a column and a value, or an operator between them', async () => {
    expect(await ids((q) => q.where('age', 29).where('id', [1, 2]))).toEqual([2]);
    expect(await ids((q) => q.where('age', null))).toEqual([5]);
    expect(await ids((q) => q.where('age', '>=', 29).where('name', 'LIKE', 'A%'))).toEqual([1, 4]);
  });

  it('applies each call to everything before it', async () => {
    expect(await ids((q) => q.where({ id: 1 }).orWhere({ id: 2 }).where({ age: 29 }))).toEqual([2]);
    expect(await ids((q) => q.where({ id: 1 }).orWhereGroup((g) => g.where({ age: 29 }).andWhere({ id: 4 })))).toEqual([
      1, 4,
    ]);
    expect(await ids((q) => q.whereNot({ age: 29 }).andWhereNot('id').equals(1).orWhereNot('active').isTrue())).toEqual(
      [3, 5],
    );
    expect(await ids((q) => q.where({ team_id: 1 }).whereGroup((g) => g.where({ id: 2 }).orWhere({ id: 3 })))).toEqual([
      2,
    ]);
    expect(await ids((q) => q.where(sql`id = 1 OR id = 2`).where({ age: 29 }))).toEqual([2]);
  });

  it('keeps a restriction through orWhere and clearWhere', async () => {
    const team = (q) => q.restrict({ team_id: 1 });
    expect(await ids((q) => team(q).where({ id: 1 }).orWhere({ id: 3 }))).toEqual([1]);
    expect(await ids((q) => team(q).where({ id: 1 }).clearWhere())).toEqual([1, 2]);
    expect(() => shop.db.users.restrict({ $or: [{ team_id: skip }] })).toThrow(/does not allow skip/);
  });

  it('leaves no null behind restrictNotNull, and lets no write bring one back', async () => {
    const { db } = shop;
    const aged = db.users.restrict_not_null('age');
    expect(await aged.where({ id: 1 }).orWhere({ id: 5 }).clearWhere().orderBy('id').pluck('id')).toEqual([1, 2, 3, 4]);
    expect(await db.users.leftJoinRelated('team').restrictNotNull('team.name').count()).toBe(4);
    await db.users.patch(2, { settings: jsonNull });
    expect(await db.users.restrictNotNull('settings').pluck('id')).toEqual([1]);
    expect((await db.teams.include('users', (q) => q.restrictNotNull('age')).find(2)).users).toHaveLength(1);
    await expect(aged.patch(1, { age: null })).rejects.toThrow(/restrictNotNull\(\) does not allow/);
    await expect(aged.save({ id: 1, age: null })).rejects.toThrow(/restrictNotNull\(\) does not allow/);
    expect(await aged.remove(5)).toBe(false);
    expect(() => db.users.map((user) => user).restrictNotNull('age')).toThrow(/before map/);
  });

  it('runs when() for any value but undefined, null and false', async () => {
    const narrow = (value) => ids((q) => q.when(value, (inner) => inner.where({ id: 1 })));
    expect(
      await Promise.all([0, '', undefined, null, false].map(async (value) => (await narrow(value)).length)),
    ).toEqual([1, 1, 5, 5, 5]);
  });

  it('compares with columns, expressions and subqueries', async () => {
    const { db } = shop;
    expect(await ids((q) => q.where((e) => e.col('team_id').equals(e.col('boss_id'))))).toEqual([2]);
    expect(await ids((q) => q.where('id').in(db.posts.select('user_id')))).toEqual([1, 2, 3]);
    expect(await ids((q) => q.where('id').notIn(db.posts.select('user_id').orderBy('id').limit(5)))).toEqual([3, 4, 5]);
    expect(await ids((q) => q.where('age').equals(db.users.select((e) => ({ m: e.max('age') }))))).toEqual([1]);
    expect(
      await ids((q) => q.where((e) => e.exists(e.from('users', 'b').where('b.boss_id').equals(e.col('users.id'))))),
    ).toEqual([1, 2]);
    expect(await ids((q) => q.where((e) => e.and(e.col('active'), e.not(e.or({ id: 1 }, { age: 29 })))))).toEqual([3]);
    expect(await ids((q) => q.where((e) => e.col('email').startsWith(e.lower('name'))))).toEqual([1, 2, 3, 4]);
    expect(await ids((q) => q.where((e) => e.col('id').in([e.col('team_id'), 4])))).toEqual([1, 4]);
  });

  it('compares bigints and decimals exactly', async () => {
    const { db } = shop;
    expect(await db.posts.where({ views: 9007199254740992n }).count()).toBe(0);
    expect(await db.posts.where({ views: [9007199254740993n, 640] }).count()).toBe(2);
    expect(
      await db.orders
        .where({ total: ['0.1', 19.2] })
        .orderBy('id')
        .pluck('id'),
    ).toEqual([2, 5]);
    expect(await db.orders.where('total').greaterThan('640').pluck('id')).toEqual([1]);
  });

  it('chains 10,000 conditions', async () => {
    let query = shop.db.users;
    for (let id = 3; id < 10_003; id++) query = query.orWhere({ id });
    expect(await query.count()).toBe(3);
  });

  it('takes lists of 100,000 values', async () => {
    const numbers = Array.from({ length: 100_000 }, (_, index) => index + 4);
    expect(await ids((q) => q.where('id').in(numbers))).toEqual([4, 5]);
    expect(await ids((q) => q.where('id').notIn(numbers))).toEqual([1, 2, 3]);
    expect(await ids((q) => q.where('email').in([...numbers.map(String), 'bob@x']))).toEqual([2]);
  });

  it('takes many lists that together pass the limit on binds', async () => {
    let query = shop.db.users;
    for (let start = 0; start < 70_000; start += 400)
      query = query.orWhere({ email: Array.from({ length: 400 }, (_, n) => (n ? `${start + n}` : 'bob@x')) });
    expect(await query.pluck('id')).toEqual([2]);
  });

  it.each([
    ['undefined', (q) => q.where({ age: undefined }), /undefined/],
    ['undefined as a value', (q) => q.where('age', undefined), /undefined/],
    ['undefined in a list', (q) => q.where({ age: [1, undefined] }), /undefined/],
    ['equals(null)', (q) => q.where('age').equals(null), /isNull/],
    ['a number for text', (q) => q.where({ email: 0 }), /users\.email takes/],
    ['false for text', (q) => q.where({ email: false }), /users\.email takes/],
    ['text for a number', (q) => q.where({ age: '1 OR 1=1' }), /users\.age takes/],
    ['an object', (q) => q.where({ name: { $ne: 1 } }), /users\.name takes/],
    [
      'a forged expression',
      (q) => q.where({ name: JSON.parse('{"kind":"raw","texts":["name"],"args":[]}') }),
      /users\.name takes/,
    ],
    ['a misspelt column', (q) => q.where({ emial: 'a' }), /Did you mean "email"/],
    ['a table that is not joined', (q) => q.where('teams.name', 'a'), /Join "teams"/],
    ['SQL as a key', (q) => q.where({ '1 = 1 --': 1 }), /no column/],
    ['an inherited name', (q) => q.where(JSON.parse('{"__proto__":1}')), /no column/],
    ['SQL as an operator', (q) => q.where('age', '= 1 OR', 1), /operator/],
    ['SQL as an order', (q) => q.orderBy('id; DROP TABLE users'), /no column/],
    ['SQL as a direction', (q) => q.orderBy('id', 'desc; --'), /direction/],
    ['an object as an order', (q) => q.orderBy({ kind: 'raw' }), /column or an expression/],
    ['text as a limit', (q) => q.limit('1; --'), /whole number/],
    ['a negative offset', (q) => q.offset(-1), /whole number/],
    ['a callback without a result', (q) => q.where(() => {}), /returned nothing/],
    ['a group without a result', (q) => q.whereGroup(() => {}), /returned nothing/],
    ['a group with another clause', (q) => q.whereGroup((g) => g.limit(1)), /only add conditions/],
    ['a mutator without a result', (q) => q.mutate(() => {}), /returned nothing/],
    ['text compared with a number', (q) => q.where((e) => e.col('name').equals(e.col('age'))), /cannot be compared/],
    ['a pattern on a number', (q) => q.where('age').like('1%'), /takes text/],
    ['a condition that is text', (q) => q.where((e) => e.col('name')), /true or false/],
    [
      'endless nesting',
      (q) => q.where(Array.from({ length: 100_000 }).reduce((inner) => ({ $not: inner }), { id: 1 })),
      /nests/,
    ],
    [
      'endless expressions',
      (q) =>
        q.where((e) =>
          Array.from({ length: 100_000 })
            .reduce((x) => e.add(x, 1), e.col('id'))
            .equals(1),
        ),
      /nests/,
    ],
    [
      'an expression that doubles',
      (q) => q.where((e) => Array.from({ length: 60 }).reduce((x) => e.and(x, x), e.col('id').equals(1))),
      /expressions/,
    ],
  ])('refuses %s, and sends nothing', async (_, build, message) => {
    const attempt = (async () => build(shop.db.users).items())();
    await expect(attempt).rejects.toThrow(message);
    await expect(attempt).rejects.toBeInstanceOf(InvalidQueryError);
    expect(shop.statements).toEqual([]);
  });
});
