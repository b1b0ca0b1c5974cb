import type { Adapter } from '../database/define.js';
import { provideExtras } from '../engines/postgres/extras.js';
import { postgres as lean } from './custom-postgres-lean.js';

provideExtras();

/** PostgreSQL, through your own driver. */
export const postgres: Adapter = { ...lean };
