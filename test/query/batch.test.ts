import { Query, sql } from 'tablewright';
import { expect, it, onTestFinished } from 'vitest';
import { failureOf } from '../session/harness.js';
import { startProxy } from '../session/proxy.js';
import { connect } from '../support/connect.js';
import { about, needs } from '../support/engines.js';
import { describeShop, type Untyped } from './shop.js';

const tag = (db: Untyped, name: string) => db.insertInto('tags').values({ name });
const tagsLike = (db: Untyped, prefix: string) =>
  db.tags.where('name').startsWith(prefix).orderBy('name').pluck('name');

for (const shared of [true, false]) {
  describeShop(
    shared ? 'a batch' : 'a batch in a test',
    (shop, engine) => {
      needs(engine, 'transactions').it('runs its queries in order, and gives rows or a result for each', async () => {
        const { db, module } = shop;
        const [before, added, returned, changed, after, raw, removed] = await db.batch([
          db.tags.where({ name: 'a1' }),
          tag(db, 'a1'),
          tag(db, 'a2').returning(),
          db.update('tags').set({ name: 'a3' }).where({ name: 'a1' }),
          db.tags
            .where('name')
            .startsWith('a')
            .orderBy('name')
            .map(({ name }: Untyped) => name),
          db.raw('SELECT name FROM tags WHERE name = ?', ['a3']),
          db.deleteFrom('tags').where({ name: 'a2' }).returning('name'),
        ]);
        expect(before).toEqual([]);
        expect(added).toEqual({ affectedRows: 1, insertId: await db.tags.where({ name: 'a3' }).value('id') });
        expect(returned).toEqual([{ id: expect.any(Number), name: 'a2' }]);
        expect(returned[0]).toBeInstanceOf(module.Tag);
        expect(changed).toEqual({ affectedRows: 1, insertId: null });
        expect([after, raw, removed]).toEqual([['a2', 'a3'], [{ name: 'a3' }], [{ name: 'a2' }]]);
        expect(await tagsLike(db, 'a')).toEqual(['a3']);
      });

      it('gives the values and relations of a direct read, as they are at its place in the list', async () => {
        const { db } = shop;
        const alice = db.users.where({ id: 1 }).include('posts', (posts: Untyped) => posts.orderBy('id'));
        const retitle = (title: string) => db.update('posts').set({ title }).where({ id: 1 });
        const direct = await alice.items();
        const [first, , second, , orders] = await db.batch([alice, retitle('Elm'), alice, retitle('Oak'), db.orders]);
        expect(first).toEqual(direct);
        expect(second[0].posts[0].title).toBe('Elm');
        expect(orders).toEqual(await db.orders.items());
      });

      it.each([0, 1, 2])('keeps nothing when query %i fails, and gives its error', async (at) => {
        const { db } = shop;
        const queries = [tag(db, 'b1'), tag(db, 'b2').returning()].toSpliced(at, 0, tag(db, 'wood'));
        expect((await failureOf(db.batch(queries))).code).toBe('UNIQUE_VIOLATION');
        expect(await tagsLike(db, 'b')).toEqual([]);
      });

      it('keeps nothing when a later query cannot be printed', async () => {
        const { db } = shop;
        for (const bad of [db.deleteFrom('tags'), db.raw('COMMIT')])
          expect((await failureOf(db.batch([tag(db, 'c1'), bad]))).code).toBe('INVALID_QUERY');
        expect(await tagsLike(db, 'c')).toEqual([]);
      });

      needs(engine, 'transactions').it('is a savepoint in a transaction, which goes on after its failure', async () => {
        const { db } = shop;
        await db.transaction(async (tx: Untyped) => {
          await failureOf(tx.batch([tag(tx, 'd1'), tag(db, 'wood')]));
          await failureOf(tx.batch([tag(tx, 'd2'), db.deleteFrom('tags')]));
          await db.batch([tag(tx, 'd3'), tag(db, 'd4')]);
        });
        const undone = db.transaction(async () => {
          await db.batch([tag(db, 'd5')]);
          throw new Error('undo');
        });
        await expect(undone).rejects.toThrow('undo');
        const readOnly = db.transaction(() => db.batch([tag(db, 'd6')]), { readOnly: true });
        await expect(readOnly).rejects.toThrow('readOnly transaction cannot write');
        expect(await tagsLike(db, 'd')).toEqual(['d3', 'd4']);
      });

      needs(engine, 'transactions').it(
        'finishes before the commit of a transaction that does not await it',
        async () => {
          const { db } = shop;
          await db.transaction((tx: Untyped) => void tx.batch([tag(tx, 'e1'), tag(tx, 'e2')]));
          expect(await tagsLike(db, 'e')).toEqual(['e1', 'e2']);
        },
      );

      needs(engine, 'transactions').it('is not overtaken by a later call of its transaction', async () => {
        const [, names] = await shop.db.transaction((tx: Untyped) =>
          Promise.all([tx.batch([tag(tx, 'o1')]), tagsLike(tx, 'o')]),
        );
        expect(names).toEqual(['o1']);
      });

      it('upserts, and fails where an upsert meets another key', async () => {
        const { db } = shop;
        const upsert = (sku: string, code: string) =>
          db.insertInto('products').values({ sku, code, stock: 7 }).onConflict('sku').doUpdateSet(['stock']);
        const [, rows] = await db.batch([upsert('oak', 'A'), db.products.where({ sku: 'oak' }).select('stock')]);
        expect(rows).toEqual([{ stock: 7 }]);
        expect((await failureOf(db.batch([tag(db, 'g1'), upsert('elm', 'A')]))).code).toBe('UNIQUE_VIOLATION');
        expect(await tagsLike(db, 'g')).toEqual([]);
      });

      needs(engine, 'transactions').it(
        'runs the hooks of its db, each once, and is undone by one that throws',
        async () => {
          const { db } = shop;
          const seen: string[] = [];
          const hooked = db.use({
            beforeWrite: { tags: ({ values }: Untyped) => ({ name: `h${values.name}` }) },
            afterWrite: {
              tags({ rows }: Untyped) {
                if (rows[0].name === 'hbad') throw new Error('refused');
                seen.push(rows[0].name);
              },
            },
          });
          await hooked.batch([tag(db, '1'), tag(hooked, '2')]);
          await expect(hooked.batch([tag(db, '3'), tag(db, 'bad')])).rejects.toThrow('refused');
          expect(seen).toEqual(['h1', 'h2', 'h3']);
          expect(await tagsLike(db, 'h')).toEqual(['h1', 'h2']);

          const steps: string[] = [];
          const traced = db.use({
            async around({ kind }: Untyped, next: () => Promise<void>) {
              steps.push(kind);
              await next();
              steps.push('done');
            },
          });
          await traced.batch([db.deleteFrom('tags').where({ name: 'h1' }), db.tags]);
          expect(steps).toEqual(['write', 'done', 'read', 'done']);
        },
      );

      it('passes the cache by', async () => {
        const { db } = shop;
        const cached = db.tags.where({ name: 'i1' }).select('name').cached({ ttl: 60_000 });
        expect(await cached.items()).toEqual([]);
        expect((await db.batch([tag(db, 'i1'), cached]))[1]).toEqual([{ name: 'i1' }]);
      });
    },
    { shared },
  );
}

