import { PGlite } from '@electric-sql/pglite';
import type { Adapter } from '../database/define.js';
import { openDefined } from '../drivers/defined/index.js';
import { pgliteKind } from '../drivers/pglite/index.js';
import { postgres as engine } from '../engines/postgres/index.js';

const kind = pgliteKind(() => PGlite);

/** PostgreSQL, through PGlite, without the features that need `fullBundle`. */
export const postgres: Adapter = {
  open: (source, options) => openDefined(kind, source, options),
  engineNamed: () => engine,
};
