import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { features } from '../schema/features.js';
import { findBinary } from '../support/binaries.js';
import { describeEngines, type TestDatabase } from '../support/engines.js';
import { root } from '../support/paths.js';
import { diffProject, dump } from './support.js';

const shell = findBinary('sqlite3', []);
const withShell = it.skipIf(!shell);

const family = (columns: string, options = ''): string => `
  CREATE TABLE p (${columns})${options};
  CREATE TABLE child (p_id REFERENCES p (id) ON DELETE CASCADE);
  CREATE TABLE log (what);
  CREATE INDEX p_a ON p (a);
  CREATE VIEW seen AS SELECT id, a FROM p;
  CREATE TRIGGER added AFTER INSERT ON p BEGIN INSERT INTO log VALUES ('added'); END;
  CREATE TRIGGER removed AFTER DELETE ON p BEGIN INSERT INTO log VALUES ('removed'); END;
  CREATE TRIGGER touched AFTER UPDATE ON child BEGIN UPDATE p SET a = a; END;`;
const key = 'id INTEGER PRIMARY KEY AUTOINCREMENT';
const usual = `${key}, a TEXT, b INT`;
const rows = `
  INSERT INTO p (id, a, b) VALUES (3, '1', 10), (7, '2', 20), (9, '3', 30); DELETE FROM p WHERE id = 9;
  INSERT INTO child VALUES (3), (7); DELETE FROM log;`;

/** What the table becomes, and whether it must be rebuilt for that. */
const changes: [title: string, columns: string, rebuilds: boolean, options?: string][] = [
  ['a column at the end', `${usual}, c TEXT NOT NULL DEFAULT 'x' CHECK (c <> '')`, false],
  ['a virtual column', `${usual}, c AS (b + 1)`, false],
  ['a dropped column', `${key}, a TEXT`, false],
  ['a column in the middle', `${key}, c, a TEXT, b INT`, true],
  ['a unique column', `${usual}, c UNIQUE`, true],
  ['a stored column', `${usual}, c AS (b + 1) STORED`, true],
  ['a default that is no constant', `${usual}, c DEFAULT CURRENT_TIMESTAMP`, true],
  ['a column that becomes computed', `${key}, a TEXT, b INT AS (id * 2)`, true],
  ['another type', `${key}, a INT, b TEXT`, true],
  ['the case of a name', `${key}, a TEXT, B INT`, true],
  ['constraints', `${usual}, UNIQUE (a, b) CHECK (b > 0)`, true],
  ['strictness', usual, true, ' STRICT'],
  ['no rowid', 'id INTEGER PRIMARY KEY, a TEXT, b INT', true, ' WITHOUT ROWID'],
];

