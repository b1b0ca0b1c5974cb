import { inspect } from 'node:util';
import { sql } from 'tablewright';
import { beforeAll, expect, it, onTestFinished } from 'vitest';
import { put } from '../generator/support.js';
import type { Untyped } from '../query/shop.js';
import { connect, migrate } from '../support/connect.js';
import { freshName } from '../support/databases.js';
import { about, can, covers, describeEngines, needs, type TestDatabase } from '../support/engines.js';
import { scratchFolder } from '../support/paths.js';
import { failureOf, sleepSql } from './harness.js';

function opened(source: unknown, options?: object): Untyped {
  const db = connect(source, options);
  onTestFinished(() => db.close());
  return db;
}
const one = async (db: Untyped, text: string): Promise<string> =>
  String(Object.values((await db.raw(text).items())[0])[0]);

describeEngines(
  'sessionSettings',
  (engine) => {
    const family = engine.name === 'mariadb' ? 'mysql' : engine.name;
    const [name, show, reset] = {
      postgres: ['from_collapse_limit', 'SHOW from_collapse_limit', 'RESET ALL'],
      mysql: ['div_precision_increment', 'SELECT @@div_precision_increment', 'SET div_precision_increment = DEFAULT'],
      sqlite: ['cache_size', 'SELECT * FROM pragma_cache_size'],
    }[family];
    let database: TestDatabase;
    let usual: string;
    const withSettings = (sessionSettings: unknown, more = {}): Untyped =>
      opened(database.url, { sessionSettings, ...more });
    beforeAll(async () => {
      database = await engine.createDatabase('CREATE TABLE notes (id int NOT NULL PRIMARY KEY, body varchar(3))');
      const db = connect(database.url);
      usual = await one(db, show).finally(() => db.close());
    });

    it('are on each connection, in transactions and on replicas, and on no other', async () => {
      const db = withSettings({ [name]: 7 }, { poolSize: 3 });
      expect(await Promise.all([1, 2, 3].map(() => one(db, show)))).toEqual(['7', '7', '7']);
      expect(await db.transaction((tx: Untyped) => one(tx, show))).toBe('7');
      expect(await one(opened(database.url), show)).toBe(usual);
      const events: Untyped[] = [];
      const read = { postgres: `current_setting('${name}')`, mysql: `@@${name}`, sqlite: `(${show})` }[family];
      const replicas = [database.url, { url: database.url, sessionSettings: { [name]: '9' } }];
      const primary = withSettings({ [name]: 7 }, { replicas, onQuery: (event: unknown) => events.push(event) });
      const query = primary.select({ value: sql.raw(read) });
      expect([await query.first(), await query.first()].map(({ value }) => Number(value))).toEqual([7, 9]);
      expect(events.map(({ replica }) => replica)).toEqual([true, true]);
    });

    needs(engine, 'server', 'sessionState').it('come back after a reset', async () => {
      const db = withSettings({ [name]: 7 }, { poolSize: 1 });
      await db.raw(reset).execute();
      expect(await one(db, show)).toBe('7');
    });

    about(engine, 'mysql2').it('come back in a pool that resets its connections', async () => {
      const db = withSettings({ [name]: 7 }, { poolSize: 1, driverOptions: { resetOnRelease: true } });
      expect([await one(db, show), await one(db, show)]).toEqual(['7', '7']);
    });

    it("hold on a user's own pool, which gets its own back from a server", async () => {
      const owner = opened(database.url, { poolSize: 1 });
      const db = opened(owner.driver, { sessionSettings: { [name]: 7 } });
      expect([await one(db, show), await one(db, show)]).toEqual(['7', '7']);
      expect(await one(owner, show)).toBe(can(engine, 'server') ? usual : '7');
    });

    it("are part of the cache's key", async () => {
      const store = new Map();
      for (const value of [7, 7, 9])
        await withSettings({ [name]: value }, { cache: store })
          .from('notes')
          .cached({ ttl: 60_000 })
          .items();
      expect(store.size).toBe(2);
    });

    it('hold in migrations, and leave nothing behind', async () => {
      const dir = scratchFolder();
      const read = { postgres: `current_setting('${name}')::int`, mysql: `@@${name}`, sqlite: `(${show})` }[family];
      put(dir, '1_note.sql', `INSERT INTO notes (id) VALUES (${read});`);
      await migrate({ url: database.url, sessionSettings: { [name]: 7 } }, { dir });
      expect(await opened(database.url).from('notes').pluck('id')).toContain(7);
      expect(await one(opened(database.url), show)).toBe(usual);
    });

    needs(engine, 'server').it('keep a value as text', async () => {
      const text = "x'; DROP TABLE notes; -- \\ é";
      const [key, read] =
        family === 'mysql' ? ['@tenant', 'CAST(@tenant AS char)'] : ['app.user', "current_setting('app.user')"];
      const db = withSettings({ [key]: text });
      expect(await one(db, `SELECT ${read}`)).toBe(text);
      expect(await db.transaction((tx: Untyped) => one(tx, `SELECT ${read}`))).toBe(text);
      expect(
        await one(opened(opened(database.url).driver, { sessionSettings: { [key]: text } }), `SELECT ${read}`),
      ).toBe(text);
    });

    about(engine, 'MySQL and MariaDB').it('cannot cut lists short', () => {
      expect(() => withSettings({ group_concat_max_len: 10 })).toThrow('"group_concat_max_len" in sessionSettings');
    });

    about(engine, 'SQLite').it('are pragmas', async () => {
      const db = withSettings({ foreign_keys: false, temp_store: 'memory', journal_mode: 'DELETE', busy_timeout: 5 });
      const wrong = {
        foreign_keys: 'yess',
        journal_mode: 'wall',
        busy_timeout: 'x',
        synchronous: 7,
        query_only: '',
        cache_size: "1; DROP TABLE notes'",
      };
      for (const [key, value] of Object.entries(wrong))
        await expect(async () => withSettings({ [key]: value }).ping()).rejects.toThrow(
          `"${key}" in sessionSettings takes`,
        );
      expect([await one(db, 'PRAGMA foreign_keys'), await one(db, 'PRAGMA temp_store')]).toEqual(['0', '2']);
      await db.from('notes').count();
    });

    about(engine, 'MySQL and MariaDB').it('set sql_mode', async () => {
      const insert = (mode: string): Promise<unknown> =>
        withSettings({ sql_mode: mode, foreign_key_checks: false })
          .insertInto('notes')
          .values({ id: 1, body: 'long' })
          .execute();
      await expect(insert('STRICT_ALL_TABLES')).rejects.toThrow('too long');
      expect(await insert('')).toMatchObject({ affectedRows: 1 });
    });

    about(engine, 'PostgreSQL').it('set statement_timeout', async () => {
      const db = withSettings({ statement_timeout: 200 });
      await expect(db.raw('SELECT pg_sleep(?)', [30]).items()).rejects.toThrow('statement timeout');
      await expect(db.raw('SELECT pg_sleep(30)').items()).rejects.toThrow('statement timeout');
    });

    about(engine, 'PostgreSQL').it('refuse what a pooler cannot keep apart', async () => {
      const url = Object.assign(new URL(database.url), { search: 'pgbouncer=true' }).href;
      await expect(opened(url, { sessionSettings: { default_transaction_read_only: true } }).ping()).rejects.toThrow(
        /"default_transaction_read_only".*ALTER ROLE/,
      );
      await expect(
        opened(url, { sessionSettings: { [name]: 7 } })
          .raw('VACUUM notes')
          .execute(),
      ).rejects.toThrow('direct connection');
      await database.run('CREATE PROCEDURE commits() LANGUAGE plpgsql AS $$ BEGIN COMMIT; END $$');
      await expect(opened(url, { timeZone: 'Asia/Tokyo' }).raw('CALL commits()').execute()).rejects.toThrow('timeZone');
    });

    it('refuse what would change how values are read, and what is no setting', async () => {
      const fixed = { postgres: 'DateStyle', mysql: 'character_set_results', sqlite: 'encoding' }[family];
      expect(() => withSettings({ [fixed]: 'x' })).toThrow(`"${fixed.toLowerCase()}" in sessionSettings cannot be set`);
      expect(() => withSettings({ time_zone: '+01:00' })).toThrow('Use the option "timeZone"');
      expect(() => withSettings({ 'a = 1; --': 1 })).toThrow('is not the name of a setting');
      for (const value of [undefined, null, {}, Number.NaN, 'a\0'])
        expect(() => withSettings({ [name]: value })).toThrow(`"${name}"`);
      expect(() => withSettings('a=1')).toThrow('must be an object');
      await expect(withSettings({ no_such_thing: 1 }).ping()).rejects.toThrow('no_such_thing');
      if (covers(engine, 'PostgreSQL'))
        expect(() => withSettings({ search_path: 'a' }, { schema: 'b' })).toThrow('"schema"');
    });
  },
  { needs: ['fixtures'] },
);

