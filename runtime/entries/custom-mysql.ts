import type { Adapter } from '../database/define.js';
import { provideExtras } from '../engines/mysql/extras.js';
import { mysql as lean } from './custom-mysql-lean.js';

provideExtras();

/** MySQL or MariaDB, through a driver of your own. */
export const mysql: Adapter = { ...lean };
