import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { expect, it } from 'vitest';
import { ensureBuilt } from '../support/built.js';
import { about, can, describeEngines } from '../support/engines.js';
import { generateFiles } from '../support/generated.js';
import { findTool } from '../support/tools.js';
import { projectWith, run, writeFiles } from './project.js';

const schema = `
  CREATE TABLE authors (id integer PRIMARY KEY, name varchar(20) NOT NULL);
  CREATE TABLE books (id integer PRIMARY KEY, author_id integer NOT NULL, title varchar(20) NOT NULL,
    FOREIGN KEY (author_id) REFERENCES authors (id));`;

/** It prints what each call gave, or its error. */
const program = (server) => `
  import { connect } from './index.js';
  const url = process.argv[2];
  const db = connect(url);
  const once = async (options) => {
    const other = connect(url, options);
    try { return await other.authors.count(); } finally { await other.close(); }
  };
  const streamed = async () => {
    const ids = [];
    for await (const { id } of db.books.orderBy('id').stream()) ids.push(id);
    return ids;
  };
  const usual = {
    chosen: () => db.authors.select('name').create({ id: 1, name: 'Ada' }),
    transaction: () => db.transaction(async (tx) => (await tx.books.create({ id: 1, author_id: 1, title: 'a' })).id),
    bulk: () => db.books.bulkInsert([{ id: 2, author_id: 1, title: 'b' }]),
    include: async () => (await db.authors.include('books').findOrFail(1, { timeout: 60_000 })).books.length,
    page: async () => (await db.books.include('author').paginate({ size: 1 })).total,
    stream: streamed,
    schema: () => db.schema.create('notes', (d) => d.increments('id')).then(() => true),
  };
  const extras = {
    hooks: async () => (await db.use({ beforeWrite: { authors: ({ values }) => ({ ...values, name: 'Hooked' }) } })
      .authors.create({ id: 2, name: 'Bo' })).name,
    nested: async () => (await db.authors.include('books')
      .create({ id: 3, name: 'Cy', books: (books) => books.create({ id: 3, title: 'c' }) })).books.length,
    patchMany: async () => (await db.books.patchMany([{ id: 1, title: 'x' }]))[0].title,
    object: async () => (await db.authors.where({ id: 1 }).select((e) => e.object({ name: 'name' }).as('it')).items())[0].it,
    timeZone: () => once({ timeZone: '+05:30' }),
    ${server ? 'password: () => once({ password: () => decodeURIComponent(new URL(url).password) }),' : ''}
  };
  const outcomes = async (calls) => {
    const all = {};
    for (const [name, call] of Object.entries(calls)) all[name] = await (async () => call())().catch((error) => error.message);
    return all;
  };
  console.log(JSON.stringify({ usual: await outcomes(usual), extras: await outcomes(extras), titles: await db.books.orderBy('id').pluck('title') }));
  await db.close();`;

const [rollupPath = '', resolverPath = ''] = [findTool('Rollup'), findTool("Rollup's resolver")];

/** Bundles JavaScript as one file, in a project that has the package installed, and runs that. */
async function throughRollup(code: string, driver: string, url: string) {
  const folder = await projectWith('module', driver);
  writeFiles(folder, { 'main.js': code });
  const [{ rollup }, { nodeResolve }] = await Promise.all(
    [rollupPath, resolverPath].map((path) => import(pathToFileURL(path).href)),
  );
  const built = await rollup({
    input: join(folder, 'main.js'),
    external: [/^node:/, /^tsx/, 'pg', 'mysql2', 'better-sqlite3', 'mssql'],
    plugins: [nodeResolve()],
  });
  await built.write({ file: join(folder, 'bundle.js'), inlineDynamicImports: true });
  return JSON.parse(await run(folder, process.execPath, 'bundle.js', url));
}

const usual = { chosen: { name: 'Ada' }, transaction: 1, bulk: 1, include: 2, page: 2, stream: [1, 2], schema: true };

