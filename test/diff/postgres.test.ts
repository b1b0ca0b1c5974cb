import { join } from 'node:path';
import { PGlite } from '@electric-sql/pglite';
import { expect, it } from 'vitest';
import { postgresGuard } from '../../generator/engines/postgres/diff/guard.js';
import { tablewright } from '../support/cli.js';
import { describeEngines } from '../support/engines.js';
import { scratchFolder } from '../support/paths.js';
import { changes } from './postgres-changes.js';
import { diffProject, dump, pgDumpScript, startedProject } from './support.js';

describeEngines(
  'migrate diff',
  (engine) => {
    const started = (sql: string) => startedProject(engine, sql);
    const online = Object.keys(changes).filter((name) => /^(keys|partitions|a key)/.test(name));

    it.each([...Object.keys(changes).map((name) => [name, []]), ...online.map((name) => [name, ['--online']])])(
      'migrates %s %j',
      async (name, flags) => {
        const { both = '', from = '', to, rows, kept = 'SELECT 1' } = changes[name];
        const { database, ok, towards, last } = await started(both + from);
        if (rows) await database.run(rows);
        const [schema, values] = [await dump(engine, database), await database.query(kept)];
        await towards(both + to, '--allow-data-loss', ...flags);
        await ok('migrate', 'up');
        expect(await dump(engine, database), last()).toEqual(
          await dump(engine, await engine.createDatabase(both + to)),
        );
        expect(await database.query(kept)).toEqual(values);
        await ok('migrate', 'down');
        expect(await dump(engine, database), last()).toEqual(schema);
        expect(await database.query(kept)).toEqual(values);
      },
    );

    it.each([
      ['varchar(9)', 'varchar(2)', "'long'"],
      ['numeric(5, 2)', 'int', '1.5'],
      ['timestamp', 'date', "'2024-01-01 10:00'"],
      ['text', 'int', "'007'"],
      ['bit(3)', 'bit(2)', "'101'"],
      ['numeric', 'money', '1.267'],
      ['text', 'shorter', "'long'"],
      ['text[]', 'shorter[]', "'{long}'"],
    ])('fails when %s to %s would lose %s', async (from, to, value) => {
      const { database, run, towards } = await started(
        `CREATE TABLE t (found ${from}); INSERT INTO t VALUES (${value})`,
      );
      const rows = await database.query('SELECT found::text FROM t');
      await towards(`CREATE DOMAIN short AS varchar(3); CREATE DOMAIN shorter AS short; CREATE TABLE t (found ${to})`);
      expect(await run('migrate', 'up')).toMatchObject({ code: 1, stderr: expect.stringContaining('would lose data') });
      expect(await database.query('SELECT found::text FROM t')).toEqual(rows);
    });

    it('lets a new sequence go on after the rows', async () => {
      const { database, ok, towards } = await started('CREATE TABLE t (a int, b int); INSERT INTO t VALUES (5, 7)');
      await towards('CREATE TABLE t (a serial, b int GENERATED ALWAYS AS IDENTITY)');
      await ok('migrate', 'up');
      expect(await database.query('INSERT INTO t DEFAULT VALUES RETURNING *')).toEqual([{ a: 6, b: 8 }]);
    });

    const counted = (column: string) => `CREATE TABLE t (id ${column}, n int)`;
    const identity = 'GENERATED ALWAYS AS IDENTITY';
    it.each([
      ['a serial', counted('serial'), counted(`bigint ${identity}`), 1],
      ['a serial, under another name', counted('serial'), counted(`int ${identity} (SEQUENCE NAME other)`), 1],
      ['a serial, online', counted('serial'), counted(`int ${identity} UNIQUE`), 1, '--online'],
      [
        'a falling sequence without an owner',
        `CREATE SEQUENCE s INCREMENT -1; ${counted("int NOT NULL DEFAULT nextval('s')")}`,
        counted(`int ${identity} (INCREMENT -1)`),
        -1,
      ],
    ])('keeps the counter of %s, to an identity and back', async (_name, from, to, step, ...flags) => {
      const { database, ok, towards } = await started(from);
      const insert = () => database.query('INSERT INTO t DEFAULT VALUES RETURNING id::int');
      const schema = await dump(engine, database);
      await database.run('INSERT INTO t (n) VALUES (1), (2), (3); DELETE FROM t WHERE n > 1');
      await towards(to, ...flags);
      await ok('migrate', 'up');
      expect(await dump(engine, database)).toEqual(await dump(engine, await engine.createDatabase(to)));
      expect(await insert()).toEqual([{ id: 4 * step }]);
      await database.run('DELETE FROM t');
      await ok('migrate', 'down');
      expect(await dump(engine, database)).toEqual(schema);
      expect(await insert()).toEqual([{ id: 5 * step }]);
    });

    it('keeps a counter that was restarted and not used since', async () => {
      const { database, ok, towards } = await started(counted('serial'));
      await database.run('ALTER SEQUENCE t_id_seq RESTART 100');
      await towards(counted(`int ${identity}`));
      await ok('migrate', 'up');
      expect(await database.query('INSERT INTO t DEFAULT VALUES RETURNING id')).toEqual([{ id: 100 }]);
    });

    it('renames a label, and keeps the counter of a renamed table', async () => {
      const schema = (label: string, table: string) =>
        `CREATE TYPE e AS ENUM ('${label}'); CREATE TABLE ${table} (id serial PRIMARY KEY, e e)`;
      const { database, ok, towards } = await started(`${schema('a', 't')}; INSERT INTO t (e) VALUES ('a')`);
      await towards(schema('b', 'u'), '--rename', 'e.a=b,t=u');
      await ok('migrate', 'up');
      await database.run('INSERT INTO u DEFAULT VALUES');
      expect(await database.query('SELECT * FROM u ORDER BY id')).toEqual([
        { id: 1, e: 'b' },
        { id: 2, e: null },
      ]);
    });

    it('finds no difference where the server only respells its own text', async () => {
      const { ok, files } = await started(`CREATE TABLE t (n int CHECK (n BETWEEN 1 AND 5 AND n <> 3));
        CREATE VIEW v AS SELECT 'a' AS x UNION SELECT 'b'`);
      expect((await ok('migrate', 'diff', 'again')).stdout).toContain('no difference');
      expect(files()).toHaveLength(1);
    });

    it('names what it cannot migrate, and writes the rest', async () => {
      const { run, write, last } = await started('CREATE TABLE t (id int)');
      write('schema.sql', 'CREATE TABLE t (id int) PARTITION BY HASH (id); CREATE TABLE u (id int)');
      const result = await run('migrate', 'diff', 'change', '--to', 'schema.sql');
      expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining('table t: its partitioning differs') });
      expect(last()).toMatch(/^-- Not migrated: table t: .*CREATE TABLE u/s);
    });

    it.each([
      [
        'composite type c',
        'CREATE TYPE c AS (x text, y text); CREATE TABLE t (c c)',
        'CREATE TYPE c AS (y text, x text); CREATE TABLE t (c c)',
      ],
      [
        'table t1',
        'CREATE TABLE t (id int) PARTITION BY LIST (id); CREATE TABLE t1 PARTITION OF t DEFAULT',
        'CREATE TABLE t (id int)',
      ],
      [
        'table t1',
        'CREATE TABLE t (id int)',
        'CREATE TABLE t (id int) PARTITION BY LIST (id); CREATE TABLE t1 PARTITION OF t DEFAULT',
      ],
    ])('leaves %s alone where rows would be lost or mixed up', async (subject, from, to) => {
      const { run, write, files } = await started(from);
      write('schema.sql', to);
      const result = await run('migrate', 'diff', 'change', '--to', 'schema.sql', '--allow-data-loss');
      expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining(`Not migrated: ${subject}`) });
      expect(files()).toHaveLength(1);
    });

    it.each([
      ['', 'a int', 'declares it as well'],
      ['a int', '', 'only inherits it'],
    ])('names an inherited column that goes from (%s) to (%s)', async (from, to, reason) => {
      const schema = (own: string) => `CREATE TABLE p (a int); CREATE TABLE c (${own}) INHERITS (p)`;
      const { run, write, last } = await started(schema(from));
      write('schema.sql', `${schema(to)}; CREATE TABLE u ()`);
      const result = await run('migrate', 'diff', 'change', '--to', 'schema.sql');
      expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining(`column c.a: the target ${reason}`) });
      expect(last()).toContain('CREATE TABLE u');
    });

    it('builds an invalid index again, and names one in the target', async () => {
      const { database, run, ok, write } = await diffProject(
        engine,
        'CREATE TABLE t (n int); INSERT INTO t VALUES (1), (1)',
      );
      for (const name of ['i', 'stray'])
        await expect(database.run(`CREATE UNIQUE INDEX CONCURRENTLY ${name} ON t (n)`)).rejects.toThrow();
      await database.run('DELETE FROM t');
      const schema = 'CREATE TABLE t (n int); CREATE UNIQUE INDEX i ON t (n)';
      write('schema.sql', schema);
      expect(await run('diff', '--from', 'schema.sql', '--to', database.url)).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(/index i on t: it is invalid.*index stray on t: it is invalid/s),
      });
      await database.run((await run('diff', '--from', database.url, '--to', 'schema.sql')).stdout);
      expect(await dump(engine, database)).toEqual(await dump(engine, await engine.createDatabase(schema)));
      await ok('diff', '--from', database.url, '--to', 'schema.sql');
    });

    it('keeps the values of a column that only the child goes on having', async () => {
      const { database, ok, towards } = await started(
        'CREATE TABLE p (a int, b int); CREATE TABLE c () INHERITS (p); INSERT INTO c VALUES (1, 2)',
      );
      await towards('CREATE TABLE p (a int);\n-- Down\nCREATE TABLE c (b int) INHERITS (p)', '--allow-data-loss');
      await ok('migrate', 'up');
      expect(await database.query('SELECT * FROM c')).toEqual([{ a: 1, b: 2 }]);
    });

    it('lints each table of a list, each constraint, and the renames of types', async () => {
      const { run, write } = await started(
        "CREATE TYPE e AS ENUM ('a'); CREATE TABLE a (n int, e e); CREATE TABLE b (n int); ALTER TABLE b ADD CONSTRAINT old CHECK (n > 0) NOT VALID",
      );
      write(
        'migrations/99999999999999_all.sql',
        `TRUNCATE a, b; ALTER TABLE b VALIDATE CONSTRAINT old, ADD CONSTRAINT fresh CHECK (n < 9);
        ALTER TYPE e RENAME VALUE 'a' TO 'b'; ALTER TYPE e RENAME TO f`,
      );
      expect((await run('migrate', 'lint')).stdout.match(/[\w-]+: \w+ \w+ [\w.]+/g)).toEqual([
        'breaking-change: Renaming enum e',
        'breaking-change: Renaming label e.a',
        'data-loss: Table a loses',
        'data-loss: Table b loses',
        'long-lock: Adding check fresh',
      ]);
    });

    /** The hazards of each migration, which run in turn. */
    async function linted(schema: string, migrations: readonly string[]): Promise<string[][]> {
      const { run, write } = await started(schema);
      for (const [at, text] of migrations.entries())
        write(
          `migrations/9${String(at).padStart(13, '0')}_case${at}.${text.startsWith('export') ? 'mjs' : 'sql'}`,
          text,
        );
      const { stdout, stderr } = await run('migrate', 'lint');
      expect(stderr).not.toMatch(/failed|scratch/);
      return migrations.map((_, at) => {
        const lines = new RegExp(`_case${at}\\.\\w+\\n((?: .*\\n)*)`).exec(stdout)?.[1] ?? '';
        return lines.match(/(?<=^ +)[\w-]+: \w+/gm) ?? [];
      });
    }

    it('lints a change of type that alters values', async () => {
      const cases = [
        ['text', 'text USING left(c, 3)', true],
        ['text', 'int USING NULL', true],
        ['text', 'varchar(3) USING c::varchar(3)', true],
        ['text', 'text USING CAST(c AS varchar(3))', true],
        ['numeric', 'int USING (c)::int', true],
        ['numeric(9, 3)', 'numeric(9, 1)', true],
        ['timestamp', 'date USING c::date', true],
        ['int', 'bigint USING c::bigint / 10', true],
        ['text', 'varchar(3)', false],
        ['text', 'int USING "c"::text::integer', false],
        ['int', 'numeric(12, 2) USING CAST(c AS numeric(12, 2))', false],
        ['timestamp', "timestamptz USING c AT TIME ZONE 'UTC'", false],
        ['text', 'text[] USING ARRAY[c]', false],
      ] as const;
      const found = await linted(
        cases.map(([from], at) => `CREATE TABLE t${at} (c ${from});`).join(''),
        cases.map(([, to], at) => `ALTER TABLE public.t${at} ALTER COLUMN c TYPE ${to}`),
      );
      expect(cases.map(([from, to], at) => [from, to, /data-loss/.test(`${found[at]}`)])).toEqual(cases);
      expect(found[0]).toEqual(['data-loss: Computing', 'table-rewrite: Changing']);
    });

    it('lints a change of type after a rename, and finds no loss in one that it wrote', async () => {
      const renamed = 'ALTER TABLE t RENAME TO u; ALTER TABLE u RENAME a TO b; ALTER TABLE u ALTER b TYPE int';
      expect((await linted('CREATE TABLE t (a numeric)', [renamed]))[0]).toContain('data-loss: Casting');
      const { towards, run } = await started('CREATE TABLE "T t" (at timestamp, "N" numeric[], type text)');
      await towards('CREATE TABLE "T t" (at date, "N" int[], type char(2))');
      expect((await run('migrate', 'lint')).stdout).toMatch(/^(?!.*data-loss).*table-rewrite/s);
    });

    it('finds no loss in a change of type by the schema builder, which checks the rows', async () => {
      const up =
        "export const up = (db) => db.schema.alter('t', (d) => { d.integer('n').change(); d.string('s', 3).change(); })";
      const [found] = await linted('CREATE TABLE t (n numeric, s text)', [up]);
      expect(found).toContain('table-rewrite: Changing');
      expect(`${found}`).not.toContain('data-loss');
    });

    it('lints a volatile default by whether it rewrites the table', async () => {
      const schema =
        "CREATE TABLE t (n int); CREATE FUNCTION mine() RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN 1; END'";
      const migrations = [
        'ALTER TABLE t ADD a uuid DEFAULT gen_random_uuid(); ALTER TABLE t ALTER a DROP DEFAULT',
        'ALTER TABLE t ADD COLUMN IF NOT EXISTS b int DEFAULT (1 + mine()); ALTER TABLE t ALTER b SET DEFAULT 0',
        'ALTER TABLE t ADD c timestamptz DEFAULT now(); ALTER TABLE t ALTER c DROP DEFAULT',
        'ALTER TABLE t ADD d float8; ALTER TABLE t ALTER d SET DEFAULT random()',
        'ALTER TABLE t ADD e serial',
        'ALTER TABLE t ADD f int GENERATED BY DEFAULT AS IDENTITY',
        'ALTER TABLE t RENAME TO u; ALTER TABLE u ADD h float8 DEFAULT random(); ALTER TABLE u RENAME h TO i; ALTER TABLE u RENAME TO t',
        'ALTER TABLE t ADD g int GENERATED ALWAYS AS (n + 1) STORED',
      ];
      const database = await engine.createDatabase(schema);
      const file = async () => (await database.query("SELECT pg_relation_filenode('t')::text AS id"))[0].id;
      const expected = [];
      for (const sql of migrations) {
        const old = await file();
        await database.run(sql);
        expected.push((await file()) === old ? [] : ['table-rewrite: Filling']);
      }
      expect(await linted(schema, migrations)).toEqual(expected);
    });

    it('lints a partition that is detached', async () => {
      const schema = `CREATE TABLE p (id int) PARTITION BY LIST (id);
        CREATE TABLE a PARTITION OF p FOR VALUES IN (1); CREATE TABLE b PARTITION OF p FOR VALUES IN (2)`;
      const [{ number }] = await (await engine.createDatabase()).query(
        "SELECT current_setting('server_version_num')::int AS number",
      );
      const concurrently =
        Number(number) >= 140000
          ? '-- migrate:no-transaction\nALTER TABLE p DETACH PARTITION b CONCURRENTLY'
          : 'SELECT 1';
      expect(await linted(schema, ['ALTER TABLE p DETACH PARTITION a', concurrently])).toEqual([
        ['long-lock: Detaching'],
        [],
      ]);
    });

    it('lints a move to another schema as a rename', async () => {
      const schema = `CREATE SCHEMA old; CREATE TYPE e AS ENUM ('a'); CREATE TABLE a (id serial PRIMARY KEY, e e);
        CREATE TABLE old.b (n int); CREATE TABLE b (n int); CREATE TABLE c (n int)`;
      expect(
        await linted(schema, [
          'CREATE SCHEMA s; ALTER TABLE a SET SCHEMA s; ALTER TYPE e SET SCHEMA s',
          'ALTER TABLE old.b RENAME TO b2; ALTER TABLE old.b2 SET SCHEMA public; DROP SCHEMA old',
          'DROP TABLE c; CREATE TABLE s.c (n int)',
        ]),
      ).toEqual([
        ['breaking-change: Moving', 'breaking-change: Moving'],
        ['breaking-change: Moving'],
        ['data-loss: Dropping'],
      ]);
    });

    it.each([
      ['t', '"New s".t', 't=New s.t,t.a=b'],
      ['old.t', 'u', 'old.t=public.u,u.a=b'],
    ])('moves table %s to %s', async (old, now, renames) => {
      const schema = (table: string, column: string) =>
        `${table.includes('.') ? `CREATE SCHEMA ${table.split('.')[0]};` : ''}
        CREATE TABLE ${table} (id serial CONSTRAINT given NOT NULL PRIMARY KEY, ${column} text); CREATE TABLE r (t_id int REFERENCES ${table});
        CREATE VIEW v AS SELECT id FROM ${table}`;
      const { database, ok, run, towards } = await started(schema(old, 'a'));
      await database.run(`INSERT INTO ${old} (a) VALUES ('x')`);
      const first = await dump(engine, database);
      await towards(schema(now, 'b'), '--rename', renames);
      expect((await run('migrate', 'lint')).stdout).toMatch(/^(?!.*data-loss).*breaking-change: Moving/s);
      await ok('migrate', 'up');
      expect(await dump(engine, database)).toEqual(await dump(engine, await engine.createDatabase(schema(now, 'b'))));
      await database.run(`INSERT INTO ${now} (b) VALUES ('y')`);
      await ok('migrate', 'down');
      expect(await dump(engine, database)).toEqual(first);
      expect(await database.query(`SELECT * FROM ${old} ORDER BY id`)).toEqual([
        { id: 1, a: 'x' },
        { id: 2, a: 'y' },
      ]);
    });

    it('does not warn of the NOT NULL that --online writes', async () => {
      const { towards, last } = await started('CREATE TABLE users (age int)');
      const { stderr } = await towards('CREATE TABLE users (age int NOT NULL)', '--online');
      expect(last()).toContain('VALIDATE CONSTRAINT');
      expect(stderr + last()).not.toContain('long-lock');
    });

    it('has no long lock in what --online writes', async () => {
      const { from, to } = changes['keys, checks and NOT NULL'];
      for (const [flags, locks] of [
        [[], 8],
        [['--online'], 0],
      ] as const) {
        const { towards, run } = await started(from);
        await towards(to, '--allow-data-loss', ...flags);
        expect((await run('migrate', 'lint')).stdout.match(/long-lock/g) ?? []).toHaveLength(locks);
      }
    });

    it.each([[['--create']], [['--create', '--clean']]])('refuses a script from pg_dump %j', async (flags) => {
      const { database, run, write } = await diffProject(engine, 'CREATE TABLE t (n int); INSERT INTO t VALUES (1)');
      const script = pgDumpScript(engine, database, ...flags);
      const line = script.split('\n').findIndex((text) => /^(CREATE|DROP) DATABASE/.test(text)) + 1;
      write('schema.sql', script);
      for (const command of [
        ['diff', '--from', database.url],
        ['migrate', 'diff', 'change'],
      ]) {
        const { code, stderr } = await run(...command, '--to', 'schema.sql');
        expect(code).toBe(1);
        expect(stderr).toMatch(new RegExp(`Line ${line} of schema.sql acts on a database.*without --create`));
      }
      expect(await database.query('SELECT * FROM t')).toEqual([{ n: 1 }]);
    });

    it('compares only the chosen schemas and tables', async () => {
      const { ok, run } = await diffProject(
        engine,
        'CREATE SCHEMA auth; CREATE TABLE auth.users (id int); CREATE TABLE knex_log (id serial)',
      );
      expect((await ok('migrate', 'diff', 'none', '--schema', 'public', '--exclude', 'knex_*')).stdout).toContain(
        'no difference',
      );
      expect(await run('migrate', 'diff', 'none', '--schema', 'pubic')).toMatchObject({ code: 2 });
    });
  },
  { about: 'PostgreSQL' },
);