describeEngines(
  'migrations from a diff of SQLite',
  (engine) => {
    /** ALTER TABLE leaves its own spacing and quotes. */
    const schemaOf = async (database: TestDatabase): Promise<string[]> =>
      (await dump(engine, database)).map((sql) => sql.replace(/["\s]/g, ''));
    const values = async (database: TestDatabase, sql: string): Promise<string> =>
      (await database.query(sql)).map((row) => Object.values(row).join()).join(' ');

    /** A migrated database with rows, and the migration to another schema. */
    async function prepared(from: string, data: string, to: string) {
      const project = await diffProject(engine);
      mkdirSync(project.dir);
      project.write('migrations/1_first.sql', from);
      project.write('to.sql', to);
      const migrate = (...args: string[]) => project.run('migrate', ...args, '--no-generate');
      expect(await migrate('up')).toMatchObject({ code: 0 });
      if (data) await project.database.run(data);
      const write = (...flags: string[]) => migrate('diff', 'next', '--to', 'to.sql', '--allow-data-loss', ...flags);
      return { ...project, migrate, write };
    }

    /** Goes up and down, and returns the file. `check` runs after each. */
    async function roundTrip(
      [from, data, to]: [string, string, string],
      check: (database: TestDatabase, direction: string) => Promise<void>,
      ...flags: string[]
    ): Promise<string> {
      const { database, migrate, write, last } = await prepared(from, data, to);
      const expected = { up: await schemaOf(await engine.createDatabase(to)), down: await schemaOf(database) };
      const written = await write(...flags);
      expect(written, written.stderr).toMatchObject({ code: 0 });
      for (const direction of ['up', 'down'] as const) {
        const result = await migrate(direction);
        expect(result, `${result.stderr}\n${last()}`).toMatchObject({ code: 0 });
        expect(await schemaOf(database)).toEqual(expected[direction]);
        await check(database, direction);
      }
      return last();
    }

    async function diffOf(from: string, to: string, ...flags: string[]) {
      const project = await diffProject(engine);
      project.write('from.sql', from);
      project.write('to.sql', to);
      return await project.run('diff', '--from', 'from.sql', '--to', 'to.sql', ...flags);
    }

    it.each([
      ['the edge cases', readFileSync(join(root, 'test/cases/sqlite.sql'), 'utf8')],
      ['the features', features.sqlite as string],
    ])('builds %s from nothing', async (_, sql) => {
      const [project, original] = [await diffProject(engine), await engine.createDatabase(sql)];
      await project.ok('migrate', 'diff', 'all', '--to', original.url);
      await project.ok('migrate', 'up', '--no-generate');
      expect(await dump(engine, project.database)).toEqual(await dump(engine, original));
      await project.ok('diff', '--from', project.database.url, '--to', original.url);
    });

    it.each(changes)('keeps rows, children and the counter through %s', async (_, columns, rebuilds, options) => {
      const text = await roundTrip([family(usual), rows, family(columns, options)], async (database) => {
        expect(await values(database, 'SELECT * FROM seen ORDER BY id')).toBe('3,1 7,2');
        expect(await values(database, 'SELECT * FROM child UNION ALL SELECT * FROM log')).toBe('3 7');
        if (columns.includes(key)) expect(await values(database, 'SELECT * FROM sqlite_sequence')).toBe('p,9');
      });
      expect(/^DROP TABLE "p"/m.test(text.split('migrate:down')[0] as string)).toBe(rebuilds);
      if (rebuilds) expect(text).toContain('Hazard table-rewrite: Rebuilding p');
    });

    it('keeps rowids, and gives them to a new key', async () => {
      const data = "INSERT INTO t (_rowid_, rowid) VALUES (5, 'a'), (8, 'b')";
      for (const columns of ['rowid TEXT NOT NULL', 'id INTEGER PRIMARY KEY, rowid TEXT']) {
        await roundTrip(['CREATE TABLE t (rowid TEXT)', data, `CREATE TABLE t (${columns})`], async (database) =>
          expect(await values(database, 'SELECT _rowid_ AS n, rowid AS own FROM t')).toBe('5,a 8,b'),
        );
      }
    });

    it('keeps the rows of a table whose columns all change', async () => {
      const from = 'CREATE TABLE t (a INT PRIMARY KEY) WITHOUT ROWID';
      await roundTrip(
        [from, 'INSERT INTO t VALUES (5), (6)', 'CREATE TABLE t (b DEFAULT 3)'],
        async (database, direction) =>
          expect(await values(database, 'SELECT * FROM t')).toBe(direction === 'up' ? '3 3' : '1 2'),
      );
    });

    it('fills a required column that comes back', async () => {
      const from = 'CREATE TABLE t (a, b TEXT NOT NULL, c INT NOT NULL UNIQUE)';
      const data = "INSERT INTO t VALUES (1, 'x', 5), (2, 'y', 6)";
      const text = await roundTrip([from, data, 'CREATE TABLE t (a)'], async (database, direction) =>
        expect(await values(database, 'SELECT * FROM t')).toBe(direction === 'up' ? '1 2' : '1,,1 2,,2'),
      );
      expect(text).toContain('placeholder');
    });

    it('drops a column while views and triggers depend on one that changes', async () => {
      const schema = (columns: string): string => `
        CREATE TABLE t (${columns}); CREATE TABLE other (n);
        CREATE VIEW outer_view AS SELECT a FROM inner_view; CREATE VIEW inner_view AS SELECT ${columns} FROM t;
        CREATE TRIGGER through INSTEAD OF INSERT ON outer_view BEGIN INSERT INTO t (a) VALUES (new.a); END;
        CREATE TRIGGER reads AFTER INSERT ON other BEGIN SELECT a FROM outer_view; END;`;
      const text = await roundTrip([schema('a, b'), 'INSERT INTO t VALUES (1, 2)', schema('a')], async (database) =>
        expect(await values(database, 'SELECT * FROM outer_view')).toBe('1'),
      );
      expect(text).toContain('DROP COLUMN "b"');
    });

    it('lets a name pass to another table or kind', async () => {
      const from = 'CREATE TABLE a (n); CREATE INDEX i ON a (n); CREATE INDEX j ON a (n); CREATE VIEW v AS SELECT 1';
      const to = 'CREATE TABLE v (n); CREATE INDEX i ON v (n); CREATE TABLE j (m); CREATE VIEW a AS SELECT 1';
      await roundTrip([from, '', to], async () => {});
    });

    it('copes with comments', async () => {
      const to =
        'CREATE TABLE t (a -- first, and last\n); CREATE VIEW v AS SELECT 1 -- one\n; CREATE INDEX i ON t (a) -- i\n;';
      const { write, migrate } = await prepared('CREATE TABLE t (a, -- one, two\n b)', '', to);
      expect(await write()).toMatchObject({ code: 0 });
      expect(await migrate('up')).toMatchObject({ code: 0 });
      const project = await diffProject(engine);
      await project.ok('migrate', 'diff', 'all', '--to', (await engine.createDatabase(to)).url);
    });

    it('renames a table and a column without a rebuild', async () => {
      const to = family(usual).replace(/\bp\b/g, 'q').replace(/\ba\b/g, 'z');
      const text = await roundTrip(
        [family(usual), rows, to],
        async (database) => expect(await values(database, 'SELECT * FROM seen ORDER BY id')).toBe('3,1 7,2'),
        ...['--rename', 'p=q', '--rename', 'p.a=z'],
      );
      expect(text).not.toMatch(/DROP|CREATE/);
    });

    it.each([
      ['a TEXT', "'007'", 'a INT', /Changing t.a to INT would lose data/],
      ['a', '1), (1', 'a UNIQUE ON CONFLICT REPLACE', /unique/i],
      ['a', '1', 'a REFERENCES parent', /without their parent/],
    ])('fails and changes nothing, from %s with %s to %s', async (old, data, now, message) => {
      const schema = (column: string) => `CREATE TABLE parent (id INTEGER PRIMARY KEY); CREATE TABLE t (${column})`;
      const { database, write, migrate, run } = await prepared(
        schema(old),
        `INSERT INTO t VALUES (${data})`,
        schema(now),
      );
      const state = async () => [await dump(engine, database), await values(database, 'SELECT * FROM t')];
      const before = await state();
      await write();
      expect(await migrate('up')).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
      if (shell) {
        const { stdout: input } = await run('diff', '--from', database.url, '--to', 'to.sql');
        expect(spawnSync(shell, [database.name], { input, encoding: 'utf8' }).stderr).toMatch(message);
      }
      expect(await state()).toEqual(before);
    });

    withShell('prints a rebuild that the shell can run with foreign keys on', async () => {
      const to = family(`${key}, a TEXT NOT NULL, b INT`);
      const { database, run } = await prepared(family(usual), rows, to);
      const { stdout: input } = await run('diff', '--from', database.url, '--to', 'to.sql');
      execFileSync(shell as string, ['-cmd', 'PRAGMA foreign_keys = ON', database.name], { input });
      expect(await schemaOf(database)).toEqual(await schemaOf(await engine.createDatabase(to)));
      expect(await values(database, 'SELECT * FROM child')).toBe('3 7');
    });

    withShell.each(['.schema', '.dump'])('reads the output of %s', async (command) => {
      const { database, write, ok } = await diffProject(
        engine,
        `${family(usual)} ${rows}
        CREATE VIRTUAL TABLE five USING fts5(a); CREATE VIRTUAL TABLE four USING fts4(a); CREATE VIRTUAL TABLE r USING rtree(id, x, y);
        INSERT INTO five VALUES ('a'); INSERT INTO four VALUES ('a'); ALTER TABLE five RENAME TO words; ANALYZE; VACUUM`,
      );
      write('dump.sql', execFileSync(shell as string, [database.name, command], { encoding: 'utf8' }));
      await ok('diff', '--from', database.url, '--to', 'dump.sql');
    });

    it('reads its own output', async () => {
      expect(await diffOf((await diffOf('', family(usual))).stdout, family(usual))).toMatchObject({ code: 0 });
    });

    it.each([
      [
        'fts5(a)',
        "fts5(a, b, tokenize = 'porter')",
        "(rowid, a) VALUES (4, 'word')",
        "rowid, a FROM v('word')",
        '4,word',
      ],
      ['rtree(id, x, y)', 'rtree(id, x, y, +note)', 'VALUES (4, 1, 2)', 'id, x, y FROM v', '4,1,2'],
    ])('keeps the rows of %s', async (from, to, data, query, found) => {
      const table = (module: string): string => `CREATE VIRTUAL TABLE v USING ${module}`;
      await roundTrip([table(from), `INSERT INTO v ${data}`, table(to)], async (database) =>
        expect(await values(database, `SELECT ${query}`)).toBe(found),
      );
    });

    it('indexes external content again, and leaves a table without content alone', async () => {
      const schema = (columns: string, content: string): string =>
        `CREATE TABLE docs (a, b); CREATE VIRTUAL TABLE v USING fts5(${columns}, content = '${content}')`;
      const data = "INSERT INTO docs VALUES ('one', 'two')";
      await roundTrip([schema('a', 'docs'), data, schema('a, b', 'docs')], async (database) =>
        expect(await values(database, "SELECT a FROM v('one')")).toBe('one'),
      );
      const { stdout } = await diffOf(schema('a', ''), schema('a, b', ''));
      expect(stdout).toContain('Not migrated: table v: it has no content');
      expect(stdout).not.toContain('DROP');
      expect((await diffOf('CREATE VIRTUAL TABLE v USING fts5(a)', schema('a', ''))).stderr).toContain(
        '--allow-data-loss',
      );
    });

    it('sees no difference in spelling', async () => {
      const from = `CREATE TABLE t (a INT NOT NULL DEFAULT 1, b CHECK (b > 0)); CREATE INDEX i ON t (a); CREATE VIEW v AS SELECT a FROM t`;
      const to = `create table "t"( [a] int default 1 not null, -- a\n "b" check("b">0));
        create index if not exists "i" on "t"("a"); create view v as select /* all */ "a" from "t"`;
      expect(await diffOf(from, to)).toMatchObject({ code: 0 });
    });

    it.each([
      ['CREATE TABLE t (a DEFAULT "x")', 'CREATE TABLE t (a DEFAULT "X")'],
      ['CREATE TABLE t (a DEFAULT "null")', 'CREATE TABLE t (a DEFAULT null)'],
      ["CREATE TABLE t (a CHECK (a <> 'a'))", 'CREATE TABLE t (a CHECK (a <> "a"))'],
      ['CREATE VIEW v AS SELECT 1 AS a', 'CREATE VIEW v AS SELECT 1 AS A'],
      ['CREATE TABLE t (a); CREATE INDEX i ON t (a)', 'CREATE TABLE t (a); CREATE UNIQUE INDEX i ON t (a)'],
    ])('tells %s from %s', async (from, to) => {
      expect((await diffOf(from, to)).stdout).toContain('DROP');
    });

    it.each([
      ['CREATE INDEX i ON t (a)', ['long-lock']],
      ['ALTER TABLE t DROP COLUMN b', ['data-loss', 'table-rewrite']],
      [
        'CREATE TABLE n (a, b); INSERT INTO n SELECT * FROM t; DROP TABLE t; ALTER TABLE n RENAME TO t',
        ['table-rewrite'],
      ],
      [
        'ALTER TABLE t RENAME TO o; CREATE TABLE t (a, b); INSERT INTO t SELECT * FROM o; DROP TABLE o',
        ['table-rewrite'],
      ],
      ['ALTER TABLE t RENAME TO u', ['breaking-change']],
      ['ALTER TABLE t ADD COLUMN c; CREATE TABLE u (a); CREATE INDEX i ON u (a)', []],
    ])('names the hazards of %s', async (sql, names) => {
      const project = await diffProject(engine);
      mkdirSync(project.dir);
      project.write('migrations/1_first.sql', 'CREATE TABLE t (a, b)');
      project.write('migrations/2_next.sql', sql);
      const { stdout, stderr } = await project.run('migrate', 'lint');
      const found = (stdout + stderr).match(/\b(long-lock|data-loss|table-rewrite|breaking-change)(?=:)/g);
      expect(found ?? []).toEqual(names);
    });

    it('refuses a script that reaches beyond its database', async () => {
      const { folder, write, run } = await diffProject(engine);
      const file = join(folder, 'other.db');
      for (const [sql, reason] of [
        [`/* first */ attach '${file}' AS other`, 'names another database'],
        [`VACUUM main INTO '${file}'`, 'reaches other files'],
        [`SELECT (LOAD_EXTENSION('${file}'))`, 'loads an extension'],
        [`.open '${file}'`, 'is a command of the sqlite3 shell'],
      ]) {
        write('to.sql', `CREATE TABLE attach (load_extension);\n${sql};`);
        expect((await run('migrate', 'diff', 'next', '--to', 'to.sql')).stderr).toContain(`Line 2 of to.sql ${reason}`);
      }
      expect(existsSync(file)).toBe(false);
    });

    it('leaves a given scratch database empty', async () => {
      const scratch = await engine.createDatabase();
      const { write } = await prepared(family(usual), '', `${family(usual)} CREATE VIRTUAL TABLE v USING fts5(a)`);
      expect(await write('--scratch', scratch.url)).toMatchObject({ code: 0 });
      expect(await values(scratch, 'SELECT name FROM sqlite_schema')).toBe('sqlite_sequence');
    });
  },
  { about: 'SQLite' },
);
