import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { findDrift, survey } from '../../generator/generate.js';
import { connect } from '../support/connect.js';
import { about, can, describeEngines, engines, type TestEngine } from '../support/engines.js';
import { generateFiles } from '../support/generated.js';
import { loadCases, samplesFor, sharedSample } from '../support/samples.js';
import { typeErrors } from '../support/typecheck.js';
import { features } from './features.js';

const written = new Map<string, Promise<string>>();

/** Without what that server refuses: a later syntax, a table without a key, or a quote in a check. */
function featuresFor(engine: TestEngine): string {
  const all = features[engine.name] ?? '';
  if (engine.label === 'mysql_unusual')
    return all.replace(/CREATE TABLE (counted|fleeting) .*| AND code <> 'it''s'/g, '');
  return can(engine, 'nullsNotDistinct') ? all : all.replace('NULLS NOT DISTINCT', '');
}

/** The folder that was generated with `ddl.ts`. */
function generated(engine: TestEngine, sample: string): Promise<string> {
  const key = `${engine.label} ${sample}`;
  const loading = () => {
    if (sample === 'features') return engine.createDatabase(featuresFor(engine));
    return sample === 'cases' ? loadCases(engine) : sharedSample(engine, sample);
  };
  if (!written.has(key))
    written.set(
      key,
      loading().then(async ({ url }) => (await generateFiles(url, { ddl: true })).dir),
    );
  return written.get(key) as Promise<string>;
}

async function build(dir: string, engine: TestEngine) {
  const database = await engine.createDatabase();
  const db = connect(database.url);
  await (await import(join(dir, 'ddl.ts'))).createTables(db).finally(() => db.close());
  return database;
}

/** What `check` reports, apart from the subjects that the top of `ddl.ts` lists and the names that come from those. */
async function unlisted(out: string, url: string, flags = {}) {
  const listed = [...readFileSync(join(out, 'ddl.ts'), 'utf8').matchAll(/^\/\/ - (.*)/gm)].map(
    ([, line = '']) => line.split(': ')[0],
  );
  const request = { out, url, flags: { ddl: true, ...flags }, config: undefined, warn() {} };
  const changes = await findDrift(request, await survey(request, false));
  const others = changes.filter(
    ({ text }) =>
      !listed.some((subject) => text === subject || text.startsWith(`${subject}:`) || text.startsWith(`${subject}(`)),
  );
  return { listed, changes, others: others.map(({ sign, text }) => `${sign} ${text}`) };
}

