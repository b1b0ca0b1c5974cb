// The packed package inside workerd, on the real bindings and servers.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { Miniflare, type WorkerOptions } from 'miniflare';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { command, projectWith, run, writeFiles } from '../package/project.js';
import { exampleIn } from '../support/doc-examples.js';
import { defaultDriver, driverArguments, queryBare, runBare } from '../support/drivers.js';
import { about, describeEngines } from '../support/engines.js';
import { shopFile } from '../support/shop.js';

/** Generates the project's code from a database, and serves its worker.js. */
async function serve(folder: string, url: string, options: Partial<WorkerOptions>): Promise<Miniflare> {
  await run(folder, process.execPath, command, 'generate', '--url', url, '--out', 'db', ...driverArguments());
  const { outputFiles } = await build({
    entryPoints: [join(folder, 'worker.js')],
    bundle: true,
    format: 'esm',
    platform: 'node',
    conditions: ['workerd', 'module'],
    external: ['cloudflare:*'],
    banner: { js: 'const require = process.getBuiltinModule;' },
    tsconfigRaw: {},
    write: false,
  });
  return new Miniflare({
    ...options,
    modules: [{ type: 'ESModule', path: 'worker.js', contents: outputFiles[0].text }],
    cf: false,
    host: '127.0.0.1',
    compatibilityDate: '2026-04-01',
    compatibilityFlags: ['nodejs_compat'],
  });
}

const program = `
import { DurableObject } from 'cloudflare:workers';
import { driverTests } from 'tablewright/driver/test';
import { migrate } from 'tablewright/migrate';
import { connect } from './db/index.js';
import { durableDriver } from './durable-driver.js';

async function outcomes(open) {
  const found = {};
  for (const { name, run } of driverTests(open)) found[name] = await run().then(() => 'passed', (error) => error.stack);
  return found;
}

export class Store extends DurableObject {
  test() {
    return outcomes(() => durableDriver(this.ctx.storage));
  }
}

let db;

export default {
  async fetch(request, env) {
    const { pathname } = new URL(request.url);
    if (pathname === '/durable') return Response.json(await env.STORE.getByName('one').test());
    if (pathname === '/d1') return Response.json(await outcomes(() => env.DB));
    if (pathname === '/migrate') {
      const up = (on) => on.insertInto('marks').values({ n: 1 }).execute();
      const migrations = { '1_marks.sql': 'CREATE TABLE marks (n int)', '2_fill.ts': { up } };
      await migrate(env.DB, { migrations });
      return Response.json(await connect(env.DB).raw('SELECT n FROM marks').pluck());
    }
    if (pathname === '/load') return Response.json(await db.raw(await request.text()).execute().then(() => 'loaded'));
    db ??= connect(env.DB);
    if (pathname === '/connect') return Response.json('connected');
    const posts = db.from('posts', 'p').innerJoin('users', 'u').on('u.id', 'p.user_id').where('u.id', 1);
    return Response.json(await posts.include('user').orderBy('p.id').map((post) => post.user.id).items());
  },
};`;

describeEngines(
  'inside a Worker',
  () => {
    const example = exampleIn('docs/custom-drivers.md', 'durable-driver.js');
    let miniflare: Miniflare;
    let postsOfFirstUser: unknown[];
    const ask = async (path: string, body?: string) =>
      await (await miniflare.dispatchFetch(`http://localhost${path}`, { method: 'POST', body })).json();

    beforeAll(async () => {
      const folder = await projectWith('module', 'better-sqlite3');
      const [url, driver] = [`sqlite:${join(folder, 'shop.sqlite')}`, defaultDriver('sqlite')];
      writeFiles(folder, { 'shop.sqlite': '', 'durable-driver.js': example, 'worker.js': program });
      await runBare(url, readFileSync(shopFile, 'utf8'), { driver });
      const posts = await queryBare(url, 'SELECT user_id FROM posts WHERE user_id = 1', { driver });
      postsOfFirstUser = posts.map((row) => row.user_id);
      miniflare = await serve(folder, url, {
        d1Databases: ['DB'],
        durableObjects: { STORE: { className: 'Store', useSQLite: true } },
      });
    });
    afterAll(() => miniflare?.dispose());

    it.each(['/d1', '/durable'])('%s passes the conformance suite', async (path) => {
      const found = Object.entries((await ask(path)) as object);
      expect(found.length).toBeGreaterThan(5);
      expect(found.filter(([, outcome]) => outcome !== 'passed').join('\n')).toBe('');
    });

    it('has a driver for Durable Objects in under 80 lines', () => {
      expect(example).toContain('defineDriver');
      expect(example.split('\n').length).toBeLessThan(80);
    });

    it('applies imported migrations once', async () => {
      expect([await ask('/migrate'), await ask('/migrate')]).toEqual([[1], [1]]);
    });

    it('keeps a db on D1 between requests, also for many at once', async () => {
      await ask('/connect');
      expect(await ask('/load', readFileSync(shopFile, 'utf8'))).toBe('loaded');
      expect(postsOfFirstUser.length).toBeGreaterThan(0);
      const answers = await Promise.all(Array.from({ length: 30 }, () => ask('/posts')));
      expect([...answers, await ask('/posts')]).toEqual(Array(31).fill(postsOfFirstUser));
    });
  },
  { about: 'D1' },
);

