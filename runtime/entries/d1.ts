import type { Adapter } from '../database/define.js';
import { provideExtras } from '../engines/sqlite/extras.js';
import { sqlite as lean } from './d1-lean.js';

provideExtras();

/** SQLite, through Cloudflare's D1. */
export const sqlite: Adapter = { ...lean };
