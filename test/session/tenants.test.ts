// Whatever chooses a tenant is either obeyed or refused.
import mysql from 'mysql2';
import pg from 'pg';
import { beforeAll, expect, it, onTestFinished } from 'vitest';
import { connect } from '../support/connect.js';
import { describeEngines, type TestDatabase } from '../support/engines.js';

function connected(...args: Parameters<typeof connect>) {
  const db = connect(...args);
  onTestFinished(() => db.close());
  return db;
}

function sharedStore() {
  const entries = new Map<string, string>();
  // Keyv has a namespace even if nobody chose one.
  return { entries, namespace: 'keyv', get: (key: string) => entries.get(key), set: entries.set.bind(entries) };
}

const tenantOf = (db: ReturnType<typeof connect>) => db.from('tenant').cached({ ttl: 60_000 }).value('id');

describeEngines(
  'tenants on PostgreSQL',
  (engine) => {
    const longest = 'é'.repeat(31).concat('x');
    let database: TestDatabase;
    beforeAll(async () => {
      const schemas = ['public', 'a', 'My app', longest].map(
        (name) =>
          `CREATE SCHEMA IF NOT EXISTS "${name}"; CREATE TABLE "${name}".notes AS SELECT '${name}'::text AS owner;`,
      );
      database = await engine.createDatabase(
        `${schemas.join('')} CREATE VIEW tenant AS SELECT current_setting('app.tenant') AS id`,
      );
    });
    const poolWith = (config: pg.PoolConfig) => {
      const pool = new pg.Pool({ connectionString: database.url, max: 1, ...config });
      onTestFinished(() => pool.end());
      return pool;
    };
    const owner = (db: ReturnType<typeof connect>) => db.from('notes').value('owner');

    it('share no cache keys when their settings differ, however those are given', async () => {
      const ways: ((n: string, cache: ReturnType<typeof sharedStore>) => ReturnType<typeof connect>)[] = [
        (n, cache) => connected(database.url, { cache, driverOptions: { options: `-c app.tenant=${n}` } }),
        (n, cache) => connected(`${database.url}?options=-c%20app.tenant%3D${n}`, { cache }),
        (n, cache) => connected(poolWith({ options: `-c app.tenant=${n}` }), { cache }),
        (n, cache) =>
          connected(poolWith({ connectionString: `${database.url}?options=-capp.tenant%3D${n}` }), { cache }),
        (n, cache) =>
          connected(poolWith({ onConnect: (client) => void client.query(`SET app.tenant = ${n}`) }), { cache }),
        (n, cache) =>
          connected(
            poolWith({}).on('connect', (client) => client.query(`SET app.tenant = ${n}`)),
            { cache },
          ),
      ];
      for (const [at, way] of ways.entries()) {
        const store = sharedStore();
        const dbs = ['1', '2', '1'].map((n) => way(n, store));
        for (const [index, db] of [...dbs, ...dbs].entries())
          expect(await tenantOf(db), String(way)).toBe(index % 3 === 1 ? '2' : '1');
        // Equal settings share their entries, as far as they can be seen.
        expect(store.entries.size, String(way)).toBe(at < 4 ? 2 : 3);
      }
    });

    it('share the keys of pools with hooks under a namespace that was given for that', async () => {
      const store = sharedStore();
      for (const _ of [1, 2]) {
        const pool = poolWith({}).on('connect', (client) => client.query('SET app.tenant = 1'));
        expect(await tenantOf(connected(pool, { cache: { store, namespace: 'tenant 1' } }))).toBe('1');
      }
      expect(store.entries.size).toBe(1);
    });

    it('are the same on a replica', async () => {
      const options = { driverOptions: { options: '-c app.tenant=7' }, replicas: [database.url] };
      const db = connected(`${database.url}?schema=a`, options);
      expect([await db.from('tenant').value('id'), await owner(db)]).toEqual(['7', 'a']);
      for (const config of [
        { options: '-c app.tenant=8' },
        { connectionString: `${database.url}?options=-c%20app.tenant%3D8` },
      ])
        expect(
          await connected(poolWith(config), { replicas: [database.url] })
            .from('tenant')
            .value('id'),
        ).toBe('8');
    });

    it('share no cache keys when only their replicas or classes of client differ', async () => {
      const cache = sharedStore();
      for (const n of ['1', '2']) {
        const replicas = [`${database.url}?options=-c%20app.tenant%3D${n}`];
        expect(await tenantOf(connected(database.url, { cache, replicas }))).toBe(n);
        class Client extends pg.Client {
          constructor() {
            super({ connectionString: database.url, options: `-c app.tenant=${n}` });
          }
        }
        expect(await tenantOf(connected(poolWith({ Client }), { cache }))).toBe(n);
      }
      for (const schema of ['a', 'public']) {
        const db = connected(database.url, { cache, replicas: [`${database.url}?schema=${schema}`] });
        expect(await db.from('notes').cached({ ttl: 60_000 }).value('owner')).toBe(schema);
      }
    });

    it('whose schema is missing read nothing, until it is made', async () => {
      const db = connected(`${database.url}?schema=later`, { poolSize: 1 });
      const refusal = { code: 'INVALID_CONFIG', message: expect.stringContaining('"later" does not exist') };
      const calls = [
        () => owner(db),
        () => db.ping(),
        () => db.raw('DELETE FROM notes').execute(),
        () => db.from('notes').stream().next(),
        () => db.transaction((tx) => tx.insertInto('notes').values({ owner: 'x' }).execute()),
        () => db.schema.create('more', (d) => d.increments()),
      ];
      for (const call of calls) await expect(call(), String(call)).rejects.toMatchObject(refusal);
      await expect(db.from('notes').bulkInsert([{ owner: 'x' }])).rejects.toThrow(/does not exist/);
      await expect(db.schema.drop('notes')).rejects.toThrow(/does not exist/);
      expect(await database.query('SELECT owner FROM notes')).toEqual([{ owner: 'public' }]);

      await db.transaction(async (tx) => {
        await tx.raw('CREATE SCHEMA later').execute();
        await tx.raw(`CREATE TABLE notes AS SELECT 'later' AS owner`).execute();
      });
      expect([await owner(db), await db.raw('SHOW search_path').value()]).toEqual(['later', '"later", public']);
    });

    it('whose user may not use the schema read nothing', async () => {
      const driverOptions = { options: '-c role=pg_monitor' };
      await database.run('GRANT SELECT ON public.notes TO pg_monitor');
      await expect(owner(connected(database.url, { schema: 'a', driverOptions }))).rejects.toThrow('USAGE');
    });

    it("keep their schema on a user's own pool, and after a reset", async () => {
      const pool = poolWith({});
      expect(await owner(connected(pool, { schema: 'a' }))).toBe('a');
      expect((await pool.query('SELECT owner FROM notes')).rows).toEqual([{ owner: 'public' }]);
      const db = connected(database.url, { schema: 'a', poolSize: 1 });
      for (const reset of ['RESET search_path', 'DISCARD ALL']) {
        await db.raw(reset).execute();
        expect(await owner(db)).toBe('a');
      }
    });

    it('are refused where PostgreSQL would cut a name', async () => {
      const db = connected(database.url);
      expect([await owner(db.withSchema(longest)), await owner(connected(database.url, { schema: longest }))]).toEqual([
        longest,
        longest,
      ]);
      for (const option of ['schema', 'database', 'user'])
        expect(() => connect(database.url, { [option]: `${longest}2` })).toThrow(`"${option}" to 63 bytes`);
      await database.run(`CREATE TABLE "${longest}" ("${longest}" int); INSERT INTO "${longest}" VALUES (1);
        CREATE FUNCTION "${longest}"() RETURNS int LANGUAGE sql AS 'SELECT 1'`);
      const long = `${longest}2`;
      const other = db.withSchema(long);
      const calls = [
        () => owner(other),
        () => db.from(`${long}.notes`).items(),
        () => db.from(long).items(),
        () =>
          db
            .from(longest)
            .where({ [long]: 1 })
            .items(),
        () =>
          db
            .insertInto(longest)
            .values({ [long]: 2 })
            .execute(),
        () => db.from(longest).bulkInsert([{ [long]: 2 }]),
        () => db.call(long),
        () => db.from('notes').where('owner').in(other.from('notes').select('owner')).items(),
        () => other.deleteFrom('notes').allRows().execute(),
        () => other.from('notes').bulkInsert([{ owner: 'x' }]),
        () => other.schema.drop('notes'),
      ];
      for (const call of [...calls, ...calls])
        await expect(call(), String(call)).rejects.toThrow(/truncate .*63 bytes/);
      expect(await db.from(longest).count()).toBe(1);
      const aliased = db.from(`notes as ${long}`).select(`${long}.owner as ${long}3`);
      expect(await db.with(`${long}4`, aliased).from(`${long}4`).select(`${long}3`).items()).toEqual([
        { [`${long}3`]: 'public' },
      ]);
    });

    it('are read from a URL that URLSearchParams wrote', async () => {
      const query = new URLSearchParams({
        options: '-c app.tenant=a+b -c work_mem=5MB',
        schema: 'My app',
        application_name: 'my app',
        lock_timeout: '1500',
        idle_in_transaction_session_timeout: '2min',
      });
      const db = connected(`${database.url}?${query}`);
      const names = [
        'app.tenant',
        'work_mem',
        'application_name',
        'lock_timeout',
        'idle_in_transaction_session_timeout',
      ];
      const values = await Promise.all(names.map((name) => db.raw('SELECT current_setting(?)', [name]).value()));
      expect([...values, await owner(db)]).toEqual(['a+b', '5MB', 'my app', '1500ms', '2min', 'My app']);
    });

    it('reach only the kind of server that target_session_attrs names', async () => {
      const readOnly = '&options=-c%20default_transaction_read_only%3Don';
      const outcome = (query: string) =>
        owner(connected(`${database.url}?target_session_attrs=${query}`)).catch((error) => error.code);
      for (const query of ['any', 'read-write', 'primary', 'prefer-standby', `read-only${readOnly}`])
        expect(await outcome(query), query).toBe('public');
      for (const query of ['read-only', 'standby', `read-write${readOnly}`])
        expect(await outcome(query), query).toBe('CONNECTION_FAILED');
      expect(() => connect(`${database.url}?target_session_attrs=writable`)).toThrow('must be any, read-write');
    });
  },
  { about: 'PostgreSQL' },
);

describeEngines(
  "tenants that a user's own pool sets up",
  (engine) => {
    it('share no cache keys', async () => {
      const { url } = await engine.createDatabase(
        'CREATE FUNCTION who() RETURNS int NO SQL RETURN @tenant; CREATE VIEW tenant AS SELECT who() AS id',
      );
      const cache = sharedStore();
      for (const n of [1, 2]) {
        const pool = mysql.createPool({ uri: url }).on('connection', (client) => client.query(`SET @tenant = ${n}`));
        onTestFinished(() => void pool.end());
        expect(await tenantOf(connected(pool, { cache }))).toBe(n);
      }
    });
  },
  { about: 'mysql2' },
);
