import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { ensureBuilt } from '../support/built.js';
import { tablewright } from '../support/cli.js';
import { describeEngines } from '../support/engines.js';
import { scratchFolder } from '../support/paths.js';
import { alter, codeOf, contentsOf, projectWith, put, read } from './support.js';

vi.stubEnv('DATABASE_URL', undefined);

const generate = (folder: string, ...args: string[]) => tablewright(folder, 'generate', '--url', 'app.db', ...args);
const check = (folder: string, ...args: string[]) => tablewright(folder, 'check', '--url', 'app.db', ...args);
const filesIn = (folder: string) => Object.keys(contentsOf(join(folder, 'src/db')));

async function generated(...args: string[]): Promise<string> {
  const folder = projectWith();
  expect(await generate(folder, ...args)).toMatchObject({ code: 0, stderr: '' });
  return folder;
}

describe('generate', () => {
  it('writes the files, and a second run touches none', async () => {
    const folder = projectWith();
    const database = contentsOf(folder)['app.db'];
    expect((await generate(folder)).stdout).toBe(
      'Generated 2 tables, 2 relations from SQLite in src/db (5 files written).\n',
    );
    const first = contentsOf(folder);
    expect(filesIn(folder)).toEqual(['all-tables.ts', 'index.ts', 'schema.json', 'tables/posts.ts', 'tables/users.ts']);
    expect((await generate(folder)).stdout).toMatch(/^src\/db is up to date/);
    expect(contentsOf(folder)).toEqual({ ...first, 'app.db': database });
    expect(JSON.parse(read(folder, 'src/db/schema.json'))).toMatchObject({ formatVersion: 1, engine: 'sqlite' });
  });

  it('keeps flags for later commands until they are undone', async () => {
    const folder = await generated('--zod', '--camel-case', '--bigint', 'string', '--exclude', 'p*');
    expect((await generate(folder)).stdout).toMatch(/up to date/);
    expect((await check(folder)).code).toBe(0);
    expect(codeOf(folder, 'src/db/tables/users.ts')).toMatch(/fullName: string;[\s\S]*visits: string \| null/);
    expect(filesIn(folder)).toEqual(['all-tables.ts', 'index.ts', 'schema.json', 'tables/users.ts', 'zod.ts']);
    expect((await check(folder, '--no-zod')).stdout).toContain('option zod');

    const { stdout } = await generate(folder, '--no-zod', '--no-exclude', '--no-camel-case', '--bigint', 'bigint');
    expect(stdout).toContain('column users.full_name: is now the property full_name');
    expect(filesIn(folder)).toEqual(['all-tables.ts', 'index.ts', 'schema.json', 'tables/posts.ts', 'tables/users.ts']);
    expect(JSON.parse(read(folder, 'src/db/schema.json')).flags).toEqual({});
  });

  it('puts a flag over the config, until the config changes', async () => {
    const folder = projectWith();
    const visits = async (config: string, ...args: string[]) => {
      put(folder, 'tablewright.config.ts', `export default { ${config} };`);
      await generate(folder, ...args);
      return /declare visits: (\w+)/.exec(codeOf(folder, 'src/db/tables/users.ts'))?.[1];
    };
    expect(await visits("bigint: 'number'", '--bigint', 'bigint')).toBe('bigint');
    expect(await visits("bigint: 'number'")).toBe('bigint');
    expect(await visits("bigint: 'string'")).toBe('string');
    expect(await visits('')).toBe('bigint');
  });

  it('works offline from schema.json alone', async () => {
    const folder = projectWith();
    put(folder, 'tablewright.config.ts', "export default { rename: { classes: { users: 'Member' } } };");
    await generate(folder, '--camel-case');
    const elsewhere = scratchFolder();
    put(elsewhere, 'src/db/schema.json', read(folder, 'src/db/schema.json'));
    expect((await tablewright(elsewhere, 'check', '--offline')).stdout).toContain('file index.ts: is missing');
    expect((await tablewright(elsewhere, 'generate', '--offline')).code).toBe(0);
    for (const path of filesIn(folder)) expect(read(elsewhere, `src/db/${path}`)).toBe(read(folder, `src/db/${path}`));
    expect((await tablewright(elsewhere, 'generate', '--offline', '--zod')).stdout).toContain('2 files written');
  });

  it('deletes only what it wrote', async () => {
    const folder = await generated();
    put(folder, 'src/db/tables/mine.ts', 'export {};');
    cpSync(join(folder, 'src/db/tables/posts.ts'), join(folder, 'src/db/tables/posts-copy.ts'));
    alter(folder, 'DROP TABLE posts; CREATE TABLE tablewright_migrations (name TEXT)');
    expect((await generate(folder)).stdout).toContain('1 removed');
    expect(filesIn(folder)).toEqual([
      'all-tables.ts',
      'index.ts',
      'schema.json',
      'tables/mine.ts',
      'tables/posts-copy.ts',
      'tables/users.ts',
    ]);
  });

  it('leaves the old output whole when a write fails', async () => {
    const folder = await generated();
    alter(folder, 'ALTER TABLE users ADD age INT; CREATE TABLE tags (id INT)');
    // A folder in the place of the last file that is staged.
    const obstacle = join(folder, `src/db/schema.json.${process.pid}.tmp`);
    mkdirSync(obstacle);
    const before = contentsOf(folder);
    expect(await generate(folder)).toMatchObject({ code: 1, stderr: expect.stringContaining('was not changed') });
    expect(contentsOf(folder)).toEqual(before);
  });
});

