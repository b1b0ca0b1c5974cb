import { type Design, sql } from 'tablewright';
import { expect, it } from 'vitest';
import { readDatabase } from '../../generator/catalog/read.js';
import { connect } from '../support/connect.js';
import { about, can, covers, describeEngines, needs } from '../support/engines.js';
import { loadCases } from '../support/samples.js';
import { isMysql, said, suiteDatabase } from './support.js';

type Make = (d: Design) => ReturnType<Design['column']>;

const string: Make = (d) => d.string('c', 40);
const integer: Make = (d) => d.integer('c');
const decimal: Make = (d) => d.decimal('c', 10, 2);
const double: Make = (d) => d.double('c');
const moment: Make = (d) => d.dateTime('c');

const losing: [string, Make, string, Make][] = [
  ['text that is too long', string, "'abcdef'", (d) => d.string('c', 5)],
  ['spaces at the end', string, "'abc   '", (d) => d.string('c', 3)],
  ['words as a number', string, "'abc'", integer],
  ['leading zeros', string, "'007'", integer],
  ['digits of a number in text', string, "'1.255'", decimal],
  ['the fraction of a decimal', decimal, '1.25', integer],
  ['the scale of a decimal', decimal, '1.25', (d) => d.decimal('c', 10, 1)],
  ['the whole digits of a decimal', decimal, '12345.25', (d) => d.decimal('c', 4, 2)],
  ['the fraction of a float', double, '1.5', integer],
  ['digits of a float', double, '1.125', decimal],
  ['digits of a bigint', (d) => d.bigInteger('c'), '9007199254740993', double],
  ['a number as a boolean', integer, '2', (d) => d.boolean('c')],
  ['digits as text', integer, '123456', (d) => d.string('c', 3)],
  ['the time of a timestamp', moment, "'2024-03-10 02:30:00'", (d) => d.date('c')],
  ['a label', (d) => d.enum('c', ['a', 'b']), "'b'", (d) => d.enum('c', ['a', 'c'])],
  ['a label as a number', (d) => d.enum('c', ['a', 'b']), "'b'", integer],
  ['null', (d) => d.integer('c').nullable(), 'NULL', (d) => d.column('c').nullable(false)],
  ['a sign', integer, '-1', (d) => d.integer('c').unsigned()],
  ['values under an expression', integer, '5', (d) => d.integer('c').generatedAs('1 + 1')],
];

/** SQLite's integers, floats and timestamps have one size. */
const losingOnServers: typeof losing = [
  ['the range of an integer', integer, '100000', (d) => d.smallInteger('c')],
  ['double precision', double, '1.23456789012', (d) => d.float('c')],
  ['milliseconds', moment, "'2024-03-10 02:30:00.123'", (d) => d.dateTime('c', 0)],
  ['the day of a timestamp', moment, "'2024-03-10 02:30:00'", (d) => d.time('c')],
];

const keeping: [string, Make, string, Make, string][] = [
  ['text to a shorter type', string, "'abc'", (d) => d.string('c', 3), "'abc'"],
  ['text to a number', (d) => string(d).defaultValue('1'), "'42'", integer, '42'],
  ['text to a decimal', string, "'1.50'", decimal, '1.5'],
  ['a number to text', (d) => integer(d).defaultValue(1), '42', string, "'42'"],
  ['a whole decimal to an integer', decimal, '3.00', integer, '3'],
  ['a decimal to a float', decimal, '0.1', double, '0.1'],
  ['an integer to a boolean', (d) => integer(d).defaultValue(0), '1', (d) => d.boolean('c'), "'1'"],
  ['text with a default to long text', (d) => string(d).defaultValue('x'), "'a'", (d) => d.text('c'), "'a'"],
  ['text to an enum', string, "'b'", (d) => d.enum('c', ['a', 'b']), "'b'"],
  ['more labels, in another order', (d) => d.enum('c', ['a', 'b']), "'b'", (d) => d.enum('c', ['z', 'b', 'a']), "'b'"],
  [
    'a timestamp with a default to another precision',
    (d) => moment(d).defaultValue(sql`CURRENT_TIMESTAMP`),
    "'2024-03-10 02:30:00'",
    (d) => d.dateTime('c', 0),
    "'2024-03-10 02:30:00'",
  ],
];

