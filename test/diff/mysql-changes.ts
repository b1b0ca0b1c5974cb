// Pairs of schemas. Each is migrated to the other and back, with rows in the first.
import type { Change } from './postgres-changes.js';

const trigger = (name: string, value: number) =>
  `CREATE TRIGGER ${name} BEFORE INSERT ON t FOR EACH ROW BEGIN SET NEW.a = NEW.a * 10 + ${value}; END;`;

const common: Record<string, Change> = {
  columns: {
    from: `CREATE TABLE t (id int PRIMARY KEY, a int, b varchar(5) NOT NULL DEFAULT 'x', gone int NOT NULL, j json NOT NULL, Cased int,
      e enum('a', 'b'), zero datetime NOT NULL DEFAULT '2000-01-01', v int AS (a + 1), s int AS (a + 2) STORED, KEY (v), KEY (gone, a));`,
    to: `SET sql_mode = '';
      CREATE TABLE t (first int, b varchar(90) COMMENT 'it''s \\\\ a;', id bigint AUTO_INCREMENT PRIMARY KEY, cased int INVISIBLE,
      e enum('b', '😀', 'a') DEFAULT '😀', zero datetime NOT NULL DEFAULT '0000-00-00', a decimal(12, 2) NOT NULL, v int AS (a + 1) STORED,
      s int, face varchar(4) DEFAULT '😀?', bytes varbinary(3) DEFAULT 0xFF0027, KEY (v), KEY gone (a));`,
    rows: "INSERT INTO t (id, a, b, gone, Cased, e, j) VALUES (0, 1, 'é', 2, 3, 'a', '1'), (5, 6, 'y', 7, 8, 'b', '2')",
    kept: 'SELECT CAST(id AS CHAR) id, CAST(a + 0e0 AS CHAR) a, b, cased + 0 c, e, v, s FROM t ORDER BY 1',
  },
  'keys and options': {
    from: `CREATE TABLE t (a int NOT NULL, b int NOT NULL, c varchar(9), d varchar(9), x text, PRIMARY KEY (a), KEY old (b), KEY k (c),
      CONSTRAINT ck CHECK (a > 0)) CHARSET latin1 COMMENT 'c' STATS_PERSISTENT = 1;
      CREATE TABLE p (id int, n int, PRIMARY KEY (id, n)) PARTITION BY HASH (n) PARTITIONS 2;
      CREATE TABLE m (id int PRIMARY KEY) ENGINE = MyISAM;`,
    to: `CREATE TABLE t (a int NOT NULL, b int NOT NULL, c varchar(9), d varchar(9) CHARSET latin1, x text CHARSET latin1, PRIMARY KEY (b, a),
      KEY new (b), UNIQUE KEY k (c(3) DESC), FULLTEXT (x), FULLTEXT (d), CONSTRAINT ck CHECK (a > -1))
      COLLATE utf8mb4_bin ROW_FORMAT = COMPACT;
      CREATE TABLE p (id int PRIMARY KEY) PARTITION BY RANGE (id) (PARTITION a VALUES LESS THAN (5), PARTITION b VALUES LESS THAN MAXVALUE);
      CREATE TABLE m (id int PRIMARY KEY);`,
    rows: "INSERT INTO t VALUES (1, 2, 'é', 'é', 'é'); INSERT INTO p VALUES (7, 1)",
    kept: 'SELECT t.*, p.id FROM t, p',
  },
  'foreign keys': {
    from: `CREATE TABLE p (id int PRIMARY KEY, u int, UNIQUE KEY (u));
      CREATE TABLE c (p int, u int, x int PRIMARY KEY, FOREIGN KEY (p) REFERENCES p (id), FOREIGN KEY (u) REFERENCES p (u));
      CREATE TABLE g (id int PRIMARY KEY, h int); CREATE TABLE h (id int PRIMARY KEY, g int, FOREIGN KEY (g) REFERENCES g (id));
      ALTER TABLE g ADD FOREIGN KEY (h) REFERENCES h (id);`,
    to: `CREATE TABLE p (id bigint PRIMARY KEY, u int, UNIQUE KEY (u));
      CREATE TABLE c (p bigint, u int, x int PRIMARY KEY, KEY (u), KEY wide (u, x), FOREIGN KEY (p) REFERENCES p (id),
        FOREIGN KEY (u) REFERENCES p (u) ON DELETE CASCADE);
      CREATE TABLE a (id int PRIMARY KEY, p bigint, up int, FOREIGN KEY (p) REFERENCES p (id), FOREIGN KEY (up) REFERENCES a (id));`,
    rows: 'INSERT INTO p VALUES (1, 2); INSERT INTO c VALUES (1, 2, 3)',
    kept: 'SELECT CAST(p AS CHAR) p, c.u, x FROM c JOIN p ON p.id = c.p',
  },
  'views and programs': {
    both: 'CREATE TABLE t (a int);',
    from: `CREATE VIEW z AS SELECT a FROM t; CREATE VIEW y AS SELECT a FROM z; CREATE VIEW swap AS SELECT 1 AS n;
      CREATE PROCEDURE p() SELECT 1; ${trigger('one', 1)} ${trigger('two', 2)} ${trigger('three', 3)}
      CREATE EVENT e ON SCHEDULE EVERY 1 DAY DISABLE DO DELETE FROM t;`,
    to: `CREATE FUNCTION f(n int) RETURNS int DETERMINISTIC BEGIN IF n > 0 THEN RETURN 1; END IF; RETURN 0; END;
      CREATE VIEW z AS SELECT a, f(a) AS y, '😀' AS face FROM t; CREATE SQL SECURITY INVOKER VIEW y AS SELECT y FROM z; CREATE TABLE swap (n int);
      ${trigger('three', 3)} ${trigger('four', 4)} ${trigger('one', 1)} ${trigger('two', 5)}
      CREATE EVENT e ON SCHEDULE EVERY 2 DAY DISABLE DO BEGIN DELETE FROM t; DELETE FROM swap; END;
      SET sql_mode = 'ANSI_QUOTES'; CREATE PROCEDURE p() BEGIN SELECT "a", 'http://x' FROM t; END;`,
  },
};

