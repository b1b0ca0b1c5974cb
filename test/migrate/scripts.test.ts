import { expect, it, onTestFinished } from 'vitest';
import { connect, migrate, migrationStatus } from '../support/connect.js';
import { about, describeEngines } from '../support/engines.js';
import { names, project } from './support.js';

const history = `('1_old', '1_old.sql', 'ab', 1, 'applied', 0, '', '2025-01-31T12:00:00.000Z')`;
const columns = `name varchar(255) NOT NULL, file varchar(255), checksum varchar(64), run_order int, state varchar(16),
  statements_done int, last_statement text, applied_at varchar(32)`;

/** As each engine's own tool writes it. */
const mysqlDump = `/*!40101 SET NAMES utf8mb4 */;
DROP TABLE IF EXISTS \`tablewright_migrations\`;
CREATE TABLE \`tablewright_migrations\` (${columns}, PRIMARY KEY (\`name\`));
LOCK TABLES \`tablewright_migrations\` WRITE;
/*!40000 ALTER TABLE \`tablewright_migrations\` DISABLE KEYS */;
INSERT INTO \`tablewright_migrations\` VALUES ${history};
/*!40000 ALTER TABLE \`tablewright_migrations\` ENABLE KEYS */;
UNLOCK TABLES;
CREATE TABLE \`tablewright_migrations_old\` (s varchar(99) PRIMARY KEY);
INSERT INTO \`tablewright_migrations_old\` VALUES ('tablewright_migrations');`;
const dumps = {
  mysql: mysqlDump,
  mariadb: mysqlDump,
  postgres: `SELECT pg_catalog.set_config('search_path', '', false);
CREATE TABLE public.tablewright_migrations (${columns});
ALTER TABLE public.tablewright_migrations OWNER TO someone_else;
CREATE TABLE public.tablewright_migrations_old (s text);
CREATE SCHEMA other; CREATE TABLE other.tablewright_migrations (n int);
INSERT INTO public.tablewright_migrations VALUES ${history};
INSERT INTO public.tablewright_migrations_old VALUES ('tablewright_migrations');
ALTER TABLE ONLY public.tablewright_migrations
    ADD CONSTRAINT tablewright_migrations_pkey PRIMARY KEY (name);
GRANT SELECT ON TABLE public.tablewright_migrations TO someone_else;`,
  sqlite: `PRAGMA foreign_keys=OFF;
BEGIN TRANSACTION;
CREATE TABLE IF NOT EXISTS "tablewright_migrations" (${columns});
INSERT INTO tablewright_migrations VALUES${history};
CREATE TABLE tablewright_migrations_old (s text);
INSERT INTO tablewright_migrations_old VALUES('tablewright_migrations');
COMMIT;`,
  mssql: `CREATE TABLE [dbo].[tablewright_migrations] (${columns.replace('file', '[file]')})
GO
INSERT [dbo].[tablewright_migrations] VALUES ${history}
GO
CREATE TABLE tablewright_migrations_old (s varchar(99))
INSERT tablewright_migrations_old VALUES ('tablewright_migrations')`,
};

describeEngines('a script', (engine) => {
  it('may be a dump that holds the table of migrations', async () => {
    const { url, dir, column, has } = await project(engine, { '2_dump.sql': dumps[engine.name] });
    expect(names(await migrate(url, { dir }))).toEqual(['2_dump']);
    expect(await migrationStatus(url, { dir })).toMatchObject([{ name: '2_dump', state: 'applied' }]);
    expect(await column('SELECT s FROM tablewright_migrations_old')).toEqual(['tablewright_migrations']);
    expect(await has('other.tablewright_migrations')).toBe(engine.name === 'postgres');
  });

  it('that is no dump may change that table', async () => {
    const { url, dir, has } = await project(engine, { '1_a.sql': 'ALTER TABLE tablewright_migrations ADD extra int' });
    await migrate(url, { dir });
    expect(await has('tablewright_migrations WHERE extra = 1')).toBe(true);
  });

  it.each([';\n\0', '\0\0\n'])('may end in NULs: %j', async (end) => {
    const { url, dir, has } = await project(engine, { '1_a.sql': `CREATE TABLE a (n int PRIMARY KEY)${end}` });
    await migrate(url, { dir });
    expect(await has('a')).toBe(true);
  });

  it.each([
    'CREATE TABLE b (n int PRIMARY KEY);\n\0CREATE TABLE c (n int PRIMARY KEY);',
    'CREATE TABLE b (n int PRIMARY KEY);\nDELETE FROM a /* \0 */ WHERE n = 2;',
  ])('is refused with a NUL: %j', async (text) => {
    const { url, dir, database, has, column } = await project(engine, { '1_a.sql': text });
    await database.run('CREATE TABLE a (n int PRIMARY KEY); INSERT INTO a VALUES (1)');
    await expect(migrate(url, { dir })).rejects.toThrow(/line \d of 1_a.sql contains the character U\+0000/);
    expect([await has('b'), await column('SELECT n FROM a')]).toEqual([false, [1]]);
  });

  about(engine, 'SQLite').it('in raw SQL is refused with one too', async () => {
    const db = connect(':memory:');
    onTestFinished(() => db.close());
    await expect(db.raw('CREATE TABLE b (n int);\0CREATE TABLE c (n int);').execute()).rejects.toThrow('U+0000');
    expect(await db.from('sqlite_schema').count()).toBe(0);
  });

  about(engine, 'MySQL and MariaDB').it('may have several statements before one DELIMITER', async () => {
    const text = `CREATE TABLE a (n int PRIMARY KEY);
      DELIMITER //
      DROP PROCEDURE IF EXISTS p;
      CREATE PROCEDURE p() BEGIN INSERT INTO a VALUES (1); INSERT INTO a VALUES (2); END//
      DROP TRIGGER IF EXISTS t; CREATE TRIGGER t BEFORE INSERT ON a FOR EACH ROW
        IF NEW.n > 1 THEN SET NEW.n = NEW.n * 10; IF NEW.n > 20 THEN SET NEW.n = NEW.n + 1; END IF; ELSE SET NEW.n = 5; END IF;
      CREATE PROCEDURE q(n int) again: REPEAT INSERT INTO a VALUES (n); SET n = n + 1; UNTIL n > 4 END REPEAT again;
      CALL p(); CALL q(3); DROP PROCEDURE p; //
      DELIMITER ;`;
    const { url, dir, column } = await project(engine, { '1_a.sql': text });
    await migrate(url, { dir });
    expect(await column('SELECT n FROM a ORDER BY n')).toEqual([5, 20, 31, 41]);
  });
});
