import { z } from 'zod';
import type { Db } from '../db/index.js';
import { Missing, type Request } from '../http.js';

/** By method and path. `db` is already scoped to the caller's tenant. */
export type TenantRoutes = Record<string, (db: Db, request: Request) => Promise<unknown>>;

export const sizeOf = (query: URLSearchParams): number => Math.min(Number(query.get('size') ?? 20), 100);

/** The answer to a call that tells whether it found its row. */
export function done(found: boolean): object {
  if (!found) throw new Missing('There is no such row.');
  return { done: true };
}

export const newCustomer = z.object({ name: z.string().min(1), email: z.email() });
export const newNote = z.object({ text: z.string().min(1) });