describeEngines(
  'a password that is a function',
  (engine) => {
    const user = freshName();
    const postgres = engine.name === 'postgres';
    let database: TestDatabase;
    let url: string;
    let token = '';
    const rotate = (): Promise<void> => {
      token = freshName();
      return database.run(`ALTER USER ${user} ${postgres ? 'PASSWORD' : 'IDENTIFIED BY'} '${token}'`);
    };
    beforeAll(async () => {
      database = await engine.createDatabase(`CREATE USER ${user}`);
      if (!postgres) await database.run(`GRANT SELECT ON ${database.name}.* TO ${user}`);
      url = Object.assign(new URL(database.url), { username: user, password: '' }).href;
      await rotate();
      return () => database.run(`DROP USER ${user}`);
    });

    it('is asked for each new connection, and for a replica', async () => {
      const asked: unknown[] = [];
      const db = opened(url, { password: async (login: unknown) => asked.push(login) && token, replicas: [url] });
      await db.ping();
      expect(asked.splice(0)[0]).toEqual({ user, host: '127.0.0.1', port: Number(new URL(url).port) });
      await db.ping();
      expect(asked).toEqual([]);
      await rotate();
      await db.transaction(() => db.detached(() => db.ping()));
      expect(asked).toHaveLength(1);
      await db.select((e: Untyped) => ({ one: e.val(1) })).items();
      expect(asked).toHaveLength(2);
    });

    it('stops a statement after the first token has expired', async () => {
      const db = opened(url, { password: () => token });
      await db.ping();
      await rotate();
      expect((await failureOf(db.raw(sleepSql(engine, 30)).items({ timeout: 200 }))).message).not.toContain(
        'may or may not',
      );
      const running = postgres
        ? `SELECT 1 FROM pg_stat_activity WHERE usename = '${user}' AND state = 'active'`
        : `SELECT 1 FROM information_schema.processlist WHERE user = '${user}' AND info LIKE '%sleep%'`;
      expect(await database.query(running)).toEqual([]);
    });

    it('is given no longer than connectTimeout', async () => {
      const db = opened(url, { password: () => new Promise(() => {}), connectTimeout: 200 });
      expect(await failureOf(db.ping())).toMatchObject({ code: 'CONNECTION_FAILED' });
    });

    it('fails clearly and without the token, and is asked again', async () => {
      const answers = [
        () => Promise.reject(new Error('vault is sealed')),
        () => ({ token }),
        () => `wrong-${token}`,
        () => token,
      ];
      const db = opened(url, { poolSize: 1, password: () => answers[0]?.() });
      for (const message of [
        /"password" function failed: vault is sealed/,
        /must return a string, not an object/,
        /password/,
      ]) {
        const error = await failureOf(db.ping());
        expect(error).toMatchObject({ code: 'CONNECTION_FAILED', message: expect.stringMatching(message) });
        expect(inspect(error, { depth: 9 })).not.toContain(token);
        answers.shift();
      }
      await db.ping();
      expect(() => connect(db.driver, { password: () => token })).toThrow('has its own login');
    });
  },
  { needs: ['fixtures', 'usualServer'] },
);
