import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { describe, expect, it, vi } from 'vitest';
import { ensureBuilt } from '../support/built.js';
import { tablewright } from '../support/cli.js';
import { describeEngines } from '../support/engines.js';
import { generateFiles, generateFrom } from '../support/generated.js';
import { typeErrors } from '../support/typecheck.js';
import { alter, projectWith, put, read } from './support.js';

vi.stubEnv('DATABASE_URL', undefined);

const shop = { name: 'shop', url: 'app.db' };
const logs = { name: 'logs', url: 'logs.db', camelCase: true };

function project(entries: unknown = [shop, logs]): string {
  const folder = projectWith('CREATE TABLE users (id INTEGER PRIMARY KEY)');
  new Sqlite(join(folder, 'logs.db')).exec('CREATE TABLE page_views (id INTEGER PRIMARY KEY)').close();
  put(
    folder,
    'tablewright.config.ts',
    `export default ${typeof entries === 'string' ? entries : JSON.stringify(entries)};`,
  );
  return folder;
}

describe('a config that is a list', () => {
  it('generates, checks and draws each database, or those that are named', async () => {
    const folder = project();
    expect((await tablewright(folder, 'generate', '--name', 'logs')).code).toBe(0);
    expect(readdirSync(join(folder, 'src/db'))).toEqual(['logs']);
    expect((await tablewright(folder, 'generate')).stdout).toMatch(/^shop:\nGenerated .*\nlogs:\n.* is up to date/);
    expect(read(folder, 'src/db/logs/index.ts')).toContain('pageViews');
    expect(read(folder, 'src/db/logs/schema.json')).not.toContain('logs');
    expect((await tablewright(folder, 'diagram')).stdout).toMatch(/^%% shop\nerDiagram.*users.*%% logs\nerDiagram/s);
    expect((await tablewright(folder, 'check', '--name', 'shop,logs')).code).toBe(0);
    alter(folder, 'ALTER TABLE users ADD age INT');
    expect(await tablewright(folder, 'check')).toEqual({
      code: 1,
      stdout: expect.stringMatching(/users.age.*logs matches/s),
      stderr: expect.stringMatching(/^error: shop: .*\nerror: 1 of 2 databases failed: shop.\n$/),
    });
  });

  it('migrates each from its own folder, with its zone', async () => {
    const folder = project([{ ...shop, timeZone: '+14:00' }, logs]);
    expect((await tablewright(folder, 'migrate', 'new', 'empty', '--sql', '--name', 'shop')).stdout).toContain(
      'migrations/shop/',
    );
    const file = `migrations/shop/${readdirSync(join(folder, 'migrations/shop'))[0]}`;
    put(folder, file, 'CREATE TABLE made AS SELECT unixepoch(CURRENT_TIMESTAMP) - unixepoch() AS ahead;');
    expect((await tablewright(folder, 'migrate', 'up')).stdout).toMatch(
      /^shop:\nApplied .*\nlogs:\nThere are no migrations/,
    );
    expect(new Sqlite(join(folder, 'app.db')).prepare('SELECT ahead / 3000 FROM made').pluck().get()).toBe(16);
    put(folder, 'migrations/shop/99999999999999_bad.sql', 'NONSENSE;');
    put(folder, 'migrations/logs/1_more.sql', 'CREATE TABLE more (id INT);');
    expect(await tablewright(folder, 'migrate', 'up')).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('Applied 1_more'),
    });
    expect((await tablewright(folder, 'migrate', 'status')).stdout).toMatch(/pending .*bad\nlogs:\napplied/);
  });

  it.each([
    ['generate', '--url', 'app.db'],
    ['check', '--out', 'db'],
    ['diagram', '--table', 'users'],
    ['migrate', 'up', '--to', '1_a'],
    ['migrate', 'status', '--dir', 'other'],
    ['migrate', 'new', 'a'],
    ['migrate', 'down'],
    ['migrate', 'mark', '1_a'],
  ])('asks for --name with %s %s', async (...args) => {
    const stderr = expect.stringContaining('works on one database. Choose one of shop, logs with --name.');
    expect(await tablewright(project(), ...args)).toEqual({ code: 2, stdout: '', stderr });
  });

  it.each([
    [[], 'empty list'],
    [[shop, { url: 'logs.db' }], 'entry 2 of the list must be an object with a name'],
    [[shop, { ...logs, name: '../up' }], 'name must be a word of letters, digits, _ and -, not "../up"'],
    [[shop, { ...logs, out: 'src/db/shop/tables' }], 'is where "shop" writes its tables'],
    [[shop, { ...logs, name: 'Shop' }], 'two entries have the name'],
    [[shop, { ...logs, out: './src/db/shop/' }], 'the same output folder'],
    [[shop, { ...logs, dir: 'migrations/shop' }], 'the same migrations folder'],
    [[{ name: 'a' }, { name: 'b' }], 'would both read DATABASE_URL'],
    [[shop, { ...logs, zodd: true }], 'In the config of "logs", zodd is not an option'],
  ])('refuses %j before it writes', async (entries, message) => {
    const folder = project(entries);
    expect(await tablewright(folder, 'generate')).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
    expect(existsSync(join(folder, 'src'))).toBe(false);
  });

  it('never takes DATABASE_URL for a variable that is not set, and names the databases that it has', async () => {
    const folder = project("[{ name: 'logs', url: process.env.UNSET_URL }, { name: 'shop' }]");
    put(folder, '.env', 'DATABASE_URL=app.db');
    expect(await tablewright(folder, 'generate')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('url of "logs" has no value'),
    });
    expect(readdirSync(join(folder, 'src/db'))).toEqual(['shop']);
    expect(await tablewright(folder, 'check', '--name', 'shp')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('It has logs, shop.'),
    });
  });

  it('watches all of them', async () => {
    const folder = project();
    const child = spawn(process.execPath, [ensureBuilt(), 'generate', '--watch'], { cwd: folder });
    let output = '';
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
    const shows = (text: string) => vi.waitFor(() => expect(output).toContain(text), { timeout: 60_000 });
    try {
      await shows('Watching');
      alter(folder, 'DROP TABLE users');
      await shows('error: shop: Found no tables');
      new Sqlite(join(folder, 'logs.db')).exec('ALTER TABLE page_views ADD path TEXT').close();
      await shows('+ column page_views.path');
    } finally {
      child.kill('SIGINT');
    }
    expect(await once(child, 'exit')).toEqual([0, null]);
  });

  it('is typed by defineConfig', () => {
    const text = `import { defineConfig } from 'tablewright';
      export const both = defineConfig([{ name: 'shop' }, { name: 'logs', bigint: 'number' }]);
      export const out: string | undefined = defineConfig({ out: 'db' }).out;
      // @ts-expect-error
      defineConfig([{ out: 'db' }]);`;
    expect(typeErrors([put(project(), 'typed.ts', text)])).toEqual([]);
  });
});