const schema = `CREATE TABLE authors (id int PRIMARY KEY, name varchar(20) NOT NULL);
  CREATE TABLE books (id int PRIMARY KEY, author_id int NOT NULL, FOREIGN KEY (author_id) REFERENCES authors (id));
  INSERT INTO authors VALUES (1, 'Ana');
  INSERT INTO books VALUES (1, 1);`;

/** How a user makes a pool with each package. */
const pools = {
  pg: 'new driver.Pool({ connectionString: url, max: 2, ...options })',
  mysql2: 'driver.createPool({ uri: url, disableEval: true, allowPublicKeyRetrieval: true })',
  postgres: 'driver(url)',
};

const onServer = (url: string, driver: string) => `
import { DurableObject } from 'cloudflare:workers';
import driver from '${driver}';
import { migrate } from 'tablewright/migrate';
import { connect } from './db/index.js';

const url = ${JSON.stringify(url)};
const options = { poolSize: 1, acquireTimeout: 5000, driverOptions: ${driver === 'mysql2' ? '{ disableEval: true }' : '{}'} };
const pool = (options) => ${pools[driver]};
const migrations = { '1_marks.sql': 'CREATE TABLE marks (n int)', '2_fill.sql': 'INSERT INTO marks VALUES (1)' };
const kept = {};
const db = connect(url, options);
const books = db.from('books', 'b').innerJoin('authors', 'a').on('a.id', 'b.author_id').where('b.id', 1).include('author');
const name = async () => (await books.firstOrFail()).author.name;
books.toSql();
let waiting = false;

const routes = {
  name,
  many: () => Promise.all([name(), name(), db.transaction(name)]),
  batch: () => db.transaction((tx) => tx.batch([db.books])).then(([found]) => found.length),
  cached: async () => (await db.authors.cached({ ttl: 600000 }).findOrFail(1)).name,
  rename: (to) => db.raw("UPDATE authors SET name = '" + to + "'").execute().then(name),
  async stream() {
    const names = [];
    for await (const _ of db.books.stream()) names.push(await name());
    return names;
  },
  migrate: () => migrate(db, { migrations }).then(() => db.raw('SELECT n FROM marks').pluck()),
  abandon: () => db.begin().then(() => 'begun'),
  async undo() {
    const work = async () => {
      for (waiting = true; waiting; ) await scheduler.wait(10);
      await db.books.create({ id: 2, author_id: 1 });
      throw new Error('undone');
    };
    return [await db.transaction(work).catch((error) => error.message), await db.books.count()];
  },
  waiting: () => waiting,
  resume: () => (waiting = false),
  durable: (_, env) => env.STORE.getByName('one').read(),
  own: () => (kept.own ??= connect(pool())).books.count(),
  shared: () => connect((kept.shared ??= pool())).books.count(),
  replica: () => (kept.replica ??= connect(url, { ...options, replicas: [pool()] })).books.count(),
  fresh: () => connect(pool()).books.count(),
  once: () => (kept.once ??= connect(pool({ maxUses: 1 }))).books.count(),
  mixed: () => (kept.mixed ??= connect(pool({ maxUses: 1 }), { replicas: [pool()] })).books.count(),
  count: () => (kept.closing ??= connect(url, options)).books.count(),
  close: () => kept.closing.close().then(() => 'closed'),
};

export class Store extends DurableObject {
  async read() {
    const same = db.driver === (this.pool ??= db.driver);
    return [await name(), same];
  }
}

export default {
  async fetch(request, env) {
    const [, route, argument] = new URL(request.url).pathname.split('/');
    try {
      return Response.json(await routes[route](argument, env));
    } catch (error) {
      return Response.json(error.code + ': ' + error.message);
    }
  },
};`;

