import type { Adapter } from '../database/define.js';
import { provideExtras } from '../engines/postgres/extras.js';
import { postgres as lean } from './custom-postgres-lean.js';

provideExtras();

/** PostgreSQL, through a driver of your own. */
export const postgres: Adapter = { ...lean };
