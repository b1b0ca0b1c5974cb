import type { Adapter } from '../database/define.js';
import { provideExtras } from '../engines/postgres/extras.js';
import { postgres as lean } from './postgres-js-lean.js';

provideExtras();

/** PostgreSQL, through postgres.js. */
export const postgres: Adapter = { ...lean };
