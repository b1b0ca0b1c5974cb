import driver from 'postgres';
import type { Adapter } from '../database/define.js';
import { openDefined } from '../drivers/defined/index.js';
import { postgresJsKind } from '../drivers/postgres-js/index.js';
import { postgres as engine } from '../engines/postgres/index.js';

const kind = postgresJsKind(() => driver);

/** PostgreSQL, through postgres.js, without the features that need `fullBundle`. */
export const postgres: Adapter = {
  open: (source, options) => openDefined(kind, source, options),
  engineNamed: () => engine,
};
