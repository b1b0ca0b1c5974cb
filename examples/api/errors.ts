import {
  CheckViolationError,
  ConnectionError,
  ForeignKeyViolationError,
  InvalidQueryError,
  NotFoundError,
  TimeoutError,
  UniqueViolationError,
} from 'tablewright';
import { ZodError, z } from 'zod';
import { Unauthorized } from './access.js';
import { type Answer, BadRequest, Missing } from './http.js';

/** The client never sends the tenant. */
const fieldsOf = ({ columns }: UniqueViolationError | ForeignKeyViolationError) =>
  columns?.filter((column) => column !== 'tenant_id');

export function answerFor(error: unknown): Answer {
  if (error instanceof ZodError) return [400, { error: z.prettifyError(error) }];
  if (error instanceof BadRequest || error instanceof InvalidQueryError) return [400, { error: error.message }];
  if (error instanceof Unauthorized) return [401, { error: error.message }];
  if (error instanceof NotFoundError || error instanceof Missing) return [404, { error: error.message }];
  if (error instanceof UniqueViolationError) return [409, { error: 'That exists already.', fields: fieldsOf(error) }];
  if (error instanceof ForeignKeyViolationError)
    return [422, { error: 'That does not exist.', fields: fieldsOf(error) }];
  if (error instanceof CheckViolationError && error.constraint === 'in_stock') return [409, { error: 'Out of stock.' }];
  console.error(error);
  if (error instanceof ConnectionError || error instanceof TimeoutError) return [503, { error: 'Try again later.' }];
  return [500, { error: 'Something went wrong.' }];
}
