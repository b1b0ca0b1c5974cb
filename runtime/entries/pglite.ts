import type { Adapter } from '../database/define.js';
import { provideExtras } from '../engines/postgres/extras.js';
import { postgres as lean } from './pglite-lean.js';

provideExtras();

/** PostgreSQL, through PGlite. */
export const postgres: Adapter = { ...lean };