for (const subject of ['pg', 'mysql2', 'postgres.js'] as const) {
  describeEngines(
    `a db on ${subject} that a Worker keeps`,
    (engine) => {
      let miniflare: Miniflare;
      const ask = async (path: string) => await (await miniflare.dispatchFetch(`http://localhost/${path}`)).json();
      const atOnce = (count: number, path: string) => Promise.all(Array.from({ length: count }, () => ask(path)));

      beforeAll(async () => {
        const { packageName } = engine.driver;
        const folder = await projectWith('module', packageName);
        const { url } = await engine.createDatabase(schema);
        writeFiles(folder, { 'worker.js': onServer(url, packageName) });
        miniflare = await serve(folder, url, { durableObjects: { STORE: 'Store' } });
      });
      afterAll(() => miniflare?.dispose());

      it('serves one request after another', async () => {
        expect([await ask('name'), await ask('name'), await ask('stream'), await ask('batch')]).toEqual([
          'Ana',
          'Ana',
          ['Ana'],
          1,
        ]);
      });

      it('serves more requests at once than its pool has connections', async () => {
        expect(await atOnce(20, 'many')).toEqual(Array(20).fill(['Ana', 'Ana', 'Ana']));
      });

      it('loses no connection to a request that ends in a transaction', async () => {
        expect([await ask('abandon'), await ask('abandon'), await ask('name')]).toEqual(['begun', 'begun', 'Ana']);
      });

      it('keeps a call on db in its transaction, however many requests come between', async () => {
        const undone = ask('undo');
        await expect.poll(() => ask('waiting'), { timeout: 30_000 }).toBe(true);
        expect(await atOnce(20, 'name')).toEqual(Array(20).fill('Ana'));
        await ask('resume');
        expect(await undone).toEqual(['undone', 1]);
      });

      it('has one pool for all the calls of a Durable Object', async () => {
        expect([await ask('durable'), await ask('name'), await ask('durable')]).toEqual([
          ['Ana', true],
          'Ana',
          ['Ana', true],
        ]);
      });

      it('has one cache for all requests', async () => {
        const answers = [await ask('cached'), await ask('rename/Bea'), await ask('cached'), await ask('rename/Ana')];
        expect(answers).toEqual(['Ana', 'Bea', 'Ana', 'Ana']);
      });

      it('applies imported migrations once', async () => {
        expect([...(await atOnce(2, 'migrate')), await ask('migrate')]).toEqual([[1], [1], [1]]);
      });

      it('stays closed', async () => {
        const answers = [await ask('count'), await ask('close'), await ask('count')];
        expect(answers).toEqual([1, 'closed', expect.stringContaining('closed')]);
      });

      it.each(['own', 'shared', 'replica'])("refuses a user's pool in another request (%s)", async (path) => {
        const refusal = expect.stringMatching(/^INVALID_CONFIG: .* Pass a URL to connect\(\)/);
        const answers = [...(await atOnce(2, path)).sort(), await ask(path)];
        expect(answers).toEqual([1, refusal, refusal]);
      });

      it("takes a user's pool that is made in each request", async () => {
        expect([await ask('fresh'), await ask('fresh')]).toEqual([1, 1]);
      });

      about(engine, 'pg').it("takes a user's pool that keeps no connection", async () => {
        expect([await ask('once'), ...(await atOnce(6, 'once'))]).toEqual(Array(7).fill(1));
      });

      about(engine, 'pg').it('refuses a replica that keeps connections, beside a pool that keeps none', async () => {
        expect([await ask('mixed'), await ask('mixed')]).toEqual([1, expect.stringMatching(/^INVALID_CONFIG/)]);
      });
    },
    { about: subject, needs: ['usualServer'] },
  );
}

describeEngines(
  'the Worker of the docs',
  (engine) => {
    it('answers one request after another', async () => {
      const folder = await projectWith('module', engine.driver.packageName);
      const { url } = await engine.createDatabase(`CREATE TABLE users (id int PRIMARY KEY);
        CREATE TABLE posts (id int PRIMARY KEY, user_id int NOT NULL REFERENCES users (id));
        INSERT INTO users VALUES (1);
        INSERT INTO posts VALUES (2, 1);`);
      writeFiles(folder, {
        'example.ts': exampleIn('docs/frameworks.md', 'worker.ts'),
        'worker.js': `export { default } from './example.ts';`,
      });
      const miniflare = await serve(folder, url, { bindings: { DATABASE_URL: url } });
      onTestFinished(() => miniflare.dispose());
      const ask = async () => await (await miniflare.dispatchFetch('http://localhost/')).json();
      expect([await ask(), await ask()]).toEqual(Array(2).fill([{ id: 1, posts: [{ id: 2, user_id: 1 }] }]));
    });
  },
  { about: 'pg', needs: ['usualServer'] },
);
