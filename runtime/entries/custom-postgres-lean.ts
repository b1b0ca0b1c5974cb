import type { Adapter } from '../database/define.js';
import { customKind } from '../drivers/defined/custom.js';
import { openDefined } from '../drivers/defined/index.js';
import { postgresProtocol } from '../drivers/defined/postgres.js';
import { postgres as engine } from '../engines/postgres/index.js';

const kind = customKind('postgres', postgresProtocol);

/** PostgreSQL, through your own driver, without the features that need `fullBundle`. */
export const postgres: Adapter = {
  open: (source, options) => openDefined(kind, source, options),
  engineNamed: () => engine,
};