describe('check', () => {
  it('names a file that was edited or deleted, and writes nothing', async () => {
    const folder = await generated();
    put(folder, 'src/db/all-tables.ts', read(folder, 'src/db/all-tables.ts').replace('string', 'any'));
    put(folder, 'src/db/tables/users.ts', `${read(folder, 'src/db/tables/users.ts')}export {};`);
    rmSync(join(folder, 'src/db/index.ts'));
    const before = contentsOf(folder);
    const { code, stdout } = await check(folder);
    expect(code).toBe(1);
    expect(stdout).toMatch(/file tables\/users.ts.*\n.*file all-tables.ts.*\n.*file index.ts/);
    expect(contentsOf(folder)).toEqual(before);
    await generate(folder);
    expect(await check(folder)).toEqual({ code: 0, stdout: 'src/db matches the database.\n', stderr: '' });
  });
});

describe('init', () => {
  it('writes a config that works, also with every example in it switched on', async () => {
    const folder = projectWith();
    ensureBuilt();
    expect((await tablewright(folder, 'init', '--url', 'app.db', '--out', "it's here")).code).toBe(0);
    expect((await tablewright(folder, 'generate')).stdout).toContain("in it's here");
    expect(await tablewright(folder, 'init')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('exists already'),
    });
    put(folder, 'tablewright.config.ts', read(folder, 'tablewright.config.ts').replace(/\/\/ (?=\s*[a-z'}])/g, ''));
    expect((await tablewright(folder, 'generate')).stderr).toContain('There is no schema "public"');
  });

  it('keeps a password out of the config', async () => {
    const folder = scratchFolder();
    const { stderr } = await tablewright(folder, 'init', '--url', 'postgres://ada:hunter2@localhost/shop');
    expect(stderr).toContain('DATABASE_URL');
    expect(stderr + read(folder, 'tablewright.config.ts')).not.toContain('hunter2');
  });
});

describe('bad input', () => {
  const config = (text: string) => ({ 'tablewright.config.ts': text });
  const option = (text: string) => config(`export default { ${text} };`);
  const url = ['generate', '--url', 'app.db'];
  it.each<[string, string[], Record<string, string>, number, RegExp]>([
    ['no URL', ['generate'], {}, 2, /Pass --url, or set DATABASE_URL/],
    ['an empty URL', ['generate', '--url', ''], {}, 2, /It is empty/],
    ['an unknown scheme', ['generate', '--url', 'postgress://a:hunter2@h/d'], {}, 2, /use postgres:\/\//],
    ['an unknown name', ['generate', '--url', 'school'], {}, 2, /DATABASE_SCHOOL_DRIVER/],
    ['a misspelt flag', [...url, '--camelcase'], {}, 2, /Did you mean --camel-case/],
    ['a URL behind a misspelt flag', ['generate', '--ulr=mysql://a:hunter2@h/d'], {}, 2, /unknown option/],
    ['a URL for a command', ['mysql://a:hunter2@h/d'], {}, 2, /unknown command/],
    ['a wrong choice', [...url, '--bigint', 'long'], {}, 2, /bigint, number, string/],
    ['a missing file', ['generate', '--url', 'sqlite:gone.db'], {}, 1, /does not exist. Check the path/],
    [
      'a file that is no database',
      ['generate', '--url', 'a.txt'],
      { 'a.txt': 'text '.repeat(99) },
      1,
      /not a database.*Pass the path/,
    ],
    ['a folder for a database', ['generate', '--url', './src'], {}, 1, /Check that the path names a file/],
    ['an empty database', ['generate', '--url', 'new.db'], { 'new.db': '' }, 1, /no tables or views in new.db/],
    ['an include that matches nothing', [...url, '--include', 'usres'], {}, 1, /Did you mean "users"/],
    [
      'an index.ts of the user',
      [...url, '--out', 'lib'],
      { 'lib/index.ts': 'mine' },
      1,
      /lib contains index.ts.*--out/,
    ],
    ['a schema.json of the user', [...url, '--out', 'lib'], { 'lib/schema.json': '{}' }, 1, /lib contains schema.json/],
    ['a file for --out', [...url, '--out', 'app.db'], {}, 1, /is a file, not a folder/],
    ['check before generate', ['check', '--url', 'app.db', '--out', 'new'], {}, 1, /Run "tablewright generate"/],
    ['offline before generate', ['generate', '--offline', '--out', 'new'], {}, 1, /no schema.json in new/],
    [
      'a newer format',
      url,
      { 'src/db/schema.json': '{"formatVersion":2,"generator":"tablewright"}' },
      1,
      /newer tablewright/,
    ],
    ['a missing config', [...url, '--config', 'gone.ts'], {}, 2, /no config at gone.ts/],
    ['a config that does not parse', url, config('export default {'), 1, /Cannot load tablewright.config.ts: .*:1:/],
    ['a config that throws', url, config('throw new Error("no vault")'), 1, /Cannot load .*no vault/],
    ['a config without an export', url, config('export const a = 1'), 1, /no default export/],
    ['a misspelt option', url, option('camelcase: true'), 1, /Did you mean "camelCase"/],
    ['an option of the wrong type', url, option("zod: 'yes'"), 1, /zod must be true or false, not a string/],
    ['a codec that is an object', url, option("columns: { 'users.id': { codec: {} } }"), 1, /codecs.ts#money/],
    ['an unknown table', url, option("keys: { usres: 'id' }"), 1, /"usres".*Did you mean "users"/],
    ['an unknown column', url, option("columns: { 'users.vists': 'number' }"), 1, /Did you mean "visits"/],
    ['an unknown table in a diagram', ['diagram', '--table', 'usr'], {}, 1, /Did you mean "users"/],
    ['a depth that is no number', ['diagram', '--table', 'users', '--depth', 'x'], {}, 2, /whole number/],
  ])('%s gets one message', async (_, args, files, code, message) => {
    const folder = await generated();
    for (const [path, text] of Object.entries(files)) put(folder, path, text);
    const before = contentsOf(folder);
    const result = await tablewright(folder, ...args);
    expect(result).toMatchObject({ code, stdout: '', stderr: expect.stringMatching(message) });
    expect(result.stderr.match(/^error:/gm)).toHaveLength(1);
    expect(result.stderr).not.toMatch(/hunter2|\n\s+at |TABLEWRIGHT_DEBUG/);
    expect(contentsOf(folder)).toEqual(before);
  });

  it.each(['postgres', 'mysql'])('an unreachable %s server gets one message', async (scheme) => {
    const server = createServer().listen(0, '127.0.0.1');
    await once(server, 'listening');
    const { port } = server.address() as { port: number };
    await once(server.close(), 'close');
    const { code, stderr } = await tablewright(
      scratchFolder(),
      'generate',
      '--url',
      `${scheme}://a:hunter2@127.0.0.1:${port}/d`,
    );
    expect([code, stderr]).toEqual([1, expect.stringMatching(/^error: Cannot connect .* server is running\.\n$/)]);
    expect(stderr).not.toContain('hunter2');
  });
});

describeEngines(
  'a wrong login',
  (engine) =>
    it('says what to check, without the password', async () => {
      const attempt = (change: Partial<URL>) =>
        tablewright(scratchFolder(), 'generate', '--url', Object.assign(new URL(engine.serverUrl ?? ''), change).href);
      const stranger = await attempt({ username: 'stranger', password: 'hunter2' });
      expect(stranger).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(/^error: .*Check the user, password.*\n$/),
      });
      expect(stranger.stderr).not.toContain('hunter2');
      expect((await attempt({ pathname: '/tw_missing' })).stderr).toContain('Check the name of the database');
    }),
  { needs: ['server', 'fixtures'] },
);

describe('the built command', () => {
  it('has help, a version and exit codes', () => {
    const run = (...args: string[]) => spawnSync(process.execPath, [ensureBuilt(), ...args], { encoding: 'utf8' });
    expect(run('--version')).toMatchObject({ status: 0, stdout: expect.stringMatching(/^\d+\.\d+\.\d+\n$/) });
    expect(run('generate', '--help')).toMatchObject({ status: 0, stdout: expect.stringContaining('--camel-case') });
    expect(run()).toMatchObject({ status: 2, stderr: expect.stringContaining('Usage') });
  });

  it('watches the database and the config, outlives a mistake, and stops cleanly', async () => {
    const folder = projectWith();
    const child = spawn(process.execPath, [ensureBuilt(), 'generate', '--url', 'app.db', '--watch'], { cwd: folder });
    let output = '';
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
    const shows = (text: string) => vi.waitFor(() => expect(output).toContain(text), { timeout: 60_000 });
    try {
      await shows('Watching');
      alter(folder, 'ALTER TABLE users ADD age INT');
      await shows('+ column users.age');
      put(folder, 'tablewright.config.ts', 'export default { zodd: true };');
      await shows('Did you mean "zod"');
      put(folder, 'tablewright.config.ts', 'export default { zod: true };');
      await shows('option zod');
      expect(existsSync(join(folder, 'src/db/zod.ts'))).toBe(true);
    } finally {
      child.kill('SIGINT');
    }
    expect(await once(child, 'exit')).toEqual([0, null]);
  });
});
