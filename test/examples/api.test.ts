import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { context, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { ensureBuilt } from '../support/built.js';
import { tablewright } from '../support/cli.js';
import { describeEngines, type TestDatabase } from '../support/engines.js';
import { root, scratchFolder } from '../support/paths.js';
import { typeErrors } from '../support/typecheck.js';

describeEngines(
  'the example API',
  (engine) => {
    const folder = scratchFolder('api');
    let database: TestDatabase;
    let server: ChildProcess;
    let address: string;
    let logged = '';

    const as =
      (token: string, at = () => address) =>
      /** The path may follow a method. Without one, a body makes it a POST. */
      async (request: string, body?: unknown) => {
        const [path, method = body === undefined ? 'GET' : 'POST'] = request.split(' ').reverse();
        const text = typeof body === 'string' ? body : JSON.stringify(body);
        const response = await fetch(at() + path, {
          method,
          body: text,
          headers: { authorization: `Bearer ${token}` },
        });
        return { status: response.status, body: await response.json() };
      };
    const [call, globex] = [as('acme-token'), as('globex-token')];
    const order = (customer: unknown, ...items: [number, number][]) =>
      call('/orders', { customer, items: items.map(([product_id, quantity]) => ({ product_id, quantity })) });
    const tables = 'customers products product_tags orders order_items notes audit_log'.split(' ');
    const state = () => Promise.all(tables.map((table) => database.query(`SELECT * FROM ${table} ORDER BY 1, 2`)));
    const ids = (rows: { id: number }[]) => rows.map(({ id }) => id);

    beforeAll(async () => {
      ensureBuilt();
      cpSync(join(root, 'examples/api'), folder, { recursive: true, filter: (path) => !/[\\/]db$|\.json$/.test(path) });
      database = await engine.createDatabase(readFileSync(join(folder, 'schema.sql'), 'utf8'));
      expect(await tablewright(folder, 'generate', '--url', database.url)).toMatchObject({ code: 0, stderr: '' });
      server = spawn(process.execPath, ['--import', 'tsx', 'server.ts'], {
        cwd: folder,
        env: { ...process.env, DATABASE_URL: database.url, PORT: '0' },
        stdio: ['ignore', 'pipe', 'pipe'],
      });
      server.stderr.on('data', (text) => (logged += text));
      const [line] = await Promise.race([once(server.stdout, 'data'), once(server, 'exit')]);
      expect(String(line), logged).toContain('Listening');
      address = /http\S+/.exec(String(line))[0];
    });

    afterAll(() => {
      server?.kill('SIGKILL');
    });

    it('type-checks', () => {
      expect(typeErrors(['server.ts', 'tablewright.config.ts'].map((file) => join(folder, file)))).toEqual([]);
    });

    it('filters, sorts and pages', async () => {
      const { body } = await call('/products?category=toys&max_price=50&sort=-price&page=2&size=3');
      expect({ ...body, items: ids(body.items) }).toEqual({
        items: [27, 23, 19],
        total: 10,
        page: 2,
        size: 3,
        pages: 4,
      });
      expect(ids((await call('/products?search=t+10')).body.items)).toEqual([10, 100]);
      expect((await call('/products?search=%25')).body.total).toBe(0);
      expect((await call('/products/2')).body).toEqual({
        id: 2,
        tenant_id: 1,
        name: 'Product 2',
        category: 'tools',
        price: '2.50',
        stock: 10,
        editor_id: null,
        updated_at: '2025-01-01T00:00:00.000Z',
        deleted_at: null,
      });
    });

    it('places an order, and reads it with its relations', async () => {
      const placed = await order(1, [4, 2], [3, 1]);
      expect(placed.status).toBe(201);
      const { body } = await call(`/orders/${placed.body.id}`);
      expect(body).toEqual({
        ...placed.body,
        customer: { id: 1, tenant_id: 1, name: 'Ada', email: 'ada@example.com', deleted_at: null },
      });
      expect(body).toMatchObject({ tenant_id: 1, reference: expect.stringMatching(/^[\da-f-]{36}$/) });
      const { editor_id, updated_at } = body.order_items[0].product;
      expect([editor_id, updated_at > '2025-01-02', body.placed_at > '2025-01-02']).toEqual([1, true, true]);
      expect(body.order_items).toMatchObject([
        { quantity: 1, price: '3.75', product: { id: 3, stock: 9 } },
        { quantity: 2, price: '5.00', product: { id: 4, stock: 8 } },
      ]);
    });

    it('writes nothing of an order that it cannot fill', async () => {
      const before = await state();
      expect(await order(1, [5, 1], [6, 11])).toEqual({ status: 409, body: { error: 'Out of stock.' } });
      expect(await state()).toEqual(before);
    });

    it('sells no more than the stock to concurrent orders, and pages them by cursor', async () => {
      const answers = await Promise.all(Array.from({ length: 16 }, () => order(2, [8, 1], [7, 1])));
      const placed = ids(answers.filter(({ status }) => status === 201).map(({ body }) => body)).sort((a, b) => b - a);
      expect(answers.map(({ status }) => status).sort()).toEqual([...Array(10).fill(201), ...Array(6).fill(409)]);
      const first = (await call('/orders?customer=2&size=6')).body;
      const second = (await call(`/orders?customer=2&size=6&after=${first.next}`)).body;
      expect([ids([...first.items, ...second.items]), second.next]).toEqual([placed, null]);
    });

    it('creates an order with its customer and notes, and counts it', async () => {
      const customer = { name: 'Edsger', email: 'alan@example.com' };
      const items = [{ product_id: 9, quantity: 1 }];
      const { body: placed } = await call('/orders', { customer, items, notes: [{ text: 'Ring twice' }] });
      const { id, customer_id } = placed;
      expect((await call(`/orders/${id}/notes`)).body).toMatchObject([{ subject_type: 'order', text: 'Ring twice' }]);
      const open = async (query = '') =>
        (await call(`/customers${query}`)).body.items.map((row: { name: string; open_orders: number }) => [
          row.name,
          row.open_orders,
        ]);
      expect(await open()).toEqual([
        ['Grace', 10],
        ['Ada', 1],
        ['Edsger', 1],
      ]);
      expect((await call(`/customers/${customer_id}`)).body).toMatchObject({ tenant_id: 1, open_orders: [{ id }] });
      expect(await open('?settled')).toEqual([]);
      expect((await call(`PUT /orders/${id}/shipped`)).body).toEqual({ id, status: 'shipped' });
      expect(await open('?settled')).toEqual([['Edsger', 0]]);
    });

    it('keeps the notes of a customer apart from those of an order with the same id', async () => {
      expect((await call('/customers/1/notes', { text: 'Pays late' })).body.notes).toMatchObject([
        { tenant_id: 1, subject_type: 'customer', subject_id: 1, text: 'Pays late' },
      ]);
      expect(await call('/orders/1/notes')).toEqual({ status: 200, body: [] });
    });

    it('sets tags in their order, and finds products by them', async () => {
      await call('PUT /products/11/tags', [1, 2]);
      expect((await call('PUT /products/11/tags', [3, 2])).body.tags).toMatchObject([
        { name: 'gift', position: 0 },
        { name: 'sale', position: 1 },
      ]);
      expect(ids((await call('/products?tag=sale')).body.items)).toEqual([11]);
      expect((await call('/products?tag=new')).body.total).toBe(0);
    });

    it('deletes softly, restores, and empties the trash', async () => {
      expect((await call('DELETE /products/3')).status).toBe(200);
      const gone = [await call('/products/3'), await call('DELETE /products/3'), await order(1, [3, 1])];
      expect(gone.map(({ status }) => status)).toEqual([404, 404, 404]);
      expect(ids((await call('/trash')).body)).toEqual([3]);
      expect((await call('/orders/1')).body.order_items[0].product).toMatchObject({
        id: 3,
        deleted_at: expect.any(String),
      });
      expect((await call('PUT /trash/3/restore')).status).toBe(200);
      expect((await call('/products/3')).body.deleted_at).toBeNull();

      expect((await call('DELETE /trash/12')).status).toBe(404);
      await call('DELETE /products/12');
      expect((await call('DELETE /trash/12')).status).toBe(200);
      expect(await database.query('SELECT id FROM products WHERE id = 12')).toEqual([]);

      const { body: placed } = await order({ name: 'Eve', email: 'eve@example.com' }, [13, 1]);
      await call(`DELETE /customers/${placed.customer_id}`);
      expect((await call(`/orders/${placed.id}`)).body.customer).toBeNull();
    });

    it("lets no tenant read or write another's rows", async () => {
      await call('DELETE /products/14');
      const before = await state();
      const lists = ['/products', '/products?tag=sale', '/customers', '/orders', '/audit'];
      const lengths = await Promise.all(lists.map(async (path) => (await globex(path)).body.items.length));
      expect([...lengths, (await globex('/trash')).body.length]).toEqual([20, 0, 1, 0, 0, 0]);
      const buy = (customer: number, product_id: number) =>
        globex('/orders', { customer, items: [{ product_id, quantity: 1 }] });
      const unseen = [
        ...['/products/1', '/customers/1', '/orders/1', '/orders/1/notes'].map((path) => globex(path)),
        ...['DELETE /products/1', 'DELETE /trash/14', 'PUT /trash/14/restore', 'PUT /orders/1/shipped'].map((request) =>
          globex(request),
        ),
        globex('PUT /products/11/tags', [4]),
        globex('/customers/1/notes', { text: 'Hello' }),
        buy(3, 1),
      ];
      expect((await Promise.all(unseen)).map(({ status }) => status)).toEqual(unseen.map(() => 404));
      expect((await globex('PUT /products/101/tags', [4, 1])).status).toBe(422);
      const foreign = await buy(1, 101);
      expect(foreign.status).toBe(422);
      expect(await buy(999, 101)).toEqual(foreign);
      expect((await as('a-guess')('/products/1')).status).toBe(401);
      expect(await state()).toEqual(before);
    });

    it('keeps an audit trail for each tenant, without the hash of a token', async () => {
      await globex('/orders', { customer: 3, items: [101, 102].map((product_id) => ({ product_id, quantity: 2 })) });
      await globex('DELETE /products/103');
      const trail = (await globex('/audit')).body.items.reverse();
      expect(trail).toMatchObject([
        { action: 'update', table_name: 'products', rows: [{ id: 101, stock: 8, editor_id: 2 }] },
        { action: 'update', table_name: 'products', rows: [{ id: 102, stock: 8 }] },
        { action: 'insert', table_name: 'orders', rows: [{ tenant_id: 2, customer_id: 3 }] },
        { action: 'insert', table_name: 'order_items', rows: [{ product_id: 101 }, { product_id: 102 }] },
        { action: 'delete', table_name: 'products', rows: [{ id: 103, deleted_at: expect.any(String) }] },
      ]);
      expect(trail[0].staff).toEqual({ id: 2, tenant_id: 2, name: 'Gus' });
    });

    it('undoes a write that it cannot audit', async () => {
      await database.run("ALTER TABLE audit_log ADD CONSTRAINT closed CHECK (table_name <> 'customers') NOT VALID");
      onTestFinished(() => database.run('ALTER TABLE audit_log DROP CONSTRAINT closed'));
      const before = await state();
      expect((await call('/customers', { name: 'Bob', email: 'bob@example.com' })).status).toBe(500);
      await vi.waitFor(() => expect(logged).toMatch(/^CheckViolationError.*audit_log/));
      expect(await state()).toEqual(before);
    });

    it("gives each statement a span inside its request's, with no values", async () => {
      const exporter = new InMemorySpanExporter();
      new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
      vi.stubEnv('PORT', '0');
      const db = (await import(join(folder, 'db/index.ts'))).connect(database.url);
      const local = (await import(join(folder, 'service.ts'))).startService(db);
      onTestFinished(async () => {
        local.close();
        await db.close();
        trace.disable();
        context.disable();
        vi.unstubAllEnvs();
      });
      await once(local, 'listening');
      const ask = as('acme-token', () => `http://127.0.0.1:${local.address().port}`);
      await Promise.all([
        ask('/products/2'),
        ask('/customers', { name: 'Barbara', email: 'barbara@example.com' }),
        ask('/orders', { customer: 1, items: [{ product_id: 20, quantity: 11 }] }),
      ]);

      const spans = exporter.getFinishedSpans();
      const outcome = ({ status, attributes }: (typeof spans)[number]) =>
        status.code === SpanStatusCode.ERROR ? ` ${attributes['error.type']}` : '';
      const requests = spans
        .filter(({ kind }) => kind === SpanKind.SERVER)
        .map((request) => [
          request.name + outcome(request),
          spans
            .filter(({ parentSpanContext }) => parentSpanContext?.spanId === request.spanContext().spanId)
            .map(
              (span) =>
                `${span.name} ${/(?:FROM|INTO|UPDATE) "(\w+)"/.exec(`${span.attributes['db.query.text']}`)?.[1]}${outcome(span)}`,
            ),
        ]);
      expect(Object.fromEntries(requests)).toEqual({
        'GET /products/:id': ['read staff', 'read products'],
        // The second read checks that the entry's member of staff is of this tenant.
        'POST /customers': ['read staff', 'write customers', 'read staff', 'write audit_log'],
        'POST /orders CheckViolationError': ['read staff', 'write products CheckViolationError'],
      });
      expect(JSON.stringify(spans.map(({ attributes, status }) => [attributes, status]))).not.toMatch(/barbara/i);
    });

    it('turns errors into statuses', async () => {
      expect(await call('/customers', { name: 'Ada', email: 'ada@example.com' })).toMatchObject({
        status: 409,
        body: { fields: ['email'] },
      });
      expect(await order(99, [1, 1])).toMatchObject({ status: 422, body: { fields: ['customer_id'] } });
      const missing = [call('/products/999'), call('/nowhere'), order(1, [999, 1])];
      expect((await Promise.all(missing)).map(({ status }) => status)).toEqual([404, 404, 404]);
      const paths = ['/products?sort=stock', '/products?page=x', '/products?max_price=x', '/orders?after=x'];
      const bad = [...paths.map((path) => call(path)), call('/customers', '{'), call('/customers', {}), order(1)];
      expect((await Promise.all(bad)).map(({ status }) => status)).toEqual(bad.map(() => 400));
    });

    it('ends when it is told to', async () => {
      server.kill('SIGTERM');
      expect(await once(server, 'exit')).toEqual([0, null]);
    });
  },
  { about: 'PostgreSQL' },
);
