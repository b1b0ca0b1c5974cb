import type { Adapter } from '../database/define.js';
import { provideExtras } from '../engines/postgres/extras.js';
import { postgres as lean } from './neon-http-lean.js';

provideExtras();

/** PostgreSQL, through Neon's HTTP driver. */
export const postgres: Adapter = { ...lean };