describeEngines(
  'patterns in rename.tables',
  (engine) => {
    const tables = `CREATE TABLE wp_users (id int NOT NULL PRIMARY KEY, role varchar(9) CHECK (role IN ('admin', 'author')));
    CREATE TABLE wp_blog_posts (id int NOT NULL PRIMARY KEY, user_id int, FOREIGN KEY (user_id) REFERENCES wp_users (id));
    CREATE TABLE wp_wc_orders (id int); CREATE TABLE wp_options (id int); CREATE TABLE options (id int)`;

    it('name tables, and their classes, files, relations and enums', async () => {
      const { url } = await engine.createDatabase(tables);
      const rename = { tables: { 'wp_*': '*', 'wp_wc_*': 'shop_*', wp_options: 'settings' } };
      const { module, dir, warnings } = await generateFrom(url, { rename, camelCase: true });
      expect(warnings).toEqual([]);
      expect(readdirSync(join(dir, 'tables')).sort()).toEqual([
        'blog_posts.ts',
        'options.ts',
        'settings.ts',
        'shop_orders.ts',
        'users.ts',
      ]);
      expect(module.UserRole).toBeDefined();
      const db = module.connect(url);
      try {
        await db.users.create({ id: 1 });
        expect(await db.blogPosts.create({ id: 2, userId: 1 })).toBeInstanceOf(module.BlogPost);
        expect(await db.users.include('blogPosts').items()).toMatchObject([{ blogPosts: [{ id: 2 }] }]);
      } finally {
        await db.close();
      }

      const refused = (patterns: Record<string, string>) =>
        expect(generateFiles(url, { rename: { tables: patterns } })).rejects;
      await refused({ 'wp_*': '*' }).toThrow(
        'calls wp_options "options", which is taken. Give wp_options its own entry',
      );
      await refused({ 'wq_*': '*' }).toThrow('"wq_*", which matches no table');
      await refused({ 'wp_*': '*_*' }).toThrow('more * in');
      await generateFiles(url, { exclude: 'wp_*', rename: { tables: { 'wp_*': '*' } } });
    });
  },
  { needs: ['fixtures'] },
);
