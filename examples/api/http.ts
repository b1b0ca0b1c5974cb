// The little of a web framework that the example needs.
import { createServer, type IncomingMessage, type Server } from 'node:http';
import { json } from 'node:stream/consumers';

export interface Request {
  /** The number in the path, where the route has `:id`. */
  readonly id: number;
  readonly query: URLSearchParams;
  readonly body: unknown;
  /** The bearer token; empty if there is none. */
  readonly token: string;
}

/** By method and path, such as `GET /products/:id`. */
export type Routes = Record<string, (request: Request) => Promise<unknown>>;

export type Answer = [status: number, body: unknown];

export class BadRequest extends Error {}
export class Missing extends Error {}

async function bodyOf(request: IncomingMessage): Promise<unknown> {
  const { 'content-length': length = '0', 'transfer-encoding': chunked } = request.headers;
  if (length === '0' && !chunked) return undefined;
  if (chunked || Number(length) > 100_000) throw new BadRequest('Send a body of at most 100 kB.');
  return await json(request).catch(() => {
    throw new BadRequest('The body is not JSON.');
  });
}

async function answer(routes: Routes, request: IncomingMessage): Promise<Answer> {
  const [, path = '', id, rest = '', search] =
    /^([^?]*?)(?:\/(\d{1,9})(\/\w+)?)?(?:\?(.*))?$/.exec(request.url ?? '') ?? [];
  const route = routes[`${request.method} ${path}${id ? '/:id' : ''}${rest}`];
  if (!route) return [404, { error: 'There is no such route.' }];
  const token = /^Bearer (.+)$/.exec(request.headers.authorization ?? '')?.[1] ?? '';
  const body = await route({ id: Number(id), query: new URLSearchParams(search), body: await bodyOf(request), token });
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