it.each([
  'DROP DATABASE shop',
  'create /* x */ role app',
  'DO $$ BEGIN CREATE ROLE app; EXCEPTION WHEN others THEN NULL; END $$',
  "DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET a.b = 1', 'shop'); END $$",
  'GRANT admin TO app',
  'GRANT CONNECT ON DATABASE shop TO app',
  "ALTER SYSTEM SET work_mem = '1GB'",
  "COPY t TO '/tmp/t'",
  "SELECT dblink_exec('dbname=shop', 'DROP TABLE t')",
])("PostgreSQL's guard refuses %s", (sql) => {
  expect(postgresGuard()(sql)).toBeDefined();
});

it.each([
  'GRANT SELECT ON t TO app',
  'ALTER TABLE t DROP role',
  'ALTER TABLE t OWNER TO app',
  "INSERT INTO notes VALUES ('DROP DATABASE shop')",
  "DO $$ BEGIN RAISE NOTICE 'Use the new column'; END $$",
])("PostgreSQL's guard lets through %s", (sql) => {
  expect(postgresGuard()(sql)).toBeUndefined();
});

it("PostgreSQL's guard refuses the call of a routine that acts on a role", () => {
  const guard = postgresGuard();
  expect(guard("CREATE FUNCTION public.add() RETURNS void LANGUAGE sql AS 'CREATE ROLE app'")).toBeUndefined();
  expect(guard('SELECT add()')).toBe('acts on a role');
});

it('takes a migration from a folder of PGlite', async () => {
  const folder = scratchFolder();
  const url = `pglite:${join(folder, 'data')}`;
  const db = await PGlite.create(join(folder, 'data'));
  await db.exec('CREATE TABLE users (id serial PRIMARY KEY, name text)');
  await db.close();
  const result = await tablewright(folder, 'migrate', 'diff', 'start', '--url', url);
  expect(result).toMatchObject({ stderr: '', stdout: expect.stringContaining('marked it as applied') });
});
