import type { Server } from 'node:http';
import { SpanKind } from '@opentelemetry/api';
import { actingAs, signIn } from './access.js';
import type { Db } from './db/index.js';
import { answerFor } from './errors.js';
import { type Routes, serve } from './http.js';
import { routes } from './routes/index.js';
import { inSpan, traced } from './tracing.js';

/** Serves the routes. None of them ever holds a `db` that is not scoped and audited. */
export function startService(connection: Db): Server {
  const db = traced(connection);
  const guarded: Routes = {};
  for (const [name, route] of Object.entries(routes)) {
    guarded[name] = (request) =>
      inSpan(name, { kind: SpanKind.SERVER }, async () =>
        route(actingAs(db, await signIn(db, request.token)), request),
      );
  }
  return serve(guarded, answerFor);
}
