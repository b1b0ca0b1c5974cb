import type { PGlite } from '@electric-sql/pglite';
import { createClient } from '@libsql/client';
import postgres from 'postgres';
import { connect, sql as fragment, Query, Result } from 'tablewright';
import { expect, it, onTestFinished } from 'vitest';
import { sleep } from '../session/harness.js';
import { sourceFor } from '../support/drivers.js';
import { describeEngines } from '../support/engines.js';
import { generateFiles, generateFrom } from '../support/generated.js';

describeEngines('a Result', (engine) => {
  it.runIf(engine.driver.reach)("takes a wider driver's handle", async () => {
    const { url } = await engine.createDatabase('CREATE TABLE t (n int); INSERT INTO t VALUES (7)');
    expect(await new Result(sourceFor(url) as never).value(new Query().select('n').from('t'))).toBe(7);
  });
});

describeEngines(
  'postgres.js',
  (engine) => {
    async function opened() {
      const { url } = await engine.createDatabase('CREATE TABLE notes (n int)');
      const sql = postgres(url);
      onTestFinished(() => sql.end());
      return { url, sql, generated: (await generateFrom(url)).module };
    }

    it('refuses a transaction or a reserved connection as a source', async () => {
      const { sql, generated } = await opened();
      const reserved = await sql.reserve();
      for (const open of [connect, generated.connect]) {
        await sql.begin(async (tx) => expect(() => open(tx)).toThrow('Pass what postgres() returns'));
        expect(() => open(reserved)).toThrow('Pass what postgres() returns');
      }
      reserved.release();
    });

    it.each(['url', 'sql'] as const)('names a schema that is missing, until it is made (%s)', async (source) => {
      const given = await opened();
      const db = given.generated.connect(given[source], { schema: 'later' });
      onTestFinished(() => db.close());
      const calls = [
        () => db.notes.count(),
        () => db.raw('DELETE FROM notes').execute(),
        () => db.notes.stream().next(),
        () => db.transaction((tx) => tx.notes.create({ n: 1 })),
        () => db.schema.create('more', (d) => d.increments()),
      ];
      const refusal = { code: 'INVALID_CONFIG', message: expect.stringContaining('"later" does not exist') };
      for (const call of calls) await expect(call(), String(call)).rejects.toMatchObject(refusal);
      await db.raw('CREATE SCHEMA later').execute();
      await expect(db.raw('SELECT * FROM other').items()).rejects.toThrow('"other" does not exist');
    });
  },
  { about: 'postgres.js', needs: ['usualServer'] },
);

describeEngines(
  'libSQL',
  (engine) => {
    it('generates no table for what a vector index keeps', async () => {
      const { url, name } = await engine.createDatabase();
      const client = createClient({ url: `file:${name}` });
      await client.executeMultiple(`CREATE TABLE films (id integer PRIMARY KEY, plot F32_BLOB(3));
        CREATE INDEX by_plot ON films (libsql_vector_idx(plot));
        CREATE INDEX by_id ON films (id);
        CREATE TABLE by_id_shadow (n int)`);
      client.close();
      const { model } = await generateFiles(url);
      expect(model.tables.map((table) => table.name)).toEqual(['by_id_shadow', 'films']);
    });
  },
  { about: 'libSQL' },
);

describeEngines(
  'a read on PGlite',
  (engine) => {
    async function opened() {
      const { url } = await engine.createDatabase('CREATE TABLE t (n int, "é" text); INSERT INTO t VALUES (1)');
      const pglite = sourceFor(url) as unknown as PGlite;
      return { pglite, db: connect(pglite) };
    }

    it('gives each text as it is, and an error with its fields', async () => {
      const { db } = await opened();
      for (const text of ['', 'twelve bytes', 'aé', '\uFEFFa', '🌳€'.repeat(50_000), null])
        expect(await db.from('t').select(fragment`${text}::text`.as('é')).first()).toEqual({ é: text });
      await expect(db.from('t').select('m').items()).rejects.toMatchObject({
        code: 'DATABASE_ERROR',
        cause: { code: '42703', severity: 'ERROR', message: 'column "m" does not exist' },
      });
      expect(await db.from('t').items()).toEqual([{ n: 1, é: null }]);
    });

    it("stays out of a transaction of the handle's other users", async () => {
      const { db, pglite } = await opened();
      await db.from('t').count();
      let counted: Promise<number> | undefined;
      await pglite.transaction(async (tx) => {
        await tx.query('INSERT INTO t VALUES (2)');
        counted = db.from('t').count();
        await sleep(20);
        await tx.rollback();
      });
      expect(await counted).toBe(1);
    });

    it('passes a notification on to the listeners, once', async () => {
      const { db, pglite } = await opened();
      const heard: string[] = [];
      await pglite.listen('news', (payload) => heard.push(payload));
      const notify = (on, text: string) => on.from('t').select(fragment`pg_notify('news', ${text})`.as('sent')).items();
      await notify(db, 'outside');
      await db.transaction((tx) => notify(tx, 'inside'));
      expect(heard).toEqual(['outside', 'inside']);
    });
  },
  { about: 'PGlite' },
);
