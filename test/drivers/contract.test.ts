// What the contract promises a driver, and what becomes of one that breaks it.
import Sqlite from 'better-sqlite3';
import { connect } from 'tablewright';
import { defineDriver } from 'tablewright/driver';
import { driverTests } from 'tablewright/driver/test';
import { expect, it } from 'vitest';
import { sleep } from '../session/harness.js';
import { describeEngines } from '../support/engines.js';

function memory() {
  const file = new Sqlite(':memory:').exec('CREATE TABLE t (id int PRIMARY KEY)');
  const execute = ({ sql, binds }) => {
    const statement = file.prepare<unknown[], unknown[]>(sql).safeIntegers();
    if (!statement.reader) return { rows: [], names: [], count: statement.run(binds).changes };
    return { rows: statement.raw().all(binds), names: statement.columns().map(({ name }) => name), count: 0 };
  };
  const transaction = async (work) => {
    file.exec('BEGIN');
    try {
      await work();
      file.exec('COMMIT');
    } finally {
      if (file.inTransaction) file.exec('ROLLBACK');
    }
  };
  const ids = () => file.prepare('SELECT id FROM t ORDER BY id').pluck().all();
  return { base: { engine: 'sqlite' as const, execute }, transaction, ids };
}

const add = (db, id: number) => db.insertInto('t').values({ id }).execute();

describeEngines(
  'a driver of your own',
  () => {
    it("keeps one db's write out of another's transaction, on a connection that can be closed", async () => {
      const { base, ids } = memory();
      let closed = 0;
      const driver = defineDriver({ ...base, close: () => closed++ });
      const [a, b] = [connect(driver), connect(driver)];
      const tx = await a.begin();
      await add(tx, 1);
      const outside = add(b, 2);
      await sleep(20);
      await tx.rollback();
      await outside;
      await a.close();
      expect([ids(), closed]).toEqual([[2], 1]);
    });

    it('tells a pool that a connection is broken, if its rollback has failed', async () => {
      const { base } = memory();
      const states: unknown[] = [];
      const execute = (statement) =>
        statement.sql === 'ROLLBACK' ? Promise.reject(new Error('no')) : base.execute(statement);
      const db = connect(
        defineDriver({ ...base, reserve: () => ({ execute, release: (state) => states.push(state) }) }),
      );
      await db.transaction((tx) => add(tx, 1));
      await expect(db.transaction((tx) => add(tx, 1))).rejects.toThrow();
      await db.close();
      expect(states).toEqual([{ broken: false }, { broken: true }]);
    });

    it('nests by savepoints if the callback is given nothing', async () => {
      const { base, transaction } = memory();
      const driver = defineDriver({ ...base, transaction });
      for (const { run } of driverTests(() => driver)) await run();
    });

    it('fails the suite if it stays readOnly after a transaction', async () => {
      const { base, transaction } = memory();
      const driver = defineDriver({
        ...base,
        transaction(work, { readOnly }) {
          if (readOnly) base.execute({ sql: 'PRAGMA query_only = 1', binds: [] });
          return transaction(work);
        },
      });
      const test = driverTests(() => driver).find(({ name }) => name.includes('readOnly'));
      await expect(test?.run()).rejects.toThrow(/readonly database/);
    });

    it('fails a transaction whose callback is run again', async () => {
      const { base, transaction } = memory();
      const db = connect(
        defineDriver({ ...base, transaction: (work) => transaction(() => work().then(() => work())) }),
      );
      await expect(db.transaction((tx) => add(tx, 1))).rejects.toThrow('only once');
    });

    it('has a suite that finds out a transaction that hides its failure', async () => {
      const { base, transaction } = memory();
      const driver = defineDriver({ ...base, transaction: (work) => transaction(work).catch(() => {}) });
      const test = driverTests(() => driver).find(({ name }) => name.startsWith('commits'));
      await expect(test?.run()).rejects.toThrow("The driver's own transaction()");
    });

    it.each([undefined, 1n])('refuses the count %s', async (count) => {
      const driver = defineDriver({ engine: 'sqlite', execute: () => ({ rows: [], names: [], count }) as never });
      await expect(add(connect(driver), 1)).rejects.toThrow('the count as a number');
    });
  },
  { about: 'better-sqlite3' },
);
