import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import type { Config } from '../../runtime/entries/config.js';
import { tablewright } from '../support/cli.js';
import { describeEngines } from '../support/engines.js';
import { generateFiles, generateFrom } from '../support/generated.js';
import { typeErrors } from '../support/typecheck.js';
import { ruledProject, tableIn, tenancy, tenancyRules } from './rules-support.js';
import { agreementProgram, codeOf, generateSqlite, put, read } from './support.js';

describe('the code for rules', () => {
  it('declares them by property, after camelCase and renames', async () => {
    const { named, dir, warnings } = await generateSqlite(`${tenancy} CREATE TABLE countries (id INT)`, {
      ...tenancyRules,
      camelCase: true,
      rename: { relations: { 'order_items.order': 'purchase' } },
      scopes: { tenant: ['*.tenant_id', 'tenants.id', 'order_items.purchase'] },
    });
    expect(warnings).toEqual([]);
    expect(tableIn(named, 'orders').definition).toMatchObject({
      scopes: { tenant: { column: 'tenantId' } },
      softDelete: 'deletedAt',
      ruled: true,
    });
    expect(codeOf(dir, 'tables/order_items.ts')).toContain(
      "scopes: { tenant: { relation: 'purchase' } },\n      ruled: true,",
    );
    expect(codeOf(dir, 'tables/orders.ts')).toMatch(/updatedAt: \{ .* onWrite: 'now' \}/);
    expect(codeOf(dir, 'tables/orders.ts')).not.toMatch(/(tenantId|updatedAt|code): .*hasDefault/);
    expect(codeOf(dir, 'tables/countries.ts')).not.toMatch(/ruled|scopes/);
  });

  it('has types that agree with zod, and take what the rules fill', async () => {
    const folder = ruledProject();
    const { named } = await generateFiles(join(folder, 'app.db'), {
      ...tenancyRules,
      zod: true,
      out: join(folder, 'db'),
    });
    const program = `import type { Order, OrderInsert, OrderItemInsert, Schema, User, UserInsert } from './db/index.js';
      export const order: OrderInsert = { user_id: 1 };
      export const stamp = (row: Order): [Date, number, string] => [row.updated_at, row.tenant_id, row.code];
      export const tenant: Schema['scopes']['tenant'] = 7;
      export const hidden: Schema['tables']['users']['hidden'] = { password_hash: 'x' };
      // @ts-expect-error
      export const none: Schema['scopes']['tenant'] = null;
      // @ts-expect-error
      export const item: OrderItemInsert = {};
      // @ts-expect-error
      export const user: UserInsert = { email: 'a' };
      // @ts-expect-error
      export const hash = (row: User): unknown => row.password_hash;`;
    expect(typeErrors([put(folder, 'use.ts', program), put(folder, 'agree.ts', agreementProgram(named))])).toEqual([]);

    put(folder, 'ids.ts', "export const newCode = async (): Promise<string> => 'A1';");
    expect(typeErrors([join(folder, 'db/index.ts')])).toEqual([expect.stringMatching(/orders\.ts.*Promise<string>/s)]);
  });

  it('leaves a hidden column out of the row that zod gives, and of the assigner', async () => {
    const { dir } = await generateSqlite(tenancy, { zod: true, columns: { '*.password_hash': { hidden: true } } });
    const { schemas } = await import(join(dir, 'zod.ts'));
    const row = { id: 1, tenant_id: 1, email: 'a', deleted_at: null };
    expect(schemas.users.row.parse({ ...row, password_hash: 'x' })).toEqual(row);
    expect(schemas.users.insert.safeParse(row).success).toBe(false);
    expect(codeOf(dir, 'tables/users.ts')).toContain('entity.tenant_id = row[1];\n    entity.email = row[2];');
    expect(read(dir, 'index.ts')).not.toContain('rules');
  });

  it('yields its import to a table called rules, and imports the type of a scope', async () => {
    const folder = ruledProject('CREATE TABLE rules (id INTEGER PRIMARY KEY, org TEXT, shard BIGINT NOT NULL)', {
      scopes: { org: 'rules.org', 'the shard': 'rules.shard' },
      columns: { '*.org': './org.ts#Schema' },
    });
    put(folder, 'org.ts', "export type Schema = 'a' | 'b';");
    expect((await tablewright(folder, 'generate')).code).toBe(0);
    expect(read(folder, 'src/db/index.ts')).toContain("org: Schema2;\n    'the shard': bigint | number;");
    expect(read(folder, 'src/db/index.ts')).toContain('rules: rules2');
    expect(typeErrors([join(folder, 'src/db/index.ts')])).toEqual([]);
  });

  it('makes a parent optional where only the parent is scoped, and warns of it', async () => {
    const { named, warnings } = await generateSqlite(tenancy, { scopes: { tenant: ['*.tenant_id', 'tenants.id'] } });
    expect(tableIn(named, 'order_items').relations.get('order')?.optional).toBe(true);
    expect(tableIn(named, 'orders').relations.get('user')?.optional).toBeUndefined();
    expect(warnings).toEqual([
      expect.stringMatching(/^order_items has a foreign key to orders, .* add "order_items.order" to scopes.tenant\.$/),
    ]);
  });

  it('lets an entry for one table go over a pattern, and passes over tables that are left out', async () => {
    const { named } = await generateSqlite(`${tenancy} CREATE VIEW recent AS SELECT * FROM orders`, {
      exclude: 'order_items',
      scopes: { tenant: ['*.tenant_id', 'tenants.id', 'orders.user', 'order_items.order'] },
      columns: {
        '*.deleted_at': { softDelete: true },
        'users.deleted_at': { softDelete: false },
        '*.updated_at': { onWrite: 'now' },
        'orders.updated_at': { onWrite: false, onInsert: 'now' },
      },
    });
    const orders = tableIn(named, 'orders');
    expect(orders.definition.scopes).toEqual({ tenant: { relation: 'user' } });
    expect(orders.columns.flatMap(({ filler }) => filler ?? [])).toEqual([{ when: 'onInsert', source: 'now' }]);
    expect(orders.columns.find(({ name }) => name === 'tenant_id')?.insert).toBe('required');
    expect(tableIn(named, 'users').definition.softDelete).toBeUndefined();
    const recent = tableIn(named, 'recent');
    expect(recent.definition).toMatchObject({ scopes: { tenant: { column: 'tenant_id' } }, softDelete: 'deleted_at' });
    expect(recent.columns.some(({ filler }) => filler)).toBe(false);
  });

  it('keeps rules out of ddl.ts', async () => {
    const [ruled, plain] = [
      await generateSqlite(tenancy, { ...tenancyRules, ddl: true }),
      await generateSqlite(tenancy, { ddl: true }),
    ];
    expect(read(ruled.dir, 'ddl.ts')).toBe(read(plain.dir, 'ddl.ts'));
  });
});

