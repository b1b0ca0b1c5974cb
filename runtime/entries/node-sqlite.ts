import type { Adapter } from '../database/define.js';
import { provideExtras } from '../engines/sqlite/extras.js';
import { sqlite as lean } from './node-sqlite-lean.js';

provideExtras();

/** SQLite, through `node:sqlite`. */
export const sqlite: Adapter = { ...lean };
