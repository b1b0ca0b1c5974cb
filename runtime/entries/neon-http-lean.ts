import { neon } from '@neondatabase/serverless';
import type { Adapter } from '../database/define.js';
import { openDefined } from '../drivers/defined/index.js';
import { neonKind } from '../drivers/neon-http/index.js';
import { postgres as engine } from '../engines/postgres/index.js';

const kind = neonKind(() => neon);

/** PostgreSQL, through Neon's HTTP driver, without the features that need `fullBundle`. */
export const postgres: Adapter = {
  open: (source, options) => openDefined(kind, source, options),
  engineNamed: () => engine,
};
