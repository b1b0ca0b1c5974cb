// A project as NestJS 11 starts one, with Jest's default settings: CommonJS, and no transform of node_modules.
import { mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { migrate } from '../support/connect.js';
import { exampleIn } from '../support/doc-examples.js';
import { describeEngines } from '../support/engines.js';
import { root } from '../support/paths.js';
import { findTool } from '../support/tools.js';
import { command, projectWith, run, writeFiles } from './project.js';

const jest = findTool('Jest') as string;
const tools = ['jest', 'ts-jest', '@types/jest', '@nestjs/common', '@nestjs/testing'];

const compilerOptions = {
  module: 'nodenext',
  target: 'es2023',
  isolatedModules: true,
  emitDecoratorMetadata: true,
  experimentalDecorators: true,
  strict: true,
};

const migrations = {
  'migrations/1_authors.ts': `
    import type { Connection } from 'tablewright';
    export async function up(db: Connection): Promise<void> {
      await db.schema.create('authors', (d) => {
        d.increments('id');
        d.string('name').unique();
      });
    }`,
  'migrations/2_books.js': `
    exports.up = (db) => db.schema.create('books', (d) => {
      d.increments('id');
      d.integer('author_id').references('authors');
      d.timestamp('printed').nullable();
      d.binary('cover').nullable();
      d.json('notes').nullable();
    });`,
  'migrations/3_ana.sql': "INSERT INTO authors (name) VALUES ('Ana');",
};

const service = `
  import { Inject, Injectable, Module } from '@nestjs/common';
  import { DatabaseModule } from './database.module';
  import type { Db } from './db';

  @Injectable()
  export class Books {
    constructor(@Inject('db') readonly db: Db) {}
    by(name: string) {
      const books = this.db.from('books', 'b').innerJoin('authors', 'a').on('a.id', 'b.author_id');
      return books.where('a.name', name).include('author').items();
    }
  }

  @Module({ imports: [DatabaseModule], providers: [Books] })
  export class BooksModule {}`;

const spec = `${exampleIn('docs/testing.md', 'hooks.ts')}
  import { runInNewContext } from 'node:vm';
  import { Test } from '@nestjs/testing';
  import { connect as connectUntyped, TablewrightError, UniqueViolationError } from 'tablewright';
  import { Books, BooksModule } from './books';
  import { Author } from './db';

  it('loads what it needs late, also after a reset of the modules', async () => {
    jest.resetModules();
    await expect(db.transaction(() => db.authors.create({ name: 'Ana' }))).rejects.toThrow(UniqueViolationError);
  });

  it('joins and includes in a provider', async () => {
    const app = await Test.createTestingModule({ imports: [BooksModule] }).overrideProvider('db').useValue(db).compile();
    const { id } = await db.books.create({ author_id: 1 });
    const found = await app.get(Books).by('Ana');
    expect(found).toMatchObject([{ id, author: { name: 'Ana' } }]);
    expect(found[0]?.author).toBeInstanceOf(Author);
  });

  it('closes the db of a module at shutdown', async () => {
    const app = await Test.createTestingModule({ imports: [BooksModule] }).compile();
    const books = app.get(Books);
    await app.close();
    await expect(books.by('Ana')).rejects.toThrow('closed');
  });

  it('takes values from another realm', async () => {
    const row = { author_id: 1, printed: new Date(86_400_000), cover: Uint8Array.of(1, 2), notes: { tags: ['a'] } };
    const { id } = await db.books.create({ ...structuredClone(row), cover: runInNewContext('Uint8Array.of(1, 2)') });
    const { printed } = structuredClone(row);
    const found = await db.books.where({ printed }).where((e) => e.col('id').in(structuredClone(new Set([id])))).firstOrFail();
    expect({ ...found }).toStrictEqual({ id, ...row });
    await expect(async () => db.books.create({ author_id: 1, notes: structuredClone(new Map()) as never })).rejects.toThrow('a Map');
    const forged = JSON.parse('{ "constructor": { "name": "Date" }, "getTime": 1 }');
    await expect(async () => db.books.create({ author_id: 1, printed: forged })).rejects.toThrow('takes a Date');
  });

  it('carries a transaction across awaits', async () => {
    const failing = db.transaction(async () => {
      await new Promise(setImmediate);
      await db.authors.create({ name: 'Bo' });
      throw new Error('undo');
    });
    await expect(failing).rejects.toThrow('undo');
    expect(await db.authors.count()).toBe(1);
  });

  it('loads in bulk and streams under fake timers', async () => {
    ${exampleIn('docs/testing.md', 'timers.ts')}
    try {
      await db.books.bulkInsert(Array.from({ length: 5000 }, () => ({ author_id: 1, printed: new Date() })));
      let count = 0;
      for await (const book of db.books.stream()) if (book.printed instanceof Date) count++;
      expect(count).toBe(5000);
    } finally {
      jest.useRealTimers();
    }
  });

  it('connects without types', async () => {
    const untyped = connectUntyped(process.env.DATABASE_URL);
    expect(await untyped.from('authors').select('name').items()).toStrictEqual([{ name: 'Ana' }]);
    await expect(untyped.from('missing').items()).rejects.toThrow(TablewrightError);
    await untyped.close();
  });`;

describeEngines(
  'a CommonJS project',
  (engine) => {
    it.skipIf(!jest)('migrates and queries under Jest and NestJS', async () => {
      const folder = await projectWith('commonjs', engine.driver.packageName, '@types/node');
      for (const name of tools) {
        const link = join(folder, 'node_modules', name);
        mkdirSync(dirname(link), { recursive: true });
        symlinkSync(join(root, 'test/package/tools/node_modules', name), link, 'junction');
      }
      const empty = await engine.createDatabase();
      writeFiles(folder, {
        'package.json': {
          devDependencies: { jest: '30' },
          jest: { transform: { '^.+\\.ts$': 'ts-jest' }, cacheDirectory: join(dirname(folder), 'jest') },
        },
        'tsconfig.json': { compilerOptions },
        'empty.env': `DATABASE_URL=${empty.url}\nTEST_DATABASE_URL=${empty.url}`,
        ...migrations,
        'src/database.module.ts': exampleIn('docs/frameworks.md', 'database.module.ts'),
        'src/books.ts': service,
        // Each file has a realm of its own, but an addon stays with the first.
        'src/first.spec.ts': spec,
        'src/second.spec.ts': spec,
      });
      const { url } = await engine.createDatabase();
      await migrate(url, { dir: join(folder, 'migrations') });
      await run(folder, process.execPath, command, 'generate', '--url', url, '--out', 'src/db');
      const printed = await run(
        folder,
        process.execPath,
        '--env-file=empty.env',
        jest,
        '--runInBand',
        '--testTimeout=60000',
      );
      expect(printed).toContain('14 passed, 14 total');
      expect(printed).not.toContain('did not exit');
    });
  },
  { needs: ['ownCode', 'fixtures'] },
);

it('leaves require and import one copy of the classes outside Jest', async () => {
  const folder = await projectWith('commonjs');
  writeFiles(folder, {
    'main.js': `import('tablewright').then(({ NotFoundError }) => console.log(NotFoundError === require('tablewright').NotFoundError));`,
  });
  for (const program of [process.execPath, findTool('Node 24'), findTool('Bun')])
    if (program) expect(await run(folder, program, 'main.js')).toBe('true\n');
});
