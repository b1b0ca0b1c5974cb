import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { readDatabase } from '../../generator/catalog/read.js';
import { connect, markMigration, migrate, migrateDown, migrationStatus } from '../support/connect.js';
import { about, describeEngines, needs } from '../support/engines.js';
import { sampleSql, samplesFor, sharedSample } from '../support/samples.js';
import { names, project, table } from './support.js';

const books = `
export async function up(db: any) {
  await db.schema.create('books', (d: any) => { d.increments(); d.string('title'); });
  await db.insertInto('books').values({ title: 'first' }).execute();
}
export const down = (db: any) => db.schema.drop('books');`;

describeEngines('the migrator', (engine) => {
  const mysql = engine.name === 'mysql' || engine.name === 'mariadb';
  const states = async (url: string, dir: string) => (await migrationStatus(url, { dir })).map(({ state }) => state);

  it('applies in the order of the stamps, and undoes', async () => {
    const files = {
      '10_c.sql': table('c'),
      '9_books.ts': books,
      '1_a.sql': table('a'),
      '_helper.ts': '',
      'notes.md': '',
    };
    const { url, dir, has, column } = await project(engine, files);
    expect(await states(url, dir)).toEqual(['pending', 'pending', 'pending']);
    expect(await has('tablewright_migrations')).toBe(false);
    expect(names(await migrate(url, { dir, to: 'books' }))).toEqual(['1_a', '9_books']);
    expect([await column('SELECT title FROM books'), await has('c')]).toEqual([['first'], false]);

    const db = connect(url, { poolSize: 1 });
    expect(names(await migrate(db, { dir }))).toEqual(['10_c']);
    expect(await migrate(db, { dir })).toEqual([]);
    expect(Date.now() - Number((await migrationStatus(db, { dir }))[0]?.appliedAt)).toBeLessThan(600_000);
    await expect(migrate(db.withSchema('other'), { dir })).rejects.toThrow('not with withSchema()');
    await expect(db.transaction(() => migrate(db, { dir }))).rejects.toThrow('outside a transaction');
    expect(names(await migrateDown(db, { dir }))).toEqual(['10_c']);
    await migrate(db, { dir });
    expect(names(await migrateDown(db, { dir, to: '1' }))).toEqual(['10_c', '9_books']);
    await db.close();
    expect([await has('a'), await has('books'), await has('c')]).toEqual([true, false, false]);
  });

  it.each(["db.schema.drop('nothing')", "db.raw('DROP TABLE nothing').execute()"])(
    'is not recorded when %s fails without being awaited',
    async (call) => {
      const { url, dir } = await project(engine, { '1_a.js': `export function up(db) { ${call}.catch(() => {}); }` });
      await expect(migrate(url, { dir })).rejects.toThrow(/1_a.js failed: .*nothing/);
      expect(await states(url, dir)).toEqual(['pending']);
    },
  );

  it('stops before any change at an edited, missing, late or broken migration', async () => {
    const { url, dir, has, write } = await project(engine, { '1_a.sql': table('a'), '5_b.sql': table('b') });
    await migrate(url, { dir });
    write({ '9_z.sql': table('z'), '1_a.sql': table('edited'), '3_late.sql': table('late') });
    rmSync(join(dir, '5_b.sql'));
    expect(await states(url, dir)).toEqual(['edited', 'out of order', 'missing', 'pending']);
    await expect(migrate(url, { dir })).rejects.toThrow(
      /1_a.sql was edited.*3_late is older than 5_b.*5_b.sql was applied, but is missing/s,
    );
    await expect(migrateDown(url, { dir })).rejects.toThrow('edited');

    await markMigration(url, 'a', { dir });
    write({ '5_b.sql': table('b'), '99_broken.js': 'export const down = 1;' });
    await expect(migrate(url, { dir, allowOutOfOrder: true })).rejects.toThrow('99_broken.js exports no function "up"');
    expect([await has('z'), await has('late'), await has('edited')]).toEqual([false, false, false]);
    expect(names(await migrate(url, { dir, allowOutOfOrder: true, to: '5_b' }))).toEqual(['3_late']);
    expect(names(await migrateDown(url, { dir }))).toEqual(['3_late']);
  });

  it('reads files however they were saved, as the same migration', async () => {
    const text = "CREATE TABLE a (s varchar(9));\nINSERT INTO a VALUES ('é\n');\n";
    const windows = `\uFEFF${text.replaceAll('\n', '\r\n')}`;
    const { url, dir, write, column } = await project(engine, { '1_a.sql': Buffer.from(windows, 'utf16le') });
    await migrate(url, { dir });
    expect(await column('SELECT s FROM a')).toEqual(['é\n']);
    for (const saved of [text, windows, text.trimEnd(), Buffer.from(windows, 'utf16le').swap16()]) {
      write({ '1_a.sql': saved });
      expect(await states(url, dir)).toEqual(['applied']);
    }
    await expect(migrateDown(url, { dir })).rejects.toThrow('no "-- migrate:down" section');
    write({ '1_a.sql': Buffer.from(text, 'latin1') });
    await expect(migrate(url, { dir })).rejects.toThrow('Save it as UTF-8');
  });

  it('rolls a failed migration back, or says what ran and how to go on', async () => {
    const failing = 'CREATE TABLE b (n int);\nINSERT INTO b VALUES (1);\n\nINSERT INTO nowhere VALUES (1);';
    const { url, dir, has, database, write } = await project(engine, { '1_a.sql': table('a'), '2_b.sql': failing });
    const error = await migrate(url, { dir }).catch((thrown) => thrown);
    expect(error).toMatchObject({ code: 'MIGRATION_FAILED', cause: { code: 'DATABASE_ERROR' } });
    expect(error.message).toMatch(/^2_b.sql failed on line \d: .*nowhere/);
    expect([await has('a'), await has('b')]).toEqual([true, mysql]);
    write({ '2_b.sql': table('b') });
    if (mysql) {
      expect(error.message).toMatch(
        /line 4.*1\. CREATE TABLE b \(n int\)\n {2}2\. INSERT INTO b VALUES \(1\)\n.*mark 2_b --pending/s,
      );
      await expect(migrate(url, { dir })).rejects.toThrow(/2_b stopped half-way.*statements 1 to 2/s);
      await database.run('DROP TABLE b');
      await markMigration(url, '2_b', { dir, pending: true });
    } else expect(error.message).toContain('rolled back');
    expect(names(await migrate(url, { dir }))).toEqual(['2_b']);
  });

  it.each([
    ['2_rows.sql', 'BEGIN;\nINSERT INTO a VALUES (1);\nINSERT INTO nowhere VALUES (1);\nCOMMIT;'],
    [
      '2_rows.js',
      "export const up = (db) => db.transaction(async () => { await db.raw('INSERT INTO a VALUES (1)').execute(); throw new Error('nowhere'); });",
    ],
  ])('can simply run %s again when it has left nothing behind', async (file, text) => {
    const { url, dir, column } = await project(engine, { '1_a.sql': table('a'), [file]: text });
    await expect(migrate(url, { dir })).rejects.toThrow('nowhere');
    expect([await column('SELECT n FROM a'), await states(url, dir)]).toEqual([[], ['applied', 'pending']]);
  });

  it('changes nothing in a dry run, and shows the statements', async () => {
    const reading =
      "export async function up(db) { await db.raw('DELETE FROM kept').execute(); await db.from('books').items(); }";
    const { url, dir, has, database, column } = await project(engine, {
      '1_a.sql': table('a'),
      '2_books.ts': books,
      '3_read.js': reading,
    });
    await database.run('CREATE TABLE kept (n int); INSERT INTO kept VALUES (1)');
    expect(await migrate(url, { dir, dryRun: true })).toEqual([
      { name: '1_a', statements: [expect.stringContaining('CREATE TABLE a (n int)')] },
      {
        name: '2_books',
        statements: [expect.stringMatching(/^CREATE TABLE .books/), expect.stringContaining('INSERT INTO')],
      },
      { name: '3_read', statements: ['DELETE FROM kept'], unfinished: expect.stringContaining('books') },
    ]);
    expect([await has('a'), await has('books'), await has('tablewright_migrations')]).toEqual([false, false, false]);
    expect(await column('SELECT n FROM kept')).toEqual([1]);
  });

  it('runs the bodies of triggers and functions', async () => {
    const body = "INSERT INTO log VALUES ('a;'); INSERT INTO log VALUES ('b');";
    const triggers = {
      sqlite: `CREATE TRIGGER t AFTER INSERT ON a BEGIN ${body} END;`,
      postgres: `CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body} RETURN NULL; END $$;
        CREATE TRIGGER t AFTER INSERT ON a EXECUTE FUNCTION f();`,
      mysql: `DELIMITER //\nCREATE TRIGGER t AFTER INSERT ON a FOR EACH ROW BEGIN ${body} END//\nDELIMITER ;`,
      mariadb: `CREATE TRIGGER t AFTER INSERT ON a FOR EACH ROW BEGIN IF 1 THEN ${body} END IF; END;`,
      mssql: `GO\nCREATE TRIGGER t ON a AFTER INSERT AS BEGIN ${body} END\nGO`,
    };
    const text = `CREATE TABLE a (n int); CREATE TABLE log (s varchar(9));\n${triggers[engine.name]}\nINSERT INTO a VALUES (1)`;
    const { url, dir, column } = await project(engine, { '1_a.sql': text });
    await migrate(url, { dir });
    expect(await column('SELECT s FROM log ORDER BY s')).toEqual(['a;', 'b']);
  });

  about(engine, 'PostgreSQL').it('leaves the transaction out when told to', async () => {
    const index = 'CREATE INDEX CONCURRENTLY i ON a (n);';
    const built =
      "export const transaction = false;\nexport const up = (db) => db.schema.alter('a', (d) => d.index('n').concurrently());";
    const { url, dir, write, column } = await project(engine, {
      '1_a.sql': table('a'),
      '2_i.sql': index,
      '3_j.js': built,
    });
    await expect(migrate(url, { dir })).rejects.toThrow('add the line "-- migrate:no-transaction"');
    write({ '2_i.sql': `-- migrate:no-transaction\n${index}` });
    await migrate(url, { dir });
    expect(await column("SELECT indexname FROM pg_indexes WHERE tablename = 'a' ORDER BY 1")).toEqual([
      'a_n_index',
      'i',
    ]);
  });

  needs(engine, 'server', 'fixtures').it('takes a dump, whose settings end with it', async () => {
    const dump = mysql
      ? '/*!40014 SET FOREIGN_KEY_CHECKS=0 */; CREATE TABLE a (n int); LOCK TABLES a WRITE; INSERT INTO a VALUES (1); UNLOCK TABLES; USE mysql;'
      : "SELECT pg_catalog.set_config('search_path', '', false); CREATE TABLE public.a (n int); INSERT INTO public.a VALUES (1);";
    const next = `INSERT INTO a VALUES (${mysql ? '@@foreign_key_checks + 1' : 2})`;
    const { url, dir, column } = await project(engine, { '1_dump.sql': dump, '2_next.sql': next });
    await migrate(url, { dir });
    expect(await column('SELECT n FROM a ORDER BY n')).toEqual([1, 2]);
  });

  about(engine, 'SQLite').it('rebuilds a table without losing its children, and makes no orphans', async () => {
    const { url, dir, database, column } = await project(engine, {
      '1_change.js': "export const up = (db) => db.schema.alter('p', (d) => d.column('s').defaultValue('x').change());",
      '2_by_hand.sql':
        'PRAGMA foreign_keys=OFF; BEGIN; CREATE TABLE q (id INTEGER PRIMARY KEY); INSERT INTO q SELECT id FROM p; DROP TABLE p; ALTER TABLE q RENAME TO p; COMMIT;',
      '3_delete.sql': 'DELETE FROM p',
    });
    await database.run(
      'CREATE TABLE p (id INTEGER PRIMARY KEY, s TEXT); CREATE TABLE c (p REFERENCES p ON DELETE CASCADE); INSERT INTO p VALUES (1, NULL); INSERT INTO c VALUES (1)',
    );
    const db = connect(url);
    expect((await migrate(db, { dir, dryRun: true }))[0]?.statements?.join()).toContain("DEFAULT 'x'");
    await expect(migrate(db, { dir })).rejects.toThrow(/3_delete.sql failed.*rows of "c" without their parent/);
    expect([await column('SELECT p FROM c'), await db.raw('PRAGMA foreign_keys').value()]).toEqual([[1], 1]);
    await db.close();
  });

  it.for(samplesFor(engine).filter((sample) => /^(sakila|mediawiki)$/.test(sample)))(
    'applies the script of %s',
    async (sample, { skip }) => {
      const script = sampleSql(engine, sample);
      if (script.includes('FROM stdin')) skip('it needs psql');
      const { url, dir } = await project(engine, { '1_sample.sql': script });
      await migrate(url, { dir });
      const tablesOf = async (from: string) => (await readDatabase(from, [], () => {})).tables.map(({ name }) => name);
      const expected = [...(await tablesOf((await sharedSample(engine, sample)).url)), 'tablewright_migrations'];
      expect((await tablesOf(url)).sort()).toEqual(expected.sort());
    },
  );

  it('opens the table of the first release, with a column that a later one has added', async () => {
    const { url, dir, database } = await project(engine, { '1_a.sql': 'SELECT 1;\n', '2_b.sql': table('b') });
    const name = (column: string) => (engine.name === 'mssql' ? `[${column}]` : column);
    await database.run(`CREATE TABLE tablewright_migrations (name varchar(255) PRIMARY KEY, ${name('file')} varchar(255), checksum varchar(64),
        run_order int, state varchar(16), statements_done int, last_statement text, applied_at varchar(32), later int DEFAULT 0);
      INSERT INTO tablewright_migrations VALUES ('1_a', '1_a.sql', '17db4fd369edb9244b9f91d9aeed145c3d04ad8ba6e95d06247f07a63527d11a', 1, 'applied', 0, '', '2025-01-31T12:00:00.000Z', 0)`);
    expect(names(await migrate(url, { dir }))).toEqual(['2_b']);
    expect((await migrationStatus(url, { dir }))[0]).toEqual({
      name: '1_a',
      state: 'applied',
      appliedAt: new Date('2025-01-31T12:00:00Z'),
      problem: null,
    });
  });
});

