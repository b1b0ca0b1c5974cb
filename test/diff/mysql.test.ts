import { describe, expect, it } from 'vitest';
import { mysqlGuard } from '../../generator/engines/mysql/diff/guard.js';
import { withoutDatabase } from '../../generator/engines/mysql/diff/qualifiers.js';
import { about, describeEngines } from '../support/engines.js';
import { changesFor } from './mysql-changes.js';
import { diffProject, dump, startedProject } from './support.js';

describeEngines(
  'migrate diff',
  (engine) => {
    const started = (sql: string) => startedProject(engine, sql);
    const changes = changesFor(engine.name);

    it.each(Object.keys(changes))('migrates %s', async (name) => {
      const { both = '', from = '', to, rows, kept = 'SELECT 1' } = changes[name];
      const { database, ok, towards, last } = await started(both + from);
      if (rows) await database.run(rows);
      const [schema, values] = [await dump(engine, database), await database.query(kept)];
      const target = await engine.createDatabase(both + to);
      // The migration's trial would make up for a plan that falls short, which `diff` has no means to do.
      const copy = await diffProject(engine, both + from);
      const printed = await copy.run('diff', '--from', copy.database.url, '--to', target.url, '--allow-data-loss');
      await copy.database.run(printed.stdout.replace(/^DELIMITER .*$/gm, '').replace(/ \/{2,}$/gm, ';'));
      expect(await dump(engine, copy.database), printed.stdout).toEqual(await dump(engine, target));

      await towards(both + to, '--allow-data-loss');
      await ok('migrate', 'up');
      expect(await dump(engine, database), last()).toEqual(await dump(engine, target));
      expect(await database.query(kept)).toEqual(values);
      if (name === 'columns') {
        await database.run('INSERT INTO t (id, a, zero) VALUES (9, 9, NOW())');
        const defaults = await database.query('SELECT e, face, HEX(bytes) AS bytes FROM t WHERE id = 9');
        expect(defaults).toEqual([{ e: '😀', face: '😀?', bytes: 'FF0027' }]);
        await database.run('DELETE FROM t WHERE id = 9');
      }
      if (name === 'views and programs') {
        await database.run('INSERT INTO t VALUES (0)');
        expect(await database.query('SELECT a FROM t')).toEqual([{ a: 3415 }]);
      }
      await ok('migrate', 'down');
      expect(await dump(engine, database), last()).toEqual(schema);
      expect(await database.query(kept)).toEqual(values);
    });

    it.each([
      ['varchar(9)', 'varchar(2)', "'long'", 'would lose data'],
      ['decimal(5, 2)', 'int', '1.5', 'would lose data'],
      ['datetime', 'date', "'2024-01-01 10:00'", 'would lose data'],
      ['text', 'tinytext', "REPEAT('é', 200)", 'would lose data'],
      ['int', 'tinyint', '300', 'Out of range'],
      ["enum('a', 'b')", "enum('a')", "'b'", 'would lose data'],
      ["enum('1', '2', '3')", "enum('2', '3')", "'1'", 'would lose data'],
      ['varchar(9)', "enum('á')", "'A'", 'would lose data'],
      ['varchar(9)', "set('a', 'b')", "'3'", 'would lose data'],
      ['binary(2)', 'binary(4)', "'ab'", 'would lose data'],
      ['varbinary(4)', 'char(4)', "'a '", 'would lose data'],
      ['double', 'double(5, 2)', '1.255', 'would lose data'],
      ['float', 'varchar(30)', '16777216', 'would lose data'],
      ['time', 'datetime', "'10:00'", 'would lose data'],
      ['int', 'year', '24', 'would lose data'],
      ['int', 'bit(64)', '-1', 'would lose data'],
      ['int', 'int AUTO_INCREMENT PRIMARY KEY', 'NULL', 'has NULL'],
      ['varchar(9)', 'varchar(9) CHARSET latin1', "'😀'", 'Incorrect string'],
      ['timestamp NULL', 'timestamp NOT NULL', 'NULL', 'has NULL'],
      ['int', 'int, other int NOT NULL', '1', 'no value for the new column'],
    ])('fails without a strict mode when %s to %s would spoil %s', async (from, to, value, message) => {
      const { database, run, write } = await diffProject(
        engine,
        `CREATE TABLE t (a ${from}); INSERT INTO t VALUES (${value})`,
      );
      const rows = await database.query('SELECT * FROM t');
      write('schema.sql', `CREATE TABLE t (a ${to})`);
      const { stdout } = await run('diff', '--from', database.url, '--to', 'schema.sql');
      await expect(database.run(`SET sql_mode = '';\n${stdout}`)).rejects.toThrow(message);
      expect(await database.query('SELECT * FROM t')).toEqual(rows);
    });

    it('lets through the values that a new type keeps', async () => {
      const { database, ok, towards } = await started(`CREATE TABLE t (id int PRIMARY KEY,
        e varchar(9) CHARSET latin1, s set('a', 'é', 'gone'), b varbinary(9), d double, f float, y int)`);
      await database.run(
        `INSERT INTO t VALUES (1, 'é''s', 'a,é', 'ab', 1.1, 0.1, 2024), (2, NULL, '', NULL, NULL, NULL, NULL)`,
      );
      await towards(`CREATE TABLE t (id int PRIMARY KEY,
        e enum('x', 'é''s'), s set('é', 'a'), b binary(2), d double(5, 2), f varchar(30), y year)`);
      await ok('migrate', 'up');
      expect(await database.query("SELECT CONCAT_WS(' ', e, s, HEX(b), d, f, y) AS v FROM t ORDER BY id")).toEqual([
        { v: "é's é,a 6162 1.10 0.1 2024" },
        { v: '' },
      ]);
    });

    about(engine, 'MariaDB').it("checks a table's history too", async () => {
      const table = (type: string) => `CREATE TABLE t (a ${type}) WITH SYSTEM VERSIONING`;
      const { database, run, towards } = await started(table('decimal(5, 2)'));
      await database.run('INSERT INTO t VALUES (1.5); UPDATE t SET a = 2');
      await towards(table('int'));
      expect((await run('migrate', 'up')).stderr).toContain('would lose data');
    });

    it('does not give a table an engine that throws its rows away', async () => {
      const table = (name: string) => `CREATE TABLE t (a int PRIMARY KEY) ENGINE = ${name}`;
      const { database, run, write } = await diffProject(engine, table('MyISAM'));
      write('schema.sql', table('MERGE'));
      const { stdout } = await run('diff', '--from', database.url, '--to', 'schema.sql');
      expect(stdout).toContain('Not migrated: table t: its ENGINE differs');
      expect(stdout).not.toContain('ALTER');
    });

    it('keeps the characters that SHOW CREATE hides in an expression', async () => {
      const original = await engine.createDatabase(`
        CREATE TABLE t (l varchar(9) CHARSET latin1, u varchar(9), g varchar(20) AS (CONCAT(u, '😀?')), CHECK (l <> 'ü€'), CHECK (u <> '😀''é'));
        ALTER TABLE t ADD n int, ADD face varchar(9);
        CREATE FUNCTION f() RETURNS varchar(4) DETERMINISTIC RETURN '😀é';
        CREATE TRIGGER g BEFORE INSERT ON t FOR EACH ROW SET NEW.face = CONCAT(f(), '😀')`);
      const { database, ok } = await diffProject(engine);
      await ok('migrate', 'diff', 'all', '--to', original.url);
      await ok('migrate', 'up');
      await ok('diff', '--from', database.url, '--to', original.url);
      await expect(database.run("INSERT INTO t (l) VALUES ('ü€')")).rejects.toThrow(/constraint/i);
      await expect(database.run("INSERT INTO t (u) VALUES ('😀''é')")).rejects.toThrow(/constraint/i);
      await database.run("INSERT INTO t (l, u) VALUES ('??', 'a')");
      expect(await database.query('SELECT g, face FROM t')).toEqual([{ g: 'a😀?', face: '😀é😀' }]);
    });

    it('renames a table and a column that a view, a trigger and a foreign key use', async () => {
      const schema = (table: string, column: string) => `
        CREATE TABLE ${table} (${column} int PRIMARY KEY); CREATE TABLE c (p int, FOREIGN KEY (p) REFERENCES ${table} (${column}));
        CREATE VIEW v AS SELECT ${column} AS n FROM ${table};
        CREATE TRIGGER g BEFORE INSERT ON ${table} FOR EACH ROW SET NEW.${column} = NEW.${column} + 1;`;
      const { database, ok, towards } = await started(`${schema('t', 'a')} INSERT INTO t VALUES (1)`);
      await towards(schema('u', 'b'), '--rename', 't=u,t.a=b');
      await ok('migrate', 'up');
      expect(await database.query('SELECT n FROM v')).toEqual([{ n: 2 }]);
      await ok('migrate', 'down');
      await database.run('INSERT INTO t VALUES (5)');
      expect(await database.query('SELECT n FROM v ORDER BY n')).toEqual([{ n: 2 }, { n: 6 }]);
    });

    it('does not try an event that reaches another database through a routine and a trigger', async () => {
      const other = await engine.createDatabase('CREATE TABLE log (a int)');
      const { run, last } = await diffProject(
        engine,
        `CREATE TABLE t (a int PRIMARY KEY);
        CREATE TRIGGER g AFTER INSERT ON t FOR EACH ROW INSERT INTO \`${other.name}\`.log VALUES (1);
        CREATE PROCEDURE p() INSERT INTO t VALUES (1);
        CREATE EVENT e ON SCHEDULE EVERY 1 DAY DISABLE DO CALL p();
        CREATE EVENT harmless ON SCHEDULE EVERY 1 DAY DISABLE DO DO 1`,
      );
      await run('migrate', 'diff', 'start', '--no-generate');
      expect(last()).toContain('Not migrated: event e: it uses the trigger g on t, which names the database');
      expect(last().match(/CREATE EVENT \S+/g)).toEqual(['CREATE EVENT `harmless`']);
    });

    it('refuses a script that hands a routine a statement for another database', async () => {
      const { database, run, write } = await diffProject(engine, 'CREATE TABLE t (a int); INSERT INTO t VALUES (1)');
      write(
        'schema.sql',
        `CREATE PROCEDURE run(q text) BEGIN SET @q = q; PREPARE s FROM @q; EXECUTE s; END;
        CALL run('DELETE FROM \`${database.name}\`.t')`,
      );
      expect((await run('diff', '--from', database.url, '--to', 'schema.sql')).stderr).toContain('not safe to run');
      expect(await database.query('SELECT a FROM t')).toEqual([{ a: 1 }]);
    });

    it('names a routine whose string ends in a backslash', async () => {
      const { database, run, last } = await diffProject(engine, 'CREATE TABLE t (a int PRIMARY KEY)');
      await database.run("SET sql_mode = 'NO_BACKSLASH_ESCAPES'; CREATE PROCEDURE p() SELECT 'c:\\'");
      expect(await run('migrate', 'diff', 'start', '--no-generate')).toMatchObject({ code: 1 });
      expect(last()).toContain('Not migrated: procedure p: a string in it ends in a backslash');
    });

    it("lints the server's own ways to lose rows, to rebuild and to rename", async () => {
      const { run, write } =
        await started(`${[...'abcdefg'].map((name) => `CREATE TABLE ${name} (id int PRIMARY KEY);`).join('')}
        CREATE TABLE p (id int PRIMARY KEY) PARTITION BY HASH (id) PARTITIONS 2`);
      const onMariadb = engine.name === 'mariadb';
      write(
        'migrations/29990101000000_risky.sql',
        `ALTER TABLE p TRUNCATE PARTITION p0; DELETE a FROM a; DELETE g FROM g WHERE id = 1;
        ${onMariadb ? 'CREATE OR REPLACE TABLE b (id int PRIMARY KEY); ALTER IGNORE TABLE c ADD UNIQUE (id);' : ''}
        ALTER TABLE d ENGINE = MEMORY; ALTER TABLE e ENGINE = InnoDB; ALTER TABLE f RENAME h; ALTER TABLE g ADD engine int`,
      );
      const { stdout } = await run('migrate', 'lint');
      expect(stdout.match(/(?<=^ {2})[^.]*/gm)).toEqual([
        'breaking-change: Renaming table f breaks running code that uses the old name',
        'data-loss: Table p loses the rows of a partition',
        'data-loss: Table a loses all its rows',
        ...(onMariadb
          ? [
              'data-loss: Table b loses all its rows',
              'data-loss: Table c loses the rows that do not fit, because of IGNORE',
            ]
          : []),
        'data-loss: Table d will lose its rows when the server stops',
        'table-rewrite: Naming its ENGINE rewrites table e',
        'table-rewrite: Changing the ENGINE rewrites table d',
      ]);
    });

    it('names rewrites and locks, and what it cannot migrate', async () => {
      const { database, run } = await diffProject(
        engine,
        "CREATE TABLE t (id int PRIMARY KEY, a int, b varchar(9), c varchar(9), e enum('a'), p int)",
      );
      const target = await engine.createDatabase(`
        CREATE TABLE t (id int PRIMARY KEY, a bigint, b varchar(20), c varchar(200), e enum('a', 'b'), p int, n int, FOREIGN KEY (p) REFERENCES t (id));
        CREATE TABLE gone (n int); CREATE VIEW broken AS SELECT n FROM gone; DROP TABLE gone`);
      const { stdout } = await run('diff', '--from', database.url, '--to', target.url);
      expect(stdout.match(/(?<=^-- )(Hazard|Not migrated).*?(?= rewrites| blocks|: it)/gm)).toEqual([
        'Not migrated: view broken',
        'Hazard table-rewrite: Changing the type of t.a',
        'Hazard table-rewrite: Changing the type of t.c',
        'Hazard long-lock: Adding foreign key t_ibfk_1',
      ]);
    });
  },
  { about: 'MySQL and MariaDB' },
);

