import type { Adapter } from '../database/define.js';
import { provideExtras } from '../engines/sqlite/extras.js';
import { sqlite as lean } from './custom-sqlite-lean.js';

provideExtras();

/** SQLite, through your own driver. */
export const sqlite: Adapter = { ...lean };
