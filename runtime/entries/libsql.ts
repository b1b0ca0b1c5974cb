import type { Adapter } from '../database/define.js';
import { provideExtras } from '../engines/sqlite/extras.js';
import { sqlite as lean } from './libsql-lean.js';

provideExtras();

/** SQLite, through `@libsql/client`. */
export const sqlite: Adapter = { ...lean };