describe("MySQL's guard", () => {
  const guard = () =>
    mysqlGuard({ server: '', database: 'scratch', databases: ['shop', '1st', 'information_schema', 'scratch'] });

  it.each([
    'USE shop',
    '/*!40000 DROP DATABASE IF EXISTS `x`*/',
    'CREATE SCHEMA x',
    'DROP TABLE IF EXISTS a, `shop`.`t`',
    'DROP TABLE shop, shop.t',
    'DROP TABLE 1st.t',
    'TRUNCATE shop.2020_sales',
    'DELETE FROM "shop" . t',
    'UPDATE shop JOIN b ON shop.id = b.id, shop.t SET x = 1',
    'SELECT shop.f(1) FROM shop',
    'SELECT shop.t.a FROM shop',
    'ALTER TABLE shop ADD c set("a"), RENAME TO shop.t',
    'CREATE TABLE shop (a int REFERENCES shop.t (id))',
    '/*!50003 CREATE*/ /*!50003 TRIGGER g AFTER INSERT ON shop FOR EACH ROW INSERT shop.log VALUES (1) */',
    'CREATE PROCEDURE p() BEGIN IF 1 THEN DROP USER u; END IF; END',
    'CREATE PROCEDURE p() FLUSH TABLES',
    "PREPARE s FROM 'DROP DATABASE x'",
    "EXECUTE IMMEDIATE CONCAT('DROP TABLE ', 'shop', '.t')",
    "SET @s = 'DROP TABLE shop.t'\0SET @t = @s\0PREPARE s FROM @t",
    "SET @`s` = 'DROP TABLE shop.t'\0PREPARE s FROM @s",
    "CREATE PROCEDURE run(q text) EXECUTE IMMEDIATE q\0CALL run('DROP TABLE shop.t')",
    "CREATE PROCEDURE run() BEGIN PREPARE s FROM @s; EXECUTE s; END\0SET @s = 'DROP TABLE shop.t'\0CALL run()",
    "/*!999999 it's */ DROP TABLE shop.t /* ' */",
    'CREATE OR REPLACE ROLE r',
    'GRANT ALL ON t TO u',
    "SET PASSWORD = 'x'",
    'SET @a = 1, GLOBAL max_connections = 1',
    'SET @@persist.max_connections := 1',
    "INSTALL SONAME 'x'",
    'KILL 1',
    'SHUTDOWN',
    'RESET MASTER',
    "SELECT 1 INTO OUTFILE 'x'",
  ])('refuses %j', (script) => {
    expect(script.split('\0').map(guard()).at(-1)).toBeDefined();
  });

  it.each([
    '/*M!999999\\- enable the sandbox mode */',
    "/*!40101 SET @OLD_SQL_MODE=@@SQL_MODE, SQL_MODE='NO_AUTO_VALUE_ON_ZERO' */",
    '/*!40000 ALTER TABLE `shop` DISABLE KEYS */',
    'LOCK TABLES `shop` WRITE',
    '/*!50001 CREATE ALGORITHM=UNDEFINED */ /*!50013 DEFINER=`a`@`%` SQL SECURITY DEFINER */ /*!50001 VIEW `v` AS select `shop`.`id` AS `id` from (`shop` join `b` on((`shop`.`id` = `b`.`id`))) */',
    'SELECT shop.*, EXTRACT(DAY FROM shop.at) FROM shop USE INDEX (k) WHERE shop.id > 1 ORDER BY shop.id, shop.at',
    'UPDATE shop SET shop.a = 1, shop.b = 2',
    'CREATE TABLE t (user int, role int, global int, flush int, shutdown int, `use` int)',
    'ALTER TABLE t DROP role, RENAME COLUMN user TO u',
    'ALTER SEQUENCE s RESTART',
    'INSERT INTO t VALUES (\'DROP DATABASE shop; shop.t\', "a\\" USE shop")',
    'SELECT * FROM information_schema.tables, scratch.t',
    'SELECT @@global.sql_mode',
    "CALL note('Use shop.example')",
    "CREATE PROCEDURE run(q text) EXECUTE IMMEDIATE q\0CALL run('DROP TABLE t')",
    "SET @s = IF(1, 'ALTER TABLE t ADD a int', 'SELECT 1')\0PREPARE s FROM @s",
  ])('allows %j', (script) => {
    expect(script.split('\0').map(guard()).filter(Boolean)).toEqual([]);
  });

  it("takes out a database's name, but not that of a table like it", () => {
    expect(withoutDatabase('select `shop`.`shop`.`a`, `shop`.`b` from `shop`.`shop`', 'shop')).toBe(
      'select `shop`.`a`, `shop`.`b` from `shop`',
    );
  });
});
