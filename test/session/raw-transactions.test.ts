// Raw SQL and procedures that would end the transaction around them.

import { afterEach, beforeAll, beforeEach, expect, it, vi } from 'vitest';
import type { Untyped } from '../query/shop.js';
import { connect } from '../support/connect.js';
import { about, can, describeEngines, type TestDatabase } from '../support/engines.js';
import { failureOf, idsIn } from './harness.js';

const boom = new Error('boom');

describeEngines(
  'a script inside a transaction',
  (engine) => {
    const mysql = /mysql|mariadb/.test(engine.name);
    const postgres = engine.name === 'postgres';
    const insert = 'INSERT INTO notes (id) VALUES (1)';
    let database: TestDatabase;
    let db: Untyped;
    beforeAll(async () => {
      const procedures = `CREATE PROCEDURE commits() BEGIN ${insert}; COMMIT; END;
        CREATE PROCEDURE commits_and_fails() BEGIN ${insert}; COMMIT; ${insert}; END;
        CREATE PROCEDURE fails() BEGIN ${insert}; ${insert}; END`;
      database = await engine.createDatabase(
        `CREATE TABLE notes (id int PRIMARY KEY, body text); ${mysql ? procedures : ''}`,
      );
    });
    beforeEach(async () => {
      await database.run('DELETE FROM notes');
      db = connect(database.url, { poolSize: 1, driverOptions: mysql ? { multipleStatements: true } : {} });
    });
    afterEach(() => db.close());

    const steering = [
      'commit',
      '/* done */ COMMIT; -- at last',
      `ROLLBACK; ${insert}`,
      mysql ? 'START TRANSACTION' : 'END',
      ...(mysql ? ['/*!50000 COMMIT */', '# done\nCOMMIT'] : []),
      ...(postgres
        ? [
            'COMMIT AND CHAIN',
            '/* a /* nested */ one */ commit',
            `PREPARE TRANSACTION 'x'`,
            '-- done\rCOMMIT',
            'SELECT 1 AS begin; END',
          ]
        : []),
    ];
    it.each(steering)('is refused, with nothing written, if it goes on with %j', async (rest) => {
      await db.transaction(async (tx: Untyped) => {
        expect(await failureOf(tx.raw(`${insert}; ${rest}`).execute())).toMatchObject({
          code: 'INVALID_QUERY',
          message: expect.stringContaining('cannot start or end a transaction'),
        });
        await tx.raw('INSERT INTO notes (id) VALUES (2)').execute();
      });
      expect(await idsIn(database, 'notes')).toEqual([2]);
    });

    it('may hold those words in strings, comments, savepoints and bodies', async () => {
      const atomic = Number.parseInt((await db.serverInfo()).version, 10) >= 14;
      const body = postgres
        ? `DO $$ BEGIN PERFORM 1; END; $$${atomic ? '; CREATE FUNCTION one() RETURNS int LANGUAGE sql BEGIN ATOMIC SELECT 1; END' : ''}`
        : `CREATE TRIGGER mark AFTER INSERT ON notes BEGIN SELECT CASE WHEN 1 THEN 2 END; SELECT 1; END`;
      const script = `INSERT INTO notes VALUES (1, '; commit'); -- ; commit
        SAVEPOINT a; ROLLBACK TO SAVEPOINT a; /* ; rollback */ ${mysql ? 'SELECT 1' : body}`;
      const call = db.transaction(async (tx: Untyped) => {
        await tx.raw(script).execute();
        expect(await tx.from('notes').count()).toBe(1);
        if (can(engine, 'endCommits'))
          expect((await failureOf(tx.raw(`${body}; END`).execute())).code).toBe('INVALID_QUERY');
        throw boom;
      });
      expect(await failureOf(call)).toBe(boom);
      expect(await idsIn(database, 'notes')).toEqual([]);
    });

    it('is refused under readOnly if a later statement writes', async () => {
      const call = db.transaction((tx: Untyped) => tx.raw(`SELECT 1; ${insert}`).execute(), { readOnly: true });
      expect((await failureOf(call)).message).toBe('A readOnly transaction cannot write.');
    });

    about(engine, 'MySQL and MariaDB').it('is refused if a later statement is DDL', async () => {
      const call = db.transaction((tx: Untyped) => tx.raw(`${insert}; CREATE TABLE more (id int)`).execute());
      expect((await failureOf(call)).code).toBe('UNSUPPORTED_FEATURE');
      expect(await idsIn(database, 'notes')).toEqual([]);
    });

    about(engine, 'MySQL and MariaDB').it.each(['commits', 'commits_and_fails'])(
      'says that %s() may have kept rows',
      async (name) => {
        const kept = { code: 'INVALID_QUERY', message: expect.stringContaining('may have been committed') };
        const committed = vi.fn();
        const call = db.transaction(async (tx: Untyped) => {
          tx.afterCommit(committed);
          expect(await failureOf(tx.transaction((inner: Untyped) => inner.call(name)))).toMatchObject(kept);
          expect(await failureOf(tx.raw('INSERT INTO notes (id) VALUES (2)').execute())).toMatchObject(kept);
        });
        expect(await failureOf(call)).toMatchObject(kept);
        expect(await idsIn(database, 'notes')).toEqual([1]);
        expect(committed).not.toHaveBeenCalled();
        await db.transaction((tx: Untyped) => tx.raw('DELETE FROM notes').execute());
      },
    );

    about(engine, 'MySQL and MariaDB').it(
      "gives a procedure's own error if the transaction is still open",
      async () => {
        expect((await failureOf(db.transaction((tx: Untyped) => tx.call('fails')))).code).toBe('UNIQUE_VIOLATION');
        expect(await idsIn(database, 'notes')).toEqual([]);
      },
    );
  },
  { needs: ['fixtures'] },
);
