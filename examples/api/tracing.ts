// OpenTelemetry spans. They go nowhere until the process registers an SDK.
import { SpanKind, type SpanOptions, SpanStatusCode, trace } from '@opentelemetry/api';
import type { Db } from './db/index.js';

const tracer = trace.getTracer('store');

export function inSpan<T>(name: string, options: SpanOptions, work: () => Promise<T>): Promise<T> {
  return tracer.startActiveSpan(name, options, async (span) => {
    try {
      return await work();
    } catch (error) {
      // The message may quote a customer's data, so only the kind of error is kept.
      span.setStatus({ code: SpanStatusCode.ERROR });
      span.setAttribute('error.type', error instanceof Error ? error.name : 'unknown');
      throw error;
    } finally {
      span.end();
    }
  });
}

/** Gives each statement a span, with its SQL and without its values. */
export function traced(db: Db): Db {
  return db.use({
    around({ kind, sql }, next) {
      const attributes = { 'db.system.name': 'postgresql', 'db.query.text': sql };
      return inSpan(kind, { kind: SpanKind.CLIENT, attributes }, next);
    },
  });
}
