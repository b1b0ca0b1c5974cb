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
import { type Answer, BadRequest } from './http.js';

export function answerFor(error: unknown): Answer {
  if (error instanceof ZodError) return [400, { error: z.prettifyError(error) }];
  if (error instanceof BadRequest || error instanceof InvalidQueryError) return [400, { error: error.message }];
  if (error instanceof NotFoundError) return [404, { error: error.message }];
  if (error instanceof UniqueViolationError) return [409, { error: 'That exists already.', fields: error.columns }];
  if (error instanceof ForeignKeyViolationError) return [422, { error: 'That does not exist.', fields: error.columns }];
  if (error instanceof CheckViolationError && error.constraint === 'in_stock') return [409, { error: 'Out of stock.' }];
  console.error(error);
  if (error instanceof ConnectionError || error instanceof TimeoutError) return [503, { error: 'Try again later.' }];
  return [500, { error: 'Something went wrong.' }];
}