const indexes = (hidden: string, parser: string): Record<string, Change> => ({
  'only the visibility or the parser of an index': {
    from: `CREATE TABLE t (id int PRIMARY KEY, a int, b int, KEY (a), KEY (b) ${hidden});
      CREATE TABLE f (id int PRIMARY KEY, x text, FULLTEXT (x));`,
    to: `CREATE TABLE t (id int PRIMARY KEY, a int, b int, KEY (a) ${hidden}, KEY (b));
      CREATE TABLE f (id int PRIMARY KEY, x text, FULLTEXT (x) ${parser});`,
  },
});

const mariadb: Record<string, Change> = {
  ...indexes('IGNORED', ''),
  'sequences and periods': {
    from: `CREATE SEQUENCE s; CREATE SEQUENCE gone; CREATE TABLE t (id int DEFAULT nextval(gone), a date NOT NULL, b date NOT NULL, j json);
      CREATE TABLE v (id int) WITH SYSTEM VERSIONING;`,
    to: `CREATE SEQUENCE s INCREMENT BY 5 CYCLE; CREATE TABLE t (id int DEFAULT nextval(s) CHECK (id > 0), a date NOT NULL, b date NOT NULL, j text,
      PERIOD FOR p (a, b)) WITH SYSTEM VERSIONING; CREATE TABLE v (id int, n int) WITH SYSTEM VERSIONING;`,
    rows: "INSERT INTO t (a, b, j) VALUES ('2020-01-01', '2021-01-01', '1')",
    kept: 'SELECT id, a, b FROM t',
  },
};

export const changesFor = (engine: string): Record<string, Change> => ({
  ...common,
  ...(engine === 'mariadb' ? mariadb : indexes('INVISIBLE', 'WITH PARSER ngram')),
});