describe('a wrong rule', () => {
  const sql = `${tenancy}
    CREATE TABLE odd (id INTEGER PRIMARY KEY, big BIGINT, doc JSON, gone BOOLEAN, removed_at DATETIME, at DATETIME,
      twice INT GENERATED ALWAYS AS (id * 2), late DATETIME GENERATED ALWAYS AS (at), parent_id INT REFERENCES odd,
      email TEXT);
    CREATE TABLE hens (id INTEGER PRIMARY KEY, egg_id INT REFERENCES eggs);
    CREATE TABLE eggs (id INTEGER PRIMARY KEY, hen_id INT REFERENCES hens);
    CREATE TABLE cards (user_id INTEGER PRIMARY KEY REFERENCES users);
    CREATE VIEW stamps AS SELECT updated_at FROM orders;`;
  const scope = (...tenant: string[]): Config => ({ scopes: { tenant } });
  const column = (name: string, rule: object): Config => ({ columns: { [name]: rule } });
  const codec = './codecs.ts#time';

  it.each<[Config, RegExp]>([
    [
      scope('*.tenant_ud'),
      /scopes.tenant has "\*.tenant_ud", which is not a column or relation of any table.*tenant_id/,
    ],
    [scope('orders.tenant_ud'), /"orders.tenant_ud", which is not a column or relation of orders/],
    [scope('ordres.tenant_id'), /scopes.tenant names the table "ordres".*orders/],
    [scope('tenant_id'), /scopes.tenant has "tenant_id"; write it as/],
    [scope(), /scopes\['tenant'\] is empty/],
    [{ scopes: { tenant: undefined as never } }, /scopes\['tenant'\] must be a name or a list/],
    [{ scopes: { constructor: 'tenants.id' } }, /a scope cannot be called "constructor"/],
    [{ ...scope('odd.id'), exclude: 'odd' }, /scopes.tenant names only tables that are excluded/],
    [scope('tenants.id', 'odd.big'), /"odd.big", but odd.big is bigint.*while tenants.id is int/],
    [
      { ...scope('*.tenant_id'), ...column('users.tenant_id', { type: 'string' }) },
      /users.tenant_id is bigint as string/,
    ],
    [scope('odd.doc'), /"odd.doc", but odd.doc contains json/],
    [scope('order_items.order'), /"order_items.order", but .* leads to orders, which lacks that scope/],
    [scope('orders.tenant_id', 'users.orders'), /"users.orders", but .* does not lead to the row's parent/],
    [scope('cards.user_id', 'users.card'), /"users.card", but .* does not lead to the row's parent/],
    [scope('odd.parent'), /"odd.parent", whose chain of relations loops: odd.parent → odd.parent/],
    [scope('hens.egg', 'eggs.hen'), /loops: hens.egg → eggs.hen → hens.egg/],
    [scope('orders.tenant_id', 'orders.user'), /"orders.user", and also "orders.tenant_id"/],
    [scope('*.tenant_id', '*.user_id'), /"\*.user_id", and also "\*.tenant_id", but orders can have only one/],
    [
      { ...scope('users.tenant_id', 'odd.user'), relations: { 'odd.email': { to: 'users.email', as: 'user' } } },
      /"odd.user", but .* does not lead to a key of users/,
    ],
    [
      { ...scope('users.tenant_id', 'odd.user'), relations: { 'odd.big': { to: 'users.id', where: { gone: true } } } },
      /"odd.user", but odd.user has a where/,
    ],
    [{ ...scope('*.tenant_id'), ...column('users.tenant_id', { omit: true }) }, /users.tenant_id is omitted/],
    [{ ...scope('*.tenant_id'), ...column('*.tenant_id', { onInsert: './a.ts#b' }) }, /tenant_id also has onInsert/],
    [{ ...scope('odd.gone'), ...column('odd.gone', { softDelete: true }) }, /odd.gone also has softDelete/],
    [column('*.removed', { softDelete: true }), /columns names "removed", which no table has/],
    [column('users.hash', { hidden: true }), /columns names the column "hash"/],
    [column('users.email', { softDelete: true }), /columns\['users.email'\] has softDelete, but users.email is TEXT/],
    [
      column('*.updated_at', { softDelete: true }),
      /columns\['\*.updated_at'\].* NOT NULL.*add 'orders.updated_at': \{ softDelete: false \}/,
    ],
    [column('odd.at', { softDelete: true, codec }), /odd.at has a codec/],
    [column('odd.late', { softDelete: true }), /odd.late is generated/],
    [
      { columns: { 'odd.gone': { softDelete: true }, 'odd.at': { softDelete: true } } },
      /odd.at would be a second soft-delete column beside gone/,
    ],
    [column('users.email', { onWrite: 'now' }), /columns\['users.email'\] has onWrite, .* 'now' fills only/],
    [column('odd.at', { onInsert: 'now', codec }), /odd.at has a codec/],
    [column('odd.at', { onInsert: 'now', onWrite: 'now' }), /has onInsert, but odd.at also has onWrite/],
    [column('odd.at', { onWrite: 'now', softDelete: true }), /odd.at marks deleted rows/],
    [column('odd.twice', { onInsert: './a.ts#b' }), /odd.twice is generated/],
    [column('odd.id', { onWrite: './a.ts#b' }), /odd.id is in the primary key/],
    [column('stamps.updated_at', { onWrite: 'now' }), /stamps.updated_at is in a view/],
    [column('odd.at', { onWrite: 'today' }), /columns\['odd.at'\].onWrite must be 'now' or the path of/],
    [column('odd.at', { onWrite: () => new Date() }), /onWrite must be 'now' or the path of/],
    [column('odd.at', { omit: true, onWrite: 'now' }), /has onWrite, but odd.at is omitted/],
    [column('users.id', { hidden: true }), /has hidden, but users.id is in the primary key/],
    [column('stamps.updated_at', { hidden: true }), /is the last column/],
    [
      { types: { datetime: { onWrite: 'now' } as object } },
      /types\['datetime'\].onWrite is a rule.*Move it to columns/,
    ],
  ])('%j is refused', async (config, message) => {
    await expect(generateSqlite(sql, config)).rejects.toThrow(message);
  });
});

describeEngines('rules on each engine', (engine) => {
  const timestamp = engine.name === 'postgres' ? 'TIMESTAMPTZ' : engine.name === 'mssql' ? 'DATETIME2' : 'DATETIME';
  const boolean = engine.name === 'mssql' ? 'BIT' : 'BOOLEAN';
  const config: Config = {
    scopes: { tenant: ['*.tenant_id', 'lines_of.note'] },
    columns: { '*.deleted_at': { softDelete: true }, '*.gone': { softDelete: true }, '*.touched': { onWrite: 'now' } },
  };

  it('are generated, with a warning for each view that reads a scoped table without its scope', async () => {
    const database = await engine.createDatabase(`
      CREATE TABLE notes (id INT PRIMARY KEY, tenant_id INT NOT NULL, deleted_at ${timestamp}, touched ${timestamp} NOT NULL);
      CREATE TABLE lines_of (id INT PRIMARY KEY, note_id INT NOT NULL, gone ${boolean} NOT NULL,
        FOREIGN KEY (note_id) REFERENCES notes (id));
      CREATE TABLE plans (id INT PRIMARY KEY, notes INT)`);
    const views = {
      listed: 'SELECT id, tenant_id FROM notes',
      joined: 'SELECT p.id FROM plans p JOIN notes n ON n.id = p.id',
      commas: 'SELECT p.id FROM plans p, lines_of l',
      nested: 'SELECT id FROM plans WHERE EXISTS (SELECT 1 FROM notes)',
      skipped: 'SELECT id FROM notes',
      stacked: 'SELECT id FROM plans UNION SELECT id FROM skipped',
      harmless: 'SELECT id, notes, 1 AS lines_of FROM plans WHERE notes > 0 GROUP BY id, notes',
    };
    for (const [name, query] of Object.entries(views)) await database.run(`CREATE VIEW ${name} AS ${query}`);
    const { named, warnings, module } = await generateFrom(database.url, { ...config, exclude: 'skipped' });
    expect(warnings.map((text) => /^The view (\w+ reads \w+), but lacks the scope tenant/.exec(text)?.[1])).toEqual([
      'commas reads lines_of',
      'joined reads notes',
      'nested reads notes',
      'stacked reads notes',
    ]);
    expect(tableIn(named, 'lines_of').definition).toMatchObject({ softDelete: 'gone', ruled: true });
    expect(tableIn(named, 'listed').definition.scopes).toEqual({ tenant: { column: 'tenant_id' } });
    expect(module.connect).toBeTypeOf('function');
  });
});