describeEngines(
  'the extras',
  (engine) => {
    const server = can(engine, 'server');
    const extras = {
      hooks: 'Hooked',
      nested: 1,
      patchMany: 'x',
      object: { name: 'Ada' },
      timeZone: 3,
      ...(server && { password: 3 }),
    };

    async function bundled(config, external) {
      ensureBuilt();
      const { url } = await engine.createDatabase(schema);
      const { dir } = await generateFiles(url, config);
      const [entry, outfile] = [join(dir, 'program.ts'), join(dir, 'program.mjs')];
      writeFileSync(entry, program(server));
      await build({
        entryPoints: [entry],
        outfile,
        bundle: true,
        minify: true,
        format: 'esm',
        platform: 'node',
        tsconfigRaw: {},
        external: ['pg', 'mysql2', 'better-sqlite3', 'mssql', ...external],
      });
      return { outfile, url };
    }

    async function outcome(config, external) {
      const { outfile, url } = await bundled(config, external);
      return JSON.parse((await promisify(execFile)(process.execPath, [outfile, url])).stdout);
    }

    it('work without the option where Node loads the package', async () => {
      expect(await outcome({}, ['tablewright'])).toEqual({ usual, extras, titles: ['x', 'b', 'c'] });
    });

    it('work in a bundle under fullBundle', async () => {
      expect(await outcome({ fullBundle: true }, [])).toEqual({ usual, extras, titles: ['x', 'b', 'c'] });
    });

    it('are refused in any other bundle before they write, and all else works there', async () => {
      const refusal = expect.stringMatching(/^This bundle was built without .*Set fullBundle: true/);
      const refused = Object.fromEntries(Object.keys(extras).map((name) => [name, refusal]));
      expect(await outcome({}, [])).toEqual({ usual, extras: refused, titles: ['a', 'b'] });
    });

    for (const [subject, driver, packageName] of [
      ['PostgreSQL', 'postgres.js', 'postgres'],
      ['SQLite', 'libsql', '@libsql/client'],
    ] as const) {
      about(engine, subject).it(`follow the option on ${driver} too`, async () => {
        const { hooks, nested, patchMany, object } = extras;
        expect(await outcome({ driver, fullBundle: true }, [packageName])).toMatchObject({
          usual,
          extras: { hooks, nested, patchMany, object },
        });
        const refusal = expect.stringMatching(/^This bundle was built without /);
        const refused = Object.fromEntries(Object.keys(extras).map((name) => [name, refusal]));
        expect(await outcome({ driver }, [packageName])).toMatchObject({ usual, extras: refused });
      });
    }

    it.skipIf(!rollupPath).each([true, false])(
      'can be awaited at the top level of one file from Rollup (fullBundle: %s)',
      async (fullBundle) => {
        const { outfile, url } = await bundled({ fullBundle }, ['tablewright']);
        const given = await throughRollup(readFileSync(outfile, 'utf8'), engine.driver.packageName, url);
        expect(given).toMatchObject(fullBundle ? { usual, extras } : { usual });
      },
    );
  },
  { needs: ['ownCode', 'fixtures'] },
);

describeEngines(
  'the built package',
  (engine) => {
    it.skipIf(!rollupPath)(
      'serves an untyped call that is awaited at the top level of one file from Rollup',
      async () => {
        const code = `import { connect, sql } from 'tablewright';
      const db = connect(process.argv[2]);
      console.log(JSON.stringify(await db.transaction((tx) => tx.raw(sql\`SELECT 'a' AS it\`).items())));
      await db.close();`;
        const { url } = await engine.createDatabase();
        expect(await throughRollup(code, engine.driver.packageName, url)).toEqual([{ it: 'a' }]);
      },
    );

    it('has the long names of its methods in a stack trace', async () => {
      const folder = await projectWith('module', engine.driver.packageName);
      writeFiles(folder, {
        'main.js': `import { connect } from 'tablewright';
        const db = connect(process.argv[2]);
        try { db.from('a').whereGroup(() => 1); } catch (error) { console.log(error.stack); }
        await db.close();`,
      });
      expect(await run(folder, process.execPath, 'main.js', (await engine.createDatabase()).url)).toMatch(
        /at \w+\._group\b/,
      );
    });
  },
  { needs: ['ownCode'] },
);
