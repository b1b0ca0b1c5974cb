// The example API under load, beside the same API on the bare driver.
import { deepStrictEqual, strictEqual } from 'node:assert';
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readFileSync } from 'node:fs';
import { Agent, get, type IncomingMessage } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { root } from '../../test/support/paths.js';
import { figuresOf, floor, inTurn, ours, type Result } from '../results.js';
import type { Workspace } from '../workspace.js';

const clients = 16;
const headers = { authorization: 'Bearer acme-token' };
const agent = new Agent({ keepAlive: true });

const orders = `INSERT INTO orders (tenant_id, reference, customer_id, placed_at)
  SELECT 1, gen_random_uuid(), n % 2 + 1, now() FROM generate_series(1, 90) AS n;
  INSERT INTO order_items SELECT id, id + n, n, 1 FROM orders, generate_series(1, 3) AS n; ANALYZE`;

/** In turn a look-up, a filtered page, and an order with three relations. */
const paths = Array.from({ length: 90 }, (_, at) =>
  [`/products/${at + 1}`, `/products?category=${at % 2 ? 'toys' : 'books'}&page=1`, `/orders/${at + 1}`].at(at % 3),
);

async function read(url: string): Promise<string> {
  const response = await new Promise<IncomingMessage>((resolve, reject) =>
    get(url, { agent, headers }, resolve).on('error', reject),
  );
  strictEqual(response.statusCode, 200);
  return await text(response);
}

async function rateOf(address: string, duration: number): Promise<number> {
  let count = 0;
  const start = performance.now();
  const client = async (): Promise<void> => {
    while (performance.now() - start < duration) await read(address + paths[count++ % paths.length]);
  };
  await Promise.all(Array.from({ length: clients }, client));
  return (count * 1000) / (performance.now() - start);
}

export async function* api(space: Workspace): AsyncGenerator<Result> {
  const folder = join(space.folder, 'api');
  cpSync(join(root, 'examples/api'), folder, { recursive: true, filter: (path) => !/[\\/]db$|\.json$/.test(path) });
  const { url } = await space.database('postgres', readFileSync(join(folder, 'schema.sql'), 'utf8') + orders);
  await space.generate(url, 'api/db', '--config', join(folder, 'tablewright.config.ts'));
  const programs = {
    [floor]: await space.program('bare-api'),
    [ours]: await space.compiled(join(folder, 'server.ts')),
  };
  const servers: ChildProcess[] = [];
  const addresses: Record<string, string> = {};
  try {
    const bodies = [];
    for (const [name, program] of Object.entries(programs)) {
      const env = { ...process.env, DATABASE_URL: url, PORT: '0' };
      const server = spawn(process.execPath, [program], { env, stdio: ['ignore', 'pipe', 'inherit'] });
      servers.push(server);
      const [line] = await Promise.race([once(server.stdout, 'data'), once(server, 'exit')]);
      addresses[name] = /http\S+/.exec(String(line))?.[0] ?? '';
      bodies.push(await Promise.all(paths.map((path) => read(addresses[name] + path))));
      await rateOf(addresses[name], 3000);
    }
    deepStrictEqual(bodies[0], bodies[1]);
    const samples = await inTurn(Object.keys(programs), space.quick ? 3 : 9, (name) => rateOf(addresses[name], 400));
    yield { work: 'The example API; more is better', unit: 'requests/s', figures: figuresOf(samples, Number) };
  } finally {
    for (const server of servers) server.kill();
    agent.destroy();
  }
}
