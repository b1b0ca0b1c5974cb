import { existsSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { parseEnv } from '../../generator/config/load.js';
import { endingFor } from '../../generator/emit/endings.js';
import { tablewright } from '../support/cli.js';
import { scratchFolder } from '../support/paths.js';
import { contentsOf, projectWith, put, read } from './support.js';

vi.stubEnv('DATABASE_URL', undefined);

const crlf = (text: string) => text.replaceAll('\n', '\r\n');
const forms = Object.entries<(text: string) => string | Uint8Array>({
  CRLF: crlf,
  'a BOM': (text) => `\uFEFF${text}`,
  'UTF-16': (text) => Buffer.from(`\uFEFF${crlf(text)}`, 'utf16le'),
  'big-endian UTF-16': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le').swap16(),
});

describe.each(forms)('saved with %s', (_, save) => {
  it('.env, the config and tsconfig.json are read, in a folder with spaces and accents', async () => {
    const folder = join(scratchFolder(), 'mes données #1');
    renameSync(projectWith(), folder);
    put(folder, '.env', save('DATABASE_URL="sqlite:app.db"\n# the folder\nexport FOLDER=généré\n'));
    put(
      folder,
      'tablewright.config.ts',
      save('// Ours.\nconst out: string = process.env.FOLDER!;\nexport default { out, };\n'),
    );
    put(folder, 'base.json', save('{ "compilerOptions": { "moduleResolution": "bundler", }, }\n'));
    put(folder, 'tsconfig.json', save('{\n  // Shared.\n  "extends": "./base.json",\n}\n'));
    expect(await tablewright(folder, 'generate')).toMatchObject({ code: 0, stderr: '' });
    expect(read(folder, 'généré/index.ts')).toContain("from './all-tables';");
    expect(read(folder, 'généré/tables/users.ts')).toContain("from '../all-tables';");
  });

  it('generated files are no drift', async () => {
    const folder = projectWith();
    await tablewright(folder, 'generate', '--url', 'app.db', '--out', 'db', '--zod');
    for (const path of Object.keys(contentsOf(join(folder, 'db'))))
      put(folder, `db/${path}`, save(read(folder, `db/${path}`)));
    const before = contentsOf(folder);
    for (const command of ['check', 'generate']) {
      expect(await tablewright(folder, command, '--url', 'app.db', '--out', 'db')).toMatchObject({
        code: 0,
        stderr: '',
      });
    }
    expect(contentsOf(folder)).toEqual(before);
  });
});

it.each([
  ['A=plain', 'plain'],
  ['  export A = spaced out  # comment', 'spaced out'],
  ['A=postgres://u:p#ss@h/d', 'postgres://u:p#ss@h/d'],
  ['A="a # b" # comment', 'a # b'],
  ['A="say \\"hi\\""', 'say "hi"'],
  ['B="line\nA=inside"\nA=after', 'after'],
  ['# A=off\nA= # nothing', ''],
  [`B=db\nA=$\{HOST}/$\{B}/$\{UNSET}$B`, `h/db/$\{UNSET}$B`],
  [`A='$\{HOST}'`, `$\{HOST}`],
])('.env reads %j', (text, value) => expect(parseEnv(text, { HOST: 'h' }).get('A')).toBe(value));

it.each([
  [{ module: 'NodeNext' }, '.js'],
  [{ module: 'esnext', moduleResolution: 'Bundler' }, ''],
  [{ module: 'commonjs' }, ''],
  [{ module: 'nodenext', rewriteRelativeImportExtensions: true }, '.ts'],
  [{ moduleResolution: 'bundler', allowImportingTsExtensions: true }, '.ts'],
  [{}, '.js'],
])('imports under %j end in %j', (compilerOptions, ending) => {
  const folder = scratchFolder();
  put(folder, 'tsconfig.json', '{ "files": [], "references": [{ "path": "./tsconfig.app.json" }] }');
  put(folder, 'tsconfig.app.json', '{ "extends": "@acme/tsconfig/app.json" }');
  put(folder, 'node_modules/@acme/tsconfig/app.json', JSON.stringify({ compilerOptions }));
  expect(endingFor(join(folder, 'src/db'), expect.unreachable)).toBe(ending);
});

it.each([
  [{ devDependencies: { jest: '30' } }, 'nodenext', ''],
  [{ devDependencies: { jest: '30' } }, undefined, ''],
  [{ devDependencies: { jest: '30' } }, 'esnext', '.js'],
  [{ devDependencies: { jest: '30' }, type: 'module' }, 'nodenext', '.js'],
  [{}, 'nodenext', '.js'],
])('imports in the package %j under the module %j end in %j', (manifest, module, ending) => {
  const folder = scratchFolder();
  put(folder, 'tsconfig.json', JSON.stringify({ compilerOptions: { module } }));
  put(folder, 'package.json', JSON.stringify(manifest));
  expect(endingFor(join(folder, 'src/db'), expect.unreachable)).toBe(ending);
});

it('keeps the endings that the code of a package with Jest already has', () => {
  const folder = scratchFolder();
  put(folder, 'tsconfig.json', '{ "compilerOptions": { "module": "nodenext" } }');
  put(folder, 'package.json', '{ "devDependencies": { "jest": "30" } }');
  for (const ending of ['.js', '']) {
    put(folder, 'db/index.ts', `export { User } from './tables/users${ending}';\n`);
    expect(endingFor(join(folder, 'db'), expect.unreachable)).toBe(ending);
  }
});

it('keeps the endings in a package with Jest whose target implies ES modules', () => {
  const folder = scratchFolder();
  put(folder, 'tsconfig.json', '{ "compilerOptions": { "target": "es2022", "moduleResolution": "node" } }');
  put(folder, 'package.json', '{ "devDependencies": { "jest": "30" } }');
  expect(endingFor(join(folder, 'src/db'), expect.unreachable)).toBe('.js');
});

it('warns where no import could compile', () => {
  const folder = scratchFolder();
  put(folder, 'tsconfig.json', '{ "compilerOptions": { "module": "nodenext", "verbatimModuleSyntax": true } }');
  const warn = vi.fn();
  for (const type of ['module', 'commonjs']) {
    put(folder, 'package.json', JSON.stringify({ type }));
    endingFor(folder, warn);
  }
  expect(warn.mock.calls).toEqual([[expect.stringContaining('npm pkg set type=module')]]);
});

it('warns of a tsconfig.json whose base is missing', () => {
  const folder = scratchFolder();
  put(folder, 'tsconfig.json', '{ "extends": "./gone.json" }');
  const warn = vi.fn();
  expect(endingFor(folder, warn)).toBe('.js');
  expect(warn).toHaveBeenCalledWith(expect.stringContaining('gone.json'));
});

it.each([
  ['commonjs', 'ts', 'export default { url: "app.db", out: "db" };'],
  ['commonjs', 'js', 'module.exports = { url: "app.db", out: "db" };'],
  ['module', 'mts', 'export default await Promise.resolve({ url: "app.db", out: "db" });'],
])('finds the config of a %s package, as .%s, from a folder inside it', async (type, ending, text) => {
  const folder = projectWith();
  put(folder, 'package.json', JSON.stringify({ type }));
  put(folder, `tablewright.config.${ending}`, text);
  put(folder, 'tsconfig.json', '{}');
  put(folder, 'src/deep/.keep', '');
  expect(await tablewright(join(folder, 'src/deep'), 'generate')).toMatchObject({ code: 0, stderr: '' });
  expect(existsSync(join(folder, 'db/index.ts'))).toBe(true);
});

it('takes the URL from the flag, the config, the environment and .env, in that order', async () => {
  const folder = scratchFolder();
  const tried = async (...args: string[]) =>
    /"(?:.*\/)?(\w+)\.db"/.exec((await tablewright(folder, 'generate', ...args)).stderr)?.[1];
  put(folder, '.env', 'DATABASE_URL=file.db\nDATABASE_SCHOOL_DRIVER=sqlite\nDATABASE_SCHOOL_NAME=named.db');
  expect(await tried()).toBe('file');
  vi.stubEnv('DATABASE_URL', 'environment.db');
  expect(await tried()).toBe('environment');
  put(folder, 'tablewright.config.ts', "export default { url: 'config.db' };");
  expect([await tried(), await tried('--url', 'flag.db'), await tried('--url', 'school')]).toEqual([
    'config',
    'flag',
    'named',
  ]);
  vi.stubEnv('DATABASE_URL', undefined);
});

describe('schema.json', () => {
  async function edited(edit: (text: string) => string) {
    const folder = projectWith();
    await tablewright(folder, 'generate', '--url', 'app.db', '--zod');
    const original = read(folder, 'src/db/schema.json');
    put(folder, 'src/db/schema.json', edit(original));
    return { folder, original };
  }

  it('may have comments and trailing commas', async () => {
    const { folder } = await edited((text) => `// Reviewed.\n${text.replace(/\]\n\}\n$/, '], /* end */\n}')}`);
    expect((await tablewright(folder, 'check', '--url', 'app.db')).code).toBe(0);
  });

  it.each([
    [
      'has merge conflicts',
      (text: string) => text.replace('  "tables"', '<<<<<<< ours\n=======\n>>>>>>> theirs\n  "tables"'),
    ],
    ['is damaged', (text: string) => text.slice(0, 300)],
    ['is damaged', (text: string) => text.replace('"columns"', '"colums"')],
  ])('that %s is named, and written anew with its flags', async (fault, edit) => {
    const { folder, original } = await edited(edit);
    expect(await tablewright(folder, 'generate', '--offline')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(fault),
    });
    expect(await tablewright(folder, 'generate', '--url', 'app.db')).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(/^warning/),
    });
    expect(read(folder, 'src/db/schema.json')).toBe(original);
  });
});