describeShop(
  'a batch, given',
  (shop, engine) => {
    it('no queries, sends nothing', async () => {
      expect(await shop.db.batch([])).toEqual([]);
      expect(shop.statements).toEqual([]);
    });

    needs(engine, 'transactions').it('anything but queries of its own, refuses before it sends one', async () => {
      const { db, module, database } = shop;
      const other = module.connect(database.url);
      onTestFinished(() => other.close());
      const ended = await db.transaction((tx: Untyped) => tx.tags);
      const refused = (query: unknown) => expect(db.batch([tag(db, 'x'), query])).rejects;
      await refused(Promise.resolve([])).toThrow(/Query 2 of batch\(\) is a promise.*Remove items\(\)/);
      await refused(undefined).toThrow('Query 2 of batch() is undefined');
      await refused('SELECT 1').toThrow('has not been run or prepared');
      await refused(JSON.parse('{ "sql": "SELECT 1", "binds": [] }')).toThrow('has not been run or prepared');
      await refused(other.tags).toThrow('belongs to another connection');
      await refused(ended).toThrow('belongs to another transaction');
      await expect(db.batch(db.tags)).rejects.toThrow('batch() takes a list of queries');
      expect((await failureOf(db.batch([tag(db, 'x')], { signal: AbortSignal.abort() }))).code).toBe('ABORTED');
      expect(shop.statements).toEqual([]);
    });

    it('untyped queries, and those without a connection, runs them', async () => {
      const open = connect(shop.database.url);
      onTestFinished(() => open.close());
      const [added, found, roles] = await open.batch([
        open.insertInto('tags').values({ name: 'j1' }),
        new Query().select('name').from('tags').where({ name: 'j1' }),
        open.from('users').select('role').where({ id: 1 }),
      ]);
      expect([added.affectedRows, found, roles]).toEqual([1, [{ name: 'j1' }], [{ role: 'owner' }]]);
      const [tags] = await shop.db.batch([shop.module.Tag.query().where({ name: 'j1' })]);
      expect(tags).toHaveLength(1);
    });

    needs(engine, 'transactions').it('a map() that throws, gives that error and keeps nothing', async () => {
      const { db } = shop;
      const broken = () => JSON.parse('{');
      for (const read of [db.tags.map(broken), db.users.include('posts', (posts: Untyped) => posts.map(broken))]) {
        await expect(db.batch([tag(db, 'k1'), read])).rejects.toThrow(SyntaxError);
        await db.transaction((tx: Untyped) => expect(tx.batch([tag(db, 'k2'), read])).rejects.toThrow(SyntaxError));
      }
      expect(await tagsLike(db, 'k')).toEqual([]);
    });

    it('a list that changes after the call, runs it as it was', async () => {
      const { db } = shop;
      const pending = [tag(db, 'q1')];
      const done = db.batch(pending);
      pending.splice(0, 1, tag(db, 'q2'), tag(db, 'q3'));
      expect(await done).toHaveLength(1);
      expect(await tagsLike(db, 'q')).toEqual(['q1']);
    });

    needs(engine, 'schemas').it('a schema, reads and writes there', async () => {
      const { db } = shop;
      const elsewhere = db.withSchema(`${shop.database.name}_other`);
      const name = `${shop.database.name}_other`;
      await db.raw(`CREATE SCHEMA ${name}`).execute();
      onTestFinished(() => db.raw(`DROP SCHEMA ${name}${engine.name === 'postgres' ? ' CASCADE' : ''}`).execute());
      await elsewhere.schema.create('tags', (d: Untyped) => void [d.increments('id'), d.string('name', 50)]);
      expect((await elsewhere.batch([tag(db, 'l1'), db.tags.select('name')]))[1]).toEqual([{ name: 'l1' }]);
      expect(await tagsLike(db, 'l')).toEqual([]);
    });

    about(engine, 'pg').it('a read with its relations, is still one round trip', async () => {
      const proxy = await startProxy(shop.database.url);
      const db = shop.module.connect(proxy.url);
      onTestFinished(() => db.close().finally(proxy.close));
      const alice = db.users.where({ id: 1 }).include('posts').include('team');
      const direct = await alice.items();
      await db.batch([alice]);
      const before = proxy.trips;
      expect((await db.batch([tag(db, 'r1'), alice, tag(db, 'r2')]))[1]).toEqual(direct);
      expect(proxy.trips - before).toBe(1);
      expect((await db.batch([alice.separately(), tag(db, 'r3')]))[0]).toEqual(direct);
    });

    about(engine, 'PostgreSQL', 'cancelling').it('a timeout, is stopped and keeps nothing', async () => {
      const { db } = shop;
      const slow = db.batch([tag(db, 'm1'), db.raw('SELECT pg_sleep(30)')], { timeout: 200 });
      expect((await failureOf(slow)).message).toContain('timeout of 200 ms');
      expect(await tagsLike(db, 'm')).toEqual([]);
    });

    about(engine, 'PostgreSQL', 'transactions').it('scripts, lists and COPY, sends those by themselves', async () => {
      const { db } = shop;
      const results = await db.batch([
        tag(db, 'n1'),
        db.raw(`DELETE FROM tags WHERE name = 'n1'; SELECT count(*)::int AS n FROM tags WHERE name = 'n1'`),
        db.raw('SELECT cardinality(?::int[]) AS n', [[1, 2]]),
        db.raw('-- nothing'),
        db.select(sql`1`.as('n')),
      ]);
      expect(results.slice(1)).toEqual([[{ n: 0 }], [{ n: 2 }], [], [{ n: 1 }]]);
      await expect(db.batch([tag(db, 'n2'), db.raw('COPY tags FROM STDIN'), db.tags])).rejects.toThrow('bulkInsert');
      expect(await tagsLike(db, 'n')).toEqual([]);
    });

    about(engine, 'PostgreSQL', 'transactions').it(
      'an upsert that loses a race for another key, is run again',
      async () => {
        const { db } = shop;
        // The first insert after this meets the violation that the loser of a race would.
        await shop.database.run(`CREATE SEQUENCE tries;
        CREATE FUNCTION lose() RETURNS trigger LANGUAGE plpgsql AS
          'BEGIN IF nextval(''tries'') = 1 THEN RAISE unique_violation; END IF; RETURN NEW; END';
        CREATE TRIGGER lose BEFORE INSERT ON products FOR EACH ROW EXECUTE FUNCTION lose()`);
        const upsert = db
          .insertInto('products')
          .values({ sku: 'yew', code: 'Y' })
          .onConflict('sku')
          .doUpdateSet(['code']);
        expect((await db.batch([tag(db, 'p1'), upsert]))[1].affectedRows).toBe(1);
        expect(await tagsLike(db, 'p')).toEqual(['p1']);
      },
    );
  },
  { shared: true },
);
