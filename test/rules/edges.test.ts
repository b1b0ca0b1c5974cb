import { type Config, ForeignKeyViolationError, NotFoundError, unscoped } from 'tablewright';
import { afterEach, expect, it } from 'vitest';
import { connected, type Untyped } from '../query/shop.js';
import { covers } from '../support/capabilities.js';
import { about, describeEngines, needs } from '../support/engines.js';
import { generateFiles } from '../support/generated.js';

const byTenant = { scopes: { tenant: ['*.tenant_id'] } };

describeEngines(
  'rules on unusual tables',
  (engine) => {
    let db: Untyped;
    afterEach(() => db?.close());
    const open = async (script: string, config: Config = byTenant) => {
      ({ db } = await connected(await engine.createDatabase(script), config));
      return db.scope({ tenant: unscoped });
    };

    it('refuse to write a row whose scope or foreign key the database computes', async () => {
      const admin = await open(`
        CREATE TABLE a (id int PRIMARY KEY, n int NOT NULL, tenant_id int GENERATED ALWAYS AS (n + 0) STORED);
        CREATE TABLE b (id int PRIMARY KEY, tenant_id int NOT NULL, n int NOT NULL, a_id int GENERATED ALWAYS AS (n + 0) STORED,
          FOREIGN KEY (a_id) REFERENCES a (id));`);
      await admin.a.createMany([
        { id: 1, n: 1 },
        { id: 2, n: 2 },
      ]);
      await admin.b.create({ id: 1, tenant_id: 1, n: 1 });
      const one = db.scope({ tenant: 1 });
      for (const call of [
        () => one.a.patch(1, { n: 2 }),
        () => one.a.create({ id: 3, n: 2 }),
        () => one.b.patch(1, { n: 2 }),
        () => one.b.create({ id: 2, n: 2 }),
      ])
        await expect(call()).rejects.toThrow('unscoped');
      expect(await one.b.include('a').items()).toMatchObject([{ n: 1, a: { n: 1 } }]);
    });

    needs(engine, 'enforcedTypes').it("refuse a scope's value that its column would cut to another", async () => {
      const admin = await open('CREATE TABLE a (id int PRIMARY KEY, tenant_id varchar(4) NOT NULL);');
      for (const tenant of ['abcd  ', 'abcdef'])
        await expect(db.scope({ tenant }).a.create({ id: 1 })).rejects.toThrow('only 4 characters');
      expect(await admin.a.count()).toBe(0);
    });

    it("save a row whose stored value is spelt otherwise than the scope's, if its column says that they are equal", async () => {
      const [caseless, exact] = { postgres: ['uuid', 'text'], sqlite: ['text COLLATE NOCASE', 'text'] }[
        engine.name as string
      ] ?? ['varchar(40)', 'varchar(40) COLLATE utf8mb4_bin'];
      const table = (type: string) => `CREATE TABLE a (id int PRIMARY KEY, tenant_id ${type} NOT NULL, n int);`;
      const stored = 'aaaaaaaa-aaaa-4aaa-8aaa-aaaaaaaaaaaa';
      await (await open(table(caseless))).a.create({ id: 1, tenant_id: stored });
      const { a } = db.scope({ tenant: stored.toUpperCase() });
      expect(await a.save({ ...(await a.find(1)), n: 1 })).toMatchObject({ tenant_id: stored, n: 1 });
      expect(await a.patch(1, { tenant_id: stored })).toMatchObject({ tenant_id: stored });
      await db.close();
      await (await open(table(exact))).a.create({ id: 1, tenant_id: stored });
      await expect(db.scope({ tenant: stored }).a.patch(1, { tenant_id: stored.toUpperCase() })).rejects.toThrow(
        NotFoundError,
      );
      expect(await db.scope({ tenant: stored }).a.count()).toBe(1);
    });

    it("leave alone, in a nested set, the links to another tenant's rows and to deleted ones", async () => {
      const script = `
        CREATE TABLE products (id int PRIMARY KEY); INSERT INTO products VALUES (1);
        CREATE TABLE tags (id int PRIMARY KEY, tenant_id int NOT NULL, gone boolean NOT NULL);
        INSERT INTO tags VALUES (1, 1, FALSE), (2, 1, FALSE), (3, 1, TRUE), (4, 2, FALSE);
        CREATE TABLE product_tags (product_id int NOT NULL, tag_id int NOT NULL, PRIMARY KEY (product_id, tag_id),
          FOREIGN KEY (product_id) REFERENCES products (id), FOREIGN KEY (tag_id) REFERENCES tags (id));
        INSERT INTO product_tags SELECT 1, id FROM tags;`;
      await open(script, { ...byTenant, columns: { 'tags.gone': { softDelete: true } } });
      await db.scope({ tenant: 1 }).products.patch(1, { tags: (tags: Untyped) => tags.set([1]) });
      expect(await db.product_tags.orderBy('tag_id').pluck('tag_id')).toEqual([1, 3, 4]);
    });

    it('let a row keep a shared parent, which it does not see', async () => {
      const admin = await open(`
        CREATE TABLE plans (id int PRIMARY KEY, tenant_id int);
        CREATE TABLE subs (id int PRIMARY KEY, tenant_id int NOT NULL, plan_id int NOT NULL, n int, FOREIGN KEY (plan_id) REFERENCES plans (id));`);
      await admin.plans.createMany([{ id: 1 }, { id: 2 }]);
      await admin.subs.create({ id: 1, tenant_id: 1, plan_id: 1 });
      const { subs } = db.scope({ tenant: 1 });
      expect((await subs.include('plan').find(1)).plan).toBeNull();
      expect(await subs.save({ ...(await subs.find(1)), n: 1 })).toMatchObject({ n: 1 });
      await expect(subs.patch(1, { plan_id: 2 })).rejects.toThrow(ForeignKeyViolationError);
    });

    it("need a value for each of a parent's scopes, and take a declared key that is null", async () => {
      const script = `
        CREATE TABLE projects (id int PRIMARY KEY, tenant_id int NOT NULL, owner_id int NOT NULL);
        CREATE TABLE flags (id int PRIMARY KEY, tenant_id int NOT NULL, kind varchar(9) NOT NULL DEFAULT 'project', target int);
        INSERT INTO projects VALUES (1, 1, 5);`;
      await open(script, {
        scopes: { tenant: ['*.tenant_id'], owner: ['projects.owner_id'] },
        relations: { 'flags.target': { to: 'projects.id', as: 'project', where: { kind: 'project' } } },
      });
      const flags = (owner: unknown) => db.scope({ tenant: 1, owner }).flags;
      const row = { id: 1, kind: 'project', target: 1 };
      await expect(db.scope({ tenant: 1 }).flags.create(row)).rejects.toThrow('scope "owner", which has no value');
      await expect(flags(6).create(row)).rejects.toThrow(ForeignKeyViolationError);
      await expect(flags(6).create({ id: 1, target: 1 })).rejects.toThrow('left to its default');
      await flags(6).createMany([
        { id: 2, target: null },
        { id: 3, kind: 'other', target: 1 },
      ]);
      await flags(5).create(row);
      await flags(unscoped).create({ ...row, id: 4 });
      expect(await flags(5).count()).toBe(4);
    });

    it('cannot be generated if a foreign key to a scoped table would go unchecked', async () => {
      const { url } = await engine.createDatabase(`
        CREATE TABLE vaults (id int PRIMARY KEY, tenant_id int NOT NULL, code varchar(9) NOT NULL UNIQUE);
        CREATE TABLE shares (id int PRIMARY KEY, tenant_id int NOT NULL, code varchar(9), FOREIGN KEY (code) REFERENCES vaults (code));`);
      await expect(generateFiles(url, { ...byTenant, columns: { 'vaults.code': { omit: true } } })).rejects.toThrow(
        'Make it hidden instead',
      );
      await generateFiles(url, { ...byTenant, columns: { '*.code': { omit: true } } });
      if (!covers(engine, 'PostgreSQL')) return;
      const parts = await engine.createDatabase(`
        CREATE TABLE events (id int PRIMARY KEY, tenant_id int NOT NULL) PARTITION BY RANGE (id);
        CREATE TABLE events_1 PARTITION OF events FOR VALUES FROM (0) TO (9);
        CREATE TABLE marks (id int PRIMARY KEY, tenant_id int NOT NULL, event_id int REFERENCES events_1);`);
      expect((await generateFiles(parts.url, byTenant)).warnings).toEqual([
        expect.stringContaining("'marks.event_id': 'events.id'"),
      ]);
      expect(
        (await generateFiles(parts.url, { ...byTenant, relations: { 'marks.event_id': 'events.id' } })).warnings,
      ).toEqual([]);
    });

    about(engine, 'PostgreSQL').it('keep a parent in its schema if withSchema does not move its child', async () => {
      const script = `
        CREATE TABLE clients (id int PRIMARY KEY, tenant_id int NOT NULL); INSERT INTO clients VALUES (1, 2);
        CREATE SCHEMA alt; CREATE TABLE alt.clients (LIKE clients); INSERT INTO alt.clients VALUES (1, 1);
        CREATE SCHEMA billing; CREATE TABLE billing.lines (id int PRIMARY KEY, client_id int NOT NULL REFERENCES clients);
        INSERT INTO billing.lines VALUES (1, 1);`;
      await open(script, {
        schema: ['public', 'billing'],
        scopes: { tenant: ['*.tenant_id', 'billing.lines.client'] },
      });
      const lines = (tenant: number) => db.scope({ tenant }).withSchema('alt').table('billing.lines');
      expect([await lines(1).count(), await lines(2).count()]).toEqual([0, 1]);
      await expect(lines(1).create({ id: 2, client_id: 1 })).rejects.toThrow(ForeignKeyViolationError);
    });

    about(engine, 'PostgreSQL').it(
      'give afterWrite a row as its triggers left it, whatever the caller selects',
      async () => {
        const admin = await open(`
        CREATE TABLE a (id int PRIMARY KEY, tenant_id int NOT NULL, n int); INSERT INTO a VALUES (1, 1, 0);
        CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN UPDATE a SET n = 99 WHERE n <> 99; RETURN NULL; END $$;
        CREATE TRIGGER t AFTER UPDATE ON a FOR EACH ROW EXECUTE FUNCTION f();`);
        const seen: unknown[] = [];
        const { a } = admin.use({ afterWrite: { a: ({ rows }: Untyped) => seen.push(rows[0].n) } });
        expect([await a.select('n').patch(1, { n: 2 }), seen]).toEqual([{ n: 99 }, [99]]);
      },
    );
  },
  { needs: ['fixtures'] },
);