describeEngines(
  'the folder of migrations',
  (engine) => {
    it.each([
      [{ 'seed.sql': '' }, 'seed.sql has no timestamp'],
      [{ '1_a.sql': '', '1_a.ts': '' }, 'are both the migration 1_a'],
      [{ '1_a.down.sql': '' }, 'half a migration'],
      [{ '1_a.js': 'throw new Error("Oops")' }, 'Cannot load 1_a.js: Oops'],
    ])('is refused with %j', async (files, message) => {
      const { url, dir } = await project(engine, files);
      await expect(migrate(url, { dir })).rejects.toThrow(message);
    });

    it('is refused with a folder for each migration', async () => {
      const { url, dir } = await project(engine);
      mkdirSync(join(dir, '20240101_init'));
      await expect(migrate(url, { dir })).rejects.toThrow('Move its SQL into 20240101_init.sql');
    });

    it('names a folder or a migration that is not there', async () => {
      const { url, dir } = await project(engine, { '1_books.sql': '', '2_books.sql': '' });
      await expect(migrate(url, { dir: `${dir}s` })).rejects.toThrow('There is no folder of migrations');
      await expect(migrate(url, { dir, to: '1_boks' })).rejects.toThrow('Did you mean "1_books"?');
      await expect(markMigration(url, 'books', { dir })).rejects.toThrow('could mean 1_books or 2_books');
      await expect(migrateDown(url, { dir, to: '1' })).rejects.toThrow('is not applied');
    });

    it('takes a compiled file for the one that it was compiled from', async () => {
      const { url, dir, write } = await project(engine, { '1_books.ts': books });
      await migrate(url, { dir });
      rmSync(join(dir, '1_books.ts'));
      write({ '1_books.js': books.replaceAll(': any', ''), '1_books.d.ts': '' });
      expect(names(await migrateDown(url, { dir }))).toEqual(['1_books']);
    });
  },
  { about: 'SQLite' },
);