describeEngines('change', (engine) => {
  const suite = suiteDatabase(engine, { poolSize: 1 });
  const { run, rows, column } = suite;
  let tables = 0;
  const filled = async (make: Make, value: string) => {
    const table = `t${++tables}`;
    await suite.db.schema.create(table, make);
    await run(`INSERT INTO ${table} VALUES (${value})`);
    return table;
  };

  it.each([...losing, ...(can(engine, 'enforcedTypes') ? losingOnServers : [])])(
    'fails rather than lose %s',
    async (_, from, value, to) => {
      if (isMysql(engine)) await suite.db.raw("SET sql_mode = ''").execute();
      const table = await filled(from, value);
      const before = await suite.database.query(`SELECT c FROM ${table}`);
      const changing = suite.db.schema.alter(table, (d) => to(d).change());
      await expect(changing).rejects.toThrow(
        /lose|contains nulls|check|truncated|out of range|overflow|invalid input|incorrect|conversion/i,
      );
      expect(await suite.database.query(`SELECT c FROM ${table}`)).toEqual(before);
      if (covers(engine, 'MySQL and MariaDB')) expect(await suite.db.raw('SELECT @@sql_mode').value()).toBe('');
    },
  );

  about(engine, 'MySQL and MariaDB').it('fails where the server would make a value up', async () => {
    const changes = [
      ["enum('1', '2', '3')", "'1'", "ENUM('2', '3')"],
      ['varchar(9)', "'A'", "ENUM('á')"],
      ['varchar(9)', "'3'", "SET('a', 'b')"],
      ['binary(2)', "'ab'", 'BINARY(4)'],
      ['varchar(9)', "'a '", 'CHAR(9)'],
      ['text', "repeat('a', 300)", 'TINYTEXT'],
      ['double', '1.255', 'DOUBLE(5, 2)'],
      ['float', '16777216', 'VARCHAR(30)'],
      ['time', "'10:00'", 'DATETIME'],
      ['int', '24', 'YEAR'],
      ['int', '-1', 'BIT(64)'],
    ];
    for (const [from, value, to] of changes) {
      const table = await filled((d) => d.column('c', from), value);
      const changing = suite.db.schema.alter(table, (d) => d.column('c', to).change());
      await expect(changing, `${from} to ${to}`).rejects.toThrow('would lose data');
    }
  });

  it.each(keeping)('converts %s', async (_, from, value, to, expected) => {
    const table = await filled(from, value);
    await suite.db.schema.alter(table, (d) => to(d).change());
    expect(await rows(`SELECT count(*) FROM ${table} WHERE c = ${expected}`)).toEqual([['1']]);
  });

  it('keeps what it was not told to change, and changes what it was', async () => {
    const collation = {
      postgres: 'C',
      mysql: 'utf8mb4_bin',
      mariadb: 'utf8mb4_bin',
      sqlite: 'NOCASE',
      mssql: 'Latin1_General_BIN2',
    }[engine.name];
    await suite.db.schema.create('notes', (d) => {
      d.string('title', 20).nullable().defaultValue("it's \\").collation(collation).comment('Shown\\first').unique();
      d.check("title <> 'no'", 'polite');
    });
    const before = await suite.table('notes');
    const [title] = before?.columns ?? [];
    await suite.db.schema.alter('notes', (d) => d.string('title', 80).change());
    const type = expect.objectContaining({ length: 80 });
    expect(await suite.table('notes')).toEqual({ ...before, columns: [{ ...title, type }] });

    await suite.db.schema.alter('notes', (d) =>
      d.column('title').nullable(false).defaultValue(null).comment('').change(),
    );
    expect(await column('notes', 'title')).toEqual({
      ...title,
      type,
      nullable: false,
      default: undefined,
      comment: undefined,
    });
    await suite.db.schema.alter('notes', (d) => d.column('title').defaultValue('new').change());
    expect(await column('notes', 'title')).toMatchObject({ nullable: false, default: { value: 'new' }, collation });
  });

  it('lets a column repeat its keys, and replaces its foreign key', async () => {
    const describe = (action: 'cascade' | 'set null') => (d: Design) => [
      d.integer('id').primary(),
      d.string('code', action.length).unique(),
      d.integer('owner_id').nullable().references('owners').onDelete(action),
    ];
    await suite.db.schema.create('owners', (d) => d.increments());
    await suite.db.schema.create('owned', describe('cascade'));
    await suite.numbered('owners', 1);
    await run("INSERT INTO owned VALUES (1, 'a', 1)");
    await suite.db.schema.alter('owned', (d) => describe('set null')(d).map((one) => one.change()));
    await run('DELETE FROM owners');
    expect(await rows('SELECT * FROM owned')).toEqual([['1', 'a', null]]);
    expect(await suite.table('owned')).toMatchObject({
      uniques: [{ columns: ['code'] }],
      foreignKeys: [{ onDelete: 'set null' }],
    });
  });

  it('keeps defaults and labels that the catalog shows badly', async () => {
    await suite.db.schema.create('shown', (d) => {
      d.charset('utf8mb4').integer('id');
      d.string('face').defaultValue('a🙂?');
      d.string('mark').defaultValue('?');
      d.binary('bytes', 4).defaultValue(new Uint8Array([255, 0, 39]));
      d.enum('mood', ['ok', '🙁']).nullable();
    });
    const [text, n] = engine.name === 'mssql' ? ['nvarchar(max)', 'N'] : ['text', ''];
    await run(`ALTER TABLE shown ADD essay ${text} DEFAULT (${n}'b🙂'); INSERT INTO shown (id) VALUES (1)`);
    const loosen = (...names: string[]) =>
      suite.db.schema.alter('shown', (d) => names.map((name) => d.column(name).nullable().change()));
    await loosen('face', 'mark', 'bytes', 'mood', 'essay');
    await run(`INSERT INTO shown (id) VALUES (1); UPDATE shown SET mood = ${n}'🙁'`);
    const row = { face: 'a🙂?', mark: '?', bytes: Buffer.from([255, 0, 39]), mood: '🙁', essay: 'b🙂' };
    expect(await suite.database.query('SELECT * FROM shown')).toMatchObject([row, row]);
  });

  it('replaces the labels of an enum, also after a rename, and lifts them with the type', async () => {
    const table = await filled((d) => d.enum('c', ['a', 'b']), "'a'");
    await suite.db.schema.alter(table, (d) => d.renameColumn('c', 'e').enum('e', ['a', 'z']).change());
    await run(`INSERT INTO ${table} VALUES ('z')`);
    await expect(run(`INSERT INTO ${table} VALUES ('b')`)).rejects.toThrow(said.label);
    await suite.db.schema.alter(table, (d) => d.string('e').change());
    await run(`INSERT INTO ${table} VALUES ('b')`);
  });

  it('keeps a sign, an expression and the numbering when it widens', async () => {
    await suite.db.schema.create('wide', (d) => {
      d.increments();
      d.integer('n').unsigned();
      d.integer('m');
      d.integer('next').generatedAs('m + 1');
    });
    await run('INSERT INTO wide (n, m) VALUES (1, 1)');
    await suite.db.schema.alter('wide', (d) => {
      for (const name of ['id', 'n', 'next']) d.bigInteger(name).change();
    });
    await run('INSERT INTO wide (n, m) VALUES (5000000000, 2)');
    expect(await rows('SELECT id, n, next FROM wide ORDER BY id')).toEqual([
      ['1', '1', '2'],
      ['2', '5000000000', '3'],
    ]);
    await expect(run('UPDATE wide SET n = -1')).rejects.toThrow(said.sign);
    if (engine.name === 'postgres') await run("SELECT setval('wide_id_seq', 5000000000)");
  });

  needs(engine, 'changeableIdentity').it('starts numbering after the highest id', async () => {
    await run('CREATE TABLE late (id int NOT NULL PRIMARY KEY, n int); INSERT INTO late VALUES (41, 1)');
    await suite.db.schema.alter('late', (d) => d.increments().change());
    await run('INSERT INTO late (n) VALUES (2)');
    expect(await rows('SELECT id FROM late ORDER BY n')).toEqual([['41'], ['42']]);
  });

  about(engine, 'MySQL and MariaDB').it('keeps every column of the edge cases, and widens the headline', async () => {
    const cases = await loadCases(engine);
    const read = async () =>
      (await readDatabase(cases.url, [], () => {})).tables.toSorted((a, b) => (a.name < b.name ? -1 : 1));
    const before = await read();
    const db = connect(cases.url);
    for (const { name, columns } of before.filter(({ name }) =>
      /^(meters|switches|parcels|legacy_visits|payloads|default_forms|remarks|moments)$/.test(name),
    )) {
      await db.schema.alter(name, (d) => columns.map((one) => d.column(one.name).change()));
    }
    expect(await read()).toEqual(before);
    await db.schema.alter('headlines', (d) => d.string('title', 80).change());
    await db.close();
    expect((await read()).find(({ name }) => name === 'headlines')?.columns[1]).toMatchObject({
      type: { length: 80 },
      default: { value: 'untitled' },
      collation: 'utf8mb4_bin',
      comment: 'shown first',
    });
    expect(await cases.query('SELECT title FROM headlines ORDER BY id')).toEqual([
      { title: 'exactly twenty chars' },
      { title: 'untitled' },
    ]);
  });

  about(engine, 'PostgreSQL').it(
    'changes a column under a view if its type stays, and checks the elements of an array',
    async () => {
      await run(
        "CREATE TABLE seen (a varchar(9), b numeric[]); CREATE VIEW seeing AS SELECT a FROM seen; INSERT INTO seen VALUES ('x', '{1.5}')",
      );
      await suite.db.schema.alter('seen', (d) => d.string('a', 9).nullable(false).change());
      expect((await column('seen', 'a'))?.nullable).toBe(false);
      await expect(suite.db.schema.alter('seen', (d) => d.column('b', 'int[]').change())).rejects.toThrow(
        'would lose data',
      );
    },
  );
});
