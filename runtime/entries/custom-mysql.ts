import type { Adapter } from '../database/define.js';
import { provideExtras } from '../engines/mysql/extras.js';
import { mysql as lean } from './custom-mysql-lean.js';

provideExtras();

/** MySQL or MariaDB, through your own driver. */
export const mysql: Adapter = { ...lean };
