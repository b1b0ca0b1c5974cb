import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, vi } from 'vitest';
import { ensureBuilt } from '../support/built.js';
import { tablewright } from '../support/cli.js';
import { about, describeEngines, engines, needs } from '../support/engines.js';
import { diffProject, dump } from './support.js';

const users = (more = 'nick varchar(20)') => `CREATE TABLE users (id int NOT NULL PRIMARY KEY, ${more});`;
const failure = (code: number, text: string | RegExp) => ({
  code,
  stderr: typeof text === 'string' ? expect.stringContaining(text) : expect.stringMatching(text),
});

describeEngines(
  'the commands for diffs',
  (engine) => {
    /** Its first migration is applied. */
    async function started() {
      const project = await diffProject(engine);
      mkdirSync(project.dir);
      project.write('migrations/1_users.sql', `${users()} CREATE INDEX by_nick ON users (nick);`);
      await project.ok('migrate', 'up');
      await project.database.run("INSERT INTO users VALUES (1, 'ana')");
      return project;
    }
    const currentDatabase = engine.name === 'postgres' ? 'current_database()' : 'DATABASE()';
    /** A migration that writes down where it runs. */
    const noting = (then = '') => `import { writeFileSync } from 'node:fs';
      export async function up(db) {
        writeFileSync('where', (await db.raw('SELECT ${currentDatabase} AS name').items())[0].name);
        ${then}
      }`;
    const exists = (folder: string) => {
      const url = Object.assign(new URL(engine.serverUrl as string), {
        pathname: readFileSync(join(folder, 'where'), 'utf8'),
      });
      expect(url.pathname).toMatch(/tablewright_scratch_/);
      return tablewright(folder, 'diff', '--from', url.href, '--to', url.href).then(({ code }) => code === 0);
    };

    it('takes a migration from the live database, marks it, and regenerates', async () => {
      const { database, folder, ok, files } = await started();
      await ok('generate');
      const before = await dump(engine, database);
      await database.run('CREATE TABLE reviews (id int NOT NULL PRIMARY KEY, stars int)');
      const after = await dump(engine, database);
      expect((await ok('migrate', 'diff', 'add reviews')).stdout).toMatch(
        /_add_reviews\.sql, and marked it.*\+ table reviews/s,
      );
      expect((await ok('migrate', 'status')).stdout.match(/^applied/gm)).toHaveLength(2);
      await ok('check');
      expect((await ok('migrate', 'diff', 'again')).stdout).toContain('no difference');
      expect(files()).toHaveLength(2);

      const fresh = await engine.createDatabase();
      await tablewright(folder, 'migrate', 'up', '--url', fresh.url, '--no-generate');
      expect(await dump(engine, fresh)).toEqual(after);
      await ok('migrate', 'down');
      expect(await dump(engine, database)).toEqual(before);
    });

    it('guesses no rename, and keeps the rows of one that it is told', async () => {
      const { database, ok, run, write, files, last } = await started();
      write(
        'schema.sql',
        'CREATE TABLE people (id int NOT NULL PRIMARY KEY, handle varchar(20)); CREATE INDEX by_nick ON people (handle);',
      );
      const diff = ['migrate', 'diff', 'rename', '--to', 'schema.sql'];
      expect(await run(...diff)).toMatchObject(failure(1, /table users loses its data.*--allow-data-loss.*--rename/s));
      expect(await run(...diff, '--rename', 'users=folk')).toMatchObject(
        failure(2, 'users=folk matches no difference'),
      );
      expect(files()).toHaveLength(1);
      await ok(...diff, '--rename', 'users=people', '--rename', 'users.nick=handle');
      expect(last()).not.toMatch(/INDEX/);
      const linted = await run('migrate', 'lint');
      expect([linted.code, linted.stdout.match(/[\w-]+(?=: )/g)]).toEqual([1, ['breaking-change', 'breaking-change']]);
      await ok('migrate', 'up');
      expect(await database.query('SELECT handle FROM people')).toEqual([{ handle: 'ana' }]);
      await ok('migrate', 'down');
      expect(await database.query('SELECT nick FROM users')).toEqual([{ nick: 'ana' }]);
    });

    it('prints SQL that turns one database into another, and none that loses data unasked', async () => {
      const { database, run, ok } = await started();
      const other = await engine.createDatabase(users('handle varchar(20), age int'));
      const diff = ['diff', '--from', database.url, '--to', other.url];
      const refused = await run(...diff);
      expect(refused).toMatchObject(failure(1, '--allow-data-loss'));
      expect(refused.stdout).not.toMatch(/^(?!--)./m);
      const { code, stdout } = await run(...diff, '--rename', 'users.nick=handle');
      expect(code).toBe(1);
      await database.run(stdout.replace(/^\.bail on$/m, ''));
      expect(await database.query('SELECT handle, age FROM users')).toEqual([{ handle: 'ana', age: null }]);
      await ok(...diff);
    });

    it('refuses a database that lacks a migration, and names the line of a script that fails', async () => {
      const { run, write, files } = await started();
      write('schema.sql', `${users()}\n\n-- Next\nCREATE TABLE broken (;`);
      expect(await run('migrate', 'diff', 'x', '--to', 'schema.sql')).toMatchObject(
        failure(1, 'schema.sql failed on line 4'),
      );
      expect(await run('migrate', 'diff', 'x', '--to', 'lost.sql')).toMatchObject(failure(2, 'no script at lost.sql'));
      write('migrations/2_more.sql', 'CREATE TABLE more (id int PRIMARY KEY)');
      expect(await run('migrate', 'diff', 'x')).toMatchObject(failure(1, /2_more.*migrate up/));
      expect(files()).toHaveLength(2);
    });

    it('uses a given scratch database only if it is empty, and leaves it so', async () => {
      const { run, write, database } = await started();
      const [empty, used] = [await engine.createDatabase(), await engine.createDatabase(users())];
      const [nothing, something] = [await dump(engine, empty), await dump(engine, used)];
      write('a.sql', `${users()} CREATE VIEW names AS SELECT nick FROM users;`);
      write('b.sql', users('nick varchar(20), age int'));
      for (const command of [
        ['diff', '--from', 'a.sql', '--to', 'b.sql'],
        ['migrate', 'diff', 'x', '--to', 'b.sql'],
      ]) {
        expect(await run(...command, '--scratch', used.url)).toMatchObject(failure(2, 'not empty'));
        expect((await run(...command, '--scratch', empty.url)).stdout).toMatch(/age|Created/);
      }
      expect(await run('migrate', 'lint', '--scratch', database.url)).toMatchObject({ code: 2 });
      expect([await dump(engine, empty), await dump(engine, used)]).toEqual([nothing, something]);
      await expect(empty.query('SELECT * FROM tablewright_migrations')).rejects.toThrow();
    });

    it('names a column that becomes NOT NULL, also with a default', async () => {
      const { run, write } = await diffProject(engine);
      write('a.sql', users('age int'));
      write('b.sql', users('age int NOT NULL DEFAULT 0'));
      expect((await run('diff', '--from', 'a.sql', '--to', 'b.sql')).stdout).toContain(
        'Column users.age becomes required',
      );
    });

    it('lints SQL and modules, and takes what a file allows', async () => {
      const { run, ok, write } = await started();
      expect((await ok('migrate', 'lint')).stdout).toContain('no pending migrations');
      const drop = "export const up = (db) => db.schema.alter('users', (d) => d.dropColumn('nick'));";
      write('migrations/2_drop.mjs', drop);
      write('migrations/3_empty.sql', 'DELETE FROM users;');
      const { stdout, ...found } = await run('migrate', 'lint');
      expect(stdout).toMatch(/2_drop.*data-loss: Dropping column users.nick.*3_empty.*data-loss: Table users/s);
      expect(found).toMatchObject(failure(1, '// migrate:allow'));
      write('migrations/2_drop.mjs', `// migrate:allow data-loss, table-rewrite, long-lock\n${drop}`);
      await ok('migrate', 'lint', 'drop');
      write('migrations/3_empty.sql', '-- migrate:allow dataloss\nDELETE FROM users;');
      expect(await run('migrate', 'lint')).toMatchObject(failure(1, '"dataloss", which is not a hazard'));
      write('migrations/3_empty.sql', '-- migrate:allow data-loss\nDELETE FROM users;');
      await ok('migrate', 'lint');
      await ok('migrate', 'up');
    });

    needs(engine, 'server').it('runs nothing of a script or a module that reaches another database', async () => {
      const { run, write } = await started();
      const other = await engine.createDatabase(users());
      write('schema.sql', `${users()}\nDROP DATABASE ${other.name};`);
      expect(await run('migrate', 'diff', 'x', '--to', 'schema.sql')).toMatchObject(
        failure(1, /Line 2 of schema.sql.*--scratch/),
      );
      const beside = await engine.createDatabase();
      expect(await run('migrate', 'diff', 'x', '--to', 'schema.sql', '--scratch', beside.url)).toMatchObject(
        failure(1, 'Line 2'),
      );
      write(
        'migrations/2_drop.mjs',
        `export const transaction = false; export const up = (db) => db.raw('DROP DATABASE ${other.name}').execute();`,
      );
      expect(await run('migrate', 'lint')).toMatchObject(failure(1, 'A statement of 2_drop.mjs'));
      expect(await other.query('SELECT * FROM users')).toEqual([]);
    });

    about(engine, 'PostgreSQL').it("guards the project's server also where it is not compared", async ({ skip }) => {
      const elsewhere = engines.find((other) => other.name === engine.name && other.serverUrl !== engine.serverUrl);
      if (!elsewhere) return skip('needs a second server');
      const { run, write } = await diffProject(engine);
      const [own, beside, far] = [
        await engine.createDatabase(),
        await engine.createDatabase(),
        await elsewhere.createDatabase(),
      ];
      write('a.sql', `COMMENT ON DATABASE ${own.name} IS 'reached'`);
      expect(await run('diff', '--from', far.url, '--to', 'a.sql', '--scratch', beside.url)).toMatchObject(
        failure(1, 'Line 1 of a.sql'),
      );
      write('a.sql', `COMMENT ON DATABASE ${far.name} IS 'reached'`);
      expect(await run('diff', '--from', own.url, '--to', 'a.sql', '--scratch', far.url)).toMatchObject({ code: 0 });
    });

    needs(engine, 'server').it('refuses two engines', async () => {
      const { run, database, folder, write } = await started();
      write('other.db', '');
      const result = await run('diff', '--from', database.url, '--to', join(folder, 'other.db'));
      expect(result).toMatchObject(failure(2, 'same engine'));
    });

    needs(engine, 'server').it('leaves no scratch database after a failure or Ctrl-C', async () => {
      const { run, write, folder, database, files } = await started();
      write('migrations/2_note.mjs', noting("throw new Error('No')"));
      expect(await run('migrate', 'lint')).toMatchObject(failure(1, '2_note.mjs failed'));
      expect(await exists(folder)).toBe(false);

      const sleep = engine.name === 'postgres' ? 'pg_sleep' : 'SLEEP';
      write(
        'migrations/2_note.mjs',
        noting(`writeFileSync('asleep', ''); await db.raw('SELECT ${sleep}(100)').items();`),
      );
      write('schema.sql', users());
      const child = spawn(
        process.execPath,
        [ensureBuilt(), 'migrate', 'diff', 'x', '--to', 'schema.sql', '--url', database.url],
        { cwd: folder },
      );
      const ended = once(child, 'exit');
      await vi.waitUntil(() => existsSync(join(folder, 'asleep')), 60_000);
      expect(await exists(folder)).toBe(true);
      child.kill('SIGINT');
      expect([(await ended)[0], await exists(folder), files().length]).toEqual([130, false, 2]);
    });

    about(engine, 'PostgreSQL').it(
      'points a user who may not create a database to --scratch',
      async ({ onTestFinished }) => {
        const { folder, database } = await diffProject(engine, users());
        const username = `${database.name}_user`;
        await database.run(`CREATE ROLE ${username} LOGIN PASSWORD 'secret'`);
        onTestFinished(() => database.run(`DROP ROLE ${username}`));
        const { href } = Object.assign(new URL(database.url), { username, password: 'secret' });
        expect(await tablewright(folder, 'migrate', 'diff', 'x', '--url', href)).toMatchObject(
          failure(1, /permission denied.*--scratch/),
        );
      },
    );

    about(engine, 'PostgreSQL').it("writes a migration that serves every tenant's schema", async () => {
      const { folder, database } = await diffProject(engine, `CREATE SCHEMA a; SET search_path = a; ${users()}`);
      const as = (schema: string, ...args: string[]) =>
        tablewright(folder, 'migrate', ...args, '--url', `${database.url}?schema=${schema}`);
      expect(await as('a', 'diff', 'users')).toMatchObject({ stderr: '', code: 0 });
      expect(await as('b', 'up')).toMatchObject({ code: 0 });
      expect(await database.query('SELECT * FROM b.users')).toEqual([]);
    });
  },
  { needs: ['fixtures'] },
);