describeEngines('ddl.ts', (engine) => {
  // Another version of PostgreSQL would only repeat the large ones, and 13 cannot load MusicBrainz.
  const samples = samplesFor(engine).filter((sample) => can(engine, 'everySample') || /chinook|pagila/.test(sample));

  it.each([...(can(engine, 'fixtures') ? ['cases', 'features'] : []), ...samples])(
    'rebuilds %s, but for what it lists',
    async (sample) => {
      const dir = await generated(engine, sample);
      const { listed, others } = await unlisted(dir, (await build(dir, engine)).url);
      expect(others).toEqual([]);
      if (sample === 'chinook') expect(listed).toEqual([]);
    },
  );

  about(engine, 'PostgreSQL').it('keeps extensions in their schema, whatever the search path', async () => {
    const { url, name } = await engine.createDatabase(`CREATE SCHEMA auth; CREATE SCHEMA extensions;
      CREATE EXTENSION citext SCHEMA extensions; CREATE EXTENSION pg_trgm SCHEMA extensions;
      CREATE EXTENSION "uuid-ossp" SCHEMA extensions; CREATE FUNCTION auth.uid() RETURNS int LANGUAGE sql AS 'SELECT 1';
      CREATE TABLE its_own (n int); ALTER EXTENSION citext ADD TABLE its_own;
      CREATE TABLE todos (id uuid PRIMARY KEY DEFAULT extensions.uuid_generate_v4(), owner int DEFAULT auth.uid(),
        mail extensions.citext DEFAULT 'a@b', task text);
      CREATE INDEX ON todos USING gin (task extensions.gin_trgm_ops)`);
    // PgBouncer takes no `options`, so this one URL goes around it.
    const wide = new URL(`/${name}?options=-csearch_path%3Dpublic,extensions,auth`, engine.serverUrl).href;
    const { dir } = await generateFiles(wide, { ddl: true, schema: 'public' });
    expect((await unlisted(dir, url, { schema: 'public' })).changes).toEqual([]);
    const copy = await build(dir, engine);
    expect(await unlisted(dir, copy.url, { schema: 'public' })).toMatchObject({
      listed: ['table its_own', 'column todos.owner'],
      others: [],
    });
    expect(await copy.query('INSERT INTO todos DEFAULT VALUES RETURNING mail')).toEqual([{ mail: 'a@b' }]);
  });

  about(engine, 'PostgreSQL').it('lists what it drops, and keeps scales and the types of extensions', async () => {
    const { url } =
      await engine.createDatabase(`CREATE EXTENSION lo; CREATE SEQUENCE free; CREATE SEQUENCE late START 9; CREATE SEQUENCE plain;
      CREATE TABLE t (id int PRIMARY KEY DEFAULT nextval('late'), up int DEFAULT nextval('plain'), price numeric DEFAULT 0.00, body lo);
      ALTER TABLE t ENABLE ROW LEVEL SECURITY, ADD CONSTRAINT up FOREIGN KEY (up) REFERENCES t NOT VALID; COMMENT ON INDEX t_pkey IS 'x'`);
    const { dir } = await generateFiles(url, { ddl: true });
    expect(readFileSync(join(dir, 'ddl.ts'), 'utf8').match(/(?<=^\/\/ - ).*/gm)).toEqual([
      'table t: row-level security, the comments on t_pkey',
      'foreign key up on t: NOT VALID, so it is checked',
      'sequence free',
      'sequence late: its start and its steps',
    ]);
    const copy = await build(dir, engine);
    expect(await copy.query('INSERT INTO t DEFAULT VALUES RETURNING price::text')).toEqual([{ price: '0.00' }]);
    expect(await copy.query("SELECT extname FROM pg_extension WHERE extname = 'lo'")).toHaveLength(1);
  });

  about(engine, 'MySQL and MariaDB', 'keylessTables').it(
    'lists what is invisible, and keeps a key on a prefix',
    async () => {
      const { url } =
        await engine.createDatabase(`CREATE TABLE t (url text NOT NULL, n int INVISIBLE, PRIMARY KEY (url(100)),
      KEY noted (n) COMMENT 'x' ${engine.name === 'mariadb' ? 'IGNORED' : 'INVISIBLE'})`);
      const { dir } = await generateFiles(url, { ddl: true });
      expect(readFileSync(join(dir, 'ddl.ts'), 'utf8').match(/(?<=^\/\/ - ).*/gm)).toEqual([
        'table t: the comments on noted, that noted is invisible',
        'column t.n: INVISIBLE',
      ]);
      const [shown] = await (await build(dir, engine)).query('SHOW CREATE TABLE t');
      expect(shown['Create Table']).toMatch(/PRIMARY KEY \(.url.\(100\)\)/);
    },
  );

  about(engine, 'MariaDB').it('gives a copy sequences of its own', async () => {
    const dir = await generated(engine, 'features');
    for (const copy of [await build(dir, engine), await build(dir, engine)]) {
      expect(await copy.query('INSERT INTO ticketed VALUES () RETURNING id')).toEqual([{ id: 1 }]);
    }
  });

  const sources = engines.filter(
    (other) => other.name !== engine.name && can(other, 'sampleSource') && samplesFor(other).includes('chinook'),
  );
  it.for(sources)("builds Chinook from $label's", async (source) => {
    const database = await build(await generated(source, 'chinook'), engine);
    const { model } = await survey({ out: 'none', url: database.url, flags: {}, config: undefined, warn() {} }, false);
    expect([model.tables.length, model.tables.flatMap((table) => table.foreignKeys).length]).toEqual([11, 11]);
    expect(model.tables.find(({ name }) => /^invoice$/i.test(name))?.columns.map(({ type }) => type.family)).toEqual([
      ...['int', 'int', 'timestamp'],
      ...Array(5).fill('text'),
      'decimal',
    ]);
  });
});

it('writes files that compile', async () => {
  const dirs = await Promise.all(written.values());
  expect(dirs.length).toBeGreaterThan(0);
  expect(typeErrors(dirs.map((dir) => join(dir, 'ddl.ts')))).toEqual([]);
});
