import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { basename, join } from 'node:path';
import { build } from 'esbuild';
import { expect, it } from 'vitest';
import { command, projectWith, run, writeFiles } from '../package/project.js';
import { describeEngines } from '../support/engines.js';
import { root } from '../support/paths.js';
import { findTool } from '../support/tools.js';

const schema = `CREATE TABLE authors (id int PRIMARY KEY, name text NOT NULL, photo bytea);
  CREATE TABLE books (id int PRIMARY KEY, author_id int NOT NULL REFERENCES authors, title text NOT NULL)`;

const config = `
import { PGlite } from '@electric-sql/pglite';

async function connect() {
  const database = new PGlite();
  await database.exec(${JSON.stringify(schema)});
  return database;
}

export default { driver: 'pglite', out: 'db', connect };`;

const program = `
import { connect } from './db/index.js';

async function work() {
  const db = connect('pglite::memory:');
  await db.raw(${JSON.stringify(schema)}).execute();
  await db.authors.create({ id: 1, name: 'Ana', photo: Uint8Array.of(251, 255) });
  await db.books.bulkInsert([1, 2, 3].map((id) => ({ id, author_id: 1, title: 'é' + id })));
  const joined = await db.from('books', 'b').innerJoin('authors', 'a').on('a.id', 'b.author_id').include('author').orderBy('b.id').first();
  const refusals = [];
  await db.transaction(async (tx) => {
    await tx.books.patch(3, { title: 'last' });
    refusals.push(await db.books.remove(1).catch((error) => error.message));
    await tx.transaction(async () => refusals.push(await tx.books.remove(2).catch((error) => error.message)));
  });
  const ordered = db.books.orderBy('title').desc();
  const first = await ordered.cursorPaginate({ size: 2 });
  const second = await ordered.cursorPaginate({ size: 2, after: first.next });
  const cached = () => db.authors.cached({ ttl: 60000 }).first();
  await cached();
  await db.authors.patch(1, { name: 'Bea' });
  return { joined, refusals, pages: [first, second].map(({ items }) => items.length), cached: await cached() };
}

const outcome = await work().catch((error) => ({ failure: error.stack }));
await fetch('/outcome', { method: 'POST', body: JSON.stringify(outcome) });`;

describeEngines(
  'in a browser',
  (engine) => {
    it('runs generated code as it is, and refuses db inside a transaction', async () => {
      const folder = await projectWith('module', engine.driver.packageName);
      writeFiles(folder, { 'tablewright.config.mjs': config, 'page.js': program });
      await run(folder, process.execPath, command, 'generate');
      const { outputFiles } = await build({
        entryPoints: [join(folder, 'page.js')],
        bundle: true,
        format: 'esm',
        platform: 'browser',
        // PGlite's own, which it loads only in Node.
        external: ['node:module'],
        tsconfigRaw: {},
        write: false,
      });
      const server = createServer(async (request, response) => {
        const asset = join(root, 'node_modules/@electric-sql/pglite/dist', basename(request.url ?? ''));
        const send = (type: string, body: string | Buffer) =>
          response.writeHead(200, { 'content-type': type }).end(body);
        if (request.url === '/') send('text/html', '<script type="module" src="/page.js"></script>');
        else if (request.url === '/page.js') send('text/javascript', outputFiles[0].text);
        else if (request.url === '/outcome')
          server.emit('outcome', JSON.parse(String(Buffer.concat(await request.toArray()))));
        else send('application/wasm', existsSync(asset) ? readFileSync(asset) : '');
      });
      await once(server.listen(0, '127.0.0.1'), 'listening');
      const flags =
        `--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update
        --disable-sync ${process.getuid?.() === 0 ? '--no-sandbox' : ''}`.match(/\S+/g) as string[];
      const browser = spawn(
        findTool('Chromium') as string,
        [
          ...flags,
          '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
          `--user-data-dir=${join(folder, 'profile')}`,
          `http://127.0.0.1:${(server.address() as AddressInfo).port}/`,
        ],
        { stdio: 'ignore', detached: true },
      );
      try {
        const author = { id: 1, name: 'Ana', photo: '+/8=' };
        expect((await once(server, 'outcome', { signal: AbortSignal.timeout(100_000) }))[0]).toEqual({
          joined: { id: 1, author_id: 1, title: 'é1', author },
          refusals: Array(2).fill(expect.stringContaining("only a transaction's own tx")),
          pages: [2, 1],
          cached: author,
        });
      } finally {
        server.close().closeAllConnections();
        process.kill(-(browser.pid as number), 'SIGKILL');
        await once(browser, 'exit');
      }
    });
  },
  { about: 'PGlite', installed: () => findTool('Chromium') },
);
