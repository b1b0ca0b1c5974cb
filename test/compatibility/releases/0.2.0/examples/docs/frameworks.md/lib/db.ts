// lib/db.ts
import { connect, type Db } from '../db';

// `next dev` runs this module again after an edit, so keep the pool on globalThis.
const kept = globalThis as { db?: Db };
export const db = (kept.db ??= connect(process.env.DATABASE_URL));
