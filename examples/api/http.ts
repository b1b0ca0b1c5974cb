// The little of a web framework that the example needs.
import { createServer, type IncomingMessage, type Server } from 'node:http';
import { json } from 'node:stream/consumers';

export interface Request {
  /** The number in the path, where the route has `:id`. */
  readonly id: number;
  readonly query: URLSearchParams;
  readonly body: unknown;
}

/** By method and path, such as `GET /products/:id`. */
export type Routes = Record<string, (request: Request) => Promise<unknown>>;

export type Answer = [status: number, body: unknown];

export class BadRequest extends Error {}

async function bodyOf(request: IncomingMessage): Promise<unknown> {
  if (request.method === 'GET') return undefined;
  if (!(Number(request.headers['content-length']) <= 100_000)) throw new BadRequest('Send a body of at most 100 kB.');
  return await json(request).catch(() => {
    throw new BadRequest('The body is not JSON.');
  });
}

async function answer(routes: Routes, request: IncomingMessage): Promise<Answer> {
  const [, path = '', id, search] = /^([^?]*?)(?:\/(\d{1,9}))?(?:\?(.*))?$/.exec(request.url ?? '') ?? [];
  const route = routes[`${request.method} ${path}${id ? '/:id' : ''}`];
  if (!route) return [404, { error: 'There is no such route.' }];
  const body = await route({ id: Number(id), query: new URLSearchParams(search), body: await bodyOf(request) });
  return [request.method === 'POST' ? 201 : 200, body];
}

/** Listens on PORT, and prints the address. */
export function serve(routes: Routes, onError: (error: unknown) => Answer): Server {
  const server = createServer(async (request, response) => {
    const [status, body] = await answer(routes, request).catch(onError);
    response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
  });
  return server.listen(Number(process.env.PORT ?? 3000), '127.0.0.1', () => {
    console.log(`Listening on http://127.0.0.1:${(server.address() as { port: number }).port}`);
  });
}
