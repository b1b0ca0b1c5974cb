// A Next.js application without a next.config, from the packed package. Of all the drivers, it has only its own.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, existsSync, linkSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { exampleIn } from '../support/doc-examples.js';
import { describeEngines } from '../support/engines.js';
import { root } from '../support/paths.js';
import { findTool } from '../support/tools.js';
import { command, projectWith, run, writeFiles } from './project.js';

const next = 'node_modules/next/dist/bin/next';

/** Installs packages and their dependencies as real files, since Turbopack follows no link out of the project. */
function install(folder: string, from: string, ...names: string[]): void {
  for (const name of names) {
    const [source, target] = [join(from, name), join(folder, 'node_modules', name)];
    if (!existsSync(source) || existsSync(target)) continue;
    for (const entry of readdirSync(source, { recursive: true, withFileTypes: true })) {
      if (!entry.isFile()) continue;
      const file = join(entry.parentPath, entry.name);
      const copy = join(target, relative(source, file));
      mkdirSync(dirname(copy), { recursive: true });
      try {
        linkSync(file, copy);
      } catch {
        copyFileSync(file, copy);
      }
    }
    const { dependencies, optionalDependencies } = JSON.parse(readFileSync(join(source, 'package.json'), 'utf8'));
    install(folder, from, ...Object.keys({ ...dependencies, ...optionalDependencies }));
  }
}

const schema = `CREATE TABLE authors (id int PRIMARY KEY, name varchar(20) NOT NULL);
  CREATE TABLE books (id int PRIMARY KEY, author_id int NOT NULL REFERENCES authors (id));`;

const route = `
  import { connect as connectUntyped } from 'tablewright';
  import { migrate } from 'tablewright/migrate';
  import { db } from '../lib/db';
  import * as books from '../migrations/2_books.mjs';

  export async function POST(request: Request) {
    const url = process.env.DATABASE_URL;
    const { text } = await request.json();
    await migrate(url, text ? { migrations: { '1_authors.sql': text, '2_books.mjs': books } } : { dir: 'migrations' });
    const joined = db.from('books', 'b').innerJoin('authors', 'a').on('a.id', 'b.author_id');
    const book = await db.transaction(() => joined.where('a.name', 'Ana').include('author').firstOrFail());
    const name: string = book.author.name;
    const untyped = connectUntyped(url);
    const ids = await untyped.from('books').pluck('id');
    await untyped.close();
    return Response.json({ name, ids });
  }`;

const authors = `INSERT INTO authors VALUES (1, 'Ana');`;

describeEngines(
  'Next.js',
  (engine) => {
    let folder: string;

    beforeAll(async () => {
      vi.stubEnv('NEXT_TELEMETRY_DISABLED', '1');
      folder = await projectWith('module', 'typescript', '@types/node');
      install(folder, join(root, 'node_modules'), engine.driver.packageName);
      install(folder, resolve(findTool('Next') as string, '../../../..'), 'next', 'react', 'react-dom', '@types/react');
      const { url } = await engine.createDatabase(schema);
      writeFiles(folder, {
        'tsconfig.json': {
          compilerOptions: { module: 'esnext', moduleResolution: 'bundler', strict: true, skipLibCheck: true },
        },
        '.env': `DATABASE_URL=${url}`,
        'lib/db.ts': exampleIn('docs/frameworks.md', 'lib/db.ts'),
        'app/route.ts': route,
        'migrations/1_authors.sql': authors,
        'migrations/2_books.mjs': `import { sql } from 'tablewright';
          export const up = (db) => db.insertInto('books').values({ id: sql\`3 + 4\`, author_id: 1 }).execute();`,
      });
      await run(folder, process.execPath, command, 'generate', '--out', 'db');
    });
    afterAll(() => void vi.unstubAllEnvs());

    /** Starts the built application on a new database, and gives its answer to one request. */
    async function answerTo(body: object): Promise<unknown> {
      const { url } = await engine.createDatabase(schema);
      const server = spawn(process.execPath, [next, 'start', '--hostname', '127.0.0.1', '--port', '0'], {
        cwd: folder,
        env: { ...process.env, NODE_ENV: 'production', DATABASE_URL: url },
      });
      const ended = once(server, 'close');
      let output = '';
      for (const stream of [server.stdout, server.stderr]) stream.on('data', (text) => (output += text));
      try {
        await vi.waitFor(() => expect(output).toContain('Ready'), 60_000);
        const address = /http:\/\/127\.0\.0\.1:\d+/.exec(output)?.[0] as string;
        const response = await fetch(address, { method: 'POST', body: JSON.stringify(body) });
        return response.ok ? await response.json() : output;
      } finally {
        server.kill('SIGKILL');
        await ended;
      }
    }

    it.each(['turbopack', 'webpack'])('runs typed and untyped queries and the migrator under %s', async (bundler) => {
      // To save time, the build leaves out the other router's error pages, and only the first checks the types.
      const flags = [
        '--experimental-app-only',
        ...(bundler === 'webpack' ? ['--experimental-build-mode=compile'] : []),
      ];
      const built = await run(folder, process.execPath, next, 'build', `--${bundler}`, ...flags);
      const answer = { name: 'Ana', ids: [7] };
      expect(await Promise.all([answerTo({}), answerTo({ text: authors })])).toEqual([answer, answer]);
      expect(built).not.toMatch(/warning/i);
    });
  },
  { about: 'pg', needs: ['usualServer'], installed: () => findTool('Next') },
);
